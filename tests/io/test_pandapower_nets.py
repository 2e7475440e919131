import copy
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from systems import awkward_net, runpp

import netdispatch as nd


def test_a_net_in_memory_is_solved_and_left_unchanged():
    net = awkward_net()
    before = pp.to_json(net)
    result = nd.solve(net)
    assert pp.to_json(net) == before
    assert result.feasible
    assert result.units == ["ext_grid 3", "River", "sgen 8"]
    solved = runpp(result.to_pandapower())
    p = [solved.res_ext_grid.p_mw[3], solved.res_gen.p_mw[7], solved.res_sgen.p_mw[8]]
    np.testing.assert_allclose(result.p_mw[0], p, atol=1e-4)
    assert result.fuel_cost == pytest.approx(
        20 * p[0] + 0.02 * p[0] ** 2 + np.interp(p[1], [0, 30, 80], [0, 450, 1850]) + 5 + 24 * p[2]
    )
    assert result.lower_bound <= result.objective < result.lower_bound * 1.01
    assert any("no max_loading_percent" in note for note in result.assumptions)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(("table", "index", "percent"), [("line", 5, 30), ("trafo3w", 6, 60)])
@pytest.mark.parametrize("method", ["auto", "de"])
def test_current_limits_bind_as_pandapower_measures_them(table, index, percent, method):
    net = awkward_net()
    free = nd.solve(net)
    net[table]["max_loading_percent"] = 100.0
    net[table].loc[index, "max_loading_percent"] = percent
    result = nd.solve(net, method, **({"cycles": 200} if method == "de" else {}))
    assert result.feasible
    assert result.objective > free.objective + 1
    assert result.lower_bound <= nd.solve(net).objective
    loading = runpp(result.to_pandapower())[f"res_{table}"].loading_percent[index]
    assert percent - (1e-3 if method == "auto" else 1) < loading < percent + 1e-3


def test_json_gives_the_same_result_and_scaling_leaves_limits_alone():
    net = awkward_net()
    net.poly_cost.loc[0, "cp1_eur_per_mw"] = 90.0
    pp.to_json(net, "net.json")
    result = nd.solve("net.json")
    assert result.objective == pytest.approx(nd.solve(net).objective)
    assert result.dispatch["River"][1] > 41  # its scaling of 0.5 does not halve its 80 MW


def test_the_users_load_flow_options_cannot_switch_the_check_off():
    net = nd.read_network("saadat26")
    expected = nd.check(net, [[np.nan, 170, 260, 140, 165, 90]]).vm_pu
    pp.set_user_pf_options(
        net, enforce_q_lims=False, algorithm="gs", max_iteration=1, tolerance_mva=10, lightsim2grid=True
    )
    assert np.array_equal(nd.check(net, [[np.nan, 170, 260, 140, 165, 90]]).vm_pu, expected)


def test_missing_limits_are_listed():
    net = awkward_net()
    net.bus = net.bus.drop(columns=["min_vm_pu", "max_vm_pu"])
    net.ext_grid = net.ext_grid.drop(columns=["max_p_mw", "max_q_mvar"])
    notes = " ".join(nd.solve(net).assumptions)
    assert all(words in notes for words in ("min_vm_pu", "1.1 pu", "no max_p_mw", "reactive limit is missing"))


def test_a_generator_that_is_not_controllable_keeps_its_output_and_voltage():
    net = awkward_net()
    net.gen["controllable"] = False
    result = nd.solve(net)
    assert result.feasible
    assert (result.p_mw[0, 1], result.vm_set_pu[0, 1]) == (20, 1.02)


def _set(table, column, value):
    def change(net):
        net[table][column] = value

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (_set("trafo", "in_service", False), "load 2 at bus 50.*island"),
        (_set("load", "const_z_p_percent", 130.0), "at most 100"),
        (_set("load", "p_mw", np.nan), "load 0, 1, 2, 3: p_mw is not a number"),
        (_set("poly_cost", "cq1_eur_per_mvar", 1.0), "reactive power"),
        (_set("ext_grid", "in_service", False), "no slack"),
        (lambda net: net.pwl_cost.drop(0, inplace=True), "River has no cost"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(change, words):
    net = awkward_net()
    change(net)
    with pytest.raises(nd.InputError, match=words):
        nd.solve(net)


def test_json_cannot_import_a_module_or_read_a_file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path("planted.py").write_text("class Thing: pass")
    content, tag = json.loads(pp.to_json(awkward_net())), {"_module": "planted", "_class": "Thing", "_object": "{}"}
    in_a_cell, elsewhere = copy.deepcopy(content), copy.deepcopy(content)
    table = json.loads(content["_object"]["bus"]["_object"])
    Path("bus.json").write_text(json.dumps(table))
    table["data"][0][0] = tag
    in_a_cell["_object"]["bus"]["_object"] = json.dumps(table)
    elsewhere["_object"]["bus"]["_object"] = str(tmp_path / "bus.json")
    content["_object"]["name"] = tag
    for hostile, words in ((content, "planted"), (in_a_cell, "planted"), (elsewhere, "in the file itself")):
        Path("net.json").write_text(json.dumps(hostile))
        with pytest.raises(nd.InputError, match=words):
            nd.read_network("net.json")
    assert "planted" not in sys.modules


def test_pickles_are_refused(cli):
    Path("net.p").write_bytes(pickle.dumps({}))
    run = cli("solve", "net.p")
    assert (run.status, "pickles are refused" in run.err) == (2, True)


@pytest.mark.slow
def test_pandapowers_own_cases():
    assert nd.solve("pandapower:case30").objective < 578.49  # runopp's, which holds the slack's voltage
    assert any("wrong side" in note for note in nd.load_scenario("pandapower:case57").warnings)
    assert any("placeholder" in note for note in nd.load_scenario("pandapower:case14").assumptions)
    with pytest.raises(nd.InputError, match="Did you mean 'case118'"):
        nd.read_network("pandapower:case_118")


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("buses", [[1, 2, 22], [0, 1, 21]])
def test_a_table_may_number_a_pandapower_cases_buses_by_name_or_by_index(study, buses):
    rows = [{"name": f"U{bus}", "bus": bus} for bus in buses]
    grid = study(rows, network={"source": "pandapower:case30"}).grid
    assert grid.generators.bus_number[:3].tolist() == buses
    assert grid.generators.elements[:3] == (("ext_grid", 0), ("gen", 0), ("gen", 1))


def test_the_table_sets_the_order_and_the_reactive_limits(study):
    rows = [{"name": "Far", "bus": 3, "q_max_mvar": 12}, {"name": "Slack", "bus": 1}]
    result = nd.solve(study(rows, network={"source": "saadat5"}))
    assert result.units == ["Far", "Slack", "G2"]
    assert result.q_mvar[0, 0] == pytest.approx(12, abs=1e-3)
    assert result.to_pandapower().res_gen.q_mvar[1] == pytest.approx(12, abs=1e-3)
