import copy

import numpy as np
import pandapower as pp
import pytest
from systems import awkward_case, awkward_net, runpp, write_case

import netdispatch as nd
from netdispatch.io.pandapower.net_json import empty_net
from netdispatch.network.from_pandapower.net_tables import unit_elements
from netdispatch.verify.pandapower_flow import set_outputs

NETWORKS = ["saadat5", "saadat26", "ieee62", "pandapower:case118", "awkward net", "awkward case"]


def network(name):
    if name == "awkward net":
        return awkward_net()
    return nd.read_network(write_case(awkward_case()) if name == "awkward case" else name)


def on_the_wrong_side(net):
    gen, results = net.gen[net.gen.in_service], net.res_gen[net.gen.in_service]
    sunk = (results.vm_pu < gen.vm_pu - 1e-6) & (results.q_mvar < gen.max_q_mvar - 1e-3)
    risen = (results.vm_pu > gen.vm_pu + 1e-6) & (results.q_mvar > gen.min_q_mvar + 1e-3)
    return (sunk | risen).any()


@pytest.mark.parametrize("q_limits", [False, True])
@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.quick_one_in(4)
def test_batch_agrees_with_pandapower(name, q_limits):
    net, rng = network(name), np.random.default_rng(1)
    flow, elements = nd.BatchLoadFlow(net, enforce_q_lims=q_limits), unit_elements(net)
    p_mw = flow.p_mw * rng.uniform(0.8, 1.2, (11, len(elements)))
    shift = rng.uniform(-0.015, 0.015, (11, net.bus.index.max() + 1))
    vm_pu, scale = flow.vm_pu + shift[:, [net[t].bus[i] for t, i in elements]], rng.uniform(0.9, 1.05, 11)
    state = flow.solve(p_mw, vm_pu, load_scale=scale)
    assert state.converged.all()
    for row in (0, 4, 10):
        solved = copy.deepcopy(net)
        solved.load["scaling"] *= scale[row]
        set_outputs(solved, elements, p_mw[row], vm_pu[row], flow.q_mvar)
        runpp(solved, enforce_q_lims=q_limits)
        if on_the_wrong_side(solved):  # then ours must be another solution, and one that regulators could be in
            set_points = solved.gen.vm_pu.copy()
            solved.gen["vm_pu"] = state.vm_pu[row, net.bus.index.get_indexer(net.gen.bus)]
            runpp(solved).gen["vm_pu"] = set_points
            assert not on_the_wrong_side(solved)
            assert solved.res_gen.q_mvar.between(net.gen.min_q_mvar - 1e-3, net.gen.max_q_mvar + 1e-3).all()
        np.testing.assert_allclose(state.vm_pu[row], solved.res_bus.vm_pu, atol=1e-7, rtol=0)
        np.testing.assert_allclose(state.va_degree[row], solved.res_bus.va_degree, atol=1e-5, rtol=0)
        assert state.p_mw[row, flow.slack] == pytest.approx(solved.res_ext_grid.p_mw.sum(), abs=1e-4)


def test_reactive_limits_make_voltages_float():
    flow = nd.BatchLoadFlow(nd.read_network("saadat26"))
    free, held = flow.solve(flow.p_mw), flow.solve(flow.p_mw, enforce_q_lims=True)
    assert free.q_mvar[0, 2] < 39
    assert held.q_mvar[0, 2] == pytest.approx(40, abs=1e-5)
    assert held.vm_pu[0, 2] > free.vm_pu[0, 2] + 1e-3


@pytest.mark.parametrize("bad_mw", [1e5, np.nan, np.inf])
def test_a_diverging_candidate_does_not_disturb_the_others(bad_mw):
    flow = nd.BatchLoadFlow(nd.read_network("ieee62"), enforce_q_lims=True)
    p_mw = flow.p_mw * np.random.default_rng(2).uniform(0.7, 1.3, (20, 19))
    alone = flow.solve(p_mw)
    p_mw[3, 5] = bad_mw
    mixed, others = flow.solve(p_mw), np.arange(20) != 3
    assert mixed.converged.tolist() == others.tolist()
    assert np.isnan(mixed.vm_pu[3]).all()
    np.testing.assert_allclose(mixed.vm_pu[others], alone.vm_pu[others], atol=1e-13, rtol=0)


def test_threads_and_the_slack_column_change_nothing():
    net = nd.read_network("ieee62")
    flow = nd.BatchLoadFlow(net, threads=1)
    p_mw = flow.p_mw * np.random.default_rng(3).uniform(0.9, 1.1, (1501, 19))
    one = flow.solve(p_mw)
    p_mw[:, flow.slack] = np.nan
    two = nd.BatchLoadFlow(net, threads=2).solve(p_mw)
    assert np.array_equal(one.vm_pu, two.vm_pu)
    assert np.array_equal(one.p_mw, two.p_mw)


def test_a_zero_pivot_falls_back_to_the_pivoting_solver():
    """A series capacitor that cancels a line's reactance leaves the bus between them with no diagonal."""
    net = empty_net()
    pp.create_buses(net, 5, 100)
    pp.create_ext_grid(net, 1)
    for a, b, x in [(1, 0, 10), (0, 2, -10), (1, 2, 10), (2, 3, 10), (1, 3, 10), (3, 4, 8), (2, 4, 8), (1, 4, 9)]:
        pp.create_line_from_parameters(net, a, b, 1, 0, x, 0, 1)
    pp.create_load(net, 3, 20, 5)
    flow = nd.BatchLoadFlow(net)
    flow.start_from(np.ones(5, dtype=complex))
    assert not flow.solve([0.0], fall_back=False).converged[0]
    np.testing.assert_allclose(flow.solve([0.0]).vm_pu[0], runpp(net, init="flat").res_bus.vm_pu, atol=1e-7)


def test_a_wrong_shape_is_an_input_error():
    with pytest.raises(nd.InputError, match="3 columns"):
        nd.BatchLoadFlow(nd.read_network("saadat5")).solve(np.zeros((4, 2)))


def test_kron_coefficients_equal_the_books():
    b, b0, b00 = nd.kron_coefficients(nd.read_network("saadat5"))
    assert (100 * b).round(4).tolist() == [[0.0218, 0.0093, 0.0028], [0.0093, 0.0228, 0.0017], [0.0028, 0.0017, 0.0179]]
    assert b0.round(4).tolist() == [0.0003, 0.0031, 0.0015]
    assert round(b00 / 100, 8) == 0.00030523


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("name", [*NETWORKS, "pandapower:case33bw"])  # the last has no shunt, so Ybus is singular
def test_kron_gives_the_ac_loss_at_its_own_point(name):
    net = runpp(network(name))
    p_mw = [net[f"res_{table}"].p_mw[index] for table, index in unit_elements(net)]
    lost_mw = sum(net[f"res_{table}"].pl_mw.sum() for table in ("line", "trafo", "trafo3w")) + net.res_shunt.p_mw.sum()
    lost_mw += (net.res_ward.p_mw - net.ward.ps_mw).sum()
    assert nd.kron_coefficients(net).loss_mw(p_mw) == pytest.approx(lost_mw, abs=1e-5)


def test_losses_command_shows_the_error_growing(cli):
    found = cli("losses", "saadat26-zones", "--json").json
    assert found["loss_mw"] == pytest.approx(15.5678, abs=5e-5)
    errors = [row["max_error_mw"] for row in found["errors"][:4]]
    assert errors[0] > 0
    assert errors == sorted(errors)
    assert cli("losses", "ed6").status == 2


def test_a_result_that_is_held_is_never_overwritten():
    flow = nd.BatchLoadFlow(nd.read_network("ieee62"))
    p_mw = flow.p_mw * np.random.default_rng(2).uniform(0.9, 1.1, (500, len(flow.p_mw)))
    state = flow.solve(p_mw)
    one_row = flow.solve(p_mw).vm_pu[7]
    expected = flow.solve(p_mw[7])
    for scale in (0.8, 0.9, 1.1):
        p_mw *= scale
        flow.solve(p_mw)
    np.testing.assert_array_equal(one_row, expected.vm_pu[0])
    for name in ("va_degree", "p_mw", "q_mvar"):
        np.testing.assert_array_equal(getattr(state, name)[7], getattr(expected, name)[0])


def test_set_points_are_met_exactly_though_the_factors_are_rounded():
    flow = nd.BatchLoadFlow(nd.read_network("saadat26"))
    vm_pu = np.random.default_rng(3).uniform(0.98, 1.06, (9, len(flow.p_mw)))
    state = flow.solve(np.tile(flow.p_mw, (9, 1)), vm_pu, fall_back=False)
    np.testing.assert_allclose(state.node_vm_pu[:, flow._grid.generators.node], vm_pu, atol=1e-14, rtol=0)


@pytest.mark.slow  # it compiles the kernel in double precision
def test_a_stiff_network_converges_without_the_fall_back():
    net = pp.create_empty_network(sn_mva=100.0)
    buses = pp.create_buses(net, 12, 20.0)
    pp.create_ext_grid(net, buses[0])
    lengths_km = np.where(np.arange(11) % 2, 1e-4, 5.0)
    pp.create_lines_from_parameters(net, buses[:-1], buses[1:], lengths_km, 0.3, 0.4, 0.0, 1.0)
    pp.create_loads(net, buses[1:], 0.5, 0.1)
    flow = nd.BatchLoadFlow(net)
    state = flow.solve(flow.p_mw, load_scale=1.3, fall_back=False)
    net.load["scaling"] = 1.3
    pp.runpp(net, tolerance_mva=1e-7)
    assert flow._pattern.rounded_y.dtype == np.float64
    np.testing.assert_allclose(state.vm_pu[0], net.res_bus.vm_pu, atol=1e-6, rtol=0)
