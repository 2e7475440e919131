"""Stores with a standing loss, a cost of use and a cyclic level."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from component_contract import STEPS
from cyclic_days import least_cost, random_study

import netdispatch as nd
from netdispatch.model.method_names import HEURISTICS

UNITS = [
    {"name": "Cheap", "p_min_mw": 0, "p_max_mw": 100, "cost_c1": 10},
    {"name": "Dear", "p_min_mw": 0, "p_max_mw": 100, "cost_c1": 50},
]
STORE = {"name": "B", "charge_mw": 30, "discharge_mw": 30, "energy_mwh": 40}
STORE |= {"charge_efficiency": 1, "discharge_efficiency": 1}
CYCLIC = STORE | {"cyclic": True}
LONG_STEPS = ("heuristic", "heuristic_over_a_day", "network", "check", "report")
WITH_ALL = CYCLIC | {"bus": 4, "charge_efficiency": 0.95, "loss_per_h": 0.01, "cost_per_mwh": 0.2}


def study(store, demand_mw=(120, 50), **tables):
    return {"units": UNITS, "storage": [store], "demand": list(demand_mw), **tables}


def schedule(storage_mw, demand_mw=(120, 50), **more):
    left_mw = np.subtract(demand_mw, storage_mw)
    return {"Cheap": np.minimum(left_mw, 100), "Dear": np.maximum(left_mw - 100, 0), "B": storage_mw, **more}


def test_the_loss_compounds_over_periods_of_any_length():
    store = STORE | {"initial_mwh": 40, "final_mwh": 0, "loss_per_h": 0.19}
    result = nd.check(study(store, time={"period_minutes": 30}), schedule([0, 0]))
    assert result.stored_mwh[:, 0] == pytest.approx([36, 32.4])


def test_a_cyclic_store_starts_with_what_it_needs():
    """It gives 20 MW first, for which it must start with 25 MWh, and then charges those again."""
    result = nd.solve(study(CYCLIC | {"loss_per_h": 0.2}))
    assert result.initial_mwh == pytest.approx([25], abs=1e-4)
    assert result.stored_mwh[:, 0] == pytest.approx([0, 25], abs=1e-4)
    assert result.tables["stores"]["initial_mwh"].tolist() == result.initial_mwh.tolist()
    assert result.marginal_price == pytest.approx([12.5, 10], abs=1e-3)


def test_a_cyclic_stores_capacity_has_its_price():
    result = nd.solve(study(CYCLIC | {"energy_mwh": 15}))
    prices = {(found.period, found.limit): found.price for found in result.binding if found.kind == "stored_energy"}
    assert prices == pytest.approx({(1, 0): 40, (2, 15): 40}, abs=1e-3)


@pytest.mark.parametrize("efficiency", [1, 0.9])
def test_the_cost_of_use_is_a_term_weighed_by_w(efficiency):
    units = [unit | {"emis_c1": 1} for unit in UNITS]
    store = CYCLIC | {"cost_per_mwh": 3, "charge_efficiency": efficiency}
    result = nd.solve(study(store, units=units, objective={"w": 0.5, "h": 1}, time={"period_minutes": 30}))
    assert result.term_values["storage"] == pytest.approx(3 * 20 * 0.5, abs=1e-3)
    assert result.objective_terms["storage"] == pytest.approx(15, abs=1e-3)
    assert result.cost == pytest.approx(result.fuel_cost + 30, abs=1e-3)
    assert nd.solve(study(store | {"cost_per_mwh": 41})).storage_mw == pytest.approx(0, abs=1e-4)


def test_the_cost_of_use_is_refused_unless_cost_is_minimised():
    keys = {"storage": [WITH_ALL], "objective.minimize": "losses"}
    with pytest.raises(nd.InputError, match="the study has the cost 'storage'"):
        nd.solve(nd.load_scenario("saadat5", keys))


@pytest.mark.parametrize(
    "seed", [*range(1, 4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, *range(4, 100)))]
)
def test_random_days_agree_with_a_model_written_out(seed):
    day = random_study(seed)
    least = least_cost(day)
    room = 1e-6 * abs(least)
    whole = nd.solve(day)
    assert whole.feasible and whole.cost == pytest.approx(least, rel=1e-4)
    in_windows = day | {"time": day["time"] | {"window": 3, "keep": 1 + seed % 3}}
    without_first = dict(zip([*whole.units, *whole.stores], np.hstack([whole.p_mw, whole.storage_mw]).T))
    for result in (whole, nd.solve(in_windows), nd.solve(day, "de", evaluations=500), nd.check(day, without_first)):
        assert result.feasible and result.lower_bound - room <= least <= result.cost + room
        is_cyclic = [store["cyclic"] for store in day["storage"]]
        assert result.stored_mwh[-1, is_cyclic] == pytest.approx(result.initial_mwh[is_cyclic], abs=1e-4)


def test_some_of_those_days_would_gain_by_charging_and_discharging_at_once():
    assert sum(least_cost(day, one_way=False) < least_cost(day) - 1e-3 for day in map(random_study, (3, 7))) == 2


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("method", HEURISTICS)
def test_every_heuristic_chooses_the_first_energy(method):
    result = nd.solve(study(CYCLIC | {"loss_per_h": 0.2, "cost_per_mwh": 1}), method, evaluations=1500)
    assert result.feasible and result.initial_mwh == pytest.approx(result.stored_mwh[-1], abs=1e-6)
    assert 1770 - 1e-3 <= result.cost < 2499  # the optimum, and 2,500 with the store idle


@pytest.mark.parametrize(
    "step",
    [pytest.param(step, marks=[pytest.mark.slow] * (step.__name__ in LONG_STEPS)) for step in STEPS],
)
def test_such_a_store_keeps_the_contract(step):
    step({"storage.file": [WITH_ALL]})


def test_a_first_window_that_cannot_be_a_cycle_starts_where_it_must():
    """The first window has to take 10 MWh and then give 30, which only a start between 20 and 25 MWh allows."""
    units = [{"name": "Fixed", "p_min_mw": 50, "p_max_mw": 100, "cost_c1": 10}]
    day = study(CYCLIC | {"energy_mwh": 35}, [40, 130, 70, 70], units=units, time={"window": 2, "keep": 2})
    result = nd.solve(day)
    assert result.feasible and result.window == 2
    assert result.stored_mwh[-1] == pytest.approx(result.initial_mwh, abs=1e-4)


def test_windows_leave_enough_to_reach_a_final_energy_against_the_loss():
    """Charging cannot keep up with the loss, so the store has to stay idle or charge from the first period on."""
    store = STORE | {"charge_mw": 1, "initial_mwh": 40, "final_mwh": 25, "loss_per_h": 0.1}
    result = nd.solve(study(store, [150] * 6, time={"window": 2, "keep": 1}))
    assert result.feasible and not any("dead end" in line for line in result.assumptions)


@pytest.mark.slow
def test_formulas_see_the_chosen_first_energy():
    own = {"Spare": "stored('B') >= 12", "Gentle": "stored('B') - previous(stored('B')) <= 15"}
    day = study(CYCLIC, constraints={"own": own})
    for result in (nd.solve(day), nd.solve(day, "de", evaluations=1500)):
        assert result.feasible and result.cost == pytest.approx(1900, rel=2e-3)
        assert result.initial_mwh[0] >= 27 - 0.1


def test_check_takes_the_first_energy_that_is_given():
    day = study(CYCLIC)
    assert nd.check(day, schedule([20, -20], **{"initial_mwh:B": [33, None]})).stored_mwh[:, 0].tolist() == [13, 33]
    (broken,) = nd.check(day, schedule([20, -20], **{"initial_mwh:B": [15, 15]})).violations
    assert (broken.kind, broken.period, broken.value) == ("stored_energy", 1, -5)
    with pytest.raises(nd.InputError, match=r"initial_mwh:B.*differs between the periods"):
        nd.check(day, schedule([20, -20], **{"initial_mwh:B": [30, 10]}))


@pytest.mark.parametrize("storage_mw", [[20, -10], [10, -20]])
def test_a_cycle_must_close_from_either_side(storage_mw):
    (broken,) = nd.check(study(CYCLIC), schedule(storage_mw)).violations
    assert (broken.kind, broken.period, broken.amount) == ("cyclic_energy", 2, 10)


def test_check_finds_a_first_energy_that_serves():
    result = nd.check(study(CYCLIC | {"loss_per_h": 0.2}), schedule([10, -20]))
    assert result.feasible and result.initial_mwh == pytest.approx([12 / 0.36])
    assert any("gives no initial_mwh for B" in line for line in result.assumptions)


def test_rounded_powers_do_not_throw_the_first_energy_off():
    """At so small a loss, the energy that closes the cycle exactly is far outside the store."""
    result = nd.check(study(CYCLIC | {"loss_per_h": 1e-6}), schedule([20, -20.01]))
    assert result.feasible and 19.9 < result.initial_mwh[0] <= 40


@pytest.mark.slow
def test_check_finds_first_energies_that_keep_the_users_own_limits():
    own = {"Spare": "stored('B', 'C') >= 47", "Even": "-11 <= stored('B') - stored('C') <= 10"}
    day = study(CYCLIC, storage=[CYCLIC, CYCLIC | {"name": "C"}], constraints={"own": own})
    assert nd.check(day, schedule([20, -20], C=[0, 0])).feasible
    own["Spare"] = "stored('B', 'C') >= 55"
    assert {found.kind for found in nd.check(day, schedule([20, -20], C=[0, 0])).violations} == {"own"}


def test_a_first_energy_is_no_decision_of_a_store_that_is_not_cyclic():
    result = nd.check(study(STORE | {"initial_mwh": 5}), nd.solve(study(CYCLIC)))
    assert not result.feasible and any("another initial_mwh for B" in line for line in result.warnings)


def test_the_files_carry_the_first_energy():
    day = study(CYCLIC)
    nd.write_report(nd.check(day, schedule([20, -20], **{"initial_mwh:B": [33, 33]})), "out")
    assert pd.read_csv("out/dispatch.csv")["initial_mwh:B"].tolist() == [33, 33]
    assert json.loads(Path("out/result.json").read_text(encoding="utf-8"))["initial_mwh"] == [33]
    for file in ("out/dispatch.csv", "out/result.json"):
        assert nd.check(day, file).initial_mwh.tolist() == [33]


LEAKY = {"charge_mw": 2, "loss_per_h": 0.2}


@pytest.mark.parametrize(
    ("store", "said"),
    [
        (STORE | LEAKY | {"initial_mwh": 30}, "it ends with at most 18.192 MWh, but its final_mwh is 30"),
        (STORE | LEAKY | {"initial_mwh": 30, "min_mwh": 20, "final_mwh": 20}, "18.192 MWh, but its min_mwh is 20"),
        (CYCLIC | LEAKY | {"min_mwh": 12}, "it can sustain at most 10 MWh, but its min_mwh is 12"),
    ],
)
@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(("method", "time"), [("auto", {}), ("auto", {"window": 2}), ("de", {})])
def test_an_energy_that_the_loss_puts_out_of_reach_is_diagnosed(store, said, method, time):
    options = {"evaluations": 200} if method == "de" else {}
    result = nd.solve(study(store, [90] * 4, time=time), method, **options)
    assert result.status == "infeasible"
    (sentence,) = result.diagnosis
    assert sentence.startswith("B loses 20% of its energy an hour") and said in sentence


@pytest.mark.parametrize(
    ("store", "message"),
    [
        (CYCLIC | {"initial_mwh": 5}, "B is cyclic, but has initial_mwh 5. Leave it empty"),
        (CYCLIC | {"final_mwh": 0}, "B is cyclic, but has final_mwh 0. Leave it empty"),
        (STORE | {"cyclic": False}, "B has no initial_mwh. Give it one, or set cyclic to true"),
        (STORE | {"cyclic": "daily"}, "'daily' is neither true nor false"),
        (CYCLIC | {"loss_per_h": 1}, "B has loss_per_h 1. Give a share from 0 to under 1"),
        (CYCLIC | {"loss_per_h": -0.1}, "B has loss_per_h -0.1"),
        (CYCLIC | {"cost_per_mwh": -1}, "B has a negative cost_per_mwh"),
    ],
)
def test_bad_data_are_refused(store, message):
    with pytest.raises(nd.InputError, match=message):
        nd.load_scenario(study(store))


def test_a_row_makes_a_nets_own_store_cyclic():
    net = nd.solve("saadat5", bound=False).to_pandapower()
    limits = {"min_p_mw": -10, "max_p_mw": 10, "controllable": True, "final_mwh": 15}
    pp.create_storage(net, net.bus.index[3], 0, 20, soc_percent=50, name="B", **limits)
    keys = {"network.source": net, "storage": [{"name": "B", "cyclic": True}], "demand.mw": [190, 100]}
    result = nd.solve(nd.load_scenario("saadat5", keys), bound=False)
    assert result.feasible and result.stored_mwh[-1] == pytest.approx(result.initial_mwh, abs=1e-3)
    assert any("no use for its soc_percent" in line for line in result.assumptions)


@pytest.mark.parametrize("header", ["Standing loss (MW)", "Self-discharge (MWh/h)", "Discharge cost ($/h)"])
def test_a_loss_or_a_cost_in_another_unit_is_refused(header):
    store = {"charge_mw": 9, "discharge_mw": 9, "energy_mwh": 9, "charge_efficiency": 1, "discharge_efficiency": 1}
    study = {"units": {"p_min_mw": [0], "p_max_mw": [90], "cost_c1": [9]}, "demand": [50, 60]}
    store["cyclic"] = True
    assert nd.load_scenario(study | {"storage": [store | {"Standing loss (1/h)": 0.2, "Discharge cost ($/MWh)": 2}]})
    with pytest.raises(nd.InputError, match="is in another unit than"):
        nd.load_scenario(study | {"storage": [store | {header: 0.2}]})
