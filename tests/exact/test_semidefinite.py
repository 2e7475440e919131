"""The semidefinite relaxation: tighter than the cone, and never above the cost of a verified dispatch."""

import itertools

import clarabel
import networkx as nx
import numpy as np
import pytest
from outages import mesh

import netdispatch as nd
from netdispatch.methods.exact.bounds import default_proof
from netdispatch.methods.exact.bounds.congested_loops import loop_bound, short_loops
from netdispatch.methods.exact.bounds.lower_bound import cone_bound
from netdispatch.methods.exact.bounds.semidefinite import semidefinite_bound
from netdispatch.model.budget import Budget
from netdispatch.problem.rule_list import state
from netdispatch.solvers import conic
from netdispatch.solvers.cliques import chordal_cliques
from netdispatch.solvers.program import OBJECTIVE

CONGESTED_OPTIMUM = 15486.113


@pytest.mark.parametrize("seed", range(10))
def test_the_cliques_are_those_of_a_chordal_graph_that_has_every_edge(seed):
    edges = np.random.default_rng(seed).integers(30, size=(55, 2))  # with loops, repeats and lone nodes
    cliques, filled = chordal_cliques(30, edges), nx.empty_graph(30)
    for clique in cliques:
        filled.add_edges_from(itertools.combinations(clique, 2))
    assert nx.is_chordal(filled)
    assert all(first == second or filled.has_edge(first, second) for first, second in edges)
    assert sorted(cliques) == sorted(sorted(clique) for clique in nx.find_cliques(filled))


def least_eigenvalue_program(matrix):
    """The least ⟨matrix, X⟩ over semidefinite X with a trace of 1."""
    program, size = conic.ConeProgram(), len(matrix)
    upper = program.variable(-1.0, 1.0, shape=(size, size))
    entries = np.triu(upper) + np.triu(upper, 1).T
    program.add_semidefinite(entries[None], np.ones((1, size, size)))
    program.add(program.row(1.0, 1.0), np.diag(entries))
    program.add(OBJECTIVE, entries, matrix)
    return program


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_holds_wherever_the_solver_stops(seed, monkeypatch):
    matrix = np.random.default_rng(seed).normal(size=(5, 5))
    matrix += matrix.T
    least = np.linalg.eigvalsh(matrix)[0]
    for iterations in (1, 2, 3, 5, 80):
        monkeypatch.setitem(conic._WITH_MATRICES, "max_iter", iterations)
        bound = least_eigenvalue_program(matrix).solve(Budget()).bound
        assert bound <= least
    assert bound == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_ratio_under_a_cap_is_proved_wherever_the_solver_stops(seed, monkeypatch):
    """The cap keeps (x, y) in a disc, so the least y/x is the slope of a tangent from the origin."""
    centre = np.random.default_rng(seed).uniform([2, -3], [4, 3])
    program = conic.ConeProgram()
    point = program.variable([0.5, -9], 9)
    program.add_curvature(point, np.full(2, 2.0))
    program.add(OBJECTIVE, point, -2 * centre)
    program.constant = centre @ centre
    program.cap_objective(1.0)
    least = np.tan(np.arctan2(centre[1], centre[0]) - np.arcsin(1 / np.hypot(*centre)))
    for iterations in (1, 2, 3, 5, 80):
        monkeypatch.setitem(conic._ROUGHLY, "max_iter", iterations)
        bound = program.standard_form().least_ratio(np.array([0.0, 1.0]), point[0], Budget())
        assert bound <= least
    assert bound == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_on_random_meshes_it_lies_between_the_cone_and_a_verified_cost(seed):
    net = mesh(np.random.default_rng(seed))
    net.trafo["shift_degree"] = 3.0 * (seed % 2)
    net.line["max_i_ka"] *= 0.7
    scenario = nd.load_scenario(net)
    result = nd.solve(scenario, bound=False)
    assert result.feasible
    cone = cone_bound(state(scenario), Budget(), result.p_mw)
    alone = semidefinite_bound(state(scenario), Budget(), result.p_mw, np.inf, seconds=100.0)
    assert cone - 1e-4 * abs(cone) <= alone <= result.objective * (1 + 1e-7)


def test_it_closes_the_gap_of_the_congested_study_for_every_command():
    scenario = nd.load_scenario("ieee62-congested")
    best = nd.solve(scenario, "auto")
    assert cone_bound(state(scenario), Budget(), best.p_mw) < 0.97 * CONGESTED_OPTIMUM
    for result in (best, nd.check(scenario, best), nd.solve(scenario, "hsabc", cycles=5)):
        assert 0.998 * CONGESTED_OPTIMUM < result.lower_bound <= CONGESTED_OPTIMUM


@pytest.mark.slow
def test_a_horizon_in_parts_gets_it_when_a_gap_is_asked_for():
    scenario = nd.load_scenario("ieee62-congested", {"demand.mw": [2912] * 30})
    result = nd.solve(scenario, "auto", jobs=1, gap=0.002)
    assert result.feasible and 0 <= result.gap <= 0.002


@pytest.mark.parametrize("seed", range(5))
def test_the_short_loops_are_a_basis_of_all_loops(seed):
    links = np.random.default_rng(seed).integers(25, size=(45, 2))
    graph = nx.Graph(links[links[:, 0] != links[:, 1]].tolist())
    loops = short_loops(links)
    assert len(loops) == len(nx.cycle_basis(graph))
    directions = np.zeros((len(loops), 25, 25))
    for row, loop in zip(directions, loops):
        for near, far in itertools.pairwise([*loop, loop[0]]):
            assert graph.has_edge(near, far)
            row[near, far], row[far, near] = 1, -1
    assert np.linalg.matrix_rank(directions.reshape(len(loops), -1)) == len(loops)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("seed", range(8))
def test_loops_chosen_by_any_prices_give_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    net = mesh(rng)
    net.trafo["shift_degree"] = 3.0 * (seed % 2)
    net.line["max_i_ka"] *= 0.7
    scenario = nd.load_scenario(net)
    result = nd.solve(scenario, bound=False)
    cone = cone_bound(state(scenario), Budget(), result.p_mw)
    prices = rng.normal(size=(1, scenario.grid.nodes))
    bound = loop_bound(state(scenario), Budget(), result.p_mw, prices, np.inf, seconds=0.2)
    assert cone - 1e-4 * abs(cone) <= bound <= result.objective * (1 + 1e-7)


def test_without_time_for_the_whole_relaxation_the_congested_loops_close_most_of_the_gap(monkeypatch):
    monkeypatch.setattr(default_proof, "semidefinite_bound", lambda *_, **__: -np.inf)
    assert 0.99 * CONGESTED_OPTIMUM < nd.solve("ieee62-congested", "auto").lower_bound <= CONGESTED_OPTIMUM


def test_a_solver_that_breaks_down_leaves_a_true_bound(monkeypatch):
    class PanicException(BaseException):
        pass

    class Panicking:
        def __init__(self, *_):
            pass

        def set_termination_callback(self, _):
            pass

        def solve(self):
            raise PanicException

    monkeypatch.setattr(clarabel, "DefaultSolver", Panicking)
    result = nd.solve("ieee62-congested", "auto", gap=1e-3)
    assert result.feasible and result.lower_bound < CONGESTED_OPTIMUM
