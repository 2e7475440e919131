"""Curves for the compiled searches, which all evaluate them here. The verifier prices a dispatch with its own code."""

import math
from collections.abc import Sequence

import numpy as np

from netdispatch.kernels.jit import inlined
from netdispatch.model.units import Units
from netdispatch.problem.curves import Curves

# One row a unit, then one for each further fuel of a unit: these columns, any powers above the square, any further
# exponentials' (eta, rate), and any (MW, value) points. Above `_UP_TO_MW` the row `_NEXT` applies instead.
_C0, _C1, _C2, _RIPPLE, _ARCHES_PER_MW, _ORIGIN_MW, _ETA, _RATE = range(8)
_UP_TO_MW, _NEXT, _POWERS, _EXPONENTIALS, _POINTS, _REST = range(8, 14)
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8, -1, -1))


def _rows_of(curves: Curves) -> list[np.ndarray]:
    units = curves.units
    exponentials = np.stack([curves.eta.T, curves.rate.T], axis=2).reshape(len(units), -1)
    table = np.zeros((len(units), _REST))
    table[:, [_C0, _C1, _C2]] = curves.powers[:, :3]
    table[:, _RIPPLE] = curves.ripple
    table[:, _ARCHES_PER_MW] = units.valve_f / np.pi
    table[:, _ORIGIN_MW] = units.valve_origin_mw
    if exponentials.size:
        table[:, [_ETA, _RATE]] = exponentials[:, :2]
    table[:, _UP_TO_MW] = np.inf
    table[:, _POWERS] = curves.powers.shape[1] - 3
    table[:, _EXPONENTIALS] = max(len(curves.eta) - 1, 0)
    table[:, _POINTS] = [0 if points is None else len(points) for points in curves.points]
    table = np.hstack([table, curves.powers[:, 3:], exponentials[:, 2:]])
    return [row if points is None else np.append(row, points) for row, points in zip(table, curves.points)]


def pack_curves(curves: Curves) -> np.ndarray:
    rows = _rows_of(curves)
    for unit, fuels in enumerate(curves.fuels):
        if fuels is not None:
            own = _rows_of(fuels)
            for fuel, edge_mw in enumerate(fuels.units.fuel_edges_mw):
                own[fuel][[_UP_TO_MW, _NEXT]] = edge_mw, len(rows) + fuel
            rows[unit] = own[0]
            rows += own[1:]
    if curves.has_fuels.any():  # a table of the least width says that there is nothing more
        rows[0] = np.append(rows[0], np.inf)
    return pad(rows)


def pack_each(several: Sequence[Curves]) -> np.ndarray:
    """(curves, rows, columns)"""
    tables = [pack_curves(curves) for curves in several]
    packed = np.full((len(tables), *np.max([table.shape for table in tables], axis=0)), np.inf)
    for padded, table in zip(packed, tables):
        padded[: len(table), : table.shape[1]] = table
    return packed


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
def _the_rest(curves: np.ndarray, row: int, p_mw: float, value: float) -> float:
    """Add the terms that few curves have."""
    powers = int(curves[row, _POWERS])
    exponentials = int(curves[row, _EXPONENTIALS])
    points = int(curves[row, _POINTS])
    power = p_mw * p_mw
    for k in range(powers):
        power *= p_mw
        value += curves[row, _REST + k] * power
    for at in range(_REST + powers, _REST + powers + 2 * exponentials, 2):
        value += curves[row, at] * math.exp(curves[row, at + 1] * p_mw)
    if points:
        value += _piecewise(curves, row, _REST + powers + 2 * exponentials, points, p_mw)
    return value


@inlined
def curve_value(curves: np.ndarray, unit: int, p_mw: float) -> float:
    row = _fuel_row(curves, unit, p_mw)
    value = curves[row, _C0] + p_mw * (curves[row, _C1] + p_mw * curves[row, _C2])
    if curves[row, _RIPPLE] != 0.0:
        # The sine's series on one half arch is exact to 1e-13, and several times faster than the library's sine.
        arches = (p_mw - curves[row, _ORIGIN_MW]) * curves[row, _ARCHES_PER_MW]
        offset = abs(arches - np.rint(arches))
        square = offset * offset
        series = 0.0
        for term in _SINE:
            series = series * square + term
        value += curves[row, _RIPPLE] * series * offset
    if curves[row, _ETA] != 0.0:
        value += curves[row, _ETA] * math.exp(curves[row, _RATE] * p_mw)
    return _the_rest(curves, row, p_mw, value) if curves.shape[1] > _REST else value


@inlined
def zone_violation_mw(zones: np.ndarray, unit: int, p_mw: float) -> float:
    """How far an output lies inside a prohibited zone; zero outside."""
    k = 0
    while zones[unit, k] < p_mw:
        if p_mw < zones[unit, k + 1]:
            return min(p_mw - zones[unit, k], zones[unit, k + 1] - p_mw)
        k += 2
    return 0.0
