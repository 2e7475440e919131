"""Storage, series, shedding, short periods and several fuels, against independent models."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from days import least_cost, random_day
from systems import runpp

import netdispatch as nd


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("seed", range(10))
def test_a_random_day_costs_what_another_model_says(seed):
    day = random_day(seed)
    result, best = nd.solve(day.scenario()), least_cost(day)
    assert result.feasible and result.objective == pytest.approx(best, rel=1e-4)
    assert best - 2e-4 * abs(best) < result.lower_bound < best + 1e-5 * abs(best)
    supplied_mw = result.p_mw.sum(axis=1) + result.storage_mw.sum(axis=1) + (result.shed_mw if day.shedding_cost else 0)
    np.testing.assert_allclose(supplied_mw, day.demand_mw, atol=1e-4)
    np.testing.assert_allclose(result.curtailed_mw, day.wind_mw - result.p_mw[:, 2], atol=1e-6)


@pytest.mark.slow
def test_those_days_include_one_where_burning_energy_would_pay():
    days = [random_day(seed) for seed in range(1, 10, 2)]
    assert any(least_cost(day, one_way=False) < least_cost(day) - 1 for day in days)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(("seed", "method"), [(0, "hsabc"), (1, "hsabc"), (2, "de"), (3, "pso")])
def test_heuristics_keep_every_limit_of_a_day(seed, method):
    day = random_day(seed, periods=4)
    result, best = nd.solve(day.scenario(), method, evaluations=40_000), least_cost(day)
    assert result.feasible and best - 1e-2 < result.objective < best + 0.1 * abs(best)
    assert result.lower_bound < best + 1e-2
    assert result.convergence["objective"][-1] == pytest.approx(result.objective)


def test_a_price_is_for_a_megawatt_hour_whatever_the_period():
    day = random_day(2)
    before = nd.solve(day.scenario())
    day.demand_mw[3] += 0.02
    rise = nd.solve(day.scenario()).objective - before.objective
    assert before.marginal_price[3] == pytest.approx(rise / (0.02 * day.minutes / 60), rel=0.02)


def fuel_cost(rows, p_mw):
    costs = []
    for row in rows:
        ripple = row["valve_e"] * np.abs(np.sin(row["valve_f"] * (p_mw - row["p_min_mw"])))
        cost = row["cost_c0"] + row["cost_c1"] * p_mw + row["cost_c2"] * p_mw**2 + ripple
        costs.append(np.where((row["p_min_mw"] <= p_mw) & (p_mw <= row["p_max_mw"]), cost, np.inf))
    return np.min(costs, axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_several_fuels_against_a_scan(seed, study):
    rng = np.random.default_rng(seed)

    def rows(name, edges_mw):
        return [
            {"name": name, "fuel": f"F{at}", "p_min_mw": low, "p_max_mw": high, "cost_c0": rng.uniform(0, 200)}
            | {"cost_c1": rng.uniform(5, 9), "cost_c2": rng.uniform(0, 0.02)}
            | {"valve_e": rng.uniform(0, 30), "valve_f": rng.uniform(0.05, 0.3)}
            for at, (low, high) in enumerate(itertools.pairwise(edges_mw))
        ]

    first, second, demand_mw = rows("A", [20, 60, 110, 150]), rows("B", [30, 90, 160]), int(rng.integers(80, 280))
    p_mw = np.arange(20 * 2048, 150 * 2048 + 1) / 2048
    best = (fuel_cost(first, p_mw) + fuel_cost(second, demand_mw - p_mw)).min()
    scenario = study(first + second, demand_mw)
    result = nd.solve(scenario)
    assert result.feasible and result.objective == pytest.approx(best, rel=1e-5) and result.lower_bound <= best + 1e-6
    assert nd.solve(scenario, "hsabc", cycles=100).objective > best - 1e-2


def feeder():
    net = pp.create_empty_network()
    for _ in range(3):
        pp.create_bus(net, 110, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200, min_q_mvar=-99, max_q_mvar=99, name="Grid")
    pp.create_poly_cost(net, 0, "ext_grid", 20, cp2_eur_per_mw2=0.2)
    for bus in (1, 2):
        pp.create_line_from_parameters(net, bus - 1, bus, 20, 0.1, 0.4, 10, 0.3, max_loading_percent=100)
        pp.create_load(net, bus, 20, 5)
    store = {"name": "Battery", "bus": 2, "charge_mw": 10, "discharge_mw": 10, "energy_mwh": 8, "initial_mwh": 2}
    store |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9, "q_min_mvar": -3, "q_max_mvar": 3}
    return {
        "network": {"source": net},
        "storage": {"file": pd.DataFrame([store])},
        "series": {"load_mw": pd.DataFrame({"2": [5.0, 8.0, 60.0, 10.0]})},
        "demand": {"shedding_cost": 900},
        "time": {"period_minutes": 30},
    }


@pytest.mark.slow
@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("method", ["auto", "hsabc"])
def test_storage_and_shedding_behind_a_full_line(method):
    scenario = feeder()
    result = nd.solve(scenario, method, **({"cycles": 100} if method == "hsabc" else {}))
    assert result.feasible and 0.9 * result.objective < result.lower_bound <= result.objective
    assert result.storage_mw[2, 0] > 9 and 10 < result.shed_mw[2] < 18
    cost = 0.0
    for t, load_mw in enumerate([5, 8, 60, 10]):
        net = feeder()["network"]["source"]
        net.load["p_mw"] = np.array([20, load_mw]) - result.bus_shed_mw[t, 1:]
        net.load["q_mvar"], net.ext_grid["vm_pu"] = net.load.p_mw / 4, result.vm_pu[t, 0]
        pp.create_sgen(net, 2, result.storage_mw[t, 0], result.storage_mvar[t, 0])
        assert runpp(net).res_line.loading_percent.max() < 100.01
        np.testing.assert_allclose(result.to_pandapower(t + 1).res_bus.vm_pu, net.res_bus.vm_pu, atol=1e-6)
        p_mw = net.res_ext_grid.p_mw[0]
        cost += (20 * p_mw + 0.2 * p_mw**2 + 900 * result.shed_mw[t]) / 2
    assert result.objective == pytest.approx(cost, rel=1e-6)


def test_a_store_that_cannot_be_filled_is_named():
    day = random_day(2, periods=2)
    day.stores["final_mwh"], day.stores["initial_mwh"] = day.stores.energy_mwh, day.stores.min_mwh
    day.demand_mw[:] = 100 + 120 + 90 + day.wind_mw - 1
    day.reserve_percent, day.stores["charge_mw"] = 0, 500
    result = nd.solve(day.scenario())
    assert not result.feasible and "B1" in " ".join(result.diagnosis)


def test_a_front_with_a_store():
    day = random_day(4, periods=4)
    day.units["emis_c1"] = [1.0, 0.4, 0.0, 0.6]
    front = nd.pareto(day.scenario(), points=4).tables["front"]
    assert front.fuel_cost.min() == pytest.approx(least_cost(day), rel=1e-4) and len(front) == 4


@pytest.mark.parametrize(
    ("more", "best"), [({"objective": {"w": 0.5, "h": 20}}, 2250), ({"constraints": {"emission_cap": 150}}, 2500)]
)
def test_the_cleaner_fuel_just_past_its_edge(more, best):
    units = {"name": ["Dual", "Dual", "Other"], "fuel": ["coal", "gas", None], "p_min_mw": [10, 50, 0]}
    units |= {"p_max_mw": [50, 100, 100], "cost_c1": [10, 30, 20], "emis_c0": [100, 0, 0], "emis_c1": [10, 2, 0]}
    result = nd.solve({"units": units, "demand": 100, **more})
    assert result.feasible and result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
def test_a_store_is_cycled_under_a_concave_cost_on_a_network():
    scenario = feeder() | {"series": {"load_mw": pd.DataFrame({"2": [5.0] * 4})}}
    scenario["units"] = {
        "name": ["Grid"],
        "bus": [0],
        "cost_c1": [0],
        "cost_c2": [0],
        "cost_points": ["0:0 25:1500 200:3000"],
    }
    idle = nd.check(scenario, {"Grid": [np.nan] * 4, "Battery": [0] * 4})
    result = nd.solve(scenario)
    # Twice: take 10 MW for half an hour past the kink, and give back 81% of it under the kink.
    saved = 2 * 5 * (0.81 * 60 - 1500 / 175)
    assert result.feasible and result.objective == pytest.approx(idle.objective - saved, rel=0.01)


@pytest.mark.slow
def test_hsabc_is_soon_feasible_on_a_day_of_wind_sun_and_storage():
    assert nd.solve("ieee62-renewables", "hsabc", cycles=4).feasible


@pytest.mark.slow
def test_hsabc_on_a_day_of_wind_sun_and_storage():
    result = nd.solve("ieee62-renewables", "hsabc", cycles=40)
    assert result.feasible and result.objective < 1.02 * nd.solve("ieee62-renewables").objective
