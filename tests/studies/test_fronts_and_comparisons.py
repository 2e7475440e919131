import os
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from pymoo.indicators.hv import HV
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from scipy import stats

import netdispatch as nd
from netdispatch.horizon import independent_part
from netdispatch.methods.heuristics.algorithms.dominance import fronts
from netdispatch.methods.heuristics.population import Population
from netdispatch.running.statistics import holm


def points(front):
    return np.array([(result.fuel_cost, result.emission) for result in front.front])


@pytest.mark.parametrize("method", [pytest.param("auto", marks=pytest.mark.slow), "nsga2", "nsga"])
def test_the_static_front(method):
    front = nd.pareto("deed10-static", method, points=7)
    found = points(front)
    assert 2 < len(found) <= 7
    assert all(nd.check("deed10-static", result, tolerance_mw=1e-6).feasible for result in front.front)
    assert (np.diff(found[:, 0]) > 0).all() and (np.diff(found[:, 1]) < 0).all()
    assert front.hypervolume == pytest.approx(HV(ref_point=np.array(front.reference_point))(found))
    memberships = ((found.max(axis=0) - found) / np.ptp(found, axis=0)).sum(axis=1)
    assert front.compromise == memberships.argmax()
    if method != "nsga":
        assert found[front.least_cost, 0] < 61_775.44 and found[front.least_emission, 1] < 3_785.47


def test_a_fronts_time_limit_is_shared_among_the_parts_of_its_horizon(monkeypatch):
    run_method, seconds_allowed = independent_part.run_method, []

    def noting(scenario, method, seed, budget, neighbour):
        seconds_allowed.append(budget.left)
        return run_method(scenario, method, seed, budget, neighbour)

    monkeypatch.setattr(independent_part, "run_method", noting)
    units = {"p_min_mw": [10, 10], "p_max_mw": [90, 90], "cost_c1": [7, 9], "emis_c1": [2, 1], "zones": ["40-50", ""]}
    front = nd.pareto({"units": units, "demand": [100, 120]}, points=2, time_limit=8)
    assert points(front) == pytest.approx(np.array([[1620, 400], [1900, 260]]))
    assert max(seconds_allowed) <= 8


@pytest.mark.slow
def test_nsga2_beats_the_papers_compromise_over_the_day():
    front = nd.pareto("deed10", "nsga2")
    assert front.status == "feasible"
    assert (points(front) < [2_526_555.72, 302_900.87]).all(axis=1).any()


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_a_front_on_a_network(method):
    front = nd.pareto("ieee62-eped", method, points=4, **({"cycles": 60} if method == "nsga2" else {}))
    assert len(front.front) == 4
    assert all(result.feasible and result.lower_bound <= result.objective for result in front.front)
    if method == "auto":
        assert points(front)[[0, -1], [0, 1]] == pytest.approx([13420.27, 15107.74 / 2.5702], rel=1e-6)


def test_a_front_needs_emission_and_reports_infeasibility(cli):
    assert cli("pareto", "ed6").status == 2
    for method in ("auto", "nsga2"):
        run = cli("pareto", "ieee30-eed", "--set", "demand.mw=900", "--method", method, "--json")
        assert (run.status, run.json["status"]) == (3, "infeasible")


def test_sorting_equals_pymoos():
    scores = np.zeros((200, 5))
    scores[:, 2:4] = np.random.default_rng(0).random((200, 2))
    expected = NonDominatedSorting().do(scores[:, 2:4], return_rank=True)[1]
    assert fronts(Population(scores, scores)).tolist() == expected.tolist()


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


METHODS = "ga,pso,hsabc[space_area=0.5,flowers=2]"


def objectives(comparison):
    return [(run.method, run.seed, run.objective) for run in comparison.runs]


def test_the_statistics_follow_from_the_runs():
    comparison = nd.compare("ed13", METHODS, 8, 1500, jobs=1)
    table = np.array([run.objective for run in comparison.runs]).reshape(3, 8)
    assert {run.evaluations for run in comparison.runs} == {1500}
    assert comparison.runs[9].objective == nd.solve("ed13", "pso", 2, evaluations=1500).objective
    for row, values in zip(comparison.summary, table):
        expected = [values.min(), values.mean(), np.median(values), values.max(), values.std(ddof=1)]
        assert [row[key] for key in ("best", "mean", "median", "worst", "std")] == pytest.approx(expected)
    assert comparison.friedman["p_value"] == pytest.approx(stats.friedmanchisquare(*table).pvalue)
    assert comparison.pairwise[0]["p_value"] == pytest.approx(stats.wilcoxon(table[0], table[1]).pvalue)
    assert comparison.pairwise[0]["better"] == "ga"


def test_an_option_that_no_compared_method_gets_is_warned_about():
    scenario = nd.load_scenario("ed3", {"method.population": 8})
    assert "method.population had no effect" in nd.compare(scenario, "de", 1, 50, jobs=1).warnings[0]


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers():
    alone = objectives(nd.compare("ed13", METHODS, 3, 600, jobs=1))
    assert objectives(nd.compare("ed13", METHODS, 3, 600, jobs=2)) == alone
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_port=0, dashboard_address=None
    ) as cluster:
        assert objectives(nd.compare("ed13", METHODS, 3, 600, scheduler=cluster.scheduler_address)) == alone
        assert len(cluster.scheduler.workers) == 2


def test_an_interrupted_comparison_resumes():
    calls, stop_at = [], [4]

    def counted(problem, rng):
        calls.append(1)
        if len(calls) == stop_at[0]:
            raise KeyboardInterrupt
        problem(problem.sample(rng, 50))

    with pytest.raises(KeyboardInterrupt):
        nd.compare("ed6", [counted], 5, 50, jobs=1, keep_in="kept")
    assert len(os.listdir("kept")) == 3
    assert len(nd.compare("ed6", [counted], 5, 50, jobs=1, keep_in="kept", resume=True).runs) == 5
    assert len(calls) == 4 + 2
    nd.compare(nd.load_scenario("ed6", {"demand.mw": 1200}), [counted], 1, 50, jobs=1, keep_in="kept", resume=True)
    assert len(calls) == 7  # another scenario shares nothing


@pytest.mark.slow
def test_failed_runs_are_reported_beside_the_others(cli):
    Path("flaky.py").write_text(
        "import os\ndef raises(problem, rng):\n    raise RuntimeError('no luck')\n"
        "def dies(problem, rng):\n    os._exit(1)\n"
    )
    found = cli(
        "compare",
        "ed6",
        "--methods",
        "de,flaky:raises,flaky:dies",
        "--runs",
        1,
        "--evaluations",
        200,
        "--jobs",
        2,
        "--json",
    ).json
    assert [run["method"] for run in found["runs"]] == ["de"]
    assert ["no luck" in failure["error"] or "died" in failure["error"] for failure in found["failures"]] == [
        True,
        True,
    ]
    assert r"\begin{tabular}" in Path("reports/ed6/summary.tex").read_text()


def test_the_stored_command_leaves_out_the_options_of_a_method_that_did_not_run(cli):
    scenario = nd.load_scenario("ieee30-eed", {"method.name": "de", "method.cycles": 3})
    front = nd.pareto(scenario, points=2)
    assert "had no effect" in front.warnings[0]
    assert cli(*front.command.split()[1:], "--no-report").status == 0
