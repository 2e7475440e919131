"""The artificial bee colony that HSABC extends: Afandi's equations 12 and 13, without the harvest.

Afandi gives no rule for onlookers or scouts. Onlookers choose by rank, and a scout replaces the source that
has failed most often once that passes `limit`, by default sources × variables as is usual for this algorithm.
"""

from collections.abc import Callable

import numpy as np

from netdispatch.methods.heuristics.algorithms.operators import Rng, others, roulette
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Size

# Given the sources and the one that each bee visits: the points to try, and the source that each may replace.
Forage = Callable[[Population, np.ndarray], tuple[np.ndarray, np.ndarray]]


def neighbours(rng: Rng, sources: Population, visited: np.ndarray, partner: np.ndarray) -> np.ndarray:
    """Equation 13: move one variable of each visited source, relative to its partner."""
    x = sources.x[visited]
    bees = np.arange(len(visited))
    j = rng.integers(x.shape[1], size=len(x))
    x[bees, j] += rng.uniform(-1, 1, len(x)) * (x[bees, j] - sources.x[partner, j])
    return x


def run_colony(
    problem: Problem,
    rng: Rng,
    scout: Callable[[int], np.ndarray],
    forage: Forage,
    size: int,
    cycles: int,
    limit: int | None,
    stagnation: float = 0.0,
) -> None:
    count = size // 2  # half the colony is employed, one bee a source; the other half looks on
    sources = problem.evaluate(scout(count))
    failures = np.zeros(count, dtype=int)
    for _ in problem.cycles(cycles, stagnation):
        for onlookers in (False, True):
            visited = roulette(rng, sources, count) if onlookers else np.arange(count)
            points, owners = forage(sources, visited)
            failures += np.bincount(visited, minlength=count)
            failures[sources.adopt(problem.evaluate(points, to_beat=sources, rows=owners), owners)] = 0
        if failures[spent := int(failures.argmax())] > (limit or count * problem.dimension):
            sources[[spent]] = problem.evaluate(scout(1))
            failures[spent] = 0


def abc(
    problem: Problem, rng: Rng, *, colony_size: Size = 100, cycles: Count = 1000, limit: Count | None = None
) -> None:
    def forage(sources: Population, visited: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return neighbours(rng, sources, visited, others(rng, visited, len(sources))), visited

    run_colony(problem, rng, lambda count: problem.sample(rng, count), forage, colony_size, cycles, limit)
