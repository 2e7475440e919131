"""The repair under further rows, such as a heat balance, a level's final value or a user's own limit.

They are met first, by the decisions that they hold, and the other units then balance the power. Where those cannot, all
decisions move together, and the balances are among the rows. An output that follows other decisions is computed.
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from netdispatch.forms.ranking import LinearRows, Ranking
from netdispatch.methods.heuristics.repair.outputs import Balance
from netdispatch.methods.heuristics.repair.row_steps import RowSteps, excess_of, movable_decisions, rises_to_keep
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import summed_balances

MOST_ROUNDS = 6
MOST_NEWTON_STEPS = 10
HEADWAY = 0.7  # a candidate is given up when a step leaves more than this share of what was broken
LEFT_TO_ROUNDING = 1e-8


class PowerBalance(Protocol):
    def balance(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray: ...

    def without(self, is_spared: np.ndarray) -> Balance: ...

    def need_met_mw(self, x: np.ndarray) -> np.ndarray: ...


def on_decisions_alone(ranking: Ranking) -> LinearRows | None:
    """The projected rows that need no load flow, each that is ranked strictly a hair tighter."""
    if (rows := ranking.projected()) is None:
        return None
    is_kept = np.diff(ranking.derived.dependence(rows.matrix)[:, len(ranking.decided) :].indptr) == 0
    hair = np.minimum((rows.high - rows.low) / 2, 2 * LEFT_TO_ROUNDING) * ranking.is_strict(rows)
    return (
        LinearRows(rows.matrix[is_kept], (rows.low + hair)[is_kept], (rows.high - hair)[is_kept])
        if is_kept.any()
        else None
    )


class FurtherRows:
    def __init__(self, statement: Statement, ranking: Ranking, rows: LinearRows, power: PowerBalance) -> None:
        self._statement = statement
        self._ranking = ranking
        self._rows = rows
        self._power = power
        self._alone = self._steps(rows, sparse.csr_matrix((0, len(ranking.decided))))
        count = len(statement.core.units)
        follows = np.isin(np.arange(count), ranking.followers[0] % count)
        is_moved = np.isin(np.arange(count), self._alone.moved[self._alone.moved < statement.outputs.size] % count)
        self._has_followers = bool(follows.any())
        self._moves_every_unit = bool((is_moved | follows).all())
        self._balance = power.without(follows) if self._has_followers else power.balance
        self._balance_by_the_rest = power.without(is_moved | follows)

    def _steps(self, rows: LinearRows, balances: sparse.csr_matrix) -> RowSteps:
        ranking = self._ranking
        by_candidate = sparse.eye(ranking.derived.given, len(ranking.decided), format="csr")
        return RowSteps(ranking, rows, movable_decisions(self._statement, ranking), by_candidate, balances)

    @cached_property
    def _with_balances(self) -> RowSteps:
        """With followers the balances are not linear, and so go among the other rows."""
        ranking = self._ranking
        balances = summed_balances(self._statement, by_island=True)[0]
        if not self._has_followers:
            return self._steps(self._rows, balances[:, ranking.decided])
        matrix = sparse.vstack([self._rows.matrix, ranking.substituted(balances[:, ranking.derived.variables])], "csr")
        low, high = np.pad(self._rows[1:], ((0, 0), (0, balances.shape[0])))
        return self._steps(LinearRows(matrix, low, high), sparse.csr_matrix((0, len(ranking.decided))))

    def _values(self, x: np.ndarray) -> np.ndarray:
        """It also sets the followers, in place."""
        values = self._ranking.values(x)
        if self._has_followers:
            outputs, wanted = self._ranking.followers
            x[:, outputs] = values[:, outputs] = values[:, wanted]
        return values

    def _excess(self, x: np.ndarray) -> np.ndarray:
        return excess_of(rises_to_keep(self._rows, self._values(x))).max(axis=1)

    def _meet(self, x: np.ndarray, need_mw: np.ndarray | None) -> None:
        """With a need, the balances are to be met too."""
        steps = self._alone if need_mw is None else self._with_balances
        rows = np.arange(len(x))
        worst = np.full(len(x), np.inf)
        for _ in range(MOST_NEWTON_STEPS):
            part = x[rows]
            values = self._values(part)
            rises = rises_to_keep(self._rows, values)
            lack_mw = np.zeros((len(part), 0)) if need_mw is None else need_mw[rows] - self._power.need_met_mw(part)
            lack_mw = lack_mw.reshape(len(part), -1)
            excess = np.hstack([excess_of(rises), np.abs(lack_mw)]).max(axis=1)
            goes_on = (excess > LEFT_TO_ROUNDING) & (excess < HEADWAY * worst[rows])
            if not goes_on.any():
                break
            worst[rows] = excess
            rows = rows[goes_on]
            moved = part[goes_on]
            steps.step(moved, values[goes_on], rises[:, goes_on], lack_mw[goes_on])
            x[rows] = moved
        if self._has_followers:
            self._values(x)

    def repair(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        """In place. Returns the mismatch of power. What the rows still lack is ranked."""
        if self._has_followers:
            self._meet(x, None)
        mismatch_mw = self._balance(x, need_mw)
        need_mw = np.broadcast_to(need_mw, (len(x), *need_mw.shape[1:]))
        rows = np.flatnonzero((self._excess(x) > LEFT_TO_ROUNDING) | (self._has_followers & (mismatch_mw > 0)))
        worst = np.full(len(x), np.inf)
        for done in range(MOST_ROUNDS):
            if not len(rows):
                break
            part = x[rows]
            if done:
                self._balance(part, need_mw[rows])
            is_joint = done > 0 or self._moves_every_unit or self._has_followers
            self._meet(part, need_mw[rows] if is_joint else None)
            mismatch_mw[rows] = self._balance_by_the_rest(part, need_mw[rows])
            x[rows] = part
            excess = self._excess(part)
            is_left = (mismatch_mw[rows] > 0) | (excess > LEFT_TO_ROUNDING)
            makes_headway = excess + mismatch_mw[rows] < HEADWAY * worst[rows]
            worst[rows] = excess + mismatch_mw[rows] if is_joint else np.inf
            rows = rows[is_left & makes_headway]
        return mismatch_mw
