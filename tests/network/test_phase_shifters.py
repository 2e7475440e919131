"""Tap changers that move ratio and angle together, against pandapower's load flow at every position."""

import copy

import numpy as np
import pandapower as pp
import pytest

import netdispatch as nd

POSITIONS = range(-4, 5)
CHANGERS = [
    ("trafo", "Symmetrical", "hv", 90.0),
    ("trafo", "Ratio", "lv", 60.0),
    ("trafo3w", "Symmetrical", "mv", -75.0),
    ("trafo3w", "Ratio", "hv", 120.0),
]


def shifter_net(table, kind, side, step_degree):
    """A cheap and a dear unit. The shifter stands beside a line whose rating limits the cheap one."""
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 4, [110, 110, 110, 20], min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, 1.02, min_p_mw=0, max_p_mw=300), "ext_grid", 10)
    dear = pp.create_sgen(net, 2, 10, min_p_mw=0, max_p_mw=150, controllable=True)
    pp.create_poly_cost(net, dear, "sgen", 40)
    pp.create_load(net, 2, 120, 20)
    pp.create_line_from_parameters(net, 0, 2, 1, 2, 12, 0, 0.25, max_loading_percent=100)
    pp.create_line_from_parameters(net, 1, 2, 1, 1, 5, 0, 0.3, max_loading_percent=100)
    tap = {"tap_side": side, "tap_changer_type": kind, "tap_step_percent": 2.0, "tap_step_degree": step_degree}
    tap |= {"tap_neutral": 1, "tap_pos": 2, "tap_min": POSITIONS[0], "tap_max": POSITIONS[-1]}
    if table == "trafo":
        pp.create_transformer_from_parameters(net, 0, 1, 100, 110, 112, 0.4, 12, 30, 0.1, **tap)
        net.bus.loc[3, "in_service"] = False
    else:
        ratings = 110, 112, 20, 100, 100, 30
        pp.create_transformer3w_from_parameters(net, 0, 1, 3, *ratings, 12, 10, 9, 0.4, 0.3, 0.3, 30, 0.1, **tap)
    return net


def at_position(net, table, position):
    net = copy.deepcopy(net)
    net[table]["tap_pos"] = float(position)
    return net


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("changer", CHANGERS)
def test_the_batch_load_flow_agrees_with_runpp(changer):
    net = shifter_net(*changer)
    flow = nd.BatchLoadFlow(nd.load_scenario({"network": net, "controls": {"taps": True}}))
    positions = [-4, 0.5, 4]
    moved = flow.solve(np.tile(flow.p_mw, (3, 1)), controls=np.array(positions)[:, None])
    for row, position in enumerate(positions):
        fixed = at_position(net, changer[0], position)
        pp.runpp(fixed, numba=False, tolerance_mva=1e-11)
        for state, at in ((moved, row), (nd.BatchLoadFlow(fixed).solve(flow.p_mw), 0)):
            np.testing.assert_allclose(state.vm_pu[at], fixed.res_bus["vm_pu"], atol=1e-8, rtol=0)
            np.testing.assert_allclose(state.va_degree[at], fixed.res_bus["va_degree"], atol=1e-6, rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize("changer", CHANGERS)
def test_the_optimum_is_that_of_the_best_fixed_position(changer):
    net = shifter_net(*changer)
    fixed = [nd.solve({"network": at_position(net, changer[0], at)}, bound=False) for at in POSITIONS]
    costs = [one.objective if one.feasible else np.inf for one in fixed]
    study = {"network": net, "controls": {"taps": True}}
    result = nd.solve(study)
    assert result.control_values[0, 0] == POSITIONS[np.argmin(costs)]
    assert result.objective == pytest.approx(min(costs), rel=1e-6)
    assert result.lower_bound <= min(costs) * (1 + 1e-6) < sorted(costs)[1]
    solved = result.to_pandapower()
    pp.runpp(solved, numba=False)
    assert solved[changer[0]]["tap_pos"][0] == result.control_values[0, 0]
    assert solved.res_ext_grid["p_mw"][0] == pytest.approx(result.p_mw[0, 0], abs=1e-5)


@pytest.mark.slow
def test_a_heuristic_a_formula_and_the_report_take_a_position(tmp_path):
    study = {"network": shifter_net(*CHANGERS[1]), "controls": {"taps": True}}
    study["constraints"] = {"own": {"Through": "flow('trafo 0') <= 45"}}
    result = nd.solve(study)
    assert result.p_from_mw[0, -1] <= 45.001
    assert nd.solve(study, method="de", evaluations=3000).objective == pytest.approx(result.objective, rel=1e-2)
    nd.write_report(result, tmp_path)
    assert nd.check(study, tmp_path / "dispatch.csv").feasible


def test_the_exact_method_moves_it_and_runpp_agrees():
    net = shifter_net(*CHANGERS[1])
    result = nd.solve({"network": net, "controls": {"taps": True}})
    fixed = nd.solve({"network": at_position(net, "trafo", result.control_values[0, 0])}, bound=False)
    assert result.controls == ["position 0"] and result.control_values[0, 0] != 2
    assert result.objective == pytest.approx(fixed.objective, rel=1e-6)


def test_the_least_ratio_may_be_midway():
    grid = nd.load_scenario({"network": shifter_net(*CHANGERS[0]), "controls": {"taps": True}}).grid
    controls = grid.control_arrays
    turns = controls.turns(np.linspace(-4, 4, 81)[:, None])[:, 0, 0]
    np.testing.assert_allclose(controls.turn_sizes[:, 0, 0], [np.abs(turns).min(), np.abs(turns).max()])
    np.testing.assert_allclose(controls.added_shift_rad[:, 0], np.sort(-np.angle(turns[[0, -1]])))


def load_with_rows(net, *rows):
    controls = [dict(zip(("kind", "at", "min", "max"), row)) for row in rows]
    return nd.load_scenario({"network": net, "controls": {"file": controls}})


@pytest.mark.slow
def test_a_shift_beside_it_is_the_whole_angle():
    grid = load_with_rows(shifter_net(*CHANGERS[1]), ("shift", 0, -5, 5)).grid
    assert grid.control_arrays.own[0] == pytest.approx(np.degrees(grid.branches.shift_rad[-1]))


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(
    ("step_degree", "rows", "words"),
    [
        (60.0, [("tap", 0, 0.9, 1.1)], "ratio and angle together.*position"),
        (0.0, [("position", 0, -2, 2)], "has no tap changer that moves"),
        (60.0, [("position", 0, -200, 2)], "reversed at position -200"),
        (60.0, [("position", 0, -2, 2), ("shift", 0, -5, 5)], "a shift and a position"),
    ],
)
def test_a_row_that_does_not_fit_is_refused(step_degree, rows, words):
    with pytest.raises(nd.InputError, match=words):
        load_with_rows(shifter_net("trafo", "Symmetrical", "hv", step_degree), *rows)
