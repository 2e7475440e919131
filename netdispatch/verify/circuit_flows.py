"""Each circuit's loading and angle, from a solved net's result tables."""

from typing import Any

import numpy as np

from netdispatch.network.from_pandapower.net_tables import by_table, numbers, rows_of
from netdispatch.verify.stated import StatedCircuits

# A branch table's terminals, as its columns name them.
TERMINALS = {"line": ("from", "to"), "impedance": ("from", "to"), "trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def _switch_percent(net: Any, index: int) -> float:
    switch = net.switch.loc[index]
    if switch["et"] == "b":
        return 100 * net.res_switch.at[index, "i_ka"] / switch["in_ka"]
    table = SWITCHED[switch["et"]]
    element = switch["element"]
    terminal = next(end for end in TERMINALS[table] if net[table].at[element, f"{end}_bus"] == switch["bus"])
    return 100 * net[f"res_{table}"].at[element, f"i_{terminal}_ka"] / switch["in_ka"]


def _end_mva(net: Any, table: str, results: Any, end: str) -> np.ndarray:
    power_mva = numbers(results, f"p_{end}_mw") + 1j * numbers(results, f"q_{end}_mvar")
    if table in ("line", "trafo") and "charging_of" in net.shunt:  # a branch's own shunts are part of its flow
        is_own = net.shunt["charging_end"].eq(end).to_numpy(dtype=bool, na_value=False)
        drawn_mva = np.nan_to_num(numbers(net.res_shunt, "p_mw") + 1j * numbers(net.res_shunt, "q_mvar"))[is_own]
        branch = results.index.get_indexer(numbers(net.shunt, "charging_of")[is_own])
        np.add.at(power_mva, branch[branch >= 0], drawn_mva[branch >= 0])
    return np.abs(power_mva)


def loading_and_angle(net: Any, circuits: StatedCircuits) -> tuple[np.ndarray, np.ndarray]:
    """In percent of the rating, and in degrees. Both are 0 where they do not apply."""
    loading, angle = np.zeros((2, len(circuits.elements)))
    for table, at, index in by_table(circuits.elements):
        if table == "switch":
            loading[at] = [_switch_percent(net, one) for one in index]
            continue
        results = net[f"res_{table}"]
        rows = rows_of(results, index)
        loading[at] = numbers(results, "loading_percent")[rows]
        if table in ("line", "trafo"):
            first, second = (results[f"va_{end}_degree"].to_numpy()[rows] for end in TERMINALS[table])
            angle[at] = (first - second + 180) % 360 - 180
        if circuits.by_mva[at].any():
            mva = np.max([_end_mva(net, table, results, end) for end in TERMINALS[table]], axis=0)[rows]
            loading[at] = np.where(circuits.by_mva[at], 100 * mva / circuits.rating_mva[at], loading[at])
    return np.where(np.isfinite(circuits.rating_mva), loading, 0.0), angle
