"""−ramp_down ≤ P(t) − P(t − 1) ≤ ramp_up. The ramp from the initial output is in the outputs' own bounds.

A unit that can be off starts to, and stops from, the greater of its least output and its ramp.
"""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule, States
from netdispatch.formulation.rules.switching import least_periods
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import ROUNDING_MW

PHRASES = ("the ramp of {}", "the ramp of {}")


def has_ramps(scenario: Scenario) -> bool:
    return bool(np.isfinite([scenario.units.ramp_up_mw, scenario.units.ramp_down_mw]).any())


def _effective_ramps_mw(scenario: Scenario) -> np.ndarray:
    """A ramp across a unit's whole range is no limit."""
    return np.where(scenario.ramps_mw < scenario.units.p_max_mw - scenario.units.p_min_mw, scenario.ramps_mw, np.inf)


def ramps_couple(scenario: Scenario) -> bool:
    return bool(np.isfinite(_effective_ramps_mw(scenario)).any())


def _add_switching_limits(model: Model, states: States) -> None:
    """P(t) ≤ its greatest × on(t), less what a start in this period or a stop in the next rules out."""
    scenario, program = model.scenario, model.program
    most_mw = scenario.reach_mw[UPPER]
    by_stop, by_start = np.maximum(most_mw - scenario.switching_limits_mw, 0.0) / model.base_mw
    stays_on = least_periods(scenario)[0] > 1  # after a start, so that one row serves for both
    for start_cut, stop_cut in ((by_start, by_stop * stays_on), (0.0, by_stop * ~stays_on)):
        rows = program.row(-np.inf, np.where(start_cut + stop_cut > 0, 0.0, np.inf))
        program.add(rows, model.p)
        program.add(rows, states.on, -most_mw / model.base_mw)
        program.add(rows, states.start, start_cut)
        program.add(rows[:-1], states.stop[1:], stop_cut[:-1])
        model.constraints.append(Constraint("ramp", scenario.units.names, rows, 1 / model.base_mw, stretch_price=1.0))


def _add_ramps_between_states(model: Model, states: States) -> None:
    """A fall is a rise with time running backwards, and a stop is then a start."""
    scenario, program, p, on = model.scenario, model.program, model.p, states.on
    least = scenario.allowed_range_mw[LOWER] / model.base_mw
    earlier, later = slice(None, -1), slice(1, None)
    for side, higher, lower, switches in (
        (UPPER, later, earlier, (states.start, states.stop)),
        (LOWER, earlier, later, (states.stop, states.start)),
    ):
        ramp, switching = scenario.ramps_mw[side] / model.base_mw, scenario.switching_limits_mw[side] / model.base_mw
        at = np.flatnonzero(np.isfinite(_effective_ramps_mw(scenario)[side]))
        rows = program.row(-np.inf, 0.0, shape=p[later, at].shape)
        program.add(rows, p[higher, at])
        program.add(rows, p[lower, at], -1.0)
        program.add(rows, on[higher, at], -ramp[at])
        program.add(rows, switches[0][later, at], ramp[at] - switching[higher, at])
        program.add(rows, switches[1][later, at], least[lower, at])
        names = [scenario.units.names[unit] for unit in at]
        model.constraints.append(Constraint("ramp", names, rows, 1 / model.base_mw, stretch_price=1.0))
        if scenario.wraps:
            to, since = (0, -1) if side == UPPER else (-1, 0)
            at = np.flatnonzero(
                scenario.ramps_mw[side] < scenario.units.p_max_mw - np.minimum(scenario.units.p_min_mw, 0)
            )
            rows = program.row(-np.inf, switching[to, at])
            program.add(rows, p[to, at])
            program.add(rows, p[since, at], -1.0)
            program.add(rows, on[since, at], switching[to, at] - ramp[at])


def add_ramps(model: Model) -> None:
    if model.states:
        _add_switching_limits(model, model.states)
        _add_ramps_between_states(model, model.states)
        return
    scenario, units, per_mw = model.scenario, model.scenario.units, 1 / model.base_mw
    down, up = _effective_ramps_mw(scenario) / model.base_mw
    follows_another = ((np.arange(scenario.periods) > 0)[:, None] | scenario.wraps) & scenario.ramp_holds
    rows = model.program.row(np.where(follows_another, -down, -np.inf), np.where(follows_another, up, np.inf))
    model.program.add(rows, model.p)
    model.program.add(rows, np.roll(model.p, 1, axis=0), -1.0)
    model.constraints.append(Constraint("ramp", units.names, rows, per_mw, PHRASES, stretch_price=1.0))

    first_mw = units.p_initial_mw + scenario.ramps_mw * [[-1], [1]]
    from_initial = np.zeros((2, *scenario.shape), dtype=bool)
    from_initial[:, 0] = np.abs(first_mw - np.array(scenario.reach_mw)[:, 0]) <= ROUNDING_MW
    if scenario.commitment:
        from_initial[UPPER] |= scenario.reach_mw[UPPER] < scenario.allowed_range_mw[UPPER]
    model.constraints.append(
        Constraint("ramp", units.names, model.p, per_mw, PHRASES, on_variables=True, sides=from_initial)
    )


RAMPS = Rule("ramps", has_ramps, add_ramps, only_restricts=True, couples_periods=ramps_couple)
