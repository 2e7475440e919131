"""A real-coded genetic algorithm, the rival in Mahani et al.

The paper names no operators, and the settings that it gives for "GA" are those of differential evolution. We use
the common ones: binary tournaments, simulated binary crossover, polynomial mutation and survival of the fittest.
`mutation` is the expected number of variables that mutate in a child.
"""

from netdispatch.methods.heuristics.algorithms.operators import Rng, breed, evaluate_offspring, tournament
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, NonNegative, Share, Size


def ga(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 100,
    crossover: Share = 0.9,
    mutation: NonNegative = 1.0,
    distribution_index: NonNegative = 10.0,
    cycles: Count = 500,
) -> None:
    members = problem.evaluate(problem.sample(rng, population))
    for _ in problem.cycles(cycles):
        parent = tournament(rng, members.fitness, population)
        children = breed(problem, rng, members.x[parent], crossover, mutation, distribution_index)
        members = (members + evaluate_offspring(problem, children, members, parent)).fittest(population)
