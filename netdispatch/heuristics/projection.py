"""The shortest step that takes a candidate back inside linear limits, by Hildreth's method."""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled

MOST_SWEEPS, OVER_RELAXATION = 30, 1.2
LEAST_ROOM = 0.003  # of its range: a variable at a bound moves as if it were this far from it
# No row is truly linear, so a step aims inside by a share of how far the row has moved from the base. Each row's share
# grows while too many candidates break it, and else shrinks.
FIRST_MARGIN_SHARE, LEAST_MARGIN_SHARE, MOST_MARGIN_SHARE = 0.03, 0.005, 0.4
WANTED_SHARE_BREAKING, CANDIDATES_TO_ADAPT = 0.02, 100
OVERSHOOT = 0.5  # of an excess that a load flow has found
LEAST_MARGIN_MW = 1e-4
NEGLIGIBLE_SHARE = 1e-3  # of a candidate's greatest push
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
        value, push, negligible = values[candidate], pushes[candidate], np.float32(0.0)
        for _ in range(MOST_SWEEPS):
            pushed = False
            for k in range(len(value)):
                past = value[k] - min(max(value[k], least[k]), most[k])
                if abs(past) > negligible:
                    change, row, pushed = np.float32(OVER_RELAXATION * past), gram[k], True
                    push[k] += change
                    negligible = max(negligible, np.float32(NEGLIGIBLE_SHARE * abs(past)))
                    for other in range(len(value)):
                        value[other] -= change * row[other]
            if not pushed:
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
        self.margin_shares = np.full(len(limits.slopes), FIRST_MARGIN_SHARE)
        self._squared_slopes = self._slopes**2 * self._is_limit

    def _step(self, z: np.ndarray, values: np.ndarray) -> np.ndarray:
        limits, at = self._limits, self._moving
        from_base = np.hstack([values, z[:, at] - self.base[at]]) * self._per_length
        ends = np.hstack([[limits.least, limits.most], (limits.bounds - self.base)[:, at]])
        least, most = np.multiply(
            ends, self._per_length, out=np.zeros(ends.shape, np.float32), where=self._per_length > 0
        )
        return np.clip(z - _pushes(self._gram, from_base.astype(np.float32), least, most) @ self._moves, *limits.bounds)

    def _expected(self, z: np.ndarray) -> np.ndarray:
        change = (z - self.base).astype(np.float32)
        margin = self.margin_shares * np.sqrt(change**2 @ self._squared_slopes) + LEAST_MARGIN_MW * self._is_limit
        return self.values + change @ self._slopes + margin

    def first_step(self, z: np.ndarray) -> np.ndarray:
        """These candidates in balance and inside the limits, so far as the slopes can tell."""
        z = z - ((z - self.base) @ self._limits.balances.T) @ self._to_balance
        return self._step(z, self._expected(z))

    def adapt_margins(self, known: np.ndarray, candidates: int) -> None:
        """From the true values of the first rows, at those of the candidates that broke anything."""
        change = ((known > 0).sum(axis=0) - WANTED_SHARE_BREAKING * candidates) / max(CANDIDATES_TO_ADAPT, candidates)
        shares = self.margin_shares[: known.shape[1]]
        shares[:] = np.clip(shares * np.exp(change), LEAST_MARGIN_SHARE, MOST_MARGIN_SHARE)

    def further_step(self, z: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The same from the true values of the first rows, for candidates that are in balance."""
        values, is_limit = self._expected(z), self._is_limit[: known.shape[1]]
        values[:, : known.shape[1]] = known + is_limit * (OVERSHOOT * np.maximum(known, 0.0) + LEAST_MARGIN_MW)
        return self._step(z, values)
