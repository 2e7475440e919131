"""Embedded immune-evolutionary programming (N. S. Razali et al., "Embedded Immune-Evolutionary Programming for
Economic Dispatch of Generators with Prohibited Operating Zones"): clone, mutate, combine and keep the fittest.

The paper gives no β and no limit on the generations. Taken literally, its step 7 combines ten identical clones
of each parent with the offspring, so two parents can fill the population and meet the stopping rule at once.
Here each parent enters the combination once, and clones are not evaluated before they mutate.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.operators import Rng, agrees, evaluate_offspring, gaussian_offspring
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Few, Fraction, NonNegative, Size


def eiep(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 20,
    clones: Few = 10,
    mutation_scale: Fraction = 0.2,
    tolerance: NonNegative = 1e-5,
    cycles: Count = 500,
) -> None:
    parents = problem.evaluate(problem.sample(rng, population))
    parent = np.repeat(np.arange(population), clones)
    for _ in problem.cycles(cycles):
        mutated = gaussian_offspring(rng, parents, clones, mutation_scale)
        offspring = evaluate_offspring(problem, mutated, parents, parent)
        parents = (parents + offspring).fittest(population)
        if agrees(problem, parents, tolerance):
            break
