"""The heuristics' speed beside mealpy and pymoo."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import netdispatch as nd
from benchmarks import rivals
from benchmarks.common import EVALUATIONS, medians, spend, table, timed
from netdispatch.methods.heuristics.algorithms.abc import abc
from netdispatch.methods.heuristics.algorithms.de import de
from netdispatch.methods.heuristics.algorithms.nsga2 import nsga2
from netdispatch.running.front_measures import hypervolume


def _rates() -> Iterator[list[str]]:
    scenario = nd.load_scenario("ed40")
    contests = [("ABC, 50 sources", abc, "mealpy", rivals.mealpy_abc)]
    for size in (100, 26):
        for name, rival in (("mealpy", rivals.mealpy_de), ("pymoo", rivals.pymoo_de)):
            contests.append(
                (f"DE, {size} members", partial(de, population=size), name, partial(rival, population=size))
            )
    for work, ours, name, rival in contests:
        own, other = medians(partial(spend, scenario, ours), partial(spend, scenario, rival), repeats=3)
        rates = [f"{EVALUATIONS / seconds:,.0f}" for seconds in (own, other)]
        yield [work, rates[0], name, rates[1], f"{other / own:.1f}"]


def _time_to_reach(scenario: nd.Scenario, seed: int, wanted: float, reference: np.ndarray) -> float:
    """Our NSGA-II's own time until its front has that hypervolume."""
    problem, watching = nd.Problem(scenario), 0.0
    count = problem.cycles

    def watched(cycles: int) -> Iterator[float]:
        nonlocal watching
        for progress in count(cycles):
            start, front = time.perf_counter(), problem.front[problem.front.violation == 0]
            reached = hypervolume(np.column_stack([front.fuel_cost, front.emission]), reference) >= wanted
            watching += time.perf_counter() - start
            if reached:
                return
            yield progress

    problem.cycles = watched
    seconds = timed(lambda: nsga2(problem, np.random.default_rng(seed), cycles=5000))[0] - watching
    return seconds if problem.cycle < 5000 else np.inf


def _fronts() -> Iterator[list[Any]]:
    scenario, times = nd.load_scenario("deed10"), []
    nsga2(nd.Problem(scenario), np.random.default_rng(0), cycles=2)
    for seed in range(1, 6):
        problem, algorithm = rivals.Repaired(nd.Problem(scenario), 2), NSGA2(200, repair=rivals.OurRepair())
        seconds, found = timed(partial(minimize, problem, algorithm, ("n_gen", 200), seed=seed))
        reference = found.F.max(axis=0) * 1.05
        times.append((_time_to_reach(scenario, seed, hypervolume(found.F, reference), reference), seconds))
    own, other = np.median(times, axis=0)
    yield [f"{own:.2f}", f"{other:.2f}", f"{other / own:.1f}"]


def main() -> None:
    table("Evaluations a second on ed40", ("Work", "Ours", "Peer", "Theirs", "Ratio"), _rates())
    table("NSGA-II on deed10: seconds to pymoo's hypervolume", ("Ours", "pymoo", "Ratio"), _fronts())
