"""Corrective security against a model written out in full, and each action by pandapower."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from corrective import after_its_action, least_cost, random_study
from outages import keeps_limits, two_areas
from systems import SCENARIOS

import netdispatch as nd
from netdispatch.methods.exact.security.securing import Securing
from netdispatch.network.outages.screening import OutageScreen


def two_units(minutes, ramp_mw=60, net=None, outages="branches", **overrides):
    """The far unit is cheap, and one line carries about 66 MW of the 105."""
    net = two_areas() if net is None else net
    units = {"name": ["Far", "Near"], "bus": [0, 1], "p_min_mw": [0, 0], "p_max_mw": net.gen["max_p_mw"].tolist()}
    units |= {"cost_c1": [10, 30], "ramp_up_mw": [ramp_mw] * 2, "ramp_down_mw": [ramp_mw] * 2}
    security = {"outages": outages, "redispatch_minutes": minutes}
    return nd.load_scenario({"network": {"source": net}, "units": {"file": units}, "security": security}, overrides)


def assert_each_action_holds(result, ramps_mw, **limits):
    for entry in result.outages:
        for t in range(len(result.p_mw)) if entry["status"] == "secure" else ():
            net = after_its_action(result, entry, t + 1)
            assert keeps_limits(net, **limits), entry
            if entry["redispatch_mw"] is not None and any(entry["redispatch_mw"][t]):
                after_mw = [net[f"res_{table}"].at[at, "p_mw"] for table, at in result.limits["unit_element"]]
                moves_mw = after_mw - result.p_mw[t]
                assert moves_mw == pytest.approx(entry["redispatch_mw"][t], abs=2e-3)
                keeps_ramp = (ramps_mw[0] - 2e-3 <= moves_mw) & (moves_mw <= ramps_mw[1] + 2e-3)
                assert (keeps_ramp | (np.array(result.units) == entry["name"])).all()


@pytest.mark.quick_one_in(30)
@pytest.mark.parametrize("seed", range(30))
def test_it_equals_the_model_written_out_in_full(seed):
    study = random_study(seed)
    result = nd.solve(study.scenario())
    optimum = least_cost(study)
    assert result.objective == pytest.approx(optimum, rel=1e-4) and result.lower_bound <= optimum * (1 + 1e-7)
    assert result.feasible
    assert_each_action_holds(result, study.ramps_mw, margin_pu=0.0)


def test_the_result_and_the_report_hold_the_actions_and_both_costs(tmp_path):
    scenario = two_units(15)
    result = nd.solve(scenario)
    preventive = nd.solve(two_units(0), bound=False)
    assert result.p_mw[0, 0] - preventive.p_mw[0, 0] == pytest.approx(15, abs=0.2)  # and losses
    assert (result.preventive_objective, result.preventive_insecure) == (pytest.approx(preventive.objective), [])
    assert "redispatch_mw" not in preventive.outages[0] and result.outages[2]["redispatch_mw"] is None
    moves = result.tables["redispatch"].reset_index()
    assert moves.loc[moves["unit"] == "Near", "redispatch_mw"].to_numpy() == pytest.approx([15, 15], abs=0.3)
    page = nd.write_report(result, "out").read_text(encoding="utf-8")
    assert all(words in page for words in ("Cost of corrective", "Cost of preventive", "Near +15.00"))
    assert nd.load_result("out/result.json").to_dict() == result.to_dict()
    assert nd.check(scenario, "out/dispatch.csv").feasible
    assert nd.check(two_units(14), "out/dispatch.csv").status == "violated"


def test_a_ramp_that_holds_an_action_back_has_its_price():
    net = two_areas()
    net.line.loc[1, "max_i_ka"] = 0.5
    result, longer = (nd.solve(two_units(minutes, net=net), bound=False) for minutes in (15, 15.1))
    ramps = [found.price for found in result.binding if found.kind == "ramp" and found.outage]
    assert sum(ramps) == pytest.approx((result.objective - longer.objective) / 0.1, rel=0.01)


def test_an_outage_that_only_an_action_secures_is_not_proved_insecure():
    net = two_areas(near_mw=120)
    preventive, corrective = (
        nd.solve(two_units(minutes, net=net, **{"constraints.own.Contract": "p('Far') >= 80"})) for minutes in (0, 15)
    )
    assert preventive.status == "infeasible" and preventive.outages[0]["proved"]
    assert corrective.feasible and corrective.preventive_insecure == ["line 0 (0-1)", "line 1 (0-1)"]
    too_slow = nd.solve(two_units(2, net=net, **{"constraints.own.Contract": "p('Far') >= 80"}))
    assert too_slow.status == "infeasible" and too_slow.outages[0]["proved"]


def test_the_verifier_objects_to_an_action_past_a_ramp(monkeypatch):
    dispatch = nd.solve(two_units(15), bound=False)
    monkeypatch.setattr("netdispatch.model.security.Security.ramps_mw", lambda *_: np.array([[-50.0] * 2, [50.0] * 2]))
    assert OutageScreen(two_units(5), None).ramps_mw.max() == 50
    assert {found.kind for found in nd.check(two_units(5), dispatch).violations} == {"ramp"}


def test_a_unit_without_a_ramp_moves_over_its_whole_range_and_the_result_says_so():
    result = nd.solve(two_units(1, ramp_mw=None), bound=False)
    assert result.objective == pytest.approx(result.unsecured_objective)
    assert any("whole range" in line and "Far, Near" in line for line in result.assumptions)


@pytest.mark.slow
def test_an_outage_with_no_load_flow_before_the_action():
    net = two_areas(ohm=110.0, max_i_ka=2.0)
    net.line.loc[2, ["r_ohm_per_km", "x_ohm_per_km"]] = 1, 4
    result = nd.solve(two_units(20, net=net), bound=False)
    assert result.feasible and result.objective < 0.95 * result.preventive_objective
    assert_each_action_holds(result, (-20, 20))


@pytest.mark.quick_one_in(6)
@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("hsabc", {}),
        ("auto", {"demand.mw": [60, 105, 90]}),
        ("de", {"demand.mw": [90, 105]}),
        ("auto", {"demand.mw": [60, 105, 90], "time.window": 2, "time.keep": 1}),
        ("auto", {"demand.mw": [60, 105], "units.commit": True}),
        ("auto", {"network.voltage_control": "fixed"}),
    ],
    ids=str,
)
def test_with_other_methods_and_features(method, keys):
    result = nd.solve(two_units(15, **keys), method, **({} if method == "auto" else {"evaluations": 4000}))
    assert result.feasible and result.lower_bound <= result.objective < 0.95 * result.preventive_objective
    assert_each_action_holds(result, (-15, 15))


def test_an_outage_that_the_rounds_give_up_is_secured_preventively(monkeypatch):
    solve = Securing.solve

    def giving_up(securing, *arguments):
        if securing._base.core.security.is_corrective:
            securing.given_up = dict.fromkeys(securing._outages, 1.0)
        return solve(securing, *arguments)

    monkeypatch.setattr(Securing, "solve", giving_up)
    monkeypatch.setattr(Securing, "_second_chances", lambda _, kept, __: kept)
    result = nd.solve(two_units(15), bound=False)
    assert result.feasible and result.objective == pytest.approx(result.preventive_objective)
    assert any("preventive optimum" in warning for warning in result.warnings)


@pytest.mark.slow
def test_with_voltage_dependent_loads():
    net = two_areas()
    net.load.loc[1, "const_z_p_percent"] = 80.0
    result = nd.solve(two_units(15, net=net))
    assert result.feasible and result.lower_bound <= result.objective < 0.9 * result.preventive_objective
    assert_each_action_holds(result, (-15, 15))


@pytest.mark.slow
def test_the_62_bus_optimum_falls_from_the_preventive_one_as_the_minutes_grow():
    units = pd.read_csv(SCENARIOS / "ieee62/units-day.csv").drop(columns=["valve_e", "valve_f", "zones"])
    objectives = []
    for minutes in (0, 5, 15, 60):
        scenario = nd.load_scenario("ieee62-secure", {"units.file": units, "security.redispatch_minutes": minutes})
        result = nd.solve(scenario, bound=False)
        assert result.feasible and result.objective > result.unsecured_objective
        objectives.append(result.objective)
    assert all(before > after for before, after in pairwise(objectives))
    ramps_mw = units["ramp_up_mw"].to_numpy()
    assert_each_action_holds(result, (-ramps_mw, ramps_mw), loading_percent=120, margin_pu=0.05)
