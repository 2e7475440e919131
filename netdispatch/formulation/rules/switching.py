"""Units that can be off, by three variables a period: on(t) − on(t − 1) = start(t) − stop(t).

The least times are the rows of Rajan and Takriti ("Minimum Up/Down Polytopes of the Unit Commitment Problem with
Start-Up Costs"). A start costs the coldest step, less what it saves by being matched with a recent stop, as in Knueven,
Ostrowski and Watson ("A Novel Matching Formulation for Startup Costs in Unit Commitment"). Both stay right when the
variables count identical units.
"""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule, States
from netdispatch.model.commitment import could_be_slack, start_costs
from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import ROUNDING_H, ROUNDING_MW
from netdispatch.solvers.program import OBJECTIVE


def periods_of(scenario: Scenario, hours: np.ndarray) -> np.ndarray:
    """How many periods it takes to last so long."""
    return np.ceil(np.clip((hours - ROUNDING_H) / scenario.hours, 0, scenario.periods + 1)).astype(int)


def least_periods(scenario: Scenario) -> np.ndarray:
    """(2, units): on after a start, and off after a stop."""
    return np.maximum(periods_of(scenario, np.array([scenario.units.min_up_h, scenario.units.min_down_h])), 1)


def forced_states(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """(periods, units): where a unit has to be on, and where it has to be off."""
    commitment, units, t = scenario.commitment, scenario.units, np.arange(scenario.periods)[:, None]
    assert commitment is not None
    on = t < periods_of(scenario, np.where(units.initial_h > 0, units.min_up_h - units.initial_h, 0.0))
    off = t < periods_of(scenario, np.where(units.initial_h < 0, units.min_down_h + units.initial_h, 0.0))
    fall_mw, rise_mw = scenario.ramps_mw
    on[0] |= units.p_initial_mw > np.maximum(scenario.least_initial_mw, fall_mw) + ROUNDING_MW
    if commitment.ends_on is not None:
        on[-1] |= commitment.ends_on
    least_mw, most_mw = scenario.allowed_range_mw[:, 0]
    out_of_reach_mw = np.maximum(least_mw - rise_mw - units.p_initial_mw, units.p_initial_mw - fall_mw - most_mw)
    off[0] |= ~(units.first_state_h < 0) & (out_of_reach_mw > ROUNDING_MW)
    off |= scenario.limits_mw[UPPER] < scenario.allowed_range_mw[LOWER] - ROUNDING_MW
    return on | ~commitment.switchable, off


def allowed_switches(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """(periods, units): where a unit may start, and where it may stop. A free first state is neither."""
    commitment = scenario.commitment
    assert commitment is not None
    has_past = _has_past(scenario)
    if commitment.may_start is None or commitment.may_stop is None:
        return has_past, has_past
    return has_past & commitment.may_start, has_past & commitment.may_stop


def _has_past(scenario: Scenario) -> np.ndarray:
    """(periods, units): whether there is a state before this period."""
    has_past = np.ones(scenario.shape, dtype=bool)
    has_past[0] = ~np.isnan(scenario.units.first_state_h)
    return has_past


def _add_states(model: Model) -> States:
    scenario, program, copies = model.scenario, model.program, model.copies
    must_be_on, must_be_off = forced_states(scenario)
    never_off = ~scenario.switchable
    on = program.variable(copies * never_off, copies * (never_off | ~must_be_off))
    held = program.row(np.where(must_be_on & ~never_off, copies, -np.inf), np.where(must_be_off & never_off, 0, np.inf))
    program.add(held, on)
    model.constraints.append(Constraint("min_up", scenario.units.names, held, 1.0, stretch_price=1e4))

    has_past = _has_past(scenario)
    start, stop = (program.variable(0.0, copies * allowed) for allowed in allowed_switches(scenario))
    was_on = np.zeros(scenario.shape)
    was_on[0] = copies * (scenario.units.first_state_h > 0)
    rows = program.row(np.where(has_past, was_on, -np.inf), np.where(has_past, was_on, np.inf))
    for variables, sign in ((on, 1.0), (start, -1.0), (stop, 1.0)):
        program.add(rows, variables, sign)
    program.add(rows[1:], on[:-1], -1.0)
    return States(on, start, stop)


def _add_least_times(model: Model, states: States) -> None:
    """Those that started lately are on, and those that stopped lately are off."""
    program, periods = model.program, model.scenario.periods
    for switches, lasting, sign in zip((states.start, states.stop), least_periods(model.scenario), (-1.0, 1.0)):
        rows = program.row(-np.inf, model.copies * (sign > 0), shape=switches.shape)
        program.add(rows, states.on, sign)
        for ago in range(min(lasting.max(), periods)):
            program.add(rows[ago:, lasting > ago], switches[: periods - ago, lasting > ago])


def _add_start_costs(model: Model, states: States) -> None:
    scenario, program, units = model.scenario, model.program, model.scenario.units
    weight, t = scenario.w * model.cost_scale, np.arange(scenario.periods)
    coldest = np.array([steps[-1, 1] for steps in units.startup_steps])
    program.add(OBJECTIVE, states.start, weight * coldest)
    for unit in np.flatnonzero([np.ptp(steps[:, 1]) > 0 for steps in units.startup_steps] * model.copies).tolist():
        was_off = units.initial_h[unit] < 0
        stopped_h = np.append(t * scenario.hours, units.initial_h[unit] if was_off else -np.inf)
        off_h = t * scenario.hours - stopped_h[:, None]  # (stops, starts); the last stop is the one before the horizon
        saving = coldest[unit] - units.startup_cost(unit, off_h)
        stop, start = np.nonzero((saving > 0) & (off_h > 0) & (off_h >= units.min_down_h[unit] - ROUNDING_H))
        matched = program.variable(0.0, model.copies[unit], shape=stop.shape)
        program.add(OBJECTIVE, matched, -weight * saving[stop, start])
        of_starts = program.row(-np.inf, 0.0, shape=t.shape)
        of_stops = program.row(-np.inf, np.append(0 * t, model.copies[unit] * was_off))
        program.add(of_starts[start], matched)
        program.add(of_starts, states.start[:, unit], -1.0)
        program.add(of_stops[stop], matched)
        program.add(of_stops[:-1], states.stop[:, unit], -1.0)


def _keep_a_slack(model: Model, states: States, grid: Grid) -> None:
    """On each island, some unit that holds a voltage runs."""
    able = np.flatnonzero(could_be_slack(grid) | grid.machines.is_slack)
    rows = model.program.row(1.0, np.inf, shape=(model.scenario.periods, len(grid.machines.slacks)))
    model.program.add(rows[:, grid.island[grid.machines.node[able]]], states.on[:, able])


def _add_demand_to_losses(model: Model) -> None:
    """The losses are the outputs less the demand, which no unit's constant can stand for if it may be off."""
    if model.scenario.minimize == "losses":
        model.add_constant(-model.scenario.hours * float(model.scenario.net_demand_mw.sum()))


def add_commitment(model: Model) -> None:
    """The forms keep each output within its range times `on`, by laying its envelope over that variable."""
    model.states = states = _add_states(model)
    _add_least_times(model, states)
    _add_start_costs(model, states)
    if model.scenario.grid:
        _keep_a_slack(model, states, model.scenario.grid)
    _add_demand_to_losses(model)


def add_chosen_starts(model: Model) -> None:
    scenario = model.scenario
    model.add_constant(scenario.w * float(np.nansum(start_costs(scenario.units, scenario.running, scenario.hours))))
    _add_demand_to_losses(model)


def _states_couple(scenario: Scenario) -> bool:
    units = scenario.units
    has_start_costs = any(steps[:, 1].any() for steps in units.startup_steps)
    return bool(has_start_costs or (least_periods(scenario) > 1).any() or (scenario.ramps_mw < units.p_max_mw).any())


COMMITMENT = Rule(
    "commitment of units", lambda scenario: scenario.is_free_to_commit, add_commitment, couples_periods=_states_couple
)
CHOSEN_STARTS = Rule(
    "chosen starts", lambda scenario: scenario.commitment and not scenario.is_free_to_commit, add_chosen_starts
)
