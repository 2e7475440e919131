"""What a statement's decisions make of the nominal draw of voltage-dependent loads, and how far the draw can move.

The balance rows hold the nominal draw. Each form adds the change with the voltage, as it adds what the branches take.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdispatch.model.dispatch import P_MW
from netdispatch.problem.records import NodeBalance
from netdispatch.problem.statement import NO_UNIT, Statement


class NominalDraw(NamedTuple):
    """For P and Q, each period and each ZIP node, it is `fixed_mw` less what the statement's variables supply."""

    balance_rows: np.ndarray
    fixed_mw: np.ndarray
    supplies: sparse.coo_matrix  # (those entries, variables)


def nominal_draw(statement: Statement, balance: NodeBalance) -> NominalDraw:
    """It is read from the balance rows, in which all follows the voltage but the units that are not static."""
    grid = balance.grid
    rows = np.array([balance.p_rows, balance.q_rows])[..., grid.zip_loads.node]
    unit = statement.variable_unit
    follows = (unit == NO_UNIT) | grid.generators.is_static[unit]
    follows[balance.regulated_q] = False
    supplies = statement.matrix[rows.ravel()] @ sparse.diags(1.0 * follows)
    supplies.eliminate_zeros()
    return NominalDraw(rows, statement.program.row_bounds()[0, rows], supplies.tocoo())


def product_range(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each of the three has its least and its greatest value along the first axis."""
    corners = [one * other for one in first for other in second]
    return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])


def load_change_range_mw(statement: Statement) -> np.ndarray:
    """(2, periods): the least and the most that is drawn beyond the nominal power, within the voltage limits."""
    core = statement.core
    grid = core.grid
    if grid is None or not grid.zip_loads:
        return np.zeros((2, core.periods))
    nominal_mw = np.array([core.draw_mva.real] * 2)
    for decision, node, mva in statement.injections:
        follows = grid.generators.is_static if decision.name == P_MW else 1.0
        supplied_mw = statement.range_of(statement.quantity(decision.name) * (mva.real * follows))
        np.subtract.at(nominal_mw.T, node, supplied_mw[::-1].T)
    node = grid.zip_loads.node
    rise = grid.zip_loads.rise_range(*(limit[node] for limit in grid.vm_limits_pu))[:, 0]
    return product_range(nominal_mw[..., node], rise).sum(axis=2)
