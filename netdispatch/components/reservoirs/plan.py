"""A plan for the water over a whole horizon, which tells each rolling window what it has to leave behind."""

from typing import NamedTuple

import numpy as np

from netdispatch.components.reservoirs.cascade import Cascade
from netdispatch.model.budget import Budget
from netdispatch.solvers.highs import solve_linear
from netdispatch.solvers.program import OBJECTIVE, Program

MOST_SECONDS = 60.0
SPILL_COST = 3.0  # against that of straying from the demand's shape by as much
USE_REWARD = 0.1  # so that a reservoir whose end is free does not sit on its water


class Plan(NamedTuple):
    volume: np.ndarray  # (periods, reservoirs), as is the next
    released: np.ndarray


def plan_water(cascade: Cascade, demand_mw: np.ndarray, hours: float) -> Plan | None:
    """It keeps the water's limits, with discharges as nearly in proportion to the demand as they allow."""
    shape = cascade.inflow.shape
    program = Program()
    discharge = program.variable(cascade["discharge_min"], cascade["discharge_max"], shape=shape)
    spill = program.variable(0.0, cascade["spill_max"], shape=shape)
    ends = np.array([np.full(shape, cascade[name]) for name in ("volume_min", "volume_max")])
    ends[:, -1] = np.where(np.isnan(cascade["volume_final"]), ends[:, -1], cascade["volume_final"])
    volume = program.variable(*ends)

    gained = hours * cascade.inflow
    gained[0] += cascade["volume_initial"]
    balances = program.row(gained, gained)
    program.add(balances, volume)
    program.add(balances[1:], volume[:-1], -1.0)
    for flow in (discharge, spill):
        program.add(balances, flow, hours)
        for upper, delay, share in cascade.routes():
            arriving = balances[delay:, cascade.downstream[upper]]
            program.add(arriving, flow[: len(arriving), upper], -share * hours)

    mean = program.variable(0.0, np.inf, shape=shape[1:])
    above, below = program.variable(0.0, np.inf, shape=(2, *shape))
    strays = program.row(0.0, 0.0, shape=shape)
    shape_of_demand = (np.abs(demand_mw[:, None]) + 1e-9) / (np.abs(demand_mw).mean() + 1e-9)
    for variables, factor in ((discharge, 1.0), (mean, -shape_of_demand), (above, -1.0), (below, 1.0)):
        program.add(strays, variables, factor)
    for variables, cost in ((above, 1.0), (below, 1.0), (spill, SPILL_COST), (discharge, -USE_REWARD)):
        program.add(OBJECTIVE, variables, cost)
    x = solve_linear(program, np.zeros(0, dtype=int), 0.0, Budget(MOST_SECONDS)).x
    return None if x is None else Plan(np.clip(x[volume], *ends), x[discharge] + x[spill])
