"""A store's power is within its limits, and E(t) = E(t − 1) + hours × (charge × η_charge − discharge / η_discharge).

The energy stays within its range and ends at no less than `final_mwh`. A store never charges and discharges at once,
which with negative prices would be a way to burn power.
"""

import numpy as np

from netdispatch.formulation.expression import Expression
from netdispatch.formulation.quantities import level, split
from netdispatch.formulation.records import Drawing
from netdispatch.formulation.statement import Statement
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import STORAGE_MVAR, STORAGE_MW, STORED_ENERGY, Stores

TITLE = "the storage"
LOOSER = 1.001  # than the power's own bounds, which then hold the price of those limits


def _drawn_mw(statement: Statement, stores: Stores, power: Expression) -> Expression:
    """From each store's energy. With no loss, or only one way to go, that is linear in the net power."""
    is_lossy = stores.charge_efficiency * stores.discharge_efficiency < 1
    is_kinked = is_lossy & (stores.charge_mw > 0) & (stores.discharge_mw > 0)
    per_mw = np.where(stores.discharge_mw > 0, 1 / stores.discharge_efficiency, stores.charge_efficiency)
    drawn_mw = power * (per_mw * ~is_kinked)
    if not is_kinked.any():
        return drawn_mw
    most_discharge_mw, most_charge_mw = LOOSER * stores.discharge_mw[is_kinked], LOOSER * stores.charge_mw[is_kinked]
    discharge, charge = split(statement, power[:, is_kinked], most_discharge_mw, most_charge_mw)
    of_kinked = discharge / stores.discharge_efficiency[is_kinked] - charge * stores.charge_efficiency[is_kinked]
    return drawn_mw + of_kinked[:, np.cumsum(is_kinked) - 1] * is_kinked


def state_storage(statement: Statement, scenario: Scenario) -> None:
    if not (stores := scenario.stores):
        return
    node = scenario.grid.buses.node[stores.bus] if scenario.grid else None
    power = statement.decision(STORAGE_MW, TITLE, stores.names, -stores.charge_mw, stores.discharge_mw)
    statement.inject(STORAGE_MW, node)
    phrases = ("the charging limit of {}", "the discharging limit of {}")
    statement.name_bounds("storage_power", stores.names, power, phrases)

    if scenario.grid and np.any([stores.q_min_mvar, stores.q_max_mvar]):
        reactive = statement.decision(STORAGE_MVAR, TITLE, stores.names, stores.q_min_mvar, stores.q_max_mvar)
        statement.inject(STORAGE_MVAR, node, 1j)
        statement.name_bounds("q_limit", stores.names, reactive, "the reactive limit of {}")

    mwh_per_mw = scenario.hours * np.array([stores.charge_efficiency, 1 / stores.discharge_efficiency])
    level(
        statement,
        STORED_ENERGY,
        stores.names,
        initial=stores.initial_mwh,
        change=-scenario.hours * _drawn_mw(statement, stores, power),
        low=stores.min_mwh,
        high=stores.energy_mwh,
        least_final=stores.final_mwh,
        phrases=("the least energy of {}", "the capacity of {}"),
        final_phrase="the final energy of {}",
        drawing=Drawing(STORAGE_MW, mwh_per_mw, stores.closing_price, stores.useful_mwh),
    )
