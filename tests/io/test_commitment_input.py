"""The data of units that can be off: in a unit table, a network, a series and a dispatch."""

from datetime import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netdispatch as nd
from netdispatch.running.fingerprint import fingerprint

UC10 = Path(__file__).parents[2] / "scenarios/uc10"
A = {"name": "A", "p_min_mw": 20, "p_max_mw": 100, "cost_c0": 50, "cost_c1": 2}
B = {"name": "B", "p_min_mw": 10, "p_max_mw": 80, "cost_c0": 30, "cost_c1": 3}
CASE = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 2 2 50 10 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 0 0 50 -50 1 100 1 100 10; 2 20 0 50 -50 1 100 1 90 10; 2 0 0 50 -50 1 100 0 40 10];
mpc.branch = [1 2 0.01 0.05 0 0 0 0 0 0 1];
mpc.gencost = [2 700 0 2 20 100; 2 300 45 2 10 100; 2 0 0 2 5 100];
"""


def committed(*rows, **tables):
    return nd.load_scenario({"units": {"file": list(rows), "commit": True}, "demand": [60, 70], **tables})


def says(texts, words):
    return sum(words in text for text in texts) == 1


@pytest.fixture
def case():
    Path("three.m").write_text(CASE)
    return "three.m"


@pytest.mark.parametrize(
    ("cell", "steps"),
    [
        (450, [[0, 450]]),
        (None, [[0, 0]]),
        ("1:30", [[1, 30]]),
        ("0:4500; 14.5: 9000", [[0, 4500], [14.5, 9000]]),
        ([(1, 4500)], [[1, 4500]]),
        ([(1, 4500), (14, 9000)], [[1, 4500], [14, 9000]]),
        ({1: 4500, 14: 9000}, [[1, 4500], [14, 9000]]),
    ],
)
def test_a_start_costs_a_number_or_steps_and_is_saved_so(cell, steps):
    scenario = committed(A | {"startup_cost": cell}, B | {"must_run": True})
    for one in (scenario, nd.load_scenario(scenario.save("saved"))):
        assert (one.units.startup_steps[0].tolist(), one.switchable.tolist()) == (steps, [True, False])


def test_steps_may_spill_over_the_last_column():
    Path("u.csv").write_text("name,pmin,pmax,c1,Start-up cost ($)\nA,10,90,2,1:40, 5:80\nB,10,90,3,7\n")
    units = nd.load_scenario({"units": {"file": "u.csv", "commit": True}, "demand": 50}).units
    assert [steps.tolist() for steps in units.startup_steps] == [[[1, 40], [5, 80]], [[0, 7]]]


def test_what_a_spreadsheet_makes_of_one_step_is_not_taken_silently():
    settings = {"units": {"file": "u.xlsx", "commit": True}, "demand": 50}
    pd.DataFrame([A | {"startup_cost": time(1, 30)}]).to_excel("u.xlsx", index=False)
    with pytest.raises(nd.InputError, match=r"is a time.*Format the column as text"):
        nd.load_scenario(settings)
    pd.DataFrame([A | {"startup_cost": (60 + 4500) / 1440, "must_run": True}]).to_excel("u.xlsx", index=False)
    scenario = nd.load_scenario(settings)
    assert says(scenario.warnings, "what a spreadsheet made") and scenario.units.must_run.all()


def test_must_run_is_a_yes_or_a_no():
    cells = [True, "Yes", "TRUE", 1, np.True_, False, "no", 0, None, "-"]
    scenario = committed(*(A | {"name": f"G{at}", "must_run": cell} for at, cell in enumerate(cells)))
    assert scenario.switchable.tolist() == [False] * 5 + [True] * 5


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"startup_cost": -1}, "column startup_cost: A has a negative startup_cost"),
        ({"startup_cost": "1:-5 4:10"}, "A has a negative startup_cost"),
        ({"startup_cost": "1:90 4:10"}, "startup_cost of A falls"),
        ({"startup_cost": "4:10 4:90"}, "rise from each step"),
        ({"startup_cost": "-1:10"}, "must be 0 or more"),
        ({"startup_cost": "1:10 90"}, "is not a list of steps"),
        ({"startup_cost": (4500, 9000)}, "costs without their hours"),
        ({"must_run": 2}, "neither true nor false"),
        ({"initial_h": 0}, "neither on nor off"),
        ({"initial_h": -2, "p_initial_mw": 30}, "column initial_h: A is off before .* gives 30 MW"),
        ({"initial_h": 2, "p_initial_mw": 0}, "A is on before .* gives 0 MW"),
        ({"initial_h": -2, "min_down_h": 5, "must_run": 1}, "because it has must_run, .* another 3 h"),
        ({"Initial": 30}, "or p_initial_mw if it holds an output"),
        ({"Initial state (MW)": 30}, "is in MW, but initial_h is in hours"),
        ({"Hot start cost": 30}, "in one column startup_cost"),
        ({"Min up time (min)": 30}, "another scale"),
    ],
)
def test_bad_data_on_switching_is_refused(cells, message):
    with pytest.raises(nd.InputError, match=message):
        committed(A | cells, B)


def test_the_columns_belong_to_the_unit_and_not_to_a_fuel():
    gas = A | {"fuel": "gas", "startup_cost": "1:40 5:80", "MUT": 3}
    oil = gas | {"fuel": "oil", "p_min_mw": 100, "p_max_mw": 150, "MUT": None}
    units = committed(gas, oil).units
    assert (units.startup_steps[0].tolist(), units.min_up_h.tolist()) == ([[1, 40], [5, 80]], [3])
    with pytest.raises(nd.InputError, match="A has another startup_cost"):
        committed(gas, oil | {"startup_cost": 40})


def test_warnings_follow_whether_units_can_be_off():
    rows = [A | {"p_initial_mw": 0, "startup_cost": 5, "min_up_h": 2}, B | {"p_min_mw": -10, "min_down_h": 2}]
    always_on = nd.load_scenario({"units": rows, "demand": 60})
    assert says(always_on.warnings, "startup_cost, min_up_h, min_down_h have no effect")
    assert says(always_on.warnings, "A: the initial output lies outside")
    varied = nd.load_scenario(always_on, {"units.commit": True})
    (warning,) = varied.warnings
    assert warning.startswith("B: ") and warning.endswith("never off, because it can draw power.")
    assert fingerprint(varied.commitment) != fingerprint(always_on.commitment)


def test_a_network_alone_can_be_committed(case):
    assert not any(steps.any() for steps in nd.load_scenario(case).units.startup_steps)
    scenario = nd.load_scenario(nd.read_network(case), {"units.commit": True})
    assert [steps.tolist() for steps in scenario.units.startup_steps] == [[[0, 700]], [[0, 300]]]
    assert says(scenario.warnings, "G2: the network's shut-down cost is not counted")
    assert says(scenario.assumptions, "never started: G3")
    assert fingerprint(nd.load_scenario(scenario.save("saved")).units) == fingerprint(scenario.units)
    table = {"bus": [2], "startup_cost": [0]}
    overlaid = nd.load_scenario(scenario, {"units": table})
    assert [steps.tolist() for steps in overlaid.units.startup_steps] == [[[0, 0]], [[0, 700]]]


def test_a_unit_table_is_not_lost_silently(case):
    scenario = nd.load_scenario({"network": case, "units": {"bus": [2], "cost_c1": [4]}})
    assert says(nd.load_scenario(scenario, {"units": {"commit": True}}).warnings, "the unit table is not read")
    with pytest.raises(nd.InputError, match=r"units\.sheet: there is no unit table"):
        nd.load_scenario(case, {"units.sheet": "Units"})
    with pytest.raises(nd.InputError, match="there are no units"):
        nd.load_scenario({"units": {"commit": True}, "demand": 5})


def test_a_series_under_the_least_output_means_off():
    series = {"p_max_mw": {"A": [0, 100]}}
    scenario = committed(A, B, series=series)
    assert (scenario.limits_mw[:, 0, 0].tolist(), scenario.units.p_min_mw[0]) == ([20, 0], 20)
    assert nd.check(scenario, [[0, 60], [70, 0]]).feasible
    assert not nd.check(scenario, [[20, 40], [70, 0]]).feasible
    with pytest.raises(nd.InputError, match=r"If the unit is off then, set units\.commit"):
        nd.load_scenario(scenario, {"units.commit": False})
    with pytest.raises(nd.InputError, match="It cannot be off, because it has must_run"):
        committed(A | {"must_run": 1}, B, series=series)
    with pytest.raises(nd.InputError, match="the least output is above the greatest"):
        committed(A, B, series={"p_max_mw": {"A": [-5, 100]}})


def test_a_series_of_least_outputs_does_not_decide_who_can_be_off():
    rows = A | {"cost_c0": 0}, B | {"cost_c0": 0, "p_min_mw": 0}
    assert committed(*rows, series={"p_min_mw": {"A": [0, 20], "B": [5, 5]}}).switchable.tolist() == [True, False]


def test_a_dispatch_may_state_which_units_are_on():
    scenario = committed(A, B | {"p_min_mw": 0})
    outputs = {"A": [60, 70], "B": [0, 0]}
    assert nd.check(scenario, outputs).fuel_cost == 360
    Path("down.csv").write_text("unit,1,2\nA,60,70\nB,0,0\non:B,true,\n")
    for stated in (outputs | {"on:B": [True, False]}, "down.csv"):
        result = nd.check(scenario, stated)
        assert result.fuel_cost == 390
    assert nd.check(committed(B | {"p_min_mw": 0}, A), result).fuel_cost == 390
    with pytest.raises(nd.InputError, match="neither true nor false"):
        nd.check(scenario, outputs | {"on:B": [0.5, 1]})
    for stated in (result, outputs | {"on:B": [1, 0]}):
        with pytest.raises(nd.InputError, match=r"switches B off.*Set units\.commit"):
            nd.check(nd.load_scenario(scenario, {"units.commit": False}), stated)


def test_zeros_in_a_dispatch_suggest_commitment():
    result = nd.check({"units": [A, B], "demand": 60}, [60, 0])
    assert says(result.warnings, "B: 0 MW is under the unit's least output")


def test_a_slack_that_is_off_needs_no_output_and_no_set_point(case):
    scenario = nd.load_scenario(case, {"units.commit": True})
    result = nd.check(scenario, {"G1": np.nan, "G2": 50, "on:G1": 0, "vm_pu:G1": np.nan, "vm_pu:G2": 1.02})
    assert (result.feasible, result.warnings) == (True, list(scenario.warnings))
    assert result.p_mw[0] == pytest.approx([0, 50])


def test_check_passes_the_optimum_of_uc10_and_catches_a_broken_least_time():
    scenario, schedule = nd.load_scenario(UC10), pd.read_csv(UC10 / "optimum.csv", index_col="period")
    result = nd.check(scenario, UC10 / "optimum.csv")
    assert (result.feasible, result.warnings) == (True, [])
    assert result.objective == pytest.approx(563_937.69, abs=0.01)
    schedule.loc[16, ["G2", "G6"]] = 290, 20
    broken = {(found.kind, found.element, found.period) for found in nd.check(scenario, schedule).violations}
    assert broken == {("min_down", "G6", 16), ("min_up", "G6", 17)}
