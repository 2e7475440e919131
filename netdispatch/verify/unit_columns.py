"""What the units' columns mean, worked out from the columns alone.

The search works the same things out in `model/`. The verifier does not use those, so that a slip in one of the two
readings is caught by the other.
"""

import numpy as np

from netdispatch.model.scenario import Scenario
from netdispatch.model.units import ROUNDING_H, Units


def limits_mw(scenario: Scenario) -> np.ndarray:
    """(2, periods, units): the least and the greatest output of a unit that runs. A series replaces its column."""
    limits = np.empty((2, *scenario.shape))
    for side, name in enumerate(("p_min_mw", "p_max_mw")):
        column_mw = getattr(scenario.units, name)
        series_mw = getattr(scenario.series, name)
        limits[side] = column_mw if series_mw is None else np.where(np.isnan(series_mw), column_mw, series_mw)
    return limits


def nearest_outside_zones_mw(units: Units, unit: int, p_mw: np.ndarray) -> np.ndarray:
    """For each of these outputs, the nearest one that is within the unit's range and in none of its zones."""
    p_mw = np.clip(p_mw, units.p_min_mw[unit], units.p_max_mw[unit])
    edges_mw = np.concatenate(zone_edges_mw(units, unit))
    if not len(edges_mw):
        return p_mw
    nearest_edge_mw = edges_mw[np.abs(p_mw[:, None] - edges_mw).argmin(axis=1)]
    return np.where(_is_in_a_zone(units, unit, p_mw), nearest_edge_mw, p_mw)


def _is_in_a_zone(units: Units, unit: int, p_mw: np.ndarray) -> np.ndarray:
    starts_mw, ends_mw = np.reshape(units.zones[unit], (-1, 2)).T
    return ((starts_mw < p_mw[:, None]) & (p_mw[:, None] < ends_mw)).any(axis=1)


def zone_edges_mw(units: Units, unit: int) -> tuple[np.ndarray, np.ndarray]:
    """Where a unit's zones start, and where they end, of the edges at which it may stand."""

    def allowed(edges_mw: np.ndarray) -> np.ndarray:
        is_in_range = (units.p_min_mw[unit] <= edges_mw) & (edges_mw <= units.p_max_mw[unit])
        return edges_mw[is_in_range & ~_is_in_a_zone(units, unit, edges_mw)]

    starts_mw, ends_mw = np.reshape(units.zones[unit], (-1, 2)).T
    return allowed(starts_mw), allowed(ends_mw)


def least_running_mw(scenario: Scenario) -> np.ndarray:
    """(periods, units): the least output, or the upper edge of a zone that covers it."""
    units = scenario.units
    least_mw = limits_mw(scenario)[0]
    for unit, zones in enumerate(units.zones):
        if zones:
            ends_mw = nearest_outside_zones_mw(units, unit, np.array([-np.inf, np.inf]))
            least_mw[:, unit] = np.clip(least_mw[:, unit], *ends_mw)
            for start_mw, end_mw in sorted(zones):
                least_mw[(start_mw < least_mw[:, unit]) & (least_mw[:, unit] < end_mw), unit] = end_mw
    return least_mw


def is_dc_terminal(scenario: Scenario) -> np.ndarray:
    terminals = np.zeros(len(scenario.units), dtype=bool)
    if scenario.grid:
        terminals[scenario.grid.links.terminals] = True
    return terminals


def is_never_off(scenario: Scenario) -> np.ndarray:
    """By its own columns, or because the study has declared it so."""
    units = scenario.units
    is_no_plain_generator = (units.p_min_mw < 0) | units.unlimited.any(axis=0) | is_dc_terminal(scenario)
    return units.must_run | is_no_plain_generator | ~scenario.switchable


def hours_before_horizon(units: Units) -> np.ndarray:
    """For how long each unit has been on, or as a negative number off. NaN if no column tells."""
    hours = np.full(len(units), np.nan)
    hours[units.p_initial_mw > 0] = np.inf
    cannot_idle = (units.p_min_mw > 0) | (units.valve_origin_mw > 0)  # the second is the table's own p_min_mw
    cannot_idle |= (units.p_min_mw == 0) & [_is_in_a_zone(units, unit, np.zeros(1))[0] for unit in range(len(units))]
    hours[(units.p_initial_mw == 0) & cannot_idle] = -np.inf
    is_stated = ~np.isnan(units.initial_h)
    hours[is_stated] = units.initial_h[is_stated]
    return hours


def hours_before_each_period(scenario: Scenario, on: np.ndarray) -> np.ndarray:
    """(periods, units), with the same signs. A free first state has lasted for ever."""
    lasted_h = hours_before_horizon(scenario.units)
    lasted_h = np.where(np.isnan(lasted_h), np.where(on[0], np.inf, -np.inf), lasted_h)
    before_h = np.empty(on.shape)
    for t, is_on in enumerate(on):
        before_h[t] = lasted_h
        has_switched = is_on != (lasted_h > 0)
        lasted_h = np.where(has_switched, 0.0, lasted_h) + np.where(is_on, scenario.hours, -scenario.hours)
    return before_h


def start_costs(scenario: Scenario, on: np.ndarray) -> np.ndarray:
    """(periods, units): the cost of each start, and NaN where there is none."""
    off_h = -hours_before_each_period(scenario, on)
    costs = np.empty(on.shape)
    for unit, steps in enumerate(scenario.units.startup_steps):
        costs[:, unit] = steps[0, 1]
        for from_h, cost in steps[1:]:
            costs[off_h[:, unit] >= from_h - ROUNDING_H, unit] = cost
    return np.where(on & (off_h > 0), costs, np.nan)


def hourly_fuel_cost(scenario: Scenario, p_mw: np.ndarray) -> np.ndarray:
    units = scenario.units
    if scenario.series.cost_c1 is None:
        return units.fuel_cost(p_mw)
    return units.fuel_cost(p_mw) + np.nan_to_num(scenario.series.cost_c1 - units.cost[:, 1]) * p_mw
