"""What security costs: the same study again by `auto`, without it, and with preventive in place of corrective."""

from dataclasses import replace

import numpy as np

from netdispatch.horizon.solving import Spread, solve_horizon
from netdispatch.model.budget import Budget
from netdispatch.model.method_names import EXACT
from netdispatch.model.scenario import Scenario
from netdispatch.results.dispatch_result import Result
from netdispatch.results.outage_terms import insecure, while_intact
from netdispatch.running.method_choice import choose_method

# The least and the most. Between them, each has a share of the time that the study itself took.
SECONDS_UNSECURED = 10.0, 30.0
SECONDS_PREVENTIVE = 30.0, 200.0


def _by_auto(scenario: Scenario, seconds: float, label: str, seed: int, budget: Budget, spread: Spread) -> Result:
    time = Budget(float(seconds), budget.listener, budget.only_its_interrupt())
    method = choose_method(scenario, "auto", {"bound": False}, EXACT)
    return solve_horizon(scenario, method, seed, time.part(label=label), replace(spread, has_deadline=False))


def add_costs_of_security(result: Result, scenario: Scenario, seed: int, budget: Budget, spread: Spread) -> None:
    assert scenario.security is not None
    taken_s = budget.elapsed
    seconds = np.clip(taken_s / 2, *SECONDS_UNSECURED)
    found = _by_auto(replace(scenario, security=None), seconds, "without security", seed, budget, spread)
    if found.feasible and found.objective is not None and result.objective is not None and not budget.cancelled:
        result.unsecured_objective = min(found.objective, result.objective)  # the secure dispatch would serve too
    if scenario.security.is_corrective and not budget.cancelled:
        preventive = replace(scenario, security=replace(scenario.security, redispatch_minutes=0.0))
        seconds = np.clip(taken_s, *SECONDS_PREVENTIVE)
        found = _by_auto(preventive, seconds, "with preventive security", seed, budget, spread)
        if not while_intact(found.violations) and not budget.cancelled:
            result.preventive_objective = found.objective
            result.preventive_insecure = [entry["name"] for entry in insecure(found.outages)]
