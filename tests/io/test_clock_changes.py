"""A day with a clock change has 23 or 25 hours, however its times are written. pandas says which those are."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netdispatch as nd
from netdispatch.io.sheets.table_writers import as_csv
from netdispatch.results.record import tables_of

UNITS = {"name": ["Gas", "Wind"], "p_min_mw": [0, 0], "p_max_mw": [900, 50], "cost_c1": [10, 0]}
DAYS = [
    ("Europe/Berlin", "2024-03-31", 23),
    ("Europe/Berlin", "2024-10-27", 25),
    ("Europe/London", "2024-03-31", 23),
    ("Europe/London", "2024-10-27", 25),
    ("America/New_York", "2024-03-10", 23),
    ("America/New_York", "2024-11-03", 25),
    ("Australia/Sydney", "2024-10-06", 23),
    ("Australia/Sydney", "2024-04-07", 25),
]
NAIVE = "%Y-%m-%d %H:%M"


def edges(place, day, minutes=60, days=1):
    end = pd.Timestamp(day) + pd.Timedelta(days=days)
    return pd.date_range(day, end, freq=f"{minutes}min", tz=place)


def table(heading, labels, name="demand_mw"):
    Path(f"{name}.csv").write_text(f"{heading},{name}\n" + "".join(f"{x},{at}\n" for at, x in enumerate(labels)))
    return f"{name}.csv"


def load(demand, **more):
    return nd.load_scenario({"units": UNITS, "demand": demand, **more})


def spellings(place, times):
    """Each a heading and its labels."""
    starts, ends = times[:-1], times[1:]
    both_names = "/".join(sorted({time.tzname() for time in times}))

    def ranges(form, joint=" - "):
        return [f"{start:{form}}{joint}{end:{form}}" for start, end in zip(starts, ends)]

    def lettered_near_the_change(time):
        is_near = (time - pd.Timedelta(hours=1)).utcoffset() != (time + pd.Timedelta(hours=1)).utcoffset()
        return f"{time:{NAIVE} (%Z)}" if is_near else f"{time:{NAIVE}}"

    yield "time", [time.isoformat() for time in starts]
    yield "time", starts.strftime(f"{NAIVE} %Z")
    yield "time", starts.strftime(f"{NAIVE} (%Z)")
    yield "time", starts.strftime(f"{NAIVE}%z (%Z)")
    yield "time", [lettered_near_the_change(time) for time in starts]
    yield "time", [f"{lettered_near_the_change(a)} - {lettered_near_the_change(b)}" for a, b in zip(starts, ends)]
    yield "time", ranges("%d %b %Y %H:%M:%S (%Z)")
    yield "time", [f"{start.isoformat()}/{end.isoformat()}" for start, end in zip(starts, ends)]
    yield "from,to", [f"{start},{end}" for start, end in zip(starts, ends)]
    yield "date,time", starts.strftime("%Y-%m-%d,%H:%M %Z")
    if place == "America/New_York":
        yield "time", [f"{label} EPT" for label in ranges(NAIVE)]
    yield f"time ({place})", starts.strftime(NAIVE)
    yield f"MTU ({both_names})", ranges(NAIVE)
    yield (
        f"MTU ({both_names})",
        [f"{start:{NAIVE}} - {start.tz_localize(None) + times.freq:{NAIVE}}" for start in starts],
    )
    yield f"hour ending ({place})", ends.strftime(NAIVE)


@pytest.mark.parametrize(("place", "day", "hours"), DAYS)
def test_every_spelling_gives_the_days_own_hours(place, day, hours):
    minutes = 15 if "Berlin" in place else 60
    for step in {60, minutes}:
        count = hours * 60 // step
        for heading, labels in spellings(place, edges(place, day, step)):
            scenario = load(table(heading, labels))
            assert scenario.demand_mw.tolist() == list(range(count)), (heading, labels[:4])
            assert (scenario.period_minutes, scenario.times[0], scenario.warnings) == (step, f"{day} 00:00", ())


@pytest.mark.parametrize(("place", "day", "hours"), DAYS)
def test_hours_numbered_afresh_each_day(place, day, hours):
    next_day = f"{pd.Timestamp(day) + pd.Timedelta(days=1):%Y-%m-%d}"
    by_the_clock = [f"{time:%Y-%m-%d},{time.hour + 1}" for time in edges(place, day, days=2)[:-1]]
    counted = [f"{date},{n + 1}" for date, count in ((day, hours), (next_day, 24)) for n in range(count)]
    for labels in (by_the_clock, counted):
        file = table(f"date,hour ({place})", labels)
        assert load(file).periods == hours + 24
        assert load(file, time={"start": f"{day} 12:00", "periods": 1}).demand_mw.tolist() == [hours - 12]
        with pytest.raises(nd.InputError, match="name the zone"):
            load(table("date,hour", labels))
    halves = [f"{date},{n + 1}" for date, count in ((day, hours), (next_day, 24)) for n in range(2 * count)]
    assert load(table(f"date ({place}),period", halves), time={"period_minutes": 30}).periods == len(halves)


@pytest.mark.parametrize(("place", "day", "hours"), [DAYS[0], DAYS[5]])
def test_frames_and_files_go_together_and_read_back(place, day, hours):
    times = edges(place, day)
    starts = times[:-1]
    demand = pd.Series(100.0 + np.arange(hours), starts)
    for index in (starts, starts.tz_convert("UTC"), pd.IntervalIndex.from_breaks(times)):
        scenario = load(demand, series={"p_max_mw": pd.DataFrame({"Wind": np.arange(hours)}, index)})
        assert scenario.series.p_max_mw[:, 1].tolist() == list(range(hours)) and not scenario.warnings
    result = nd.solve(scenario)
    assert result.objective == pytest.approx(1000 * hours)
    saved = nd.load_scenario(scenario.save("saved"))
    Path("dispatch.csv").write_bytes(as_csv(next(tables_of(result).for_files())))
    frame = result.tables["dispatch"]
    for dispatch in ("dispatch.csv", frame.set_axis(starts), frame.set_axis(pd.to_datetime(result.times))):
        assert nd.check(saved, dispatch).objective == pytest.approx(1000 * hours)
    assert load(result.tables["periods"][["time", "demand_mw"]]).times == scenario.times


def test_a_block_of_hours_loses_or_gains_the_hour():
    for day, hours in (("2024-03-31", 5), ("2024-10-27", 7)):
        scenario = load(table("time (Europe/Paris)", [f"{day} 00:00-06:00", f"{day} 06:00-18:00"]))
        assert scenario.demand_mw.tolist() == [0] * hours + [1] * 12


@pytest.mark.parametrize(
    ("heading", "day", "clocks", "words"),
    [
        ("time", "2024-03-31", "00:00-01:00 01:00-03:00 03:00-04:00", "may last 1 hour or 2 hours.*name the zone"),
        ("time", "2024-10-27", "00:00-01:00 01:00-02:00 02:00-02:00 02:00-03:00", "name the zone"),
        ("time", "2024-10-27", "01:00 02:00 02:00 03:00", "repeats.*name the zone"),
        ("time (UTC)", "2024-03-31", "00:00 02:00 03:00 04:00", "2 hours after"),
        ("time (CET/CEST)", "2024-03-30", "00:00 01:00 03:00 04:00", "2 hours after"),
        ("time (CET/CEST)", "2024-03-31", "03:00 04:00 06:00 07:00", "2 hours after"),
        ("time (CET/CEST)", "2024-10-27", "01:00 02:00 02:00 02:00 03:00", "repeats"),
        ("time (America/Indiana/Knox)", "2024-03-31", "00:00 01:00 03:00 04:00", "2 hours after"),
        ("time (Europe/Atlantis)", "2024-03-31", "00:00 01:00 03:00 04:00", "2 hours after"),
    ],
)
def test_a_gap_that_no_named_zone_explains_is_refused(heading, day, clocks, words):
    with pytest.raises(nd.InputError, match=f"(?s){words}"):
        load(table(heading, [f"{day} {clock}" for clock in clocks.split()]))


def test_a_table_that_ignores_the_change_is_read_as_it_stands():
    labels = pd.date_range("2024-03-31", periods=6, freq="h").strftime(NAIVE)
    assert load(table("time (CET)", labels)).warnings == ()
    assert "change here, but the labels do not" in load(table("time (CET/CEST)", labels)).warnings[0]
    for day in ("2024-03-31", "2024-10-27"):
        scenario = load(table("date,hour (CET/CEST)", [f"{day},{hour}" for hour in range(1, 25)]))
        assert scenario.periods == 24 and "change here, but the labels do not" in scenario.warnings[0]
    local = pd.Series(100, edges("Europe/Berlin", "2024-03-31")[:6])
    (warning,) = load(local, series={"p_max_mw": table("time", labels, "Wind")}).warnings
    assert "03:00+02:00 in the first goes with 2024-03-31 02:00" in warning


def test_the_repeated_hour_as_a_start():
    starts = edges("Europe/Berlin", "2024-10-27")[:-1]
    assert load(pd.Series(range(25), starts), time={"start": "2024-10-27 02:00+01:00"}).demand_mw[0] == 3
    with pytest.raises(nd.InputError, match=r"number, 3 or 4\."):
        load(table("time", starts.strftime(f"{NAIVE} %Z")), time={"start": "2024-10-27 02:00"})


def test_days_of_unequal_length_are_refused():
    with pytest.raises(nd.InputError, match="one row an hour"):
        load(pd.Series(100, pd.date_range("2024-03-28", periods=6, tz="Europe/Berlin")))
