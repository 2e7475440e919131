"""Edges, prices, local optima, and what is said when something has gone wrong."""

import numpy as np
import pandapower as pp
import pytest
from systems import add_gen, chain, unit, write_case

import netdispatch as nd
from netdispatch.methods.exact import auto
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import InternalErrorWarning
from netdispatch.solvers import ipopt


def ramping_to_an_edge(start, ramp, edge):
    steep = unit("A", 50, 300, 1, 0, ramp_up_mw=ramp, ramp_down_mw=5, p_initial_mw=start, zones=f"{start + 1}-{edge}")
    return [steep, unit("B", 0, 100, 9, 0, valve_e=20, valve_f=0.1)]


@pytest.mark.parametrize("method", ["auto", "ga"])
@pytest.mark.parametrize(("start", "ramp", "edge"), [(100.1, 50.3, 150.4), (61.7, 36.6, 98.3)])  # short, then over
def test_a_ramp_that_ends_on_a_zones_edge_reaches_it(study, start, ramp, edge, method):
    assert start + ramp != edge
    result = nd.solve(study(ramping_to_an_edge(start, ramp, edge), edge + 80), method)
    assert result.feasible and result.p_mw[0] == pytest.approx([edge, 80])


@pytest.mark.withdraws_a_bound
def test_a_bound_above_a_verified_cost_is_an_internal_error(monkeypatch):
    monkeypatch.setattr(auto, "bound_at_multipliers", lambda *_: 4000.0)
    with pytest.warns(InternalErrorWarning):
        result = nd.solve("ed3")
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert result.warnings[-1].startswith("Internal error")


@pytest.mark.withdraws_a_bound
def test_a_false_bound_of_one_part_does_not_hide_in_the_sum(monkeypatch):
    def false_in_the_first_hour(statement, best, *_):
        best.offer(Dispatch(np.array([[50.0]])))
        best.prove(0.0 if statement.core.first_period else best.objective + 1)

    monkeypatch.setattr(auto, "_with_every_unit_on", false_in_the_first_hour)
    with pytest.warns(InternalErrorWarning):
        result = nd.solve({"units": [unit("A", 0, 100, 9, zones="10-20")], "demand": [50, 50]})
    assert result.feasible and result.lower_bound is None


@pytest.mark.withdraws_a_bound
def test_a_dispatch_that_needs_the_tolerance_is_not(study):
    result = nd.check(study(ramping_to_an_edge(100, 50.395, 150.4), 180), [[150.4, 29.6]])
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "only within the tolerance" in result.warnings[-1]


@pytest.mark.parametrize("method", ["auto", "lambda"])
@pytest.mark.parametrize(("demand_mw", "price"), [(30, 8.4), (110, 15.2), (150, np.nan)])
def test_the_price_where_every_unit_is_at_a_limit(study, method, demand_mw, price):
    result = nd.solve(study([unit("A", 20, 100, 8), unit("B", 10, 50, 15)], demand_mw), method)
    assert result.marginal_price[0] == pytest.approx(price, rel=1e-6, nan_ok=True)
    assert any("no marginal price" in warning for warning in result.warnings) == np.isnan(price)


def test_prices_where_a_ramp_and_a_limit_bind_together(study):
    units = [unit("A", 0, 100, 5, 0, ramp_up_mw=20), unit("B", 0, 100, 9, 0)]
    assert nd.solve(study(units, [50, 70])).marginal_price == pytest.approx([5, 9])


def test_bus_prices_at_a_degenerate_point():
    net = chain(0, 40, min_p_mw=0, max_p_mw=40)
    net.line["r_ohm_per_km"] = 0.0
    add_gen(net, 1, 30)
    result = nd.solve(net)
    assert [*result.marginal_price, *result.bus_price[0]] == pytest.approx([30, 30, 30])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pandapower:case9", "saadat5"])
@pytest.mark.quick_one_in(2)
def test_lambdas_price_on_a_network_is_the_slope(name):
    demand_mw = nd.load_scenario(name).demand_mw[0]
    less, at, more = (nd.solve(nd.load_scenario(name, {"demand.mw": demand_mw + d}), "lambda") for d in (-0.2, 0, 0.2))
    assert at.marginal_price[0] == pytest.approx((more.objective - less.objective) / 0.4, rel=1e-5)


def test_a_flat_list_is_the_diagonal_of_b(study):
    units = [unit("A", 0, 100, 5), unit("B", 0, 100, 9)]
    assert study(units, 150, losses={"b": [1e-4, 2e-4]}).loss.b.tolist() == [[1e-4, 0], [0, 2e-4]]
    with pytest.raises(nd.InputError, match="2 row"):
        study(units, 150, losses={"b": [1e-4, 2e-4, 0]})


def test_a_generator_that_is_not_controllable_does_not_make_auto_dearer_than_runopp():
    net = chain(0, 50, 40, ohm=12, min_p_mw=0, max_p_mw=200, min_q_mvar=-99, max_q_mvar=99, controllable=True)
    add_gen(net, 1, 40, min_q_mvar=-8, max_q_mvar=8)
    add_gen(net, 2, 0, 12, vm_pu=1.0, controllable=False, min_q_mvar=-15, max_q_mvar=15)
    result = nd.solve(net)
    pp.runopp(net, numba=False)
    assert result.feasible and result.objective <= net.res_cost * (1 + 1e-6)


@pytest.mark.slow
def test_other_starts_find_what_the_first_misses(monkeypatch):
    """With negative prices losses pay, and there is a local optimum for each way of driving reactive power round."""
    loads = [(3, 0), (1, 75), (2, 0), (1, 55)]
    bus = [[k, kind, mw, mw / 4, 0, 0, 1, 1, 0, 132, 1, 1.1, 0.9] for k, (kind, mw) in enumerate(loads, 1)]
    gen = [[1, 60, 0, 110, -110, 1, 100, 1, 160, 0], [3, 60, 0, 140, -140, 1, 100, 1, 95, 0]]
    links = [(1, 2, 0.02, 0.09, 0), (2, 3, 0.025, 0.11, 0), (3, 4, 0.004, 0.08, 0.98), (1, 4, 0.004, 0.1, 0.99)]
    branch = [[a, b, r, x, 0, 0, 0, 0, tap, 0, 1, -360, 360] for a, b, r, x, tap in links]
    path = write_case({"bus": bus, "gen": gen, "branch": branch, "gencost": [[2, 0, 0, 2, c, 0] for c in (-12, -30)]})
    searched = min(nd.solve(path, "de", seed, evaluations=8000).objective for seed in range(3))
    assert nd.solve(path).objective <= searched + 1e-3
    monkeypatch.setattr("netdispatch.methods.exact.smooth.restarts.PATIENCE_IF_LOSSES_PAY", 0)
    assert nd.solve(path).objective > searched + 0.1


def test_a_point_that_is_no_optimum_is_said_to_be_none(monkeypatch):
    monkeypatch.setitem(ipopt._IPOPT, "max_iter", 5)
    result = nd.solve("ieee62-congested", "auto", bound=False)
    assert any("elastic solve" in warning or "IPOPT stopped" in warning for warning in result.warnings)


def test_zones_and_ramps_that_leave_ipopt_no_free_variable(study):
    units = [
        unit("A", 40.2, 60.1, 20, 0, ramp_up_mw=12.6, ramp_down_mw=18, zones="47.5-60.1"),
        unit("B", 80.8, 85.7, 12, 0, ramp_up_mw=4.9, ramp_down_mw=4.9, zones="80.8-85.7"),
        unit("C", 30, 30, 12, 0, valve_e=5, valve_f=0.1),
    ]
    result = nd.solve(study(units, [170.9, 163.2], constraints={"cyclic_ramps": True}))
    assert result.feasible
    np.testing.assert_allclose(result.p_mw, [[60.1, 80.8, 30], [47.5, 85.7, 30]], atol=1e-6)


def low_voltage_feeder():
    net = chain(0, 0.003, 0.02)
    net.bus["vn_kv"] = 0.4
    net.line[["r_ohm_per_km", "x_ohm_per_km"]] = [[0.1, 0.02], [0.02, 0.004]]
    return net


def test_the_tolerance_does_not_swallow_a_unit_of_some_kilowatts(study):
    net = low_voltage_feeder()
    add_gen(net, 2, 9, max_p_mw=0.03)
    net.ext_grid["min_p_mw"] = 0.0
    pp.to_json(net, "net.json")
    result = nd.solve(study([{"bus": 2, "zones": "0.0225-0.024"}], network={"source": "net.json"}))
    assert result.feasible and result.p_mw[0, 0] == pytest.approx(0.0225, abs=1e-6)
    net.gen["max_p_mw"], net.ext_grid["max_p_mw"] = 0.02, 0.0025
    assert nd.solve(net).status == "infeasible"


def test_set_points_that_no_load_flow_can_hold_give_way():
    net = low_voltage_feeder()
    add_gen(net, 1, 20, vm_pu=0.92, max_p_mw=0.01, min_q_mvar=-0.002, max_q_mvar=0.002)
    add_gen(net, 2, 20, vm_pu=1.08, max_p_mw=0.01, min_q_mvar=-0.002, max_q_mvar=0.002)
    with pytest.raises(pp.LoadflowNotConverged):
        pp.runpp(net, numba=False, enforce_q_lims=True)
    result = nd.check(net, [[np.nan, 0, 0]])
    assert result.feasible and result.q_mvar[0, 1:] == pytest.approx([-0.002, 0.002])


def test_prices_behind_a_rated_bus_coupler():
    net = chain(0, 3, 4)
    net.load.loc[2, "bus"] = pp.create_bus(net, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_switch(net, 2, 3, "b", in_ka=1.0)
    assert nd.solve(net).bus_price[0] == pytest.approx([10] * 4, rel=2e-3)


def test_two_units_without_reactive_limits_do_not_trade_mvar():
    net = chain(0, 40)
    pp.create_sgen(net, 0, 5, controllable=True, max_p_mw=10, min_q_mvar=-np.inf, max_q_mvar=5)
    pp.create_poly_cost(net, 0, "sgen", 20)
    assert np.abs(nd.solve(net).q_mvar).max() < 20
