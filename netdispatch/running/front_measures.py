"""Measures of a set of (cost, emission) points."""

import numpy as np


def non_dominated(points: np.ndarray) -> list[int]:
    """The rows that no other beats, from the cheapest. Of points that are the same to rounding, one is kept."""
    kept: list[int] = []
    for row in np.lexsort((points[:, 1], points[:, 0])).tolist():
        if not kept or points[row, 1] < points[kept[-1], 1] - 1e-9 * abs(points[row, 1]):
            kept.append(row)
    return kept


def thinned(front: np.ndarray, count: int) -> list[int]:
    """At most `count` rows of a sorted front. The extremes stay; those that add least to the hypervolume go."""
    kept = list(range(len(front)))
    while len(kept) > max(count, 2):
        cost_step, emission_step = np.abs(np.diff(front[kept], axis=0)).T
        del kept[1 + int((cost_step[1:] * emission_step[:-1]).argmin())]
    return kept


def hypervolume(points: np.ndarray, reference: np.ndarray) -> float:
    inside = points[(points < reference).all(axis=1)]
    front = inside[non_dominated(inside)]
    return float(np.diff(front[:, 0], append=reference[0]) @ (reference[1] - front[:, 1]))


def best_compromise(front: np.ndarray) -> int:
    """The point with the greatest sum of fuzzy memberships, each falling from 1 at the best value to 0 at the worst."""
    return int(((front.max(axis=0) - front) / np.maximum(np.ptp(front, axis=0), 1e-300)).sum(axis=1).argmax())
