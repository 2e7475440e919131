"""Simulated annealing, a rival that Rout et al. quote without its steps.

Several chains run side by side under the Metropolis rule. A move changes one variable, and half the time a
second one of the same period. With the chance `corner_moves` an output steps to a neighbouring corner (a limit,
a zone's edge or a valve point); otherwise it takes a Gaussian step of random size. The temperature falls
geometrically, between the given shares of the typical cost difference between random candidates. Every
`cull_every` cycles the worst chain goes on from the state of the best.
"""

import numpy as np

from netdispatch.methods.heuristics.algorithms.operators import Rng
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.model.options import Count, Few, Positive, Share
from netdispatch.problem.packed_curves import pad


def sa(
    problem: Problem,
    rng: Rng,
    *,
    chains: Few = 10,
    first_temperature: Positive = 0.02,
    last_temperature: Positive = 0.0005,
    corner_moves: Share = 0.9,
    cull_every: Count = 200,
    cycles: Count = 5000,
) -> None:
    periods, count = problem.scenario.shape
    corners = pad(problem.scenario.units.corners_mw)
    span = problem.upper - problem.lower
    last_corner = np.isfinite(corners).sum(axis=1) - 1

    def move(x: np.ndarray, chain: np.ndarray, j: np.ndarray, upward: np.ndarray) -> None:
        value = x[chain, j]
        unit = j % count
        ahead = (corners[unit] < (value + np.where(upward, 1e-6, -1e-6))[:, None]).sum(axis=1) - ~upward
        corner = corners[unit, np.clip(ahead, 0, last_corner[unit])]
        step = np.abs(rng.standard_normal(len(j))) * span[j] * 10 ** rng.uniform(-3, -0.5, len(j))
        to_corner = (j < periods * count) & (rng.random(len(j)) < corner_moves) & (corner != value)
        x[chain, j] = np.where(to_corner, corner, value + np.where(upward, step, -step))

    sample = problem.evaluate(problem.sample(rng, max(chains, 50)))
    states = sample.fittest(chains)
    scale = np.std(np.nan_to_num(sample.objective, posinf=0.0, neginf=0.0)) / np.sqrt(periods)
    for progress in problem.cycles(cycles):
        x = states.x.copy()
        j = rng.integers(problem.dimension, size=chains)
        upward = rng.random(chains) < 0.5
        move(x, np.arange(chains), j, upward)
        paired = np.flatnonzero((rng.random(chains) < 0.5) & (j < periods * count))
        move(x, paired, j[paired] // count * count + rng.integers(count, size=len(paired)), ~upward[paired])
        temperature = scale * first_temperature * (last_temperature / first_temperature) ** progress
        allowance = temperature * rng.exponential(size=chains)
        states.adopt(problem.evaluate(x, to_beat=states, allowance=allowance), allowance=allowance)
        if problem.cycle % cull_every == 0:
            states[[int(states.fitness.argmax())]] = states.fittest(1)
