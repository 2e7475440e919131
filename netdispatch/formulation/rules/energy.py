"""For each unit, over the horizon: Σ P × hours ≤ energy_max_mwh."""

import numpy as np

from netdispatch.formulation.statement import Statement
from netdispatch.model.scenario import Scenario


def state_energy_limits(statement: Statement, scenario: Scenario) -> None:
    units = scenario.units
    if np.isfinite(units.energy_max_mwh).any():
        energy_mwh = scenario.hours * statement.p.sum(axis=0)
        statement.limit("energy", units.names, energy_mwh, high=units.energy_max_mwh, phrases="the energy limit of {}")
