"""A statement's functions in a relaxation: each result lies between two polylines that enclose its function."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netdispatch.forms.model import Model
from netdispatch.problem.functions import Applied
from netdispatch.problem.nonlinear import AMPLE_MW, HIGHER_IS_BETTER, LARGEST_MW, LOWER_IS_BETTER
from netdispatch.problem.statement import Statement
from netdispatch.solvers.envelopes import CLOSEST_KNOTS, Envelope, add_envelope, with_knots, with_midpoints

NEAR_SHARES = np.array([0.0, -1e-4, 1e-4, -1e-2, 1e-2])  # of a range: where tangents go, round a given point
SHARES_OF_A_PIECE = np.array([0.0, -0.12, 0.12])  # where it is cut, round a solution, since the next is likely near
LEAST_WEIGHT = 1e-6
STEEPEST_SAG = 1e3  # against the rise between two knots. Past it, the tangent is as good as upright


@dataclass
class FunctionMesh:
    """Of one result."""

    applied: Applied
    argument: int
    result: int
    knots: np.ndarray
    splits: np.ndarray  # the knots between which a piece has to be chosen

    def _sags(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values at the knots, and how far under and over each chord's middle a polyline has to pass."""
        knots = self.knots
        width = np.diff(knots)
        values = self.applied.value(np.where((knots == 0) & (knots[0] < 0), -0.0, knots + 0.0))
        first_slope = self.applied.slope(np.nextafter(knots[:-1], np.inf))
        last_slope = self.applied.slope(np.nextafter(knots[1:], -np.inf))
        rise = np.diff(values)
        gaps = np.array([rise - first_slope * width, last_slope * width - rise]) / 2
        return values, np.maximum(gaps.max(axis=0), 0.0), np.maximum(-gaps.min(axis=0), 0.0)

    def polyline(self, sign: int) -> np.ndarray:
        """At the knots and their midpoints: under the function for a sign of 1, and over it for −1."""
        with np.errstate(invalid="ignore", over="ignore"):
            values, *sags = self._sags()
            values = sign * values
            sag = sags[0 if sign > 0 else 1]
            line = np.empty(2 * len(values) - 1)
            line[::2] = values
            line[1::2] = (values[:-1] + values[1:]) / 2 - sag
            is_upright = ~(np.isfinite(line[1::2]) & (sag <= STEEPEST_SAG * np.abs(np.diff(values)) + 1e-9))
        for at in np.flatnonzero(is_upright):  # it is monotonic there, so it stays over its lower end
            line[2 * at : 2 * at + 3] = np.fmin(line[2 * at : 2 * at + 3], values[at : at + 2].min())
            line[2 * at + 1] = values[at : at + 2].min()
        return sign * line

    def bends_away(self, sign: int) -> bool:
        """Whether it is convex for a sign of 1, or concave for −1. That side then needs no choice of pieces."""
        with np.errstate(invalid="ignore", over="ignore"):
            return not (self._sags()[2 if sign > 0 else 1] > 1e-9).any()

    def refine_near(self, argument: float) -> None:
        self.knots = with_knots(self.knots, argument + NEAR_SHARES * np.ptp(self.knots))

    def refine(self, x: np.ndarray, envelope: Envelope, tolerance_mw: float, may_split: bool) -> bool:
        """Add a knot where this solution gains more than the tolerance from the envelope's slack."""
        argument = float(np.clip(x[self.argument], self.knots[0], self.knots[-1]))
        gain_mw = float(self.applied.value(np.array(argument))) - x[self.result]
        sign = LOWER_IS_BETTER if gain_mw > 0 else HIGHER_IS_BETTER
        needs_split = not self.bends_away(sign)
        if abs(gain_mw) <= tolerance_mw or self.applied.sense == -sign or (needs_split and not may_split):
            return False
        count = len(self.knots) + len(self.splits)
        edges = self.splits if needs_split else self.knots
        piece = np.clip(np.searchsorted(edges, argument), 1, len(edges) - 1)
        wanted = argument + (edges[piece] - edges[piece - 1]) * SHARES_OF_A_PIECE
        wanted = wanted[(edges[piece - 1] < wanted) & (wanted < edges[piece])]
        if not needs_split:  # the solution may lean on a midpoint that sags, far from where it stands
            used = envelope.vertex[x[envelope.weights] > LEAST_WEIGHT]
            wanted = np.append(wanted, with_midpoints(self.knots)[used])
        self.knots = with_knots(self.knots, wanted)
        if needs_split:
            self.splits = np.union1d(self.splits, self.knots[np.abs(self.knots - wanted[:, None]).argmin(axis=1)])
        return len(self.knots) + len(self.splits) > count


class FunctionEnvelope(NamedTuple):
    mesh: FunctionMesh
    envelope: Envelope


def function_meshes(statement: Statement, cells: int) -> list[FunctionMesh]:
    """A result whose argument has no narrow enough range gets none, and is only held to its own range."""
    if not statement.functions:
        return []
    bounds = statement.implied_bounds()
    is_tame = (np.abs(bounds) < LARGEST_MW).all(axis=0)
    meshes = []
    for applied in statement.functions:
        for argument, result in zip(applied.argument.ravel().tolist(), applied.result.ravel().tolist()):
            low, high = bounds[:, argument].tolist()
            if not (is_tame[argument] and is_tame[result] and high - low > CLOSEST_KNOTS):
                continue
            breaks = applied.breaks(low, high)
            if breaks is not None and not (applied.function.has_pole and len(breaks)):
                knots = with_knots(np.union1d([low, high], breaks), np.linspace(low, high, cells + 1))
                meshes.append(FunctionMesh(applied, argument, result, knots, knots[[0, -1]]))
    return meshes


def add_function_envelopes(model: Model, meshes: list[FunctionMesh]) -> list[FunctionEnvelope]:
    program = model.program
    made = []
    for mesh in meshes:
        tie = program.row(0.0, 0.0)
        program.add(tie, mesh.argument, model.base_mw)
        envelope = add_envelope(program, tie, mesh.knots, list(pairwise(mesh.splits)))
        for sign in (LOWER_IS_BETTER, HIGHER_IS_BETTER):
            if mesh.applied.sense != -sign:
                line = sign * mesh.polyline(sign)
                if mesh.applied.sense == sign:  # its range may have been cut off on the side that cannot matter
                    line = np.minimum(line, max(line.min(), 0.0) + AMPLE_MW)
                if (np.abs(line) < LARGEST_MW).all():
                    row = program.row(0.0, np.inf)
                    program.add(row, mesh.result, sign)
                    program.add(row, envelope.weights, -line[envelope.vertex] / model.base_mw)
        made.append(FunctionEnvelope(mesh, envelope))
    return made
