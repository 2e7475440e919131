"""A nonlinear program for IPOPT: linear terms, and many copies of a few small formulas."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import casadi as ca
import numpy as np
from scipy import sparse

from netdispatch.model.budget import Budget
from netdispatch.solvers.derivatives import Derivatives
from netdispatch.solvers.formulas import Family, Formula, callbacks, numbers_of
from netdispatch.solvers.program import Neighbour, Program
from netdispatch.solvers.warm_newton import NewtonMatrix, optimum_near

THINNEST = 1e-10
MOST_KEPT = 4
MOST_VARIABLES_KEPT = 50_000
_SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": 0.0,
    "max_iter": 500,
    "mumps_pivot_order": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "min_refinement_steps": 0,
}
_QUIET_AND_QUICK = {
    "print_time": False,
    "show_eval_warnings": False,
    "no_nlp_grad": True,
    "calc_lam_p": False,
    "inputs_check": False,
}
_MANNERS: dict[str, dict[str, Any]] = {
    "cold": {},
    # A warm start keeps close to its point, which on a non-convex cost is the basin that was chosen.
    "warm": {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5, "bound_mult_init_method": "mu-based"},
    "centre": {"mu_init": 0.1, "mu_target": 0.1, "tol": 1e-3, "compl_inf_tol": 1e-2, "constr_viol_tol": 1e-7},
}


@dataclass(frozen=True)
class Point:
    solved: bool
    x: np.ndarray
    objective: float
    row_duals: np.ndarray  # the objective falls by this for each unit that a row's bound rises
    variable_duals: np.ndarray
    bounds: np.ndarray  # under which it was solved
    row_bounds: np.ndarray

    @property
    def as_neighbour(self) -> Neighbour:
        return Neighbour(self.x, self.row_duals[1:-1], self.variable_duals)


class _Watch(ca.Callback):
    """Lets IPOPT be stopped between iterations."""

    def __init__(self) -> None:
        super().__init__()
        self.budget = Budget()
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity(0, 0)

    def eval(self, arguments: Any) -> list[int]:
        return [int(self.budget.spent)]


def _without_slivers(bounds: np.ndarray) -> np.ndarray:
    """Bounds that differ only by rounding become one value: IPOPT crashes on an interval with no interior."""
    with np.errstate(invalid="ignore"):
        sliver = np.abs(bounds[1] - bounds[0]) < THINNEST * (1 + np.abs(bounds).min(axis=0))
    return np.where(sliver, bounds[0], bounds)


def _with_a_degree_of_freedom(bounds: np.ndarray, row_bounds: np.ndarray) -> np.ndarray:
    """With too few free variables for its equalities IPOPT frees the fixed ones, and crashes. So loosen those rows."""
    equal = row_bounds[0] == row_bounds[1]
    if np.count_nonzero(bounds[0] < bounds[1]) > np.count_nonzero(equal):
        return row_bounds
    return row_bounds + np.outer([-1e-9, 1e-9], equal)


class _Built:
    """IPOPT with the derivatives of one structure of program. Each solve is handed the numbers."""

    def __init__(self, linear: sparse.csc_matrix, families: Sequence[Family]) -> None:
        self._problem, self._callbacks = callbacks(linear, families)
        self._solvers: dict[str, Any] = {}
        self.watch = _Watch()

    def solver(self, manner: str) -> Any:
        if manner not in self._solvers:
            options = {"ipopt": _IPOPT | _MANNERS[manner], "iteration_callback": self.watch, **self._callbacks}
            self._solvers[manner] = ca.nlpsol("dispatch", "ipopt", self._problem, options | _QUIET_AND_QUICK)
        return self._solvers[manner]

    @cached_property
    def derivatives(self) -> Derivatives:
        return Derivatives(self._callbacks)

    @cached_property
    def newton_matrix(self) -> NewtonMatrix:
        return NewtonMatrix(self.derivatives)


class _Shelf(threading.local):
    """The structures that a thread has built lately, for another hour, weight or demand."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Any, ...], _Built] = {}  # the one that was used last comes last

    def built(self, linear: sparse.csc_matrix, families: Sequence[Family]) -> _Built:
        key = linear.shape, linear.indptr.tobytes(), linear.indices.tobytes(), *(one.structure for one in families)
        built = self._kept[key] = self._kept.pop(key) if key in self._kept else _Built(linear, families)
        sizes = [shape[1] for shape, *_ in self._kept]
        while len(sizes) > MOST_KEPT or sum(sizes) > MOST_VARIABLES_KEPT:
            del self._kept[next(iter(self._kept))], sizes[0]
        return built


_SHELF = _Shelf()


class NonlinearProgram(Program):
    """Nothing can be added once it has been solved, except to a copy."""

    def __init__(self) -> None:
        super().__init__()
        self._families: list[Family] = []
        self._ready: tuple[_Built, np.ndarray] | None = None

    def copy(self) -> Self:
        twin = super().copy()
        twin._ready = None
        return twin

    def add_formula(
        self, formula: Formula, rows: Sequence[Any], variables: Mapping[str, Any], data: Mapping[str, Any]
    ) -> None:
        """Add the formula's terms to `rows`, once for each element of the arrays, which broadcast together.

        The formula takes the variables and the data by name. A list of arrays reaches it as a list of symbols.
        """
        family = Family(formula, rows, variables, data)
        if family.copies:
            self._families.append(family)

    def _with_numbers(self) -> tuple[_Built, np.ndarray]:
        if self._ready is None:
            linear = self.matrix().tocsc()
            linear.sort_indices()
            self._ready = _SHELF.built(linear, self._families), numbers_of(linear, self._families)
        return self._ready

    def solve(self, start: np.ndarray, bounds: np.ndarray, row_bounds: np.ndarray, warm: bool, budget: Budget) -> Point:
        return self._run("warm" if warm else "cold", start, bounds, row_bounds, budget)

    def solve_near(
        self, neighbour: Neighbour, bounds: np.ndarray, row_bounds: np.ndarray, budget: Budget
    ) -> Point | None:
        """From the optimum of a program with the same variables and rows. None if that start does not serve."""
        if (len(neighbour.x), 1 + len(neighbour.row_duals)) != (self.variables, self.rows):
            return None
        built, numbers = self._with_numbers()
        bounds = _without_slivers(bounds)
        row_bounds = _without_slivers(row_bounds)
        all_bounds = np.hstack([bounds, row_bounds[:, 1:]])
        if (all_bounds[0] > all_bounds[1]).any():
            return None
        with np.errstate(all="ignore"):
            found = optimum_near(built.derivatives, built.newton_matrix, numbers, neighbour, all_bounds, budget)
        if found is None:
            return None
        objective = built.derivatives.slopes(found.x, numbers).objective
        row_duals = np.concatenate([[0.0], found.row_duals, [0.0]])
        return Point(True, found.x, objective, row_duals, found.variable_duals, bounds, row_bounds)

    def centre(self, start: np.ndarray, bounds: np.ndarray, budget: Budget) -> Point:
        """Of a program with no objective: the point at which the product of the distances to its limits is greatest."""
        return self._run("centre", start, bounds, self.row_bounds(), budget)

    def _run(self, manner: str, start: np.ndarray, bounds: np.ndarray, row_bounds: np.ndarray, budget: Budget) -> Point:
        built, numbers = self._with_numbers()
        solver = built.solver(manner)
        built.watch.budget = budget
        bounds = _without_slivers(bounds)
        row_bounds = _without_slivers(row_bounds)
        lower, upper = _with_a_degree_of_freedom(bounds, row_bounds[:, 1:])
        found = solver(x0=start, p=numbers.tolist(), lbx=bounds[0], ubx=bounds[1], lbg=lower, ubg=upper)
        built.watch.budget = Budget()  # the shelf must not keep a study's listener alive
        x, duals, variable_duals = (found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
        solved = solver.stats()["return_status"] in _SOLVED
        x = np.clip(np.where(np.isfinite(x), x, start), *bounds)
        return Point(
            solved, x, float(found["f"]), np.concatenate([[0.0], duals, [0.0]]), variable_duals, bounds, row_bounds
        )

    def linearised(self, x: np.ndarray) -> tuple[np.ndarray, sparse.csr_matrix]:
        """The value of every row at a solved point, the objective first, and their derivatives."""
        built, numbers = self._with_numbers()
        slopes = built.derivatives.slopes(x, numbers)
        derivatives = sparse.vstack([sparse.csr_matrix(slopes.gradient), slopes.jacobian.tocsr()], format="csr")
        return np.append(slopes.objective, slopes.rows), derivatives

    def hessian(self, point: Point) -> sparse.csr_matrix:
        """Of the Lagrangian at a solved point."""
        built, numbers = self._with_numbers()
        curvatures = built.derivatives.curvatures(point.x, numbers, point.row_duals[1:-1])
        upper = sparse.coo_matrix((curvatures, built.derivatives.hessian_places), (self.variables, self.variables))
        return (upper + sparse.triu(upper, 1).T).tocsr()
