"""Objects in pandapower's JSON, and files in formats that are not read."""

import json
import sys
from pathlib import Path

import networkx
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from pandapower.control import ConstControl, ContinuousTapControl, SplineCharacteristic
from pandapower.protection.protection_devices.fuse import Fuse
from pandapower.timeseries import DFData, OutputWriter
from systems import awkward_case, awkward_net, write_case

import netdispatch as nd

PLANTED = {"_module": "planted", "_class": "Thing", "_object": "{}"}


def test_objects_that_play_no_part_are_skipped_with_a_warning():
    net = awkward_net()
    expected = nd.solve(net)
    profile = DFData(pd.DataFrame({"town": [1.0, 2.0]}))
    ConstControl(net, "load", "p_mw", [0], profile_name=["town"], data_source=profile, in_service=False)
    OutputWriter(net, range(2))
    SplineCharacteristic(net, [0, 1, 2], [1, 2, 4])
    Fuse(net, switch_index=1, fuse_type="HV 100A")
    pp.create_group(net, ["load"], [pd.Index([0, 1])], name="town")
    net["profile"], net["prices"], net["graph"] = profile, pd.Series([1.0, 2.0]), networkx.path_graph(2)
    net.bus["shape"] = [{"_module": "shapely", "_class": "Point", "_object": {"coordinates": [0, 1]}}] * len(net.bus)
    pp.to_json(net, "net.json")
    result = nd.solve("net.json")
    assert result.objective == pytest.approx(expected.objective)
    skipped = {warning.split()[1].removeprefix("net.") for warning in result.warnings if "was skipped" in warning}
    tables = {"controller", "output_writer", "characteristic", "protection"}
    assert skipped == tables | {"profile", "prices", "graph", "bus.shape"}
    assert pp.from_json_string(pp.to_json(result.to_pandapower())).group.element_index[0] == [0, 1]


def test_a_controller_in_service_is_refused_as_it_is_in_memory():
    net = awkward_net()
    ContinuousTapControl(net, 12, 1.0, in_service=False)
    ContinuousTapControl(net, 12, 1.02)
    pp.to_json(net, "net.json")
    for source in (net, "net.json"):
        with pytest.raises(nd.InputError, match="controller 1: netdispatch does not model a controller"):
            nd.solve(source)


def test_a_characteristic_that_sets_an_impedance_is_refused():
    net = awkward_net()
    net.trafo["tap_dependent_impedance"] = True
    net.trafo["vk_percent_characteristic"] = SplineCharacteristic(net, [-2, 0, 2], [11, 12, 13]).index
    pp.to_json(net, "net.json")
    with pytest.raises(nd.InputError, match="trafo 12: its tap_dependent_impedance"):
        nd.read_network("net.json")


def test_an_idle_controller_of_the_users_own_class_is_not_imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path("planted.py").write_text("class Thing: pass")
    net = awkward_net()
    net.controller = pd.DataFrame({"object": [PLANTED], "in_service": [False]})
    content = json.loads(pp.to_json(net))
    for format_version in (net.format_version, "3.0.0"):  # pandapower converts the controllers of an older file
        content["_object"]["format_version"] = format_version
        Path("net.json").write_text(json.dumps(content))
        assert nd.read_network("net.json").controller.empty
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("column", "tag"),
    [("in_service", PLANTED), ("geo", PLANTED), ("vn_kv", PLANTED | {"_module": "pandapower.control"})],
)
def test_an_object_among_the_networks_data_is_refused(column, tag):
    content = json.loads(pp.to_json(awkward_net()))
    table = json.loads(content["_object"]["bus"]["_object"])
    table["data"][0][table["columns"].index(column)] = tag
    content["_object"]["bus"]["_object"] = json.dumps(table)
    Path("net.json").write_text(json.dumps(content))
    with pytest.raises(nd.InputError, match=r"class Thing .* never loaded"):
        nd.read_network("net.json")


def test_pandapowers_copy_of_a_case_is_recognised_once_however_it_is_given():
    def warnings(source):
        return [warning for warning in nd.load_scenario(source).warnings if "differs from the MATPOWER" in warning]

    net = pandapower.networks.case_ieee30()
    net.name, net.load["scaling"] = "mine", 0.9
    (warning,) = warnings(net)
    assert "case_ieee30" in warning
    assert "reactive limits have the wrong signs" in warning
    assert warnings(nd.read_network("pandapower:case_ieee30")) == [warning]
    net.trafo["vk_percent"] *= 1.1
    assert warnings(net) == []


RAW = "0, 100.00, 33, 0, 1, 50.00 / two buses\n\n\n1,'NORTH', 110.0,3\n2,'SOUTH', 110.0,1\n0\nQ\n"
RAWX = '{"network": {"caseid": {"fields": ["ic", "sbase"], "data": [0, 100.0]}}}'


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        *((name, RAWX, "PSS/E RAWX files") for name in ("a.rawx", "a.json")),
        ("a.PWB", "\0\1\2", "PowerWorld files"),
        ("a.xml", '<?xml version="1.0"?>\n<rdf:RDF></rdf:RDF>', "CIM files"),
        ("a.json", '{"bus": {"1": {"vmax": 1.1}}}', "not a pandapower net"),
        ("a.m", "plot(1:3)", "not a MATPOWER case"),
        ("a.grid", "NODE 1 (110 kV)", "a.grid"),
    ],
)
def test_another_format_is_told_which_are_read(cli, name, text, words):
    Path(name).write_text(text)
    Path("scenario.toml").write_text(f'[network]\nsource = "{name}"')
    for scenario in (name, "scenario.toml"):
        run = cli("solve", scenario)
        assert run.status == 2
        assert all(word in run.err for word in (words, "MATPOWER .m", "pandapower .json")), run.err


@pytest.mark.parametrize("name", ["a.m", "a.json", "a.txt", "a.toml", "a.csv", "a"])
def test_a_raw_file_under_another_name_is_told_its_suffix(name):
    Path(name).write_text(RAW)
    for scenario in (name, {"network": {"source": name}}):
        with pytest.raises(nd.InputError, match=r"looks like a PSS/E RAW file.*ends in \.raw"):
            nd.solve(scenario)


def test_a_case_under_another_name_is_told_its_suffix():
    with pytest.raises(nd.InputError, match=r"looks like a MATPOWER case.*ends in \.m"):
        nd.solve(write_case(awkward_case(), "case.txt"))
