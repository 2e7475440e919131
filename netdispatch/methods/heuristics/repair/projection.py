"""The projection of candidates onto linear rows, within their bounds. It never looks at cost."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdispatch.kernels.jit import compiled, inlined

MET = 1e-10  # what a row may still lack
MOST_STEPS = 40
STEPS_HELD = 8  # after so many, an inequality that is just met may go slack again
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
    entry: np.ndarray  # its place among the entries as they were given


class _Work(NamedTuple):
    normal: np.ndarray
    risen: np.ndarray  # for each row of a group, as are the next four
    pull: np.ndarray
    is_active: np.ndarray
    slot: np.ndarray  # an active row's place in the normal matrix and in the solution
    solution: np.ndarray
    weight: np.ndarray  # for each column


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


@inlined
def _step(
    groups: _Groups, group: int, movable: Movable, x: np.ndarray, slopes: np.ndarray, work: _Work, size: int
) -> bool:
    """The least-squares step that makes up what the active rows lack. Returns whether a decision met its bound."""
    normal = work.normal
    slot = work.slot
    count = 0
    for i in range(size):
        if work.is_active[i]:
            slot[i] = count
            work.solution[count] = work.pull[i]
            count += 1
    normal[:count, :count] = 0.0
    for at in range(groups.first_column[group], groups.first_column[group + 1]):
        for a in range(groups.first_entry[at], groups.first_entry[at + 1]):
            if work.is_active[groups.entry_row[a]]:
                for b in range(a, groups.first_entry[at + 1]):
                    if work.is_active[groups.entry_row[b]]:
                        product = work.weight[at] * slopes[a] * slopes[b]
                        normal[slot[groups.entry_row[a]], slot[groups.entry_row[b]]] += product
    _solve(normal, work.solution, count)
    for i in range(size):
        work.pull[i] = work.solution[slot[i]] if work.is_active[i] else 0.0
    has_met_a_bound = False
    for at in range(groups.first_column[group], groups.first_column[group + 1]):
        j = groups.column[at]
        wanted = x[j]
        for a in range(groups.first_entry[at], groups.first_entry[at + 1]):
            wanted += work.weight[at] * slopes[a] * work.pull[groups.entry_row[a]]
        allowed = min(max(wanted, movable.low[j]), movable.high[j]) if np.isfinite(wanted) else x[j]
        if allowed != wanted:
            work.weight[at] = 0.0
            has_met_a_bound = True
        for a in range(groups.first_entry[at], groups.first_entry[at + 1]):
            work.risen[groups.entry_row[a]] += slopes[a] * (allowed - x[j])
        x[j] = allowed
    return has_met_a_bound


@compiled
def _project(
    groups: _Groups,
    movable: Movable,
    x: np.ndarray,
    slopes: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    work: _Work,
) -> None:
    """A row that is broken stays active, and a decision on its bound stays there, while the steps make headway."""
    for candidate in range(len(x)):
        own = x[candidate]
        own_slopes = slopes[min(candidate, len(slopes) - 1)]
        for group in range(len(groups.first_row) - 1):
            size = groups.first_row[group + 1] - groups.first_row[group]
            for i in range(size):
                work.risen[i] = 0.0
            has_met_a_bound = False
            left_when_freed = np.inf
            for step in range(MOST_STEPS):
                is_freed = step <= GENTLE_STEPS or not has_met_a_bound
                most_left = 0.0
                for i in range(size):
                    row = groups.row[groups.first_row[group] + i]
                    left = min(max(work.risen[i], least[candidate, row]), most[candidate, row]) - work.risen[i]
                    most_left = max(most_left, abs(left))
                    is_near = min(work.risen[i] - least[candidate, row], most[candidate, row] - work.risen[i]) <= MET
                    is_equality = least[candidate, row] == most[candidate, row]
                    stays = step > 0 and work.is_active[i] and is_near and (step % STEPS_HELD > 0)
                    work.is_active[i] = left != 0.0 or is_equality or stays
                    work.pull[i] = left
                if not most_left > MET:
                    break
                if step > GENTLE_STEPS and is_freed:
                    if most_left == left_when_freed and step > STEPS_HELD:  # the rows cannot be met
                        break
                    left_when_freed = most_left
                if is_freed:
                    for at in range(groups.first_column[group], groups.first_column[group + 1]):
                        work.weight[at] = _weight(movable, own, groups.column[at], step < GENTLE_STEPS)
                has_met_a_bound = _step(groups, group, movable, own, own_slopes, work, size)


def _grouped(numbered: sparse.csr_matrix) -> _Groups:
    count, group_of_row = connected_components(numbered @ numbered.T, directed=False)
    rows = np.argsort(group_of_row, kind="stable")
    first_row = np.searchsorted(group_of_row[rows], np.arange(count + 1))
    by_column = numbered[rows].tocsc()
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
        entry=by_column.data.astype(np.int64) - 1,
    )


class Projection:
    def __init__(self, rows: np.ndarray, columns: np.ndarray, row_count: int, movable: Movable) -> None:
        """For a matrix that has entries in these rows and columns."""
        can_move = ((movable.readiness > 0) & (movable.low < movable.high))[columns]
        numbers = np.flatnonzero(can_move) + 1.0
        shape = row_count, len(movable.low)
        self._groups = _grouped(sparse.csr_matrix((numbers, (rows[can_move], columns[can_move])), shape))
        self._movable = movable
        self.moved = self._groups.column  # the decisions that it may move
        size = np.diff(self._groups.first_row).max()
        self._work = _Work(
            np.zeros((size, size + 1)),
            np.zeros(size),
            np.zeros(size),
            np.zeros(size, dtype=bool),
            np.zeros(size, dtype=np.int64),
            np.zeros(size),
            np.zeros(len(self.moved)),
        )

    def move(self, x: np.ndarray, slopes: np.ndarray, least_rise: np.ndarray, most_rise: np.ndarray) -> None:
        """In place, so that each row rises by something between these (candidates, rows) amounts.

        `slopes` has the entries' values, for each candidate or for all.
        """
        least, most = np.ascontiguousarray([least_rise, most_rise])
        _project(
            self._groups, self._movable, x, np.ascontiguousarray(slopes[:, self._groups.entry]), least, most, self._work
        )
