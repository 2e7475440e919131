"""Every column that PYPOWER knows, and every field of a case, is followed, named, refused or cannot matter."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytest
from pypower import idx_area, idx_brch, idx_bus, idx_cost, idx_dcline, idx_gen
from scipy.io import savemat
from systems import write_case

import netdispatch as nd
from netdispatch.running.fingerprint import fingerprint


def _columns(module, but=()):
    return {name: at for name, at in vars(module).items() if name.isupper() and name not in but}


_COST_COLUMNS = _columns(idx_cost, but=("PW_LINEAR", "POLYNOMIAL"))
COLUMNS = {
    "bus": _columns(idx_bus, but=("PQ", "PV", "REF", "NONE")),
    "gen": _columns(idx_gen),
    "branch": _columns(idx_brch),
    "gencost": _COST_COLUMNS,
    "dcline": idx_dcline.c,
    "dclinecost": _COST_COLUMNS,
    "areas": _columns(idx_area),
}
STUDIES = {
    "plain": {},
    "fixed": {"network.voltage_control": "fixed"},
    "rating B": {"security.outages": "branches", "security.rating": "B"},
    "rating C": {"security.outages": "branches", "security.rating": "C"},
    "commit": {"units.commit": True, "demand.mw": [30, 200]},
    "everything": {"units.commit": True, "demand.mw": [120, 200], "security.outages": "all"},
}


def three_buses():
    """A triangle with two DC lines. Every matrix is as wide as a solved case's."""
    rows = {
        "bus": [
            [1, 3, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.95],
            [2, 2, 40, 10, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.95],
            [3, 1, 110, 30, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.95],
        ],
        "gen": [
            [1, 0, 0, 90, -90, 1.03, 100, 1, 160, 0],
            [2, 40, 0, 90, -90, 1.02, 100, 1, 250, 10],
            [3, 10, 0, 10, -10, 1, 100, 1, 20, 0],
        ],
        "branch": [[*ends, 0.01, 0.05, 0, 300, 0, 0, 0, 0, 1, -360, 360] for ends in ((1, 3), (1, 2), (2, 3))],
        "gencost": [[2, 0, 0, 2, price, 50, 90, 2000] for price in (10, 30, 20)],
        "dcline": [
            [1, 3, 1, 10, 0, 0, 0, 1.03, 1.01, 0, 30, -20, 20, -20, 20, 0.1, 0.001],
            [2, 1, 1, 0, 0, 0, 0, 1.02, 1.03, 0, 30, -20, 20, -20, 20, 0.1, 0.001],
        ],
        "dclinecost": [[2, 0, 0, 2, 0.01, 1, 90, 2000]] * 2,
    }
    case = {name: np.array(values, dtype=float) for name, values in rows.items()}
    for name, matrix in case.items():
        case[name] = np.pad(matrix, ((0, 0), (0, max(len(COLUMNS[name]) - matrix.shape[1], 0))))
    return {"version": "2", "baseMVA": 100.0, **case}


class Change(NamedTuple):
    value: Any
    row: int = 0
    study: str = "plain"


FOLLOWED = {
    "bus": {
        "BUS_TYPE": Change(1, 1, "fixed"),
        **dict.fromkeys(("PD", "QD", "GS", "BS", "VA"), Change(5)),
        "VMAX": Change(1.0),
        "VMIN": Change(1.049, 2),
    },
    "gen": {
        "GEN_BUS": Change(3, 1),
        "QG": Change(8, 2, "fixed"),
        "QMAX": Change(-30, 1),
        "QMIN": Change(60, 1),
        "VG": Change(1.01, 1, "fixed"),
        "GEN_STATUS": Change(0, 1),
        "PMAX": Change(100),
        "PMIN": Change(50, 1),
    },
    "branch": {
        "F_BUS": Change(2),
        "T_BUS": Change(2),
        **dict.fromkeys(("BR_R", "BR_X", "BR_B"), Change(0.1)),
        "RATE_A": Change(50),
        "RATE_B": Change(100, study="rating B"),
        "RATE_C": Change(100, study="rating C"),
        "TAP": Change(0.97),
        "SHIFT": Change(3),
        "BR_STATUS": Change(0),
        "ANGMIN": Change(2.5),
        "ANGMAX": Change(1),
    },
    "gencost": {"MODEL": Change(1), "STARTUP": Change(500, 1, "commit"), "NCOST": Change(1), "COST": Change(40)},
    "dcline": {
        "F_BUS": Change(2),
        "T_BUS": Change(2),
        "BR_STATUS": Change(0),
        "VT": Change(1.02, study="fixed"),
        "PMIN": Change(-40, 1),
        "PMAX": Change(5),
        **dict.fromkeys(("QMINF", "QMINT"), Change(20, 1)),
        **dict.fromkeys(("QMAXF", "QMAXT"), Change(-20)),
        **dict.fromkeys(("LOSS0", "LOSS1"), Change(0.5)),
    },
    "dclinecost": {"MODEL": Change(1), "NCOST": Change(1), "COST": Change(5)},
}
_NOT_USED = ("QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX", "RAMP_AGC", "RAMP_10", "RAMP_30", "RAMP_Q", "APF")
NAMED = {
    "gen": {column: (Change(5), column) for column in _NOT_USED},
    "gencost": {"SHUTDOWN": (Change(50, 1), "shut-down cost is not counted")},
    "dcline": {"VF": (Change(1.0), "another voltage set-point")},
    "areas": dict.fromkeys(COLUMNS["areas"], (Change(2), "skipped mpc.areas")),
}
REFUSED = {
    "bus": {"BUS_I": (Change(7), "is not in mpc.bus")},
    "gen": dict.fromkeys(("PC1", "PC2"), (Change(5), "capability curves")),
}
_RESULT = "it is a result of an earlier run"
_OPERATING_POINT = "it is where the case stands, and the dispatch chooses its own"
CANNOT_MATTER = {
    "bus": {
        **dict.fromkeys(("BUS_AREA", "ZONE"), "it is a label, which only the refused reserves could use"),
        "VM": "it is where a load flow starts",
        "BASE_KV": "everything else is in per unit",
        **dict.fromkeys(("LAM_P", "LAM_Q", "MU_VMAX", "MU_VMIN"), _RESULT),
    },
    "gen": {
        "PG": _OPERATING_POINT,
        "MBASE": "no other column is on the machine's own base",
        **dict.fromkeys(("MU_PMAX", "MU_PMIN", "MU_QMAX", "MU_QMIN"), _RESULT),
    },
    "branch": dict.fromkeys(("PF", "QF", "PT", "QT", "MU_SF", "MU_ST", "MU_ANGMIN", "MU_ANGMAX"), _RESULT),
    "dcline": {
        "PF": _OPERATING_POINT,
        **dict.fromkeys(("PT", "QF", "QT", "MU_PMIN", "MU_PMAX"), _RESULT),
        **dict.fromkeys(("MU_QMINF", "MU_QMAXF", "MU_QMINT", "MU_QMAXT"), _RESULT),
    },
    "dclinecost": dict.fromkeys(("STARTUP", "SHUTDOWN"), "a DC line is never switched"),
}


def pairs(kind):
    return [(matrix, column) for matrix, columns in kind.items() for column in columns]


def changed(matrix, column, change):
    case = three_buses()
    case[matrix][change.row, COLUMNS[matrix][column]] = change.value
    return case


def said(case, study="plain"):
    scenario = nd.load_scenario(case, STUDIES[study])
    return " ".join([*scenario.assumptions, *scenario.warnings])


def answer(case, study):
    result = nd.solve(nd.load_scenario(case, STUDIES[study]), bound=False)
    return np.hstack([result.objective, *result.p_mw, *result.vm_pu, *result.va_degree, *np.nan_to_num(result.q_mvar)])


@cache
def unchanged_answer(study):
    return answer(three_buses(), study)


def test_each_column_is_of_exactly_one_kind():
    declared = [pair for kind in (FOLLOWED, NAMED, REFUSED, CANNOT_MATTER) for pair in pairs(kind)]
    assert sorted(declared) == sorted(pairs(COLUMNS))


@pytest.mark.slow
@pytest.mark.parametrize(("matrix", "column"), pairs(FOLLOWED))
def test_a_column_that_is_followed_changes_the_answer(matrix, column):
    change = FOLLOWED[matrix][column]
    before = unchanged_answer(change.study)
    found = answer(changed(matrix, column, change), change.study)
    assert found.shape != before.shape or np.abs(found - before).max() > 1e-2


def test_each_column_that_is_not_followed_is_named():
    case = three_buses() | {"areas": np.ones((1, 2))}
    for matrix, column in pairs(NAMED):
        change = NAMED[matrix][column][0]
        case[matrix][change.row, COLUMNS[matrix][column]] = change.value
    notes = said(case, "commit")
    for matrix, column in pairs(NAMED):
        assert NAMED[matrix][column][1] in notes


def test_a_case_that_leaves_those_columns_empty_gets_no_note():
    assert said(three_buses()) == ""


@pytest.mark.parametrize(("matrix", "column"), pairs(REFUSED))
def test_a_column_that_cannot_be_followed_is_refused(matrix, column):
    change, words = REFUSED[matrix][column]
    with pytest.raises(nd.InputError, match=words):
        nd.load_scenario(changed(matrix, column, change))


@pytest.mark.parametrize("study", ["fixed", pytest.param("everything", marks=pytest.mark.slow)])
def test_the_other_columns_change_nothing(study):
    case = three_buses()
    for matrix, column in pairs(CANNOT_MATTER):
        case[matrix][:, COLUMNS[matrix][column]] += 3
    np.testing.assert_allclose(answer(case, study), unchanged_answer(study), atol=1e-3)


def as_dict(case):
    return case


def as_m_file(case):
    matrices = {name: rows for name, rows in case.items() if name not in ("version", "baseMVA")}
    path = write_case({name: np.atleast_2d(rows).tolist() for name, rows in matrices.items()})
    if "version" not in case:
        with open(path) as file:
            text = file.read().replace("mpc.version = '2';", "")
        with open(path, "w") as file:
            file.write(text)
    return path


def as_mat_file(case):
    savemat("case.mat", {"mpc": case})
    return "case.mat"


FORMS = [as_dict, as_m_file, pytest.param(as_mat_file, marks=pytest.mark.slow)]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_problem_and_names_what_it_skips(form):
    case = three_buses()
    case["branch"][:, [idx_brch.RATE_B, idx_brch.RATE_C]] = 310, 320
    case["gen"][:, idx_gen.RAMP_30] = 9
    expected = nd.load_scenario(case, STUDIES["rating C"])
    skipped = ("areas", "gentype", "genfuel", "bus_name", "order", "never_heard_of")
    found = nd.load_scenario(form(case | dict.fromkeys(skipped, np.ones((1, 2)))), STUDIES["rating C"])
    for part in ("units", "grid", "security", "assumptions"):
        assert fingerprint(getattr(found, part)) == fingerprint(getattr(expected, part)), part
    assert all(f"mpc.{field}" in found.warnings[0] for field in skipped)


@pytest.mark.parametrize("form", FORMS)
def test_each_field_that_changes_the_problem_is_refused_by_name(form):
    fields = ("reserves", "if", "softlims", "userfcn", "A", "l", "u", "N", "Cw", "H", "fparm", "z0", "zl", "zu")
    with pytest.raises(nd.InputError) as raised:
        nd.load_scenario(form(three_buses() | dict.fromkeys(fields, np.ones((1, 2)))))
    assert {fault.problem.split()[0] for fault in raised.value.faults} == {f"mpc.{field}" for field in fields}


@pytest.mark.parametrize("form", FORMS)
def test_the_flows_of_a_solved_version_1_case_are_not_taken_for_angle_limits(form):
    case = three_buses()
    del case["version"]
    case["gen"] = case["gen"][:, :10]
    case["branch"] = case["branch"][:, :15]
    case["branch"][:, 11:] = 1, 2, -1, -2
    scenario = nd.load_scenario(form(case))
    assert np.isinf(scenario.grid.branches.angle_rad).all()
    assert "skipped mpc.branch from column 12 on" in scenario.warnings[0]


def test_odd_values_and_further_columns_are_named():
    case = three_buses()
    case["branch"][0, [idx_brch.BR_STATUS, idx_brch.ANGMIN, idx_brch.ANGMAX]] = 2, 0, 30
    case["bus"] = np.pad(case["bus"], ((0, 0), (0, 1)), constant_values=1)
    notes = said(case)
    assert "BR_STATUS is neither 0 nor 1" in notes
    assert "only one of ANGMIN and ANGMAX is 0" in notes
    assert "mpc.bus column 18 is not part" in notes


def test_an_angle_limit_that_is_left_out_is_none_and_crossed_ones_are_refused():
    case = three_buses()
    case["branch"][0, idx_brch.ANGMIN] = -20
    short = case | {"branch": case["branch"][:, :12]}
    assert np.degrees(nd.load_scenario(short).grid.branches.angle_rad[0]) == pytest.approx([-20, np.inf])
    case["branch"][0, idx_brch.ANGMAX] = -30
    with pytest.raises(nd.InputError, match="row 1: ANGMIN is above ANGMAX"):
        nd.load_scenario(case)


def test_costs_of_reactive_power_are_refused():
    case = three_buses()
    with pytest.raises(nd.InputError, match="costs of reactive power"):
        nd.load_scenario(case | {"gencost": np.vstack([case["gencost"]] * 2)})
