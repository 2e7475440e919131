"""What an ext_grid holds: its voltage unless it is controllable, and beside another its angle if that is asked for."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from full_net import powers
from scipy.optimize import minimize_scalar

import netdispatch as nd
from netdispatch.io.pandapower.net_json import empty_net

HELD = {"network.ext_grid_angles": "fixed"}


def feeder(**ext_grid):
    """A dear sgen has to support the voltage at the far end, unless the grid's voltage may rise."""
    net = empty_net()
    pp.create_buses(net, 3, 20, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, 1.0, **powers(-20, 20, 20), **ext_grid), "ext_grid", 50)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], 7, 0.3, 0.3, 10, 0.4, max_loading_percent=100)
    pp.create_load(net, 2, 5, 1.5)
    pp.create_poly_cost(net, pp.create_sgen(net, 2, 0, controllable=True, **powers(0, 5, 0)), "sgen", 120)
    return net


def between_two_grids():
    net = feeder()
    pp.create_bus(net, 20, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_line_from_parameters(net, 2, 3, 9, 0.3, 0.3, 10, 0.4, max_loading_percent=100)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 3, 1.01, -0.5, **powers(-20, 20, 20)), "ext_grid", 70)
    net.poly_cost.loc[1, ["cp1_eur_per_mw", "cp2_eur_per_mw2"]] = 40.0, 5.0
    return net


def runopp_cost(net):
    net = copy.deepcopy(net)
    pp.runopp(net, numba=False, PDIPM_COSTTOL=1e-9, PDIPM_COMPTOL=1e-9)
    return pytest.approx(net.res_cost, abs=2e-3)


@pytest.mark.parametrize("mark", ["unmarked", "no column", "controllable"])
def test_an_ext_grid_keeps_its_voltage_unless_it_is_controllable(mark):
    net = feeder(controllable=mark == "controllable")
    if mark == "no column":
        del net.ext_grid["controllable"]
    result = nd.solve(net)
    assert result.objective == runopp_cost(net)
    assert result.vm_pu[0, 0] == pytest.approx(1.05 if mark == "controllable" else 1.0)
    assert any("ext_grid 0 is not controllable" in note for note in result.assumptions) == (mark != "controllable")


@pytest.mark.slow
def test_optimize_frees_it_also_once_saved_and_varied(cli):
    freed = nd.load_scenario(feeder(), {"network.voltage_control": "optimize"})
    freed.save("freed")
    for scenario in (nd.load_scenario("freed/scenario.toml"), nd.load_scenario(freed, {"demand.mw": 4.0})):
        assert scenario.grid.generators.adjustable[0]
    nd.load_scenario(feeder()).save("held")
    assert not nd.load_scenario("held/scenario.toml").grid.generators.adjustable[0]
    run = cli("solve", "held/scenario.toml", "--set", "network.voltage_control=optimize", "--json", "--no-report")
    assert run.json["objective"] == runopp_cost(feeder(controllable=True))


@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_second_ext_grid_keeps_its_voltage_even_at_a_reactive_limit(method):
    net = between_two_grids()
    net.ext_grid.loc[1, "max_q_mvar"] = 2.0  # the cheaper grid would supply more, if this one's voltage gave way
    result = nd.solve(net, method, **({} if method == "auto" else {"cycles": 30}))
    assert result.feasible
    assert result.vm_pu[0, [0, 3]] == pytest.approx([1.0, 1.01], abs=1e-5)
    assert result.q_mvar[0, 1] == pytest.approx(2.0, abs=0.02)
    assert any("ext_grid 0, ext_grid 1" in note and "ext_grid_angles" in note for note in result.warnings)
    past_the_limit = nd.check(net, pd.DataFrame({"ext_grid 0": [np.nan], "ext_grid 1": [-1.0], "sgen 0": [2.0]}))
    assert [(found.kind, found.element) for found in past_the_limit.violations] == [("voltage", "ext_grid 1")]


def least_cost_by_load_flows(net):
    """With both grids' voltages and angles held, only the sgen is left to choose."""

    def cost(p_mw):
        net.sgen["p_mw"] = p_mw
        pp.runpp(net, numba=False)
        return net.res_ext_grid["p_mw"] @ [50, 70] + 40 * p_mw + 5 * p_mw**2

    return minimize_scalar(cost, bounds=(0, 5), options={"xatol": 1e-3}).fun


@pytest.mark.parametrize("controllable", [False, True])
def test_held_angles_give_the_flows_of_runpp(controllable):
    net = between_two_grids()
    net.ext_grid["controllable"] = controllable
    result = nd.solve(nd.load_scenario(net, HELD))
    assert result.feasible and not result.warnings
    if controllable:
        assert result.objective < least_cost_by_load_flows(net) - 1
    else:
        assert result.objective == pytest.approx(least_cost_by_load_flows(net), abs=1e-3)
        assert 0 <= result.gap < 1e-3
    solved = result.to_pandapower()
    pp.runpp(solved, numba=False)
    assert solved.res_ext_grid["p_mw"].tolist() == pytest.approx(result.p_mw[0, :2], abs=1e-5)
    assert solved.res_bus["va_degree"][[0, 3]].tolist() == pytest.approx([0, -0.5])


def test_a_dispatch_with_free_angles_fails_the_check_with_held_ones():
    net = between_two_grids()
    free = nd.solve(net)
    assert free.objective == runopp_cost(net)
    checked = nd.check(nd.load_scenario(net, HELD), free)
    assert ("balance", "ext_grid 1") in [(found.kind, found.element) for found in checked.violations]


def test_ext_grids_on_one_node_share_its_angle():
    net = between_two_grids()
    bus = pp.create_bus(net, 20, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_switch(net, 3, bus, "b")
    pp.create_poly_cost(net, pp.create_ext_grid(net, bus, 1.01, -0.5, **powers(0, 1, 20)), "ext_grid", 10)
    saved_by_the_third = 70 - 10
    expected = least_cost_by_load_flows(between_two_grids()) - saved_by_the_third
    assert nd.solve(nd.load_scenario(net, HELD)).objective == pytest.approx(expected, abs=1e-3)
    net.ext_grid.loc[2, "va_degree"] = 3.0
    with pytest.raises(nd.InputError, match="ext_grid 2: it shares a bus with ext_grid 1"):
        nd.load_scenario(net, HELD)


def test_what_cannot_hold_angles_is_refused_by_name():
    held = nd.load_scenario(between_two_grids(), HELD)
    for method in ("hsabc", "lambda"):
        with pytest.raises(nd.InputError, match=r"network\.ext_grid_angles"):
            nd.solve(held, method)
    for setting in ({"units.commit": True}, {"security.outages": "branches"}):
        with pytest.raises(nd.InputError, match=r"network\.ext_grid_angles"):
            nd.load_scenario(held, setting)


@pytest.mark.parametrize("joined", [True, False])
def test_a_check_needs_no_output_that_the_load_flow_decides(joined):
    net = between_two_grids()
    net.line.loc[2, "in_service"] = joined
    net.sgen["p_mw"] = 3.0
    scenario = nd.load_scenario(net, HELD)
    checked = nd.check(scenario, {"sgen 0": 3, "ext_grid 1": np.nan})
    pp.runpp(net, numba=False)
    assert checked.feasible
    assert checked.dispatch.filter(like="ext_grid").iloc[0].tolist() == pytest.approx(net.res_ext_grid["p_mw"].tolist())
    (found,) = nd.check(scenario, {"sgen 0": 3, "ext_grid 1": 9}).violations
    assert "ext_grid 1: generation is" in str(found)


def test_a_second_ext_grid_is_named_where_it_lacks_a_limit_or_disagrees():
    net = between_two_grids()
    net.ext_grid.loc[1, "min_p_mw"] = np.nan
    assert "ext_grid 1 has no min_p_mw, so it has no such limit." in nd.load_scenario(net).assumptions
    net.ext_grid["bus"] = 0
    with pytest.raises(nd.InputError, match=r"ext_grid 0 at 1 pu, ext_grid 1 at 1\.01 pu"):
        nd.load_scenario(net)
