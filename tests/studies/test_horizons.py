"""Horizons that are solved in parts."""

import numpy as np
import pytest
from days import least_cost, random_day

import netdispatch as nd
from netdispatch.horizon import solving as horizon


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("seed", range(4))
def test_a_rolling_bound_holds_for_the_whole_horizon(seed):
    day = random_day(seed, periods=12)
    result, best = nd.solve(day.scenario(window=5, keep=2)), least_cost(day)
    assert result.feasible and (result.window, result.keep) == (5, 2)
    assert best - 0.3 * abs(best) < result.lower_bound <= best + 1e-2 <= result.objective + 0.1


def test_rolling_keeps_limits_on_the_whole_horizon():
    day = random_day(2, periods=12)
    day.units["emis_c1"], day.units["energy_max_mwh"] = [1.0, 0.4, 0.0, 0.6], [np.nan, np.nan, np.nan, 30.0]
    scenario = nd.load_scenario(day.scenario(window=4), {"constraints.cyclic_ramps": True})
    cap = 0.97 * nd.solve(scenario).emission
    result = nd.solve(nd.load_scenario(scenario, {"constraints.emission_cap": cap}))
    assert result.feasible and result.emission < cap + 1e-3
    assert result.p_mw[:, 3].sum() * day.minutes / 60 < 30.001


def hours(count):
    units = {"p_min_mw": [100, 100], "p_max_mw": [600, 600], "cost_c1": [7, 8], "cost_c2": [0.004, 0.003]}
    return nd.load_scenario({"units": units | {"zones": ["300-350", ""]}, "demand": np.linspace(500, 1000, count)})


def test_workers_give_what_one_process_gives():
    alone, spread = (nd.solve(hours(4), jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(alone.p_mw, spread.p_mw)
    each = [nd.solve(nd.load_scenario(hours(1), {"demand.mw": float(mw)})).objective for mw in alone.demand_mw]
    assert spread.objective == pytest.approx(sum(each)) and spread.gap < 1e-5


@pytest.mark.parametrize("rolling", [False, True])
def test_an_interrupted_run_resumes(rolling, monkeypatch, tmp_path):
    scenario = nd.load_scenario(random_day(2, periods=12).scenario(window=4)) if rolling else hours(5)
    owner, name = (horizon.Roller, "solve_window") if rolling else (horizon, "_solve_part")
    whole, real, calls = nd.solve(scenario, jobs=1), getattr(owner, name), []

    def interrupted_once(*arguments):
        calls.append(arguments)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(owner, name, interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        nd.solve(scenario, jobs=1, keep_in=tmp_path / "parts")
    max((tmp_path / "parts").iterdir()).write_bytes(b"damaged")
    news = []
    resumed = nd.solve(scenario, jobs=1, keep_in=tmp_path / "parts", progress=news.append)
    assert len(calls) == 4 + 3  # the damaged part, and the two that were left
    np.testing.assert_allclose(resumed.p_mw, whole.p_mw)
    assert resumed.lower_bound == pytest.approx(whole.lower_bound)
    assert any("periods solved, about" in item.stage for item in news)


def test_parts_of_another_scenario_are_not_taken(tmp_path):
    nd.solve(hours(3), keep_in=tmp_path)
    other = nd.load_scenario(hours(3), {"demand.mw": [600, 700, 800]})
    assert nd.solve(other, keep_in=tmp_path).objective == pytest.approx(nd.solve(other).objective)


def test_a_time_limit_that_is_too_short_says_how_far_it_came():
    with pytest.raises(nd.InputError, match=r"of 7,000 periods solved.*Raise the limit"):
        nd.solve(hours(7000), jobs=1, time_limit=0.5)


@pytest.mark.parametrize("seconds", [0.3, 5])
def test_a_short_horizon_is_finished_whatever_the_time_limit(seconds):
    assert nd.solve(hours(4), time_limit=seconds).p_mw.shape == (4, 2)


def test_a_window_at_full_capacity_leaves_the_bound_sensible():
    units = {
        "name": ["Gas", "Wind", "Coal"],
        "p_min_mw": [20, 0, 10],
        "p_max_mw": [150, 120, 80],
        "cost_c1": [40, 0, 20],
    }
    store = {"charge_mw": 30, "discharge_mw": 30, "energy_mwh": 10, "initial_mwh": 0, "final_mwh": 8}
    store |= {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
    scenario = {"units": units, "demand": [100, 130, 200, 260], "storage": [store]}
    scenario |= {"series": {"p_max_mw": {"Wind": [120, 90, 10, 30]}}, "time": {"period_minutes": 15, "window": 2}}
    assert 0 <= nd.solve(scenario).gap < 0.2


def test_a_heuristic_shares_its_evaluations_among_the_parts():
    result = nd.solve(nd.load_scenario(hours(4), {"time.window": 1}), "de", evaluations=4000)
    assert result.feasible and result.evaluations == 4000 == result.convergence["evaluations"][-1]
