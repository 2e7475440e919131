"""The stores of a study on a network: the storage table's, and the net's own controllable `storage`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.components.storage.columns import EFFICIENCIES, store_faults, stores_from_rows, with_defaults
from netdispatch.components.storage.net_storage import NET_COLUMNS, NetStore, cost_faults, net_stores, put_store
from netdispatch.components.storage.stores import Stores
from netdispatch.io.files import Reading
from netdispatch.io.pandapower.net_buses import find_bus
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import Fault, abridge, raise_faults
from netdispatch.model.notes import Note

_NEEDED = {
    "charge_mw": "Give the most that it charges, as a positive number.",
    "discharge_mw": "Give the most that it discharges, as a negative number.",
    "energy_mwh": "Give the most energy that it holds.",
}


def _initial_mwh(store: NetStore, values: Mapping[str, Any]) -> float:
    least_mwh = values.get("min_mwh", 0.0)
    most_mwh = values.get("energy_mwh", np.nan)
    if np.isnan(store.soc_percent):
        return (least_mwh + most_mwh) / 2
    stated_mwh = store.soc_percent * most_mwh / 100
    return next((end for end in (least_mwh, most_mwh) if np.isclose(end, stated_mwh)), stated_mwh)


def _completed(store: NetStore, row: UnitRow | None, file: str, faults: list[Fault], reading: Reading) -> UnitRow:
    """One of the net's stores, with any row of the table laid over it, and the rest assumed."""
    place = f"storage {store.at}"
    assumed = []
    without_figure = {}  # for an assumption that has one: what is said of several stores
    values = store.values | (row.values if row else {})
    for column, mend in _NEEDED.items():
        if column not in values and column != "energy_mwh" and store.rating_mva > 0:
            values[column] = store.rating_mva
            assumed.append(f"{column} of {store.rating_mva:g}, from sn_mva")
            without_figure[assumed[-1]] = f"{column} from sn_mva"
        elif column not in values:
            faults.append(Fault(file, place, f"it is controllable, but has no finite {NET_COLUMNS[column][0]}", mend))
        elif values[column] < 0 and not (row and column in row.values):
            faults.append(Fault(file, place, f"its {NET_COLUMNS[column][0]} has the wrong sign", mend))
    is_cyclic = bool(values.get("cyclic"))
    if row and is_cyclic:
        values = {column: value for column, value in values.items() if column != "final_mwh" or column in row.values}
        assumed.append("no use for its soc_percent or any final_mwh there, since it is cyclic")
    elif "initial_mwh" not in values:
        values["initial_mwh"] = _initial_mwh(store, values)
        if np.isnan(store.soc_percent):
            reason = "since it has no soc_percent"
            assumed.append(f"a start at {values['initial_mwh']:g} MWh, the middle of its range, {reason}")
            without_figure[assumed[-1]] = f"a start in the middle of its range, {reason}"
    assumed += [f"{column} of 1" for column in EFFICIENCIES if column not in values]
    assumed += [f"{column} of 0" for column in ("q_min_mvar", "q_max_mvar") if column not in values]
    if "final_mwh" not in values and not is_cyclic:
        assumed.append("at least the initial energy at the end")
    if assumed:
        text = f"{values['name']} is a store of the network. Assumed: {'; '.join(assumed)}."
        of_each = "; ".join(without_figure.get(one, one) for one in assumed)
        of_several = f" are the network's own. Assumed for each: {of_each}."
        reading.assumptions.append(Note(text, values["name"], "stores", of_several))
    values = dict.fromkeys(EFFICIENCIES, 1.0) | values
    if row is None:
        return UnitRow(
            values, file, place, {} if np.isnan(store.soc_percent) else {"initial_mwh": f"{place}, soc_percent"}
        )
    if values["bus"] != store.values["bus"]:
        problem = f"{values['name']} is on bus {store.values['bus']} in the network"
        faults.append(row.fault("bus", problem, "Leave the bus empty, or give a further store a name of its own."))
    return replace(row, values=values)


def network_stores(
    net: Any, file: str, table: Sequence[UnitRow], unit_names: Collection[str], reading: Reading
) -> Stores | None:
    """The table's stores, then the network's others. Each is written to `net`. A row overrides the one of its name."""
    faults = list(cost_faults(net, file))
    own = {store.values["name"]: store for store in net_stores(net)}
    rows = list[UnitRow]()
    indices = list[int | None]()
    for row in table:
        store = own.pop(row.values["name"], None)
        rows.append(_completed(store, row, file, faults, reading) if store else row)
        indices.append(store.at if store else None)
    if table and own:
        reading.assumptions.append(f"Not in the storage table, so scheduled on the network's own data: {abridge(own)}.")
    rows += [_completed(store, None, file, faults, reading) for store in own.values()]
    indices += [store.at for store in own.values()]
    buses = [find_bus(net, row, faults) for row in rows]
    rows = [with_defaults(row) for row in rows]
    raise_faults(faults or store_faults(rows, unit_names))
    if (stores := stores_from_rows(rows)) is None:
        return None
    net_index = [put_store(net, index, bus, row.values) for index, bus, row in zip(indices, buses, rows)]
    return replace(stores, net_index=np.array(net_index))
