"""A statement as a smooth program for IPOPT: everything but the choice between a unit's segments and pieces."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import casadi as ca
import numpy as np

from netdispatch.forms.model import Model
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import bad_input
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.units import piece_slopes
from netdispatch.problem.curves import Curves
from netdispatch.problem.functions import Applied, Function
from netdispatch.problem.records import VoltageDeviation
from netdispatch.problem.statement import Statement
from netdispatch.solvers.ipopt import NonlinearProgram
from netdispatch.solvers.program import NO_ROW

if TYPE_CHECKING:
    from netdispatch.forms.ac_network import AcNetwork

ELASTIC_COST_SHARE = 1e-5  # of a price, so that the elastic solve buys no more than it has to


class Ripple(NamedTuple):
    """|sin| is the least value that is over both sin and −sin, which is smooth."""

    p: np.ndarray  # (periods, curves), as are the next two
    switch: np.ndarray  # variables whose bounds turn each on or off
    height: np.ndarray  # the variables that stand for |sin|
    frequency: np.ndarray  # for each curve
    phase: np.ndarray


class FuelChoice(NamedTuple):
    """Variables by (periods, fuels), which bounds fix at 1 for the fuel that is burnt and at 0 for the others."""

    burns: np.ndarray
    ripples: np.ndarray  # the same, but all 0 while the ripple is left out


class Pieces(NamedTuple):
    """A convex piecewise-linear cost is over all its lines. Another is on one of them, or on its chord at first."""

    unit: int
    fuel: int | None
    points: np.ndarray  # (MW, cost as the program has it)
    convex: bool
    periods: np.ndarray  # in which the unit runs
    cost: np.ndarray  # (those periods, 1): the variables that stand for it
    line_rows: np.ndarray  # (those periods, pieces)
    chord_rows: np.ndarray


def _smooth_curve(p: Any, base_mw: Any, etas: list[Any], rates: list[Any], powers: list[Any]) -> list[Any]:
    value = 0
    for coefficient in reversed(powers):
        value = value * (p * base_mw) + coefficient
    for eta, rate in zip(etas, rates):
        value += eta * ca.exp(rate * p * base_mw)
    return [value]


def _fuel_curve(burns: Any, **curve: Any) -> list[Any]:
    return [burns * _smooth_curve(**curve)[0]]


def _both_sines(p: Any, switch: Any, frequency: Any, phase: Any) -> list[Any]:
    return [sign * switch * ca.sin(frequency * p - phase) for sign in (1, -1)]


def _plain_ripple(p: Any, switch: Any, size: Any, frequency: Any, phase: Any) -> list[Any]:
    return [switch * size * ca.fabs(ca.sin(frequency * p - phase))]


def _minus_function(function: Function, argument: Any, argument_unit: Any, result_unit: Any) -> list[Any]:
    return [-function.formula(ca, argument * argument_unit) / result_unit]


def _lines(points: np.ndarray) -> np.ndarray:
    """(slope, intercept) of each piece."""
    slope = piece_slopes(points)
    return np.column_stack([slope, points[:-1, 1] - slope * points[:-1, 0]])


class SmoothModel(Model):
    """Built once, then solved under changing bounds."""

    program: NonlinearProgram

    def __init__(self, statement: Statement, elastic: bool = False) -> None:
        """`elastic` all but leaves the costs out, for a diagnosis to add its own, and makes the voltage limits rows."""
        core = statement.core
        typical_mw = float(np.clip(np.abs(core.units.p_max_mw).mean(), 1e-3, 100))
        super().__init__(statement, NonlinearProgram(), core.grid.base_mva if core.grid else typical_mw, cost_size=10)
        if elastic:
            self.add_linear_costs(ELASTIC_COST_SHARE * statement.objective.rest)
        else:
            self.add_objective()
        self.ripples: list[Ripple] = []
        self.pieces: list[Pieces] = []
        self.ripple_switch = self.program.variable(1.0, 1.0)  # bounds of zero take the ripples away
        self.fuels = {unit: own.units for one in statement.all_curves for unit, own in enumerate(one.fuels) if own}
        self.fuel_choices = {
            unit: FuelChoice(*self.program.variable(0.0, 0.0, shape=(2, core.periods, len(fuels))))
            for unit, fuels in self.fuels.items()
        }
        for curve_term in self.curve_terms:
            self._add_curves(*curve_term)
        for applied in statement.functions:
            self._add_function(applied)
        self.ac: AcNetwork | None = None
        if core.grid:
            from netdispatch.forms import ac_network

            (balance,) = statement.networks
            self.ac = ac_network.AcNetwork(self, self.program, core.grid, balance, is_elastic=elastic)
        elif core.loss:
            self._subtract_losses(statement.balance_rows, core.loss)
        for term in self.total_terms:
            if not (isinstance(term.total, VoltageDeviation) and term.weight > 0):
                problem = f"the exact methods cannot follow the quantity '{term.name}'"
                raise bad_input(core.source or core.name, "method", problem, "Leave it out of the study.")
            self._add_voltage_deviation(term.row, term.total.nodes, term.weight)

    def stated_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Not the implied ones, which would take the limits' prices away."""
        row_bounds = self.statement.program.row_bounds()
        for cap, *floor in self.statement.curve_rows:
            if floor and cap.curves.is_smooth:  # one equality is easier for IPOPT than two rows with no room between
                row_bounds[LOWER, cap.rows] = 0.0
                row_bounds[UPPER, floor[0].rows] = np.inf
        bounds = self.statement.program.variable_bounds()
        for applied in self.statement.functions:
            for side, sign in ((LOWER, 1), (UPPER, -1)):
                ending_at_zero = applied.argument[bounds[side, applied.argument] == 0]
                bounds[side, ending_at_zero] = sign * applied.function.clearance_mw
        return bounds, row_bounds

    def _add_function(self, applied: Applied) -> None:
        rows = self.program.row(0.0, 0.0, shape=applied.result.shape)
        self.program.add(rows, applied.result)
        units = {
            "argument_unit": applied.argument_unit * self.base_mw,
            "result_unit": applied.result_unit * self.base_mw,
        }
        self.program.add_formula(
            partial(_minus_function, applied.function), [rows], {"argument": applied.argument}, units
        )

    def output_range_mw(self) -> np.ndarray:
        """(2, periods, units): the bounds of the outputs."""
        return self.statement.program.variable_bounds()[:, self.p]

    def _add_curves(self, period_rows: np.ndarray, curves: Curves, scale: float) -> None:
        rows = np.where(self.core.running, period_rows[:, None], NO_ROW)
        self.program.add_formula(_smooth_curve, [rows], {"p": self.p}, self._curve_data([curves], scale))
        self._add_ripple(rows, [curves], scale, self.p, np.broadcast_to(self.ripple_switch, self.p.shape))
        for unit in range(len(curves.points)):
            self._add_pieces(period_rows, curves, scale, unit, None)
        if by_unit := {unit: fuels for unit, fuels in enumerate(curves.fuels) if fuels is not None}:
            fuels = list(by_unit.values())
            unit_of_fuel = np.repeat(list(by_unit), [len(own.units) for own in fuels])
            p = self.p[:, unit_of_fuel]
            rows = rows[:, unit_of_fuel]
            burns, ripples = (np.hstack(variables) for variables in zip(*map(self.fuel_choices.get, by_unit)))
            self.program.add_formula(_fuel_curve, [rows], {"p": p, "burns": burns}, self._curve_data(fuels, scale))
            self._add_ripple(rows, fuels, scale, p, ripples)
            for unit, own in by_unit.items():
                for fuel in range(len(own.units)):
                    self._add_pieces(period_rows, own, scale, unit, fuel)

    def _curve_data(self, curves: list[Curves], scale: float) -> dict[str, Any]:
        def side_by_side(tables: list[np.ndarray]) -> np.ndarray:
            most = max(map(len, tables))
            return np.hstack(
                [np.pad(table, ((0, most - len(table)), (0, 0))) if len(table) < most else table for table in tables]
            )

        return {
            "base_mw": self.base_mw,
            "etas": [*scale * side_by_side([one.eta for one in curves])],
            "rates": [*side_by_side([one.rate for one in curves])],
            "powers": [*scale * side_by_side([one.powers.T for one in curves])],
        }

    def _add_ripple(
        self, cost_rows: np.ndarray, curves: list[Curves], scale: float, p: np.ndarray, switch: np.ndarray
    ) -> None:
        size, valve_f, origin_mw = np.hstack(
            [[one.ripple, one.units.valve_f, one.units.valve_origin_mw] for one in curves]
        )
        if len(at := np.flatnonzero(size < 0)):  # its kinks are crests, from which IPOPT moves away
            data = {
                "size": scale * size[at],
                "frequency": valve_f[at] * self.base_mw,
                "phase": (valve_f * origin_mw)[at],
            }
            self.program.add_formula(_plain_ripple, [cost_rows[:, at]], {"p": p[:, at], "switch": switch[:, at]}, data)
        if not len(at := np.flatnonzero(size > 0)):
            return
        freedom = np.where(cost_rows[:, at] == NO_ROW, 0.0, np.inf)  # a unit that is off has no ripple
        height = self.program.variable(-freedom, freedom)
        ripple = Ripple(p[:, at], switch[:, at], height, valve_f[at] * self.base_mw, (valve_f * origin_mw)[at])
        self.program.add(cost_rows[:, at], height, scale * size[at])
        rows = self.program.row(np.where(freedom, 0.0, -np.inf), np.inf, shape=(2, *height.shape))
        self.program.add(rows, height)
        data = {"frequency": ripple.frequency, "phase": ripple.phase}
        self.program.add_formula(_both_sines, list(rows), {"p": ripple.p, "switch": ripple.switch}, data)
        self.ripples.append(ripple)

    def _add_pieces(self, period_rows: np.ndarray, curves: Curves, scale: float, unit: int, fuel: int | None) -> None:
        at = unit if fuel is None else fuel
        if (unscaled := curves.points[at]) is None:
            return
        points = unscaled * [1, scale]
        slope, intercept = np.vstack([_lines(points), _lines(points[[0, -1]])]).T
        periods = np.flatnonzero(self.core.running[:, unit])
        cost = self.program.variable(-np.inf, np.inf, shape=(len(periods), 1))
        rows = self.program.row(intercept, np.inf, shape=cost.shape)
        self.program.add(period_rows[periods, None], cost)
        self.program.add(rows, cost)
        self.program.add(rows, self.p[periods, unit, None], -slope * self.base_mw)
        self.pieces.append(
            Pieces(unit, fuel, points, not curves.kinked_down[at], periods, cost, rows[:, :-1], rows[:, -1])
        )

    def _subtract_losses(self, rows: np.ndarray, loss: LossFormula) -> None:
        i, j = np.nonzero(np.triu(loss.b))
        b = loss.b[i, j] * self.base_mw * np.where(i == j, 1, 2)
        self.program.add_formula(
            lambda p_i, p_j, b: [-b * p_i * p_j], [rows], {"p_i": self.p[:, i], "p_j": self.p[:, j]}, {"b": b}
        )

    def _add_voltage_deviation(self, row: int, nodes: np.ndarray, scale: float) -> None:
        assert self.ac is not None
        vm = self.ac.vm[:, nodes]
        sign = np.array([1.0, -1.0])[:, None, None]
        deviation = self.program.variable(-np.inf, np.inf, shape=vm.shape)
        self.program.add(row, deviation, scale)
        rows = self.program.row(sign, np.inf, shape=vm.shape)  # it is over both 1 − V and V − 1
        self.program.add(rows, deviation)
        self.program.add(rows, vm, sign)

    def dispatch(self, x: np.ndarray) -> Dispatch:
        dispatch = self.decided(x)
        dispatch = replace(dispatch, p_mw=np.clip(dispatch.p_mw, *self.core.ramp_limited_mw))
        if self.ac is None:
            return dispatch
        vm_pu, q_mvar = self.ac.set_points(x)
        bus_voltage_pu = self.ac.node_voltage_pu(x)[:, self.ac.grid.buses.node]
        return replace(dispatch, vm_pu=vm_pu, q_mvar=q_mvar, bus_voltage_pu=bus_voltage_pu)
