"""Units that can be off: which they are, and what follows from a choice of those that run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.model.units import Units

ON = "on"  # in `Dispatch.others`: (periods, units), 1 for on and 0 for off. NaN leaves it to the output: 0 MW is off
NO_SLACK = -1


@dataclass(frozen=True, eq=False)
class Commitment:
    switchable: np.ndarray  # for each unit: it may be off
    on: np.ndarray | None = None  # (periods, units), once the choice has been made
    ends_on: np.ndarray | None = None  # for each unit: it must run in the last period, to close a cycle of ramps
    least_before_mw: np.ndarray | None = None  # of a window: the least outputs before it, from which a unit may stop
    # Of a window, (periods, units): false where the least time that would follow runs into a known obstacle.
    may_start: np.ndarray | None = None
    may_stop: np.ndarray | None = None


def switchable_units(units: Units, grid: Grid | None, cannot_idle: Sequence[int] = ()) -> np.ndarray:
    """All but those that must run, that are no plain generator, or that can stand at 0 MW for nothing."""
    idle_mw = np.zeros(len(units))
    can_idle = (units.p_min_mw == 0) & [not any(start < 0 < end for start, end in zones) for zones in units.zones]
    can_idle[list(cannot_idle)] = False
    is_free_at_zero = can_idle & (units.fuel_cost(idle_mw) == 0) & (units.emission(idle_mw) == 0)
    starts_freely = np.array([not steps[:, 1].any() for steps in units.startup_steps])
    is_held_off = (units.initial_h < 0) & (units.min_down_h > -units.initial_h)
    is_generator = (units.p_min_mw >= 0) & ~units.unlimited.any(axis=0)
    if grid:
        is_generator[grid.links.terminals] = False
    return is_generator & ~units.must_run & ~(is_free_at_zero & starts_freely & ~is_held_off)


def could_be_slack(grid: Grid) -> np.ndarray:
    """For each unit: it holds a voltage, and is no DC line's terminal."""
    return grid.generators.regulates & ~np.isin(np.arange(len(grid.generators.node)), grid.links.terminals)


def running_slacks(units: Units, grid: Grid, on: np.ndarray) -> np.ndarray:
    """(periods, islands): its own slack if that runs, else its largest running unit that holds a voltage."""
    slacks = np.tile(grid.generators.slacks, (len(on), 1))
    able = on & could_be_slack(grid)
    for t, island in np.argwhere(~on[:, grid.generators.slacks]):
        candidates = np.flatnonzero(able[t] & (grid.island[grid.generators.node] == island))
        slacks[t, island] = candidates[units.p_max_mw[candidates].argmax()] if len(candidates) else NO_SLACK
    return slacks


def hours_in_state(units: Units, on: np.ndarray, hours: float) -> np.ndarray:
    """(periods + 1, units): for how long each has been on, or as a negative number off, before each period and after.

    A first state that is free counts as having lasted for ever.
    """
    lasted_h = np.empty((len(on) + 1, len(units)))
    lasted_h[0] = np.where(np.isnan(units.first_state_h), np.where(on[0], np.inf, -np.inf), units.first_state_h)
    for t, running in enumerate(on):
        lasted_h[t + 1] = np.where(running, np.maximum(lasted_h[t], 0) + hours, np.minimum(lasted_h[t], 0) - hours)
    return lasted_h


def start_costs(units: Units, on: np.ndarray, hours: float) -> np.ndarray:
    """(periods, units): the cost of each start, and NaN where there is none."""
    before_h = hours_in_state(units, on, hours)[:-1]
    costs = np.column_stack([units.startup_cost(unit, -before_h[:, unit]) for unit in range(len(units))])
    return np.where(on & (before_h < 0), costs, np.nan)
