"""A statement as rows that can be evaluated at a candidate, for the heuristics to rank by.

The balances and the network are left out: the repair and the load flow settle them, and say what is broken. So is a
level that a decision draws on, which the repair keeps within its limits.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdispatch.formulation.curves import Curves
from netdispatch.formulation.objective import Objective
from netdispatch.formulation.records import Term, VoltageDeviation
from netdispatch.formulation.statement import EMISSION, Statement
from netdispatch.formulation.structure import is_balance, row_mask, touches
from netdispatch.model.errors import InputError, bad_input, worded
from netdispatch.solvers.program import NO_ROW

OBJECTIVE_ROW, COST_ROW, EMISSION_ROW, FIRST_LIMIT_ROW = range(4)


class Rows(NamedTuple):
    """Each is a constant, multiples of the totals, and terms in the *values*: the decisions, and then any reserves.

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
    decisions: int
    most_reserve_mw: np.ndarray  # for each output, if there are reserves. Each is min(most, top − the output)
    top_mw: np.ndarray


def _at_face_value(terms: list[Term]) -> list[Term]:
    return [term._replace(weight=1.0) for term in terms]


class Ranking:
    """A candidate begins with the `decided` variables: the outputs, and then each other decision."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self.decided = np.concatenate([decision.variables.ravel() for decision in statement.decisions.values()])
        self.bounds = statement.implied_bounds()[:, self.decided]
        reserves = statement.reserve.variables.ravel() if statement.reserve else np.zeros(0, dtype=int)
        self._evaluated = np.append(self.decided, reserves)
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

    def _refusal(self, what: str) -> InputError:
        core, mend = self._statement.core, worded(python='Use the method "auto".', command="Use --method auto.")
        return bad_input(core.source or core.name, "method", f"a heuristic cannot evaluate {what}", mend)

    def _refuse_what_it_cannot_evaluate(self) -> None:
        statement = self._statement
        for term in statement.terms:
            if self._is_unknown[term.value.variables].any():
                raise self._refusal(f"the term '{term.name}'")
        is_unseen_variable, is_unseen_row = self._is_unknown.copy(), touches(statement, self._is_unknown)
        for network in statement.networks:
            is_unseen_variable[network.regulated_q] = is_unseen_variable[network.free_q] = False
        for level in statement.levels:
            if level.drawing:
                is_unseen_variable[level.variables] = False
                is_unseen_row &= ~row_mask(statement, level.final_rows)
        for limit in statement.limits:
            is_unseen = (
                is_unseen_variable[limit.at] if limit.on_variables else is_unseen_row[limit.at[limit.at != NO_ROW]]
            )
            if is_unseen.any():
                raise self._refusal(f"the limit '{limit.kind}'")

    def columns_of(self, decision: str) -> np.ndarray:
        """Where a decision stands in a candidate."""
        return np.flatnonzero(np.isin(self.decided, self._statement.decisions[decision].variables))

    def rows(self, tolerance_mw: float) -> Rows:
        statement, reserve = self._statement, self._statement.reserve
        is_ranked = ~touches(statement, self._is_unknown) & ~is_balance(statement)
        is_ranked &= np.isfinite(statement.program.row_bounds()).any(axis=0)
        if reserve:
            is_ranked &= ~row_mask(statement, reserve.rows)
        ranked = np.flatnonzero(is_ranked)

        of_totals = dict(statement.rows_of_totals)
        weights = [one.weights for one in self._sums] + [of_totals.get(row, {}) for row in ranked.tolist()]
        column_of = {name: column for column, name in enumerate(self.curves)}
        total_weights = np.zeros((len(weights), len(self.curves) + 1))
        for row, own in enumerate(weights):
            for name, weight in own.items():
                total_weights[row, column_of.get(name, len(self.curves))] = weight

        per_mw, tolerance = np.ones(len(weights)), np.full(len(weights), tolerance_mw)
        for row, curves in statement.row_curves.items():  # such a row is only roughly in MW
            at = FIRST_LIMIT_ROW + np.flatnonzero(ranked == row)
            per_mw[at], tolerance[at] = 1 / curves.typical_slope, 0.0
        sums = sparse.csr_matrix([one.linear[self._evaluated] for one in self._sums])
        matrix = (
            sparse.vstack([sums, statement.matrix[ranked][:, self._evaluated]], format="csr") if len(ranked) else sums
        )
        low, high = np.hstack([np.zeros((2, FIRST_LIMIT_ROW)), statement.program.row_bounds()[:, ranked]]) * per_mw
        return Rows(
            constant=np.append([one.constant for one in self._sums], np.zeros(len(ranked))),
            total_weights=total_weights * per_mw[:, None],
            start=matrix.indptr.astype(np.uint32),
            column=matrix.indices.astype(np.uint32),
            coefficient=matrix.data * per_mw.repeat(np.diff(matrix.indptr)),
            low=low.copy(),
            high=high.copy(),
            tolerance=tolerance,
            decisions=len(self.decided),
            most_reserve_mw=reserve.most_mw.flatten() if reserve else np.zeros(0),
            top_mw=reserve.top_mw.flatten() if reserve else np.zeros(0),
        )
