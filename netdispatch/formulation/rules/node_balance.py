"""On a network, at each node: generation − draw = what its branches and shunts take, in P and in Q."""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, NodeBalance, Rule, never


def add_node_balance(model: Model) -> None:
    scenario, program, grid = model.scenario, model.program, model.scenario.grid
    assert grid is not None
    machines, regulators, free = grid.machines, grid.regulators, ~grid.machines.regulates
    range_pu, by_period = model.reactive_range_mvar(grid) / grid.base_mva, (scenario.periods, 1)
    pooled_pu = [np.bincount(regulators.group, limit[regulators.units]) for limit in range_pu]
    regulated_q = program.variable(*pooled_pu, shape=by_period)
    follows_p = np.isfinite(machines.q_per_p)
    free_range_pu = np.where(machines.adjustable | follows_p, range_pu, machines.q_mvar / grid.base_mva)
    free_q = program.variable(*free_range_pu[:, free], shape=by_period)
    if follows_p.any():  # a dispatchable load keeps its power factor
        rows = program.row(0.0, 0.0, shape=(scenario.periods, int(follows_p.sum())))
        program.add(rows, free_q[:, follows_p[free]])
        program.add(rows, model.p[:, follows_p], -machines.q_per_p[follows_p])

    draw_pu = scenario.draw_mva / grid.base_mva
    p_rows, q_rows = program.row(draw_pu.real, draw_pu.real), program.row(draw_pu.imag, draw_pu.imag)
    for supply in model.supplies:
        program.add(p_rows[:, supply.node], supply.variables, np.real(supply.mva))
        program.add(q_rows[:, supply.node], supply.variables, np.imag(supply.mva))
    program.add(q_rows[:, regulators.node], regulated_q)
    program.add(q_rows[:, machines.node[free]], free_q)
    model.balance_rows, model.node_balance = p_rows, NodeBalance(p_rows, q_rows, regulated_q, free_q)
    model.subtract_flows(grid, model.node_balance)

    q = np.empty(scenario.shape, dtype=int)
    q[:, regulators.units], q[:, free] = regulated_q[:, regulators.group], free_q
    phrases, limited = ("the reactive limit of {}",) * 2, machines.regulates | machines.adjustable
    model.constraints.append(
        Constraint("q_limit", scenario.units.names, q, 1 / grid.base_mva, phrases, on_variables=True, sides=limited)
    )


NETWORK = Rule("network", lambda scenario: scenario.grid, add_node_balance, couples_periods=never)
