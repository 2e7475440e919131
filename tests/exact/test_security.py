"""Secure dispatches, checked by pandapower with each element really switched out."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from outages import after, keeps_limits, mesh, two_areas

import netdispatch as nd
from netdispatch.running import judging


def secured(net, outages="branches", tables=None, **security):
    return nd.load_scenario(
        {"network": {"source": net}, "security": {"outages": outages, **security}, **(tables or {})}
    )


def statuses(result):
    return {entry["name"].split(" (")[0]: entry["status"] for entry in result.outages}


def assert_pandapower_agrees(result, **limits):
    for entry in result.outages:
        if entry["status"] != "splits":
            periods = range(1, len(result.p_mw) + 1)
            is_secure = all(keeps_limits(after(result, entry["name"], period), **limits) for period in periods)
            assert is_secure == (entry["status"] == "secure"), entry


def test_parallel_lines_are_loaded_so_that_one_can_take_all():
    result = nd.solve(secured(two_areas(), loading_percent=110))
    assert statuses(result) == {"line 0": "secure", "line 1": "secure", "line 2": "splits"} and result.feasible
    assert after(result, "line 0").res_line.at[1, "loading_percent"] == pytest.approx(110, abs=0.01)
    assert result.outages[0]["loading_percent"] == pytest.approx(110, abs=0.01)
    assert result.outages_checked == {"pandapower": 2, "batch": 0}
    assert result.unsecured_objective == pytest.approx(nd.solve(two_areas()).objective)
    assert result.unsecured_objective < result.lower_bound <= result.objective


def test_prices_include_what_security_costs():
    scenario = secured(two_areas())
    result = nd.solve(scenario, bound=False)
    more = nd.solve(nd.load_scenario(scenario, {"demand.mw": result.demand_mw[0] + 0.2}), bound=False)
    assert result.objective > 1.01 * result.unsecured_objective
    assert result.marginal_price[0] == pytest.approx((more.objective - result.objective) / 0.2, rel=0.02)


def test_a_limit_after_an_outage_has_its_price():
    net = two_areas()
    net.line.loc[1, "max_i_ka"] = 0.5
    result, looser = (nd.solve(secured(net, loading_percent=percent)) for percent in (110, 111))
    (found,) = [found for found in result.binding if found.outage and found.kind == "loading"]
    assert (found.outage, found.element) == ("line 1 (0-1)", "line 0 (0-1)")
    assert found.price == pytest.approx(result.objective - looser.objective, rel=0.01)


@pytest.mark.slow
def test_an_outage_that_diverges_is_reported_and_then_secured():
    net = two_areas(ohm=110.0, max_i_ka=2.0)
    net.line.loc[2, ["r_ohm_per_km", "x_ohm_per_km"]] = 1, 4
    checked = nd.check(secured(net), nd.solve(net))
    assert statuses(checked)["line 0"] == "diverged" and after(checked, "line 0") is None
    result = nd.solve(secured(net))
    assert result.feasible
    assert_pandapower_agrees(result)


def test_the_slack_can_be_lost():
    result = nd.solve(secured(two_areas(), ["Far"]))
    assert result.feasible and after(result, "Far").res_gen.at[1, "p_mw"] == pytest.approx(105, abs=0.1)
    weak = nd.solve(secured(two_areas(near_mw=90), "all"))
    assert weak.status == "infeasible" and [entry["name"] for entry in weak.outages if entry["proved"]] == ["Far"]
    assert_pandapower_agrees(weak)


def test_what_cannot_be_secured_is_named_and_its_except_line_works():
    net = two_areas(near_mw=30)
    net.line.loc[1, "max_i_ka"] = 0.5
    result = nd.solve(secured(net))
    assert statuses(result) == {"line 0": "secure", "line 1": "violated", "line 2": "splits"}
    assert result.status == "infeasible" and all(found.outage == "line 1 (0-1)" for found in result.violations)
    assert "line 0 (0-1): loading" in result.diagnosis[0] and "It is proved" in result.diagnosis[0]
    accepted = nd.solve(secured(net, **tomllib.loads(result.diagnosis[-1].partition(": ")[2])))
    assert accepted.feasible and accepted.objective == pytest.approx(result.objective, rel=1e-5)


@pytest.mark.parametrize(
    ("seed", "tables"),
    [(0, {}), (1, {}), (2, {"controls": {"taps": True}}), (3, {"units": {"commit": True}}), (4, {"fixed": True})],
    ids=str,
)
@pytest.mark.quick_one_in(6)
def test_random_meshes_agree_with_pandapower_on_every_outage(seed, tables):
    net = mesh(np.random.default_rng(seed))
    if "units" in tables:
        net.gen["min_p_mw"], net.poly_cost["cp0_eur"] = 15.0, [300, 300, 300, 0]
    if "fixed" in tables:
        tables = {"network": {"source": net, "voltage_control": "fixed"}}
    result = nd.solve(secured(net, "all", tables, loading_percent=110, voltage_margin_pu=0.02))
    assert all(found.outage for found in result.violations) and "secure" in statuses(result).values()
    assert_pandapower_agrees(result, loading_percent=110, margin_pu=0.02)


def test_commitment_keeps_a_unit_on_to_cover_the_loss_of_another():
    net = two_areas(max_i_ka=1.0)
    net.gen["min_p_mw"], net.poly_cost["cp0_eur"] = 10.0, 100.0
    commit = {"units": {"commit": True}}
    assert nd.solve(secured(net, "branches", commit)).on.tolist() == [[True, False]]
    result = nd.solve(secured(net, "units", commit))
    assert result.feasible and result.on.all()


@pytest.mark.parametrize("time", [{}, {"window": 2, "keep": 1}])
@pytest.mark.quick_one_in(2)
def test_many_periods_with_a_store(time):
    store = {"name": "B", "bus": 1, "charge_mw": 20, "discharge_mw": 20, "energy_mwh": 30, "initial_mwh": 0}
    store |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    tables = {"demand": {"mw": [40, 105, 90]}, "storage": {"file": pd.DataFrame([store])}, "time": time}
    result = nd.solve(secured(two_areas(), tables=tables))
    assert result.feasible and result.storage_mw[0, 0] < -19 and result.outages_checked["pandapower"] == 6
    assert_pandapower_agrees(result)


def test_where_pandapower_confirms_only_the_worst_the_batch_load_flow_stands_for_the_rest(monkeypatch):
    scenario, unsecured = nd.load_scenario("ieee62-secure"), nd.solve("ieee62-eped", "auto")
    monkeypatch.setattr(judging, "MOST_CASES", 11)
    result = nd.check(nd.load_scenario(scenario, {"security.loading_percent": 100}), unsecured)
    assert result.outages_checked == {"pandapower": 10, "batch": 73}
    assert pd.Series(statuses(result)).value_counts().to_dict() == {"violated": 49, "secure": 34, "splits": 6}


@pytest.mark.parametrize("method", ["hsabc", "de"])
@pytest.mark.quick_one_in(2)
def test_heuristics_rank_by_security(method):
    scenario = secured(mesh(np.random.default_rng(1)), "all", voltage_margin_pu=0.03)
    result = nd.solve(scenario, method, evaluations=3000)
    assert result.feasible and result.objective < 1.02 * nd.solve(scenario).objective


def test_a_front_is_secure_at_every_point():
    units = {"name": ["Far", "Near"], "bus": [0, 1], "p_min_mw": [0, 0], "p_max_mw": [200, 120]}
    units |= {"cost_c1": [10, 30], "emis_c1": [1, 0.3]}
    front = nd.pareto(secured(two_areas(), tables={"units": units}), points=3).front
    assert len(front) == 3 and all(keeps_limits(after(point, "line 0")) for point in front)


@pytest.mark.parametrize(
    ("security", "words"),
    [
        ({"outages": ["line 7"]}, "security.outages: 'line 7' is not a line"),
        ({"outages": "branchs"}, "Did you mean 'branches'"),
        ({"except": ["Nearr"]}, "security.except: .* Did you mean 'Near'"),
        ({"loading_percent": 0}, "security.loading_percent"),
    ],
)
def test_bad_settings_are_named(security, words):
    with pytest.raises(nd.InputError, match=words):
        nd.load_scenario({"network": {"source": two_areas()}, "security": security})


@pytest.mark.slow
def test_the_flag_the_saved_folder_and_a_study_without_a_network(cli):
    saved = secured(two_areas(), ["line 0", "Near"], **{"except": ["Near"]}).save("study")
    assert [entry["name"] for entry in nd.solve(saved).outages] == ["line 0 (0-1)"]
    flagged = cli("solve", saved, "--secure", "--json", "--no-report").json
    assert len(flagged["outages"]) == 3 and any("outages of Near are left out" in one for one in flagged["warnings"])
    assert cli("solve", "ed3", "--secure").status == 2


def test_a_units_name_does_not_take_the_place_of_a_group():
    net = two_areas()
    net.gen["name"] = ["Units", "all"]
    for given, meant in (("units", ["Units", "all"]), ("Units", ["Units"])):
        assert [outage.name for outage in secured(net, given).security.outages] == meant
    with pytest.raises(nd.InputError, match="'all' is both a unit's name and the word for a group"):
        secured(net, "all")


def test_of_a_row_with_parallel_circuits_one_is_lost():
    net = two_areas()
    net.line.loc[0, "parallel"], net.line.loc[1, "in_service"] = 2, False
    result = nd.solve(secured(net))
    assert statuses(result)["line 0"] == "secure" and result.lower_bound <= result.objective
    assert result.objective == pytest.approx(nd.solve(secured(two_areas())).objective, rel=1e-5)
    assert after(result, "line 0").res_line.at[0, "loading_percent"] == pytest.approx(100, abs=0.01)


def test_the_diagnosis_of_a_rolled_horizon_names_the_hour_that_cannot_be_secured_once():
    tables = {"demand": {"mw": [90, 80, 120]}, "time": {"window": 2, "keep": 1}}
    units = {"name": ["Far", "Near"], "bus": [0, 1], "p_min_mw": [0, 0], "p_max_mw": [200, 30], "cost_c1": [10, 30]}
    result = nd.solve(secured(two_areas(), ["line 0"], tables | {"units": units | {"ramp_up_mw": [150, 29]}}))
    assert result.status == "infeasible" and len(result.diagnosis) == 2
    assert result.diagnosis[0].startswith("Without line 0 (0-1) in hour 3") and "proved" in result.diagnosis[0]
