"""A net that carries its profiles. pandapower's own controllers and `runpp` say what each period should be."""

import copy
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import netdispatch as nd

LOSSES = {"objective": {"minimize": "losses"}}
PRICED = {"units": {"bus": [0], "cost_c1": [50]}}
FIXED = {"network.profiles": "fixed"}


@cache
def _feeder():
    net = pp.create_empty_network()
    pp.create_bus(net, 110)
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0, 1.02, name="Grid")
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", tap_pos=2)
    net.trafo["tap_changer_type"] = None
    pp.create_lines(net, [1, 2], [2, 3], [0.2, 3.0], "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_loads(net, [2, 2, 3], [2.0, 1.0, 0.5], [0.5, 0.1, 0.2], scaling=[1.0, 0.8, 1.0])
    pp.create_sgens(net, [3, 2], [3.0, 1.0], [0.3, 0.0], name=["Wind", "Sun"], scaling=[1.0, 0.9])
    pp.create_storage(net, 3, -0.4, 1.0, name="Battery")
    return net


def feeder():
    return copy.deepcopy(_feeder())


def like_simbench(periods=3, start="2016-03-05", seed=0):
    rng = np.random.default_rng(seed)
    net = feeder()
    time = pd.date_range(start, periods=periods, freq="15min", tz="Europe/Berlin").strftime("%d.%m.%Y %H:%M")

    def table(*names, least=0.1):
        return pd.DataFrame({"time": time} | {name: rng.uniform(least, 1, periods) for name in names})

    net.load["profile"] = ["H0", "G1", "H0"]
    net.sgen["profile"] = ["WP1", "PV1"]
    net.storage["profile"] = "Home"
    net["profiles"] = {
        "load": table("H0_pload", "H0_qload", "G1_pload", "G1_qload"),
        "powerplants": table(),
        "renewables": table("WP1", "PV1"),
        "storage": table("Home", least=-1),
    }
    net.profiles["renewables"].loc[0, ["WP1", "PV1"]] = -1e-5, 0.0  # a turbine at rest draws a little
    return net


def control(net, table, column, values, index=None, **options):
    index = net[table].index if index is None else index
    frame = pd.DataFrame(values)
    return ConstControl(net, table, column, index, profile_name=list(frame), data_source=DFData(frame), **options)


def with_controllers(seed=0):
    rng = np.random.default_rng(seed)
    net = feeder()
    pp.create_gen(net, 2, 0.5, 1.015, name="Engine", controllable=False)
    times = pd.date_range("2024-03-31 01:00", periods=3, freq="30min", tz="Europe/Berlin")
    columns = {"load": "p_mw q_mvar scaling", "sgen": "p_mw q_mvar scaling", "storage": "p_mw q_mvar", "gen": "p_mw"}
    for table, names in columns.items():
        for column in names.split():
            values = pd.DataFrame(rng.uniform(0.1, 1, (3, len(net[table]))), times)
            control(net, table, column, values, scale_factor=rng.uniform(0.5, 1.5))
    return net


def at_step(given, step):
    """The user's net in that row of its profiles, solved."""
    net = copy.deepcopy(given)
    if "profiles" in net:
        of = {name: table.iloc[step] for name, table in net.profiles.items()}
        net.load["p_mw"] *= [of["load"][f"{name}_pload"] for name in net.load["profile"]]
        net.load["q_mvar"] *= [of["load"][f"{name}_qload"] for name in net.load["profile"]]
        net.sgen["p_mw"] *= [of["renewables"][name] for name in net.sgen["profile"]]
        net.storage["p_mw"] *= of["storage"]["Home"]
    for controller in net.controller["object"]:
        controller.time_step(net, controller.data_source.df.index[step])
    pp.runpp(net, numba=False, calculate_voltage_angles=True)
    return net


def assert_agrees(result, given, steps):
    assert result.feasible and len(result.p_mw) == len(steps)
    for period, step in enumerate(steps, 1):
        expected = at_step(given, step)
        assert result.vm_pu[period - 1] == pytest.approx(expected.res_bus["vm_pu"].to_numpy(), abs=1e-7)
        assert result.dispatch["Grid"].iloc[period - 1] == pytest.approx(expected.res_ext_grid["p_mw"][0], abs=1e-5)
    solved = result.to_pandapower(len(steps))
    assert "profiles" not in solved and solved.controller.empty
    for table in ("res_load", "res_sgen", "res_storage"):
        assert solved[table].to_numpy() == pytest.approx(expected[table].to_numpy(), abs=1e-6), table


def said(record, words):
    return [line for line in (*record.assumptions, *record.warnings) if words in line]


def load(net, overrides=None):
    return nd.load_scenario({"network": net, **LOSSES}, overrides)


def test_simbench_periods_agree_with_runpp_and_can_be_checked():
    net = like_simbench(6)
    scenario = nd.load_scenario({"network": net, "time": {"start": "2016-03-05 00:30", "periods": 2}, **PRICED})
    result = nd.solve(scenario)
    assert (result.period_minutes, result.times) == (15, ["2016-03-05 00:30", "2016-03-05 00:45"])
    assert_agrees(result, net, [2, 3])
    assert result.gap < 1e-4 and said(result, "trafo 0: tap_pos is not followed")
    assert nd.check(scenario, result).feasible
    result.p_mw[0, result.units.index("Battery")] += 0.1
    assert "Battery" in {found.element for found in nd.check(scenario, result).violations}
    assert len(net.sgen) == 2 and not net.sgen["controllable"].any()


def test_controllers_agree_with_their_own_time_steps():
    net = with_controllers()
    result = nd.solve(load(net, FIXED))
    assert result.period_minutes == 30
    assert_agrees(result, net, range(3))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("make", [like_simbench, with_controllers])
def test_random_profiles_in_a_file_and_a_stored_result(make, seed):
    net = make(seed=seed)
    pp.to_json(net, "net.json")
    nd.write_report(nd.solve(load("net.json", FIXED)), "report")
    assert_agrees(nd.load_result("report/result.json"), net, range(3))


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("make", [like_simbench, with_controllers])
def test_a_file_and_a_saved_scenario_give_the_same_study(make):
    net = make()
    scenario = load(net)
    pp.to_json(net, "net.json")
    for other in (load("net.json"), nd.load_scenario(scenario.save("saved"))):
        assert other.period_minutes == scenario.period_minutes
        assert other.bus_load_mva == pytest.approx(scenario.bus_load_mva)
        assert other.limits_mw == pytest.approx(scenario.limits_mw)


def test_a_data_source_of_another_class_is_not_imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path("own_source.py").write_text("open('imported', 'w')")
    net = feeder()
    control(net, "storage", "p_mw", [0.1, 0.2])
    content = json.dumps(json.loads(pp.to_json(net))).replace(DFData.__module__, "own_source")
    Path("net.json").write_text(content)
    with pytest.raises(nd.InputError, match="controller 0: netdispatch does not model"):
        load("net.json")
    assert not Path("imported").exists()


def test_wind_is_curtailed_to_what_its_line_carries():
    net = like_simbench(2)
    net.profiles["renewables"]["WP1"] = [0.2, 5.0]
    result = nd.solve({"network": net, **PRICED})
    wind_mw = result.dispatch["Wind"].to_numpy()
    assert wind_mw[0] == pytest.approx(0.6, abs=1e-5)
    assert result.curtailed_mw[1] == pytest.approx(15 - wind_mw[1], abs=1e-5) and wind_mw[1] < 11
    assert result.to_pandapower(2).res_line["loading_percent"].max() == pytest.approx(100, abs=1e-2)


def test_what_a_profile_means_to_a_gen():
    net = like_simbench(2)
    pp.create_gens(net, [2, 2, 3], 2.0, name=["Must", "Coal", "Hydro"], min_p_mw=0.5, max_p_mw=3.0, controllable=True)
    net.gen["profile"] = ["Plant", "Plant", None]
    net.profiles["powerplants"]["Plant"] = [0.0, 0.5]
    control(net, "gen", "p_mw", [0.2, 4.0], [2])
    pp.create_poly_costs(net, [1, 2], "gen", 10.0)
    control(net, "poly_cost", "cp1_eur_per_mw", [7.0, 8.0], [0])
    scenario = load(net)
    limits_mw = dict(zip(scenario.units.names, scenario.limits_mw.transpose(2, 0, 1).tolist()))
    assert limits_mw["Must"] == [[0, 1], [0, 1]]
    assert limits_mw["Coal"] == [[0.5, 0.5], [3, 3]] and said(scenario, "Coal: the power plant's profile is not")
    assert limits_mw["Hydro"] == [[0.2, 0.5], [0.2, 3]] and said(scenario, "Hydro: the profile passes")
    assert scenario.series.cost_c1[:, scenario.units.names.index("Coal")].tolist() == [7, 8]


def test_the_scenarios_own_tables_come_first():
    net = like_simbench()
    own = load(net)
    by_demand = load(net, {"demand.mw": [3.0, 4.0]})
    assert by_demand.units.names == ("Grid",) and said(by_demand, "not followed, since demand.mw gives the load")
    varied = nd.load_scenario(own, {"series.p_max_mw": {"Sun": [0.1, 0.2, 0.3]}, "demand.scale": 2})
    assert varied.limits_mw[1, :, 2].tolist() == [0.1, 0.2, 0.3] and said(varied, "Sun: series.p_max_mw takes")
    assert varied.limits_mw[1, :, 1].tolist() == own.limits_mw[1, :, 1].tolist()
    assert varied.bus_load_mva == pytest.approx(2 * own.bus_load_mva)


def test_very_long_profiles_wait_to_be_asked_for_and_may_change_the_clocks():
    scenario = load(like_simbench(1001, "2016-10-25"))
    assert scenario.periods == 1 and said(scenario, "none of their 1,001 periods is chosen")
    night = nd.load_scenario(scenario, {"time.start": "2016-10-30 01:00", "time.periods": 12})
    assert night.period_minutes == 15 and said(night, "The clocks change at 2016-10-30 02:00")


def test_a_controllable_storage_is_scheduled_and_taps_can_be_decided():
    net = like_simbench()
    net.storage[["controllable", "min_p_mw", "max_p_mw"]] = True, -0.4, 0.4
    scenario = load(net, {"controls.taps": True})
    assert list(scenario.stores.names) == ["Battery"] and said(
        scenario, "storage 0: the profile of p_mw is not followed"
    )
    assert len(scenario.grid.controls) == 1 and said(scenario, '"Ratio" is assumed')
    assert net.trafo["tap_changer_type"].isna().all()


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("index", [pd.timedelta_range(0, periods=3, freq="15min"), ["23:45", "00:00", "0:15"]])
def test_times_without_a_date_give_the_length_of_a_period(index):
    net = feeder()
    control(net, "load", "p_mw", pd.DataFrame({"a": [1.0, 2.0, 3.0]}, index), [0])
    pp.to_json(net, "net.json")
    assert load(net).period_minutes == load("net.json").period_minutes == 15
    net.controller.at[0, "object"].data_source.df.index = ["00:00", "00:15", "00:45"]
    with pytest.raises(nd.InputError, match="row 3: 0:45:00 follows 0:15:00"):
        load(net)


def test_simbenchs_labels_are_known_to_have_no_effect():
    net = like_simbench()
    net["substation"] = net["loadcases"] = pd.DataFrame({"name": ["A"]})
    net.bus[["subnet", "substation", "voltLvl"]] = "MV1", "A", 5
    net.sgen["phys_type"] = "RES"
    net.trafo[["autoTapSide", "autoTapSetp"]] = "lv", 1.0
    assert not said(load(net), "does not know")


def set_cell(table, row, column, value):
    def spoil(net):
        (net.profiles[table] if table in net.profiles else net[table]).loc[row, column] = value

    return spoil


def drop_a_row(net):
    net["profiles"] = {name: table.drop(index=2) for name, table in net.profiles.items()}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (set_cell("sgen", 0, "profile", "WP2"), r"sgen 0: its profile 'WP2' is not in .* Did you mean 'WP1'"),
        (set_cell("renewables", 1, "PV1", np.nan), r"column PV1, row 2: the p_mw of sgen 1 is not a number"),
        (set_cell("load", 1, "time", "noon"), r"row 2: 'noon' is not a date"),
        (set_cell("storage", 1, "time", "06.03.2016 00:15"), r"its times are not those of"),
        (drop_a_row, r"row 3: 2016-03-05 00:45 follows 2016-03-05 00:15"),
        (lambda net: control(net, "ext_grid", "vm_pu", [1.0] * 5), r"controller 0: ext_grid.vm_pu cannot"),
        (lambda net: control(net, "storage", "p_mw", {"a": {9: 0.1}}), r"lacks the time step 9"),
        (lambda net: [control(net, "storage", "p_mw", [0.1]) for _ in "ab"], r"as controller 0 does"),
    ],
)
def test_a_profile_that_cannot_be_followed_is_refused(spoil, message):
    net = like_simbench(5)
    spoil(net)
    with pytest.raises(nd.InputError, match=message):
        load(net)


def test_the_words_offered_for_a_net_without_costs_can_be_typed():
    net = like_simbench()
    with pytest.raises(nd.InputError) as refusal:
        nd.solve(net)
    (fault,) = refusal.value.faults
    for words in (LOSSES, PRICED):
        assert json.dumps(words)[1:-1] in fault.mend
        assert nd.load_scenario({"network": net, **words}).periods == 3
