"""Local optima of the smooth form: without the valve ripple at first, then with it, near given outputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from netdispatch.forms.smooth import SmoothModel
from netdispatch.methods.exact.smooth.exclusion import keep_apart
from netdispatch.methods.exact.smooth.stepping import Stepping
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.units import ROUNDING_MW, piecewise
from netdispatch.problem.nonlinear import AMPLE_MW
from netdispatch.problem.sizes import prohibitive_price
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import with_derived
from netdispatch.solvers.ipopt import Point
from netdispatch.solvers.program import Neighbour

EXCESS_PRICE_SHARE = 3.0  # of the prohibitive price: what a MW over a limit costs after an outage


@dataclass(frozen=True, eq=False)
class Solution:
    model: SmoothModel
    point: Point
    dispatch: Dispatch

    @property
    def solved(self) -> bool:
        return self.point.solved

    @property
    def objective(self) -> float:
        return self.point.objective / self.model.cost_scale

    @property
    def node_price(self) -> np.ndarray:
        """(periods, nodes): the multipliers of the balance, for each MW."""
        return -self.row_prices(self.model.statement.balance_rows)

    @property
    def curve_prices(self) -> np.ndarray:
        """The multipliers of the rows that hold curves, such as an emission cap."""
        return self.row_prices(np.array([*self.model.statement.row_curves], dtype=int))

    def row_prices(self, rows: np.ndarray) -> np.ndarray:
        """What the objective falls by for each unit that the limit of one of the statement's rows rises."""
        return self.point.row_duals[rows] / (self.model.cost_scale * self.model.row_scale[rows])


def nearest_segments(model: SmoothModel, p_mw: np.ndarray) -> np.ndarray:
    """(2, periods, units): the bounds that keep each output in the nearest segment that it can reach, on one fuel."""
    units = model.core.units
    (lowest_mw, highest_mw) = model.core.ramp_limited_mw
    range_mw = model.output_range_mw()
    box_mw = range_mw.copy()
    for unit, segments in enumerate(units.segments):
        if len(segments) > 1:
            ends = np.array(segments).T
            low = np.maximum(ends[0], lowest_mw[:, [unit]])
            high = np.minimum(ends[1], highest_mw[:, [unit]])
            distance = np.where(low <= high, np.maximum(low - p_mw[:, [unit]], p_mw[:, [unit]] - high), np.inf)
            nearest = np.clip(ends[:, distance.argmin(axis=1)], *range_mw[:, :, unit])
            box_mw[:, :, unit] = np.where(np.isfinite(distance).any(axis=1), nearest, range_mw[:, :, unit])
        if (fuels := model.fuels.get(unit)) is not None:
            fuel = fuels.fuel_at(np.clip(p_mw[:, unit], *box_mw[:, :, unit]))
            edges = np.array([-np.inf, *fuels.fuel_edges_mw, np.inf])
            own_mw = [edges[fuel] + ROUNDING_MW, edges[fuel + 1] - ROUNDING_MW]
            box_mw[:, :, unit] = np.clip(own_mw, *box_mw[:, :, unit])
    return box_mw


class _Choices:
    """An optimum of one model, with what IPOPT cannot choose: steps, alternatives and set-points that give way."""

    def __init__(self, model: SmoothModel) -> None:
        self._model = model
        self._stepping = Stepping(model)
        self._holding = None
        if model.ac and not model.ac.grid.regulators.adjustable.all():
            from netdispatch.methods.exact.smooth.fixed_set_points import FixedSetPoints

            self._holding = FixedSetPoints(model, model.ac)

    def solve(
        self,
        start: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        budget: Budget,
        warm: bool,
        near: Point | None,
        thorough: bool,
        neighbour: Neighbour | None,
    ) -> Point:
        model = self._model
        program = self._model.program
        holding = self._holding

        def first_optimum(own: np.ndarray) -> Point:
            from_neighbour = neighbour and program.solve_near(neighbour, own, row_bounds, budget)
            return from_neighbour or program.solve(start, own, row_bounds, warm, budget)

        held = holding.bounds_if_all_hold(bounds) if holding else None
        point = None if held is None else first_optimum(held)
        if point is None or not point.solved:
            point = first_optimum(bounds)
            if holding:
                point = holding.hold(point, budget, near)
        chosen = np.concatenate([self._stepping.variables, model.statement.alternatives.ravel()])

        def with_other_choices(before: Point, narrowed: np.ndarray) -> Point:
            own = bounds.copy()  # without what holding the set-points did to them
            own[:, chosen] = narrowed[:, chosen]
            found = program.solve(before.x, own, row_bounds, True, budget)
            return holding.hold(found, budget, before) if holding and found.solved else found

        if len(self._stepping.variables):
            point = self._stepping.settle(point, with_other_choices, budget, thorough)
        if model.statement.alternatives.size:  # without a network, the mixed-integer form does the branching
            point = keep_apart(
                model.statement.alternatives, point, with_other_choices, budget, thorough and bool(model.ac)
            )
        return point


class SmoothSolver:
    def __init__(self, statement: Statement, elastic: bool = False, neighbour: Neighbour | None = None) -> None:
        """`solve` starts from the `neighbour`, the optimum for another hour, weight or demand, where that serves."""
        self._neighbour = neighbour
        self.statement = statement
        self.core = statement.core
        self.model = SmoothModel(statement, elastic)
        self._elastic = elastic
        self._choices = _Choices(self.model)
        self.securing = None
        if self.core.security and not elastic:
            from netdispatch.methods.exact.security.securing import Securing

            self.securing = Securing(self.model, EXCESS_PRICE_SHARE * prohibitive_price(statement))

    def _evenly_loaded_mw(self) -> np.ndarray:
        low, high = self.core.ramp_limited_mw
        share = (self.core.net_demand_mw - low.sum(axis=1)) / np.maximum((high - low).sum(axis=1), 1e-9)
        return low + np.clip(share, 0, 1)[:, None] * (high - low)

    def _start_derived(self, x: np.ndarray, others: Mapping[str, np.ndarray], is_flat: bool) -> None:
        """A function can have several local optima, or no value at all, so its variables start where they belong."""
        statement = self.statement
        scale = self.model.variable_scale
        values = x[: len(scale)] * scale
        for decision in statement.other_decisions:
            values[decision.variables] = others.get(decision.name, values[decision.variables])
        low, high = np.clip(statement.implied_bounds(), -AMPLE_MW, AMPLE_MW)
        for quantity in statement.network_quantities if is_flat else ():
            values[quantity.variables] = np.where(high < AMPLE_MW, (low + high) / 2, np.maximum(low, 0.0) + 1)[
                quantity.variables
            ]
        values = with_derived(statement, np.clip(values, *statement.program.variable_bounds()))
        x[: len(scale)] = np.clip(np.nan_to_num(values), -AMPLE_MW, AMPLE_MW) / scale

    def _start(
        self, p_mw: np.ndarray, near: Solution | None, others: Mapping[str, np.ndarray] | None = None
    ) -> np.ndarray:
        model = self.model
        x = np.zeros(model.program.variables) if near is None else near.point.x[: model.program.variables].copy()
        if near is None and model.ac:
            model.ac.flat_start(x)
        x[model.p] = p_mw / model.base_mw
        if self.statement.open_variables:
            self._start_derived(x, others or {}, is_flat=near is None)
        for ripple in model.ripples:
            x[ripple.height] = np.abs(np.sin(ripple.frequency * x[ripple.p] - ripple.phase))
        for pieces in model.pieces:
            x[pieces.cost] = piecewise(pieces.points, p_mw[pieces.periods, pieces.unit, None])
        return x

    def _without_ripple(self, box_mw: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        model = self.model
        bounds = model.program.variable_bounds()
        row_bounds = model.program.row_bounds()
        if box_mw is not None:
            bounds[:, model.p] = box_mw / model.base_mw
        bounds[:, model.ripple_switch] = 0.0
        for choice in model.fuel_choices.values():  # the mean of a unit's fuels stands for them
            bounds[:, choice.burns] = 1 / choice.burns.shape[1]
        for pieces in model.pieces:
            row_bounds[0, pieces.chord_rows if pieces.convex else pieces.line_rows] = -np.inf
            if pieces.fuel:  # and for their points, the first one's
                row_bounds[0, pieces.chord_rows], row_bounds[0, pieces.line_rows], bounds[:, pieces.cost] = (
                    -np.inf,
                    -np.inf,
                    0.0,
                )
        return bounds, row_bounds

    def solve(self, budget: Budget, box_mw: np.ndarray | None = None, near: Solution | None = None) -> Solution:
        """Without the valve ripple and the zones; `box_mw` (2, periods, units) narrows the outputs."""
        start = self._start(near.dispatch.p_mw if near else self._evenly_loaded_mw(), near)
        neighbour = None if near else self._neighbour
        return self._solve(start, *self._without_ripple(box_mw), budget, warm=False, near=near, neighbour=neighbour)

    def _shut_out(self, bounds: np.ndarray, unused: np.ndarray | None) -> None:
        """At a commitment a statement may have other alternatives than before it, and then chooses them anew."""
        alternatives = self.statement.alternatives
        if unused is not None and unused.shape == alternatives.shape:
            bounds[1, alternatives[unused]] = 0.0

    def solve_near(self, budget: Budget, p_mw: np.ndarray, unused: np.ndarray | None) -> Solution:
        """The same from these outputs. `unused` marks those of the model's `alternatives` that are to stay at zero."""
        bounds, row_bounds = self._without_ripple(None)
        self._shut_out(bounds, unused)
        return self._solve(self._start(p_mw, None), bounds, row_bounds, budget, warm=False, near=None)

    def solve_with_zeros(self, budget: Budget, variables: np.ndarray, near: Solution) -> Solution:
        """The same again, with these variables held at zero."""
        bounds, row_bounds = self._without_ripple(None)
        bounds[:, variables] = 0.0
        return self._solve(near.point.x, bounds, row_bounds, budget, warm=True, near=near)

    def solve_from(self, budget: Budget, p_mw: np.ndarray, node_voltage_pu: np.ndarray) -> Solution:
        """The same on a network, from another start."""
        ac = self.model.ac
        start = self._start(p_mw, None)
        assert ac is not None
        start[ac.vm] = np.abs(node_voltage_pu)
        start[ac.va] += np.angle(node_voltage_pu * np.exp(-1j * start[ac.va]))  # within half a turn of the flat start
        return self._solve(start, *self._without_ripple(None), budget, warm=True, near=None)

    def polish(
        self,
        budget: Budget,
        p_mw: np.ndarray,
        near: Solution | None = None,
        unused: np.ndarray | None = None,
        others: Mapping[str, np.ndarray] | None = None,
    ) -> Solution:
        """The local optimum of the true cost near these outputs, each within its nearest allowed segment.

        `unused` marks those of the model's `alternatives` that are to stay at zero, and `others` are other decisions.
        """
        model = self.model
        box_mw = nearest_segments(self.model, p_mw)
        bounds = model.program.variable_bounds()
        row_bounds = model.program.row_bounds()
        p_mw = np.clip(p_mw, *box_mw)
        self._shut_out(bounds, unused)
        fuel_of = {unit: fuels.fuel_at(p_mw[:, unit]) for unit, fuels in model.fuels.items()}
        for unit, choice in model.fuel_choices.items():
            bounds[:, choice.burns] = bounds[:, choice.ripples] = np.eye(choice.burns.shape[1])[fuel_of[unit]]
        for pieces in model.pieces:
            row_bounds[0, pieces.chord_rows] = -np.inf
            t = pieces.periods
            unit = pieces.unit
            burnt = np.ones(len(t), dtype=bool) if pieces.fuel is None else fuel_of[unit][t] == pieces.fuel
            row_bounds[0, pieces.line_rows[~burnt]] = -np.inf
            bounds[:, pieces.cost[~burnt]] = 0.0
            if not pieces.convex:  # the output keeps to the piece that it is on
                edges = np.array([-np.inf, *pieces.points[1:-1, 0], np.inf])
                piece = np.searchsorted(edges, p_mw[t, unit]) - 1
                row_bounds[0, pieces.line_rows[piece[:, None] != np.arange(len(edges) - 1)]] = -np.inf
                narrower = np.clip(box_mw[:, t, unit], edges[piece], edges[piece + 1])
                box_mw[:, t[burnt], unit] = narrower[:, burnt]
        bounds[:, model.p] = box_mw / model.base_mw
        warm = near is not None or model.ac is None
        return self._solve(self._start(p_mw, near, others), bounds, row_bounds, budget, warm=warm, near=near)

    def _solve(
        self,
        start: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        budget: Budget,
        warm: bool,
        near: Solution | None,
        neighbour: Neighbour | None = None,
    ) -> Solution:
        def attempt(
            model: SmoothModel, x: np.ndarray, own: np.ndarray, rows: np.ndarray, before: Point | None, is_near: bool
        ) -> Point:
            choices = self._choices if model is self.model else _Choices(model)
            close = before or (near.point if near else None)
            is_warm = is_near if before else warm
            is_thorough = not (close or self._elastic)
            return choices.solve(x, own, rows, budget, is_warm, close, is_thorough, None if before else neighbour)

        if self.securing:
            model, point = self.securing.solve(attempt, start, bounds, row_bounds, budget)
        else:
            model, point = self.model, attempt(self.model, start, bounds, row_bounds, None, False)
        return Solution(model, point, model.dispatch(point.x))
