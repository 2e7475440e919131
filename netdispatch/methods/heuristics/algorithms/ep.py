"""Evolutionary programming, a baseline in Razali et al.

The paper describes it only as the core into which cloning is inserted, so it is `eiep` with one offspring a parent.
"""

from netdispatch.methods.heuristics.algorithms.eiep import eiep
from netdispatch.methods.heuristics.algorithms.operators import Rng
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Fraction, NonNegative, Size


def ep(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 20,
    mutation_scale: Fraction = 0.2,
    tolerance: NonNegative = 1e-5,
    cycles: Count = 3000,
) -> None:
    eiep(
        problem, rng, population=population, clones=1, mutation_scale=mutation_scale, tolerance=tolerance, cycles=cycles
    )
