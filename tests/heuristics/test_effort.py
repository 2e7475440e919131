"""How long HSABC goes on when it is given no budget, and that a budget gives the paper's algorithm."""

import numpy as np
import pytest

import netdispatch as nd
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc
from netdispatch.methods.heuristics.population import FITNESS, SCORES, VIOLATION, Population
from netdispatch.methods.heuristics.stagnation import Stagnation
from netdispatch.model.method_names import HEURISTICS
from netdispatch.running.default_effort import most_cycles
from netdispatch.running.method_choice import choose_method


def stagnates_after(fitness, violation=lambda cycle: 0.0):
    rule = Stagnation(0.002)
    best = Population(np.zeros((1, 1)), np.zeros((1, SCORES)))
    for cycle in range(5000):
        best.scores[0, [FITNESS, VIOLATION]] = fitness(cycle), violation(cycle)
        if rule.is_reached(best):
            return cycle
    return None


@pytest.mark.parametrize("optimum", [1000.0, -1000.0])
def test_a_slow_search_goes_on_until_little_is_left(optimum):
    cycles = stagnates_after(lambda cycle: optimum + 1000 / (cycle + 1))
    assert 1 / cycles == pytest.approx(0.001, rel=0.01)


def test_a_young_search_ends_only_if_it_gains_nothing():
    assert stagnates_after(lambda cycle: 0.0) == 40
    assert stagnates_after(lambda cycle: 1000 - 1e-4 * cycle) == 100


def test_while_nothing_is_feasible_the_violation_counts():
    assert stagnates_after(lambda cycle: 1e9, violation=lambda cycle: 5.0) == 100
    assert stagnates_after(lambda cycle: 1e9, violation=lambda cycle: 1 / (cycle + 1)) is None


def test_a_small_problem_ends_early_and_says_so():
    result = nd.solve("ed3", "hsabc", seed=1)
    assert result.stopped_by == "method"
    assert result.cycles == result.cycle_ends["cycle"][-1] < 100
    assert f"{result.cycles}, until the search stagnated" in str(result)
    assert result.objective == pytest.approx(nd.solve("ed3", "lambda").objective, abs=1e-4)
    assert nd.solve("ed3", "hsabc", seed=1, **result.options).p_mw.tolist() == result.p_mw.tolist()


def test_a_search_that_runs_out_of_cycles_has_not_stagnated():
    result = nd.solve("ed13", "hsabc", cycles=50, stagnation=0.002)
    assert (result.stopped_by, result.cycles) == ("method", 50)
    assert "stagnated" not in str(result)


@pytest.mark.parametrize("budget", [{"cycles": 100}, {"stagnation": 0}, {"evaluations": 30_050}])
def test_a_budget_gives_the_papers_algorithm(budget):
    problem = nd.Problem(nd.load_scenario("ed13"))
    hsabc(problem, np.random.default_rng(1))
    result = nd.solve("ed13", "hsabc", seed=1, **budget)
    assert result.evaluations == 30_050
    assert result.p_mw.ravel().tolist() == problem.best.x[0].tolist()


def test_the_main_job_keeps_the_papers_settings():
    options = choose_method(nd.load_scenario("ieee62-eped"), None, {}, HEURISTICS).options
    assert [options[name] for name in ("colony_size", "cycles", "straight_share", "stagnation")] == [100, 100, 0, 0]


def test_a_comparison_spends_its_evaluations_whatever_stagnates():
    compared = nd.compare("ed3", "hsabc,hsabc[stagnation=0.5]", runs=1, evaluations=25_000, jobs=1)
    assert [run.evaluations for run in compared.runs] == [25_000, 25_000]
    assert any("stagnation had no effect" in warning for warning in compared.warnings)


def test_a_day_gets_no_more_cycles_than_the_papers():
    assert most_cycles(nd.load_scenario("ded5")) == 100 < most_cycles(nd.load_scenario("ed40"))


def test_a_horizon_in_parts_says_how_its_searches_ended():
    scenario = nd.load_scenario("ed3", {"demand.mw": [300, 340, 320], "time.window": 1})
    result = nd.solve(scenario, "hsabc")
    assert result.stopped_by == "method"
    assert 40 <= result.cycles < result.options["cycles"]


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["losses", "voltage_deviation"])
def test_the_default_effort_comes_within_one_percent(objective):
    scenario = nd.load_scenario("ieee30-controls", {"objective.minimize": objective})
    result = nd.solve(scenario, "hsabc")
    assert result.feasible
    assert result.objective < 1.01 * nd.solve(scenario, bound=False).objective
