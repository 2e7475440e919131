"""The options by which HSABC suits its effort to the scenario, if it is given no budget."""

import math
from collections.abc import Mapping
from typing import Any

from netdispatch.model.scenario import Scenario

STAGNATION = 2e-3
STRAIGHT_SHARE = 0.5
PAPERS_CYCLES = 100
MOST_CYCLES = 2000
CYCLES_FOR_ONE_ELEMENT = 12_000
# Over many cycles the paper's colony may shrink to one point before it reaches the optimum. A larger one seldom does.
MANY_CYCLES = 1500
LARGE_COLONY = 160


def most_cycles(scenario: Scenario) -> int:
    """Fewer where a cycle is dear. The whole horizon counts, even if it is solved in parts."""
    elements = len(scenario.units)
    if scenario.grid:
        outages = len(scenario.security.counted) if scenario.security else 0
        elements += scenario.grid.nodes * (1 + outages)
    for_one_period = min(CYCLES_FOR_ONE_ELEMENT / math.sqrt(elements), MOST_CYCLES)
    return max(round(for_one_period / scenario.periods), PAPERS_CYCLES)


def default_effort(scenario: Scenario, method_name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    has_budget = "cycles" in given or given.get("evaluations") is not None
    if method_name != "hsabc" or has_budget or given.get("stagnation") == 0:
        return {}
    cycles = most_cycles(scenario)
    options = {"cycles": cycles, "stagnation": STAGNATION, "straight_share": STRAIGHT_SHARE}
    if cycles >= MANY_CYCLES:
        options["colony_size"] = LARGE_COLONY
    return options
