"""A controller is left out, and named, if the study decides the tap or the shunt that it would have set."""

import json
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from full_net import powers
from pandapower.control import ConstControl, ContinuousTapControl, DiscreteShuntController, DiscreteTapControl
from pandapower.control.basic_controller import Controller
from pandapower.timeseries import DFData

import netdispatch as nd
from netdispatch.io.pandapower.net_json import empty_net

BOTH = {"taps": True, "shunts": True}
TAP_ROW = {"file": {"kind": ["tap"], "at": [0], "min": [0.95], "max": [1.05]}}


def plain_net():
    net = empty_net()
    for kv in (110, 20, 20):
        pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.08)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, **powers(0, 50, 50)), "ext_grid", 20)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -6, "tap_max": 6, "tap_step_percent": 1.5, "tap_pos": 0}
    pp.create_transformer_from_parameters(net, 0, 1, 25, 110, 20, 0.3, 12, 14, 0.1, tap_changer_type="Ratio", **tap)
    pp.create_line_from_parameters(net, 1, 2, 4, 0.2, 0.3, 10, 0.6)
    pp.create_load(net, 2, 10, 3)
    pp.create_shunt(net, 2, -1.0, step=0, max_step=3)
    return net


def controlled_net():
    net = plain_net()
    DiscreteTapControl(net, 0, 0.99, 1.01)
    DiscreteShuntController(net, 0, 1.0)
    return net


def left_out(scenario):
    return [note.split(": ")[-1].split(" of ")[-1] for note in scenario.assumptions if "is left out" in note]


def test_the_optimum_is_that_of_the_net_without_its_controllers():
    pp.to_json(controlled_net(), "net.json")
    result = nd.solve({"network": "net.json", "controls": BOTH})
    assert left_out(result) == ["trafo 0.", "shunt 0."]
    assert result.objective == pytest.approx(nd.solve({"network": plain_net(), "controls": BOTH}).objective)
    assert not result.to_pandapower().controller["in_service"].any()
    Path("result.json").write_text(result.to_json())
    assert nd.load_result("result.json").objective == result.objective


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("from_file", [False, True])
def test_they_are_still_there_once_the_scenario_is_saved(from_file):
    net = controlled_net()
    if from_file:
        pp.to_json(net, "net.json")
        net = nd.read_network("net.json")
    nd.load_scenario({"network": net, "controls": BOTH}).save("saved")
    assert net.controller["in_service"].all()
    assert left_out(nd.load_scenario("saved/scenario.toml")) == ["trafo 0.", "shunt 0."]
    with pytest.raises(nd.InputError, match=r"controller 1: .* sets shunt 0\. Set controls\.shunts"):
        nd.load_scenario("saved/scenario.toml", {"controls.shunts": False})


def from_a_profile(net, table, column):
    ConstControl(net, table, column, net[table].index, profile_name=["a"], data_source=DFData(pd.DataFrame({"a": [1]})))


@pytest.mark.parametrize(
    "add", [lambda net: ContinuousTapControl(net, [0], 1.0), lambda net: from_a_profile(net, "trafo", "tap_pos")]
)
def test_a_row_of_the_control_table_takes_a_controllers_place(add):
    net = plain_net()
    add(net)
    pp.to_json(net, "net.json")
    for source in (net, "net.json"):
        assert left_out(nd.load_scenario({"network": source, "controls": TAP_ROW})) == ["trafo 0."]


def test_the_controller_of_an_older_file_is_known_by_its_older_names():
    net = plain_net()
    attributes = json.dumps({"tid": 0, "trafotable": "trafo", "tap_pos": 0})
    controller = {"_module": "pandapower.control.trafo", "_class": "DiscreteTapControl", "_object": attributes}
    net.controller = pd.DataFrame({"object": [controller], "in_service": True, "order": 0, "level": 0})
    net.format_version = "3.0.0"
    pp.to_json(net, "net.json")
    assert left_out(nd.load_scenario({"network": "net.json", "controls": BOTH})) == ["trafo 0."]


def test_any_other_controller_is_refused():
    net = controlled_net()
    Controller(net)
    pp.to_json(net, "net.json")
    for source in (net, "net.json"):
        with pytest.raises(nd.InputError, match="controller 2: netdispatch does not model a controller"):
            nd.load_scenario({"network": source, "controls": BOTH})


def test_a_controller_whose_tap_has_no_range_is_told_to_give_it_one():
    net = controlled_net()
    net.trafo[["tap_min", "tap_max"]] = 0
    with pytest.raises(nd.InputError, match=r"sets trafo 0\. Give the tap a range"):
        nd.load_scenario({"network": net, "controls": {"shunts": True}})
