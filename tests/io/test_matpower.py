from pathlib import Path

import numpy as np
import pytest
from pypower.api import case9, case30, ext2int, makeYbus, opf, ppoption, runpf
from systems import awkward_case, for_pypower, runpp, write_case

import netdispatch as nd
from netdispatch.methods.exact.bounds.lower_bound import merit_order_bound
from netdispatch.problem.rule_list import state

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


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("make", [awkward_case, case9, case30])
def test_the_optimum_and_its_prices_equal_pypowers(make):
    case = {name: np.array(make()[name]).tolist() for name in ("bus", "gen", "branch", "gencost")}
    case["gen"] = [row[:10] for row in case["gen"]]
    case["branch"] = [[*row[:5], row[5] or 9000, *row[6:]] for row in case["branch"]]  # PYPOWER needs ratings
    result, theirs = nd.solve(write_case(case)), opf(for_pypower(case), QUIET)
    assert result.feasible
    assert result.objective == pytest.approx(theirs["f"], rel=1e-6)
    assert merit_order_bound(state(nd.load_scenario("case.m"))) < result.lower_bound <= theirs["f"] * (1 + 1e-6)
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
        ("mpc.branch(:, 3) = rand(8, 1);", "line 38.*could change the data"),
        ("k = input(2), mpc.baseMVA = k;", "could change the data"),
        ("mpc = scale_load(2, mpc);", "could change the data"),
        ("while 0\nmpc.baseMVA = 10;\nend", "could change the data"),
        ("mpc.dcline = [70 3 1 10 9];", "dcline row 1: the row has fewer than 17"),
        ("mpc.reserves.req = 10;", "mpc.reserves"),
        ("mpc.A = [1 2];", "mpc.A is not modelled"),
        ("mpc.A = sparse([1], [2], [3], 1, 9);", "mpc.A is not modelled"),
        ("mpc.if.map = [1 -2];", "mpc.if is not modelled"),
        ("mpc.userfcn = {'limit'};", "mpc.userfcn is not modelled"),
        ("mpc.softlims.RATE_A.hl_mod = 'remove';", "mpc.softlims is not modelled"),
        ("mpc.storage = [3 0 0 20 100];", "mpc.storage is not modelled"),
        ("mpc.note = evalc('mpc.baseMVA = 1');", "could change the data"),
        ("mpc.bus_name = {'a'}, mpc.gen(2, 9) = k;", "could change the data"),
        ("mpc.gen(2, :) = [];", "could change the data"),
        ("mpc.gen = [70 0 0 1 Inf 1 100 1 10 0]; mpc.gencost = [];", "a lower limit is Inf"),
        ("mpc.gen = [70 0 0 1 -1 1 100 1 abc 0];", "row 1, column 9.*'abc'"),
        ("mpc.gen = [71 0 0 1 -1 1 100 1 10 0];", "not in mpc.bus"),
        ("mpc.bus = [1 2", "never closed"),
    ],
)
def test_what_cannot_be_read_faithfully_is_refused(after, words):
    with pytest.raises(nd.InputError, match=words):
        nd.read_network(write_case(awkward_case(), after=after))


def test_reactive_costs_are_refused():
    case = awkward_case()
    with pytest.raises(nd.InputError, match="reactive power"):
        nd.read_network(write_case(case | {"gencost": case["gencost"] * 2}))


def test_fields_that_do_not_change_the_problem_are_skipped_with_a_warning():
    expected = nd.solve(write_case(awkward_case()))
    after = (
        "mpc.bus_xy = [70 0.5 1; 3 2 2];\nmpc.f = 1.5e3; mpc.success = 1, mpc.et = 0.2;\nmpc.genfuel = {'coal'};\n"
        "mpc.order.ext.bus = [1 2];\nmpc.bus_name{2} = 'medieval = old';\nmpc.A = []; mpc.N = sparse(0, 4);\n"
    )
    path = write_case(awkward_case(), after=after)
    for result in (nd.solve(path), nd.solve(nd.read_network(path))):
        (warning,) = set(result.warnings) - set(expected.warnings)
        assert "mpc.bus_xy, mpc.f, mpc.success, mpc.et, mpc.genfuel, mpc.order, mpc.bus_name, which" in warning
        assert result.objective == pytest.approx(expected.objective)


# The matrix, a row that is out of service, a row that is in service, and the faulty values by column.
FAULTY_ROWS = [
    ("branch", 6, 0, {2: 0, 3: 0}),
    ("branch", 6, 0, {1: 70}),
    ("branch", 6, 0, {1: 999}),
    ("branch", 6, 0, {4: np.nan}),
    ("branch", 7, 0, {8: -1}),
    ("gen", 0, 1, {1: np.nan, 8: np.nan}),
    ("gen", 0, 1, {0: 999}),
    ("gencost", 0, 1, {0: 0}),
    ("gencost", 0, 1, {3: 9}),
    ("gencost", 0, 1, {0: 1, 3: np.inf}),
    ("bus", 5, 4, {2: np.nan}),
    ("bus", 5, 4, {9: -1}),
]


@pytest.mark.parametrize(("matrix", "off", "on", "values"), FAULTY_ROWS)
def test_a_fault_refuses_the_case_only_in_a_row_that_is_in_service(matrix, off, on, values):
    def spoiled(row):
        case = awkward_case()
        for column, value in values.items():
            case[matrix][row][column] = value
        return write_case(case)

    with pytest.raises(nd.InputError, match=f"mpc.{matrix} row {on + 1}"):
        nd.read_network(spoiled(on))
    assert f"mpc.{matrix} row {off + 1} cannot be used" in nd.read_network(spoiled(off))["warnings"][0]


def test_rows_keep_their_numbers_and_costs_when_faulty_idle_rows_are_skipped():
    case = awkward_case()
    case["branch"].insert(0, [70, 3, 0.1, 0.1, 0, 0, 0, 0, 0, 0, 0, -360, 360])
    expected = nd.solve(write_case(case))
    case["branch"][0][2:4] = [0, 0]
    case["bus"][5][2] = np.nan
    case["gen"].append([9, 0, 0, 1, -1, 0, 100, 1, 10, 0])  # switched on, but on the isolated bus
    case["gencost"] += [[2, 0], [2, 0, 0, 2, 5, 0], *[[2, 0, 0, 1, 0]] * 6]  # G1, which is off, has a reactive cost
    result = nd.solve(write_case(case, after="mpc.dcline = [70 9 1 10 9; 70 3 0 NaN 9];"))
    assert (result.units, result.branches) == (expected.units, expected.branches)
    np.testing.assert_allclose(result.unit_fuel_cost, expected.unit_fuel_cost, rtol=1e-6)
    np.testing.assert_allclose(result.loading_percent, expected.loading_percent, rtol=1e-5)


def test_a_row_that_looks_switched_off_because_a_number_is_missing_is_refused():
    case = awkward_case()
    del case["branch"][0][6]
    with pytest.raises(nd.InputError, match="branch row 1: the row's length differs"):
        nd.read_network(write_case(case))
