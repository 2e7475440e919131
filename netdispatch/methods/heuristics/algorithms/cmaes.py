"""CMA-ES, by N. Hansen's library `cma`. When it stops it starts again with twice the population, as in A. Auger and
N. Hansen, "A Restart CMA Evolution Strategy With Increasing Population Size".

It learns from its own points and not from the repaired ones, which would flatten its distribution. So that it does not
drift where the repair hides all differences, a point's rank also counts how far the repair had to move it.
"""

from typing import Any

import numpy as np

from netdispatch.methods.heuristics.algorithms.operators import Rng
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Fraction, Size

WEIGHT_OF_REPAIR = 0.2  # in the rank, against the fitness's 1
MOST_FOR_FULL_COVARIANCE = 300  # variables; past this only the diagonal is learnt
MOST_MEMBERS = 160


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(values), values)


def _strategy(mean: np.ndarray, step: float, size: int, rng: Rng) -> Any:
    import cma

    quiet = {"verbose": -9, "verb_log": 0, "verb_disp": 0, "signals_filename": ""}
    ours = {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape), "tolx": 1e-7, "tolstagnation": 0}
    by_rank = {"tolfun": 0, "tolfunhist": 0, "tolflatfitness": 10**9, "maxiter": np.inf}  # ranks never converge
    diagonal = {"CMA_diagonal": len(mean) > MOST_FOR_FULL_COVARIANCE}
    return cma.CMAEvolutionStrategy(mean, step, quiet | ours | by_rank | diagonal | {"popsize": size})


def cmaes(
    problem: Problem, rng: Rng, *, population: Size = 40, first_step: Fraction = 0.2, cycles: Count = 750
) -> None:
    width = problem.upper - problem.lower
    strategy = None
    free = width > 0 if np.count_nonzero(width) > 1 else np.ones(problem.dimension, dtype=bool)

    def scaled(x: np.ndarray) -> np.ndarray:
        return ((x - problem.lower) / np.where(width > 0, width, 1.0))[:, free]

    for _ in problem.cycles(cycles):
        if strategy is None or strategy.stop():
            population = population if strategy is None else max(population, min(2 * population, MOST_MEMBERS))
            mean = scaled(problem.evaluate(problem.sample(rng, population)).fittest(1).x)[0]
            strategy = _strategy(np.resize(mean, max(len(mean), 2)), first_step, population, rng)  # it needs two
        asked = strategy.ask()
        points = np.tile(problem.lower, (population, 1))
        own = np.array(asked)[:, : np.count_nonzero(free)]
        points[:, free] += own * width[free]
        found = problem.evaluate(points)
        moved = np.linalg.norm(scaled(found.x) - own, axis=1)
        strategy.tell(asked, (_ranks(found.fitness) + WEIGHT_OF_REPAIR * _ranks(moved)).tolist())
