"""Everything in a pandapower net that we do not model or cannot read, by name."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.errors import Fault, abridge
from netdispatch.network.from_pandapower.load_shares import load_percents
from netdispatch.network.from_pandapower.net_schema import OPTION_CHOICES, REFUSED_OPTIONS, REFUSED_TABLES
from netdispatch.network.from_pandapower.net_tables import BUS_COLUMNS, FIXED_OUTPUTS, flags, keeps_its_output, numbers

_NUMBERS = {
    "bus": ("vn_kv",),
    "load": ("p_mw", "q_mvar", "scaling"),
    "sgen": ("p_mw", "q_mvar", "scaling"),
    "storage": ("p_mw", "q_mvar", "scaling"),
    "gen": ("p_mw", "vm_pu", "scaling"),
    "ext_grid": ("vm_pu", "va_degree"),
    "shunt": ("p_mw", "q_mvar", "step"),
    "ward": ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"),
    "xward": ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar", "r_ohm", "x_ohm", "vm_pu"),
    "dcline": ("p_mw", "loss_percent", "loss_mw", "vm_from_pu", "vm_to_pu"),
    "line": ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    "impedance": ("rft_pu", "xft_pu", "rtf_pu", "xtf_pu", "sn_mva"),
    "motor": ("pn_mech_mw", "cos_phi", "efficiency_percent", "loading_percent", "scaling"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"),
}
_POSITIVE = {
    "line": ("parallel",),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "df", "parallel"),
    "trafo3w": ("sn_hv_mva", "sn_mv_mva", "sn_lv_mva", "vn_hv_kv", "vn_mv_kv", "vn_lv_kv"),
    "impedance": ("sn_mva",),
    "motor": ("cos_phi", "efficiency_percent"),
    "shunt": ("vn_kv",),
    "xward": ("vm_pu",),
}
SWITCHED_TABLES = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}  # by a switch's `et`


class Flaw(NamedTuple):
    table: str
    rows: np.ndarray  # a mask
    problem: str
    mend: str


def idle(net: Any, table: str) -> np.ndarray:
    """The rows that play no part: those out of service, and those whose buses all are."""
    rows = net[table]
    off = ~flags(rows, "in_service", True)
    if table in BUS_COLUMNS:
        dead_buses = net.bus.index[~flags(net.bus, "in_service")]
        off |= np.all([np.isin(rows[column], dead_buses) for column in BUS_COLUMNS[table]], axis=0)
    return off


def _unmodelled(net: Any) -> Iterator[Flaw]:
    for table in REFUSED_TABLES:
        if table in net:
            mend = "Take it out of service, or replace it by loads, generators and shunts with its effect."
            article = "an" if table[0] in "aeiou" else "a"
            yield Flaw(
                table, np.ones(len(net[table]), dtype=bool), f"netdispatch does not model {article} {table}", mend
            )
    for kind in "zi":
        is_only_old = (numbers(net.load, f"const_{kind}_percent", 0.0) != 0) & ~load_percents(net).any(axis=1)
        problem = f"const_{kind}_percent is a column of older pandapower, which its load flow now passes over"
        yield Flaw("load", is_only_old, problem, f"Give const_{kind}_p_percent and const_{kind}_q_percent instead.")
    for table in ("gen", "sgen"):
        curved = flags(net[table], "reactive_capability_curve")
        mend = "Give min_q_mvar and max_q_mvar instead."
        yield Flaw(table, curved, "reactive capability curves are not modelled", mend)


def _unreadable(net: Any) -> Iterator[Flaw]:
    for table in [table for table in ("bus", *BUS_COLUMNS) if len(net[table])]:
        for column in BUS_COLUMNS.get(table, ()):
            unknown = ~np.isin(net[table][column], net.bus.index)
            yield Flaw(table, unknown, f"{column} is no bus of the net", "Correct it.")
        for column in _NUMBERS.get(table, ()):
            missing = ~np.isfinite(numbers(net[table], column))
            yield Flaw(table, missing, f"{column} is not a number", "Give it a value.")
    yield Flaw("bus", numbers(net.bus, "vn_kv") <= 0, "vn_kv is not positive", "Give the bus its nominal voltage.")
    line_ohm = np.hypot(numbers(net.line, "r_ohm_per_km"), numbers(net.line, "x_ohm_per_km"))
    sizes = {
        "line": line_ohm * numbers(net.line, "length_km"),
        "trafo": numbers(net.trafo, "vk_percent"),
        "xward": np.hypot(numbers(net.xward, "r_ohm"), numbers(net.xward, "x_ohm")),
        "impedance": np.hypot(numbers(net.impedance, "rft_pu"), numbers(net.impedance, "xft_pu")),
    }
    for table, size in sizes.items():
        yield Flaw(table, size == 0, "it has no impedance", "Give it one, or join its buses by a closed switch.")
    for table, columns in _POSITIVE.items():
        for column in columns:
            yield Flaw(table, numbers(net[table], column) <= 0, f"{column} is not positive", "Give it its true value.")
    for table, column in FIXED_OUTPUTS:
        crossed = numbers(net[table], f"min_{column}") > numbers(net[table], f"max_{column}")
        yield Flaw(table, crossed & keeps_its_output(net, table), f"min_{column} is above max_{column}", "Swap them.")
    for part in "pq":
        columns = f"const_z_{part}_percent", f"const_i_{part}_percent"
        percent = numbers(net.load, columns[0], 0.0) + numbers(net.load, columns[1], 0.0)
        is_too_much = (percent > 100) | ~np.isfinite(percent)
        problem = f"{' and '.join(columns)} do not add up to a share of at most 100"
        yield Flaw("load", is_too_much, problem, "Correct them. The rest of the load is constant power.")
    crossed = numbers(net.dcline, "min_p_mw", 0.0) > numbers(net.dcline, "max_p_mw")
    yield Flaw("dcline", crossed, "its greatest power is under its least", "Correct max_p_mw.")
    yield Flaw(
        "dcline", numbers(net.dcline, "loss_percent") >= 100, "it loses all that it is sent", "Correct its losses."
    )
    yield Flaw("line", numbers(net.line, "max_i_ka") < 0, "max_i_ka is negative", "Give it its rated current.")
    yield Flaw("line", numbers(net.line, "df") < 0, "df is negative", "Give it 1, or its derating factor.")
    if net.user_pf_options.get("consider_line_temperature"):
        missing = np.isnan(numbers(net.line, "temperature_degree_celsius"))
        problem = "user_pf_options sets consider_line_temperature, but its temperature_degree_celsius is not a number"
        yield Flaw("line", missing, problem, "Give it a value.")


def _option_faults(options: dict[str, Any], file: str) -> Iterator[Fault]:
    for name in REFUSED_OPTIONS:
        if options.get(name):
            yield Fault(file, "user_pf_options", f"a load flow with {name} is not modelled", "Switch it off.")
    for name, choices in OPTION_CHOICES.items():
        if name in options and options[name] not in choices:
            problem = f"{name} is {str(options[name])[:40]!r}"
            yield Fault(file, "user_pf_options", problem, f"Use one of: {', '.join(choices)}.")


def refusals(net: Any, file: str) -> Iterator[Fault]:
    """The flaws of the net's options, and of the rows that play a part."""
    yield from _option_faults(net.user_pf_options, file)
    for table in ("bus", *BUS_COLUMNS):
        if (repeated := net[table].index.duplicated()).any():
            place = f"{table} {abridge(net[table].index[repeated])}"
            yield Fault(file, place, "the index is used twice", "Give each row its own index.")
    for table, rows, problem, mend in (*_unmodelled(net), *_unreadable(net)):
        if rows.any() and (rows := rows & ~idle(net, table)).any():
            yield Fault(file, f"{table} {abridge(net[table].index[rows])}", problem, mend)


def drop_unreadable_idle_rows(net: Any) -> list[str]:
    """pandapower trips over a broken row even if it is out of service. Take those out, and say which they were."""
    broken: dict[str, set[int]] = {}
    for flaw in _unreadable(net):
        if flaw.rows.any():
            broken.setdefault(flaw.table, set()).update(net[flaw.table].index[flaw.rows])
    if buses := broken.pop("bus", None):  # other rows may name the bus, so it stays
        net.bus.loc[sorted(buses), "vn_kv"] = 1.0
    for table, index in broken.items():
        net[table] = net[table].drop(index=sorted(index))
        net.switch = net.switch[~((net.switch["et"].map(SWITCHED_TABLES) == table) & net.switch["element"].isin(index))]
        for costs in ("poly_cost", "pwl_cost"):
            net[costs] = net[costs][~((net[costs]["et"] == table) & net[costs]["element"].isin(index))]
    return [
        f"{table} {abridge(sorted(index))} is out of service and has faulty data, so it is left out."
        for table, index in broken.items()
    ]
