"""What the periods after a rolling window are known to forbid within it.

Each of these limits follows from the scenario, so none shuts out a dispatch that could be completed.
"""

from dataclasses import replace

import numpy as np

from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.model.switching import forced_states, least_periods
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.model.units import ROUNDING_MW
from netdispatch.problem.loss_range import loss_range_mw
from netdispatch.problem.rule_list import state_without_commitment
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import need_of_outputs_mw, required_reserve_mw


def _cannot_run(scenario: Scenario, statement: Statement) -> np.ndarray:
    """(periods, units): it is unavailable, or its least output is more than the system can take."""
    least_mw = scenario.allowed_range_mw[LOWER]
    room_mw = need_of_outputs_mw(statement)[UPPER] + loss_range_mw(scenario)[UPPER]
    room_mw -= least_mw[:, ~scenario.switchable].sum(axis=1)
    is_too_large = least_mw > room_mw[:, None] + own_tolerance_mw(scenario)
    return scenario.switchable & (forced_states(scenario)[1] | is_too_large)


def _is_needed(scenario: Scenario, statement: Statement, cannot_run: np.ndarray) -> np.ndarray:
    """(periods, units): without it, the others cannot cover the demand and the reserve."""
    capacity_mw = np.where(cannot_run, 0.0, scenario.limits_mw[UPPER])
    needed_mw = need_of_outputs_mw(statement)[LOWER] + loss_range_mw(scenario)[LOWER] + required_reserve_mw(statement)
    spare_mw = capacity_mw.sum(axis=1) - needed_mw
    return capacity_mw > spare_mw[:, None] + own_tolerance_mw(scenario)


def _is_clear_for(periods: np.ndarray, obstacle: np.ndarray) -> np.ndarray:
    """(periods, units): no obstacle stands in so many periods from this one on."""
    now = np.arange(len(obstacle))[:, None]
    next_obstacle = np.minimum.accumulate(np.where(obstacle, now, np.inf)[::-1])[::-1]
    return next_obstacle - now >= periods


def _followable_mw(scenario: Scenario, cannot_run: np.ndarray) -> np.ndarray:
    """(2, periods, units): the outputs from which a running unit's ramps can keep to its later limits, or stop it."""
    low_mw, high_mw = scenario.allowed_range_mw.copy()
    fall_mw, rise_mw = scenario.ramps_mw
    stops_from_mw = np.where(scenario.switchable, scenario.switching_limits_mw[LOWER], -np.inf)
    for t in reversed(range(scenario.periods - 1)):
        runs_on_from_mw = np.where(cannot_run[t + 1], -np.inf, high_mw[t + 1] + fall_mw)
        high_mw[t] = np.minimum(high_mw[t], np.maximum(runs_on_from_mw, stops_from_mw[t]))
        low_mw[t] = np.maximum(low_mw[t], np.where(scenario.switchable, -np.inf, low_mw[t + 1] - rise_mw))
    return np.array([low_mw, high_mw])


class Foresight:
    """Worked out once for the whole horizon."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        cannot_run = np.zeros(scenario.shape, dtype=bool)
        if scenario.commitment:
            statement = state_without_commitment(scenario)
            cannot_run = _cannot_run(scenario, statement)
            periods_on, periods_off = least_periods(scenario)
            self._may_start = _is_clear_for(periods_on, cannot_run) | ~scenario.switchable
            self._may_stop = _is_clear_for(periods_off, _is_needed(scenario, statement, cannot_run))
        self._followable_mw = _followable_mw(scenario, cannot_run) if np.isfinite(scenario.ramps_mw).any() else None

    def _closing_the_cycle_mw(self, stop: int, first_mw: np.ndarray, first_on: np.ndarray) -> np.ndarray:
        """(2, units): the outputs, in the period before `stop`, from which the first period's can be reached."""
        scenario = self._scenario
        steps = scenario.periods - stop + 1
        fall_mw, rise_mw = steps * scenario.ramps_mw
        low_mw = np.where(first_on, first_mw - rise_mw, -np.inf)
        high_mw = np.where(first_on, first_mw + fall_mw, scenario.switching_limits_mw[LOWER, -1])
        may_yet_switch = scenario.switchable & (stop < scenario.periods)
        return np.where(may_yet_switch, [[-np.inf], [np.inf]], [low_mw, high_mw])

    def _has_to_end_on(self, first_mw: np.ndarray) -> np.ndarray:
        """The first period's output is more than a unit can start to."""
        return first_mw > self._scenario.switching_limits_mw[UPPER, 0] + ROUNDING_MW

    def closes_the_cycle(self, p_mw: np.ndarray, on: np.ndarray) -> bool:
        """Whether the last of these periods, which ends the horizon, can ramp to the first."""
        low_mw, high_mw = self._closing_the_cycle_mw(self._scenario.periods, p_mw[0], on[0])
        tolerance_mw = own_tolerance_mw(self._scenario)
        is_within_ramps = (low_mw - tolerance_mw <= p_mw[-1]) & (p_mw[-1] <= high_mw + tolerance_mw)
        return bool(np.where(on[-1], is_within_ramps, ~self._has_to_end_on(p_mw[0])).all())

    def limiting(self, window: Scenario, start: int, p_mw: np.ndarray, on: np.ndarray) -> Scenario:
        """The window that begins at `start`, with those limits. The horizon began with these outputs and states."""
        scenario = self._scenario
        commitment = window.commitment
        stop = start + window.periods
        knows_the_cycle = scenario.wraps and start > 0
        if commitment:
            commitment = replace(commitment, may_start=self._may_start[start:stop], may_stop=self._may_stop[start:stop])
            if knows_the_cycle and stop == scenario.periods:
                commitment = replace(commitment, ends_on=self._has_to_end_on(p_mw[0]))
        if self._followable_mw is None:
            return replace(window, commitment=commitment)
        low_mw, high_mw = self._followable_mw[:, stop - 1]
        ends_within_mw = np.array([np.minimum(low_mw, high_mw), high_mw])
        if knows_the_cycle:
            ends_within_mw = np.clip(self._closing_the_cycle_mw(stop, p_mw[0], on[0]), *ends_within_mw)
        is_no_limit = np.array_equal(ends_within_mw, scenario.allowed_range_mw[:, stop - 1])
        return replace(window, commitment=commitment, ends_within_mw=None if is_no_limit else ends_within_mw)
