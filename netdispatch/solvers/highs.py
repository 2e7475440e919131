"""Linear and mixed-integer programs, by HiGHS."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from netdispatch.model.budget import Budget
from netdispatch.solvers.program import OBJECTIVE, Program

Status = highspy.HighsModelStatus
ROUNDING = 1e-9  # taken off each bound, as a share of it, for the solver's arithmetic
ROOM = 5e-7
_OPTIONS = {"mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}


@dataclass(frozen=True)
class LinearOutcome:
    bound: float  # infinite if there is proved to be no solution, and minus infinity if nothing was proved
    x: np.ndarray | None
    optimal: bool
    row_duals: np.ndarray | None = None  # of a linear program's optimum: the objective's slope by each row's bound


def loaded(cost: np.ndarray, bounds: np.ndarray, matrix: sparse.csc_matrix, row_bounds: np.ndarray) -> Any:
    """A silent HiGHS that holds this linear program."""
    model = highspy.HighsLp()
    highs = highspy.Highs()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = cost
    model.col_lower_, model.col_upper_ = bounds
    model.row_lower_, model.row_upper_ = row_bounds
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.passModel(model)
    return highs


def _proved(value: float) -> float:
    return value - ROUNDING * abs(value) if np.isfinite(value) else -np.inf


def solve_linear(
    program: Program,
    integers: np.ndarray,
    gap: float,
    budget: Budget,
    start: tuple[np.ndarray, np.ndarray] | None = None,
) -> LinearOutcome:
    """Minimise to the relative `gap`, with these variables whole. `start` gives some of them in a known solution.

    The bound is read only once the run has ended. HiGHS first completes a start by solving with its variables fixed,
    and a callback cannot tell that restricted program's bounds from the whole one's.
    """
    matrix = program.matrix()
    cost = matrix[OBJECTIVE].toarray()[0]
    highs = loaded(cost, program.variable_bounds(), matrix[1:].tocsc(), program.row_bounds()[:, 1:])
    highs.changeColsIntegrality(len(integers), integers.astype(np.int32), np.ones(len(integers), dtype=np.uint8))
    if start is not None and len(integers):
        highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1].astype(float))

    def watch(event: Any) -> None:
        if budget.spent:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(watch)
    for name, value in {"time_limit": max(budget.left, 1e-3), "mip_rel_gap": gap, **_OPTIONS}.items():
        highs.setOptionValue(name, value)
    highs.run()
    if highs.getModelStatus() == Status.kInfeasible:
        # Presolve has been wrong about this, and so has the search when only one point is feasible. Ask again,
        # with a little room.
        highs.setOptionValue("presolve", "off")
        lower, upper = program.row_bounds()[:, 1:]
        for row, (least, most) in enumerate(zip(lower.tolist(), upper.tolist())):
            highs.changeRowBounds(row, least - ROOM, most + ROOM)
        highs.clearSolver()
        highs.run()
    status = highs.getModelStatus()
    info = highs.getInfo()
    if status == Status.kInfeasible:
        return LinearOutcome(np.inf, None, False)
    optimal = status == Status.kOptimal
    bound = -np.inf
    if len(integers) and (optimal or status in (Status.kTimeLimit, Status.kInterrupt)):
        bound = _proved(info.mip_dual_bound)
    elif optimal:
        bound = _proved(info.objective_function_value)
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    solution = highs.getSolution()
    row_duals = np.append(0.0, solution.row_dual) if optimal and not len(integers) else None
    return LinearOutcome(bound, np.array(solution.col_value) if has_solution else None, optimal, row_duals)
