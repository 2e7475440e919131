"""Whether any bound passes a known feasible cost on PGLib-OPF's typical, congested and small-angle cases."""

import numpy as np

import netdispatch as nd
from benchmarks.common import pglib_cases, pglib_names, table
from netdispatch.methods.exact.bounds.semidefinite import semidefinite_bound
from netdispatch.model.budget import Budget
from netdispatch.problem.rule_list import state

MOST_BUSES, SECONDS = 2_000, 60.0
PUBLISHED_ROUNDING = 5e-5  # they have five digits


def gap(name: str, conditions: str) -> float:
    """From the published objective. The bound is taken from the relaxations, since a result would hide a false one."""
    path, _, published, _ = pglib_cases(conditions)[name]
    scenario, budget = nd.load_scenario(path), Budget(SECONDS)
    return 1 - semidefinite_bound(state(scenario), budget, None, published, 250.0) / published


def _row(title: str, conditions: str) -> tuple:
    gaps = np.array([gap(name, conditions) for name in pglib_names(MOST_BUSES, conditions)])
    figures = (f"{value:.3%}" for value in np.percentile(gaps, [0, 50, 100]))
    return title, len(gaps), np.count_nonzero(gaps < -PUBLISHED_ROUNDING), *figures


def main() -> None:
    header = ("Conditions", "Cases", "Bounds above the published cost", "Least gap", "Median", "Greatest")
    table("Bounds on PGLib-OPF", header, map(_row, ("Typical", "Congested", "Small angles"), ("", "api", "sad")))
