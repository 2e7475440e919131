"""A bound from a smooth optimum's own multipliers, with no further program to solve.

Any prices on the rows give a lower bound: the least value of the Lagrangian within the variables' ranges. Convex curves
and losses lie over their tangents at the optimum, so that value falls apart into a term for each variable, and on a
network one for each period's voltages. If the problem is convex, the bound is the optimum's own cost.
"""

import numpy as np

from netdispatch.methods.exact.smooth.solver import Solution
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.units import piecewise
from netdispatch.problem.curves import Curves
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import widened
from netdispatch.solvers.program import NO_ROW, OBJECTIVE, least_products

MOST_NODES = 300  # the time for the voltages' term grows with the cube of them
ROUNDING = 1e-13  # of a sum, as a share of its terms' sizes


def _lie_over_tangents(curves: Curves) -> bool:
    """But for their piecewise-linear parts, which are taken exactly."""
    return not (curves.has_ripple.any() or curves.has_fuels.any() or curves.concavity.any())


def can_be_bounded_by_multipliers(statement: Statement) -> bool:
    """A network's balances must be quadratic in the voltages, and a loss formula convex."""
    grid = statement.core.grid
    loss = statement.core.loss
    if statement.states or statement.objective.other_totals or not _lie_over_tangents(statement.objective.curves):
        return False
    if grid:
        return grid.nodes <= MOST_NODES and not (grid.controls or grid.zip_loads)
    return loss is None or np.linalg.eigvalsh(loss.b + loss.b.T)[0] >= 0


def _usable_prices(statement: Statement, prices: np.ndarray) -> np.ndarray:
    """A row is dropped if it has terms that are not followed here, or has no bound on the side of its price."""
    low, high = statement.program.row_bounds()
    prices = np.clip(prices, np.where(np.isfinite(low), -np.inf, 0.0), np.where(np.isfinite(high), np.inf, 0.0))
    prices[OBJECTIVE] = 0.0
    for row, weights in statement.rows_of_totals:
        has_only_curves = all(isinstance(statement.totals[name], Curves) for name in weights)
        if not (has_only_curves and _lie_over_tangents(statement.row_curves[row] * prices[row])):
            prices[row] = 0.0
    dropped = [one.rows for one in statement.all_curve_rows]
    dropped += [rows for after_outage in statement.networks[1:] for rows in (after_outage.p_rows, after_outage.q_rows)]
    for rows in dropped:
        prices[rows[rows != NO_ROW]] = 0.0
    if statement.core.loss and not statement.core.grid:  # the loss is convex only as a cost
        prices[statement.balance_rows] = np.minimum(prices[statement.balance_rows], 0.0)
    return prices


def _least_of_outputs(
    curves: Curves, running: np.ndarray, slopes: np.ndarray, ranges_mw: np.ndarray, p_mw: np.ndarray
) -> np.ndarray:
    """(periods, units): of the curve plus slope × output. The smooth part lies over its tangent at `p_mw`."""
    tangent_slopes = running * curves.smooth(p_mw, 1)
    slopes = slopes + tangent_slopes
    least = least_products(slopes, ranges_mw)
    for unit, points in enumerate(curves.points):
        if points is not None:
            corners_mw = np.clip(np.r_[-np.inf, points[:, 0], np.inf][:, None], *ranges_mw[..., unit])
            at_corners = running[:, unit] * piecewise(points, corners_mw) + slopes[:, unit] * corners_mw
            least[:, unit] = at_corners.min(axis=0)
    return least + running * curves.smooth(p_mw) - tangent_slopes * p_mw


def _loss_tangents(loss: LossFormula, balance_prices: np.ndarray, p_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of what the loss costs in each period: its slopes by the outputs, and its value where they are 0."""
    incremental = loss.incremental(p_mw)
    at_zero_mw = loss.loss_mw(p_mw) - (incremental * p_mw).sum(axis=1)
    return -balance_prices[:, None] * incremental, -balance_prices * at_zero_mw


def _terms_of_statement(statement: Statement, prices: np.ndarray, p_mw: np.ndarray) -> list[np.ndarray]:
    core = statement.core
    ranges = statement.implied_bounds()
    outputs = statement.outputs
    p_mw = np.clip(p_mw, *ranges[:, outputs])
    terms = [np.array(statement.objective.constant), least_products(-prices, statement.program.row_bounds())]
    slopes = statement.objective.rest + statement.matrix.T @ prices
    if core.loss and not core.grid:
        loss_slopes, loss_constants = _loss_tangents(core.loss, prices[statement.balance_rows[:, 0]], p_mw)
        slopes[outputs] += loss_slopes
        terms.append(loss_constants)
    priced_curves = (own * prices[row] for row, own in statement.row_curves.items() if prices[row])
    curves = sum(priced_curves, statement.objective.curves)
    of_variables = least_products(slopes, ranges)
    of_variables[outputs] = _least_of_outputs(curves, core.running, slopes[outputs], ranges[:, outputs], p_mw)
    return [*terms, of_variables]


def bound_at_multipliers(statement: Statement, optimum: Solution | None) -> float:
    """It holds however good the `optimum` is. It is −∞ where it does not apply."""
    wide = widened(statement) if optimum and can_be_bounded_by_multipliers(statement) else None
    if optimum is None or wide is None or not can_be_bounded_by_multipliers(wide):
        return -np.inf
    if optimum.model.statement.program.rows != wide.program.rows:
        return -np.inf
    prices = _usable_prices(wide, optimum.row_prices(np.arange(wide.program.rows)))
    with np.errstate(invalid="ignore"):
        terms = _terms_of_statement(wide, prices, optimum.dispatch.p_mw)
        if wide.core.grid:
            from netdispatch.methods.exact.bounds.voltage_form import terms_of_network

            terms += terms_of_network(wide, prices, optimum)
        bound = sum(term.sum() - ROUNDING * np.abs(term).sum() for term in terms)
    return float(bound) if np.isfinite(bound) else -np.inf
