"""Harvest season artificial bee colony (A. N. Afandi, "Optimal Solution of the EPED Problem Considering Space
Areas of HSABC on the Power System Operation").

Each bee tries a first food source (equation 13) and `flowers` − 1 others that the harvest operator places
(equation 14). The paper does not say which source a flower may replace: here it is the one that it grew from,
which keeps the colony diverse. The defaults are the paper's, except `modified_rate`, which it does not state.

The paper never defines the space area. Here it is a box whose sides are that share of each variable's range.
It starts in the middle and stays centred on the best source, so that the optimum can be reached at any size.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.abc import neighbours, run_colony
from netdispatch.methods.heuristics.algorithms.operators import Rng, others
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Few, Fraction, Size


def hsabc(
    problem: Problem,
    rng: Rng,
    *,
    colony_size: Size = 100,
    cycles: Count = 100,
    flowers: Few = 3,
    modified_rate: Fraction = 0.4,
    space_area: Fraction = 1.0,
    limit: Count | None = None,
) -> None:
    side = space_area * (problem.upper - problem.lower)

    def corner() -> np.ndarray:
        centre = (problem.lower + problem.upper) / 2 if problem.best is None else problem.best.x[0]
        return np.clip(centre - side / 2, problem.lower, problem.upper - side)

    def scout(count: int) -> np.ndarray:
        return corner() + space_area * (problem.sample(rng, count) - problem.lower)

    def forage(sources: Population, visited: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k = others(rng, visited, len(sources))
        points = [neighbours(rng, sources, visited, k)]
        x_k = sources.x[k]
        for harvest in range(2, flowers + 1):
            x_f = sources.x[others(rng, k, len(sources))]
            phi = rng.uniform(-1, 1, x_k.shape) * (rng.random(x_k.shape) < modified_rate)
            points.append(x_k + phi * (x_k - x_f) * (harvest - 1))
        low = corner()
        return np.clip(np.vstack(points), low, low + side), np.concatenate([visited, np.tile(k, flowers - 1)])

    run_colony(problem, rng, scout, forage, colony_size, cycles, limit)
