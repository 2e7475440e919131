"""A store's power is within its limits, and E(t) = E(t − 1) + hours × (charge × η_charge − discharge / η_discharge).

The energy stays within its range and ends at no less than `final_mwh`. A store never charges and discharges at once,
which with negative prices would be a way to burn power.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.components.contract.model import Model, Window
from netdispatch.components.storage.stores import STORAGE_MVAR, STORAGE_MW, STORED_ENERGY, Stores
from netdispatch.model.scenario import Scenario
from netdispatch.problem.estimates import day_from
from netdispatch.problem.expression import Expression
from netdispatch.problem.merit_prices import mean_marginal_price
from netdispatch.problem.quantities import level, split
from netdispatch.problem.records import Drawing
from netdispatch.problem.statement import Statement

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
    most_discharge_mw = LOOSER * stores.discharge_mw[is_kinked]
    most_charge_mw = LOOSER * stores.charge_mw[is_kinked]
    discharge, charge = split(statement, power[:, is_kinked], most_discharge_mw, most_charge_mw)
    of_kinked = discharge / stores.discharge_efficiency[is_kinked] - charge * stores.charge_efficiency[is_kinked]
    return drawn_mw + of_kinked[:, np.cumsum(is_kinked) - 1] * is_kinked


def _expected_price(scenario: Scenario, stores: Stores, period: int) -> np.ndarray:
    """For each store: the mean marginal price of the coming day."""
    return np.full(len(stores), mean_marginal_price(day_from(scenario, period)))


def _free_to_run_down(scenario: Scenario, stores: Stores, stop: int) -> Stores:
    """As far as charging from `stop` onwards could make up."""
    rechargeable_mwh = (scenario.periods - stop) * scenario.hours * stores.charge_mw * stores.charge_efficiency
    return replace(stores, final_mwh=np.maximum(stores.min_mwh, scenario.data("stores").final_mwh - rechargeable_mwh))


def _with_a_price_on_what_is_left(scenario: Scenario, stores: Stores, stop: int) -> Stores:
    """A single period would otherwise have no reason to charge."""
    drawable_mwh = (scenario.periods - stop) * scenario.hours * stores.discharge_mw / stores.discharge_efficiency
    free = _free_to_run_down(scenario, stores, stop)
    return replace(
        free, closing_price=_expected_price(scenario, stores, stop), useful_mwh=stores.final_mwh + drawable_mwh
    )


class StorageModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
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

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        """First to end as the horizon must, and then as low as the later periods could make up for."""
        if not (stores := scenario.stores):
            return ()
        if window.kept:
            stored_mwh = stores.stored_mwh(window.kept.others[STORAGE_MW], scenario.hours)[-1]
            stores = replace(stores, initial_mwh=np.clip(stored_mwh, stores.min_mwh, stores.energy_mwh))
        if window.is_shortsighted:
            stores = _with_a_price_on_what_is_left(scenario, stores, window.stop)
        return [{"stores": stores}, {"stores": _free_to_run_down(scenario, stores, window.stop)}]

    def expected_level_prices(self, scenario: Scenario, period: int) -> Mapping[str, np.ndarray]:
        return {STORED_ENERGY: _expected_price(scenario, scenario.stores, period)} if scenario.stores else {}


MODEL = StorageModel()
