"""Ranking by fuel cost and emission together."""

import numpy as np

from netdispatch.kernels.jit import compiled
from netdispatch.methods.heuristics.population import Population


@compiled
def _levels(cost: np.ndarray, emission: np.ndarray) -> np.ndarray:
    """For points sorted by cost, then emission: the first front whose least emission each one undercuts."""
    least = np.full(len(cost) + 1, np.inf)
    levels = np.zeros(len(cost), dtype=np.int64)
    for k in range(len(cost)):
        while least[levels[k]] <= emission[k]:
            levels[k] += 1
        least[levels[k]] = emission[k]
    return levels


def fronts(population: Population) -> np.ndarray:
    """Each candidate's front, from 0. A repeated point drops a front; those that break a limit follow, least first."""
    levels = np.zeros(len(population), dtype=int)
    kept = population.violation == 0
    order = np.flatnonzero(kept)[np.lexsort((population.emission[kept], population.fuel_cost[kept]))]
    levels[order] = _levels(population.fuel_cost[order], population.emission[order])
    levels[~kept] = len(order) + np.argsort(np.argsort(population.violation[~kept], kind="stable"))
    return levels


def scaled_objectives(population: Population) -> np.ndarray:
    points = np.column_stack([population.fuel_cost, population.emission])
    return points / np.maximum(np.ptp(points, axis=0), 1e-300)


def crowding(population: Population, levels: np.ndarray) -> np.ndarray:
    """The distance between each candidate's two neighbours on its front; infinite at the front's ends."""
    order = np.lexsort((population.fuel_cost, levels))
    points = scaled_objectives(population)[order]
    distance = np.full(len(order), np.inf)
    inside = levels[order][2:] == levels[order][:-2]
    distance[order[1:-1][inside]] = np.abs(points[2:] - points[:-2]).sum(axis=1)[inside]
    return distance
