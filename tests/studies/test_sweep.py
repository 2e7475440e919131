"""A sweep's points are separate solves, in one table."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netdispatch as nd
from netdispatch.io.scenario.swept_values import swept_values
from netdispatch.studies import sweep as sweeping

UNITS = {"p_min_mw": [10, 10], "p_max_mw": [90, 60], "cost_c1": [7, 9], "emis_c1": [3, 1]}


def two_units(**tables):
    return nd.load_scenario({"units": UNITS, "demand": 100, **tables})


def test_the_points_equal_separate_solves_on_a_network():
    swept = nd.sweep("ieee62-eped", {"objective.w": [0, 1], "demand.scale": [0.9, 1]}, "auto", bound=False)
    assert swept.points[1] == {"objective.w": 0, "demand.scale": 1}
    for point, result in zip(swept.points, swept.results, strict=True):
        alone = nd.solve(nd.load_scenario("ieee62-eped", point), "auto", bound=False)
        assert (result.objective, result.p_mw.tolist()) == (alone.objective, alone.p_mw.tolist())
    assert swept.results[0].to_pandapower().res_load["p_mw"].sum() == pytest.approx(0.9 * 2912)


def test_a_carbon_price_turns_the_merit_order_where_the_sums_cross():
    table = nd.sweep(two_units(), {"objective.emission_price": "0.5:1.5:1"}).tables["points"]
    assert table["fuel_cost"].tolist() == pytest.approx([7 * 90 + 9 * 10, 7 * 40 + 9 * 60], abs=1e-3)
    assert table["cost"].tolist() == pytest.approx([720 + 0.5 * 280, 820 + 1.5 * 180], abs=1e-3)


def test_a_parameter_is_swept():
    scenario = two_units(parameters={"cap": 90}, constraints={"own": {"Coal": "p('G1') <= cap"}})
    swept = nd.sweep(scenario, {"parameters.cap": np.array([50, 70])})
    assert swept.tables["point_dispatches"]["G1"].tolist() == pytest.approx([50, 70], abs=1e-3)
    assert swept.derived == {}


def test_the_methods_settings_reach_whichever_method_runs():
    swept = nd.sweep("ed13", {"method.colony_size": [10, 20], "method.seed": [3, 4]}, "hsabc", cycles=5)
    alone = nd.solve("ed13", "hsabc", 3, colony_size=20, cycles=5)
    assert swept.results[2].objective == alone.objective != swept.results[3].objective


def test_an_infeasible_or_failed_point_is_a_row():
    def failing_at_low_demand(problem, rng):
        assert problem.scenario.demand_mw[0] > 50
        problem.evaluate(problem.sample(rng, 5))

    swept = nd.sweep(two_units(), {"demand.mw": [30, 100, 500]}, failing_at_low_demand, jobs=1)
    table = swept.tables["points"]
    assert (swept.status, table["status"].tolist()) == ("feasible", ["failed", "feasible", "infeasible"])
    assert table["objective"].isna().tolist() == [True, False, True]
    assert "AssertionError" in table["reason"][0] and "above the capacity" in table["reason"][2]
    stored = nd.load_result(nd.write_report(swept, "out").parent)
    pd.testing.assert_frame_equal(stored.tables["points"], table)


def test_a_derived_value_that_changes_is_said():
    swept = nd.sweep(two_units(objective={"w": 0.5, "h": "max-max"}), {"demand.mw": [50, 120]})
    assert swept.tables["points"]["h"].tolist() == pytest.approx([7 / 3, 9])
    assert any(warning.startswith("h is worked out at each point") for warning in swept.warnings)
    assert nd.sweep(two_units(objective={"w": 0.5}), {"objective.h": [1, 2]}).derived == {}
    weights = nd.sweep(two_units(objective={"h": "max-max"}), {"objective.w": [0, 0.5, 1]})
    assert (weights.derived, weights.warnings) == ({}, [])


def test_tables_in_memory_are_swept():
    dearer = pd.DataFrame(UNITS).assign(cost_c1=[8, 9])
    swept = nd.sweep(two_units(), {"units.file": [pd.DataFrame(UNITS), dearer]})
    assert swept.tables["points"]["units.file"].tolist() == ["table 1", "table 2"]
    assert swept.results[1].objective - swept.results[0].objective == pytest.approx(90, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:1:0.25", [0, 0.25, 0.5, 0.75, 1]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("3:1:-1, 7", [3, 2, 1, 7]),
        ("null,max-max,true", [None, "max-max", True]),
        ('[1, 2],"a,b",{ SO2 = 1, NOx = 2 }', [[1, 2], "a,b", {"SO2": 1, "NOx": 2}]),
    ],
)
def test_values_as_they_are_typed(text, values):
    assert swept_values({"key": text}) == {"key": values}


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--over objective.w", "table.key=values"),
        ("--over demand.mw=300:400:30", "End at 390"),
        ("--over demand.mw=400:300:10", "do not lead"),
        ("--over demand.mw=300:400", "not a range"),
        ("--over demand.mw=0:1:1e-9", "over 10,000"),
        ("--over demand.mw=300,,400", "empty value"),
        ("--over demand.mw=300 --over demand.mw=400", "swept twice"),
        ("--over demand.mww=300", "demand.mww"),
        ("--over objective.w=1,2", "at objective.w = 2"),
        ("--over method.seed=1,2 --seed 3", "also given one value"),
    ],
)
def test_bad_input_is_refused(cli, flags, said):
    run = cli("sweep", "ed3", *flags.split(), "--no-report")
    assert run.status == 2 and said in run.err


def test_an_interrupted_sweep_resumes_and_its_command_repeats_it(cli, monkeypatch):
    solve_point, calls = sweeping._solve_point, []

    def interrupted_in_the_third(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve_point(*arguments)

    monkeypatch.setattr(sweeping, "_solve_point", interrupted_in_the_third)
    command = "sweep", "ed3", "--over", "demand.mw=300:360:20", "--out", "out"
    stopped = cli(*command)
    assert stopped.status == 130 and "The finished points are kept" in stopped.err
    assert "4 of 4 points are feasible" in cli(*command).out
    stored = json.loads(Path("out/result.json").read_text("utf-8"))
    assert (stored["reused_points"], len(calls)) == (2, 5)
    assert {"points.csv", "report.html"} <= {path.name for path in Path("out").iterdir()}
    for recorded, objective in ((stored, None), (stored["results"][1], stored["results"][1]["objective"])):
        again = cli(*shlex.split(recorded["command"])[1:], "--json", "--no-report").json
        assert (again.get("points"), again.get("objective")) == (recorded.get("points"), objective)


def test_the_figure_suits_the_keys():
    lines = nd.sweep(two_units(), {"objective.w": [0.1, 1], "demand.mw": [60, 100, 500]})
    first, second, crosses = lines.plot("emission").axes[0].lines
    assert first.get_xdata().tolist() == [60, 100, 500] and crosses.get_xdata().tolist() == [500]
    assert second.get_ydata()[:2] == pytest.approx([160, 280], abs=1e-3)
    grid = nd.sweep(two_units(), {"objective.w": "0.4:1:0.1", "demand.mw": "60:120:10"}, "lambda")
    assert grid.plot("objective").axes[0].collections[0].get_array().shape == (7, 7)
    assert "trade_off" not in grid.figure_names


@pytest.mark.slow
def test_workers_give_the_same_points():
    here, spread = (nd.sweep("ed13", {"method.seed": "1:4:1"}, "de", jobs=jobs, cycles=10) for jobs in (1, 2))
    assert [one.objective for one in here.results] == [one.objective for one in spread.results]


def test_a_key_may_be_short_for_its_data_but_not_a_whole_table():
    assert nd.sweep("ed3", {"demand": [300]}).points == [{"demand.mw": 300}]
    for over in ({"method": [{"name": "de"}]}, {"demand": [300], "demand.mw": [400]}):
        with pytest.raises(nd.InputError, match=r"not one key|swept twice"):
            nd.sweep("ed3", over)


def test_options_that_are_set_reach_each_swept_method(cli):
    run = cli(
        "sweep", "ed3", "--over", "method.name=de,pso", "--set", "method.evaluations=200", "--json", "--no-report"
    )
    assert [result["evaluations"] for result in run.json["results"]] == [200, 200]
    assert run.json["warnings"] == []


def test_the_terminal_gives_the_reasons_when_no_point_is_feasible(cli):
    run = cli("sweep", "ed3", "--over", "demand.mw=4000,5000", "--no-report")
    assert run.status == 3 and run.out.count("above the capacity") == 2


def test_a_finer_sweep_reuses_the_points_that_it_shares():
    for step, reused in ((25, 0), (12.5, 2)):
        assert nd.sweep("ed3", {"demand.mw": f"300:325:{step}"}, keep_in="kept").reused_points == reused


@pytest.mark.parametrize("damage", [{"over": {}}, {"points": [{}, {}]}, {"derived": {"h": [1]}}])
def test_a_damaged_file_is_refused(damage):
    Path("result.json").write_text(json.dumps(nd.sweep("ed3", {"demand.mw": [300, 310]}).to_dict() | damage))
    with pytest.raises(nd.InputError, match="damaged"):
        nd.load_result("result.json")
