"""Newton steps that bring candidates back inside some rows of a statement, which need not be linear."""

import numpy as np
from scipy import sparse

from netdispatch.forms.derived import Derived
from netdispatch.forms.ranking import LinearRows, Ranking
from netdispatch.methods.heuristics.repair.projection import Movable, Projection
from netdispatch.problem.packed_curves import pad
from netdispatch.problem.records import PER_UNIT_AS_MW
from netdispatch.problem.statement import Statement

LAST_RESORT_READINESS = 1e-6


def movable_decisions(statement: Statement, ranking: Ranking) -> Movable:
    low, high = np.ascontiguousarray(ranking.bounds)
    of_outputs = statement.corners_mw * statement.core.periods
    corners = pad([*of_outputs, *[np.zeros(0)] * (len(low) - len(of_outputs))])
    readiness = np.where(statement.variable_in_mw[ranking.decided], 1.0, (high - low) / PER_UNIT_AS_MW)
    for decision in statement.other_decisions:
        own = np.where(decision.step, 0.0, LAST_RESORT_READINESS if decision.is_last_resort else 1.0)
        readiness[ranking.columns_of(decision.name)] *= np.broadcast_to(own, decision.variables.shape).ravel()
    readiness[ranking.followers[0]] = 0.0
    return Movable(low, high, np.column_stack([corners, low, high]), readiness)


def _colours(pattern: sparse.csr_matrix) -> np.ndarray:
    """Rows of one colour share no column, so one backward pass gives all their slopes."""
    taken: list[np.ndarray] = []
    colours = np.zeros(pattern.shape[0], dtype=int)
    for row, columns in enumerate(np.split(pattern.indices, pattern.indptr[1:-1])):
        colours[row] = next((at for at, used in enumerate(taken) if not used[columns].any()), len(taken))
        if colours[row] == len(taken):
            taken.append(np.zeros(pattern.shape[1], dtype=bool))
        taken[colours[row]][columns] = True
    return colours


class _Slopes:
    """Of some rows, at the entries of their pattern."""

    def __init__(self, derived: Derived, rows: sparse.csr_matrix, by_candidate: sparse.csr_matrix) -> None:
        self._derived = derived
        self.pattern = sparse.coo_matrix(derived.dependence(rows) @ abs(by_candidate))
        colours = _colours(self.pattern.tocsr()) if rows.shape[0] else np.zeros(0, dtype=int)
        self._colour = colours[self.pattern.row]
        self._weights = np.array([np.ravel(rows[colours == one].sum(axis=0)) for one in np.unique(colours)])

    def at(self, values: np.ndarray, by_candidate: sparse.csr_matrix) -> np.ndarray:
        """(candidates, entries)"""
        if not self.pattern.nnz:
            return np.zeros((1, 0))
        by_given = self._derived.slopes(values, self._weights)
        by_column = (by_given.reshape(-1, by_given.shape[2]) @ by_candidate).reshape(*by_given.shape[:2], -1)
        return by_column[self._colour, :, self.pattern.col].T


class RowSteps:
    """The `balances` are further linear rows, on a candidate's columns.

    `by_candidate` has the slopes of the given values by those columns. Later ones must keep to its pattern.
    """

    def __init__(
        self,
        ranking: Ranking,
        rows: LinearRows,
        movable: Movable,
        by_candidate: sparse.csr_matrix,
        balances: sparse.csr_matrix,
    ) -> None:
        is_curved = abs(rows.matrix) @ ranking.derived.follows_a_function > 0
        self._straight = _Slopes(ranking.derived, rows.matrix[~is_curved], by_candidate)
        self._curved = _Slopes(ranking.derived, rows.matrix[is_curved], by_candidate)
        self._balances = balances.tocoo()
        self.follow(by_candidate)
        count = len(rows.low)
        patterns = self._straight.pattern, self._balances, self._curved.pattern
        positions = np.flatnonzero(~is_curved), count + np.arange(balances.shape[0]), np.flatnonzero(is_curved)
        entry_rows = np.concatenate([own[pattern.row] for own, pattern in zip(positions, patterns)])
        entry_columns = np.concatenate([pattern.col for pattern in patterns])
        self._projection = Projection(entry_rows, entry_columns, count + balances.shape[0], movable)
        self.moved = self._projection.moved

    def follow(self, by_candidate: sparse.csr_matrix) -> None:
        self._by_candidate = by_candidate
        self._fixed_slopes: np.ndarray | None = None

    def _slopes(self, values: np.ndarray) -> np.ndarray:
        if self._fixed_slopes is None:
            self._fixed_slopes = np.append(self._straight.at(values[:1], self._by_candidate), self._balances.data)
        of_curved = self._curved.at(values, self._by_candidate)
        return np.hstack([np.tile(self._fixed_slopes, (len(of_curved), 1)), of_curved])

    def step(self, x: np.ndarray, values: np.ndarray, rises: np.ndarray, lack_mw: np.ndarray) -> None:
        """In place. Each row is to rise within these (2, candidates, rows) amounts, and each balance by its lack."""
        self._projection.move(x, self._slopes(values), *(np.hstack([rise, lack_mw]) for rise in rises))


def rises_to_keep(rows: LinearRows, values: np.ndarray) -> np.ndarray:
    """(2, candidates, rows): the least and the most by which each row may rise. One that has no value is left free."""
    at_values = (rows.matrix @ values[:, : rows.matrix.shape[1]].T).T
    rises = np.array([rows.low[None], rows.high[None]]) - np.where(np.isfinite(at_values), at_values, 0.0)
    return np.where(np.isfinite(at_values), rises, [[[-np.inf]], [[np.inf]]])


def excess_of(rises: np.ndarray) -> np.ndarray:
    """(candidates, rows): by how much each is broken."""
    return np.maximum(np.maximum(rises[0], -rises[1]), 0.0)
