"""Two results side by side."""

import copy
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from systems import ROOT, add_gen, chain, unit

import netdispatch as nd

STORED = ROOT / "tests/stored"
UNITS = [unit("A", 0, 100, 5, emis_c1=2.0), unit("B", 0, 100, 9, emis_c1=1.0)]


def whole(changes):
    """Every way of showing it works, and it comes back from its file unchanged."""
    assert "<table" in changes._repr_html_()
    loaded = type(changes).from_dict(changes.to_dict())
    assert loaded.to_json() == changes.to_json()
    assert all(frame.equals(loaded.tables[name]) for name, frame in changes.tables.items())
    return changes


@pytest.fixture(scope="module")
def on_networks():
    """A congested line, and then a second one beside it with a further bus."""
    net = chain(0, 80, min_p_mw=0, max_p_mw=300)
    add_gen(net, 1, 30)
    net.line["max_i_ka"] = 0.3
    stronger = copy.deepcopy(net)
    pp.create_bus(stronger, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    for ends in ((0, 2), (2, 1)):
        pp.create_line_from_parameters(stronger, *ends, 1, 0.5, 2, 0, 2.0, max_loading_percent=100)
    return [nd.solve(own, "auto") for own in (net, stronger)]


def test_a_new_line_lifts_the_congestion(on_networks):
    before, after = on_networks
    changes = whole(nd.diff(before, after))
    tables = changes.tables
    assert changes.objective_change == after.objective - before.objective < 0
    assert changes.within_gaps is False
    assert changes.optimum_change[0] <= changes.objective_change <= changes.optimum_change[1] < 0
    np.testing.assert_allclose(tables["units"]["p_mw_change"], after.p_mw[0] - before.p_mw[0])
    assert tables["branches"]["only_in"].fillna("").tolist() == ["", "after", "after"]
    np.testing.assert_allclose(
        tables["branches"]["p_from_mw_change"], after.p_from_mw[0] - [*before.p_from_mw[0], 0, 0]
    )
    far = tables["buses"].iloc[1]
    assert far["price_change"] == pytest.approx(after.bus_price[0, 1] - before.bus_price[0, 1])
    assert far["price_change"] == pytest.approx(far["energy_change"] + far["losses_change"] + far["congestion_change"])
    assert np.isnan(tables["buses"].iloc[2]["price_change"])
    line = tables["binding"].query("kind == 'loading'").iloc[0]
    assert (line["state_before"], line["state_after"]) == ("binding", "free")
    assert changes.figure_names == ["output_changes", "flow_changes", "price_changes"]


def test_the_command_reads_folders_and_files_and_writes_a_report(on_networks, cli):
    for folder, result in zip("ab", on_networks):
        Path(folder).mkdir()
        Path(folder, "result.json").write_text(result.to_json())
    run = cli("diff", "a", "b/result.json", "--out", "out")
    assert run.status == 0
    assert "only after" in run.out
    loaded = nd.load_result("out")
    assert loaded.units == nd.diff(*on_networks).units
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 3
    assert "netdispatch diff" in page
    assert Path("out/bus_changes.csv").exists()
    assert cli("diff", "a", "b", "--json", "--no-report").json["totals"] == loaded.totals
    assert cli("diff", "out", "b").status == 2

    refused = cli("diff", "a", "b", "--out", "a")
    assert (refused.status, "would replace this input" in refused.err) == (2, True)


def test_units_are_matched_by_name_and_inputs_are_compared(study):
    before = nd.solve(study([*UNITS, unit("Old", 10, 20, 30, emis_c1=1.0)], 150))
    after = nd.solve(study([unit("<New>", 0, 20, 1, emis_c1=0.0), UNITS[1], UNITS[0] | {"p_max_mw": 110}], 160))
    changes = whole(nd.diff(before, after))
    units = changes.tables["units"]
    assert units["p_mw_change"].to_dict() == pytest.approx({"A": 10, "B": -10, "Old": -10, "<New>": 20}, abs=1e-5)
    assert units["only_in"].dropna().to_dict() == {"Old": "before", "<New>": "after"}
    totals = changes.tables["totals"]["change"]
    assert units["fuel_cost_change"].sum() == pytest.approx(totals["Fuel cost"])
    assert units["emission_change"].sum() == pytest.approx(totals["Emission"])
    inputs = {row["input"]: (row["before"], row["after"]) for row in changes.changed_inputs}
    assert (inputs["demand_mw"], inputs["p_max_mw of A"]) == ((150, 160), (100, 110))
    assert "file units.csv" in inputs
    states = {row["element"]: (row["state_before"], row["state_after"]) for row in changes.binding}
    assert states == {"A": ("binding", "binding"), "Old": ("binding", "absent"), "<New>": ("absent", "binding")}
    assert "<New>" not in changes._repr_html_() + nd.write_report(changes, "out").read_text(encoding="utf-8")


def test_a_result_does_not_differ_from_itself(on_networks):
    changes = nd.diff(on_networks[0], on_networks[0])
    assert changes.verdict == "The objective is the same."
    assert changes.changed_inputs == changes.warnings == []
    rows = [*changes.units, *changes.branches, *changes.buses, *changes.periods]
    assert {value for row in rows for name, value in row.items() if name.endswith("change")} == {0, None}


@pytest.mark.parametrize(
    ("bounds", "within", "words"),
    [
        ((90, 100), True, "smaller than the proved gaps: the optimum's change lies between 0 and +15"),
        ((90, 101), False, "proved to lie between +1 and +15"),
        ((None, 101), False, "proved to be at least +1"),
        ((99, None), None, "A bound is missing"),
    ],
)
def test_it_says_when_a_difference_is_within_the_gaps(study, bounds, within, words):
    result = nd.solve(study(UNITS, 150))
    changes = nd.diff(*(replace(result, objective=cost, lower_bound=bound) for cost, bound in zip((100, 105), bounds)))
    assert changes.within_gaps is within
    assert words in changes.verdict


def test_other_lengths_of_period_are_compared_where_they_overlap(study):
    hours = nd.solve(study(UNITS, [110, 150]))
    thirds = nd.solve(study(UNITS, [110, 120, 150], time={"period_minutes": 40}))
    changes = whole(nd.diff(hours, thirds))
    assert changes.tables["periods"]["demand_mw_change"].tolist() == [0, 10, -30, 0]
    assert changes.objective_change == thirds.objective - hours.objective
    b = changes.tables["units"].loc["B"]
    assert (b["energy_mwh_change"], b["p_mw_largest_change"]) == pytest.approx((-20 / 3, -30), abs=1e-5)


def test_other_horizons_are_compared_over_the_time_that_they_share(study):
    long = nd.solve(study(UNITS, [50, 110, 150]))
    short = nd.solve(study(UNITS, [120]))
    changes = whole(nd.diff(long, short))
    assert (changes.compared_hours, changes.objective_change, changes.optimum_change) == (1, None, None)
    assert changes.tables["totals"].loc["Demand", "change"] == 70
    assert "The horizons differ" in changes.warnings[0]

    times = [f"2030-01-01 0{hour}:00" for hour in range(3)]
    stamped = nd.diff(replace(long, times=times), replace(short, times=times[1:2]))
    assert stamped.tables["totals"].loc["Demand", "change"] == 10
    assert [row["element"] for row in stamped.binding] == ["A"]


@pytest.mark.parametrize(
    ("tables", "subtracted"),
    [
        ({"objective": {"w": 0.5, "h": 4}}, {"Fuel cost", "Emission"}),
        ({"labels": {"money": "€"}}, {"Emission"}),
        ({"labels": {"emission": "t"}}, {"Objective", "Fuel cost"}),
    ],
)
def test_unlike_figures_are_not_subtracted(study, tables, subtracted):
    before = nd.solve(study(UNITS, 150, labels={"emission": "kg"}))
    changes = whole(nd.diff(before, nd.solve(study(UNITS, 150, **tables))))
    assert {
        row["quantity"] for row in changes.totals if row["change"] is not None and row["unit"] != "MWh"
    } == subtracted
    assert changes.warnings


def test_an_infeasible_result_is_named_and_proves_nothing(study, cli):
    for name, demand_mw in (("a.json", 150), ("b.json", 250)):
        Path(name).write_text(nd.solve(study(UNITS, demand_mw)).to_json())
    changes = whole(nd.diff("a.json", "b.json"))
    assert changes.verdict.startswith("The dispatch after is infeasible")
    assert changes.within_gaps is None
    assert "broken" in changes.tables["binding"]["state_after"].tolist()
    assert cli("diff", "a.json", "b.json", "--no-report").status == 0


def test_results_of_the_first_release_and_without_a_network(on_networks):
    today = nd.solve("saadat5", "auto")
    changes = whole(nd.diff(STORED / "solve-1.json", today))
    assert changes.tables["buses"]["price_change"].abs().max() < 1e-4
    assert {(row["state_before"], row["state_after"]) for row in changes.binding} == {("binding", "binding")}
    assert "stored without its flows" in changes.warnings[0]
    assert "could not be compared" in changes.warnings[1]
    mixed = whole(nd.diff(today, STORED / "check-1.json"))
    assert mixed.tables["branches"]["p_from_mw_change"].isna().all()
    assert mixed.figure_names == ["output_changes"]


@pytest.mark.parametrize("study", ["pareto", "compare", "losses"])
def test_other_kinds_of_record_are_refused_by_name(study, cli):
    run = cli("diff", STORED / "solve-1.json", STORED / f"{study}-1.json")
    assert run.status == 2
    assert f"{study}-1.json, after: this is a result of `{study}`" in run.err
    with pytest.raises(nd.InputError, match=f"before: this is a result of `{study}`"):
        nd.diff(nd.load_result(STORED / f"{study}-1.json"), STORED / "solve-1.json")


def test_what_is_no_result_is_refused(cli):
    with pytest.raises(nd.InputError, match="of type dict, and not a result"):
        nd.diff({}, {})
    run = cli("diff", "missing", STORED / "solve-1.json")
    assert (run.status, "missing" in run.err) == (2, True)


def in_memory(demand, units=UNITS, **more):
    return nd.solve({"units": pd.DataFrame(units), "demand": demand, **more}, "auto", bound=False)


def inputs_that_differ(before, after):
    return {row["input"]: (row["before"], row["after"]) for row in nd.diff(before, after).changed_inputs}


def test_time_stamps_with_offsets_are_matched_as_instants():
    demand = pd.Series([80, 150, 90], pd.date_range("2024-03-31", periods=3, freq="h", tz="UTC"))
    utc = in_memory(demand)
    berlin = in_memory(demand.tz_convert("Europe/Berlin"))  # whose clocks change in these hours
    changes = whole(nd.diff(utc, berlin))
    assert (changes.verdict, changes.warnings) == ("The objective is the same.", [])
    assert changes.tables["periods"]["demand_mw_change"].tolist() == [0, 0, 0]

    half_an_hour_earlier = nd.diff(utc, replace(berlin, utc_offset_minutes=90.0))
    assert half_an_hour_earlier.tables["periods"]["demand_mw_change"].tolist() == [0, 70, 0, -60, 0]
    by_the_clock = nd.diff(replace(utc, utc_offset_minutes=None), berlin)
    assert by_the_clock.compared_hours == 2
    assert "matched by the clock" in by_the_clock.warnings[1]


def test_data_in_memory_that_differ_are_named(on_networks):
    before = in_memory(150)
    assert inputs_that_differ(before, in_memory(150, UNITS[::-1])) == {}
    dearer = in_memory(150, [UNITS[0], UNITS[1] | {"cost_c1": 9.01}])
    assert list(inputs_that_differ(before, dearer)) == ["costs of the units"]
    assert "A checksum shows" in nd.write_report(nd.diff(before, dearer), "out").read_text(encoding="utf-8")
    stronger = inputs_that_differ(*on_networks)
    assert stronger["branches on one side only"] == (None, ", ".join(on_networks[1].branches[1:]))
    assert "branches' ends, impedances and taps" in stronger


def test_the_energies_balance_with_every_kind_of_supply(on_networks):
    net = chain(0, 80, min_p_mw=0, max_p_mw=60)
    add_gen(net, 1, 30, max_p_mw=5)
    net.load["const_z_p_percent"] = 50.0
    pp.create_sgen(net, 1, 7, controllable=False)
    pp.create_ward(net, 1, 3, 0, 0, 0)
    mvar = {f"{side}_q_{end}_mvar": q for side, q in (("min", -9), ("max", 9)) for end in ("from", "to")}
    pp.create_dcline(net, 0, 1, 5, 1.0, 0.5, 1.0, 1.0, max_p_mw=20, **mvar)
    after = nd.solve(nd.load_scenario(net, {"demand.shedding_cost": 500}), "auto", bound=False)
    assert "loads' dependence on the voltage" in inputs_that_differ(on_networks[0], after)
    totals = nd.diff(on_networks[0], after).tables["totals"]
    assert totals.loc["Fixed generation, net", "change"] == pytest.approx(7 - 3)
    assert totals.loc["Shed", "change"] == after.shed_mw[0] > 1
    drawn = totals.loc[["Demand", "Load change by voltage", "Losses"], "change"].sum()
    assert drawn == pytest.approx(totals.loc[["Generation", "Shed", "Fixed generation, net"], "change"].sum())


def test_an_added_store_is_shown_with_its_power_and_its_cost():
    store = {"name": "A1", "charge_mw": 40, "discharge_mw": 40, "energy_mwh": 12, "cyclic": True, "cost_per_mwh": 1}
    store |= {"charge_efficiency": 0.8, "discharge_efficiency": 1}
    before = in_memory([80, 150])
    after = in_memory([80, 150], storage=[store])
    changes = whole(nd.diff(before, after))
    row = changes.tables["units"].loc["A1 (storage)"]
    assert (row["only_in"], row["p_mw_largest_change"]) == ("after", pytest.approx(-15, abs=1e-4))
    totals = changes.tables["totals"]["change"]
    assert totals[["Storage cost", "Storage", "Generation"]].tolist() == pytest.approx([12, -3, 3], abs=1e-4)
    assert {row["state_before"] for row in changes.binding if row["element"] == "A1"} == {"absent"}
    larger = in_memory([80, 150], storage=[store | {"energy_mwh": 15}])
    assert inputs_that_differ(after, larger) == {"energy_mwh of store A1": (12, 15)}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("p_mw", [[1]]),
        ("p_mw", None),
        ("units", None),
        ("units", [1, 2]),
        ("vm_pu", [1, 1]),
        ("loss_mw", [1, 1]),
        ("objective", "high"),
        ("period_minutes", 0),
        ("times", ["noon"]),
        ("price_parts", {"energy": [[1]]}),
        ("binding", [{"kind": "loading", "element": "x", "period": 2, "value": 1, "limit": 1}]),
        ("limits", {"p_max_mw": [1]}),
    ],
)
def test_a_damaged_field_is_refused_by_name(on_networks, field, value):
    Path("damaged.json").write_text(json.dumps(on_networks[0].to_dict() | {field: value}))
    with pytest.raises(nd.InputError, match=rf"damaged.json, {field}.*: this result is damaged"):
        nd.load_result("damaged.json")


def test_damage_within_a_front_or_deep_in_a_field_is_refused(on_networks):
    front = json.loads((STORED / "pareto-1.json").read_text(encoding="utf-8"))
    front["front"][-1]["units"].pop()
    Path("front.json").write_text(json.dumps(front))
    with pytest.raises(nd.InputError, match="p_mw: this result is damaged"):
        nd.load_result("front.json")
    content = on_networks[0].to_dict()
    content["limits"]["stores"] = [{}]
    Path("deep.json").write_text(json.dumps(content))
    with pytest.raises(nd.InputError, match=r"deep\.json.*seems damaged"):
        nd.diff("deep.json", on_networks[1])
