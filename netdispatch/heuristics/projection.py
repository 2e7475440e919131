"""The compiled step that moves a candidate back inside linear limits, by as little as it can."""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled

MOST_STEPS, MOST_HELD = 30, 16
LEAST_ROOM = 0.003  # of its range: a variable at a bound moves as if it were this far from it
MARGIN_SHARE = 0.02  # of how far a row has moved from the base: it aims so far inside, since it is not truly linear
OVERSHOOT = 0.3  # of an excess that a load flow has found
LEAST_MARGIN_MW = 1e-4


class LinearLimits(NamedTuple):
    """Of one period: excess + (z − base) · slopes ≤ 0, where z is these columns of a candidate."""

    columns: np.ndarray
    base: np.ndarray
    excess_mw: np.ndarray
    slopes: np.ndarray  # (columns, limits)
    balances: np.ndarray  # (islands, columns): sums that no step changes
    mobility: np.ndarray  # for each column; 0 if it stays
    low: np.ndarray
    high: np.ndarray


@compiled
def _hold(direction: np.ndarray, weight: np.ndarray, held: np.ndarray, count: int) -> float:
    """Take from the direction what would disturb the held rows, and hold it too. Returns its squared length, or 0."""
    before = 0.0
    for j in range(len(weight)):
        before += weight[j] * direction[j] ** 2
    for k in range(count):
        along = 0.0
        for j in range(len(weight)):
            along += weight[j] * direction[j] * held[k, j]
        for j in range(len(weight)):
            direction[j] -= along * held[k, j]
    after = 0.0
    for j in range(len(weight)):
        after += weight[j] * direction[j] ** 2
    is_free = after > 1e-4 * before
    for j in range(len(weight)):
        held[count, j] = direction[j] / np.sqrt(after) if is_free else 0.0
    return after if is_free else 0.0


@compiled
def _step(limits: LinearLimits, z: np.ndarray, move: np.ndarray, weight: np.ndarray, excess: np.ndarray) -> bool:
    """Make the move within the bounds. Whether a variable met one, which then stays there."""
    slopes, low, high, stopped = limits.slopes, limits.low, limits.high, False
    for j in range(len(z)):
        wanted = z[j] + move[j] * weight[j]
        reached = min(max(wanted, low[j]), high[j])
        if reached != z[j]:
            change, z[j] = reached - z[j], reached
            for k in range(len(excess)):
                excess[k] += change * slopes[j, k]
        if reached != wanted:
            weight[j], stopped = 0.0, True
    return stopped


@compiled
def project(limits: LinearLimits, x: np.ndarray, known_mw: np.ndarray, stuck: np.ndarray) -> None:
    """In place. The worst row is mended first, and those mended before stay as they are for as long as they can.

    A variable moves in proportion to its room, so those that a search has put at a bound mostly stay there.
    For a second try, `known_mw` gives each candidate's true excess over the first rows, and `stuck` the columns that
    cannot move. Otherwise they have no columns.
    """
    columns, base, slopes, balances = limits.columns, limits.base, limits.slopes, limits.balances
    mobility, low, high = limits.mobility, limits.low, limits.high
    size, count = slopes.shape
    z, first, weight, direction = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    excess, travel, held = np.empty(count), np.empty(count), np.empty((len(balances) + MOST_HELD + 1, size))
    for row in range(len(x) if count else 0):
        excess[:], travel[:] = limits.excess_mw, 0.0
        for j in range(size):
            first[j] = x[row, columns[j]]
            z[j] = first[j]
            room = min(z[j] - low[j], high[j] - z[j]) + LEAST_ROOM * (high[j] - low[j])
            weight[j] = mobility[j] * max(room, 0.0) * (high[j] - low[j])
            change = z[j] - base[j]
            if change != 0:
                for k in range(count):
                    excess[k] += change * slopes[j, k]
                    travel[k] += (change * slopes[j, k]) ** 2
        for k in range(count):
            excess[k] += MARGIN_SHARE * np.sqrt(travel[k]) + LEAST_MARGIN_MW
        for k in range(known_mw.shape[1]):
            excess[k] = known_mw[row, k] + OVERSHOOT * max(known_mw[row, k], 0.0) + LEAST_MARGIN_MW
        for j in range(stuck.shape[1]):
            weight[j] *= not stuck[row, j]
        holding = 0
        for _ in range(MOST_STEPS):
            worst = excess.argmax()
            if holding < len(balances):
                if excess[worst] <= LEAST_MARGIN_MW and not holding and (z == first).all():
                    break
                direction[:], lacking = balances[holding], 0.0
                for j in range(size):
                    lacking += direction[j] * (first[j] - z[j])
            elif excess[worst] <= LEAST_MARGIN_MW:
                break
            else:
                direction[:], lacking = slopes[:, worst], -excess[worst]
            length, holding = _hold(direction, weight, held, holding), holding + 1
            if length > 0:
                direction *= lacking / length
                if _step(limits, z, direction, weight, excess) or holding == len(held):
                    holding = 0
            elif holding == len(balances) + 1:  # nothing can mend this row
                excess[worst], holding = -np.inf, holding - 1
            elif holding > len(balances):
                holding = len(balances)
        for j in range(size):
            x[row, columns[j]] = z[j]
