"""The network of a PSS/E RAW file: its physics, the forms that the file may take, and what is named or refused."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from raw_files import drawn_mva, raw_text, system, winding, write_raw

import netdispatch as nd


def read(text, encoding="utf-8"):
    Path("net.raw").write_bytes(text.encode(encoding))
    return nd.read_network("net.raw")


def mismatch_mva(data, net):
    """The worst error of pandapower's load flow in PSS/E's equations, wherever a power is given."""
    pp.runpp(net, tolerance_mva=1e-10, numba=False, max_iteration=30)
    solved = net.res_bus["vm_pu"] * np.exp(1j * np.radians(net.res_bus["va_degree"]))
    drawn = drawn_mva(data, solved.to_dict())
    given_mw = sum(p for bus, _, status, p, *_ in data["machines"] if bus == 20 and status)
    return max(abs(drawn[20].real - given_mw), *(abs(drawn[bus]) for bus in (30, 40, 50)))


def same_network(first, second):
    tables = ("bus", "load", "shunt", "gen", "ext_grid", "line", "trafo")
    return all(first[name].drop(columns="name").equals(second[name].drop(columns="name")) for name in tables)


@pytest.mark.quick_one_in(13)
@pytest.mark.parametrize(("version", "codes"), list(product((32, 33, 34, 35), product((1, 2, 3), (1, 2, 3), (1, 2)))))
def test_every_version_and_code_keeps_the_equations(version, codes):
    data = system()
    assert mismatch_mva(data, nd.read_network(write_raw(data, version, codes))) < 1e-6


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("status", range(5))
def test_each_winding_may_be_out(status):
    data = system()
    buses, _, *rest = data["transformers"][1]
    data["transformers"][1] = (buses, status, *rest)
    data["transformers"].append(((30, 50), 1, [0.01 + 0.3j], 0j, [winding(shift=-30.0), winding()]))
    assert mismatch_mva(data, nd.read_network(write_raw(data))) < 1e-6


@pytest.mark.quick_one_in(6)
@pytest.mark.parametrize("seed", range(12))
def test_loads_keep_their_parts_and_shunts_their_value(seed):
    random = np.random.default_rng(seed)
    data = system()
    for bus, name in product((20, 30, 40), "ABC"):
        data["loads"].append((bus, name, 1, *(random.uniform(0, 6, 6) * [1, 1, 1, 1, 1, random.choice([-1, 1])])))
    data["loads"].append((50, "Y", 1, 0, 0, 0, 0, -3, 2))
    data["switched"].append((30, 1, random.uniform(-20, 20), [(2, 3.0), (1, 7.0)]))
    assert mismatch_mva(data, nd.read_network(write_raw(data, 32 + seed % 4))) < 1e-6


def test_a_current_against_the_rest_of_its_load_is_approximated_and_named():
    data = system()
    data["loads"].append((30, "I", 1, 0, 0, -10, 0, 0, 0))
    net = nd.read_network(write_raw(data))
    error_mva = mismatch_mva(data, net)
    assert error_mva == pytest.approx(10 * (net.res_bus.at[30, "vm_pu"] - 1) ** 2 / 2, abs=1e-6)
    assert "constant-current load at bus 30" in net.warnings[0]


def test_distributed_generation_counts_only_if_it_is_on():
    data = system()
    data["loads"] = [(30, "1", 1, 90, 20, 0, 0, 0, 0, 0, 15, 5, 1), (40, "1", 1, 60, 15, 0, 0, 0, 0, 0, 15, 5, 0)]
    loads = nd.read_network(write_raw(data, 34)).load
    assert loads[["p_mw", "q_mvar"]].to_numpy().tolist() == [[75, 15], [60, 15]]


@pytest.mark.parametrize(
    ("version", "table", "factor"),
    [
        (33, ["7, 0.9,0.8, 1.0,1.0, 1.1,1.8, 0,0"], 1.1),
        (35, ["7, .5,1,0, .6,1,0, .7,1,0, .8,1,0, .9,1,0, 1.0,1,0", "1.1,1.8,0.08, 0,0,0"], 1.1 + 0.01j),
    ],
)
def test_an_impedance_correction_holds_at_the_files_tap(version, table, factor):
    data = system()
    data["further"]["IMPEDANCE CORRECTION"] = table
    data["transformers"][0][4][0]["table"] = 7
    net = nd.read_network(write_raw(data, version, (2, 2, 1)))
    data["transformers"][0][2][0] *= factor
    assert mismatch_mva(data, net) < 1e-6
    assert "30-40 'T1' has an impedance correction" in net.warnings[0]


def test_a_closed_breaker_is_a_line_and_an_open_one_is_off():
    data = system()
    data["further"]["SYSTEM SWITCHING DEVICE"] = ["20,30,'@1',0.0002,400", f"10,30,'@2',0.0001,{'0,' * 12}0"]
    net = nd.read_network(write_raw(data, 35))
    data["lines"].append((20, 30, 0.0002j, 0, (), 0j, 0j))
    assert mismatch_mva(data, net) < 1e-6
    assert net.line.at[4, "max_mva"] == 400


def _with_blanks(text):
    return re.sub(r"('.*?')(?=,)|,", lambda found: found[1] or "  ", text)


FORMS = {
    "windows": lambda text: (text.replace("\n", "\r\n") + "\x1a", "utf-8-sig"),
    "old mac": lambda text: (text.replace("\n", "\r"), "utf-8"),
    "utf-16": lambda text: (text.replace("HARE", "Ærø"), "utf-16"),
    "code page": lambda text: (text.replace("HARE", "Ærø…"), "cp1252"),
    "bare ends": lambda text: (re.sub(r" / END.*", "", text), "utf-8"),
    "other words": lambda text: (re.sub(r" / END.*", " /fin, it's done", text), "utf-8"),
    "comments": lambda text: (re.sub(r"(?m)(\d)$", r"\1 / was 'x', 7", text), "utf-8"),
    "headings": lambda text: ("@!IC,SBASE\n" + text.replace(" DATA\n", " DATA\n@! I,'NAME'\n\n"), "utf-8"),
    "blanks": lambda text: (_with_blanks(text), "utf-8"),
    "double quotes": lambda text: (re.sub(r"'([^'\n]*|O'HARE \d+)'(?=,)", r'"\1"', text), "utf-8"),
    "metered end": lambda text: (text.replace("10,20,", "10,-20,").replace(",0.08,", ",8.0D-2,"), "utf-8"),
    "early node": lambda text: (text.replace(",1,0,1.1,0.9,", ",1,0,0,1.1,0.9,"), "utf-8"),
    "no Q": lambda text: (text.removesuffix("Q\n"), "utf-8"),
}


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_the_file_changes_nothing(form):
    text = raw_text(system(), 34)
    assert FORMS[form](text)[0] != text
    assert same_network(read(*FORMS[form](text)), read(text))


def test_a_short_record_has_the_defaults_of_psse():
    text = "0,100,35\n\n\n1,'A',110,3\n2,'B',20\n0\n2,,,,,5\n0\n0\n1\n0\n0\n0\n1,2,0,'1',2\n,0.1\n,,,70\n,\n0\nQ\n"
    net = read(text)
    assert net.ext_grid.loc[0, ["machine_id", "min_p_mw", "max_p_mw", "max_q_mvar"]].tolist() == ["1", 0, 9999, 9999]
    assert net.trafo.loc[1, ["vn_hv_kv", "vn_lv_kv", "max_mva"]].tolist() == [110, 20, 70]
    assert net.load["p_mw"].tolist() == [5]
    assert "max_vm_pu" not in net.bus


DEVICES = {
    "two-terminal DC line 'DC 1'": ("TWO-TERMINAL DC", ["'DC 1',{on},5,100,500", "10,2,20,5", "30,2,20,5"]),
    "VSC DC line 'V'": ("VSC DC LINE", ["'V',{on},0.7", "10,1,1", "30,2,1"]),
    "multi-terminal DC line 'M'": ("MULTI-TERMINAL DC", ["'M',2,1,1,{on}", "10,2", "30,2", "1,10", "1,2,'1'"]),
    "FACTS device 'F'": ("FACTS DEVICE", ["'F',30,0,{on},0,0,1.0"]),
    "GNE device 'G'": ("GNE", ["'G','model',1,30,1,1,0", "{on},1,30", "0", "0"]),
    "induction machine 30 'M1'": ("INDUCTION MACHINE", ["30,'M1',{on},1,2"]),
}


@pytest.mark.parametrize("name", DEVICES)
def test_a_device_is_refused_in_service_and_named_out_of_it(name):
    section, lines = DEVICES[name]
    data = system()
    data["further"][section] = [line.format(on=1) for line in lines]
    with pytest.raises(nd.InputError, match=rf"line \d+, {name}.*not modelled"):
        nd.read_network(write_raw(data))
    data["further"][section] = [line.format(on=0) for line in lines]
    net = nd.read_network(write_raw(data))
    assert net.warnings == [f"net.raw: The {name} is out of service, and is left out."]
    assert net.shunt["name"].str.startswith("switched").sum() == 3


def test_remote_regulation_and_a_wind_machine_are_named():
    data = system()
    wind = "20,'W',30,0,99,-99,1.03,0,100,0,1,0,0,1,1,100,30,0,1,1,0,1,0,1,0,1,3,-0.8"
    pump = "40,'P',-5,0,5,0,1.0,0,100,0,1,0,0,1,1,100,0,-20"
    data["types"] |= {30: 2, 40: 2}
    data["further"]["GENERATOR"] = ["30,'R',10,0,50,-50,1.05,40", wind, pump]
    net = nd.read_network(write_raw(data))
    machines = net.gen.set_index("machine_id")
    assert machines.at["R", "vm_pu"] == 1.01
    assert "30 'R' regulates a remote bus" in net.warnings[0]
    assert machines.loc["W", ["min_q_mvar", "max_q_mvar"]].tolist() == pytest.approx([-22.5, -22.5])
    assert machines.at["P", "min_p_mw"] == -20  # which MATPOWER would take for a load


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0, 100.0, 33", "0, 100.0, 30", "line 1.*version 30 is not read"),
        ("0, 100.0, 33", "1, 100.0, 33", "line 1.*changes to another case"),
        ("0, 100.0, 33, 0, 0, 60.0", "0, 100.0", "does not state its version"),
        ("0, 100.0, 33", "hello", "does not begin as a PSS/E RAW file"),
        (",0.08,", ",O.08,", r"line \d+.*X of this line record is 'O.08'"),
        (",0.08,", ",nan,", "'nan'"),
        ("10,20,'1'", "10,21,'1'", "line 10-21 '1'.*bus 21 is not in the bus data"),
        ("10,20,'1'", "10,10,'1'", "the same bus"),
        ("50,'O'HARE", "40,'O'HARE", "line 8.*also on line 7"),
        ("20,'01'", "20,'g1'", "the same bus and ID"),
        ("'T1',1,1,1,0.001", "'T1',4,1,1,0.001", "CW is 4"),
        ("'T1',1,1,1,0.001,-0.008", "'T1',1,1,2,9e9,0.001", "30-40.*exciting current"),
        ("0 / END OF FACTS DEVICE DATA\n", "", "line 46: .*switched shunt data end.*line 45 are FACTS"),
        ("0 / END OF ZONE DATA\n0 / END OF INTER", "1,'Z'\n0 / END OF INTER", "line 43: .*line 42 are zone data"),
        ("0.01,0.08,", "0,01,0,08,", "line 22: R .*decimal comma: 0,01"),
        ("data\n\n", "data\n", "bus 10 is not in the bus data. Line 3 .* read as a title"),
        ("17,0,0,0", "17,4,0,0", "correction table 4 is not in the file"),
    ],
)
def test_a_fault_is_named_with_its_place(old, new, words):
    text = raw_text(system())
    assert old in text
    with pytest.raises(nd.InputError, match=words):
        read(text.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0 / END OF ZONE DATA\n", "", "Line 42 says that it ends another section"),
        ("0 / END OF AREA", "Q\n0 / END OF AREA", "Line 47 is not read, since a Q"),
        ("0.01,0.08,", "0.01,0,15,", r"line 22 \(10-20 '1': GI 190, B 15\)"),
        ("20,'01',30,0,80,-60,1.03", "20,'01',30,0,80,-60,1.01", r"bus 20 \(1.01 pu\) differ"),
        ("13.8,1,", "13.8,4,", "load 50 '1' is in service on an isolated bus.* 10 MW"),
        ("1.1,0.9\n", "0.9,1.1\n", "EVLO above its EVHI"),
    ],
)
def test_a_doubt_is_warned_of_with_its_place(old, new, words):
    assert re.search(words, " ".join(read(raw_text(system()).replace(old, new)).warnings))


def test_a_switched_shunt_is_not_lost_among_the_owners():
    text = raw_text(system()).replace("0 / END OF ZONE DATA\n", "").replace("0 / END OF OWNER DATA\n", "")
    assert read(text).shunt["name"].str.startswith("switched").sum() == 3
    with pytest.raises(nd.InputError, match="line 44: this record stands in the owner data"):
        read(re.sub(" / END.*", "", text))


def test_a_blank_winding_has_the_defaults():
    data = system()
    data["transformers"][0][4][1] = winding()
    text = raw_text(data)
    assert "\n1,0\n" in text
    assert mismatch_mva(data, read(text.replace("\n1,0\n", "\n\n"))) < 1e-6


def test_only_the_power_whose_parts_differ_in_sign_becomes_a_shunt():
    data = system()
    data["loads"] = [(40, "1", 1, 0, -1, 0, 0, 50, -10), (30, "1", 1, -5, 2, 0, 0, 30, -6)]
    net = nd.read_network(write_raw(data))
    assert net.load[["p_mw", "q_mvar"]].to_numpy().tolist() == [[50, -1], [-5, 8]]
    assert any("40 (0 MW, 10 Mvar), 30 (30 MW, 0 Mvar)" in note for note in net.assumptions)
    assert mismatch_mva(data, net) < 1e-6


@pytest.mark.slow
def test_a_file_cut_at_any_line_is_refused_or_warned_of_or_whole():
    lines = raw_text(system(), 35).split("\n")
    whole = read("\n".join(lines))
    for count in range(len(lines)):
        try:
            net = read("\n".join(lines[:count]))
        except nd.InputError:
            continue
        assert same_network(net, whole) or "cut short" in net.warnings[0]
