"""Where a relaxation cuts a unit's range."""

from collections.abc import Sequence

import numpy as np

from netdispatch.model.units import Interval, Units
from netdispatch.problem.statement import Statement
from netdispatch.solvers.envelopes import with_knots

MANY_CORNERS = 40


def reachable_segments(units: Units, unit: int, low_mw: float, high_mw: float) -> list[Interval]:
    """If ramps leave a unit no allowed output, this is its whole range; a relaxation may always allow more."""
    clipped = [(max(start, low_mw), min(end, high_mw)) for start, end in units.fuel_segments[unit]]
    return [(start, end) for start, end in clipped if start <= end] or [(low_mw, high_mw)]


def first_knots(statement: Statement, unit: int, segments: Sequence[Interval], cells: int) -> np.ndarray:
    """The unit's corners within its range, with each interval between two of them cut into equal cells."""
    corners = statement.corners_mw[unit]
    corners = np.union1d(corners[(corners > segments[0][0]) & (corners < segments[-1][1])], np.ravel(segments))
    if not any(start < end for start, end in segments):
        return corners
    if statement.core.units.unlimited[:, unit].any():  # its range is vast, and what matters lies near zero
        corners = with_knots(corners, np.outer(corners[[0, -1]], 0.5 ** np.arange(1, 20)).ravel())
        cells = min(cells, 4)
    if len(corners) > MANY_CORNERS:
        cells = 1
    between = np.interp(np.arange((len(corners) - 1) * cells + 1) / cells, np.arange(len(corners)), corners)
    allowed = np.any([(start <= between) & (between <= end) for start, end in segments], axis=0)
    return np.union1d(between[allowed], corners)
