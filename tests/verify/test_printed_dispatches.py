"""What `check` says of a printed dispatch: where its state differs, what its rounding allows, and its claims."""

import itertools
import sys

import numpy as np
import pandapower as pp
import pytest
from printed_cases import case, load_flow, table
from systems import add_gen, chain, unit

import netdispatch as nd

HEADER = "PG1,PG5,VG1,VG5"


@pytest.fixture(autouse=True)
def _without_a_bound(request, monkeypatch):
    """It takes longer than the check, and only the tests of our own optima look at it."""
    if "our_own" not in request.node.name:
        monkeypatch.setattr(sys.modules[nd.check.__module__], "bound_for", lambda *_: -np.inf)


def kinds(result):
    return [(found.kind, found.element) for found in result.violations]


def departures(result):
    return [(one["kind"], one["element"], one["printed"], one["checked"]) for one in result.departures]


def test_a_set_point_that_is_not_held():
    scenario = case()
    reached_pu = pytest.approx(load_flow(60, [1.02, 1], q2_mvar=35)["vm_pu"][1], abs=1e-6)
    outside = nd.check(scenario, table(f"{HEADER} / ,60,1.02,1.20"))
    assert (kinds(outside), departures(outside)) == ([("set_point", "G2")], [("set_point", "G2", 1.2, reached_pu)])
    assert (outside.violations[0].value, outside.violations[0].limit) == (1.2, 1.05)
    assert all(words in outside.warnings[0] for words in ("G2", "1.2 pu", "upper reactive limit of 35 Mvar"))
    inside = nd.check(scenario, table(f"{HEADER} / ,60,1.02,1.04"))
    assert (inside.status, departures(inside)) == ("feasible", [("set_point", "G2", 1.04, reached_pu)])


def test_a_fixed_set_point_and_a_missing_one():
    fixed = nd.check(case({"network.voltage_control": "fixed"}), table(f"{HEADER} / ,60,1.04,1.02"))
    assert departures(fixed) == [("set_point", "G1", 1.04, pytest.approx(1.03))]
    assert "not used" in fixed.warnings[0]
    assert "lacks a voltage set-point for G2" in nd.check(case(), {"PG5": 60, "VG1": 1.04}).warnings[0]


def test_printed_values_that_the_load_flow_decides():
    scenario, true = case(), load_flow(60, [1.04, 1.03])
    header = f"{HEADER},QG1,QG5,VL3,Total generation,Demand"
    honest = [true["p_mw"][0], 60, 1.04, 1.03, *true["q_mvar"], true["vm_pu"][2], true["p_mw"].sum(), 160]
    result = nd.check(scenario, table(f"{header} / " + ",".join(f"{value:.4f}" for value in honest)))
    assert (result.status, result.departures, result.warnings) == ("feasible", [], [])

    result = nd.check(scenario, table(f"{header} / 100.00,60.00,1.0400,1.0300,20,75,1.01,160,150"))
    assert kinds(result) == [("balance", "system"), ("printed_mvar", "G2")]
    assert departures(result) == [
        ("output", "G1", 100, pytest.approx(true["p_mw"][0])),
        ("reactive_output", "G1", 20, pytest.approx(true["q_mvar"][0])),
        ("reactive_output", "G2", 75, pytest.approx(true["q_mvar"][1])),
        ("voltage", "bus 3", 1.01, pytest.approx(true["vm_pu"][2])),
        ("generation", "Total generation", 160, pytest.approx(true["p_mw"].sum())),
        ("demand", "Demand", 150, 160),
    ]
    assert len(result.warnings) == 6
    loose = nd.check(scenario, table(f"{HEADER} / 100.00,60.00,1.0400,1.0300"), tolerance_mw=10)
    assert (loose.status, [one["kind"] for one in loose.departures]) == ("feasible", ["output"])


def test_a_tap_goes_back_to_its_step_only_from_within_its_rounding():
    scenario = case({"controls": [{"kind": "tap", "at": 4, "min": 0.9, "max": 1.1, "step": 0.00625}]})
    rounded = nd.check(scenario, table(f"{HEADER},T3-4 / ,60,1.04,1.03,0.9813"))
    assert (rounded.status, departures(rounded)) == ("feasible", [("control", "tap 4", 0.9813, pytest.approx(0.98125))])
    assert kinds(nd.check(scenario, table(f"{HEADER},T3-4 / ,60,1.04,1.03,0.9815"))) == [("control_step", "tap 4")]


@pytest.mark.parametrize(
    ("method", "control"), [("lambda", "optimize"), pytest.param("auto", "fixed", marks=pytest.mark.slow)]
)
def test_our_own_dispatch_is_clean_though_a_unit_floats(method, control):
    scenario = nd.load_scenario("saadat26", {"network.voltage_control": control})
    solved = nd.solve(scenario, method)
    dispatch = solved.tables["dispatch"]
    assert [name for name in dispatch if name.startswith("bus_vm_pu")] == ["bus_vm_pu:3"]
    dispatch.to_csv("dispatch.csv")
    for given in ("dispatch.csv", solved):
        checked = nd.check(scenario, given)
        assert (checked.status, checked.warnings, checked.departures) == ("feasible", [], [])


def worst_change(name, decimals, **options):
    """Over every corner of the rounding, by brute force."""
    half, middle = 0.5 * 10.0**-decimals, load_flow(60, [1.04, 1.03], **options)[name]
    corners = itertools.product((-half, half), repeat=3)
    return np.max(
        [abs(load_flow(60 + p, [1.04 + a, 1.03 + b], **options)[name] - middle) for p, a, b in corners], axis=0
    )


def printed(decimals):
    return table(f"{HEADER} / ," + ",".join(f"{value:.{decimals}f}" for value in (60, 1.04, 1.03)))


@pytest.mark.parametrize(
    ("limit", "name", "at", "kind", "decimals"),
    [
        ("load_vm_max_pu", "vm_pu", 3, "voltage", 4),
        ("load_vm_max_pu", "vm_pu", 3, "voltage", 3),
        ("slack_q_max", "q_mvar", 0, "q_limit", 4),
        ("rating_mva", "flow_mva", (), "loading", 3),
    ],
)
def test_a_limit_may_be_passed_by_what_the_rounding_explains_and_no_more(limit, name, at, kind, decimals):
    value, change = np.array(load_flow(60, [1.04, 1.03])[name])[at], np.array(worst_change(name, decimals))[at]
    within = nd.check(case(**{limit: value - 0.95 * change}), printed(decimals))
    assert (within.status, [one["kind"] for one in within.tolerated]) == ("feasible", [kind])
    beyond = nd.check(case(**{limit: value - 1.3 * change}), printed(decimals))
    assert [found.kind for found in beyond.violations] == [kind]


def test_after_an_outage_too():
    value, change = (
        load_flow(60, [1.04, 1.03], without_branch=0)["flow_mva"],
        worst_change("flow_mva", 3, without_branch=0),
    )
    security = {"security.outages": ["line 1"]}
    within = nd.check(case(security, rating_mva=value - 0.95 * change), printed(3))
    assert (within.status, within.tolerated[0]["outage"], within.outages[0]["status"]) == (
        "feasible",
        "line 1 (1-5)",
        "secure",
    )
    assert not nd.check(case(security, rating_mva=value - 1.3 * change), printed(3)).feasible


def test_where_external_grids_hold_their_angles():
    net = chain(0, 20, 0)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 2, 1.0, -0.05), "ext_grid", 12)
    add_gen(net, 1, 11, min_q_mvar=-90, max_q_mvar=90)
    scenario = nd.load_scenario({"network": {"source": net, "ext_grid_angles": "fixed"}})
    result = nd.check(scenario, table("gen 0,vm_pu:gen 0 / 5.000,1.001"))
    # Two lines of 4 ohms at 110 kV: about 2 × 110² / 4 Mvar for each pu.
    assert result.tolerances["reactive_mvar"] == pytest.approx(0.0005 * 2 * 110**2 / 4, rel=0.02)


def test_the_slacks_limits_over_two_hours_with_a_unit_off():
    true_mw = load_flow(60, [1.04, 1.03])["p_mw"][0]
    scenario = case({"demand.mw": [160, 60], "units.commit": True}, slack_p_max=true_mw - 0.04)
    rows = "Hour,PG1,PG5,VG1,VG5 / 1,,{},1.0400,1.0300 / 2,,0,1.0400,"
    assert [one["kind"] for one in nd.check(scenario, table(rows.format("60.0"))).tolerated] == ["p_limit"]
    assert kinds(nd.check(scenario, table(rows.format("60.00")))) == [("p_limit", "G1")]


def test_fewer_digits_buy_no_more_than_the_cap_and_the_user_may_set_each_tolerance(cli):
    true = load_flow(60, [1.04, 1.03])
    scenario = case(load_vm_max_pu=true["vm_pu"][3] - 0.0012)
    result = nd.check(scenario, printed(2))
    assert (kinds(result), result.tolerances["voltage_pu"]) == ([("voltage", "bus 4")], 0.001)
    assert nd.check(scenario, table(f"{HEADER} / ,60,1.04,1.0301")).tolerances[
        "set_point_rounding_pu"
    ] == pytest.approx(5e-5)

    scenario = case(load_vm_max_pu=true["vm_pu"][3] - 0.0005, slack_q_max=true["q_mvar"][0] - 0.5)
    assert nd.check(scenario, printed(2)).feasible
    assert kinds(nd.check(scenario, printed(2), tolerance_mvar=0.4)) == [("q_limit", "G1")]
    assert len(nd.check(scenario, printed(2), tolerance_pu=0).violations) == 2
    run = cli(
        "check", "case.m", printed(6), "--tolerance-pu", "0.002", "--tolerance-mvar", "1", "--json", "--no-report"
    )
    assert (run.status, run.json["tolerances"]["voltage_pu"], run.json["tolerances"]["reactive_mvar"]) == (0, 0.002, 1)
    assert run.json["command"].endswith("--tolerance-pu 0.002 --tolerance-mvar 1.0")
    with pytest.raises(nd.InputError, match="tolerance in pu"):
        nd.check(scenario, printed(2), tolerance_pu=-1)


@pytest.mark.parametrize(
    "name",
    [
        "ieee30-controls",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("ieee62-eped", "ieee62-congested", "ieee62-secure")),
    ],
)
def test_our_own_optimum_passes_when_it_is_rounded(name):
    scenario = nd.load_scenario(name)
    solved = nd.solve(scenario, "auto")
    rounded = solved.tables["dispatch"].assign(**{"Fuel cost": solved.fuel_cost, "Loss": solved.loss_mw})
    for decimals in (4, 3):
        checked = nd.check(scenario, rounded.round(decimals))
        assert (checked.status, checked.departures) == ("feasible", [])
        assert [claim["within_rounding"] for claim in checked.claims] == [True, True]


def test_claims_on_a_network_show_everywhere(cli):
    case()
    true = load_flow(60.004, [1.04004, 1.02996])
    rows = "PG5,60.00 / VG1,1.0400 / VG5,1.0300"
    rows += f" / Ploss (MW),{true['loss_mw']:.4f} / Fuel cost ($/h),{true['cost'] - 1:.2f}"
    run = cli("check", "case.m", table(rows), "--out", "out")
    result = nd.load_result("out")
    assert (run.status, result.status) == (0, "feasible")
    assert [(one["quantity"], one["within_rounding"]) for one in result.claims] == [
        ("loss", True),
        ("fuel_cost", False),
    ]
    assert result.tables["claims"]["true"][1] == pytest.approx(load_flow(60, [1.04, 1.03])["cost"])
    with open("out/report.html", encoding="utf-8") as page, open("out/claims.csv") as file:
        assert all("is not the true figure" in text and "FALSE" in text for text in (run.out, page.read()))
        assert "Fuel cost ($/h),fuel_cost" in file.read()


UNITS = [unit("A", 0, 200, 10, 0, cost_c0=0, emis_c1=2), unit("B", 0, 200, 20, 0, cost_c0=0, emis_c1=1)]


def claims(scenario, text):
    found = nd.check(scenario, table(text)).claims
    return [(one["quantity"], one["period"], one["unit"], one["true"], one["within_rounding"]) for one in found]


def test_the_rounding_of_the_outputs_and_of_the_claim_both_count(study):
    scenario = study(UNITS, 150)
    verdicts = {
        text: claims(scenario, f"A,B,Cost / {text}")[0][-1]
        for text in ("100.00,50.00,2000.15", "100.00,50.00,2000.16", "100.0000,50.0000,2000.15", "100.02,49.98,2000")
    }
    assert list(verdicts.values()) == [True, False, False, True]
    assert claims(scenario, "A,B,Cost (×10^3 $/h),Emission / 100,50,2.000*,n/a") == [
        ("fuel_cost", None, None, 2000, True)
    ]


def test_a_total_cost_may_be_blended(study):
    blended = study(UNITS, 150, objective={"w": 0.5, "h": 4})
    found = [claims(blended, f"A,B,Total cost / 100.00,50.00,{total}")[0] for total in (2000, 1500, 3000, 2900)]
    assert [(one[0], one[3], one[4]) for one in found] == [
        ("cost", 2000, True),
        ("weighted_cost", 1500, True),
        ("blended_cost", 3000, True),
        ("blended_cost", 3000, False),
    ]
    result = nd.check(study(UNITS, 150), table("A,B,Fuel cost,Total cost / 100,50,2000,3000"))
    assert [claim["within_rounding"] for claim in result.claims] == [True, None]
    assert "'Total cost' was not checked" in result.warnings[0]


def test_claims_by_period_by_unit_and_in_total(study):
    day = study(UNITS, [150, 100])
    by_period = [("fuel_cost", 1, None, 2000, True), ("fuel_cost", 2, None, 1200, False)]
    total = ("fuel_cost", None, None, 3200, True)
    assert claims(day, "Hour,A,B,Cost / 2,80,20,1100 / 1,100,50,2000 / Total,180,70,3200") == [*by_period, total]
    assert claims(day, "Unit,1,2,Total / A,100,80,180 / B,50,20,70 / Cost,2000,1100,3200") == [*by_period, total]
    for last in ("Total emission (kg),430", "Total emission = 430 kg"):
        assert claims(day, f"Hour,A,B / 1,100,50 / 2,80,20 / {last}") == [("emission", None, None, 430, True)]
    assert claims(study(UNITS, 150), "Unit,MW,Fuel cost / A,100,1000 / B,50,990 / Total,150,1990") == [
        ("fuel_cost", None, "A", 1000, True),
        ("fuel_cost", None, "B", 1000, False),
        ("fuel_cost", None, None, 2000, False),
    ]


def test_without_a_network_a_miss_that_rounding_could_explain_gets_a_hint(study):
    result = nd.check(study(UNITS, 150.06), table("A,B / 100.1,49.9"))
    assert kinds(result) == [("balance", "system")]
    assert "tolerance_mw=0.1." in result.warnings[0]


def test_a_loss_without_a_unit_is_in_that_of_the_outputs():
    solved = nd.solve("ieee30-eed", "auto")
    rows = " / ".join(f"PG{at} (p.u.),{mw / 100:.4f}" for at, mw in enumerate(solved.p_mw[0], 1))
    loss_mw = solved.loss_mw[0]
    result = nd.check("ieee30-eed", table(f"{rows} / Loss,{loss_mw / 100:.4f} / Ploss (MW),{loss_mw:.2f}"))
    assert [claim["within_rounding"] for claim in result.claims] == [True, True]


@pytest.mark.parametrize(
    ("limit", "name", "at", "label", "excess", "kind"),
    [
        ("slack_q_max", "q_mvar", 0, "QG1", 0.5, "q_limit"),
        ("slack_p_max", "p_mw", 0, "PG1", 0.03, "p_limit"),
        ("load_vm_max_pu", "vm_pu", 3, "VL4", 0.0003, "voltage"),
    ],
)
def test_rounding_excuses_no_breach_that_the_table_itself_prints(limit, name, at, label, excess, kind):
    value = load_flow(60, [1.04, 1.03])[name][at]
    scenario, decisions = case(**{limit: value - excess}), {"PG5": 60, "VG1": 1.04, "VG5": 1.03}
    assert [one["kind"] for one in nd.check(scenario, decisions).tolerated] == [kind]
    printed_value = round(value + 0.1, 1) if label == "PG1" else round(value, 4)  # outputs share their digits
    assert kind in [found.kind for found in nd.check(scenario, decisions | {label: printed_value}).violations]


def test_a_tolerated_breach_is_told_in_plain_words_by_check_and_by_audit(cli):
    scenario = case(slack_q_max=load_flow(60, [1.04, 1.03])["q_mvar"][0] - 0.5)
    assert "reactive limit of G1, by 0.5 Mvar" in nd.check(scenario, printed(3)).warnings[0]
    opening = " ".join(cli("check", "case.m", printed(3), "--no-report").out.split()).partition("Fuel cost")[0]
    assert "As printed, it misses the reactive limit of G1, by 0.5 Mvar" in opening
    methods = table("Variable,Near,Clear / PG5,60.000,60.000 / VG1,1.040,1.040 / VG5,1.030,1.032")
    out = " ".join(cli("audit", "case.m", methods, "--no-report").out.split())
    assert "1 of the feasible ones is so only within rounding" in out
    assert "Near Reactive G1 0.5 Mvar" in out


def test_a_reactive_output_far_from_the_printed_one_is_told_though_rounding_explains_it():
    true_mvar = load_flow(60, [1.04, 1.03])["q_mvar"][1]
    decisions = {"PG5": 60, "VG1": 1.04, "VG5": 1.03}
    assert nd.check(case(), decisions | {"QG5": true_mvar - 0.5}).departures == []
    (far,) = nd.check(case(), decisions | {"QG5": true_mvar - 1.5}).departures
    assert (far["difference"], "rounding" in far["reason"]) == (pytest.approx(-1.5, abs=1e-3), True)


def test_set_points_with_two_decimals_get_a_hint_where_something_is_found():
    scenario = case(load_vm_max_pu=load_flow(60, [1.04, 1.03])["vm_pu"][3] - 0.003)
    assert "give tolerance_pu=0.005." in nd.check(scenario, printed(2)).warnings[0]
    assert nd.check(scenario, printed(2), tolerance_pu=0.005).feasible
    assert nd.check(scenario, printed(3)).warnings == nd.check(case(), printed(2)).warnings == []


def test_a_loss_may_leave_out_what_shunts_draw_and_no_figure_is_dropped_silently():
    net = chain(0, 20, 0)
    pp.create_shunt(net, 1, q_mvar=0, p_mw=2)
    scenario = nd.load_scenario({"network": net})
    pp.runpp(net)
    lines_mw = net.res_line.pl_mw.sum()
    rows = f"ext_grid 0,Loss,Ploss,PL,VD / ,{lines_mw:.4f},{lines_mw + net.res_shunt.p_mw.sum():.4f},1.5,0.3"
    result = nd.check(scenario, table(rows))
    assert [(one["quantity"], one["within_rounding"]) for one in result.claims] == [
        ("branch_loss", True),
        ("loss", True),
        ("loss", False),
        ("voltage_deviation", None),
    ]


def test_an_emission_in_tons_for_kg_is_named_as_such(study):
    result = nd.check(study(UNITS, 150), table("A,B,Emission (ton/h) / 100.00,50.00,0.2500"))
    assert "factor of 1,000" in result.warnings[0]
