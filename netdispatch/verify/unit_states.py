"""Which units are on, and the limits on switching them."""

from collections.abc import Iterator

import numpy as np

from netdispatch.model.commitment import ON
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import ROUNDING_H, ROUNDING_MW
from netdispatch.verify import unit_columns
from netdispatch.verify.check import checks
from netdispatch.verify.limits import Limit


def unit_states(scenario: Scenario, dispatch: Dispatch, tolerance_mw: float) -> np.ndarray:
    """(periods, units). Where the dispatch does not say, 0 MW means off, unless the unit is never off and may idle."""
    least_mw = unit_columns.limits_mw(scenario)[0]
    may_be_off = ~unit_columns.is_never_off(scenario)
    gives_nothing = np.abs(dispatch.p_mw) <= np.clip(least_mw / 2, ROUNDING_MW, max(tolerance_mw, ROUNDING_MW))
    for check in checks():
        gives_nothing &= np.logical_not(check.works(scenario, dispatch, tolerance_mw))
    seems_off = gives_nothing & (may_be_off | (scenario.units.must_run & (least_mw > 0)))
    stated = np.asarray(dispatch.others.get(ON, np.nan), dtype=float)
    return np.where(np.isnan(stated), ~seems_off, stated != 0)


def switching_limits(scenario: Scenario, dispatch: Dispatch, on: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
    """A least time is checked in the period in which the unit changes its state."""
    if not scenario.commitment:
        return
    units = scenario.units
    before_h = unit_columns.hours_before_each_period(scenario, on)
    never_off = unit_columns.is_never_off(scenario)
    yield Limit("must_run", units.names, 1.0 * on, 1.0 * never_off, np.inf, 0.0, can_bind=False)
    for kind, ends, least_h in (
        ("min_up", ~on & (before_h > 0), units.min_up_h),
        ("min_down", on & (before_h < 0), units.min_down_h),
    ):
        applies = ends & np.isfinite(before_h) & (least_h > 0)
        lasted_h = np.where(applies, np.abs(before_h), 0.0)
        least_h = np.where(applies, least_h, -np.inf)
        yield Limit(kind, units.names, lasted_h, least_h, np.inf, ROUNDING_H, can_bind=False)
