"""The mixed-integer form, with its mesh refined wherever a solution stands. Without a network it gives a bound."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from netdispatch.forms.function_envelopes import function_meshes
from netdispatch.forms.knots import MANY_CORNERS, first_knots, reachable_segments
from netdispatch.forms.milp import Cell, Mesh, MilpModel
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.units import ROUNDING_MW
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import at_outputs, nonconvex_units
from netdispatch.problem.twins import sortable_twins
from netdispatch.solvers.envelopes import with_knots
from netdispatch.solvers.highs import solve_linear

SPLITS_A_SIDE = 3
FUNCTION_CELLS = 8
LEAST_RUNNING = 1e-4  # of a unit: any less is rounding
NEAR_SHARES = np.array([0.0, -1e-4, 1e-4])  # of a range: where tangents go, round a given point


@dataclass(frozen=True)
class Outcome:
    bound: float  # infinite if there is proved to be no dispatch, and minus infinity if nothing was proved
    dispatch: Dispatch | None
    refined: bool
    unused: np.ndarray | None = None  # of the model's alternatives: those that the other of the pair shuts out
    x: np.ndarray | None = None


def _inside_chosen_fuels(model: MilpModel, x: np.ndarray) -> np.ndarray:
    """The outputs, each a hair within its piece. On the very edge the cheaper fuel applies, whichever was chosen."""
    p_mw = x[model.p]
    hair_mw = 4 * ROUNDING_MW
    for (t, unit), envelope in model.envelopes.items():
        if model.core.units.fuels[unit] is not None and x[envelope.weights].sum() > 0.5:
            middle_mw = x[envelope.weights] @ envelope.piece_middle
            p_mw[t, unit] += np.clip(middle_mw - p_mw[t, unit], -hair_mw, hair_mw)
    return p_mw


def _first_mesh(statement: Statement, copies: np.ndarray) -> Mesh:
    core = statement.core
    units = core.units
    (low, high) = core.ramp_limited_mw
    twins = [group for group in sortable_twins(statement) if copies[group[0]]]
    nonconvex = nonconvex_units(statement)
    straight = np.all([curves.is_straight for curves in statement.all_curves], axis=0) & core.is_free_to_commit
    cells = np.select([straight, nonconvex], [1, 3], 8)
    segments = {}
    knots = {}
    for t in range(core.periods):
        for group, (unit, *_) in enumerate(twins):
            segments[t, group] = reachable_segments(units, unit, low[t, unit], high[t, unit])
            knots[t, group] = first_knots(statement, unit, segments[t, group], cells[unit])
    weights, axes = np.linalg.eigh(core.loss.b) if core.loss else (np.zeros(0), np.zeros((len(units), 0)))
    weights, axes = weights[weights != 0], axes[:, weights != 0]
    low = np.where(core.switchable, 0.0, low)
    middle = (low + high) / 2 @ axes
    radius = (high - low) / 2 @ np.abs(axes) + 1e-6
    loss_knots = {
        (t, axis): np.linspace(middle[t, axis] - radius[t, axis], middle[t, axis] + radius[t, axis], 5)
        for t, axis in np.ndindex(middle.shape)
    }
    loss_splits = {cell: ends[[0, -1]] for cell, ends in loss_knots.items()}
    splits = {
        cell: np.unique(segments[cell]) for cell in knots if len(statement.corners_mw[twins[cell[1]][0]]) > MANY_CORNERS
    }
    return Mesh(
        twins,
        nonconvex,
        segments,
        knots,
        splits,
        weights,
        axes,
        loss_knots,
        loss_splits,
        copies,
        straight,
        function_meshes(statement, FUNCTION_CELLS),
    )


class Relaxation:
    def __init__(self, statement: Statement, copies: np.ndarray | None = None) -> None:
        self._statement = statement
        self.mesh = _first_mesh(statement, np.ones(len(statement.core.units)) if copies is None else copies)

    def refine_at(self, p_mw: np.ndarray, others: Mapping[str, np.ndarray] | None = None) -> None:
        """Make the relaxation exact at a dispatch, with tangents close on either side."""
        mesh = self.mesh
        for (t, group), knots in mesh.knots.items():
            outputs = p_mw[t, mesh.twins[group]]
            if mesh.straight[mesh.twins[group][0]]:
                continue
            if not mesh.nonconvex[mesh.twins[group][0]]:
                mesh.knots[t, group] = with_knots(knots, np.add.outer(outputs, NEAR_SHARES * np.ptp(knots)).ravel())
            elif len(p_mw) == 1:  # each knot costs a binary here, which only a single period can afford
                mesh.knots[t, group] = with_knots(knots, [p for p in outputs if np.abs(knots - p).min() > 1e-3])
        along = p_mw @ mesh.loss_axes
        for cell, knots in mesh.loss_knots.items():
            mesh.loss_knots[cell] = with_knots(knots, along[cell] + NEAR_SHARES * np.ptp(knots))

        if mesh.functions:
            values = at_outputs(self._statement, p_mw, others)
            for function in mesh.functions:
                function.refine_near(values[function.argument])

    def _split_near(self, cell: Cell, p_mw: float) -> bool:
        """Give binaries to the knots round an output, if its unit has so many that not all of them have one."""
        if (splits := self.mesh.splits.get(cell)) is None:
            return False
        at = int(np.abs(self.mesh.knots[cell] - p_mw).argmin())
        self.mesh.splits[cell] = np.union1d(
            splits, self.mesh.knots[cell][max(at - SPLITS_A_SIDE, 0) : at + SPLITS_A_SIDE + 1]
        )
        return len(self.mesh.splits[cell]) > len(splits)

    def _refine_curves(self, model: MilpModel, x: np.ndarray, tolerance_mw: float, whole: bool) -> bool:
        """Add a knot wherever this solution gains more than the tolerance, in MW's worth, from an envelope's slack."""
        running = x[model.states.on] if model.states else np.ones(model.p.shape)
        mesh = self.mesh
        p_mw = x[model.p] / np.maximum(running, LEAST_RUNNING)
        refined = False
        for (t, group), knots in mesh.knots.items():
            if mesh.nonconvex[mesh.twins[group][0]] and not whole:  # without its binaries, a knot would gain nothing
                continue
            for unit in mesh.twins[group]:
                envelope = model.envelopes[t, unit]
                if running[t, unit] < LEAST_RUNNING or mesh.straight[unit]:
                    continue
                for _, curves, _ in model.curve_terms:
                    relaxed = x[envelope.weights] @ curves.under_envelope(unit, knots, envelope)
                    true = running[t, unit] * curves.value(unit, p_mw[t, [unit]])[0]
                    if true - relaxed > tolerance_mw * curves.typical_slope:
                        mesh.knots[t, group] = with_knots(mesh.knots[t, group], [p_mw[t, unit]])
                        refined |= self._split_near((t, group), p_mw[t, unit])
            refined |= len(mesh.knots[t, group]) > len(knots)
        return refined

    def _refine_losses(self, model: MilpModel, x: np.ndarray, tolerance_mw: float, whole: bool) -> bool:
        mesh = self.mesh
        refined = False
        along = x[model.p] @ mesh.loss_axes
        for cell, square in model.squares.items():
            knots = mesh.loss_knots[cell]
            splits = mesh.loss_splits[cell]
            error_mw = (x[square.envelope.weights] @ square.values - along[cell] ** 2) * abs(mesh.loss_weights[cell[1]])
            if error_mw < -tolerance_mw or (whole and error_mw > tolerance_mw):
                mesh.loss_knots[cell] = finer = with_knots(knots, [along[cell]])
                if error_mw > 0:
                    mesh.loss_splits[cell] = np.union1d(splits, finer[np.abs(finer - along[cell]).argmin()])
                refined |= len(finer) > len(knots) or len(mesh.loss_splits[cell]) > len(splits)
        return refined

    def solve(self, tolerance: float, gap: float | None, budget: Budget) -> Outcome:
        """Solve to the relative `gap`, or only the linear relaxation if that is None, and refine at the solution.

        `tolerance` is the error in the objective, in total, that is not worth refining.
        """
        return self.solve_model(MilpModel(self._statement, self.mesh), tolerance, gap, budget)

    def solve_model(
        self,
        model: MilpModel,
        tolerance: float,
        gap: float | None,
        budget: Budget,
        integers: np.ndarray | None = None,
        start: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> Outcome:
        """The same for a model on this mesh, perhaps with only some `integers` whole, or from a `start`."""
        whole = gap is not None and integers is None
        if integers is None:
            integers = model.binaries if whole else np.zeros(0)
        found = solve_linear(model.program, integers, gap or 0.0, budget, start)
        if found.x is None:
            return Outcome(model.proved(found.bound), None, False)
        refined = False
        if found.optimal:
            each_mw = tolerance * model.cost_scale / (len(model.envelopes) + len(model.squares) + len(model.functions))
            refined = self._refine_curves(model, found.x, each_mw, whole)
            refined |= self._refine_losses(model, found.x, each_mw, whole)
            for function, envelope in model.functions:
                refined |= function.refine(found.x, envelope, each_mw / 10, whole)
        dispatch = replace(model.decided(found.x), p_mw=_inside_chosen_fuels(model, found.x))
        unused = found.x[model.statement.alternatives[::-1]] > 1e-6
        return Outcome(model.proved(found.bound), dispatch, refined, unused, found.x)
