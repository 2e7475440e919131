"""A rolling window commits to nothing that the known future forbids, and goes back when it meets a dead end."""

import numpy as np
import pandas as pd
import pytest

import netdispatch as nd
from netdispatch.horizon.parts import Part
from netdispatch.model.dispatch import Dispatch


def study(demand_mw, coal, gas_mw=200, commit=True, window=2, **tables):
    units = [
        {"name": "Coal", "p_min_mw": 50, "p_max_mw": 200, "cost_c0": 0, "cost_c1": 10, **coal},
        {"name": "Gas", "p_min_mw": 0, "p_max_mw": gas_mw, "cost_c0": 0, "cost_c1": 50},
    ]
    scenario = {"units": {"file": pd.DataFrame(units), "commit": commit}, "demand": demand_mw, **tables}
    return nd.load_scenario(scenario | {"time": {"window": window, "keep": 1}})


def went_back(result):
    return any("dead end" in note for note in result.assumptions)


def available(*p_max_mw):
    return {"p_max_mw": {"Coal": p_max_mw}}


SLOW = {"ramp_up_mw": 30, "ramp_down_mw": 30}
FORESEEN = {
    "a start before maintenance": (
        ([100] * 6, {"min_up_h": 5, "initial_h": -9}),
        {"series": available(200, 200, 200, 200, 0, 200)},
        26_000,
    ),
    "a start before a low demand": (([100, 100, 100, 30], {"min_up_h": 4, "initial_h": -9}), {}, 16_500),
    "a stop before a peak": (([60, 60, 60, 250], {"cost_c1": 90, "min_down_h": 4, "initial_h": 9}), {}, 29_500),
    "a way down to maintenance": (([200] * 5, SLOW), {"series": available(200, 200, 200, 200, 0)}, 34_800),
    "a way down to a lower limit": (
        ([200] * 5, SLOW),
        {"series": available(200, 200, 200, 200, 50), "commit": False},
        28_000,
    ),
    "a way back to the first hour": (
        ([60, 200, 200, 200, 200, 200], SLOW),
        {"constraints": {"cyclic_ramps": True}, "commit": False},
        27_800,
    ),
}


@pytest.mark.parametrize("kind", FORESEEN)
def test_what_is_known_is_foreseen(kind):
    arguments, more, optimum = FORESEEN[kind]
    result = nd.solve(study(*arguments, **more))
    assert result.feasible and not went_back(result)
    assert result.lower_bound <= result.objective == pytest.approx(optimum)


def test_a_heuristic_foresees_it_too():
    arguments, more, _ = FORESEEN["a way down to a lower limit"]
    result = nd.solve(study(*arguments, **more), "de", evaluations=2000)
    assert result.feasible and not went_back(result)


def steep_fall(last_mw=50):
    """Coal has to be coming down long before any window sees why."""
    return study([200] * 7 + [last_mw], SLOW, commit=False)


def test_after_a_dead_end_it_goes_back():
    result = nd.solve(steep_fall())
    assert result.feasible and went_back(result)
    assert result.p_mw[:, 0] == pytest.approx([200, 200, 200, 170, 140, 110, 80, 50])


def test_a_window_that_can_only_run_into_maintenance_is_a_dead_end_and_refutes_no_bound():
    """Coal is dear, so the first hour stops it. The second then needs it, too late for its least time."""
    coal = {"cost_c1": 90, "min_up_h": 4, "initial_h": 9}
    scenario = study([100, 250, 100, 100], coal, window=1, series=available(200, 200, 200, 0))
    result = nd.solve(scenario)
    assert result.feasible and went_back(result) and not result.warnings
    assert result.lower_bound <= result.objective == pytest.approx(31_500)


def test_energy_is_kept_for_a_peak_that_needs_it():
    units = [
        {"name": "Lake", "p_min_mw": 0, "p_max_mw": 100, "cost_c1": 1, "energy_max_mwh": 110},
        {"name": "Pond", "p_min_mw": 0, "p_max_mw": 100, "cost_c1": 1, "energy_max_mwh": 10},
        {"name": "Gas", "p_min_mw": 0, "p_max_mw": 100, "cost_c1": 50},
    ]
    result = nd.solve({"units": units, "demand": [90, 90, 90, 160, 150], "time": {"window": 1}})
    assert result.feasible and not went_back(result) and result.objective == pytest.approx(120 + 460 * 50)


def test_it_goes_back_for_energy_that_it_has_spent():
    """The way up to the peak takes 50 MWh more than the peak itself."""
    coal = {"p_min_mw": 0, "energy_max_mwh": 201, "ramp_up_mw": 100}
    result = nd.solve(study([100, 100, 100, 100, 250], coal, 100, commit=False))
    assert result.feasible and went_back(result) and result.p_mw[-1, 0] >= 150 - 1e-6


def test_an_hour_that_nothing_can_serve_is_proved_so_without_going_back():
    result = nd.solve(steep_fall(last_mw=500))
    assert result.status == "infeasible" and not went_back(result)


def test_going_back_to_the_start_proves_what_no_window_can():
    assert nd.solve(study([200, 200, 200, 50], SLOW | {"p_initial_mw": 200}, commit=False)).status == "infeasible"


def test_a_run_that_went_back_resumes(tmp_path):
    first, again = (nd.solve(steep_fall(), keep_in=tmp_path) for _ in range(2))
    np.testing.assert_array_equal(first.p_mw, again.p_mw)
    assert "reused for 8 of 8 periods" in again.assumptions[-1] and "reused" not in first.assumptions[-1]


def test_a_kept_part_that_followed_another_is_not_joined_on(tmp_path):
    scenario = study([100, 120, 140, 160, 180], SLOW, commit=False)
    nd.solve(scenario, keep_in=tmp_path)
    second = sorted(tmp_path.iterdir())[1]
    part = Part.load(second)
    part.dispatch.p_mw[:] += [-40, 40]  # as if that part had been solved again, to another answer
    part.save(second)
    assert "reused for 2 of 5 periods" in nd.solve(scenario, keep_in=tmp_path).assumptions[-1]


def test_any_damage_to_a_part_is_seen(tmp_path):
    path = tmp_path / "part.npz"
    Part(Dispatch(np.ones((1, 2))), {}, {"bound": 1.0}).save(path)
    content = path.read_bytes()
    assert Part.load(path).facts == {"bound": 1.0}
    for at, byte in enumerate(content):
        path.write_bytes(content[:at] + bytes([byte ^ 1 << at % 8]) + content[at + 1 :])
        assert Part.load(path) is None


def test_a_part_under_the_name_of_another_is_solved_again(tmp_path):
    scenario = study([100, 120, 140, 160], SLOW, commit=False)
    whole = nd.solve(scenario, keep_in=tmp_path)
    first, second, _ = sorted(tmp_path.iterdir())
    second.write_bytes(first.read_bytes())
    assert Part.load(second) is None
    np.testing.assert_array_equal(nd.solve(scenario, keep_in=tmp_path).p_mw, whole.p_mw)


def test_the_parts_of_a_users_own_method_are_reused_only_on_request(tmp_path):
    def sample(problem, rng):
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (20, len(problem.lower))))

    scenario = study([100, 110, 120], SLOW, commit=False)
    for resume, is_reused in ((False, False), (False, False), (True, True)):
        result = nd.solve(scenario, sample, keep_in=tmp_path, resume=resume)
        assert any("reused" in note for note in result.assumptions) == is_reused
