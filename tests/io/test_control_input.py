"""Controls as they are read. What a knob does is measured by pandapower, at transformers that carry no load."""

import copy
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import netdispatch as nd

HEADER = "kind,at,min,max,step\n"
RANGE = {"tap_neutral": 2, "tap_min": -3, "tap_max": 6, "tap_pos": 3}


def _make_net():
    """Trafos from bus 0: 0 has no changer, 1 an lv tap, 2 an ideal shifter, and 3 is off. trafo3w 0 has an mv tap."""
    net = pp.create_empty_network(name="star")
    pp.create_buses(net, 9, [110, 20, 20, 20, 20, 20, 10, 110, 110])
    pp.create_ext_grid(net, 0)
    changers = [
        {},
        {"tap_changer_type": "Ratio", "tap_side": "lv", "tap_step_percent": 1.5, **RANGE},
        {"tap_changer_type": "Ideal", "tap_side": "lv", "tap_step_degree": 2.0, "shift_degree": 30, **RANGE},
        {"in_service": False},
    ]
    for bus, changer in enumerate(changers, 1):
        pp.create_transformer_from_parameters(net, 0, bus, 40, 115, 20.5, 0.3, 12, 0, 0, **changer)
    mv_tap = {"tap_changer_type": "Ratio", "tap_side": "mv", "tap_step_percent": 1.0, **RANGE}
    pp.create_transformer3w_from_parameters(
        net, 0, 5, 6, 110, 21, 10, 40, 20, 20, 10, 11, 12, 0.3, 0.3, 0.3, 0, 0, **mv_tap
    )
    pp.create_line_from_parameters(net, 0, 7, 10, 0.1, 0.4, 0, 1, index=9)
    pp.create_load(net, 7, 10, 3)
    pp.create_shunt(net, 7, q_mvar=-2, vn_kv=100, step=1, max_step=3)
    return net


NET = _make_net()


def load(controls, net=NET):
    if isinstance(controls, str):
        Path("controls.csv").write_text(controls, encoding="utf-8")
        controls = "controls.csv"
    return nd.load_scenario({"network": net, "controls": controls, "objective": {"minimize": "losses"}})


def ranges(scenario):
    return {one.name: (one.low, one.high, one.step) for one in scenario.grid.controls}


def solved(scenario, values):
    net = copy.deepcopy(scenario.grid.net)
    for control, value in zip(scenario.grid.controls, values):
        net_parameter = control.net_parameter
        net[net_parameter.table].at[net_parameter.index, net_parameter.column] = (
            value - net_parameter.offset
        ) / net_parameter.slope
    pp.runpp(net, numba=False)
    return net


def test_a_tables_knobs_change_nothing_until_they_are_set_and_then_give_their_values():
    rows = "tap,0,0.9,1.1,\ntap,trafo 1 (0-2),0.9,1.1,\nshift,2,0,40,\ntap,trafo3w 0,0.9,1.1,\nshunt,bus 7,-5,5,\n"
    scenario, before = load(HEADER + rows), copy.deepcopy(NET)
    assert list(ranges(scenario)) == ["tap 0", "tap 1", "shift 2", "tap trafo3w 0", "shunt 7"]
    pp.runpp(before, numba=False)
    pd.testing.assert_frame_equal(solved(scenario, []).res_bus, before.res_bus, atol=1e-8)

    net = solved(scenario, [0.93, 1.07, 12.5, 0.96, 3.3])
    vm_pu = net.res_bus["vm_pu"]
    assert [1 / vm_pu[1], vm_pu[2], -net.res_bus["va_degree"][3], vm_pu[5]] == pytest.approx([0.93, 1.07, 12.5, 0.96])
    assert -net.res_shunt["q_mvar"][1] / vm_pu[7] ** 2 == pytest.approx(3.3)
    assert net.trafo["vn_hv_kv"][0] == 115


def test_a_nets_own_ranges_end_at_its_last_positions():
    scenario = load({"taps": True, "shunts": True})
    assert list(ranges(scenario)) == ["tap 1", "shift 2", "tap trafo3w 0", "shunt 0 at bus 7"]
    highest = copy.deepcopy(NET)
    highest.trafo["tap_pos"], highest.trafo3w["tap_pos"], highest.shunt["step"] = [np.nan, 6, -3, np.nan], 6, 3
    pp.runpp(highest, numba=False)
    vm_pu, (low, high, step) = highest.res_bus["vm_pu"], np.array(list(ranges(scenario).values())).T
    shunt_mvar = -highest.res_shunt["q_mvar"][0] / vm_pu[7] ** 2
    assert high == pytest.approx([vm_pu[2], -highest.res_bus["va_degree"][3], vm_pu[5], shunt_mvar])
    assert (high - low) / step == pytest.approx([9, 9, 9, 3])
    pd.testing.assert_frame_equal(solved(scenario, high).res_bus, highest.res_bus, atol=1e-7)


def test_a_row_overrides_the_nets_own_range_and_a_saved_scenario_is_the_same():
    table = pd.DataFrame(
        {"kind": ["shunt", "tap"], "at": [7, 1], "min": [0, 0.95], "max": [5, 1.05], "step": [2, None]}
    )
    scenario = load({"file": table, "taps": True, "shunts": True})
    assert list(ranges(scenario)) == ["shunt 7", "tap 1", "shift 2", "tap trafo3w 0"]
    assert (ranges(scenario)["shunt 7"], ranges(scenario)["tap 1"]) == ((0, 4, 2), (0.95, 1.05, 0))
    assert len(scenario.grid.net.shunt) == 1
    assert any("the range ends at 4" in note for note in scenario.assumptions)
    assert nd.load_scenario(scenario.save("saved")).grid.controls == scenario.grid.controls
    assert nd.load_scenario(scenario, {"controls": {}}).grid.controls == ()


def test_a_table_as_a_spreadsheet_saves_it():
    text = "\ufeffMy controls\n\nType;Element;Min (pu or Mvar);Max;Step size;Note\n"
    text += "Tap;0,0;0,9;1,1;0,0125;a\nSHUNT;7;0;5;-\n"
    assert ranges(load(text)) == {"tap 0": (0.9, 1.1, 0.0125), "shunt 7": (0, 5, 0)}


BAD_ROWS = [
    ("tapp,0,0.9,1.1,", "1 (kind)", "Did you mean 'tap'?"),
    ("tap,5,0.9,1.1,", "2 (at)", "Did you mean 'trafo 3 (0-4)'?"),
    ("tap,2-0,0.9,1.1,", "2 (at)", "Did you mean 'trafo 1 (0-2)'?"),
    ("tap,trafo 0 (0-2),0.9,1.1,", "2 (at)", "other buses"),
    ("tap,9,0.9,1.1,", "2 (at)", "line 9 (0-7) is not a transformer"),
    ("tap,3,0.9,1.1,", "2 (at)", "out of service"),
    ("tap,2,0.9,1.1,", "2 (at)", "moves the angle"),
    ("shift,trafo3w 0,-5,5,", "2 (at)", "three windings"),
    ("tap,0,1.1,0.9,", "3 (min)", "above max"),
    ("tap,0,-9,1,", "3 (min)", "not positive"),
    ("tap,0,0.9,,", "4 (max)", "empty"),
    ("tap,0,0.9,1.1,-1", "5 (step)", "negative"),
    ("tap,0,0.9,1.1,1e-300", "5 (step)", "continuous"),
    ("shunt,70,0,5,", "2 (at)", "Did you mean bus 8?"),
    ("shunt,7.5,0,5,", "2 (at)", "not a bus number"),
    ("shunt,8,0,5,", "2 (at)", "no path to a slack"),
    ("shunt,7,0,5,,6", "6", "under no header"),
    ("shunt,bus 1,0,5,", "2 (at)", "given twice, first in row 2"),
]


def test_every_bad_row_is_named_at_once():
    with pytest.raises(nd.InputError) as error:
        load(HEADER + "shunt,1,0,5,\n" + "\n".join(row for row, _, _ in BAD_ROWS))
    found = {fault.place: str(fault) for fault in error.value.faults}
    assert len(found) == len(BAD_ROWS)
    for number, (_, column, words) in enumerate(BAD_ROWS, 3):
        message = found[f"row {number}, column {column}"]
        assert message.startswith("controls.csv") and words in message


@pytest.mark.parametrize("heading", ["max (kvar)", "max (pu)", "max (%)", "maxx"])
def test_a_heading_that_could_be_misread_is_refused(heading):
    with pytest.raises(nd.InputError, match="row 1, column 4"):
        load(f"kind,at,min,{heading}\nshunt,7,0,5\n")


@pytest.mark.parametrize(
    ("table", "index", "column", "value", "words"),
    [
        ("trafo", 1, "tap_changer_type", "Tabular", "trafo 1.*tabular"),
        ("trafo", 1, "tap_changer_type", "Ration", "trafo 1.*unknown tap_changer_type"),
        ("trafo", 1, "tap_changer_type", None, "trafo 1.*ignores"),
        ("trafo3w", 0, "tap_at_star_point", True, "trafo3w 0.*star point"),
        ("shunt", 0, "step_dependency_table", True, "shunt 0 at bus 7.*table of steps"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(table, index, column, value, words):
    net = copy.deepcopy(NET)
    net[table].at[index, column] = value
    with pytest.raises(nd.InputError, match=words):
        load({"taps": True, "shunts": True}, net)


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("ed3", {"controls.taps": True}, "need a network"),
        ("ed3", {"objective.minimize": "voltage_deviation"}, "without a network"),
        ("ed13", {"objective.minimize": "losses"}, "no losses to minimize"),
        ("ieee30-eed", {"objective.minimize": "losses", "objective.w": 0.5}, r"objective\.w"),
        ({"network": NET}, {}, r"least losses: set objective\.minimize"),
    ],
)
def test_settings_that_do_not_go_together(name, overrides, words):
    with pytest.raises(nd.InputError, match=words):
        nd.load_scenario(name, overrides)


def test_a_front_is_of_cost_whatever_is_minimized():
    units = {"p_min_mw": [10, 10], "p_max_mw": [90, 90], "emis_c1": [2, 1]}
    study = {"demand": 100, "losses": {"b": [1e-4, 1e-5]}, "objective": {"minimize": "losses"}}
    for costs in ({}, {"cost_c1": [7, None]}):
        with pytest.raises(nd.InputError, match="front needs"):
            nd.pareto(study | {"units": units | costs})
    cheapest = nd.pareto(study | {"units": units | {"cost_c1": [7, 9]}}, points=2).front[0]
    assert cheapest.inputs["minimize"] == "cost" and cheapest.p_mw[0, 0] == pytest.approx(90)
