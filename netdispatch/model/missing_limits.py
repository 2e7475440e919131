"""Limits that the input leaves out.

A unit with *no* output limit, such as an external grid, gets a surrogate so that a search has a range to draw from.
The verifier does not hold it to that, and a proof first widens it to all that the network could carry.
An *assumed* limit, such as 0.9 pu on a bus that has none, is enforced, and named if a proof rests on it.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from netdispatch.model.network import LOWER, UPPER, WIDEST_VM_PU, AssumedLimit, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import Units

AMPLE = 10  # a surrogate is this many times all the power that the network draws


def with_surrogate_limits(
    units: Units, grid: Grid, demand_mw: np.ndarray, load_mva: np.ndarray | None, other_draw_mw: float
) -> Units:
    """The units with each infinite output limit replaced by an ample one. `load_mva` is (periods, buses)."""
    if not units.unlimited.any():
        return units
    stated_mw = np.where(units.unlimited, 0.0, np.abs([units.p_min_mw, units.p_max_mw])).max(axis=0)
    if load_mva is None:
        drawn_mva = np.abs(grid.draw_mva(demand_mw.max(keepdims=True))).sum()
    else:
        drawn_mva = np.abs(load_mva).sum(axis=1).max() + np.abs(grid.fixed_draw_mva).sum()
    drawn_mva += np.abs(grid.shunt_pu).sum() * grid.base_mva
    drawn_mva += other_draw_mw
    ample_mw = np.ceil(AMPLE * drawn_mva + stated_mw.sum() + np.nansum(np.abs(units.p_initial_mw)) + 1)
    return replace(
        units,
        p_min_mw=np.where(units.unlimited[LOWER], -ample_mw, units.p_min_mw),
        valve_origin_mw=np.where(np.isinf(units.valve_origin_mw), 0.0, units.valve_origin_mw),
        p_max_mw=np.where(units.unlimited[UPPER], ample_mw, units.p_max_mw),
    )


def at_surrogate_limits(units: Units, p_mw: np.ndarray) -> list[str]:
    """The units that a surrogate, and no limit of theirs, has stopped."""
    touching = np.isclose(p_mw[:, None], [units.p_min_mw, units.p_max_mw], rtol=1e-4).any(axis=0) & units.unlimited
    return [name for name, stopped in zip(units.names, touching.any(axis=0)) if stopped]


def lifted(scenario: Scenario, limits: Iterable[AssumedLimit]) -> Scenario:
    """The scenario without these limits, to see whether it is still infeasible. Its costs mean nothing."""
    assert scenario.grid is not None
    grid = scenario.grid
    units = scenario.units
    vm_pu = np.array([grid.buses.vm_min_pu, grid.buses.vm_max_pu])
    q_mvar = np.array([grid.generators.q_min_mvar, grid.generators.q_max_mvar])
    unlimited = units.unlimited.copy()
    unrated = list[int]()
    for limit in limits:
        if limit.kind == "voltage":
            vm_pu[limit.side, limit.positions] = WIDEST_VM_PU[limit.side]
        elif limit.kind == "q_limit":
            q_mvar[limit.side, limit.positions] = np.inf if limit.side == UPPER else -np.inf
        elif limit.kind == "p_limit":
            unlimited[limit.side, limit.positions] = True
        else:
            unrated += limit.positions.tolist()
    branches = grid.branches
    branches = replace(
        branches,
        current_limit_pu=np.where(np.isin(branches.current_limited_by, unrated), np.inf, branches.current_limit_pu),
        power_limit_pu=np.where(np.isin(branches.circuit, unrated)[:, None], np.inf, branches.power_limit_pu),
    )
    grid = replace(
        grid,
        buses=replace(grid.buses, vm_min_pu=vm_pu[LOWER], vm_max_pu=vm_pu[UPPER]),
        generators=replace(grid.generators, q_min_mvar=q_mvar[LOWER], q_max_mvar=q_mvar[UPPER]),
        branches=branches,
    )
    # Those terms cannot be followed over so wide a range, and without them a cap would mean something else.
    wider = replace(scenario, grid=grid, units=replace(units, unlimited=unlimited).without_waves_and_exponentials())
    has_exponentials = any(curves.eta.any() for curves in units.emission_curves())
    return wider.with_data({"emission_cap": None, "pollutant_caps": None}) if has_exponentials else wider
