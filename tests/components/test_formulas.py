"""The user's own limits and costs: their meaning, their prices, and what is refused."""

import re
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from component_contract import NETWORK, STUDY, UNITS
from systems import ROOT

import netdispatch as nd
from netdispatch.model.dispatch import Dispatch
from netdispatch.problem.rule_list import state
from netdispatch.verify.verifier import verify


def load(limits=None, costs=None, study=STUDY, keys=None):
    return nd.load_scenario(study, {"constraints.own": limits, "objective.own": costs} | (keys or {}))


def own(findings):
    return [found for found in findings if found.kind == "own"]


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    ("study", "built_in", "formula"),
    [
        ("ed6", {"p_max_mw": 400}, "p('G1') <= 400"),
        pytest.param("ed13", {"p_max_mw": 500}, "p('G1') <= 500", marks=pytest.mark.slow),
        pytest.param("uc10", {"energy_max_mwh": 9000}, "total(p('G1')) <= 9000", marks=pytest.mark.slow),
        ("ieee62-eped", {"constraints.emission_cap": 5890}, "total(emission()) <= 5890"),
    ],
)
def test_a_built_in_limit_as_a_formula(study, built_in, formula):
    if "constraints.emission_cap" not in built_in:
        units = pd.read_csv(ROOT / "scenarios" / study / "units.csv", comment="#")
        for column, value in built_in.items():
            units.loc[0, column] = value
        built_in = {"units.file": units}
    theirs = nd.solve(nd.load_scenario(study, built_in), "auto")
    ours = nd.solve(load({"Same": formula}, study=study), "auto")
    assert ours.feasible and ours.objective > nd.solve(study, "auto").objective * (1 + 1e-5)
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-6)
    assert ours.lower_bound == pytest.approx(theirs.lower_bound, rel=2e-6)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    ("formula", "most", "keys"),
    [
        ("3 * p('Coal', 'Gas') <= x", 431, {}),
        ("p('Oil') == x / 100", 3137, {}),
        ("total(emission('Coal')) <= x", 300, {}),
        ("sqrt(p('Coal')) + p('Gas') ** 2 / 1000 <= x", 12.5, {}),
        ("p('Coal') - previous(p('Coal')) <= x", 4.3, {}),
        ("flow('line 1') <= x", 35, NETWORK),
        ("-vm(5) >= -x", 1.0, NETWORK),
        ("q('Gas') <= x", 23.3, NETWORK),
        ("loss() <= x", 4.0, NETWORK),
        ("loss() <= x", 2.0, {"losses.b": [2e-4, 1e-4, 1e-4]}),
    ],
)
def test_a_price_is_what_loosening_the_limit_saves(formula, most, keys):
    step = 1e-4 * most
    tight, lower, higher = (
        nd.solve(load({"L": formula}, keys=keys | {"parameters.x": most + k * step})) for k in (0, -1, 1)
    )
    per_x = 0.01 if "/ 100" in formula and "==" in formula else 1
    saving = abs(higher.objective - lower.objective) / (2 * step * per_x)
    assert (
        tight.gap < 2e-3
        and sum(found.price for found in own(tight.binding)) == pytest.approx(saving, rel=5e-3)
        and saving > 1e-3
    )


@pytest.mark.parametrize("keys", [NETWORK, {"losses.b": [2e-4, 1e-4, 1e-4]}], ids=["network", "formula"])
def test_the_price_of_power_counts_what_a_formula_does_with_the_losses(keys):
    at, above = (nd.solve(load(costs={"Losses": "40 * loss()"}, keys=keys | {"demand.mw": mw})) for mw in (150, 150.01))
    assert at.marginal_price[0] == pytest.approx((above.objective - at.objective) / 0.01, rel=1e-3)


def test_the_quantities_of_a_network_are_pandapowers():
    battery = {"name": "B", "bus": 4, "charge_mw": 9, "discharge_mw": 9, "energy_mwh": 20, "initial_mwh": 5}
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    quantities = ["flow('line 2')", "vm('bus 4')", "q('Gas', 'Oil')", "loss()", "p('B', 'Coal')", "stored('B')"]
    scenario = load(
        {f"L{at}": f"{one} <= 999" for at, one in enumerate(quantities)}, keys=NETWORK | {"storage": [battery]}
    )
    result = nd.solve(scenario)
    net = result.to_pandapower(3)
    pp.runpp(net, numba=False)
    expected = [
        net.res_line.p_from_mw.iloc[1],
        net.res_bus.vm_pu.iloc[3],
        result.q_mvar[2, 1:].sum(),
        net.res_line.pl_mw.sum(),
    ]
    expected += [result.storage_mw[2, 0] + result.p_mw[2, 0], result.stored_mwh[2, 0]]
    assert [values[2] for values in result.formula_values.values()] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("scale", ["1e-9", "1", "1e9"])
def test_the_tolerance_follows_from_the_slopes(scale):
    limits = {
        "Sum": f"{scale} * p('Coal', 'Gas') <= {scale} * 100",
        "Cancels": "1e6 * (p() - p('Coal', 'Gas')) - 999999 * p('Oil') <= 50",
        "Upright": "sqrt(p('Gas') - 30) <= 1",
    }
    scenario = load(limits, keys={"demand.mw": 150})
    assert nd.check(scenario, np.array([[70, 30, 50]]) + 3e-7).feasible
    for p_mw, broken in (
        ([70.001, 30, 49.999], "Sum"),
        ([69.999, 30, 50.001], "Cancels"),
        ([70.001, 29.999, 50], "Upright"),
    ):
        assert [found.element for found in nd.check(scenario, [p_mw], tolerance_mw=1e-6).violations] == [broken]


def test_a_cost_with_no_value_is_broken():
    scenario = load(costs={"Odd": "log(p('Gas') - 40)"}, keys={"demand.mw": 150})
    (found,) = nd.check(scenario, [[70, 30, 50]]).violations
    assert (found.kind, found.element, found.value) == ("own", "Odd", None)
    for method in ("auto", "de"):
        result = nd.solve(load(costs={"Odd": "-30 * log(p('Oil') - 40)"}, keys={"demand.mw": 150}), method)
        assert result.feasible and result.p_mw[0, 2] > 40 and result.lower_bound <= result.objective


def test_a_cost_that_has_no_least_value_has_no_bound():
    result = nd.solve(load(costs={"Pole": "1 / (p('Gas') - 50)"}, keys={"demand.mw": 120}), time_limit=5)
    assert result.lower_bound is None


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("keys", [{}, NETWORK, {"units.commit": True}], ids=["plain", "network", "commitment"])
@pytest.mark.parametrize("formula", ["p('Coal', 'Gas') <= 100", "total(p('Oil')) >= 300", "emission() <= 60"])
def test_an_infeasible_study_names_the_limit(formula, keys):
    result = nd.solve(load({"Harmless": "p('Oil') >= 0", "Culprit": formula}, keys=keys))
    assert result.status == "infeasible" and "Culprit" in " ".join(result.diagnosis)
    assert "Harmless" not in " ".join(result.diagnosis)


@pytest.mark.parametrize("method", ["auto", pytest.param("de", marks=pytest.mark.slow)])
def test_previous_and_total_reach_across_windows(method):
    limits = {"Ramp": "abs(flow('line 1') - previous(flow('line 1'))) <= 12", "Take": "total(p('Oil')) == 120"}
    whole = load(limits, {"Wear": "0.01 * (p('Gas') - previous(previous(p('Gas')))) ** 2"}, keys=NETWORK)
    rolled = nd.solve(nd.load_scenario(whole, {"time.window": 2, "time.keep": 1}), method, jobs=1)
    assert rolled.feasible and rolled.p_mw[:, 2].sum() == pytest.approx(120, abs=5e-3)
    assert np.abs(np.diff(rolled.p_from_mw[:, 0])).max() < 12.003
    assert rolled.objective_terms["Wear"] == pytest.approx(
        0.01 * ((rolled.p_mw[2:, 1] - rolled.p_mw[:2, 1]) ** 2).sum()
    )
    assert rolled.lower_bound <= nd.solve(whole).objective <= rolled.objective


def test_hours_that_only_a_cost_ties_together_are_not_solved_apart():
    units = UNITS | {"valve_e": [5, 5, 5], "valve_f": [0.1] * 3, "ramp_up_mw": [None] * 3, "ramp_down_mw": [None] * 3}
    result = nd.solve(load(costs={"Late": "20 * previous(p('Coal'))"}, keys={"units.file": units}), gap=1e-4)
    assert result.p_mw[0, 0] == pytest.approx(10) and result.p_mw[-1, 0] > 70 and result.gap <= 1e-4


def test_a_cost_is_for_an_hour_and_is_weighed_with_the_fuel():
    keys = {
        "time.period_minutes": 30,
        "objective.w": 0.25,
        "objective.h": 2,
        "demand.mw": [100, 120],
        "parameters.price": [1, 3],
    }
    result = nd.solve(load(costs={"Hourly": "price * p('Oil')", "Once": "max(total(p('Coal')) - 20, 0)"}, keys=keys))
    assert result.term_values["Hourly"] == pytest.approx(0.5 * result.p_mw[:, 2] @ [1, 3])
    assert result.term_values["Once"] == pytest.approx(0.5 * result.p_mw[:, 0].sum() - 20)
    assert result.objective_terms["Hourly"] == pytest.approx(0.25 * result.term_values["Hourly"])
    assert result.cost == pytest.approx(result.fuel_cost + result.term_values["Hourly"] + result.term_values["Once"])


def test_a_name_stays_text(cli):
    name = "+<b>{0}</b> 'x'"
    run = cli(
        "solve",
        "ed3",
        "--out",
        "out",
        "--set",
        f"constraints.own.{name}=p('G1') <= 120 + x",
        "--set",
        "parameters.x=20",
        "--set",
        "parameters.y=1",
    )
    assert run.status == 0 and "parameters.y had no effect" in run.out + run.err
    assert "<b>{0}" not in Path("out/report.html").read_text(encoding="utf-8")
    assert "\n+<b>" not in Path("out/formula_results.csv").read_text(encoding="utf-8-sig")
    assert nd.load_result("out").formulas == [name]


@pytest.mark.parametrize(
    ("formula", "marked", "says"),
    [
        ("p('Coal', 'Gass') <= 1", "'Gass'", "Did you mean 'Gas'?"),
        ("p(Coal) <= 1", "Coal", "Put it in quotes"),
        ("Coal <= 1", "Coal", "p('Coal')"),
        ("emision() <= 1", "emision", "Did you mean 'emission'?"),
        ("p('Coal') <= capp", "capp", "Did you mean 'cap'?"),
        ("p('Coal') < 1", "p('Coal') < 1", "write <= for <"),
        ("p('Coal') = 1", "=", "Write == for an equality"),
        ("p('Öl') ≤ 1", "≤", "Write <= or >="),
        ("'é' + 2 <= p()", "'é'", "no part of a formula"),
        ("2 p('Coal') <= 1", "2 p", "Write * between"),
        ("p('Coal')^2 <= 1", "p('Coal')^2", "Write **"),
        ("p('Coal') <= 1 # or\n+ 5", "#", "no comments"),
        ("p('Coal')", "p('Coal')", "needs a comparison"),
        ("p(type='Wind') <= 1", "type='Wind'", "Add the column type"),
        ("vm(3) <= 1", "vm(3)", "without a network"),
        ("total(total(p())) <= 1", "total(total(p()))", "cannot stand inside"),
        ("p() <= 9 ** 9 ** 9", "9 ** 9 ** 9", "no value"),
        ("p() <= 1e13", "1e13", "larger than"),
        ("p() ** 100 <= 1", "100", "exponent"),
        ("p() / (cap - 5) <= 1", "p() / (cap - 5)", "no value"),
        ("5 <= p() <= 1", "5 <= p() <= 1", "lower end"),
        ("__import__('os').system('x') <= 1", "__import__('os').system('x')", "no part of a formula"),
        ("p.__class__ <= 1", "p.__class__", "no part of a formula"),
        ("-" * 60 + "p() <= 1", "-" * 19 + "p()", "nested"),
    ],
)
def test_a_mistake_is_marked_in_place(formula, marked, says):
    with pytest.raises(nd.InputError) as refusal:
        load({"Mine": formula}, keys={"parameters.cap": 5})
    message, shown, marks = str(refusal.value).split("\n")
    assert "constraints.own.Mine" in message and says in message
    assert "".join(character for character, mark in zip(shown, marks) if mark == "^") == marked


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"constraints.own.a.b": "p() <= 1"}, "may not hold . or ="),
        ({"objective.own.fuel": "p()"}, "has this name"),
        ({"objective.own.A": "p()", "constraints.own.A": "p() <= 1"}, "has this name"),
        ({"objective.own.A": "p() <= 1"}, "no comparison"),
        ({"objective.own.A": "p()", "objective.minimize": "losses", **NETWORK}, "minimize the cost"),
        ({"constraints.own.A": ["p() <= 1"]}, "is not a formula"),
        ({"constraints.own.A": "p() + " * 700 + "1 <= 1"}, "the most is 4,000"),
        ({"constraints.own.A": "(" * 1000 + "1" + ")" * 1000}, "cannot be read"),
        ({"constraints.own.A": "flow('1-2') <= 1", **NETWORK}, "Between those buses: line 1 (1-2)"),
        ({"constraints.own.A": "vm(9) <= 1", **NETWORK}, "Did you mean bus 5?"),
        ({"parameters.max": 1}, "has this name"),
        ({"parameters.x": [1, 2]}, "4 period(s)"),
        ({"parameters.x": "many"}, "not a number"),
    ],
)
def test_what_does_not_fit_is_refused(keys, says):
    with pytest.raises(nd.InputError, match=re.escape(says)):
        nd.load_scenario(STUDY, keys)


PIECES = [
    "p('Coal')",
    "p()",
    "on('Gas')",
    "emission('Oil')",
    "fuel_cost()",
    "demand()",
    "loss()",
    "x",
    "y",
    "0",
    "1",
    "-2.5",
    "1e12",
    "1e-12",
    "3",
    "total(",
    "previous(",
    "abs(",
    "log(",
    "sqrt(",
    "exp(",
    "sin(",
    "max(",
    "min(",
    "p(",
    "(",
    ")",
    ")",
    ")",
    ",",
    "+",
    "-",
    "*",
    "/",
    "**",
    "<=",
    ">=",
    "==",
    "=",
    "<",
    "'",
    '"',
    ".",
    "[",
    "]",
    ":",
    "lambda",
    "if",
    "None",
    "True",
    "type=",
    "*",
    "\\",
    "\x00",
    "�",
    "é",
    "1j",
    "0x1f",
    "_",
    "f'{x}'",
    "...",
]


def random_text(rng, depth=0):
    if rng.random() < 0.04:
        return "".join(rng.choice(PIECES, rng.integers(1, 5)))
    if depth > 3 or rng.random() < 0.25:
        return str(rng.choice(PIECES[:15]))
    first, second = random_text(rng, depth + 1), random_text(rng, depth + 1)
    if rng.random() < 0.5:
        return f"({first} {rng.choice(['+', '-', '*', '/', '**'])} {second})"
    function = rng.choice(PIECES[15:24])
    return f"{function}{first}, {second})" if function.startswith("m") else f"{function}{first})"


@pytest.mark.quick_one_in(20)
@pytest.mark.parametrize("seed", range(20))
def test_any_text_is_read_and_can_be_stated_and_checked_or_is_refused(seed):
    rng = np.random.default_rng(seed)
    base = load(keys={"parameters.x": 2, "parameters.y": [1, -2, 0, 3]})
    p_mw = np.outer(STUDY["demand"], [0.4, 0.3, 0.3])
    read = 0
    for _ in range(300):
        is_cost = rng.random() < 0.3
        text = random_text(rng) + ("" if is_cost else f" {rng.choice(['<=', '>=', '=='])} {random_text(rng)}")
        try:
            scenario = nd.load_scenario(base, {f"{'objective' if is_cost else 'constraints'}.own.F": text})
        except nd.InputError as refusal:
            assert "own.F" in str(refusal) and str(refusal).encode()
            continue
        read += 1
        assert not np.isnan(state(scenario).matrix.data).any() and np.isfinite(
            verify(scenario, Dispatch(p_mw)).objective
        ), text
    assert 50 < read < 290


RATIO = "p('A') / p('C') <= 2"
THREE = {
    "units": {"name": [*"ABC"], "p_min_mw": [0] * 3, "p_max_mw": [100, 100, 80], "cost_c1": [7, 7, 12]},
    "demand": 150,
}


@pytest.mark.parametrize("divisor_mw", [1e-7, 0.005, 0.011, 1])
def test_no_tolerance_grows_at_a_pole(divisor_mw):
    assert own(nd.check(load({"Ratio": RATIO}, study=THREE), [75, 75 - divisor_mw, divisor_mw]).violations)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", ["auto", "de", "sa"])
def test_a_search_keeps_away_from_where_there_is_no_value(method):
    result = nd.solve(load({"Ratio": RATIO}, study=THREE), method, **({} if method == "auto" else {"cycles": 100}))
    assert result.feasible and result.objective == pytest.approx(7 * 150 + 5 * 50 / 3, rel=5e-3)


def test_a_formula_may_name_some_of_the_units_with_several_fuels():
    result = nd.solve(load({"Two": "fuel_cost('G1', 'G2') <= 70"}, study="multifuel10-smooth"), "auto", time_limit=5)
    assert result.feasible and result.formula_values["Two"][0] == pytest.approx(70, abs=1e-3)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("formula", ["vm(5) <= 0.9983694", "q('G2') == 30", "flow('line 1') <= 15.001"])
def test_check_allows_for_rounding_on_a_network(formula):
    scenario = load({"Own": formula}, study="saadat5")
    printed = nd.solve(scenario, "auto").tables["dispatch"].round(4)
    assert nd.check(scenario, printed).feasible
    assert own(nd.check(scenario, nd.solve("saadat5", "auto").tables["dispatch"].round(4)).violations)
