"""Differential evolution, rand/1/bin (B. J. Mahani et al., "Solution of Economic Dispatch Problem using
Differential Evolution Algorithm").

The population, F and CR are the paper's, which prints them under the name GA. It gives no strategy and no
number of generations. It penalises the power balance; here the balance is repaired, as for every method.
"""

import numpy as np

from netdispatch.kernels.jit import compiled
from netdispatch.methods.heuristics.algorithms.operators import Rng
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Positive, Share, Size


@compiled
def _trials(x: np.ndarray, ring: np.ndarray, draws: np.ndarray, scaling: float, crossover: float) -> np.ndarray:
    """The three that follow a member in the shuffled ring are random, distinct and not itself."""
    trials = np.empty(x.shape)
    (count, size) = x.shape
    for k in range(count):
        own = ring[k]
        base = ring[(k + 1) % count]
        first = ring[(k + 2) % count]
        second = ring[(k + 3) % count]
        always = int(draws[k, size] * size)
        for j in range(size):
            mutant = x[base, j] + scaling * (x[first, j] - x[second, j])
            trials[own, j] = mutant if (draws[k, j] < crossover) | (j == always) else x[own, j]
    return trials


def de(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 26,
    scaling: Positive = 0.7,
    crossover: Share = 0.99,
    cycles: Count = 2000,
) -> None:
    members = problem.evaluate(problem.sample(rng, population))
    for _ in problem.cycles(cycles):
        draws = rng.random((population, problem.dimension + 1), dtype=np.float32)
        trials = _trials(members.x, rng.permutation(population), draws, scaling, crossover)
        members.adopt(problem.evaluate(trials, to_beat=members))
