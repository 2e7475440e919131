"""A MATLAB script with `busdata` and `linedata`, which is parsed and never run."""

from pathlib import Path

import numpy as np
import pytest
from printed import our_admittances, said

import netdispatch as nd
from netdispatch.io.files import Reading
from netdispatch.io.printed_networks.textbook_script import parse_script

# The figures of Saadat's five-bus example. The buses are out of order, which the rows of the costs do not follow.
DATA = """clear; clc
basemva = 100;  accuracy = 1e-4;
busdata = [3 2 1.03  0 20 15 30 10 10 40 0   % a comment
           1 1 1.06  0  0  0  0  0  0  0 0
           2 2 1.045 0 20 10 40 30 10 50 0
           4 0 1     0 50 30  0  0  0  0 0
           5 0 1     0 60 40  0  0  0  0 0];
linedata = [1 2 .02 .06 .03 1; 1 3 .08 .24 .025 1; 2 3 .06 .18 .02 1; 2 4 .06 .18 .02 1
            2 5 .04 .12 .015 1; 3 4 .01 .03 .01 1; 4 5 .08 .24 .025 1];
cost = [200 7 .008; 180 6.3 .009; 140 6.8 .007];
mwlimits = [10 85; 10 80; 10 70];
"""
PROGRAMS = """lfybus, Lfnewton
while dpslack > 0.001
    lfnewton; bloss; dispatch
    if busdata(end, 5) == 0 worst = busdata(1, 5); else, end
end
fprintf('busdata = %g\\n', busdata(1, 5))
busout
"""


def parsed(text):
    reading = Reading()
    return parse_script(text, "book.m", reading), reading


def test_a_script_with_costs_is_a_whole_study():
    Path("book.m").write_text(DATA + PROGRAMS)
    result = nd.solve(nd.load_scenario("book.m", {"network.vm_limits_pu": [0.95, 1.06]}))
    assert result.objective == pytest.approx(nd.solve("saadat5").objective, rel=1e-8)
    assert result.warnings == []
    assert nd.losses("book.m").loss_mw == pytest.approx(3.05256, abs=1e-4)  # the book's
    assert nd.load_scenario(nd.load_scenario("book.m").save("saved")).units.p_max_mw.tolist() == [70, 85, 80]


def test_the_admittances_are_the_books_where_a_tapped_branch_has_charging():
    Path("book.m").write_text(DATA + "linedata(2:3, 6) = [0.95; 1.04];\nbusdata(5, 11) = 7;")
    expected = np.zeros((5, 5), dtype=complex)
    for line in parsed(Path("book.m").read_text())[0].lines:
        first, second, r_pu, x_pu, half_b_pu, tap = line.values.values()
        y_pu, ends = 1 / complex(r_pu, x_pu), [int(first) - 1, int(second) - 1]
        expected[np.ix_(ends, ends)] += y_pu * np.array([[tap**-2, -1 / tap], [-1 / tap, 1]]) + 1j * half_b_pu * np.eye(
            2
        )
    scenario = nd.load_scenario("book.m")
    assert our_admittances(scenario) == pytest.approx(expected)
    assert scenario.grid.fixed_generation_mva.sum() == 7j
    assert "first bus of branch 2, 3" in said(scenario)


def test_assignments_are_followed_and_the_rest_is_named():
    more = "k = 1.5; B = [1 2; 3 4];\nbusdata(:, 5) = k * busdata(:, 5);\nlfnewton\nlinedata(1, 4) = 0.07;"
    network, reading = parsed("function data = example\nsetup\n" + DATA.replace("basemva = 100;", "") + more)
    assert [bus.values["load_mw"] for bus in network.buses] == [30, 0, 30, 75, 90]
    assert network.lines[0].values["x_pu"] == 0.07
    for words in ("B is not read", "has no basemva", "line 17 changes the data after a load flow"):
        assert words in "".join(reading.warnings)


@pytest.mark.parametrize(
    "code",
    [
        "for k = 1:5, busdata(k, 5) = 0; end",
        "for k = 1:5 busdata(k, 5) = 0; end",
        "if heavy, x = 1; else linedata(1, 4) = 1; end",
        "while true, if x(end) > 1, end, cost(1, 1) = 0; end",
        "busdata(:, 5) = scaled(busdata(:, 5));",
        "busdata(:, 5) += 1;",
        "[n, busdata] = changed();",
        "linedata(3, :) = [];",
        "basemva = input('base');",
        "k = 1; for k = 1:2, end, busdata(k, 5) = 0;",
        "eval('busdata(1, 5) = 0')",
        "load other.mat",
        "load('other.mat')",
        "add_the_wind_farm",
    ],
)
def test_a_change_that_cannot_be_followed_is_refused_by_line(code):
    with pytest.raises(nd.InputError, match=r"book.m, line 12: the code .* could change the data"):
        parsed(DATA + code)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("50 30  0", "50 30", "line 6, busdata row 4: the row has 10 numbers, where Saadat's layout has 11"),
        ("4 0 1 ", "4 3 1 ", "line 6, busdata row 4, column 2: 3 is not one of Saadat's bus codes"),
        ("4 5 .08", "4 6 .08", "line 9, linedata row 7, column 2: bus 6 is not in the bus table"),
        (".08 .24", "NaN .24", "line 8, linedata row 2, column 3: the value is not finite"),
        ("; 10 70", "", "mwlimits has 2 rows for the 3 generator buses 1, 2, 3"),
        ("linedata =", "branches =", "it lacks linedata"),
        ("basemva = 100", "basemva = 0", "basemva: it is not one positive number"),
    ],
)
def test_bad_data_are_named_by_line(old, new, words):
    with pytest.raises(nd.InputError, match=words):
        parsed(DATA.replace(old, new))


def test_a_script_under_another_name_is_told_its_suffix():
    Path("book.txt").write_text(DATA)
    with pytest.raises(nd.InputError, match=r"textbook's MATLAB script.*ends in \.m"):
        nd.solve("book.txt")
