"""What Kron's formula buys HSABC, against a load flow for every candidate."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import netdispatch as nd
from benchmarks.common import pglib_cases, table, timed
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc
from netdispatch.running.clock import one_blas_thread

SEEDS = range(1, 11)
MODELS = ("kron", "ac")
SPACE_AREA = 0.45


class Search(NamedTuple):
    seconds: float
    load_flows: int
    objective: float  # infinite if it is not feasible


def _search(scenario: nd.Scenario, seed: int) -> Search:
    problem = nd.Problem(scenario)
    seconds, _ = timed(partial(hsabc, problem, np.random.default_rng(seed), space_area=SPACE_AREA))
    assert problem.best is not None
    return Search(seconds, problem.load_flows, problem.best.objective[0] if problem.best.violation[0] == 0 else np.inf)


def _row(name: str, source: Any) -> list[str]:
    scenarios = [nd.load_scenario(source, {"losses.model": model}) for model in MODELS]
    _search(scenarios[0], seed=0)  # loads the compiled code
    searches = np.array([[_search(scenario, seed) for scenario in scenarios] for seed in SEEDS])  # they take turns
    kron, ac = (Search(*figures) for figures in np.median(searches, axis=0))
    feasible = np.isfinite(searches[..., Search._fields.index("objective")]).sum(axis=0)
    return [
        name,
        f"{kron.seconds:.2f}",
        f"{ac.seconds:.2f}",
        f"{kron.seconds / ac.seconds:.2f}",
        f"{kron.load_flows:,.0f} and {ac.load_flows:,.0f}",
        f"{feasible[0]} and {feasible[1]}",
        f"{kron.objective / ac.objective - 1:+.3%}",
    ]


def _rows() -> Iterator[list[str]]:
    studies: dict[str, Any] = {name: name for name in ("ieee62-eped", "pandapower:case118")}
    studies |= {f"PGLib {name}": pglib_cases()[name][0] for name in ("118_ieee", "300_ieee", "200_activ")}
    studies["ieee62-congested"] = "ieee62-congested"
    with one_blas_thread():  # as in a study
        for name, source in studies.items():
            yield _row(name, source)


def main() -> None:
    header = ("Study", "kron, s", "ac, s", "Ratio", "Load flows", "Feasible of 10", "Objective, kron over ac")
    table("Kron's formula against the load flow alone", header, _rows())
