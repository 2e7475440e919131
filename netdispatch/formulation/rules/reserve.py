"""In each period, Σ min(p_max − P, ramp_up) ≥ the reserve."""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule, never


def add_reserve(model: Model) -> None:
    scenario, units, base_mw = model.scenario, model.scenario.units, model.base_mw
    p_min_mw, p_max_mw = scenario.limits_mw
    most_mw = np.where(scenario.generates, np.minimum(scenario.ramps_mw[1], p_max_mw - p_min_mw), 0.0)
    reserve, headroom = model.smaller_of(most_mw / base_mw, np.where(most_mw > 0, p_max_mw, np.inf) / base_mw, model.p)
    rows = model.program.row(scenario.required_reserve_mw[:, None] / base_mw, np.inf)
    model.program.add(rows, reserve)
    phrases = ("the spinning reserve", "the spinning reserve")
    model.constraints.append(Constraint("reserve", ["system"], rows, 1 / base_mw, phrases, stretch_price=1.0))
    model.constraints.append(Constraint("p_limit", units.names, headroom, 1 / base_mw))
    by_ramp = np.array([np.zeros(scenario.shape, dtype=bool), most_mw == scenario.ramps_mw[1]])
    model.constraints.append(Constraint("ramp", units.names, reserve, 1 / base_mw, on_variables=True, sides=by_ramp))


RESERVE = Rule(
    "reserve",
    lambda scenario: scenario.required_reserve_mw.any(),
    add_reserve,
    only_restricts=True,
    couples_periods=never,
)
