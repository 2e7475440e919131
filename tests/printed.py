"""Networks written out as papers print them, and their admittance matrices by independent code."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pandapower as pp
from pypower.makeYbus import makeYbus

import netdispatch as nd

CODINGS = {
    "words": ("Slack", "PV", "PQ"),
    "1/2/0": (1, 2, 0),
    "3/2/1": (3, 2, 1),
    "3/2/0": (3, 2, 0),
    "1/2/3": (1, 2, 3),
}
CHARGINGS = {"B (p.u.)": 1.0, "1/2 B (p.u.)": 0.5}


def write_csv(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


@cache
def bundled_net(name):
    return nd.read_network(name)


def _bus_rows(net, coding):
    yield ["Bus No.", "Bus code", "V (p.u.)", "Pd (MW)", "Qd (Mvar)", "Pg (MW)", "Qmin", "Qmax", "Bs", "Vmin", "Vmax"]
    for number, bus in net.bus.iterrows():
        kind, vm_pu, p_mw, q_limits = 2, 1, 0, [0, 0]
        for position, table in enumerate((net.ext_grid, net.gen)):
            for _, unit in table[table["bus"] == number].iterrows():
                kind, vm_pu, p_mw = position, unit["vm_pu"], unit.get("p_mw", 0)
                q_limits = [unit["min_q_mvar"], unit["max_q_mvar"]]
        load = net.load[net.load["bus"] == number][["p_mw", "q_mvar"]].sum()
        shunt_mvar = -net.shunt[net.shunt["bus"] == number]["q_mvar"].sum()
        yield [number, coding[kind], vm_pu, *load, p_mw, *q_limits, shunt_mvar, bus["min_vm_pu"], bus["max_vm_pu"]]


def _line_rows(net, charging):
    rows = {}
    for index, line in net.line.iterrows():
        ohm = net.bus.at[line["from_bus"], "vn_kv"] ** 2 / 100
        b_pu = 2e-9 * np.pi * net.f_hz * line["c_nf_per_km"] * ohm * CHARGINGS[charging]
        per_unit = np.array([line["r_ohm_per_km"] / ohm, line["x_ohm_per_km"] / ohm, b_pu]) * line["length_km"]
        rows[index] = [line["from_bus"], line["to_bus"], *per_unit, 1, line["max_mva"]]
    for index, trafo in net.trafo.iterrows():
        r_pu, z_pu = trafo["vkr_percent"] / trafo["sn_mva"], trafo["vk_percent"] / trafo["sn_mva"]
        tap = trafo["vn_hv_kv"] / net.bus.at[trafo["hv_bus"], "vn_kv"]
        rows[index] = [trafo["hv_bus"], trafo["lv_bus"], r_pu, np.sqrt(z_pu**2 - r_pu**2), 0, tap, trafo["max_mva"]]
    header = ["From bus", "To bus", "R (p.u.)", "X (p.u.)", charging, "Tap setting", "Rating (MVA)"]
    return [header, *(rows[index] for index in sorted(rows))]


def _unit_rows(net):
    yield ["Bus", "Pmin", "Pmax", "c0", "c1", "c2"]
    for _, cost in net.poly_cost.iterrows():
        unit = net[cost["et"]].loc[cost["element"]]
        yield [*unit[["bus", "min_p_mw", "max_p_mw"]], *cost[["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]]]


def written_out(name, coding, charging):
    """A bundled network as three files. Returns the scenario that names them."""
    net = bundled_net(name)
    write_csv("buses.csv", _bus_rows(net, CODINGS[coding]))
    write_csv("lines.csv", _line_rows(net, charging))
    write_csv("units.csv", _unit_rows(net))
    return {"network": {"buses": "buses.csv", "lines": "lines.csv"}, "units": {"file": "units.csv"}}


def our_admittances(scenario):
    """Per unit on 100 MVA, in the order of the bus numbers."""
    grid = scenario.grid
    matrix = np.diag(grid.shunt_pu)
    for ends, block in zip(grid.branches.ends, grid.branches.y_pu):
        matrix[np.ix_(ends, ends)] += block
    nodes = grid.buses.node[np.argsort(grid.buses.number)]
    return matrix[np.ix_(nodes, nodes)] * grid.base_mva / 100


@cache
def pandapower_admittances(name):
    net = nd.read_network(name)
    pp.runpp(net, numba=False)
    nodes = net._pd2ppc_lookups["bus"][np.sort(net.bus.index)]
    return net._ppc["internal"]["Ybus"].toarray()[np.ix_(nodes, nodes)] * net.sn_mva / 100


def pypower_admittances(base_mva, bus, branch):
    """From MATPOWER's matrices, as `our_admittances` gives them."""
    bus, branch = np.array(sorted(bus), dtype=float), np.array(branch, dtype=float)
    branch[:, :2] = np.searchsorted(bus[:, 0], branch[:, :2])
    bus[:, 0] = np.arange(len(bus))
    return makeYbus(base_mva, bus, branch)[0].toarray() * base_mva / 100


def edit(path, old, new):
    text = Path(path).read_text(encoding="utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new, 1), encoding="utf-8")


def said(scenario):
    return "\n".join([*scenario.assumptions, *scenario.warnings])
