"""The shortest step that takes a candidate back inside linear limits.

What a push against one row does to every other is worked out once for all candidates, so the search for the pushes
never touches the variables.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled
from netdispatch.methods.heuristics.on_network.pushes import shortest_pushes

LEAST_ROOM = 0.003  # of its range: a variable at a bound moves as if it were this far from it
# No row is truly linear, so a step aims inside by a share of how far the row has moved from the base. Each row's share
# grows while too many candidates break it, and else shrinks.
FIRST_MARGIN_SHARE = 0.03
LEAST_MARGIN_SHARE = 0.005
MOST_MARGIN_SHARE = 0.4
WANTED_SHARE_BREAKING = 0.05
CANDIDATES_TO_ADAPT = 100
# Behind Kron's screen only the candidates that could win are corrected, which is cheaper, so the aim can be closer.
SCREENED_SHARE_BREAKING = 2 * WANTED_SHARE_BREAKING
OVERSHOOT = 0.5  # of an excess that a load flow has found
LEAST_MARGIN_MW = 1e-4
LEAST_EFFECT = 1e-6  # of a free push's: if the balances leave a row less than this, nothing can mend it


class Rows(NamedTuple):
    """least ≤ the value at the base + slopes · (z − base) ≤ most, where z is one period's variables."""

    slopes: np.ndarray  # (rows, variables)
    least: np.ndarray
    most: np.ndarray
    is_strict: np.ndarray  # such a row has a `most` of 0, and gets a margin


class Feedback(NamedTuple):
    """For the margins, after a first step."""

    candidates: int  # that took it
    wanted_share: float  # of them, that a load flow finds breaking any one row


class Variables(NamedTuple):
    bounds: np.ndarray  # (2, variables)
    can_move: np.ndarray


@compiled
def _scaled(values: np.ndarray, z: np.ndarray, base: np.ndarray, moving: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The rows' values, then each moving variable's distance from the base, on the scale of the pushes."""
    rows = values.shape[1]
    scaled = np.empty((len(z), len(scale)), dtype=np.float32)
    for candidate in range(len(z)):
        for k in range(rows):
            scaled[candidate, k] = values[candidate, k] * scale[k]
        for k, variable in enumerate(moving):
            scaled[candidate, rows + k] = (z[candidate, variable] - base[variable]) * scale[rows + k]
    return scaled


@compiled
def _moved(z: np.ndarray, moves: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """z − moves, within the bounds. A move that is not a number is not made."""
    moved = np.empty(z.shape)
    for candidate in range(len(z)):
        for j in range(z.shape[1]):
            move = 0.0 if np.isnan(moves[candidate, j]) else moves[candidate, j]
            moved[candidate, j] = min(max(z[candidate, j] - move, bounds[0, j]), bounds[1, j])
    return moved


class Projection:
    """A variable moves in proportion to its room at the base, so those that a search has put at a bound mostly stay."""

    def __init__(self, rows: Rows, balances: np.ndarray, variables: Variables, base: np.ndarray) -> None:
        """`balances` is (islands, variables): sums that must stay as they are at the base."""
        self._rows = rows
        self._balances = balances
        self._bounds = variables.bounds
        self.margin_shares = np.full(len(rows.slopes), FIRST_MARGIN_SHARE)
        self._slopes = rows.slopes.T.astype(np.float32)
        self._squared_slopes = self._slopes**2 * rows.is_strict

        low, high = variables.bounds
        room = np.maximum(np.minimum(base - low, high - base), 0.0) + LEAST_ROOM * (high - low)
        weights = variables.can_move * room * (high - low)
        self._moving = np.flatnonzero(weights)
        slopes = np.vstack([rows.slopes, np.eye(len(base))[self._moving]])
        self._to_balance = np.linalg.pinv(balances * np.sqrt(weights)).T * np.sqrt(weights)
        free_moves = slopes * weights
        moves = free_moves - (free_moves @ balances.T) @ self._to_balance
        own_effect = (moves * slopes).sum(axis=1)
        can_move = own_effect > LEAST_EFFECT * (free_moves * slopes).sum(axis=1)
        self._scale = np.where(can_move, 1 / np.sqrt(np.where(can_move, own_effect, 1.0)), 0.0)
        self._moves = (moves * self._scale[:, None]).astype(np.float32)
        self._effects = self._moves @ (slopes.T * self._scale).astype(np.float32)
        self.move_base(base, np.zeros(len(rows.slopes)))

    def move_base(self, base: np.ndarray, values: np.ndarray) -> None:
        """Keep the slopes, and give the rows these values at this point."""
        self.base = base
        self.values = values
        ends = np.hstack([[self._rows.least, self._rows.most], (self._bounds - base)[:, self._moving]])
        self._ends = np.multiply(ends, self._scale, out=np.zeros(ends.shape, np.float32), where=self._scale > 0)

    def _step(self, z: np.ndarray, values: np.ndarray) -> np.ndarray:
        scaled = _scaled(values, z, self.base, self._moving, self._scale)
        return _moved(z, shortest_pushes(self._effects, scaled, self._ends) @ self._moves, self._bounds)

    def _expected(self, z: np.ndarray) -> np.ndarray:
        change = (z - self.base).astype(np.float32)
        margin = self.margin_shares * np.sqrt(change**2 @ self._squared_slopes) + LEAST_MARGIN_MW * self._rows.is_strict
        return self.values + change @ self._slopes + margin

    def first_step(self, z: np.ndarray) -> np.ndarray:
        """These candidates in balance and inside the limits, so far as the slopes can tell."""
        z = z - ((z - self.base) @ self._balances.T) @ self._to_balance
        return self._step(z, self._expected(z))

    def adapt_margins(self, known: np.ndarray, feedback: Feedback) -> None:
        """From the true values of the first rows, at those of the candidates that broke anything."""
        candidates, wanted_share = feedback
        change = ((known > 0).sum(axis=0) - wanted_share * candidates) / max(CANDIDATES_TO_ADAPT, candidates)
        shares = self.margin_shares[: known.shape[1]]
        shares[:] = np.clip(shares * np.exp(change), LEAST_MARGIN_SHARE, MOST_MARGIN_SHARE)

    def further_step(self, z: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The same from the true values of the first rows, for candidates that are in balance."""
        values = self._expected(z)
        is_strict = self._rows.is_strict[: known.shape[1]]
        values[:, : known.shape[1]] = known + is_strict * (OVERSHOOT * np.maximum(known, 0.0) + LEAST_MARGIN_MW)
        return self._step(z, values)
