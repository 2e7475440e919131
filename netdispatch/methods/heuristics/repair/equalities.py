"""The repair under a statement's further equalities, such as a heat balance or a level that must end at a given value.

They are met first, by the decisions that they hold, and the other units then balance the power. Where those cannot, all
decisions move together, and the balances are among the equalities.
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from netdispatch.forms.ranking import LinearRows, Ranking
from netdispatch.methods.heuristics.repair.outputs import Balance
from netdispatch.methods.heuristics.repair.projection import Equalities, Movable
from netdispatch.problem.packed_curves import pad
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import summed_balances

MOST_ROUNDS = 8
MOST_PASSES = 4  # a decision that is derived through a function settles only once those that it follows have
LEFT_TO_ROUNDING = 1e-8
LAST_RESORT_READINESS = 1e-6


class PowerBalance(Protocol):
    def balance(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray: ...

    def without(self, is_spared: np.ndarray) -> Balance: ...

    def need_met_mw(self, x: np.ndarray) -> np.ndarray: ...


def _movable(statement: Statement, ranking: Ranking) -> Movable:
    low, high = np.ascontiguousarray(ranking.bounds)
    of_outputs = statement.corners_mw * statement.core.periods
    corners = pad([*of_outputs, *[np.zeros(0)] * (len(low) - len(of_outputs))])
    readiness = np.ones(len(low))
    for decision in statement.other_decisions:
        own = np.where(decision.step, 0.0, LAST_RESORT_READINESS if decision.is_last_resort else 1.0)
        readiness[ranking.columns_of(decision.name)] = np.broadcast_to(own, decision.variables.shape).ravel()
    return Movable(low, high, np.column_stack([corners, low, high]), readiness)


class FurtherEqualities:
    def __init__(self, statement: Statement, ranking: Ranking, rows: LinearRows, power: PowerBalance) -> None:
        self._statement = statement
        self._ranking = ranking
        self._rows = rows
        self._power = power
        self._movable = _movable(statement, ranking)
        self._slopes = ranking.derived.slopes(rows.matrix)
        self._alone = Equalities(self._slopes, self._movable)
        moved_units = self._alone.moved[self._alone.moved < statement.outputs.size] % len(statement.core.units)
        self._balance_by_the_rest = power.without(np.isin(np.arange(len(statement.core.units)), moved_units))

    @cached_property
    def _with_balances(self) -> Equalities:
        balances = summed_balances(self._statement, by_island=True)[0][:, self._ranking.decided]
        return Equalities(sparse.vstack([self._slopes, balances], format="csr"), self._movable)

    def _lack(self, x: np.ndarray) -> np.ndarray:
        """(candidates, rows)"""
        values = self._ranking.derived.values(x)[:, : self._rows.matrix.shape[1]]
        return self._rows.low - (self._rows.matrix @ values.T).T

    def _meet(self, x: np.ndarray, need_mw: np.ndarray | None) -> None:
        """With a need, the balances are to be met too."""
        for _ in range(MOST_PASSES):
            lack = self._lack(x)
            if need_mw is not None:
                lack = np.hstack([lack, (need_mw - self._power.need_met_mw(x)).reshape(len(x), -1)])
            if not (np.abs(lack) > LEFT_TO_ROUNDING).any():
                return
            (self._alone if need_mw is None else self._with_balances).make_up(x, lack)

    def repair(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        """In place. Returns the mismatch of power. What the equalities still lack is ranked like any broken row."""
        mismatch_mw = np.zeros(len(x))
        need_mw = np.broadcast_to(need_mw, (len(x), *need_mw.shape[1:]))
        rows = np.arange(len(x))
        for done in range(MOST_ROUNDS):
            part = x[rows]
            self._power.balance(part, need_mw[rows])
            self._meet(part, need_mw[rows] if done else None)
            mismatch_mw[rows] = self._balance_by_the_rest(part, need_mw[rows])
            x[rows] = part
            rows = rows[(mismatch_mw[rows] > 0) | (np.abs(self._lack(part)) > LEFT_TO_ROUNDING).any(axis=1)]
            if not len(rows):
                break
        return mismatch_mw
