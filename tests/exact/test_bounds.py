"""Seeded random systems against brute force and SCIP: results are feasible, and no bound is above the optimum."""

from dataclasses import replace

import numpy as np
import pyscipopt as scip
import pytest
from systems import random_system, unit

import netdispatch as nd
from netdispatch.forms.knots import first_knots
from netdispatch.methods.exact.bounds.blocks import block_bounds
from netdispatch.methods.exact.bounds.coupling_prices import CouplingPrices, multipliers
from netdispatch.methods.exact.bounds.lower_bound import merit_order_bound, quick_bound
from netdispatch.methods.exact.bounds.relaxation import Relaxation
from netdispatch.model.budget import Budget
from netdispatch.model.units import Units
from netdispatch.problem.curves import Curves
from netdispatch.problem.packed_curves import curve_value, pack_curves
from netdispatch.problem.rule_list import state
from netdispatch.solvers.envelopes import with_midpoints


def brute_force(scenario):
    """Two outputs on a grid with their corners, the third by the balance; each unit takes its turn as the third."""
    units, best, loss = scenario.units, np.inf, scenario.loss
    for last in range(3):
        first, second = (k for k in range(3) if k != last)
        axes = [
            np.union1d(np.linspace(units.p_min_mw[k], units.p_max_mw[k], 250), units.corners_mw[k])
            for k in (first, second)
        ]
        p = np.zeros((len(axes[0]) * len(axes[1]), 3))
        p[:, first], p[:, second] = (grid.ravel() for grid in np.meshgrid(*axes))
        for _ in range(16):
            p[:, last] += scenario.demand_mw[0] + (loss.loss_mw(p) if loss else 0) - p.sum(axis=1)
        allowed = ((p >= units.p_min_mw) & (p <= units.p_max_mw)).all(axis=1)
        for k, zones in enumerate(units.zones):
            for low, high in zones:
                allowed &= (p[:, k] <= low) | (p[:, k] >= high)
        costs = scenario.w * units.fuel_cost(p[allowed]) + scenario.emission_weight * units.emission(p[allowed])
        best = min(best, costs.sum(axis=1).min(initial=np.inf))
    return best


def by_scip(scenario):
    model, units, (periods, count) = scip.Model(), scenario.units, scenario.shape
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/nodes": 2000})
    p = [[model.addVar(lb=units.p_min_mw[k], ub=units.p_max_mw[k]) for k in range(count)] for _ in range(periods)]
    fuel, emission = 0, 0
    for t, row in enumerate(p):
        reserves = [model.addVar(ub=units.ramp_up_mw[k]) for k in range(count)]
        model.addCons(scip.quicksum(reserves) >= scenario.reserve_mw)
        for k, x in enumerate(row):
            ripple = model.addVar(ub=units.valve_e[k])
            for sign in (1, -1) if units.valve_e[k] else ():
                model.addCons(ripple >= sign * units.valve_e[k] * scip.sin(units.valve_f[k] * (x - units.p_min_mw[k])))
            burnt, emitted, growth = model.addVar(lb=-1e5), model.addVar(lb=-1e5), scip.exp(units.emis_lambda[k] * x)
            model.addCons(burnt >= units.cost[k, 0] + units.cost[k, 1] * x + units.cost[k, 2] * x * x)
            model.addCons(
                emitted
                >= units.emis[k, 0] + units.emis[k, 1] * x + units.emis[k, 2] * x * x + units.emis_eta[k] * growth
            )
            fuel, emission = fuel + burnt + ripple, emission + emitted
            model.addCons(reserves[k] + x <= units.p_max_mw[k])
            for low, high in units.zones[k]:
                above = model.addVar(vtype="B")
                model.addCons(x <= low + 200 * above)
                model.addCons(x >= high * above)
            if t or scenario.cyclic_ramps:
                model.addCons(-float(units.ramp_down_mw[k]) <= (x - p[t - 1][k] <= units.ramp_up_mw[k]))
        lost = 0
        if loss := scenario.loss:
            lost = (
                scip.quicksum(
                    (loss.b0[i] + scip.quicksum(loss.b[i, j] * row[j] for j in range(count))) * row[i]
                    for i in range(count)
                )
                + loss.b00
            )
        model.addCons(scip.quicksum(row) - lost == scenario.demand_mw[t])
    if scenario.emission_cap is not None:
        model.addCons(emission <= scenario.emission_cap)
    model.setObjective(scenario.w * fuel + scenario.emission_weight * emission)
    model.optimize()
    return model.getObjVal() if model.getNSols() else np.inf


def assert_solved(scenario, optimum, slack):
    """`optimum` is the cost of some feasible dispatch, up to the share `slack` that its source allows itself."""
    result = nd.solve(scenario, time_limit=100)
    if optimum == np.inf:
        assert result.status == "infeasible"
        return result
    most = optimum + slack * abs(optimum)
    assert result.feasible
    assert result.objective <= most + 1e-6 * abs(optimum)
    assert result.gap <= 1e-5
    unclipped = [bound for bound in result.convergence["lower_bound"] if bound is not None]
    for bound in (*unclipped, merit_order_bound(state(scenario)), quick_bound(state(scenario), Budget(), result.p_mw)):
        assert bound <= min(most, result.objective + 1e-7 * abs(optimum))
    searched = nd.solve(scenario, "ga", cycles=60)
    assert searched.feasible
    assert searched.objective >= result.lower_bound - 1e-7 * abs(optimum)
    return result


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.quick_one_in(12)
def test_one_hour_against_brute_force(study, seed):
    units, demand, tables = random_system(np.random.default_rng(seed), 3, 1)
    scenario = study(units, demand, **tables)
    assert_solved(scenario, brute_force(scenario), 1e-9)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.quick_one_in(16)
def test_coupled_hours_against_scip(study, seed):
    rng = np.random.default_rng(100 + seed)
    units, demand, tables = random_system(rng, 3, 2, valves=seed % 2)
    limits = {"cyclic_ramps": seed % 3 == 0, "reserve_mw": rng.uniform(0, 45)}
    if tables["objective"]["w"] == 1 and (free := nd.solve(study(units, demand, **tables))).feasible:
        limits["emission_cap"] = free.emission - 0.03 * abs(free.emission)
    scenario = study(units, demand, constraints=limits, **tables)
    optimum = by_scip(scenario)
    result = assert_solved(scenario, optimum, 1e-5)
    if result.feasible:
        assert by_blocks(scenario, result) <= optimum + 1e-5 * abs(optimum)


def by_blocks(scenario, result, share_of_ramp_prices=1.0):
    statement, bounds = state(scenario), []
    relaxation = Relaxation(statement)
    relaxation.refine_at(result.p_mw)
    prices = CouplingPrices(statement, share_of_ramp_prices * multipliers(statement, relaxation.mesh, Budget()))
    block_bounds(statement, result.p_mw, prices, 0.001, Budget(100), bounds.append)
    return max(bounds)


@pytest.mark.parametrize(("cyclic", "minutes"), [(False, 60), (True, 60), (True, 30)])
def test_priced_ramps_close_the_gap_that_forgotten_ones_leave(study, cyclic, minutes):
    slow = {"ramp_up_mw": 15, "ramp_down_mw": 10}
    units = [unit("A", 10, 200, 2, **slow), unit("Twin", 10, 200, 2, **slow), unit("Peak", 0, 200, 12)]
    tables = {"constraints": {"cyclic_ramps": cyclic}, "time": {"period_minutes": minutes}}
    scenario = study(units, [100, 220, 120, 230], **tables)
    result = nd.solve(scenario)
    assert by_blocks(scenario, result, share_of_ramp_prices=0.0) < 0.95 * result.objective
    assert 0.999 * result.objective < by_blocks(scenario, result) <= result.objective
    assert by_blocks(scenario, result, share_of_ramp_prices=3.0) <= result.objective


@pytest.mark.parametrize("seed", range(10))
def test_envelopes_lie_under_any_curve_and_the_compiled_curves_agree(seed):
    rng = np.random.default_rng(seed)
    rows, _, _ = random_system(rng, 3, 1)
    for row in rows:
        row.pop("zones", None)
        row |= {
            "cost_c3": rng.uniform(-1e-4, 1e-4),
            "cost_c4": rng.uniform(-1e-6, 1e-6),
            "emis_eta": rng.uniform(-1, 1),
        }
    rows[0]["cost_points"] = np.column_stack([[20, 50, 70, 90], rng.uniform(0, 300, 4)])
    units = Units.from_rows(rows)
    other = replace(units, emis_lambda=-units.emis_lambda)  # a second exponential
    fuel_weight = 0.7 if seed % 2 else -0.7  # as in a floor
    curves = Curves.of_fuel(units) * fuel_weight + Curves.of_emission(units) * 1.3 + Curves.of_emission(other)
    packed, p_mw = pack_curves(curves), np.linspace(units.p_min_mw, units.p_max_mw, 999)
    true = fuel_weight * units.fuel_cost(p_mw) + 1.3 * units.emission(p_mw) + other.emission(p_mw)
    np.testing.assert_allclose(curves.values(p_mw), true, atol=1e-9)
    statement = state(nd.Scenario("curves", units, np.zeros(1)))
    for k in range(3):
        knots = first_knots(statement, k, units.segments[k], 2)
        assert (np.interp(p_mw[:, k], with_midpoints(knots), curves.under(k, knots)) <= true[:, k] + 1e-9).all()
        np.testing.assert_allclose([curve_value(packed, k, p) for p in p_mw[:, k]], true[:, k], atol=1e-9)
