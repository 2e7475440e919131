"""−ramp_down ≤ P(t) − P(t − 1) ≤ ramp_up. The ramp from the initial output is in the outputs' own bounds."""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule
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


def add_ramps(model: Model) -> None:
    scenario, units, per_mw = model.scenario, model.scenario.units, 1 / model.base_mw
    down, up = _effective_ramps_mw(scenario) / model.base_mw
    follows_another = (np.arange(scenario.periods) > 0)[:, None] | scenario.wraps
    rows = model.program.row(np.where(follows_another, -down, -np.inf), np.where(follows_another, up, np.inf))
    model.program.add(rows, model.p)
    model.program.add(rows, np.roll(model.p, 1, axis=0), -1.0)
    model.constraints.append(Constraint("ramp", units.names, rows, per_mw, PHRASES, stretch_price=1.0))

    first_mw = units.p_initial_mw + scenario.ramps_mw * [[-1], [1]]
    from_initial = np.zeros((2, *scenario.shape), dtype=bool)
    from_initial[:, 0] = np.abs(first_mw - np.array(scenario.reach_mw)[:, 0]) <= ROUNDING_MW
    model.constraints.append(
        Constraint("ramp", units.names, model.p, per_mw, PHRASES, on_variables=True, sides=from_initial)
    )


RAMPS = Rule("ramps", has_ramps, add_ramps, only_restricts=True, couples_periods=ramps_couple)
