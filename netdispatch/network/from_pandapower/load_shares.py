"""The loads' shares of constant current and constant impedance, as pandapower's load flow takes them.

It gives each bus the plain mean of its loads' shares, and applies that to all on the bus but gens and ext_grids. Its
result tables go by each load's own shares, and its outputs of gens and ext_grids by no shares at all.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdispatch.model.errors import abridge
from netdispatch.network.from_pandapower.net_schema import SHARE_COLUMNS, SHARES_AS_GIVEN, STANDS_FOR_SHARES
from netdispatch.network.from_pandapower.net_tables import bus_numbers, flags, numbers, running

SCALED_TABLES = ("sgen", "storage", "motor", "ward", "xward")  # what the load flow scales with a bus's loads


def load_percents(net: Any) -> np.ndarray:
    """(loads, SHARE_COLUMNS)"""
    return np.column_stack([numbers(net.load, column, 0.0) for column in SHARE_COLUMNS])


def follows_voltage(net: Any) -> bool:
    return bool(net.user_pf_options.get("voltage_depend_loads", True)) and bool(load_percents(net).any())


def set_percents(net: Any, percents: np.ndarray) -> None:
    for column, values in zip(SHARE_COLUMNS, percents.T):
        net.load[column] = values


def fused_groups(net: Any) -> np.ndarray:
    """For each row of `net.bus`, a number that it shares with the buses to which ideal closed switches join it."""
    switch = net.switch
    is_ideal = (switch["et"] == "b").to_numpy() & flags(switch, "closed") & ~(numbers(switch, "z_ohm") > 0)
    ends = np.array([net.bus.index.get_indexer(switch[column][is_ideal]) for column in ("bus", "element")])
    ends = ends[:, ((ends >= 0) & flags(net.bus, "in_service")[ends]).all(axis=0)]
    joined = sparse.coo_matrix((np.ones(ends.shape[1]), tuple(ends)), (len(net.bus),) * 2)
    return connected_components(joined, directed=False)[1]


def bus_percents(net: Any) -> np.ndarray:
    """(rows of `net.bus`, SHARE_COLUMNS). Of fused buses, pandapower takes the one that comes last in a `set`."""
    group = fused_groups(net)
    by_group = np.zeros((len(group), len(SHARE_COLUMNS)))
    if follows_voltage(net):
        percents = load_percents(net)
        load_bus = np.where(flags(net.load, "in_service"), net.load["bus"], -1)
        for bus in set(net.load["bus"]):
            if len(own := percents[load_bus == bus]):
                by_group[group[net.bus.index.get_loc(bus)]] = own[0] + (own - own[0]).mean(axis=0)
    return by_group[group]


def add_loads(net: Any, bus_index: np.ndarray) -> None:
    """Loads of no power, which leave their buses' shares as they are."""
    import pandapower as pp

    percents = bus_percents(net)[net.bus.index.get_indexer(bus_index)] if follows_voltage(net) else 0.0
    added = pp.create_loads(net, bus_index, p_mw=0.0)
    net.load.loc[added, list(SHARE_COLUMNS)] = percents


def _named_buses(net: Any, index: Any) -> str:
    return f"bus {abridge(bus_numbers(net, np.unique(index)), 20)}"


def even_out_shares(net: Any) -> list[str]:
    """Give each load its bus's shares, which changes no load flow. Returns warnings of where a user may be surprised.

    A controllable load is about to become a unit, so a load of no power is left to hold its bus's shares.
    """
    if not follows_voltage(net):
        set_percents(net, load_percents(net))  # an empty cell would make pandapower's load flow fail
        return []
    of_buses = bus_percents(net)
    is_running = net.load.index.isin(running(net, "load").index)
    own = load_percents(net)
    even = np.where(is_running[:, None], of_buses[net.bus.index.get_indexer(net.load["bus"])], own)
    set_percents(net, even)
    warnings = []
    if (differs := ~np.isclose(own, even).all(axis=1)).any():
        warnings.append(
            f"{_named_buses(net, net.load['bus'][differs])}: the loads' const_z and const_i shares differ. As in "
            "pandapower's load flow, all take one bus's plain mean, whatever their sizes. To keep a load's own "
            "shares, give it a bus of its own behind a short line."
        )
    becomes_unit = is_running & flags(net.load, "controllable") & even.any(axis=1)
    if becomes_unit.any():
        add_loads(net, np.unique(net.load["bus"][becomes_unit]))
    return warnings


def share_notes(net: Any) -> list[str]:
    """The assumptions, once the net has all its elements."""
    if not follows_voltage(net):
        unheeded = "user_pf_options switches voltage_depend_loads off, so every load draws constant power."
        return [unheeded] * bool(load_percents(net).any())
    varying = net.bus.index[bus_percents(net).any(axis=1)]

    def buses_with(tables: tuple[str, ...]) -> np.ndarray:
        return np.intersect1d(varying, np.concatenate([running(net, table)["bus"] for table in tables]))

    notes = []
    if len(varying):
        notes.append(f"{_named_buses(net, varying)}: the load follows the voltage. The demand is stated at 1 pu.")
    if len(held := buses_with(("gen", "ext_grid"))):
        notes.append(
            f"{_named_buses(net, held)}: the generators' outputs cover what the loads draw at the solved voltage. "
            "pandapower's tables would leave that out, so the solved network holds it as constant power there."
        )
    if len(shared := buses_with(SCALED_TABLES)):
        notes.append(
            f"{_named_buses(net, shared)}: as in pandapower's load flow, the static generators, stores, motors and "
            "wards here follow the voltage with the loads. The result counts the difference as a change of the load. "
            "To keep one at constant power, give it a bus of its own behind a short line."
        )
    return notes


def hold_at_constant_power(net: Any, bus_index: np.ndarray, change_mva: np.ndarray) -> None:
    """Put the shares of these buses' loads aside, and have a further load at each draw what they changed."""
    import pandapower as pp

    group = dict(zip(net.bus.index, fused_groups(net)))
    is_held = net.load["bus"].map(group).isin([group[bus] for bus in bus_index]).to_numpy()
    percents = load_percents(net)
    for column, values in zip(SHARES_AS_GIVEN, percents.T):
        net.load[column] = np.where(is_held, values, np.nan)
    set_percents(net, np.where(is_held[:, None], 0.0, percents))
    if (is_changed := change_mva != 0).any():
        drawn_mva = change_mva[is_changed]
        added = pp.create_loads(net, bus_index[is_changed], drawn_mva.real, drawn_mva.imag, name="change with voltage")
        net.load[STANDS_FOR_SHARES] = net.load.index.isin(added)


def restore_shares(net: Any) -> None:
    """Undo `hold_at_constant_power`."""
    if SHARES_AS_GIVEN[0] not in net.load:
        return
    given = np.column_stack([numbers(net.load, column) for column in SHARES_AS_GIVEN])
    set_percents(net, np.where(np.isnan(given), load_percents(net), given))
    kept = net.load[~flags(net.load, STANDS_FOR_SHARES)]
    net.load = kept.drop(columns=[*SHARES_AS_GIVEN, STANDS_FOR_SHARES], errors="ignore")
