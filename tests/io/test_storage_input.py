"""Stores from a table and from a net, units that a network lacks, and a dispatch's storage and shedding."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

import netdispatch as nd
from netdispatch.io.files import Reading
from netdispatch.studies.check import _read

UNITS = {"name": ["Coal"], "p_min_mw": [0], "p_max_mw": [200], "cost_c1": [20]}
BATTERY = {"name": "Battery", "charge_mw": 10, "discharge_mw": 20, "energy_mwh": 40, "initial_mwh": 15}
BATTERY |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
SHEDDING = {"mw": [100, 120], "shedding_cost": 900}


def load(**change):
    return nd.load_scenario({"units": UNITS, "demand": SHEDDING, "storage": [BATTERY | change]})


def others(scenario, dispatch):
    """The decisions besides the units', and the warnings."""
    reading = Reading()
    found = _read(scenario, dispatch, reading).others
    return {name: values.tolist() for name, values in found.items()}, reading.warnings


@pytest.fixture(scope="module")
def on_network():
    return nd.load_scenario({"network": "saadat5", "demand": SHEDDING, "storage": [BATTERY | {"bus": 4}]})


def test_a_store_gets_its_defaults_and_is_saved():
    stores = nd.load_scenario(load().save("saved")).stores
    assert (stores.names, stores.discharge_mw[0], stores.final_mwh[0], stores.min_mwh[0]) == (("Battery",), 20, 15, 0)
    assert nd.load_scenario(load(), {"storage.file": None}).stores is None
    assert "buses and reactive limits are not used" in load(bus=3).assumptions[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"charge_efficiency": 90}, "column charge_efficiency: Battery has charge_efficiency 90"),
        ({"discharge_efficiency": 0}, "above 0 and up to 1"),
        ({"initial_mwh": 50}, "initial_mwh 50 above energy_mwh 40"),
        ({"final_mwh": 50}, "final_mwh 50 above energy_mwh 40"),
        ({"min_mwh": 20}, "initial_mwh 15 under min_mwh 20"),
        ({"q_min_mvar": 5}, "q_min_mvar 5 above q_max_mvar 0"),
        ({"discharge_mw": -20}, "negative discharge_mw"),
        ({"energy_mwh": None}, "has no energy_mwh"),
        ({"name": "Coal"}, "also a unit's"),
        ({"finl_mwh": 3}, "Did you mean 'final_mwh'"),
        ({"min (kWh)": 3}, "another scale"),
    ],
)
def test_a_bad_store_is_refused(change, words):
    with pytest.raises(nd.InputError, match=words) as caught:
        load(**change)
    assert len(caught.value.faults) == 1


def test_a_store_stands_idle_in_the_working_copy(on_network):
    stores, grid = on_network.stores, on_network.grid
    row = grid.net.storage.loc[stores.net_index[0]]
    assert (grid.buses.number[stores.bus[0]], row["p_mw"], row["scaling"], row["min_p_mw"]) == (4, 0, 1, -20)
    with pytest.raises(nd.InputError, match="Did you mean bus 5"):
        nd.load_scenario(on_network, {"storage": [BATTERY | {"bus": 6}]})


def test_a_nets_storage_counts_power_as_a_load_does():
    net = nd.read_network("saadat5")
    pp.create_storage(net, 3, 2, 5)
    limits = {"max_p_mw": 10, "min_p_mw": -20, "min_q_mvar": -3, "max_q_mvar": 4}
    index = pp.create_storage(net, 4, 7, 40, soc_percent=25, min_e_mwh=4, name="Own", controllable=True, **limits)
    cost = pp.create_poly_cost(net, index, "storage", 0)
    scenario = nd.load_scenario(net, {"storage": [{"name": "Own", "charge_efficiency": 0.9}]})
    read = {"charge_mw": 10, "discharge_mw": 20, "initial_mwh": 10, "min_mwh": 4, "q_min_mvar": -4, "q_max_mvar": 3}
    assert {name: getattr(scenario.stores, name).item() for name in read} == read
    assert (scenario.stores.charge_efficiency[0], scenario.warnings) == (0.9, ())
    assert any("Assumed: discharge_efficiency of 1" in note for note in scenario.assumptions)
    assert (scenario.grid.other_load_mva.sum(), net.storage.at[index, "p_mw"]) == (pytest.approx(2), 7)
    net.poly_cost.loc[cost, "cp1_eur_per_mw"] = 3
    net.storage.loc[index, "min_p_mw"] = np.nan
    with pytest.raises(nd.InputError, match=r"(?s)a cost on storage 1 is not modelled.*no finite min_p_mw"):
        nd.load_scenario(net)


def test_a_unit_that_the_network_lacks_is_added_by_name():
    wind = {"name": "Wind", "bus": 2, "p_min_mw": 0, "p_max_mw": 30, "cost_c1": 0}
    scenario = nd.load_scenario({"units": [wind], "network": {"source": "saadat5", "new_units": ["Wind"]}})
    generators = scenario.grid.generators
    assert (len(scenario.units), generators.bus_number[0], generators.regulates[0]) == (4, 2, False)
    with pytest.raises(nd.InputError, match="Did you mean 'Wind'"):
        nd.load_scenario(scenario, {"network.new_units": ["Wnd"]})


@pytest.mark.parametrize(
    "text",
    [
        "period,Coal,storage_mw:Battery,shed_mw\n1,110,-10,0\n2,110,7,3",
        "Coal,battery (MW),Load shed,stored_mwh:Battery\n110,-10,,24\n110,7,3,15",
        "Unit,1,2\nCoal,110,110\nBattery,-10,7\nshed_mw,0,3",
    ],
)
def test_a_dispatch_gives_storage_and_shedding(text):
    Path("d.csv").write_text(text)
    assert others(load(), "d.csv")[0] == {"storage_mw": [[-10], [7]], "storage_mvar": [[0], [0]], "shed_mw": [[0], [3]]}


def test_a_result_gives_them_back():
    scenario, dispatch = load(), {"Coal": [110, 110], "Battery": [-10, 7], "shed_mw": [0, 3]}
    result = nd.check(scenario, dispatch)
    nd.write_report(result, "out")
    for given in (result, "out/result.json", "out/dispatch.csv"):
        assert others(scenario, given) == others(scenario, dispatch)


def test_what_is_missing_is_zero_and_what_is_unknown_is_refused():
    found, warnings = others(load(), [[100], [120]])
    assert found["storage_mw"] == found["shed_mw"] == [[0], [0]] and "no power for Battery" in warnings[0]
    with pytest.raises(nd.InputError, match="Did you mean 'Battery'"):
        others(load(), {"Coal": [1, 2], "storage_mw:Batery": [0, 0]})
    with pytest.raises(nd.InputError, match="sheds load, which the scenario does not allow"):
        others(nd.load_scenario(load(), {"demand.shedding_cost": None}), {"Coal": [1, 2], "shed_mw": [0, 3]})


def test_load_is_shed_by_bus_or_in_proportion(on_network):
    outputs = {name: [30, 30] for name in on_network.units.names}
    assert others(on_network, outputs | {"shed_mw:4": [0, 6]})[0]["shed_mw"] == [[0, 0, 0, 0], [0, 0, 6, 0]]
    shared_mw = others(on_network, outputs | {"shed_mw": [0, 15]})[0]["shed_mw"][1]
    assert shared_mw == pytest.approx([2, 2, 5, 6])  # of loads of 20, 20, 50 and 60 MW
    with pytest.raises(nd.InputError, match="shed_mw:1: this bus has no load to shed"):
        others(on_network, outputs | {"shed_mw:1": [0, 6]})
