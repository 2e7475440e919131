"""Harvest season artificial bee colony (A. N. Afandi, "Optimal Solution of the EPED Problem Considering Space
Areas of HSABC on the Power System Operation").

Each bee tries a first food source (equation 13) and `flowers` − 1 others that the harvest operator places
(equation 14). The paper does not say which source a flower may replace: here it is the one that it grew from,
which keeps the colony diverse. The defaults are the paper's, except `modified_rate`, which it does not state.

The paper never defines the space area. Here it is a box whose sides are that share of each variable's range.
It starts in the middle and stays centred on the best source, so that the optimum can be reached at any size.

Two options are ours, and are off at 0. Equation 14 draws a factor for each variable, which seldom leads along a narrow
valley. So a `straight_share` of the flowers have one factor for all variables, and lie on the line through their two
sources. `stagnation` ends the search once it gains little. Both are on for a study that sets no budget.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.abc import neighbours, run_colony
from netdispatch.methods.heuristics.algorithms.operators import Rng, others
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Few, Fraction, Share, Size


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
    straight_share: Share = 0.0,
    stagnation: Share = 0.0,
) -> None:
    side = space_area * (problem.upper - problem.lower)

    def corner() -> np.ndarray:
        centre = (problem.lower + problem.upper) / 2 if problem.best is None else problem.best.x[0]
        return np.clip(centre - side / 2, problem.lower, problem.upper - side)

    def scout(count: int) -> np.ndarray:
        return corner() + space_area * (problem.sample(rng, count) - problem.lower)

    def forage(sources: Population, visited: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k = others(rng, visited, len(sources))
        points = np.empty((flowers, len(visited), problem.dimension))
        points[0] = neighbours(rng, sources, visited, k)
        x_k = sources.x[k]
        for harvest in range(2, flowers + 1):
            x_f = sources.x[others(rng, k, len(sources))]
            phi = (2 * rng.random(x_k.shape) - 1) * (rng.random(x_k.shape) < modified_rate)
            if straight_share:
                is_straight = rng.random(len(k)) < straight_share
                phi[is_straight] = rng.uniform(-1, 1, (is_straight.sum(), 1))
            points[harvest - 1] = x_k + phi * (x_k - x_f) * (harvest - 1)
        if space_area < 1:  # else it is the whole box, to which the problem holds every point
            low = corner()
            points.clip(low, low + side, out=points)
        return points.reshape(-1, problem.dimension), np.concatenate([visited, *[k] * (flowers - 1)])

    run_colony(problem, rng, scout, forage, colony_size, cycles, limit, stagnation)
