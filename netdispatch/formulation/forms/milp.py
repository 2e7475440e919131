"""A mixed-integer relaxation of the problem without a network, whose optimum is a lower bound.

Each cost lies over its envelope. The loss is a weighted sum of squares along B's eigenvectors, and each square
lies within its envelope from both sides, so B need not be positive semidefinite and spilling power buys nothing
that refinement cannot take away. Refining where a solution stands closes the gap.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import highspy
import numpy as np

from netdispatch.formulation.curves import Curves, with_midpoints
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.solvers import envelopes as env
from netdispatch.solvers.program import OBJECTIVE, Program, add_ramps, add_reserve

ROUNDING = 1e-9  # taken off each bound, as a share of it, for the solver's arithmetic
_HIGHS = {"mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}


@dataclass(frozen=True)
class Outcome:
    bound: float  # infinite if there is proved to be no dispatch, and minus infinity if nothing was proved
    p_mw: np.ndarray | None
    refined: bool


def _twins(scenario: Scenario) -> list[list[int]]:
    """Groups of interchangeable units. Sorting a group's outputs in every period keeps every limit and the cost."""
    units, groups = scenario.units, defaultdict(list)
    limits = [units.p_min_mw, units.p_max_mw, units.ramp_up_mw, units.ramp_down_mw, units.p_initial_mw]
    curves = [units.cost[:, 1:], units.valve_e, units.valve_f, units.emis[:, 1:], units.emis_eta, units.emis_lambda]
    for unit, data in enumerate(np.column_stack([*limits, *curves])):
        alone = scenario.loss is not None or units.cost_points[unit] is not None
        groups[unit if alone else (data.tobytes(), units.zones[unit])].append(unit)
    return list(groups.values())


class Relaxation:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, units, loss = scenario, scenario.units, scenario.loss
        self._curves, self._emission = Curves.objective(scenario), Curves(units, 0.0, 1.0)
        self._capped = scenario.emission_cap is not None
        self._cut_up = self._curves.nonconvex | (self._emission.nonconvex & self._capped)
        self._groups, (low, high) = _twins(scenario), scenario.reach_mw
        self._cells = [(t, g) for t in range(scenario.periods) for g in range(len(self._groups))]
        self._segments, self._knots = {}, {}
        for t, g in self._cells:
            unit = self._groups[g][0]
            self._segments[t, g] = env.reachable_segments(units, unit, low[t, unit], high[t, unit])
            self._knots[t, g] = env.first_knots(units, unit, self._segments[t, g], 3 if self._cut_up[unit] else 8)
        weights, axes = np.linalg.eigh(loss.b) if loss else (np.zeros(0), np.zeros((len(units), 0)))
        self._loss_weights, self._loss_axes = weights[weights != 0], axes[:, weights != 0]
        middle, radius = (low + high) / 2 @ self._loss_axes, (high - low) / 2 @ np.abs(self._loss_axes) + 1e-6
        self._loss_knots = {
            at: np.linspace(middle[at] - radius[at], middle[at] + radius[at], 5) for at in np.ndindex(middle.shape)
        }
        self._loss_splits = {at: knots[[0, -1]] for at, knots in self._loss_knots.items()}

    def refine_at(self, p_mw: np.ndarray) -> None:
        """Make the relaxation exact at a dispatch, with tangents close on either side."""
        near = np.array([0.0, -1e-4, 1e-4])
        for t, g in self._cells:
            group, knots = self._groups[g], self._knots[t, g]
            if self._cut_up[group[0]]:  # each knot costs a binary here
                wanted = [p for p in p_mw[t, group] if np.abs(knots - p).min() > 1e-3 and len(p_mw) == 1]
            else:
                wanted = list(np.add.outer(p_mw[t, group], near * np.ptp(knots)).ravel())
            self._knots[t, g] = env.with_knots(knots, wanted)
        for at, along in np.ndenumerate(p_mw @ self._loss_axes):
            self._loss_knots[at] = env.with_knots(self._loss_knots[at], along + near * np.ptp(self._loss_knots[at]))

    def _build(self) -> None:
        scenario, program = self.scenario, Program()
        self._program, self._p = program, program.variable(*scenario.reach_mw)
        add_ramps(program, scenario, self._p, 1.0)
        add_reserve(program, scenario, self._p, 1.0)
        costs = [(np.array(OBJECTIVE), self._curves, 1 / self._curves.typical_slope)]
        if scenario.emission_cap is not None:
            scale = 1 / self._emission.typical_slope
            costs.append((program.row(-np.inf, scenario.emission_cap * scale), self._emission, scale))
        ties, self._envelopes = program.row(0.0, 0.0, shape=self._p.shape), {}
        program.add(ties, self._p)
        for t, g in self._cells:
            group, knots, pieces = self._groups[g], self._knots[t, g], self._segments[t, g]
            if self._cut_up[group[0]]:
                pieces = [
                    cell for a, b in pieces for cell in [*pairwise(knots[(a <= knots) & (knots <= b)])] or [(a, b)]
                ]
            for unit in group:
                self._envelopes[t, unit] = env.add_envelope(program, ties[t, unit], knots, pieces)
                env.add_costs(program, self._envelopes[t, unit], unit, knots, costs)
            for pair in pairwise(group):
                program.add(program.row(0.0, np.inf), self._p[t, list(pair)], [1.0, -1.0])
                steps = np.array([self._envelopes[t, unit].steps for unit in pair])
                program.add(program.row(0.0, np.inf, shape=steps.shape[1:]), steps, [[1.0], [-1.0]])
        self._add_balance()

    def _add_balance(self) -> None:
        program, loss = self._program, self.scenario.loss
        need_mw = self.scenario.demand_mw + (loss.b00 if loss else 0.0)
        balance, self._squares = program.row(need_mw, need_mw), {}
        program.add(balance[:, None], self._p, 1 - loss.b0 if loss else 1.0)
        for (t, axis), knots in self._loss_knots.items():
            tie = program.row(0.0, 0.0)
            program.add(tie, self._p[t], self._loss_axes[:, axis])
            envelope = env.add_envelope(program, tie, knots, list(pairwise(self._loss_splits[t, axis])))
            square = with_midpoints(knots) ** 2
            square[1::2] = knots[:-1] * knots[1:]  # where the tangents at two knots meet
            program.add(balance[t], envelope.weights, -self._loss_weights[axis] * square[envelope.vertex])
            self._squares[t, axis] = envelope, square[envelope.vertex]

    def _refine(self, x: np.ndarray, tolerance_mw: float, integer: bool) -> bool:
        """Add knots where this solution gains more than the tolerance, in MW's worth, from the relaxation's slack."""
        p_mw, refined = x[self._p], False
        grown = dict(self._knots)
        for t, g in self._cells:
            for unit in self._groups[g] if integer or not self._cut_up[self._groups[g][0]] else ():
                envelope, knots = self._envelopes[t, unit], self._knots[t, g]
                for curves in [self._curves] + [self._emission] * self._capped:
                    relaxed = x[envelope.weights] @ curves.under(unit, knots)[envelope.vertex]
                    if curves.value(unit, p_mw[t, [unit]])[0] - relaxed > tolerance_mw * curves.typical_slope:
                        grown[t, g] = env.with_knots(grown[t, g], [p_mw[t, unit]])
            refined |= len(grown[t, g]) > len(self._knots[t, g])
        self._knots = grown
        for at, along in np.ndenumerate(p_mw @ self._loss_axes):
            (envelope, square), knots, splits = self._squares[at], self._loss_knots[at], self._loss_splits[at]
            error_mw = (x[envelope.weights] @ square - along**2) * abs(self._loss_weights[at[1]])
            if error_mw < -tolerance_mw or (integer and error_mw > tolerance_mw):
                self._loss_knots[at] = new = env.with_knots(knots, [along])
                if error_mw > 0:
                    self._loss_splits[at] = np.union1d(splits, new[np.abs(new - along).argmin()])
                refined |= len(new) > len(knots) or len(self._loss_splits[at]) > len(splits)
        return refined

    def _highs(self, steps: np.ndarray) -> Any:
        program, model, highs = self._program, highspy.HighsLp(), highspy.Highs()
        matrix = program.matrix()
        rows = matrix[1:].tocsc()
        model.num_row_, model.num_col_ = rows.shape
        model.col_cost_ = matrix[OBJECTIVE].toarray()[0]
        model.col_lower_, model.col_upper_ = program.variable_bounds()
        model.row_lower_, model.row_upper_ = program.row_bounds()[:, 1:]
        model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = rows.indptr, rows.indices, rows.data
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.passModel(model)
        highs.changeColsIntegrality(len(steps), steps, np.ones(len(steps), dtype=np.uint8))
        return highs

    def solve(
        self,
        tolerance: float,
        gap: float | None,
        budget: Budget,
        on_bound: Callable[[float], None] | None = None,
    ) -> Outcome:
        """Solve to the relative `gap`, or only the linear relaxation if that is None, and refine at the solution.

        `tolerance` is the error in the objective, in total, that is not worth refining.
        """
        self._build()
        envelopes = [*self._envelopes.values(), *(envelope for envelope, _ in self._squares.values())]
        steps = np.concatenate([envelope.steps for envelope in envelopes]).astype(np.int32)[
            : 0 if gap is None else None
        ]
        highs, slope = self._highs(steps), self._curves.typical_slope

        def proved(value: float) -> float:
            return (value - ROUNDING * abs(value)) * slope if np.isfinite(value) else -np.inf

        def watch(event: Any) -> None:
            if on_bound:
                on_bound(proved(event.data_out.mip_dual_bound))
            if budget.spent:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(watch)
        for name, value in {"time_limit": max(budget.left, 1e-3), "mip_rel_gap": gap or 0.0, **_HIGHS}.items():
            highs.setOptionValue(name, value)
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if (
            status == highspy.HighsModelStatus.kInfeasible
        ):  # presolve has been wrong about this, so ask again without it
            highs.setOptionValue("presolve", "off")
            highs.clearSolver()
            highs.run()
            status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Outcome(np.inf, None, False)
        optimal = status == highspy.HighsModelStatus.kOptimal
        stopped = status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)
        if len(steps):
            bound = proved(info.mip_dual_bound) if optimal or stopped else -np.inf
        else:
            bound = proved(info.objective_function_value) if optimal else -np.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Outcome(bound, None, False)
        x = np.array(highs.getSolution().col_value)
        each_mw = tolerance / slope / (len(self._envelopes) + len(self._squares))
        return Outcome(bound, x[self._p], optimal and self._refine(x, each_mw, gap is not None))
