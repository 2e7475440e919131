"""The voltage and loading limits that a net's tables declare, and a note of each that had to be assumed."""

from typing import Any

import numpy as np

from netdispatch.grid.tables import BUS_COLUMNS, bus_numbers, numbers
from netdispatch.model.errors import abridge
from netdispatch.model.network import Buses, Circuits

ASSUMED_VM_PU = (0.9, 1.1)
PLACEHOLDER_VM_PU = (0.0, 2.0)  # what pandapower writes for a bus that was given no limit
PLACEHOLDER_MVA = 9900.0  # from here up, a converted case's rating stands for "unlimited"


def read_buses(net: Any, node: np.ndarray, energised: np.ndarray, assumed: list[str]) -> Buses:
    table = net.bus[energised]
    number, limits = bus_numbers(net, table.index), []
    for column, placeholder, default in zip(("min_vm_pu", "max_vm_pu"), PLACEHOLDER_VM_PU, ASSUMED_VM_PU):
        declared = numbers(table, column, placeholder)
        if (missing := declared == placeholder).any():
            assumed.append(f"No voltage limit {column} at bus {abridge(number[missing], 20)}: {default} pu is assumed.")
        limits.append(np.where(missing, default, declared))
    # A generator's own voltage limits tighten those of its bus.
    at = table.index.get_indexer(net.gen["bus"][net.gen["in_service"]])
    for limit, column, tighter in zip(limits, ("min_vm_pu", "max_vm_pu"), (np.fmax, np.fmin)):
        tighter.at(limit, at[at >= 0], numbers(net.gen[net.gen["in_service"]], column)[at >= 0])
    return Buses(table.index.to_numpy(), number, node[energised], *limits)


def end_ratings_mva(net: Any, table: str) -> np.ndarray:
    """(rows, terminals): the current rating at each terminal, as MVA at that bus's nominal voltage."""
    rows = net[table]
    bus_kv = np.column_stack([net.bus["vn_kv"].loc[rows[column]] for column in BUS_COLUMNS[table]]).astype(float)
    if table == "trafo3w":
        per_kv = np.column_stack([rows[f"sn_{end}_mva"] / rows[f"vn_{end}_kv"] for end in ("hv", "mv", "lv")])
        return per_kv * bus_kv
    derating = (numbers(rows, "df", 1.0) * numbers(rows, "parallel", 1.0))[:, None]
    if table == "trafo":
        return np.column_stack([rows["sn_mva"] / rows[f"vn_{end}_kv"] for end in ("hv", "lv")]) * bus_kv * derating
    max_i_ka = numbers(rows, "max_i_ka", np.inf)
    return np.sqrt(3) * np.where(max_i_ka > 0, max_i_ka, np.inf)[:, None] * bus_kv * derating


def _limit_percent(own: np.ndarray, study: float | None) -> np.ndarray:
    if study is None:
        return np.where(own > 0, own, 100.0)
    return np.where((own > 0) & (own < 100), np.minimum(own, study), study)  # a derated circuit stays derated


def read_circuits(
    net: Any, in_use: dict[str, np.ndarray], max_loading_percent: float | None, assumed: list[str]
) -> Circuits:
    """`in_use` holds, for each branch table, the positions of the rows that carry power."""
    elements, names, columns = [], [], []
    for table, at in in_use.items():
        rows = net[table].iloc[at]
        ends = np.column_stack([bus_numbers(net, rows[column]) for column in BUS_COLUMNS[table]])
        elements += [(table, int(index)) for index in rows.index]
        labels = [f"{table} {index} ({'-'.join(map(str, buses))})" for index, buses in zip(rows.index, ends.tolist())]
        names += labels
        max_mva, own = numbers(rows, "max_mva"), numbers(rows, "max_loading_percent")  # max_mva: MATPOWER's rating
        by_current = np.isnan(max_mva)
        rating = np.where(by_current, end_ratings_mva(net, table)[at, 0], np.where(max_mva > 0, max_mva, np.inf))
        notes = [
            (np.isinf(rating), "no rating, so the loading is not limited"),
            (np.isfinite(rating) & (rating >= PLACEHOLDER_MVA * 0.999), "the rating looks like a placeholder"),
            (
                np.isfinite(rating) & ~(own > 0) & (max_loading_percent is None),
                "no max_loading_percent, so 100 is assumed",
            ),
        ]
        for concerned, note in notes:
            if (concerned := concerned & by_current).any():
                assumed.append(f"{table} {abridge(rows.index[concerned], 20)}: {note}.")
        angles = numbers(rows, "min_angle_degree", -np.inf), numbers(rows, "max_angle_degree", np.inf)
        columns.append(np.array([rating, _limit_percent(own, max_loading_percent), by_current, *angles]))
    rating, limit, by_current, angle_min, angle_max = np.hstack([np.zeros((5, 0)), *columns])
    if len(rated := net.switch.index[numbers(net.switch, "in_ka") > 0]):
        assumed.append(f"switch {abridge(rated, 20)}: the rating in_ka is not modelled and not checked.")
    return Circuits(tuple(elements), tuple(names), rating, limit, by_current > 0, angle_min, angle_max)
