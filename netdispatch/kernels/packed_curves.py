"""The unit curves for compiled searches. The verifier prices a dispatch with the model's own code instead."""

import math
from collections.abc import Sequence

import numpy as np

from netdispatch.kernels.jit import inlined
from netdispatch.model.units import Units

# One row a unit, then one for each further fuel of a unit: these columns, any powers above the square, the cost's
# (MW, value) points and the emission's. Above `_UP_TO_MW` the row `_NEXT` applies instead.
_C0, _C1, _C2, _VALVE_E, _ARCHES_PER_MW, _P_MIN, _E0, _E1, _E2, _ETA, _LAMBDA = range(11)
_UP_TO_MW, _NEXT, _POWERS, _POINTS, _EMIS_POINTS, _REST = range(11, 17)
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8, -1, -1))


def _rows_of(units: Units) -> list[np.ndarray]:
    rows = []
    for at, points in enumerate(zip(units.cost_points, units.emis_points)):
        flat = [np.zeros(0) if curve is None else curve.ravel() for curve in points]
        valves = units.valve_e[at], units.valve_f[at] / np.pi, units.valve_origin_mw[at]
        emission = *units.emis[at], units.emis_eta[at], units.emis_lambda[at]
        counts = units.cost.shape[1] - 3, len(flat[0]) // 2, len(flat[1]) // 2
        rows.append(
            np.concatenate([units.cost[at, :3], valves, emission, [np.inf, 0], counts, units.cost[at, 3:], *flat])
        )
    return rows


def pack_curves(units: Units) -> np.ndarray:
    rows = _rows_of(units)
    for unit, fuels in enumerate(units.fuels):
        if fuels is not None:
            own = _rows_of(fuels)
            for fuel, edge_mw in enumerate(fuels.fuel_edges_mw):
                own[fuel][[_UP_TO_MW, _NEXT]] = edge_mw, len(rows) + fuel
            rows[unit] = own[0]
            rows += own[1:]
    if any(fuels is not None for fuels in units.fuels):  # a table of the least width says that there is nothing more
        rows[0] = np.append(rows[0], np.inf)
    return pad(rows)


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
def _fuel_row(curves: np.ndarray, unit: int, p_mw: float) -> int:
    row = int(unit)
    while curves.shape[1] > _REST and p_mw > curves[row, _UP_TO_MW]:
        row = int(curves[row, _NEXT])
    return row


@inlined
def _piecewise(curves: np.ndarray, row: int, first: int, points: int, p_mw: float) -> float:
    at = first
    while at < first + 2 * (points - 2) and p_mw > curves[row, at + 2]:
        at += 2
    slope = (curves[row, at + 3] - curves[row, at + 1]) / (curves[row, at + 2] - curves[row, at])
    return curves[row, at + 1] + slope * (p_mw - curves[row, at])


@inlined
def fuel_cost(curves: np.ndarray, unit: int, p_mw: float) -> float:
    row = _fuel_row(curves, unit, p_mw)
    cost = curves[row, _C0] + p_mw * (curves[row, _C1] + p_mw * curves[row, _C2])
    if curves[row, _VALVE_E] != 0.0:
        # The sine's series on one half arch is exact to 1e-13, and several times faster than the library's sine.
        arches = (p_mw - curves[row, _P_MIN]) * curves[row, _ARCHES_PER_MW]
        offset = abs(arches - np.rint(arches))
        square, series = offset * offset, 0.0
        for term in _SINE:
            series = series * square + term
        cost += curves[row, _VALVE_E] * series * offset
    if curves.shape[1] > _REST:
        powers, points = int(curves[row, _POWERS]), int(curves[row, _POINTS])
        power = p_mw * p_mw
        for k in range(powers):
            power *= p_mw
            cost += curves[row, _REST + k] * power
        if points:
            cost += _piecewise(curves, row, _REST + powers, points, p_mw)
    return cost


@inlined
def emission(curves: np.ndarray, unit: int, p_mw: float) -> float:
    row = _fuel_row(curves, unit, p_mw)
    total = curves[row, _E0] + p_mw * (curves[row, _E1] + p_mw * curves[row, _E2])
    if curves[row, _ETA] != 0.0:
        total += curves[row, _ETA] * math.exp(curves[row, _LAMBDA] * p_mw)
    if curves.shape[1] > _REST and curves[row, _EMIS_POINTS]:
        first = _REST + int(curves[row, _POWERS]) + 2 * int(curves[row, _POINTS])
        total += _piecewise(curves, row, first, int(curves[row, _EMIS_POINTS]), p_mw)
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
