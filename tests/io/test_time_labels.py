"""Zones, stamps in digits, headings in MWh and unusual headings of time."""

from pathlib import Path

import pytest

import netdispatch as nd

UNITS = {"name": ["Gas", "Wind"], "p_min_mw": [0, 0], "p_max_mw": [300, 120], "cost_c1": [40, 0]}


def file(text, name):
    Path(name).write_text(text.replace("|", "\n"), encoding="utf-8")
    return name


def load(demand, wind=None, series="p_max_mw", **time):
    tables = {series: file(wind, "wind.csv")} if wind else {}
    return nd.load_scenario({"units": UNITS, "demand": file(demand, "load.csv"), "series": tables, "time": time})


def hours(header, zone=""):
    return f"{header}|2024-06-01 00:00{zone},10|2024-06-01 01:00{zone},20"


@pytest.mark.parametrize("time", [{}, {"start": "2024-06-01 01:00"}])
@pytest.mark.parametrize(
    ("demand", "zone"),
    [
        (hours("time,load", " EST"), "EST"),
        (hours("Time (CET),load"), "CET"),
        (hours("Time (UTC+1),load"), r"UTC\+01:00"),
    ],
)
@pytest.mark.parametrize("wind", [hours("time,Wind", " UTC"), hours("Time (UTC),Wind")])
def test_tables_in_different_zones_are_refused(demand, zone, wind, time):
    with pytest.raises(nd.InputError, match=f"in UTC, and those of .*load.csv in {zone}"):
        load(demand, wind, **time)


def test_one_zone_may_be_written_in_two_ways():
    assert load(hours("Time (GMT),load"), hours("time,Wind", "Z")).demand_mw.tolist() == [10, 20]
    assert load(hours("MTU (CET/CEST),load"), hours("time,Wind", " CEST")).demand_mw.tolist() == [10, 20]


def test_a_table_changes_its_zone_only_for_daylight_saving():
    assert load("time,load|2024-03-31 01:00 CET,1|2024-03-31 03:00 CEST,2").period_minutes == 60
    with pytest.raises(nd.InputError, match=r"is in EST, and .* in CET"):
        load("time,load|2024-03-05 01:00 CET,1|2024-03-05 02:00 EST,2")


@pytest.mark.parametrize(
    ("heading", "first", "second", "minutes"),
    [
        ("date", "20240601", "20240602", 1440),
        ("date", "45444", "45445", 1440),
        ("time", "2024060100", "2024060101", 60),
        ("time", "202406010000", "202406010015", 15),
        ("timestamp", "1717200000", "1717200900", 15),
        ("timestamp", "1717200000000", "1717200900000", 15),
        ("Zeit", "2024-06-01 00:00", "2024-06-01 00:15", 15),
        ("Datum", "2024-06-01", "2024-06-02", 1440),
    ],
)
def test_stamps_keep_their_date_and_spacing(heading, first, second, minutes):
    scenario = load(*(f"{heading},{name}|{first},1|{second},2" for name in ("load", "Wind")))
    assert (scenario.period_minutes, scenario.times[0]) == (minutes, "2024-06-01 00:00")


@pytest.mark.parametrize(
    ("demand", "wind", "message"),
    [
        ("time,load|2024082000,1|2024082001,2", hours("time,Wind"), "at 2024-08-20 00:00"),
        ("date,load|240601,1|240602,2", None, "'240601' is not a date"),
        ("month,load|1,1|2,2|3,3", None, "months but no days"),
        ("time,Load (MWh)|00:00,1|00:15,2", None, "Multiply them by 4"),
        ("time,load|00:00,1|00:30,2", "period,Wind (MWh)|1,1|2,2", "Multiply them by 2"),
        ("date,Load (MWh)|2024-06-01,1|2024-06-02,2", None, "Divide them by 24"),
    ],
)
def test_what_would_be_misread_is_refused(demand, wind, message):
    with pytest.raises(nd.InputError, match=message):
        load(demand, wind)


def test_mwh_stand_for_hours_and_in_prices():
    assert load(hours("time,Load (MWh)"), hours("time,Wind (MWh)")).demand_mw.tolist() == [10, 20]
    assert load("time,load|00:00,1|00:15,2", "period,Gas ($/MWh)|1,1|2,2", "cost_c1").period_minutes == 15


def test_an_empty_end_of_a_tap_asks_for_a_ratio():
    controls = file("kind,at,min,max|tap,8,,1.1", "controls.csv")
    with pytest.raises(nd.InputError, match="Give a ratio"):
        nd.load_scenario({"network": "pandapower:case14", "controls": {"file": controls}})
