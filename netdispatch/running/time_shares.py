"""How long a search has by default, and how much of the user's time limit is kept for the steps after it."""

from netdispatch.model.budget import MOST_SECONDS_AFTERWARDS, Budget
from netdispatch.model.scenario import Scenario
from netdispatch.running.judging import final_check_seconds
from netdispatch.running.method_choice import Method

EXACT_SECONDS = 60.0
COMMITMENT_SECONDS = 120.0
SECONDS_FOR_ROUNDS = 200.0
SECONDS_FOR_AN_ASKED_GAP = 600.0

MOST_SHARE_AFTER_THE_SEARCH = 0.35
SHARE_TO_PRICE_SECURITY = 0.15  # for the optima that it is compared with, and for the proofs of insecurity
BOUND_SECONDS_A_NODE = 0.002  # roughly, in each period
BOUND_SECONDS_A_UNIT = 0.002


def exact_seconds(scenario: Scenario) -> float:
    """The time that an exact method gets unless it is told otherwise."""
    if scenario.security or (scenario.commitment and scenario.grid):
        return SECONDS_FOR_ROUNDS
    return COMMITMENT_SECONDS if scenario.commitment else EXACT_SECONDS


def search_seconds(scenario: Scenario, method: Method) -> float | None:
    """Without a time limit. A heuristic then ends by its own count."""
    if not method.is_exact:
        return None
    return SECONDS_FOR_AN_ASKED_GAP if "gap" in method.given else exact_seconds(scenario)


def _bound_seconds(scenario: Scenario) -> float:
    nodes = scenario.grid.nodes if scenario.grid else 0
    seconds_a_period = BOUND_SECONDS_A_NODE * nodes + BOUND_SECONDS_A_UNIT * len(scenario.units)
    return min(scenario.periods * seconds_a_period, MOST_SECONDS_AFTERWARDS)


def search_budget(scenario: Scenario, method: Method, budget: Budget, dispatches: int = 1) -> Budget:
    """The search's part of a run, in which so many `dispatches` are then verified."""
    seconds_after = dispatches * final_check_seconds(scenario)
    if not method.is_exact:
        seconds_after += _bound_seconds(scenario)
    if scenario.security:
        seconds_after += SHARE_TO_PRICE_SECURITY * budget.left
    return budget.for_the_search(min(seconds_after, MOST_SHARE_AFTER_THE_SEARCH * budget.left))
