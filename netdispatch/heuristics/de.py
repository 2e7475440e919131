"""Differential evolution, rand/1/bin (B. J. Mahani et al., "Solution of Economic Dispatch Problem using
Differential Evolution Algorithm").

The population, F and CR are the paper's, which prints them under the name GA. It gives no strategy and no
number of generations. It penalises the power balance; here the balance is repaired, as for every method.
"""

import numpy as np

from netdispatch.heuristics.operators import Rng
from netdispatch.heuristics.problem import Problem
from netdispatch.model.options import Count, Positive, Share, Size


def de(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 26,
    scaling: Positive = 0.7,
    crossover: Share = 0.99,
    cycles: Count = 2000,
) -> None:
    members, rows = problem.evaluate(problem.sample(rng, population)), np.arange(population)
    for _ in problem.cycles(cycles):
        # The three that follow a member in a shuffled ring are random, distinct and not itself.
        ring, partners = rng.permutation(population), np.empty((3, population), dtype=int)
        partners[:, ring] = ring.take(rows + np.arange(1, 4)[:, None], mode="wrap")
        base, first, second = members.x[partners]
        draw = rng.random(base.shape)
        crossed = draw < crossover
        crossed[rows, draw.argmin(axis=1)] = True
        members.adopt(problem.evaluate(np.where(crossed, base + scaling * (first - second), members.x)))
