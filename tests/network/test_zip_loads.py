"""Voltage-dependent loads, against pandapower's load flow and a model written out."""

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from scipy.optimize import minimize
from zip_nets import SHARES, crowded_net, run_precisely, with_random_shares

import netdispatch as nd
from netdispatch.model.dispatch import Dispatch
from netdispatch.network.load_flow import equations
from netdispatch.running.judging import Judge

STORE = {"name": "B", "bus": 3, "charge_mw": 20, "discharge_mw": 20, "energy_mwh": 40, "initial_mwh": 20}
STORE |= {"q_min_mvar": -4, "q_max_mvar": 4, "charge_efficiency": 0.99, "discharge_efficiency": 0.99}


def branch_loss_mw(net):
    return net.res_line["pl_mw"].sum() + net.res_trafo["pl_mw"].sum()


def loss_mw(net):
    """A ward's impedance counts, as a shunt does."""
    return branch_loss_mw(net) + (net.ward["pz_mw"] * net.res_ward["vm_pu"] ** 2).sum() + net.res_shunt["p_mw"].sum()


def assert_runpp_agrees(result):
    assert result.feasible
    for t in range(len(result.p_mw)):
        net = result.to_pandapower(t + 1)
        pp.runpp(net, numba=False, enforce_q_lims=True)
        np.testing.assert_allclose(net.res_bus["vm_pu"], result.vm_pu[t], atol=1e-6)
        for unit, (table, index) in enumerate(result.limits["unit_element"]):
            if index in net[table].index:
                solved = net[f"res_{table}"].loc[index]
                assert solved["p_mw"] == pytest.approx(result.p_mw[t, unit], abs=1e-4)
                assert solved["q_mvar"] == pytest.approx(result.q_mvar[t, unit], abs=1e-3)
        assert loss_mw(net) == pytest.approx(result.loss_mw[t], abs=1e-4)
    for unit in ("mw", "mvar"):
        np.testing.assert_allclose(result.power_balance[f"mismatch_{unit}"], 0, atol=1e-4)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("seed", range(1, 4))
def test_the_batch_load_flow_agrees_with_runpp(seed):
    net = crowded_net(seed)
    flow = nd.BatchLoadFlow(net)
    p_mw = flow.p_mw * np.random.default_rng(seed).uniform(0.5, 2, (2, len(flow.p_mw)))
    scales = [0.7, 1.2]
    state = flow.solve(p_mw, load_scale=scales, outage=[None, "line 3"], fall_back=False)
    own_scaling = net.load["scaling"].copy()
    for row, scale in enumerate(scales):
        for (table, index), output_mw in zip(flow._grid.generators.elements[1:], p_mw[row, 1:]):
            net[table].loc[index, "p_mw"] = output_mw
        net.load["scaling"] = scale * own_scaling
        net.line.loc[3, "in_service"] = row == 0
        run_precisely(net)
        np.testing.assert_allclose(state.vm_pu[row], net.res_bus["vm_pu"], atol=1e-8, rtol=0)
        np.testing.assert_allclose(state.va_degree[row], net.res_bus["va_degree"], atol=1e-6, rtol=0)
        assert state.loss_mw[row] == pytest.approx(loss_mw(net), abs=1e-5)


@pytest.mark.slow
def test_both_load_flows_and_the_verifier_agree_at_reactive_limits():
    net = crowded_net()
    net.gen["max_q_mvar"] = 8.0
    scenario = nd.load_scenario({"network": net})
    grid = scenario.grid
    flow = nd.BatchLoadFlow(scenario, enforce_q_lims=True)
    state = flow.solve(flow.p_mw, fall_back=False)
    assert np.isclose(state.q_mvar[0], 8.0).sum() >= 2
    ybus = equations.admittance_matrix(grid)
    voltage, _, _ = equations.load_flow(grid, ybus, flow.p_mw, flow.q_mvar, grid.regulators.vm_pu, grid.load_mva, True)
    np.testing.assert_allclose(voltage, state.node_voltage_pu[0], atol=1e-8)
    verdict = Judge(scenario)(Dispatch(state.p_mw))
    np.testing.assert_allclose(verdict.network.vm_pu, state.vm_pu, atol=1e-7)
    np.testing.assert_allclose(verdict.network.q_mvar, state.q_mvar, atol=1e-4)
    np.testing.assert_allclose([verdict.p_mw[0, 0], *verdict.loss_mw], [*state.slack_mw, *state.loss_mw], atol=1e-4)


def test_the_verifier_does_not_accept_the_solution_for_constant_loads():
    net = pn.case9()
    constant = nd.BatchLoadFlow(net)
    state = constant.solve(constant.p_mw)
    net.load["const_z_p_percent"] = 100.0
    proposed = Dispatch(state.p_mw, bus_voltage_pu=state.vm_pu * np.exp(1j * np.radians(state.va_degree)))
    verdict = Judge(nd.load_scenario({"network": net}))(proposed)
    assert verdict.p_mw[0, 0] == pytest.approx(run_precisely(net).res_ext_grid["p_mw"][0], abs=1e-4)


def written_out_optimum(net):
    """The 9-bus network's optimal power flow, in which each load is P·(p + i·V + z·V²). Its ratings do not bind."""
    pp.runpp(net, numba=False)
    ybus = net._ppc["internal"]["Ybus"].toarray() * net.sn_mva
    load = net.load
    current_p, current_q, impedance_p, impedance_q = load[SHARES].to_numpy().T / 100
    costs = net.poly_cost[["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]].to_numpy()

    def mismatch(x):
        voltage = x[:9] * np.exp(1j * np.append(0, x[9:17]))
        power = voltage * np.conj(ybus @ voltage)
        vm = x[load["bus"]]
        power[load["bus"]] += load["p_mw"] * (1 - current_p - impedance_p + current_p * vm + impedance_p * vm**2)
        power[load["bus"]] += 1j * load["q_mvar"] * (1 - current_q - impedance_q + current_q * vm + impedance_q * vm**2)
        power[:3] -= 100 * x[17:]
        return np.append(power.real, power.imag[3:]) / 100

    def cost(x):
        return (costs * (100 * x[17:, None]) ** np.arange(3)).sum() / 1000

    bounds = [(1.0, 1.0)] + [(0.9, 1.1)] * 8 + [(-1, 1)] * 8 + [(0.1, 2.5)] * 3
    start = np.repeat([1.0, 0.0, 1.0], [9, 8, 3])
    equal = {"type": "eq", "fun": mismatch}
    return 1000 * minimize(cost, start, method="SLSQP", bounds=bounds, constraints=equal, tol=1e-12).fun


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("seed", [1, 2])
def test_the_optimum_is_that_of_a_model_written_out(seed):
    net = pn.case9()
    pp.create_loads(net, [0, 1], [20.0, 15.0], [5.0, 5.0], controllable=False)
    with_random_shares(net, np.random.default_rng(seed))
    result = nd.solve({"network": net})
    assert result.objective == pytest.approx(written_out_optimum(net), rel=1e-6)
    assert 0 <= result.gap < 0.01
    assert result.p_mw.sum() == pytest.approx((result.demand_mw + result.load_change_mw + result.loss_mw)[0])
    assert_runpp_agrees(result)


@pytest.mark.slow
def test_a_day_with_a_store_and_shedding():
    study = {"network": crowded_net(), "demand": {"mw": [250, 400], "shedding_cost": 40.3}, "storage": [STORE]}
    result = nd.solve(study)
    assert result.shed_mw[1] > 1 and np.abs(result.storage_mw).min() > 1
    assert result.lower_bound <= result.objective
    assert_runpp_agrees(result)
    assert "load_change_mw" in result.tables["periods"]


@pytest.mark.slow
def test_a_stored_result_and_its_network_keep_the_shares(tmp_path):
    study = {"network": crowded_net(), "demand": {"mw": [250, 300]}}
    result = nd.solve(study, bound=False)
    nd.write_report(result, tmp_path)
    assert_runpp_agrees(nd.load_result(tmp_path))
    assert nd.check(study, tmp_path / "dispatch.csv").feasible
    again = nd.solve({"network": result.to_pandapower(), "demand": study["demand"]}, bound=False)
    assert again.objective == pytest.approx(result.objective, rel=1e-7)


def secure_study():
    net = crowded_net()
    net.line["max_i_ka"] *= 110 / 9900
    return {"network": net, "security": {"outages": ["line 0", "line 2", "sgen 2"]}}


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"objective": {"minimize": "losses"}}, secure_study()])
def test_the_price_is_a_finite_difference(more):
    less, middle, most = (
        nd.solve({"network": crowded_net(), "demand": {"mw": demand_mw}, **more}) for demand_mw in (269.9, 270, 270.1)
    )
    assert middle.marginal_price[0] == pytest.approx((most.objective - less.objective) / 0.2, rel=1e-3)
    assert middle.lower_bound <= middle.objective
    assert_runpp_agrees(middle)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"objective": {"minimize": "losses"}},
        {"constraints": {"own": {"Loss": "loss() <= 6"}}},
        {"series": {"load_mw": {3: [40, 55], 6: [3, 5]}}, "storage": [STORE]},
        secure_study(),
    ],
)
def test_a_heuristic_comes_near_the_optimum(more):
    study = {"network": crowded_net(), **more}
    best = nd.solve(study)
    found = nd.solve(study, method="de", evaluations=15000)
    assert best.lower_bound <= best.objective <= found.objective * (1 + 1e-5) <= best.objective * 1.02
    assert_runpp_agrees(best)
    assert_runpp_agrees(found)


@pytest.mark.slow
def test_lambda_and_krons_formula():
    net = crowded_net()
    net.gen[["min_q_mvar", "max_q_mvar"]] = net.ext_grid[["min_q_mvar", "max_q_mvar"]] = -200.0, 200.0
    study = {"network": {"source": net, "voltage_control": "fixed"}}
    best = nd.solve(study)
    found = nd.solve(study, method="lambda")
    assert found.objective == pytest.approx(best.objective, rel=1e-7)
    assert found.marginal_price == pytest.approx(best.marginal_price, rel=1e-4)
    losses = nd.losses(study)
    assert losses.kron_loss_mw == pytest.approx(losses.loss_mw)


@pytest.mark.slow
def test_loads_that_a_low_voltage_brings_within_the_capacity_are_not_called_infeasible():
    net = pn.case9()
    net.load["const_z_p_percent"] = 100.0
    net.gen["max_p_mw"] = net.ext_grid["max_p_mw"] = 100.0
    result = nd.solve({"network": net})
    assert result.feasible and result.demand_mw[0] > 300
    assert result.lower_bound <= result.objective


@pytest.mark.slow
def test_a_controllable_load_counts_in_the_mean_and_follows_the_voltage():
    net = pn.case9()
    limits = {"min_p_mw": 0.0, "max_p_mw": 20.0, "min_q_mvar": 0.0, "max_q_mvar": 2.0}
    for bus in (4, 5):
        pp.create_load(net, bus, 10.0, 1.0, const_z_p_percent=80.0, controllable=True, **limits)
    flow = nd.BatchLoadFlow(net)
    np.testing.assert_allclose(flow.solve(flow.p_mw).vm_pu[0], run_precisely(net).res_bus["vm_pu"], atol=1e-8, rtol=0)


def test_what_may_surprise_is_said():
    scenario = nd.load_scenario({"network": crowded_net()})
    assert any("plain mean" in warning for warning in scenario.warnings)
    for words in ("stated at 1 pu", "constant power there", "static generators, stores"):
        assert any(words in note for note in scenario.assumptions)


@pytest.mark.slow
def test_the_option_switches_them_off():
    net = crowded_net()
    pp.set_user_pf_options(net, voltage_depend_loads=False)
    flow = nd.BatchLoadFlow(net)
    state = flow.solve(flow.p_mw)
    assert state.load_change_mw[0] == 0
    np.testing.assert_allclose(state.vm_pu[0], run_precisely(net).res_bus["vm_pu"], atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("const_i_q_percent", 101.0, "at most 100"), ("const_z_percent", 30.0, "older pandapower")],
)
def test_bad_shares_are_refused_by_name(column, value, words):
    net = pn.case9()
    net.load.loc[1, column] = value
    with pytest.raises(nd.InputError, match=f"load 1.*{words}"):
        nd.BatchLoadFlow(net)
