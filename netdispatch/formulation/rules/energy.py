"""For each unit, over the horizon: Σ P × hours ≤ energy_max_mwh."""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule
from netdispatch.model.scenario import Scenario


def has_energy_limits(scenario: Scenario) -> bool:
    return bool(np.isfinite(scenario.units.energy_max_mwh).any())


def add_energy(model: Model) -> None:
    units = model.scenario.units
    rows = model.program.row(-np.inf, units.energy_max_mwh[None] / model.base_mw)
    model.program.add(rows, model.p, model.scenario.hours)
    phrases = ("the energy limit of {}", "the energy limit of {}")
    model.constraints.append(
        Constraint("energy", units.names, rows, 1 / model.base_mw, phrases, stretch_price=1.0, over_horizon=True)
    )


ENERGY = Rule("energy limits", has_energy_limits, add_energy, only_restricts=True)
