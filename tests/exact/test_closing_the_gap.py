"""Bound tightening and branching on a network, as a user meets them."""

import numpy as np
import pytest
from pypower.api import ppoption, runopf

import netdispatch as nd
from netdispatch.methods.exact import auto
from netdispatch.methods.exact.bounds import narrowing
from netdispatch.methods.exact.bounds.branching import Tree
from netdispatch.methods.exact.bounds.on_network import close_gap_on_network
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.problem.rule_list import state
from netdispatch.running.judging import Judge
from netdispatch.running.one_run import FEASIBLE_ELASTIC_POINT
from netdispatch.solvers.conic import StandardForm


def three_buses():
    """Those of Lesieutre, Molzahn, Borden and DeMarco, so heavily loaded that the semidefinite bound is loose."""
    loads = [(132, 48), (132, 48), (114, 60)]
    lines = [(1, 3, 0.065, 0.62, 0.45, 9000), (3, 2, 0.025, 0.75, 0.7, 45), (1, 2, 0.042, 0.9, 0.3, 9000)]
    case = {
        "bus": [[at + 1, 2 + (at == 0), *load, 0, 0, 1, 1, 0, 240, 1, 1.1, 0.9] for at, load in enumerate(loads)],
        "gen": [[at + 1, 0, 0, 1000, -1000, 1, 100, 1, most_mw, 0] for at, most_mw in enumerate((2000, 2000, 0))],
        "branch": [[*line, 0, 0, 0, 0, 1, -360, 360] for line in lines],
        "gencost": [[2, 0, 0, 3, *cost, 0] for cost in ((0.11, 5), (0.085, 1.2), (0, 0))],
    }
    return {"baseMVA": 100} | {name: np.array(rows, float) for name, rows in case.items()}


def triangle():
    return nd.load_scenario({"network": {"source": three_buses()}})


@pytest.fixture(scope="module")
def optimum():
    case = three_buses()
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 11)))
    found = runopf(case | {"version": "2"}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert found["success"]
    return found["f"]


def dearer_incumbent(scenario, budget):
    """Verified, but optimal only for the losses."""
    other = nd.solve(nd.load_scenario(scenario, {"objective.minimize": "losses"}), bound=False)
    best = Incumbent(Judge(scenario), budget, is_gap_asked=True)
    assert best.offer(Dispatch(other.p_mw, other.vm_set_pu, other.q_mvar)).feasible
    best.prove(0.0)
    return best


def test_only_a_gap_that_is_asked_for_is_closed(optimum):
    unasked, asked = nd.solve(triangle()), nd.solve(triangle(), gap=1e-5)
    assert asked.objective == pytest.approx(optimum, abs=0.01)
    assert 0 < asked.gap <= 1e-5 < 1e-4 < unasked.gap


def test_under_a_cap_above_the_optimum_the_bound_stays_below_it_and_the_search_ends(optimum):
    scenario = triangle()
    best = dearer_incumbent(scenario, Budget())
    assert best.objective > 1.001 * optimum
    close_gap_on_network(state(scenario), best, 1e-4)
    assert 0.999 * optimum < best.bound <= optimum + 0.01


def test_an_interrupt_keeps_the_bound_so_far(optimum):
    scenario = triangle()
    budget = Budget(listener=lambda news: "round 1" in news.stage and budget.cancel())
    best = dearer_incumbent(scenario, budget)
    close_gap_on_network(state(scenario), best, 1e-4)
    assert best.stage.endswith("round 1")
    assert 0.999 * optimum < best.bound < 0.9999 * optimum


def test_splitting_closes_the_gap_where_narrowing_stalls(monkeypatch, optimum):
    grow, leaves = Tree.grow, []

    def counting_leaves(tree, may_split):
        leaves.append(len(tree.leaves))
        return grow(tree, may_split)

    monkeypatch.setattr(Tree, "grow", counting_leaves)
    monkeypatch.setattr(narrowing, "MARGIN_PU", 0.1)
    result = nd.solve(triangle(), gap=1e-5)
    assert max(leaves) > 1
    assert optimum * (1 - 1.1e-5) < result.lower_bound < optimum


@pytest.mark.slow
def test_the_bundled_studies_with_taps_and_with_outages_have_small_gaps():
    assert 0 < nd.solve(nd.load_scenario("ieee30-controls", {"objective.minimize": "losses"})).gap <= 0.005
    assert 0 < nd.solve("ieee62-secure").gap <= 0.003


def test_a_feasible_point_of_the_elastic_solve_gets_the_proof_that_was_asked_for(monkeypatch, optimum):
    def finding_nothing(statement, best, *_):
        best.prove(0.0)

    monkeypatch.setattr(auto, "_with_every_unit_on", finding_nothing)
    result = nd.solve(triangle(), gap=1e-4)
    assert result.feasible and FEASIBLE_ELASTIC_POINT in result.warnings
    assert 0.999 * optimum < result.lower_bound <= optimum


def test_a_probe_that_fails_does_not_end_the_proof(monkeypatch):
    monkeypatch.setattr(StandardForm, "rough_minimiser", lambda *_: None)
    assert nd.solve(triangle(), gap=1e-5).gap <= 1e-5
