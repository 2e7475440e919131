"""Whether a horizon is solved whole, in independent parts, or through a rolling window."""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from netdispatch.model.scenario import Scenario
from netdispatch.problem.rule_list import state_in_pieces
from netdispatch.problem.structure import coupling_kinds, is_rough
from netdispatch.running.method_choice import Method

# Sizes are periods × nodes on a network, and periods × units without one.
MOST_WHOLE_ON_NETWORK = 20_000
MOST_WHOLE = 12_000
WINDOW_SIZE = 10_000
INDEPENDENT_SIZE = 750  # small periods share a part, since setting one up takes as long as solving it
PLAIN_INDEPENDENT_SIZE = 1_500
PARTS_A_LEADER = 10
MOST_PERIODS_SEARCHED = 168  # by a heuristic, at a time
MOST_OUTPUTS_SEARCHED_ON_NETWORK = 150  # past this, a heuristic seldom finds every period feasible at once
SECONDS_WORTH_A_PART = 1.0
KEPT_HOURS = 24
MOST_DAYS_KEPT = 7
MOST_STATES_WHOLE, MOST_HOURS_ALWAYS_WHOLE = 2_000, 48  # where units are committed; states are periods × units


class Span(NamedTuple):
    """The periods of a part."""

    start: int
    kept_stop: int
    stop: int


@dataclass(frozen=True)
class Plan:
    window: int
    keep: int
    rolling: bool
    has_leaders: bool = False  # independent parts from whose optima the others start

    def is_leader(self, part: int) -> bool:
        return self.has_leaders and part % PARTS_A_LEADER == 0

    def leader_of(self, part: int) -> int | None:
        """The latest leader before it. The leaders start from the first, so that they can be solved side by side."""
        if not self.has_leaders or part == 0:
            return None
        return 0 if self.is_leader(part) else part - part % PARTS_A_LEADER

    def spans(self, periods: int) -> list[Span]:
        spans = []
        start = 0
        while start < periods:
            stop = min(start + self.window, periods)
            spans.append(Span(start, stop if stop == periods else start + self.keep, stop))
            start = spans[-1].kept_stop
        return spans


def is_short(scenario: Scenario) -> bool:
    """Whether it could be solved whole. Such a horizon is finished even if that takes it past its time limit."""
    if scenario.grid:
        return scenario.periods * scenario.grid.nodes <= MOST_WHOLE_ON_NETWORK
    return scenario.periods * len(scenario.units) <= MOST_WHOLE


def fits_one_window(scenario: Scenario, method: Method) -> bool:
    return is_short(scenario) and (method.is_exact or scenario.periods <= MOST_PERIODS_SEARCHED)


def _periods_ahead(scenario: Scenario) -> float:
    """How far past its kept periods a window should look: for ramps alone, the slowest unit's way over its range."""
    if scenario.commitment:
        return KEPT_HOURS / 2 / scenario.hours
    if any(coupling_kinds(piece) - {"ramp"} for piece in state_in_pieces(scenario)):
        return np.inf
    range_mw = scenario.units.p_max_mw - scenario.units.p_min_mw
    ramp_mw = scenario.ramps_mw.min(axis=0)
    return float(np.ceil(np.max(range_mw / np.maximum(ramp_mw, 1e-9))))


def _in_whole_days(scenario: Scenario, periods: int) -> int:
    """If they make a day at all. Each period of a part then starts from the same time of another day."""
    a_day = max(round(24 / scenario.hours), 1)
    return periods - periods % a_day or periods


def _chosen_window(scenario: Scenario, most_periods: int, is_plain: bool) -> Plan:
    keep = max(min(most_periods // 2, round(KEPT_HOURS / scenario.hours)), 1)
    ahead = int(np.clip(_periods_ahead(scenario), 1, keep))
    if is_plain:  # a period then takes as long in any window, so few should be solved twice
        keep *= int(np.clip((most_periods - ahead) // keep, 1, MOST_DAYS_KEPT))
    return Plan(keep + ahead, keep, rolling=True)


def plan_horizon(scenario: Scenario, method: Method, time_limit: float = np.inf) -> Plan | None:
    """None for the whole at once."""
    if scenario.periods == 1:
        return None
    period_size = scenario.grid.nodes if scenario.grid else len(scenario.units)
    singly = False
    fits = fits_one_window(scenario, method)
    if scenario.periods * scenario.hours > MOST_HOURS_ALWAYS_WHOLE:
        fits = fits and scenario.periods * scenario.switchable.sum() <= MOST_STATES_WHOLE
    if not method.is_exact:
        singly = scenario.grid is not None and scenario.periods * len(scenario.units) > MOST_OUTPUTS_SEARCHED_ON_NETWORK
    pieces = state_in_pieces(scenario)
    first_piece = next(pieces)
    is_smooth = method.is_exact and not (is_rough(first_piece) or scenario.switchable.any())
    takes_rounds = scenario.security or (scenario.grid and scenario.grid.controls)
    is_plain = is_smooth and not takes_rounds
    if not any(coupling_kinds(piece) for piece in chain([first_piece], pieces)):
        if not method.is_exact and fits and not singly and scenario.window is None:
            return None  # a heuristic's budget and its convergence are for the problem as it was given
        window = max(INDEPENDENT_SIZE // period_size, 1) if is_smooth else 1
        if is_plain:
            window = _in_whole_days(scenario, max(PLAIN_INDEPENDENT_SIZE // period_size, 1))
        plan = Plan(window, window, rolling=False, has_leaders=is_plain)
        seconds_a_part = time_limit * window / scenario.periods
        is_hurried = not is_plain and seconds_a_part < SECONDS_WORTH_A_PART  # plain parts are quicker than the whole
        if method.is_exact and fits and not scenario.commitment and is_hurried:
            return None
    elif scenario.window is not None:
        plan = Plan(scenario.window, scenario.keep or max(scenario.window // 2, 1), rolling=True)
    elif singly and any(level.drawing for level in first_piece.levels):
        plan = Plan(1, 1, rolling=True)
    elif fits:
        return None
    else:
        plan = _chosen_window(scenario, max(WINDOW_SIZE // period_size, 2), is_plain)
    return plan if plan.window < scenario.periods else None
