"""L-SHADE (R. Tanabe and A. Fukunaga, "Improving the Search Performance of SHADE Using Linear Population Size
Reduction").

The constants are the paper's. It starts with 18 members a variable; here that is capped, so that a day's dispatch still
gets generations. The population shrinks with the evaluations if they are limited, else with the cycles.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.operators import Rng, others
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Few, Fraction, NonNegative, Size

MEMBERS_A_VARIABLE = 18
MOST_MEMBERS = 300
LEAST_MEMBERS = 4
SPREAD = 0.1  # of F and CR about their remembered values
FROZEN = -1.0  # a remembered CR that stays at 0 for good


def _scalings(rng: Rng, centres: np.ndarray) -> np.ndarray:
    scalings = np.zeros(len(centres))
    while (again := scalings <= 0).any():
        scalings[again] = centres[again] + SPREAD * rng.standard_cauchy(again.sum())
    return np.minimum(scalings, 1.0)


def _lehmer_mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float(weights @ values**2 / (weights @ values))


def _mutants(rng: Rng, members: Population, archive: np.ndarray, scalings: np.ndarray, best_share: float) -> np.ndarray:
    """current-to-pbest/1, whose last point may come from the archive of beaten members."""
    x = members.x
    rows = np.arange(len(members))
    pool = np.vstack([members.x, archive])
    among_best = np.argsort(members.fitness)[rng.integers(max(round(best_share * len(x)), 2), size=len(x))]
    first = others(rng, rows, len(x))
    second = others(rng, first, len(pool))
    while (clash := second == rows).any():
        second[clash] = others(rng, first[clash], len(pool))
    return x + scalings[:, None] * (x[among_best] - x + x[first] - pool[second])


def lshade(
    problem: Problem,
    rng: Rng,
    *,
    population: Size | None = None,
    memory: Few = 6,
    best_share: Fraction = 0.11,
    archive_rate: NonNegative = 2.6,
    cycles: Count = 500,
) -> None:
    first_size = population or min(MEMBERS_A_VARIABLE * problem.dimension, MOST_MEMBERS)
    members = problem.evaluate(problem.sample(rng, first_size))
    archive = np.zeros((0, problem.dimension))
    (mean_scaling, mean_crossover) = np.full((2, memory), 0.5)
    slot = 0
    for progress in problem.cycles(cycles):
        members = members.fittest(round(first_size + (LEAST_MEMBERS - first_size) * progress))
        x = members.x
        count = len(members)
        archive = rng.permutation(archive)[: round(min(archive_rate * count, len(archive)))]
        recalled = rng.integers(memory, size=count)
        scalings = _scalings(rng, mean_scaling[recalled])
        crossovers = np.clip(rng.normal(mean_crossover[recalled], SPREAD), 0, 1) * (mean_crossover[recalled] != FROZEN)
        mutants = _mutants(rng, members, archive, scalings, best_share)
        inside = np.clip(mutants, problem.lower, problem.upper)
        crossed = rng.random(x.shape) < crossovers[:, None]
        crossed[np.arange(count), rng.integers(problem.dimension, size=count)] = True
        points = np.where(crossed, np.where(inside == mutants, mutants, (inside + x) / 2), x)
        trials = problem.evaluate(points, to_beat=members)
        gains = members.fitness - trials.fitness
        if (won := gains > 0).any():
            archive = np.vstack([archive, x[won]])
            mean_scaling[slot] = _lehmer_mean(scalings[won], gains[won])
            is_frozen = mean_crossover[slot] == FROZEN or not crossovers[won].any()
            mean_crossover[slot] = FROZEN if is_frozen else _lehmer_mean(crossovers[won], gains[won])
            slot = (slot + 1) % memory
        members[gains >= 0] = trials[gains >= 0]
