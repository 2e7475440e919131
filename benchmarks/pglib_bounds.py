"""Whether any bound passes a known feasible cost on PGLib-OPF's typical, congested and small-angle cases."""

import numpy as np

import netdispatch as nd
from benchmarks.common import pglib_cases, pglib_names, table, timed
from netdispatch.methods.exact.bounds.semidefinite import semidefinite_bound
from netdispatch.model.budget import Budget
from netdispatch.problem.rule_list import state

MOST_BUSES, SECONDS = 2_000, 60.0
MOST_BUSES_WITH_GAP, ASKED_GAP, SECONDS_WITH_GAP = 300, 0.01, 600.0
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


def _row_with_gap(name: str) -> tuple[str, ...]:
    """A result drops a bound that passes its own cost, so a missing one counts as false."""
    path, _, published, _ = pglib_cases(name.partition("__")[2])[name]
    scenario = nd.load_scenario(path)
    seconds, result = timed(lambda: nd.solve(scenario, "auto", gap=ASKED_GAP, time_limit=SECONDS_WITH_GAP))
    is_false = result.lower_bound is None or result.lower_bound > published * (1 + PUBLISHED_ROUNDING)
    proved = "none" if result.gap is None else f"{result.gap:.3%}"
    return name, f"{result.objective / published - 1:+.4%}", proved, f"{seconds:.1f}", "YES" if is_false else "no"


def main() -> None:
    header = ("Conditions", "Cases", "Bounds above the published cost", "Least gap", "Median", "Greatest")
    table("Bounds on PGLib-OPF", header, map(_row, ("Typical", "Congested", "Small angles"), ("", "api", "sad")))
    header = ("Case", "Off published", "Gap", "Seconds", "Bound above the published cost")
    names = ["5_pjm", *pglib_names(MOST_BUSES_WITH_GAP, "api")]
    table(f"With a gap of {ASKED_GAP:.0%} asked for", header, map(_row_with_gap, names))
