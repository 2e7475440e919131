"""The bound by tables of prices, against brute force and fully solved programs."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from systems import random_system, unit

import netdispatch as nd
from netdispatch.methods.exact.bounds.coupling_prices import multipliers
from netdispatch.methods.exact.bounds.relaxation import Relaxation
from netdispatch.methods.exact.bounds.tabulated.bins import Bins
from netdispatch.methods.exact.bounds.tabulated.decomposition import Decomposition
from netdispatch.methods.exact.bounds.tabulated.refining import tabulated_bounds
from netdispatch.methods.exact.bounds.tabulated.separable import Separable
from netdispatch.methods.exact.bounds.tabulated.soft_minimum import by_sum
from netdispatch.model.budget import Budget
from netdispatch.problem.rule_list import state

STORE = {"name": "B", "charge_mw": 5, "discharge_mw": 5, "energy_mwh": 10, "initial_mwh": 4}
STORE |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}


def by_tables(scenario, near_mw):
    statement, bounds = state(scenario), []
    prices = multipliers(statement, Relaxation(statement).mesh, Budget())
    tabulated_bounds(statement, prices, near_mw, -np.inf, False, Budget(), bounds.append)
    return bounds


def rippled(rng, count, periods):
    units, demand_mw, tables = random_system(rng, count, periods)
    units[0] |= {"valve_e": 90.0, "valve_f": 0.07}
    tables["objective"]["w"] = float(rng.choice([1, 0.5]))
    return units, demand_mw, tables


def cheapest_day_of_two_units(scenario):
    """Each unit in turn stands on a fine grid or a corner, and the other keeps the balance. Then the cheapest path."""
    units, loss = scenario.units, scenario.loss
    path_costs, earlier_mw = None, None
    for demand_mw in scenario.demand_mw:
        found = []
        for first, last in ((0, 1), (1, 0)):
            grid_mw = np.union1d(
                np.linspace(units.p_min_mw[first], units.p_max_mw[first], 300), units.corners_mw[first]
            )
            found.append(p_mw := np.zeros((len(grid_mw), 2)))
            p_mw[:, first] = grid_mw
            for _ in range(20):
                p_mw[:, last] += demand_mw + (loss.loss_mw(p_mw) if loss else 0) - p_mw.sum(axis=1)
        p_mw = np.vstack(found)
        allowed = ((p_mw >= units.p_min_mw) & (p_mw <= units.p_max_mw)).all(axis=1)
        for k, zones in enumerate(units.zones):
            for low, high in zones:
                allowed &= (p_mw[:, k] <= low) | (p_mw[:, k] >= high)
        p_mw = p_mw[allowed]
        costs = (scenario.w * units.fuel_cost(p_mw) + scenario.emission_weight * units.emission(p_mw)).sum(axis=1)
        if earlier_mw is not None:
            rise_mw = p_mw[:, None] - earlier_mw
            can_follow = ((-units.ramp_down_mw <= rise_mw) & (rise_mw <= units.ramp_up_mw)).all(axis=2)
            costs += np.where(can_follow, path_costs, np.inf).min(axis=1, initial=np.inf)
        path_costs, earlier_mw = costs, p_mw
    return path_costs.min(initial=np.inf)


@pytest.mark.parametrize("temperature", [0.0, 0.5])
def test_the_cheapest_way_to_each_sum(temperature):
    rng = np.random.default_rng(0)
    first, second = (rng.uniform(0, 9, size).astype(np.float32) for size in (7, 12))
    for sums in (range(18), range(3, 9), range(17, 18)):
        ways = [np.array([first[i] + second[k - i] for i in range(7) if 0 <= k - i < 12]) for k in sums]
        expected = [
            -temperature * np.log(np.exp(-one / temperature).sum()) if temperature else min(one) for one in ways
        ]
        for pair in ((first, second), (second, first)):
            assert by_sum(*pair, sums, temperature) == pytest.approx(expected, abs=0.1 * temperature)


@pytest.mark.quick_one_in(15)
@pytest.mark.parametrize("seed", range(30))
def test_two_units_against_brute_force(study, seed):
    units, demand_mw, tables = rippled(np.random.default_rng(seed), 2, 3)
    scenario = study(units, demand_mw, **tables)
    optimum = cheapest_day_of_two_units(scenario)
    if optimum == np.inf:
        pytest.skip("no day keeps the ramps")
    near_mw = nd.solve(scenario, "ga", cycles=20).p_mw
    assert optimum - 0.02 * abs(optimum) < max(by_tables(scenario, near_mw)) <= optimum


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_with_other_rows_against_the_proved_optimum(study, seed):
    rng = np.random.default_rng(200 + seed)
    units, demand_mw, tables = rippled(rng, 3, 3)
    limits = {"cyclic_ramps": seed % 2 == 0, "reserve_mw": rng.uniform(0, 45)}
    if seed % 3 == 0:
        units[1] |= {"energy_max_mwh": 3 * (units[1]["p_min_mw"] + 40)}
    if seed % 4 == 1:
        tables["storage"] = {"file": [STORE]}
    scenario = nd.load_scenario(
        {"units": {"file": units}, "demand": {"mw": demand_mw}, "constraints": limits, **tables}
    )
    result = nd.solve(scenario, gap=1e-4)
    if result.feasible and seed % 4 == 2:
        result = nd.solve(
            scenario := replace(scenario, emission_cap=result.emission - 0.01 * abs(result.emission)), gap=1e-4
        )
    if not result.feasible:
        pytest.skip("no dispatch keeps the rows")
    assert result.gap <= 1e-3  # so that the next check is a close one
    assert result.objective - 0.1 * abs(result.objective) < max(by_tables(scenario, result.p_mw)) <= result.objective


@pytest.mark.parametrize("seed", range(3))
def test_no_choice_of_bins_costs_less_than_the_bound(study, seed):
    """With prices at random, since any are valid, and then with improved ones."""
    rng = np.random.default_rng(seed)
    units, demand_mw, tables = rippled(rng, 2, 2)
    statement = state(study(units, demand_mw, **tables))
    relaxed = Separable(
        statement, rng.uniform(-3, 3, statement.program.rows), np.mean(statement.core.allowed_range_mw, 0)
    )
    bins = Bins(relaxed, 17.0)
    least = np.inf
    for chosen in itertools.product(*map(range, bins.counts.ravel())):
        chosen = np.reshape(chosen, (2, 2))
        can_ramp = all(chosen[1, k] in range(*bins.spans_onward[0][k][:, chosen[0, k]]) for k in range(2))
        if can_ramp and all(sum(own) in sums[-1] for own, sums in zip(chosen, bins.sums)):
            cost = sum(bins.costs[t][k][at] for (t, k), at in np.ndenumerate(chosen))
            cost += sum(bins.costs_of_sums[t][bins.sums[t][-1].index(sum(chosen[t]))] for t in range(2))
            least = min(least, bins.constant + cost)
    tables = Decomposition(bins)
    assert tables.bound(Budget()) <= least
    for temperature in np.geomspace(10, 0.1, 20):
        tables.sweep(float(temperature), Budget())
    assert least - 1 < tables.bound(Budget()) <= least


def test_the_tables_see_what_ramps_cost_between_valve_points(study):
    """Alone, each hour would have the slow unit on a valve point, but it cannot get from one to the next in an hour."""
    slow = unit("Slow", 0, 100, 2, 0.0, valve_e=200, valve_f=np.pi / 50, ramp_up_mw=25, ramp_down_mw=25)
    scenario = study([slow, unit("Quick", 0, 40, 3, 0.0)], [20, 60])
    optimum = cheapest_day_of_two_units(scenario)
    hour_by_hour = sum(nd.solve(scenario.part(t, t + 1)).objective for t in (0, 1))
    assert optimum > 1.5 * hour_by_hour
    assert 0.99 * optimum < max(by_tables(scenario, np.zeros((2, 2)))) <= optimum


@pytest.mark.slow
def test_a_default_solve_stops_by_itself_and_a_seed_repeats_it():
    first, second = (nd.solve("ded5", time_limit=600) for _ in range(2))
    assert first.stopped_by == "method"
    assert first.lower_bound < first.objective < 42_984.48
    assert first.gap < 0.001
    assert (first.p_mw == second.p_mw).all()


@pytest.mark.slow
def test_a_gap_that_is_asked_for_ends_the_proof():
    result = nd.solve("ded5", gap=0.01, time_limit=600)
    assert 0.002 < result.gap <= 0.01


def test_a_price_on_a_units_output_reaches_each_of_its_fuels():
    fuels = [unit("A", 10, 50, 2, 0.0, fuel="gas"), unit("A", 50, 90, 3, 0.0, fuel="oil")]
    curves = state(nd.load_scenario({"units": fuels, "demand": 60})).objective.curves
    (priced,) = curves.with_slopes(np.array([0.5])).fuels
    assert priced.powers[:, 1].tolist() == [2.5, 3.5]
