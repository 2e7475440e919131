"""The headers of bus tables and line tables, and the messages for those that cannot be used."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from printed import edit
from systems import SCENARIOS

import netdispatch as nd
from netdispatch.io.files import Reading
from netdispatch.io.printed_networks.bus_table import buses_from_sheets
from netdispatch.io.printed_networks.line_table import lines_from_sheets
from netdispatch.io.sheets.text_table import sheet_from_text


def read(reader, text):
    reading = Reading()
    return [row.values for row in reader([sheet_from_text(text, Path("table.csv"))], 100.0, reading)], reading


@pytest.mark.parametrize(
    "header",
    [
        "bus,type,vm_pu,load_mw,load_mvar,gen_mw,q_min_mvar,q_max_mvar",
        "Bus No.,Bus code,Voltage Mag.,Load MW,Load Mvar,Generator MW,Qmin,Qmax",
        "Bus,Type,V,Active power demand (MW),Reactive power demand,Real power generation,Minimum Mvar,Upper Q limit",
        "BUS_I,BUS_TYPE,VM,PD,QD,PG,QMIN,QMAX",
        "No.,Type,|V| (pu),PL (MW),QL (MVAr),PG (MW),Q min (MVAr),Q max (MVAr)",
        "Bus,Bus,Voltage,Load,,Generator,,\nNo,code,Mag.,MW,Mvar,MW,Qmin,Qmax",
        "Bus,Type,V,Demand,,Generation,Reactive power limits,\n,,p.u.,P (MW),Q (Mvar),P (MW),Min,Max",
        "Table 1: Bus data (100 MVA base)\nBus,Type,V,Pd,Qd,Pg,Qmin,Qmax\n,,(p.u.),(MW),(Mvar),(MW),(Mvar),(Mvar)",
    ],
)
def test_bus_headers(header):
    rows, _ = read(buses_from_sheets, f"{header}\n7,1,1.05,20,10,40,-5,50\n3,0,1,9,4,0,0,0\nTotal,,,29,14,40,,\n")
    expected = {"bus": 7, "type": "slack", "vm_pu": 1.05, "load_mw": 20, "load_mvar": 10, "gen_mw": 40}
    assert rows[0] == expected | {"q_min_mvar": -5, "q_max_mvar": 50}
    assert len(rows) == 2


@pytest.mark.parametrize("header", ["Bus,Type,Pd (p.u.),Qd (p.u.)", "Bus,Type,Load (p.u.),\n,,P,Q"])
def test_powers_in_per_unit_are_multiplied_by_the_base(header):
    (row,), reading = read(buses_from_sheets, f"{header}\n1,slack,0.217,0.127\n")
    assert (row["load_mw"], row["load_mvar"]) == (21.7, 12.7)
    assert "multiplied by the base of 100 MVA" in "".join(reading.assumptions)


@pytest.mark.parametrize(
    "types", ["Swing bus,P-V,PQ,Load", "REF,Gen,-,", "1,2,,", "3.0,2.0,1.0,1.0", "3,2,0,0", "1,2,3,3", "S,G,L,L"]
)
def test_bus_types(types):
    text = "".join(f"{number},{kind},5\n" for number, kind in enumerate(types.split(","), 1))
    rows, _ = read(buses_from_sheets, f"bus,type,load_mw\n{text}")
    assert [row["type"] for row in rows] == ["slack", "generator", "load", "load"]


@pytest.mark.parametrize(
    ("header", "ends"),
    [
        ("From bus,To bus,R (p.u.),X (p.u.),B,Tap setting", "4,12"),
        ("nl,nr,R p.u.,X p.u.,B p.u.,Line code", "4,12"),
        ("Sending bus,Receiving bus,R,X,B,Off-nominal transformer tap ratio", "4,12"),
        ("F_BUS,T_BUS,BR_R,BR_X,BR_B,TAP", "4,12"),
        ("Bus p-q,Resistance (R),Reactance (X),B,Tap ratio", "4-12"),
        ("Line,r,x,b,ratio", "4 – 12"),
        ("Bus,,Line impedance (p.u.),,B,Tap\nFrom,To,Resistance,Reactance,,", "4,12"),
        ("Bus,bus,R,X,B,Tap\nnl,nr,p.u.,p.u.,p.u.,", "4,12"),
    ],
)
def test_line_headers(header, ends):
    rows, reading = read(lines_from_sheets, f"{header}\n{ends},0.01,0.25,0.04,0.93\n")
    assert rows == [{"from": 4, "to": 12, "r_pu": 0.01, "x_pu": 0.25, "b_pu": 0.04, "tap": 0.93}]
    assert reading.warnings == []


HALVES = (
    "half_b_pu|1/2 B|½ B (p.u.)|B/2|0.5B|Half line charging susceptance (p.u.)|Line charging (B/2)|B (half)|Y/2|Bc/2"
)
WHOLES = "b_pu|B (p.u.)|Total line charging|Line charging (total)|Total susceptance B (pu)"


@pytest.mark.parametrize(
    ("header", "column"),
    [*((one, "half_b_pu") for one in HALVES.split("|")), *((one, "b_pu") for one in WHOLES.split("|"))],
)
def test_charging_headers(header, column):
    (row,), reading = read(lines_from_sheets, f"from,to,r,x,{header}\n1,2,0,0.1,0.04\n")
    assert row[column] == 0.04
    assert reading.warnings == []


@pytest.mark.parametrize("header", ["Line charging", "Susceptance (p.u.)", "Charging (pu)", "Bc", "Shunt admittance"])
def test_a_header_that_may_be_b_or_its_half_is_asked_about(header):
    with pytest.raises(nd.InputError, match=r"column 5.*whole charging.*b_pu for the whole, or half_b_pu"):
        read(lines_from_sheets, f"from,to,r,x,{header}\n1,2,0,0.1,0.04\n")


def test_remarks_empty_resistances_and_other_line_numbers_are_named():
    header = "Line,Bus,,Impedance,,\nNo.,From,To,R,X,Remarks"
    (row,), reading = read(lines_from_sheets, f"{header}\n5.0,1,2,-,0.1,cable\n")
    assert "r_pu" not in row
    assert all(words in "".join(reading.assumptions) for words in ("heading of remarks", "so 0 is taken"))
    assert "this is branch 1, not 5.0" in reading.warnings[0]


def test_a_row_that_spaces_cannot_line_up_is_refused():
    with pytest.raises(nd.InputError, match=r"row 3: the row has 4 cells under 5 headings"):
        read(lines_from_sheets, "from to r x b\n1 2 0.01 0.1 0.04\n2 3      0.2 0.02\n")


@pytest.fixture
def five(tmp_path):
    shutil.copytree(SCENARIOS / "printed5", tmp_path, dirs_exist_ok=True)
    return "scenario.toml"


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("lines.csv", "4,5,", "4,55,", ["row 8, column 2", "bus 55 is not in the bus table", "bus 5?"]),
        ("lines.csv", "4,5,", "4,4,", ["row 8", "both ends are bus 4"]),
        ("lines.csv", "4,5,", "4,,", ["row 8, column 2", "empty"]),
        ("lines.csv", "0.01,0.03", "0,0", ["row 7", "no impedance"]),
        ("lines.csv", "0.01,0.03", "0.01,", ["row 7, column 4", "no reactance"]),
        ("lines.csv", "0.01,1,0", "0.01,97.8,0", ["row 7, column 6", "97.8 is not a tap ratio"]),
        ("lines.csv", "0.01,1,0", "0.01,1,-9", ["row 7, column 7", "negative"]),
        ("lines.csv", "r_pu", "R (ohm)", ["column 3", "is in ohms", "per unit"]),
        ("lines.csv", "x_pu", "X (Ω)", ["column 4", "is in ohms"]),
        ("lines.csv", "x_pu", "X (%)", ["column 4", "another scale"]),
        ("lines.csv", "from,to,r_pu,x_pu,half_b_pu", "Data in ohms\nfrom,to,r,x,b", ["row 1", "speaks of ohms"]),
        ("lines.csv", "from,", "Lines on a 10 MVA base\nfrom,", ["row 1", "base_mva = 10"]),
        ("lines.csv", "rating_mva", "b_pu", ["both B and half of it"]),
        ("lines.csv", "from,", "note,", ["row 1", "no column from"]),
        ("buses.csv", "slack", "generator", ["no bus is the slack"]),
        ("buses.csv", "2,generator", "2,slack", ["row 3, column 2", "more than one bus is the slack: 1, 2"]),
        ("buses.csv", "5,load", "6,load,1,0,0,0,0,0,0\n5,load", ["row 6", "no line leads from the slack", "bus 6"]),
        ("buses.csv", "5,load", "4,load,1,0,0,0,0,0,0\n5,load", ["row 6", "bus 4 is listed twice, first in row 5"]),
        ("buses.csv", "5,load", "5.5,load", ["row 6, column 1", "not a bus number"]),
        ("buses.csv", "5,load", ",,,150,95,,,,\n5,load", ["row 6", "no number", "total"]),
        ("buses.csv", "5,load", "5,lod", ["row 6, column 2", "'lod' is not a word for a bus type"]),
        ("buses.csv", "5,load", "5,", ["row 6, column 2", "no type"]),
        ("buses.csv", "1.045", "230", ["row 3, column 3", "230 is no voltage in per unit"]),
        ("buses.csv", "10,50", "50,10", ["row 3, column 7", "q_min_mvar 50 is above q_max_mvar 10"]),
        ("buses.csv", "load_mw", "Load (kW)", ["column 4", "another scale"]),
        ("buses.csv", "load_mw", "P (MW)", ["column 4", "load or generation"]),
        ("buses.csv", "shunt_mvar", "Qsh", ["column 9", "a shunt or a constant injection"]),
        ("buses.csv", "load_mw", "Net load P", ["column 4", "unknown"]),
        ("buses.csv", "type", "note", ["no column type"]),
        ("units.csv", "G2,2,", "G2,22,", ["row 3", "bus 22, which is not in the network"]),
        ("units.csv", "G1,1,", "G1,11,", ["row 2", "bus 11, which is not in the network"]),
        ("scenario.toml", 'lines = "lines.csv"', "", ["network.lines", "missing"]),
        ("scenario.toml", "base_mva = 100", 'source = "saadat5"', ["network.buses", "also given as `source`"]),
        ("scenario.toml", "base_mva = 100", 'sheets = { bus = "A" }', ["network.sheets.bus", "buses or lines"]),
        ("scenario.toml", "0.95, 1.06", "1.06, 0.95", ["network.vm_limits_pu", "lower limit must come first"]),
        ("scenario.toml", "0.95, 1.06", "95, 106", ["network.vm_limits_pu", "not allowed"]),
    ],
)
def test_a_bad_table_is_told_where_and_how(cli, five, file, old, new, words):
    edit(file, old, new)
    run = cli("solve", five)
    assert run.status == 2
    assert all(word in run.err for word in (file, *words)), run.err


@pytest.mark.parametrize(
    ("types", "words"),
    [
        ("2,2,2,0,0", "no bus is the slack"),
        ("2,2,2,1,1", "no bus is the slack"),
        ("1,1,2,0,0", "more than one bus is the slack: 1, 2"),
        ("3,3,2,1,1", "more than one bus is the slack: 1, 2"),
        ("1,2,2,2,3", "either of the buses 1, 5 could be the slack"),
        ("1,2,2,0,3", "row 6, column 2 .* fits none of the codings"),
        ("1,2,2,0,7", "7 is not a bus type"),
        ("1,2,PV,0,0", "'PV' stands among types that are numbers"),
        ("1,3,3,2,2", "load bus 2, 3 would generate and no generator bus would"),
    ],
)
def test_codes_that_do_not_tell_the_types_are_refused(five, types, words):
    for old, new in zip(["slack", "generator", "generator", "load,", "load,"], types.split(",")):
        edit("buses.csv", old, new + "," * old.endswith(","))
    with pytest.raises(nd.InputError, match=words):
        nd.load_scenario(five)


def test_the_slack_needs_a_unit(five):
    edit("units.csv", "G1,1,10,85,200,7,0.008\n", "")
    with pytest.raises(nd.InputError, match=r"buses.csv, row 2.*bus 1 is the slack, but no unit"):
        nd.load_scenario(five)


@pytest.mark.parametrize("name", ["printed5", "printed30"])
@pytest.mark.parametrize("factor", [132**2 / 100, 100], ids=["ohms", "percent"])
def test_impedances_in_another_unit_are_found_by_their_size(name, factor):
    lines = pd.read_csv(SCENARIOS / name / "lines.csv")
    lines[lines.filter(regex="^(r_pu|x_pu|R |X )").columns] *= factor
    with pytest.raises(nd.InputError, match=r"the line table, row \d+, column .*may be in ohms.*kV²/base_mva"):
        nd.load_scenario(name, {"network.lines": lines})


def test_a_feeders_large_impedances_are_not_taken_for_ohms():
    buses = {"bus": [1, 2, 3], "type": ["slack", "load", "load"], "load_mw": [0, 0.02, 0.03], "load_mvar": 0.01}
    lines = {"from": [1, 2], "to": [2, 3], "r_pu": [60, 40], "x_pu": [20, 15]}
    scenario = nd.load_scenario({"network": {"buses": buses, "lines": lines}, "objective": {"minimize": "losses"}})
    assert scenario.warnings == ()


def test_doubtful_figures_get_a_warning(five):
    edit("lines.csv", "0.01,0.03", "5.3,15.9")
    for loads in ("20,10,40", "20,15,30", "50,30,0", "60,40,0"):
        edit("buses.csv", loads, "0.{},0.{},{}".format(*loads.split(",")))
    warnings = "".join(nd.load_scenario(five).warnings)
    assert "the impedance in row 7, 16.8 pu, is far above the rest" in warnings
    assert "the loads add up to 1.5 MW, against 235 MW of units" in warnings
