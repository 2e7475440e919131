"""`--gap 1%` on PGLib-OPF's congested cases of up to 300 buses, and on `5_pjm`."""

import netdispatch as nd
from benchmarks.common import pglib_cases, pglib_names, table, timed
from benchmarks.pglib_bounds import PUBLISHED_ROUNDING

MOST_BUSES = 300
ASKED_GAP = 0.01


def row(name: str) -> tuple[str, ...]:
    """A result drops a bound that passes its own cost, so a missing one counts as false."""
    path, _, published, _ = pglib_cases(name.partition("__")[2])[name]
    scenario = nd.load_scenario(path)
    by_default = nd.solve(scenario)
    seconds, asked = timed(lambda: nd.solve(scenario, gap=ASKED_GAP))
    is_false = asked.lower_bound is None or asked.lower_bound > published * (1 + PUBLISHED_ROUNDING)
    gaps = ("none" if result.gap is None else f"{result.gap:.2%}" for result in (by_default, asked))
    return name, *gaps, f"{seconds:.1f}", "YES" if is_false else "no"


def main() -> None:
    header = ("Case", "Gap by default", "Gap", "Seconds", "Bound above the published cost")
    table(f"With a gap of {ASKED_GAP:.0%} asked for", header, map(row, ["5_pjm", *pglib_names(MOST_BUSES, "api")]))
