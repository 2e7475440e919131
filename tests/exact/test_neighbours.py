"""Starting from a neighbouring optimum, and the bound from an optimum's multipliers."""

from dataclasses import replace

import numpy as np
import pytest
from days import least_cost, random_day
from full_net import full_net
from systems import awkward_net, random_system

import netdispatch as nd
from netdispatch.methods.exact.bounds.at_multipliers import bound_at_multipliers
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.model.budget import Budget
from netdispatch.problem.rule_list import state
from netdispatch.running.method_choice import choose_method
from netdispatch.running.one_run import run_method
from netdispatch.solvers.ipopt import NonlinearProgram
from netdispatch.solvers.program import OBJECTIVE, Neighbour


def run(scenario, neighbour=None):
    return run_method(scenario, choose_method(scenario, "auto", {}, ["auto"]), 1, Budget(60), neighbour)


@pytest.fixture
def cold_starts(monkeypatch):
    calls = []
    solve = NonlinearProgram.solve
    monkeypatch.setattr(NonlinearProgram, "solve", lambda *arguments: calls.append(1) or solve(*arguments))
    return calls


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("change", [{"demand.mw": 2700}, {"objective.w": 0.6}, {"demand.mw": 2950, "objective.w": 0.3}])
@pytest.mark.parametrize("name", ["ieee62-congested", "ieee62-eped"])
def test_a_neighbour_leads_to_the_optimum_and_prices_of_ipopt(name, change, cold_starts):
    scenario = nd.load_scenario(name)
    neighbour = run(scenario).optimum
    changed = nd.load_scenario(scenario, change)
    cold = run(changed)
    cold_starts.clear()
    warm = run(changed, neighbour)
    assert warm.verdict.feasible and not cold_starts
    assert warm.verdict.objective == pytest.approx(cold.verdict.objective, rel=1e-8)
    np.testing.assert_allclose(warm.verdict.p_mw, cold.verdict.p_mw, atol=1e-3)
    np.testing.assert_allclose(warm.prices.node, cold.prices.node, rtol=1e-4)


@pytest.mark.parametrize(
    "spoil", [lambda values: values[1:], lambda values: values * np.nan, lambda values: values * 1e300]
)
def test_a_useless_neighbour_falls_back_on_a_cold_start_in_silence(spoil, capfd):
    scenario = nd.load_scenario({"units": {"p_min_mw": [0, 0], "p_max_mw": [90, 90], "cost_c2": [1, 3]}, "demand": 80})
    found = run(scenario, Neighbour(*map(spoil, run(scenario).optimum)))
    np.testing.assert_allclose(found.verdict.p_mw, [[60, 20]], atol=1e-5)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("curvature", "is_accepted"), [(1.0, True), (-1.0, False)])
def test_only_a_minimum_is_accepted(curvature, is_accepted):
    program = NonlinearProgram()
    x = program.variable(-1.0, 1.0, shape=(2,))
    program.add(program.row(0.0, 0.0), x, [1.0, -1.0])
    program.add_formula(lambda x, curvature: [curvature * x**2], [OBJECTIVE], {"x": x}, {"curvature": curvature})
    stationary = Neighbour(np.zeros(2), np.zeros(1), np.zeros(2))
    found = program.solve_near(stationary, program.variable_bounds(), program.row_bounds(), Budget())
    assert (found is not None) == is_accepted


def bounds_at_wrong_multipliers(statement, optimum, rng):
    for error in (1e-4, 1e-2, 1.0):
        duals = optimum.point.row_duals
        wrong = duals * (1 + error * rng.normal(size=duals.shape)) + error * rng.normal(size=duals.shape) * (duals != 0)
        x = optimum.point.x * (1 + error / 10 * rng.normal(size=optimum.point.x.shape))
        point = replace(optimum.point, row_duals=wrong, x=x)
        yield bound_at_multipliers(statement, replace(optimum, point=point, dispatch=optimum.model.dispatch(x)))


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("seed", range(9))
def test_no_multipliers_prove_more_than_a_model_written_out(seed):
    day = random_day(seed)
    statement = state(nd.load_scenario(day.scenario()))
    optimum = SmoothSolver(statement).solve(Budget())
    least = least_cost(day) + 1e-2  # that model has tangents for its squares, and so is a little low
    assert -np.inf < bound_at_multipliers(statement, optimum) <= least
    assert max(bounds_at_wrong_multipliers(statement, optimum, np.random.default_rng(seed))) <= least


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("seed", range(12))
def test_multipliers_close_the_gap_under_ramps_losses_and_a_cap(seed):
    rng = np.random.default_rng(seed)
    units, demand_mw, _ = random_system(rng, 4, 3, valves=False)
    units = [unit | {"cost_c2": abs(unit["cost_c2"]), "zones": "", "ramp_up_mw": 40} for unit in units]
    root = rng.uniform(-0.01, 0.01, (4, 4))
    losses = {"b": (root @ root.T).tolist(), "b0": rng.uniform(-0.01, 0.01, 4).tolist(), "b00": 0.3}
    scenario = nd.load_scenario({"units": units, "demand": demand_mw, "losses": losses})
    weighted = (nd.load_scenario(scenario, {"objective.w": w, "objective.h": 1}) for w in (1, 0))
    cheapest, cleanest = (nd.solve(one, bound=False) for one in weighted)
    cap = (cheapest.emission + cleanest.emission) / 2 + 1e-3
    capped = nd.load_scenario(scenario, {"constraints.emission_cap": cap})
    statement = state(capped)
    optimum = SmoothSolver(statement).solve(Budget())
    cost = nd.solve(capped, bound=False).objective
    assert cost * (1 - 1e-6) < bound_at_multipliers(statement, optimum) <= cost * (1 + 1e-9)
    assert max(bounds_at_wrong_multipliers(statement, optimum, rng)) <= cost


def congested_by_current():
    net = awkward_net()
    net.line["max_loading_percent"] = 100.0
    net.line.loc[5, "max_i_ka"] = 0.085
    return net


NETWORKS = {
    "by current": (congested_by_current, True),
    "congested": (lambda: "ieee62-congested", False),
    "by power": (lambda: nd.load_scenario("ieee62-eped", {"network.max_loading_percent": 85}), True),
    "every element": (full_net, False),
}


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("name", NETWORKS)
def test_no_multipliers_prove_more_than_a_verified_cost_on_a_network(name):
    source, is_exact = NETWORKS[name]
    scenario = nd.load_scenario(source())
    verdict = run(scenario).verdict
    statement = state(scenario)
    optimum = SmoothSolver(statement).solve(Budget())
    bound = bound_at_multipliers(statement, optimum)
    assert verdict.feasible and ("loading" in {one.kind for one in verdict.binding} or not name.startswith("by"))
    assert (verdict.objective * (1 - 1e-6) if is_exact else -np.inf) < bound <= verdict.objective * (1 + 1e-8)
    assert max(bounds_at_wrong_multipliers(statement, optimum, np.random.default_rng(0))) <= verdict.objective
