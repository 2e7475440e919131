"""The geometry of an operating region. A polygon is its corners in order, as (corners, 2): MW and heat."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

THIN_MW = 1e-9


class Pieces(NamedTuple):
    """A region is what lies within all sides of its hull, and within all sides of at least one of the `choices`.

    A side is (a, b, c), and a·P + b·H + c is how far a point lies within it.
    """

    hull: np.ndarray  # (sides, 3)
    choices: list[np.ndarray]  # none if the region is convex


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _edges(corners: np.ndarray) -> np.ndarray:
    """(edges, 2, 2)"""
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def area(corners: np.ndarray) -> float:
    """Positive if they run anticlockwise."""
    return float(_cross(corners, np.roll(corners, -1, axis=0)).sum() / 2)


def _meet(first: np.ndarray, second: np.ndarray) -> bool:
    def straddles(edge: np.ndarray, other: np.ndarray) -> bool:
        return bool(np.sign(_cross(edge[1] - edge[0], other - edge[0])).prod() <= 0)

    boxes_overlap = (first.min(axis=0) <= second.max(axis=0)) & (second.min(axis=0) <= first.max(axis=0))
    return bool(boxes_overlap.all()) and straddles(first, second) and straddles(second, first)


def crossing_edges(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Two that are no neighbours and yet meet, if there are such."""
    edges = _edges(corners)
    apart = [pair for pair in combinations(range(len(edges)), 2) if 1 < pair[1] - pair[0] < len(edges) - 1]
    return next(((edges[i], edges[j]) for i, j in apart if _meet(edges[i], edges[j])), None)


def sides_of(corners: np.ndarray) -> np.ndarray:
    """Of a polygon that runs anticlockwise."""
    along = np.roll(corners, -1, axis=0) - corners
    inward = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]
    return np.column_stack([inward, -(inward * corners).sum(axis=1)])


def _depths(sides: np.ndarray, points: np.ndarray) -> np.ndarray:
    return points @ sides[..., :2].T + sides[..., 2]


def _clipped(corners: np.ndarray, side: np.ndarray) -> np.ndarray:
    """What lies within this side. Even if the polygon is not convex, the outcome has the right area."""
    kept = []
    for start, end in _edges(corners):
        from_depth, to_depth = _depths(side, np.array([start, end]))
        if from_depth >= 0:
            kept.append(start)
        if from_depth * to_depth < 0:
            kept.append(start + (end - start) * from_depth / (from_depth - to_depth))
    return np.reshape(kept, (-1, 2))


def _cells(convex: np.ndarray, sides: np.ndarray, least_area: float) -> Iterator[tuple[bool, ...]]:
    """The lines of these sides cut a convex polygon into cells. For each: whether it lies within each side."""
    if area(convex) <= least_area:
        return
    if not len(sides):
        yield ()
        return
    for is_within in (True, False):
        part = _clipped(convex, sides[0] if is_within else -sides[0])
        yield from ((is_within, *rest) for rest in _cells(part, sides[1:], least_area))


def _choices(corners: np.ndarray, hull: np.ndarray, dents: np.ndarray) -> list[np.ndarray]:
    """Whatever lies within all the sides that a cell of the region lies within is part of the region too.

    So each such cell gives a convex piece, which is grown by leaving out every side that it can do without.
    """
    least_area = 1e-12 * area(hull)
    cells = np.array(list(_cells(hull, dents, least_area)))
    is_inside = np.zeros(len(cells), dtype=bool)
    for at, cell in enumerate(cells):
        part = corners
        for side in np.where(cell[:, None], dents, -dents):
            part = _clipped(part, side)
        is_inside[at] = area(part) > least_area / 2
    choices = []
    is_covered = ~is_inside
    while not is_covered.all():
        needed = cells[is_covered.argmin()].copy()
        for side in np.flatnonzero(needed):
            needed[side] = False
            needed[side] = not is_inside[cells[:, needed].all(axis=1)].all()
        is_covered |= cells[:, needed].all(axis=1)
        choices.append(dents[needed])
    return choices if all(map(len, choices)) else []


def convex_pieces(corners: np.ndarray) -> Pieces:
    """Of a polygon that does not cross itself."""
    from scipy.spatial import ConvexHull

    corners = corners if area(corners) > 0 else corners[::-1]
    hull = corners[ConvexHull(corners).vertices]
    sides = sides_of(corners)
    dents = sides[(_depths(sides, corners) < -THIN_MW).any(axis=0)]
    return Pieces(sides_of(hull), _choices(corners, hull, dents) if len(dents) else [])
