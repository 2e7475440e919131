"""One period of a result, put on its pandapower net and solved."""

from typing import Any

import numpy as np
import pandapower as pp

from netdispatch.components.contract.tables import all_tables, reliefs_of
from netdispatch.model.element_series import ELEMENT_SERIES
from netdispatch.model.network import Element
from netdispatch.network.from_pandapower import net_tables
from netdispatch.network.from_pandapower.calling import quietly, runpp_options
from netdispatch.network.from_pandapower.equivalents import put_equivalents, restore_originals
from netdispatch.network.from_pandapower.load_shares import follows_voltage, restore_shares
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.verify.load_changes import settle_loads_at_generators
from netdispatch.verify.pandapower_flow import (
    converges,
    set_bus_loads,
    set_outputs,
    start_at,
    switch_units,
)

SAME_PU = 1e-6


def _bus_index(result: DispatchRecord, net: Any) -> np.ndarray:
    index_of = dict(zip(net_tables.bus_numbers(net, net.bus.index[::-1]), net.bus.index[::-1]))  # the first counts
    return np.array([index_of[number] for number in result.buses or ()])


def _elements(result: DispatchRecord) -> list[Element]:
    return [(table, index) for table, index in result.limits["unit_element"]]


def _lacks_a_slack(result: DispatchRecord, at: int) -> bool:
    return result.on is not None and None in result.limits["slacks"][at]


def _switch_units(result: DispatchRecord, on: np.ndarray, slacks: list[int | None], net: Any) -> None:
    """A stored net is switched for the first period, so that is undone first."""
    elements = _elements(result)
    for table, _, index in net_tables.by_table(elements):
        net[table].loc[index, "in_service"] = True
        if table == "gen":
            net.gen.loc[index, "slack"] = False
    switch_units(net, elements, on, np.array([unit for unit in slacks if unit is not None], dtype=int))


def _set_points(result: DispatchRecord, at: int, net: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each unit's output, voltage and reactive output."""
    assert result.vm_set_pu is not None and result.q_mvar is not None
    own_pu = net_tables.unit_column(net, _elements(result), "vm_pu")
    set_point_pu = np.where(np.isnan(result.vm_set_pu[at]), own_pu, result.vm_set_pu[at])
    q_mvar = np.nan_to_num(result.q_mvar[at])
    if own := result.limits.get(ELEMENT_SERIES):
        q_mvar[own["units"]] += own["unit_mvar"][at]
    return np.nan_to_num(result.p_mw[at]), set_point_pu, q_mvar


def _solve(result: DispatchRecord, at: int, net: Any) -> None:
    """So that `runpp` finds the result's state."""
    assert result.vm_pu is not None and result.va_degree is not None
    elements = _elements(result)
    p_mw, set_point_pu, q_mvar = _set_points(result, at, net)
    if own := result.limits.get(ELEMENT_SERIES):
        for unit in own["units"]:
            net.sgen.loc[elements[unit][1], ["min_q_mvar", "max_q_mvar"]] = q_mvar[unit]  # runpp keeps to these
    set_outputs(net, elements, p_mw, set_point_pu, q_mvar)
    vm_pu = result.vm_pu[at]
    if _lacks_a_slack(result, at):
        pp.reset_results(net)
        return
    if np.isnan(vm_pu).any():
        converges(net, {"init": "auto"}, enforce_q_lims=True)
        return
    buses = _bus_index(result, net)
    start = start_at(net, buses, vm_pu * np.exp(1j * np.radians(result.va_degree[at])))
    solved = converges(net, start, enforce_q_lims=True)
    if not solved or np.abs(net.res_bus["vm_pu"].loc[buses] - vm_pu).max() > SAME_PU:
        # pandapower left a unit on the wrong side of a reactive limit. Set-points at the true voltages avoid that.
        vm_of = dict(zip(buses, vm_pu))
        unit_bus = net_tables.unit_column(net, elements, "bus")
        set_outputs(net, elements, p_mw, np.array([vm_of.get(*pair) for pair in zip(unit_bus, set_point_pu)]), q_mvar)
        if not converges(net, start):
            converges(net, {"init": "auto"})


def _set_loads(result: DispatchRecord, at: int, net: Any, buses: np.ndarray, load_mva: np.ndarray) -> None:
    """A load that shares its bus gets the power of its own profile, and its part of whatever is shed there."""
    if not (own := result.limits.get(ELEMENT_SERIES)):
        set_bus_loads(net, buses, load_mva)
        return
    position = {bus: number for number, bus in enumerate(buses)}
    loads = own["loads"]
    own_mva = np.array(own["load_mw"][at]) + 1j * np.array(own["load_mvar"][at])
    rest_mva = load_mva.copy()
    for bus, mva in zip(net.load.loc[loads, "bus"], own_mva):
        rest_mva[position[bus]] -= mva
    for unit, q_mvar in zip(own["units"], own["unit_mvar"][at]):
        rest_mva[position[net.sgen.at[_elements(result)[unit][1], "bus"]]] += 1j * q_mvar
    net.load.loc[loads, "p_mw"] = own_mva.real
    net.load.loc[loads, "scaling"] = 1.0
    set_bus_loads(net, buses, rest_mva)
    net.load.loc[loads, "p_mw"] += own_mva.real
    net.load.loc[loads, "q_mvar"] += own_mva.imag


def put_on_network(result: DispatchRecord, at: int, net: Any, load_scale: float) -> None:
    """Give the net the loads and the decisions of the period at this position, and solve it."""
    with quietly():
        put_equivalents(net, hold_angles=True)  # an ext_grid with a free angle is a generator already
    restore_shares(net)
    net.load["scaling"] *= load_scale
    buses = _bus_index(result, net)
    if result.load_mw is not None and result.load_mvar is not None:
        relief_mva = sum(relief.mva[at] for relief in reliefs_of(result))
        _set_loads(result, at, net, buses, result.load_mw[at] + 1j * result.load_mvar[at] - relief_mva)
    for tables in all_tables():
        tables.put_on_net(result, at, net)
    if result.on is not None:
        _switch_units(result, result.on[at], result.limits["slacks"][at], net)
    if follows_voltage(net) and result.vm_pu is not None:
        net.user_pf_options["max_iteration"] = runpp_options(net)["max_iteration"]  # for the user's own `runpp`
        set_outputs(net, _elements(result), *_set_points(result, at, net))
        settle_loads_at_generators(net, buses, result.vm_pu[at])
    _solve(result, at, net)
    found = net.res_bus.dropna()
    if restore_originals(net) and not _lacks_a_slack(result, at):
        found = found[found.index.isin(net.bus.index)]
        start = start_at(
            net, found.index, found["vm_pu"].to_numpy() * np.exp(1j * np.radians(found["va_degree"].to_numpy()))
        )
        if not converges(net, start, enforce_q_lims=True):
            converges(net, {"init": "auto"}, enforce_q_lims=True)
