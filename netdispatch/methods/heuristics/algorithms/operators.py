"""Steps that several algorithms share."""

import numpy as np

from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.problem import Problem

Rng = np.random.Generator


def others(rng: Rng, rows: np.ndarray, count: int) -> np.ndarray:
    """For each of `rows`, a random different row out of `count`."""
    return (rows + rng.integers(1, count, len(rows))) % count


def roulette(rng: Rng, population: Population, count: int) -> np.ndarray:
    """Rows drawn with chances that fall in step with their rank.

    Costs differ by parts in a thousand, so chances in proportion to 1 / cost would be all but equal.
    """
    rank = len(population) * (1 - np.sqrt(1 - rng.random(count)))
    return np.argsort(population.fitness, kind="stable")[rank.astype(int)]


def tournament(rng: Rng, standing: np.ndarray, count: int) -> np.ndarray:
    """The winners of `count` contests between two random rows; the lower standing wins."""
    first, second = rng.integers(len(standing), size=(2, count))
    return np.where(standing[first] <= standing[second], first, second)


def gaussian_offspring(rng: Rng, parents: Population, clones: int, scale: float) -> np.ndarray:
    """Razali et al., equation 9: a deviation of β · (x_max − x_min) · f / f_max, over the present population."""
    span = np.ptp(parents.x, axis=0)
    fitness = np.abs(parents.fitness)
    deviation = np.repeat(scale * np.outer(fitness / (fitness.max() or 1.0), span), clones, axis=0)
    return np.repeat(parents.x, clones, axis=0) + deviation * rng.standard_normal(deviation.shape)


def evaluate_offspring(problem: Problem, x: np.ndarray, parents: Population, parent: np.ndarray) -> Population:
    """Where the fittest of parents and offspring survive, a child has to beat the least fit parent."""
    fitness = parents.fitness
    return problem.evaluate(x, to_beat=parents, rows=parent, allowance=fitness.max() - fitness[parent])


def agrees(problem: Problem, population: Population, tolerance: float) -> bool:
    """Razali et al.'s stopping rule: the fittest and the least fit differ by no more than the tolerance."""
    return not problem.open_ended and np.ptp(population.fitness) <= tolerance and not population.violation.any()


def breed(problem: Problem, rng: Rng, parents: np.ndarray, crossover: float, mutation: float, eta: float) -> np.ndarray:
    """Simulated binary crossover of the first half of `parents` with the second, then polynomial mutation."""
    children = parents.copy()
    half = len(parents) // 2
    first = children[:half]
    second = children[half : 2 * half]
    draw = rng.random(first.shape, dtype=np.float32) * 2 - 1
    spread = np.maximum(1 - np.abs(draw), 1e-7) ** (np.sign(draw) / (eta + 1))
    crossed = (rng.random(first.shape, dtype=np.float32) < 0.5) & (rng.random((half, 1)) < crossover)
    shift = (second - first) * ((1 + spread) / 2 * crossed)
    first += shift
    second -= shift
    genes = rng.integers(children.size, size=rng.binomial(children.size, min(mutation / problem.dimension, 1.0)))
    luck = rng.uniform(-1, 1, len(genes))
    step = np.sign(luck) * (1 - np.abs(luck) ** (1 / (eta + 1)))
    children.ravel()[genes] += step * (problem.upper - problem.lower)[genes % problem.dimension]
    return children
