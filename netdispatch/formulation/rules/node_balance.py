"""On a network, at each node: generation − draw = what its branches and shunts take, in P and in Q."""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, NodeBalance, Rule, never
from netdispatch.model.network import LOWER, UPPER, Grid


def reactive_outputs(model: Model, range_pu: np.ndarray, units: np.ndarray, group: np.ndarray) -> np.ndarray:
    """(periods, groups): a variable for each group of these units, within the sum of the ranges of those that run."""
    scenario, program, count = model.scenario, model.program, group.max(initial=-1) + 1

    def pooled(by_unit: np.ndarray) -> np.ndarray:
        total = np.zeros((2, scenario.periods, count))
        np.add.at(total.T, group, np.broadcast_to(by_unit, (2, *scenario.shape))[..., units].T)
        return total

    if not model.states:
        return program.variable(*pooled(np.where(scenario.running, range_pu[:, None], 0.0)))
    switchable = scenario.switchable
    with_zero_pu = np.array([np.minimum(range_pu[LOWER], 0.0), np.maximum(range_pu[UPPER], 0.0)])
    q = program.variable(*pooled(np.where(switchable, with_zero_pu, range_pu)[:, None]))
    varies = np.bincount(group, switchable[units], count) > 0
    for side, sign in ((LOWER, -1.0), (UPPER, 1.0)):
        rows = program.row(-np.inf, np.where(varies, 0.0, np.inf), shape=q.shape)
        program.add(rows, q, sign)
        program.add(rows[:, group], model.states.on[:, units], -sign * range_pu[side, units])
    return q


def balance_nodes(model: Model, grid: Grid, regulated_q: np.ndarray, free_q: np.ndarray) -> NodeBalance:
    """Rows in which each node's supplies meet its draw. What its branches take is still to be subtracted."""
    program, machines = model.program, grid.machines
    draw_pu = model.scenario.draw_mva / model.base_mw
    p_rows, q_rows = program.row(draw_pu.real, draw_pu.real), program.row(draw_pu.imag, draw_pu.imag)
    for supply in model.supplies:
        program.add(p_rows[:, supply.node], supply.variables, np.real(supply.mva))
        program.add(q_rows[:, supply.node], supply.variables, np.imag(supply.mva))
    program.add(q_rows[:, grid.regulators.node], regulated_q)
    program.add(q_rows[:, machines.node[~machines.regulates]], free_q)
    return NodeBalance(p_rows, q_rows, regulated_q, free_q)


def add_node_balance(model: Model) -> None:
    scenario, program, grid = model.scenario, model.program, model.scenario.grid
    assert grid is not None
    machines, regulators, free = grid.machines, grid.regulators, ~grid.machines.regulates
    range_pu, follows_p = model.reactive_range_mvar(grid) / model.base_mw, np.isfinite(machines.q_per_p)
    regulated_q = reactive_outputs(model, range_pu, regulators.units, regulators.group)
    free_range_pu = np.where(machines.adjustable | follows_p, range_pu, machines.q_mvar / model.base_mw)
    free_q = reactive_outputs(model, free_range_pu, np.flatnonzero(free), np.arange(free.sum()))
    if follows_p.any():  # a dispatchable load keeps its power factor
        rows = program.row(0.0, 0.0, shape=(scenario.periods, int(follows_p.sum())))
        program.add(rows, free_q[:, follows_p[free]])
        program.add(rows, model.p[:, follows_p], -machines.q_per_p[follows_p])

    model.node_balance = balance_nodes(model, grid, regulated_q, free_q)
    model.balance_rows = model.node_balance.p_rows
    model.subtract_flows(grid, model.node_balance)

    q = np.empty(scenario.shape, dtype=int)
    q[:, regulators.units], q[:, free] = regulated_q[:, regulators.group], free_q
    phrases, limited = ("the reactive limit of {}",) * 2, machines.regulates | machines.adjustable
    model.constraints.append(
        Constraint("q_limit", scenario.units.names, q, 1 / model.base_mw, phrases, on_variables=True, sides=limited)
    )


NETWORK = Rule("network", lambda scenario: scenario.grid, add_node_balance, couples_periods=never)
