"""The L-index, against its definition on pandapower's own admittance matrix."""

import numpy as np
import pandapower as pp
import pytest
from component_contract import NETWORK, STUDY
from systems import awkward_net

import netdispatch as nd


def by_definition(net):
    pp.runpp(net, numba=False)
    inside = net._ppc["internal"]
    ybus, voltage = inside["Ybus"].toarray(), inside["V"]
    held, load = np.append(inside["ref"], inside["pv"]), inside["pq"]
    factors = -np.linalg.inv(ybus[np.ix_(load, load)]) @ ybus[np.ix_(load, held)]
    is_bus = np.isin(load, net._pd2ppc_lookups["bus"][net.bus.index])
    return np.abs(1 - factors @ voltage[held] / voltage[load])[is_bus].max()


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    "load",
    [
        lambda: nd.load_scenario("ieee30-controls"),
        lambda: nd.load_scenario({"network": awkward_net(), "objective": {"minimize": "losses"}}),
        lambda: nd.load_scenario(STUDY, NETWORK | {"units.commit": True, "demand.mw": [60, 150]}),
    ],
    ids=["taps and shunts", "inner nodes", "units that are off"],
)
def test_every_network_result_has_it(load):
    result = nd.solve(load(), bound=False)
    periods = range(1, len(result.p_mw) + 1)
    assert result.l_index == pytest.approx(
        [by_definition(result.to_pandapower(period)) for period in periods], rel=1e-5
    )


def test_a_limit_on_it_binds():
    most = nd.solve("ieee30-controls", bound=False).l_index[0] - 2e-4
    result = nd.solve(
        nd.load_scenario("ieee30-controls", {"constraints.own.Stable": f"l_index() <= {most}"}), bound=False
    )
    assert result.feasible and result.l_index[0] == pytest.approx(most, abs=1e-6)


@pytest.mark.parametrize("keys", [{"objective.minimize": "l_index"}, {"constraints.own.Stable": "l_index() <= 1"}])
def test_it_needs_a_network(keys):
    with pytest.raises(nd.InputError, match="without a network"):
        nd.load_scenario("ed3", keys)
