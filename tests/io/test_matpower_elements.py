"""DC lines, dispatchable loads and islands, as far as the pandapower net."""

import numpy as np
import pytest
from pypower.api import ppoption, runpf
from pypower.makeAvl import makeAvl
from systems import awkward_case, for_pypower, runpp, write_case

import netdispatch as nd

DC_LINE = [3, 41, 1, 20, 0, 0, 0, 1.05, 1.01, 5, 60, -11, 12, -13, 14, 0.5, 0.02]


def read(case):
    return nd.read_network(write_case(case))


def test_a_dc_line_flows_as_matpowers_pair_of_generators():
    net = runpp(read(awkward_case() | {"dcline": [[70, 12, 0, *DC_LINE[3:]], DC_LINE]}))
    paired = awkward_case()
    paired["gen"] += [[3, -20, 0, 12, -11, 1.02, 100, 1, -5, -60], [41, 19.1, 0, 14, -13, 1.01, 100, 1, 60, 0]]
    paired["bus"][4][1] = 2
    del paired["gencost"]
    solved = runpf(for_pypower(paired), ppoption(VERBOSE=0, OUT_ALL=0))[0]
    np.testing.assert_allclose(net.res_bus[["vm_pu", "va_degree"]][:5], solved["bus"][:5, 7:9], atol=1e-6)
    limits = ["min_p_mw", "max_p_mw", "min_q_from_mvar", "max_q_from_mvar", "min_q_to_mvar", "max_q_to_mvar"]
    assert net.dcline.loc[2, limits].tolist() == [5, 60, -11, 12, -13, 14]
    assert net.dcline["in_service"].to_dict() == {1: False, 2: True}
    assert any("mpc.dcline row 2 shares a bus" in note for note in net["assumptions"])


def test_dc_line_costs_follow_their_rows():
    faulty_and_idle = [3, 999, 0, *DC_LINE[3:]]
    costs = [[2, 0, 0, 2, 99, 0], [2, 0, 0, 4, 0.001, 0.1, 4, 3], [1, 0, 0, 3, 10, 50, 20, 70, 60, 190]]
    net = read(awkward_case() | {"dcline": [faulty_and_idle, DC_LINE, DC_LINE], "dclinecost": costs})
    terms = net.poly_cost.query("et == 'dcline'").set_index("element").filter(regex="^cp").sort_index(axis=1)
    assert dict(zip(terms.index, terms.to_numpy().tolist())) == {2: [3, 4, 0.1, 0.001], 3: [30, 0, 0, 0]}
    assert net.pwl_cost[["et", "element", "points"]].to_numpy().tolist() == [["dcline", 3, [[10, 20, 2], [20, 60, 3]]]]


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [(1, 999, "not in mpc.bus"), (1, 3, "same bus"), (7, 0, "set-point"), (9, 61, "lower limit"), (16, 2, "LOSS1")],
)
def test_a_faulty_dc_line_is_named(column, value, words):
    row = list(DC_LINE)
    row[column] = value
    with pytest.raises(nd.InputError, match=f"mpc.dcline row 2.*{words}"):
        read(awkward_case() | {"dcline": [DC_LINE, row]})


def test_dc_line_costs_are_counted():
    with pytest.raises(nd.InputError, match=r"mpc\.dclinecost: it has 2 rows for 1 DC line"):
        read(awkward_case() | {"dcline": [DC_LINE], "dclinecost": [[2, 0, 0, 2, 4, 0]] * 2})


def test_dispatchable_loads_have_pypowers_power_factor_and_hold_no_voltage():
    case = awkward_case()
    del case["gencost"]
    case["gen"] = [
        [70, -20, -8, 0, -16, 0.9, 100, 1, 0, -40],  # inductive, and the first on the reference bus
        *case["gen"],
        [3, -10, 2, 6, 0, 0.9, 100, 1, 0, -30],  # capacitive, and the last on a PV bus
        [3, -10, 4, 0, 0, 0.9, 100, 1, 0, -30],  # at unity power factor, which its Qg contradicts
        [12, -10, 0, 5, -5, 1, 100, 1, 0, -30],  # with no power factor
    ]
    net = read(case)
    loads = net.sgen.set_index("name")
    constraints = makeAvl(100, for_pypower(case)["gen"][:8])[0].toarray()
    expected = [-constraints[0, 0] / constraints[0, 8], -constraints[1, 7] / constraints[1, 15], 0, np.nan, np.nan]
    np.testing.assert_allclose(loads.loc[["G1", "G8", "G9", "G10", "G6"], "q_per_p"], expected)
    assert loads.loc["G9", "q_mvar"] == 0
    assert net.ext_grid[["name", "vm_pu"]].to_numpy().tolist() == [["G4", 1.02]]
    assert set(net.gen["vm_pu"]) == {1.02}
    notes = " ".join(net["assumptions"])
    assert all(words in notes for words in ("row 1, 8, 9 is a dispatchable", "row 9 has a Qg", "row 10 only consumes"))


def test_each_island_has_one_slack():
    case = awkward_case()
    del case["gencost"]
    case["bus"][1][1] = 3
    for number, bus_type in ((101, 1), (102, 2), (103, 2), (201, 3), (202, 2), (301, 1)):
        case["bus"].append([number, bus_type, 5, 1, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9])
    for number, p_max_mw in ((101, 90), (102, 20), (103, 30), (202, 90), (201, 10)):
        case["gen"].append([number, 2, 0, 20, -20, 1, 100, 1, p_max_mw, 0])
    for start, end, status in ((101, 102, 1), (102, 103, 1), (201, 202, 1), (103, 201, 0)):
        case["branch"].append([start, end, 0.01, 0.1, 0, 0, 0, 0, 0, 0, status, -360, 360])
    net = runpp(read(case | {"dcline": [[3, 102, *DC_LINE[2:]]]}))
    assert net.ext_grid["bus"].tolist() == [70, 103, 201]
    assert net.res_bus.index[net.res_bus["vm_pu"].isna()].tolist() == [9, 301]
    notes = " ".join(net["assumptions"])
    assert "Reference buses 70, 3 are in one island, so bus 70 is the slack" in notes
    assert "bus 101, 102, 103 has no reference bus, so bus 103 is the slack" in notes
