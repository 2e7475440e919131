"""Outages by pandapower alone: the element is switched out, and `runpp` is run."""

import copy

import numpy as np
import pandapower as pp
from systems import add_gen, runpp

from netdispatch.io.pandapower.net_json import empty_net

UNITS = ("ext_grid", "gen", "sgen")


def without_branch(net, name):
    net, (table, index) = copy.deepcopy(net), name.split()[:2]
    if "parallel" in net[table] and net[table].at[int(index), "parallel"] > 1:
        net[table].loc[int(index), "parallel"] -= 1
    else:
        net[table].loc[int(index), "in_service"] = False
    return net


def without_unit(net, table, index):
    """Of a solved net whose units all have limits."""
    net, lost_mw = copy.deepcopy(net), net[f"res_{table}"].at[index, "p_mw"]
    net[table].loc[index, "in_service"] = False
    left = {
        own: net[own].index[net[own]["in_service"] & net[own]["max_p_mw"].notna()] for own in UNITS if len(net[own])
    }
    room = {own: (net[own]["max_p_mw"] - net[f"res_{own}"]["p_mw"])[at].clip(lower=0) for own, at in left.items()}
    for own in room.keys() - {"ext_grid"}:
        share = room[own] / sum(each.sum() for each in room.values())
        net[own].loc[left[own], "p_mw"] = net[f"res_{own}"]["p_mw"][left[own]] + lost_mw * share
        net[own].loc[left[own], "scaling"] = 1.0
    if not net.ext_grid["in_service"].any() and not (net.gen["slack"] & net.gen["in_service"]).any():
        net.gen.loc[net.gen["max_p_mw"][left["gen"]].idxmax(), "slack"] = True
    return net


def after(result, name, period=1):
    """Solved, or None if it does not converge."""
    net = result.to_pandapower(period)
    if name in result.units:
        net = without_unit(net, *result.limits["unit_element"][result.units.index(name)])
    else:
        net = without_branch(net, name)
    try:
        return runpp(net, enforce_q_lims=True)
    except pp.LoadflowNotConverged:
        return None


def keeps_limits(net, loading_percent=100, margin_pu=0.0):
    if net is None:
        return False
    loadings = np.concatenate([net[f"res_{table}"]["loading_percent"] for table in ("line", "trafo", "trafo3w")])
    vm_pu, within = net.res_bus["vm_pu"].dropna(), [np.nanmax(loadings) <= loading_percent + 0.01]
    within += [(vm_pu >= net.bus["min_vm_pu"][vm_pu.index] - margin_pu - 2e-5).all()]
    within += [(vm_pu <= net.bus["max_vm_pu"][vm_pu.index] + margin_pu + 2e-5).all()]
    for table in ("ext_grid", "gen"):
        rows = net[table][net[table]["in_service"]]
        for column in ("p_mw", "q_mvar") if len(rows) else ():
            values = net[f"res_{table}"][column][rows.index]
            within += [not ((values < rows[f"min_{column}"] - 2e-3) | (values > rows[f"max_{column}"] + 2e-3)).any()]
    return all(within)


def two_areas(ohm=8.0, max_i_ka=0.35, near_mw=120.0):
    """Cheap power reaches a load over two parallel lines. A dear unit stands at the load, and a spur hangs on it."""
    net = empty_net()
    pp.create_buses(net, 3, 110, min_vm_pu=0.9, max_vm_pu=1.05)
    for ends in ((0, 1), (0, 1), (1, 2)):
        pp.create_line_from_parameters(net, *ends, 1, ohm / 8, ohm, 0, max_i_ka, max_loading_percent=100)
    pp.create_load(net, 1, 100, 10)
    pp.create_load(net, 2, 5, 1)
    add_gen(net, 0, 10, max_p_mw=200, slack=True, name="Far", min_q_mvar=-100, max_q_mvar=100)
    add_gen(net, 1, 30, max_p_mw=near_mw, name="Near", min_q_mvar=-30, max_q_mvar=30)
    return net


def mesh(rng):
    """Five buses, a transformer and four units, of which one holds no voltage."""
    net = empty_net()
    pp.create_buses(net, 5, 110, min_vm_pu=0.94, max_vm_pu=1.06)
    for ends in ((0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3)):
        ohm = rng.uniform(8, 30)
        pp.create_line_from_parameters(net, *ends, 1, ohm / 4, ohm, 100, rng.uniform(0.3, 0.6), max_loading_percent=100)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 0, "tap_min": -4, "tap_max": 4, "tap_step_percent": 1.5}
    pp.create_transformer_from_parameters(
        net, 0, 2, 90, 110, 110, 0.5, 12, 0, 0, max_loading_percent=100, tap_changer_type="Ratio", **tap
    )
    for bus in range(5):
        pp.create_load(net, bus, rng.uniform(10, 55), rng.uniform(0, 20))
    for bus in (0, 2, 4):
        limits = {"max_p_mw": rng.uniform(90, 180), "min_q_mvar": -30, "max_q_mvar": rng.uniform(25, 70)}
        add_gen(net, bus, rng.uniform(10, 40), slack=bus == 0, name=f"G{bus}", vm_pu=1.03, **limits)
    limits = {"min_p_mw": 0, "max_p_mw": 30, "min_q_mvar": -5, "max_q_mvar": 10}
    pp.create_poly_cost(net, pp.create_sgen(net, 3, 10, controllable=True, name="Wind", **limits), "sgen", 1)
    return net
