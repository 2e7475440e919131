"""On a network, at each node: injections − draw = what its branches and shunts take, in P and in Q."""

import numpy as np

from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.problem.expression import Expression
from netdispatch.problem.records import NodeBalance
from netdispatch.problem.statement import NO_UNIT, Statement
from netdispatch.problem.supplies import most_draw_mva


def reactive_ranges_mvar(statement: Statement, grid: Grid) -> np.ndarray:
    """(2, 2, units): the limits as stated, and finite ones that leave each node every total that it could have."""
    stated_mvar = np.array([grid.generators.q_min_mvar, grid.generators.q_max_mvar])
    is_finite = np.isfinite(stated_mvar).all()
    return np.array([stated_mvar, stated_mvar if is_finite else grid.finite_q_limits_mvar(most_draw_mva(statement))])


def reactive_outputs(
    statement: Statement, ranges_mvar: np.ndarray, units: np.ndarray, group: np.ndarray | None = None
) -> Expression:
    """(periods, groups): for each group of these units, within the sum of the ranges of those that run.

    Without groups, each unit has its own.
    """
    core = statement.core
    owners = units if group is None else NO_UNIT
    group = np.arange(len(units)) if group is None else group
    stated_mvar, finite_mvar = ranges_mvar
    count = group.max(initial=-1) + 1

    def pooled(by_unit: np.ndarray) -> np.ndarray:
        total = np.zeros((2, core.periods, count))
        np.add.at(total.T, group, np.broadcast_to(by_unit, (2, *core.shape))[..., units].T)
        return total

    if not statement.states:
        q = statement.auxiliary(*pooled(np.where(core.running, stated_mvar[:, None], 0.0)), units=owners)
        statement.imply(q, *pooled(np.where(core.running, finite_mvar[:, None], 0.0)))
        return q
    with_zero_mvar = np.array([np.minimum(finite_mvar[LOWER], 0.0), np.maximum(finite_mvar[UPPER], 0.0)])
    q = statement.auxiliary(*pooled(np.where(core.switchable, with_zero_mvar, finite_mvar)[:, None]), units=owners)
    varies = np.bincount(group, core.switchable[units], count) > 0
    on = Expression.of_variables(statement.states.on[:, units])
    for side, sign in ((LOWER, -1.0), (UPPER, 1.0)):
        rows = statement.require((sign * q).where(varies), high=0.0)
        statement.add_to(rows[:, group], -sign * finite_mvar[side, units] * on)
    return q


def balance_nodes(statement: Statement, grid: Grid, regulated_q: np.ndarray, free_q: np.ndarray) -> NodeBalance:
    """Rows in which each node's injections meet its draw. Each form subtracts what its branches take."""
    draw_mva = statement.core.draw_mva
    generators = grid.generators
    p_rows = statement.require(Expression.of_numbers(-draw_mva.real), 0.0, 0.0)
    q_rows = statement.require(Expression.of_numbers(-draw_mva.imag), 0.0, 0.0)
    for decision, node, mva in statement.injections:
        statement.add_to(p_rows[:, node], statement.quantity(decision.name) * mva.real)
        statement.add_to(q_rows[:, node], statement.quantity(decision.name) * mva.imag)
    statement.add_to(q_rows[:, grid.regulators.node], Expression.of_variables(regulated_q))
    statement.add_to(q_rows[:, generators.node[~generators.regulates]], Expression.of_variables(free_q))
    statement.networks.append(NodeBalance(grid, p_rows, q_rows, regulated_q, free_q))
    return statement.networks[-1]


def state_node_balance(statement: Statement, scenario: Scenario) -> None:
    if not (grid := scenario.grid):
        return
    generators = grid.generators
    regulators = grid.regulators
    free = ~grid.generators.regulates
    ranges_mvar = reactive_ranges_mvar(statement, grid)
    follows_p = np.isfinite(generators.q_per_p)
    regulated_q = reactive_outputs(statement, ranges_mvar, regulators.units, regulators.group)
    free_ranges_mvar = np.where(generators.adjustable | follows_p, ranges_mvar, generators.q_mvar)
    free_q = reactive_outputs(statement, free_ranges_mvar, np.flatnonzero(free))
    if follows_p.any():  # a dispatchable load keeps its power factor
        at_power_factor = generators.q_per_p[follows_p] * statement.p[:, follows_p]
        statement.require(free_q[:, follows_p[free]] - at_power_factor, 0.0, 0.0)
    statement.balance_rows = balance_nodes(statement, grid, regulated_q.index, free_q.index).p_rows

    q = np.empty(scenario.shape, dtype=int)
    q[:, regulators.units] = regulated_q.index[:, regulators.group]
    q[:, free] = free_q.index
    for kind, units, variables, _ in statement.network_quantities:
        if kind == "reactive":
            first_of_each = units[np.unique(q[0, units], return_index=True)[1]]
            total = Expression.of_variables(q[:, first_of_each]).sum(axis=1, keepdims=True)
            statement.require(Expression.of_variables(variables) - total, 0.0, 0.0)
    is_limited = generators.regulates | generators.adjustable
    phrase = "the reactive limit of {}"
    statement.name_bounds("q_limit", scenario.units.names, Expression.of_variables(q), phrase, sides=is_limited)
