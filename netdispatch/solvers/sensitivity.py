"""How fast a program's optimum rises when the right-hand sides of some equalities do.

That is the multipliers' value wherever they are unique. At a degenerate point, such as a demand that every unit meets
at a limit, they are not, and an interior-point solver may return any of them. The true rate is then the optimum of a
linear program over the active constraints.
"""

from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netdispatch.model.budget import Budget
from netdispatch.solvers.ipopt import NonlinearProgram, Point
from netdispatch.solvers.program import OBJECTIVE

TOUCHING = 1e-7
MOST_SECONDS = 10.0  # for all linear programs together


def _active(values: np.ndarray, bounds: np.ndarray, duals: np.ndarray) -> np.ndarray:
    """(2, n): whether each value is at its lower and at its upper bound."""
    room, pull = np.array([values - bounds[0], bounds[1] - values]), np.array([-duals, duals])
    return (room <= TOUCHING) | ((pull > 100 * room) & (room < 100 * TOUCHING)) | (bounds[0] == bounds[1])


def _dependent_rows(matrix: sparse.csr_matrix) -> np.ndarray:
    """Whether each row is part of a linear dependency among them."""
    length = np.sqrt(np.asarray(matrix.multiply(matrix).sum(axis=1))).ravel()
    matrix = sparse.diags(1 / np.maximum(length, 1e-6)) @ matrix
    (rows, columns), damping = matrix.shape, 1e-14
    saddle = sparse.bmat([[sparse.identity(columns), matrix.T], [matrix, -damping * sparse.identity(rows)]], "csc")
    factors = splu(saddle)
    # Each pass keeps the part of a random vector that the dependencies span, and all but erases the rest.
    probe = np.random.default_rng(0).uniform(1, 2, rows)
    for _ in range(3):
        probe = -damping * factors.solve(np.concatenate([np.zeros(columns), probe]))[columns:]
    return ~(np.abs(probe) < 1e-6)


def _with_right_sign(duals: np.ndarray, at_bound: np.ndarray) -> np.ndarray:
    return np.clip(duals, np.where(at_bound[0], -np.inf, 0.0), np.where(at_bound[1], np.inf, 0.0))


class Sensitivity:
    """`ambiguous` says for each row whether its multiplier is not unique. Only those rows enter the linear program."""

    def __init__(self, program: NonlinearProgram, point: Point) -> None:
        self._point, self._budget, self.ran_out_of_time = point, Budget(MOST_SECONDS), False
        values, derivatives = program.linearised(point.x)
        self._at_bound = _active(point.x, point.bounds, point.variable_duals)
        self._row_at_bound = _active(values, point.row_bounds, point.row_duals[:-1])
        active = np.flatnonzero(self._row_at_bound.any(axis=0))
        self._rows = active[_dependent_rows(derivatives[active][:, ~self._at_bound.any(axis=0)])]
        self.ambiguous = np.isin(np.arange(len(point.row_duals)), self._rows)
        settled_duals = np.where(self.ambiguous, 0.0, point.row_duals)[:-1]
        settled_duals[OBJECTIVE] = 1.0
        self._columns = np.unique(derivatives[self._rows].indices)
        self._gradient = (derivatives.T @ settled_duals)[self._columns]  # with the other rows at their prices
        self._jacobian = derivatives[self._rows][:, self._columns].tocsc()

    @cached_property
    def _linear_program(self) -> Any:
        model, highs, matrix = highspy.HighsLp(), highspy.Highs(), self._jacobian
        at_bound, row_at_bound = self._at_bound[:, self._columns], self._row_at_bound[:, self._rows]
        model.num_row_, model.num_col_ = matrix.shape
        # The gradient as the multipliers give it. With the true one, rounding could leave the program unbounded.
        row_duals = _with_right_sign(self._point.row_duals[self._rows], row_at_bound)
        model.col_cost_ = -(matrix.T @ row_duals) - _with_right_sign(
            self._point.variable_duals[self._columns], at_bound
        )
        unbounded = np.array([[-np.inf], [np.inf]])
        model.col_lower_, model.col_upper_ = np.where(at_bound, 0.0, unbounded)
        model.row_lower_, model.row_upper_ = np.where(row_at_bound, 0.0, unbounded)
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", MOST_SECONDS)
        highs.passModel(model)
        return highs

    def rate(self, rows: np.ndarray, weights: np.ndarray) -> float:
        """The objective's rise as these equalities rise by their weights. NaN if they cannot, or the time is spent."""
        unsettled = self.ambiguous[rows] & (weights != 0)
        rate = float(-self._point.row_duals[rows[~unsettled]] @ weights[~unsettled])
        if not unsettled.any():
            return rate
        if self._budget.spent:
            self.ran_out_of_time = True
            return np.nan
        highs, rise = self._linear_program, weights[unsettled]
        at = np.searchsorted(self._rows, rows[unsettled]).astype(np.int32)
        highs.changeRowsBounds(len(at), at, rise, rise)
        highs.run()
        status = highs.getModelStatus()
        self.ran_out_of_time |= status == highspy.HighsModelStatus.kTimeLimit
        rate += (
            self._gradient @ highs.getSolution().col_value if status == highspy.HighsModelStatus.kOptimal else np.nan
        )
        highs.changeRowsBounds(len(at), at, 0 * rise, 0 * rise)
        return float(rate)
