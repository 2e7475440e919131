"""What a series or a zone does to a unit's least output, and so to its first state and its starts."""

import pytest

import netdispatch as nd


def study(demand_mw, least_mw=None, **coal):
    units = [
        {"name": "Coal", "p_min_mw": 20, "p_max_mw": 100, "cost_c0": 0, "cost_c1": 10, **coal},
        {"name": "Gas", "p_min_mw": 0, "p_max_mw": 200, "cost_c0": 0, "cost_c1": 50},
    ]
    series = {"p_min_mw": {"Coal": least_mw}} if least_mw else {}
    return {"units": {"file": units, "commit": True}, "demand": demand_mw, "series": series}


SLOW_START = {"ramp_up_mw": 5, "initial_h": -3}
CASES = {
    "a later 0 leaves the first start its cost": (
        study([100, 100], [20, 0], p_initial_mw=0, startup_cost=500),
        [100, 100],
        2_500,
    ),
    "a later 0 lets it start to its least": (study([100, 100], [20, 0], p_initial_mw=0, ramp_up_mw=5), [20, 25], 8_200),
    "an idling unit that cannot reach its least stops": (
        study([100, 100], [20, 20], p_min_mw=0, cost_c0=1, p_initial_mw=0, initial_h=3, ramp_up_mw=5),
        [0, 20],
        9_201,
    ),
    "a start passes a zone over the least": (study([100, 100], [20, 0], zones="10-30", **SLOW_START), [30, 35], 7_400),
    "a start passes a zone over the series": (
        study([100, 100], [50, 20], zones="40-60", **SLOW_START),
        [60, 65],
        5_000,
    ),
    "a zone over 0 MW lets it be off": (study([10, 100], p_min_mw=0, zones=[(-1, 20)]), [0, 100], 1_500),
    "0 MW in a zone was off": (
        study([100], p_min_mw=0, zones=[(-1, 20)], p_initial_mw=0, startup_cost=7),
        [100],
        1_007,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_optimum_is_found_and_proved(case):
    scenario, coal_mw, optimum = CASES[case]
    result = nd.solve(scenario)
    assert result.feasible and result.p_mw[:, 0] == pytest.approx(coal_mw, abs=1e-5)
    assert result.objective == pytest.approx(optimum) and result.lower_bound == pytest.approx(optimum, rel=1e-5)
