"""The IEEE Common Data Format. The files are written here, from PYPOWER's solved 14-bus case."""

from functools import cache
from pathlib import Path

import pandapower as pp
import pytest
from printed import our_admittances, pypower_admittances, said
from pypower.api import case14, ppoption, runpf

import netdispatch as nd

UNITS = {"bus": [1, 2], "p_min_mw": [0, 0], "p_max_mw": [300, 140], "cost_c1": [20, 25]}


@cache
def solved():
    case = case14()
    case["branch"][7, 9] = 2.0  # a phase shift
    case["bus"][3, 4] = 1.5  # a conductance
    case["gen"][0, 3:5] = 0
    return runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]


def card(*fields):
    """Each field is the last column that the format allows it, and its text."""
    line = ""
    for last_column, text in fields:
        line += str(text).rjust(last_column - len(line))
    return line


def bus_card(bus, gen):
    p_mw, q_mvar, q_max, q_min, set_pu = gen[0, 1:6] if len(gen) else [0] * 5
    powers = zip((49, 59, 67, 75, 83, 98, 106), (*bus[2:4], p_mw, q_mvar, 132, q_max, q_min))
    fields = [(4, int(bus[0])), (17, "Bus"), (20, 1), (23, 1), (26, {1: 0, 2: 2, 3: 3}[bus[1]])]
    fields += [(33, f"{bus[7]:.4f}"), (40, f"{bus[8]:.2f}"), (90, f"{set_pu:.3f}"), (127, 0)]
    fields += [(114, f"{bus[4] / 100:.3f}"), (122, f"{bus[5] / 100:.3f}")]
    return card(*sorted([*fields, *((column, f"{value:.1f}") for column, value in powers)]))


def branch_card(branch):
    fields = [(4, int(branch[0])), (9, int(branch[1])), (12, 1), (15, 1), (17, 1), (19, int(branch[8] != 0))]
    fields += [(column, f"{value:.5f}") for column, value in zip((29, 40, 50), branch[2:5])]
    return card(*fields, (55, 250), (61, 270), (67, 290), (72, 0), (74, 0), (82, branch[8]), (90, branch[9]))


def cards():
    case = solved()
    return [
        card((9, "31/12/03"), (30, "MADE FOR A TEST"), (37, "100.0"), (42, 2003), (44, "W"), (60, "Fourteen buses")),
        "BUS DATA FOLLOWS                            14 ITEMS",
        *(bus_card(bus, case["gen"][case["gen"][:, 0] == bus[0]]) for bus in case["bus"]),
        "-999",
        "BRANCH DATA FOLLOWS                         20 ITEMS",
        *map(branch_card, case["branch"]),
        "-999",
        "END OF DATA",
    ]


def write(lines, name="case14cdf.txt", ending="\n"):
    Path(name).write_bytes(ending.join([*lines, ""]).encode())
    return name


def test_the_load_flow_gives_the_files_solved_voltages():
    net = nd.read_network(write(cards(), ending="\r\n"))
    pp.runpp(net, numba=False)
    assert net.res_bus["vm_pu"].tolist() == pytest.approx(solved()["bus"][:, 7], abs=1e-7)
    assert net.res_bus["va_degree"].tolist() == pytest.approx(solved()["bus"][:, 8], abs=1e-5)
    assert net.line.loc[1, ["max_mva", "max_mva_b", "max_mva_c"]].tolist() == [250, 270, 290]


def test_with_a_unit_table_it_is_a_study():
    scenario = nd.load_scenario({"network": write(cards()), "units": UNITS})
    expected = pypower_admittances(100, solved()["bus"].tolist(), solved()["branch"])
    assert our_admittances(scenario) == pytest.approx(expected, abs=1e-9)
    assert scenario.units.p_max_mw.tolist() == [300, 140, 0, 0, 0]
    for words in ("generator bus 3, 6, 8 has no unit", "0 and 0 at bus 1", "No voltage limit"):
        assert words in said(scenario)
    assert nd.solve(scenario.save("saved")).status == "feasible"


def test_the_command_takes_the_file_under_any_name(cli):
    run = cli("solve", write(cards(), "fourteen.dat"))
    assert run.status == 2
    assert "fourteen.dat, bus 1: the generators have no costs" in run.err


def test_what_is_not_followed_is_named():
    lines = cards()
    lines[1] = lines[1].replace("14", "57")
    lines[3] = lines[3][:-1] + "5"
    lines[25] = lines[25][:18] + "2" + lines[25][19:]
    net = nd.read_network(write(lines))
    assert "declares 57" in net["warnings"][0]
    assert "generator at bus 2 regulates another bus" in net["warnings"][1]
    assert "branch 8 is a regulating transformer" in "".join(net["assumptions"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda lines: lines[:-4], r"line \d+: .*not closed"),
        (lambda lines: [line.replace("    0.05917", "0.059170001") for line in lines], "line 19: .*columns 30-40"),
        (lambda lines: lines[:17], "no branch data"),
        (lambda lines: [line.replace("21.7", "2x.7") for line in lines], "line 4: load MW"),
        (lambda lines: [line.replace("  13   14", "  13   15") for line in lines], "line 38: .*bus 15"),
        (lambda lines: [*lines[:5], lines[5][:40], *lines[6:]], "line 6: "),
        (lambda lines: [*lines[:2], lines[2][:25] + "2" + lines[2][26:], *lines[3:]], "no bus is the slack"),
        (lambda lines: [lines[0].replace("100.0", "  0.0"), *lines[1:]], "line 1: .*base"),
    ],
)
def test_a_damaged_file_is_refused(change, words):
    with pytest.raises(nd.InputError, match=f"case14cdf.txt.*{words}"):
        nd.read_network(write(change(cards())))
