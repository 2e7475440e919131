"""The dispatch problem as a smooth program: everything but the choice between a unit's segments."""

from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from netdispatch.exact.incumbent import Prices
from netdispatch.formulation.curves import Curves
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.units import piece_slopes
from netdispatch.solvers.ipopt import NonlinearProgram, Point
from netdispatch.solvers.program import NO_ROW, OBJECTIVE, add_ramps, add_reserve
from netdispatch.solvers.sensitivity import Sensitivity


@dataclass(frozen=True, eq=False)
class Solution:
    point: Point
    dispatch: Dispatch
    prices: Prices


def _smooth_curve(x: list[Any], data: list[Any]) -> list[Any]:
    base_mw, eta, rate, *powers = data
    value = 0
    for coefficient in reversed(powers):
        value = value * (x[0] * base_mw) + coefficient
    return [value + eta * ca.exp(rate * x[0] * base_mw)]


def _lines(points: np.ndarray) -> np.ndarray:
    """(slope, intercept) of each piece."""
    slope = piece_slopes(points)
    return np.column_stack([slope, points[:-1, 1] - slope * points[:-1, 0]])


class SmoothModel:
    """Built once, then solved under changing bounds. `elastic` leaves the costs out, for a diagnosis to add its own."""

    def __init__(self, scenario: Scenario, elastic: bool = False) -> None:
        self.scenario, self.curves, self.program = scenario, Curves.objective(scenario), NonlinearProgram()
        program, grid, units = self.program, scenario.grid, scenario.units
        self.base_mw = grid.base_mva if grid else float(np.clip(np.abs(units.p_max_mw).mean(), 1e-3, 100))
        self.scale = 10 / (self.curves.typical_slope * self.base_mw)
        self.p = program.variable(*(np.array(scenario.reach_mw) / self.base_mw))
        self.ramp_rows = add_ramps(program, scenario, self.p, self.base_mw)
        self.reserve_rows = add_reserve(program, scenario, self.p, self.base_mw)
        self._add_emission_cap()
        self._ripple, self._rippled = np.zeros((scenario.periods, 0), dtype=int), program.variable(1.0, 1.0)
        self._pieces: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        if not elastic:
            self._add_curve(OBJECTIVE, self.curves, self.scale)
            self._add_ripple()
            self._add_pieces()
        self.ac, self._fixed_set_points = None, None
        if grid:
            from netdispatch.formulation.forms.ac_network import AcModel

            self.ac = AcModel(program, scenario, grid, self.p, soft=elastic)
            self.balance_rows = self.ac.balance.p_rows
            if not grid.regulators.adjustable.all():
                from netdispatch.exact.fixed_set_points import FixedSetPoints

                self._fixed_set_points = FixedSetPoints(program, self.ac, self.p)
        else:
            self.balance_rows = self._add_balance()

    def _add_curve(self, row: Any, curves: Curves, scale: float) -> None:
        data = [self.base_mw, scale * curves.eta, curves.rate, *(scale * curves.powers.T)]
        self.program.add_formula(_smooth_curve, [row], [self.p], data)

    def _add_emission_cap(self) -> None:
        self.cap_row, self._cap_scale, cap = np.array(NO_ROW), 0.0, self.scenario.emission_cap
        if cap is not None:
            curves = Curves(self.scenario.units, 0.0, 1.0)
            self._cap_scale = 1 / (curves.typical_slope * self.base_mw)
            self.cap_row = self.program.row(-np.inf, cap * self._cap_scale)
            self._add_curve(self.cap_row, curves, self._cap_scale)

    def _add_ripple(self) -> None:
        """|sin| is the least value that is over both sin and −sin, which is smooth. `_rippled` switches it off."""
        units, at = self.scenario.units, np.flatnonzero(self.curves.ripple)
        self._ripple = self.program.variable(-np.inf, np.inf, shape=(self.scenario.periods, len(at)))
        self.program.add(OBJECTIVE, self._ripple, self.scale * self.curves.ripple[at])
        rows = self.program.row(0.0, np.inf, shape=(2, *self._ripple.shape))
        self.program.add(rows, self._ripple)
        self.program.add_formula(
            lambda x, data: [sign * x[1] * ca.sin(data[0] * x[0] - data[1]) for sign in (1, -1)],
            list(rows),
            [self.p[:, at], self._rippled],
            [units.valve_f[at] * self.base_mw, units.valve_f[at] * units.p_min_mw[at]],
        )

    def _add_pieces(self) -> None:
        """A convex piecewise cost is over all its lines. Another is on one of them, or on its chord at first."""
        for unit, points in enumerate(self.curves.points):
            if points is not None:
                lines = self.scale * np.vstack([_lines(points), _lines(points[[0, -1]])])
                cost = self.program.variable(-np.inf, np.inf, shape=(self.scenario.periods, 1))
                rows = self.program.row(lines[:, 1], np.inf, shape=cost.shape)
                self.program.add(OBJECTIVE, cost)
                self.program.add(rows, cost)
                self.program.add(rows, self.p[:, [unit]], -lines[:, 0] * self.base_mw)
                self._pieces[unit] = cost, rows

    def _add_balance(self) -> np.ndarray:
        loss = self.scenario.loss
        need = (self.scenario.demand_mw[:, None] + (loss.b00 if loss else 0.0)) / self.base_mw
        rows = self.program.row(need, need)
        self.program.add(rows, self.p, 1 - loss.b0 if loss else 1.0)
        if loss:
            i, j = np.nonzero(np.triu(loss.b))
            b = loss.b[i, j] * self.base_mw * np.where(i == j, 1, 2)
            self.program.add_formula(lambda x, b: [-b[0] * x[0] * x[1]], [rows], [self.p[:, i], self.p[:, j]], [b])
        return rows

    def _start(self, p_mw: np.ndarray | None, near: Solution | None) -> np.ndarray:
        x = np.zeros(self.program.variables) if near is None else near.point.x.copy()
        if near is None and self.ac:
            self.ac.flat_start(x)
        if p_mw is None:
            low, high = self.scenario.reach_mw
            needed = (self.scenario.net_demand_mw - low.sum(axis=1)) / np.maximum((high - low).sum(axis=1), 1e-9)
            p_mw = low + np.clip(needed, 0, 1)[:, None] * (high - low) if near is None else near.dispatch.p_mw
        x[self.p], units, at = p_mw / self.base_mw, self.scenario.units, np.flatnonzero(self.curves.ripple)
        if self._ripple.size:
            x[self._ripple] = np.abs(np.sin(units.valve_f * (p_mw - units.p_min_mw)))[:, at]
        for unit, (cost, _) in self._pieces.items():
            x[cost] = self.scale * (
                self.curves.value(unit, p_mw[:, [unit]]) - self.curves.smooth(p_mw[:, [unit]], 0, unit)
            )
        return x

    def start_at(self, p_mw: np.ndarray, node_voltage_pu: np.ndarray) -> np.ndarray:
        """A start on a network, for `solve`."""
        assert self.ac is not None
        x = self._start(p_mw, None)
        x[self.ac.vm] = np.abs(node_voltage_pu)
        x[self.ac.va] += np.angle(node_voltage_pu * np.exp(-1j * x[self.ac.va]))  # within half a turn of the flat start
        return x

    def solve(
        self,
        budget: Budget,
        box_mw: np.ndarray | None = None,
        near: Solution | None = None,
        start: np.ndarray | None = None,
    ) -> Solution:
        """Without the valve ripple and the zones; `box_mw` (2, periods, units) narrows the outputs."""
        bounds, row_bounds = self.program.variable_bounds(), self.program.row_bounds()
        if box_mw is not None:
            bounds[:, self.p] = box_mw / self.base_mw
        bounds[:, self._rippled] = 0.0
        for unit, (_, rows) in self._pieces.items():
            row_bounds[0, rows[:, :-1] if self.curves.kinked_down[unit] else rows[:, -1]] = -np.inf
        return self._solve(
            self._start(None, near) if start is None else start, bounds, row_bounds, start is not None, budget, near
        )

    def nearest_segments(self, p_mw: np.ndarray) -> np.ndarray:
        """(2, periods, units): the ends of the reachable, allowed segment that is nearest to each output."""
        units, reach = self.scenario.units, np.array(self.scenario.reach_mw)
        box_mw = reach.copy()
        for unit, segments in enumerate(units.segments):
            low, high = np.array(segments).T
            low, high = np.maximum(low, reach[0][:, [unit]]), np.minimum(high, reach[1][:, [unit]])
            distance = np.where(low <= high, np.maximum(low - p_mw[:, [unit]], p_mw[:, [unit]] - high), np.inf)
            chosen = np.arange(len(p_mw)), distance.argmin(axis=1)
            box_mw[:, :, unit] = np.where(low[chosen] <= high[chosen], [low[chosen], high[chosen]], reach[:, :, unit])
        return box_mw

    def polish(self, budget: Budget, p_mw: np.ndarray, near: Solution | None = None) -> Solution:
        """The local optimum of the true cost near these outputs, each within its nearest allowed segment."""
        bounds, row_bounds, box_mw = (
            self.program.variable_bounds(),
            self.program.row_bounds(),
            self.nearest_segments(p_mw),
        )
        p_mw = np.clip(p_mw, *box_mw)
        for unit, (_, rows) in self._pieces.items():
            row_bounds[0, rows[:, -1]] = -np.inf
            if self.curves.kinked_down[unit] and (points := self.curves.points[unit]) is not None:
                edges = np.array([-np.inf, *points[1:-1, 0], np.inf])
                piece = np.searchsorted(edges, p_mw[:, unit]) - 1
                row_bounds[0, rows[piece[:, None] != np.arange(rows.shape[1])]] = -np.inf
                box_mw[:, :, unit] = np.clip(box_mw[:, :, unit], edges[piece], edges[piece + 1])
        bounds[:, self.p] = box_mw / self.base_mw
        return self._solve(self._start(p_mw, near), bounds, row_bounds, near is not None or not self.ac, budget, near)

    def _solve(
        self,
        start: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        warm: bool,
        budget: Budget,
        near: Solution | None,
    ) -> Solution:
        point = self.program.solve(start, bounds, row_bounds, warm, budget)
        if self._fixed_set_points:
            point = self._fixed_set_points.hold(point, budget, near.point if near else None)
        p_mw = np.clip(point.x[self.p] * self.base_mw, *self.scenario.reach_mw)
        dispatch = (
            Dispatch(p_mw, *self.ac.set_points(point.x), self.ac.bus_voltage_pu(point.x)) if self.ac else Dispatch(p_mw)
        )
        return Solution(point, dispatch, self._multipliers(point))

    def _one_more_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that one more MW of demand raises in each period, and each one's share."""
        if not self.ac:
            return self.balance_rows, np.ones(1)
        grid = self.ac.grid
        if not grid.load_mw:
            return self.balance_rows[:, [grid.slack_node]], np.ones(1)
        shares = np.concatenate([grid.load_mva.real, grid.load_mva.imag]) / grid.load_mw
        return np.hstack([self.balance_rows, self.ac.balance.q_rows]), shares

    def _multipliers(self, point: Point) -> Prices:
        price, (rows, shares) = -point.row_duals / (self.scale * self.base_mw), self._one_more_mw()
        emission = float(point.row_duals[self.cap_row]) * self._cap_scale / self.scale
        return Prices(price[rows] @ shares, price[self.balance_rows] if self.ac else None, emission, point=point)

    def marginal_prices(self, prices: Prices) -> Prices:
        """What one more MW really costs, which at a degenerate point the multipliers do not say."""
        point, per_mw = prices.point, 1 / (self.scale * self.base_mw)
        bounds = point.bounds.copy()
        bounds[:, self.p] = np.clip(
            bounds[:, self.p], *self.nearest_segments(point.x[self.p] * self.base_mw) / self.base_mw
        )
        sensitivity, (rows, shares) = Sensitivity(self.program, replace(point, bounds=bounds)), self._one_more_mw()
        system = np.array([per_mw * sensitivity.rate(of_period, shares) for of_period in rows])
        if prices.node is None:
            return replace(prices, system=system, complete=not sensitivity.ran_out_of_time)
        node = prices.node.copy()
        for t, at in np.argwhere(sensitivity.ambiguous[self.balance_rows]):
            node[t, at] = per_mw * sensitivity.rate(self.balance_rows[t, [at]], np.ones(1))
        return replace(prices, system=system, node=node, complete=not sensitivity.ran_out_of_time)
