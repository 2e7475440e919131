"""A lower bound on a program with second-order and semidefinite cones, by Clarabel.

The bound is not the solver's objective. It is worked out from the solver's multipliers by weak duality, so it holds
even if the solver stopped early.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from netdispatch.model.budget import Budget
from netdispatch.solvers.program import OBJECTIVE, Program

_SETTINGS: dict[str, Any] = {"verbose": False, "max_threads": 1, "direct_solve_method": "qdldl"}
_WITH_MATRICES: dict[str, Any] = {"chordal_decomposition_enable": False, "max_iter": 80, "direct_solve_method": "faer"}
# Clarabel often stalls on these problems, on some with its scaling and on others without. Each try gives a valid
# bound, and the next is made while that lies further than NEAR_ENOUGH under the solver's own objective.
_ATTEMPTS: tuple[dict[str, Any], ...] = ({}, {"equilibrate_enable": False}, {"max_step_fraction": 0.9})
# Refining each step takes a third of the time with matrices, and gains little. So a large program's first try does
# without. On a small one that saves nothing worth having, and Clarabel then sometimes breaks down.
_UNREFINED: dict[str, Any] = {"iterative_refinement_enable": False}
MOST_ROWS_ALWAYS_REFINED = 2_500
_ROUGHLY: dict[str, Any] = {"tol_gap_abs": 1e-4, "tol_gap_rel": 1e-4, "tol_feas": 1e-7}
NEAR_ENOUGH = 5e-4
MOST_RESIDUAL = 1e-4  # of the rows, at a point that counts as keeping them
SHARE_OF_GAP_WORTH_A_TRY = 0.2


class Proved(NamedTuple):
    bound: float  # infinite if the program is proved to have no solution
    x: np.ndarray  # where the solver stopped, which proves nothing


class _NoSolution(NamedTuple):
    """What stands for Clarabel's solution if it broke down. Multipliers of zero prove little, but nothing false."""

    x: np.ndarray
    z: np.ndarray
    obj_val: float = np.inf
    r_prim: float = np.inf


def _triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Clarabel's order of a symmetric matrix's entries, and the factors that keep inner products."""
    j, i = np.tril_indices(size)
    return i, j, np.where(i == j, 1.0, np.sqrt(2))


def _without_negative_eigenvalues(size: int, packed: np.ndarray) -> np.ndarray:
    """They are raised to a little above zero, so that rounding cannot take them under it again."""
    (i, j, scale) = _triangle(size)
    matrices = np.zeros((len(packed), size, size))
    matrices[:, i, j] = matrices[:, j, i] = packed / scale
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(values, 1e-14 * size * np.abs(values).max(axis=1, keepdims=True))
    return ((vectors * values[:, None]) @ vectors.transpose(0, 2, 1))[:, i, j] * scale


class ConeProgram(Program):
    """Minimises the objective row + ½·curvature·x² + constant, with some rows in cones. Every variable is bounded."""

    def __init__(self) -> None:
        super().__init__()
        self.constant = 0.0
        self._cones: list[np.ndarray] = []
        self._matrices: list[tuple[int, np.ndarray]] = []  # their size, and one row of rows for each
        self._curvatures: list[tuple[np.ndarray, np.ndarray]] = []

    def cone(self, offsets: np.ndarray) -> np.ndarray:
        """Rows whose terms plus offsets, along the last axis, have a first entry of at least the others' length."""
        rows = self.row(offsets, offsets)
        self._cones.append(rows.reshape(-1, rows.shape[-1]))
        return rows

    def over_square(self, upper: np.ndarray, variables: np.ndarray, coefficients: Any, scale: Any = 1.0) -> None:
        """scale × upper ≥ (Σ coefficients × variables)², or its squared size if the coefficients are complex."""
        cone = self.cone(np.broadcast_to([0.5, -0.5, 0.0, 0.0], (*upper.shape, 4)))
        self.add(cone[..., :2], upper[..., None], np.asarray(scale)[..., None] / 2)
        self.add(cone[..., 2:3], variables, np.real(coefficients))
        self.add(cone[..., 3:], variables, np.imag(coefficients))

    def add_semidefinite(self, variables: np.ndarray, coefficients: np.ndarray) -> None:
        """Symmetric matrices of these terms, (copies, size, size), have no negative eigenvalue."""
        size = variables.shape[-1]
        i, j, scale = _triangle(size)
        rows = self.row(0.0, 0.0, shape=(len(variables), len(i)))
        self.add(rows, variables[:, i, j], scale * np.broadcast_to(coefficients, variables.shape)[:, i, j])
        self._matrices.append((size, rows))

    def add_curvature(self, variables: np.ndarray, curvature: np.ndarray) -> None:
        self._curvatures.append((variables, curvature))

    def objective(self) -> tuple[np.ndarray, np.ndarray]:
        """Each variable's cost and curvature."""
        curvature = np.zeros(self.variables)
        for variables, values in self._curvatures:
            curvature[variables] += values
        return self.matrix()[OBJECTIVE].toarray()[0], curvature

    def add_terms(self, rows: np.ndarray, terms: sparse.csr_matrix) -> None:
        """One row of the matrix to each of these rows."""
        entries = terms.tocoo()
        self.add(rows[entries.row], entries.col, entries.data)

    def cap_objective(self, most: float) -> None:
        """Keep only the points that cost no more. Each square gets a variable, so that the row is linear."""
        cost, curvature = self.objective()
        curved = np.flatnonzero(curvature)
        squares = self.variable(0.0, (self.variable_bounds()[:, curved] ** 2).max(axis=0))
        if len(curved):
            self.over_square(squares, curved[:, None], 1.0)
        row = self.row(-np.inf, most - self.constant)
        self.add(row, np.arange(len(cost)), cost)
        self.add(row, squares, curvature[curved] / 2)

    def standard_form(self) -> "StandardForm":
        matrix = self.matrix()
        low, high = self.row_bounds()
        conic = np.concatenate([rows.ravel() for rows in (*self._cones, *(rows for _, rows in self._matrices))])
        plain = ~np.isin(np.arange(self.rows), conic)
        equal = np.flatnonzero(plain & (low == high))
        under = np.flatnonzero(plain & (low != high) & (high < np.inf))
        over = np.flatnonzero(plain & (low != high) & (low > -np.inf))
        return StandardForm(
            a=sparse.vstack([matrix[equal], matrix[under], -matrix[over], -matrix[conic]], format="csr"),
            b=np.concatenate([high[equal], high[under], -low[over], low[conic]]),
            box=self.variable_bounds(),
            equalities=len(equal),
            inequalities=len(under) + len(over),
            cones=[rows.shape for rows in self._cones],
            matrices=[(size, len(rows)) for size, rows in self._matrices],
        )

    def solve(self, budget: Budget, known_cost: float = -np.inf, may_retry: bool = True) -> Proved:
        """With the cost of a known solution, no further try is made for a small share of the gap to that."""
        form = self.standard_form()
        best = Proved(-np.inf, form.box.mean(axis=0))
        if form.has_empty_box:
            return best._replace(bound=np.inf)
        cost, curvature = self.objective()
        a, b, kinds = form.with_box
        attempts = (_UNREFINED, *_ATTEMPTS) if form.is_slow_to_refine else _ATTEMPTS
        for attempt in attempts if may_retry else attempts[:1]:
            solution = _run(curvature, cost, a, b, kinds, form.settings | attempt, budget)
            bound = form.weak_duality(np.array(solution.z), cost, curvature) + self.constant
            if bound > best.bound:
                best = Proved(bound, np.array(solution.x))
            unproved = solution.obj_val + self.constant - best.bound
            near = unproved < NEAR_ENOUGH * abs(solution.obj_val + self.constant)
            gap = known_cost - best.bound
            gains_little = np.isfinite(gap) and 0 <= unproved < SHARE_OF_GAP_WORTH_A_TRY * gap
            if gains_little or (near and solution.r_prim < MOST_RESIDUAL) or best.bound == np.inf or budget.spent:
                break
        return best


def _run(
    curvature: np.ndarray, cost: np.ndarray, a: Any, b: np.ndarray, kinds: list, options: dict[str, Any], budget: Budget
) -> Any:
    settings = clarabel.DefaultSettings()
    for name, value in options.items():
        setattr(settings, name, value)
    solver = clarabel.DefaultSolver(sparse.diags(curvature, format="csc"), cost, a, b, kinds, settings)
    solver.set_termination_callback(lambda _: budget.spent)
    try:
        return solver.solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, when a matrix of an iterate has no eigenvalues
            raise
        return _NoSolution(np.full(len(cost), np.nan), np.zeros(len(b)))


@dataclass(frozen=True, eq=False)
class StandardForm:
    """b − a·x is zero in the first rows, then not negative, then in second-order cones, then in semidefinite ones."""

    a: sparse.csr_matrix
    b: np.ndarray
    box: np.ndarray  # (2, variables)
    equalities: int
    inequalities: int
    cones: list[tuple[int, ...]]  # for each group of cones: how many, and their rows
    matrices: list[tuple[int, int]]  # for each group of matrices: their size, and how many

    @property
    def has_empty_box(self) -> bool:
        return bool((self.box[0] > self.box[1] + 1e-4).any())

    @property
    def settings(self) -> dict[str, Any]:
        return _SETTINGS | (_WITH_MATRICES if self.matrices else {})

    @property
    def is_slow_to_refine(self) -> bool:
        return bool(self.matrices) and len(self.b) > MOST_ROWS_ALWAYS_REFINED

    @property
    def _rough_settings(self) -> dict[str, Any]:
        return self.settings | _ROUGHLY | (_UNREFINED if self.is_slow_to_refine else {})

    @cached_property
    def with_box(self) -> tuple[sparse.csc_matrix, np.ndarray, list]:
        """Clarabel's a, b and cones, in which the variables' bounds are the last rows."""
        low, high = self.box
        fixed = low == high
        eye = sparse.identity(len(low), format="csr")
        kinds = [clarabel.ZeroConeT(self.equalities), clarabel.NonnegativeConeT(self.inequalities)]
        kinds += [clarabel.SecondOrderConeT(rows) for count, rows in self.cones for _ in range(count)]
        kinds += [clarabel.PSDTriangleConeT(size) for size, count in self.matrices for _ in range(count)]
        kinds += [clarabel.ZeroConeT(int(fixed.sum())), clarabel.NonnegativeConeT(2 * int((~fixed).sum()))]
        a = sparse.vstack([self.a, eye[fixed], eye[~fixed], -eye[~fixed]], format="csc")
        return a, np.concatenate([self.b, low[fixed], high[~fixed], -low[~fixed]]), kinds

    def _into_dual_cone(self, multipliers: np.ndarray) -> np.ndarray:
        """Rounding may have left them just outside."""
        z = np.nan_to_num(multipliers[: len(self.b)], posinf=0.0, neginf=0.0)
        at = self.equalities + self.inequalities
        z[self.equalities : at] = np.maximum(z[self.equalities : at], 0.0)
        for count, rows in self.cones:
            part = z[at : at + count * rows].reshape(count, rows)
            part[:, 0] = np.maximum(part[:, 0], np.linalg.norm(part[:, 1:], axis=1))
            at += part.size
        for size, count in self.matrices:
            part = z[at : at + count * size * (size + 1) // 2].reshape(count, -1)
            part[:] = _without_negative_eigenvalues(size, part)
            at += part.size
        return z

    def weak_duality(self, multipliers: np.ndarray, cost: np.ndarray, curvature: np.ndarray) -> float:
        """What any multipliers prove about an objective: a lower bound, or infinity."""
        z = self._into_dual_cone(multipliers)

        def least(slope: np.ndarray, bend: np.ndarray) -> float:
            """The Lagrangian's minimum over the variables' box, less a margin for rounding."""
            x = np.clip(np.divide(-slope, bend, out=np.where(slope > 0, *self.box), where=bend > 0), *self.box)
            margin = 1e-13 * np.abs(z) @ (abs(self.a) @ np.abs(x) + np.abs(self.b))
            return float(slope @ x + bend @ x**2 / 2 - self.b @ z - margin)

        of_rows = self.a.T @ z
        has_no_point = least(of_rows, np.zeros(len(cost))) > 1e-7 * np.abs(z).max(initial=0.0)
        return np.inf if has_no_point else least(cost + of_rows, curvature)

    def _for_every_variable(self, terms: np.ndarray) -> np.ndarray:
        return np.pad(terms, (0, self.a.shape[1] - len(terms)))

    def rough_minimiser(self, terms: np.ndarray, budget: Budget) -> np.ndarray | None:
        """Of terms·x. It proves nothing. None if the solver found no point that keeps the rows."""
        cost = self._for_every_variable(terms)
        solution = _run(np.zeros(len(cost)), cost, *self.with_box, self._rough_settings, budget)
        has_a_point = np.isfinite(solution.obj_val) and solution.r_prim < MOST_RESIDUAL  # else x may be a certificate
        return np.array(solution.x) if has_a_point else None

    def least_ratio(self, terms: np.ndarray, divisor: int, budget: Budget) -> float:
        """A lower bound on terms·x / x[divisor]. That variable's own lower bound must be above zero.

        The solver works in x/x[divisor] and 1/x[divisor], in which the ratio is linear (Charnes and Cooper). It only
        proposes a ratio r and multipliers. They prove a bound on terms·x − r·x[divisor], which corrects r.
        """
        a, b, kinds = self.with_box
        cost = self._for_every_variable(terms)
        count = len(cost)
        is_one = sparse.csc_matrix(([1.0], ([0], [divisor])), (1, count + 1))
        scaled_a = sparse.vstack([sparse.hstack([a, -b[:, None]]), is_one], format="csc")
        scaled_b = np.append(np.zeros(len(b)), 1.0)
        kinds = [*kinds, clarabel.ZeroConeT(1)]
        options = self._rough_settings
        z = np.array(_run(np.zeros(count + 1), np.append(cost, 0.0), scaled_a, scaled_b, kinds, options, budget).z)
        ratio = -np.nan_to_num(z[-1], posinf=0.0, neginf=0.0)
        cost[divisor] -= ratio
        corrections = self.weak_duality(z, cost, np.zeros(count)) / self.box[:, divisor]
        return float(ratio + corrections.min() - 1e-13 * abs(ratio))
