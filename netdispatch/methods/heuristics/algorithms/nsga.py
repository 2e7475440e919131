"""The first NSGA, the baseline in Torchani et al.: fronts with fitness sharing, and no elitism.

The paper gives none of its settings. It has those of `nsga2`, and shares fitness between candidates of a front
that lie within `sharing_radius` of each other in the scaled objectives.
"""

import numpy as np
from scipy.spatial.distance import cdist

from netdispatch.methods.heuristics.algorithms.dominance import fronts, scaled_objectives
from netdispatch.methods.heuristics.algorithms.operators import Rng, breed, tournament
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Few, Fraction, NonNegative, Share


def nsga(
    problem: Problem,
    rng: Rng,
    *,
    population: Few = 200,
    crossover: Share = 0.9,
    mutation: NonNegative = 1.0,
    distribution_index: NonNegative = 10.0,
    sharing_radius: Fraction = 0.1,
    cycles: Count = 200,
) -> None:
    problem.front = problem.evaluate(problem.sample(rng, population))
    for _ in problem.cycles(cycles):
        levels = fronts(problem.front)
        points = scaled_objectives(problem.front)
        nearness = np.maximum(1 - cdist(points, points, "sqeuclidean") / sharing_radius**2, 0.0)
        niche = (nearness * (levels[:, None] == levels)).sum(axis=1)
        parents = problem.front.x[tournament(rng, levels - 1 / niche, population)]
        problem.front = problem.evaluate(breed(problem, rng, parents, crossover, mutation, distribution_index))
