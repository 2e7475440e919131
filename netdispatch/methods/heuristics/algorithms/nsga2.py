"""NSGA-II (A. Torchani et al., "Dynamic Economic/Environmental Dispatch Problem Considering Prohibited Operating
Zones"): parents and offspring compete by front, then by crowding distance.

The population and the generations are the paper's. It says only that the coding is real, so the operators are
those of `ga`.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.dominance import crowding, fronts
from netdispatch.methods.heuristics.algorithms.operators import Rng, breed, tournament
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, NonNegative, Share, Size


def _survivors(pool: Population, count: int) -> Population:
    levels = fronts(pool)
    return pool[np.lexsort((-crowding(pool, levels), levels))[:count]]


def nsga2(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 200,
    crossover: Share = 0.9,
    mutation: NonNegative = 1.0,
    distribution_index: NonNegative = 10.0,
    cycles: Count = 200,
) -> None:
    problem.front = _survivors(problem.evaluate(problem.sample(rng, population)), population)
    for _ in problem.cycles(cycles):
        parents = problem.front.x[tournament(rng, np.arange(population), population)]
        children = problem.evaluate(breed(problem, rng, parents, crossover, mutation, distribution_index))
        problem.front = _survivors(problem.front + children, population)
