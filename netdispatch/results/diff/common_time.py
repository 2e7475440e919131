"""The time that two results share, cut into steps within which neither changes."""

from dataclasses import dataclass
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


def _first_common_periods(before: DispatchRecord, after: DispatchRecord) -> tuple[int, int]:
    """Where one starts at a time stamp of the other, they are matched from there. Otherwise from their starts."""
    if before.times and after.times:
        if after.times[0] in before.times:
            return before.times.index(after.times[0]), 0
        if before.times[0] in after.times:
            return 0, after.times.index(before.times[0])
    return 0, 0


def common_time(before: DispatchRecord, after: DispatchRecord) -> tuple[Side, Side]:
    results = (before, after)
    edges_minutes = [
        ((np.arange(len(result.p_mw) + 1) - first) * result.period_minutes).round(6)
        for result, first in zip(results, _first_common_periods(before, after))
    ]
    common_minutes = np.union1d(*edges_minutes)
    end_minutes = min(edges[-1] for edges in edges_minutes)
    common_minutes = common_minutes[(common_minutes >= 0) & (common_minutes <= end_minutes)]
    hours = np.diff(common_minutes) / 60
    first, second = (
        Side(result, np.searchsorted(edges, common_minutes[:-1], side="right") - 1, hours)
        for result, edges in zip(results, edges_minutes)
    )
    return first, second
