"""Every cell of a unit table or of B is used, or reported as skipped, or refused."""

import random
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import netdispatch as nd
from netdispatch.io.files import Reading
from netdispatch.io.sheets.table_file import read_sheets
from netdispatch.io.tables.loss_table import coefficients_from_sheet

HEADER = "name,pmin,pmax,c0,c1,c2\n"
NORTH, SOUTH, EAST = "North,50,250,300,8,0.005\n", "South,5,150,100,10,0.006\n", "East,20,110,140,15,0.01\n"


def load(text, file="u.csv", **changes):
    Path("u.csv").write_text(text, encoding="utf-8")
    Path("s.toml").write_text(f'[units]\nfile = "{file}"\n[demand]\nmw = 100\n')
    return nd.load_scenario("s.toml", changes)


@pytest.mark.parametrize(
    "row",
    [
        ",75,510,540,33,0.021",
        ",75,510,,,",
        ",25,170,180,11,0.007",
        "Total,1,2,3,4,5",
        "System total,75,510",
        "Average,25,170,180,11,0.007",
        "Portfolio,75,510,540,33,0.021",
        "Portfolio,75,510,180,11,0.007",
        "Portfolio,75,510,,,",
        "合计,75,510,540,33,0.021",
        "Area total,75,510,,,",
        "# West,15,100,60,5,0.006",
        "#West,15,100,60,5,0.006",
        "% West,15,100,60,5,0.006",
        "// West,15,100,60,5,0.006",
    ],
)
def test_a_row_that_is_no_unit_is_skipped_and_reported_wherever_it_stands(row):
    for at in range(4):
        rows = [NORTH, SOUTH, EAST]
        rows.insert(at, row + "\n")
        scenario = load(HEADER + "".join(rows))
        assert scenario.units.names == ("North", "South", "East")
        assert len(scenario.warnings) == 1 and re.search(rf"row {at + 2}: .*skipped", scenario.warnings[0])


@pytest.mark.parametrize(
    "text",
    [
        NORTH + SOUTH + EAST + ",75,510,540,33,0.021\n,25,170,180,11,0.007",
        NORTH + SOUTH + EAST + "Mean of units,25,170,180,11,0.007\nAltogether,75,510,540,33,0.021",
        ",25,170,180,11,0.007\n,75,510,540,33,0.021\n" + NORTH + SOUTH + EAST,
        NORTH + SOUTH + "Coal total,55,400,400,18,0.011\n" + EAST + "Gas total,20,110,140,15,0.01\nSum,75,510",
    ],
)
def test_several_summaries(text):
    assert load(HEADER + text).units.names == ("North", "South", "East")


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("Ash,5,150,100,10,0.006\nElm,5,150,100,10,0.006\nOak,5,150,100,10,0.006", False),
        ("Ash,10,100,100,10,0.001\nElm,20,200,200,20,0.002\nOak,30,300,300,31,0.003", False),
        ("G1,10,100,100,12,0.001\nG3,30,300,300,16,0.003\nG2,20,200,200,14,0.002", False),
        ("A,0,100,0,10,0\nB,0,100,0,20,0\nC,0,200,0,30,0", False),
        (NORTH + "Summit,5,150,100,10,0.006\nMeander,5,90,10,10,0.006", False),
        ("#1,50,250,300,8,0.005\n#2,5,150,100,10,0.006\n#3,5,90,10,10,0.006", False),
        (NORTH + SOUTH + "#1 Boiler,5,90,10,10,0.006", False),
        (NORTH + SOUTH + "Max,5,90,10,10,0.006", False),
        ("G1,10,100,100,10,0.001\nG2,20,200,200,20,0.002\nG3,30,300,300,30,0.003", True),
        ("Ash,5,100,50,10,0\nElm,5,100,50,10,0\nOak,10,200,100,10,0", True),
        ("Ash,5,150,100,10,0.006\nElm,5,150,100,10,0.006\n,5,150,100,10,0.006", True),
        (NORTH + "Total Leuna 1,5,90,10,10,0.006\nTotal Leuna 2,5,90,10,10,0.006", True),
        (NORTH + SOUTH + "Total Leuna,5,90,10,10,0.006", True),
        (NORTH + SOUTH + "Harbour,55,400,400,18,0.011", True),
        (NORTH + SOUTH + "Power Plant,55,400,400,18,0.011", True),
        (NORTH + SOUTH + "Soma,5,90,10,10,0.006", True),
        ("Ash,5,150,100,10,0.006\nElm,5,150,100,10,0.006\nTotal Leuna,5,150,100,10,0.006", True),
    ],
)
def test_a_real_unit_is_kept(text, warned):
    scenario = load(HEADER + text)
    assert (len(scenario.units), bool(scenario.warnings)) == (3, warned)


def test_a_unit_with_a_name_of_its_own_is_never_lost_to_arithmetic():
    rng = random.Random(3)
    for _ in range(40):
        values = [[rng.randint(1, 50), rng.randint(60, 400), rng.randint(5, 40)] for _ in range(rng.randint(2, 5))]
        values.insert(rng.randrange(len(values) + 1), rng.choice([np.sum, np.mean])(values, axis=0).tolist())
        names = rng.sample(["North", "Harbour", "Ash", "Mill 2", "Generator", "7", "☀", "Summit"], len(values))
        rows = [",".join(map(str, [name, *row])) for name, row in zip(names, values)]
        assert load("name,pmin,pmax,c1\n" + "\n".join(rows)).units.names == tuple(names)


def test_random_tables_keep_their_units_and_lose_their_totals():
    rng = random.Random(2)
    for _ in range(60):
        kinds = [[rng.randint(1, 50), rng.randint(60, 400), rng.randint(1, 500), rng.randint(5, 40)] for _ in range(3)]
        values = kinds + rng.choices(kinds, k=rng.randrange(4))
        rows = [[f"G{number}", *row] for number, row in enumerate(values, 1)]
        if summary := rng.choice([None, np.sum, np.mean]):
            rows.insert(rng.randrange(len(rows) + 1), ["", *summary(values, axis=0).round(1)])
        scenario = load("name,pmin,pmax,c0,c1\n" + "\n".join(",".join(map(str, row)) for row in rows))
        assert scenario.units.p_max_mw.tolist() == [row[1] for row in values]
        assert len(scenario.warnings) == (1 if summary else 0)


@pytest.mark.parametrize(
    "measure",
    [
        *("/1000", "'000", "thousands", "1000 $", "T€", "million USD", "watts"),
        *("k$/h", "$k", "M€", "kEUR", "cents/MWh", "$/kWh", "kW", "W", "GW", "p.u.", "%", "MW/min"),
    ],
)
def test_another_scale_is_refused_wherever_it_is_announced(measure):
    for text in (
        f"name,pmin,pmax,c1 ({measure})\nA,0,200,5",
        f"name,pmin,pmax,c1\n,MW,MW,({measure})\nA,0,200,5",
        f"Unit data ({measure})\nname,pmin,pmax,c1\nA,0,200,5",
        f"name,pmin,pmax,c1\nA,0,200,5\nNote: c1 is in {measure}",
    ):
        with pytest.raises(nd.InputError, match="another scale"):
            pytest.fail(f"{text} gave {load(text).units.cost}")


def test_a_measure_that_is_not_understood_is_reported():
    assert "'(scaled)' is not understood" in load("pmin,pmax,c1 (scaled)\n0,200,5").warnings[0]


def test_a_collective_name_needs_little_arithmetic():
    assert load("name,pmin,pmax,c1\nA,0,200,10\nB,0,200,10\nSystem,0,400,20").units.names == ("A", "B")


def test_a_mapped_header_cannot_hide_its_scale():
    with pytest.raises(nd.InputError, match="another scale"):
        load("pmin,cap_kw,c1\n0,200,5", **{"units.columns": {"cap_kw": "p_max_mw"}})


def test_ordinary_measures_and_titles_announce_no_scale():
    for measure in ("$/MWh", "$/MW²h", "$/MW^2 h", "$/(MW2h)", "Rs/MWh", "€/MWh", "MBtu/MWh", "1/MW", "kg/MWh"):
        assert load(f"pmin (MW),pmax [MW],c1 ({measure})\n0,200,5").warnings == ()
    for title in (
        *("Table 10: the 10-unit system", "Table 10-3", "Appendix E-3", "Appendix 10", "IEEE-30 [10]", "Costs in $"),
        *("A 2.5 GW fleet at 380 kV", "With 10% reserve", "One row per unit", "W. Smith's data", "2 x 100 MW"),
        *("Thousand Oaks", "After Watt et al."),
    ):
        scenario = load(f"{title}\npmin,pmax,c1\n0,200,5")
        assert scenario.warnings == () and "row 1: taken as a title" in scenario.assumptions[0]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("       c1  pmin  pmax\nNorth  10  0     100\nSouth  20  0     90", ("North", "South")),
        ("c1,pmin,pmax\nNorth,10,0,100\nSouth,20,0,90", ("North", "South")),
        (",c1,pmin,pmax\nNorth,10,0,100\nSouth,20,0,90", ("North", "South")),
        ("c1,pmin,pmax\n$/MWh,MW,MW\nNorth,10,0,100\nSouth,20,0,90", ("North", "South")),
        ("#,name,c1,pmin,pmax\n1,North,10,0,100\n2,South,20,0,90", ("North", "South")),
        ("# name c1 pmin pmax\nNorth 10 0 100\nSouth 20 0 90", ("North", "South")),
        ("name,c1,pmin,pmax;\nNorth,10,0,100;\nSouth,20,0,90;", ("North", "South")),
        ("name;c1;pmin;pmax;\nNorth;10;0;100;\nSouth;20;0;90;", ("North", "South")),
        ("   c1  pmin  pmax\n0  10  0  100\n1  20  0  90", ("G1", "G2")),
        ("%c1 pmin pmax\n10 0 100;\n20 0 90;", ("G1", "G2")),
        ("% c1 pmin pmax\n10 0 100; % coal\n% 15 0 50;\n20 0 90", ("G1", "G2")),
        ("%\tc1\tpmin\tpmax\ngen = [\n\t10\t0\t100;\n\t20\t0\t90;\n];", ("G1", "G2")),
        ("data = [\n% c1 pmin pmax\n10\t0 100 ;\n20 0\t90 ];", ("G1", "G2")),
        ("clear all;\n% c1 pmin pmax\ngen = [ ...\n10 0 100; ...\n20 0 90; ...\n];", ("G1", "G2")),
        ("c1 pmin pmax zones\n10 0 100 [20,30]\n20 0 90 [10,20]", ("G1", "G2")),
        ("c1 pmin pmax\n[10 0 100; 20 0 90]", ("G1", "G2")),
        ("% c1, pmin, pmax\ndata = [10, 0, ...\n 100\n20, 0, 90];", ("G1", "G2")),
    ],
)
def test_unheaded_first_columns_and_matlab_pastes(text, names):
    units = load(text).units
    assert (units.names, units.p_max_mw.tolist(), units.cost[:, 1].tolist()) == (names, [100, 90], [10, 20])


def test_an_extra_column_of_numbers_is_one_error():
    with pytest.raises(nd.InputError, match="first or the last column has no header") as raised:
        load("c1,pmin,pmax\n1,10,0,100\n2,20,0,90")
    assert len(raised.value.faults) == 1


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_hidden_rows_are_skipped_and_hidden_columns_are_read():
    book = workbook(["name", "pmin", "pmax", "c1"], ["A", 0, 100, 5], ["Old", 0, 70, 1], ["B", 0, 90, 6])
    book.active.row_dimensions[3].hidden = True
    book.active.column_dimensions["D"].hidden = True
    book.save("u.xlsx")
    scenario = load("", "u.xlsx")
    assert (scenario.units.names, scenario.units.cost[:, 1].tolist()) == (("A", "B"), [5, 6])
    assert "row 3: hidden" in scenario.warnings[0] and "column 4: hidden" in scenario.warnings[1]


def test_a_hidden_hour_is_named_as_the_cause_of_its_gap():
    book = workbook(["hour", "load"], [1, 100], [2, 110], [3, 120], [4, 125])
    book.active.row_dimensions[3].hidden = True
    book.save("d.xlsx")
    with pytest.raises(nd.InputError, match=r"(?s)period 3 comes after period 1.*row 3: hidden"):
        nd.load_scenario("ded5", {"demand.file": Path("d.xlsx").resolve()})


def test_a_formula_whose_saved_value_is_empty_text_is_an_empty_cell():
    workbook(["pmin", "pmax", "c1", "ramp_up_mw"], [0, 100, 5, '=IF(B2>200,50,"")']).save("unsaved.xlsx")
    with zipfile.ZipFile("unsaved.xlsx") as unsaved, zipfile.ZipFile("u.xlsx", "w") as saved:
        for name in unsaved.namelist():
            saved.writestr(name, unsaved.read(name).replace(b'<c r="D2"', b'<c r="D2" t="str"'))
    assert load("", "u.xlsx").units.ramp_up_mw.tolist() == [np.inf]


def test_a_cell_shown_as_a_percentage_is_not_taken_as_mw():
    book = workbook(["pmin", "pmax", "c1", "ramp_up_mw"], [0, 100, 5, 0.2])
    book.active["D2"].number_format = "0%"
    book.save("u.xlsx")
    with pytest.raises(nd.InputError, match="'20%' is not a number"):
        load("", "u.xlsx")


def coefficients(text, rows=2, names=("G2", "G1")):
    """The numbers and the warnings."""
    reading = Reading()
    Path("b.csv").write_text(text, encoding="utf-8")
    (sheet,) = read_sheets(Path("b.csv"), None, reading)
    return coefficients_from_sheet(sheet, (rows, len(names)), names, reading).tolist(), reading.warnings


@pytest.mark.parametrize(
    "text",
    [
        ",G1,G2\nG1,0.1,0.2\nG2,0.3,0.4",
        ",P1,P2\nP1,0.1,0.2\nP2,0.3,0.4",
        ",1,2\n1,0.1,0.2\n2,0.3,0.4",
        "Loss coefficients\ni\\j,1,2\n1,0.1,0.2\n2,0.3,0.4",
        "Unit 1,Unit 2\n0.1,0.2\n0.3,0.4",
        "1,2\n0.1,0.2\n0.3,0.4",
        "G1,0.1,0.2\nG2,0.3,0.4",
        "1,0.1,0.2\n2,0.3,0.4",
        ",P2,P1\nP1,0.2,0.1\nP2,0.4,0.3",
        "unit,G1,G2,Total,Notes\nG1,0.1,0.2,0.3,old\nG2,0.3,0.4,0.7\nTotal,0.4,0.6,1",
        "```\n0.4,0.3\n0.2,0.1\n```",
        "% G1 G2\nB = [\n0.1 0.2\n0.3 0.4\n];",
        ",x,y\nG1,0.1,0.2\nG2,0.3,0.4",
        "G1,G2\nG1,0.1,0.2\nG2,0.3,0.4",
        "% G1 G2\nB = [0.1 0.2; 0.3 0.4];",
        ",0,1\n0,0.4,0.3\n1,0.2,0.1",
        "B (1/MW)\n0.4,0.3\n0.2,0.1",
        "Table 10\n0.4 0.3\n0.2 0.1",
        "0.4 0.3;\n0.2 0.1;",
        "B = [0.4, 0.3\n     0.2, 0.1];",
        "[[0.4, 0.3],\n [0.2, 0.1]]",
    ],
)
def test_b_is_put_in_the_units_order(text):
    assert coefficients(text)[0] == [[0.4, 0.3], [0.2, 0.1]]


@pytest.mark.parametrize(
    "text",
    [
        *("0.2,0.1", "0.2\n0.1", "P1,P2\n0.1,0.2", "1,2\n0.1,0.2", "G1,0.1\nG2,0.2", "1,0.1\n2,0.2", "[0.2; 0.1]"),
        *("unit,value\nG1,0.1\nG2,0.2", ",G1,G2\nB,0.1,0.2", ",G1,G2\n0,0.1,0.2", ",0\nG1,0.1\nG2,0.2"),
    ],
)
def test_one_row_or_column_is_b0_or_the_diagonal_of_b(text):
    assert coefficients(text, rows=1)[0] == [[0.2, 0.1]]
    values, warnings = coefficients(text)
    assert values == [[0.2, 0], [0, 0.1]] and "diagonal" in warnings[-1]


def test_labels_that_are_not_names_are_reported():
    values, warnings = coefficients("x,y\n0.1,0.2\n0.3,0.4")
    assert values == [[0.1, 0.2], [0.3, 0.4]] and "x, y are not the units' names" in warnings[0]
    values, warnings = coefficients("G2,G1\n0.1,0.2\n0.3,0.4", names=("North", "South"))
    assert values == [[0.4, 0.3], [0.2, 0.1]] and "count the rows" in warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",G1,G7\nG1,1,2\nG7,3,4", "'G7' is not a unit"),
        ("G1,G1\n0.1,0.2\n0.3,0.4", "more than one"),
        ("G1,G2,G3\n0.1,0.2\n0.3,0.4", "3 label"),
        ("B x 10^-4\n1,2\n3,4", "another scale"),
        ("B (E-5),G1,G2\nG1,1,2\nG2,3,4", "another scale"),
        ("B = 1e-4 * [1.5 2; 3 4];", "another scale"),
        ("B = 0.0001*[1.5 2; 3 4];", "another scale"),
        ("B = [1.5 2; 3 4] / 100;", "another scale"),
        ("B = [1.5 2; 3 4] * 2.5;", "another scale"),
        ("1.5,2\n3,4\n* all values times 0.001", "another scale"),
        ("0.1,0.2\n0.3", "1 number"),
        ("0.1,0.2\n0.3,0.4\n0.5,0.6", "3 row"),
    ],
)
def test_a_b_in_doubt_is_refused(text, words):
    with pytest.raises(nd.InputError, match=words):
        coefficients(text)


def test_a_fleet_row_with_zeros_for_costs_is_no_unit(study):
    def row(name, low, high, price):
        return {"name": name, "p_min_mw": low, "p_max_mw": high, "cost_c1": price}

    scenario = study([row("A", 10, 100, 5), row("B", 20, 150, 7), row("Fleet", 30, 250, 0)], 100)
    assert scenario.units.names == ("A", "B") and "skipped as the sum" in scenario.warnings[0]


def test_a_title_that_names_the_base_of_b_is_warned_of(study):
    Path("b.csv").write_text("B on a 100 MVA base\n0.001,0\n0,0.002\n")
    scenario = study([{"p_min_mw": 0, "p_max_mw": 99, "cost_c1": c} for c in (5, 7)], 100, losses={"b": "b.csv"})
    assert any("base" in warning for warning in scenario.warnings)
