"""Bound tightening: the ranges that the ports' ratios must keep in any dispatch that costs no more than a cap.

Each end of a range is proved by weak duality. The ranges give cuts, which raise the bound and narrow further ranges.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from netdispatch.forms.cone import ConeModel
from netdispatch.forms.ports import Ports
from netdispatch.model.budget import Budget
from netdispatch.model.network import LOWER, UPPER
from netdispatch.solvers.conic import ConeProgram

MARGIN_PU = 1e-5  # round each range, so that the solver has room
SHARE_OF_GAP_PROBED = 0.2
SIGNS = {LOWER: 1.0, UPPER: -1.0}


@dataclass(frozen=True, eq=False)
class Region:
    """The dispatches whose ports' ratios lie in some ranges. Its bound holds for those within the cap."""

    ranges: np.ndarray  # as `Ports` has them
    bound: float = -np.inf
    x: np.ndarray | None = None  # the relaxation's solution

    @classmethod
    def whole(cls, ports: Ports) -> "Region":
        return cls(np.multiply.outer([-np.inf, np.inf], np.ones((2, len(ports)))))


class Narrowing:
    """`each` is `map`, or one that uses threads."""

    def __init__(
        self, model: ConeModel, ports: Ports, cap: float, budget: Budget, each: Callable[..., Iterable[Any]] = map
    ) -> None:
        self.model = model
        self.ports = ports
        self.cap = cap
        self.each = each
        self._budget = budget

    def _program(self, region: Region, most_cost: float | None = None) -> ConeProgram:
        program = self.model.program.copy()
        self.ports.add_ranges(program, region.ranges)
        self.ports.add_secants(program, region.ranges)
        if most_cost is not None:
            program.cap_objective(most_cost * self.model.cost_scale)
        return program

    def solved(self, region: Region) -> Region:
        if (region.ranges[LOWER] > region.ranges[UPPER]).any():
            return replace(region, bound=np.inf)
        found = self._program(region).solve(self._budget, self.cap * self.model.cost_scale)
        return Region(region.ranges, max(region.bound, self.model.proved(found.bound)), found.x)

    def least_false_point(self, region: Region) -> np.ndarray:
        """A point that costs little more than the region's solution, and has as little false power as it can.

        The solution itself has false power wherever that is free. What is left here is what keeps the bound low.
        """
        assert region.x is not None
        program = self._program(region, region.bound + SHARE_OF_GAP_PROBED * (self.cap - region.bound))
        terms = np.asarray(self.ports.over_tangents(region.x).sum(axis=0)).ravel()
        x = program.standard_form().rough_minimiser(terms, self._budget)
        return region.x if x is None else x

    def narrowed(self, region: Region, chosen: Iterable[int]) -> Region:
        """Each of these ports in turn, so that it gains from the cuts of those before it."""
        ranges = region.ranges.copy()
        for port in chosen:
            if self._budget.spent or (ranges[LOWER] > ranges[UPPER]).any():
                break
            proved = self._range_of(port, Region(ranges))
            ranges[LOWER, :, port] = np.fmax(ranges[LOWER, :, port], proved[LOWER] - MARGIN_PU)
            ranges[UPPER, :, port] = np.fmin(ranges[UPPER, :, port], proved[UPPER] + MARGIN_PU)
        return replace(region, ranges=ranges)

    def _range_of(self, port: int, region: Region) -> np.ndarray:
        form = self._program(region, self.cap).standard_form()

        def end(side_and_part: tuple[int, int]) -> float:
            side, part = side_and_part
            terms = SIGNS[side] * self.ports.powers[part][port].toarray()[0]
            return SIGNS[side] * form.least_ratio(terms, self.ports.w[port], self._budget)

        return np.reshape(list(self.each(end, product(SIGNS, range(2)))), (2, 2))
