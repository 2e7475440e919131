"""Whether time labels together are consecutive periods, and how long those are.

A label is a period number, a clock time or a range of either, with or without a day. Times are held in minutes.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

from netdispatch.io.files import MOST_PERIODS
from netdispatch.io.time.clock_changes import may_go_forward
from netdispatch.io.time.days import Days, is_day
from netdispatch.io.time.label import (
    DAY,
    HOUR,
    Label,
    Time,
    tidy,
)
from netdispatch.io.time.zones import (
    Zone,
)

_IN_ORDER = "List the periods in order of time, with none missing or repeated."
_IF_CLOCKS_CHANGED = (
    "If the clocks changed here for daylight saving, name the zone in the heading, as in time (Europe/Berlin), "
    "or give each time its offset, as in 03:00+02:00, or number the periods instead."
)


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
    dial = _dial(times)
    steps = []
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
        size = DAY
        name = "day"
    elif minutes % HOUR == 0:
        size = HOUR
        name = "hour"
    else:
        size = 1
        name = "minute"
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


def stamps_of(times: Sequence[Time], days: Days, order: Sequence[int], minutes: float) -> list[list[datetime]]:
    """The one list of stamps that these days give to evenly spaced periods; none unless the days are dates."""
    if not days.are_dates or days.numbers[0] is None:
        return []
    midnight = datetime.fromordinal(days.numbers[0])
    first = times[0]
    stamps = []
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


def timeline_of_instants(labels: Sequence[Label], times: Sequence[Time], days: Days) -> Timeline:
    """Labels that are each one time. They keep the file's order, and must be evenly spaced."""
    order = list(range(len(times)))
    steps = _steps(times, days, [0.0 for _ in order])
    forward = Counter(step for step in steps if step > 0)
    spacing = HOUR if min(forward, default=HOUR) == HOUR else max(sorted(forward), key=forward.__getitem__)
    if not steps and labels[0].time and is_day(tidy(labels[0].time)):
        return Timeline(order)
    faults = _step_faults(labels, times, steps, [spacing for _ in steps])
    readings = [] if faults else stamps_of(times, days, order, spacing)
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
        time = times[at]
        day = days.numbers[at]
        is_certain = time.states_offset or (time.start_names_zone and time.end_names_zone)
        if is_certain or day is None or not may_go_forward(day, time.start, time.start + lengths[at]):
            return []
    problem = f"'{labels[longer[0]]}' may last {duration(shortest)} or {duration(shortest + HOUR)}"
    return [Finding(longer[0], problem, f"Give the periods one length. {_IF_CLOCKS_CHANGED}")]


def _ranges_read_as(labels: Sequence[Label], times: Sequence[Time], days: Days, counts_both_ends: bool) -> Timeline:
    dial = _dial(times)
    lengths = list[float]()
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
        return Timeline(order, lengths[0], stamps_of(times, days, order, lengths[0]))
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
    return Timeline(order, HOUR, stamps_of(times, days, order, HOUR), warnings=warnings, marks_ends=marks_ends)


def timeline_of_ranges(labels: Sequence[Label], times: Sequence[Time], days: Days) -> Timeline:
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


def timeline_of_numbers(labels: Sequence[Label], numbers: Sequence[float], are_hours: bool) -> Timeline:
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
    order = sorted(in_file_order, key=numbers.__getitem__)
    faults = []
    for before, after in pairwise(order):
        if round(numbers[after] - numbers[before], 6) != 1:
            problem = f"period {numbers[after]:g} comes after period {numbers[before]:g}"
            faults.append(Finding(after, problem, "Number the periods 1, 2, 3, … with none missing or repeated."))
    text = f"'{labels[jumps[0]]}' follows '{labels[jumps[0] - 1]}', so the periods were sorted by their numbers"
    return Timeline(order, faults=faults, warnings=[Finding(jumps[0], text)], first_number=min(numbers))
