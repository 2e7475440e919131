"""The one step of every dynamic program here: the cheapest way to each new state, or a smoothed version of that."""

import numpy as np

from netdispatch.kernels.jit import without_counting

IMPOSSIBLE = 1e30  # a cost. It is finite so that two can be subtracted


@without_counting
def _lower_to(least: np.ndarray, cost: float, further: np.ndarray) -> None:
    for at in range(len(least)):
        least[at] = min(least[at], cost + further[at])


@without_counting
def _add_weights(weights: np.ndarray, least: np.ndarray, cost: float, further: np.ndarray, scale: np.float32) -> None:
    """exp(−x) is taken as (1 − x/16)¹⁶, which the processor works out for several states at a time."""
    for at in range(len(least)):
        weight = max(np.float32(1) - (cost + further[at] - least[at]) * scale, np.float32(0.25))
        weight *= weight
        weight *= weight
        weight *= weight
        weights[at] += weight * weight


@without_counting
def _fill_least(least: np.ndarray, costs: np.ndarray, steps: np.ndarray, shift: int, spans: np.ndarray) -> None:
    for state in range(len(costs)):
        first = spans[0, state]
        stop = spans[1, state]
        if first < stop:
            _lower_to(least[first:stop], costs[state], steps[first - state + shift :])


@without_counting
def _fill_weights(
    weights: np.ndarray,
    least: np.ndarray,
    costs: np.ndarray,
    steps: np.ndarray,
    shift: int,
    spans: np.ndarray,
    scale: np.float32,
) -> None:
    for state in range(len(costs)):
        first = spans[0, state]
        stop = spans[1, state]
        if first < stop:
            _add_weights(weights[first:stop], least[first:stop], costs[state], steps[first - state + shift :], scale)


def _cheapest(
    costs: np.ndarray, steps: np.ndarray, shift: int, spans: np.ndarray, count: int, temperature: float
) -> np.ndarray:
    """For each k under `count`: the least costs[j] + steps[k − j + shift], of those j whose span holds k."""
    least = np.full(count, IMPOSSIBLE, dtype=costs.dtype)
    _fill_least(least, costs, steps, shift, spans)
    if temperature:
        weights = np.zeros_like(least)
        _fill_weights(weights, least, costs, steps, shift, spans, np.float32(1 / (16 * temperature)))
        least -= temperature * np.log(np.maximum(weights, 1))
    return least


def by_sum(first: np.ndarray, second: np.ndarray, sums: range, temperature: float) -> np.ndarray:
    """For each of these sums: the least first[i] + second[j] whose i + j is that sum.

    At a temperature T above 0, the least of some costs c is replaced by about −T·log Σ exp(−c/T).
    """
    shorter, longer = (first, second) if len(first) < len(second) else (second, first)
    starts = np.arange(len(shorter)) - sums.start
    spans = np.array([np.maximum(starts, 0), np.minimum(starts + len(longer), len(sums))])
    return _cheapest(shorter, longer, sums.start, spans, len(sums), temperature)


def by_span(costs: np.ndarray, spans: np.ndarray, count: int, temperature: float) -> np.ndarray:
    """For each k under `count`: the least costs[j] with spans[0, j] ≤ k < spans[1, j]."""
    free = np.zeros(len(costs) + count, dtype=costs.dtype)
    return _cheapest(costs, free, len(costs), spans, count, temperature)
