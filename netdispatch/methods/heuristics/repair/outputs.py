"""Compiled repair of a population: a tuned way to meet the output limits, zones, ramps and balance.

The repair is deterministic and never looks at cost. It moves each output into its limits and ramps and out of
its zones, then shares the power mismatch among the units. A unit's share grows with its distance from its
nearest corner (a limit, a zone's edge or a valve point), so units that a search has placed on corners stay there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled, inlined
from netdispatch.problem.curves import Curves
from netdispatch.problem.packed_curves import pack_zones
from netdispatch.problem.statement import Statement

BALANCED_MW = 1e-9
_UP, _DOWN, _P_MIN, _ARCH_MW, _IS_SPARED = range(5)
_LOWER, _UPPER, _START, _END, _SHARE, _GRADIENT = range(6)
# From candidates and (candidates, periods, islands) of need: repair the outputs, and say what is left of the mismatch.
Balance = Callable[[np.ndarray, np.ndarray], np.ndarray]


class UnitData(NamedTuple):
    low: np.ndarray  # (periods, units): the ramp-limited range
    high: np.ndarray
    unit: np.ndarray  # the rows named above
    zones: np.ndarray
    wraps: bool


def unit_data(statement: Statement) -> UnitData:
    core = statement.core
    arch_mw, origin_mw = np.zeros((2, len(core.units)))
    for curves in statement.totals_in_use.values():
        if isinstance(curves, Curves):
            np.divide(np.pi, curves.units.valve_f, out=arch_mw, where=curves.ripple > 0)
            np.copyto(origin_mw, curves.units.valve_origin_mw, where=curves.ripple > 0)
    low, high = np.ascontiguousarray(statement.implied_bounds()[:, statement.outputs])
    unit = np.array([*core.ramps_mw[::-1], origin_mw, arch_mw, np.zeros(len(core.units))])
    return UnitData(low, high, unit, pack_zones(core.units), core.wraps)


def sparing(data: UnitData, is_spared: np.ndarray) -> UnitData:
    """For a repair that keeps these units within their limits, but leaves the balance to the others."""
    unit = data.unit.copy()
    unit[_IS_SPARED] = is_spared
    return data._replace(unit=unit)


@inlined
def _enter_segment(zones: np.ndarray, work: np.ndarray, i: int, p_mw: float) -> float:
    """The nearest allowed output within the unit's window. Also notes the ends of the segment that it lies in."""
    start = work[_LOWER, i]
    end = work[_UPPER, i]
    k = 0
    p_mw = min(max(p_mw, start), end)
    while zones[i, k] < end:
        below = zones[i, k]
        above = zones[i, k + 1]
        if 0 < start - below <= BALANCED_MW:  # a ramp that ends on the zone's edge may miss it by rounding
            start = below
        if 0 < above - end <= BALANCED_MW:
            end = above
        if below < p_mw < above:
            downward = p_mw - below < above - p_mw
            if below >= start and (downward or above > end):
                p_mw = below
            elif above <= end:
                p_mw = above
        if p_mw <= below:
            end = below
        elif p_mw >= above:
            start = max(start, above)
        k += 2
    work[_START, i] = start
    work[_END, i] = end
    return p_mw


@inlined
def _cross_zone(zones: np.ndarray, work: np.ndarray, p: np.ndarray, upward: bool, turn: int) -> bool:
    """Move the next unit, counting from `turn`, that can reach the far side of a zone."""
    for step in range(len(p)):
        i = (turn + step) % len(p)
        k = 0
        while zones[i, k] < np.inf:
            near, far = (zones[i, k], zones[i, k + 1]) if upward else (zones[i, k + 1], zones[i, k])
            if abs(p[i] - near) < 1e-7 and work[_LOWER, i] - BALANCED_MW <= far <= work[_UPPER, i] + BALANCED_MW:
                p[i] = _enter_segment(zones, work, i, far)
                return True
            k += 2
    return False


@inlined
def _balance(
    unit: np.ndarray, zones: np.ndarray, work: np.ndarray, p: np.ndarray, b: np.ndarray, b0: np.ndarray, need_mw: float
) -> float:
    """Make sum(p) − p·b·p − b0·p equal the need. Returns what is left of the mismatch."""
    count = len(p)
    crossings = 0
    lack = 0.0
    for attempt in range(16 + 6 * zones.shape[1]):
        lack = need_mw
        for i in range(count):
            lack -= p[i]
        for i in range(len(b)):
            row = 0.0
            for j in range(count):
                row += b[i, j] * p[j]
            lack += (row + b0[i]) * p[i]
            work[_GRADIENT, i] = 2 * row + b0[i]
        if abs(lack) <= BALANCED_MW:
            return 0.0
        sign = np.sign(lack)
        delivered = 0.0
        for i in range(count):
            share = work[_END, i] - p[i] if lack > 0 else p[i] - work[_START, i]
            if attempt < 3:  # after that, all that have room give way
                share = min(p[i] - work[_START, i], work[_END, i] - p[i])
                if unit[_ARCH_MW, i] > 0:
                    arches = (p[i] - unit[_P_MIN, i]) / unit[_ARCH_MW, i]
                    share = min(share, abs(arches - np.rint(arches)) * unit[_ARCH_MW, i])
                share *= share
            work[_SHARE, i] = share
            delivered += share * (1.0 - work[_GRADIENT, i])
        if delivered <= 1e-14:
            if attempt >= 3:
                if not _cross_zone(zones, work, p, lack > 0, crossings):
                    break
                crossings += 1
            continue
        bend = 0.0
        for i in range(len(b)):
            for j in range(count):
                bend += work[_SHARE, i] * b[i, j] * work[_SHARE, j]
        step = 2 * lack / (delivered + np.sqrt(max(delivered * delivered - 4 * bend * sign * abs(lack), 0.0)))
        for i in range(count):
            p[i] = min(max(p[i] + step * work[_SHARE, i], work[_START, i]), work[_END, i])
    return abs(lack)


@compiled
def repair(data: UnitData, x: np.ndarray, b: np.ndarray, b0: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
    """Repair the outputs in each row of `x` in place, and return each row's remaining mismatch in MW.

    `b` and `b0` are empty if there is no loss formula; `need_mw` holds one row of periods, or one a candidate.
    Periods are swept forward. If the ramps leave one short, a backward sweep lets the earlier ones prepare for it.
    """
    low = data.low
    high = data.high
    unit = data.unit
    zones = data.zones
    periods, count = low.shape
    work = np.zeros((6, count))
    mismatch = np.zeros(len(x))
    for row in range(len(x)):
        for sweep in range(3 if periods > 1 else 1):
            forward = sweep != 1
            onward, back = (_UP, _DOWN) if forward else (_DOWN, _UP)
            mismatch[row] = 0.0
            for done in range(periods):
                t = done if forward else periods - 1 - done
                first, before = (0, t - 1) if forward else (periods - 1, t + 1)
                p = x[row, t * count : (t + 1) * count]
                for i in range(count):
                    lower = low[t, i]
                    upper = high[t, i]
                    if done:
                        if data.wraps:  # the period that the sweep began with must stay within reach
                            lower = max(lower, x[row, first * count + i] - (periods - done) * unit[onward, i])
                            upper = min(upper, x[row, first * count + i] + (periods - done) * unit[back, i])
                        lower = max(lower, x[row, before * count + i] - unit[back, i])
                        upper = min(upper, x[row, before * count + i] + unit[onward, i])
                    work[_LOWER, i] = min(lower, upper)
                    work[_UPPER, i] = upper
                    p[i] = _enter_segment(zones, work, i, p[i])
                    if unit[_IS_SPARED, i]:
                        work[_LOWER, i] = work[_UPPER, i] = work[_START, i] = work[_END, i] = p[i]
                need = need_mw[min(row, len(need_mw) - 1), t]
                mismatch[row] += _balance(unit, zones, work, p, b, b0, need)
            if mismatch[row] == 0.0:
                break
    return mismatch
