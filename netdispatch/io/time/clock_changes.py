"""Daylight saving for labels that do not spell it out, from the rules of the zone that their table names."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from netdispatch.io.time.days import Days
from netdispatch.io.time.label import DAY, HOUR, Time
from netdispatch.io.time.zones import Zone, follows_the_clock, known_rules, rules_of

_MINUTE = timedelta(minutes=1)
_QUARTER_HOUR = 15


class Change(NamedTuple):
    """Times are read off the clock, in minutes since the midnight before day 1 of the calendar."""

    leaves: float  # 02:00, where the clock jumps from 02:00 to 03:00
    arrives: float
    summer_minutes: float  # how far the clock is then ahead of standard time

    @property
    def shift(self) -> float:
        return self.arrives - self.leaves


def _offset_minutes(rules: ZoneInfo, utc_minute: float) -> float:
    instant = datetime(1, 1, 1, tzinfo=UTC) + timedelta(minutes=utc_minute - DAY)
    return (instant.astimezone(rules).utcoffset() or timedelta()) / _MINUTE


@lru_cache(maxsize=256)
def _changes_in(rules: ZoneInfo, year: int) -> list[Change]:
    midnights = [day * DAY for day in range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal() + 1)]
    offsets = [_offset_minutes(rules, midnight) for midnight in midnights]
    changes = []
    for midnight, before, after in zip(midnights, offsets, offsets[1:]):
        if before != after:
            quarters = range(midnight, midnight + DAY + 1, _QUARTER_HOUR)
            instant = next(minute for minute in quarters if _offset_minutes(rules, minute) == after)
            changes.append(Change(instant + before, instant + after, after - min(offsets)))
    return changes


def _changes_from(rules: ZoneInfo, first_day: int, last_day: int) -> list[Change]:
    """From the year before the first day, so that the state of the clock on that day is known."""
    years = range(date.fromordinal(first_day).year - 1, date.fromordinal(last_day).year + 1)
    return [change for year in years for change in _changes_in(rules, year)]


def may_go_forward(day: int, start: float, end: float) -> bool:
    """Whether the clocks of a well-known zone skip an hour between these minutes of a day."""
    changes = [change for rules in known_rules() for change in _changes_in(rules, date.fromordinal(day).year)]
    midnight = day * DAY
    return any(
        one.shift == HOUR and midnight + start <= one.leaves and one.arrives <= midnight + end for one in changes
    )


def skipped_minutes(stamp: datetime, zone: Zone) -> float:
    """By how much the zone's clocks jump over a time that they never show; 0 for any other time."""
    if stamp.tzinfo or not follows_the_clock(zone) or not (rules := rules_of(zone)):
        return 0
    before_the_jump = rules.utcoffset(stamp.replace(fold=0)) or timedelta()
    after_the_jump = rules.utcoffset(stamp.replace(fold=1)) or timedelta()
    return max((after_the_jump - before_the_jump) / _MINUTE, 0)


class _Clock:
    """Follows times that come in order, and tells how far ahead of standard time each is."""

    def __init__(self, changes: Sequence[Change]) -> None:
        self._coming = list(changes)
        self._summer_minutes = 0.0
        self._last = 0.0

    def _has_changed(self, change: Change, minute: float, must_advance: bool) -> bool:
        if change.shift > 0:
            return minute >= change.arrives
        has_gone_back = minute <= self._last if must_advance else minute < self._last
        return minute > change.leaves or (minute >= change.arrives and has_gone_back)

    def summer_minutes(self, minute: float, must_advance: bool) -> float:
        """Only the start of a range need not advance, since it repeats the end of the one before."""
        while self._coming and self._has_changed(self._coming[0], minute, must_advance):
            self._summer_minutes = self._coming.pop(0).summer_minutes
        self._last = minute
        return self._summer_minutes


def _as_the_clock_shows(times: Sequence[Time], midnights: Sequence[int], changes: Sequence[Change]) -> list[Time]:
    clock = _Clock(changes)
    found = []
    for time, midnight in zip(times, midnights):
        at_start = clock.summer_minutes(midnight + time.start, must_advance=time.end is None)
        at_end = at_start
        if time.end is not None:
            ends_next_day = time.end < time.start - HOUR
            at_end = clock.summer_minutes(midnight + time.end + DAY * ends_next_day, must_advance=True)
        start_disagrees = time.start_names_zone and time.utc_offset != at_start
        end_disagrees = time.end_names_zone and time.end_offset != at_end
        if start_disagrees or end_disagrees:  # a label's own word counts for more than the rules
            found.append(time)
        else:
            found.append(replace(time, utc_offset=at_start, end_offset=at_end))
    return found


def _counted_from_midnight(times: Sequence[Time], midnights: Sequence[int], changes: Sequence[Change]) -> list[Time]:
    """Hours that are numbered 1 to 23, or 1 to 25, on the day of a change.

    A table that ends with the 24th hour of such a day takes it for an ordinary one, and is left as it is.
    """
    counts_from_one = all(time.start for time in times)
    found = []
    for time, midnight in zip(times, midnights):
        start = midnight + time.start - HOUR * counts_from_one
        past = [one for one in changes if one.leaves <= start and one.leaves < midnight + DAY]
        summer_minutes = past[-1].summer_minutes if past else 0
        shift = past[-1].shift if past and past[-1].leaves >= midnight else 0
        if shift and time is times[-1] and DAY - HOUR <= start - midnight < DAY:
            return list(times)
        found.append(replace(time, start=time.start + shift, utc_offset=summer_minutes))
    return found


def with_daylight_saving(times: Sequence[Time], days: Days, rules: ZoneInfo, are_numbers: bool) -> list[list[Time]]:
    """Each way to give the times their offsets from standard time. None if that changes nothing."""
    if not days.are_dates or days.numbers[0] is None:
        return []
    midnights = list[int]()
    for day in days.numbers:
        midnights.append(midnights[-1] if day is None else day * DAY)
    changes = _changes_from(rules, min(midnights) // DAY, max(midnights) // DAY)
    readings = [_as_the_clock_shows(times, midnights, changes)]
    if are_numbers:
        readings.insert(0, _counted_from_midnight(times, midnights, changes))
    return [reading for reading in readings if reading != list(times)]
