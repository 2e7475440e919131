"""Whether time labels together are consecutive periods, and how long those are.

A label is a period number, a clock time or a range of either, with or without a day. Times are held in minutes.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

from netdispatch.io.files import MOST_PERIODS
from netdispatch.io.tables.clock_changes import may_go_forward, with_daylight_saving
from netdispatch.io.tables.days import Days, is_day, readings_of_days
from netdispatch.io.tables.digit_stamps import spelled_out
from netdispatch.io.tables.time_label import (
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
from netdispatch.io.tables.time_zones import (
    Zone,
    follows_the_clock,
    in_winter,
    offset_name,
    rules_of,
    zone_in,
    zone_text,
)

_IN_ORDER = "List the periods in order of time, with none missing or repeated."
_IF_CLOCKS_CHANGED = (
    "If the clocks changed here for daylight saving, name the zone in the heading, as in time (Europe/Berlin), "
    "or give each time its offset, as in 03:00+02:00, or number the periods instead."
)
_NO_ZONE = Zone()


class Finding(NamedTuple):
    at: int  # the position of the label concerned
    text: str
    mend: str = ""


@dataclass(frozen=True)
class Timeline:
    """The periods that some labels stand for. Only `faults` counts if there are any."""

    order: list[int] = field(default_factory=list)  # each period's label; a block of hours appears once an hour
    minutes: float | None = None  # the length of a period; None where the labels only count the periods
    readings: list[list[datetime]] = field(default_factory=list)  # each period's time, in each way to read the dates
    faults: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    first_minute: float | None = None  # the first label's time after midnight, if it gives one
    first_number: float | None = None  # of plain numbers: the least,
    step: float | None = None  # and the step between them, if they are in order
    zones: list[Zone] = field(default_factory=list)  # of each label, if they are times
    are_ranges: bool = False
    may_be_months: bool = False  # 01/01, 01/02, 01/03 were read as days, but are in order the other way too
    marks_ends: bool = False  # the times run to the day's end and not from its start, as the hours 1 to 24 do

    @property
    def stamps(self) -> list[datetime] | None:
        """Each period's time as labelled, where the dates are whole and certain."""
        return self.readings[0] if len(self.readings) == 1 else None


def _dial(times: Sequence[Time]) -> float | None:
    """The minutes after which the times start again: 12 hours for 11, 12, 1; None if they count on past a day."""
    edges = [edge for time in times for edge in (time.start, time.end) if edge is not None]
    if max(edges) > DAY:
        return None
    if any(time.has_am_or_pm for time in times):
        return DAY
    passes_twelve = any(before >= 12 * HOUR and after < 2 * HOUR for before, after in pairwise(edges))
    return 12 * HOUR if passes_twelve and min(edges) >= HOUR and max(edges) < 13 * HOUR else DAY


def _steps(times: Sequence[Time], days: Days, expected: Sequence[float]) -> list[float]:
    """The minutes from each label to the next. Without a day, the step is the one nearest to that expected."""
    dial, steps = _dial(times), []
    midnight = (
        None if days.numbers[0] is None else days.numbers[0] * float(DAY)
    )  # the one that began the last label's day
    for (before, after), day, usual in zip(pairwise(times), days.numbers[1:], expected):
        on_the_clock = after.start - before.start
        if day is not None and midnight is not None:
            step = day * DAY - midnight + on_the_clock
            if after.start == 0 and -DAY < step <= -23 * HOUR:  # 00:00 written for the 24:00 that ends this day
                step += DAY
        elif dial:
            step = usual - ((usual - on_the_clock + dial / 2) % dial - dial / 2)
        else:
            step = on_the_clock
        if midnight is not None:
            midnight += step - on_the_clock
        elif day is not None:
            midnight = day * DAY
        steps.append(round(step - after.utc_offset + before.utc_offset, 3))
    return steps


def duration(minutes: float) -> str:
    """Such as `15 minutes` or `1 day`."""
    if minutes % DAY == 0:
        size, name = DAY, "day"
    elif minutes % HOUR == 0:
        size, name = HOUR, "hour"
    else:
        size, name = 1, "minute"
    return f"1 {name}" if minutes == size else f"{minutes / size:g} {name}s"


def _step_faults(
    labels: Sequence[Label], times: Sequence[Time], steps: Sequence[float], expected: Sequence[float]
) -> list[Finding]:
    faults = []
    for at, (step, usual) in enumerate(zip(steps, expected), 1):
        if step == usual:
            continue
        if step == 0:
            problem = f"'{labels[at]}' repeats the time of '{labels[at - 1]}'"
        elif step < 0:
            problem = f"'{labels[at]}' is earlier than '{labels[at - 1]}', which it follows"
        else:
            problem = f"'{labels[at]}' starts {duration(step)} after '{labels[at - 1]}', not {duration(usual)}"
        mend = _IN_ORDER
        if usual >= DAY and times[at].utc_offset != times[at - 1].utc_offset:
            mend = "The clocks changed here, and all periods must have one length. Give one row an hour."
        elif times[at].day and abs(step - usual) == HOUR and times[at].start % DAY <= 4 * HOUR:
            mend += "" if times[at].states_offset else f" {_IF_CLOCKS_CHANGED}"
        faults.append(Finding(at, problem, mend))
    return faults


def _readings(times: Sequence[Time], days: Days, order: Sequence[int], minutes: float) -> list[list[datetime]]:
    """The one list of stamps that these days give to evenly spaced periods; none unless the days are dates."""
    if not days.are_dates or days.numbers[0] is None:
        return []
    midnight, first, stamps = datetime.fromordinal(days.numbers[0]), times[0], []
    for count, at in enumerate(order):
        time = times[at]
        stamp = midnight + timedelta(minutes=first.start + count * minutes + time.utc_offset - first.utc_offset)
        stamps.append(
            stamp.replace(tzinfo=timezone(timedelta(minutes=time.utc_offset))) if time.states_offset else stamp
        )
    return [stamps]


def _run_to_the_days_end(times: Sequence[Time]) -> bool:
    """True of 01:00 to 24:00, of a day that ends with its own 00:00, and of hours that are numbered from 1."""
    if any(
        after.day and after.day == before.day and before.start > after.start == 0 for before, after in pairwise(times)
    ):
        return True
    if any(time.has_drifted for time in times):
        return False
    return all(time.start for time in times) and any(time.start == DAY or not time.on_clock for time in times)


def _instants(labels: Sequence[Label], times: Sequence[Time], days: Days) -> Timeline:
    """Labels that are each one time. They keep the file's order, and must be evenly spaced."""
    order = list(range(len(times)))
    steps = _steps(times, days, [0.0 for _ in order])
    forward = Counter(step for step in steps if step > 0)
    spacing = HOUR if min(forward, default=HOUR) == HOUR else max(sorted(forward), key=forward.__getitem__)
    if not steps and labels[0].time and is_day(tidy(labels[0].time)):
        return Timeline(order)
    faults = _step_faults(labels, times, steps, [spacing for _ in steps])
    readings = [] if faults else _readings(times, days, order, spacing)
    return Timeline(order, spacing if steps else None, readings, faults, marks_ends=_run_to_the_days_end(times))


def _range_minutes(time: Time, dial: float | None, counts_both_ends: bool) -> float | None:
    """The length of a range; None if it has none in this reading."""
    if time.end is None:
        return HOUR if counts_both_ends else None
    length = time.end - time.start - (time.end_offset - time.utc_offset)
    if length < 0 and dial:
        length += dial
        if length > (12 * HOUR if dial == DAY else HOUR):  # more likely written backwards
            return None
    if counts_both_ends:
        length += HOUR
    elif time.on_clock and length % 5 == 4:  # 08:00-08:59
        length += 1
    return length if length > 0 else None


def _skipped_hour_faults(
    labels: Sequence[Label], times: Sequence[Time], days: Days, lengths: Sequence[float]
) -> list[Finding]:
    """Among single hours, 01:00-03:00 on a night when clocks go forward may be one hour or two."""
    shortest = min(lengths)
    if not days.are_dates or shortest > HOUR or max(lengths) != shortest + HOUR:
        return []
    longer = [at for at, length in enumerate(lengths) if length > shortest]
    for at in longer:
        time, day = times[at], days.numbers[at]
        is_certain = time.states_offset or (time.start_names_zone and time.end_names_zone)
        if is_certain or day is None or not may_go_forward(day, time.start, time.start + lengths[at]):
            return []
    problem = f"'{labels[longer[0]]}' may last {duration(shortest)} or {duration(shortest + HOUR)}"
    return [Finding(longer[0], problem, f"Give the periods one length. {_IF_CLOCKS_CHANGED}")]


def _ranges_read_as(labels: Sequence[Label], times: Sequence[Time], days: Days, counts_both_ends: bool) -> Timeline:
    dial, lengths = _dial(times), list[float]()
    for at, time in enumerate(times):
        if (length := _range_minutes(time, dial, counts_both_ends)) is None:
            mend = "Write it from its start to its end, such as 06:00-18:00, and split it at midnight."
            if time.day and time.end is not None and 0 <= time.start - time.end < HOUR:
                mend += f" {_IF_CLOCKS_CHANGED}"
            return Timeline(faults=[Finding(at, f"'{labels[at]}' is not a range of time like the others", mend)])
        lengths.append(length)
    if faults := _step_faults(labels, times, _steps(times, days, lengths), lengths):
        return Timeline(faults=faults)
    if faults := _skipped_hour_faults(labels, times, days, lengths):
        return Timeline(faults=faults)
    if odd := [at for at, length in enumerate(lengths) if length % HOUR]:
        if len(set(lengths)) > 1:
            problem = f"'{labels[odd[0]]}' lasts {duration(lengths[odd[0]])}, unlike the others"
            return Timeline(faults=[Finding(odd[0], problem, "Give the periods one length.")])
        order = list(range(len(times)))
        return Timeline(order, lengths[0], _readings(times, days, order, lengths[0]))
    if sum(lengths) > MOST_PERIODS * HOUR:
        problem = f"the ranges cover more than the limit of {MOST_PERIODS:,} periods"
        return Timeline(faults=[Finding(0, problem, "Split the study.")])
    order = [at for at, length in enumerate(lengths) for _ in range(round(length / HOUR))]
    warnings = []
    if len(order) > len(times):
        at = lengths.index(max(lengths))
        text = f"blocks of hours were expanded to {len(order)} periods; '{labels[at]}' is {duration(lengths[at])}"
        warnings.append(Finding(at, text))
    marks_ends = counts_both_ends and all(time.start for time in times)
    return Timeline(order, HOUR, _readings(times, days, order, HOUR), warnings=warnings, marks_ends=marks_ends)


def _ranges(labels: Sequence[Label], times: Sequence[Time], days: Days) -> Timeline:
    """`0-6, 6-18` share their edges, and `1-6, 7-18` count both ends. How the ranges meet tells which is meant."""
    sharing_edges = _ranges_read_as(labels, times, days, counts_both_ends=False)
    if any(time.on_clock or time.start % HOUR for time in times):
        return sharing_edges
    if all(time.end is not None and (time.end - time.start) % DAY == HOUR for time in times):
        return sharing_edges  # so `0-1, 2-3` lacks an hour, and is not two blocks
    if len(times) == 1:
        problem = f"'{labels[0]}' may or may not include its last hour"
        return Timeline(faults=[Finding(0, problem, "Write clock times, such as 00:00-06:00, or one row an hour.")])
    counting_both_ends = _ranges_read_as(labels, times, days, counts_both_ends=True)
    if any(time.end is None for time in times):
        return counting_both_ends
    return min(sharing_edges, counting_both_ends, key=lambda timeline: len(timeline.faults))


def _numbers(labels: Sequence[Label], numbers: Sequence[float], are_hours: bool) -> Timeline:
    """Period numbers, which may stand in any order but must run without a gap."""
    in_file_order = list(range(len(numbers)))
    steps = [round(after - before, 6) for before, after in pairwise(numbers)]
    jumps = [at for at, step in enumerate(steps, 1) if step != 1]
    if not jumps:
        return Timeline(in_file_order, first_number=numbers[0], step=1 if steps else None)
    is_one_clock = max(numbers) - min(numbers) <= 23
    if are_hours and is_one_clock and all((numbers[at - 1], numbers[at]) in ((23, 0), (24, 1)) for at in jumps):
        text = (
            f"hour {numbers[jumps[0]]:g} follows hour {numbers[jumps[0] - 1]:g}, so it was taken to be the next day's"
        )
        return Timeline(in_file_order, HOUR, warnings=[Finding(jumps[0], text)])
    if are_hours and len(set(steps)) == 1 and steps[0] > 0:
        return Timeline(in_file_order, round(steps[0] * HOUR, 3), step=steps[0])
    order, faults = sorted(in_file_order, key=numbers.__getitem__), []
    for before, after in pairwise(order):
        if round(numbers[after] - numbers[before], 6) != 1:
            problem = f"period {numbers[after]:g} comes after period {numbers[before]:g}"
            faults.append(Finding(after, problem, "Number the periods 1, 2, 3, … with none missing or repeated."))
    text = f"'{labels[jumps[0]]}' follows '{labels[jumps[0] - 1]}', so the periods were sorted by their numbers"
    return Timeline(order, faults=faults, warnings=[Finding(jumps[0], text)], first_number=min(numbers))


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
    return [stamps[0] for days in readings_of_days([time.day]) for stamps in _readings([time], days, [0], HOUR)]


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
    read = _ranges if any(time.end is not None for time in times) else _instants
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
        return _numbers(labels, [time.start / HOUR for time in times], numbers_are_hours)
    zones = [
        frozenset([offset_name(time.utc_offset)]) if time.states_offset else zone_in(f"{label.day} {label.time}")
        for label, time in zip(labels, times)
    ]
    if faults := _zone_faults(labels, times, zones):
        return Timeline(faults=faults)

    readings, warnings = readings_of_days([time.day for time in times]), []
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
