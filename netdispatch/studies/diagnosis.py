"""Why no feasible dispatch was found, hour by hour."""

from collections import defaultdict
from dataclasses import replace

from netdispatch.exact.bounds import capacity_conflicts
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Verdict, Violation
from netdispatch.verify.verifier import verify

MOST_NAMED = 3


def _sentences(violations: list[Violation], conflicts: list[list[str]], unserved: list[list[str]]) -> list[str]:
    by_period: dict[int | None, list[Violation]] = defaultdict(list)
    for found in violations:
        by_period[found.period].append(found)
    sentences = []
    for period, broken in by_period.items():
        broken = sorted(broken, key=lambda found: -found.amount)
        parts = [str(found) for found in broken[:MOST_NAMED]]
        if len(broken) > MOST_NAMED:
            parts.append(f"and {len(broken) - MOST_NAMED} more")
        if len(ramps := [found.amount for found in broken if found.kind == "ramp"]) > 1:
            parts.insert(0, f"the ramps fall {sum(ramps):,.6g} MW short in all")
        if period is None:
            sentences.append(f"Over the horizon: {'; '.join(parts)}.")
            continue
        pulling = conflicts[period - 1] if conflicts else []
        text = "; ".join([*(unserved[period - 1] if unserved else []), *parts])
        sentences.append(f"Hour {period}: {text}." + (f" In conflict: {'; '.join(pulling)}." if pulling else ""))
    return sentences


def diagnose(scenario: Scenario, found: Verdict | None, proved: bool, budget: Budget) -> tuple[Verdict, list[str]]:
    """The elastic solve's dispatch, and sentences that say what cannot be kept."""
    from netdispatch.exact.elastic import stretch_limits

    budget.tell("looking for the limits in conflict")
    stretch = stretch_limits(scenario, budget.afterwards())
    verdict = verify(scenario, stretch.dispatch)
    if scenario.grid and any(broken.kind == "balance" for broken in verdict.violations):
        verdict = verify(scenario, replace(stretch.dispatch, p_mw=verdict.p_mw))  # the slack takes up what was shed
    if simple := capacity_conflicts(scenario):
        return verdict, simple
    if found and not (stretch.solved or verdict.feasible):
        reason = "The search was stopped early." if budget.spent else "The elastic solve found no cause."
        return verdict, [*_sentences(found.violations, [], []), reason]
    if found and all(broken.kind == "zone" for broken in verdict.violations):
        # The elastic model has no zones, so it cannot say more than that they, or the search, are the obstacle.
        reason = "Without the prohibited zones, every limit could be kept" + (
            "." if proved else "; auto may find a way round them."
        )
        if verdict.feasible:
            reason = "A feasible dispatch exists, but this method did not find it; try --method auto."
        return verdict, [*_sentences(found.violations, [], []), reason]
    return verdict, _sentences(verdict.violations, stretch.conflicts, stretch.unserved)
