"""A whole column of time labels as a timeline: which kind of label they are, and in which zone and order of dates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from netdispatch.io.time.clock_changes import with_daylight_saving
from netdispatch.io.time.days import Days, is_day, readings_of_days
from netdispatch.io.time.digit_stamps import spelled_out
from netdispatch.io.time.label import (
    CLOCK,
    DAY,
    HOUR,
    Label,
    Time,
    dashes_are_offsets,
    is_time_label,
    parse_label,
    tidy,
)
from netdispatch.io.time.periods import (
    Finding,
    Timeline,
    stamps_of,
    timeline_of_instants,
    timeline_of_numbers,
    timeline_of_ranges,
)
from netdispatch.io.time.zones import (
    Zone,
    follows_the_clock,
    in_winter,
    offset_name,
    rules_of,
    zone_in,
    zone_text,
)

_NO_ZONE = Zone()


def _numbers_as_clock_times(times: list[Time]) -> list[Time]:
    """Plain numbers that are clock times in disguise: 0100, 0200, …, or a spreadsheet's days and their fractions."""
    if len(times) < 2 or any(time.on_clock or time.end is not None for time in times):
        return times
    numbers = [time.start / HOUR for time in times]
    if all(number % 100 == 0 and 0 <= number <= 2400 for number in numbers):
        return [replace(time, start=time.start / 100, on_clock=True) for time in times]
    if all(is_day(f"{number:.0f}") for number in numbers) and any(number % 1 for number in numbers):
        days_and_minutes = [divmod(round(number * DAY), DAY) for number in numbers]
        return [Time(str(day), minute) for day, minute in days_and_minutes]
    if round((numbers[1] - numbers[0]) * DAY) in (5, 10, 15, 30, HOUR):
        return [replace(time, start=round(number * DAY), on_clock=True) for time, number in zip(times, numbers)]
    return times


def _label_faults(labels: Sequence[Label], times: Sequence[Time | None]) -> list[Finding]:
    faults = []
    for at, (label, time) in enumerate(zip(labels, times)):
        if time is None:
            problem = f"'{label.time[:40]}' is not a period or a time" if label.time else "the period has no label"
            faults.append(Finding(at, problem, "Write a number, a time such as 08:00, or 2024-03-05 08:00."))
        elif time.day and not 0 <= time.start <= 25 * HOUR:
            mend = "Give each period's clock time, or head the numbers `period` and set time.period_minutes."
            faults.append(Finding(at, f"'{label}' is not an hour of that day", mend))
    return faults


def _is_rising(days: Days) -> bool:
    return all(before < after for before, after in pairwise(day for day in days.numbers if day is not None))


def _periods_of_a_day(times: list[Time], period_minutes: float) -> list[Time]:
    """Periods that are numbered afresh each day, from 0 or from 1, as the clock times of their starts."""
    if not any(time.day for time in times) or any(time.on_clock or time.end is not None for time in times):
        return times
    first = 1 if all(time.start for time in times) else 0
    return [replace(time, start=(time.start / HOUR - first) * period_minutes, on_clock=True) for time in times]


def readings_of_stamp(text: str) -> list[datetime]:
    """Each way to read one date, with or without a time of day."""
    time = parse_label(Label(text), True)
    if time is None or not time.day or time.end is not None or not time.on_clock or time.start > DAY:
        return []
    return [stamps[0] for days in readings_of_days([time.day]) for stamps in stamps_of([time], days, [0], HOUR)]


def is_stamp(text: str) -> bool:
    """Whether the text is a clock time or a whole date, and could be neither a number nor a name."""
    return is_time_label(text) and bool(CLOCK.search(tidy(text)) or readings_of_stamp(text))


def _zone_faults(labels: Sequence[Label], times: Sequence[Time], zones: Sequence[Zone]) -> list[Finding]:
    """Labels may change their zone only by stating offsets, or for daylight saving."""
    if all(time.states_offset for time in times):
        return []
    for before, at in pairwise(at for at, zone in enumerate(zones) if zone):
        if not in_winter(zones[before]) & in_winter(zones[at]):
            problem = (
                f"'{labels[at]}' is in {zone_text(zones[at])}, and '{labels[before]}' in {zone_text(zones[before])}"
            )
            return [
                Finding(at, problem, "Write all the times in one zone, or each with its offset, as in 08:00+01:00.")
            ]
    return []


def _parse_all(labels: Sequence[Label], are_days: bool) -> list[Time | None]:
    if not any(label.day for label in labels):
        labels = [Label(text) for text in spelled_out([label.time for label in labels], are_days)]
    dash_is_offset = dashes_are_offsets(labels)
    return [parse_label(label, dash_is_offset) for label in labels]


def _timeline_in_zone(
    labels: Sequence[Label], times: list[Time], days: Days, zone: Zone, are_numbers: bool
) -> Timeline:
    """Where labels do not all say whether it is summer time, the rules of the table's zone may."""
    read = timeline_of_ranges if any(time.end is not None for time in times) else timeline_of_instants
    as_written = read(labels, times, days)
    all_say = all(
        time.states_offset or (time.start_names_zone and (time.end is None or time.end_names_zone)) for time in times
    )
    if all_say or not (as_written.faults or follows_the_clock(zone)) or not (rules := rules_of(zone)):
        return as_written
    readings = with_daylight_saving(times, days, rules, are_numbers)
    if not readings:
        return as_written
    timelines = [read(labels, reading, days) for reading in readings]
    by_the_rules = min(timelines, key=lambda timeline: len(timeline.faults))
    if not by_the_rules.faults:
        return by_the_rules
    if as_written.faults:
        return min(as_written, by_the_rules, key=lambda timeline: len(timeline.faults))
    text = f"the clocks of {zone_text(zone)} change here, but the labels do not, and were read as they stand"
    return replace(as_written, warnings=[*as_written.warnings, Finding(by_the_rules.faults[0].at, text)])


def read_timeline(
    labels: Sequence[Label],
    numbers_are_hours: bool,
    period_minutes: float | None = None,
    are_days: bool = False,
    headed_zone: Zone = _NO_ZONE,
) -> Timeline:
    """The periods of one or more labels. Plain numbers that are hours, unlike period numbers, may pass midnight."""
    parsed = _parse_all(labels, are_days)
    times = [time for time in parsed if time]
    are_numbers = not any(time.on_clock or time.end is not None for time in times)
    if len(times) == len(labels) and numbers_are_hours:
        times = _numbers_as_clock_times(times)
    elif len(times) == len(labels) and period_minutes and period_minutes != HOUR:
        times = _periods_of_a_day(times, period_minutes)
    if faults := _label_faults(labels, times if len(times) == len(labels) else parsed):
        return Timeline(faults=faults)
    has_ranges = any(time.end is not None for time in times)
    if not has_ranges and not any(time.on_clock or time.day for time in times):
        if are_days:
            return Timeline(faults=[Finding(0, f"'{labels[0]}' is not a date", "Write every date like 2024-03-05.")])
        return timeline_of_numbers(labels, [time.start / HOUR for time in times], numbers_are_hours)
    zones = [
        frozenset([offset_name(time.utc_offset)]) if time.states_offset else zone_in(f"{label.day} {label.time}")
        for label, time in zip(labels, times)
    ]
    if faults := _zone_faults(labels, times, zones):
        return Timeline(faults=faults)

    readings = readings_of_days([time.day for time in times])
    warnings = []
    if not readings:
        dated = [at for at, time in enumerate(times) if time.day]
        at = next((at for at in dated if not is_day(times[at].day)), dated[-1])
        if not re.search(r"[^\W\d]", times[at].day) or any(is_day(times[other].day) for other in dated):
            problem = f"'{times[at].day[:40]}' is not a date written like the others"
            return Timeline(faults=[Finding(at, problem, "Write every date like 2024-03-05.")])
        readings = [Days([None for _ in times], are_dates=False)]
        warnings = [Finding(at, f"'{times[at].day[:40]}' was not read as a date, so only the hours were checked")]
    zone = headed_zone.union(*zones)
    timelines = [_timeline_in_zone(labels, times, days, zone, are_numbers) for days in readings]
    best = min(timelines, key=lambda timeline: (len(timeline.faults), timeline.minutes or 0))
    # 01/02/2024 08:00, 09:00: the order is certain, but the date is not.
    as_good = [timeline for timeline in timelines if not timeline.faults and timeline.minutes == best.minutes]
    return replace(
        best,
        readings=[stamps for timeline in as_good for stamps in timeline.readings],
        warnings=[*warnings, *best.warnings],
        first_minute=times[0].start,
        zones=zones,
        are_ranges=has_ranges,
        may_be_months=(best.minutes or 0) >= DAY and sum(map(_is_rising, readings)) > 1,
    )
