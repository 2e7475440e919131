"""Seeded random studies: no false "feasible", no false proof, no crash.

Each test runs a few seeds. `make properties` sets PROPERTY_CASES, the number for all of them together.
"""

import itertools
import math
import os

import numpy as np
import pandapower as pp
import pytest
from random_nets import assert_really_feasible, broken_limits, cost, random_net, with_documented_assumptions
from systems import runpp

import netdispatch as nd

CASES = int(os.environ.get("PROPERTY_CASES", 50))


def seeds(percent):
    return pytest.mark.parametrize("seed", range(math.ceil(CASES * percent / 100)))


def units_in_tenths(rng, periods):
    """Whole tenths of a MW, laid out so that limits, ramps and zones' edges keep landing on one another."""
    units, path = [], []
    for _ in range(rng.integers(2, 4)):
        low = int(rng.integers(0, 1500))
        high = low + int(rng.choice([0, *range(4, 25)]))
        start, *outputs = (int(rng.choice([low, high, rng.integers(low, high + 1)])) for _ in range(periods + 1))
        unit = {"low": low, "high": high, "c1": int(rng.integers(-2, 20)), "c2": rng.choice([0, 0, 0.05]), "zone": None}
        unit |= {"valve": rng.choice([0, 0, 0, 3]), "start": start if rng.random() < 0.8 else None}
        steps = np.diff([start, *outputs])
        unit |= {
            "up": max(steps.max(), 0) + rng.choice([0, 0, 3]),
            "down": max(-steps.min(), 0) + rng.choice([0, 0, 3]),
        }
        if high > low and rng.random() < 0.7:
            edge, width = int(rng.choice(outputs)), int(rng.integers(1, 8))
            unit["zone"] = (max(edge - width, 0), edge) if edge and rng.random() < 0.5 else (edge, edge + width)
        units.append(unit)
        path.append(outputs)
    return units, np.maximum(np.sum(path, axis=0) + rng.choice([0, 0, 0, 0, 1, -1], periods), 0)


def as_row(unit):
    row = {"p_min_mw": unit["low"] / 10, "p_max_mw": unit["high"] / 10, "cost_c1": unit["c1"], "cost_c2": unit["c2"]}
    row |= {"ramp_up_mw": unit["up"] / 10, "ramp_down_mw": unit["down"] / 10, "valve_e": unit["valve"], "valve_f": 2}
    row["p_initial_mw"] = "" if unit["start"] is None else unit["start"] / 10
    return row | {"zones": "{}-{}".format(*(edge / 10 for edge in unit["zone"])) if unit["zone"] else ""}


def by_enumeration(units, demands):
    """The least cost over all dispatches in whole tenths, in integer arithmetic but for the cost."""
    allowed = [
        [p for p in range(u["low"], u["high"] + 1) if not (u["zone"] and u["zone"][0] < p < u["zone"][1])]
        for u in units
    ]
    every = np.array(list(itertools.product(*allowed))).reshape(-1, len(units))
    up, down, low, c1, c2, valve = (np.array([u[k] for u in units]) for k in ("up", "down", "low", "c1", "c2", "valve"))
    states, totals = np.array([[np.nan if u["start"] is None else u["start"] for u in units]]), np.zeros(1)
    for demand in demands:
        options = every[every.sum(axis=1) == demand]
        step = options[:, None] - states
        before = np.where(((step > up) | (step < -down)).any(axis=2), np.inf, totals).min(axis=1, initial=np.inf)
        p_mw = options / 10
        states, totals = (
            options,
            before + (c1 * p_mw + c2 * p_mw**2 + valve * np.abs(np.sin(2 * (low / 10 - p_mw)))).sum(1),
        )
    return totals.min(initial=np.inf)


@pytest.mark.quick_one_in(2)
@seeds(28)
def test_data_in_tenths_against_enumeration(study, seed):
    rng = np.random.default_rng(seed)
    units, demands = units_in_tenths(rng, periods=int(rng.choice([1, 1, 2, 3])))
    if any(u["zone"] and u["zone"][0] < u["low"] and u["high"] < u["zone"][1] for u in units):
        units = [unit | {"zone": None} for unit in units]
    scenario, optimum = study([as_row(unit) for unit in units], (demands / 10).tolist()), by_enumeration(units, demands)
    result, searched = nd.solve(scenario), nd.solve(scenario, "de", evaluations=200)
    if optimum == np.inf:
        if len(demands) == 1:  # over several hours a dispatch may exist between the tenths
            assert result.status == "infeasible"
            assert not searched.feasible
        return
    most = optimum + 2e-6 * abs(optimum) + 1e-5
    assert result.feasible and result.objective <= most
    assert searched.status != "infeasible"
    bounds = [*result.convergence["lower_bound"], searched.lower_bound]
    assert all(bound <= most for bound in bounds if bound is not None)
    if len(demands) == 1 and not any(u["c2"] or u["valve"] or u["zone"] for u in units):
        slope = (by_enumeration(units, demands + 1) - optimum) * 10
        for solved in (result, nd.solve(scenario, "lambda")):
            assert solved.marginal_price[0] == pytest.approx(
                np.nan if slope == np.inf else slope, abs=1e-4, nan_ok=True
            )


@seeds(12)
def test_every_limit_drawn_tight_round_a_known_day(study, seed):
    rng = np.random.default_rng(2 * 10**6 + seed)
    periods, count, cyclic = rng.integers(2, 5), rng.integers(2, 5), bool(rng.integers(2))
    moves = rng.integers(-120, 120, (periods, count)) * rng.integers(2, size=(periods, count))
    path = rng.integers(500, 1500, count) + moves.cumsum(axis=0)  # in tenths of a MW
    steps = np.diff(path, axis=0, append=path[:1] if cyclic else path[-1:])
    low, high = path.min(axis=0) - rng.choice([0, 17], count), path.max(axis=0) + rng.choice([0, 90], count)
    up, down = (np.maximum(step.max(axis=0), 0) + rng.choice([0, 0, 40], count) for step in (steps, -steps))
    c1, e1, b = (
        rng.integers(5, 30, count),
        rng.integers(1, 9, count) / 10,
        rng.choice([0, 1e-4]) * rng.integers(1, 4, count),
    )
    rows = []
    for k in range(count):
        visited = np.unique(path[:, k]) / 10
        zone = "{}-{}".format(*visited[-2:]) if len(visited) > 1 and rng.random() < 0.6 else ""
        rows.append(
            {"p_min_mw": low[k] / 10, "p_max_mw": high[k] / 10, "cost_c1": c1[k], "emis_c1": e1[k], "zones": zone}
        )
        rows[-1] |= {"ramp_up_mw": up[k] / 10, "ramp_down_mw": down[k] / 10}
    p_mw = path / 10
    limits = {"reserve_mw": np.minimum(high - path, up).sum(axis=1).min() / 10, "emission_cap": (p_mw @ e1).sum()}
    tables = {
        "constraints": {key: float(value) for key, value in limits.items() if rng.integers(2)}
        | {"cyclic_ramps": cyclic}
    }
    if b.any():
        tables["losses"] = {"b": b.tolist()}
    result, known = nd.solve(study(rows, (p_mw - b * p_mw**2).sum(axis=1).tolist(), **tables)), (p_mw @ c1).sum()
    assert result.feasible and result.objective <= known * (1 + 2e-6)
    assert all(bound <= known * (1 + 1e-7) for bound in result.convergence["lower_bound"] if bound is not None)


def by_runopp(net):
    """Its cost, if it finds a point that keeps every limit."""
    net = with_documented_assumptions(net)
    try:
        pp.runopp(net, numba=False)
    except pp.OPFNotConverged:
        return np.inf
    return np.inf if broken_limits(net) else cost(net)


@pytest.mark.quick_one_in(2)
@seeds(6)
def test_random_nets_against_runopp(seed):
    net = random_net(np.random.default_rng(seed))
    result, theirs = nd.solve(net), by_runopp(net)
    if result.feasible:
        assert_really_feasible(net, result, fixed=False)
    if theirs < np.inf:
        assert result.feasible
        assert result.objective <= theirs + 1e-4 * abs(theirs) + 0.05


def set_limits_round_its_load_flow(net, rng):
    def around(values, margin):
        return (values + side * margin * rng.choice([0.01, 1], len(values)) for side in (-1, 1))

    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = around(net.res_bus.vm_pu, 0.01)
    net.line["max_loading_percent"] = net.res_line.loading_percent + 0.5
    net.switch["in_ka"] = net.res_switch.i_ka + 0.001
    for index, flow in net.res_impedance.iterrows():  # its rating is also the base of its impedance
        mva = 1.01 * max(np.hypot(flow.p_from_mw, flow.q_from_mvar), np.hypot(flow.p_to_mw, flow.q_to_mvar)) + 0.1
        net.impedance.loc[index, ["rft_pu", "xft_pu", "rtf_pu", "xtf_pu", "sn_mva"]] *= (
            mva / net.impedance.sn_mva[index]
        )
    for table in ("ext_grid", "gen", "sgen"):
        rows, results = net[table], net[f"res_{table}"]
        rows["min_p_mw"], rows["max_p_mw"] = around(results.p_mw, 5.0)
        rows["min_q_mvar"], rows["max_q_mvar"] = around(results.q_mvar, 3.0)
    for name in rng.choice(["min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"], 2):
        net.ext_grid[name] = np.nan
    if rng.random() < 0.3:
        net.bus["min_vm_pu"] = 0.0


@seeds(6)
def test_limits_set_just_round_a_solved_load_flow(seed):
    rng = np.random.default_rng(10**6 + seed)
    net, fixed = random_net(rng), bool(rng.integers(2))
    net.gen["min_q_mvar"], net.gen["max_q_mvar"] = -1e3, 1e3
    net.load["scaling"] *= rng.choice([1, 2])
    try:
        runpp(net)
    except pp.LoadflowNotConverged:
        net.load["scaling"] = 0.5
        runpp(net)
    set_limits_round_its_load_flow(net, rng)
    known = cost(net)
    scenario = nd.load_scenario(net, {"network.voltage_control": "fixed" if fixed else "optimize"})
    result, searched = nd.solve(scenario), nd.solve(scenario, "de", evaluations=100)
    assert result.feasible
    assert_really_feasible(net, result, fixed)
    assert result.objective <= known + 1e-5 * abs(known) + 0.01
    assert searched.status != "infeasible" and searched.lower_bound <= known + 0.01
    if searched.feasible:
        assert_really_feasible(net, searched, fixed)
