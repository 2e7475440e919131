"""−ramp_down ≤ P(t) − P(t − 1) ≤ ramp_up. The ramp from the initial output is in the outputs' own bounds.

A unit that can be off starts to, and stops from, the greater of its least output and its ramp.
"""

import numpy as np

from netdispatch.model.core import Core
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.model.switching import least_periods
from netdispatch.model.units import ROUNDING_MW
from netdispatch.problem.expression import Expression
from netdispatch.problem.records import States
from netdispatch.problem.statement import Statement

PHRASE = "the ramp of {}"


def _effective_ramps_mw(core: Core) -> np.ndarray:
    """A ramp across a unit's whole range is no limit."""
    return np.where(core.ramps_mw < core.units.p_max_mw - core.units.p_min_mw, core.ramps_mw, np.inf)


def _limit_starts_and_stops(statement: Statement, states: States) -> None:
    """P(t) ≤ its greatest × on(t), less what a start in this period or a stop in the next rules out."""
    core = statement.core
    on, start, stop = map(Expression.of_variables, states)
    stops_next = stop.previous(-1, before=0.0)
    most_mw = core.ramp_limited_mw[UPPER]
    by_stop_mw, by_start_mw = np.maximum(most_mw - core.switching_limits_mw, 0.0)
    stays_on = least_periods(core)[0] > 1  # after a start, so that one row serves for both
    for start_cut_mw, stop_cut_mw in ((by_start_mw, by_stop_mw * stays_on), (0.0, by_stop_mw * ~stays_on)):
        excess_mw = statement.p - most_mw * on + start_cut_mw * start + stop_cut_mw * stops_next
        statement.limit("ramp", core.units.names, excess_mw.where(start_cut_mw + stop_cut_mw > 0), high=0.0)


def _limit_ramps_between_states(statement: Statement, states: States, side: int) -> None:
    """A fall is a rise with time running backwards, and a stop is then a start."""
    core = statement.core
    p = statement.p
    on, start, stop = map(Expression.of_variables, states)
    has_ramp = np.isfinite(core.ramps_mw[side])
    ramp_mw = np.where(has_ramp, core.ramps_mw[side], 0.0)
    switching_mw = np.where(has_ramp, core.switching_limits_mw[side], 0.0)
    least_mw = core.allowed_range_mw[LOWER]
    if side == UPPER:
        change_mw = p - p.previous()
        allowed_mw = ramp_mw * on + (switching_mw - ramp_mw) * start - np.roll(least_mw, 1, axis=0) * stop
    else:
        change_mw = p.previous() - p
        allowed_mw = ramp_mw * on.previous() + (np.roll(switching_mw, 1, axis=0) - ramp_mw) * stop - least_mw * start
    applies = np.isfinite(_effective_ramps_mw(core)[side])
    statement.limit("ramp", core.units.names, (change_mw - allowed_mw).where(applies), high=0.0)
    if core.wraps:
        to, since = (0, -1) if side == UPPER else (-1, 0)
        allowed_mw = switching_mw[to] - (switching_mw[to] - ramp_mw) * on[since]
        applies = core.ramps_mw[side] < core.units.p_max_mw - np.minimum(core.units.p_min_mw, 0)
        excess_mw = (p[to] - p[since] - allowed_mw).where(applies)
        statement.limit("ramp", core.units.names, excess_mw, high=0.0, violation_price=None)


def _limit_ramps(statement: Statement) -> None:
    core = statement.core
    units = statement.core.units
    p = statement.p
    down_mw, up_mw = _effective_ramps_mw(core)
    rise_mw = (p - p.previous(wraps=core.wraps)).where(core.ramp_holds)
    statement.limit("ramp", units.names, rise_mw, -down_mw, up_mw, phrases=PHRASE)

    first_mw = units.p_initial_mw + core.ramps_mw * [[-1], [1]]
    from_initial = np.zeros((2, *core.shape), dtype=bool)
    from_initial[:, 0] = np.abs(first_mw - np.array(core.ramp_limited_mw)[:, 0]) <= ROUNDING_MW
    if core.commitment:
        from_initial[UPPER] |= core.ramp_limited_mw[UPPER] < core.allowed_range_mw[UPPER]
    statement.name_bounds("ramp", units.names, p, PHRASE, sides=from_initial)


def state_ramps(statement: Statement, scenario: Scenario) -> None:
    if not np.isfinite(scenario.ramps_mw).any():
        return
    if statement.states:
        _limit_starts_and_stops(statement, statement.states)
        _limit_ramps_between_states(statement, statement.states, UPPER)
        _limit_ramps_between_states(statement, statement.states, LOWER)
    else:
        _limit_ramps(statement)
