"""The voltage and loading limits that the search works to, and a note of each that had to be assumed.

The verifier reads the same tables for itself, in `verify/stated.py`.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdispatch.model.errors import abridge
from netdispatch.model.network import LOWER, UPPER, WIDEST_VM_PU, AssumedLimit, Buses, Circuits
from netdispatch.network.from_pandapower.net_tables import (
    BUS_COLUMNS,
    bus_numbers,
    circuit_names,
    flags,
    numbers,
    running,
)

ASSUMED_VM_PU = (0.9, 1.1)
PLACEHOLDER_MVA = 9900.0  # from here up, a converted case's rating stands for "unlimited"


@dataclass
class Assumed:
    """What had to be assumed while a net was read."""

    notes: list[str] = field(default_factory=list)
    limits: list[AssumedLimit] = field(default_factory=list)

    def limit(self, kind: str, side: int, positions: np.ndarray, note: str) -> None:
        self.notes.append(note)
        self.limits.append(AssumedLimit(kind, side, positions, note))


def read_buses(net: Any, node: np.ndarray, energised: np.ndarray, assumed: Assumed) -> Buses:
    table = net.bus[energised]
    columns = ("min_vm_pu", "max_vm_pu")
    number = bus_numbers(net, table.index)
    limits = np.array([numbers(table, column) for column in columns])
    # pandapower writes the pair 0 and 2 for a bus that was given no limits.
    limits[:, np.all(limits.T == WIDEST_VM_PU, axis=1) & ~flags(table, "vm_limits_stated")] = np.nan
    # A generator's own voltage limits tighten those of its bus.
    gens = net.gen[flags(net.gen, "in_service") & net.gen["bus"].isin(table.index)]
    for side, tighter in ((LOWER, np.fmax), (UPPER, np.fmin)):
        own = numbers(gens, columns[side])
        tighter.at(limits[side], table.index.get_indexer(gens["bus"]), np.where(own == WIDEST_VM_PU[side], np.nan, own))
    for side, default in enumerate(ASSUMED_VM_PU):
        if (missing := np.isnan(limits[side])).any():
            note = f"No voltage limit {columns[side]} at bus {abridge(number[missing], 20)}: {default} pu is assumed."
            assumed.limit("voltage", side, np.flatnonzero(missing), note)
            limits[side, missing] = default
    if (beyond := limits[UPPER] > WIDEST_VM_PU[UPPER]).any():
        note = f"The voltage limit at bus {abridge(number[beyond], 20)} is above 2 pu: 2 pu is assumed."
        assumed.notes.append(note)
    loads, load_mva = running(net, "load"), np.zeros(len(table) + 1, dtype=complex)  # the last is for dead buses
    own_mva = (numbers(loads, "p_mw") + 1j * numbers(loads, "q_mvar")) * numbers(loads, "scaling")
    np.add.at(load_mva, table.index.get_indexer(loads["bus"]), own_mva)
    vm_min_pu, vm_max_pu = np.clip(limits, *WIDEST_VM_PU)
    return Buses(table.index.to_numpy(), number, node[energised], vm_min_pu, vm_max_pu, load_mva[:-1])


def _is_rated_by_power(net: Any, table: str) -> bool:
    return table in ("trafo", "trafo3w") and net.user_pf_options.get("trafo_loading") == "power"


def end_ratings_mva(net: Any, table: str) -> np.ndarray:
    """(rows, terminals): the rating at each terminal. A rated current is given as MVA at the bus's nominal voltage."""
    rows = net[table]
    bus_kv = np.column_stack([net.bus["vn_kv"].loc[rows[column]] for column in BUS_COLUMNS[table]]).astype(float)
    if table == "impedance":
        return np.outer(numbers(rows, "sn_mva"), [1.0, 1.0])
    derating = (numbers(rows, "df", 1.0) * numbers(rows, "parallel", 1.0))[:, None]
    if table in ("trafo", "trafo3w"):
        ends = [column.removesuffix("_bus") for column in BUS_COLUMNS[table]]
        if table == "trafo":
            rated_mva = np.column_stack([numbers(rows, "sn_mva")] * 2) * derating
        else:
            rated_mva = np.column_stack([numbers(rows, f"sn_{end}_mva") for end in ends])
        if _is_rated_by_power(net, table):
            return rated_mva
        return rated_mva / np.column_stack([numbers(rows, f"vn_{end}_kv") for end in ends]) * bus_kv
    rated_ka = numbers(rows, "in_ka" if table == "switch" else "max_i_ka")[:, None] * derating
    return np.sqrt(3) * np.where(rated_ka > 0, rated_ka, np.inf) * bus_kv


def _limit_percent(own: np.ndarray, study: float | None) -> np.ndarray:
    if study is None:
        return np.where(own > 0, own, 100.0)
    return np.where((own > 0) & (own < 100), np.minimum(own, study), study)  # a derated circuit stays derated


def read_circuits(
    net: Any, in_use: dict[str, np.ndarray], max_loading_percent: float | None, assumed: Assumed
) -> Circuits:
    """`in_use` holds, for each branch table, the positions of the rows that carry power."""
    elements = list[tuple[str, int]]()
    names = []
    columns = []
    for table, at in in_use.items():
        rows = net[table].iloc[at]
        max_mva = numbers(rows, "sn_mva" if table == "impedance" else "max_mva")  # where MATPOWER's ratings end up
        own_percent = numbers(rows, "max_loading_percent")
        is_own = np.isnan(max_mva)  # the rating is pandapower's
        by_current = is_own & (not _is_rated_by_power(net, table))
        rating = np.where(is_own, end_ratings_mva(net, table)[at, 0], np.where(max_mva > 0, max_mva, np.inf))
        rated = is_own & np.isfinite(rating)
        for concerned, note in (
            (is_own & ~rated, "no rating, so the loading is not limited"),
            (rated & (rating >= PLACEHOLDER_MVA * 0.999), "the rating looks like a placeholder"),
        ):
            if concerned.any():
                assumed.notes.append(f"{table} {abridge(rows.index[concerned], 20)}: {note}.")
        if table == "impedance":
            guessed = np.isfinite(rating)
            note = "sn_mva is assumed to be its rating, as in pandapower's optimal power flow"
        else:
            guessed = rated & ~(own_percent > 0) & (max_loading_percent is None and table != "switch")
            note = "no max_loading_percent, so 100 is assumed"
        if guessed.any():
            note = f"{table} {abridge(rows.index[guessed], 20)}: {note}."
            assumed.limit("loading", UPPER, len(elements) + np.flatnonzero(guessed), note)
        elements += [(table, int(index)) for index in rows.index]
        names += circuit_names(net, table, rows.index)
        angles = numbers(rows, "min_angle_degree", -np.inf), numbers(rows, "max_angle_degree", np.inf)
        parallel = np.maximum(numbers(rows, "parallel", 1.0), 1.0)
        columns.append(
            np.array([rating, _limit_percent(own_percent, max_loading_percent), by_current, *angles, parallel])
        )
    rating, limit, by_current, angle_min, angle_max, parallel = np.hstack([np.zeros((6, 0)), *columns])
    return Circuits(tuple(elements), tuple(names), rating, limit, by_current > 0, angle_min, angle_max, parallel)
