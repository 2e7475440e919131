"""Voltage limits that no network can work within, and a load flow whose matrix is singular."""

import pandapower as pp
import pytest

import netdispatch as nd
from netdispatch.verify.pandapower_flow import converges


@pytest.fixture(scope="module")
def feeder():
    net = pp.create_empty_network()
    pp.create_buses(net, 5, 20, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_lines(net, [0] * 4, [1, 2, 3, 4], 1.0, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 50)
    return net


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    ("limits_pu", "words"),
    [((0.0, 0.01), "upper voltage limit is under 0.5"), ((94.0, 106.0), "lower voltage limit is 2 pu or more")],
)
def test_impossible_limits_are_refused_unless_the_study_replaces_them(feeder, limits_pu, words):
    feeder.bus.loc[4, ["min_vm_pu", "max_vm_pu"]] = limits_pu
    with pytest.raises(nd.InputError, match=f"bus 4: the {words}"):
        nd.load_scenario(feeder)
    scenario = nd.load_scenario({"network": {"source": feeder, "vm_limits_pu": [0.95, 1.05]}})
    assert scenario.grid.buses.vm_max_pu[4] == 1.05


def test_a_singular_matrix_is_no_convergence_but_another_error_stays_one(feeder, monkeypatch):
    errors = [RuntimeError("something else"), RuntimeError("failed to factorize matrix")]

    def fail(*_, **__):
        raise errors.pop()

    monkeypatch.setattr(pp, "runpp", fail)
    assert not converges(feeder, {})
    with pytest.raises(RuntimeError, match="something else"):
        converges(feeder, {})
