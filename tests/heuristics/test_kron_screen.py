"""Kron's formula in the inner loop: it spares load flows, and every score that it lets through is true."""

from functools import cache
from importlib import import_module

import numpy as np
import pytest
from systems import add_gen, chain

import netdispatch as nd
from netdispatch.methods.heuristics.algorithms.de import de
from netdispatch.verify.verifier import verify

BATTERY = {"name": "B", "bus": 4, "charge_mw": 20, "discharge_mw": 20, "energy_mwh": 40, "initial_mwh": 20}
BATTERY |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
STUDIES = {
    "set-points": ("ieee62-eped", {}),
    "congestion": ("ieee62-congested", {}),
    "taps and least losses": ("ieee30-controls", {"objective.minimize": "losses"}),
    "hours, a store and shedding": (
        "saadat5",
        {"demand.mw": [100, 190, 140], "storage": [BATTERY], "demand.shedding_cost": 50},
    ),
    "outages": ("saadat5", {"security.outages": "branches", "security.voltage_margin_pu": 0.1, "demand.mw": 100}),
}


@cache
def loaded(source, model):
    return nd.load_scenario(source, {"losses.model": model})


def after_a_short_search(name, **overrides):
    """A problem, an evaluated population near its best, and candidates that differ from those in a few variables."""
    source, own = STUDIES[name]
    problem, rng = nd.Problem(nd.load_scenario(source, own | overrides)), np.random.default_rng(1)
    de(problem, rng, cycles=30)
    width = problem.upper - problem.lower

    def near(x):
        return x + 0.05 * width * rng.standard_normal((120, len(width))) * (rng.random((120, len(width))) < 0.3)

    sources = problem.evaluate(near(problem.best.x))
    problem.evaluate(near(sources.x), to_beat=sources)  # the formula is derived when it is first needed
    return problem, sources, near(sources.x)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("name", STUDIES)
def test_what_is_spared_would_have_lost_and_what_is_kept_is_true(name):
    problem, sources, points = after_a_short_search(name)
    before = problem.load_flows
    screened = problem.evaluate(points, to_beat=sources)
    with_screen = problem.load_flows - before
    spared = np.isinf(screened.fitness)
    assert spared.sum() >= 15 and np.isnan(screened.objective[spared]).all()

    before = problem.load_flows
    unscreened = problem.evaluate(points)
    assert with_screen < problem.load_flows - before
    gains = np.where(sources.violation == 0, np.maximum(sources.fitness - unscreened.fitness, 0.0), 0.0)
    assert gains[spared].sum() < 0.1 * gains.sum()
    for row in np.flatnonzero(screened.violation == 0)[:2]:
        verdict = verify(problem.scenario, problem.dispatch(screened.x[row]))
        assert verdict.keeps_intact_limits and verdict.objective == pytest.approx(screened.fitness[row], rel=1e-5)


@pytest.mark.parametrize("name", ["set-points", "taps and least losses", "hours, a store and shedding"])
def test_the_formula_follows_the_load_flow_in_every_decision(name):
    problem, _, _ = after_a_short_search(name)
    network, rng = problem._network, np.random.default_rng(2)
    estimate, base = network.screen._estimate, problem.best.x[0]
    estimate.derive(base)
    sources, points = base + 0.02 * (problem.upper - problem.lower) * rng.uniform(-1, 1, (2, 30, len(base)))

    def slack_mw(x):
        return np.column_stack([state.slack_mw for _, state in network._probe(x)])

    def loss_change_mw(slack_change_mw):
        change = (points - sources)[:, network.columns.p_mw]
        return slack_change_mw + np.delete(change, problem.scenario.grid.generators.slack, axis=2).sum(axis=2)

    true_mw = slack_mw(points) - slack_mw(sources)
    error_mw = estimate.slack_change_mw(points, sources)[0] - true_mw
    assert np.abs(error_mw).mean() < 0.03 * np.abs(loss_change_mw(true_mw)).mean()


def test_every_way_to_say_what_is_to_be_beaten():
    problem, sources, points = after_a_short_search("set-points")

    def spared(**challenge):
        return np.isinf(problem.evaluate(points, **challenge).fitness)

    turned = np.arange(len(points))[::-1]
    assert spared(to_beat=sources[turned], rows=turned).tolist() == spared(to_beat=sources).tolist()
    assert not spared(to_beat=sources, allowance=1e6).any()
    assert not spared(to_beat=np.inf).any() and not spared().any()
    assert not spared(to_beat=sources)[sources.violation > 0].any()  # anything might beat a source that is infeasible
    assert spared(to_beat=0.0).all()
    assert spared(to_beat=np.where(turned % 2, 0.0, 1e9)).tolist() == (turned % 2 == 1).tolist()
    halfway = np.median(problem.evaluate(points).objective) - problem.best.fitness[0]
    assert 0.2 < spared(to_beat=problem.best, allowance=halfway).mean() < 0.8


@pytest.mark.parametrize(("source", "model"), [("saadat5", "kron"), ("saadat5", "ac"), ("ed3", "none")])
def test_evaluate_and_adopt_take_and_refuse_the_same_arguments(source, model):
    problem = nd.Problem(loaded(source, model))
    points = problem.sample(np.random.default_rng(1), 4)
    members = problem.evaluate(points)
    for to_beat in (members[:3], "best"):
        with pytest.raises(nd.InputError, match="to_beat"):
            problem.evaluate(points, to_beat)
    for rows in ([0, 1, 2], [0, 1, 2, -1], np.arange(1, 5), [True] * 4, [0.0] * 4, [[0], [1, 2]]):
        with pytest.raises(nd.InputError, match="rows"):
            problem.evaluate(points, members, rows)
        with pytest.raises(nd.InputError, match="rows"):
            members.adopt(members, rows)
    for allowance in ([1.0, 2.0], "much", [[1.0], [1.0, 2.0]]):
        with pytest.raises(nd.InputError, match="allowance"):
            problem.evaluate(points, members, allowance=allowance)
        with pytest.raises(nd.InputError, match="allowance"):
            members.adopt(members, allowance=allowance)
    for rows, allowance in ((range(4), 1e9), ((3, 2, 1, 0), [1e9] * 4)):
        assert members.adopt(problem.evaluate(points, members, rows, allowance), rows, allowance).all()


def test_where_losses_pay_no_clear_winner_is_spared():
    net = chain(0, 60, 60, ohm=12, controllable=True)
    add_gen(net, 2, -19)
    net.poly_cost.loc[net.poly_cost.et == "ext_grid", "cp1_eur_per_mw"] = -20.0
    problem, rng = nd.Problem(nd.load_scenario(net)), np.random.default_rng(1)
    sources = problem.evaluate(problem.sample(rng, 300))
    points = problem.sample(rng, 300)
    is_spared = np.isinf(problem.evaluate(points, to_beat=sources).fitness)
    gain = np.where(sources.violation == 0, sources.fitness - problem.evaluate(points).fitness, 0.0)
    is_clear = gain > 2e-3 * np.abs(sources.fitness)
    assert is_spared.sum() > 30 and is_clear.sum() > 30 and not (is_spared & is_clear).any()


def test_of_rivals_for_one_place_the_best_keeps_its_load_flow():
    problem, sources, _ = after_a_short_search("set-points")
    sources, rng = sources[sources.violation == 0].fittest(60)[-6:], np.random.default_rng(3)
    owners = np.arange(120) % 6
    points = sources.x[owners] + rng.random((120, 1)) * (problem.best.x - sources.x[owners])
    alone = problem.evaluate(points, to_beat=sources[owners]).fitness.reshape(-1, 6)
    as_rivals = problem.evaluate(points, to_beat=sources, rows=owners).fitness.reshape(-1, 6)
    assert np.isfinite(as_rivals).sum() < np.isfinite(alone).sum() / 2
    gain = sources.fitness - alone.min(axis=0)
    assert (sources.fitness - as_rivals.min(axis=0) > 0.95 * gain).all()


@pytest.mark.parametrize("overrides", [{"losses.model": "ac"}, {"objective.minimize": "voltage_deviation"}])
def test_nothing_is_spared_without_the_formula_or_where_it_cannot_tell(overrides):
    problem, _, points = after_a_short_search("taps and least losses", **overrides)
    assert np.isfinite(problem.evaluate(points, to_beat=-1.0).fitness).all()


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("method", ["abc", "hsabc", "de", "lshade", "pso", "sa", "ga", "csa", "ep", "eiep"])
def test_each_selection_spares_load_flows_and_ends_as_well(method):
    optimiser = getattr(import_module(f"netdispatch.methods.heuristics.algorithms.{method}"), method)
    kron, ac = (nd.Problem(loaded("saadat26-zones", model), 3000, open_ended=True) for model in ("kron", "ac"))
    for problem in (kron, ac):
        with pytest.raises(nd.Problem.Stop):
            optimiser(problem, np.random.default_rng(1))
    assert kron.load_flows < 3000 <= ac.load_flows
    assert kron.best.fitness[0] == pytest.approx(ac.best.fitness[0], rel=1e-3)


def test_the_answer_is_the_searchs_own_and_the_result_counts_its_load_flows():
    result = nd.solve("saadat26-zones", "hsabc", evaluations=3000)
    assert result.feasible and result.convergence["objective"][-1] == pytest.approx(result.objective, rel=1e-7)
    assert result.inputs["loss_model"] == "kron" and 0 < result.load_flows < 3000
    assert ("Load flows", f"{result.load_flows:,} for 3,000 candidates") in result.summary_lines()


def test_load_flows_are_counted_over_the_parts_of_a_horizon_and_only_where_there_are_any():
    hours = nd.load_scenario("saadat5", {"demand.mw": [120, 150, 180], "losses.model": "ac", "time.window": 1})
    result = nd.solve(hours, "de", evaluations=600, jobs=1)
    assert result.load_flows >= result.evaluations == 600
    assert nd.solve("saadat5").load_flows is None and nd.solve("ed3", "de", cycles=2).load_flows is None
