"""Commitment together with the other features, its diagnoses and its refusals."""

import itertools
import signal

import numpy as np
import pandas as pd
import pytest
from systems import add_gen, chain, unit

import netdispatch as nd

UNITS = [
    unit("Coal", 60, 200, 15, cost_c0=600, emis_c0=30, emis_c1=1.0, emis_c2=0.0),
    unit("Gas", 20, 120, 28, cost_c0=150, emis_c0=5, emis_c1=0.4, emis_c2=0.0),
    unit("Oil", 10, 90, 40, cost_c0=40, emis_c0=3, emis_c1=0.2, emis_c2=0.0),
]
B = np.array([[4, 1, 0], [1, 3, -1], [0, -1, 2]]) * 1e-4


def committed(units=UNITS, **tables):
    return {"units": {"file": pd.DataFrame(units), "commit": True}, **tables}


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"objective": {"w": 0.3, "h": 20.0}},
        {"objective": {"minimize": "losses"}},
        {"constraints": {"emission_cap": 110.0, "reserve_mw": 30.0}},
    ],
    ids=str,
)
@pytest.mark.parametrize("valve_e", [0, 150])
@pytest.mark.quick_one_in(2)
def test_with_b_coefficients_against_every_set_of_units(tables, valve_e):
    units, tables, optimum = (
        [row | {"valve_e": valve_e, "valve_f": 0.06} for row in UNITS],
        {"demand": 130, **tables},
        np.inf,
    )
    for chosen in (list(some) for count in (1, 2, 3) for some in itertools.combinations(range(3), count)):
        alone = nd.solve({"units": [units[at] for at in chosen], "losses": {"b": B[np.ix_(chosen, chosen)]}, **tables})
        optimum = min(optimum, alone.objective if alone.feasible else np.inf)
    result = nd.solve(committed(units, losses={"b": B}, **tables))
    assert result.feasible and result.objective == pytest.approx(optimum, rel=1e-5)
    assert optimum * (1 - 1e-4) < result.lower_bound <= optimum * (1 + 1e-7)


def test_a_store_spares_a_start():
    units = [unit("Coal", 50, 100, 10, 0), unit("Gas", 10, 50, 30, 0, startup_cost=500, initial_h=-1)]
    store = {"name": "B", "charge_mw": 30, "discharge_mw": 30, "energy_mwh": 40, "initial_mwh": 0}
    store |= {"charge_efficiency": 0.8, "discharge_efficiency": 1.0}
    result = nd.solve(committed(units, demand=[60, 116], storage={"file": pd.DataFrame([store])}))
    assert not result.on[:, 1].any() and result.objective == pytest.approx(2 * 10 + 10 * (80 + 100))
    assert result.marginal_price == pytest.approx([10, 12.5])


def test_a_unit_is_off_while_its_capacity_is_under_its_least_output():
    series = {"p_max_mw": pd.DataFrame({"Coal": [200, 0, 200]})}
    result = nd.solve(committed(demand=[150] * 3, series=series))
    assert result.feasible and result.on[:, 0].tolist() == [True, False, True]


def test_a_front_counts_the_starts():
    units = [row | {"startup_cost": 100, "initial_h": -1} for row in UNITS]
    front = nd.pareto(committed(units, demand=[80, 85]), points=3).front
    assert front[0].on.tolist() == [[True, False, False]] * 2 and front[-1].on.tolist() == [[False, False, True]] * 2
    assert front[0].cost == pytest.approx(front[0].fuel_cost + 100)


def feeder():
    """The far load's voltage sags unless the dear unit beside it runs. The slack is the dearest of all."""
    net = chain(10, 20, 60, ohm=28.0, min_p_mw=20, max_p_mw=200, controllable=True)
    net.poly_cost.loc[0, ["cp0_eur", "cp1_eur_per_mw"]] = 900, 50
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.95, 1.05
    add_gen(net, 0, 10, min_p_mw=10, max_p_mw=150, name="Cheap")
    add_gen(net, 2, 40, min_p_mw=5, max_p_mw=30, min_q_mvar=-30, max_q_mvar=30, name="Near")
    return net


def test_reactive_need_starts_a_unit_and_another_takes_the_slacks_place():
    scenario = nd.load_scenario({"network": {"source": feeder()}, "units": {"commit": True}, "demand": [30, 90]})
    result = nd.solve(scenario)
    assert result.feasible and result.on.tolist() == [[False, True, False], [False, True, True]]
    assert result.p_mw[1, 2] == pytest.approx(5, abs=1e-4) and result.q_mvar[1, 2] > 5
    assert np.isnan(result.vm_set_pu[0, [0, 2]]).all() and not result.q_mvar[0, [0, 2]].any()
    assert result.lower_bound <= result.objective and nd.check(scenario, result).objective == pytest.approx(
        result.objective
    )

    without = nd.check(scenario, [[0, np.nan, 0]] * 2)
    assert ("voltage", 2) in {(found.kind, found.period) for found in without.violations}
    assert "slack" in {found.kind for found in nd.check(scenario, np.zeros((2, 3))).violations}


@pytest.mark.parametrize("minimize", ["losses", "voltage_deviation"])
def test_the_other_objectives_do_no_worse_than_with_every_unit_on(minimize):
    tables = {"network": {"source": feeder()}, "objective": {"minimize": minimize}}
    result, all_on = nd.solve(tables | {"units": {"commit": True}}), nd.solve(tables)
    assert result.feasible and result.lower_bound <= result.objective <= all_on.objective + 1e-5


def test_an_interrupt_keeps_the_best_verified_schedule():
    def interrupt(news):
        if news.objective is not None and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    sent, scenario = [], {"network": {"source": feeder()}, "units": {"commit": True}}
    result = nd.solve(scenario, progress=interrupt)
    assert result.feasible and result.stopped_by == "interrupt"


@pytest.mark.parametrize("storage", [False, True])
def test_least_outputs_above_the_demand_suggest_commitment(storage):
    store = {"name": "B", "charge_mw": 5, "discharge_mw": 5, "energy_mwh": 5, "initial_mwh": 0}
    store |= {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
    tables = {"storage": {"file": pd.DataFrame([store])}} if storage else {}
    assert "units.commit" in nd.solve({"units": UNITS, "demand": [50, 200], **tables}).diagnosis[-1]
    assert "units.commit" not in " ".join(nd.solve({"units": UNITS, "demand": [500, 200], **tables}).diagnosis)


def test_a_schedule_that_the_least_times_rule_out_is_proved_infeasible():
    units = [unit("Coal", 60, 200, 15, min_down_h=3), unit("Gas", 10, 50, 30)]
    result = nd.solve(committed(units, demand=[150, 30, 150]))
    assert result.status == "infeasible" and result.diagnosis[0].startswith("Hour 2: generation is 30 MW above")


@pytest.mark.parametrize("method", ["hsabc", "lambda"])
def test_other_methods_refuse_by_name(method):
    with pytest.raises(nd.InputError, match=f"units.commit: the method {method} cannot commit"):
        nd.solve(committed(demand=100), method)


@pytest.mark.parametrize(
    ("coal", "demand_mw", "cause"),
    [
        ({"min_down_h": 4, "initial_h": -1}, 150, "Coal cannot yet run, by initial_h and min_down_h"),
        ({"min_up_h": 4, "initial_h": 1}, 30, "Coal cannot yet stop"),
        ({"must_run": True}, 30, "Coal must run"),
        ({}, 5, "Coal, Gas cannot run, since the least output is above the demand"),
    ],
)
def test_a_diagnosis_names_the_rule_that_holds_a_unit(coal, demand_mw, cause):
    units = [unit("Coal", 60, 200, 15, **coal), unit("Gas", 10, 50, 30)]
    diagnosis = " ".join(nd.solve(committed(units, demand=demand_mw)).diagnosis)
    assert cause in diagnosis and "capacity of Coal" not in diagnosis
    if demand_mw < 60 and "initial_h" not in coal:
        assert "units.commit" not in " ".join(nd.solve({"units": units, "demand": demand_mw}).diagnosis)


def test_running_during_maintenance_breaks_the_limit_that_it_passes():
    scenario = committed(demand=[150, 50], series={"p_max_mw": pd.DataFrame({"Coal": [0, 50]})})
    assert [found.limit for found in nd.check(scenario, [[150, 0, 0], [50, 0, 0]]).violations] == [0, 60]
