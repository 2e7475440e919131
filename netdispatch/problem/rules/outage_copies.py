"""After each outage, the same outputs, or those within the ramps, have a load flow that keeps the eased limits.

A relaxation states that for a few outages, by further copies of the network in which the voltages are free. The smooth
form gets its rows from `methods/exact/security`, and the heuristics run the load flows.
"""

from dataclasses import replace

import numpy as np

from netdispatch.model.commitment import ON, could_be_slack
from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.security import NOTHING, Outage
from netdispatch.problem.rules.node_balance import balance_nodes, reactive_outputs, reactive_ranges_mvar
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import most_draw_mva


def _without(grid: Grid, outage: Outage) -> Grid:
    from netdispatch.network.outages.changes import without_circuit

    if outage.circuit != NOTHING:
        return without_circuit(grid, outage.circuit)
    generators = grid.generators
    is_lost = np.arange(len(grid.generators.node)) == outage.unit
    least, most = np.where(is_lost, 0.0, [generators.q_min_mvar, generators.q_max_mvar])
    return replace(
        grid,
        generators=replace(generators, q_min_mvar=least, q_max_mvar=most, adjustable=generators.adjustable | is_lost),
    )


def _change_outputs(statement: Statement, grid: Grid, outage: Outage, p_rows: np.ndarray) -> None:
    """A slack's output may change. After a unit is lost, so may any other, and as a rule only upward.

    Under corrective security any unit may move by its ramp, and a slack by more where there may be no action.
    """
    core = statement.core
    assert core.security is not None
    is_corrective = core.security.is_corrective
    generators = grid.generators
    units = statement.core.units
    is_lost = np.arange(len(units)) == outage.unit
    slack_may_move = (core.switchable | is_lost)[generators.slacks].any()
    may_be_slack = generators.is_slack | (could_be_slack(grid) & slack_may_move)
    helps = (outage.unit != NOTHING or is_corrective) & core.generates
    at = np.flatnonzero(may_be_slack | helps)
    carried_mw = grid.most_injection_mva(most_draw_mva(statement))[generators.node]
    carried_mw += np.abs(core.limits_mw).max(axis=(0, 1)).sum()
    limits_mw = np.where(units.unlimited[:, None], np.outer([-1, 1], carried_mw)[:, None], core.limits_mw)
    limits_mw[LOWER][:, core.switchable] = 0.0
    after = statement.auxiliary(*np.where(is_lost, 0.0, limits_mw)[..., at], units=at)
    rise = after - statement.p[:, at]
    statement.add_to(p_rows[:, generators.node[at]], rise)
    if is_corrective:
        least_mw, most_mw = core.limits_mw[:, :, outage.unit]
        is_never_idle = ((least_mw > 0) | (most_mw < 0)).all() and not core.switchable[outage.unit]
        must_act = outage.unit != NOTHING and is_never_idle
        keeps_to_ramp = ~is_lost & (~may_be_slack | must_act)
        ramps_mw = core.security.ramps_mw(units)[:, at]
        statement.require(rise.where(keeps_to_ramp[at]), low=ramps_mw[LOWER], high=ramps_mw[UPPER])
    else:
        only_rises = ~may_be_slack & ~is_lost & (units.p_min_mw[outage.unit] >= 0)
        statement.require(rise.where(only_rises[at]), low=0.0)
    if statement.states:
        most_mw = limits_mw[UPPER][:, at] * statement.quantity(ON)[:, at]
        statement.require((after - most_mw).where(core.switchable[at]), high=0.0)


def _add_copy(statement: Statement, grid: Grid, outage: Outage) -> None:
    generators = grid.generators
    regulators = grid.regulators
    free = np.flatnonzero(~grid.generators.regulates)
    ranges_mvar = reactive_ranges_mvar(statement, grid)
    assert statement.core.security is not None
    outputs_change = outage.unit != NOTHING or statement.core.security.is_corrective
    changes = (free == outage.unit) | (np.isfinite(generators.q_per_p[free]) & outputs_change)
    free_q = statement.networks[0].free_q.copy()
    free_q[:, changes] = reactive_outputs(statement, ranges_mvar, free[changes]).index
    regulated_q = reactive_outputs(statement, ranges_mvar, regulators.units, regulators.group).index
    _change_outputs(statement, grid, outage, balance_nodes(statement, grid, regulated_q, free_q).p_rows)


def state_outage_copies(statement: Statement, scenario: Scenario) -> None:
    if (grid := scenario.grid) and (security := scenario.security):
        for outage in security.stated:
            _add_copy(statement, _without(security.eased(grid), outage), outage)
