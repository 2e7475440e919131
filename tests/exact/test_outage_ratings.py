"""The limits that a network states for the time after an outage: in every method, and in the verifier."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from outages import after, two_areas
from pypower.api import ppoption, runopf
from systems import awkward_net, for_pypower

import netdispatch as nd
from netdispatch.model.security import Security
from netdispatch.running import judging


def two_buses(*ratings_mva, near_mw=200):
    """Two like lines with these ratings A, B and C bring cheap power to a load, at which a dear unit stands."""
    bus = [[1, 3, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.95], [2, 2, 150, 20, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.95]]
    gen = [[1, 0, 0, 100, -100, 1, 100, 1, 300, 0], [2, 0, 0, 100, -100, 1, 100, 1, near_mw, 0]]
    branch = [[1, 2, 0.004, 0.025, 0, *ratings_mva, 0, 0, 1, -360, 360]] * 2
    return for_pypower(
        {"bus": bus, "gen": gen, "branch": branch, "gencost": [[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 50, 0]]}
    )


def secured(network, tables=None, **security):
    settings = {"network": {"source": network}, "security": {"outages": "branches", **security}}
    return nd.load_scenario(settings | (tables or {}))


def said(record):
    return " ".join([*record.assumptions, *record.warnings])


def with_column(table, column, values):
    net = two_areas()
    net[table][column] = values
    return net


@pytest.mark.parametrize(
    ("settings", "cost", "unused"),
    [
        ({}, 4310.47, "Ratings B and C are"),
        pytest.param({"rating": "B"}, 3516.36, "Rating C is", marks=pytest.mark.slow),
        pytest.param({"rating": "C"}, 2723.55, "Rating B is", marks=pytest.mark.slow),
    ],
)
def test_each_matpower_rating_gives_its_optimum(settings, cost, unused):
    """It lies at the highest voltage, where the losses are least, though the rating is in MVA."""
    scenario = secured(two_buses(80, 100, 120), **settings)
    result = nd.solve(scenario)
    assert result.feasible and result.objective == pytest.approx(cost, rel=1e-5)
    assert cost - 0.1 < result.lower_bound <= cost + 0.01
    assert result.vm_pu.max() == pytest.approx(1.05, abs=1e-4)
    assert f"{unused} in the case" in said(result)
    left = after(result, "line 1").res_line.loc[2]
    rating_mva = {"A": 80, "B": 100, "C": 120}[result.inputs["security"]["rating"]]
    assert np.hypot(left["p_from_mw"], left["q_from_mvar"]) == pytest.approx(rating_mva, abs=0.01)
    assert result.tables["branches"]["outage_rating_mva"].tolist() == [rating_mva] * 2
    assert result.tables["outages"]["rating_mva"].tolist() == [rating_mva] * 2


@pytest.mark.slow
def test_a_rating_of_zero_is_no_limit():
    case = two_buses(60, 0, 0)
    result = nd.solve(secured(case, rating="B"), bound=False)
    assert result.feasible and "RATE_B is 0, which means no limit" in said(result)
    assert result.objective == pytest.approx(runopf(case, ppoption(VERBOSE=0, OUT_ALL=0))["f"], rel=1e-5)


@pytest.mark.parametrize("normal_mva", [0, pytest.param(80, marks=pytest.mark.slow)])
def test_a_heuristic_keeps_the_chosen_rating_even_of_a_line_that_has_no_other(normal_mva):
    result = nd.solve(secured(two_buses(normal_mva, 100, 120), rating="B"), "de", evaluations=400)
    assert result.feasible and 3516.3 < result.objective < 3600


def test_the_limits_are_saved():
    scenario = secured(two_buses(80, 100, 120), rating="C")
    saved = nd.load_scenario(scenario.save("saved"))
    assert saved.security.eased(saved.grid).circuits.rating_mva.tolist() == [120, 120]


@pytest.mark.slow
def test_a_commitment_keeps_it():
    case = two_buses(80, 100, 120)
    case["gen"][1, 9] = 40  # Pmin
    tables = {"units": {"commit": True}, "demand": {"mw": [110, 150]}}
    result = nd.solve(secured(case, tables, rating="C"), bound=False)
    assert result.feasible and result.on[:, 1].tolist() == [False, True]


def test_a_proof_goes_by_the_chosen_rating():
    """The lines must bring 110 MW, which the normal rating would allow."""
    case = two_buses(120, 100, 0, near_mw=40)
    assert [entry["proved"] for entry in nd.solve(secured(case, rating="B")).outages] == [True, True]


@pytest.mark.parametrize(
    ("column", "percent"),
    [("max_loading_percent_nminus1", 80), pytest.param("max_loading_nminus1_percent", 130, marks=pytest.mark.slow)],
)
def test_pandapowers_own_limit_holds(column, percent):
    result = nd.solve(secured(with_column("line", column, [percent, percent, np.nan])))
    assert result.feasible and result.gap < 1e-3 and column in said(result)
    assert after(result, "line 0").res_line.at[1, "loading_percent"] == pytest.approx(percent, abs=0.01)
    assert result.tables["branches"]["outage_max_loading_percent"].tolist() == [percent, percent, 100]


@pytest.mark.slow
def test_pandapowers_own_voltage_limit_holds():
    net = with_column("bus", "max_vm_nminus1_pu", [1.02, np.nan, np.nan])
    result = nd.solve(secured(net), bound=False)
    assert result.feasible and after(result, "line 0").res_bus.at[0, "vm_pu"] == pytest.approx(1.02, abs=1e-4)
    assert result.tables["buses"]["outage_vm_max_pu"].tolist() == [1.02, 1.05, 1.05]


def test_a_switch_can_be_the_tighter_only_after_an_outage():
    net = with_column("line", "max_loading_percent_nminus1", 150.0)
    pp.create_switch(net, 0, 1, "l", in_ka=0.4)
    result = nd.solve(secured(net), bound=False)
    assert result.feasible and after(result, "line 0").res_line.at[1, "i_from_ka"] == pytest.approx(0.4, abs=1e-4)


def test_transformers_of_both_kinds_have_theirs():
    net = awkward_net()
    net.trafo["max_loading_percent_nminus1"] = net.trafo3w["max_loading_percent_nminus1"] = 30.0
    scenario = secured(net, outages=["line 1"])
    result = nd.check(scenario, [[np.nan, 40, 5]])
    confirmed = {found.element: found.value for found in result.violations if found.outage and found.limit == 30}
    solved = after(result, "line 1")
    expected = [solved.res_trafo.at[12, "loading_percent"], solved.res_trafo3w.at[6, "loading_percent"]]
    assert list(confirmed.values()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("network", "settings", "words"),
    [
        (two_areas(), {"rating": "B"}, "has no effect: only a MATPOWER or PSS/E case"),
        (two_buses(80, 80, 120), {"rating": "B"}, "has no effect: each branch's RATE_B equals"),
        (two_buses(80, 70, 120), {"rating": "B"}, "RATE_B is lower than RATE_A"),
        (with_column("line", "max_loading_percent_nminus1", 0.0), {}, "is not a positive number"),
        (with_column("line", "max_loading_percent_nminus1", 80.0), {"loading_percent": 120}, "overrides the max_load"),
        (with_column("bus", "min_vm_nminus1_pu", 0.8), {"voltage_margin_pu": 0.01}, "overrides the min_vm"),
    ],
)
def test_a_limit_that_does_not_hold_as_one_might_think_is_named(network, settings, words):
    assert words in said(secured(network, **settings))


@pytest.mark.parametrize(
    ("network", "settings", "words"),
    [
        (two_buses(80, -1, 0), {"rating": "B"}, "RATE_B is negative for line 1"),
        (with_column("bus", "min_vm_nminus1_pu", 1.2), {}, "lower voltage limit of bus 0"),
        (with_column("line", "max_loading_percent_nminus1", "high"), {}, "high"),
    ],
)
def test_a_senseless_limit_is_refused(network, settings, words):
    with pytest.raises(nd.InputError, match=words):
        secured(network, **settings)


@pytest.mark.parametrize(
    ("network", "settings", "kind", "limit"),
    [
        (two_buses(200, 100, 0), {"rating": "B"}, "loading", 100),
        (two_buses(200, 200, 0), {"rating": "B", "loading_percent": 60}, "loading", 60),
        (with_column("line", "max_loading_percent_nminus1", [50, 50, 100]), {}, "loading", 50),
        (with_column("line", "max_loading_nminus1_percent", [60, 60, 100]), {}, "loading", 60),
        (with_column("bus", "max_vm_nminus1_pu", [0.99, 1.05, 1.05]), {}, "voltage", 0.99),
    ],
)
def test_the_verifier_objects_when_the_search_loses_a_limit(network, settings, kind, limit, monkeypatch):
    """Even where pandapower would otherwise run only one of the two outages."""
    scenario = secured(network, **settings)
    p_mw = [[np.nan, 20 if "rating" in settings else 55]]
    monkeypatch.setattr(Security, "eased", lambda self, grid: grid)
    monkeypatch.setattr(judging, "cases_to_confirm", lambda scenario: 1)
    result = nd.check(replace(scenario, security=replace(scenario.security, own_limits=None)), p_mw)
    assert [(found.kind, found.limit) for found in result.violations] == [(kind, limit)] * 2
