"""What every form of a statement shares: its variables and linear rows, at a solver's scale and under the same indices.

Each form adds what is not linear in its own way: exactly for IPOPT, and by envelopes or cones for a bound.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.problem.curves import Curves
from netdispatch.problem.nonlinear import LARGEST_MW
from netdispatch.problem.objective import least_of
from netdispatch.problem.records import NodeBalance, Total
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import touches
from netdispatch.solvers.envelopes import Count
from netdispatch.solvers.program import OBJECTIVE, Program


class CurveTerm(NamedTuple):
    """Each running unit's curve, in each period, is part of a row that is minimised or limited from above."""

    rows: np.ndarray  # for each period
    curves: Curves
    scale: float


class TotalTerm(NamedTuple):
    """The same for any other total."""

    row: int
    name: str
    total: Total
    weight: float


class Model:
    """Powers are in units of `base_mw`."""

    def __init__(self, statement: Statement, program: Program, base_mw: float = 1.0, cost_size: float = 1.0) -> None:
        """`cost_size` is about what one unit of power is to cost in the program."""
        self.statement = statement
        self.core = statement.core
        self.program = program
        self.base_mw = base_mw
        self.cost_scale = cost_size / (statement.objective.curves.typical_slope * base_mw)
        self.p = statement.outputs
        self.states = statement.states
        self.variable_scale = np.where(statement.variable_in_mw, base_mw, 1.0)
        self.row_scale = np.where(statement.row_in_mw, base_mw, 1.0)
        for row, curves in statement.row_curves.items():
            self.row_scale[row] *= curves.typical_slope  # so that the row is of the size of a power
        self._copy_linear_part()
        self.limits = [
            replace(
                limit,
                per_unit=limit.per_unit / (self.variable_scale if limit.on_variables else self.row_scale)[limit.at],
            )
            for limit in statement.limits
        ]
        self.curve_terms = [
            CurveTerm(self._in_every_period(row), one, 1 / self.row_scale[row])
            for row, one in statement.row_curves.items()
        ]
        self.curve_terms += [CurveTerm(rows, curves, 1 / base_mw) for rows, curves in statement.all_curve_rows]
        self.total_terms: list[TotalTerm] = []
        for row, weights in statement.rows_of_totals:
            self._note_totals(row, weights, 1 / self.row_scale[row])
        self._has_a_bound = True
        self.is_wild = np.zeros(statement.program.variables, dtype=bool)  # left out of a relaxation

    def _in_every_period(self, row: int) -> np.ndarray:
        return np.full(self.core.periods, row)

    def stated_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the statement's variables and rows, in their own units."""
        return self.statement.implied_bounds(), self.statement.program.row_bounds()

    def _copy_linear_part(self) -> None:
        variable_bounds, row_bounds = self.stated_bounds()
        balance_rows = self.statement.balance_rows
        loss = None if self.core.grid else self.core.loss
        if loss:
            row_bounds[:, balance_rows] += loss.b00
        matrix = self.statement.matrix.tocoo(copy=True)
        of_variable = self.variable_scale[matrix.col]
        of_row = self.row_scale[matrix.row]
        matrix.data = np.where(of_variable == of_row, matrix.data, matrix.data * of_variable / of_row)
        self.program.begin_with(variable_bounds / self.variable_scale, row_bounds / self.row_scale, matrix)
        if loss:
            self.program.add(balance_rows, self.p, -loss.b0)

    def _note_totals(self, row: int, weights: Any, scale: float) -> None:
        for name, weight in weights.items():
            if weight and not isinstance(total := self.statement.totals[name], Curves):
                self.total_terms.append(TotalTerm(row, name, total, scale * weight))

    def add_linear_costs(self, costs: np.ndarray) -> None:
        """For each of the statement's variables, in its own unit."""
        priced = np.flatnonzero(costs)
        self.program.add(OBJECTIVE, priced, costs[priced] * self.cost_scale * self.variable_scale[priced])

    def add_objective(self) -> None:
        objective = self.statement.objective
        self.add_linear_costs(objective.rest)
        if objective.constant:
            self.program.add(OBJECTIVE, self.program.variable(1.0, 1.0), objective.constant * self.cost_scale)
        self.curve_terms.append(CurveTerm(self._in_every_period(OBJECTIVE), objective.curves, self.cost_scale))
        self._note_totals(OBJECTIVE, objective.weights, self.cost_scale)

    def relax(self, term: TotalTerm) -> None:
        """For a total that cannot be represented: take its least value, or else drop its row, or prove nothing."""
        if np.isfinite(least := least_of(term.total, term.weight)):
            self.program.add(term.row, self.program.variable(1.0, 1.0), least)
        elif term.row != OBJECTIVE:
            self.program.drop(np.array([term.row]))
        else:
            self._has_a_bound = False

    def relax_what_has_no_range(self) -> None:
        """Drop each row that holds such a variable, and take it at its cheapest. Then add the implied rows."""
        statement = self.statement
        if not statement.open_variables:
            return
        bounds = statement.implied_bounds()
        is_wild = np.zeros(statement.program.variables, dtype=bool)
        is_wild[np.concatenate(statement.open_variables)] = True
        is_wild &= ~(np.abs(bounds) < LARGEST_MW).all(axis=0)
        self.program.drop(np.flatnonzero(touches(statement, is_wild)))
        costs = statement.objective.rest[is_wild]
        cheapest = np.select([costs > 0, costs < 0], bounds[:, is_wild], 0.0)
        if not (np.abs(cheapest) < LARGEST_MW).all():
            self._has_a_bound = False
        cheapest = np.where(np.abs(cheapest) < LARGEST_MW, cheapest, 0.0) / self.base_mw
        self.program.rebound(np.flatnonzero(is_wild), cheapest, cheapest)
        self.is_wild = is_wild
        for value in statement.implied_floors:
            holds = value.has_value & ~is_wild[value.variables].any(axis=-1)
            rows = self.program.row(np.where(holds, -value.constant / self.base_mw, -np.inf), np.inf)
            scale = self.variable_scale[value.variables] / self.base_mw
            self.program.add(rows[..., None], value.variables, value.coefficients * scale)

    def proved(self, program_bound: float) -> float:
        """What a lower bound on a relaxation proves of the statement's objective."""
        return program_bound / self.cost_scale if self._has_a_bound or program_bound == np.inf else -np.inf

    @property
    def node_balance(self) -> NodeBalance:
        """Of the intact network."""
        return self.statement.networks[0]

    def count_of(self, t: int, unit: int, copies: float = 1.0) -> Count | None:
        """How many run of the units that this output stands for, unless that is always one."""
        return Count(self.states.on[t, unit], copies) if self.states else None

    def decided(self, x: np.ndarray) -> Dispatch:
        """The statement's decisions in a solution."""
        return self.statement.dispatch(x[: len(self.variable_scale)] * self.variable_scale)
