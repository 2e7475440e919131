"""One contract for every method, then the papers' claims and the plug-in interface."""

from pathlib import Path

import numpy as np
import pytest
from systems import random_system, unit

import netdispatch as nd
from netdispatch.model.method_names import HEURISTICS
from netdispatch.verify.verifier import verify

OPTIMA = {"ed6": 15449.89953, "ded5": 42984.47, "ieee62-congested": 15486.11}
# Above the optimum. Blind sampling ends about 1e-4 above it on ed6, and 17% on ded5.
MOST_EXCESS = {"ed6": 5e-6, "ded5": 0.10, "ieee62-congested": 0.15}


def is_near_the_optimum(result, name):
    return result.objective <= OPTIMA[name] * (1 + MOST_EXCESS[name])


@pytest.mark.parametrize("name", ["ed6", "ded5", pytest.param("ieee62-congested", marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.quick_one_in(16)
def test_feasible_at_its_defaults(method, name):
    result = nd.solve(name, method)
    assert (result.status, result.method, result.stopped_by) == ("feasible", method, "method")
    assert result.lower_bound <= OPTIMA[name] <= result.objective + 1e-3
    assert is_near_the_optimum(result, name)
    trace = result.convergence["objective"]
    assert trace == sorted(trace, reverse=True)
    assert trace[-1] == pytest.approx(result.objective, rel=1e-8)  # so nothing polished it afterwards


@pytest.mark.slow
@pytest.mark.parametrize("step", ["stands still", "is blind"])
@pytest.mark.parametrize("name", ["ed6", "ded5"])
@pytest.mark.parametrize("method", HEURISTICS)
def test_an_optimiser_without_its_step_would_fail_that(monkeypatch, method, name, step):
    """After its first population, what it proposes is replaced by that population again, or by random points."""
    evaluate = nd.Problem.evaluate
    rng = np.random.default_rng(0)
    first = []

    def without_the_step(problem, x, **challenge):
        if not first:
            first.append(np.array(x))
        elif step == "is blind":
            x = problem.sample(rng, len(x))
        else:
            x = np.resize(first[0], x.shape)
        return evaluate(problem, x)

    monkeypatch.setattr(nd.Problem, "evaluate", without_the_step)
    assert not is_near_the_optimum(nd.solve(name, method), name)


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.quick_one_in(6)
def test_soon_feasible_on_a_congested_network(method):
    result = nd.solve("ieee62-congested", method, evaluations=1500)
    assert result.feasible and result.lower_bound <= OPTIMA["ieee62-congested"] <= result.objective
    assert result.convergence["objective"][-1] == pytest.approx(result.objective, rel=1e-8)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("method", HEURISTICS)
def test_stops_by_evaluations_or_time_and_repeats_by_seed(method):
    first, again, other = (nd.solve("ed13", method, seed, evaluations=777) for seed in (5, 5, 6))
    assert (first.evaluations, first.stopped_by) == (777, "evaluations")
    assert np.array_equal(first.p_mw, again.p_mw)
    assert not np.array_equal(first.p_mw, other.p_mw)
    assert nd.solve("ed13", method, evaluations=10**12, time_limit=0.05).stopped_by == "time"


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("method", [*HEURISTICS, "auto"])
def test_reserve_cap_and_wrapped_ramps_are_honoured(study, method):
    ramps = {"ramp_up_mw": 30, "ramp_down_mw": 30}
    units = [
        unit("Dirty", 10, 100, 2, emis_c1=3, zones="50-60", **ramps),
        unit("Clean", 10, 100, 8, emis_c1=1, valve_e=20, valve_f=0.1, **ramps),
        unit("Fixed", 20, 20, 5, emis_c1=0),
        unit("Peak", 0, 40, 12, emis_c1=1),
    ]
    scenario = study(units, [120, 160, 190], constraints={"cyclic_ramps": True, "reserve_mw": 60, "emission_cap": 800})
    result = nd.solve(scenario, method, **({} if method == "auto" else {"evaluations": 6000}))
    assert result.feasible
    assert result.lower_bound > nd.solve(study(units, [120, 160, 190])).objective + 50


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.quick_one_in(6)
def test_hours_on_a_network(method):
    scenario = nd.load_scenario("saadat26-zones", {"demand.mw": [900, 1200], "losses.model": "ac"})
    assert nd.solve(scenario, method, evaluations=2500).feasible


@pytest.mark.parametrize("seed", range(12))
def test_the_problem_and_the_verifier_agree(study, seed):
    rng = np.random.default_rng(seed)
    units, demand, tables = random_system(rng, 5, 4)
    scenario = study(units, demand, constraints={"cyclic_ramps": bool(seed % 2), "reserve_mw": 70}, **tables)
    problem = nd.Problem(scenario)
    points = problem.sample(rng, 30)
    points[0, 0], points[1] = np.nan, 1e9
    population = problem.evaluate(points)
    assert np.isnan(points[0, 0])
    verdicts = [verify(scenario, problem.dispatch(x)) for x in population.x]
    assert [verdict.feasible for verdict in verdicts] == (population.violation == 0).tolist()
    np.testing.assert_allclose(population.objective, [verdict.objective for verdict in verdicts])
    ranked = population.violation[np.argsort(population.fitness)]
    assert (np.diff(ranked) >= -1e-9).all()


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(
    ("name", "optimum", "within", "seed"),
    [
        *(("ieee62-eped", 14621.47, 0.003, seed) for seed in (1, 2, 3)),
        ("ieee62-congested", 15486.11, 0.005, 1),
        ("ieee62-paper-total", 15530.07, 0.0005, 1),
    ],
)
def test_the_main_job(name, optimum, within, seed):
    result = nd.solve(name, seed=seed)
    assert (result.status, result.method) == ("feasible", "hsabc")
    assert optimum - 0.01 < result.objective < optimum * (1 + within)


def test_the_max_max_rule(study):
    assert nd.load_scenario("ieee62-eped", {"objective.h": "max-max"}).h == pytest.approx(0.5386, abs=5e-5)
    scenario = nd.load_scenario("ieee62-eped", {"objective.h": "max-max"})
    assert "leaves out G12" in scenario.warnings[0]


def test_local_search_is_a_named_option():
    plain, searched = (nd.solve("ded5", "de", cycles=50, local_search=kicks) for kicks in (False, True))
    assert (plain.method, searched.method) == ("de", "de+local_search")
    assert searched.feasible
    assert searched.objective < 43_213 < plain.objective


class Steps:
    def __init__(self, count: int = 5):
        self.count = count

    def run(self, problem, rng):
        problem.evaluate(problem.sample(rng, self.count))


def test_a_class_plugs_in_and_its_options_are_checked():
    assert nd.solve("saadat5", Steps, count=40).evaluations == nd.solve("ed6", Steps(40)).evaluations == 40
    with pytest.raises(nd.InputError, match="Did you mean 'count'"):
        nd.solve("ed6", Steps, cuont=40)


def test_a_module_plugs_in_on_the_command_line(cli):
    Path("mine.py").write_text(
        "def search(problem, rng, tries=10):\n    print('noise')\n    problem(problem.sample(rng, tries))\n"
        "def broken(problem, rng):\n    1 / 0\n"
        "def idle(problem, rng):\n    pass\n"
    )
    assert (
        cli("solve", "ed6", "--method", "mine:search", "--set", "method.tries=33", "--json", "--no-report").json[
            "evaluations"
        ]
        == 33
    )
    for name, words in (
        ("mine:broken", "line 5"),
        ("mine:idle", "evaluated nothing"),
        ("mine:absent", "cannot be loaded"),
    ):
        run = cli("solve", "ed6", "--method", name, "--no-report")
        assert (run.status, words in run.err) == (2, True)
