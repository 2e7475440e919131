import numpy as np
import pytest
from references import OTHER_REFERENCES, REFERENCES
from systems import runpp, unit

import netdispatch as nd


@pytest.mark.parametrize(("name", "reference"), REFERENCES.items())
@pytest.mark.quick_one_in(8)
def test_auto_proves_the_references(name, reference):
    result = nd.solve(name, "auto", time_limit=300)
    assert result.feasible
    assert result.objective == pytest.approx(reference, rel=1e-6)
    assert 0 <= result.gap <= 1e-6


@pytest.mark.quick_one_in(8)
@pytest.mark.parametrize(("name", "changes", "reference"), OTHER_REFERENCES)
def test_auto_meets_the_other_references(name, changes, reference):
    result = nd.solve(nd.load_scenario(name, changes), "auto", time_limit=300)
    assert result.feasible
    assert result.objective == pytest.approx(reference, rel=3e-6, abs=5e-5)  # they have four decimals
    # Losses are a small difference of large numbers, so their bound is judged against the power that is served.
    unproved = 0.001 * result.demand_mw.sum() if changes.get("objective.minimize") == "losses" else 0.05 * reference
    if changes.get("objective.minimize") == "l_index":  # no relaxation follows it, so its bound is 0
        assert result.lower_bound == 0
        return
    assert reference - unproved < result.lower_bound <= result.objective


@pytest.mark.slow
def test_a_day_of_valve_points():
    result = nd.solve("ded5", bound=False, time_limit=300)
    assert result.feasible
    assert result.objective <= 43_000
    assert result.lower_bound is None


@pytest.mark.slow
def test_a_time_limit_still_gives_a_verified_dispatch_and_a_bound():
    result = nd.solve("ded10", time_limit=4)
    assert (result.status, result.stopped_by) == ("feasible", "time")
    assert result.lower_bound < 1_016_200


@pytest.mark.slow
def test_hours_on_the_network_with_ramps_valve_points_and_zones():
    result = nd.solve(nd.load_scenario("ieee62-day", {"demand.mw": [2038, 2271]}), time_limit=300)
    assert result.feasible
    assert "ramp" in {found.kind for found in result.binding}
    assert result.gap < 0.01
    net = runpp(result.to_pandapower(2), enforce_q_lims=True)
    assert net.res_load.p_mw.sum() == pytest.approx(2271)
    assert net.res_ext_grid.p_mw.sum() == pytest.approx(result.p_mw[1, 0], abs=1e-3)


@pytest.mark.slow
def test_zones_on_a_congested_network_against_every_choice_of_segments(study):
    settings = {"network": {"source": "ieee62", "max_loading_percent": 70}}
    smooth = nd.solve(study([{"bus": 2}, {"bus": 23}], **settings)).p_mw[0, :2]
    sides = [[{"p_max_mw": p - 15}, {"p_min_mw": p + 10}] for p in smooth]
    best = min(
        result.objective
        for a in sides[0]
        for b in sides[1]
        if b.get("p_min_mw", 0) <= 200
        and (result := nd.solve(study([{"bus": 2, **a}, {"bus": 23, **b}], **settings))).feasible
    )
    zoned = [{"bus": bus, "zones": f"{p - 15}-{p + 10}"} for bus, p in zip((2, 23), smooth)]
    assert nd.solve(study(zoned, **settings)).objective == pytest.approx(best, rel=1e-6)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("name", ["saadat5", "saadat26-zones", "ieee62-eped"])
def test_fixed_set_points_are_kept_and_auto_is_no_worse_than_a_search(name):
    scenario = nd.load_scenario(name, {"network.voltage_control": "fixed"})
    result, searched = nd.solve(scenario, "auto"), nd.solve(scenario, "de", cycles=600)
    assert result.feasible and searched.feasible
    assert np.array_equal(result.vm_set_pu[0], scenario.grid.generators.vm_pu)
    assert result.lower_bound <= result.objective <= searched.objective * (1 + 1e-6)


@pytest.mark.parametrize(
    ("name", "demand_mw"),
    [("ed6", 1263), pytest.param("ed13", 1800, marks=pytest.mark.slow), ("ieee62-congested", 2912)],
)
def test_the_marginal_price_is_the_objectives_slope(name, demand_mw):
    less, at, more = (nd.solve(nd.load_scenario(name, {"demand.mw": demand_mw + d}), "auto") for d in (-0.1, 0, 0.1))
    assert at.marginal_price[0] == pytest.approx((more.objective - less.objective) / 0.2, rel=1e-3)


@pytest.mark.parametrize("name", ["ed3", "ieee30-eed", "ieee62-paper-total"])
def test_lambda_agrees_with_ipopt(name):
    result, auto = nd.solve(name, "lambda"), nd.solve(name, "auto")
    assert result.feasible
    assert result.objective == pytest.approx(REFERENCES[name], rel=1e-6)
    assert result.marginal_price == pytest.approx(auto.marginal_price, rel=1e-5)


def test_lambda_on_a_network_and_with_linear_costs(study):
    fixed = nd.load_scenario("saadat5", {"network.voltage_control": "fixed"})
    assert nd.solve(fixed, "lambda").objective == pytest.approx(nd.solve(fixed).objective, rel=1e-6)
    linear = study([unit("A", 0, 50, 5, 0), unit("B", 0, 50, 7, 0), unit("C", 0, 50, 9, 0)], 70)
    assert nd.solve(linear, "lambda").p_mw[0] == pytest.approx([50, 20, 0])


def test_lambda_refuses_by_name(study):
    ramped = study([unit("A", 0, 100, 5, ramp_up_mw=5), unit("B", 0, 100, 9)], [20, 80])
    for scenario, words in (("ed13", "valve points"), ("ed6", "prohibited zones"), (ramped, "ramp limits")):
        with pytest.raises(nd.InputError, match=words):
            nd.solve(scenario, "lambda")


def test_diagnosis_of_ramps(study):
    units = [unit(name, 0, 100, 5, ramp_up_mw=10, ramp_down_mw=50) for name in "AB"]
    for method in ("auto", "ga"):
        result = nd.solve(study(units, [50, 60, 110]), method, **({"cycles": 20} if method == "ga" else {}))
        assert (result.status, result.lower_bound) == ("infeasible", None)
        assert result.diagnosis[0].startswith("Hour 3")
        assert "30 MW" in result.diagnosis[0] and "ramp" in result.diagnosis[0]


def test_diagnosis_of_a_demand_that_falls_in_a_zone(study):
    result = nd.solve(study([unit("A", 0, 100, 5, zones="20-80"), unit("B", 0, 10, 5)], 50))
    assert result.status == "infeasible"
    assert "prohibited zones" in " ".join(result.diagnosis)


def test_diagnosis_of_a_line_and_of_a_voltage():
    lines = nd.solve(nd.load_scenario("ieee62-eped", {"network.max_loading_percent": 30}), "auto")
    assert lines.status == "infeasible"
    assert "line" in lines.diagnosis[0] and "past its limit of 30" in lines.diagnosis[0]
    net = nd.read_network("saadat5")
    net.bus.loc[5, "min_vm_pu"] = 1.05
    voltage = nd.solve(net)
    assert voltage.status == "infeasible"
    assert "bus 5: voltage" in voltage.diagnosis[0]


def test_not_found_is_not_called_infeasible():
    scenario = nd.load_scenario("ieee30-eed", {"constraints.emission_cap": 0.1945})  # the least is 0.1942
    result = nd.solve(scenario, "de", evaluations=4)
    assert result.status == "violated"
    assert result.violations and result.lower_bound <= nd.solve(scenario, "auto").objective
    assert "A feasible dispatch exists" in result.diagnosis[-1]


@pytest.mark.slow
def test_the_same_seed_gives_the_same_dispatch():
    assert np.array_equal(*(nd.solve("ed13", seed=4, gap=1e-3).p_mw for _ in range(2)))
