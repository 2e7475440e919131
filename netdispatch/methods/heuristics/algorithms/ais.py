"""The artificial immune system, a baseline in Razali et al.

The paper gives no steps for it. It has the cloning and mutation of `eiep` without the combination that
evolutionary programming adds: the fittest mutated clones replace their parents.
"""

from netdispatch.methods.heuristics.algorithms.operators import Rng, agrees, gaussian_offspring
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Few, Fraction, NonNegative, Size


def ais(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 20,
    clones: Few = 10,
    mutation_scale: Fraction = 0.2,
    tolerance: NonNegative = 1e-5,
    cycles: Count = 500,
) -> None:
    antibodies = problem.evaluate(problem.sample(rng, population))
    for _ in problem.cycles(cycles):
        antibodies = problem.evaluate(gaussian_offspring(rng, antibodies, clones, mutation_scale)).fittest(population)
        if agrees(problem, antibodies, tolerance):
            break
