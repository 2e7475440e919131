from pathlib import Path

import numpy as np
import pytest
from pypower.api import case9, case30, ext2int, makeYbus, opf, ppoption, runpf
from systems import awkward_case, for_pypower, runpp, write_case

import netdispatch as nd
from netdispatch.exact.bounds import merit_order_bound

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def test_pandapowers_admittances_equal_matpowers():
    net, case = runpp(nd.read_network(write_case(awkward_case()))), ext2int(for_pypower(awkward_case()))
    expected = makeYbus(100, case["bus"], case["branch"])[0].toarray()
    np.testing.assert_allclose(net._ppc["internal"]["Ybus"].toarray(), expected, atol=1e-9, rtol=0)


def test_flows_and_ratings_follow_matpower():
    path, solved = write_case(awkward_case()), runpf(for_pypower(awkward_case()), QUIET)[0]
    result = nd.check(path, [solved["gen"][1:, 1]])
    assert result.units == ["G2", "G3", "G4", "G5", "G6"]
    assert result.buses == [70, 3, 12, 5, 41]
    np.testing.assert_allclose(result.vm_pu[0], solved["bus"][:5, 7], atol=1e-7)
    mva = np.maximum(np.hypot(*solved["branch"][:, 13:15].T), np.hypot(*solved["branch"][:, 15:17].T))
    loading = dict(zip(result.branches, result.loading_percent[0]))
    assert loading["trafo 2 (70-12)"] == pytest.approx(100 * mva[1] / 60)  # with its charging
    assert loading["trafo 3 (5-3)"] == pytest.approx(100 * mva[2] / 150)
    assert np.isnan(loading["line 1 (70-3)"])  # a rating of 0 is none
    assert len(loading) == 6
    assert any("baseKV 0" in note for note in result.assumptions)


@pytest.mark.parametrize("make", [awkward_case, case9, case30])
def test_the_optimum_and_its_prices_equal_pypowers(make):
    case = {name: np.array(make()[name]).tolist() for name in ("bus", "gen", "branch", "gencost")}
    case["gen"] = [row[:10] for row in case["gen"]]
    case["branch"] = [[*row[:5], row[5] or 9000, *row[6:]] for row in case["branch"]]  # PYPOWER needs ratings
    result, theirs = nd.solve(write_case(case)), opf(for_pypower(case), QUIET)
    assert result.feasible
    assert result.objective == pytest.approx(theirs["f"], rel=1e-6)
    assert merit_order_bound(nd.load_scenario("case.m")) < result.lower_bound <= theirs["f"] * (1 + 1e-6)
    np.testing.assert_allclose(result.bus_price[0], theirs["bus"][: len(result.buses), 13], rtol=2e-3)


def test_a_reference_bus_with_no_running_generator():
    case = awkward_case()
    case["gen"][2][7] = case["gen"][5][7] = 0
    case["gen"][1][8], case["branch"][2][9] = 250, 0
    case["gen"][1][3] = 120
    result = nd.solve(write_case(case))
    assert result.feasible
    assert any("bus 3 is the slack" in note for note in result.assumptions)


def test_infinite_limits_and_wide_voltage_limits_stay_as_stated():
    case = awkward_case()
    for row in case["gen"]:
        row[3], row[4], row[8], row[9] = np.inf, -np.inf, np.inf, -np.inf
    case["bus"][0][11:13] = [2, 0]
    net = nd.read_network(write_case(case))
    for table in (net.ext_grid, net.gen, net.sgen):
        limits = table[["min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"]].drop_duplicates()
        assert limits.to_numpy().tolist() == [[-np.inf, np.inf, -np.inf, np.inf]]
    assert net.bus.loc[70, ["min_vm_pu", "max_vm_pu", "vm_limits_stated"]].tolist() == [0, 2, True]


def test_huge_bus_numbers():
    case = awkward_case()
    expected = nd.solve(write_case(case)).objective
    for name, columns in (("bus", [0]), ("gen", [0]), ("branch", [0, 1])):
        for row in case[name]:
            for column in columns:
                row[column] += 10**9
    result = nd.solve(write_case(case))
    assert result.objective == pytest.approx(expected)
    assert result.buses[0] == 10**9 + 70


def test_an_angle_limit_binds_and_is_checked():
    case = awkward_case()
    free = nd.solve(write_case(case))
    limit = abs(free.va_degree[0, 1] - free.va_degree[0, 4]) - 0.2
    case["branch"][4][11:13] = [-limit, limit]
    held = nd.solve(write_case(case))
    assert held.feasible
    assert held.objective > free.objective + 0.01
    assert abs(held.va_degree[0, 1] - held.va_degree[0, 4]) == pytest.approx(limit, abs=1e-4)
    assert [found.kind for found in nd.check("case.m", free).violations] == ["angle"]


def test_cubic_ragged_and_piecewise_costs():
    case = awkward_case()
    case["gencost"][1] = [1, 0, 0, 3, 10, 500, 60, 1400, 120, 3200]
    case["gencost"][2] = [2, 0, 0, 4, 1e-4, 0.01, 12, 7]
    case["gencost"][3] = [2, 0, 0, 2, 18, 3]
    result = nd.solve(write_case(case))
    p = result.p_mw[0]
    expected = [np.interp(p[0], [10, 60, 120], [500, 1400, 3200]), np.polyval([1e-4, 0.01, 12, 7], p[1]), 18 * p[2] + 3]
    assert result.feasible
    np.testing.assert_allclose(result.unit_fuel_cost[:3], expected)


def test_comments_commas_and_continuations():
    text = Path(write_case(awkward_case())).read_text()
    plain = nd.read_network("case.m")
    text = text.replace("\t70 3 0 0", "%{\nmpc.bus = [];\n%}\n\t70, 3, ... it's ] here\n 0 0").replace(
        " 110 ", " 220/2 "
    )
    Path("odd.m").write_text(text + "mpc.bus_name = {'a%b'; 'c]'};\ndisp('done');\n", encoding="utf-16", newline="\r\n")
    assert nd.read_network("odd.m").bus.equals(plain.bus)


@pytest.mark.parametrize(
    ("after", "words"),
    [
        ("mpc.branch(:, 3) = mpc.branch(:, 3) / 2;", "line 38.*could change the data"),
        ("k = 2, mpc.baseMVA = k;", "could change the data"),
        ("mpc = scale_load(2, mpc);", "could change the data"),
        ("if 0\nmpc.baseMVA = 10;\nend", "could change the data"),
        ("mpc.dcline = [70 3 1 10 9];", "dcline"),
        ("mpc.reserves.req = 10;", "mpc.reserves"),
        ("mpc.A = [1 2];", "mpc.A is not modelled"),
        ("mpc.gen = [70 0 0 1 -1 1 100 1 abc 0];", "row 1, column 9.*'abc'"),
        ("mpc.gen = [71 0 0 1 -1 1 100 1 10 0];", "not in mpc.bus"),
        ("mpc.bus = [1 2", "never closed"),
    ],
)
def test_what_cannot_be_read_faithfully_is_refused(after, words):
    with pytest.raises(nd.InputError, match=words):
        nd.read_network(write_case(awkward_case(), after=after))


def test_reactive_costs_and_several_references_are_refused():
    case = awkward_case()
    with pytest.raises(nd.InputError, match="reactive power"):
        nd.read_network(write_case(case | {"gencost": case["gencost"] * 2}))
    case["bus"][1][1] = 3
    with pytest.raises(nd.InputError, match="several slacks"):
        nd.load_scenario(write_case(case))
