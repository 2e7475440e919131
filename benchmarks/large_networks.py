"""HSABC on PGLib-OPF's cases of up to 800 buses: at its defaults, given a minute, and for one evaluation."""

import statistics
from collections.abc import Iterator

import numpy as np

import netdispatch as nd
from benchmarks.common import pglib_cases, pglib_names, table, timed
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc

SEEDS, SECONDS, ENDLESS = range(1, 6), 60, 10**9


def quality(name: str) -> list[str]:
    path, _, published, _ = pglib_cases()[name]
    scenario = nd.load_scenario(path)
    runs = [nd.solve(scenario, "hsabc", seed) for seed in SEEDS]
    longer = nd.solve(scenario, "hsabc", time_limit=SECONDS, cycles=ENDLESS)
    return [
        name,
        f"{sum(run.feasible for run in runs)} of {len(runs)}",
        f"{statistics.median(run.objective / published - 1 for run in runs):.2%}",
        f"{statistics.median(run.seconds for run in runs):.1f}",
        f"{longer.objective / published - 1:.2%}" if longer.feasible else longer.status,
    ]


def evaluation_times() -> Iterator[list[str]]:
    for name in ("118_ieee", "793_goc"):
        problem = nd.Problem(nd.load_scenario(pglib_cases()[name][0]))
        seconds = timed(lambda problem=problem: hsabc(problem, np.random.default_rng(1)))[0]
        yield [name, f"{seconds / problem.evaluations * 1e6:.0f}"]


def main() -> None:
    header = ("Case", "Feasible", "Median above the optimum", "Seconds", "After 60 s")
    table("HSABC on PGLib-OPF", header, map(quality, pglib_names(most_buses=800)))
    table("An evaluation, over a run at the defaults", ("Case", "µs"), evaluation_times())
