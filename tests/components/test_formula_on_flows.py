"""A limit on the sum of two flows of the 62-bus system, against an AC model written here and solved by SLSQP."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy.optimize import minimize
from systems import ROOT

import netdispatch as nd

BASE_MVA = 100
MOST_MW = 450


def optimum_by_slsqp(w, h, demand_mw):
    net = pp.from_json(ROOT / "networks" / "ieee62.json")
    units = pd.read_csv(ROOT / "scenarios" / "ieee62" / "units.csv")
    lines = net.line
    at = net.bus.index.get_indexer
    buses, count = len(net.bus), len(units)
    base_ohm = net.bus.vn_kv.iloc[0] ** 2 / BASE_MVA
    series = base_ohm / (lines.r_ohm_per_km + 1j * lines.x_ohm_per_km).to_numpy()
    charging = 1j * np.pi * net.f_hz * 1e-9 * lines.c_nf_per_km.to_numpy() * base_ohm
    first, second, unit_at = (np.eye(buses)[at(column)] for column in (lines.from_bus, lines.to_bus, units.bus))
    load = (net.load.p_mw + 1j * net.load.q_mvar).to_numpy() @ np.eye(buses)[at(net.load.bus)]
    load *= demand_mw / load.real.sum() / BASE_MVA

    def parts(x):
        p, q, vm, va = np.split(x, np.cumsum([count, count, buses]))
        voltage = vm * np.exp(1j * np.append(0, va))
        ends = first @ voltage, second @ voltage
        flows = [own * np.conj((own - other) * series + own * charging) for own, other in (ends, ends[::-1])]
        return p + 1j * q, flows

    def objective(x):
        p_mw = BASE_MVA * x[:count]
        by_power = [w * units[f"cost_c{k}"] + (1 - w) * h * units[f"emis_c{k}"] for k in range(3)]
        return sum(factor.to_numpy() @ p_mw**k for k, factor in enumerate(by_power)) / 1000

    def mismatch(x):
        output, (sent, received) = parts(x)
        surplus = output @ unit_at - load - sent @ first - received @ second
        return np.append(surplus.real, surplus.imag)

    def headroom(x):
        sent, received = parts(x)[1]
        interface = sent[lines.index.get_loc(87)] - sent[lines.index.get_loc(86)]
        rated = lines.max_mva.to_numpy() / BASE_MVA - np.abs([sent, received])
        return np.append(rated, MOST_MW / BASE_MVA - interface.real)

    ranges = [units[["p_min_mw", "p_max_mw"]] / BASE_MVA, units[["q_min_mvar", "q_max_mvar"]] / BASE_MVA]
    ranges = np.vstack([*ranges, net.bus[["min_vm_pu", "max_vm_pu"]], np.tile([-2, 2], (buses - 1, 1))])
    rules = [{"type": "eq", "fun": mismatch}, {"type": "ineq", "fun": headroom}]
    found = minimize(
        objective, ranges.mean(axis=1), bounds=ranges, constraints=rules, options={"maxiter": 500}, tol=1e-8
    )
    assert found.success and headroom(found.x)[-1] < 1e-6
    return 1000 * found.fun


@pytest.mark.slow
def test_a_limit_on_the_sum_of_two_flows():
    formula = f"flow('line 87') - flow('line 86') <= {MOST_MW}"
    scenario = nd.load_scenario("ieee62-eped", {"constraints.own.Interface": formula})
    optimum = optimum_by_slsqp(scenario.w, scenario.h, scenario.demand_mw[0])
    exact = nd.solve(scenario, "auto")
    assert exact.feasible and exact.lower_bound <= optimum == pytest.approx(exact.objective, rel=2e-5)
    searched = nd.solve(scenario, "hsabc")
    assert searched.feasible and searched.objective == pytest.approx(optimum, rel=5e-3)
