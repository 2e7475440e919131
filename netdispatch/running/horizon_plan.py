"""Whether a horizon is solved whole, in independent parts, or through a rolling window."""

from dataclasses import dataclass

from netdispatch.formulation.curves import Curves, has_zones
from netdispatch.formulation.rule_list import periods_are_coupled
from netdispatch.model.scenario import Scenario
from netdispatch.running.method_choice import Method

# Sizes are periods × nodes on a network, and periods × units without one.
MOST_WHOLE_ON_NETWORK, MOST_WHOLE = 20_000, 12_000
WINDOW_SIZE = 10_000
INDEPENDENT_SIZE = 750  # small periods share a part, since setting one up takes as long as solving it
MOST_PERIODS_SEARCHED = 168  # by a heuristic, at a time
LONGEST_WINDOW_HOURS = 48


@dataclass(frozen=True)
class Plan:
    window: int
    keep: int
    rolling: bool

    def spans(self, periods: int) -> list[tuple[int, int, int]]:
        """For each part: its first period, the end of what is kept of it, and its end."""
        spans, start = [], 0
        while start < periods:
            stop = min(start + self.window, periods)
            spans.append((start, stop if stop == periods else start + self.keep, stop))
            start = spans[-1][1]
        return spans


def plan_horizon(scenario: Scenario, method: Method) -> Plan | None:
    """None for the whole at once."""
    if scenario.periods == 1:
        return None
    period_size = scenario.grid.nodes if scenario.grid else len(scenario.units)
    fits = scenario.periods * period_size <= (MOST_WHOLE_ON_NETWORK if scenario.grid else MOST_WHOLE)
    if not method.is_exact:
        fits = fits and scenario.periods <= MOST_PERIODS_SEARCHED
    if not periods_are_coupled(scenario):
        if not method.is_exact and fits and scenario.window is None:
            return None  # a heuristic's budget and its convergence are for the problem as it was given
        is_rough = (Curves.objective(scenario).nonconvex | has_zones(scenario.units)).any()
        window = 1 if is_rough or not method.is_exact else max(INDEPENDENT_SIZE // period_size, 1)
        plan = Plan(window, window, rolling=False)
    elif scenario.window is not None:
        plan = Plan(scenario.window, scenario.keep or max(scenario.window // 2, 1), rolling=True)
    elif fits:
        return None
    else:
        window = max(
            min(WINDOW_SIZE // period_size, round(LONGEST_WINDOW_HOURS / scenario.hours)), 2, scenario.keep or 0
        )
        plan = Plan(window, scenario.keep or window // 2, rolling=True)
    return plan if plan.window < scenario.periods else None
