"""A verified dispatch is a witness: every relaxation must allow it, at no greater cost.

The studies draw all features at random. Their witnesses are optima for other objectives, and random repaired points.
"""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pandapower as pp
import pytest
import secure_days
from systems import random_system
from test_promises import seeds
from zip_nets import SHARES, with_random_shares

import netdispatch as nd
from netdispatch.forms import cone, cone_network
from netdispatch.forms.milp import MilpModel
from netdispatch.forms.semidefinite import SemidefiniteForm
from netdispatch.methods.exact.bounds import blocks, lower_bound, relaxation
from netdispatch.methods.exact.bounds.coupling_prices import CouplingPrices
from netdispatch.methods.exact.bounds.lower_bound import capacity_conflicts, merit_order_bound, tangent_bound
from netdispatch.methods.exact.bounds.tabulated import separable
from netdispatch.methods.exact.bounds.tabulated.bins import Bins
from netdispatch.methods.exact.commitment import chooser
from netdispatch.methods.exact.commitment.fleets import Fleets
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.problem import twins
from netdispatch.problem.curves import Curves
from netdispatch.problem.rule_list import state
from netdispatch.problem.supplies import widened
from netdispatch.running.judging import Judge
from netdispatch.solvers.highs import solve_linear

ROOM_MW, ROOM_ON_NETWORK_MW, ROOM_PU = 2e-6, 2e-3, 2e-5  # twice what the verifier allows
STORE = {"name": "B", "charge_mw": 15, "discharge_mw": 20, "energy_mwh": 30, "initial_mwh": 12}
STORE |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.85}


def dispatch_of(scenario, result):
    others = {"on": result.on, "storage_mw": result.storage_mw, "storage_mvar": result.storage_mvar}
    others["controls"] = result.control_values
    if result.shed_mw is not None:
        others["shed_mw"] = result.bus_shed_mw[:, scenario.load_buses] if scenario.grid else result.shed_mw[:, None]
    others = {name: values for name, values in others.items() if values is not None}
    return Dispatch(result.p_mw, result.vm_set_pu, result.q_mvar, others=others)


def random_points(scenario, rng, count):
    problem = nd.Problem(scenario)
    found = problem.evaluate(problem.sample(rng, 60))
    return [problem.dispatch(x) for x in found.x[found.violation == 0][:count]]


def verified(scenario, dispatches):
    return [verdict for verdict in map(Judge(scenario), dispatches) if verdict.feasible]


@cache
def without_network(seed):
    rng, periods = np.random.default_rng(seed), 3

    def sometimes(chance=0.4):
        return rng.random() < chance

    units, demand_mw, study = random_system(rng, 3, periods, valves=sometimes())
    commits = seed % 3 == 1
    if "losses" in study and sometimes(0.7):
        del study["losses"]
    for row in units:
        if commits:
            row |= {"startup_cost": "1:20 2:70", "min_up_h": int(rng.integers(3)), "initial_h": rng.choice([-3, 2])}
        if sometimes():
            del row["ramp_up_mw"], row["ramp_down_mw"]
    if commits:  # only smooth units without ramps are counted
        units[0] = {key: value for key, value in units[0].items() if not key.startswith(("ramp", "valve", "zones"))}
        units[0] |= {"cost_c2": 0.01}
    units[1] = units[0] | {"name": "Twin"}
    units[2] |= {"cost_points": "0:0 60:90 200:130"} if sometimes() else {}
    if sometimes():
        units[0] = units[0] | {"energy_max_mwh": periods * (units[0]["p_min_mw"] + 25)}
    least_mw, most_mw = (sum(row[key] for row in units) for key in ("p_min_mw", "p_max_mw"))
    demand_mw = least_mw + (most_mw - least_mw) * rng.uniform(0.25, 0.4, periods)
    study |= {"units": {"file": units, "commit": commits}, "demand": {"mw": demand_mw}}
    study |= {"constraints": {"cyclic_ramps": sometimes(), "reserve_mw": 15.0 * sometimes()}}
    study |= {"time": {"period_minutes": 30}} if sometimes() else {}
    study |= {"storage": [STORE]} if sometimes() else {}
    study |= (
        {"series": {"cost_c1": {str(rng.choice(["Twin", "G2"])): rng.uniform(-3, 9, periods)}}} if sometimes() else {}
    )
    study["demand"] |= {"shedding_cost": 30.0} if sometimes() else {}
    scenario = nd.load_scenario(study)
    dispatches = [] if commits else random_points(scenario, rng, 2)
    optima = [nd.solve(replace(scenario, w=w), bound=False) for w in (0.0, 1.0)]
    if optima[0].feasible and sometimes():
        scenario = replace(scenario, emission_cap=max(result.emission for result in optima))
    return scenario, verified(scenario, [*dispatches, *(dispatch_of(scenario, result) for result in optima)])


@cache
def on_a_network(seed):
    """Commitment, zones, a store, controls and outages; or all units on, with shedding or another objective."""
    day, known = secure_days.random_day(seed)
    study, dispatches = day.scenario(), []
    if seed % 2 == 0:
        others = {"on": known.on, "storage_mw": known.storage_mw[:, None]}
        others["controls"] = np.column_stack([known.ratio, known.shunt_mvar])
        dispatches.append(Dispatch(known.p_mw, known.vm_pu, others=others))
    else:  # the limits were drawn round a schedule in which some units are off
        day.net.line["max_loading_percent"] += 15
        day.net.trafo["max_loading_percent"] += 15
        study["units"] = {"file": day.units.assign(p_min_mw=0.0)}
        if minimize := [None, "losses", "voltage_deviation"][seed // 2 % 3]:
            study["objective"] = {"minimize": minimize}
        else:
            study["demand"]["shedding_cost"] = 45.0
    scenario = nd.load_scenario(study)
    if not (witnesses := verified(scenario, dispatches)):
        optimum = nd.solve(replace(scenario, minimize="cost"), bound=False, time_limit=2)
        witnesses = verified(scenario, [dispatch_of(scenario, optimum)])
    return scenario, witnesses


@cache
def with_zip_loads(seed):
    """Those days with ZIP loads, a static unit among them, a tap changer that also turns the angle, and a unit out."""
    day, _ = secure_days.random_day(seed)
    rng = np.random.default_rng(seed)
    net = with_random_shares(day.net, rng)
    net.load.loc[3, SHARES] = rng.permutation([150.0, -90.0]).repeat(2) if seed % 4 > 1 else [40.0, 70.0, 60.0, 30.0]
    net.bus[["min_vm_pu", "max_vm_pu"]] += [-0.02, 0.02]
    net.gen[["min_q_mvar", "max_q_mvar"]] += [-15, 15]
    net.line["max_loading_percent"] += 25
    net.trafo["max_loading_percent"] += 25
    changer = {"tap_changer_type": "Symmetrical", "tap_side": rng.choice(["hv", "lv"]), "tap_neutral": 0, "tap_pos": 1}
    net.trafo = net.trafo.assign(**changer, tap_step_percent=1.5, tap_step_degree=rng.choice([60.0, 90.0]))
    net.line[["min_angle_degree", "max_angle_degree"]] = -20.0, 20.0
    pp.create_sgen(net, 3, 5.0, name="S", controllable=True, min_q_mvar=-5.0, max_q_mvar=5.0)
    static = {"name": "S", "bus": 3, "p_min_mw": 0.0, "p_max_mw": 50.0, "must_run": True}
    static |= {"cost_c0": 0.0, "cost_c1": rng.uniform(10, 40)}
    units = day.units[["name", "bus", "p_min_mw", "p_max_mw", "cost_c0", "cost_c1", "must_run"]].to_dict("records")
    study = day.scenario() | {"units": {"file": [*units, static], "commit": seed % 3 == 0}}
    study["controls"] = {"file": [{"kind": "position", "at": 0, "min": -2, "max": 2}]}
    study["security"]["outages"].append("S")
    if seed % 3 == 1:
        study["demand"]["shedding_cost"] = 25.0
    elif seed % 3 == 2:  # the units alone meet the demand, so the merit order applies
        del study["storage"]
        study["objective"] = {"minimize": ["cost", "losses"][seed // 3 % 2]}
    scenario = nd.load_scenario(study)
    optimum = nd.solve(scenario, bound=False, time_limit=20)
    dispatches = [] if scenario.commitment else random_points(scenario, rng, 1)
    return scenario, verified(scenario, [dispatch_of(scenario, optimum), *dispatches])


def hold_at(model, dispatch, room_mw):
    for decision in model.statement.decisions.values():
        values = dispatch.p_mw if decision.name == "p_mw" else dispatch.others[decision.name]
        room = np.where(model.statement.variable_in_mw[decision.variables], room_mw, 0.0)
        scale = model.variable_scale[decision.variables]
        model.program.add(model.program.row((values - room) / scale, (values + room) / scale), decision.variables)


def least_cost_in_milp(statement, dispatch, counts_fleets=False):
    """Twins are sorted, and fleets are summed, as the program has them."""
    fleets = Fleets(statement, counting=counts_fleets) if statement.states else None
    mesh = relaxation.Relaxation(statement, fleets.copies if fleets else None).mesh
    p_mw, others = dispatch.p_mw.copy(), dict(dispatch.others)
    for group in mesh.twins:
        p_mw[:, group] = -np.sort(-p_mw[:, group], axis=1)
    model = MilpModel(statement, mesh)
    if fleets:
        p_mw, others["on"] = fleets.counted(p_mw), fleets.counted(others["on"])
        chooser._add_capacity(model)
    hold_at(model, Dispatch(p_mw, others=others), ROOM_MW)
    return model.proved(solve_linear(model.program, model.binaries, 1e-9, Budget()).bound)


def least_cost_in_cones(statement, verdict, periods=slice(None), with_cliques=False):
    core = statement.core
    if core.security:
        statement = statement.with_core(replace(core, security=replace(core.security, stated=core.security.outages)))
    model = cone.ConeModel(widened(statement), None)
    hold_at(model, verdict.dispatch.of_periods(periods), ROOM_ON_NETWORK_MW)
    vm_pu, squared = verdict.network.vm_pu[periods], model.networks[0].w[:, core.grid.buses.node]
    model.program.add(model.program.row((vm_pu - ROOM_PU) ** 2, (vm_pu + ROOM_PU) ** 2), squared)
    if with_cliques:
        SemidefiniteForm(model, most_neighbours=4).add_to_model()
    return model.lower_bound(Budget(), -np.inf)


def cost_in_bins(statement, p_mw, rng):
    """With the rows' prices, the point at which the loss is exact and the width all drawn at random."""
    near_mw = rng.uniform(*statement.core.ramp_limited_mw)
    prices = rng.uniform(-3, 3, statement.program.rows) * (rng.random(statement.program.rows) < 0.1)
    prices[statement.balance_rows] = rng.uniform(-9, 3, statement.balance_rows.shape)
    bins = Bins(separable.Separable(statement, prices, near_mw), rng.choice([0.05, 3.0]))
    chosen = np.zeros(p_mw.shape, dtype=int)
    cost = bins.constant
    for (t, unit), output_mw in np.ndenumerate(p_mw):
        chosen[t, unit] = at = np.searchsorted(bins.edges_mw[t][unit][1:-1], output_mw)
        cost += bins.costs[t][unit][at]
        if t and at not in range(*bins.spans_onward[t - 1][unit][:, chosen[t - 1, unit]]):
            return np.inf
    for total, sums, costs in zip(chosen.sum(axis=1), bins.sums, bins.costs_of_sums):
        cost += costs[sums[-1].index(total)] if total in sums[-1] else np.inf
    return cost


def costs_in_relaxations(scenario, verdict, rng):
    """By each relaxation's name. Blocks are given prices at random, since any are valid."""
    statement, dispatch, periods = state(scenario), verdict.dispatch, scenario.periods
    costs = {"merit order": merit_order_bound(statement), "tangents": tangent_bound(statement, dispatch.p_mw)}
    costs["capacity"] = np.inf if capacity_conflicts(statement) else -np.inf
    spans = list(pairwise([0, int(rng.integers(1, periods)), periods]))
    level_prices = {level.name: rng.uniform(-9, 9, len(level.low)) for level in statement.levels}
    apart = [
        blocks.as_block(statement.part(*span), *ends)
        for span, ends in zip(spans, [(None, level_prices), (level_prices, None)])
    ]
    if scenario.grid:
        costs["cones"] = least_cost_in_cones(statement, verdict)
        costs["semidefinite"] = least_cost_in_cones(statement, verdict, with_cliques=True)
        costs["windows"] = sum(least_cost_in_cones(one, verdict, slice(*span)) for one, span in zip(apart, spans))
        return costs
    prices = CouplingPrices(statement, rng.uniform(-3, 3, statement.program.rows))
    charged = [blocks.charged_block(statement, prices, *span) for span in spans]
    costs["milp"] = least_cost_in_milp(statement, dispatch)
    if statement.states:
        costs["fleets"] = least_cost_in_milp(statement, dispatch, counts_fleets=True)
    else:
        costs["bins"] = cost_in_bins(statement, dispatch.p_mw, rng)
    for name, parts in (("windows", apart), ("blocks", charged)):
        costs[name] = sum(least_cost_in_milp(one, dispatch.of_periods(slice(*span))) for one, span in zip(parts, spans))
    return costs


def refuted(study, seed):
    """The relaxations that shut out one of the study's witnesses, or charge it too much."""
    (scenario, verdicts), rng = study(seed), np.random.default_rng(seed)
    return {
        name
        for verdict in verdicts
        for name, cost in costs_in_relaxations(scenario, verdict, rng).items()
        if cost > verdict.objective + 1e-6 * (1 + abs(verdict.objective))
    }


@seeds(12)
def test_witnesses_without_a_network(seed):
    assert refuted(without_network, seed) == set()


@pytest.mark.quick_one_in(2)
@seeds(4)
def test_witnesses_on_a_network(seed):
    assert refuted(on_a_network, seed) == set()


@pytest.mark.quick_one_in(6)
@seeds(6)
def test_witnesses_with_zip_loads(seed):
    assert refuted(with_zip_loads, seed) == set()


def test_nearly_every_study_has_witnesses():
    assert sum(len(without_network(seed)[1]) >= 2 for seed in range(6)) >= 5
    assert all(on_a_network(seed)[1] for seed in range(2))
    assert with_zip_loads(0)[1]


def envelopes_too_high(monkeypatch):
    under = Curves.under
    monkeypatch.setattr(Curves, "under", lambda *arguments: under(*arguments) + 30)


def twins_whatever_their_rows(monkeypatch):
    monkeypatch.setattr(twins._Columns, "likeness", lambda self, unit: 0)
    monkeypatch.setattr(relaxation, "sortable_twins", lambda statement: twins.alike_units(statement, np.ones(3)))


def blocks_that_keep_the_horizons_limits(monkeypatch):
    monkeypatch.setattr(blocks, "_cut_loose", lambda *_, **__: None)


def no_rebate(monkeypatch):
    charge = CouplingPrices.charge
    monkeypatch.setattr(CouplingPrices, "charge", lambda *arguments: charge(*arguments)._replace(rebate=0.0))


def ramps_taken_as_half(monkeypatch):
    ramps = separable._ramps
    monkeypatch.setattr(separable, "_ramps", lambda one: ramps(one)._replace(rise_mw=ramps(one).rise_mw / 2))


def voltages_too_narrow(monkeypatch):
    monkeypatch.setattr(
        cone, "voltage_limits", lambda grid, *_, **__: (np.full(grid.nodes, 0.999), np.ones(grid.nodes))
    )


def loads_taken_as_constant(monkeypatch):
    monkeypatch.setattr(cone_network, "RelaxedZipLoads", lambda *_: None)


def loads_that_never_fall(monkeypatch):
    true_range = lower_bound.load_change_range_mw
    monkeypatch.setattr(lower_bound, "load_change_range_mw", lambda statement: true_range(statement)[[1, 1]])


@pytest.mark.parametrize(
    ("spoil", "study", "caught"),
    [
        (envelopes_too_high, without_network, "milp"),
        (twins_whatever_their_rows, without_network, "milp"),
        (blocks_that_keep_the_horizons_limits, without_network, "windows"),
        (no_rebate, without_network, "blocks"),
        (ramps_taken_as_half, without_network, "bins"),
        (voltages_too_narrow, on_a_network, "cones"),
        (loads_taken_as_constant, with_zip_loads, "cones"),
        pytest.param(loads_that_never_fall, with_zip_loads, "merit order", marks=pytest.mark.slow),
    ],
)
def test_a_spoilt_relaxation_is_caught(monkeypatch, spoil, study, caught):
    """The witnesses are found before it is spoilt."""
    for seed in range(12):
        study(seed)
        with monkeypatch.context() as spoiling:
            spoil(spoiling)
            if caught in refuted(study, seed):
                return
    pytest.fail("no witness refutes it")
