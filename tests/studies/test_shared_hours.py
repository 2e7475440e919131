"""What the parts of a long horizon share: their starts, and what earlier windows kept."""

import numpy as np
import pytest
from systems import awkward_net

import netdispatch as nd
from netdispatch.components.contract.kept import Kept
from netdispatch.horizon import plan
from netdispatch.horizon.independent_part import solve_independent_part
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.running.method_choice import choose_method
from netdispatch.solvers import optimum_blocks
from netdispatch.solvers.ipopt import NonlinearProgram

UNITS = {"p_min_mw": [10, 10, 0], "p_max_mw": [300, 600, 400], "cost_c1": [6, 8, 9], "cost_c2": [0.004, 0.003, 0.01]}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(plan, "PLAIN_INDEPENDENT_SIZE", 6)
    monkeypatch.setattr(plan, "PARTS_A_LEADER", 3)


def hours(count, ramp_mw=None, **time):
    units = UNITS | ({"ramp_up_mw": [ramp_mw] * 3, "ramp_down_mw": [ramp_mw] * 3} if ramp_mw else {})
    return nd.load_scenario({"units": units, "demand": 700 + 200 * np.sin(np.arange(count) / 2), "time": time})


def test_only_the_first_part_starts_cold(small_parts, monkeypatch):
    calls = []
    solve = NonlinearProgram.solve
    monkeypatch.setattr(NonlinearProgram, "solve", lambda *arguments: calls.append(1) or solve(*arguments))
    result = nd.solve(hours(14), jobs=1)
    assert len(calls) == 1 and result.gap < 1e-7
    np.testing.assert_allclose(result.p_mw, nd.solve(hours(14), "lambda").p_mw, atol=1e-3)


@pytest.mark.parametrize("lost", [2, 4, 5])
@pytest.mark.parametrize("rolling", [False, True])
def test_a_resumed_run_starts_each_part_as_the_first_run_did(rolling, lost, small_parts, tmp_path):
    scenario = hours(14, 45, window=4, keep=2) if rolling else hours(14)
    whole = nd.solve(scenario, jobs=1, keep_in=tmp_path)
    (path,) = tmp_path.glob(f"*-{lost}.npz")
    path.unlink()
    resumed = nd.solve(scenario, jobs=1, keep_in=tmp_path)
    assert "were reused" in resumed.assumptions[-1]
    np.testing.assert_array_equal(resumed.p_mw, whole.p_mw)
    assert resumed.lower_bound == whole.lower_bound


@pytest.mark.slow
def test_workers_start_each_part_as_one_process_does(small_parts):
    scenario = nd.load_scenario(awkward_net(), {"demand.mw": np.linspace(60, 90, 8)})
    alone, spread = (nd.solve(scenario, jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(alone.p_mw, spread.p_mw)
    np.testing.assert_array_equal(alone.bus_price, spread.bus_price)
    assert alone.feasible and alone.lower_bound == spread.lower_bound


@pytest.mark.parametrize("ramp_mw", [None, 45])
def test_moves_by_blocks_are_those_of_the_whole(ramp_mw, monkeypatch):
    found = []
    for size in (1, 10**6):
        monkeypatch.setattr(optimum_blocks, "USUAL_SIZE", size)
        found.append([one.moves_mw for one in nd.solve(hours(12, ramp_mw)).binding])
    assert sum(map(bool, found[0])) > 5
    assert found[0] == [pytest.approx(moves_mw, abs=1e-5) for moves_mw in found[1]]


def test_each_window_is_summed_once_even_after_going_back():
    summed = []

    def total(kept):
        return kept.total("outputs", lambda one: summed.append(one) or one.dispatch.p_mw.sum())

    windows = [None]
    for mw in range(1, 2001):
        windows.append(Kept(Dispatch(np.array([[mw]])), {}, windows[-1]))
    assert [total(windows[count]) for count in (1999, 2000, 3)] == [1999000, 2001000, 6]
    assert total(Kept(Dispatch(np.array([[0.5]])), {}, windows[3])) == 6.5
    assert len(summed) == 2001


def test_infeasible_hours_leave_the_others_their_optimum_and_prices():
    demand_mw = np.linspace(300, 400, 1000)
    spoilt_mw = demand_mw.copy()
    impossible = [0, 600, 601]
    spoilt_mw[impossible] = 5000
    whole, spoilt = (nd.solve(nd.load_scenario("ed3", {"demand.mw": mw}), jobs=1) for mw in (demand_mw, spoilt_mw))
    assert spoilt.status == "infeasible"
    assert sorted({found.period - 1 for found in spoilt.violations}) == impossible
    others = np.delete(np.arange(1000), impossible)
    np.testing.assert_allclose(spoilt.p_mw[others], whole.p_mw[others], atol=1e-3)
    np.testing.assert_allclose(spoilt.marginal_price[others], whole.marginal_price[others], rtol=1e-5)
    assert "Hour 601" in " ".join(spoilt.diagnosis)
    assert "There is no marginal price in hour 1, 601, 602: there is no optimum." in spoilt.warnings


def test_a_plain_part_that_was_cut_short_is_solved_again():
    part = nd.load_scenario("ed3", {"demand.mw": [300, 340]})
    method = choose_method(part, "auto", {}, ["auto"])
    run = solve_independent_part(part, method, 1, Budget(0.0), None, is_plain=True)
    assert run.verdict.objective == pytest.approx(nd.solve(part, "lambda").objective)
