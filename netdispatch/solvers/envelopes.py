"""Polylines that enclose a curve, as weights on their vertices. Both relaxations are made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdispatch.solvers.program import Program

CLOSEST_KNOTS = 1e-6


@dataclass(frozen=True)
class Envelope:
    """The variable is a mix of vertices from one piece. Step k is 1 when that piece is the (k+1)-th or a later one."""

    weights: np.ndarray
    vertex: np.ndarray  # for each weight, its position among the knots and their midpoints
    piece_middle: np.ndarray  # for each weight, the middle of its piece
    steps: np.ndarray


class Count(NamedTuple):
    """A variable for how many copies of a curve there are. With none, the mix and its value are 0."""

    variable: int
    most: float


def with_midpoints(knots: np.ndarray) -> np.ndarray:
    return np.interp(np.arange(2 * len(knots) - 1) / 2, np.arange(len(knots)), knots)


def add_envelope(
    program: Program,
    tie_row: np.ndarray,
    knots: np.ndarray,
    pieces: Sequence[tuple[float, float]],
    count: Count | None = None,
    straight: bool = False,
) -> Envelope:
    """Subtract the mix from `tie_row`, which already holds the variable. Each piece must start and end on knots.

    The weights add up to 1, or to a `count`. A curve that is `straight` between the knots needs no midpoints.
    """
    vertices = with_midpoints(knots)
    most = count.most if count else 1.0
    spans = np.searchsorted(knots, np.array(pieces)) * 2
    by_piece = [np.arange(first, last + 1, 2 if straight else 1) for first, last in spans]
    vertex = np.concatenate(by_piece)
    sizes = [len(own) for own in by_piece]
    weights = program.variable(0.0, most, shape=vertex.shape)
    steps = program.variable(0.0, 1.0, shape=(len(pieces) - 1,))
    total = (np.arange(len(pieces)) == 0) * (0.0 if count else 1.0)
    shares = program.row(total, total)
    if count:
        program.add(shares[0], count.variable, -1.0)
    program.add(np.repeat(shares, sizes), weights)
    program.add(shares[:-1], steps)
    program.add(shares[1:], steps, -1.0)
    program.add(tie_row, weights, -vertices[vertex])
    return Envelope(weights, vertex, np.repeat(knots[spans // 2].mean(axis=1), sizes), steps)


def with_knots(knots: np.ndarray, wanted: Sequence[float] | np.ndarray) -> np.ndarray:
    for knot in wanted:
        if knots[0] < knot < knots[-1] and np.abs(knots - knot).min() > CLOSEST_KNOTS:
            knots = np.insert(knots, np.searchsorted(knots, knot), knot)
    return knots
