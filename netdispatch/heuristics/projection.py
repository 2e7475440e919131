"""A short step that takes a candidate back inside linear limits: it is pushed over each broken one in turn.

That is S. Agmon's "The Relaxation Method for Linear Inequalities". What a push against one row does to every other is
worked out once for all candidates, so the pushes never touch the variables.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled

MOST_SWEEPS = 30
LEAST_ROOM = 0.003  # of its range: a variable at a bound moves as if it were this far from it
# No row is truly linear, so a step aims inside by a share of how far the row has moved from the base. Each row's share
# grows while too many candidates break it, and else shrinks.
FIRST_MARGIN_SHARE, LEAST_MARGIN_SHARE, MOST_MARGIN_SHARE = 0.03, 0.005, 0.4
WANTED_SHARE_BREAKING, CANDIDATES_TO_ADAPT = 0.05, 100
OVERSHOOT = 0.5  # of an excess that a load flow has found
LEAST_MARGIN_MW = 1e-4
NEGLIGIBLE_SHARE = 1e-3  # of a candidate's greatest push
LEAST_EFFECT = 1e-6  # of a free push's: if the balances leave a row less than this, nothing can mend it


class Rows(NamedTuple):
    """least ≤ the value at the base + slopes · (z − base) ≤ most, where z is one period's variables."""

    slopes: np.ndarray  # (rows, variables)
    least: np.ndarray
    most: np.ndarray
    is_strict: np.ndarray  # such a row has a `most` of 0, and gets a margin
    kinds: np.ndarray


class Variables(NamedTuple):
    bounds: np.ndarray  # (2, variables)
    mobilities: np.ndarray  # (kinds, variables): how readily each moves to mend a row of that kind; 0 if it stays
    kinds: np.ndarray  # of the rows that their own bounds make


@compiled
def _pushes(effects: np.ndarray, values: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """How far each candidate must be pushed against each row. `effects` is (pushes, rows), with a diagonal of 1."""
    pushes = np.zeros_like(values)
    for candidate in range(len(values)):
        value, push, negligible = values[candidate], pushes[candidate], np.float32(0.0)
        for _ in range(MOST_SWEEPS):
            pushed = False
            for k in range(len(value)):
                past = value[k] - min(max(value[k], least[k]), most[k])
                if abs(past) > negligible:
                    row, pushed = effects[k], True
                    push[k] += past
                    negligible = max(negligible, np.float32(NEGLIGIBLE_SHARE * abs(past)))
                    for other in range(len(value)):
                        value[other] -= past * row[other]
            if not pushed:
                break
    return pushes


class Projection:
    """A variable moves in proportion to its room at the base, so those that a search has put at a bound mostly stay."""

    def __init__(self, rows: Rows, balances: np.ndarray, variables: Variables, base: np.ndarray) -> None:
        """`balances` is (islands, variables): sums that must stay as they are at the base."""
        self._rows, self._balances, self._bounds = rows, balances, variables.bounds
        self.base, self.values = base, np.zeros(len(rows.slopes))
        self.margin_shares = np.full(len(rows.slopes), FIRST_MARGIN_SHARE)
        self._slopes = rows.slopes.T.astype(np.float32)
        self._squared_slopes = self._slopes**2 * rows.is_strict

        low, high = variables.bounds
        room = np.maximum(np.minimum(base - low, high - base), 0.0) + LEAST_ROOM * (high - low)
        weights = variables.mobilities * room * (high - low)
        self._moving = np.flatnonzero(weights.any(axis=0))
        slopes = np.vstack([rows.slopes, np.eye(len(base))[self._moving]])
        kinds = np.append(rows.kinds, variables.kinds[self._moving])
        to_balance = [np.linalg.pinv(balances * scale).T * scale for scale in np.sqrt(weights)]
        free_moves = slopes * weights[kinds]
        moves = free_moves.copy()
        for kind, own in enumerate(to_balance):
            moves[kinds == kind] -= (free_moves[kinds == kind] @ balances.T) @ own
        own_effect = (moves * slopes).sum(axis=1)
        can_move = own_effect > LEAST_EFFECT * (free_moves * slopes).sum(axis=1)
        self._scale = np.where(can_move, 1 / np.sqrt(np.where(can_move, own_effect, 1.0)), 0.0)
        self._moves, self._to_balance = (moves * self._scale[:, None]).astype(np.float32), to_balance[0]
        self._effects = self._moves @ (slopes.T * self._scale).astype(np.float32)

    def _step(self, z: np.ndarray, values: np.ndarray) -> np.ndarray:
        at, scale = self._moving, self._scale
        scaled = np.hstack([values, z[:, at] - self.base[at]]) * scale
        ends = np.hstack([[self._rows.least, self._rows.most], (self._bounds - self.base)[:, at]])
        least, most = np.multiply(ends, scale, out=np.zeros(ends.shape, np.float32), where=scale > 0)
        pushes = _pushes(self._effects, scaled.astype(np.float32), least, most)
        return np.clip(z - np.nan_to_num(pushes @ self._moves), *self._bounds)

    def _expected(self, z: np.ndarray) -> np.ndarray:
        change = (z - self.base).astype(np.float32)
        margin = self.margin_shares * np.sqrt(change**2 @ self._squared_slopes) + LEAST_MARGIN_MW * self._rows.is_strict
        return self.values + change @ self._slopes + margin

    def first_step(self, z: np.ndarray) -> np.ndarray:
        """These candidates in balance and inside the limits, so far as the slopes can tell."""
        z = z - ((z - self.base) @ self._balances.T) @ self._to_balance
        return self._step(z, self._expected(z))

    def adapt_margins(self, known: np.ndarray, candidates: int) -> None:
        """From the true values of the first rows, at those of the candidates that broke anything."""
        change = ((known > 0).sum(axis=0) - WANTED_SHARE_BREAKING * candidates) / max(CANDIDATES_TO_ADAPT, candidates)
        shares = self.margin_shares[: known.shape[1]]
        shares[:] = np.clip(shares * np.exp(change), LEAST_MARGIN_SHARE, MOST_MARGIN_SHARE)

    def further_step(self, z: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The same from the true values of the first rows, for candidates that are in balance."""
        values, is_strict = self._expected(z), self._rows.is_strict[: known.shape[1]]
        values[:, : known.shape[1]] = known + is_strict * (OVERSHOOT * np.maximum(known, 0.0) + LEAST_MARGIN_MW)
        return self._step(z, values)
