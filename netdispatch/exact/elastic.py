"""The elastic solve behind a diagnosis: stretch the limits as little as possible, and see which ones pull."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netdispatch.formulation.forms.smooth import SmoothModel, Solution
from netdispatch.model.budget import Budget
from netdispatch.model.errors import abridge
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.solvers.program import NO_ROW, OBJECTIVE

PULLS = 0.02  # a limit is part of the conflict if easing it would save this share of the stretch


@dataclass(frozen=True)
class Stretch:
    """The dispatch that breaks the least, and for each period the limits that keep it from breaking less."""

    solved: bool
    dispatch: Dispatch
    conflicts: list[list[str]]
    unserved: list[list[str]]  # for each period, power that cannot be delivered whatever is stretched


def _stretch(model: SmoothModel, rows: np.ndarray, price: float) -> np.ndarray:
    """(2, *rows.shape) variables: what is added to each row, and what is taken from it."""
    program = model.program
    slack = program.variable(0.0, np.where(rows == NO_ROW, 0.0, np.inf), shape=(2, *rows.shape))
    program.add(OBJECTIVE, slack, price)
    program.add(rows, slack[0])
    program.add(rows, slack[1], -1.0)
    return slack


def _conflicts(model: SmoothModel, solution: Solution, t: int) -> Iterator[str]:
    scenario, point, names = model.scenario, solution.point, np.array(model.scenario.units.names)
    pull, units = point.variable_duals[model.p[t]], scenario.units
    low, high = (limit[t] for limit in scenario.reach_mw)
    at_limit = np.isnan(units.p_initial_mw) | np.where(pull > 0, high == units.p_max_mw, low == units.p_min_mw)
    groups = {
        "the capacity of": names[(pull > PULLS) & at_limit],
        "the minimum output of": names[(pull < -PULLS) & at_limit],
        "the ramp of": names[
            (np.abs(point.row_duals[model.ramp_rows[t]]) > PULLS) | ((np.abs(pull) > PULLS) & ~at_limit)
        ],
    }
    if ac := model.ac:
        grid = ac.grid
        by_current, by_power = point.row_duals[ac.loading_rows[t]] > PULLS
        loaded = [*grid.branches.current_limited_by[by_current], *grid.branches.circuit[by_power.any(axis=1)]]
        groups["the rating of"] = np.array(grid.circuits.names)[sorted(set(loaded))]
        pressed = np.abs(point.row_duals[ac.voltage_rows[t]]) > 10 * PULLS
        groups["the voltage limit of bus"] = grid.buses.number[pressed[grid.buses.node]]
        groups["the reactive limit of"] = names[
            grid.regulators.first[np.abs(point.variable_duals[ac.balance.held_q[t]]) > PULLS]
        ]
    yield from (f"{what} {abridge(found)}" for what, found in groups.items() if len(found))
    if abs(point.row_duals[model.reserve_rows[t]]) > PULLS:
        yield "the spinning reserve"


def stretch_limits(scenario: Scenario, budget: Budget) -> Stretch:
    model = SmoothModel(scenario, elastic=True)
    for rows in (model.ramp_rows, model.reserve_rows, model.cap_row):
        _stretch(model, rows, 1.0)
    # Load goes unserved last, so that a ramp, a line or a voltage is named wherever one is to blame.
    balances = [model.balance_rows]
    if ac := model.ac:
        for rows, price in ((ac.loading_rows, 1.0), (ac.angle_rows, 10.0), (ac.voltage_rows, 10.0)):
            _stretch(model, rows, price)
        balances.append(ac.balance.q_rows)
    lacks = [_stretch(model, rows, 100.0) for rows in balances]
    solution = model.solve(budget)
    unserved: list[list[str]] = [[] for _ in range(scenario.periods)]
    if grid := scenario.grid:
        for slack, unit in zip(lacks, ("MW", "Mvar")):
            short = (solution.point.x[slack[0]] - solution.point.x[slack[1]]) * model.base_mw
            for t in np.flatnonzero(np.abs(short).max(axis=1) > 1e-3):
                bus, total = grid.buses.number[np.abs(short[t, grid.buses.node]).argmax()], float(short[t].sum())
                fate = "delivered" if total > 0 else "absorbed"
                unserved[t].append(f"{abs(total):,.5g} {unit} cannot be {fate}, most of all at bus {bus}")
    return Stretch(
        solution.point.solved,
        solution.dispatch,
        [list(_conflicts(model, solution, t)) for t in range(scenario.periods)],
        unserved,
    )
