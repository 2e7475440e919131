"""A statement as rows that can be evaluated at a candidate, for the heuristics to rank by.

The balances and the network are left out: the repair and the load flow settle them, and say what is broken. So is a
level that a decision draws on, which the repair keeps within its limits.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdispatch.forms.derived import Derived, needed_for
from netdispatch.model.errors import InputError, bad_input, worded
from netdispatch.problem.curves import Curves
from netdispatch.problem.objective import Objective
from netdispatch.problem.records import Derivation, Limit, Term, VoltageDeviation
from netdispatch.problem.statement import EMISSION, Statement
from netdispatch.problem.structure import is_balance, row_mask, touches
from netdispatch.solvers.program import NO_ROW

OBJECTIVE_ROW, COST_ROW, EMISSION_ROW, FIRST_LIMIT_ROW = range(4)
MET_KINDS = ("ramp", "dc_link")  # by the repair of the outputs, even where they are equalities


class Rows(NamedTuple):
    """Each is a constant, multiples of the totals, and terms in a candidate's values, and then in any reserves.

    The totals are each set of curves, and last the voltage deviation. The limits are in MW or its like.
    """

    constant: np.ndarray
    total_weights: np.ndarray  # (rows, totals)
    start: np.ndarray  # the terms, row by row
    column: np.ndarray
    coefficient: np.ndarray
    low: np.ndarray
    high: np.ndarray
    tolerance: np.ndarray
    values: int  # how many there are
    most_reserve_mw: np.ndarray  # for each output, if there are reserves. Each is min(most, top − the output)
    top_mw: np.ndarray


def _at_face_value(terms: list[Term]) -> list[Term]:
    return [term._replace(weight=1.0) for term in terms]


class LinearRows(NamedTuple):
    matrix: sparse.csr_matrix
    low: np.ndarray
    high: np.ndarray


def _rows_of(limit: Limit) -> np.ndarray:
    return limit.at[limit.at != NO_ROW]


def _kept_by_the_repair(statement: Statement) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the variables whose bounds, and of the rows, that the repair or the load flow sees to."""
    is_kept = np.zeros(statement.program.variables, dtype=bool)
    for network in statement.networks:
        is_kept[network.regulated_q] = is_kept[network.free_q] = True
    drawn = [level for level in statement.levels if level.drawing]
    for level in drawn:
        is_kept[level.variables] = True
    return is_kept, row_mask(statement, *(level.final_rows for level in drawn))


class Ranking:
    """A candidate begins with the `decided` variables: the outputs, and then each other decision."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self.decided = np.concatenate([decision.variables.ravel() for decision in statement.decisions.values()])
        self.bounds = statement.implied_bounds()[:, self.decided]
        self._is_kept_variable, self._is_kept_row = _kept_by_the_repair(statement)
        self.derived = Derived(self.decided, self._derivations(), statement.program.variables)
        reserves = statement.reserve.variables.ravel() if statement.reserve else np.zeros(0, dtype=int)
        self._evaluated = np.append(self.derived.variables, reserves)
        self._is_unknown = np.ones(statement.program.variables, dtype=bool)
        self._is_unknown[self._evaluated] = False
        costs = _at_face_value([term for term in statement.terms if term.is_money])
        emission = _at_face_value([term for term in statement.terms if term.name == EMISSION])
        self._sums: list[Objective] = [statement.objective, statement.sum_of(costs), statement.sum_of(emission)]
        mentioned = {*statement.totals_in_use, *(name for one in self._sums for name in one.weights)}
        totals = {name: total for name, total in statement.totals.items() if name in mentioned}
        self.curves = {name: total for name, total in totals.items() if isinstance(total, Curves)}
        self.deviation: VoltageDeviation | None = None
        for name, total in totals.items():
            if isinstance(total, VoltageDeviation) and self.deviation is None:
                self.deviation = total
            elif name not in self.curves:
                raise self._refusal(f"the quantity '{name}'")
        self._refuse_what_it_cannot_evaluate()

    def _derivations(self) -> list[Derivation]:
        """Of the variables that a term or a limit needs."""
        statement = self._statement
        if not statement.derivations:
            return []
        is_limited_row = row_mask(statement, *(limit.at for limit in statement.limits if not limit.on_variables))
        is_wanted = np.zeros(statement.program.variables, dtype=bool)
        is_wanted[self._limited_variables()] = True
        is_wanted[statement.matrix[is_limited_row & ~self._is_kept_row].indices] = True
        for term in statement.terms:
            is_wanted[term.value.variables] = True
        is_decided = np.isin(np.arange(len(is_wanted)), self.decided)
        return needed_for(statement.derivations, is_wanted, is_decided)

    def _limited_variables(self) -> np.ndarray:
        """Those whose bounds are a limit, but for those that the repair keeps."""
        limits = [limit.at.ravel() for limit in self._statement.limits if limit.on_variables]
        variables = np.unique(np.concatenate(limits))
        return variables[~self._is_kept_variable[variables]]

    def _refusal(self, what: str) -> InputError:
        core = self._statement.core
        mend = worded(python='Use the method "auto".', command="Use --method auto.")
        return bad_input(core.source or core.name, "method", f"a heuristic cannot evaluate {what}", mend)

    def _refuse_what_it_cannot_evaluate(self) -> None:
        statement = self._statement
        for term in statement.terms:
            if self._is_unknown[term.value.variables].any():
                raise self._refusal(f"the term '{term.name}'")
        is_unseen_variable = self._is_unknown & ~self._is_kept_variable
        is_unseen_row = touches(statement, self._is_unknown) & ~self._is_kept_row
        for limit in statement.limits:
            is_unseen = is_unseen_variable[limit.at] if limit.on_variables else is_unseen_row[_rows_of(limit)]
            if is_unseen.any():
                raise self._refusal(f"the limit '{limit.kind}'")

    def columns_of(self, decision: str) -> np.ndarray:
        """Where a decision stands in a candidate."""
        return np.flatnonzero(np.isin(self.decided, self._statement.decisions[decision].variables))

    @cached_property
    def _ranked_rows(self) -> np.ndarray:
        statement = self._statement
        is_ranked = ~touches(statement, self._is_unknown) & ~is_balance(statement) & ~self._is_kept_row
        is_ranked &= np.isfinite(statement.program.row_bounds()).any(axis=0)
        is_ranked &= ~row_mask(statement, *(level.rows for level in statement.levels))
        if statement.reserve:
            is_ranked &= ~row_mask(statement, statement.reserve.rows)
        return np.flatnonzero(is_ranked)

    def equalities(self) -> LinearRows | None:
        """On a candidate's values: those that the repair of the outputs does not meet by itself."""
        statement = self._statement
        low, high = statement.program.row_bounds()
        rows = self._ranked_rows[low[self._ranked_rows] == high[self._ranked_rows]]
        if not len(rows):
            return None
        is_met = row_mask(
            statement, *(one.at for one in statement.limits if one.kind in MET_KINDS and not one.on_variables)
        )
        is_reserve = ~np.isin(np.arange(statement.program.variables), self.derived.variables)
        rows = rows[~(is_met | touches(statement, is_reserve))[rows]]
        return (
            LinearRows(statement.matrix[rows][:, self.derived.variables], low[rows], high[rows]) if len(rows) else None
        )

    def _limits(self) -> LinearRows:
        """The ranked rows, and then one for each derived variable whose bounds are a limit."""
        statement = self._statement
        matrix = statement.matrix[self._ranked_rows]
        bounds = statement.program.row_bounds()[:, self._ranked_rows]
        if len(derived := self.derived.variables[len(self.decided) :]):
            limited = np.intersect1d(self._limited_variables(), derived)
            matrix = sparse.vstack([matrix, sparse.identity(matrix.shape[1], format="csr")[limited]], format="csr")
            bounds = np.hstack([bounds, statement.program.variable_bounds()[:, limited]])
        return LinearRows(matrix[:, self._evaluated], *bounds)

    def rows(self, tolerance_mw: float) -> Rows:
        statement = self._statement
        reserve = statement.reserve
        ranked = self._ranked_rows
        limits = self._limits()
        of_totals = dict(statement.rows_of_totals)
        weights = [one.weights for one in self._sums] + [of_totals.get(row, {}) for row in ranked.tolist()]
        column_of = {name: column for column, name in enumerate(self.curves)}
        count = FIRST_LIMIT_ROW + len(limits.low)
        total_weights = np.zeros((count, len(self.curves) + 1))
        for row, own in enumerate(weights):
            for name, weight in own.items():
                total_weights[row, column_of.get(name, len(self.curves))] = weight

        per_mw = np.ones(count)
        tolerance = np.full(count, tolerance_mw)
        for row, curves in statement.row_curves.items():  # such a row is only roughly in MW
            at = FIRST_LIMIT_ROW + np.flatnonzero(ranked == row)
            per_mw[at] = 1 / curves.typical_slope
            tolerance[at] = 0.0
        sums = sparse.csr_matrix([one.linear[self._evaluated] for one in self._sums])
        matrix = sparse.vstack([sums, limits.matrix], format="csr") if len(limits.low) else sums
        low, high = np.hstack([np.zeros((2, FIRST_LIMIT_ROW)), [limits.low, limits.high]]) * per_mw
        return Rows(
            constant=np.append([one.constant for one in self._sums], np.zeros(len(limits.low))),
            total_weights=total_weights * per_mw[:, None],
            start=matrix.indptr.astype(np.uint32),
            column=matrix.indices.astype(np.uint32),
            coefficient=matrix.data * per_mw.repeat(np.diff(matrix.indptr)),
            low=low.copy(),
            high=high.copy(),
            tolerance=tolerance,
            values=len(self.derived.variables),
            most_reserve_mw=reserve.most_mw.flatten() if reserve else np.zeros(0),
            top_mw=reserve.top_mw.flatten() if reserve else np.zeros(0),
        )
