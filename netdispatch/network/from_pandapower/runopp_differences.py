"""The elements that netdispatch reads otherwise than pandapower's optimal power flow does, and why.

Where `runpp` and `runopp` disagree, netdispatch follows `runpp`, since that is what verifies a dispatch.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.errors import abridge
from netdispatch.network.from_pandapower.net_schema import MODELLED_OPTIONS
from netdispatch.network.from_pandapower.net_tables import (
    BUS_COLUMNS,
    UNIT_TABLES,
    UNLIMITED,
    flags,
    numbers,
    outside_limits,
)
from netdispatch.network.from_pandapower.refusals import idle


class Difference(NamedTuple):
    table: str
    rows: np.ndarray  # a mask
    ours: str
    theirs: str  # follows the word `runopp`


def _priced(net: Any, table: str, costs: Any) -> np.ndarray:
    """The rows of this table that have one of these costs."""
    return np.isin(net[table].index, costs["element"][(costs["et"] == table).to_numpy()])


def _slopes(pieces: Any) -> np.ndarray:
    """Empty for pieces that are malformed, which the reader of costs refuses."""
    pieces = np.array(pieces, dtype=object)
    return pieces[:, 2].astype(float) if pieces.ndim == 2 and pieces.shape[1] == 3 else np.zeros(0)


def _costs_of_consumers(net: Any, table: str, is_unit: np.ndarray, power: str) -> Iterator[Difference]:
    poly = net.poly_cost
    pwl = net.pwl_cost
    has_even_terms = (numbers(poly, "cp0_eur", 0.0) != 0) | (numbers(poly, "cp2_eur_per_mw2", 0.0) != 0)
    bends = np.array([len(set(_slopes(pieces))) > 1 for pieces in pwl["points"]], dtype=bool)
    ours = f"its cost is read as written, as a cost of the power {power}"
    for costs, theirs in (
        (poly[has_even_terms], "turns the signs of cp0_eur and cp2_eur_per_mw2"),
        (pwl[bends], "lays its pieces over negative power"),
    ):
        yield Difference(table, is_unit & _priced(net, table, costs), ours, theirs)


def _piecewise_costs(net: Any) -> Iterator[Difference]:
    poly = net.poly_cost
    pwl = net.pwl_cost
    has_constant = numbers(poly, "cp0_eur", 0.0) != 0
    bends_down = np.array([(np.diff(_slopes(pieces)) < 0).any() for pieces in pwl["points"]], dtype=bool)
    for table in (*UNIT_TABLES, "load", "dcline") if len(pwl) else ():
        is_unit = flags(net[table], "controllable") | (table not in ("sgen", "load"))
        on_curve = is_unit & _priced(net, table, pwl)
        ours = "its poly_cost and its pwl_cost are added"
        yield Difference(table, on_curve & _priced(net, table, poly), ours, "counts only one of them")
        if table in UNIT_TABLES:
            ours = "its pwl_cost is followed although it is not convex"
            yield Difference(table, is_unit & _priced(net, table, pwl[bends_down]), ours, "takes its highest line")
            with_constant = is_unit & ~on_curve & _priced(net, table, poly[has_constant])
            yield Difference(table, with_constant, "its cp0_eur is counted", "drops it once the net has any pwl_cost")


def _generators(net: Any) -> Iterator[Difference]:
    gen = net.gen
    is_fixed = ~flags(gen, "controllable", True)
    is_slack = flags(gen, "slack")
    ours = "it is a slack, so its output is free although it is not controllable"
    yield Difference("gen", is_fixed & is_slack, ours, "holds it at p_mw")
    is_scaled = (numbers(gen, "scaling") != 1) & (numbers(gen, "p_mw") != 0)
    yield Difference("gen", is_fixed & ~is_slack & is_scaled, "its output is p_mw times scaling", "ignores scaling")
    is_outside = outside_limits(gen, "p_mw", numbers(gen, "p_mw"))
    yield Difference("gen", is_fixed & ~is_slack & is_outside, "it keeps its output limits", "holds it at p_mw")
    ours = "its vm_pu is outside its own voltage limits, which still apply"
    yield Difference("gen", is_fixed & outside_limits(gen, "vm_pu", numbers(gen, "vm_pu")), ours, "drops those limits")
    has_q_limit = (numbers(gen, "min_q_mvar") > -UNLIMITED) | (numbers(gen, "max_q_mvar") < UNLIMITED)
    ours = "at a reactive limit its voltage gives way"
    yield Difference("gen", is_fixed & ~is_slack & has_q_limit, ours, "holds that voltage")
    for table in ("ext_grid", "gen"):
        rows = net[table]
        at = net.bus.index.get_indexer(rows["bus"])
        vm_pu = numbers(rows, "vm_pu")
        outside = (vm_pu < numbers(net.bus, "min_vm_pu")[at]) | (vm_pu > numbers(net.bus, "max_vm_pu")[at])
        ours = "its vm_pu is outside the voltage limits of its bus, which still apply"
        yield Difference(table, outside & ~flags(rows, "controllable", table == "gen"), ours, "drops those limits")
    every = np.ones(len(net.xward), dtype=bool)
    yield Difference("xward", every, "its inner voltage is held at vm_pu", "makes that voltage a decision")


def _dc_lines(net: Any) -> Iterator[Difference]:
    lines = net.dcline
    yield from _costs_of_consumers(net, "dcline", np.ones(len(lines), dtype=bool), "sent")
    p_mw = numbers(lines, "p_mw")
    has_losses = (numbers(lines, "loss_percent") != 0) | (numbers(lines, "loss_mw") != 0)
    ours = "its loss_percent and its limits apply to the power sent"
    yield Difference("dcline", has_losses, ours, "applies them to the power at to_bus")
    yield Difference("dcline", p_mw == 0, "at a p_mw of 0 it runs from from_bus to to_bus", "runs it the other way")
    is_priced = _priced(net, "dcline", net.poly_cost) | _priced(net, "dcline", net.pwl_cost)
    ours = "it runs backwards, and its cost is on the power sent"
    yield Difference("dcline", (p_mw < 0) & is_priced, ours, "counts that power as negative")
    has_least = ~np.isnan(numbers(lines, "min_p_mw"))
    yield Difference("dcline", has_least, "it runs between min_p_mw and max_p_mw", "ignores min_p_mw")


def _ratings(net: Any) -> Iterator[Difference]:
    for table in ("trafo", "trafo3w"):
        rows = net[table]
        off_nominal = np.zeros(len(rows), dtype=bool)
        for column in BUS_COLUMNS[table]:
            bus_kv = numbers(net.bus, "vn_kv")[net.bus.index.get_indexer(rows[column])]
            off_nominal |= ~np.isclose(numbers(rows, f"vn_{column.removesuffix('_bus')}_kv"), bus_kv)
        is_limited = (numbers(rows, "max_loading_percent") > 0) & np.isnan(numbers(rows, "max_mva"))
        ours = "its rated current follows from its own rated voltages"
        yield Difference(table, off_nominal & is_limited, ours, "takes those of its buses")
    is_limited = numbers(net.trafo3w, "max_loading_percent") > 0
    yield Difference("trafo3w", is_limited, "each winding is limited at its bus", "limits it at the star point too")
    every = np.ones(len(net.impedance), dtype=bool)
    yield Difference("impedance", every, "sn_mva limits its apparent power", "limits its current")
    is_rated = (numbers(net.switch, "in_ka") > 0) & flags(net.switch, "closed")
    yield Difference("switch", is_rated, "its current is held to in_ka", "ignores in_ka")


def runopp_differences(net: Any) -> Iterator[str]:
    """Of a net as its user wrote it."""
    for name, default in MODELLED_OPTIONS.items():
        if (value := net.user_pf_options.get(name, default)) != default:
            yield f"user_pf_options: {name}={value!r} is followed. pandapower's runopp does not read these options."
    differences = [*_costs_of_consumers(net, "load", flags(net.load, "controllable"), "taken")]
    differences += [*_generators(net), *_ratings(net)]
    if "bus_number" not in net.bus:  # in a MATPOWER case these two mean what they mean to MATPOWER
        differences += [*_piecewise_costs(net), *_dc_lines(net)]
    for table, rows, ours, theirs in differences:
        if rows.any() and (rows := rows & ~idle(net, table)).any():
            names = abridge((f"{table} {index}" for index in net[table].index[rows]), 20)
            yield f"{names}: {ours}. pandapower's runopp {theirs}."
