"""The shortest step that takes a candidate back inside linear limits, by Hildreth's method."""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled

MOST_SWEEPS, SWEEPS_THAT_RELEASE, OVER_RELAXATION = 30, 8, 1.3
LEAST_ROOM = 0.003  # of its range: a variable at a bound moves as if it were this far from it
MARGIN_SHARE = 0.02  # of how far a row has moved from the base: it aims so far inside, since it is not truly linear
OVERSHOOT = 0.3  # of an excess that a load flow has found
LEAST_MARGIN_MW = 1e-4
ENOUGH = 1e-2  # of the first sweep's greatest push
NOT_MOVED = 1e-3  # of a row's length: what is left of it if the balances leave it no freedom


class LinearLimits(NamedTuple):
    """least ≤ value + slopes · (z − base) ≤ most, where z is one period's variables. A limit's `least` is -inf."""

    slopes: np.ndarray  # (rows, variables)
    least: np.ndarray
    most: np.ndarray
    balances: np.ndarray  # (islands, variables): sums that must not change from the base
    bounds: np.ndarray  # (2, variables)
    mobilities: np.ndarray  # (kinds, variables): how readily each variable moves to mend a kind of row; 0 if it stays
    row_kind: np.ndarray
    variable_kind: np.ndarray  # of its own bounds


@compiled
def _pushes(gram: np.ndarray, values: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """How far each candidate must be pushed against each row. The rows have unit length, and `gram` their products."""
    pushes = np.zeros_like(values)
    for candidate in range(len(values)):
        value, push, first = values[candidate], pushes[candidate], 0.0
        for sweep in range(MOST_SWEEPS):
            greatest = 0.0
            for k in range(len(value)):
                free = value[k] + push[k] if sweep < SWEEPS_THAT_RELEASE else value[k]
                step = free - min(max(free, least[k]), most[k])
                step = step - push[k] if sweep < SWEEPS_THAT_RELEASE else OVER_RELAXATION * step
                if abs(step) > ENOUGH * ENOUGH * first:
                    change, row = np.float32(step), gram[k]
                    push[k] += change
                    greatest = max(greatest, abs(step))
                    for other in range(len(value)):
                        value[other] -= change * row[other]
            first = max(first, greatest)
            if greatest == 0:
                break
    return pushes


class Projection:
    """A variable moves in proportion to its room at the base, so those that a search has put at a bound mostly stay."""

    def __init__(self, limits: LinearLimits, base: np.ndarray) -> None:
        self.base, self.values, self._limits = base.copy(), np.zeros(len(limits.slopes)), limits
        (low, high), self._is_limit = limits.bounds, np.isinf(limits.least)
        room = np.maximum(np.minimum(base - low, high - base), 0.0) + LEAST_ROOM * (high - low)
        weights = limits.mobilities * room * (high - low)
        self._moving = np.flatnonzero(weights.any(axis=0))
        rows = np.vstack([limits.slopes, np.eye(len(base))[self._moving]])
        kinds, moves = np.append(limits.row_kind, limits.variable_kind[self._moving]), np.empty(rows.shape)
        to_balance = [np.linalg.pinv(limits.balances * scale).T * scale for scale in np.sqrt(weights)]
        for kind, weight in enumerate(weights):
            freely = rows[kinds == kind] * weight
            moves[kinds == kind] = freely - (freely @ limits.balances.T) @ to_balance[kind]
        own_effect = (moves * rows).sum(axis=1)
        can_move = own_effect > NOT_MOVED**2 * (rows**2 * weights[kinds]).sum(axis=1)
        self._per_length = np.where(can_move, 1 / np.sqrt(np.where(can_move, own_effect, 1.0)), 0.0)
        self._moves = (moves * self._per_length[:, None]).astype(np.float32)
        self._gram = self._moves @ (rows.T * self._per_length).astype(np.float32)
        self._to_balance, self._slopes = to_balance[0], limits.slopes.T.astype(np.float32)
        self._squared_slopes = self._slopes**2 * self._is_limit

    def _step(self, z: np.ndarray, values: np.ndarray) -> np.ndarray:
        limits, at = self._limits, self._moving
        from_base = np.hstack([values, z[:, at] - self.base[at]]) * self._per_length
        ends = np.hstack([[limits.least, limits.most], (limits.bounds - self.base)[:, at]])
        least, most = np.multiply(ends, self._per_length, out=np.zeros(ends.shape, np.float32), where=self._per_length > 0)
        return np.clip(z - _pushes(self._gram, from_base.astype(np.float32), least, most) @ self._moves, *limits.bounds)

    def _expected(self, z: np.ndarray) -> np.ndarray:
        change = (z - self.base).astype(np.float32)
        margin = MARGIN_SHARE * np.sqrt(change**2 @ self._squared_slopes) + LEAST_MARGIN_MW * self._is_limit
        return self.values + change @ self._slopes + margin

    def first_step(self, z: np.ndarray) -> np.ndarray:
        """These candidates in balance and inside the limits, so far as the slopes can tell."""
        z = z - ((z - self.base) @ self._limits.balances.T) @ self._to_balance
        return self._step(z, self._expected(z))

    def further_step(self, z: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The same from the true values of the first rows, for candidates that are in balance."""
        values, is_limit = self._expected(z), self._is_limit[: known.shape[1]]
        values[:, : known.shape[1]] = known + is_limit * (OVERSHOOT * np.maximum(known, 0.0) + LEAST_MARGIN_MW)
        return self._step(z, values)
