"""Tables as people save them give the same data; anything else is an input error that names the cell."""

import csv
import io
import random
from pathlib import Path

import numpy as np
import openpyxl
import pandapower as pp
import pytest
from systems import SCENARIOS, awkward_case, awkward_net, unit, write_case

import netdispatch as nd
from netdispatch.io import files
from netdispatch.io.dispatches.table import read_dispatch_table
from netdispatch.io.files import Reading


def rows_of(file):
    return list(csv.reader((SCENARIOS / file).read_text().splitlines()))


def save(rows, rng, name):
    """The table in a random one of the ways that people save it."""
    rows = [list(row) for row in rows]
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randrange(1, len(rows) + 1), [""] * rng.choice([0, len(rows[0])]))
    rows = rng.choice([[], [["Table 2: data, as printed; café"], []]]) + rows
    if rng.random() < 0.25:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(
                [float(c) if c.replace(".", "").isdigit() and rng.random() < 0.8 else c or None for c in row]
            )
        book.save(f"{name}.xlsx")
        return f"{name}.xlsx"
    delimiter, text = rng.choice(",;\t"), io.StringIO()
    if rng.random() < 0.5 and delimiter != ",":
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    rows = [[rng.choice(["", " "]) + cell + rng.choice(["", " "]) for cell in row] for row in rows]
    csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n", "\r"])).writerows(rows)
    Path(f"{name}.csv").write_bytes(
        text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    )
    return f"{name}.csv"


def data(scenario):
    units = scenario.units
    arrays = [
        units.p_min_mw,
        units.p_max_mw,
        units.cost,
        units.ramp_up_mw,
        units.emis,
        scenario.demand_mw,
        scenario.loss.b,
    ]
    return units.names, units.zones, [array.tolist() for array in arrays]


@pytest.mark.parametrize("seed", range(60))
def test_every_way_of_saving_gives_the_same_data(seed):
    rng = random.Random(seed)
    units = rows_of("deed10/units.csv")
    units[0] = [rng.choice([name, name.upper(), name.replace("_", " ")]) for name in units[0]]
    units[0][1:3] = rng.choice([units[0][1:3], ["Pmin (MW)", "P_max [MW]"]])
    style, joint = rng.choice(
        [("{}-{}", " "), ("{} – {}", "; "), ("[{} {}]", ", "), ("({}, {})", " "), ("{} to {}", ", ")]
    )
    for row in units[1:]:
        row[-1] = joint.join(style.format(*zone.split("-")) for zone in row[-1].split())
    units += rng.choice([[], [["Total", "645", "2368"]]])
    demand = rows_of("deed10/demand.csv") + rng.choice([[], [["Total", "39848"]]])
    matrix = rows_of("deed10/loss_b.csv")
    if rng.random() < 0.4:
        matrix = [["", *(f"G{k}" for k in range(1, 11))], *([f"G{k}", *row] for k, row in enumerate(matrix, 1))]
    paths = {"units.file": (units, "u"), "demand.file": (demand, "d"), "losses.b": (matrix, "b")}
    changed = nd.load_scenario(
        "deed10", {key: Path(save(rows, rng, name)).resolve() for key, (rows, name) in paths.items()}
    )
    assert data(changed) == data(nd.load_scenario("deed10"))


@pytest.mark.parametrize("seed", range(40))
def test_every_way_of_saving_a_dispatch(seed):
    rng = random.Random(seed)
    name, file = rng.choice([("ded5", "ded5/published-csa.csv"), ("ed6", "ed6/published-de.csv")])
    rows = rows_of(file)
    expected = [[float(cell) for cell in row[1:]] for row in rows[1:]]
    rows[0] = [
        rng.choice(["period", "Hour"]),
        *map(rng.choice([str, str.lower, lambda n: f"P{n[1:]} (MW)"]), rows[0][1:]),
    ]
    if rng.random() < 0.5:
        rows = [list(column) for column in zip(*rows)]
        rows[0] = ["Unit", *(rows[0][1:] if name == "ded5" else ["MW"])]
    rows += rng.choice([[], [["Total", *["1"] * (len(rows[0]) - 1)]]])
    assert read_dispatch_table(Path(save(rows, rng, "p")), nd.load_scenario(name), Reading()).p_mw.tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "G1,G2,G3\n200,90,20\n",
        "G3,G1,G2,Loss\n20,200,90,10\n",
        "G1,200\nG2,90\nG3,20\n",
        "unit,p_mw\n1,200\n2,90\n3,20\n",
        "Table 2\nUnit output,DE\nP1 (MW),200\nP2 (MW),90\nP3 (MW),20\n"
        "Total Power Output (MW),310\nPower Loss (MW),10\n",
    ],
)
def test_dispatch_layouts(text):
    Path("p.csv").write_text(text)
    assert nd.check("ed3", "p.csv").p_mw.tolist() == [[200, 90, 20]]


def load(text, **changes):
    Path("u.csv").write_text(text, encoding="utf-8")
    Path("s.toml").write_text('[units]\nfile = "u.csv"\n[demand]\nmw = 50\n')
    return nd.load_scenario("s.toml", changes)


@pytest.mark.parametrize(
    ("written", "zones"),
    [
        ("20,5-30,5 40-50", [(20.5, 30.5), (40, 50)]),
        ("20-30,40-50", [(20, 30), (40, 50)]),
        ("20-30,5 40-50,25", [(20, 30.5), (40, 50.25)]),
        ("20.5-30,40.5-50", [(20.5, 30), (40.5, 50)]),
        ("[20,30],[40,50]", [(20, 30), (40, 50)]),
        ("[[20, 30], [40, 50]]", [(20, 30), (40, 50)]),
        ("[20 30; 40 50]", [(20, 30), (40, 50)]),
        ("[20,5 30] (40-50)", [(20.5, 30), (40, 50)]),
        ("–", []),
    ],
)
def test_zones(written, zones):
    assert list(load(f'name;pmin;pmax;c1;zones\nA;0;99;1;"{written}"').units.zones[0]) == zones


def test_a_b_c_are_never_guessed():
    text = "Unit,Pmin,Pmax,a,b,c\nA,0,100,0.01,5,200\n"
    with pytest.raises(nd.InputError, match=r"a, b, c are ambiguous.*columns = "):
        load(text)
    right = load(text, **{"units.columns": {"a": "cost_c2", "b": "cost_c1", "c": "cost_c0"}})
    assert (right.units.cost.tolist(), right.warnings) == ([[200, 5, 0.01]], ())
    assert "swapped" in load(text, **{"units.columns": {"a": "cost_c0", "b": "cost_c1", "c": "cost_c2"}}).warnings[0]


def test_all_faults_are_named_at_once():
    with pytest.raises(nd.InputError) as raised:
        load("Title\n\nname,p_min_mw,p_max_mw,cost_c0,cost_c1,zones\nA,x,9,1,1\nB,5,2,1,1\nB,0,9,,1\nC,0,9,1,nan,7-3\n")
    places = [fault.place for fault in raised.value.faults]
    assert sorted(places) == [
        *("row 4, column 2 (p_min_mw)", "row 5, column 2 (p_min_mw)", "row 6, column 1 (name)"),
        *("row 6, column 4 (cost_c0)", "row 7, column 5 (cost_c1)", "row 7, column 6 (zones)"),
    ]
    assert all(fault.file == "u.csv" and fault.mend for fault in raised.value.faults)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('name,pmin,pmax,c1\nA,0,"1,200",5', "ambiguous"),
        ("name,pmin,pmax (kW),c1\nA,0,100,5", "another scale"),
        ("name,pmin,pmax,c2 (k$)\nA,0,100,5", "another scale"),
        ("name,pmin,pmax,c1,ramp_upp\nA,0,100,5,1", "Did you mean 'ramp_up_mw'"),
        ("name,pmin,pmax,c1\nA,0,100,5,7", "no header"),
        ("name,pmin,pmax,c1,valve_e\nA,0,100,5,7", "no valve_f"),
        ("name,pmin,pmax,c1,zones\nA,10,20,5,5-25", "cover all"),
        ("name,pmin,pmax\nA,0,100", "no cost"),
        ("name,pmin,pmax,c1", "no unit"),
        ("", "empty"),
    ],
)
def test_bad_tables(text, words):
    with pytest.raises(nd.InputError, match=words):
        load(text)


def test_thousands_separators_where_the_file_settles_them():
    assert load('name,pmin,pmax,c1\nA,0,"1,200",5.5').units.p_max_mw == [1200]
    assert load("name;pmin;pmax;c1\nA;0;1.200;5,5").units.p_max_mw == [1200]


def test_an_unsaved_formula_is_not_read_as_empty():
    book = openpyxl.Workbook()
    book.active.append(["pmin", "pmax", "c1", "ramp_up_mw"])
    book.active.append([0, 100, 5, "=B2/2"])
    book.save("u.xlsx")
    with pytest.raises(nd.InputError, match=r"column 4.*formula"):
        load("", **{"units.file": "u.xlsx"})


def test_a_labelled_b_matrix_is_put_in_the_units_order(study):
    units = [unit("A", 0, 100, 5, Remarks="old"), unit("B", 0, 100, 5)]
    Path("b0.csv").write_text("B,A\n0.02,0.01\n")
    for text in (",B,A\nA,1e-5,3e-5\nB,2e-5,1e-5\n", "B,A\n2e-5,1e-5\n1e-5,3e-5\n"):
        Path("b.csv").write_text(text)
        loss = study(units, 50, losses={"b": "b.csv", "b0": "b0.csv"}).loss
        assert (loss.b.tolist(), loss.b0.tolist()) == ([[3e-5, 1e-5], [1e-5, 2e-5]], [0.01, 0.02])


def test_doubtful_b_matrices_are_warned_about(study):
    units = [unit("A", 0, 100, 5), unit("B", 0, 100, 5)]
    assert "per-unit" in study(units, 50, losses={"b": [[0.02, 0], [0, 0.02]]}).warnings[0]
    assert "not symmetric" in study(units, 50, losses={"b": [[2e-4, 1e-5], [0, 2e-4]]}).warnings[0]


def test_size_limits():
    with open("big.csv", "wb") as file:
        file.truncate(files.MOST_TABLE_BYTES + 1)
    with pytest.raises(nd.InputError, match="over the limit"):
        load("", **{"units.file": "big.csv"})
    with pytest.raises(nd.InputError, match="over the limit of 20,000"):
        load("pmin,pmax,c1\n" + "0,1,1\n" * (files.MOST_UNITS + 1))


def test_a_scenario_file_from_windows():
    Path("data").mkdir()
    Path("data/table.csv").write_bytes((SCENARIOS / "ed3/units.csv").read_bytes())
    for written in (r'"data\table.csv"', r'"data\\Table.CSV"', r"'.\data\table.csv'"):
        Path("s.toml").write_text(
            f"[units]\nfile = {written}\n[demand]\nmw = 300\n", encoding="utf-8-sig", newline="\r\n"
        )
        assert len(nd.load_scenario("s.toml").units) == 3


def damaged(content, rng):
    content = bytearray(content)
    pieces = [
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"-",
        b"0",
        b"e999",
        b"nan",
        b"[",
        b"]",
        b"\xff",
        b"\0",
        b"=",
        b".",
        b"'",
        b"null",
    ]
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.choice([0, 1, 1, 3, 40])] = rng.choice(pieces)
    return bytes(content)


@pytest.mark.parametrize("kind", ["units", "demand", "b", "toml", "dispatch", "xlsx", "matpower", "json"])
@pytest.mark.quick_one_in(6)
def test_damaged_files_give_data_or_an_input_error(kind):
    def by(key):
        return lambda path: nd.load_scenario("deed10", {key: path.resolve()}).units.cost

    scenario, rng, refused = nd.load_scenario("ded5"), random.Random(kind), 0
    book = openpyxl.Workbook()
    for row in rows_of("deed10/units.csv"):
        book.active.append(row)
    book.save("book.xlsx")
    Path("s.toml").write_text(
        f"[units]\nfile = '{SCENARIOS / 'ed3/units.csv'}'\n[demand]\nmw = [300, 200]\n[losses]\nb00 = 1\n"
    )
    pp.to_json(awkward_net(), "net.json")
    source, read, tries = {
        "units": (SCENARIOS / "deed10/units.csv", by("units.file"), 250),
        "demand": (SCENARIOS / "deed10/demand.csv", by("demand.file"), 150),
        "b": (SCENARIOS / "deed10/loss_b.csv", by("losses.b"), 150),
        "xlsx": (Path("book.xlsx"), by("units.file"), 60),
        "toml": (Path("s.toml"), lambda path: nd.load_scenario(path).demand_mw, 400),
        "dispatch": (
            SCENARIOS / "ded5/best-known.csv",
            lambda path: read_dispatch_table(path, scenario, Reading()).p_mw,
            250,
        ),
        "matpower": (Path(write_case(awkward_case())), lambda path: nd.load_scenario(path).grid.branches.y_pu, 120),
        "json": (Path("net.json"), lambda path: nd.load_scenario(path).grid.branches.y_pu, 40),
    }[kind]
    path = Path(f"damaged{source.suffix}")
    for _ in range(tries):
        path.write_bytes(damaged(source.read_bytes(), rng))
        try:
            assert np.isfinite(read(path)).all()
        except nd.InputError:
            refused += 1
    assert refused
