"""Spatial branch and bound on the ports' ratios. A region is narrowed for as long as that pays, and then split."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdispatch.methods.exact.bounds.narrowing import Narrowing, Region
from netdispatch.model.network import LOWER, UPPER

PORTS_A_ROUND = 3
LEAST_FALSE_POWER_PU = 1e-5
# A port that has just been narrowed counts for this share of its false power, which then grows by a factor each round.
RESTING_SHARE = 0.1
RECOVERY = 1.5
STALLED_SHARE = 0.7  # of their secants' error, if narrowing leaves some ports with more
LEAST_SHARE_OF_A_HALF = 0.2


class _Leaf(NamedTuple):
    region: Region
    readiness: np.ndarray  # for each port, the share of its false power that counts


class Tree:
    """Every dispatch that costs no more than the cap lies in one of the leaves."""

    def __init__(self, narrowing: Narrowing) -> None:
        self._narrowing = narrowing
        self._ports = narrowing.ports
        self.leaves = [_Leaf(narrowing.solved(Region.whole(self._ports)), np.ones(len(self._ports)))]

    @property
    def bound(self) -> float:
        return min([self._narrowing.cap, *(leaf.region.bound for leaf in self.leaves)])

    def _secant_error_pu(self, region: Region, chosen: np.ndarray) -> float:
        """The most false power that these ports' cuts allow."""
        half_widths = (region.ranges[UPPER][:, chosen] - region.ranges[LOWER][:, chosen]) / 2
        return float((half_widths**2 / self._ports.admittance_pu[chosen]).sum())

    def halves(self, region: Region, x: np.ndarray) -> list[Region]:
        """Split at a point, across the range whose secant is furthest off there."""
        low, high = region.ranges
        ratios = self._ports.ratios(x)
        error_pu = np.where(np.isfinite(high - low), (ratios - low) * (high - ratios), 0.0) / self._ports.admittance_pu
        worth = error_pu * np.maximum(self._ports.false_power_pu(x), 0.0)
        at = np.unravel_index(worth.argmax(), worth.shape)
        if not worth[at] > 0:
            return [region]
        least_width = LEAST_SHARE_OF_A_HALF * (high[at] - low[at])
        middle = np.clip(ratios[at], low[at] + least_width, high[at] - least_width)
        below = region.ranges.copy()
        above = region.ranges.copy()
        below[UPPER][at] = above[LOWER][at] = middle
        return [replace(region, ranges=below), replace(region, ranges=above)]

    def grow(self, may_split: bool) -> bool:
        """One round on the leaf with the lowest bound. False if it is not the network that keeps that bound low."""
        narrowing = self._narrowing
        lowest = min(range(len(self.leaves)), key=lambda at: self.leaves[at].region.bound)
        region, readiness = self.leaves[lowest]
        x = narrowing.least_false_point(region)
        false_pu = self._ports.false_power_pu(x)
        if not false_pu.max() > LEAST_FALSE_POWER_PU:
            return False
        chosen = np.argsort(-false_pu * readiness, kind="stable")[:PORTS_A_ROUND]
        narrower = narrowing.narrowed(region, chosen.tolist())
        has_stalled = self._secant_error_pu(narrower, chosen) > STALLED_SHARE * self._secant_error_pu(region, chosen)
        parts = self.halves(narrower, x) if may_split and has_stalled else [narrower]
        readiness = np.minimum(RECOVERY * readiness, 1.0)
        readiness[chosen] = RESTING_SHARE
        solved = narrowing.each(narrowing.solved, parts)
        self.leaves[lowest : lowest + 1] = [_Leaf(part, readiness) for part in solved if part.bound < narrowing.cap]
        return True
