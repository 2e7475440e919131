"""Polylines that enclose a curve, as weights on their vertices. Both relaxations are made of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netdispatch.formulation.curves import Curves, with_midpoints
from netdispatch.model.units import Interval, Units
from netdispatch.solvers.program import Program

CLOSEST_KNOTS_MW = 1e-6


@dataclass(frozen=True)
class Envelope:
    """The variable is a mix of vertices from one piece. Step k is 1 when that piece is the (k+1)-th or a later one."""

    weights: np.ndarray
    vertex: np.ndarray  # for each weight, its position among the knots and their midpoints
    steps: np.ndarray


def add_envelope(program: Program, tie_row: np.ndarray, knots: np.ndarray, pieces: Sequence[Interval]) -> Envelope:
    """Subtract the mix from `tie_row`, which already holds the variable. Each piece must start and end on knots."""
    vertices = with_midpoints(knots)
    spans = np.searchsorted(knots, np.array(pieces)) * 2
    vertex = np.concatenate([np.arange(first, last + 1) for first, last in spans])
    weights, steps = (
        program.variable(0.0, 1.0, shape=vertex.shape),
        program.variable(0.0, 1.0, shape=(len(pieces) - 1,)),
    )
    is_first = (np.arange(len(pieces)) == 0).astype(float)
    shares = program.row(is_first, is_first)
    program.add(np.repeat(shares, spans[:, 1] - spans[:, 0] + 1), weights)
    program.add(shares[:-1], steps)
    program.add(shares[1:], steps, -1.0)
    program.add(tie_row, weights, -vertices[vertex])
    return Envelope(weights, vertex, steps)


def reachable_segments(units: Units, unit: int, low_mw: float, high_mw: float) -> list[Interval]:
    """If ramps leave a unit no allowed output, this is its whole reach; a relaxation may always allow more."""
    clipped = [(max(start, low_mw), min(end, high_mw)) for start, end in units.segments[unit]]
    return [(start, end) for start, end in clipped if start <= end] or [(low_mw, high_mw)]


def first_knots(units: Units, unit: int, segments: Sequence[Interval], cells: int) -> np.ndarray:
    """The unit's corners within reach, with each stretch between two of them cut into equal cells."""
    corners = units.corners_mw[unit]
    corners = np.union1d(corners[(corners > segments[0][0]) & (corners < segments[-1][1])], np.ravel(segments))
    if not any(start < end for start, end in segments):
        return corners
    if units.unlimited[:, unit].any():  # its range is vast, and what matters lies near zero
        corners, cells = with_knots(corners, np.outer(corners[[0, -1]], 0.5 ** np.arange(1, 20)).ravel()), min(cells, 4)
    between = np.interp(np.arange((len(corners) - 1) * cells + 1) / cells, np.arange(len(corners)), corners)
    allowed = np.any([(start <= between) & (between <= end) for start, end in segments], axis=0)
    return np.union1d(between[allowed], corners)


def with_knots(knots: np.ndarray, wanted: Sequence[float] | np.ndarray) -> np.ndarray:
    for knot in wanted:
        if knots[0] < knot < knots[-1] and np.abs(knots - knot).min() > CLOSEST_KNOTS_MW:
            knots = np.insert(knots, np.searchsorted(knots, knot), knot)
    return knots


def add_costs(
    program: Program, envelope: Envelope, unit: int, knots: np.ndarray, rows: Sequence[tuple[np.ndarray, Curves, float]]
) -> None:
    """Add to each row its curve's under-estimate, scaled."""
    for row, curves, scale in rows:
        program.add(row, envelope.weights, scale * curves.under(unit, knots)[envelope.vertex])
