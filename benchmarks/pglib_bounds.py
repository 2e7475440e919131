"""Whether any bound passes a known feasible cost on PGLib-OPF's typical, congested and small-angle cases."""

import sys
from collections.abc import Callable, Iterator

import numpy as np

import netdispatch as nd
from benchmarks.common import pglib_cases, pglib_names, table
from netdispatch.methods.exact.bounds.semidefinite import semidefinite_bound
from netdispatch.model.budget import Budget
from netdispatch.problem.rule_list import state

CONDITIONS = {"Typical": "", "Congested": "api", "Small angles": "sad"}
MOST_BUSES_FOR_THE_WHOLE = 800
SECONDS_FOR_THE_WHOLE = 60.0
PUBLISHED_ROUNDING = 5e-5  # they have five digits


def default_bound(scenario: nd.Scenario, published: float) -> float:
    """Infinite if the result denies that there is a dispatch, or withdrew a bound that passed its own cost."""
    result = nd.solve(scenario)
    if result.status == "infeasible" or any(warning.startswith("Internal error") for warning in result.warnings):
        return np.inf
    return -np.inf if result.lower_bound is None else result.lower_bound


def whole_semidefinite_bound(scenario: nd.Scenario, published: float) -> float:
    return semidefinite_bound(state(scenario), Budget(SECONDS_FOR_THE_WHOLE), None, published, np.inf)


def gaps(bound: Callable[[nd.Scenario, float], float], names: list[str]) -> Iterator[float]:
    """From the published objectives."""
    for name in names:
        path, _, published, _ = pglib_cases(name.partition("__")[2])[name]
        try:
            gap = 1 - bound(nd.load_scenario(path), published) / published
        except nd.InputError:  # it is too large
            gap = np.inf
        print(name, f"{gap:.4%}", file=sys.stderr, flush=True)
        yield gap


def row(title: str, found: list[float]) -> tuple:
    bounded = np.array([gap for gap in found if gap < np.inf])
    figures = (f"{value:.3%}" for value in np.percentile(bounded, [0, 50, 100]))
    return title, len(found), len(bounded), np.count_nonzero(bounded < -PUBLISHED_ROUNDING), *figures


def main() -> None:
    header = ("Conditions", "Cases", "With a bound", "Above the published cost", "Least gap", "Median", "Greatest")
    for title, bound, most_buses in (
        ("The whole semidefinite relaxation", whole_semidefinite_bound, MOST_BUSES_FOR_THE_WHOLE),
        ("A default solve", default_bound, sys.maxsize),
    ):
        rows = (row(name, list(gaps(bound, pglib_names(most_buses, key)))) for name, key in CONDITIONS.items())
        table(title, header, rows)
