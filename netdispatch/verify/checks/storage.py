"""The stores' powers and energies. A store has one net power, so it cannot charge and discharge at once."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.components.storage.stores import STORAGE_MVAR, STORAGE_MW, Stores, set_stores
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.verify.check import Check, Checked, Supplied
from netdispatch.verify.limits import Limit


def _stored_mwh(stores: Stores, storage_mw: np.ndarray, hours: float) -> np.ndarray:
    """(periods, stores): the energy at each period's end."""
    charged_mwh = hours * np.maximum(-storage_mw, 0.0) * stores.charge_efficiency
    drawn_mwh = hours * np.maximum(storage_mw, 0.0) / stores.discharge_efficiency
    return stores.initial_mwh + np.cumsum(charged_mwh - drawn_mwh, axis=0)


class StorageCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        return dict.fromkeys((STORAGE_MW, STORAGE_MVAR), scenario.stores.names) if scenario.stores else {}

    def supplied(self, scenario: Scenario, dispatch: Dispatch) -> Iterator[Supplied]:
        if scenario.stores:
            yield Supplied(dispatch.others[STORAGE_MW], is_generation=True)

    def put_on_net(self, scenario: Scenario, dispatch: Dispatch, period: int, net: Any) -> None:
        if scenario.stores:
            given_mva = dispatch.others[STORAGE_MW][period] + 1j * dispatch.others[STORAGE_MVAR][period]
            set_stores(net, scenario.stores.net_index, given_mva)

    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        tolerance_mw = checked.tolerance_mw
        if not (stores := scenario.stores):
            return
        storage_mw = checked.dispatch.others[STORAGE_MW]
        yield Limit("storage_power", stores.names, storage_mw, -stores.charge_mw, stores.discharge_mw, tolerance_mw)
        if scenario.grid:
            storage_mvar = checked.dispatch.others[STORAGE_MVAR]
            yield Limit("q_limit", stores.names, storage_mvar, stores.q_min_mvar, stores.q_max_mvar, tolerance_mw)
        least_mwh = np.tile(stores.min_mwh, (scenario.periods, 1))
        least_mwh[-1] = np.maximum(stores.min_mwh, stores.final_mwh)
        elapsed_hours = scenario.hours * np.arange(1, scenario.periods + 1)[:, None]
        tolerance_mwh = tolerance_mw * elapsed_hours / stores.discharge_efficiency
        stored_mwh = _stored_mwh(stores, storage_mw, scenario.hours)
        yield Limit(
            "stored_energy",
            stores.names,
            stored_mwh,
            least_mwh,
            stores.energy_mwh,
            tolerance_mwh,
            nearness=tolerance_mw,
        )

    def derived(self, checked: Checked) -> Mapping[str, Any]:
        scenario = checked.scenario
        if not scenario.stores:
            return {}
        return {"stored_mwh": _stored_mwh(scenario.stores, checked.dispatch.others[STORAGE_MW], scenario.hours)}


CHECK = StorageCheck()
