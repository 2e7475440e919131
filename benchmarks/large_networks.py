"""HSABC on PGLib-OPF's cases of up to 800 buses: at its default effort, at the paper's, and for one evaluation."""

import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np

import netdispatch as nd
from benchmarks.common import pglib_cases, pglib_names, table, timed
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc
from netdispatch.running.clock import one_blas_thread
from netdispatch.running.default_effort import PAPERS_CYCLES, default_effort

SEEDS = range(1, 6)


def quality(name: str) -> list[str]:
    path, _, published, _ = pglib_cases()[name]
    scenario = nd.load_scenario(path)
    runs = [nd.solve(scenario, "hsabc", seed) for seed in SEEDS]
    papers = [nd.solve(scenario, "hsabc", seed, cycles=PAPERS_CYCLES) for seed in SEEDS]
    above = [run.objective / published - 1 for run in runs]
    return [
        name,
        f"{sum(run.feasible for run in runs + papers)} of {len(runs + papers)}",
        f"{statistics.median(above):.2%}",
        f"{max(above):.2%}",
        f"{statistics.median(run.cycles for run in runs):,}",
        f"{max(run.seconds for run in runs):.1f}",
        f"{statistics.median(run.objective / published - 1 for run in papers):.2%}",
    ]


def _microseconds(scenario: nd.Scenario, seed: int, options: dict[str, Any]) -> float:
    with one_blas_thread():
        problem = nd.Problem(scenario)
        seconds = timed(lambda: hsabc(problem, np.random.default_rng(seed), **options))[0]
    return seconds / problem.evaluations * 1e6


def evaluation_times() -> Iterator[list[str]]:
    for name in ("118_ieee", "793_goc"):
        scenario = nd.load_scenario(pglib_cases()[name][0])
        efforts = (default_effort(scenario, "hsabc", {}), {"cycles": PAPERS_CYCLES})
        times = [statistics.median(_microseconds(scenario, seed, options) for seed in SEEDS[:3]) for options in efforts]
        yield [name, *(f"{microseconds:.0f}" for microseconds in times)]


def main() -> None:
    header = ("Case", "Feasible", "Median", "Worst", "Cycles", "Most seconds", "Median at 100 cycles")
    table("HSABC on PGLib-OPF, above the optimum", header, map(quality, pglib_names(most_buses=800)))
    table("An evaluation, in µs", ("Case", "At the default effort", "At 100 cycles"), evaluation_times())
