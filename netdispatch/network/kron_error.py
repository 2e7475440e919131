"""The error of Kron's formula against load flows, on dispatches that meet the demand within the units' ranges."""

from typing import Any

import numpy as np

from netdispatch.model.loss_formula import LOAD_MOVE, OUTPUT_MOVE, LossFormula
from netdispatch.network.load_flow.operating_point import OperatingPoint, is_sound

RANGE_PERCENT = (5, 10, 20, 40, 100)
LOAD_PERCENT = (-30, -20, -10, 10, 20)
INNER_SAMPLES, CORNER_SAMPLES = 200, 200  # for each size of move
MOST_BALANCE_ROUNDS = 8


def _shared_out(p_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray, total_mw: np.ndarray) -> np.ndarray:
    """Each row brought to its total, so far as the limits allow. The units move in proportion to their room."""
    lack_mw = (total_mw - p_mw.sum(axis=1))[:, None]
    room_mw = np.where(lack_mw > 0, high_mw - p_mw, p_mw - low_mw)
    all_room_mw = np.maximum(room_mw.sum(axis=1, keepdims=True), np.finfo(float).eps)
    return p_mw + room_mw * np.clip(lack_mw / all_room_mw, -1, 1)


def _corners(rng: np.random.Generator, low_mw: np.ndarray, high_mw: np.ndarray, total_mw: float) -> np.ndarray:
    """Dispatches with all units but one at a limit: they are loaded fully, in a random order, up to the total.

    The units take turns at being the first and the last, so that even a small one is seen at both its limits.
    """
    priority = rng.random((CORNER_SAMPLES, len(low_mw)))
    sample = np.arange(CORNER_SAMPLES)
    priority[sample, sample // 2 % len(low_mw)] = np.where(sample % 2, np.inf, -np.inf)
    order = np.argsort(priority, axis=1)
    width_mw = (high_mw - low_mw)[order]
    loaded_before_mw = np.cumsum(width_mw, axis=1) - width_mw
    added_mw = np.clip(total_mw - low_mw.sum() - loaded_before_mw, 0.0, width_mw)
    return low_mw + np.take_along_axis(added_mw, np.argsort(order, axis=1), axis=1)


class ErrorSurvey:
    """`limits_mw` is (2, units), and infinite where a unit has no limit. A DC line keeps the point's flow."""

    def __init__(self, point: OperatingPoint, formula: LossFormula, limits_mw: np.ndarray, tolerance_mw: float) -> None:
        grid = point.grid
        self._point = point
        self._formula = formula
        self._tolerance_mw = tolerance_mw
        self._slacks = grid.generators.slacks
        self._slack_limits_mw = limits_mw[:, self._slacks]
        self._islands = [grid.island[grid.generators.node] == island for island in range(len(self._slacks))]
        self._low_mw, self._high_mw = self._finite_limits_mw(limits_mw)

    def _finite_limits_mw(self, limits_mw: np.ndarray) -> np.ndarray:
        """A unit without a limit may give all that the loads and the others can take, or take all the others give."""
        p_mw = self._point.p_mw
        is_terminal = np.isin(np.arange(len(p_mw)), self._point.grid.links.terminals)
        limits_mw = np.where(is_terminal, p_mw, limits_mw)
        stated_mw = np.where(np.isfinite(limits_mw), limits_mw, 0.0)
        ample_mw = 2 * np.abs(p_mw).sum()
        least_mw = -stated_mw[1].sum()
        most_mw = ample_mw - np.minimum(stated_mw[0], 0.0).sum()
        return np.where(np.isfinite(limits_mw), limits_mw, [[min(least_mw, p_mw.min())], [most_mw]])

    def _totals_mw(self, p_mw: np.ndarray) -> np.ndarray:
        """(dispatches, islands)"""
        return np.column_stack([p_mw[:, units].sum(axis=1) for units in self._islands])

    def _balanced(self, p_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray, totals_mw: np.ndarray) -> np.ndarray:
        p_mw = np.clip(p_mw, low_mw, high_mw)
        for units, total_mw in zip(self._islands, totals_mw.T):
            p_mw[:, units] = _shared_out(p_mw[:, units], low_mw[units], high_mw[units], total_mw)
        return p_mw

    def _figures(self, p_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray, load_factor: float) -> dict[str, Any]:
        """A dispatch whose losses put a slack past a limit is balanced again with those losses."""
        ac_mw: list[float] = []
        error_mw: list[float] = []
        for _ in range(MOST_BALANCE_ROUNDS):
            state = self._point.at_outputs(p_mw, load_factor)
            past_limit_mw = np.abs(state.slacks_mw - np.clip(state.slacks_mw, *self._slack_limits_mw)).max(axis=1)
            is_met = is_sound(state) & (past_limit_mw <= self._tolerance_mw)
            ac_mw += state.loss_mw[is_met].tolist()
            error_mw += np.abs(self._formula.loss_mw(state.p_mw) - state.loss_mw)[is_met].tolist()
            unmet_mw = state.p_mw[is_sound(state) & ~is_met]
            if not len(unmet_mw):
                break
            p_mw = self._balanced(unmet_mw, low_mw, high_mw, self._totals_mw(unmet_mw))
        return {
            "converged": len(ac_mw),
            "ac_loss_mw": float(np.mean(ac_mw)) if ac_mw else None,
            "mean_error_mw": float(np.mean(error_mw)) if ac_mw else None,
            "max_error_mw": max(error_mw, default=None),
        }

    def moving_outputs(self, percent: int, rng: np.random.Generator) -> dict[str, Any]:
        """Each output moves by up to this share of its range, from the nearest dispatch that is within the ranges."""
        own_mw = self._point.p_mw[None]
        totals_mw = self._totals_mw(own_mw)
        centre_mw = self._balanced(own_mw, self._low_mw, self._high_mw, totals_mw)[0]
        move_mw = percent / 100 * (self._high_mw - self._low_mw)
        low_mw = np.maximum(centre_mw - move_mw, self._low_mw)
        high_mw = np.minimum(centre_mw + move_mw, self._high_mw)
        inner_mw = rng.uniform(low_mw, high_mw, (INNER_SAMPLES, len(centre_mw)))
        corners_mw = np.empty((CORNER_SAMPLES, len(centre_mw)))
        for units, total_mw in zip(self._islands, totals_mw[0]):
            corners_mw[:, units] = _corners(rng, low_mw[units], high_mw[units], total_mw)
        p_mw = self._balanced(np.vstack([inner_mw, corners_mw]), low_mw, high_mw, totals_mw)
        return {"move": OUTPUT_MOVE, "percent": percent, **self._figures(p_mw, low_mw, high_mw, 1.0)}

    def scaling_load(self, percent: int) -> dict[str, Any]:
        """The outputs are scaled with the load, so far as their ranges allow."""
        factor = 1 + percent / 100
        scaled_mw = factor * self._point.p_mw[None]
        p_mw = self._balanced(scaled_mw, self._low_mw, self._high_mw, self._totals_mw(scaled_mw))
        return {"move": LOAD_MOVE, "percent": percent, **self._figures(p_mw, self._low_mw, self._high_mw, factor)}
