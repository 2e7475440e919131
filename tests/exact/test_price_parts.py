"""The parts of a price, a limit's worth and the units that it moves, against finite differences and pandapower."""

import copy

import numpy as np
import pandapower as pp
import pytest
from pandapower.networks import case9
from systems import add_gen, chain, runpp, unit

import netdispatch as nd
from netdispatch.running.result_fields import price_fields
from netdispatch.solvers import optimum_steps

CAUSES = ("branch_limits", "voltage_limits", "outage_limits", "other_limits")


def ring(seed=0, rating_ka=2.0):
    """Five buses with a cheap slack and two dearer units. `rating_ka` is that of the slack's first line."""
    rng = np.random.default_rng(seed)
    net = chain(0, *rng.uniform(30, 50, 4), min_p_mw=0, max_p_mw=400, controllable=True)
    pp.create_line_from_parameters(net, 0, 4, 1, 2.0, 8.0, 0, 2.0, max_loading_percent=100)
    for bus in (2, 3):
        add_gen(net, bus, rng.uniform(11, 13), min_q_mvar=-150, max_q_mvar=150, max_p_mw=200)
    net.poly_cost["cp2_eur_per_mw2"] = [0.02, *rng.uniform(0.03, 0.08, 2)]
    net.line.loc[0, "max_i_ka"] = rating_ka
    net.bus["max_vm_pu"] = [1.04, 1.1, 1.1, 1.1, 1.1]
    return net


def solved(net, **keys):
    result = nd.solve(nd.load_scenario(net, keys), "auto", bound=False)
    assert result.feasible
    return result


def assert_parts_add_up(result):
    parts = result.price_parts
    np.testing.assert_allclose(parts["energy"] + parts["losses"] + parts["congestion"], result.bus_price, atol=1e-6)
    np.testing.assert_allclose(sum(parts[cause] for cause in CAUSES), parts["congestion"], atol=1e-9)


def causes_of(result):
    return {cause for cause in CAUSES if np.abs(result.price_parts[cause]).max() > 1e-4}


def with_load(net, bus, p_mw):
    net = copy.deepcopy(net)
    pp.create_load(net, bus, p_mw)
    return net


def loss_factors(result, period=1):
    """By pandapower: what more is lost for one more MW at each bus, which the slack serves."""
    net = result.to_pandapower(period)
    losses_mw = [[runpp(with_load(net, bus, mw)).res_line.pl_mw.sum() for bus in net.bus.index] for mw in (-0.5, 0.5)]
    return np.subtract(losses_mw[1], losses_mw[0])


def limit_of(result, kind, **more):
    return next(
        found
        for found in result.binding
        if found.kind == kind and found.price > 1e-6 and all(getattr(found, key) == own for key, own in more.items())
    )


def assert_as_differences(result, limit, eased, step, rel=5e-3):
    """`eased` is the same study, with the limit looser by this step."""
    assert limit.price == pytest.approx((result.objective - eased.objective) / step, rel=rel)
    by_period_mw = (eased.p_mw - result.p_mw) / step
    expected_mw = by_period_mw.mean(axis=0) if limit.period is None else by_period_mw[limit.period - 1]
    moves_mw = [limit.moves_mw.get(name, 0.0) for name in result.units]
    assert np.abs(expected_mw).max() > 1e-4
    np.testing.assert_allclose(moves_mw, expected_mw, atol=rel * np.abs(expected_mw).max())


@pytest.mark.quick_one_in(6)
@pytest.mark.parametrize("seed", range(6))
def test_on_a_congested_network_all_agrees_with_finite_differences(seed):
    net = ring(seed, rating_ka=0.2)
    result = solved(net)
    assert_parts_add_up(result)
    assert causes_of(result) == {"branch_limits"}
    assert result.reference_buses == result.buses[:1]
    energy = result.bus_price[0, 0]
    np.testing.assert_allclose(result.price_parts["energy"], energy)
    np.testing.assert_allclose(result.price_parts["losses"][0], energy * loss_factors(result), atol=1e-4)
    less, more = (solved(with_load(net, 1, mw)).objective for mw in (-0.05, 0.05))
    assert result.bus_price[0, 1] == pytest.approx((more - less) / 0.1, rel=1e-4)

    line = limit_of(result, "loading")
    assert line.worth_per_h == pytest.approx(100 * line.price)
    net.line.loc[0, "max_loading_percent"] += 0.1
    assert_as_differences(result, line, solved(net), 0.1)


def test_without_a_binding_limit_on_the_flows_there_is_no_congestion():
    result = solved(ring())
    assert_parts_add_up(result)
    assert np.abs(result.price_parts["losses"]).max() > 0.05
    np.testing.assert_allclose(result.price_parts["congestion"], 0, atol=1e-6)


def test_the_congestion_rent_is_what_loads_pay_beyond_what_units_earn():
    net = ring(rating_ka=0.2)
    net.line["r_ohm_per_km"] = 0.0
    net.load["q_mvar"] = 0.0
    net.line["x_ohm_per_km"] /= 10
    result = solved(net)
    surplus = result.bus_price[0] @ (result.bus_served_mw - result.bus_generation_mw)[0]
    assert limit_of(result, "loading").worth_per_h == pytest.approx(surplus, rel=1e-3)


def _low_voltage(net, more):
    net.bus.loc[1, "min_vm_pu"] = 1.042 - more
    return {}


def _few_mvar(net, more):
    net.gen.loc[0, "max_q_mvar"] = 2 + more
    return {}


def _own_flow(net, more):
    return {"constraints.own.Export": f"flow('line 0') <= {40 + more}"}


def _outages(net, more):
    net.line.loc[0, "max_i_ka"] = 0.4
    return {"security.outages": "branches", "security.loading_percent": 100 + more}


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    ("limit", "kind", "cause", "step"),
    [
        (_own_flow, "own", "other_limits", 0.05),
        (_low_voltage, "voltage", "voltage_limits", 1e-5),
        (_outages, "loading", "outage_limits", 1.0),
        (_few_mvar, "q_limit", "voltage_limits", 0.02),
    ],
)
def test_each_kind_of_limit_has_its_own_part_and_its_moves(limit, kind, cause, step):
    net = ring()
    result = solved(net, **limit(net, 0.0))
    assert_parts_add_up(result)
    assert causes_of(result) == {cause}
    found = limit_of(result, kind, **({"limit": 1.042} if kind == "voltage" else {}))
    assert_as_differences(result, found, solved(net, **limit(net, step)), step, rel=0.03)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("line", [2, 6])
def test_the_moves_of_a_limit_on_the_current_follow_the_voltage(line):
    """Line 6 has no capacitance, so its two ends carry the same current and bind together."""
    net = case9()
    net.line["max_loading_percent"] = 50.0
    net.poly_cost["cp1_eur_per_mw"] = [30.0, 10.0, 20.0]
    net.poly_cost["cp2_eur_per_mw2"] = 0.02
    result = solved(net)
    net.line.loc[line, "max_loading_percent"] += 0.01
    assert_as_differences(result, limit_of(result, "loading", element=result.branches[line]), solved(net), 0.01)


def test_islands_have_their_own_references_and_a_full_dc_line_parts_their_energy_prices():
    net = chain(0, 40, min_p_mw=0, max_p_mw=300)
    far = pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, far[0], min_p_mw=0, max_p_mw=300), "ext_grid", 30)
    pp.create_line_from_parameters(net, *far, 1, 1, 4, 0, 2.0, max_loading_percent=100)
    pp.create_load(net, far[1], 60, 10)
    mvar = {f"{side}_q_{end}_mvar": q for side, q in (("min", -90), ("max", 90)) for end in ("from", "to")}
    pp.create_dcline(net, 1, far[1], 10, 1.0, 0.0, 1.0, 1.0, max_p_mw=20, **mvar)
    result = solved(net)
    assert_parts_add_up(result)
    assert result.reference_buses == [result.buses[0], result.buses[2]]
    np.testing.assert_allclose(result.price_parts["energy"], [[10, 10, 30, 30]], atol=1e-5)


def test_two_external_grids_that_hold_their_angles():
    net = ring()
    pp.create_poly_cost(net, pp.create_ext_grid(net, 4, va_degree=-0.5), "ext_grid", 14)
    result = solved(net, **{"network.ext_grid_angles": "fixed"})
    assert_parts_add_up(result)
    assert "branch_limits" in causes_of(result)


def test_at_a_degenerate_optimum_the_parts_are_those_of_one_more_mw():
    """The slack is at its limit and the other unit at zero, so any price between their costs would fit."""
    net = chain(0, 50, min_p_mw=0, max_p_mw=50)
    net.line["r_ohm_per_km"] = 0.0
    add_gen(net, 1, 25, min_q_mvar=-50, max_q_mvar=50)
    result = solved(net)
    np.testing.assert_allclose(result.bus_price, 25, atol=1e-4)
    assert_parts_add_up(result)


def test_least_losses_are_priced_by_the_loss_factors_alone():
    result = solved(ring(), **{"objective.minimize": "losses"})
    assert_parts_add_up(result)
    np.testing.assert_allclose(result.bus_price[0], loss_factors(result), atol=1e-5)


@pytest.mark.parametrize("keys", [{}, {"time.window": 2, "time.keep": 1}])
def test_prices_and_worths_are_for_an_hour_whatever_the_periods(keys):
    net = ring(rating_ka=0.2)
    hour = solved(net, **{"demand.mw": 170})
    keys = {"demand.mw": [150, 170, 160], "time.period_minutes": 15, **keys}
    result = solved(net, **keys)
    assert_parts_add_up(result)
    for name, part in hour.price_parts.items():
        np.testing.assert_allclose(result.price_parts[name][1], part[0], atol=1e-4)
    line = limit_of(result, "loading", period=2)
    assert line.worth_per_h == pytest.approx(limit_of(hour, "loading").worth_per_h, rel=1e-4)
    assert line.moves_mw == pytest.approx(limit_of(hour, "loading").moves_mw, rel=1e-3)
    table = result.tables["price_parts"]
    np.testing.assert_allclose(table["price"], result.bus_price.mean(axis=0), atol=1e-6)
    np.testing.assert_array_equal(table["congestion 2"], result.price_parts["congestion"][1])


@pytest.mark.slow
def test_a_long_horizon_in_parts_keeps_the_means(monkeypatch):
    keys = {"demand.mw": np.linspace(150, 170, 130).tolist()}
    scenario = nd.load_scenario(ring(rating_ka=0.2), keys)
    whole = nd.solve(scenario, "auto", bound=False, jobs=1, keep_in="parts")
    assert_parts_add_up(whole)
    monkeypatch.setattr(price_fields, "MOST_PERIODS_WITH_FLOWS", 100)
    resumed = nd.solve(scenario, "auto", bound=False, jobs=1, keep_in="parts")
    assert resumed.price_parts is None
    np.testing.assert_allclose(resumed.mean_price_parts["congestion"], whole.price_parts["congestion"].mean(axis=0))
    assert limit_of(resumed, "loading", period=129).moves_mw == limit_of(whole, "loading", period=129).moves_mw != {}
    assert "price_parts" in resumed.figure_names


@pytest.mark.slow
def test_when_the_slack_is_off_the_unit_in_its_place_is_the_reference():
    net = ring()
    net.gen["slack"] = False
    net.poly_cost.loc[0, ["cp0_eur", "cp1_eur_per_mw"]] = 5000.0, 50.0
    net.ext_grid.drop(index=0, inplace=True)
    net.poly_cost.loc[0, ["et", "element"]] = (
        "gen",
        pp.create_gen(
            net, 0, 0, slack=True, controllable=True, min_p_mw=10, max_p_mw=400, min_q_mvar=-90, max_q_mvar=90
        ),
    )
    result = solved(net, **{"units.commit": True})
    assert not result.on[0, result.limits["slack"]]
    assert_parts_add_up(result)
    energy = result.bus_price[0, result.buses.index(*result.reference_buses)]
    np.testing.assert_allclose(result.price_parts["losses"][0], energy * loss_factors(result), atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "minimize"),
    [
        *((name, "cost") for name in ("ieee62-congested", "ieee62-secure", "ieee30-controls", "saadat26")),
        ("ieee30-controls", "voltage_deviation"),
        ("ieee30-controls", "l_index"),
    ],
)
def test_the_parts_add_up_on_the_bundled_networks(name, minimize):
    keys = {} if minimize == "cost" else {"objective.minimize": minimize, "objective.w": 1}
    result = nd.solve(nd.load_scenario(name, keys), "auto", bound=False)
    assert_parts_add_up(result)
    if minimize == "cost":
        assert all(found.moves_mw is not None for found in result.binding)
    else:
        assert "other_limits" in causes_of(result)


@pytest.mark.parametrize("method", ["auto", "lambda"])
def test_with_b_coefficients_each_free_units_price_is_its_own_incremental_cost(method):
    scenario = nd.load_scenario("ed3")
    result = nd.solve(scenario, method)
    table = result.tables["price_parts"]
    cost = scenario.units.cost
    is_free = ~np.isin(result.units, [found.element for found in result.binding])
    incremental = cost[:, 1] + 2 * cost[:, 2] * result.p_mw[0]
    assert is_free.sum() == 2
    np.testing.assert_allclose(table["price"][is_free], incremental[is_free], rtol=1e-6)
    np.testing.assert_allclose(table["energy"], result.marginal_price[0])
    assert (table["losses"] < 0).all()
    assert not table["congestion"].any()


def test_a_cap_over_the_horizon_gives_the_mean_moves_and_its_worth_for_an_hour(study):
    units = [unit("A", 0, 200, 5, emis_c1=2.0), unit("B", 0, 200, 9, emis_c1=0.5)]
    result, eased = (nd.solve(study(units, [100, 160], constraints={"emission_cap": cap})) for cap in (300, 300.1))
    cap = limit_of(result, "emission_cap")
    assert_as_differences(result, cap, eased, 0.1)
    assert cap.worth_per_h == pytest.approx(cap.price * 300 / 2)


def test_a_unit_that_only_touches_its_limit_is_not_moved_through_it(study):
    """B is at its least output at no price, so only C can give way to A."""

    def solve(most_mw):
        return nd.solve(study([unit("A", 0, most_mw, 5), unit("B", 50, 200, 9), unit("C", 0, 200, 9)], 200))

    result = solve(100)
    limit = limit_of(result, "p_limit", element="A")
    assert limit.moves_mw == pytest.approx({"A": 1, "C": -1}, abs=0.01)
    assert_as_differences(result, limit, solve(100.5), 0.5, rel=0.01)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("seed", range(12))
def test_output_limits_under_ramps_agree_with_finite_differences(study, seed):
    """Round numbers make these optima degenerate: a unit meets its ramp and its limit together."""
    rng = np.random.default_rng(seed)
    units = [unit(f"G{at}", 0, 60, 5 + 2 * at + rng.uniform(), ramp_up_mw=30, ramp_down_mw=30) for at in range(3)]
    units.append(unit("Last", 0, 300, 20))
    demand_mw = (30 * rng.integers(2, 8, 4)).tolist()

    def solve(most_mw):
        np.savetxt("most.csv", most_mw, "%g", ",", header="G0,G1,G2", comments="")
        wide = [row | {"p_max_mw": max(row["p_max_mw"], 100)} for row in units]
        return nd.solve(study(wide, demand_mw, series={"p_max_mw": "most.csv"}), bound=False)

    most_mw = np.full((4, 3), 60.0)
    result = solve(most_mw)
    limits = [found for found in result.binding if (found.kind, found.limit) == ("p_limit", 60) and found.price > 1e-4]
    assert limits
    for limit in limits[:3]:
        eased_mw = most_mw.copy()
        eased_mw[limit.period - 1, result.units.index(limit.element)] += 0.1
        assert_as_differences(result, limit, solve(eased_mw), 0.1, rel=0.01)


def test_moves_that_there_is_no_time_for_are_null(study, monkeypatch):
    monkeypatch.setattr(optimum_steps, "MOST_WORK", 0)
    result = nd.solve(study([unit("A", 0, 50, 5), unit("B", 0, 50, 6), unit("C", 0, 200, 9)], 200))
    assert [found.moves_mw for found in result.binding] == [pytest.approx({"A": 1, "C": -1}), None]


def test_the_report_and_the_terminal_show_it_and_it_is_stored(cli):
    pp.to_json(ring(rating_ka=0.2), "ring.json")
    run = cli("solve", "ring.json", "--method", "auto", "--set", "method.bound=false", "--out", "out")
    result = nd.load_result("out")
    line = limit_of(result, "loading")
    assert_parts_add_up(result)
    with open("out/report.html", encoding="utf-8") as file:
        page = file.read()
    for text in ("from branches", f"{line.worth_per_h:,.2f}", f"{result.price_parts['congestion'].max():.3f}"):
        assert text in run.out
        assert text in page
    assert "The parts of the price at each bus" in page
    moves = result.tables["moves"].query("kind == 'loading'")
    assert dict(zip(moves["unit"], moves["move_mw"])) == line.moves_mw
    assert result.tables["savings"].query("kind == 'loading'")["worth_per_h"].item() == line.worth_per_h
