"""What a load flow finds, as variables of a statement. Each is (periods, elements), in the intact network."""

from functools import partial

import numpy as np

from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.problem.expression import Expression
from netdispatch.problem.functions import ROOT
from netdispatch.problem.nonlinear import apply, greater
from netdispatch.problem.records import PER_UNIT_AS_MW, Derivation, NetworkQuantity
from netdispatch.problem.rules.node_balance import reactive_ranges_mvar
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import other_injections
from netdispatch.problem.zip_draw import load_change_range_mw


def _quantity(statement: Statement, asked: NetworkQuantity, low: np.ndarray, high: np.ndarray) -> Expression:
    for known in statement.network_quantities:
        if known.kind == asked.kind and np.array_equal(known.at, asked.at):
            return Expression.of_variables(known.variables)
    found = statement.auxiliary(np.full(np.shape(low), -np.inf), np.inf)
    statement.imply(found, low, high)
    statement.open_variables.append(found.index.ravel())
    statement.network_quantities.append(asked._replace(variables=found.index))
    return found


def voltage_pu(statement: Statement, grid: Grid, nodes: np.ndarray) -> Expression:
    low, high = PER_UNIT_AS_MW * np.array(grid.vm_limits_pu)[:, nodes]
    return _quantity(statement, NetworkQuantity("voltage", nodes), low, high) / PER_UNIT_AS_MW


def squared_drop(statement: Statement, nodes: np.ndarray) -> Expression:
    """|1 − V₀/V|², where V₀ is a node's voltage if nothing draws current and the held voltages stay as they are."""
    return _quantity(statement, NetworkQuantity("drop", nodes), np.zeros(len(nodes)), np.array(np.inf)) / PER_UNIT_AS_MW


def _most_at_ends_pu(grid: Grid, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The greatest current and apparent power at these (branch, end) pairs."""
    branches = grid.branches
    at = tuple(ends.T)
    vm_max_pu = grid.vm_limits_pu[UPPER][branches.ends[at]]
    power_pu = (grid.most_end_vm_pu * np.einsum("kij,kj->ki", np.abs(branches.y_pu), grid.most_end_vm_pu))[at]
    current_pu = np.minimum(power_pu / vm_max_pu, branches.current_limit_pu[at])
    return current_pu, np.minimum(current_pu * vm_max_pu, branches.power_limit_pu[at])


def flow_mw(statement: Statement, grid: Grid, ends: np.ndarray) -> Expression:
    """Into these (branch, end) pairs."""
    most_mw = grid.base_mva * _most_at_ends_pu(grid, ends)[1]
    return _quantity(statement, NetworkQuantity("flow", ends), -most_mw, most_mw)


def loading_percent(
    statement: Statement, grid: Grid, ends: np.ndarray, rating_pu: np.ndarray, by_current: bool, sense: int
) -> Expression:
    """(periods, 1): the greatest at these (branch, end) pairs."""
    most_pu = _most_at_ends_pu(grid, ends)[0 if by_current else 1]
    asked = NetworkQuantity("current" if by_current else "power", ends, rating_pu=rating_pu)
    squares = _quantity(statement, asked, np.zeros(len(ends)), PER_UNIT_AS_MW * (most_pu / rating_pu) ** 2)
    greatest = squares[:, :1]
    for end in range(1, len(ends)):
        greatest = greater(statement, greatest, squares[:, end : end + 1], sense)
    return 100 * apply(statement, ROOT, greatest / PER_UNIT_AS_MW, sense)


def reactive_mvar(statement: Statement, grid: Grid, units: np.ndarray) -> Expression:
    """(periods, 1): of these units together. Of those that hold one bus's voltage, they must be all or none."""
    finite_mvar = reactive_ranges_mvar(statement, grid)[1]
    possible_mvar = np.sort([*finite_mvar, grid.generators.q_mvar, np.zeros(finite_mvar.shape[1])], axis=0)[[0, -1]]
    ends_mvar = possible_mvar[:, units].sum(axis=1, keepdims=True)
    return _quantity(statement, NetworkQuantity("reactive", units), ends_mvar[LOWER], ends_mvar[UPPER])


def load_change_mw(statement: Statement) -> Expression:
    """(periods, 1): what voltage-dependent loads draw beyond the demand. Every injection must have been stated."""
    grid = statement.core.grid
    if not (grid and grid.zip_loads):
        return Expression.of_numbers(np.zeros((statement.core.periods, 1)))
    least_mw, most_mw = load_change_range_mw(statement)[..., None]
    return _quantity(statement, NetworkQuantity("load_change", grid.zip_loads.node), least_mw, most_mw)


def _slopes_of_loss(loss: LossFormula, p_mw: np.ndarray) -> np.ndarray:
    return 2 * p_mw @ loss.b + loss.b0


def _loss_by_formula(loss: LossFormula, p_mw: np.ndarray) -> np.ndarray:
    return ((p_mw @ loss.b + loss.b0) * p_mw).sum(axis=-1) + loss.b00


def loss_mw(statement: Statement) -> Expression:
    """(periods, 1): all that is supplied, less all that is drawn. Every injection must have been stated.

    That is exact in every form. A heuristic takes it from its load flow or the loss formula, whose slopes it needs.
    """
    core = statement.core
    if not (core.grid or core.loss):
        return Expression.of_numbers(np.zeros((core.periods, 1)))
    left_over_mw = statement.p[:, core.generates].sum(axis=1, keepdims=True) - statement.demand_mw()
    for decision, _, mva in other_injections(statement):
        left_over_mw += (statement.quantity(decision.name) * mva.real).sum(axis=1, keepdims=True)
    left_over_mw -= load_change_mw(statement)
    lost_mw = statement.auxiliary(-np.inf, np.inf)
    statement.imply(lost_mw, *statement.range_of(left_over_mw))
    statement.open_variables.append(lost_mw.index.ravel())
    statement.require(lost_mw - left_over_mw, 0.0, 0.0)
    if core.grid:
        statement.network_quantities.append(NetworkQuantity("loss", np.zeros(0, dtype=int), lost_mw.index))
    elif core.loss:
        by_formula = partial(_loss_by_formula, core.loss), partial(_slopes_of_loss, core.loss)
        statement.derivations.append(Derivation(lost_mw.index, statement.p, *by_formula))
    return lost_mw
