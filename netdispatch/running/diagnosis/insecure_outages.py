"""The diagnosis of a dispatch that keeps every intact limit, but not those after some outages."""

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np

from netdispatch.methods.exact.bounds.blocks import priced_block_bound
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.model.security import Outage
from netdispatch.model.verdict import Verdict, Violation
from netdispatch.problem.rule_list import state

MOST_SECONDS = 45.0  # for all proofs together
LEAST_SECONDS = 0.5
SHARE_OF_THE_TIME_LEFT = 0.5  # under a time limit
EXCEPT_OPENING = "To accept these outages, write under [security]:"
PROVED = "It is proved that no dispatch secures it."
NOT_FOUND = "No dispatch that secures it was found."
TRY_AUTO = "The method auto may secure more of them."


def _cannot_be_secured(scenario: Scenario, outage: Outage, t: int, p_mw: np.ndarray, budget: Budget) -> bool:
    """Whether even the cone relaxation of that period, with no other outage, has no solution."""
    assert scenario.security is not None
    unknown = np.full(len(scenario.units), np.nan)  # a window's first state is only what earlier windows chose
    units = replace(scenario.units, p_initial_mw=unknown, initial_h=unknown)
    security = replace(scenario.security, stated=(outage,))
    alone = replace(scenario, units=units, security=security).part(t, t + 1)
    return not budget.spent and priced_block_bound(state(alone), {}, {}, p_mw[[t]], budget) == np.inf


def _by_outage(verdict: Verdict) -> dict[str, list[Violation]]:
    """The worst outage first, and each one's worst violation first."""
    found = defaultdict(list)
    for violation in sorted(verdict.violations, key=lambda violation: -violation.severity):
        if violation.outage:
            found[violation.outage].append(violation)
    return found


def prove_unsecurable(scenario: Scenario, verdict: Verdict, budget: Budget) -> dict[str, int]:
    """The outages that no dispatch secures, each with a period in which that is proved, counted over the whole horizon.

    It is tried where the outage breaks most, and at the highest and the lowest demand at which it breaks anything.
    """
    assert scenario.security is not None
    budget.tell("looking for proofs that outages cannot be secured")
    seconds = max(budget.afterwards().left, min(budget.left, MOST_SECONDS))
    within_the_limit = max(SHARE_OF_THE_TIME_LEFT * budget.left_of_the_run, LEAST_SECONDS)
    time = Budget(min(seconds, within_the_limit), parent=budget.only_its_interrupt())
    outage_of = {outage.name: outage for outage in scenario.security.outages}
    proved = {}
    for name, broken in _by_outage(verdict).items():
        periods = [(found.period or 1) - 1 for found in broken]
        by_demand = sorted(periods, key=scenario.demand_mw.__getitem__)
        leaves_no_slack = broken[0].kind == "slack" and not scenario.commitment
        for t in dict.fromkeys([by_demand[-1], periods[0], by_demand[0]]):
            if leaves_no_slack or _cannot_be_secured(scenario, outage_of[name], t, verdict.p_mw, time):
                proved[name] = scenario.first_period + t + 1
                break
    return proved


def except_line(scenario: Scenario, insecure: set[str]) -> str:
    assert scenario.security is not None
    accepted = [*scenario.security.excepted, *(one for one in scenario.security.outages if one.name in insecure)]
    names = json.dumps([outage.short_name for outage in accepted], ensure_ascii=False)
    return f"{EXCEPT_OPENING} except = {names}"


def is_about_outages(sentence: str) -> bool:
    return sentence.endswith((PROVED, NOT_FOUND, TRY_AUTO)) or sentence.startswith(EXCEPT_OPENING)


def explain_outages(scenario: Scenario, verdict: Verdict, proved: dict[str, int], searched_exactly: bool) -> list[str]:
    """A sentence for each insecure outage, and the line that accepts them."""
    sentences = []
    for name, broken in _by_outage(verdict).items():
        where_proved = [found for found in broken if scenario.first_period + (found.period or 1) == proved.get(name)]
        found = (where_proved or broken)[0]
        has_periods = scenario.periods > 1 or scenario.first_period
        when = f" in {scenario.period_name((found.period or 1) - 1).lower()}" if has_periods else ""
        others = f", and {len(broken) - 1} more limit(s) are broken" if len(broken) > 1 else ""
        sentences.append(f"Without {name}{when}: {found.finding}{others}. {PROVED if name in proved else NOT_FOUND}")
    return [*sentences, *([] if searched_exactly else [TRY_AUTO]), except_line(scenario, verdict.insecure_outages)]
