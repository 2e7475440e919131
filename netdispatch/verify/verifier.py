"""Prices a dispatch and checks it: by pandapower's load flow where there is a network, then against every limit."""

from dataclasses import fields

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.verdict import NetworkState, Verdict, Violation
from netdispatch.verify.limits import BINDING_MW, Limit, network_limits, unit_limits

TOLERANCE_MW = 1e-6
NETWORK_TOLERANCE_MW = 1e-3


def _or_own(given: np.ndarray | None, own: np.ndarray, adjustable: np.ndarray, periods: int) -> np.ndarray:
    own = np.tile(own, (periods, 1))
    return own if given is None else np.where(np.isnan(given) | ~adjustable, own, given)


def _load_flows(scenario: Scenario, grid: Grid, dispatch: Dispatch) -> tuple[np.ndarray, NetworkState, np.ndarray]:
    """The outputs with the slack's as solved, the network's state, and which periods converged."""
    from netdispatch.grid.record import Runner

    machines, held, periods = grid.machines, grid.regulators, scenario.periods
    vm_set = _or_own(dispatch.vm_pu, machines.vm_pu, machines.adjustable, periods)
    vm_set[:, held.units] = np.where(held.adjustable, vm_set[:, held.first], held.vm_pu)[:, held.group]
    q_set = _or_own(dispatch.q_mvar, machines.q_mvar, machines.adjustable, periods)
    widths = [len(scenario.units)] * 2 + [len(grid.buses.index)] * 2 + [len(grid.circuits.names)] * 2
    state = NetworkState(*(np.full((periods, width), np.nan) for width in widths))
    state.vm_set_pu[:, held.units] = vm_set[:, held.units]
    p_mw, converged, runner = dispatch.p_mw.copy(), np.zeros(periods, dtype=bool), Runner(grid)
    for period, scale in enumerate(grid.load_scale(scenario.demand_mw)):
        given = np.where(np.arange(len(machines.node)) == machines.slack, 0.0, p_mw[period])
        flow = runner.run(given, vm_set[period], q_set[period], scale) if np.isfinite(given).all() else None
        if flow is not None:
            converged[period], p_mw[period, machines.slack] = True, flow.p_mw[machines.slack]
            for name in {field.name for field in fields(state)} - {"vm_set_pu"}:
                getattr(state, name)[period] = getattr(flow, name)
    return p_mw, state, converged


def verify(scenario: Scenario, dispatch: Dispatch, tolerance_mw: float | None = None) -> Verdict:
    """With a network the slack's output is a result. A stated one that differs from it breaks the balance."""
    grid, units, state = scenario.grid, scenario.units, None
    p_mw, always = np.array(dispatch.p_mw, dtype=float), np.ones(scenario.periods, dtype=bool)
    own_tolerance = NETWORK_TOLERANCE_MW if grid else TOLERANCE_MW
    tolerance = own_tolerance if tolerance_mw is None else tolerance_mw
    checks, violations = [], []
    with np.errstate(invalid="ignore", over="ignore"):
        if grid:
            stated_mw = p_mw[:, grid.machines.slack]
            p_mw, state, converged = _load_flows(scenario, grid, dispatch)
            loss_mw = np.where(converged, p_mw.sum(axis=1) - scenario.net_demand_mw, np.nan)
            surplus_mw = np.where(np.isnan(stated_mw), 0.0, stated_mw - p_mw[:, grid.machines.slack])
            violations += [
                Violation("load_flow", "network", int(t) + 1, None, None) for t in np.flatnonzero(~converged)
            ]
            checks += [(limit, converged) for limit in network_limits(grid, units.names, state, tolerance)]
        else:
            loss_mw = scenario.loss.loss_mw(p_mw) if scenario.loss else np.zeros(scenario.periods)
            surplus_mw = p_mw.sum(axis=1) - scenario.demand_mw - loss_mw
        balance = Limit("balance", ["system"], surplus_mw[:, None], 0.0, 0.0, tolerance)
        checks[:0] = [(limit, always) for limit in (balance, *unit_limits(scenario, p_mw, tolerance))]
        violations += [found for limit, periods in checks for found in limit.broken(periods)]
        binding = [found for limit, _ in checks for found in limit.binding(BINDING_MW / max(tolerance, 1e-9))]
        fuel_cost, emission = float(units.fuel_cost(p_mw).sum()), float(units.emission(p_mw).sum())
    objective = scenario.w * fuel_cost + (scenario.emission_weight * emission if scenario.w < 1 else 0.0)
    violations.sort(key=lambda found: found.period or 0)
    return Verdict(p_mw, loss_mw, fuel_cost, emission, objective, violations, binding, state)
