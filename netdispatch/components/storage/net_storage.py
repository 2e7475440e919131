"""A pandapower net's `storage`. It counts power as a load does, and a store counts it into the grid."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.errors import Fault
from netdispatch.network.from_pandapower.net_tables import UNLIMITED, bus_numbers, controllable_storage, flags, numbers

# Each of the storage table's columns: the net's column for it, and the sign between the two.
NET_COLUMNS = {
    "charge_mw": ("max_p_mw", 1),
    "discharge_mw": ("min_p_mw", -1),
    "energy_mwh": ("max_e_mwh", 1),
    "min_mwh": ("min_e_mwh", 1),
    "q_min_mvar": ("max_q_mvar", -1),
    "q_max_mvar": ("min_q_mvar", -1),
    **{column: (column, 1) for column in ("charge_efficiency", "discharge_efficiency", "final_mwh")},
}


class NetStore(NamedTuple):
    """What the net states of one controllable storage."""

    at: int  # its index there
    values: dict[str, Any]  # by the storage table's column names
    rating_mva: float  # NaN if it has none, as for the next
    soc_percent: float


def net_stores(net: Any) -> list[NetStore]:
    rows = controllable_storage(net)
    stores = []
    columns = {ours: sign * numbers(rows, theirs) + 0.0 for ours, (theirs, sign) in NET_COLUMNS.items()}
    names = [name.strip() if isinstance(name, str) else "" for name in rows["name"]]
    buses = bus_numbers(net, rows["bus"])
    ratings_mva = numbers(rows, "sn_mva")
    soc_percent = numbers(rows, "soc_percent")
    for at, (index, name) in enumerate(zip(rows.index, names)):
        values: dict[str, Any] = {
            column: float(found[at]) for column, found in columns.items() if abs(found[at]) < UNLIMITED
        }
        values |= {"name": name if name and names.count(name) == 1 else f"storage {index}", "bus": int(buses[at])}
        stores.append(NetStore(int(index), values, float(ratings_mva[at]), float(soc_percent[at])))
    return stores


def cost_faults(net: Any, file: str) -> Iterator[Fault]:
    """A store's cost comes only from the storage table, so only one of zero can be accepted."""
    stores = controllable_storage(net).index
    for table in ("poly_cost", "pwl_cost"):
        rows = net[table][(net[table]["et"] == "storage") & net[table]["element"].isin(stores)]
        if table == "poly_cost":
            costs = np.any([numbers(rows, column, 0.0) for column in rows if "_eur" in str(column)], axis=0)
        else:
            costs = np.array([any(piece[-1] for piece in pieces) for pieces in rows["points"]], dtype=bool)
        for index, element in rows["element"][costs].items():
            yield Fault(
                file, f"{table} {index}", f"a cost on storage {element} is not modelled", "Remove it, or make it 0."
            )


def put_store(net: Any, index: int | None, bus: int, values: Mapping[str, Any]) -> int:
    """Write a store to this row of the net's `storage`, or to a new one, at no power. Returns the row's index."""
    import pandapower as pp

    net.storage["controllable"] = flags(net.storage, "controllable")
    if index is None:
        index = int(pp.create_storage(net, bus, 0.0, values["energy_mwh"], controllable=True))
    soc_percent = 100 * values["initial_mwh"] / values["energy_mwh"] if values["energy_mwh"] else 0.0
    written = {theirs: sign * values[ours] + 0.0 for ours, (theirs, sign) in NET_COLUMNS.items()}
    written |= {"name": values["name"], "p_mw": 0.0, "q_mvar": 0.0, "scaling": 1.0, "soc_percent": soc_percent}
    for column, value in written.items():
        net.storage.loc[index, column] = value
    return index
