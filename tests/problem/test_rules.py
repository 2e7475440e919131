"""The machinery under the rules: prices of limits, and data with a period axis."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from systems import add_gen, chain, runpp, unit

import netdispatch as nd
from netdispatch.model.core import Series
from netdispatch.model.dispatch import Dispatch
from netdispatch.network.load_flow.equations import AdmittanceChange


def price_of(result, kind, element=None, period=None):
    found = [
        b for b in result.binding if b.kind == kind and element in (None, b.element) and period in (None, b.period)
    ]
    return found[0].price


@pytest.mark.parametrize(
    ("kind", "units", "limits", "looser_unit", "looser_limits"),
    [
        ("p_limit", {"p_max_mw": 60}, {}, {"p_max_mw": 60.01}, {}),
        ("ramp", {"ramp_up_mw": 5, "p_initial_mw": 50}, {}, {"ramp_up_mw": 5.01}, {}),
        ("zone", {"zones": "70-99"}, {}, {"zones": "70.01-99"}, {}),
        ("emission_cap", {}, {"emission_cap": 60.0}, {}, {"emission_cap": 60.01}),
        ("reserve", {}, {"reserve_mw": 45.0}, {}, {"reserve_mw": 44.99}),
        ("p_limit", {"p_max_mw": 80}, {}, {"p_max_mw": 80.01}, {}),  # B is at its own limit, so nothing is saved
    ],
)
def test_a_limits_price_is_what_loosening_it_saves(study, kind, units, limits, looser_unit, looser_limits):
    def solved(changes, constraints):
        rows = [unit("A", 0, 100, 5, emis_c1=1) | changes, unit("B", 10, 100, 9, emis_c1=0, ramp_up_mw=10)]
        return nd.solve(study(rows, 90, constraints=constraints))

    result, looser = solved(units, limits), solved(units | looser_unit, looser_limits)
    assert price_of(result, kind) == pytest.approx((result.objective - looser.objective) / 0.01, rel=1e-3, abs=1e-4)


def test_a_ramps_prices_add_up_over_the_hours(study):
    def solved(ramp_mw):
        return nd.solve(
            study([unit("A", 0, 100, 5, ramp_up_mw=ramp_mw, p_initial_mw=0), unit("B", 0, 200, 9)], [90] * 3)
        )

    result = solved(10)
    saved = sum(found.price for found in result.binding if found.kind == "ramp")
    assert saved == pytest.approx((result.objective - solved(10.01).objective) / 0.01, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "table", "column", "value", "step"),
    [
        ("loading", "line", "max_loading_percent", 10.0, 0.01),
        ("voltage", "bus", "max_vm_pu", 1.05, 1e-4),
        ("q_limit", "gen", "max_q_mvar", 2.0, 0.01),
        ("angle", "line", "max_angle_degree", 1.0, 1e-3),
    ],
)
def test_a_network_limits_price(kind, table, column, value, step):
    def solved(limit):
        net = chain(0, 80, ohm=12, controllable=True)
        add_gen(net, 1, 30, min_q_mvar=-50, max_q_mvar=50)
        net[table][column] = limit
        return nd.solve(net)

    result = solved(value)
    assert price_of(result, kind) == pytest.approx((result.objective - solved(value + step).objective) / step, rel=5e-3)


@pytest.mark.parametrize("method", ["auto", "lambda", "de"])
def test_limits_that_change_from_period_to_period(study, method):
    scenario = study([unit("Sun", 0, 100, 0, 0), unit("Gas", 0, 200, 9, 0)], [120, 120])
    scenario = replace(scenario, series=Series(p_max_mw=np.array([[30.0, 200], [80, 200]])))
    result = nd.solve(scenario, method)
    np.testing.assert_allclose(result.p_mw, [[30, 90], [80, 40]], atol=1e-4)
    assert result.gap < 1e-6
    assert [(v.kind, v.period) for v in nd.check(scenario, [[80, 40]] * 2).violations] == [("p_limit", 1)]


@pytest.mark.parametrize(("method", "options"), [("auto", {}), ("de", {"cycles": 150})])
def test_loads_that_change_from_bus_to_bus(method, options):
    loads_mw, expected = [(0, 70, 10), (0, 5, 90)], 0
    for loads in loads_mw:
        expected += nd.solve(net := chain(*loads, ohm=10)).objective
    load_mva = np.array(loads_mw) * (1 + 0.2j)
    scenario = replace(nd.load_scenario(net), demand_mw=load_mva.real.sum(axis=1), series=Series(load_mva=load_mva))
    result = nd.solve(scenario, method, **options)
    assert result.feasible and result.objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("pivoting", [False, True])
def test_each_candidate_of_a_load_flow_may_have_its_own_admittances(pivoting):
    net, mvar = chain(0, 40, 30, ohm=10), np.linspace(-20, 20, 11)
    flow, scenario = nd.BatchLoadFlow(net), nd.load_scenario(net)
    if pivoting:
        flow.start_from(np.zeros(3, dtype=complex))
    change = AdmittanceChange(np.array([[2]]), np.array([[2]]), 1j * mvar[:, None] / scenario.grid.base_mva)
    state = flow.solve_dispatch(Dispatch(np.zeros((11, 1))), scenario.loads, change)
    pp.create_shunt(net, 2, 0)
    for row in (0, 7, 10):
        net.shunt["q_mvar"] = -mvar[row]
        np.testing.assert_allclose(state.vm_pu[row], runpp(net).res_bus.vm_pu, atol=1e-8)


def test_a_ramps_price_includes_the_reserve_that_it_allows(study):
    def solved(ramp_mw):
        units = [unit("A", 0, 100, 5), unit("B", 0, 200, 7, ramp_up_mw=ramp_mw, p_initial_mw=10)]
        return nd.solve(study([*units, unit("C", 0, 99, 30, ramp_up_mw=0)], 150, constraints={"reserve_mw": 50.0}))

    result = solved(30)
    assert price_of(result, "ramp", "B") == pytest.approx((result.objective - solved(30.01).objective) / 0.01, rel=1e-3)
    assert "B: ramp is at its limit of 30 MW" in map(str, result.binding)


def test_a_scenario_edited_in_place_is_not_varied_behind_the_users_back():
    scenario = nd.load_scenario("ed3")
    scenario.units.p_max_mw[0] = 200
    with pytest.raises(nd.InputError, match="was changed"):
        nd.load_scenario(scenario, {"demand.mw": 280})
