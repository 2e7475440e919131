"""The shortest step into a set of linear limits, as a push against each, for many candidates at once.

It is Goldfarb and Idnani's dual active-set method. A broken row is pushed to its limit while the active rows are held
at theirs, and an active row is let go once its own push has fallen to nothing. Only the inverse of the active rows'
effects on each other is kept, so the work grows with the few rows that bind.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import inlined, without_counting

# A row yields by this share of its own push. So rows that repeat or contradict each other still have an answer.
SOFTNESS = 1e-4
NEGLIGIBLE_SHARE = 1e-4  # of a candidate's greatest excess
FIRST_SHARE = 0.3  # of the greatest excess that is left: smaller ones wait, since mending the others often mends them
MOST_PASSES = 40


class _Active(NamedTuple):
    """Room for the active rows, which fill each array from its start."""

    row: np.ndarray
    side: np.ndarray  # 1 at the upper limit, and -1 at the lower
    push: np.ndarray
    inverse: np.ndarray  # of their effects on each other
    relief: np.ndarray  # how much less push each needs, for each unit of push on the row that is being added


@inlined
def _pivot(active: _Active, count: int, effect: np.ndarray, own_effect: float) -> float:
    """What a push with this effect does to its own row, while the active rows are held. It also fills `relief`."""
    relief = active.relief
    inverse = active.inverse
    for j in range(count):
        relief[j] = 0.0
    for i in range(count):
        on_row = effect[active.row[i]]
        for j in range(count):
            relief[j] += on_row * inverse[i, j]
    for j in range(count):
        own_effect -= relief[j] * effect[active.row[j]]
    return own_effect if own_effect > SOFTNESS else SOFTNESS


@inlined
def _let_go(active: _Active, count: int, leaving: int) -> None:
    """The last active row takes the place of the one that leaves."""
    inverse = active.inverse
    last = count - 1
    for i in range(count):
        if i != leaving:
            share = inverse[i, leaving] / inverse[leaving, leaving]
            for j in range(count):
                inverse[i, j] -= share * inverse[leaving, j]
    for i in range(count):
        inverse[i, leaving] = inverse[i, last]
    for j in range(count):
        inverse[leaving, j] = inverse[last, j]
    active.row[leaving] = active.row[last]
    active.side[leaving] = active.side[last]
    active.push[leaving] = active.push[last]


@inlined
def _activate(active: _Active, count: int, effect: np.ndarray, row: int, past: float) -> int:
    """Push this row back to its limit, which it is so far past. Returns the new count of active rows."""
    relief = active.relief
    inverse = active.inverse
    side = 1.0 if past > 0 else -1.0
    push = 0.0
    while True:
        pivot = _pivot(active, count, effect, 1.0 + SOFTNESS)
        step = past / pivot
        leaving = -1
        for j in range(count):
            if active.side[j] * (active.push[j] - step * relief[j]) < 0 < side * active.side[j] * relief[j]:
                step = active.push[j] / relief[j]
                leaving = j
        for j in range(count):
            active.push[j] -= step * relief[j]
        push += step
        if leaving < 0:
            break
        past -= step * pivot
        _let_go(active, count, leaving)
        count -= 1
    for i in range(count):
        share = relief[i] / pivot
        for j in range(count):
            inverse[i, j] += share * relief[j]
        inverse[i, count] = -share
        inverse[count, i] = -share
    inverse[count, count] = 1 / pivot
    active.row[count] = row
    active.side[count] = side
    active.push[count] = push
    return count + 1


@inlined
def _greatest_excess(
    effects: np.ndarray, values: np.ndarray, ends: np.ndarray, active: _Active, count: int, excess: np.ndarray
) -> float:
    """Fill in by how much each row that is not active is still broken. It is negative inside the limits."""
    rows = len(excess)
    for k in range(rows):
        excess[k] = values[k]
    for i in range(count):
        row = active.row[i]
        push = np.float32(active.push[i])
        for k in range(rows):
            excess[k] -= push * effects[row, k]
    for k in range(rows):
        above = excess[k] - ends[1, k]
        below = ends[0, k] - excess[k]
        excess[k] = above if above > below else below
    for i in range(count):
        excess[active.row[i]] = 0.0
    greatest = np.float32(0.0)
    for k in range(rows):
        if excess[k] > greatest:
            greatest = excess[k]
    return float(greatest)


@without_counting
def _fill_pushes(
    effects: np.ndarray, values: np.ndarray, ends: np.ndarray, active: _Active, excess: np.ndarray, pushes: np.ndarray
) -> None:
    for candidate in range(len(values)):
        count = 0
        negligible = 0.0
        for _ in range(MOST_PASSES):
            greatest = _greatest_excess(effects, values[candidate], ends, active, count, excess)
            if count == 0:
                negligible = NEGLIGIBLE_SHARE * greatest
            if greatest <= negligible:
                break
            for k in range(len(excess)):
                if excess[k] >= FIRST_SHARE * greatest:
                    value = np.float64(values[candidate, k])
                    for i in range(count):
                        value -= active.push[i] * effects[k, active.row[i]]
                    past = value - ends[1, k] if value > ends[1, k] else value - ends[0, k]
                    if value > ends[1, k] + negligible or value < ends[0, k] - negligible:
                        count = _activate(active, count, effects[k], k, past)
        for i in range(count):
            pushes[candidate, active.row[i]] = active.push[i]


def shortest_pushes(effects: np.ndarray, values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """(candidates, rows): the pushes after which `values − pushes @ effects` lies between the two `ends`.

    `effects` is symmetric and positive semidefinite, with a diagonal of 1. All three are in single precision.
    """
    rows = len(effects)
    active = _Active(np.empty(rows, np.uint32), np.empty(rows), np.empty(rows), np.empty((rows, rows)), np.empty(rows))
    pushes = np.zeros_like(values)
    _fill_pushes(effects, values, ends, active, np.empty(rows, np.float32), pushes)
    return pushes
