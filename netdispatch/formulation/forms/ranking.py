"""The rules as rows that can be evaluated at a candidate, for the heuristics to rank by.

The power balance and the network are left out: the repair and the load flow settle them, and say what is broken.
So is the stored energy, which the repair keeps within its limits.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.formulation.base import Model
from netdispatch.formulation.rule_list import active_rules
from netdispatch.formulation.rules.balance import BALANCE
from netdispatch.formulation.rules.node_balance import NETWORK
from netdispatch.formulation.rules.other_objectives import VOLTAGE_DEVIATION
from netdispatch.formulation.rules.stores import STORED_ENERGY
from netdispatch.model.scenario import Scenario
from netdispatch.solvers.program import NO_ROW, Program


class Rows(NamedTuple):
    """Row 0 is the objective. The others are in MW or its like, and lie between `low` and `high`."""

    start: np.ndarray  # the terms, row by row
    variable: np.ndarray
    coefficient: np.ndarray
    fuel_weight: np.ndarray  # for each row: its multiple of the total fuel cost
    emission_weight: np.ndarray
    low: np.ndarray
    high: np.ndarray
    decided: np.ndarray  # the variable for each of a candidate's first numbers: the outputs, then the other decisions
    derived: np.ndarray  # the variables that follow from those: each is min(most, top − source)
    most: np.ndarray
    top: np.ndarray
    source: np.ndarray


class RankingModel(Model):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, Program())
        self.cost_scale, self._derived = 1.0, [np.zeros((4, 0))]
        self.state(active_rules(scenario, but=[BALANCE, NETWORK, VOLTAGE_DEVIATION, STORED_ENERGY]))
        self.decided = np.concatenate([self.p.ravel(), *(one.variables.ravel() for one in self.decisions.values())])

    def columns_of(self, decision: str) -> np.ndarray:
        """Where a decision stands in a candidate."""
        return np.flatnonzero(np.isin(self.decided, self.decisions[decision].variables))

    def smaller_of(self, most: np.ndarray, top: np.ndarray, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        smaller = self.program.variable(0.0, most, shape=variables.shape)
        self._derived.append(np.array([part.ravel() for part in np.broadcast_arrays(smaller, most, top, variables)]))
        return smaller, np.full(variables.shape, NO_ROW)

    def rows(self) -> Rows:
        matrix, (low, high) = self.program.matrix(), self.program.row_bounds()
        fuel_weight, emission_weight = np.zeros((2, self.program.rows))
        for row, curves, scale in self.curve_terms:
            fuel_weight[row] += scale * curves.fuel_weight
            emission_weight[row] += scale * curves.emission_weight
        derived, most, top, source = np.hstack(self._derived).copy()
        if len(self.decided) + len(derived) != self.program.variables:
            raise NotImplementedError("a rule has variables that are neither decisions nor derived from them")
        return Rows(
            start=matrix.indptr.astype(np.uint32),
            variable=matrix.indices.astype(np.uint32),
            coefficient=matrix.data,
            fuel_weight=fuel_weight,
            emission_weight=emission_weight,
            low=low.copy(),
            high=high.copy(),
            decided=self.decided.astype(np.uint32),
            derived=derived.astype(np.uint32),
            most=most.copy(),
            top=top.copy(),
            source=source.astype(np.uint32),
        )
