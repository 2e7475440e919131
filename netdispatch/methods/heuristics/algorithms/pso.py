"""Particle swarm optimisation, a rival that Rout et al. quote without its steps.

This is the usual global-best swarm, with an inertia that falls over the run and a limit on the speed.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.operators import Rng
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Fraction, NonNegative, Size


def pso(
    problem: Problem,
    rng: Rng,
    *,
    population: Size = 50,
    first_inertia: NonNegative = 0.9,
    last_inertia: NonNegative = 0.4,
    cognitive: NonNegative = 2.0,
    social: NonNegative = 2.0,
    top_speed: Fraction = 0.2,
    cycles: Count = 1000,
) -> None:
    memory = problem.evaluate(problem.sample(rng, population))
    x = memory.x.copy()
    velocity = np.zeros_like(memory.x)
    limit = top_speed * (problem.upper - problem.lower)
    for progress in problem.cycles(cycles):
        own, shared = rng.random((2, *x.shape))
        velocity *= first_inertia + progress * (last_inertia - first_inertia)
        velocity += cognitive * own * (memory.x - x) + social * shared * (memory.x[memory.fitness.argmin()] - x)
        velocity = np.clip(velocity, -limit, limit)
        swarm = problem.evaluate(x + velocity, to_beat=memory)
        x = swarm.x
        memory.adopt(swarm)
