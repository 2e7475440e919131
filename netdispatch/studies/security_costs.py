"""What security costs: the same study again by `auto`, without it, and with preventive in place of corrective."""

import math
from dataclasses import replace

import numpy as np

from netdispatch.horizon.solving import Spread, solve_horizon
from netdispatch.model.budget import Budget
from netdispatch.model.method_names import EXACT
from netdispatch.model.scenario import Scenario
from netdispatch.results.dispatch_result import Result
from netdispatch.results.outage_terms import insecure, while_intact
from netdispatch.running.judging import final_check_seconds
from netdispatch.running.method_choice import choose_method

# The least and the most. Between them, each has a share of the time that the study itself took.
SECONDS_UNSECURED = 10.0, 30.0
SECONDS_PREVENTIVE = 30.0, 200.0
NO_TIME = "The time limit left too little time to find what security costs; a longer one would show it."


def _by_auto(
    scenario: Scenario, seconds: float, label: str, seed: int, budget: Budget, spread: Spread
) -> Result | None:
    """None if the run's time limit, or Ctrl-C, leaves it unfinished."""
    method = choose_method(scenario, "auto", {"bound": False}, EXACT)
    has_time_limit = budget.left_of_the_run < math.inf
    time = Budget(min(float(seconds), budget.left_of_the_run), budget.listener, budget.only_its_interrupt())
    if has_time_limit and time.left < final_check_seconds(scenario):
        return None
    found = solve_horizon(scenario, method, seed, time.part(label=label), replace(spread, has_deadline=False))
    was_cut_short = found.stopped_by == "time" and budget.left_of_the_run < seconds / 2
    return None if budget.cancelled or was_cut_short else found


def add_costs_of_security(result: Result, scenario: Scenario, seed: int, budget: Budget, spread: Spread) -> None:
    assert scenario.security is not None
    taken_s = budget.elapsed
    seconds = np.clip(taken_s / 2, *SECONDS_UNSECURED)
    found = _by_auto(replace(scenario, security=None), seconds, "without security", seed, budget, spread)
    if found and found.feasible and found.objective is not None and result.objective is not None:
        result.unsecured_objective = min(found.objective, result.objective)  # the secure dispatch would serve too
    if found and scenario.security.is_corrective:
        preventive = replace(scenario, security=replace(scenario.security, redispatch_minutes=0.0))
        seconds = np.clip(taken_s, *SECONDS_PREVENTIVE)
        found = _by_auto(preventive, seconds, "with preventive security", seed, budget, spread)
        if found and not while_intact(found.violations):
            result.preventive_objective = found.objective
            result.preventive_insecure = [entry["name"] for entry in insecure(found.outages)]
    if found is None and not budget.cancelled:
        result.warnings.append(NO_TIME)
