"""The units as a report groups them, and their limits where those change from period to period."""

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord

NO_TYPE = "Other"


def has_types(result: DispatchRecord) -> bool:
    return "unit_type" in result.limits


def unit_groups(result: DispatchRecord) -> dict[str, list[int]]:
    """The units' positions under each type. Without types, each unit stands under its own name."""
    groups: dict[str, list[int]] = {}
    for unit, name in enumerate(result.limits.get("unit_type", result.units)):
        groups.setdefault(name or NO_TYPE, []).append(unit)
    return groups


def group_outputs_mw(result: DispatchRecord) -> dict[str, np.ndarray]:
    return {name: result.p_mw[:, units].sum(axis=1) for name, units in unit_groups(result).items()}


def running(result: DispatchRecord) -> np.ndarray:
    """[period][unit]: whether it is on, as all are without a commitment."""
    return np.ones(result.p_mw.shape, dtype=bool) if result.on is None else result.on


def _series(result: DispatchRecord, limit: str) -> dict[str, list[float | None]]:
    return result.limits.get("series", {}).get(limit, {})


def output_limits_mw(result: DispatchRecord, at: int) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's least and greatest output in the period at this position, were it on."""

    def in_period(limit: str) -> np.ndarray:
        series = _series(result, limit)
        varying = np.array([series[name][at] if name in series else None for name in result.units], dtype=float)
        return np.where(np.isnan(varying), np.array(result.limits[limit], dtype=float), varying)

    return in_period("p_min_mw"), in_period("p_max_mw")


def unit_curtailed_mwh(result: DispatchRecord) -> np.ndarray | None:
    """What each unit with a series of `p_max_mw` leaves unused while it is on, and NaN for the others."""
    if not (available := _series(result, "p_max_mw")):
        return None
    curtailed_mwh = np.full(len(result.units), np.nan)
    on = running(result)
    for unit, name in enumerate(result.units):
        if name in available:
            unused_mw = np.maximum(np.array(available[name], dtype=float) - result.p_mw[:, unit], 0.0)
            curtailed_mwh[unit] = result.period_hours * np.nansum(unused_mw[on[:, unit]])
    return curtailed_mwh
