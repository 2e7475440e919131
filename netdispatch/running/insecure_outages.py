"""The diagnosis of a dispatch that keeps every intact limit, but not those after some outages."""

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np

from netdispatch.exact.blocks import priced_block_bound
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.model.security import Outage
from netdispatch.model.verdict import Verdict, Violation

MOST_SECONDS = 45.0  # for all proofs together
EXCEPT_OPENING = "To accept these outages, write under [security]:"
PROVED, NOT_FOUND = "It is proved that no dispatch secures it.", "No dispatch was found that secures it with the rest."


def _cannot_be_secured(scenario: Scenario, outage: Outage, worst: Violation, p_mw: np.ndarray, budget: Budget) -> bool:
    """Whether even the cone relaxation of that period, with no other outage, has no solution."""
    assert scenario.security is not None and worst.period is not None
    if worst.kind == "slack" and not scenario.commitment:
        return True
    alone, t = replace(scenario, security=replace(scenario.security, stated=(outage,))), worst.period - 1
    unknown = np.full(len(scenario.units), np.nan)  # a window's first state is only what earlier windows chose
    alone = replace(alone, units=replace(alone.units, p_initial_mw=unknown, initial_h=unknown))
    free = np.zeros(len(scenario.stores)) if scenario.stores else None
    return not budget.spent and priced_block_bound(alone, t, t + 1, (free, free), p_mw[[t]], budget) == np.inf


def except_line(scenario: Scenario, insecure: set[str]) -> str:
    assert scenario.security is not None
    accepted = [*scenario.security.excepted, *(one for one in scenario.security.outages if one.name in insecure)]
    names = json.dumps([outage.short_name for outage in accepted], ensure_ascii=False)
    return f"{EXCEPT_OPENING} except = {names}"


def explain_outages(
    scenario: Scenario, verdict: Verdict, budget: Budget, searched_exactly: bool
) -> tuple[list[str], list[str]]:
    """The outages that are proved impossible to secure, and a sentence for each insecure one."""
    assert scenario.security is not None
    budget.tell("looking for proofs that outages cannot be secured")
    by_outage, sentences, proved = defaultdict(list), [], []
    for found in verdict.violations:
        by_outage[found.outage].append(found)
    worst = {name: max(broken, key=lambda found: found.severity) for name, broken in by_outage.items()}
    insecure = [outage for outage in scenario.security.counted if outage.name in worst]
    time = Budget(max(budget.afterwards().left, min(budget.left, MOST_SECONDS)), parent=budget.only_its_interrupt())
    for outage in sorted(insecure, key=lambda outage: -worst[outage.name].severity):
        found, more = worst[outage.name], len(by_outage[outage.name]) - 1
        is_proved = _cannot_be_secured(scenario, outage, found, verdict.p_mw, time)
        when = (
            f" in {scenario.period_name((found.period or 1) - 1).lower()}"
            if scenario.periods > 1 or scenario.first_period
            else ""
        )
        others = f", and {more} more limit(s) are broken" if more else ""
        sentences.append(f"Without {outage.name}{when}: {found.finding}{others}. {PROVED if is_proved else NOT_FOUND}")
        proved += [outage.name] * is_proved
    if not searched_exactly:
        sentences.append("The method auto may secure more of them.")
    return proved, [*sentences, except_line(scenario, verdict.insecure_outages)]
