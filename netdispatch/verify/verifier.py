"""Prices a dispatch and checks it: by pandapower's load flow where there is a network, then against every limit."""

import numpy as np

from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.tolerance import NETWORK_TOLERANCE_MW, SEARCH_SHARE, own_tolerance_mw
from netdispatch.model.verdict import Verdict, Violation
from netdispatch.verify.limits import BINDING_MW, Limit, unit_limits


def verify(scenario: Scenario, dispatch: Dispatch, tolerance_mw: float | None = None) -> Verdict:
    """With a network the slack's output is a result. A stated one that differs from it breaks the balance."""
    grid, units, state = scenario.grid, scenario.units, None
    p_mw, always = np.array(dispatch.p_mw, dtype=float), np.ones(scenario.periods, dtype=bool)
    own_tolerance = own_tolerance_mw(scenario)
    tolerance = own_tolerance if tolerance_mw is None else tolerance_mw
    checks, violations = [], []
    with np.errstate(invalid="ignore", over="ignore"):
        if grid:
            from netdispatch.verify.on_network import run_network

            stated_mw, outcome = p_mw[:, grid.machines.slacks], run_network(scenario, grid, dispatch, tolerance)
            p_mw, state, converged = outcome.p_mw, outcome.state, outcome.converged
            loss_mw = np.where(converged, p_mw.sum(axis=1) - scenario.net_demand_mw, np.nan)
            surplus_mw = np.where(np.isnan(stated_mw), 0.0, stated_mw - p_mw[:, grid.machines.slacks])
            violations += [
                Violation("load_flow", "network", int(t) + 1, None, None) for t in np.flatnonzero(~converged)
            ]
            checks += [(limit, converged) for limit in outcome.limits]
        else:
            loss_mw = scenario.loss.loss_mw(p_mw) if scenario.loss else np.zeros(scenario.periods)
            surplus_mw = (p_mw.sum(axis=1) - scenario.demand_mw - loss_mw)[:, None]
        islands = ["system"]
        if grid and len(grid.machines.slacks) > 1:
            islands = [f"the island of {units.names[slack]}" for slack in grid.machines.slacks]
        balance = Limit("balance", islands, surplus_mw, 0.0, 0.0, tolerance)
        checks[:0] = [(limit, always) for limit in (balance, *unit_limits(scenario, p_mw, tolerance))]
        violations += [found for limit, periods in checks for found in limit.broken(periods)]
        binding_mw = BINDING_MW * own_tolerance / NETWORK_TOLERANCE_MW if grid else BINDING_MW
        binding = [found for limit, _ in checks for found in limit.binding(binding_mw / max(tolerance, 1e-9))]
        rounding = SEARCH_SHARE * own_tolerance / max(tolerance, own_tolerance)
        leans = not all(limit.kept(rounding).all() for limit, _ in checks)
        fuel_cost, emission = float(units.fuel_cost(p_mw).sum()), float(units.emission(p_mw).sum())
    objective = scenario.w * fuel_cost + (scenario.emission_weight * emission if scenario.w < 1 else 0.0)
    if scenario.minimize == "losses":
        objective = float(loss_mw.sum())
    if scenario.minimize == "voltage_deviation" and grid and state:
        at_load_bus = ~np.isin(grid.buses.node, grid.machines.node[grid.machines.regulates])
        objective = float(np.abs(state.vm_pu[:, at_load_bus] - 1).sum())
    violations.sort(key=lambda found: found.period or 0)
    return Verdict(
        p_mw,
        loss_mw,
        fuel_cost,
        emission,
        objective,
        violations,
        binding,
        state,
        leans,
        units.fuel_cost(p_mw).sum(axis=0),
        units.emission(p_mw).sum(axis=0),
        dispatch.others,
        None,
        None,
    )
