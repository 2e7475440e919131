"""How fast a program's optimum changes when some of its bounds move.

That is the multipliers' value wherever they are unique. At a degenerate point they are not, and an interior-point
solver may return any of them. The true rate is then the optimum of a linear program over the active constraints.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netdispatch.model.budget import Budget
from netdispatch.solvers.highs import Status, loaded
from netdispatch.solvers.ipopt import NonlinearProgram, Point
from netdispatch.solvers.program import OBJECTIVE

TOUCHING = 1e-7
MOST_DENSE_ENTRIES = 2000
VERY_SPARSE: dict[str, Any] = {"relax": 1, "panel_size": 1}  # SuperLU is slower if it looks for dense blocks
MOST_SECONDS = 10.0  # for all linear programs together


class Move(NamedTuple):
    """How far the two bounds of one row, or of one variable, rise."""

    of_variable: bool
    at: int
    lower: float
    upper: float
    upper_slope: tuple[int, float] | None = None  # a variable on which a row's `upper` depends, and its slope by it


def _active(room: np.ndarray, bounds: np.ndarray, duals: np.ndarray) -> np.ndarray:
    """(2, n): whether each value is at its lower and at its upper bound."""
    pull = np.array([-duals, duals])
    return (room <= TOUCHING) | ((pull > 100 * room) & (room < 100 * TOUCHING)) | (bounds[0] == bounds[1])


def _dependent_rows(matrix: sparse.csr_matrix) -> np.ndarray:
    """Whether each row is part of a linear dependency among them."""
    (rows, columns), smallest = matrix.shape, 1e-8  # a singular value under this counts as zero
    if rows * columns <= MOST_DENSE_ENTRIES:
        dense = matrix.toarray()
        directions, sizes, _ = np.linalg.svd(dense / np.maximum(np.linalg.norm(dense, axis=1, keepdims=True), 1e-6))
        return np.abs(directions[:, np.count_nonzero(sizes > smallest) :]).max(axis=1, initial=0.0) > 1e-6
    length = np.sqrt(np.asarray(matrix.multiply(matrix).sum(axis=1))).ravel()
    matrix = sparse.diags(1 / np.maximum(length, 1e-6)) @ matrix
    saddle = [[smallest * sparse.identity(columns), matrix.T], [matrix, -smallest * sparse.identity(rows)]]
    factors = splu(sparse.bmat(saddle, "csc"), **VERY_SPARSE)
    # Each pass keeps the part of a random vector that the dependencies span, and all but erases the rest.
    probe = np.random.default_rng(0).uniform(1, 2, rows)
    for _ in range(6):
        probe = -smallest * factors.solve(np.concatenate([np.zeros(columns), probe]))[columns:]
    return ~(np.abs(probe) < 1e-6)


def _with_right_sign(duals: np.ndarray, at_bound: np.ndarray) -> np.ndarray:
    return np.clip(duals, np.where(at_bound[0], -np.inf, 0.0), np.where(at_bound[1], np.inf, 0.0))


class Sensitivity:
    """Arrays here run over the rows and then the variables. Only the dependent rows enter the linear program."""

    def __init__(self, program: NonlinearProgram, point: Point) -> None:
        self._budget = Budget(MOST_SECONDS)
        self._program = program
        self._point = point
        self._first_variable = program.rows
        self.ran_out_of_time = False
        values, derivatives = program.linearised(point.x)
        duals = np.concatenate([point.row_duals[:-1], point.variable_duals])
        values = np.append(values, point.x)
        bounds = np.hstack([point.row_bounds, point.bounds])
        self.slopes = derivatives  # of the rows, the objective first
        self.room = np.array([values - bounds[0], bounds[1] - values])
        self.multipliers = duals.copy()  # the solver's, with which the Lagrangian is stationary
        self.multipliers[OBJECTIVE] = 1.0
        self._at_bound = _active(self.room, bounds, duals)
        self._duals = _with_right_sign(duals, self._at_bound)
        active_rows, active_variables = np.split(self._at_bound.any(axis=0), [program.rows])
        self._rows = np.flatnonzero(active_rows)[_dependent_rows(derivatives[active_rows][:, ~active_variables])]
        self._ambiguous = np.zeros(len(duals), dtype=bool)
        if len(self._rows):
            self._columns = np.unique(derivatives[self._rows].indices)
            self._ambiguous[self._rows] = True
            self._ambiguous[program.rows + self._columns] = active_variables[self._columns]
            other_duals = np.where(self._ambiguous, 0.0, duals)[: program.rows]
            other_duals[OBJECTIVE] = 1.0
            self._gradient = (derivatives.T @ other_duals)[self._columns]  # with the other rows at their prices
            self._jacobian = derivatives[self._rows][:, self._columns].tocsc()

    def _step_bounds(self, positions: Any, rises: Any = 0.0) -> np.ndarray:
        """The bounds on a small step: only those that are active restrict it."""
        return np.where(self._at_bound[:, positions], rises, [[-np.inf], [np.inf]])

    @cached_property
    def _linear_program(self) -> Any:
        variables = self._first_variable + self._columns
        # The gradient as the multipliers give it. With the true one, rounding could leave the program unbounded.
        cost = -(self._jacobian.T @ self._duals[self._rows]) - self._duals[variables]
        highs = loaded(cost, self._step_bounds(variables), self._jacobian, self._step_bounds(self._rows))
        highs.setOptionValue("time_limit", MOST_SECONDS)
        return highs

    def _shift(self, move: Move, share: float) -> None:
        room = self._step_bounds([self.position(move)], [[share * move.lower], [share * move.upper]])[:, 0]
        if move.of_variable:
            self._linear_program.changeColBounds(int(np.searchsorted(self._columns, move.at)), *room)
        else:
            self._linear_program.changeRowBounds(int(np.searchsorted(self._rows, move.at)), *room)

    def position(self, move: Move) -> int:
        return move.at + self._first_variable if move.of_variable else move.at

    def _by_linear_program(self, moves: Sequence[Move]) -> tuple[float, Any]:
        """The rate, and HiGHS's solution if there is one."""
        if self._budget.spent:
            self.ran_out_of_time = True
            return np.nan, None
        for move in moves:
            self._shift(move, 1.0)
        highs = self._linear_program
        highs.run()
        status = highs.getModelStatus()
        solution = highs.getSolution()
        for move in moves:
            self._shift(move, 0.0)
        self.ran_out_of_time |= status == Status.kTimeLimit
        if status != Status.kOptimal:
            return np.nan, None
        return float(self._gradient @ solution.col_value), solution

    def hessian(self) -> sparse.csr_matrix:
        return self._program.hessian(self._point)

    def is_ambiguous(self, rows: np.ndarray) -> np.ndarray:
        """Whether these rows' multipliers are not unique."""
        return self._ambiguous[rows]

    def _rate(self, moves: Sequence[Move]) -> tuple[float, Any]:
        rate = 0.0
        ambiguous = []
        for move in moves:
            if self._ambiguous[position := self.position(move)]:
                ambiguous.append(move)
            else:
                dual = self._duals[position]
                rate -= dual * (move.upper if dual > 0 else move.lower)
        further_rate, solution = self._by_linear_program(ambiguous) if ambiguous else (0.0, None)
        return float(rate + further_rate), solution

    def rate(self, moves: Sequence[Move]) -> float:
        """The objective's rise along these moves together. NaN if no solution is left, or the time is spent."""
        return self._rate(moves)[0]

    def rate_and_multipliers(self, moves: Sequence[Move]) -> tuple[float, np.ndarray]:
        """With those of the optimum's multipliers that give this rate."""
        rate, solution = self._rate(moves)
        if solution is None:
            return rate, self.multipliers
        multipliers = self.multipliers.copy()
        variables = self._first_variable + self._columns
        is_ambiguous = self._ambiguous[variables]
        multipliers[self._rows] = np.negative(solution.row_dual)
        multipliers[variables[is_ambiguous]] = np.negative(solution.col_dual)[is_ambiguous]
        return rate, multipliers
