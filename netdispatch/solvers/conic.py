"""A lower bound on a program with second-order and semidefinite cones, by Clarabel.

The bound is not the solver's objective. It is worked out from the solver's multipliers by weak duality, so it holds
even if the solver stopped early.
"""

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
NEAR_ENOUGH = 5e-4
SHARE_OF_GAP_WORTH_A_TRY = 0.2


class _StandardForm(NamedTuple):
    """b − a·x is zero in the first rows, then not negative, then in second-order cones, then in semidefinite ones."""

    a: sparse.csr_matrix
    b: np.ndarray
    equalities: int
    inequalities: int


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

    def _standard_form(self, matrix: sparse.csr_matrix) -> _StandardForm:
        low, high = self.row_bounds()
        conic = np.concatenate([rows.ravel() for rows in (*self._cones, *(rows for _, rows in self._matrices))])
        plain = ~np.isin(np.arange(self.rows), conic)
        equal = np.flatnonzero(plain & (low == high))
        under = np.flatnonzero(plain & (low != high) & (high < np.inf))
        over = np.flatnonzero(plain & (low != high) & (low > -np.inf))
        a = sparse.vstack([matrix[equal], matrix[under], -matrix[over], -matrix[conic]], format="csr")
        b = np.concatenate([high[equal], high[under], -low[over], low[conic]])
        return _StandardForm(a, b, len(equal), len(under) + len(over))

    def _into_dual_cone(self, form: _StandardForm, multipliers: np.ndarray) -> np.ndarray:
        """Rounding may have left them just outside."""
        z = np.nan_to_num(multipliers[: len(form.b)])
        at = form.equalities + form.inequalities
        z[form.equalities : at] = np.maximum(z[form.equalities : at], 0.0)
        for rows in self._cones:
            part = z[at : at + rows.size].reshape(rows.shape)
            part[:, 0] = np.maximum(part[:, 0], np.linalg.norm(part[:, 1:], axis=1))
            at += rows.size
        for size, rows in self._matrices:
            z[at : at + rows.size] = _without_negative_eigenvalues(
                size, z[at : at + rows.size].reshape(rows.shape)
            ).ravel()
            at += rows.size
        return z

    def dual_bound(self, budget: Budget, known_cost: float = -np.inf) -> float:
        """Infinite if the program is proved to have no solution.

        With the cost of a known solution, no further try is made for a small share of the gap to that.
        """
        matrix = self.matrix()
        box = self.variable_bounds()
        if (box[0] > box[1] + 1e-4).any():
            return np.inf
        form = self._standard_form(matrix)
        cost = matrix[OBJECTIVE].toarray()[0]
        curvature = np.zeros(self.variables)
        for variables, values in self._curvatures:
            curvature[variables] += values
        eye = sparse.identity(self.variables, format="csr")
        fixed = box[0] == box[1]
        kinds = [clarabel.ZeroConeT(form.equalities), clarabel.NonnegativeConeT(form.inequalities)]
        kinds += [clarabel.SecondOrderConeT(rows.shape[1]) for rows in self._cones for _ in rows]
        kinds += [clarabel.PSDTriangleConeT(size) for size, rows in self._matrices for _ in rows]
        kinds += [clarabel.ZeroConeT(int(fixed.sum())), clarabel.NonnegativeConeT(2 * int((~fixed).sum()))]
        a_with_box = sparse.vstack([form.a, eye[fixed], eye[~fixed], -eye[~fixed]], format="csc")
        b_with_box = np.concatenate([form.b, box[0, fixed], box[1, ~fixed], -box[0, ~fixed]])
        best = -np.inf
        for attempt in _ATTEMPTS:
            settings = clarabel.DefaultSettings()
            for name, value in (_SETTINGS | (_WITH_MATRICES if self._matrices else {}) | attempt).items():
                setattr(settings, name, value)
            solver = clarabel.DefaultSolver(
                sparse.diags(curvature, format="csc"), cost, a_with_box, b_with_box, kinds, settings
            )
            solver.set_termination_callback(lambda _: budget.spent)
            solution = solver.solve()
            z = self._into_dual_cone(form, np.array(solution.z))
            best = max(best, _weak_duality(form.a, form.b, z, box, cost, curvature))
            near = solution.obj_val - best < NEAR_ENOUGH * abs(solution.obj_val + self.constant)
            gap = known_cost - self.constant - best
            gains_little = np.isfinite(gap) and 0 <= solution.obj_val - best < SHARE_OF_GAP_WORTH_A_TRY * gap
            if gains_little or (near and solution.r_prim < 1e-4) or best == np.inf or budget.spent:
                break
        return best + self.constant


def _weak_duality(
    a: Any, b: np.ndarray, z: np.ndarray, box: np.ndarray, cost: np.ndarray, curvature: np.ndarray
) -> float:
    """What multipliers `z` in the dual cone prove about the objective: a lower bound, or infinity."""

    def least(slope: np.ndarray, bend: np.ndarray) -> float:
        """The Lagrangian's minimum over the variables' box, less a margin for rounding."""
        x = np.clip(np.divide(-slope, bend, out=np.where(slope > 0, *box), where=bend > 0), *box)
        return float(slope @ x + bend @ x**2 / 2 - b @ z - 1e-13 * np.abs(z) @ (abs(a) @ np.abs(x) + np.abs(b)))

    if least(a.T @ z, np.zeros(len(cost))) > 1e-7 * np.abs(z).max(initial=0.0):  # no point of the box keeps the rows
        return np.inf
    return least(cost + a.T @ z, curvature)
