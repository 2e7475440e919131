"""The projection of candidates onto equalities, which a search would never meet by chance. It never looks at cost."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdispatch.kernels.jit import compiled, inlined

MET = 1e-10  # what a row may still lack, as a share of its greatest slope
MOST_STEPS = 40
GENTLE_STEPS = 2  # in these, a decision gives way by its distance from its nearest corner, so one on a corner stays
DEPENDENT = 1e-13  # a pivot this much smaller than its diagonal belongs to a row that follows from the others


class Movable(NamedTuple):
    """One entry for each decision of a candidate."""

    low: np.ndarray
    high: np.ndarray
    corners: np.ndarray  # (decisions, corners), padded with infinity
    readiness: np.ndarray  # 1 as a rule, 0 for one that must not move, and little for a last resort


class _Groups(NamedTuple):
    """Rows that share no decision are in different groups. The matrix is stored by column, group after group."""

    row: np.ndarray
    first_row: np.ndarray  # of each group, among those
    column: np.ndarray
    first_column: np.ndarray
    first_entry: np.ndarray  # of each column
    entry_row: np.ndarray  # counted within its group
    entry_slope: np.ndarray


@inlined
def _solve(matrix: np.ndarray, right: np.ndarray, size: int) -> None:
    """In place, by symmetric elimination. A row that follows from those before it gets 0."""
    for i in range(size):
        matrix[i, size] = matrix[i, i]
    for i in range(size):
        if not matrix[i, i] > DEPENDENT * matrix[i, size]:
            matrix[i, i] = np.inf
        for j in range(i + 1, size):
            if matrix[i, j] != 0.0:
                factor = matrix[i, j] / matrix[i, i]
                right[j] -= factor * right[i]
                for k in range(j, size):
                    matrix[j, k] -= factor * matrix[i, k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            right[i] -= matrix[i, k] * right[k]
        right[i] /= matrix[i, i]


@inlined
def _weight(movable: Movable, x: np.ndarray, j: int, is_gentle: bool) -> float:
    room = movable.high[j] - movable.low[j]
    if is_gentle:
        for k in range(movable.corners.shape[1]):
            room = min(room, abs(x[j] - movable.corners[j, k]))
    return movable.readiness[j] * room


@compiled
def _project(groups: _Groups, movable: Movable, x: np.ndarray, lack: np.ndarray) -> None:
    """Take least-squares steps. A decision that meets its bound stays there for as long as the others make headway."""
    most_rows = np.diff(groups.first_row).max()
    normal = np.zeros((most_rows, most_rows + 1))
    left = np.zeros(most_rows)
    pull = np.zeros(most_rows)
    weight = np.zeros(len(groups.column))
    for candidate in range(len(x)):
        own = x[candidate]
        for group in range(len(groups.first_row) - 1):
            size = groups.first_row[group + 1] - groups.first_row[group]
            for i in range(size):
                left[i] = lack[candidate, groups.row[groups.first_row[group] + i]]
            has_met_a_bound = False
            left_when_freed = np.inf
            for step in range(MOST_STEPS):
                most_left = 0.0
                for i in range(size):
                    most_left = max(most_left, abs(left[i]))
                    pull[i] = left[i]
                    for k in range(size):
                        normal[i, k] = 0.0
                if not most_left > MET:
                    break
                if step > GENTLE_STEPS and not has_met_a_bound:
                    if most_left == left_when_freed:  # the rows cannot be met
                        break
                    left_when_freed = most_left
                for at in range(groups.first_column[group], groups.first_column[group + 1]):
                    if step <= GENTLE_STEPS or not has_met_a_bound:
                        weight[at] = _weight(movable, own, groups.column[at], step < GENTLE_STEPS)
                    for a in range(groups.first_entry[at], groups.first_entry[at + 1]):
                        for b in range(a, groups.first_entry[at + 1]):
                            product = groups.entry_slope[a] * groups.entry_slope[b]
                            normal[groups.entry_row[a], groups.entry_row[b]] += weight[at] * product
                _solve(normal, pull, size)
                has_met_a_bound = False
                for at in range(groups.first_column[group], groups.first_column[group + 1]):
                    j = groups.column[at]
                    wanted = own[j]
                    for a in range(groups.first_entry[at], groups.first_entry[at + 1]):
                        wanted += weight[at] * groups.entry_slope[a] * pull[groups.entry_row[a]]
                    allowed = min(max(wanted, movable.low[j]), movable.high[j])
                    if allowed != wanted:
                        weight[at] = 0.0
                        has_met_a_bound = True
                    for a in range(groups.first_entry[at], groups.first_entry[at + 1]):
                        left[groups.entry_row[a]] -= groups.entry_slope[a] * (allowed - own[j])
                    own[j] = allowed


def _grouped(slopes: sparse.csr_matrix) -> _Groups:
    count, group_of_row = connected_components(abs(slopes) @ abs(slopes).T, directed=False)
    rows = np.argsort(group_of_row, kind="stable")
    first_row = np.searchsorted(group_of_row[rows], np.arange(count + 1))
    by_column = slopes[rows].tocsc()
    columns = np.flatnonzero(np.diff(by_column.indptr))
    group_of_column = group_of_row[rows][by_column.indices[by_column.indptr[columns]]]
    order = np.argsort(group_of_column, kind="stable")
    by_column = by_column[:, columns[order]].sorted_indices()
    return _Groups(
        row=rows,
        first_row=first_row,
        column=columns[order],
        first_column=np.searchsorted(group_of_column[order], np.arange(count + 1)),
        first_entry=by_column.indptr.astype(np.int64),
        entry_row=by_column.indices - first_row[group_of_row[rows][by_column.indices]],
        entry_slope=by_column.data,
    )


class Equalities:
    def __init__(self, slopes: sparse.csr_matrix, movable: Movable) -> None:
        """`slopes` are (rows, decisions)."""
        slopes = sparse.csr_matrix(slopes.multiply((movable.readiness > 0) & (movable.low < movable.high)))
        slopes.eliminate_zeros()
        greatest = abs(slopes).max(axis=1).toarray().ravel()
        self._scale = 1 / np.where(greatest > 0, greatest, 1.0)
        self._groups = _grouped(sparse.csr_matrix(slopes.multiply(self._scale[:, None])))
        self._movable = movable
        self.moved = self._groups.column  # the decisions that it may move

    def make_up(self, x: np.ndarray, lack: np.ndarray) -> None:
        """Move the candidates in place and within their bounds, so that the rows rise by (candidates, rows) `lack`."""
        _project(self._groups, self._movable, x, np.ascontiguousarray(lack * self._scale))
