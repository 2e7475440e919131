"""The energy that a rolling window must leave to later periods, of units that have only so much of it."""

import numpy as np

from netdispatch.model.budget import Budget
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.problem.loss_range import loss_range_mw
from netdispatch.problem.rule_list import state_without_commitment
from netdispatch.problem.structure import need_of_outputs_mw
from netdispatch.solvers.highs import solve_linear
from netdispatch.solvers.program import OBJECTIVE, Program

MOST_SECONDS = 30.0


def least_mwh(scenario: Scenario) -> np.ndarray:
    """(periods, units): what each unit gives whatever the others do."""
    return scenario.hours * np.where(scenario.switchable, 0.0, scenario.allowed_range_mw[LOWER])


def planned_mwh(scenario: Scenario) -> np.ndarray:
    """(periods, units): that, and one way for the units with an energy limit to give what all the others cannot.

    It leaves out ramps and least times, and counts the losses at their least.
    """
    plan_mwh = least_mwh(scenario)
    is_limited = np.isfinite(scenario.units.energy_max_mwh)
    if not is_limited.any():
        return plan_mwh
    room_mwh = np.maximum(scenario.hours * scenario.limits_mw[UPPER] - plan_mwh, 0.0)
    needed_mw = need_of_outputs_mw(state_without_commitment(scenario))[LOWER] + loss_range_mw(scenario)[LOWER]
    needed_mwh = scenario.hours * needed_mw
    short_mwh = needed_mwh - plan_mwh.sum(axis=1) - room_mwh[:, ~is_limited].sum(axis=1)
    is_short = short_mwh > 0
    if not is_short.any():
        return plan_mwh
    spare_mwh = scenario.units.energy_max_mwh - plan_mwh.sum(axis=0)
    where = np.ix_(is_short, is_limited)
    program = Program()
    more_mwh = program.variable(0.0, room_mwh[where])
    program.add(OBJECTIVE, more_mwh)
    program.add(program.row(short_mwh[is_short], np.inf)[:, None], more_mwh)
    program.add(program.row(-np.inf, spare_mwh[is_limited]), more_mwh)
    outcome = solve_linear(program, np.zeros(0, dtype=int), 0.0, Budget(MOST_SECONDS))
    if outcome.x is not None:
        plan_mwh[where] += outcome.x[more_mwh]
    return plan_mwh
