"""A nonlinear program for IPOPT, made of many copies of a few small formulas.

Each formula is differentiated once, symbolically, and then mapped over its copies. Building therefore takes a
few array operations however large the network is, and no sparsity pattern has to be detected.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from netdispatch.model.budget import Budget
from netdispatch.solvers.program import NO_ROW, OBJECTIVE, Program

Formula = Callable[[list[Any], list[Any]], Sequence[Any]]  # variables and data to one term for each row

THINNEST = 1e-10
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


@dataclass(frozen=True)
class Point:
    solved: bool
    x: np.ndarray
    objective: float
    row_duals: np.ndarray  # the objective falls by this for each unit that a row's bound rises
    variable_duals: np.ndarray
    bounds: np.ndarray  # under which it was solved
    row_bounds: np.ndarray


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


def _constant(matrix: Any) -> Any:
    matrix = sparse.csc_matrix(matrix)
    matrix.sort_indices()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.DM(pattern, matrix.data.tolist())


def _gather(values: Any, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Any:
    """A sparse matrix that sums each of `values` into its row and column. Those with a negative row are dropped."""
    used = np.flatnonzero(rows >= 0)
    places, slot = np.unique(columns[used] * shape[0] + rows[used], return_inverse=True)
    summing = sparse.csc_matrix((np.ones(len(used)), (slot, used)), (len(places), len(rows)))
    starts = np.searchsorted(places, np.arange(shape[1] + 1) * shape[0])
    pattern = ca.Sparsity(*shape, starts.tolist(), (places % max(shape[0], 1)).tolist())
    return ca.MX(pattern, ca.densify(ca.mtimes(_constant(summing), values))) if len(places) else ca.MX(pattern)


def _without_slivers(bounds: np.ndarray) -> np.ndarray:
    """Bounds that differ only by rounding become one value: IPOPT crashes on an interval with no interior."""
    with np.errstate(invalid="ignore"):
        sliver = np.abs(bounds[1] - bounds[0]) < THINNEST * (1 + np.abs(bounds).min(axis=0))
    return np.where(sliver, bounds[0], bounds)


class NonlinearProgram(Program):
    def __init__(self) -> None:
        super().__init__()
        self._families: list[tuple[Formula, np.ndarray, np.ndarray, np.ndarray]] = []
        self._solvers: dict[bool, Any] = {}
        self._watch = _Watch()

    def add_formula(self, formula: Formula, rows: Sequence[Any], variables: Sequence[Any], data: Sequence[Any]) -> None:
        """Add the formula's terms to `rows`, once for each element of the arrays, which broadcast together."""
        flat = np.array([part.ravel() for part in np.broadcast_arrays(*rows, *variables, *data)], dtype=float)
        to, of, given = np.split(
            flat[:, (flat[: len(rows)] != NO_ROW).any(axis=0)], np.cumsum([len(rows), len(variables)])
        )
        if to.size:
            self._families.append((formula, to.astype(int), of.astype(int), given))

    def _functions(self) -> tuple[dict[str, Any], dict[str, Any]]:
        x, weights = ca.MX.sym("x", self.variables), ca.MX.sym("weights", self.rows - 1)
        objective_weight, nothing = ca.MX.sym("objective_weight"), ca.MX.sym("parameters", 0)
        row_weights = ca.vertcat(objective_weight, weights, 0)
        linear = self.matrix().tocoo()
        terms: list[list[Any]] = [[(ca.mtimes(_constant(linear), x), np.arange(self.rows), np.zeros(self.rows, int))]]
        terms += [[(ca.DM(linear.data.tolist()), linear.row, linear.col)], [(ca.DM(0, 1), *np.zeros((2, 0), int))]]
        for formula, rows, variables, data in self._families:
            v, d, w = (ca.SX.sym(name, len(part)) for name, part in (("v", variables), ("d", data), ("w", rows)))
            value = ca.vertcat(*formula(ca.vertsplit(v), ca.vertsplit(d)))
            copies = rows.shape[1]
            arguments = [
                ca.reshape(x[variables.T.ravel().tolist()], len(variables), copies),
                ca.reshape(ca.DM(data.T.ravel().tolist()), len(data), copies),
                ca.reshape(row_weights[(rows.T.ravel() % (self.rows + 1)).tolist()], len(rows), copies),
            ]
            for order, part in enumerate((value, ca.jacobian(value, v), ca.triu(ca.hessian(ca.dot(w, value), v)[0]))):
                i, j = (np.array(index, dtype=int) for index in part.sparsity().get_triplet())
                if not len(i):
                    continue
                inputs = 3 if order == 2 else 2
                one = ca.Function("one", [v, d, w][:inputs], [ca.cse(ca.vertcat(*part.nonzeros()))])
                values = ca.vec(one.map(copies)(*arguments[:inputs]))
                first, second = (
                    (rows[i], variables[j] * order) if order < 2 else np.sort([variables[i], variables[j]], axis=0)
                )
                if order == 2:  # a cross term between a variable and itself lands on the diagonal twice
                    values *= ca.DM((1.0 + ((first == second) & (i != j)[:, None])).T.ravel().tolist())
                terms[order].append((values, first.T.ravel(), second.T.ravel()))
        value, slope, curve = (
            [ca.vertcat(*v), np.concatenate(r), np.concatenate(c)] for v, r, c in (zip(*t) for t in terms)
        )
        all_rows = ca.densify(_gather(value[0], value[1], value[2], (self.rows, 1)))
        f, g = all_rows[OBJECTIVE], all_rows[1:, 0]
        gradient = _gather(slope[0], np.where(slope[1] == OBJECTIVE, slope[2], -1), 0 * slope[2], (self.variables, 1))
        jacobian = _gather(slope[0], slope[1] - 1, slope[2], (self.rows - 1, self.variables))
        hessian = _gather(curve[0], curve[1], curve[2], (self.variables, self.variables))
        return {"x": x, "f": f, "g": g}, {
            "grad_f": ca.Function("grad_f", [x, nothing], [f, ca.densify(gradient)]),
            "jac_g": ca.Function("jac_g", [x, nothing], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [x, nothing, objective_weight, weights], [hessian]),
        }

    def _solver(self, warm: bool) -> Any:
        if not self._solvers:
            self._problem, self._derivatives = self._functions()
        if warm not in self._solvers:
            # A warm start keeps close to its point, which on a non-convex cost is the basin that was chosen.
            near = {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5, "bound_mult_init_method": "mu-based"}
            options = {"ipopt": _IPOPT | (near if warm else {}), "iteration_callback": self._watch, **self._derivatives}
            quiet = {"print_time": False, "show_eval_warnings": False, "no_nlp_grad": True, "calc_lam_p": False}
            self._solvers[warm] = ca.nlpsol(
                "dispatch", "ipopt", self._problem, options | quiet | {"inputs_check": False}
            )
        return self._solvers[warm]

    def solve(self, start: np.ndarray, bounds: np.ndarray, row_bounds: np.ndarray, warm: bool, budget: Budget) -> Point:
        solver, self._watch.budget = self._solver(warm), budget
        bounds, row_bounds = _without_slivers(bounds), _without_slivers(row_bounds)
        found = solver(x0=start, lbx=bounds[0], ubx=bounds[1], lbg=row_bounds[0, 1:], ubg=row_bounds[1, 1:])
        x, duals, variable_duals = (found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
        solved = solver.stats()["return_status"] in _SOLVED
        x = np.clip(np.where(np.isfinite(x), x, start), *bounds)
        return Point(
            solved, x, float(found["f"]), np.concatenate([[0.0], duals, [0.0]]), variable_duals, bounds, row_bounds
        )

    def linearised(self, x: np.ndarray) -> tuple[np.ndarray, sparse.csr_matrix]:
        """The value of every row at a solved point, the objective first, and their derivatives."""
        objective, gradient = self._derivatives["grad_f"](x, [])
        values, jacobian = self._derivatives["jac_g"](x, [])
        derivatives = sparse.vstack([sparse.csr_matrix(gradient.full().T), jacobian.tocsc()], format="csr")
        return np.append(float(objective), values.full()), derivatives
