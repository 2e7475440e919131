"""What a pandapower net's public tables declare: its units, its limits, and anything that we cannot model."""

from collections import Counter
from typing import Any

import numpy as np

from netdispatch.model.errors import Fault, abridge
from netdispatch.model.network import Element

UNIT_TABLES = ("ext_grid", "gen", "sgen")
UNMODELLED_TABLES = (
    *("dcline", "xward", "svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"),
    *("bus_dc", "line_dc", "source_dc", "load_dc", "asymmetric_load", "asymmetric_sgen", "controller"),
)
BUS_COLUMNS = {
    **dict.fromkeys((*UNIT_TABLES, "load", "shunt", "ward", "motor", "storage", "switch"), ("bus",)),
    **dict.fromkeys(("line", "impedance"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
_PLAIN = (np.dtype(float), np.dtype(bool))
_NUMBERS = {
    "bus": ("vn_kv",),
    "load": ("p_mw", "q_mvar", "scaling"),
    "sgen": ("p_mw", "q_mvar", "scaling"),
    "storage": ("p_mw", "q_mvar", "scaling"),
    "gen": ("p_mw", "vm_pu", "scaling"),
    "ext_grid": ("vm_pu", "va_degree"),
    "shunt": ("p_mw", "q_mvar", "step"),
    "ward": ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"),
    "line": ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"),
}


def numbers(table: Any, column: str, default: Any = np.nan) -> np.ndarray:
    """A column as floats, with a default where it is empty or absent."""
    values = np.full(len(table), np.nan)
    if len(values) and column in table:
        series = table[column]
        values = series.to_numpy(dtype=float, **({} if series.dtype in _PLAIN else {"na_value": np.nan}))
    return np.where(np.isnan(values), default, values)


def flags(table: Any, column: str, default: bool = False) -> np.ndarray:
    return numbers(table, column, float(default)) != 0


def running(net: Any, table: str) -> Any:
    """The rows of a one-bus table that are in service on a bus in service."""
    rows = net[table]
    if not len(rows):
        return rows
    live = flags(rows, "in_service") & np.isin(rows["bus"], net.bus.index[flags(net.bus, "in_service")])
    return rows if live.all() else rows[live]


def bus_numbers(net: Any, index: Any) -> np.ndarray:
    """The numbers by which the network's file knows these buses."""
    known = numbers(net.bus, "bus_number", net.bus.index.to_numpy())
    return known[net.bus.index.get_indexer(index)].astype(np.int64)


def unit_elements(net: Any) -> list[Element]:
    """External grids, generators and controllable static generators; in their file's order if that was kept."""
    found = []
    for table in UNIT_TABLES:
        rows = running(net, table)
        rows = rows[flags(rows, "controllable")] if table == "sgen" else rows
        found += [(order, (table, int(index))) for order, index in zip(numbers(rows, "file_order", np.inf), rows.index)]
    return [element for _, element in sorted(found, key=lambda pair: pair[0])]


def unit_column(net: Any, elements: list[Element], column: str, default: Any = np.nan) -> np.ndarray:
    values = {table: dict(zip(net[table].index, numbers(net[table], column))) for table in UNIT_TABLES}
    found = np.array([values[table][index] for table, index in elements])
    return np.where(np.isnan(found), default, found)


def unit_names(net: Any, elements: list[Element]) -> list[str]:
    """Each unit's own name where that tells it apart, else its table and index."""
    given = [net[table]["name"].get(index) for table, index in elements]
    given = [name.strip() if isinstance(name, str) else "" for name in given]
    plain = [f"{table} {index}" for table, index in elements]
    count = Counter(given) + Counter(plain)
    return [name if name and count[name] == 1 else fallback for name, fallback in zip(given, plain)]


def refusals(net: Any, file: str) -> list[Fault]:
    """Everything in the net that we do not model or cannot read, by name."""
    faults = []

    def refuse(table: str, rows: Any, problem: str, mend: str) -> None:
        if rows.any():
            faults.append(Fault(file, f"{table} {abridge(net[table].index[rows])}", problem, mend))

    for table in UNMODELLED_TABLES:
        if table in net:
            mend = "Take it out of service, or replace it by loads, generators and shunts with its effect."
            refuse(table, flags(net[table], "in_service", True), f"netdispatch does not model a {table}", mend)
    for table in ("load", "storage"):
        controllable = flags(net[table], "controllable") & flags(net[table], "in_service")
        refuse(table, controllable, f"a controllable {table} is not modelled", "Set its `controllable` to False.")
    shares = [numbers(net.load, column, 0.0) for column in net.load if str(column).startswith("const_")]
    varying = np.any([np.zeros(len(net.load)), *shares], axis=0) & flags(net.load, "in_service")
    refuse("load", varying, "voltage-dependent loads are not modelled", "Set its const_z and const_i shares to 0.")
    for table in ("gen", "sgen"):
        curved = flags(net[table], "reactive_capability_curve") & flags(net[table], "in_service")
        refuse(table, curved, "reactive capability curves are not modelled", "Give min_q_mvar and max_q_mvar instead.")
    for table in [table for table in ("bus", *BUS_COLUMNS) if len(net[table])]:
        refuse(table, net[table].index.duplicated(), "the index is used twice", "Give each row its own index.")
        for column in BUS_COLUMNS.get(table, ()):
            refuse(table, ~net[table][column].isin(net.bus.index), f"{column} is no bus of the net", "Correct it.")
        for column in _NUMBERS.get(table, ()):
            broken = ~np.isfinite(numbers(net[table], column)) & flags(net[table], "in_service")
            refuse(table, broken, f"{column} is not a number", "Give it a value.")
    refuse("bus", numbers(net.bus, "vn_kv") <= 0, "vn_kv is not positive", "Give the bus its nominal voltage.")
    line = net.line
    impedance = np.hypot(numbers(line, "r_ohm_per_km"), numbers(line, "x_ohm_per_km")) * numbers(line, "length_km")
    refuse("line", impedance == 0, "it has no impedance", "Give it one, or join its buses by a closed switch.")
    return faults
