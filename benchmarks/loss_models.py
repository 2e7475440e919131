"""What Kron's formula buys HSABC, against balancing by load flow alone."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import netdispatch as nd
from benchmarks.common import pglib_cases, table, timed
from netdispatch.heuristics.algorithms.hsabc import hsabc

SEEDS = range(1, 11)


def _rows() -> Iterator[list[str]]:
    cases = {
        "ieee62-eped": "ieee62-eped",
        "ieee62-congested": "ieee62-congested",
        "pandapower:case118": "pandapower:case118",
    }
    for name, source in (cases | {"PGLib 118": pglib_cases()["118_ieee"][0]}).items():
        optimum = nd.solve(source, "auto").objective
        for model in ("kron", "ac"):
            scenario, seconds, excess = nd.load_scenario(source, {"losses.model": model}), [], []
            for seed in SEEDS:
                problem = nd.Problem(scenario)
                seconds.append(timed(partial(hsabc, problem, np.random.default_rng(seed), space_area=0.45))[0])
                if problem.best.violation[0] == 0:
                    excess.append(problem.best.objective[0] / optimum - 1)
            above = f"{np.median(excess):.3%}" if excess else ""
            yield [name, model, f"{np.median(seconds):.2f}", f"{len(excess)} of {len(SEEDS)}", above]


def main() -> None:
    header = ("Study", "Losses", "Search, s", "Feasible", "Median above the optimum")
    table("Kron's formula against the load flow alone", header, _rows())
