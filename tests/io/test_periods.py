"""Time labels give consecutive hours in every layout, or are refused by row."""

import random
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
from systems import unit

import netdispatch as nd
from netdispatch.io.dispatches.table import read_dispatch_table
from netdispatch.io.files import Reading
from netdispatch.io.sheets.table_file import read_sheets
from netdispatch.io.tables.demand_table import demand_from_sheets
from netdispatch.io.time.label import Label
from netdispatch.io.time.label_column import read_timeline


def demand(text):
    """The demand and the warnings."""
    reading = Reading()
    Path("d.csv").write_text(text, encoding="utf-8")
    return demand_from_sheets(read_sheets(Path("d.csv"), None, reading), reading)[0].tolist(), reading.warnings


def csv_of(rows):
    return "".join(",".join(f'"{cell}"' if "," in str(cell) else str(cell) for cell in row) + "\n" for row in rows)


def layouts(labels, values):
    """A demand down the page, across it, and in two blocks each way."""
    pairs, half = list(zip(labels, values)), (len(labels) + 1) // 2
    yield csv_of([("time", "load"), *pairs])
    yield csv_of([("time", *labels), ("load", *values)])
    if len(set(labels)) == len(labels) > 1:
        right = [*pairs[half:], ("", "")]
        yield csv_of([("time", "load", "", "time", "load"), *((*a, "", *b) for a, b in zip(pairs[:half], right))])
        yield csv_of(
            [("time", *labels[:half]), ("load", *values[:half]), ("time", *labels[half:]), ("load", *values[half:])]
        )


def dispatches(labels, values):
    yield csv_of([("time", "A", "B"), *((label, value, 7) for label, value in zip(labels, values))])
    yield csv_of([("unit", *labels), ("A", *values), ("B", *(7 for _ in values))])


def dispatch(text, scenario):
    Path("p.csv").write_text(text, encoding="utf-8")
    return read_dispatch_table(Path("p.csv"), scenario, Reading()).p_mw.tolist()


UNITS = [unit("A", 0, 900, 5), unit("B", 0, 900, 6)]
THREE_HOURS = [
    "1|2|3",
    "0|1|2",
    "23|24|1",
    "22|23|0",
    "H1|H2|H3",
    "Hour 9|Hour 10|Hour 11",
    "HE23|HE24|HE01",
    "t=1|t=2|t=3",
    "1st|2nd|3rd",
    "22:00|23:00|00:00",
    "23:00|24:00|01:00",
    "23:00:00|24:00:00|25:00:00",
    "8:30|9:30|10:30",
    "11:00|12:00|1:00",
    "11 PM|12 AM|1 AM",
    "11:00 a.m.|noon|1:00 p.m.",
    "8h|9h|10h",
    "8h00|9h00|10h00",
    "0800|0900|1000",
    "45292.95833|45293|45293.04167",
    "0-1|1-2|2-3",
    "0800-0900|0900-1000|1000-1100",
    "8.30-9.30|9.30-10.30|10.30-11.30",
    "P (23:00)|P (00:00)|P (01:00)",
    "22–23|23–0|0–1",
    "11-12|12-1|1-2",
    "08:00-09:00|09:00-10:00|10:00-11:00",
    "23:00 - 00:00|00:00 - 01:00|01:00 - 02:00",
    "08:00-08:59|09:00-09:59|10:00-10:59",
    "10-11 AM|11-12 PM|12-1 PM",
    "1/1/2024 8:00|1/1/2024 9:00|1/1/2024 10:00",
    "1/2/2024 23:00|1/3/2024 0:00|1/3/2024 1:00",
    "01.02.24 23:00|02.02.24 00:00|02.02.24 01:00",
    "12/31/2023 11:00:00 PM|1/1/2024 12:00:00 AM|1/1/2024 1:00:00 AM",
    "2024-02-28 23:00|2024-02-29|2024-02-29 01:00",
    "2024-01-01 23:00|2024-01-01 24:00|2024-01-02 01:00",
    "2024-01-01 23:00|2024-01-01 00:00|2024-01-02 01:00",
    "2024-01-01 07:59:59.995|2024-01-01 09:00:00|2024-01-01 10:00:00.004",
    "2024-01-01T23:00:00Z|2024-01-02T00:00:00Z|2024-01-02T01:00:00Z",
    "20240101T2300|20240102T0000|20240102T0100",
    "2024-01-01 23|2024-01-01 24|2024-01-02 01",
    "2024-03-31T01:00+01:00|2024-03-31T03:00+02:00|2024-03-31T04:00+02:00",
    "2024-11-03 01:00:00-04:00|2024-11-03 01:00:00-05:00|2024-11-03 02:00:00-05:00",
    "2024-01-01 04:00-05:00|2024-01-01 05:00-05:00|2024-01-01 06:00-05:00",
    "2024-01-01 04:00-05:00|2024-01-01 05:00-06:00|2024-01-01 06:00-07:00",
    "11/3/2024 1:00 EDT|11/3/2024 1:00 EST|11/3/2024 2:00 EST",
    "5 Mar 2024 23:00|6 Mar 2024 00:00|6 Mar 2024 01:00",
    "March 5th, 2024 11 PM|March 6th, 2024 12 AM|March 6th, 2024 1 AM",
    "Tue Mar 5 23:00:00 2024|Wed Mar 6 00:00:00 2024|Wed Mar 6 01:00:00 2024",
    "05-Mar-24 23:00|06-Mar-24 00:00|06-Mar-24 01:00",
    "28 Feb 23:00|1 Mar 00:00|1 Mar 01:00",
    "Sun 23:00|Mon 00:00|Mon 01:00",
    "Day 1 23:00|Day 2 00:00|Day 2 01:00",
    "5. März 2024 08:00|5. März 2024 09:00|5. März 2024 10:00",
    "01.01.2024 23:00 - 02.01.2024 00:00|02.01.2024 00:00 - 02.01.2024 01:00|02.01.2024 01:00 - 02.01.2024 02:00",
]
REFUSED = [
    ("03:00|02:00|01:00", "earlier than"),
    ("02:00|03:00|01:00", "earlier than"),
    ("01:00|01:00|02:00", "repeats"),
    ("23:00|24:00|00:00", "repeats"),
    ("01:00|02:00|04:00", "2 hours after"),
    ("11 AM|12 PM|1 AM", "earlier than"),
    ("1|2|4", "period 4 comes after period 2"),
    ("H1|H2|H2", "period 2 comes after period 2"),
    ("0|0.5|1", "30 minutes apart"),
    ("0|2|4", "2 hours apart"),
    ("1/1/2024 8:00|1/2/2024 9:00|1/3/2024 10:00", "(the month first|25 hours apart)"),
    ("2024-01-01 23:00|2024-01-03 00:00|2024-01-03 01:00", "25 hours after"),
    ("2024-03-31 01:00|2024-03-31 03:00|2024-03-31 04:00", "daylight saving"),
    ("2024-10-27 02:00|2024-10-27 02:00|2024-10-27 03:00", "daylight saving"),
    ("2024-02-29 23:00|2024-02-30 00:00|2024-02-30 01:00", "not a date"),
    ("13/01/2024 08:00|01/13/2024 09:00|01/13/2024 10:00", "not a date"),
    ("0-1|2-3|4-5", "2 hours after"),
    ("2-3|1-2|0-1", "earlier than"),
    ("3-2|2-1|1-0", "not a range"),
    ("1-6|6-18|19-24", "after"),
    ("1-6|5-18|19-24", "after"),
    ("00:00-00:30|00:30-02:00|02:00-03:00", "unlike the others"),
    ("1-6|7-18|19-99999999", "limit"),
    ("08:00|soon|10:00", "not a period or a time"),
]


def test_three_hours_in_every_spelling_and_layout(study):
    scenario = study(UNITS, [210, 260, 230])
    for written in THREE_HOURS:
        labels = written.split("|")
        for text in layouts(labels, [200, 250, 220]):
            assert demand(text)[0] == [200, 250, 220], text
        for text in dispatches(labels, [200, 250, 220]):
            assert dispatch(text, scenario) == [[200, 7], [250, 7], [220, 7]], text


def test_labels_that_are_not_consecutive_hours_are_refused_in_every_layout(study):
    scenario = study(UNITS, [210, 260, 230])
    for written, words in REFUSED:
        labels = written.split("|")
        for text in layouts(labels, [200, 250, 220]):
            with pytest.raises(nd.InputError, match=rf"d.csv, row \d.*{words}"):
                pytest.fail(f"{text} gave {demand(text)}")
        for text in dispatches(labels, [200, 250, 220]):
            with pytest.raises(nd.InputError, match=rf"p.csv, row \d.*{words}"):
                pytest.fail(f"{text} gave {dispatch(text, scenario)}")


@pytest.mark.parametrize(
    ("written", "hours"),
    [
        ("1-6|7-18|19-24", [6, 12, 6]),
        ("0-6|6-18|18-24", [6, 12, 6]),
        ("1 to 2|3|4 to 6", [2, 1, 3]),
        ("22:00-06:00|06:00-07:00|07:00-22:00", [8, 1, 15]),
        ("6am-9am|9am-5pm|5pm-midnight", [3, 8, 7]),
    ],
)
def test_blocks_of_hours_are_expanded(study, written, hours):
    expected = [value for value, count in zip([100, 180, 140], hours) for _ in range(count)]
    for text in layouts(written.split("|"), [100, 180, 140]):
        values, warnings = demand(text)
        assert values == expected and "expanded" in warnings[0]
    for text in dispatches(written.split("|"), [100, 180, 140]):
        assert dispatch(text, study(UNITS, expected)) == [[value, 7] for value in expected]


@pytest.mark.parametrize(
    "text",
    [
        "timestamp,demand_mw\n2024-01-01 00:00,200\n2024-01-01 01:00,250\n2024-01-01 02:00,220",
        "Date,Hour,Load\n1/1/2024,23,200\n1/1/2024,24,250\n1/2/2024,1,220",
        "Date,Hour Ending,Load\n2024-01-01,23:00,200\n,24:00,250\n2024-01-02,01:00,220",
        "Date,Day,Time,Load\n2024-01-01,Mon,11 PM,200\n2024-01-02,Tue,12 AM,250\n2024-01-02,Tue,1 AM,220",
        "Year,Month,Day,Period,Load\n2020,1,31,23,200\n2020,1,31,24,250\n2020,2,1,1,220",
        "Date,Hour,Load\n45356,23,200\n45356,24,250\n45357,1,220",
        "Month,Day,Hour,Load\n2,28,23,200\n2,28,24,250\n3,1,1,220",
        "Day,Hour,Load\n1,23,200\n1,24,250\n2,1,220",
        "Date,Load\n2024-01-01 00:00,200\n2024-01-01 01:00,250\n2024-01-01 02:00,220",
        "From,To,MW\n08:00,09:00,200\n09:00,10:00,250\n10:00,11:00,220",
        "period,time,load\n1,22:00,200\n2,23:00,250\n3,00:00,220",
        "period,load\n2,250\n1,200\n3,220",
        "Hour,Load,Hour,Load\n1,200,2,250\n3,220",
        "Time,Load,Time,Load\n1:00,200,2:00,250\n3:00,220",
        "Hour,Load,Hour,Load\n1,200,3,220\n2,250,Total,670",
        ",demand_mw\n0,200\n1,250\n2,220",
        ",load\n2024-01-01 08:00:00,200\n2024-01-01 09:00:00,250\n2024-01-01 10:00:00,220",
        ",hour,load\n0,1,200\n1,2,250\n2,3,220",
        "load\n08:00,200\n09:00,250\n10:00,220",
        "   load\n0  200\n1  250\n2  220",
        "Hour,1,2\nLoad,200,250\n,3\n,220",
        ",1,2,3\nLoad,200,250,220",
        "Load,200,250,220",
        "load = [200; 250; 220];",
        "Hour,System load,Hour.1,System load.1\n1,200,3,220\n2,250",
        "Load,200,250,220\nHour,1,2,3",
        "Date,2024-01-01,,2024-01-02\nHour,23,24,1\nLoad,200,250,220",
        "Hour,1,2,3,Total\nLoad,200,250,220,670",
        "Hour,1,2,3,\nLoad,200,250,220,670",
        "hour,load\nAverage,223\n1,200\n2,250\n3,220\nPeak,250\nAll day,670",
        "hour,load\n1,200\n2,250\n3,220\n,670\n,223.3",
        "hour,load\n1,200\n2,250\n# 3,999\n3,220",
        "%hour load\n1 200;\n2 250;\n3 220;",
        "Load;\n200,0;\n250,0;\n220,0;",
        "Load of a 2 GW system, 2024\ntime,load\n5 Mar 2024 08:00,200\n5 Mar 2024 09:00,250\n5 Mar 2024 10:00,220",
        "time\tload\n5 Mar 2024 08:00\t200\n5 Mar 2024 09:00\t250\n5 Mar 2024 10:00\t220",
    ],
)
def test_layouts_of_a_demand(text):
    assert demand(text)[0] == [200, 250, 220]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hour,1,2\nLoad,200,250\nWind,20,30", "row 3: the row 'Wind'"),
        ("Hour,1,2\nWind,20,30\nLoad,200,250", "row 2: the row 'Wind'"),
        ("Hour,1,2\nLoad,200,250\nLoad Tue,210,260", "row 3: the row 'Load Tue'"),
        ("Hour,1,2\nLoad,200,250\nLoad,210,260", "row 3: the row 'Load'"),
        ("Load,200,250\n,210,260", "row 2: the row has no heading"),
        ("Hour,1,2,3\nLoad,200,250", "row 2, column 4: the cell is empty"),
        ("Hour,1,2\nLoad,200,250,220", "row 1, column 4: the period has no label"),
        ("Hour,Load,Hour,Load\n1,200,1,220\n2,250,2,230", "starts again"),
        ("Hour,Load,Hour,Load (kW)\n1,200,3,220\n2,250,4,230", "another scale"),
        ("Hour,1,2\nLoad (GW),2,3", "another scale"),
        ("Hour,Load\nh,kW\n1,200", "row 2.*another scale"),
        ("Load in kW\nHour,Load\n1,200", "row 1.*another scale"),
        ("Hour,Load (% of peak)\n1,80", "another scale"),
        ("Hour,Load\n1,200\nNote: in thousands", "row 3.*another scale"),
        ("Half-hourly load\nPeriod,Load\n1,200\n2,210", "shorter than an hour"),
        ("Period (15 min),Load\n1,200\n2,210", "not hours"),
        ("Date,Period,Load\n2024-01-01,47,200\n2024-01-01,48,210", "not an hour of that day"),
        ("Date,Hour,Load\n2024-01-01,24,200\n2024-01-01,1,210", "row 3.*earlier"),
        ("Date,Hour,Load\n2024-01-01,24,200\n2024-01-03,1,210", "row 3.*25 hours apart"),
        ("period,time,load\n2,08:00,200\n1,09:00,210", "different periods"),
        ("load\n200\n#N/A\n220", "row 3.*not a number"),
        ("Hours,Load\n1-24,200", "may or may not"),
        ("hour,load\n1,200\n2,200\n,200", "row 4.*no label"),
    ],
)
def test_a_demand_in_doubt_is_refused(text, words):
    with pytest.raises(nd.InputError, match=words):
        demand(text)


def test_a_commented_out_hour_is_reported():
    values, warnings = demand("load\n200\n# 210\n220")
    assert values == [200, 220] and "row 3: skipped as a comment" in warnings[0]


def test_a_last_number_that_may_be_a_total():
    day = [200, 250, 220, 210, 260, 240]
    values, warnings = demand(csv_of([["load"], *([value] for value in day), [sum(day)]]))
    assert values == [*day, sum(day)] and "row 8" in warnings[0] and "read as a period" in warnings[0]
    values, warnings = demand("load\n100\n200\n300")
    assert values == [100, 200, 300] and "equals the sum" in warnings[0]
    assert demand("hour,load\n1,100\n2,200\n3,300") == ([100, 200, 300], [])
    with pytest.raises(nd.InputError, match="'3rd hour!' is not a period"):
        demand("hour,load\n1,100\n2,200\n3rd hour!,300")


@pytest.mark.parametrize("first", ["2024-03-05 01:00,", "2024-03-05 01:00,-", "01:00,", "2024-10-01,", "1 Oct 2024,"])
def test_a_first_period_without_a_value_is_no_row_of_units(first):
    with pytest.raises(nd.InputError, match="row 2"):
        demand(f"time,load\n{first}\n2024-03-05 02:00,200")


def test_a_dispatch_loses_nothing_for_being_a_sum(study):
    scenario = study(UNITS, [210, 260, 230])
    with pytest.raises(nd.InputError, match=r"4 period.*label it Total"):
        dispatch("A,B\n200,7\n250,7\n220,7\n670,21", scenario)
    with pytest.raises(nd.InputError, match="'Harbour' is not a unit"):
        dispatch("hour,A,B,Harbour\n1,200,7,207\n2,250,7,257\n3,220,7,227", scenario)


@pytest.mark.parametrize(
    "labels",
    [
        [time(22), time(23), time(0)],
        [time(23), datetime(1900, 1, 1), time(1)],
        [timedelta(hours=23), timedelta(hours=24), timedelta(hours=25)],
        [datetime(2024, 2, 1, 23), datetime(2024, 2, 2), datetime(2024, 2, 2, 1)],
    ],
)
def test_a_worksheets_own_times(labels):
    book = openpyxl.Workbook()
    for row in [("time", "load"), *zip(labels, [200, 250, 220])]:
        book.active.append([None, *row])
    book.save("d.xlsx")
    assert demand_from_sheets(read_sheets(Path("d.xlsx"), None, Reading()), Reading())[0].tolist() == [200, 250, 220]


def test_the_spacing_and_the_stamps_are_returned_unless_the_date_is_ambiguous():
    found = read_timeline([Label("13/02/2024 08:00"), Label("13/02/2024 08:15")], numbers_are_hours=True)
    assert (found.minutes, found.stamps) == (15, [datetime(2024, 2, 13, 8), datetime(2024, 2, 13, 8, 15)])
    found = read_timeline([Label("01/02/2024 08:00"), Label("01/02/2024 09:00")], numbers_are_hours=True)
    assert (found.order, found.minutes, found.stamps) == ([0, 1], 60, None)


def test_random_stamps_are_read_and_any_disorder_is_found():
    rng = random.Random(1)
    forms = ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %b %Y %H:%M:%S", "%H:%M", "%I %p"]
    for _ in range(150):
        start, form = datetime(2023, 1, 1) + timedelta(hours=rng.randrange(17_000)), rng.choice(forms)
        labels = [Label((start + timedelta(hours=hour)).strftime(form)) for hour in range(rng.randint(5, 40))]
        found = read_timeline(labels, numbers_are_hours=True)
        assert (found.order, found.minutes, found.faults) == (list(range(len(labels))), 60, []), labels
        assert found.stamps is None or found.stamps[0] == start
        at = rng.randrange(1, len(labels) - 1)
        swapped = [labels[at + 1], labels[at]]
        labels[at : at + 2] = rng.choice([swapped, [labels[at + 1]], [labels[at], labels[at], labels[at + 1]]])
        assert read_timeline(labels, numbers_are_hours=True).faults[0].at in (at, at + 1), labels


@pytest.mark.parametrize(
    "text",
    [
        "Hour,A,B,Hour,A,B\n1,200,7,3,220,7\n2,250,7",
        "Unit,1,2\nA,200,250\nB,7,7\nUnit,3\nA,220\nB,7",
        "Date,Hour,A,B\n2024-01-01,23,200,7\n2024-01-01,24,250,7\n2024-01-02,1,220,7",
        "Date,2024-01-01,,2024-01-02\nHour,23,24,1\nA,200,250,220\nB,7,7,7",
        "Unit,2,1,3\n,MW,MW,MW\nA,250,200,220\nB,7,7,7",
        "Hour,2,1,3\nDemand,260,210,230\nA,250,200,220\nB,7,7,7",
        "Unit,210 MW,260 MW,230 MW\nA,200,250,220\nB,7,7,7",
        "Unit,out_2,out_1,out_3\nA,250,200,220\nB,7,7,7",
        "Case,2\nUnit,First,Second,Third\nA,200,250,220\nB,7,7,7",
        "Unit,Night,Noon peak,Evening\nA,200,250,220\nB,7,7,7",
        "Unit,1,2,3,Average\nA,200,250,220,223\nB,7,7,7,7\n,207,257,227,230",
        "Unit,1,2,3\n# A,1,2,3\nA,200,250,220\nB,7,7,7",
        "hour,A,B,All\n1,200,7,207\n2,250,7,257\n3,220,7,227\nMean,223,7,230",
        "A,B\n08:00,200,7\n09:00,250,7\n10:00,220,7",
        "2,1,3\nA,250,200,220\nB,7,7,7",
        "   A  B\n0  200  7\n1  250  7\n2  220  7",
        "% A B\nP = [200 7;\n250 7;\n220 7];",
    ],
)
def test_layouts_of_a_dispatch(study, text):
    assert dispatch(text, study(UNITS, [210, 260, 230])) == [[200, 7], [250, 7], [220, 7]]


@pytest.mark.parametrize(
    "text", ["A (kW),B\n1,2", "Unit,MW\nA (kW),1\nB,2", "Unit,Output (GW)\nA,1\nB,2", "Output in kW\nA,1\nB,2"]
)
def test_a_dispatch_on_another_scale_is_refused(study, text):
    with pytest.raises(nd.InputError, match="another scale"):
        dispatch(text, study(UNITS, 3))
