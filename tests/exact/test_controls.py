"""Taps, shifts and shunts as decisions, and the other objectives."""

import copy
import itertools

import numpy as np
import pytest
from pypower.api import opf, ppoption, runpf
from systems import awkward_case, awkward_net, for_pypower, runpp, unit, write_case

import netdispatch as nd

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)
# On a charged transformer, on one whose tap is at its low-voltage end, and beside a fixed shunt.
ROWS = [
    ("tap", 2, 1.0, 1.15, 0.15),
    ("shift", 3, -10, 20, 15),
    ("tap", 3, 0.95, 0.95, 0.1),
    ("shunt", 12, -10, 50, 60),
]


def case_with_controls(stepped):
    rows = [dict(zip(("kind", "at", "min", "max", "step"), row[: 5 if stepped else 4])) for row in ROWS]
    return nd.load_scenario({"network": write_case(awkward_case()), "controls": {"file": rows}})


def case_at(values):
    case = for_pypower(awkward_case())
    case["branch"][1, 8], case["branch"][2, 9], case["branch"][2, 8] = values[:3]
    case["bus"][2, 5] += values[3]
    return case


def test_each_candidate_has_its_own_settings_as_in_pypower():
    flow = nd.BatchLoadFlow(case_with_controls(stepped=False))
    values = np.random.default_rng(1).uniform([0.9, -3, 1, -10], [1.1, 6, 1.05, 20], (9, 4))
    state = flow.solve(np.tile(flow.p_mw, (9, 1)), controls=values)
    for row in (0, 8):
        np.testing.assert_allclose(state.vm_pu[row, :5], runpf(case_at(values[row]), QUIET)[0]["bus"][:5, 7], atol=1e-7)


@pytest.mark.slow
def test_steps_against_every_setting_in_pypower():
    settings = itertools.product(*(np.arange(low, high + 1e-9, step) for _, _, low, high, step in ROWS))
    solved = [opf(case_at(values), QUIET) for values in settings]
    best = min(found["f"] for found in solved if found["success"])
    stepped, free = nd.solve(case_with_controls(stepped=True)), nd.solve(case_with_controls(stepped=False))
    assert stepped.feasible and stepped.objective == pytest.approx(best, rel=1e-6)
    assert free.lower_bound <= free.objective < stepped.objective and stepped.lower_bound <= best
    assert opf(case_at(free.control_values[0]), QUIET)["f"] == pytest.approx(free.objective, rel=1e-6)
    searched = nd.solve(case_with_controls(stepped=True), "hsabc", cycles=60)
    assert searched.feasible and searched.objective > best - 1e-3
    np.testing.assert_allclose(searched.control_values, stepped.control_values)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("side", ["hv", "lv"])
@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_nets_own_taps_and_shunts(side, method):
    net = awkward_net()
    net.trafo["tap_side"], net.trafo3w["tap_side"] = side, {"hv": "hv", "lv": "mv"}[side]
    net.shunt["max_step"], net.trafo3w["max_loading_percent"] = 3, 62.0
    scenario = nd.load_scenario(net, {"controls.taps": True, "controls.shunts": True})
    result = nd.solve(scenario, method, **({"cycles": 250} if method == "de" else {}))
    assert result.feasible and result.lower_bound <= result.objective < nd.solve(net).objective + 0.5
    solved, by_hand = result.to_pandapower(), copy.deepcopy(net)
    for table, column in (("trafo", "tap_pos"), ("trafo3w", "tap_pos"), ("shunt", "step")):
        np.testing.assert_array_equal(solved[table][column], solved[table][column].round())
        by_hand[table][column] = solved[table][column].round()
    for table in ("ext_grid", "gen", "sgen"):
        by_hand[table] = solved[table]
    np.testing.assert_allclose(runpp(by_hand).res_bus.vm_pu.loc[result.buses], result.vm_pu[0], atol=1e-6)
    assert by_hand.res_trafo3w.loading_percent.max() < 62.01


def test_the_verifier_holds_a_setting_to_its_range_and_its_steps():
    scenario = case_with_controls(stepped=True)
    result = nd.solve(scenario)
    result.control_values[0, 3], result.control_values[0, 1] = 5.0, 21.0
    broken = {(found.kind, found.element) for found in nd.check(scenario, result).violations}
    assert {("control_step", "shunt 12"), ("control", "shift 3")} <= broken


def test_ieee30_in_steps():
    rows = [{"kind": "tap", "at": at, "min": 0.9, "max": 1.1, "step": 0.0125} for at in (11, 12, 15, 36)]
    rows += [{"kind": "shunt", "at": at, "min": 0, "max": 5, "step": 1} for at in (10, 12, 15, 17, 20, 21, 23, 24, 29)]
    result = nd.solve(nd.load_scenario("ieee30-controls", {"controls.file": rows}))
    assert result.feasible and 800.411 < result.objective <= 800.42


@pytest.mark.parametrize("method", ["auto", "lambda", "de"])
def test_least_losses_by_b_coefficients(study, method):
    """With losses a·P² + b·Q², the least are where a·P = b·Q."""
    tables = {"losses": {"b": [1e-4, 3e-4]}, "objective": {"minimize": "losses"}}
    less, result, more = (
        nd.solve(study([unit("A", 0, 200, 50), unit("B", 0, 200, 1)], mw, **tables), method) for mw in (99, 100, 101)
    )
    assert result.p_mw[0, 0] == pytest.approx(3 * result.p_mw[0, 1], rel=1e-3)
    assert result.objective == pytest.approx(result.loss_mw[0]) and 0 <= result.gap < 0.01
    if method != "de":
        assert result.marginal_price[0] == pytest.approx((more.objective - less.objective) / 2, rel=1e-3)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("minimize", ["losses", "voltage_deviation"])
def test_a_net_without_costs_against_a_grid_of_set_points(minimize):
    net = awkward_net()
    net.gen["in_service"], net.sgen["controllable"] = False, False
    net.poly_cost, net.pwl_cost = net.poly_cost.iloc[:0], net.pwl_cost.iloc[:0]
    net.bus["min_vm_pu"], net.ext_grid["max_q_mvar"] = 0.9, 99.0
    net.ext_grid["controllable"] = True
    with pytest.raises(nd.InputError, match="least losses"):
        nd.solve(net)
    scenario, values = nd.load_scenario(net, {"objective.minimize": minimize}), []
    for vm_pu in np.linspace(1, 1.06, 13):
        net.ext_grid["vm_pu"] = vm_pu
        voltages = runpp(net).res_bus.vm_pu.dropna()
        if voltages.between(0.9, 1.06).all():
            lost_mw = (
                net.res_ext_grid.p_mw.sum() + net.res_sgen.p_mw.sum() - net.res_load.p_mw.sum() - net.ward.ps_mw.sum()
            )
            values.append(lost_mw if minimize == "losses" else (voltages.drop(4) - 1).abs().sum())
    result, searched = nd.solve(scenario), nd.solve(scenario, "de", cycles=40)
    assert result.lower_bound <= result.objective <= min(values) + 1e-6 < 1.1 * result.objective
    assert searched.objective == pytest.approx(result.objective, rel=1e-3)
