"""Units that a statement cannot tell apart. This is read from its rows, so it holds whichever rule wrote them.

A row is a unit's *own* if it has only that unit's variables. Two units are alike if their curves, ranges and own rows
are the same, and every other row treats them the same.
"""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from netdispatch.problem.curves import Curves
from netdispatch.problem.statement import NO_UNIT, Statement
from netdispatch.problem.structure import holds_totals, is_balance, range_in_rows


def row_owners(statement: Statement) -> np.ndarray:
    """For each row: the unit whose own it is, or NO_UNIT."""
    first, last = range_in_rows(statement.matrix, statement.variable_unit)
    has_more = is_balance(statement) | holds_totals(statement)
    return np.where((first == last) & (np.diff(statement.matrix.indptr) > 0) & ~has_more, first, NO_UNIT)


class _Columns:
    """All that the linear part of a statement says of each unit's variables."""

    def __init__(self, statement: Statement) -> None:
        self._matrix = statement.matrix.tocsc()
        self._matrix.sort_indices()
        self._variable_unit = statement.variable_unit
        self._row_owner = row_owners(statement)
        self._row_bounds = statement.program.row_bounds()
        self._of_variables = np.vstack(
            [statement.implied_bounds(), statement.objective.rest, statement.variable_period]
        )

    def likeness(self, unit: int) -> Hashable:
        variables = np.flatnonzero(self._variable_unit == unit)
        starts = self._matrix.indptr[variables]
        counts = np.diff(self._matrix.indptr)[variables]
        entries = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        rows = self._matrix.indices[entries]
        own_rows = np.flatnonzero(self._row_owner == unit)
        row_names = np.where(self._row_owner[rows] == unit, -1 - np.searchsorted(own_rows, rows), rows)
        parts = [self._of_variables[:, variables], counts, row_names, self._matrix.data[entries]]
        return tuple((part + 0.0).tobytes() for part in (*parts, self._row_bounds[:, own_rows]))  # −0 becomes 0


def _split_by(groups: list[list[int]], likeness: dict[int, Hashable]) -> list[list[int]]:
    """A unit that has no likeness stays alone."""
    finer = defaultdict(list)
    for at, group in enumerate(groups):
        for unit in group:
            finer[(at, likeness[unit]) if unit in likeness else unit].append(unit)
    return sorted(finer.values())


def _with_company(groups: list[list[int]]) -> list[int]:
    return [unit for group in groups if len(group) > 1 for unit in group]


def alike_units(statement: Statement, candidates: np.ndarray) -> list[list[int]]:
    """All units in groups, in order. Only the `candidates` may share one."""
    core = statement.core
    all_curves = statement.all_curves
    has_other_totals = not all(isinstance(total, Curves) for total in statement.totals_in_use.values())
    if (core.loss and not core.grid) or has_other_totals:  # those may tell any two apart
        candidates = np.zeros(len(core.units), dtype=bool)
    ramp_limited_mw = np.array(core.ramp_limited_mw)
    may_be_off = core.commitment is not None

    def of_core(unit: int) -> Hashable:
        curves = tuple(one.likeness(unit, with_constant=may_be_off) for one in all_curves)
        return (
            curves,
            ramp_limited_mw[..., unit].tobytes(),
            tuple(core.units.fuel_segments[unit]),
            core.running[:, unit].tobytes(),
        )

    groups = _split_by(
        [list(range(len(core.units)))], {unit: of_core(unit) for unit in np.flatnonzero(candidates).tolist()}
    )
    if not _with_company(groups):
        return groups
    columns = _Columns(statement)
    return _split_by(groups, {unit: columns.likeness(unit) for unit in _with_company(groups)})


def sortable_twins(statement: Statement) -> list[list[int]]:
    """Groups of units whose outputs can be sorted in each period by itself, which keeps every row and the cost.

    An own row that spans periods must then be like a ramp: a limit on one output less a multiple of another.
    """
    matrix = statement.matrix
    owner = row_owners(statement)
    count = len(statement.core.units)
    first, last = range_in_rows(matrix, statement.variable_period)
    spanning = np.flatnonzero((first < last) & (owner != NO_UNIT))
    is_like_a_ramp = np.diff(matrix.indptr)[spanning] == 2
    pairs = matrix.indptr[spanning, None] + [0, 1]
    is_like_a_ramp &= (matrix.indices[pairs] < statement.outputs.size).all(axis=1) & (
        matrix.data[pairs].prod(axis=1) < 0
    )
    can_be_sorted = ~np.isin(np.arange(count), owner[spanning[~is_like_a_ramp]])
    return alike_units(statement, can_be_sorted & (statement.core.commitment is None))
