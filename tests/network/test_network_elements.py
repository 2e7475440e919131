"""Islands, several slacks, DC lines, extended wards and controllable loads, against pandapower and PYPOWER."""

import copy

import numpy as np
import pandapower as pp
import pytest
from pypower.api import opf, ppoption
from systems import add_gen, chain, for_pypower, runpp, write_case

import netdispatch as nd

LIMITS = {"min_p_mw": 0, "max_p_mw": 200, "min_q_mvar": -80, "max_q_mvar": 80, "controllable": True}


def two_islands():
    net = chain(0, 60, 0, 45, **LIMITS)
    net.line.loc[1, "in_service"] = False
    pp.create_poly_cost(net, pp.create_ext_grid(net, 2, va_degree=20, **LIMITS), "ext_grid", 30, cp2_eur_per_mw2=0.05)
    add_gen(net, 1, 12, min_q_mvar=-20, max_q_mvar=20)
    add_gen(net, 3, 32, min_q_mvar=-20, max_q_mvar=20)
    return net


def two_slacks():
    net = two_islands()
    net.line["in_service"], net.ext_grid["va_degree"], net.ext_grid["max_p_mw"] = True, 0.0, [50, 200]
    net.gen["max_p_mw"] = 20.0
    return net


def dc_line(ends=(1, 3), p_mw=10):
    net = two_islands()
    reactive = {f"{side}_q_{end}_mvar": sign * 10 for side, sign in (("min", -1), ("max", 1)) for end in ("from", "to")}
    pp.create_poly_cost(net, pp.create_dcline(net, *ends, p_mw, 2, 0.5, 1, 1, max_p_mw=30, **reactive), "dcline", 3)
    return net


def controllable_load():
    net = two_islands()
    limits = {"min_p_mw": 5, "max_p_mw": 400, "min_q_mvar": 2, "max_q_mvar": 9}
    pp.create_poly_cost(net, pp.create_load(net, 3, 10, 2, controllable=True, **limits), "load", -31.5)
    return net


def extended_ward():
    net = two_islands()
    pp.create_xward(net, 1, 8, 2, 3, 1, 2, 30, 1.03)
    return net


NETS = [two_islands, two_slacks, dc_line, lambda: dc_line((3, 1), -10), controllable_load, extended_ward]


@pytest.mark.parametrize("make", NETS)
@pytest.mark.quick_one_in(6)
def test_pandapower_agrees_on_the_users_own_elements(make):
    net = make()
    before = pp.to_json(net)
    result = nd.solve(net)
    assert pp.to_json(net) == before
    assert result.feasible and 0 <= result.gap < 0.01 and result.buses == [0, 1, 2, 3]
    nd.write_report(result, "out")
    for solved in (result.to_pandapower(), nd.load_result("out").to_pandapower()):
        assert [len(solved[table]) for table in ("bus", "line", "sgen")] == [4, 3, 0]
        assert solved.dcline.in_service.all() and solved.xward.in_service.all() and solved.load.in_service.all()
        runpp(solved, enforce_q_lims=True)
        np.testing.assert_allclose(solved.res_bus.vm_pu, result.vm_pu[0], atol=1e-6)
        assert solved.res_ext_grid.p_mw[0] == pytest.approx(result.p_mw[0, 0], abs=1e-3)
    assert nd.check(net, "out/dispatch.csv").objective == pytest.approx(result.objective)
    searched = nd.solve(net, "hsabc", cycles=60)
    assert searched.feasible and searched.objective == pytest.approx(result.objective, rel=2e-3)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("make", [two_islands, two_slacks, controllable_load])
def test_no_dearer_than_runopp(make):
    net = make()
    result = nd.solve(net)
    pp.runopp(net, numba=False)
    assert net.res_cost - 0.002 * abs(net.res_cost) < result.objective <= net.res_cost + 1e-5 * abs(net.res_cost)


def test_a_dc_line_keeps_its_limit_its_losses_and_its_cost():
    net = dc_line()
    result = nd.solve(net)
    sent, received = -result.dispatch["dcline 0 from"][1], result.dispatch["dcline 0 to"][1]
    assert (sent, received) == pytest.approx((30, 30 * 0.98 - 0.5))
    by_hand = two_islands()
    by_hand.load.loc[[1, 3], "p_mw"] += [sent, -received]
    assert result.objective == pytest.approx(nd.solve(by_hand).objective + 3 * sent, rel=1e-4)
    forged = copy.copy(result)
    forged.p_mw = result.p_mw + np.eye(6)[-1] * -1
    assert "dc_link" in {found.kind for found in nd.check(net, forged).violations}
    reserve_mw = 200 + 200 + 100 + 100 - 105
    assert nd.solve(nd.load_scenario(net, {"constraints.reserve_mw": reserve_mw})).status == "infeasible"


def test_an_island_that_cannot_be_served_is_named():
    net = two_islands()
    net.ext_grid.loc[1, "max_p_mw"], net.gen.loc[1, "max_p_mw"] = 10.0, 10.0
    result = nd.solve(net)
    assert result.status == "infeasible" and "cannot be delivered" in result.diagnosis[0]
    with pytest.raises(nd.InputError, match="several islands"):
        nd.solve(two_islands(), "lambda")


def test_the_batch_load_flow_and_krons_formula_on_islands():
    net = runpp(two_islands())
    flow = nd.BatchLoadFlow(net)
    state = flow.solve(flow.p_mw)
    np.testing.assert_allclose(state.va_degree[0], net.res_bus.va_degree, atol=1e-6)
    np.testing.assert_allclose(state.p_mw[0, :2], net.res_ext_grid.p_mw, atol=1e-5)
    assert nd.kron_coefficients(net).loss_mw(state.p_mw[0]) == pytest.approx(net.res_line.pl_mw.sum(), abs=1e-6)


@pytest.mark.parametrize(("method", "share"), [("auto", 1e-5), ("de", 1e-3)])
def test_a_dispatchable_load_keeps_its_power_factor_as_in_pypower(method, share):
    bus = [
        [k, kind, mw, mw / 4, 0, 0, 1, 1, 0, 132, 1, 1.05, 0.95] for k, kind, mw in ((1, 3, 0), (2, 1, 0), (3, 1, 40))
    ]
    gen = [[1, 50, 0, 90, -90, 1, 100, 1, 200, 0], [2, -80, -40, 0, -40, 1, 100, 1, 0, -80]]
    branch = [[a, b, 0.02, 0.1, 0, 45, 0, 0, 0, 0, 1, -360, 360] for a, b in ((1, 2), (1, 3), (2, 3))]
    case = {"bus": bus, "gen": gen, "branch": branch, "gencost": [[2, 0, 0, 3, 0.02, 15, 0], [2, 0, 0, 3, 0, 70, 0]]}
    result = nd.solve(write_case(case), method, **({"cycles": 150} if method == "de" else {}))
    assert result.feasible and result.q_mvar[0, 1] == pytest.approx(result.p_mw[0, 1] / 2)
    assert result.objective == pytest.approx(opf(for_pypower(case), ppoption(VERBOSE=0, OUT_ALL=0))["f"], rel=share)


def test_least_losses_counts_those_of_a_dc_line():
    net = chain(0, 60, **LIMITS)
    idle_mw = nd.solve({"network": net, "objective": {"minimize": "losses"}}).objective
    reactive = {f"{side}_q_{end}_mvar": 0.0 for side in ("min", "max") for end in ("from", "to")}
    pp.create_dcline(net, 0, 1, 0, 20, 0, 1.0, 1.0, max_p_mw=60, **reactive)
    result = nd.solve({"network": net, "objective": {"minimize": "losses"}})
    assert result.lower_bound <= result.objective == pytest.approx(idle_mw, abs=1e-3)
    assert result.objective == pytest.approx(result.to_pandapower().res_ext_grid.p_mw.sum() - 60, abs=1e-5)


def test_a_case_that_pandapower_wrote_is_read():
    from pandapower.converter.matpower import to_mpc
    from pandapower.networks import case9

    to_mpc(case9(), "written.mat", init="flat")
    assert nd.solve({"network": "written.mat", "objective": {"minimize": "losses"}}).feasible
