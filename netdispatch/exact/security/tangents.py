"""A limit after an outage, to first order in the intact network's own variables.

After an outage each node injects what it did before, and each regulator that is not at a reactive limit holds its
voltage. So the state after is a function of the state before, and one solve with the Jacobian gives its slopes.
Because the rows speak of the network's voltages and not of the loads, the nodal prices include what security costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netdispatch.formulation.forms.smooth import SmoothModel
from netdispatch.grid.equations import admittance_matrix, jacobian
from netdispatch.grid.limit_slopes import LimitSlopes, Slopes, injections_by_controls
from netdispatch.grid.screening import Cases, OutageScreen
from netdispatch.model.controls import CONTROLS
from netdispatch.model.scenario import Dispatch
from netdispatch.model.security import Outage

NEGLIGIBLE = 1e-5  # of a row's largest slope


@dataclass(eq=False)
class Tangent:
    """The excess over one limit after one outage, in MW or its like, is about slopes · x[variables] + constant."""

    period: int
    outage: Outage
    column: int  # among the screen's limits
    element: str
    variables: np.ndarray
    slopes: np.ndarray
    constant: float
    idle_rounds: int = 0
    is_active: bool = False  # at the latest solution

    @property
    def key(self) -> tuple[int, Outage, int]:
        return self.period, self.outage, self.column

    def at(self, x: np.ndarray) -> float:
        return float(self.slopes @ x[self.variables] + self.constant)


class IntactPeriod:
    """One period of a solution, at which any number of tangents are taken."""

    def __init__(self, model: SmoothModel, screen: OutageScreen, x: np.ndarray, dispatch: Dispatch, t: int) -> None:
        assert model.ac is not None
        self._model, self._ac, self._screen, self._x, self.dispatch, self.t = model, model.ac, screen, x, dispatch, t
        self._voltage = x[self._ac.vm[t]] * np.exp(1j * x[self._ac.va[t]])
        self._settings = dispatch.others[CONTROLS][t] if CONTROLS in dispatch.others else None

    @cached_property
    def _transposed(self) -> sparse.csr_matrix:
        return jacobian(admittance_matrix(self._ac.grid, self._settings), self._voltage).T.tocsr()

    @cached_property
    def _injections_by_controls(self) -> np.ndarray:
        assert self._settings is not None
        return injections_by_controls(self._ac.grid, self._voltage, self._settings)

    def _by_variable(self, slopes: Slopes, lost_unit: int, depth: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """Pairs of variables and the slopes by them. What a node's regulators gave before does not carry over."""
        model, ac, t, machines = self._model, self._ac, self.t, self._ac.grid.machines
        by_angle, by_magnitude = np.split(self._transposed @ slopes.by_injection, 2)
        by_mvar, free = slopes.by_injection[ac.grid.nodes :], np.flatnonzero(~machines.regulates)
        pairs = [
            (ac.va[t], by_angle),
            (ac.vm[t], by_magnitude / np.abs(self._voltage) + slopes.by_set_point),
            (model.p[t], slopes.by_output * model.base_mw),
            (model.node_balance.regulated_q[t], -by_mvar[ac.grid.regulators.node]),
            (model.node_balance.free_q[t], -by_mvar[machines.node[free]] * (free == lost_unit) * depth),
        ]
        if ac.grid.controls:
            by_control = slopes.by_control + self._injections_by_controls @ slopes.by_injection
            pairs.append((model.decisions[CONTROLS].variables[t], by_control))
        return pairs

    def tangents(self, cases: Cases, row: int, columns: list[int]) -> Iterator[Tangent]:
        after, outage = LimitSlopes(self._screen, self.dispatch, cases, row), cases.outages[row]
        for column in columns:
            pairs = self._by_variable(after.of(column), outage.unit, cases.depth)
            variables, slopes = (np.concatenate(parts) for parts in zip(*pairs))
            kept = np.abs(slopes) > NEGLIGIBLE * np.abs(slopes).max()
            constant = cases.excess_mw[row, column] - slopes[kept] @ self._x[variables[kept]]
            element = self._screen.element(cases, row, column)
            yield Tangent(self.t, outage, column, element, variables[kept], slopes[kept], float(constant))
