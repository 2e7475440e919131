"""The start and the repair that bring a heuristic's candidates inside a congested network's limits."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from scipy.optimize import LinearConstraint, minimize

import netdispatch as nd
from netdispatch.methods.heuristics.on_network.guidance import Guidance
from netdispatch.methods.heuristics.on_network.projection import Projection, Rows, Variables
from netdispatch.methods.heuristics.on_network.pushes import shortest_pushes
from netdispatch.model.budget import Budget
from netdispatch.network.load_flow.batch import BatchNewton
from netdispatch.network.load_flow.limits import DIVERGED_MW


@pytest.fixture(scope="module")
def congested():
    """The 118-bus case with each line rated a little above what it carries, so the net's own dispatch is feasible."""
    net = pandapower.networks.case118()
    pp.runpp(net, enforce_q_lims=True)
    net.line["max_i_ka"] = 1.1 * net.res_line.i_ka + 0.05
    net.line["max_loading_percent"] = 100.0
    return net


@pytest.mark.slow
@pytest.mark.quick_one_in(2)
def test_only_with_them_is_a_congested_network_solved(congested, monkeypatch):
    scenario = nd.load_scenario(congested)
    optimum, found = nd.solve(scenario, bound=False), nd.solve(scenario, "hsabc")
    assert found.feasible
    assert optimum.objective - 0.01 < found.objective < 1.02 * optimum.objective

    monkeypatch.setattr(Guidance, "find_start", lambda *_: None)
    problem = nd.Problem(scenario)
    assert (problem.evaluate(problem.sample(np.random.default_rng(1), 300)).violation > 0).all()


def test_neither_looks_at_cost(congested):
    reversed_costs = copy.deepcopy(congested)
    columns = ["cp1_eur_per_mw", "cp2_eur_per_mw2"]
    reversed_costs.poly_cost[columns] = 3 * congested.poly_cost[columns].to_numpy()[::-1]
    problems = [nd.Problem(nd.load_scenario(net)) for net in (congested, reversed_costs)]
    points = problems[0].sample(np.random.default_rng(1), 150)  # the starters, and then some that are only repaired
    one, other = (problem.evaluate(points) for problem in problems)
    np.testing.assert_array_equal(one.x, other.x)
    assert (one.violation[:100] == 0).mean() > 0.9
    assert not np.allclose(one.objective, other.objective)


@pytest.mark.parametrize("seed", range(10))
def test_a_step_keeps_the_balance_and_ends_inside_linear_limits(seed):
    rng, size, count = np.random.default_rng(seed), 12, 6
    slopes, base, bounds = rng.normal(size=(count, size)), np.full(size, 50.0), np.tile([[0.0], [100.0]], size)
    rows = Rows(slopes, np.full(count, -np.inf), np.zeros(count), np.ones(count, dtype=bool))
    projection = Projection(rows, np.ones((1, size)), Variables(bounds, np.ones(size, dtype=bool)), base)
    projection.values = np.full(count, -10.0)

    def excess(z):
        return (projection.values + (z - base) @ slopes.T).max(axis=1)

    drawn = rng.uniform(30, 70, (50, size))
    moved = projection.first_step(drawn)
    assert (excess(drawn) > 0).mean() > 0.5
    assert (excess(moved) <= 0).all()
    np.testing.assert_allclose(moved.sum(axis=1), base.sum(), atol=0.01)
    np.testing.assert_allclose(projection.first_step(base[None]), base[None])


@pytest.mark.parametrize("seed", range(10))
def test_the_pushes_make_the_shortest_step_that_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(30, 10))  # more rows than can bind at once, and one of them twice
    slopes[1] = slopes[0]
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
    ends = rng.uniform(0.5, 2, (2, 30)) * [[-1], [1]]
    ends[0, ::2] = -np.inf
    points = rng.normal(size=(5, 10)) * [[0], [1], [3], [3], [10]]
    pushes = shortest_pushes(*(values.astype(np.float32) for values in (slopes @ slopes.T, points @ slopes.T, ends)))
    for point, push in zip(points, pushes):
        nearest = minimize(
            lambda z, point=point: ((z - point) @ (z - point) / 2, z - point),
            np.zeros(10),
            jac=True,
            constraints=[LinearConstraint(slopes, *ends)],
            method="SLSQP",
            tol=1e-9,
        )
        np.testing.assert_allclose(point - push @ slopes, nearest.x, atol=3e-3 * np.linalg.norm(point))


def test_rows_that_contradict_each_other_meet_halfway():
    effects = np.ones((2, 2), dtype=np.float32)
    ends = np.array([[-np.inf, 3], [1, np.inf]], dtype=np.float32)
    values = np.array([[9, 9], [np.nan, np.nan]], dtype=np.float32)
    pushes = shortest_pushes(effects, values, ends)
    np.testing.assert_allclose(values[0] - pushes[0] @ effects, 2, atol=0.01)
    assert not pushes[1].any()


def test_the_start_sheds_load_if_it_must_and_then_little(congested):
    net = copy.deepcopy(congested)
    spur = net.line.index[(net.line.to_bus == 116) | (net.line.from_bus == 116)]  # the only line to a load of 20 MW
    net.line.loc[spur, "max_i_ka"] = 0.04
    scenario = nd.load_scenario(net, {"demand.shedding_cost": 1000})
    optimum, found = nd.solve(scenario, bound=False), nd.solve(scenario, "hsabc", cycles=3)
    assert found.feasible
    assert 5 < optimum.shed_mw[0] <= found.shed_mw[0] + 0.01 < 2 * optimum.shed_mw[0]


def test_no_slow_load_flow_is_begun_once_the_time_is_spent(monkeypatch):
    net = pandapower.networks.case9()
    net.load[["p_mw", "q_mvar"]] *= [2.0, 20.0]
    problem, retried = nd.Problem(nd.load_scenario(net), budget=Budget(0.0)), []
    monkeypatch.setattr(BatchNewton, "_retry", lambda *arguments: retried.append(arguments))
    assert (problem.evaluate(problem.sample(np.random.default_rng(1), 50)).violation >= DIVERGED_MW).all()
    assert len(retried) <= 1  # the best candidate's


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("keys", [{"constraints.emission_cap": 5950}, {"constraints.own.Cap": "emission() <= 5950"}])
def test_a_search_on_a_network_finds_its_way_under_a_tight_cap(keys):
    scenario = nd.load_scenario("ieee62-eped", keys | {"objective.w": 1})
    result = nd.solve(scenario, "hsabc")
    assert result.feasible and result.objective < 1.02 * nd.solve(scenario, "auto").objective
