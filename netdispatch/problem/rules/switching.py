"""Units that can be off, by three variables a period: on(t) − on(t − 1) = start(t) − stop(t).

The least times are the rows of Rajan and Takriti ("Minimum Up/Down Polytopes of the Unit Commitment Problem with
Start-Up Costs"). They stay right when the variables count identical units. The forms keep each output within its range
times `on`, by laying its envelope over that variable.
"""

from dataclasses import replace

import numpy as np

from netdispatch.model.commitment import ON, could_be_slack
from netdispatch.model.core import Core
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.switching import forced_states, least_periods
from netdispatch.problem.expression import Expression
from netdispatch.problem.records import States
from netdispatch.problem.statement import Statement

VIOLATION_PRICE = 1e4  # of a state, against 1 for a MW


def _switches_matter(core: Core) -> bool:
    """If they do not, starts and stops are not counted, and no row ties a state to the one before."""
    assert core.commitment is not None
    has_start_costs = any(steps[:, 1].any() for steps in core.units.startup_steps)
    has_least_times = (least_periods(core) > 1).any()
    has_ramps = (core.ramps_mw < core.units.p_max_mw).any()
    return bool(has_start_costs or has_least_times or has_ramps or core.commitment.may_start is not None)


def _has_past(core: Core) -> np.ndarray:
    """(periods, units): whether a state before this period counts. A free first state is neither a start nor a stop."""
    has_past = np.full(core.shape, _switches_matter(core))
    has_past[0] &= ~np.isnan(core.units.first_state_h)
    return has_past


def _states(statement: Statement) -> States:
    core = statement.core
    names = statement.core.units.names
    commitment = statement.core.commitment
    assert commitment is not None
    must_be_on, must_be_off = forced_states(core)
    never_off = ~core.switchable
    most = never_off | ~must_be_off
    on = statement.decision(ON, "the commitment of units", names, never_off, most, step=1.0, of_units=True, in_mw=False)
    held_on = np.where(must_be_on & ~never_off, 1.0, -np.inf)
    held_off = np.where(must_be_off & never_off, 0.0, np.inf)
    statement.limit("min_up", names, on, held_on, held_off, violation_price=VIOLATION_PRICE, in_mw=False)

    has_past = _has_past(core)
    start, stop = (
        statement.auxiliary(0.0, has_past & (True if may is None else may), units=np.arange(len(names)), in_mw=False)
        for may in (commitment.may_start, commitment.may_stop)
    )
    was_on = on.previous(before=core.units.first_state_h > 0)
    statement.require((on - was_on - start + stop).where(has_past), 0.0, 0.0, in_mw=False)
    return States(on.index, start.index, stop.index)


def _lately(switches: Expression, lasting: np.ndarray) -> Expression:
    """The sum over each unit's last so many periods."""
    periods_ago = np.arange(min(lasting.max(), switches.shape[0]))
    earlier = np.arange(switches.shape[0])[:, None] - periods_ago  # (periods, periods ago)
    counts = (earlier >= 0)[..., None] & (periods_ago[:, None] < lasting)
    # A part of the horizon only leaves out earlier switches, which loosens the rows.
    return replace((switches[earlier] * counts).sum(axis=1), needs_whole_horizon=False)


def _limit_least_times(statement: Statement, states: States) -> None:
    """Those that started lately are on, and those that stopped lately are off."""
    on, start, stop = map(Expression.of_variables, states)
    names = statement.core.units.names
    (periods_on, periods_off) = least_periods(statement.core)
    statement.limit("min_up", names, _lately(start, periods_on) - on, high=0.0, violation_price=None, in_mw=False)
    statement.limit("min_down", names, _lately(stop, periods_off) + on, high=1.0, violation_price=None, in_mw=False)


def _keep_a_slack(statement: Statement, grid: Grid) -> None:
    """On each island, some unit that holds a voltage runs. Without one, the verifier finds no load flow."""
    able = np.flatnonzero(could_be_slack(grid) | grid.generators.is_slack)
    nothing = Expression.of_numbers(np.zeros((statement.core.periods, len(grid.generators.slacks))))
    rows = statement.require(nothing, low=1.0, in_mw=False)
    statement.add_to(rows[:, grid.island[grid.generators.node[able]]], statement.quantity(ON)[:, able])


def state_commitment(statement: Statement, scenario: Scenario) -> None:
    if not scenario.is_free_to_commit:
        return
    statement.states = _states(statement)
    _limit_least_times(statement, statement.states)
    if scenario.grid:
        _keep_a_slack(statement, scenario.grid)
