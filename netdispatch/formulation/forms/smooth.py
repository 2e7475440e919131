"""The rules as a smooth program for IPOPT: everything but the choice between a unit's segments and pieces."""

from typing import TYPE_CHECKING, Any, NamedTuple

import casadi as ca
import numpy as np

from netdispatch.formulation.base import Model, NodeBalance
from netdispatch.formulation.curves import Curves
from netdispatch.formulation.rule_list import active_rules
from netdispatch.formulation.rules.costs import COSTS
from netdispatch.formulation.rules.other_objectives import VOLTAGE_DEVIATION
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.units import piece_slopes
from netdispatch.solvers.ipopt import NonlinearProgram
from netdispatch.solvers.program import OBJECTIVE

if TYPE_CHECKING:
    from netdispatch.formulation.forms.ac_network import AcNetwork


class Ripple(NamedTuple):
    """|sin| is the least value that is over both sin and −sin, which is smooth."""

    units: np.ndarray
    height: np.ndarray  # (periods, those units): the variables that stand for |sin|


class Pieces(NamedTuple):
    """A convex piecewise-linear cost is over all its lines. Another is on one of them, or on its chord at first."""

    unit: int
    points: np.ndarray  # (MW, cost as the program has it)
    convex: bool
    cost: np.ndarray  # (periods, 1): the variables that stand for it
    line_rows: np.ndarray  # (periods, pieces)
    chord_rows: np.ndarray


def _smooth_curve(p: Any, base_mw: Any, eta: Any, rate: Any, powers: list[Any]) -> list[Any]:
    value = 0
    for coefficient in reversed(powers):
        value = value * (p * base_mw) + coefficient
    return [value + eta * ca.exp(rate * p * base_mw)]


def _both_sines(p: Any, switch: Any, frequency: Any, phase: Any) -> list[Any]:
    return [sign * switch * ca.sin(frequency * p - phase) for sign in (1, -1)]


def _lines(points: np.ndarray) -> np.ndarray:
    """(slope, intercept) of each piece."""
    slope = piece_slopes(points)
    return np.column_stack([slope, points[:-1, 1] - slope * points[:-1, 0]])


class SmoothModel(Model):
    """Built once, then solved under changing bounds. `elastic` leaves the costs out, for a diagnosis to add its own."""

    program: NonlinearProgram

    def __init__(self, scenario: Scenario, elastic: bool = False) -> None:
        typical_mw = float(np.clip(np.abs(scenario.units.p_max_mw).mean(), 1e-3, 100))
        super().__init__(
            scenario, NonlinearProgram(), scenario.grid.base_mva if scenario.grid else typical_mw, cost_size=10
        )
        self.ac: AcNetwork | None = None
        self.ripples, self.pieces, self._elastic = list[Ripple](), list[Pieces](), elastic
        self.ripple_switch = self.program.variable(1.0, 1.0)  # bounds of zero take the ripples away
        self.state(active_rules(scenario, but=[COSTS, VOLTAGE_DEVIATION] if elastic else []))

    def output_range_mw(self) -> np.ndarray:
        """After the first period the ramps' rows say it all. Saying it again in a bound would take their price away."""
        range_mw = self.scenario.allowed_range_mw.copy()
        range_mw[:, 0] = np.array(self.scenario.reach_mw)[:, 0]
        return range_mw

    def add_curves(self, row: Any, curves: Curves, scale: float) -> None:
        data = {
            "base_mw": self.base_mw,
            "eta": scale * curves.eta,
            "rate": curves.rate,
            "powers": [*scale * curves.powers.T],
        }
        self.program.add_formula(_smooth_curve, [row], {"p": self.p}, data)
        if curves.ripple.any():
            self._add_ripple(row, np.flatnonzero(curves.ripple), scale * curves.ripple)
        for unit, points in enumerate(curves.points):
            if points is not None:
                self._add_pieces(row, unit, points * [1, scale], not curves.kinked_down[unit])

    def _add_ripple(self, row: Any, at: np.ndarray, size: np.ndarray) -> None:
        program, units = self.program, self.scenario.units
        height = program.variable(-np.inf, np.inf, shape=self.p[:, at].shape)
        program.add(row, height, size[at])
        rows = program.row(0.0, np.inf, shape=(2, *height.shape))
        program.add(rows, height)
        data = {"frequency": units.valve_f[at] * self.base_mw, "phase": units.valve_f[at] * units.p_min_mw[at]}
        program.add_formula(_both_sines, list(rows), {"p": self.p[:, at], "switch": self.ripple_switch}, data)
        self.ripples.append(Ripple(at, height))

    def _add_pieces(self, row: Any, unit: int, points: np.ndarray, convex: bool) -> None:
        slope, intercept = np.vstack([_lines(points), _lines(points[[0, -1]])]).T
        cost = self.program.variable(-np.inf, np.inf, shape=(self.scenario.periods, 1))
        rows = self.program.row(intercept, np.inf, shape=cost.shape)
        self.program.add(row, cost)
        self.program.add(rows, cost)
        self.program.add(rows, self.p[:, [unit]], -slope * self.base_mw)
        self.pieces.append(Pieces(unit, points, convex, cost, rows[:, :-1], rows[:, -1]))

    def subtract_losses(self, rows: np.ndarray, loss: LossFormula) -> None:
        i, j = np.nonzero(np.triu(loss.b))
        b = loss.b[i, j] * self.base_mw * np.where(i == j, 1, 2)
        self.program.add_formula(
            lambda p_i, p_j, b: [-b * p_i * p_j], [rows], {"p_i": self.p[:, i], "p_j": self.p[:, j]}, {"b": b}
        )

    def subtract_flows(self, grid: Grid, balance: NodeBalance) -> None:
        from netdispatch.formulation.forms.ac_network import AcNetwork

        self.ac = AcNetwork(self, self.program, grid, balance, stretchable=self._elastic)

    def add_voltage_deviation(self, nodes: np.ndarray, scale: float) -> None:
        assert self.ac is not None
        vm, sign = self.ac.vm[:, nodes], np.array([1.0, -1.0])[:, None, None]
        deviation = self.program.variable(-np.inf, np.inf, shape=vm.shape)
        self.program.add(OBJECTIVE, deviation, scale)
        rows = self.program.row(sign, np.inf, shape=vm.shape)  # it is over both 1 − V and V − 1
        self.program.add(rows, deviation)
        self.program.add(rows, vm, sign)

    def dispatch(self, x: np.ndarray) -> Dispatch:
        p_mw = np.clip(x[self.p] * self.base_mw, *self.scenario.reach_mw)
        others = {name: x[decision.variables] * decision.scale for name, decision in self.decisions.items()}
        if self.ac is None:
            return Dispatch(p_mw, others=others)
        vm_pu, q_mvar = self.ac.set_points(x)
        return Dispatch(p_mw, vm_pu, q_mvar, self.ac.node_voltage_pu(x)[:, self.ac.grid.buses.node], others)
