"""After each outage, the same outputs have a load flow that keeps the eased limits.

A relaxation states that for a few outages, by further copies of the network in which the voltages are free. The smooth
form gets its rows from `exact/security`, and the heuristics run the load flows.
"""

from dataclasses import replace

import numpy as np

from netdispatch.formulation.base import Model, Rule, never
from netdispatch.formulation.rules.node_balance import balance_nodes, reactive_outputs
from netdispatch.model.commitment import could_be_slack
from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.model.security import NOTHING, Outage
from netdispatch.model.supplies import most_draw_mva


def _without(grid: Grid, outage: Outage) -> Grid:
    from netdispatch.grid.outages import without_circuit

    if outage.circuit != NOTHING:
        return without_circuit(grid, outage.circuit)
    machines, is_lost = grid.machines, np.arange(len(grid.machines.node)) == outage.unit
    least, most = np.where(is_lost, 0.0, [machines.q_min_mvar, machines.q_max_mvar])
    return replace(
        grid, machines=replace(machines, q_min_mvar=least, q_max_mvar=most, adjustable=machines.adjustable | is_lost)
    )


def _add_changes_of_output(model: Model, grid: Grid, outage: Outage, p_rows: np.ndarray) -> None:
    """A slack's output may change. After a unit is lost, so may any other, and as a rule only upward."""
    scenario, program, machines, units = model.scenario, model.program, grid.machines, model.scenario.units
    is_lost = np.arange(len(units)) == outage.unit
    slack_may_move = (scenario.switchable | is_lost)[machines.slacks].any()
    may_be_slack = machines.is_slack | (could_be_slack(grid) & slack_may_move)
    helps = (outage.unit != NOTHING) & scenario.generates
    at = np.flatnonzero(may_be_slack | helps)
    carried_mw = (
        grid.most_injection_mva(most_draw_mva(scenario, grid))[machines.node]
        + np.abs(scenario.limits_mw).max(axis=(0, 1)).sum()
    )
    limits_mw = np.where(units.unlimited[:, None], np.outer([-1, 1], carried_mw)[:, None], scenario.limits_mw)
    limits_mw[LOWER][:, scenario.switchable] = 0.0
    after = program.variable(*np.where(is_lost, 0.0, limits_mw)[..., at] / model.base_mw)
    program.add(p_rows[:, machines.node[at]], after)
    program.add(p_rows[:, machines.node[at]], model.p[:, at], -1.0)
    only_rises = (~may_be_slack & ~is_lost & (units.p_min_mw[outage.unit] >= 0))[at]
    rows = program.row(np.where(only_rises, 0.0, -np.inf), np.inf, shape=after.shape)
    program.add(rows, after)
    program.add(rows, model.p[:, at], -1.0)
    if model.states:
        rows = program.row(-np.inf, np.where(scenario.switchable[at], 0.0, np.inf), shape=after.shape)
        program.add(rows, after)
        program.add(rows, model.states.on[:, at], -limits_mw[UPPER][:, at] / model.base_mw)


def _add_copy(model: Model, grid: Grid, outage: Outage) -> None:
    machines, held, free = grid.machines, grid.regulators, np.flatnonzero(~grid.machines.regulates)
    range_pu = model.reactive_range_mvar(grid) / model.base_mw
    changes = (free == outage.unit) | (np.isfinite(machines.q_per_p[free]) & (outage.unit != NOTHING))
    free_q = model.node_balance.free_q.copy()
    free_q[:, changes] = reactive_outputs(model, range_pu, free[changes], np.arange(changes.sum()))
    balance = balance_nodes(model, grid, reactive_outputs(model, range_pu, held.units, held.group), free_q)
    _add_changes_of_output(model, grid, outage, balance.p_rows)
    model.subtract_flows(grid, balance)


def add_outage_copies(model: Model) -> None:
    grid, security = model.scenario.grid, model.scenario.security
    assert grid is not None and security is not None
    for outage in security.stated:
        _add_copy(model, _without(security.eased(grid), outage), outage)


SECURITY = Rule(
    "security", lambda scenario: scenario.security, add_outage_copies, only_restricts=True, couples_periods=never
)
