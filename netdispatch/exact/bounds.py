"""A quick proved bound for any scenario, and the simple reasons why no dispatch can exist."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from netdispatch.formulation.curves import Curves
from netdispatch.formulation.knots import first_knots, reachable_segments
from netdispatch.formulation.rule_list import Shortcut
from netdispatch.formulation.rules.balance import BALANCE
from netdispatch.formulation.rules.control_ranges import CONTROL_RANGES
from netdispatch.formulation.rules.costs import COSTS, PRICES
from netdispatch.formulation.rules.node_balance import NETWORK
from netdispatch.formulation.rules.other_objectives import VOLTAGE_DEVIATION, as_costs
from netdispatch.formulation.rules.outputs import OUTPUTS
from netdispatch.model.budget import Budget
from netdispatch.model.missing_limits import widened
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Verdict
from netdispatch.solvers.envelopes import with_midpoints

# Past these sizes a relaxation is no longer quick, and the merit order stands in for it.
MOST_OUTPUTS, MOST_OUTPUTS_COMMITTED = 1_000, 12_000
MOST_NODE_PERIODS = 15_000
FEW_OUTAGES, MOST_NODES_AFTER_OUTAGES = 6, 3_000
LINEAR_ROUNDS = 4
# Adding up the units' ranges, or stacking them by price, needs only that they alone meet the demand, for no less
# than these costs.
MERIT_ORDER = Shortcut(
    valid_under=(OUTPUTS, COSTS, BALANCE, NETWORK, CONTROL_RANGES, VOLTAGE_DEVIATION), may_forget_restrictions=True
)


def loss_range_mw(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """For each period, limits that the losses are certain to lie within."""
    zeros, (low, high) = np.zeros(scenario.periods), scenario.reach_mw
    if grid := scenario.grid:
        y_pu = grid.branches.y_pu
        least = np.linalg.eigvalsh((y_pu + y_pu.conj().transpose(0, 2, 1)) / 2).min(axis=1, initial=0.0)
        controls, conductance = grid.control_arrays, grid.shunt_pu.real.copy()
        np.add.at(
            conductance, controls.node[controls.shunts], controls.added_shunt_pu(controls.limits).real.min(axis=0)
        )
        # A negative resistance or conductance can give power back.
        gain = least @ (grid.most_end_vm_pu**2).sum(axis=1) + np.minimum(conductance, 0) @ grid.vm_limits_pu[UPPER] ** 2
        return zeros + gain * grid.base_mva, zeros + np.inf
    if not (loss := scenario.loss):
        return zeros, zeros
    low = np.where(scenario.switchable, 0.0, low)
    middle, radius = (low + high) / 2, (high - low) / 2
    bend = np.sum(radius @ np.abs(loss.b) * radius, axis=1)
    swing = np.sum(np.abs(loss.incremental(middle)) * radius, axis=1)
    return loss.loss_mw(middle) - swing - (0.0 if loss.is_convex else bend), loss.loss_mw(middle) + swing + bend


def _demand_conflicts(scenario: Scenario) -> Iterator[str]:
    units, (least_loss, most_loss) = scenario.units, loss_range_mw(scenario)
    reach_mw = np.where(units.unlimited[:, None], [[[-np.inf]], [[np.inf]]], scenario.reach_mw).sum(axis=2)
    by_ramps = ~np.isclose(np.sum(scenario.reach_mw, axis=2), scenario.allowed_range_mw.sum(axis=2), rtol=0, atol=1e-9)
    ramps = np.where(by_ramps, " that the units can reach by their ramps from their initial outputs", "")
    for t, (need_mw, least_mw, most_mw) in enumerate(zip(scenario.net_demand_mw, *reach_mw)):
        asked = f"{scenario.period_name(t)}: the demand of {need_mw:,.6g} MW"
        if need_mw + least_loss[t] > most_mw + 1e-6 and need_mw > most_mw:
            yield (
                f"{asked} is {need_mw - most_mw:,.6g} MW above the capacity of {most_mw:,.6g} MW{ramps[UPPER, t]}. "
                "Lower the demand or add capacity."
            )
        elif need_mw + most_loss[t] < least_mw - 1e-6 and need_mw < least_mw:
            yield (
                f"{asked} is {least_mw - need_mw:,.6g} MW below the least output of {least_mw:,.6g} MW"
                f"{ramps[LOWER, t]}. Raise the demand or take a unit out."
            )


def _initial_conflicts(scenario: Scenario) -> Iterator[str]:
    units, (ramp_down_mw, ramp_up_mw) = scenario.units, scenario.ramps_mw
    for unit, name in enumerate(units.names):
        start = units.p_initial_mw[unit]
        down, up = start - ramp_down_mw[unit], start + ramp_up_mw[unit]
        if (distance := min(max(a - up, down - b) for a, b in units.segments[unit])) > 1e-6:
            yield (
                f"{scenario.period_name(0)}: from its initial {start:g} MW, the ramp of {name} falls "
                f"{distance:,.6g} MW short of any output that its limits and zones allow. "
                "Correct p_initial_mw or the ramp limit."
            )


def capacity_conflicts(scenario: Scenario) -> list[str]:
    """The periods in which the units cannot give as much as is asked, or as little. Each is a proof."""
    if set(MERIT_ORDER.obstacles(scenario)) - {PRICES}:
        return []
    return [*_demand_conflicts(scenario), *_initial_conflicts(scenario)]


def _lower_hull(points: Iterable[tuple[float, float]]) -> np.ndarray:
    """Of points that run from left to right."""
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x1) < (y - y1) * (x1 - x0):  # the slope rises at the last point, so that stays
                break
            hull.pop()
        hull.append((x, y))
    return np.array(hull)


def merit_order_bound(scenario: Scenario) -> float:
    """The cheapest way to cover each period alone, on the convex hulls of the costs, with the least possible loss."""
    if MERIT_ORDER.obstacles(scenario) or (wide := widened(scenario)) is None:
        return -np.inf
    curves, units, hulls = Curves.objective(wide), wide.units, []
    low, high = wide.reach_mw[LOWER].min(axis=0), wide.reach_mw[UPPER].max(axis=0)
    for unit in range(len(units)):
        segments = reachable_segments(units, unit, low[unit], high[unit])
        knots = first_knots(units, unit, segments, 2 if curves.has_ripple[unit] else 24)
        hulls.append(_lower_hull(zip(with_midpoints(knots).tolist(), curves.under(unit, knots).tolist())))
    steps = np.vstack([np.diff(hull, axis=0) for hull in hulls])  # (MW, cost)
    steps = steps[steps[:, 0] > 0]
    in_merit_order = steps[np.argsort(steps[:, 1] / steps[:, 0])]
    output_mw, cost = np.cumsum([sum(hull[0] for hull in hulls), *in_merit_order], axis=0).T
    least_mw, most_mw = (wide.net_demand_mw + loss for loss in loss_range_mw(wide))
    total = float(np.interp(np.clip(output_mw[cost.argmin()], least_mw, most_mw), output_mw, cost).sum())
    return total - 1e-9 * abs(total)


def tangent_bound(scenario: Scenario, near_mw: np.ndarray | None) -> float:
    """Convex costs lie over their tangents at these outputs, so the merit order of the tangents is a bound.

    It is exact at the optimum of periods that have no losses and nothing between them.
    """
    curves, (low_mw, high_mw) = Curves.objective(scenario), scenario.reach_mw
    is_plain = not (scenario.grid or scenario.loss or MERIT_ORDER.obstacles(scenario) or scenario.units.unlimited.any())
    if near_mw is None or not is_plain or not curves.is_convex_quadratic.all():
        return -np.inf
    slopes = curves.smooth(near_mw, 1)
    total = (curves.smooth(near_mw) + slopes * (low_mw - near_mw)).sum()
    order = np.argsort(slopes, axis=1)
    slopes, room_mw = (np.take_along_axis(values, order, axis=1) for values in (slopes, high_mw - low_mw))
    lacking_mw = (scenario.demand_mw - low_mw.sum(axis=1))[:, None] - (np.cumsum(room_mw, axis=1) - room_mw)
    total += (slopes * np.clip(lacking_mw, 0.0, room_mw)).sum()
    return float(total - 1e-9 * abs(total))


def with_tightest_outages(scenario: Scenario, verdict: Verdict | None, but: Collection[str] = ()) -> Scenario:
    """For the cone: as many as are quick of the outages that bind at this dispatch, or else come nearest to it."""
    security, grid = scenario.security, scenario.grid
    if not (security and grid and verdict and verdict.outages):
        return scenario
    binding, insecure = {found.outage for found in verdict.binding}, verdict.insecure_outages | set(but)
    loading_percent = np.nan_to_num(verdict.outages.loading_percent).max(axis=0)
    pairs = [
        (outage, percent) for outage, percent in zip(security.counted, loading_percent) if outage.name not in insecure
    ]
    ranked = [outage for outage, _ in sorted(pairs, key=lambda pair: (pair[0].name not in binding, -pair[1]))]
    count = min(max(len(binding - {None}), FEW_OUTAGES), MOST_NODES_AFTER_OUTAGES // (grid.nodes * scenario.periods))
    return replace(scenario, security=replace(security, stated=tuple(ranked[:count])))


def cone_bound(scenario: Scenario, budget: Budget, near_mw: np.ndarray | None, known_cost: float = -np.inf) -> float:
    """A proved lower bound on a network, infinite if no dispatch exists. It is tightest near `near_mw`."""
    from netdispatch.formulation.forms.cone import ConeModel

    if (wide := widened(scenario)) is None or wide.grid is None:
        return -np.inf
    model = ConeModel(wide, wide.grid, near_mw)
    return model.program.dual_bound(budget, known_cost * model.cost_scale) / model.cost_scale


def quick_bound(
    scenario: Scenario, budget: Budget, near_mw: np.ndarray | None = None, most_outputs: int = MOST_OUTPUTS
) -> float:
    """A proved lower bound by convex relaxation, tightest near `near_mw`; infinite if no dispatch exists."""
    if capacity_conflicts(scenario):
        return np.inf
    scenario = as_costs(scenario)
    bound, (periods, count) = merit_order_bound(scenario), scenario.shape
    near_mw = near_mw if near_mw is not None and np.isfinite(near_mw).all() else None
    if budget.spent:
        return bound
    if scenario.grid and periods * scenario.grid.nodes <= MOST_NODE_PERIODS:
        return max(bound, cone_bound(scenario, budget, near_mw))
    size = periods * count * (1 + count / 50 if scenario.loss else 1)  # the loss's rows are dense
    if scenario.commitment:  # no merit order stands in
        most_outputs = max(most_outputs, MOST_OUTPUTS_COMMITTED)
    if not scenario.grid and size <= most_outputs:
        from netdispatch.exact.relaxation import Relaxation

        relaxation = Relaxation(scenario)
        if near_mw is not None:
            relaxation.refine_at(near_mw)
        for _ in range(LINEAR_ROUNDS if periods > 1 else 4 * LINEAR_ROUNDS):
            outcome = relaxation.solve(1e-7 * abs(np.nan_to_num(bound, neginf=0.0)), None, budget)
            bound = max(bound, outcome.bound)
            if not outcome.refined:
                break
    return bound
