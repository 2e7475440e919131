"""The cost of starts. Each costs the coldest step, less what it saves by being matched with a recent stop.

That is the formulation of Knueven, Ostrowski and Watson ("A Novel Matching Formulation for Startup Costs in Unit
Commitment"). It stays right when the variables count identical units.
"""

import math

import numpy as np

from netdispatch.model.commitment import start_costs
from netdispatch.model.core import Core
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import ROUNDING_H
from netdispatch.problem.expression import Expression
from netdispatch.problem.records import States
from netdispatch.problem.rules.objectives import weight_of_money
from netdispatch.problem.statement import Statement


def _warm_starts(core: Core, unit: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of a stop and a start that saves on the coldest step: their periods, and the saving.

    A stop before the horizon has the number of periods for its own.
    """
    units = core.units
    periods = core.periods
    coldest_h, coldest_cost = units.startup_steps[unit][-1]
    lags = np.arange(1, min(math.ceil(coldest_h / core.hours), periods) + 1)
    stop = np.repeat(np.arange(periods), len(lags))
    start = stop + np.tile(lags, periods)
    off_h = (start - stop) * core.hours
    if units.initial_h[unit] < 0:
        stop = np.append(stop, np.full(periods, periods))
        start = np.append(start, np.arange(periods))
        off_h = np.append(off_h, np.arange(periods) * core.hours - units.initial_h[unit])
    saving = coldest_cost - units.startup_cost(unit, off_h)
    counts = (start < periods) & (saving > 0) & (off_h >= units.min_down_h[unit] - ROUNDING_H)
    return stop[counts], start[counts], saving[counts]


def _saved_by_warm_starts(statement: Statement, states: States, unit: int) -> Expression:
    """A start is matched with at most one stop, and a stop with at most one start."""
    stop, start, saving = _warm_starts(statement.core, unit)
    matched = statement.auxiliary(0.0, 1.0, periods=start, units=unit, in_mw=False)
    of_starts = statement.require(-Expression.of_variables(states.start[:, unit]), high=0.0, in_mw=False)
    of_stops = statement.require(-Expression.of_variables(states.stop[:, unit]), high=0.0, in_mw=False)
    was_off = Expression.of_numbers([-1.0 if statement.core.periods in stop else np.nan])
    of_stops = np.append(of_stops, statement.require(was_off, high=0.0, in_mw=False))
    statement.add_to(of_starts[start], matched)
    statement.add_to(of_stops[stop], matched)
    return (saving * matched).sum()


def state_startup(statement: Statement, scenario: Scenario) -> None:
    if not scenario.commitment:
        return
    units = scenario.units
    weight = weight_of_money(scenario)
    if statement.states is None:
        chosen = np.nansum(start_costs(units, scenario.running, scenario.hours))
        statement.term("startup", Expression.of_numbers(chosen), weight, is_money=True)
        return
    coldest = np.array([steps[-1, 1] for steps in units.startup_steps])
    cost = (coldest * Expression.of_variables(statement.states.start)).sum()
    for unit, steps in enumerate(units.startup_steps):
        if weight is not None and np.ptp(steps[:, 1]) > 0:
            cost -= _saved_by_warm_starts(statement, statement.states, unit)
    in_every_other_period = math.ceil(scenario.periods / 2) * float(coldest.sum())
    statement.term("startup", cost, weight, is_money=True, at_most=in_every_other_period)
