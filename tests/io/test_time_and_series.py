"""`[time]` and `[series]`: the periods of a study, and the data that change over them."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from systems import ROOT

import netdispatch as nd

UNITS = {"name": ["Coal", "Wind"], "p_min_mw": [10, 0], "p_max_mw": [200, 50], "cost_c1": [20, 0]}
HOURS = pd.date_range("2024-03-05 22:00", periods=3, freq="h")
WIND = pd.DataFrame({"Wind": [30, 40, 20]}, HOURS)


def load(**tables):
    return nd.load_scenario({"units": UNITS, "demand": 100, **tables})


def file(text, name="t.csv"):
    Path(name).write_text(text.replace("|", "\n"), encoding="utf-8")
    return name


@pytest.mark.parametrize(
    ("text", "stated", "minutes", "first"),
    [
        ("time,load|2024-03-05 00:00,1|2024-03-05 00:15,2", None, 15, "2024-03-05 00:00"),
        ("time,load|00:00-00:30,1|00:30-01:00,2", None, 30, None),
        ("date,load|2024-01-01,1|2024-01-02,2", None, 1440, "2024-01-01 00:00"),
        ("time,load|45366.98958333,1|45367,2", None, 15, "2024-03-15 23:45"),
        ("hour,load|0,1|0.5,2", None, 30, None),
        ("Time (min),load|0,1|15,2", None, 15, None),
        ("time,load|0,1|15,2", 15, 15, None),
        ("Period (15 min),load|1,1|2,2", 15, 15, None),
        ("Half-hourly load|period,load|1,1|2,2", 30, 30, None),
        ("Date,Period,load|2024-01-01,48,1|2024-01-02,1,2", 30, 30, "2024-01-01 23:30"),
        ("Date,Hour,load|2024-01-01,24,1|2024-01-02,1,2", None, 60, "2024-01-01 23:00"),
        ("Date,Hour,load|2024-01-01,23,1|2024-01-02,0,2", None, 60, "2024-01-01 23:00"),
        ("Date,Hour ending,load|2024-01-01,01:00,1|2024-01-01,02:00,2", None, 60, "2024-01-01 00:00"),
        ("time,load|13/02/2024 08:00,1|13/02/2024 09:00,2", None, 60, "2024-02-13 08:00"),
    ],
)
def test_the_length_and_the_times_follow_from_the_labels(text, stated, minutes, first):
    scenario = load(demand=file(text), time={"period_minutes": stated})
    assert scenario.demand_mw.tolist() == [1, 2]
    assert (scenario.period_minutes, scenario.times and scenario.times[0]) == (minutes, first)


def test_an_ambiguous_date_is_named_and_not_guessed():
    scenario = load(demand=file("time,load|01/02/2024 08:00,1|01/02/2024 09:00,2"))
    assert scenario.times is None and "2024-02-01 08:00 or 2024-01-02 08:00" in scenario.warnings[0]
    with pytest.raises(nd.InputError, match=r"time.start: it is a date, but t.csv may begin at"):
        nd.load_scenario(scenario, {"time.start": "2024-02-01 09:00"})


def test_a_change_of_the_clocks_keeps_the_periods_even():
    local = pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Berlin")
    scenario = load(demand=pd.Series([90, 91, 92], local), series={"p_max_mw": WIND.set_axis(local.tz_convert("UTC"))})
    assert [time[-5:] for time in scenario.times] == ["01:00", "02:00", "03:00"]
    assert "clocks change" in scenario.assumptions[-1]
    assert nd.load_scenario(scenario, {"time.start": "2024-10-27 02:00+01:00"}).series.p_max_mw[:, 1].tolist() == [20]
    with pytest.raises(nd.InputError, match="comes twice"):
        nd.load_scenario(scenario, {"time.start": "2024-10-27 02:00"})


@pytest.mark.parametrize("start", [3, "2024-03-06", "6 March 2024 00:00", date(2024, 3, 6), HOURS[2]])
def test_a_part_of_longer_tables_is_chosen_and_saved(start):
    scenario = load(demand={"mw": [90, 91, 92]}, series={"p_max_mw": WIND}, time={"start": start, "periods": 1})
    again = nd.load_scenario(scenario.save("saved"))
    assert (again.times, again.demand_mw.tolist(), again.series.p_max_mw[0, 1]) == (("2024-03-06 00:00",), [92], 20)


def test_the_plain_keys_reach_the_scenario():
    time = {"periods": 35_136, "period_minutes": 15, "window": 8, "keep": 4}
    scenario = load(demand={"mw": 100, "shedding_cost": 900}, time=time, constraints={"reserve_percent": 5})
    assert (scenario.periods, scenario.hours, scenario.window, scenario.keep) == (35_136, 0.25, 8, 4)
    assert (scenario.shedding_cost, scenario.required_reserve_mw[-1]) == (900, 5)


@pytest.mark.parametrize(
    "text",
    [
        "Wind|30|40|20",
        "Forecast for Tuesday|Hour;wind (MW);Notes|1;30,0;calm|2;40,0|3;20,0|Total;90",
        "time,Wind|,MW|08:00,30|09:00,40|10:00,20",
        ",Wind|0,30|1,40|2,20",
        "period,Wind,period,Wind|1,30,3,20|2,40",
        "unit,2,1,3|Wind,40,30,20",
        "Wind,30,40,20",
    ],
)
def test_layouts_of_a_series(text):
    assert load(series={"p_max_mw": file(text)}).limits_mw[1].tolist() == [[200, 30], [200, 40], [200, 20]]


def test_a_workbook_gives_the_sheet_that_is_named_or_that_has_the_keys_name():
    with pd.ExcelWriter("day.xlsx") as book:
        WIND.to_excel(book, sheet_name="Forecast")
        (WIND - 35).to_excel(book, sheet_name="cost_c1")
    series = {"p_max_mw": "day.xlsx", "cost_c1": "day.xlsx"}
    scenario = load(series=series | {"sheets": {"p_max_mw": "Forecast"}})
    assert (scenario.limits_mw[1, :, 1].tolist(), scenario.price_change[:, 1].tolist()) == ([30, 40, 20], [-5, 5, -15])
    varied = nd.load_scenario(scenario, {"series.p_max_mw": WIND["Wind"] / 2})
    assert nd.load_scenario(varied.save("saved")).limits_mw[1, :, 1].tolist() == [15, 20, 10]
    with pytest.raises(nd.InputError, match="several sheets, and none is named p_max_mw"):
        load(series=series)


def test_a_units_own_limits_take_in_its_series():
    scenario = load(series={"p_min_mw": {"Coal": [5, 30]}, "p_max_mw": {"Wind": [60, 10]}})
    units = scenario.units
    assert (units.p_min_mw.tolist(), units.p_max_mw.tolist(), units.valve_origin_mw[0]) == ([5, 0], [200, 60], 10)
    assert scenario.limits_mw.tolist() == [[[5, 0], [30, 0]], [[200, 60], [200, 10]]]
    assert "Wind: series.p_max_mw passes" in scenario.warnings[0]
    assert "not shares" in load(series={"p_max_mw": WIND / 50}).warnings[0]


def test_loads_without_a_network_are_summed():
    loads = {"North": [40, 50], "South": [30, 35], "Total": [70, 85]}
    assert load(demand=None, series={"load_mw": loads}).demand_mw.tolist() == [70, 85]
    loads["Country"] = loads.pop("Total")
    assert "equals their sum" in load(demand=None, series={"load_mw": loads}).warnings[0]


FUELS = {"name": ["Wind"] * 2, "fuel": ["a", "b"], "p_min_mw": [0, 20], "p_max_mw": [20, 35], "cost_c1": [1, 2]}
BAD = [
    ({"series": {"p_max_mw": {"Wnid": [1]}}}, "'Wnid' is not a unit of the scenario. Did you mean 'Wind'?"),
    ({"series": {"p_max_mw": {"Wind": [1], "wind": [2]}}}, "the same unit"),
    ({"series": {"p_max_mw": {"Wind (kW)": [1]}}}, "another scale"),
    ({"series": {"p_max_mw": {"Wind": [1, None]}}}, "row 1, column Wind: the cell is empty"),
    ({"series": {"p_max_mw": [1, 2]}}, "'unnamed column 1' is not a unit"),
    ({"series": {"p_max_mw": {"Coal": [50, 5]}}}, "row 1: Coal has p_min_mw 10 and p_max_mw 5"),
    ({"series": {"p_max_mw": WIND, "cost_c1": WIND[:2]}}, "it gives 2 period(s), and series.p_max_mw gives 3"),
    ({"series": {"p_max_mw": WIND, "cost_c1": WIND.shift(freq="D")}}, "it begins at 2024-03-06 22:00, and"),
    ({"series": {"p_max_mw": WIND, "cost_c1": WIND.asfreq("30min").ffill()}}, "its periods last 30 minutes"),
    ({"series": {"p_max_mw": WIND.asfreq("15min").ffill().drop(HOURS[1])}}, "starts 30 minutes after"),
    ({"series": {"load_mw": WIND}}, "series.load_mw: it gives the load, and so does demand.mw"),
    ({"series": {"load_mvar": WIND}}, "need a network"),
    ({"series": {"sheets": {"p_max": "A"}}}, "no series p_max is given"),
    ({"units": FUELS, "series": {"cost_c1": WIND}}, "Wind has several fuels"),
    ({"units": FUELS, "series": {"p_max_mw": WIND}}, "its fuels cover only 0 to 35 MW"),
    ({"series": {"p_max_mw": WIND}, "time": {"period_minutes": 15}}, "1 hour apart, but the scenario's last 15"),
    ({"series": {"p_max_mw": WIND}, "time": {"start": "2024-03-07"}}, "no period of series.p_max_mw starts at"),
    ({"series": {"p_max_mw": WIND}, "time": {"start": "06/03/2024"}}, "may be 2024-03-06 00:00 or 2024-06-03"),
    ({"series": {"p_max_mw": WIND}, "time": {"start": 2, "periods": 3}}, "only 2 period(s) from the start"),
    ({"demand": {"hour": [1, 2], "load": [5, 6]}, "time": {"period_minutes": 15}}, "1 hour apart"),
    ({"demand": {"date": ["01/01/2024", "01/02/2024", "01/03/2024"], "load": [5, 6, 7]}}, "or the month first"),
    ({"time": {"start": 2}}, "no table over time"),
    ({"time": {"window": 4, "keep": 5}}, "time.keep: 5 periods cannot be kept"),
    (
        {"demand": {"mw": 9, "shedding_cost": 9}, "objective": {"minimize": "losses"}, "losses": {"b": [1e-4, 1e-4]}},
        "demand.shedding_cost",
    ),
]


@pytest.mark.parametrize(("tables", "words"), BAD, ids=[words for _, words in BAD])
def test_what_does_not_fit_is_refused(tables, words):
    with pytest.raises(nd.InputError) as caught:
        load(**tables)
    assert words in str(caught.value)


def test_a_dispatch_must_have_the_scenarios_times():
    scenario, dispatch = load(series={"p_max_mw": WIND}), WIND.assign(Coal=100 - WIND["Wind"])
    with pytest.raises(nd.InputError, match="begins at 2024-03-06 22:00, and the scenario at 2024-03-05 22:00"):
        nd.check(scenario, dispatch.shift(freq="D"))
    with pytest.raises(nd.InputError, match="15 minutes apart"):
        nd.check(scenario, dispatch.set_axis(pd.date_range(HOURS[0], periods=3, freq="15min")))


def test_bus_loads_keep_their_power_factor_unless_it_is_given():
    series = {"load_mw": file("period,2,Bus 4|1,40,25|2,10,100"), "load_mvar": {4: [7, 8]}}
    scenario = nd.load_scenario({"network": "saadat5", "series": series})
    own = scenario.grid.buses.load_mva
    assert scenario.series.load_mva[0].tolist() == pytest.approx(
        [0, own[1] * 40 / own[1].real, own[2], 25 + 7j, own[4]]
    )
    assert scenario.demand_mw == pytest.approx(np.array([65, 110]) + own[[2, 4]].real.sum())
    with pytest.raises(nd.InputError, match=r"'9' is not a bus in service of the scenario. Did you mean bus 5\?"):
        nd.load_scenario(scenario, {"series.load_mvar": {9: [7, 8]}})


def test_a_series_takes_the_place_of_a_missing_limit():
    net = nd.read_network("saadat5")
    for name, rating_mva in (("Wind", np.nan), ("Sun", 90)):
        index = pp.create_sgen(net, 4, 0, name=name, sn_mva=rating_mva, controllable=True)
        pp.create_poly_cost(net, index, "sgen", 0)
    scenario = nd.load_scenario({"network": net, "series": {"p_max_mw": WIND.assign(Sun=5)}})
    assert scenario.units.p_max_mw[-2:].tolist() == [40, 5] and not scenario.units.unlimited.any()
    assert [limit.side for limit in scenario.assumed_limits if limit.kind == "p_limit"] == [0, 0]
    assert not any("max_p_mw" in note for note in scenario.assumptions)


def test_the_bundled_day_has_its_plants_and_says_that_they_are_assumed():
    scenario = nd.load_scenario("ieee62-renewables")
    assert (scenario.shape, scenario.units.types[-2:], scenario.warnings) == ((24, 21), ("Wind", "Solar"), ())
    assert scenario.stores.names == ("Battery",) and "assumed, not published" in scenario.assumptions[0]


def test_the_examples_of_the_manual_run():
    examples = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/time.md").read_text(encoding="utf-8"))
    assert examples
    exec("\n".join(examples), {})
