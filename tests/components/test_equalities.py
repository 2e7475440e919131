"""Heuristics under rules that they have never heard of: equalities, other carriers, levels and derived decisions."""

import numpy as np
import pytest
from systems import unit

import netdispatch as nd
from netdispatch.methods.exact.valve_points.exchange import Exchange, landscape
from netdispatch.methods.heuristics.repair.projection import Movable, Projection
from netdispatch.problem import rule_list
from netdispatch.problem.quantities import level, split
from netdispatch.problem.rules.balance import state_carriers
from netdispatch.verify.verifier import verify

DEMAND_MW = [150, 210, 260, 180]


@pytest.fixture
def under(monkeypatch):
    """Of some random candidates under one more rule, those that are feasible once repaired."""

    def repaired(rule, scenario, count=40):
        rules = [*rule_list.RULES]
        rules.insert(rules.index(state_carriers), lambda statement, _: rule(statement))
        monkeypatch.setattr(rule_list, "RULES", rules)
        problem = nd.Problem(scenario)
        population = problem.evaluate(problem.sample(np.random.default_rng(0), count))
        return [problem.dispatch(x) for x in population.x[population.violation == 0]]

    return repaired


def four_units(**tables):
    more = {"ramp_up_mw": 70, "ramp_down_mw": 70, "valve_e": 20, "valve_f": 0.09}
    units = [unit(name, 10, 100, price, **more) for name, price in zip("ABCD", (5, 7, 9, 11))]
    units[0]["zones"] = "40-50"
    return nd.load_scenario({"units": units, "demand": DEMAND_MW, **tables})


@pytest.mark.parametrize("seed", range(20))
def test_the_projection_meets_any_equalities_that_can_be_met(seed):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(6, 14)) * (rng.random((6, 14)) < 0.4) * 10 ** rng.uniform(-3, 3, (6, 1))
    slopes[4] = slopes[3] * (1 + 0.01 * rng.normal(size=14))  # nearly parallel
    slopes[5] = slopes[0] - 2 * slopes[1]  # it follows from others
    low, high = np.zeros(14), rng.uniform(1, 100, 14)
    wanted = slopes @ rng.uniform(0.1 * high, 0.9 * high)
    x = np.clip(rng.uniform(-0.2 * high, 1.2 * high, (50, 14)), low, high)
    movable = Movable(low, high, np.column_stack([low, high]), np.ones(14))
    lack = wanted - x @ slopes.T
    Projection(*np.nonzero(slopes), 6, movable).move(x, slopes[np.nonzero(slopes)][None], lack, lack)
    is_met = (np.abs(x @ slopes.T - wanted) <= 1e-8).all(axis=1)
    assert is_met.mean() >= 0.8 and (low <= x).all() and (x <= high).all()


@pytest.mark.parametrize("losses", [{}, {"losses": {"b": [2e-4, 1e-4, 3e-4, 2e-4]}}], ids=["lossless", "lossy"])
@pytest.mark.parametrize("shares", [[1, 1, 0, 0], [1, -1, 2, 0.5]], ids=["of two units", "of all"])
def test_an_equality_on_the_outputs(under, losses, shares):
    scenario, wanted_mw = four_units(**losses), np.array([[90], [120], [150], [100]])

    def rule(statement):
        statement.limit("new", ["sum"], (shares * statement.p).sum(axis=1, keepdims=True), wanted_mw, wanted_mw)

    found = under(rule, scenario)
    assert len(found) >= 20
    for dispatch in found:
        assert dispatch.p_mw @ shares == pytest.approx(wanted_mw[:, 0], abs=1e-6)
        assert verify(scenario, dispatch).feasible


def test_a_carrier_is_balanced_at_each_node(under):
    heat_mw = np.array([[30, 55], [45, 20], [60, 60], [5, 70]])

    def rule(statement):
        statement.demand("heat", ["East", "West"], heat_mw, "the heat demand of {}")
        statement.supply("heat", statement.decision("boiler_mw", "the boilers", ["E", "W"], 0.0, 50.0), node=[0, 1])
        statement.supply("heat", 0.4 * statement.p[:, 1:2] + 2.0, node=1)
        pipe_mw = statement.decision("pipe_mw", "the pipe", ["East to West"], -15.0, 15.0)
        statement.supply("heat", -pipe_mw, node=0)
        statement.supply("heat", pipe_mw, node=1)

    found = under(rule, four_units())
    assert len(found) >= 36
    for dispatch in found:
        supplied_mw = dispatch.others["boiler_mw"] + dispatch.others["pipe_mw"] * [-1, 1]
        supplied_mw[:, 1] += 0.4 * dispatch.p_mw[:, 1] + 2
        assert supplied_mw == pytest.approx(heat_mw, abs=1e-6) and dispatch.p_mw.sum(axis=1) == pytest.approx(DEMAND_MW)


def test_a_level_ends_where_it_must_and_an_output_follows_its_decision(under):
    def rule(statement):
        release = statement.decision("release", "the reservoir", ["D"], 5.0, 30.0)
        limits = {"low": np.array([20.0]), "high": np.array([90.0]), "phrases": ("", ""), "final_phrase": ""}
        level(
            statement,
            "volume",
            ["D"],
            initial=np.array([60.0]),
            change=12.0 - release,
            least_final=45.0,
            most_final=45.0,
            **limits,
        )
        beyond, _ = split(statement, release - 15.0, np.array([15.0]), np.array([10.0]))
        statement.limit("output", ["D"], statement.p[:, 3:] - 3 * release + 2 * beyond, 0.0, 0.0)

    found = under(rule, four_units())
    assert len(found) >= 20
    for dispatch in found:
        release = dispatch.others["release"][:, 0]
        volume = 60 + np.cumsum(12 - release)
        assert volume[-1] == pytest.approx(45) and 20 - 1e-6 <= volume.min() <= volume.max() <= 90 + 1e-6
        assert dispatch.p_mw[:, 3] == pytest.approx(3 * release - 2 * np.maximum(release - 15, 0), abs=1e-6)
        assert dispatch.p_mw.sum(axis=1) == pytest.approx(DEMAND_MW)


def test_the_exchange_holds_other_decisions_fixed_and_goes_on(under):
    def rule(statement):
        cooling_mw = statement.decision("cooling_mw", "the cooling", ["A"], 0.0, 30.0)
        statement.limit("new", ["A"], statement.p[:, :1] - cooling_mw, high=30.0)

    scenario = four_units()
    start = under(rule, scenario, count=2000)[0]
    statement = rule_list.state(scenario)
    exchange = Exchange(statement, landscape(statement), start, np.random.default_rng(0))
    list(exchange.anneal(50))
    assert scenario.units.fuel_cost(exchange.best).sum() < 0.99 * scenario.units.fuel_cost(start.p_mw).sum()
    assert (exchange.best[:, 0] <= 30 + start.others["cooling_mw"][:, 0] + 1e-6).all()
