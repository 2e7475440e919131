"""Bounds come from finished runs of HiGHS, no cheaper answer is dropped, and the first state counts."""

import numpy as np
import pandas as pd
import pytest

import netdispatch as nd
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.model.budget import Budget
from netdispatch.solvers.highs import solve_linear
from netdispatch.solvers.program import OBJECTIVE, Program


class SpentAtCall(Budget):
    def __init__(self, call):
        super().__init__()
        self.calls_left = call

    @property
    def spent(self):
        self.calls_left -= 1
        return self.calls_left < 0


@pytest.mark.parametrize("call", [0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 10**6])
def test_wherever_highs_is_stopped_a_poor_start_does_not_raise_its_bound(call):
    rng, program = np.random.default_rng(0), Program()
    chosen = program.variable(0, 1, shape=(14,))
    costs, weights = rng.integers(10, 99, 14), rng.integers(10, 99, (4, 14))
    costs[0] = 1000
    program.add(OBJECTIVE, chosen, costs)
    program.add(program.row(weights.sum(axis=1, keepdims=True) // 2, np.inf), chosen, weights)
    every = (np.arange(2**14)[:, None] >> np.arange(14)) & 1
    optimum = (every @ costs)[(every @ weights.T >= weights.sum(axis=1) // 2).all(axis=1)].min()

    outcome = solve_linear(program, chosen, 0.0, SpentAtCall(call), start=(chosen[:1], np.ones(1)))
    assert outcome.bound <= optimum < 1000
    assert call < 10**6 or outcome.bound == pytest.approx(optimum)


def seven_units_with_zones():
    most_mw = np.array([320, 380, 110, 140, 340, 380, 170])
    edges_mw = np.floor(np.outer(most_mw, [45, 60, 72, 90]) / 100)
    units = {
        "p_min_mw": most_mw * 3 // 10,
        "p_max_mw": most_mw,
        "cost_c0": [190, 360, 220, 180, 340, 170, 220],
        "cost_c1": [19.6, 18.1, 20.3, 19.6, 19.0, 20.4, 18.9],
        "cost_c2": [0.0113, 0.0061, 0.0104, 0.0073, 0.0082, 0.016, 0.0085],
        "zones": ["{:g}-{:g} {:g}-{:g}".format(*edges) for edges in edges_mw],
        "startup_cost": [90, 90, 20, 190, 140, 190, 10],
    }
    return {"units": {"file": pd.DataFrame(units), "commit": True}, "demand": [950, 756, 670, 1266, 932, 637]}


def test_the_second_round_proves_the_true_optimum():
    result = nd.solve(seven_units_with_zones())
    assert result.objective == pytest.approx(113_666.28, abs=0.01)
    assert max(filter(None, result.convergence["lower_bound"])) <= result.objective


def test_a_cheaper_schedule_is_kept_though_the_gap_looks_closed(monkeypatch):
    """As soon as there is a schedule, the next proof is made to claim that it is the best."""
    prove = Incumbent.prove

    def flattering(best, bound):
        prove(best, bound)
        if best.objective < np.inf:
            monkeypatch.setattr(Incumbent, "gap", 0.0)

    monkeypatch.setattr(Incumbent, "prove", flattering)
    result = nd.solve(seven_units_with_zones())
    first_found = next(filter(None, result.convergence["objective"]))
    assert result.objective == pytest.approx(113_666.28, abs=0.01) and first_found > result.objective + 1


def coal_and_gas(demand_mw, **of_coal):
    coal = {"name": "Coal", "p_min_mw": 50, "p_max_mw": 100, "cost_c0": 100, "cost_c1": 10, **of_coal}
    gas = {"name": "Gas", "p_min_mw": 0, "p_max_mw": 100, "cost_c0": 0, "cost_c1": 50}
    return {"units": {"file": pd.DataFrame([coal, gas]), "commit": True}, "demand": demand_mw}


def test_a_unit_that_stops_in_the_first_period_owes_its_time_off():
    scenario = coal_and_gas([20, 90, 90], min_down_h=8, p_initial_mw=50)
    assert nd.solve(scenario).objective == pytest.approx(10_000)
    restarted = nd.check(scenario, [[0, 20], [90, 0], [90, 0]])
    assert [(found.kind, found.period, found.value) for found in restarted.violations] == [("min_down", 2, 1)]


def test_its_restart_is_hot():
    result = nd.solve(coal_and_gas([20, 90, 90], startup_cost="1:30 4:900", p_initial_mw=50))
    assert (result.startup_cost, result.objective) == (30, pytest.approx(3030))
    assert result.lower_bound == pytest.approx(3030)


def test_a_unit_that_gave_nothing_before_pays_for_its_start_and_owes_its_time_on():
    assert nd.solve(coal_and_gas([90], startup_cost="1:30 4:900", p_initial_mw=0)).startup_cost == 900
    assert not nd.solve(coal_and_gas([90, 20], min_up_h=2, p_initial_mw=0)).on[:, 0].any()
