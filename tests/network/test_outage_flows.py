"""The batch load flow with an outage for each candidate, against pandapower with that element switched out."""

import numpy as np
import pandapower as pp
import pytest
from outages import two_areas, without_branch, without_unit
from systems import awkward_case, awkward_net, runpp, write_case

import netdispatch as nd
from netdispatch.verify.after_outages import switched_out


def meshed():
    """The three-winding transformer's lower buses get a second supply, so that it can be lost."""
    net = awkward_net()
    pp.create_line(net, 30, 50, 3, "NA2XS2Y 1x240 RM/25 12/20 kV", index=30)
    pp.create_transformer_from_parameters(net, 30, 17, 40, 20, 10, 0.3, 8, 0, 0, index=13)
    net.trafo["shift_degree"], net.load["scaling"] = 0.0, 0.5
    return net


@pytest.mark.parametrize("enforce_q_lims", [False, True])
def test_every_branch_of_a_net_with_switches_and_three_windings(enforce_q_lims):
    net = meshed()
    flow = nd.BatchLoadFlow(net, enforce_q_lims=enforce_q_lims)
    names = flow.branch_outages
    assert {name.split(" (")[0] for name in names} >= {"trafo3w 6", "line 20", "line 5", "trafo 12"}
    state = flow.solve(flow.p_mw, outage=[None, *names], fall_back=False)
    for row, own in enumerate([net, *(without_branch(net, name) for name in names)]):
        runpp(own, enforce_q_lims=enforce_q_lims)
        assert state.vm_pu[row] == pytest.approx(own.res_bus["vm_pu"].to_numpy(), abs=1e-7, nan_ok=True)
        assert state.slack_mw[row] == pytest.approx(own.res_ext_grid["p_mw"].sum(), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "element"), [("River", ("gen", 7)), ("sgen 8", ("sgen", 8)), ("ext_grid 3", ("ext_grid", 3))]
)
def test_a_lost_unit_is_shared_by_headroom(name, element):
    net = meshed()
    flow, theirs = nd.BatchLoadFlow(net), runpp(without_unit(runpp(net), *element))
    state = flow.solve([flow.p_mw] * 2, outage=[name, "line 5"])
    assert state.vm_pu[0] == pytest.approx(theirs.res_bus["vm_pu"].to_numpy(), abs=1e-7, nan_ok=True)
    outputs = [theirs.res_ext_grid.loc[3], theirs.res_gen.loc[7], theirs.res_sgen.loc[8]]
    for column in ("p_mw", "q_mvar"):
        assert getattr(state, column)[0] == pytest.approx(np.nan_to_num([row[column] for row in outputs]), abs=1e-5)
    assert state.vm_pu[1] == pytest.approx(flow.solve(flow.p_mw, outage="line 5").vm_pu[0], nan_ok=True)


def test_a_matpower_transformer_takes_its_charging_with_it():
    scenario = nd.load_scenario(write_case(awkward_case()))
    flow, net = nd.BatchLoadFlow(scenario), scenario.grid.net
    with switched_out(net, ("trafo", 2)):
        assert len(net.shunt[~net.shunt["in_service"]]) == 2
        theirs = runpp(net).res_bus["vm_pu"].to_numpy()
    assert flow.solve(flow.p_mw, outage="trafo 2").vm_pu[0] == pytest.approx(theirs, abs=1e-7, nan_ok=True)


def test_an_outage_that_splits_does_not_converge_and_a_wrong_name_is_refused():
    flow = nd.BatchLoadFlow(two_areas())
    assert flow.branch_outages == ["line 0 (0-1)", "line 1 (0-1)"]
    assert flow.solve(flow.p_mw, outage=["line 2", "line 0"]).converged.tolist() == [False, True]
    for outage in ("line 9", ["line 0"] * 3, [0, 1]):
        with pytest.raises(nd.InputError, match="outage"):
            flow.solve([flow.p_mw] * 2, outage=outage)


def test_an_outage_gives_the_same_voltages_whatever_is_solved_beside_it():
    flow = nd.BatchLoadFlow(nd.read_network("saadat26"))
    names = [None, *np.random.default_rng(1).choice(flow.branch_outages, 20).tolist()]
    together = flow.solve(flow.p_mw, load_scale=1.05, outage=names, fall_back=False)
    assert together.converged.all()
    for row, name in enumerate(names):
        alone = flow.solve(flow.p_mw, load_scale=1.05, outage=[name], fall_back=False)
        np.testing.assert_array_equal(together.node_voltage_pu[row], alone.node_voltage_pu[0])
