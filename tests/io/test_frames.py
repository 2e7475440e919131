"""Tables given in Python are read as files are."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from systems import ROOT

import netdispatch as nd

NAMES = ("Coal", "Gas", "Oil")
COST_C2 = [0.1 + 0.2, 1 / 3e3, 1.125]
B = np.array([[3.0, 1, 2], [1, 4, 0.5], [2, 0.5, 5]]) / 7e4
DAY = [120.0, 150.0, 100 + 1 / 3]
HOURS = pd.date_range("2024-03-31 00:00", periods=3, freq="h", tz="Europe/Berlin")  # the clocks change at 02:00


def units():
    return pd.DataFrame(
        {
            "name": NAMES,
            "p_min_mw": [10, 10, 10],
            "p_max_mw": [85, 80, 70],
            "cost_c1": [7.0, 7.6, 8.2],
            "cost_c2": COST_C2,
            "ramp_up_mw": [60, np.nan, np.nan],
            "zones": ["40-48.125 60-65", None, "20-30"],
        }
    )


def load(**tables):
    return nd.load_scenario({"units": units(), "demand": 150} | tables)


def saved(scenario):
    return nd.load_scenario(scenario.save("saved"))


def with_two_header_rows():
    headers = ["Unit/", "Pmin/MW", "Pmax/(MW)", "cost/c1", "cost/c2", "ramp up/", "zones/Unnamed: 6_level_1"]
    return units().set_axis(pd.MultiIndex.from_tuples([tuple(header.split("/")) for header in headers]), axis=1)


UNIT_TABLES = {
    "plain": units(),
    "named index": units().set_index("name"),
    "index that is also a column": units().set_index("name", drop=False),
    "unnamed index of names": units().set_index("name").rename_axis(None),
    "other text in the index": units().set_axis(["x", "y", "z"]),
    "filtered": units().set_axis([7, 3, 3]),
    "two index levels": units().assign(bus=[1, 2, 3]).set_index(["bus", "name"]),
    "two header rows": with_two_header_rows(),
    "nullable": units().convert_dtypes(),
    "objects": units().astype(object),
    "categories": units().astype("category"),
    "every kind of nothing": units().assign(ramp_up_mw=[Decimal(60), pd.NA, None], p_initial_mw=pd.NaT),
    "infinite ramps": units().fillna({"ramp_up_mw": np.inf}),
    "zones as pairs": units().assign(zones=[[(40, 48.125), (60, 65)], [], (20, 30)]),
    "zones as arrays": units().assign(zones=[np.array([[40, 48.125], [60, 65]]), np.nan, [pd.Interval(20, 30)]]),
    "dict of columns": units().to_dict("list"),
    "dict of dicts": units().to_dict(),
    "list of rows": [row.dropna().to_dict() for _, row in units().iterrows()],
    "rows under a header": [list(units().columns), *units().to_numpy().tolist()],
    "record array": units().to_records(index=False),
    "mapped headers": {
        "file": units().rename(columns={"cost_c2": "a", "cost_c1": 7}),
        "columns": {"a": "cost_c2", 7: "cost_c1"},
    },
}


@pytest.mark.parametrize("form", UNIT_TABLES)
def test_a_unit_table_in_any_form_is_read_and_saved_to_the_last_digit(form):
    scenario = load(units=UNIT_TABLES[form])
    for read in (scenario.units, saved(scenario).units):
        assert (read.names, read.cost[:, 2].tolist()) == (NAMES, COST_C2)
        assert read.ramp_up_mw.tolist() == [60, np.inf, np.inf]
        assert read.zones == (((40, 48.125), (60, 65)), (), ((20, 30),))


DEMANDS = {
    "list": DAY,
    "array": np.array(DAY),
    "mw": {"mw": pd.Series(DAY, index=[9, 4, 5])},
    "series": pd.Series(DAY, name="north"),
    "stamps": pd.Series(DAY, HOURS.rename("stamp_berlin")),
    "stamps as mw": {"mw": pd.Series(DAY, HOURS)},
    "periods": pd.Series(DAY, pd.period_range("2024-01-01 23:00", periods=3, freq="h")),
    "elapsed": pd.Series(DAY, pd.to_timedelta([23, 24, 25], unit="h")),
    "column of stamps": pd.DataFrame({"time": HOURS, "Load (MW)": DAY}, index=[5, 1, 8]),
    "date and hour": pd.DataFrame({"date": pd.Timestamp("2024-01-01"), "hour": [1, 2, 3], "load": DAY}).set_index(
        ["date", "hour"]
    ),
    "dict of columns": {"period": [3, 2, 1], "demand_mw": DAY[::-1]},
}


@pytest.mark.parametrize("form", DEMANDS)
def test_a_demand_in_any_form_is_read_and_saved(form):
    scenario = load(demand=DEMANDS[form])
    assert scenario.demand_mw.tolist() == saved(scenario).demand_mw.tolist() == DAY


MATRICES = {
    "array": B,
    "frame": pd.DataFrame(B),
    "labelled": pd.DataFrame(B, NAMES, NAMES).iloc[[2, 0, 1], [1, 0, 2]],
    "columns labelled": pd.DataFrame(B[::-1, ::-1], columns=NAMES[::-1]),
    "dict": pd.DataFrame(B, NAMES, NAMES).iloc[::-1].to_dict(),
    "rows reordered": pd.DataFrame(B).iloc[[2, 0, 1]],
}


@pytest.mark.parametrize("form", MATRICES)
def test_labels_give_the_order_of_b(form):
    b0 = pd.Series({"Oil": 0.003, "Coal": 0.001, "Gas": 0.002})
    scenario = load(losses={"b": MATRICES[form], "b0": b0, "b00": np.float32(0.5)})
    for loss in (scenario.loss, saved(scenario).loss):
        assert (loss.b.tolist(), loss.b0.tolist(), loss.b00) == (B.tolist(), [0.001, 0.002, 0.003], 0.5)


def by_name(**columns):
    return units().assign(**columns).set_index("name")


QUARTERS = pd.date_range("2024-01-01", periods=3, freq="15min")
BAD = [
    ({"units": by_name(p_min_mw=[10, 99, 10])}, "the unit table, row Gas, column p_min_mw: Gas has p_min_mw 99 above"),
    ({"units": units().assign(cost_c1=[7, "x", 8]).set_axis([5, 6, 7])}, "row 6, column cost_c1: 'x' is not a number"),
    ({"units": units().assign(cost_c1=[7, True, 8]).set_axis([5, 5, 7])}, "row 5 (position 1), column cost_c1: 'True'"),
    ({"units": by_name(cost_c1=[7, pd.NA, 8])}, "row Gas, column cost_c1: the cell is empty"),
    ({"units": by_name(p_max_mw=[85, np.inf, 70])}, "row Gas, column p_max_mw: inf is not a finite number"),
    ({"units": by_name(zones=[[(1, 2, 3)], None, None])}, "row Coal, column zones: '[[1 2 3]]' is not a list of zones"),
    ({"units": by_name(ramp_dwon_mw=5)}, "header, column ramp_dwon_mw: the column 'ramp_dwon_mw' is unknown. Did you"),
    ({"units": pd.concat([units(), units()["cost_c1"]], axis=1)}, "a second column means cost_c1"),
    ({"units": units().rename(columns={"p_max_mw": "Pmax (kW)"})}, "announces another scale"),
    ({"units": units().iloc[:0]}, "the unit table: the table is empty"),
    ({"units": np.ones((3, 4))}, "no header of a units table was found"),
    ({"units": {"p_min_mw": [1, 2], "p_max_mw": [3]}}, "the unit table: this is not a table"),
    ({"units": by_name().T}, "the unit table, index: it holds the names of columns"),
    ({"units": 3}, "type int is not a table"),
    ({"units": {"fiel": "units.csv"}}, "units.fiel: this key is unknown. Did you mean 'file'?"),
    ({"units": {"file": units(), "sheet": "A"}}, "no workbook"),
    ({"units": Path("gone.csv")}, "gone.csv. Correct the path; it is relative to the working directory"),
    ({"network": units()}, "network.source: a value of type DataFrame is not a network"),
    ({"demand": pd.Series([120, np.nan, 130], HOURS)}, "the demand table, row 2024-03-31 01:00:00+01:00, column"),
    ({"demand": [120, None, 130]}, "the demand table, row 1, column"),
    ({"demand": {"mw": np.array([120, -1])}}, "demand.mw: '-1' at [1] is not allowed"),
    ({"demand": {"mw": pd.Series(DAY, QUARTERS)}, "time": {"period_minutes": 60}}, "15 minutes apart"),
    ({"demand": {"mw": pd.Series(DAY, name="load_kw")}}, "announces another scale"),
    ({"demand": pd.Series(DAY, name="load_kw")}, "announces another scale"),
    (
        {"losses": {"b": pd.DataFrame(B, ["Gas", "Coal", "Peat"], NAMES)}},
        "the matrix B, row Peat, column index: 'Peat'",
    ),
    ({"losses": {"b": B[:2]}}, "losses.b: its size does not match"),
    ({"objective": 0.5}, "give a dict of its keys"),
    ({"objective.w": 0.5}, '{"objective": {"w": ...}}'),
    ({"method": {"name": "os:system"}}, 'pass method="os:system" to the study'),
]


@pytest.mark.parametrize(("tables", "words"), BAD, ids=[words for _, words in BAD])
def test_an_error_names_the_table_the_row_and_the_column(tables, words):
    with pytest.raises(nd.InputError) as caught:
        load(**tables)
    assert words in str(caught.value)


def needs_tries(problem, rng, tries: int):
    problem(problem.sample(rng, tries))


def test_python_is_never_told_of_flags_and_the_command_is(cli):
    calls = [
        lambda: nd.load_scenario("ed3", {"demand.mw": -1}),
        lambda: nd.load_scenario("ed3", {"title.x": 1}),
        lambda: nd.load_scenario("ed3", ["demand.mw=1"]),
        lambda: nd.solve("ed3", needs_tries),
        lambda: nd.solve("ed3", "nowhere:search"),
        lambda: nd.compare("ed3", "de,de"),
        lambda: nd.compare("ed3", "de[cycles=3]"),
    ]
    assert "--set, demand.mw" in cli("solve", "ed3", "--set", "demand.mw=-1").err
    for call in calls:
        with pytest.raises(nd.InputError) as caught:
            call()
        assert "--" not in str(caught.value)


def test_the_62_bus_study_from_a_table_and_a_net():
    table = pd.read_csv(ROOT / "scenarios/ieee62/units.csv")
    study = {"units": table, "network": nd.read_network("ieee62"), "demand": 2912, "objective": {"w": 0.5, "h": 2.5702}}
    result = nd.solve(study, "auto")
    assert (result.status, round(result.objective, 2), result.command) == ("feasible", 14621.47, None)


P_MW = [[50.0, 40, 30], [70, 45, 35]]
ACROSS = pd.DataFrame(P_MW, columns=NAMES)
DISPATCHES = {
    "unlabelled": pd.DataFrame(P_MW),
    "another order": ACROSS.iloc[:, ::-1],
    "any index": ACROSS.set_axis(["night", "day"]),
    "filtered": ACROSS.set_axis([8, 3]),
    "periods reversed": ACROSS.set_axis(pd.Index([1, 2], name="period")).iloc[::-1],
    "stamps and a total": ACROSS.set_axis(HOURS[:2]).assign(total=[120, 150]),
    "units down": ACROSS.T.iloc[::-1],
    "units in a column": ACROSS.set_axis([1, 2]).T.rename_axis("unit").reset_index(),
    "two header rows": pd.concat({"p_mw": ACROSS}, axis=1),
    "dict": ACROSS.to_dict("list"),
    "list of rows": ACROSS.to_dict("records"),
}


@pytest.mark.parametrize("form", DISPATCHES)
def test_check_takes_a_dispatch_in_any_form(form):
    result = nd.check({"units": units(), "demand": [120, 150]}, DISPATCHES[form])
    assert (result.feasible, result.p_mw.tolist()) == (True, P_MW)


def test_check_reads_a_series_by_its_labels_and_names_a_bad_cell():
    scenario = load(demand=120)
    for series in (ACROSS.iloc[0, ::-1], pd.Series(P_MW[0])):
        assert nd.check(scenario, series).p_mw.tolist() == P_MW[:1]
    with pytest.raises(nd.InputError, match="the dispatch, row mine, column Gas: the cell is empty"):
        nd.check(scenario, ACROSS.iloc[:1].assign(Gas=None).set_axis(["mine"]))


def test_numbers_are_labels_where_they_are_the_units_names():
    scenario = load(units=units().assign(name=[11, 12, 13]), demand=[120, 150])
    reversed_units = ACROSS.set_axis([11, 12, 13], axis=1).iloc[:, ::-1]
    for frame in (reversed_units, reversed_units.T.rename_axis("unit")):
        assert nd.check(scenario, frame).p_mw.tolist() == P_MW


def test_our_own_tables_are_inputs_again():
    scenario = nd.load_scenario("saadat5")
    result, formula = nd.solve(scenario), nd.losses(scenario)
    checked = nd.check(scenario, result.tables["dispatch"])
    assert (checked.feasible, checked.vm_set_pu.tolist()) == (True, result.vm_set_pu.tolist())
    coefficients = {f"losses.{name}": formula.tables[f"kron_{name}"] for name in ("b", "b0", "b00")}
    loss = nd.load_scenario(scenario, coefficients | {"losses.model": "given"}).loss
    assert loss.loss_mw(formula.p_mw) == pytest.approx(formula.kron_loss_mw)


def test_a_units_limits_are_not_taken_for_its_outputs():
    one_hour = nd.solve(load())
    assert nd.check(load(), one_hour.tables["units"]).p_mw.tolist() == one_hour.p_mw.tolist()
    with pytest.raises(nd.InputError, match="has 1 period"):
        nd.check(load(demand=DAY), one_hour.tables["units"])


def test_check_takes_set_points_from_a_frame():
    scenario = nd.load_scenario("saadat5")
    outputs = dict(zip(scenario.units.names, [np.nan, 40, 30]))
    set_points = dict(zip(scenario.units.names, [1.04, 1.03, 1.02]))
    frame = pd.concat({"p_mw": pd.DataFrame([outputs]), "vm_pu": pd.DataFrame([set_points])}, axis=1)
    for given in (frame, pd.DataFrame({"p_mw": outputs, "vm_pu": set_points})):
        assert nd.check(scenario, given).vm_set_pu.tolist() == [[1.04, 1.03, 1.02]]
