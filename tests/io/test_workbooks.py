"""A worksheet's cell means what its owner sees, and a workbook that we write keeps within Excel's limits."""

import io
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import netdispatch as nd
from netdispatch.io.sheets.cells import Percentage, Unreadable
from netdispatch.io.sheets.table_writers import Table, as_workbook
from netdispatch.io.sheets.workbook import sheets_from_workbook

HEADER = ["name", "p_min_mw", "p_max_mw", "cost_c1"]
UNITS = {"name": ["Coal", "Gas"], "p_min_mw": [0, 0], "p_max_mw": [100, 100], "cost_c1": [20, 40]}


def write(rows, formats=None, change=lambda book, sheet: None, **options):
    """`formats` has a number format for some columns."""
    with xlsxwriter.Workbook("t.xlsx", options) as book:
        sheet = book.add_worksheet()
        styles = {column: book.add_format({"num_format": code}) for column, code in (formats or {}).items()}
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value, styles.get(column))
        change(book, sheet)
    return "t.xlsx"


def load(**tables):
    return nd.load_scenario({"units": UNITS, "demand": 120} | tables)


@pytest.mark.parametrize(
    ("place", "change"),
    [
        ("row 2, column 4", lambda book, sheet: sheet.write_formula("D2", "=8*5")),
        ("row 2, column 1", lambda book, sheet: sheet.write_formula("A2", '="G"&1')),
        ("row 2, column 4", lambda book, sheet: sheet.write_formula("D2", "=8*5", None, "")),
        ("row 2, column 4", lambda book, sheet: sheet.write_array_formula("C2:D2", "{=E2:F2}", None, 100)),
        ("row 2, column 4", lambda book, sheet: (sheet.write("D2", "=8*5"), book.set_calc_mode("manual"))),
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(place, change):
    with pytest.raises(nd.InputError, match=f"{place}.*never calculated"):
        load(units=write([HEADER, ["Gas", 0, 200, 40]], change=change))


def test_formulas_that_were_never_calculated_are_refused_in_every_table():
    with pytest.raises(nd.InputError, match=r"row 3, column 1.*never calculated"):
        load(demand=write([["hour", "load"], [1, 100], ["=A2+1", 120], [3, 140]]))
    with pytest.raises(nd.InputError, match=r"row 1, column 1.*never calculated"):
        load(losses={"b": write([["=1/10000", "=0"], [0, 2e-4]])})
    with pytest.raises(nd.InputError, match=r"row 2, column 2.*never calculated"):
        nd.check(load(), write([["Coal", "Gas"], [100, "=120-A2"]]))


def test_formulas_with_their_values_are_read():
    rows = [HEADER, ["Gas", 0, 200, 0], ["Total", "=SUM(B2)", "=SUM(C2)"]]
    file = write(rows, change=lambda book, sheet: sheet.write_formula("D2", "=8*5", None, 40))
    assert load(units=file).units.cost[0, 1] == 40
    write([HEADER, ["Gas", "=1-1", 200, 40]])
    with zipfile.ZipFile("t.xlsx") as unsaved, zipfile.ZipFile("as_excel_saves.xlsx", "w") as saved:
        for name in unsaved.namelist():
            saved.writestr(name, unsaved.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert load(units="as_excel_saves.xlsx").units.p_min_mw.tolist() == [0]


def cells(numbers_and_formats, **options):
    numbers, formats = zip(*numbers_and_formats)
    file = Path(write([numbers], dict(enumerate(formats)), **options))
    return sheets_from_workbook(file.read_bytes(), file)[0].rows[0].cells


def test_formats_that_only_dress_a_number():
    dressed = [
        *("General", "0", "#,##0.00", "0.00E+00", "##0.0E+0", "# ?/?", "# ??/16", "@", "000", "#\\ ##0", "0_%", 44),
        *('0" MW"', "0\\ \\M\\W", "0 MW", '0.0 "h"', '0 "hours"', '0.00" $/MWh"', '0" t CO2"', '"Bus "0', "0.0 h"),
        *("[$€-407]#,##0.00", "[$-409]0.0", "[$CHF] #,##0", "[Red]0;[Blue]-0", "#,##0;(#,##0)", '0;-0;"-";@'),
        *("0;[Red]0", '_-* #,##0.00\\ "€"_-;\\-* #,##0.00\\ "€"_-;_-* "-"??\\ "€"_-;_-@_-', '0" a;b"', "+0;-0"),
        *('$#,##0.0,"K"', '0.00," GW"', '0.0,,"M"', '[>=1000000]0,," TW";0', "[<1]0%;0", "##\\,##\\,##0", "0;-0;0%"),
    ]
    for number in (1234.56789012, -1234.56789012):
        shown = dict(zip(dressed, cells([(number, code) for code in dressed])))
        assert {code for code, cell in shown.items() if cell != number} == ({"[<1]0%;0"} if number < 0 else set())
    assert cells([(0, '0;-0;"-"'), (0, "0;-0;"), (1, '"yes";;"no"'), (0, "0,")]) == [0, 0, 1, 0]


def test_formats_that_show_something_else():
    changed = [
        *("0,", "#,##0,", "0.0,,", "#,##0,.0", '0.0," MW"', '0,"k" "kW"', "[>=1000]0,;0", "#,##0,_);(#,##0,)"),
        *('0" kW"', "0\\ \\k\\W", "0 kW", '0.0"GW"', 'General" kWh"', '0" W"', '0.00" p.u."', '0" ct/kWh"', '0"‰"'),
        *('"k$"0', "[$k€-407] 0", '0" min"', '0" MW/min"', '0"000"', '0"."00', "-0", ";;;", '"n/a"', '0" (kW)"'),
    ]
    shown = dict(zip(changed, cells([(1500, code) for code in changed])))
    assert [code for code, cell in shown.items() if not isinstance(cell, Unreadable)] == []
    assert all(isinstance(cell, Unreadable) for cell in cells([(-5, "0;0"), (-5, "0;"), (-5, '0;-0" kW"')]))
    with pytest.raises(nd.InputError, match=r"row 2, column 3.*holds 200000.*divided by 1,000"):
        load(units=write([HEADER, ["Gas", 0, 200_000, 40]], {2: "#,##0,"}))


def test_a_format_matters_only_in_a_cell_that_is_read():
    rows = [["Station supply", "", "", "", 1500], HEADER, ["Gas", 0, 200, 40]]
    assert load(units=write(rows, {4: '0" kW"'})).units.p_max_mw.tolist() == [200]


def test_a_percentage_is_a_share_and_nothing_else():
    multiplying = ("0%", "0.0 %", "0.00%;[Red]-0.00%", "0%_)", "%0", "[$-407]0.#%", "[<=1]0%;0", '0%" up"', 10)
    found = cells([(0.95, code) for code in multiplying] + [(95, code) for code in ('0"%"', "0\\%", '0" %"')])
    assert all(isinstance(cell, Percentage) and cell.share == pytest.approx(0.95) for cell in found)
    header = ["charge_mw", "discharge_mw", "energy_mwh", "initial_mwh", "charge_efficiency", "discharge_efficiency"]
    stores = load(storage=write([header, [5, 5, 20, 0.5, 0.95, 90]], {4: "0.0 %", 5: '0"%"'})).stores
    assert (stores.charge_efficiency[0], stores.discharge_efficiency[0]) == pytest.approx((0.95, 0.9))
    with pytest.raises(nd.InputError, match="'50%' is not a number"):
        load(storage=write([header, [5, 5, 20, 0.5, 0.95, 0.9]], {3: "0.0 %"}))


@pytest.mark.parametrize("drift", [-4e-6, -1e-8, 0, 1e-8, 4e-6])
def test_times_are_what_the_sheet_shows(drift):
    expected = {
        (45492, "yyyy-mm-dd hh:mm"): "2024-07-19",
        (45492, "[$-F800]dddd, mmmm dd, yyyy"): "2024-07-19",
        (45492, 31): "2024-07-19",
        (45492.5, "d/m/yy h:mm AM/PM;@"): "2024-07-19 12:00:00",
        (0, "h:mm"): "00:00:00",
        (0.25, "hh:mm:ss.000"): "06:00:00",
        (1, "h:mm"): "00:00:00",
        (1, "[h]:mm"): "24:00:00",
        (1.5, '[hh]" h"'): "36:00:00",
    }
    assert cells([(days + drift, code) for days, code in expected]) == list(expected.values())
    in_1904 = [(44030 + drift, "yyyy-mm-dd"), (1.25 + drift, "h:mm"), (1 + drift, "[h]:mm")]
    assert cells(in_1904, date_1904=True) == ["2024-07-19", "06:00:00", "24:00:00"]


@pytest.mark.parametrize("drift", [-2e-8, 2e-8])
def test_a_summed_midnight_shifts_no_day(drift):
    serials = [45492 + hour / 24 + drift for hour in range(26)]
    header = ["time", "demand_mw"]
    rows = [header, *([serial, 120] for serial in serials)]
    frame = pd.read_excel(write(rows, {0: "yyyy-mm-dd hh:mm"}))
    frame.to_csv("exported.csv", index=False)
    scenarios = [load(demand=demand) for demand in ("t.xlsx", frame, "exported.csv")]
    scenarios.append(load(demand=write(rows)))
    in_two_columns = [["date", *header], *([45492 + at // 24 + drift, at / 24 + drift, 120] for at in range(26))]
    scenarios.append(load(demand=write(in_two_columns, {0: "yyyy-mm-dd", 1: "h:mm"})))
    scenarios.append(load(demand=pd.Series(120, pd.to_datetime(serials, unit="D", origin=datetime(1899, 12, 30)))))
    assert {(scenario.times[0], scenario.periods) for scenario in scenarios} == {("2024-07-19 00:00", 26)}


def test_a_workbook_keeps_within_excels_limits():
    long_name = "a name [that] is far too long: for a sheet"
    tables = [
        Table("tall", ["period"], [(1,)] * 2**20),
        Table("wide", ["x"] * (2**14 + 1), []),
        Table(long_name, ["note"], [["😀" * 20_000], ["x" * 32_767]]),
        Table(long_name.upper(), ["note"], []),
        Table("History", ["note"], []),
    ]
    book = openpyxl.load_workbook(io.BytesIO(as_workbook(tables)))
    tall, wide, texts, *_ = book.worksheets
    assert list(tall.values) == [("Too large for a worksheet; see tall.csv.",)] and wide.max_column == 1
    assert len(texts["A2"].value.encode("utf-16-le")) <= 2 * 32_767 and "cut short" in texts["A2"].value
    assert texts["A3"].value == "x" * 32_767
    assert book.sheetnames[2:] == ["a name _that_ is far too long_ ", "A NAME _THAT_ IS FAR TOO LO 2", "History 2"]
