"""A program's optimum from that of a neighbouring program, by a few primal-dual Newton steps.

This is Mehrotra's predictor-corrector method. Each row g(x) has a slack s, and the conditions of optimality are

    ∇f + Jᵀ·y + (upper − lower multipliers of x) = 0        g(x) = s
            −y + (upper − lower multipliers of s) = 0        each bound's room × its multiplier = μ, which goes to 0

It has none of IPOPT's safeguards, which a near start seldom needs: no line search, no pivoting and no restoration.
So one ordering of the matrix serves every step of every program with the same structure. Where a safeguard would be
needed it gives up, and the caller starts IPOPT afresh.
"""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from typing import NamedTuple

import casadi as ca
import numpy as np

from netdispatch.model.budget import Budget
from netdispatch.solvers.derivatives import Derivatives, OnArrays, Slopes
from netdispatch.solvers.program import Neighbour

MOST_STEPS = 40
TOLERANCE = 1e-8  # on the Lagrangian's gradient, as IPOPT's is, and so are the next two
ROW_TOLERANCE = 1e-9
LAST_BARRIER = 1e-9
# The further the neighbour is from an optimum, the further from the bounds the steps begin.
FIRST_BARRIERS = (1e-4, 1e-1)  # the least and the most
BARRIER_FOR_AN_ERROR = 0.02
ROOM_FOR_A_BARRIER = 0.4  # times its root
SHARE_TO_THE_BOUND = 0.995
LEAST_STEP = 1e-4
# These keep the pivots from zero. They slow the steps a little, but do not move their end.
LEAST_CURVATURE = 1e-6
SOFTNESS = 1e-10  # of a row, for each unit of its slopes' length
INWARD = np.array([[1.0], [-1.0]])  # from the lower bound, and from the upper


_SILENCING = threading.Lock()


@contextmanager
def _without_warnings() -> Iterator[None]:
    """CasADi prints one for a pivot of zero. The step is then not a number, which is all that we need to know."""
    with _SILENCING, redirect_stderr(io.StringIO()):
        yield


class NewtonMatrix:
    """[H Jᵀ; J 0] plus a diagonal, over the variables and then the rows, and its factors L·D·Lᵀ."""

    def __init__(self, derivatives: Derivatives) -> None:
        rows, variables = derivatives.shape
        size = variables + rows
        hessian_rows, hessian_columns = derivatives.hessian_places
        jacobian_rows, jacobian_columns = derivatives.jacobian_places
        self._first = np.concatenate([hessian_rows, jacobian_columns])
        self._second = np.concatenate([hessian_columns, variables + jacobian_rows])
        self._mirrored = np.flatnonzero(self._first != self._second)
        diagonal = np.arange(size)
        all_rows = np.concatenate([self._first, self._second[self._mirrored], diagonal])
        all_columns = np.concatenate([self._second, self._first[self._mirrored], diagonal])
        places, self._slot = np.unique(all_columns * size + all_rows, return_inverse=True)
        starts = np.searchsorted(places, np.arange(size + 1) * size)
        self._pattern = ca.Sparsity(size, size, starts.tolist(), (places % size).tolist())
        self._factors = ca.Linsol("newton", "ldl", self._pattern)
        matrix = ca.MX.sym("matrix", self._pattern)
        right_side = ca.MX.sym("right_side", size)
        self._solve = OnArrays(ca.Function("solve", [matrix, right_side], [self._factors.solve(matrix, right_side)]))
        self._values: np.ndarray = np.zeros(len(places))

    def fill(self, entries: np.ndarray, diagonal: np.ndarray, takes_part: np.ndarray) -> None:
        """`entries` are H's and then J's."""
        entries = entries * (takes_part[self._first] & takes_part[self._second])
        self._values = np.bincount(self._slot, np.concatenate([entries, entries[self._mirrored], diagonal]))

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        with _without_warnings():
            return self._solve(self._values, right_side)[0]

    def negative_eigenvalues(self) -> int:
        matrix = ca.DM(self._pattern, ca.DM(self._values.tolist()))
        with _without_warnings():
            self._factors.nfact(matrix)
        return self._factors.neig(matrix)


class _Step(NamedTuple):
    values: np.ndarray
    row_duals: np.ndarray
    bound_duals: np.ndarray


def _longest_share(positive: np.ndarray, change: np.ndarray) -> float:
    """Of a change, after which nothing is negative."""
    return 1 / max(float(np.max(-change / positive, initial=0.0)), 1e-12)


class _Iterate:
    """`values` are the variables and then the rows' slacks. Arrays for their bounds are (2, values)."""

    def __init__(self, neighbour: Neighbour, slopes: Slopes, bounds: np.ndarray) -> None:
        variables = len(neighbour.x)
        values = np.concatenate([neighbour.x, slopes.rows])
        duals = np.concatenate([neighbour.variable_duals, neighbour.row_duals])
        self._variables = variables
        self._is_fixed = bounds[0] == bounds[1]
        self._is_bound = np.isfinite(bounds) & ~self._is_fixed
        self._bounds = bounds
        is_variable = np.arange(len(values)) < variables
        self.takes_part = np.where(is_variable, ~self._is_fixed, self._is_fixed | self._is_bound.any(axis=0))
        self.row_duals = (duals * self.takes_part)[variables:]
        breach = np.abs(values - np.clip(values, *bounds)).max()
        slope_error = np.abs((self.pulls(slopes) + duals) * self.takes_part).max() / max(
            np.abs(slopes.gradient).max(), 1.0
        )
        barrier = np.clip(BARRIER_FOR_AN_ERROR * max(breach, slope_error), *FIRST_BARRIERS)
        first_room = ROOM_FOR_A_BARRIER * np.sqrt(barrier) * np.minimum(bounds[1] - bounds[0], 1.0)
        self.values = np.clip(values, *(bounds + INWARD * first_room))
        self._room = self._room_to_bounds()
        self._bound_duals = np.maximum(-INWARD * duals, barrier / self._room) * self._is_bound

    def _room_to_bounds(self) -> np.ndarray:
        return np.where(self._is_bound, INWARD * (self.values - self._bounds), 1.0)

    @property
    def x(self) -> np.ndarray:
        return self.values[: self._variables]

    def pulls(self, slopes: Slopes) -> np.ndarray:
        """The Lagrangian's slope by each value, without the bounds' part."""
        return np.concatenate([slopes.gradient + slopes.jacobian.T @ self.row_duals, -self.row_duals])

    def duals(self, pulls: np.ndarray) -> np.ndarray:
        return np.where(self._is_fixed, -pulls, self._bound_duals[1] - self._bound_duals[0])

    def shortfall(self, slopes: Slopes) -> np.ndarray:
        return (self.values[self._variables :] - slopes.rows) * self.takes_part[self._variables :]

    def is_optimal(self, pulls: np.ndarray, shortfall: np.ndarray) -> bool:
        return bool(
            np.max(self._room * self._bound_duals) <= 3 * LAST_BARRIER
            and np.abs(shortfall).max(initial=0.0) <= ROW_TOLERANCE
            and np.abs(pulls + self.duals(pulls)).max() <= TOLERANCE
        )

    @property
    def _stiffness(self) -> np.ndarray:
        """How fast each value's multiplier grows as it moves towards its bounds."""
        return (self._bound_duals / self._room).sum(axis=0)

    @property
    def _give(self) -> np.ndarray:
        """How far each row's slack moves for one more of its multiplier. That of an equality does not."""
        stiffness = self._stiffness[self._variables :]
        return np.divide(1.0, stiffness, out=np.zeros(len(stiffness)), where=stiffness > 0)

    def diagonal(self, slopes: Slopes) -> np.ndarray:
        of_variables = self._stiffness[: self._variables]
        jacobian = slopes.jacobian
        lengths = np.sqrt(np.bincount(jacobian.indices, jacobian.data**2, jacobian.shape[0]))
        return np.concatenate([of_variables + LEAST_CURVATURE, -self._give - SOFTNESS * np.maximum(lengths, 1.0)])

    def _step(self, matrix: NewtonMatrix, pulls: np.ndarray, shortfall: np.ndarray, products: np.ndarray) -> _Step:
        """Towards these products of each bound's room and multiplier."""
        wanted = products / self._room * self._is_bound
        on_variables, on_slacks = np.split(pulls + wanted[1] - wanted[0], [self._variables])
        give = self._give
        right_side = np.concatenate([-on_variables, shortfall - give * on_slacks])
        dx, dy = np.split(matrix.solve(right_side * self.takes_part), [self._variables])
        change = np.concatenate([dx, give * (dy - on_slacks)])
        return _Step(change, dy, wanted - self._bound_duals * (1 + INWARD * change / self._room))

    def _longest_shares(self, step: _Step) -> tuple[float, float]:
        """Of the values' step, and of the multipliers'."""
        of_values = _longest_share(self._room, INWARD * step.values * self._is_bound)
        return of_values, _longest_share(self._bound_duals + ~self._is_bound, step.bound_duals)

    def advance(self, matrix: NewtonMatrix, pulls: np.ndarray, shortfall: np.ndarray) -> float:
        """Returns the share of the step that the bounds allowed."""
        count = max(np.count_nonzero(self._is_bound), 1)
        barrier = max(np.sum(self._room * self._bound_duals) / count, LAST_BARRIER)
        predictor = self._step(matrix, pulls, shortfall, np.zeros(self._room.shape))
        primal, dual = np.minimum(self._longest_shares(predictor), 1.0)
        room_change = primal * INWARD * predictor.values
        dual_change = dual * predictor.bound_duals
        predicted = np.sum((self._room + room_change) * (self._bound_duals + dual_change)) / count
        target = max(barrier * min(predicted / barrier, 1.0) ** 3, LAST_BARRIER)
        step = self._step(matrix, pulls, shortfall, target - room_change * dual_change * (barrier > 2 * LAST_BARRIER))
        primal, dual = np.minimum(max(SHARE_TO_THE_BOUND, 1 - barrier) * np.array(self._longest_shares(step)), 1.0)
        self.values = self.values + primal * step.values
        self.row_duals = self.row_duals + dual * step.row_duals
        self._bound_duals = self._bound_duals + dual * step.bound_duals
        self._room = self._room_to_bounds()
        return min(primal, dual)


def optimum_near(
    derivatives: Derivatives,
    matrix: NewtonMatrix,
    numbers: np.ndarray,
    neighbour: Neighbour,
    bounds: np.ndarray,
    budget: Budget,
) -> Neighbour | None:
    """None if the steps do not lead to a local minimum. `bounds` are those of the variables and then of the rows."""
    rows, variables = derivatives.shape
    point = _Iterate(neighbour, derivatives.slopes(neighbour.x, numbers), bounds)
    for steps in range(MOST_STEPS):
        slopes = derivatives.slopes(point.x, numbers)
        pulls = point.pulls(slopes)
        shortfall = point.shortfall(slopes)
        if steps and point.is_optimal(pulls, shortfall):
            is_minimum = matrix.negative_eigenvalues() == rows  # at a saddle there are more
            return Neighbour(point.x, point.row_duals, point.duals(pulls)[:variables]) if is_minimum else None
        entries = np.concatenate([derivatives.curvatures(point.x, numbers, point.row_duals), slopes.jacobian.data])
        matrix.fill(entries, point.diagonal(slopes), point.takes_part)
        if budget.spent or not point.advance(matrix, pulls, shortfall) >= LEAST_STEP:
            break
    return None
