"""The time that two results share, cut into steps within which neither changes."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord


@dataclass(frozen=True, eq=False)
class Side:
    """One result over the steps."""

    result: DispatchRecord
    period: np.ndarray  # the position of the period in which each step lies
    hours: np.ndarray  # of each step

    @property
    def is_whole(self) -> bool:
        """Whether the steps cover its horizon, so that its totals are those of the common time."""
        return bool(np.isclose(self.hours.sum(), self.result.horizon.hours))

    @cached_property
    def period_numbers(self) -> set[int]:
        return set((self.period + 1).tolist())

    def by_step(self, by_period: np.ndarray | None) -> np.ndarray | None:
        return None if by_period is None else np.asarray(by_period, dtype=float)[self.period]

    def over_time(self, by_period: np.ndarray | None) -> np.ndarray | None:
        """MWh from MW."""
        by_step = self.by_step(by_period)
        return None if by_step is None else self.hours @ by_step


def first_stamp(result: DispatchRecord) -> str | None:
    """With its offset from UTC, if that is known."""
    if not result.times or result.utc_offset_minutes is None:
        return result.times[0] if result.times else None
    hours, minutes = divmod(round(abs(result.utc_offset_minutes)), 60)
    return f"{result.times[0]}{'-' if result.utc_offset_minutes < 0 else '+'}{hours:02}:{minutes:02}"


def minutes_later(before: DispatchRecord, after: DispatchRecord) -> float | None:
    """How much later the second begins. None unless both have time stamps and their horizons overlap.

    The stamps are instants if both have an offset from UTC, and are otherwise read by the clock.
    """
    if not before.times or not after.times:
        return None
    minutes = (datetime.fromisoformat(after.times[0]) - datetime.fromisoformat(before.times[0])) / timedelta(minutes=1)
    if before.utc_offset_minutes is not None and after.utc_offset_minutes is not None:
        minutes -= after.utc_offset_minutes - before.utc_offset_minutes
    earlier = before if minutes > 0 else after
    return minutes if abs(minutes) < len(earlier.p_mw) * earlier.period_minutes else None


def common_time(before: DispatchRecord, after: DispatchRecord) -> tuple[Side, Side]:
    """Horizons that do not overlap, or have no time stamps, are matched from their starts."""
    results = (before, after)
    edges_minutes = [
        (start + np.arange(len(result.p_mw) + 1) * result.period_minutes).round(6)
        for result, start in zip(results, (0.0, minutes_later(before, after) or 0.0))
    ]
    common_minutes = np.union1d(*edges_minutes)
    start_minutes = max(edges[0] for edges in edges_minutes)
    end_minutes = min(edges[-1] for edges in edges_minutes)
    common_minutes = common_minutes[(common_minutes >= start_minutes) & (common_minutes <= end_minutes)]
    hours = np.diff(common_minutes) / 60
    first, second = (
        Side(result, np.searchsorted(edges, common_minutes[:-1], side="right") - 1, hours)
        for result, edges in zip(results, edges_minutes)
    )
    return first, second
