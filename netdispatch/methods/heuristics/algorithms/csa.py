"""Clonal selection (U. K. Rout et al., "Clonal Selection Algorithm for Dynamic Economic Dispatch with Nonsmooth
Cost Functions"): fitter antibodies get more clones, and each clone mutates by its own self-adapting steps.

Its equation 7 would give each of the 20 antibodies about 190 clones, against the stated total of 720; here the
720 are shared by rank. Equation 8 has a misplaced bracket and calls n the population: we use the standard form,
with n the number of variables. The paper gives no first step and no number of generations. It names both
tournament and sorted selection; we sort, and keep the parents in the running.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.operators import Rng, evaluate_offspring, roulette
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Fraction, Size


def csa(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 20,
    clones: Size = 720,
    first_step: Fraction = 0.1,
    cycles: Count = 300,
) -> None:
    span = problem.upper - problem.lower
    n = problem.dimension
    each_rate = 1 / np.sqrt(2 * np.sqrt(n))
    common_rate = 1 / np.sqrt(2 * n)
    antibodies = problem.evaluate(problem.sample(rng, population))
    steps = np.full((population, n), first_step)
    for _ in problem.cycles(cycles):
        parent = roulette(rng, antibodies, clones)
        change = common_rate * rng.standard_normal((clones, 1)) + each_rate * rng.standard_normal((clones, n))
        clone_steps = np.minimum(steps[parent] * np.exp(change), 1.0)  # equation 8
        mutated = antibodies.x[parent] + span * clone_steps * rng.standard_normal((clones, n))  # equation 9
        pool = antibodies + evaluate_offspring(problem, mutated, antibodies, parent)
        kept = np.argsort(pool.fitness, kind="stable")[:population]
        antibodies = pool[kept]
        steps = np.vstack([steps, clone_steps])[kept]
