"""A quick proved bound for any scenario, and the simple reasons why no dispatch can exist."""

import numpy as np

from netdispatch.formulation.curves import Curves, with_midpoints
from netdispatch.model.budget import Budget
from netdispatch.model.missing_limits import widened
from netdispatch.model.scenario import Scenario
from netdispatch.solvers import envelopes as env

# Past these sizes a relaxation is no longer quick, and the merit order stands in for it.
MOST_OUTPUTS = 1_000
MOST_NODE_PERIODS = 15_000
LINEAR_ROUNDS = 4


def loss_range_mw(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """For each period, limits that the losses are certain to lie within."""
    zeros, (low, high) = np.zeros(scenario.periods), scenario.reach_mw
    if grid := scenario.grid:
        y_pu = grid.branches.y_pu
        least = np.linalg.eigvalsh((y_pu + y_pu.conj().transpose(0, 2, 1)) / 2).min(axis=1, initial=0.0)
        vm_max = grid.vm_limits_pu[1]  # a negative resistance or conductance can give power back
        gain = least @ (vm_max[grid.branches.ends] ** 2).sum(axis=1) + np.minimum(grid.shunt_pu.real, 0) @ vm_max**2
        return zeros + gain * grid.base_mva, zeros + np.inf
    if not (loss := scenario.loss):
        return zeros, zeros
    middle, radius = (low + high) / 2, (high - low) / 2
    bend = np.sum(radius @ np.abs(loss.b) * radius, axis=1)
    swing = np.sum(np.abs(loss.incremental(middle)) * radius, axis=1)
    return loss.loss_mw(middle) - swing - bend * (not loss.is_convex), loss.loss_mw(middle) + swing + bend


def capacity_conflicts(scenario: Scenario) -> list[str]:
    """The periods in which the units cannot give as much as is asked, or as little. Each is a proof."""
    units, (low, high), (least_loss, most_loss) = scenario.units, scenario.reach_mw, loss_range_mw(scenario)
    found, demand_mw = [], scenario.net_demand_mw
    low, high = np.where(units.unlimited[0], -np.inf, low), np.where(units.unlimited[1], np.inf, high)
    for t, need in enumerate(demand_mw):
        asked = f"Hour {t + 1}: the demand of {need:,.6g} MW"
        ramps = " that the units can reach by their ramps from their initial outputs"
        if need + least_loss[t] > high[t].sum() + 1e-6 and need > high[t].sum():
            reach = (
                ramps if high[t].sum() < units.p_max_mw.sum() - 1e-9 and np.isfinite(units.p_initial_mw).any() else ""
            )
            found.append(
                f"{asked} is {need - high[t].sum():,.6g} MW above the capacity of {high[t].sum():,.6g} MW{reach}. "
                "Lower the demand or add capacity."
            )
        elif need + most_loss[t] < low[t].sum() - 1e-6 and need < low[t].sum():
            reach = (
                ramps if low[t].sum() > units.p_min_mw.sum() + 1e-9 and np.isfinite(units.p_initial_mw).any() else ""
            )
            found.append(
                f"{asked} is {low[t].sum() - need:,.6g} MW below the least output of {low[t].sum():,.6g} MW{reach}. "
                "Raise the demand or take a unit out."
            )
    for unit, name in enumerate(units.names):
        start = units.p_initial_mw[unit]
        down, up = start - units.ramp_down_mw[unit], start + units.ramp_up_mw[unit]
        if (distance := min(max(a - up, down - b) for a, b in units.segments[unit])) > 1e-6:
            found.append(
                f"Hour 1: from its initial {start:g} MW, the ramp of {name} falls {distance:,.6g} MW short of any "
                "output that its limits and zones allow. Correct p_initial_mw or the ramp limit."
            )
    return found


def merit_order_bound(scenario: Scenario) -> float:
    """The cheapest way to cover each period alone, on the convex hulls of the costs, with the least possible loss."""
    if (wide := widened(scenario)) is None:
        return -np.inf
    scenario = wide
    curves, units, widths, slopes, floor = Curves.objective(scenario), scenario.units, [], [], 0.0
    low, high = scenario.reach_mw[0].min(axis=0), scenario.reach_mw[1].max(axis=0)
    ranges = [env.reachable_segments(units, unit, low[unit], high[unit]) for unit in range(len(units))]
    for unit, segments in enumerate(ranges):
        knots = env.first_knots(units, unit, segments, 2 if curves.ripple[unit] else 24)
        hull: list[tuple[float, float]] = []
        for x, y in zip(with_midpoints(knots).tolist(), curves.under(unit, knots).tolist()):
            while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (x - hull[-1][0]) >= (y - hull[-1][1]) * (
                hull[-1][0] - hull[-2][0]
            ):
                hull.pop()
            hull.append((x, y))
        width, rise = np.diff(np.array(hull), axis=0).T
        widths.append(width[width > 0])
        slopes.append(rise[width > 0] / width[width > 0])
        floor += hull[0][1]
    order = np.argsort(np.concatenate(slopes))
    width, slope = np.concatenate(widths)[order], np.concatenate(slopes)[order]
    output = sum(segments[0][0] for segments in ranges) + np.cumsum([0.0, *width])
    cost = floor + np.cumsum([0.0, *(width * slope)])
    least, most = (scenario.net_demand_mw + loss for loss in loss_range_mw(scenario))
    total = float(np.interp(np.clip(output[cost.argmin()], least, most), output, cost).sum())
    return total - 1e-9 * abs(total)


def quick_bound(scenario: Scenario, budget: Budget, near_mw: np.ndarray | None = None) -> float:
    """A proved lower bound by convex relaxation, tightest near `near_mw`; infinite if no dispatch exists."""
    if capacity_conflicts(scenario):
        return np.inf
    bound, (periods, count) = merit_order_bound(scenario), scenario.shape
    near_mw = near_mw if near_mw is not None and np.isfinite(near_mw).all() else None
    if budget.spent:
        return bound
    if scenario.grid and periods * scenario.grid.nodes <= MOST_NODE_PERIODS:
        from netdispatch.formulation.forms.cone import cone_bound

        return max(bound, cone_bound(scenario, scenario.grid, budget, near_mw))
    if not scenario.grid and periods * count * (1 + count / 50 * bool(scenario.loss)) <= MOST_OUTPUTS:
        from netdispatch.formulation.forms.milp import Relaxation

        relaxation = Relaxation(scenario)
        if near_mw is not None:
            relaxation.refine_at(near_mw)
        for _ in range(LINEAR_ROUNDS if periods > 1 else 4 * LINEAR_ROUNDS):
            outcome = relaxation.solve(1e-7 * abs(bound), None, budget)
            bound = max(bound, outcome.bound)
            if not outcome.refined:
                break
    return bound
