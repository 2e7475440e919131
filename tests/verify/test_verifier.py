import numpy as np
import pytest
from systems import SCENARIOS, unit

import netdispatch as nd
from netdispatch.model.dispatch import Dispatch
from netdispatch.verify.verifier import verify

UNITS = [
    unit("A", 10, 100, 5, zones="10-15 40-50", ramp_up_mw=30, ramp_down_mw=20, p_initial_mw=60, emis_c1=1),
    unit("B", 0, 100, 6, emis_c1=0),
]


def found(verdict):
    return [(v.kind, v.element, v.period, pytest.approx(v.value), v.limit) for v in verdict.violations]


@pytest.mark.parametrize(
    ("p_mw", "limits", "expected"),
    [
        ([[50, 50], [40, 60]], {}, []),  # on both edges of a zone
        ([[50, 50], [60, 39.99999]], {}, [("balance", "system", 2, -1e-5, 0)]),
        ([[80, 20], [101, -1]], {}, [("p_limit", "A", 2, 101, 100), ("p_limit", "B", 2, -1, 0)]),
        ([[48, 52], [60, 40]], {}, [("zone", "A", 1, 48, 50)]),
        ([[91, 9], [71, 29]], {}, [("ramp", "A", 1, 31, 30)]),
        ([[80, 20], [55, 45]], {}, [("ramp", "A", 2, -25, -20)]),
        ([[50, 50], [80, 20]], {"cyclic_ramps": True}, [("ramp", "A", 1, -30, -20)]),
        ([[70, 30], [50, 50]], {"reserve_mw": 90}, [("reserve", "system", 2, 80, 90)]),
        ([[50, 50], [60, 40]], {"emission_cap": 109}, [("emission_cap", "system", None, 110, 109)]),
    ],
)
def test_each_unit_limit(study, p_mw, limits, expected):
    assert (
        found(verify(study(UNITS, [100, 100], constraints=limits), Dispatch(np.array(p_mw, dtype=float)))) == expected
    )


def test_a_zone_that_starts_at_p_min_leaves_that_point(study):
    scenario = study([unit("A", 10, 100, 5, zones="10-15 200-210"), unit("B", 0, 100, 6)], 50)
    assert verify(scenario, Dispatch(np.array([[10.0, 40]]))).feasible
    assert found(verify(scenario, Dispatch(np.array([[11.0, 39]])))) == [("zone", "A", 1, 11, 10)]


@pytest.mark.parametrize("name", ["ed3", "saadat5"])
def test_nan_never_passes(name):
    result = nd.check(name, [[100, np.nan, 50]])
    assert result.status == "violated"
    assert "NaN" not in result.to_json()


@pytest.mark.parametrize(
    ("p_mw", "vm_pu", "kind", "element"),
    [
        ([np.nan, 10, 10], None, "p_limit", "G1"),  # the slack's output is held to its limits
        ([50, 40, 30], None, "balance", "system"),
        ([np.nan, 40, 30], [0.96, 0.95, 0.95], "voltage", "bus 5"),
        ([np.nan, 9000, 30], None, "load_flow", "network"),
    ],
)
def test_converged_is_not_feasible(p_mw, vm_pu, kind, element):
    verdict = verify(nd.load_scenario("saadat5"), Dispatch(np.array([p_mw], dtype=float), vm_pu and np.array([vm_pu])))
    assert (kind, element) in {(v.kind, v.element) for v in verdict.violations}


def test_the_slacks_reactive_limit(study):
    scenario = study([{"name": "S", "bus": 1, "q_max_mvar": 5}], network={"source": "saadat5"})
    (broken,) = nd.check(scenario, [[np.nan, 40, 30]]).violations
    assert (broken.kind, broken.element, broken.value) == ("q_limit", "S", pytest.approx(7.27, abs=0.01))  # the book's


def test_loading():
    result = nd.check("ieee62-congested", nd.solve("ieee62-eped", "auto"))
    assert {v.kind for v in result.violations} == {"loading"}
    assert all(v.value > v.limit == 70 for v in result.violations)


def test_the_published_dispatches(cli):
    def check(name, file):
        run = cli("check", name, SCENARIOS / file, "--json", "--no-report")
        return run.status, run.json

    status, result = check("ded5", "ded5/published-csa.csv")
    assert (status, [v["kind"] for v in result["violations"]]) == (3, ["balance"] * 24)
    assert all(-0.61 < v["value"] < -0.015 for v in result["violations"])
    status, result = check("deed10", "deed10/published-nsga2.csv")
    assert [(v["element"], v["period"], round(v["value"], 1)) for v in result["violations"] if v["kind"] == "ramp"] == [
        ("G4", 24, -71.5)
    ]
    assert check("ed6", "ed6/published-de.csv")[1]["fuel_cost"] == pytest.approx(15478.10, abs=0.005)
    status, result = check("ded5", "ded5/best-known.csv")
    assert (status, round(result["objective"], 2)) == (0, 42984.48)
    assert 0 < result["gap"] < 0.1


@pytest.mark.parametrize("file", ["dispatch.csv", "result.json", "tables.xlsx", "."])
@pytest.mark.quick_one_in(4)
def test_check_reads_our_own_outputs_with_their_set_points(cli, file):
    solved = cli("solve", "saadat26-zones", "--json").json
    run = cli("check", "saadat26-zones", f"reports/saadat26-zones/{file}", "--json", "--tolerance-mw", "0.001")
    assert (run.status, run.json["objective"]) == (0, pytest.approx(solved["objective"]))
    assert nd.load_result("reports/saadat26-zones").study == "solve"  # the input is still there
