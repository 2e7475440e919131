"""The search for one outage's action: linear programs in the units' moves, each checked by a load flow.

A step first removes what is broken, then gains a margin inside each limit, and moves the units no more than that takes.
"""

import numpy as np
from scipy import sparse

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import LOWER, UPPER
from netdispatch.network.load_flow.limit_slopes import LimitSlopes
from netdispatch.network.outages.screening import Cases, OutageScreen
from netdispatch.solvers.highs import Status, loaded

# For each MW or its like, against 1 for a MW of movement.
PRICE_OF_A_MARGIN = 100.0
PRICE_OF_AN_EXCESS = 1e5
SLACK_PRICE_FACTOR = 5.0  # the slack's own ramp and limits give way last
MOST_NEW_LIMITS = 40  # in one step, the worst first
STALE_AFTER_SHARE = 0.02  # of the greatest output: slopes are taken anew once a unit has moved so far
SETTLED_SHARE = 0.02  # of the tolerance: a step must promise to remove this much excess,
WORTH_A_STEP_SHARE = 0.05  # or to gain this share of the margins that are missing
ENOUGH_MARGIN_SHARE = 0.8
ROUNDING_MW = 1e-7


class ActionSearch:
    """`limits_mw` is (2, units), and `margin_mw` has a value for each of the screen's limits."""

    def __init__(self, screen: OutageScreen, dispatch: Dispatch, limits_mw: np.ndarray, margin_mw: np.ndarray) -> None:
        self._screen = screen
        self._dispatch = dispatch
        self._limits_mw = limits_mw
        self._margin_mw = margin_mw
        self._excess_price = PRICE_OF_AN_EXCESS * np.where(screen.is_of_slack_output, SLACK_PRICE_FACTOR, 1.0)
        self._margin_price = PRICE_OF_A_MARGIN * np.where(screen.is_of_slack_output, SLACK_PRICE_FACTOR, 1.0)
        self._is_followed = screen.is_of_slack_output.copy()
        range_mw = limits_mw[UPPER] - limits_mw[LOWER]
        self._radius_mw = np.minimum(range_mw, np.abs(dispatch.p_mw).sum(axis=1).max())  # for each unit
        self._last_step_mw = np.zeros(len(range_mw))
        self._expected_mw = np.zeros(len(margin_mw))  # each limit's excess after the step that is being tried
        self._error_mw = np.zeros(len(margin_mw))  # of those expectations, if that step is being tried again
        self.is_held_by_radius = False  # the latest step was, so the best action lies short of the units' limits
        self._slopes: LimitSlopes | None = None
        self._slopes_taken_at_mw = np.zeros(limits_mw.shape[1])
        self._are_slopes_fresh = False
        self._by_move: dict[int, np.ndarray] = {}

    def _penalty(self, excess_mw: np.ndarray, columns: np.ndarray | slice = slice(None)) -> tuple[float, float]:
        """For the limits that are broken, and for the margins that are missing."""
        margin_mw = self._margin_mw[columns]
        broken = self._excess_price[columns] @ np.maximum(excess_mw, 0.0)
        return broken, self._margin_price[columns] @ np.clip(excess_mw + margin_mw, 0.0, margin_mw)

    def _follow(self, excess_mw: np.ndarray) -> bool:
        """From now on, the steps heed the limits that lack their margin here. Returns whether any is new."""
        missing_mw = np.where(self._is_followed, 0.0, excess_mw + self._margin_mw)
        worst = np.argsort(-missing_mw)[:MOST_NEW_LIMITS]
        new = worst[missing_mw[worst] > 0]
        self._is_followed[new] = True
        return len(new) > 0

    def accepts(self, step_mw: np.ndarray, before_mw: np.ndarray, after_mw: np.ndarray | None) -> bool:
        """Whether a step made things better, given the excesses before and after it. The next one learns from it."""
        was_corrected = self._error_mw.any()
        self._error_mw[:] = 0.0
        has_new_limits = after_mw is not None and self._follow(after_mw)
        if after_mw is not None and sum(self._penalty(after_mw)) < sum(self._penalty(before_mw)):
            has_turned = step_mw * self._last_step_mw < 0
            self._radius_mw = np.where(
                has_turned, np.abs(step_mw) / 2, np.maximum(self._radius_mw, 1.5 * np.abs(step_mw))
            )
            self._last_step_mw = step_mw
            return True
        if has_new_limits:
            return False
        if after_mw is not None and not was_corrected:
            is_of_slack = self._screen.is_of_slack_output & np.isfinite(after_mw)
            if self._penalty(np.where(is_of_slack, before_mw, after_mw))[0] < self._penalty(before_mw)[0]:
                self._error_mw[is_of_slack] = (after_mw - self._expected_mw)[is_of_slack]  # the step's own losses
                return False
        self._radius_mw = np.minimum(self._radius_mw, np.abs(step_mw).max()) / 3
        self._slopes = self._slopes if self._are_slopes_fresh else None
        return False

    def _slopes_by_move(self, cases: Cases, row: int, columns: np.ndarray) -> np.ndarray:
        assert cases.moves_mw is not None
        moved_mw = np.abs(cases.moves_mw[row] - self._slopes_taken_at_mw).max()
        if self._slopes is None or moved_mw > STALE_AFTER_SHARE * np.abs(cases.p_mw[row]).max():
            self._slopes = LimitSlopes(self._screen, self._dispatch, cases, row)
            self._slopes_taken_at_mw = cases.moves_mw[row]
            self._by_move = {}
        self._are_slopes_fresh = np.array_equal(self._slopes_taken_at_mw, cases.moves_mw[row])
        if new := [column for column in columns.tolist() if column not in self._by_move]:
            self._by_move.update(zip(new, self._slopes.by_move(self._slopes.of_each(new))))
        return np.array([self._by_move[column] for column in columns.tolist()])

    def _best_step(
        self, slopes: np.ndarray, excess_mw: np.ndarray, columns: np.ndarray, room_mw: np.ndarray
    ) -> np.ndarray:
        """The variables are each unit's rise and fall, and each limit's missing margin and excess."""
        limits, units = slopes.shape
        margin_mw = self._margin_mw[columns]
        cost = np.concatenate([np.ones(2 * units), self._margin_price[columns], self._excess_price[columns]])
        most = np.concatenate([room_mw[UPPER], -room_mw[LOWER], margin_mw, np.full(limits, np.inf)])
        matrix = sparse.csc_matrix(np.hstack([slopes, -slopes, -np.eye(limits), -np.eye(limits)]))
        row_bounds = np.array([np.full(limits, -np.inf), -excess_mw - margin_mw])
        highs = loaded(cost, np.array([np.zeros(len(most)), most]), matrix, row_bounds)
        highs.setOptionValue("presolve", "off")
        highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            return np.zeros(units)
        x = np.array(highs.getSolution().col_value)
        return x[:units] - x[units : 2 * units]

    def _is_done(self, excess_mw: np.ndarray, columns: np.ndarray) -> bool:
        """Whether each limit has most of its margin, or is kept and does not depend on the moves."""
        if (excess_mw > SETTLED_SHARE * self._screen.tolerance_mw).any():
            return False
        lacking = columns[excess_mw > -ENOUGH_MARGIN_SHARE * self._margin_mw[columns]].tolist()
        return all(column in self._by_move and np.abs(self._by_move[column]).max() < ROUNDING_MW for column in lacking)

    def step_mw(self, cases: Cases, row: int) -> np.ndarray | None:
        """From this case, which has a load flow. None if no step promises enough."""
        assert cases.moves_mw is not None
        self._follow(cases.excess_mw[row])
        columns = np.flatnonzero(self._is_followed & np.isfinite(cases.excess_mw[row]))
        excess_mw = cases.excess_mw[row, columns]
        if not len(columns) or self._is_done(excess_mw, columns):
            return None
        try:
            slopes = self._slopes_by_move(cases, row, columns)
        except RuntimeError:  # at the very nose of the curve the Jacobian is singular
            return None
        whole_mw = self._limits_mw - cases.moves_mw[row]
        room_mw = np.array(
            [np.clip(whole_mw[LOWER], -self._radius_mw, 0.0), np.clip(whole_mw[UPPER], 0.0, self._radius_mw)]
        )
        room_mw[:, cases.slacks[row]] = 0.0
        step_mw = self._best_step(slopes, excess_mw + self._error_mw[columns], columns, room_mw)
        is_inside = (whole_mw[LOWER] + ROUNDING_MW < step_mw) & (step_mw < whole_mw[UPPER] - ROUNDING_MW)
        self.is_held_by_radius = bool((is_inside & (np.abs(step_mw) > self._radius_mw - ROUNDING_MW)).any())
        self._expected_mw[columns] = excess_mw + slopes @ step_mw
        broken, missing = self._penalty(excess_mw, columns)
        broken_after, missing_after = self._penalty((self._expected_mw + self._error_mw)[columns], columns)
        least_gain = max(SETTLED_SHARE * self._screen.tolerance_mw * PRICE_OF_AN_EXCESS, 1e-3 * broken)
        if broken - broken_after > least_gain or missing - missing_after > WORTH_A_STEP_SHARE * missing:
            return step_mw
        return None
