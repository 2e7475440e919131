"""The power balance of each node, as the AC model and its relaxation both state it."""

from dataclasses import dataclass

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.solvers.program import Program


@dataclass(frozen=True)
class NodeBalance:
    """Indices by (periods, ...): the reactive variables, and the rows that balance each node."""

    held_q: np.ndarray  # for each regulated node
    free_q: np.ndarray  # for each unit that holds no voltage
    p_rows: np.ndarray
    q_rows: np.ndarray


def add_node_balance(
    program: Program, scenario: Scenario, grid: Grid, p: np.ndarray, q_limits_mvar: np.ndarray
) -> NodeBalance:
    """Generation less draw at each node. The caller subtracts what the shunts and branches take."""
    machines, free, periods = grid.machines, ~grid.machines.regulates, scenario.periods
    free_q_mvar = np.where(machines.adjustable, q_limits_mvar, machines.q_mvar)[:, free]
    pooled_mvar = [np.bincount(grid.regulators.group, limit[grid.regulators.units]) for limit in q_limits_mvar]
    held_q = program.variable(*(np.array(pooled_mvar) / grid.base_mva), shape=(periods, 1))
    free_q = program.variable(*(free_q_mvar / grid.base_mva), shape=(periods, 1))
    draw = grid.draw_mva(scenario.demand_mw) / grid.base_mva
    p_rows, q_rows = program.row(draw.real, draw.real), program.row(draw.imag, draw.imag)
    program.add(p_rows[:, machines.node], p)
    program.add(q_rows[:, grid.regulators.node], held_q)
    program.add(q_rows[:, machines.node[free]], free_q)
    return NodeBalance(held_q, free_q, p_rows, q_rows)
