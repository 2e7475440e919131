"""Small systems made for the tests."""

from pathlib import Path

import numpy as np
import pandapower as pp

from netdispatch.io.pandapower.net_json import empty_net

ROOT = Path(__file__).resolve().parent.parent
SCENARIOS = ROOT / "scenarios"


def unit(name, low, high, c1, c2=0.01, **more):
    return {"name": name, "p_min_mw": low, "p_max_mw": high, "cost_c0": 10, "cost_c1": c1, "cost_c2": c2, **more}


def random_system(rng, count, periods, valves=True):
    units = []
    for k in range(count):
        low, span = rng.uniform(5, 40), 0 if k == 2 and rng.random() < 0.4 else rng.uniform(60, 140)
        row = {"name": f"G{k}", "p_min_mw": low, "p_max_mw": low + span, "cost_c0": rng.uniform(0, 99)}
        row |= {"cost_c1": rng.uniform(2, 9), "cost_c2": rng.uniform(-0.004, 0.02)}
        row |= {"emis_c0": 60, "emis_c1": rng.uniform(-3, 0.5), "emis_c2": rng.uniform(0.002, 0.03)}
        row |= {"emis_eta": rng.uniform(0, 0.6), "emis_lambda": rng.uniform(0, 0.03)}
        if valves and rng.random() < 0.7:
            row |= {"valve_e": rng.uniform(20, 150), "valve_f": rng.uniform(0.03, 0.09)}
        if span and rng.random() < 0.6:
            start = low + span * rng.choice([0, rng.uniform(0.1, 0.7)])
            row["zones"] = f"{start}-{start + span * rng.uniform(0.05, 0.25)}"
        if periods > 1:
            row |= {"ramp_up_mw": rng.uniform(15, 50), "ramp_down_mw": rng.uniform(15, 50)}
        units.append(row)
    low, high = (sum(row[key] for row in units) for key in ("p_min_mw", "p_max_mw"))
    demand = (low + (high - low) * (rng.uniform(0.2, 0.7) + rng.uniform(-0.1, 0.1, periods))).tolist()
    tables = {"objective": {"w": float(rng.choice([1, 0.5, 0])), "h": 2.0}}
    if rng.random() < 0.75:  # as a rule this B is indefinite
        b = rng.uniform(-1e-4, 2e-4, (count, count))
        tables["losses"] = {"b": (b + b.T).tolist(), "b0": rng.uniform(-0.01, 0.01, count).tolist(), "b00": 0.3}
    return units, demand, tables


def awkward_case():
    """MATPOWER matrices with each thing that a converter can get wrong. Its buses are numbered out of order."""
    bus = [
        [70, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
        [3, 2, 30, 10, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
        [12, 1, 90, 25, 2, 10, 1, 1, 0, 0, 1, 1.1, 0.9],
        [5, 1, 70, 20, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9],
        [41, 1, 40, 10, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
        [9, 4, 15, 5, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
    ]
    gen = [
        [3, 20, 0, 30, -30, 1.03, 100, 0, 50, 0],  # off, and the first on its bus
        [3, 50, 0, 40, -40, 1.02, 100, 1, 120, 10],
        [70, 0, 0, 90, -90, 1.02, 100, 1, 200, 0],
        [3, 30, 0, 20, -10, 1.02, 100, 1, 60, 5],
        [5, 20, 5, 15, -15, 1.0, 100, 1, 40, 0],  # on a PQ bus
        [70, 10, 0, 10, -5, 1.02, 100, 1, 30, 0],  # beside the slack
    ]
    branch = [
        [70, 3, 0.01, 0.08, 0.05, 0, 0, 0, 0, 0, 1, -360, 360],
        [70, 12, 0.005, 0.1, 0.08, 60, 0, 0, 0.97, 0, 1, -360, 360],  # a charged transformer
        [5, 3, 0.004, 0.09, 0, 150, 0, 0, 1.04, 3, 1, -360, 360],  # its tap and shift are on the low side
        [12, 5, 0.02, 0.12, 0.02, 80, 0, 0, 0, 0, 1, -360, 360],  # two voltages and no tap
        [3, 41, 0.01, 0.15, 0.03, 100, 0, 0, 0, 0, 1, -30, 30],
        [41, 12, 0.001, -0.03, 0, 100, 0, 0, 0, 0, 1, 0, 0],  # a series capacitor
        [70, 41, 0.01, 0.05, 0.1, 100, 0, 0, 1.02, 0, 0, -360, 360],  # off
        [41, 9, 0.01, 0.05, 0, 100, 0, 0, 0, 0, 1, -360, 360],  # to an isolated bus
    ]
    gencost = [[2, 0, 0, 3, c2, c1, 7] for c2, c1 in [(0, 1), (0.02, 20), (0.01, 12), (0.03, 18), (0.05, 25), (0, 30)]]
    return {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}


def write_case(case, path="case.m", after=""):
    text = "function mpc = made\nmpc.version = '2';\nmpc.baseMVA = 100; % the base\n"
    for name, rows in case.items():
        text += f"mpc.{name} = [\n" + "".join("\t" + " ".join(map(str, row)) + ";\n" for row in rows) + "];\n"
    Path(path).write_text(text + after)
    return path


def for_pypower(case):
    matrices = {name: np.array(rows, dtype=float) for name, rows in case.items()}
    return {"version": "2", "baseMVA": 100.0, **matrices, "gen": np.pad(matrices["gen"], ((0, 0), (0, 11)))}


def awkward_net():
    """A net with switches, a three-winding transformer, scaling, fixed generation and gaps in its indices."""
    net = empty_net()
    for index, kv in {4: 110, 9: 110, 2: 110, 30: 20, 17: 10, 11: 110, 50: 20, 60: 110}.items():
        pp.create_bus(net, kv, index=index, min_vm_pu=0.94, max_vm_pu=1.06, in_service=index != 60)
    limits = {"min_p_mw": 0, "min_q_mvar": -40, "max_q_mvar": 40}
    pp.create_ext_grid(net, 4, vm_pu=1.02, max_p_mw=150, index=3, **limits)
    pp.create_gen(net, 9, 99, in_service=False, index=1)
    pp.create_gen(net, 11, 40, vm_pu=1.02, scaling=0.5, max_p_mw=80, index=7, name="River", **limits)
    pp.create_sgen(net, 17, 3, q_mvar=1, scaling=0.8, index=2, controllable=False)
    pp.create_sgen(net, 30, 5, controllable=True, min_p_mw=0, max_p_mw=12, min_q_mvar=-3, max_q_mvar=3, index=8)
    for index, (a, b) in {5: (4, 9), 8: (9, 2), 1: (4, 2), 20: (4, 9), 21: (9, 60)}.items():
        pp.create_line(net, a, b, 15, "149-AL1/24-ST1A 110.0", index=index)
    pp.create_switch(net, 2, 11, "b", closed=True)
    pp.create_switch(net, 9, 20, "l", closed=False)
    pp.create_transformer3w(net, 9, 30, 17, "63/25/38 MVA 110/20/10 kV", index=6)
    pp.create_transformer(net, 2, 50, "25 MVA 110/20 kV", tap_pos=-2, index=12)
    pp.create_shunt(net, 9, q_mvar=-4, p_mw=0.1)
    pp.create_ward(net, 2, 2, 1, 1, 0.5)
    for bus, p_mw, scaling in ((30, 20, 1.0), (17, 25, 0.8), (50, 15, 1.0), (11, 30, 1.1)):
        pp.create_load(net, bus, p_mw, 0.25 * p_mw, scaling=scaling)
    pp.create_poly_cost(net, 3, "ext_grid", 20, cp2_eur_per_mw2=0.02)
    pp.create_pwl_cost(net, 7, "gen", [[0, 30, 15], [30, 80, 28]])
    pp.create_poly_cost(net, 8, "sgen", 24, cp0_eur=5)
    return net


def chain(*loads_mw, ohm=4.0, **slack):
    """Buses in a row, each with a load, fed from the first by an ext_grid at 10 a MWh."""
    net = empty_net()
    pp.create_buses(net, len(loads_mw), 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, **slack), "ext_grid", 10)
    for bus, p_mw in enumerate(loads_mw):
        pp.create_load(net, bus, p_mw, p_mw / 5)
        if bus:
            pp.create_line_from_parameters(net, bus - 1, bus, 1, ohm / 4, ohm, 0, 2.0, max_loading_percent=100)
    return net


def add_gen(net, bus, price, p_mw=0.0, **more):
    index = pp.create_gen(net, bus, p_mw, **{"min_p_mw": 0, "max_p_mw": 100, "controllable": True, **more})
    pp.create_poly_cost(net, index, "gen", price)
    return index


def runpp(net, **options):
    pp.runpp(net, numba=False, lightsim2grid=False, tolerance_mva=1e-9, **options)
    return net
