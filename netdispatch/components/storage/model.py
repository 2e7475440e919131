"""A store's power is within its limits, and its energy is

    E(t) = (1 − loss)^hours × E(t − 1) + hours × (charge × η_charge − discharge / η_discharge).

The energy stays within its range. It ends at no less than `final_mwh` or, if the store is cyclic, where it began.
A store never charges and discharges at once, which with negative prices would be a way to burn power.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.components.contract.model import Model, Window
from netdispatch.components.storage.reachable import most_first_mwh, out_of_reach
from netdispatch.components.storage.stores import (
    CYCLIC_ENERGY,
    INITIAL_MWH,
    STORAGE_COST,
    STORAGE_MVAR,
    STORAGE_MW,
    STORED_ENERGY,
    Stores,
)
from netdispatch.components.storage.windows import expected_price, stores_for
from netdispatch.model.scenario import Scenario
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.problem.expression import Expression
from netdispatch.problem.nonlinear import LOWER_IS_BETTER, magnitude
from netdispatch.problem.quantities import a_little_wider, level, split
from netdispatch.problem.records import Cycle, Drawing
from netdispatch.problem.statement import Statement

TITLE = "the storage"
LOOSER = 1.001  # than the power's own bounds, which then hold the price of those limits


def _drawn_mw(statement: Statement, stores: Stores, power: Expression) -> tuple[Expression, list[Expression]]:
    """What is drawn from each store's energy, and the hourly costs of using those stores that have one.

    With no loss in conversion, or only one way to go, what is drawn is linear in the net power.
    """
    is_lossy = stores.charge_efficiency * stores.discharge_efficiency < 1
    is_kinked = is_lossy & (stores.charge_mw > 0) & (stores.discharge_mw > 0)
    per_mw = np.where(stores.discharge_mw > 0, 1 / stores.discharge_efficiency, stores.charge_efficiency)
    drawn_mw = power * (per_mw * ~is_kinked)
    has_cost = stores.cost_per_mwh > 0
    costs = []
    if is_kinked.any():
        most_discharge_mw = LOOSER * stores.discharge_mw[is_kinked]
        most_charge_mw = LOOSER * stores.charge_mw[is_kinked]
        discharge, charge = split(statement, power[:, is_kinked], most_discharge_mw, most_charge_mw)
        of_kinked = discharge / stores.discharge_efficiency[is_kinked] - charge * stores.charge_efficiency[is_kinked]
        drawn_mw += of_kinked[:, np.cumsum(is_kinked) - 1] * is_kinked
        if (has_cost & is_kinked).any():
            costs.append(stores.cost_per_mwh[is_kinked] * discharge)
    if (is_left := has_cost & ~is_kinked).any():
        net = power[:, is_left]
        costs.append(stores.cost_per_mwh[is_left] * (net + magnitude(statement, net, LOWER_IS_BETTER)) / 2)
    return drawn_mw, costs


def _cycle(statement: Statement, stores: Stores, hours: float) -> Cycle | None:
    """The decision of the cyclic stores' first energy, unless an earlier window has made it."""
    if not np.isnan(stores.initial_mwh).any():
        return None
    range_mwh = stores.min_mwh[stores.cyclic], most_first_mwh(stores, hours)[stores.cyclic]
    is_held_by_the_last = np.isnan(stores.final_mwh).any()
    bounds_mwh = a_little_wider(*range_mwh) if is_held_by_the_last else range_mwh
    first = statement.decision_made_once(INITIAL_MWH, TITLE, stores.cyclic_names, *bounds_mwh)
    statement.imply(first, *range_mwh)
    return Cycle(first, CYCLIC_ENERGY, "the return of {} to its first energy")


class StorageModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if not (stores := scenario.stores):
            return
        hours = scenario.hours
        node = scenario.grid.buses.node[stores.bus] if scenario.grid else None
        power = statement.decision(STORAGE_MW, TITLE, stores.names, -stores.charge_mw, stores.discharge_mw)
        statement.inject(STORAGE_MW, node)
        phrases = ("the charging limit of {}", "the discharging limit of {}")
        statement.name_bounds("storage_power", stores.names, power, phrases)

        if scenario.grid and np.any([stores.q_min_mvar, stores.q_max_mvar]):
            reactive = statement.decision(STORAGE_MVAR, TITLE, stores.names, stores.q_min_mvar, stores.q_max_mvar)
            statement.inject(STORAGE_MVAR, node, 1j)
            statement.name_bounds("q_limit", stores.names, reactive, "the reactive limit of {}")

        drawn_mw, hourly_costs = _drawn_mw(statement, stores, power)
        if costs := [hours * cost.sum() for cost in hourly_costs]:
            statement.term(STORAGE_COST, sum(costs[1:], costs[0]), scenario.w, is_money=True)

        mwh_per_mw = hours * np.array([stores.charge_efficiency, 1 / stores.discharge_efficiency])
        level(
            statement,
            STORED_ENERGY,
            stores.names,
            initial=stores.initial_mwh,
            change=-hours * drawn_mw,
            retain=stores.retain(hours),
            low=stores.min_mwh,
            high=stores.energy_mwh,
            least_final=stores.final_mwh,
            most_final=np.inf if stores.most_final_mwh is None else stores.most_final_mwh,
            phrases=("the least energy of {}", "the capacity of {}"),
            final_phrase="the final energy of {}",
            cycle=_cycle(statement, stores, hours),
            drawing=Drawing(STORAGE_MW, mwh_per_mw, stores.closing_price, stores.useful_mwh),
        )

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        return [{"stores": stores} for stores in stores_for(scenario, window)] if scenario.stores else ()

    def expected_level_prices(self, scenario: Scenario, period: int) -> Mapping[str, np.ndarray]:
        return {STORED_ENERGY: expected_price(scenario, period)} if scenario.stores else {}

    def impossibilities(self, scenario: Scenario) -> Iterator[str]:
        if scenario.stores:
            tolerance_mwh = own_tolerance_mw(scenario) * scenario.hours * scenario.periods
            yield from out_of_reach(scenario.stores, scenario.hours, scenario.periods, tolerance_mwh)


MODEL = StorageModel()
