"""When a table's periods are: their order, their length and their starts, as far as its labels say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from netdispatch.io.layout import scales
from netdispatch.io.layout.series import Series, full_heading, headed_zone, timelines_of
from netdispatch.io.sheets.cells import key, looks_numeric
from netdispatch.io.sheets.table import Table, line_of
from netdispatch.io.time.clock_changes import skipped_minutes
from netdispatch.io.time.digit_stamps import are_unix_times
from netdispatch.io.time.label import DAY, HOUR
from netdispatch.io.time.periods import Timeline, duration
from netdispatch.io.time.zones import Zone

_IN_HOURS = re.compile(r"(?i)^(hours?|hrs?|h[eb]?)(?![a-z])|[(\[](h|hrs?|hours?)[)\]]")
_IN_MINUTES = re.compile(r"(?i)[(\[](in )?min(ute)?s?[)\]]")
_OTHER_LENGTH = re.compile(r"(?i)[(\[][^()\[\]]*(min|half|quarter|\b(s|sec\w*|d|days?|weeks?)\b|\d ?h)")
_MARKS_ENDS = re.compile(r"he(?![a-z])|.*ending|(hour|time|interval)?(end|to|until)(hour|time|utc|gmt|local)?$")
_MARKS_STARTS = re.compile(r"hb(?![a-z])|.*(begin|start)")
_STATE_THE_LENGTH = "If that is meant, give the periods' length as time.period_minutes."


@dataclass(frozen=True)
class TimeAxis:
    """One entry a period, in order of time."""

    file: str
    places: list[str]  # where each period stands in the file
    minutes: float | None = None  # the length of a period, if the labels tell
    # Each period's start, in each way that the dates can be read: 01/02/2024 has two, and period numbers have none.
    readings: list[list[datetime]] = field(default_factory=list)
    first_minute: float | None = None  # after midnight, if the labels are times of day
    first_number: float | None = None  # if they only count
    zones: list[Zone] = field(default_factory=list)  # of each period, if the labels are times
    energy_place: str = ""  # of a heading that gives power in MWh, which holds only for periods of an hour

    def __len__(self) -> int:
        return len(self.places)

    @property
    def starts(self) -> list[datetime] | None:
        """None unless the dates are certain."""
        return self.readings[0] if len(self.readings) == 1 else None

    @property
    def has_offsets(self) -> bool:
        return bool(self.readings) and all(start.tzinfo for start in self.readings[0])

    @property
    def beginning(self) -> str:
        """For a message."""
        if self.readings:
            return " or ".join(written(starts[0]) for starts in self.readings)
        if self.first_minute is not None:
            return "{:02.0f}:{:02.0f}".format(*divmod(self.first_minute, HOUR))
        return f"period {self.first_number or 1:g}"

    def part(self, periods: slice) -> "TimeAxis":
        minute = self.first_minute
        number = self.first_number
        skipped = periods.start
        return replace(
            self,
            places=self.places[periods],
            zones=self.zones[periods],
            readings=[starts[periods] for starts in self.readings],
            first_minute=None if minute is None else (minute + skipped * (self.minutes or HOUR)) % DAY,
            first_number=None if number is None else number + skipped,
        )

    def begins_with(self, other: "TimeAxis") -> bool:
        """False only if the labels say that the two begin at different times."""
        if self.readings and other.readings:
            return any(is_same_time(ours[0], theirs[0]) for ours in self.readings for theirs in other.readings)
        if self.first_minute is not None and other.first_minute is not None:
            return self.first_minute == other.first_minute
        if self.first_number is not None and other.first_number is not None:
            return max(self.first_number, 1) == max(other.first_number, 1)  # one may count from 0 and one from 1
        return True


def is_same_time(first: datetime, second: datetime) -> bool:
    """As instants if both have an offset from UTC, and else by the clock."""
    if first.tzinfo and second.tzinfo:
        return first == second
    return first.replace(tzinfo=None) == second.replace(tzinfo=None)


def written(time: datetime) -> str:
    return time.isoformat(" ", "seconds" if time.second else "minutes")


def energy_place(table: Table, powers: Sequence[Series]) -> str:
    """Where the first of these series is headed MWh; empty if none is."""
    return next((table.place(*one.heading) for one in powers if scales.announces_energy(full_heading(table, one))), "")


def _require_days(table: Table, series: Sequence[Series], timelines: Sequence[tuple[Series, Timeline]]) -> None:
    """Refuse months and years as periods, since they differ in length."""
    parts = {one.time_part: one for one in series if one.time_part}
    if parts.keys() & {"day", "date"} or any(timeline.readings for _, timeline in timelines):
        return
    if "month" in parts or parts.keys() == {"year"}:
        part = "month" if "month" in parts else "year"
        mend = "Add the days under `day`, or number the periods under `period` instead and set time.period_minutes."
        table.fault(*parts[part].heading, f"the labels give {part}s but no days, and {part}s differ in length", mend)
        table.finish()


def _zones(table: Table, series: Sequence[Series], labels: Series, timeline: Timeline) -> list[Zone]:
    """Each period's zone: its label's own, or else that of the heading over its time or its date."""
    headed = headed_zone(table, series, labels)
    return [timeline.zones[at] or headed for at in timeline.order]


def _announces_other_periods(text: str, period_minutes: float | None) -> bool:
    """Whether words such as `15 min` or `half-hourly` are at odds with the stated length, or with its absence."""
    if not (words := scales.short_periods_in_title(text)):
        return period_minutes in (None, HOUR)
    number = re.match(r"\d+", words)
    return period_minutes != (int(number[0]) if number else 30 if words.startswith("half") else 15)


def _length_minutes(table: Table, labels: Series, timeline: Timeline, period_minutes: float | None) -> float | None:
    """The length of a period by these labels. One that would be a guess must be stated, or it is a fault."""
    heading = full_heading(table, labels)
    minutes = timeline.minutes
    second = labels.spots[min(1, len(labels.spots) - 1)]
    are_numbers = all(map(looks_numeric, labels.texts))
    if timeline.may_be_months and period_minutes is None:
        table.fault(
            *second, "the dates are in order with the day first or the month first", "Write them like 2024-03-05."
        )
        return minutes
    if timeline.step is not None and timeline.step != 1:  # 0, 15, 30 may be minutes, and 0, 2, 4 may lack two hours
        if _IN_MINUTES.search(heading) or (timeline.step == period_minutes and not _IN_HOURS.search(heading)):
            return timeline.step
        is_certain = bool(_IN_HOURS.search(heading)) and timeline.step < 1
    elif are_numbers and _OTHER_LENGTH.search(heading) and not re.search(r"(?i)\b(60 ?min|1 ?h|24 ?h)", heading):
        if _announces_other_periods(heading, period_minutes):
            table.fault(*labels.heading, f"'{heading[:60]}' announces periods that are not hours", _STATE_THE_LENGTH)
        return minutes
    elif timeline.step == 1 and _IN_HOURS.search(heading):
        return HOUR
    else:
        is_certain = minutes is None or DAY % minutes == 0
    if minutes is not None and not is_certain and period_minutes is None:
        table.fault(*second, f"the periods are {duration(minutes)} apart", _STATE_THE_LENGTH)
    return minutes


def _marks_ends(labels: Series, timeline: Timeline) -> bool:
    """Whether each label is the end of its period, as `hour ending 01:00` and the hours 1 to 24 are."""
    if timeline.are_ranges:
        return timeline.marks_ends
    heading = key(labels.heading.cell)
    says_so = _MARKS_ENDS.match(heading) or re.search(r"(?i)\b(he ?\d|ending)", labels.spots[0].text)
    return bool(says_so) or (timeline.marks_ends and not _MARKS_STARTS.match(heading))


def _checked_length(
    table: Table, timelines: Sequence[tuple[Series, Timeline]], period_minutes: float | None
) -> float | None:
    """The length of a period, on which all the labels and the stated length must agree."""
    first_labels, first = timelines[0]
    found = None
    for labels, timeline in timelines:
        for fault in timeline.faults:
            table.fault(*labels.spots[fault.at], fault.text, fault.mend)
        for warning in timeline.warnings:
            table.warn(table.place(*labels.spots[warning.at]), warning.text)
        if timeline.faults:
            continue
        minutes = _length_minutes(table, labels, timeline, period_minutes)
        if minutes and period_minutes and minutes != period_minutes:
            problem = f"the periods are {duration(minutes)} apart, but the scenario's last {duration(period_minutes)}"
            mend = "Correct these labels or time.period_minutes; labels that only count go under the heading `period`."
            table.fault(*labels.spots[min(1, len(labels.spots) - 1)], problem, mend)
        elif not first.faults and (timeline.order != first.order or (minutes and found and minutes != found)):
            problem = f"these labels and those under '{first_labels.heading.text}' give different periods"
            table.fault(*labels.heading, problem, "Correct or remove one of the two.")
        found = found or minutes
    return found


def _place(table: Table, series: Series, at: int) -> str:
    spot = series.spots[at]
    return f"column {spot.column + 1}" if spot.row is series.heading.row else table.place(spot.row)


def read_time_axis(table: Table, series: Sequence[Series], period_minutes: float | None) -> tuple[list[int], TimeAxis]:
    """The position in the series of each period in turn, and when the periods are.

    Labels that are not consecutive periods are refused, and so are those at odds with a stated `period_minutes`.
    """
    earlier_faults = len(table.faults)
    spots = [spot for one in series if one.time_part for spot in one.spots]
    if not all(table.require_readable(*spot) for spot in spots):
        table.finish()
    timelines = timelines_of(table, series, period_minutes)
    _require_days(table, series, timelines)
    for one in [one for one in series if one.time_part and one.time_part != "minute"]:
        if scales.factor_in_title(heading := full_heading(table, one)) or scales.measure_in_title(heading):
            table.require_plain_scale(*one.heading)  # a scale such as `(kW)` in the table's corner
    minutes = _checked_length(table, timelines, period_minutes) if timelines else None
    if all(timeline.minutes is None for _, timeline in timelines):
        for row in (*table.titles, *table.notes):
            words = scales.short_periods_in_title(line_of(row))
            if words and _announces_other_periods(words, period_minutes):
                table.fault(row, None, f"'{words}' announces periods shorter than an hour", _STATE_THE_LENGTH)
    if len(table.faults) > earlier_faults:
        table.finish()
    order = timelines[0][1].order if timelines else list(range(len(series[0].spots)))
    axis = TimeAxis(table.sheet.file, [_place(table, series[0], at) for at in order], minutes)
    if not timelines:
        return order, axis
    labels, timeline = max(timelines, key=lambda found: (bool(found[1].readings), found[1].first_minute is not None))
    if timeline.first_minute is None:
        return order, replace(axis, first_number=timeline.first_number)
    if are_unix_times(labels.texts):
        table.note(table.place(*labels.heading), "taken as Unix times, which are in UTC")
    axis = replace(axis, zones=_zones(table, series, labels, timeline))
    early = (minutes or period_minutes or HOUR) if _marks_ends(labels, timeline) else 0
    if early and timeline.readings:
        table.note(table.place(*labels.spots[0]), "each label is taken as its period's end, so hour 1 starts at 00:00")
    readings = [[stamp - timedelta(minutes=early) for stamp in stamps] for stamps in timeline.readings]
    for starts in readings if early else []:  # the first period may end just as the clocks go forward
        starts[0] -= timedelta(minutes=skipped_minutes(starts[0], axis.zones[0]))
    return order, replace(axis, readings=readings, first_minute=(timeline.first_minute - early) % DAY)
