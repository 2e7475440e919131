"""A loaded scenario can be varied and saved, whatever became of what it was loaded from."""

import os
import pickle
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from systems import ROOT

import netdispatch as nd
from netdispatch.network.from_pandapower import extract
from netdispatch.running import workers
from netdispatch.running.fingerprint import fingerprint

UNITS = {"p_min_mw": [10, 10], "p_max_mw": [90, 60], "cost_c1": [7, 9]}
CASE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 2 2 90 20 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 200 0; 2 0 0 50 -50 1 100 1 60 0];
mpc.branch = [1 2 0.0123456789 0.1 0.01 70 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 0.01 10 0 0 0 0; 1 0 0 3 0 0 30 333.3333333333333 60 900];
"""


def copied(name):
    shutil.copytree(ROOT / "scenarios" / name, "mine")
    return "mine"


@pytest.mark.parametrize(
    ("first", "second", "together"),
    [
        ({"objective.w": 0.5, "objective.h": "max-max"}, {"demand.mw": 1200}, None),
        ({"objective.w": 0.5}, {"objective.w": np.float64(0.2)}, {"objective.w": 0.2}),
        ({"objective.w": 0.5}, {"objective": {"h": 3}}, {"objective": {"h": 3}}),
        ({"demand.file": "demand.csv"}, {"demand": 1200}, {"demand.mw": 1200}),
        ({"losses.model": "none"}, {"losses.model": "given"}, {"losses.model": "given"}),
        ({}, {"units.columns.zones": "ignore", "notes": ["Mine."], "constraints.reserve_mw": 50}, None),
        ({"method.name": "de", "method.population": 9}, {"method.name": "pso"}, {"method.name": "pso"}),
    ],
)
def test_a_variation_is_what_loading_with_its_overrides_gives(first, second, together):
    scenario = nd.load_scenario(copied("deed10"), first)
    before, expected = fingerprint(scenario), nd.load_scenario("mine", together or first | second)
    shutil.rmtree("mine")
    varied = nd.load_scenario(pickle.loads(pickle.dumps(scenario)), second)
    assert (fingerprint(varied), varied.paths) == (fingerprint(expected), expected.paths)
    assert fingerprint(scenario) == before != fingerprint(varied)


def test_a_file_named_anew_is_read_from_the_scenarios_folder(monkeypatch):
    scenario = nd.load_scenario(copied("ded5"))
    monkeypatch.chdir("mine")
    Path("demand.csv").write_text("period,demand_mw\n1,400\n")
    assert nd.load_scenario(scenario, {"title": "Kept"}).periods == 24
    assert nd.load_scenario(scenario, {"demand.file": "demand.csv"}).periods == 1


def test_the_network_is_extracted_again_only_if_it_is_affected(monkeypatch):
    Path("two.m").write_text(CASE)
    scenario, calls, original = nd.load_scenario("two.m"), [], extract.extract
    os.remove("two.m")
    monkeypatch.setattr(extract, "extract", lambda *given: calls.append(given) or original(*given))
    assert nd.load_scenario(scenario, {"demand.mw": 80, "objective.h": 2}).assumptions == scenario.assumptions
    assert not calls
    fixed = nd.load_scenario(scenario, {"network.voltage_control": "fixed"})
    assert (len(calls), fixed.grid.generators.adjustable.any()) == (1, False)


def test_the_command_of_a_variation_repeats_it(cli):
    capped = nd.load_scenario("ieee30-eed", {"objective.w": 0.5, "constraints.emission_cap": 0.2})
    result = nd.solve(nd.load_scenario(capped, {"objective.w": 0.9, "constraints.emission_cap": None}), "auto")
    assert cli(*shlex.split(result.command)[1:], "--json", "--no-report").json["objective"] == result.objective
    assert nd.solve(nd.load_scenario("ed3", {"demand": pd.Series([300.0])})).command is None


def test_the_users_objects_and_the_scenario_do_not_touch_each_other():
    Path("two.m").write_text(CASE)
    net, table, demand = nd.read_network("two.m"), pd.DataFrame({"name": ["A"], "bus": [1], "p_max_mw": [150]}), [80]
    study = {"units": table, "network": {"source": net}, "demand": {"mw": demand}}
    as_given = pp.to_json(net), table.to_json()
    scenario = nd.load_scenario(study)
    assert (pp.to_json(net), table.to_json()) == as_given
    assert study["units"] is table and study["network"]["source"] is net
    table.loc[0, "p_max_mw"] = demand[0] = net.pwl_cost["points"].iloc[0][0][2] = 1
    net.line["length_km"] *= 2
    rebuilt = nd.load_scenario(scenario, {"network.max_loading_percent": 100})
    assert fingerprint([rebuilt.units, rebuilt.demand_mw]) == fingerprint([scenario.units, scenario.demand_mw])
    assert np.array_equal(rebuilt.grid.branches.y_pu, scenario.grid.branches.y_pu)


SOURCES = {
    "bundled": lambda: nd.load_scenario("ed15", {"demand.mw": 2500, "constraints.emission_cap": None}),
    "matpower": lambda: nd.load_scenario("two.m"),
    "net": lambda: nd.load_scenario(nd.read_network("two.m")),
    "pandapower's": lambda: nd.load_scenario("pandapower:case9"),
    "frames": lambda: nd.load_scenario({"units": UNITS | {"name": ['Süd, "1"', "=B"]}, "demand": np.array([50, 99.5])}),
}


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("kind", SOURCES)
def test_the_command_solves_a_saved_scenario_to_the_same_result(cli, kind):
    Path("two.m").write_text(CASE)
    scenario = nd.load_scenario(SOURCES[kind](), {"method": {"name": "de", "seed": 4, "evaluations": 300}})
    os.remove("two.m")
    assert scenario.save("saved") == Path("saved/scenario.toml")
    assert cli("solve", "saved", "--json", "--no-report").json["p_mw"] == nd.solve(scenario).p_mw.tolist()


def test_pandapower_opens_a_saved_net():
    Path("two.m").write_text(CASE)
    net = nd.read_network("two.m")
    nd.load_scenario(net).save("saved")
    assert pp.from_json("saved/network.json").line["r_ohm_per_km"].tolist() == pytest.approx(
        net.line["r_ohm_per_km"].tolist()
    )


def test_save_overwrites_nothing():
    Path("units.csv").write_text("mine")
    with pytest.raises(nd.InputError, match=r"already holds units\.csv"):
        nd.load_scenario("ed6").save(".")
    assert (os.listdir(), Path("units.csv").read_text()) == (["units.csv"], "mine")


def test_what_files_cannot_say_is_not_saved():
    edited = nd.load_scenario("ed3")
    edited.units.p_max_mw[0] += 1
    refused = {
        "this one was changed": edited,
        "In place of changing it": replace(nd.load_scenario("ed3"), reserve_mw=5.0),
        "cannot name code": nd.load_scenario("ed3", {"method.name": "mine:search"}),
        "method.step: a scenario file cannot hold": nd.load_scenario("ed3", {"method.step": len}),
    }
    for words, scenario in refused.items():
        with pytest.raises(nd.InputError, match=words):
            scenario.save("saved")
    assert os.listdir() == []


def test_workers_are_not_sent_what_a_scenario_was_loaded_from(monkeypatch):
    sent, original = [], workers.on_cores
    monkeypatch.setattr(workers, "on_cores", lambda *given: sent.append(pickle.dumps(given[1])) or original(*given))
    study = {"units": UNITS | {"remarks": ["Only in the table", ""]}, "demand": 100}
    assert nd.compare(study, ["de"], runs=1, evaluations=100, jobs=1).status == "feasible"
    assert b"Only in the table" in pickle.dumps(nd.load_scenario(study))
    assert b"Only in the table" not in sent[0]
