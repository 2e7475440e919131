"""Corrective security on small random networks, as one model with a copy of the network for each outage."""

import copy
from dataclasses import dataclass

import casadi as ca
import numpy as np
import pandapower as pp
from outages import without_branch
from systems import add_gen, runpp

import netdispatch as nd
from netdispatch.io.pandapower.net_json import empty_net

BUSES, KV = 5, 110
LINES = ((0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3))
UNIT_BUSES = (0, 2, 4)
VM_LIMITS_PU = 0.92, 1.06


@dataclass
class Study:
    net: object
    units: list
    outages: list
    minutes: float

    def scenario(self, **overrides):
        security = {"outages": self.outages, "redispatch_minutes": self.minutes}
        study = {"network": {"source": self.net}, "units": {"file": self.units}, "security": security}
        return nd.load_scenario(study, overrides)

    def column(self, name):
        return np.array([unit[name] for unit in self.units], dtype=float)

    @property
    def ramps_mw(self):
        return self.minutes / 60 * np.array([-self.column("ramp_down_mw"), self.column("ramp_up_mw")])


def random_study(seed):
    """No reactive limit is reached, so each unit holds its voltage after an outage too."""
    rng = np.random.default_rng(seed)
    net = empty_net()
    pp.create_buses(net, BUSES, KV, min_vm_pu=VM_LIMITS_PU[0], max_vm_pu=VM_LIMITS_PU[1])
    for ends in LINES:
        ohm = rng.uniform(8, 25)
        pp.create_line_from_parameters(net, *ends, 1, ohm / 4, ohm, 0, rng.uniform(0.38, 0.55), max_loading_percent=100)
    for bus in range(BUSES):
        pp.create_load(net, bus, rng.uniform(15, 45), rng.uniform(0, 12))
    units = []
    for bus, price in zip(UNIT_BUSES, rng.permutation([10, 20, 30])):
        add_gen(net, bus, 1, slack=bus == 0, name=f"G{bus}", max_p_mw=200, min_q_mvar=-900, max_q_mvar=900)
        unit = {"name": f"G{bus}", "bus": bus, "p_min_mw": 5, "p_max_mw": rng.uniform(120, 200), "cost_c1": price}
        units.append(unit | {"cost_c2": 0.02, "ramp_up_mw": rng.uniform(60, 200), "ramp_down_mw": rng.uniform(40, 120)})
    outages = [f"line {line}" for line in range(len(LINES))] + [f"G{rng.choice(UNIT_BUSES)}"] * (seed % 2)
    return Study(net, units, outages, float(rng.uniform(4, 12) * (1 + 2 * (seed % 2))))


def _add_network(model, study, p_mw, held_pu, outage):
    """Returns the units' voltages."""
    net = study.net
    vm_pu, va_rad = model.variable(BUSES), model.variable(BUSES)
    model.set_initial(vm_pu, 1)
    model.subject_to([model.bounded(VM_LIMITS_PU[0], vm_pu, VM_LIMITS_PU[1]), va_rad[0] == 0])
    taken_mw, taken_mvar = list(net.load["p_mw"]), list(net.load["q_mvar"])
    for index, line in net.line.iterrows():
        if outage == f"line {index}":
            continue
        y = KV**2 / complex(line["r_ohm_per_km"], line["x_ohm_per_km"])
        for near, far in ((line["from_bus"], line["to_bus"]), (line["to_bus"], line["from_bus"])):
            angle = va_rad[near] - va_rad[far]
            along = vm_pu[near] ** 2 - vm_pu[near] * vm_pu[far] * ca.cos(angle)
            across = -vm_pu[near] * vm_pu[far] * ca.sin(angle)
            mw, mvar = y.real * along + y.imag * across, y.real * across - y.imag * along
            taken_mw[near] += mw
            taken_mvar[near] += mvar
        model.subject_to((mw**2 + mvar**2) / (3 * (KV * line["max_i_ka"]) ** 2) <= vm_pu[near] ** 2)
    for bus in range(BUSES):
        unit = UNIT_BUSES.index(bus) if bus in UNIT_BUSES else None
        model.subject_to(taken_mw[bus] == (0 if unit is None else p_mw[unit]))
        if unit is None or outage == f"G{bus}":
            model.subject_to(taken_mvar[bus] == 0)
        else:
            model.subject_to(vm_pu[bus] == held_pu[unit])


def least_cost(study):
    """Infinite if IPOPT finds no solution."""
    model = ca.Opti()
    p_mw, held_pu = model.variable(len(UNIT_BUSES)), model.variable(len(UNIT_BUSES))
    model.set_initial(held_pu, 1)
    least_mw, most_mw = study.column("p_min_mw"), study.column("p_max_mw")
    model.subject_to(model.bounded(least_mw, p_mw, most_mw))
    _add_network(model, study, p_mw, held_pu, None)
    for outage in study.outages:
        after_mw = model.variable(len(UNIT_BUSES))
        for at, unit in enumerate(study.units):
            if unit["name"] == outage:
                model.subject_to(after_mw[at] == 0)
            else:
                model.subject_to(model.bounded(least_mw[at], after_mw[at], most_mw[at]))
                model.subject_to(model.bounded(study.ramps_mw[0, at], after_mw[at] - p_mw[at], study.ramps_mw[1, at]))
        _add_network(model, study, after_mw, held_pu, outage)
    cost = ca.dot(study.column("cost_c1"), p_mw) + ca.dot(study.column("cost_c2"), p_mw**2)
    model.minimize(cost)
    model.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes"})
    try:
        return float(model.solve().value(cost))
    except RuntimeError:
        return np.inf


def after_its_action(result, entry, period=1):
    """The result's net, solved by pandapower with that element out and the units moved. Its units are `gen`s."""
    net = result.to_pandapower(period)
    moves_mw = np.zeros(len(result.units)) if entry["redispatch_mw"] is None else entry["redispatch_mw"][period - 1]
    for (table, index), p_mw in zip(result.limits["unit_element"], result.p_mw[period - 1] + moves_mw):
        if table != "ext_grid":
            net[table].at[index, "p_mw"] = p_mw
    if entry["name"] not in result.units:
        return runpp(without_branch(net, entry["name"]), enforce_q_lims=True)
    net = copy.deepcopy(net)
    table, index = result.limits["unit_element"][result.units.index(entry["name"])]
    net[table].at[index, "in_service"] = False
    running = net.gen[net.gen["in_service"]]
    if not running["slack"].any() and not net.ext_grid["in_service"].any():
        net.gen.at[running["max_p_mw"].idxmax(), "slack"] = True
    return runpp(net, enforce_q_lims=True)
