"""`network.vm_limits_pu` and `network.load_vm_limits_pu`, on each kind of network."""

import numpy as np
import pandapower as pp
import pytest
from systems import awkward_case, write_case

import netdispatch as nd

BAND = {"network.vm_limits_pu": [0.93, 1.08], "network.load_vm_limits_pu": [0.96, 1.02]}


def upper_limits(scenario):
    return dict(zip(scenario.grid.buses.number.tolist(), scenario.grid.buses.vm_max_pu.tolist()))


@pytest.mark.slow
def test_the_band_explains_the_papers_lower_cost():
    result = nd.solve(nd.load_scenario("ieee30-controls", {"network.load_vm_limits_pu": [0.95, 1.1]}))
    assert result.status == "feasible"
    assert result.lower_bound <= result.objective == pytest.approx(798.9152, abs=1e-3)


def test_a_unit_that_holds_no_voltage_leaves_its_bus_a_load_bus():
    scenario = nd.load_scenario(write_case(awkward_case()), BAND)
    assert upper_limits(scenario) == {70: 1.08, 3: 1.08, 12: 1.02, 5: 1.02, 41: 1.02}
    assert upper_limits(nd.load_scenario(scenario.save("saved"))) == upper_limits(scenario)
    assert upper_limits(nd.load_scenario(scenario, dict.fromkeys(BAND))) == dict.fromkeys([70, 3, 12, 5, 41], 1.1)


def test_on_a_net_it_replaces_a_gens_own_limits_and_follows_closed_switches():
    net = nd.read_network("saadat5")
    net.gen["max_vm_pu"] = 1.0
    for number, closed in ((6, True), (7, False)):
        pp.create_bus(net, 230, index=number)
        net.bus.loc[number, "bus_number"] = number
        pp.create_switch(net, 2, number, "b", closed=closed)
    pp.create_switch(net, 5, 7, "b")
    scenario = nd.load_scenario(net, BAND)
    assert upper_limits(scenario) == {1: 1.08, 2: 1.08, 3: 1.08, 4: 1.02, 5: 1.02, 6: 1.08, 7: 1.02}
    assert not scenario.assumed_limits
    assert net.gen["max_vm_pu"].tolist() == [1.0, 1.0]


def test_the_search_the_verifier_and_the_outages_all_hold_it():
    wide = nd.solve("saadat5")
    narrow = nd.load_scenario("saadat5", {"network.load_vm_limits_pu": [0.95, 1.02]})
    assert [(one.kind, one.limit) for one in nd.check(narrow, wide).violations] == [("voltage", 1.02)]
    for method in ({"method": "auto"}, {"method": "de", "evaluations": 300}):
        result = nd.solve(narrow, **method)
        assert result.status == "feasible"
        assert np.max(np.array(result.vm_pu)[0, 3:]) <= 1.0201
    outage = {"security.outages": ["line 7"]}
    assert nd.check(nd.load_scenario("saadat5", outage), wide).feasible
    raised = nd.load_scenario("saadat5", outage | {"network.load_vm_limits_pu": [0.99, 1.06]})
    assert {(one.kind, one.outage) for one in nd.check(raised, wide).violations} == {("voltage", "line 7 (4-5)")}
