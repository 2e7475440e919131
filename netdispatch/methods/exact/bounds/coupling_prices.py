"""Prices for the rows that tie periods together, so that blocks of periods can be bounded apart and still feel them."""

from typing import NamedTuple

import numpy as np

from netdispatch.forms.milp import Mesh, MilpModel
from netdispatch.model.budget import Budget
from netdispatch.model.network import LOWER, UPPER
from netdispatch.problem.curves import Curves
from netdispatch.problem.expression import Expression
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import couples_periods, is_over_horizon, range_in_rows, touches
from netdispatch.solvers.highs import solve_linear


class Charge(NamedTuple):
    """What a block of periods pays for the rows that reach beyond it."""

    of_outputs: np.ndarray  # (periods, units), for each MW
    of_totals: dict[str, float]
    rebate: float

    def add_to(self, block: Statement) -> None:
        cost = (self.of_outputs * block.p).sum() - self.rebate
        for name, price in self.of_totals.items():
            cost += price * Expression.of_total(name)
        block.term("coupling", cost, 1.0)


def can_be_priced(statement: Statement) -> np.ndarray:
    """For each row: whether it ties periods together, and by their outputs alone."""
    is_output = np.arange(statement.program.variables) < statement.outputs.size
    found = couples_periods(statement) & ~touches(statement, ~is_output)
    for row, weights in statement.rows_of_totals:
        found[row] &= all(isinstance(statement.totals[name], Curves) for name in weights)
    return found


class CouplingPrices:
    """A dispatch pays a row's price for its value, and is given back what the row's limit would cost.

    One that keeps the row never pays more than it is given back. So a bound with any such prices is a true one.
    """

    def __init__(self, statement: Statement, prices: np.ndarray) -> None:
        """For each row: positive to charge against its upper limit, and negative against its lower."""
        bounds = statement.program.row_bounds()
        limits = np.where(prices > 0, bounds[UPPER], bounds[LOWER])
        rows = np.flatnonzero(can_be_priced(statement) & np.isfinite(limits) & (prices != 0))
        self._prices = prices[rows]
        self._rebates = prices[rows] * limits[rows]
        self._of_outputs = statement.matrix[rows][:, : statement.outputs.size]
        self._first, self._last = range_in_rows(statement.matrix, statement.variable_period)[:, rows]
        self._over_horizon = is_over_horizon(statement)[rows]
        self._shape = statement.core.shape
        self._of_totals: dict[str, float] = {}
        for row, weights in statement.rows_of_totals:
            for name, weight in weights.items() if row in rows else ():
                self._of_totals[name] = self._of_totals.get(name, 0.0) + prices[row] * weight

    def charge(self, start: int, stop: int) -> Charge:
        """A row is given back in the block of its last period, and one over the horizon in all, by their lengths."""
        reaches_beyond = self._over_horizon | (self._first < start) | (self._last >= stop)
        of_outputs = (self._prices * reaches_beyond) @ self._of_outputs
        ends_here = reaches_beyond & (start <= self._last) & (self._last < stop)
        shares = np.where(self._over_horizon, (stop - start) / self._shape[0], ends_here)
        return Charge(of_outputs.reshape(self._shape)[start:stop], self._of_totals, float(shares @ self._rebates))


def multipliers(statement: Statement, mesh: Mesh, budget: Budget) -> np.ndarray:
    """Of each row in the whole horizon's linear relaxation, or zeros if that is not solved in time."""
    rows = statement.program.rows
    model = MilpModel(statement, mesh)
    duals = solve_linear(model.program, np.zeros(0), 0.0, budget).row_duals
    return np.zeros(rows) if duals is None else -duals[:rows] / (model.cost_scale * model.row_scale)
