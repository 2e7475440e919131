"""Rules that no bound, shortcut or heuristic has heard of: each proof stays true, and nothing goes unchecked."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from systems import add_gen, chain, unit

import netdispatch as nd
from netdispatch.methods.exact.bounds.blocks import priced_block_bound
from netdispatch.methods.exact.bounds.lower_bound import merit_order_bound, quick_bound
from netdispatch.model import verdict
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.verdict import Kind, TermValue
from netdispatch.problem import rule_list
from netdispatch.problem.curves import Curves
from netdispatch.problem.rule_list import state
from netdispatch.problem.rules.balance import state_balance
from netdispatch.problem.structure import coupling_kinds
from netdispatch.problem.twins import sortable_twins
from netdispatch.solvers import ipopt
from netdispatch.verify import terms, verifier
from netdispatch.verify.check import Check
from netdispatch.verify.limits import Limit


@pytest.fixture
def add(monkeypatch):
    """A rule that comes before the balance or takes its place, and the verifier's checks of it."""

    our_rules, our_checks = rule_list.RULES, verifier.checks()

    def adding(rule, limit=None, term=None, in_place_of_the_balance=False):
        rules, at = [*our_rules], our_rules.index(state_balance)
        rules[at : at + in_place_of_the_balance] = [rule]
        monkeypatch.setattr(rule_list, "RULES", rules)
        monkeypatch.setitem(verdict.KINDS, "new", Kind("New", "value", ""))
        if limit:
            check = Check()
            check.limits = lambda checked: [limit(checked.scenario, checked.dispatch.p_mw)]
            monkeypatch.setattr(verifier, "checks", lambda: [*our_checks, check])
        if term:
            monkeypatch.setattr(terms, "TERMS", [*terms.TERMS, lambda measured: [term(measured.checked.dispatch.p_mw)]])

    return adding


def three_units(demand_mw=150, valves=False, **tables):
    more = {"emis_c0": 0, "emis_c1": 0.1, "emis_c2": 0.002} | ({"valve_e": 25, "valve_f": 0.08} if valves else {})
    units = [unit("A", 0, 100, 5, **more), unit("Twin", 0, 100, 5, **more), unit("Dear", 0, 100, 30, **more)]
    units[2] |= {"emis_c1": 0.9}
    return nd.load_scenario({"units": units, "demand": demand_mw, **tables})


def on_a_grid(scenario, is_allowed, cost=None):
    """The least cost of one hour, over every tenth of a MW."""
    first, second = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 100, 1001)] * 2))
    p_mw = np.column_stack([first, second, scenario.demand_mw[0] - first - second])
    p_mw = p_mw[(p_mw[:, 2] >= -1e-9) & (p_mw[:, 2] <= 100)]
    p_mw = p_mw[is_allowed(p_mw)]
    return (scenario.units.fuel_cost(p_mw).sum(axis=1) + (cost(p_mw) if cost else 0)).min()


def assert_proved(scenario, optimum):
    """The grid's optimum is feasible, and lies a little over the true one."""
    result = nd.solve(scenario)
    assert result.feasible and 0.998 * optimum < result.objective <= optimum * (1 + 1e-6) and result.gap < 1e-5
    searched = nd.solve(scenario, "de", cycles=150)
    assert searched.feasible and searched.objective == pytest.approx(result.objective, rel=5e-3)
    assert max(bound for bound in [*result.convergence["lower_bound"], searched.lower_bound] if bound) <= optimum
    return result


@pytest.mark.parametrize("valves", [False, True])
def test_a_row_on_one_twin_inside_the_balance(add, valves):
    def balance_with_a_row(statement, scenario):
        state_balance(statement, scenario)
        statement.limit("new", ["A"], statement.p[:, :1], high=20.0)

    scenario = three_units(valves=valves)
    assert sortable_twins(state(scenario)) == [[0, 1], [2]]
    add(balance_with_a_row, lambda _, p_mw: Limit("new", ["A"], p_mw[:, :1], -np.inf, 20.0, 1e-6), None, True)
    assert sortable_twins(state(scenario)) == [[0], [1], [2]]
    assert_proved(scenario, on_a_grid(scenario, lambda p_mw: p_mw[:, 0] <= 20))


def add_floor(add, quantity, floor):
    def check(scenario, p_mw):
        total = getattr(scenario.units, quantity)(p_mw).sum(keepdims=True)
        return Limit("new", ["system"], total, floor, np.inf, 1e-5, hourly=False)

    add(lambda statement, _: statement.limit("new", ["system"], getattr(statement, quantity), low=floor), check)


@pytest.mark.parametrize("valves", [False, True])
@pytest.mark.parametrize("floor", [39.5, 48.0])
def test_a_floor_on_emission(add, floor, valves):
    scenario = three_units(valves=valves)
    add_floor(add, "emission", floor)
    assert_proved(scenario, on_a_grid(scenario, lambda p_mw: scenario.units.emission(p_mw).sum(axis=1) >= floor))


def test_a_floor_on_a_cost_with_valve_points(add):
    scenario = three_units(valves=True, objective={"w": 0, "h": 1})
    add_floor(add, "fuel_cost", 1100.0)
    first, second = (axis.ravel() for axis in np.meshgrid(*[np.linspace(50, 100, 1001)] * 2))
    p_mw = np.column_stack([first, second, 150 - first - second])
    p_mw = p_mw[(p_mw[:, 2] >= 0) & (scenario.units.fuel_cost(p_mw).sum(axis=1) >= 1100)]
    optimum, result = scenario.units.emission(p_mw).sum(axis=1).min(), nd.solve(scenario)
    assert result.feasible and 0.998 * optimum < result.lower_bound <= result.objective <= optimum * (1 + 1e-6)


def test_a_floors_price_is_what_lowering_it_saves(add):
    scenario, results = three_units(), []
    for floor in (48.0, 47.99):
        add_floor(add, "emission", floor)
        results.append(nd.solve(scenario))
    (price,) = [found.price for found in results[0].binding if found.kind == "new"]
    assert price == pytest.approx((results[0].objective - results[1].objective) / 0.01, rel=1e-2)


def test_a_floor_over_the_horizon_is_never_asked_of_one_window(add):
    add_floor(add, "emission", 100.0)
    whole = nd.solve(three_units([150, 120, 160]))
    rolled = nd.solve(three_units([150, 120, 160], time={"window": 1}))
    assert whole.feasible and whole.emission >= 100
    assert rolled.status != "infeasible" and rolled.lower_bound <= whole.objective


@pytest.mark.parametrize("reference", ["mean", "first"])
def test_a_limit_in_each_period_that_rests_on_others_is_never_asked_of_one_window(add, reference):
    """A window alone could not keep it, since there its own period would be the mean and the first."""

    def rule(statement, scenario):
        p = statement.p[:, :1]
        above = p - (p.sum(axis=0) / scenario.periods if reference == "mean" else p[0])
        is_last = scenario.first_period + np.arange(scenario.periods)[:, None] == 2
        statement.limit("new", ["A"], above.where(is_last), low=5.0)

    add(rule)
    statement = state(three_units([150, 120, 160]))
    assert np.isfinite(quick_bound(statement, Budget()))
    assert quick_bound(statement.part(2, 3), Budget()) == np.inf
    assert np.isfinite(priced_block_bound(statement.part(2, 3), {}, None, None, Budget()))


def test_a_floor_on_a_network(add):
    net = chain(0, 80, ohm=8, min_p_mw=0, max_p_mw=100, controllable=True)
    add_gen(net, 1, 30)
    scenario = nd.load_scenario(net)
    scenario = replace(scenario, units=replace(scenario.units, emis=np.array([[0, 0.1, 0], [0, 0.1, 0.01]])))
    add_floor(add, "emission", 20.0)
    result = nd.solve(scenario)
    assert result.feasible and scenario.units.emission(result.p_mw).sum() == pytest.approx(20.0)
    assert all(bound <= result.objective for bound in result.convergence["lower_bound"] if bound)


def test_a_cap_on_a_second_pollutant(add):
    scenario = three_units()
    other = replace(scenario.units, emis=np.array([[0, 1.0, 0.001], [0, 0.1, 0], [0, 0, 0]]))
    add(
        lambda statement, _: statement.limit(
            "new", ["SO2"], statement.total("SO2", Curves.of_emission(other)), high=45
        ),
        lambda _, p_mw: Limit("new", ["SO2"], other.emission(p_mw).sum(keepdims=True), -np.inf, 45, 1e-5, hourly=False),
    )
    assert_proved(scenario, on_a_grid(scenario, lambda p_mw: other.emission(p_mw).sum(axis=1) <= 45))


def test_a_new_cost_counts_in_the_bound_the_ranking_and_the_result(add):
    scenario = three_units()
    add(
        lambda statement, _: statement.term("subsidy", -4 * statement.p[:, 1], 1.0, is_money=True),
        term=lambda p_mw: TermValue("subsidy", -4 * p_mw[:, 1].sum(), 1.0),
    )
    optimum = on_a_grid(scenario, lambda p_mw: p_mw[:, 0] >= 0, lambda p_mw: -4 * p_mw[:, 1])
    result = assert_proved(scenario, optimum)
    assert merit_order_bound(state(scenario)) <= optimum
    assert result.cost == pytest.approx(result.fuel_cost + result.term_values["subsidy"]) == result.objective
    assert nd.solve(scenario, "lambda").objective == pytest.approx(result.objective)
    assert nd.Problem(scenario).evaluate(result.p_mw).fuel_cost[0] == pytest.approx(result.cost)


class Unknown(NamedTuple):
    least: float
    most: float


@pytest.mark.parametrize(
    ("use", "total", "rise"),
    [
        ("term", Unknown(7.0, 9.0), 7.0),
        ("negative term", Unknown(7.0, 9.0), -9.0),
        ("term", Unknown(-np.inf, 9.0), -np.inf),
        ("limit", Unknown(-np.inf, np.inf), 0.0),
        ("limit", Unknown(7.0, 9.0), np.inf),
    ],
)
@pytest.mark.parametrize("source", ["ed3", "saadat5"])
def test_what_no_relaxation_can_represent_is_relaxed_or_there_is_no_bound(add, source, use, total, rise):
    def rule(statement, _):
        value = statement.total("unknown", total)
        if use == "limit":
            statement.limit("new", ["system"], value, high=5.0)
        else:
            statement.term("unknown", value, 1.0 if use == "term" else -1.0)

    scenario = nd.load_scenario(source)
    plain = quick_bound(state(scenario), Budget())
    add(rule)
    assert quick_bound(state(scenario), Budget()) == pytest.approx(plain + rise, rel=5e-5)
    for method in ("auto", "lambda", "de"):
        with pytest.raises(nd.InputError, match="unknown"):
            nd.solve(scenario, method)


UNCHECKED = {
    "the decision 'pump'": lambda statement, _: statement.decision("pump", "the pump", ["P"], 0.0, 1.0),
    "the limit 'new' of A": lambda statement, _: statement.limit("new", ["A"], statement.p[:, :1], high=500.0),
    "the limit 'p_limit' of Z": lambda statement, _: statement.limit("p_limit", ["Z"], statement.p[:, :1], high=500.0),
    "the term 'wear'": lambda statement, _: statement.term("wear", 0.1 * statement.p, 1.0),
}


@pytest.mark.parametrize("what", UNCHECKED)
def test_the_verifier_refuses_what_it_has_no_check_for(add, what):
    scenario = three_units()
    add(UNCHECKED[what])
    for study in (nd.solve, lambda it: nd.solve(it, "de", cycles=2), lambda it: nd.check(it, [75, 75, 0]), nd.pareto):
        with pytest.raises(nd.InputError, match=f"there is no check for {what}"):
            study(scenario)


def test_the_verifier_goes_by_a_decisions_labels():
    stores = [
        {"name": name, "charge_mw": mw, "discharge_mw": mw, "energy_mwh": 99} for name, mw in (("S", 1), ("L", 9))
    ]
    common = {"initial_mwh": 50, "final_mwh": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
    scenario = three_units(storage=[row | common for row in stores])

    def verify(labels, storage_mw):
        dispatch = Dispatch(
            np.array([[75.0, 70, 0]]), others={"storage_mw": np.array([storage_mw])}, labels={"storage_mw": labels}
        )
        return verifier.verify(scenario, dispatch)

    assert not verify(["S", "L"], [5.0, 0.0]).feasible
    for found in (verify(["L", "S"], [5.0, 0.0]), verify(["L"], [5.0])):
        assert found.feasible and found.dispatch.others["storage_mw"].tolist() == [[0, 5]]
    with pytest.raises(nd.InputError, match="'storage_mw' of X"):
        verify(["X"], [5.0])


def test_the_coupling_of_periods_is_read_from_the_rows(add):
    scenario = three_units([100, 190, 100])
    assert coupling_kinds(state(scenario)) == set()
    assert coupling_kinds(state(nd.load_scenario(scenario, {"units.commit": True}))) == set()
    add(
        lambda statement, _: statement.limit("new", ["A"], (statement.p - statement.p.previous())[:, :1], -10, 10),
        lambda _, p_mw: Limit("new", ["A"], np.diff(p_mw[:, :1], axis=0, prepend=p_mw[0, 0]), -10, 10, 1e-6),
    )
    assert coupling_kinds(state(scenario)) == {"new"}
    result = nd.solve(scenario)
    assert result.feasible and result.gap < 1e-6 and np.ptp(result.p_mw[:, 0]) == pytest.approx(10)


@pytest.mark.parametrize(
    ("source", "overrides", "names"),
    [
        ("ed3", {}, ["fuel"]),
        ("ieee30-eed", {"objective.w": 0.3}, ["fuel", "emission"]),
        ("ed3", {"units.commit": True, "demand.shedding_cost": 11.0}, ["fuel", "startup", "shedding"]),
        ("saadat5", {"objective.minimize": "losses"}, ["losses"]),
        ("saadat5", {"objective.minimize": "voltage_deviation"}, ["voltage_deviation"]),
    ],
)
def test_a_results_terms_add_up_to_its_objective(source, overrides, names):
    scenario = nd.load_scenario(source, overrides)
    result = nd.solve(scenario, "auto")
    assert list(result.objective_terms) == list(result.term_values) == names
    assert sum(result.objective_terms.values()) == pytest.approx(result.objective)
    if "emission" in names:
        assert result.term_values == {"fuel": result.fuel_cost, "emission": result.emission}
        assert result.objective_terms["emission"] == pytest.approx(0.7 * scenario.h * result.emission)
    assert result.cost == pytest.approx(result.fuel_cost + (result.startup_cost or 0) + (result.shedding_cost or 0))


def test_a_program_is_built_once_and_takes_new_numbers(monkeypatch):
    changes = [{"objective.w": 0.5}, {"objective.w": 0.2}, {"objective.w": 0.5, "demand.mw": 2500}]
    scenarios = [nd.load_scenario("ieee62-eped", change) for change in changes]
    built, build = [], ipopt._Built
    monkeypatch.setattr(ipopt, "_Built", lambda *arguments: built.append(1) or build(*arguments))

    def on_an_empty_shelf(some):
        monkeypatch.setattr(ipopt, "_SHELF", ipopt._Shelf())
        return [nd.solve(scenario, "auto", bound=False) for scenario in some]

    together = on_an_empty_shelf(scenarios)
    assert len(built) == 1
    for scenario, result in zip(scenarios[1:], together[1:]):
        (alone,) = on_an_empty_shelf([scenario])
        assert alone.objective != together[0].objective
        np.testing.assert_array_equal(alone.p_mw, result.p_mw)
        np.testing.assert_array_equal(alone.bus_price, result.bus_price)
