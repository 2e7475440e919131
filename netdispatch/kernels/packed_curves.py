"""The unit curves for compiled searches. The verifier prices a dispatch with the model's own code instead."""

import math
from collections.abc import Sequence

import numpy as np

from netdispatch.kernels.jit import inlined
from netdispatch.model.units import Units

# One row a unit: these columns, then any powers above the square, then the (MW, cost) points.
_C0, _C1, _C2, _VALVE_E, _ARCHES_PER_MW, _P_MIN, _E0, _E1, _E2, _ETA, _LAMBDA, _POWERS, _POINTS, _REST = range(14)
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8, -1, -1))


def pack_curves(units: Units) -> np.ndarray:
    points = [np.zeros(0) if p is None else p.ravel() for p in units.cost_points]
    higher = units.cost[:, 3:]
    columns = [units.cost[:, :3], units.valve_e, units.valve_f / np.pi, units.p_min_mw, units.emis, units.emis_eta]
    counts = np.array([(higher.shape[1], len(p) // 2) for p in points])
    return np.column_stack([*columns, units.emis_lambda, counts, higher, pad(points)])


def pad(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Rows of unequal length as one array, filled with infinity."""
    table = np.full((len(rows), max(map(len, rows))), np.inf)
    for padded, row in zip(table, rows):
        padded[: len(row)] = row
    return table


def pack_zones(units: Units) -> np.ndarray:
    """One row a unit: the start and the end of each gap between its allowed segments, ended by infinity."""
    return pad([np.append(np.ravel(segments)[1:-1], np.inf) for segments in units.segments])


@inlined
def fuel_cost(curves: np.ndarray, unit: int, p_mw: float) -> float:
    cost = curves[unit, _C0] + p_mw * (curves[unit, _C1] + p_mw * curves[unit, _C2])
    if curves[unit, _VALVE_E] != 0.0:
        # The sine's series on one half arch is exact to 1e-13, and several times faster than the library's sine.
        arches = (p_mw - curves[unit, _P_MIN]) * curves[unit, _ARCHES_PER_MW]
        offset = abs(arches - np.rint(arches))
        square, series = offset * offset, 0.0
        for term in _SINE:
            series = series * square + term
        cost += curves[unit, _VALVE_E] * series * offset
    if curves.shape[1] > _REST:
        powers, points = int(curves[unit, _POWERS]), int(curves[unit, _POINTS])
        power = p_mw * p_mw
        for k in range(powers):
            power *= p_mw
            cost += curves[unit, _REST + k] * power
        if points:
            at = _REST + powers
            while at < _REST + powers + 2 * (points - 2) and p_mw > curves[unit, at + 2]:
                at += 2
            slope = (curves[unit, at + 3] - curves[unit, at + 1]) / (curves[unit, at + 2] - curves[unit, at])
            cost += curves[unit, at + 1] + slope * (p_mw - curves[unit, at])
    return cost


@inlined
def emission(curves: np.ndarray, unit: int, p_mw: float) -> float:
    total = curves[unit, _E0] + p_mw * (curves[unit, _E1] + p_mw * curves[unit, _E2])
    if curves[unit, _ETA] != 0.0:
        total += curves[unit, _ETA] * math.exp(curves[unit, _LAMBDA] * p_mw)
    return total


@inlined
def zone_depth(zones: np.ndarray, unit: int, p_mw: float) -> float:
    """How far an output lies inside a prohibited zone; zero outside."""
    k = 0
    while zones[unit, k] < p_mw:
        if p_mw < zones[unit, k + 1]:
            return min(p_mw - zones[unit, k], zones[unit, k + 1] - p_mw)
        k += 2
    return 0.0
