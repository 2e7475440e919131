"""The search's one sum of the objective's terms."""

from collections.abc import Iterable, Mapping
from functools import cached_property, reduce
from operator import add

import numpy as np

from netdispatch.model.units import Units
from netdispatch.problem.curves import Curves
from netdispatch.problem.records import Term, Total
from netdispatch.solvers.program import least_products


def summed_curves(weights: Mapping[str, float], totals: Mapping[str, Curves | Total], units: Units) -> Curves:
    """Of those totals that are curves."""
    parts = [curves * weight for name, weight in weights.items() if isinstance(curves := totals[name], Curves)]
    return reduce(add, parts) if parts else Curves.zero(units)


def least_of(total: Total, weight: float) -> float:
    return min(weight * total.least, weight * total.most) if weight else 0.0


class Objective:
    """Σ weight × term, as multiples of the totals, `linear` costs of the variables, and a constant.

    The exact methods take it as `curves`, the `rest` of the linear costs, the `other_totals` and the constant.
    """

    def __init__(
        self,
        terms: Iterable[Term],
        totals: Mapping[str, Curves | Total],
        units: Units,
        outputs: np.ndarray,
        variables: int,
    ) -> None:
        self._totals = totals
        self._units = units
        self._outputs = outputs
        self.weights: dict[str, float] = {}
        self.linear = np.zeros(variables)
        self.constant = 0.0
        self.per_mw_of_demand = 0.0
        for term in terms:
            if term.weight is None:
                continue
            for name, weight in term.value.totals.items():
                self.weights[name] = self.weights.get(name, 0.0) + term.weight * weight
            np.add.at(self.linear, term.value.variables, term.weight * term.value.coefficients)
            self.constant += term.weight * float(term.value.constant)
            self.per_mw_of_demand += term.weight * term.per_mw_of_demand

    @cached_property
    def _steady_slopes(self) -> np.ndarray:
        """For each unit: the linear cost of its output, if that is the same in every period."""
        slopes = self.linear[self._outputs]
        return np.where((slopes == slopes[0]).all(axis=0), slopes[0], 0.0)

    @cached_property
    def curves(self) -> Curves:
        """What each unit's output costs in a period."""
        curves = summed_curves(self.weights, self._totals, self._units)
        return curves.with_slopes(self._steady_slopes) if self._steady_slopes.any() else curves

    @cached_property
    def rest(self) -> np.ndarray:
        """The linear costs that are not in the curves."""
        rest = self.linear.copy()
        rest[self._outputs] -= self._steady_slopes
        return rest

    @property
    def other_totals(self) -> list[tuple[Total, float]]:
        """Those that are not curves, each with its weight."""
        weighted = [(self._totals[name], weight) for name, weight in self.weights.items() if weight]
        return [(total, weight) for total, weight in weighted if not isinstance(total, Curves)]

    def least_beside_curves(self, bounds: np.ndarray) -> float:
        """The least that all but the curves can come to, with the variables within these bounds."""
        priced = np.flatnonzero(self.rest)
        of_variables = least_products(self.rest[priced], bounds[:, priced]).sum()
        return float(of_variables + sum(least_of(total, weight) for total, weight in self.other_totals) + self.constant)
