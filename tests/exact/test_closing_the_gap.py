"""Bound tightening and branching on a network, as a user meets them."""

import numpy as np
import pytest

import netdispatch as nd
from netdispatch.methods.exact.bounds.branching import Tree
from netdispatch.methods.exact.bounds.on_network import close_gap_on_network
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.problem.rule_list import state
from netdispatch.running.judging import Judge


def triangle():
    """The three buses of Lesieutre, Molzahn, Borden and DeMarco, on which the semidefinite bound is loose."""
    loads = [(110, 40), (110, 40), (95, 50)]
    lines = [(1, 3, 0.065, 0.62, 0.45, 9000), (3, 2, 0.025, 0.75, 0.7, 50), (1, 2, 0.042, 0.9, 0.3, 9000)]
    case = {
        "bus": [[at + 1, 2 + (at == 0), *load, 0, 0, 1, 1, 0, 240, 1, 1.1, 0.9] for at, load in enumerate(loads)],
        "gen": [[at + 1, 0, 0, 1000, -1000, 1, 100, 1, most_mw, 0] for at, most_mw in enumerate((2000, 2000, 0))],
        "branch": [[*line, 0, 0, 0, 0, 1, -360, 360] for line in lines],
        "gencost": [[2, 0, 0, 3, *cost, 0] for cost in ((0.11, 5), (0.085, 1.2), (0, 0))],
    }
    return nd.load_scenario(
        {"network": {"source": {"baseMVA": 100} | {k: np.array(v, float) for k, v in case.items()}}}
    )


def dearer_incumbent(scenario, budget):
    """Verified, but optimal only for the losses."""
    other = nd.solve(nd.load_scenario(scenario, {"objective.minimize": "losses"}), bound=False)
    best = Incumbent(Judge(scenario), budget, is_gap_asked=True)
    assert best.offer(Dispatch(other.p_mw, other.vm_set_pu, other.q_mvar)).feasible
    best.prove(0.0)
    return best


def test_only_a_gap_that_is_asked_for_is_closed():
    unasked, asked = nd.solve(triangle()), nd.solve(triangle(), gap=1e-4)
    assert asked.objective == pytest.approx(5812.64, abs=0.01)
    assert 0 < asked.gap <= 1e-4 < 1e-3 < unasked.gap


def test_under_a_cap_above_the_optimum_the_bound_stays_below_it_and_the_search_ends():
    scenario = triangle()
    best = dearer_incumbent(scenario, Budget())
    assert best.objective > 5900
    close_gap_on_network(state(scenario), best, 1e-4)
    assert 5780 < best.bound <= 5812.65


def test_an_interrupt_keeps_the_bound_so_far():
    scenario = triangle()
    budget = Budget(listener=lambda news: "round 1" in news.stage and budget.cancel())
    best = dearer_incumbent(scenario, budget)
    close_gap_on_network(state(scenario), best, 1e-4)
    assert best.stage.endswith("round 1")
    assert 5780 < best.bound < 5800


def test_splitting_alone_closes_the_gap(monkeypatch):
    """Each range is narrowed only once, to make it finite."""
    grow, leaves = Tree.grow, []

    def without_narrowing_again(tree, may_split):
        narrowing = tree._narrowing
        if not leaves:
            narrowed = narrowing.narrowed
            narrowing.narrowed = lambda region, chosen: narrowed(
                region, [port for port in chosen if not np.isfinite(region.ranges[..., port]).all()]
            )
        leaves.append(len(tree.leaves))
        return grow(tree, may_split)

    monkeypatch.setattr(Tree, "grow", without_narrowing_again)
    result = nd.solve(triangle(), gap=1e-5)
    assert max(leaves) > 1
    assert 0 < result.gap <= 1e-5


@pytest.mark.slow
def test_the_bundled_studies_with_taps_and_with_outages_have_small_gaps():
    assert 0 < nd.solve(nd.load_scenario("ieee30-controls", {"objective.minimize": "losses"})).gap <= 0.005
    assert 0 < nd.solve("ieee62-secure").gap <= 0.003
