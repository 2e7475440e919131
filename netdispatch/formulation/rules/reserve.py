"""In each period, Σ min(p_max − P, ramp_up) ≥ the reserve, over the units that run."""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule, never


def _of_running_units(model: Model, on: np.ndarray, most_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `smaller_of`, with both limits times `on`."""
    program, (p_min_mw, p_max_mw) = model.program, model.scenario.limits_mw
    reserve = program.variable(0.0, model.copies * most_mw / model.base_mw)
    by_ramp = program.row(-np.inf, np.where(most_mw < p_max_mw - p_min_mw, 0.0, np.inf))
    headroom = program.row(-np.inf, np.where(most_mw > 0, 0.0, np.inf))
    for rows, top_mw in ((by_ramp, most_mw), (headroom, p_max_mw)):
        program.add(rows, reserve)
        program.add(rows, on, -top_mw / model.base_mw)
    program.add(headroom, model.p)
    return reserve, headroom


def add_reserve(model: Model) -> None:
    scenario, units, base_mw = model.scenario, model.scenario.units, model.base_mw
    p_min_mw, p_max_mw = scenario.limits_mw
    most_mw = np.where(scenario.generates, np.clip(p_max_mw - p_min_mw, 0.0, scenario.ramps_mw[1]), 0.0)
    if model.states:
        reserve, headroom = _of_running_units(model, model.states.on, most_mw)
    else:
        top_mw = np.where(most_mw > 0, p_max_mw, np.inf)
        reserve, headroom = model.smaller_of(most_mw / base_mw, top_mw / base_mw, model.p)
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
