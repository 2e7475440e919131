"""Pairs of variables of which only one may be above zero, such as the two parts of a `split` value."""

import numpy as np

from netdispatch.methods.exact.smooth.stepping import Solve, cost_of
from netdispatch.model.budget import Budget
from netdispatch.solvers.ipopt import Point

TRACE = 1e-9  # what an interior point leaves of a variable that should be zero is mostly under this
MOST_BRANCHES = 60


def _overlap(pairs: np.ndarray, point: Point) -> np.ndarray:
    return point.x[pairs].min(axis=0)


def _without(variables: np.ndarray, point: Point, solve: Solve) -> Point:
    bounds = point.bounds.copy()
    bounds[1, variables] = 0.0
    return solve(point, bounds)


def _smaller_first(pairs: np.ndarray, point: Point) -> np.ndarray:
    return np.take_along_axis(pairs, np.argsort(point.x[pairs], axis=0), axis=0)


def _dive(pairs: np.ndarray, point: Point, solve: Solve) -> Point:
    """Wherever both are used, give up the smaller, until none is."""
    while point.solved and (both := _overlap(pairs, point) > TRACE).any():
        point = _without(_smaller_first(pairs, point)[0, both], point, solve)
    return point


def keep_apart(pairs: np.ndarray, free: Point, solve: Solve, budget: Budget, thorough: bool) -> Point:
    """From an optimum that may use both of a pair, a good one that does not."""
    best = _dive(pairs, free, solve)
    waiting = [free]
    for _ in range(MOST_BRANCHES // 2 if thorough or not best.solved else 0):
        waiting = [point for point in waiting if cost_of(point) < cost_of(best) - 1e-6 * abs(free.objective)]
        if not waiting or budget.spent:
            break
        point = waiting.pop()
        if _overlap(pairs, point).max() < 1e3 * TRACE:
            best = min(best, _dive(pairs, point, solve), key=cost_of)
            continue
        children = [_without(variable, point, solve) for variable in pairs[:, _overlap(pairs, point).argmax()]]
        waiting += sorted(children, key=cost_of, reverse=True)
    return best
