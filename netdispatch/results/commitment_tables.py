"""The tables of a result whose units may be off."""

from typing import NamedTuple

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.tabulation import Column, optional_column


class Start(NamedTuple):
    at: int  # the period's position
    unit: int
    off_h: float  # NaN if the unit was off from the first period, and no column says since when
    cost: float


class UnitTotals(NamedTuple):
    """For each unit, over the horizon."""

    on_h: np.ndarray
    starts: np.ndarray
    startup_cost: np.ndarray


def _off_h(result: DispatchRecord, at: int, unit: int) -> float:
    assert result.on is not None
    ran_in = np.flatnonzero(result.on[:at, unit])
    initial_h = result.limits["initial_h"][unit]
    if len(ran_in):
        return float(at - ran_in[-1] - 1) * result.period_hours
    if initial_h is not None:
        return at * result.period_hours + max(-initial_h, 0.0)
    initial_mw = result.limits["p_initial_mw"][unit] if "p_initial_mw" in result.limits else None
    return at * result.period_hours if initial_mw else np.nan


def starts_of(result: DispatchRecord) -> list[Start]:
    """In order of time."""
    assert result.start_costs is not None
    places = np.argwhere(np.isfinite(result.start_costs)).tolist()
    return [Start(at, unit, _off_h(result, at, unit), float(result.start_costs[at, unit])) for at, unit in places]


def unit_totals(result: DispatchRecord) -> UnitTotals:
    assert result.on is not None and result.start_costs is not None
    return UnitTotals(
        on_h=result.period_hours * result.on.sum(axis=0),
        starts=np.isfinite(result.start_costs).sum(axis=0),
        startup_cost=np.nansum(result.start_costs, axis=0),
    )


def state_columns(result: DispatchRecord, prefix: str = "") -> list[Column]:
    """One for each unit, with 1 for on and 0 for off."""
    if result.on is None:
        return []
    return [Column(prefix + name, int, on) for name, on in zip(result.units, result.on.T.astype(int))]


def start_columns(result: DispatchRecord) -> list[Column]:
    """One row a start."""
    starts = starts_of(result)
    times = result.times
    return [
        Column("unit", str, [result.units[start.unit] for start in starts]),
        Column("period", int, [start.at + 1 for start in starts]),
        *optional_column("time", str, [times[start.at] for start in starts] if times else None),
        Column("off_h", float, [start.off_h for start in starts]),
        Column("cost", float, [start.cost for start in starts]),
    ]


def unit_commitment_columns(result: DispatchRecord) -> list[Column]:
    """What the table of units gains."""
    if result.on is None:
        return []
    totals = unit_totals(result)
    return [
        Column("on_h", float, totals.on_h),
        Column("starts", int, totals.starts),
        Column("startup_cost", float, totals.startup_cost),
        Column("switchable", bool, result.limits["switchable"]),
        *(Column(name, float, result.limits[name]) for name in ("min_up_h", "min_down_h", "initial_h")),
    ]


def period_commitment_columns(result: DispatchRecord) -> list[Column]:
    """What the table of periods gains."""
    if result.on is None or result.start_costs is None:
        return []
    columns = [
        Column("units_on", int, result.on.sum(axis=1)),
        Column("startup_cost", float, np.nansum(result.start_costs, axis=1)),
    ]
    if slacks := result.limits.get("slacks"):
        names = [", ".join(result.units[unit] for unit in units if unit is not None) for units in slacks]
        columns.append(Column("slack", str, names))
    return columns
