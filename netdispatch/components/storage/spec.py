"""The keys and the result fields of storage, and how the stores are read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netdispatch.components.contract.elements import bus_positions, read_rows, table_keys
from netdispatch.components.contract.spec import Draft, Known, Offer, Spec
from netdispatch.components.storage.columns import (
    NUMBER_COLUMNS,
    STORAGE_TABLE,
    store_faults,
    stores_from_rows,
    with_defaults,
)
from netdispatch.components.storage.given import GivenStorage
from netdispatch.components.storage.stores import CYCLIC_ENERGY, STORAGE_MVAR, STORAGE_MW, STORED_ENERGY, Stores
from netdispatch.io.files import MOST_CELLS, Reading
from netdispatch.io.scenario.keys import DataKey, ScenarioInputs
from netdispatch.model.errors import raise_faults
from netdispatch.model.fields import doc, floats
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Kind


@dataclass(eq=False, repr=False, kw_only=True)
class StorageFields:
    stores: list[str] | None = doc("The stores' names. From here to `stored_mwh`, all are null without stores.")
    storage_mw: np.ndarray | None = doc("`[period][store]`: the power, positive into the grid.", read=floats)
    storage_mvar: np.ndarray | None = doc("`[period][store]`: the reactive power; 0 without a network.", read=floats)
    initial_mwh: np.ndarray | None = doc(
        "`[store]`: the energy before the first period, which for a cyclic store was chosen.", read=floats
    )
    stored_mwh: np.ndarray | None = doc("`[period][store]`: the energy at the period's end.", read=floats)


class StorageSpec(Spec):
    keys = {"storage": table_keys("The batteries and other stores: a table with one row each.")}
    data_keys = (DataKey("storage.file", "records", "the storage table", "storage.csv", stands_for_table=True),)
    record_tables = (STORAGE_TABLE,)
    kinds = {
        STORED_ENERGY: Kind("Stored energy", "stored energy", "MWh"),
        CYCLIC_ENERGY: Kind("Cyclic storage", "last energy less the first", "MWh"),
        "storage_power": Kind("Storage power", "power into the grid", "MW"),
    }
    fields = StorageFields
    decisions = (STORAGE_MW, STORAGE_MVAR)
    names_field = "stores"
    noun = "store"
    given_as = GivenStorage

    def read_with_system(self, inputs: ScenarioInputs, draft: Draft, reading: Reading) -> Stores | None:
        """On a network each store is a row of the net's `storage`, which stands at no power."""
        rows = read_rows(inputs, "storage", STORAGE_TABLE, reading)
        if draft.net is not None:
            from netdispatch.components.storage.on_network import network_stores
            from netdispatch.network.from_pandapower.calling import blaming

            with blaming(draft.net_label):
                return network_stores(draft.net, draft.net_label, rows, draft.unit_names, reading)
        rows = [with_defaults(row) for row in rows]
        raise_faults(store_faults(rows, draft.unit_names))
        if any(row.values.get(column) for row in rows for column in ("bus", "q_min_mvar", "q_max_mvar")):
            reading.assumptions.append("Without a network, the stores' buses and reactive limits are not used.")
        return stores_from_rows(rows)

    def read(self, inputs: ScenarioInputs, known: Known) -> Mapping[str, Any]:
        stores = known.own
        if stores and len(stores) * len(known.demand_mw) > MOST_CELLS:
            problem = f"stores × periods is over the limit of {MOST_CELLS:,}"
            raise inputs.refuse("demand", problem, "Choose a part of the horizon by time.start and time.periods.")
        if stores and (grid := known.grid):
            stores = replace(stores, bus=bus_positions(grid, grid.net.storage.loc[stores.net_index, "bus"]))
        return {"stores": stores}

    def most_draw_mw(self, data: Mapping[str, Any]) -> float:
        stores = data["stores"]
        return np.maximum(stores.charge_mw, stores.discharge_mw).sum() if stores else 0.0

    def names(self, scenario: Scenario) -> Sequence[str]:
        return scenario.stores.names if scenario.stores else ()

    def offers(self, scenario: Scenario) -> Sequence[Offer]:
        names = self.names(scenario)
        return [
            Offer("p", names, STORAGE_MW, STORAGE_MW),
            Offer("q", names, STORAGE_MVAR, STORAGE_MVAR),
            Offer("stored", names, STORED_ENERGY, "stored_mwh"),
        ]

    def declared(self, scenario: Scenario) -> Mapping[str, Any]:
        if not (stores := scenario.stores):
            return {}
        rows = [
            {
                "name": name,
                "bus": scenario.grid.buses.number[stores.bus[at]] if scenario.grid else None,
                "net_index": None if stores.net_index is None else stores.net_index[at],
                **{column: getattr(stores, column)[at] for column in NUMBER_COLUMNS},
                "cyclic": bool(stores.cyclic[at]),
            }
            for at, name in enumerate(stores.names)
        ]
        return {"stores": rows}


SPEC = StorageSpec()
