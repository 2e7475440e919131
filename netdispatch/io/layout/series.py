"""A table over time as series with one cell a period, whether it runs down the page, across it or in blocks."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from netdispatch.io.layout import scales
from netdispatch.io.layout.summaries import Match, mentions_summary, names_summary, summarises
from netdispatch.io.sheets.cells import Cell, Row, Unreadable, key, looks_numeric, text_of
from netdispatch.io.sheets.table import Table, is_remark
from netdispatch.io.time.label import Label, has_clock_time, is_time_label
from netdispatch.io.time.label_column import is_stamp, read_timeline
from netdispatch.io.time.periods import Timeline
from netdispatch.io.time.zones import Zone, zone_in
from netdispatch.model.errors import MOST_FAULTS_SHOWN

# The part of a time label that each heading announces.
_TIME_HEADINGS = {
    "period": re.compile(r"(time)?(periods?|intervals?|steps?|slots?)(no|number|index)?|t"),
    "hour": re.compile(
        r"(hours?|hrs?|h|(date)?(and)?times?(stamp)?|(time|hour)(ofday|block|range)s?|snapshots?|he|hb)"
        r"(no|number|ending|beginning|end|begin|starting)?(utc|gmt|local)?|(local|utc)time|interval(ending|beginning|end)"
    ),
    "start": re.compile(r"(hour|time|interval|period)?(from|start)(hour|time)?"),
    "end": re.compile(r"(hour|time)?(to|until)(hour|time)?|end(hour|time)?"),
    "minute": re.compile(r"minutes?"),
    "date": re.compile(r"(delivery|operating|trade)?date"),
    "year": re.compile(r"year"),
    "month": re.compile(r"month"),
    "day": re.compile(r"day|weekday|dayofweek"),
}
_PERIOD_SUMMARY = re.compile(r"(daily|system)?(peak|max|maximum|min|minimum|energy|loadfactor)(load|demand|mwh?)?")
_LEAP_YEAR = 2024


class Spot(NamedTuple):
    """Where a cell is."""

    row: Row
    column: int

    @property
    def cell(self) -> Cell:
        return self.row.at(self.column)

    @property
    def text(self) -> str:
        return text_of(self.cell)


@dataclass(frozen=True)
class _Column(Sequence[Spot]):
    """The spots down a column, each made when it is asked for: a year's table has too many to keep."""

    rows: Sequence[Row]
    column: int

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: Any) -> Any:
        return _Column(self.rows[at], self.column) if isinstance(at, slice) else Spot(self.rows[at], self.column)


@dataclass(frozen=True)
class Series:
    heading: Spot
    spots: Sequence[Spot]
    time_part: str = ""  # a key of _TIME_HEADINGS; empty if the series is not a time label

    @cached_property
    def cells(self) -> list[Cell]:
        if isinstance(self.spots, _Column):
            column = self.spots.column
            return [cells[column] if column < len(cells) else "" for _, cells in self.spots.rows]
        return [spot.cell for spot in self.spots]

    @property
    def texts(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]

    @property
    def is_empty(self) -> bool:
        return all(spot.cell == "" for spot in self.spots)

    def at(self, positions: Sequence[int]) -> "Series":
        return replace(self, spots=[self.spots[at] for at in positions])

    def numbers(self, table: Table, positions: Sequence[int]) -> np.ndarray:
        """Those at these positions; NaN, and a fault, for a cell that holds none."""
        values = table.peek_all(self.cells)[positions]
        for at in np.flatnonzero(np.isnan(values))[:MOST_FAULTS_SHOWN].tolist():
            table.number(*self.spots[positions[at]])
        return values


def time_part(heading: Cell) -> str:
    name = key(heading)
    return next((part for part, pattern in _TIME_HEADINGS.items() if pattern.fullmatch(name)), "")


def columns_of(table: Table, rows: Sequence[Row]) -> list[Series]:
    """The columns that have a heading, after a first column that may have none. Any other cell is refused."""
    first = table.first_column
    table.require_headers(rows, but=[first])
    return [
        Series(Spot(table.header, at), _Column(rows, at), time_part(heading))
        for at, heading in enumerate(table.header.cells)
        if heading != "" or at == first
    ]


def rows_of(rows: Sequence[Row], heading_column: int, columns: Sequence[int]) -> list[Series]:
    return [
        Series(Spot(row, heading_column), [Spot(row, at) for at in columns], time_part(row.at(heading_column)))
        for row in rows
    ]


def _is_an_index(first: Series) -> bool:
    """Whether a first column is what a DataFrame's index becomes: `period` over a count, or `time` over stamps."""
    if first.heading.text == "time":
        return all(map(is_stamp, first.texts))
    counts = [[str(number) for number in range(start, start + len(first.spots))] for start in (0, 1)]
    return first.heading.text == "period" and first.texts in counts


def with_names_as_data(series: Sequence[Series], is_name: Callable[[str], bool]) -> list[Series]:
    """A unit may be named T or Hour. Such a heading labels the periods only if it is the first of two, or an index."""
    headings = [one.heading.text for one in series]
    found = list(series)
    for at, heading in enumerate(headings):
        is_last_of_its_name = series[at].time_part and is_name(heading) and heading not in headings[at + 1 :]
        if is_last_of_its_name and not (at == 0 and len(series) > 1 and _is_an_index(series[0])):
            found[at] = replace(series[at], time_part="")
    return found


def _with_stamps_as_labels(table: Table, series: list[Series]) -> list[Series]:
    """A first series of time stamps labels the periods whatever its heading, unless another does so already."""
    first, *rest = series
    texts = [text for text in first.texts if text and not names_summary(text)]
    if not texts or not all(map(is_stamp, texts)):
        return series
    part = "hour" if any(map(has_clock_time, texts)) else "date"
    if any(one.time_part == part for one in rest):
        return series
    table.note(table.place(*first.heading), "taken as the time labels, since it holds only time stamps")
    return [replace(first, time_part=part), *rest]


def with_unheaded_labels(table: Table, series: list[Series]) -> list[Series]:
    """Take a first series without a heading as the time labels, or, beside other labels, as mere row numbers."""
    first, *rest = series
    if first.time_part:
        return series
    if first.heading.cell != "":
        return _with_stamps_as_labels(table, series)
    if first.is_empty:
        return rest
    is_labelled = any(one.time_part in ("period", "hour", "start") for one in rest)
    if is_labelled and all(text == "" or looks_numeric(text) or names_summary(text) for text in first.texts):
        table.pass_over(table.place(*first.heading), "the heading of row numbers")
        return rest
    return [replace(first, time_part="hour"), *rest]


def _days(parts: Mapping[str, Series]) -> list[str]:
    """Each period's day, from a series of dates or from its year, month and day; none if there are no such series."""
    if "date" in parts:
        return parts["date"].texts
    fields = [parts[part].texts for part in ("year", "month", "day") if part in parts]
    days = ["-".join(texts).strip("-") for texts in zip(*fields)]
    if (
        "month" in parts and "day" in parts and "year" not in parts
    ):  # alone, 3-5 would not say which number is the month
        year = _LEAP_YEAR if any(re.fullmatch(r"(?i)(0?2|feb\w*)-29", day) for day in days) else _LEAP_YEAR - 1
        return [f"{year}-{day}" if day else "" for day in days]
    return days


def _times_of_day(timed: Sequence[Series], parts: Mapping[str, Series]) -> list[tuple[Series, list[str]]]:
    """Each series of hours with its texts, joined with the minutes or with the ends of its ranges."""
    times = [(one, one.texts) for one in timed if one.time_part == "hour"]
    if "minute" in parts:
        one, hours = times.pop(0) if times else (parts["minute"], ["0" for _ in parts["minute"].spots])
        pairs = zip(hours, parts["minute"].texts)
        times.insert(0, (one, [f"{hour}:{minute:0>2}" if minute else hour for hour, minute in pairs]))
    if "start" in parts and "end" in parts:
        pairs = zip(parts["start"].texts, parts["end"].texts)
        return [*times, (parts["start"], [f"{start} - {end}" if end else start for start, end in pairs])]
    return times + [(parts[part], parts[part].texts) for part in ("start", "end") if part in parts]


def _labels(series: Sequence[Series]) -> list[tuple[Series, list[Label]]]:
    """Each complete set of labels that the time series give, with the series to blame for a fault in it."""
    timed = [one for one in series if one.time_part]
    for at, one in enumerate(timed):
        if one.time_part == "date" and any(map(has_clock_time, one.texts)):
            timed[at] = replace(one, time_part="hour")
    parts = {one.time_part: one for one in timed}
    days = _days(parts)
    times = _times_of_day(timed, parts)
    numbered = [(one, one.texts) for one in timed if one.time_part == "period"]
    if not times:  # beside a date, the periods are then the hours of that day
        times = numbered
        numbered = []
    if days and not times:
        return [(timed[-1], [Label(f"day {day}" if re.fullmatch(r"\d{1,4}", day) else day) for day in days])]
    dated = [(one, [Label(*pair) for pair in zip_longest(texts, days, fillvalue="")]) for one, texts in times]
    return dated + [(one, [Label(text) for text in texts]) for one, texts in numbered]


def full_heading(table: Table, labels: Series) -> str:
    """With the unit of measure that may stand under it."""
    measure = text_of(table.measures.at(labels.heading.column)) if labels.heading.row is table.header else ""
    return f"{labels.heading.text} ({measure.strip('()[]')})" if measure else labels.heading.text


def headed_zone(table: Table, series: Sequence[Series], labels: Series) -> Zone:
    """The zone that the heading of these labels names, or else that of another part of the time."""
    headings = [full_heading(table, one) for one in (labels, *series) if one.time_part]
    return next(filter(None, map(zone_in, headings)), Zone())


def timelines_of(
    table: Table, series: Sequence[Series], period_minutes: float | None = None
) -> list[tuple[Series, Timeline]]:
    """What each complete set of labels says, with the series to blame for a fault in it."""
    timelines = []
    for one, labels in _labels(series):
        are_hours = one.time_part != "period"
        are_days = one.time_part == "date"
        zone = headed_zone(table, series, one)
        timelines.append((one, read_timeline(labels, are_hours, period_minutes, are_days, zone)))
    return timelines


def _blocks(series: Sequence[Series]) -> list[list[Series]]:
    """The series in groups that repeat the first group's headings, or omit them. One group if they do not."""
    names = [key(re.sub(r"(?<=[a-zA-Z)])\.\d$", "", one.heading.text)) for one in series]  # pandas writes `Hour.1`
    size = next((at for at in range(2, len(names)) if names[at] in (names[0], "")), len(names))
    groups = [names[at : at + size] for at in range(0, len(names), size)]
    repeats = all(len(group) == size and (group[1:] == names[1:size] or not any(group)) for group in groups)
    repeats = repeats and all(group[0] in (names[0], "") for group in groups)
    if not repeats or not any(one.time_part for one in series[:size]):
        return [list(series)]
    alike = [replace(one, time_part=series[at % size].time_part) for at, one in enumerate(series)]
    return [alike[at : at + size] for at in range(0, len(series), size)]


def join_blocks(table: Table, series: Sequence[Series], keep: Collection[str] = ()) -> list[Series]:
    """Join blocks such as `Hour, Load, Hour, Load`, one after the other or, if the labels run that way, row by row.

    Remarks are left out, unless their heading is one to `keep`. Two such headings are never joined.
    """
    data = []
    for one in series:
        if is_remark(one.heading.cell) and one.heading.text not in keep:
            table.pass_over(table.place(*one.heading), "the heading of remarks")
        else:
            data.append(one)
    if not data:
        return []
    names = [one.heading.text for one in data if one.heading.text in keep]
    if len(blocks := _blocks(data)) == 1 or len(set(names)) > sum(one.heading.text in keep for one in blocks[0]):
        return data
    filled = [
        (number, at)
        for number, block in enumerate(blocks)
        for at in range(len(block[0].spots))
        if any(one.spots[at].cell != "" for one in block)
    ]

    def joined(cells: Sequence[tuple[int, int]]) -> list[Series]:
        return [
            replace(first, spots=[blocks[number][member].spots[at] for number, at in cells])
            for member, first in enumerate(blocks[0])
        ]

    in_turn = joined(filled)
    if not filled:
        return in_turn
    for block in blocks[1:]:
        for one in block:
            table.require_plain_scale(*one.heading, scales.scale_in_brackets)
    first_labels = [_labels(block)[0][1][0] for block in blocks]
    if first_labels[0] in first_labels[1:]:
        again = blocks[first_labels.index(first_labels[0], 1)][0]
        problem = f"this block starts again at '{first_labels[0]}'"
        table.fault(*again.spots[0], problem, "Keep one block, or number the hours on from one block to the next.")
        table.finish()
    row_by_row = joined(sorted(filled, key=lambda cell: cell[1]))
    is_in_order = all(not found.faults and not found.warnings for _, found in timelines_of(table, row_by_row))
    return row_by_row if is_in_order else in_turn


def _is_unlikely(match: Match, others: int, is_labelled: bool) -> bool:
    """Whether a real period would seldom match the other periods like this."""
    if match.kind == "sum":
        return others >= 3 or not is_labelled
    return not is_labelled and others >= 3 and match.evidence > 0


def without_summaries(table: Table, series: Sequence[Series], measured: Sequence[Series]) -> list[int]:
    """The positions that are periods, and not totals or averages of the `measured` series.

    Only a row whose label is no time can be a summary. Any other is kept, with a warning if it looks like one.
    """
    count = len(series[0].spots)
    timed = [one for one in series if one.time_part]
    values = np.array([table.peek_all(one.cells) for one in measured]).reshape(-1, count).T
    labels = [" ".join(one.spots[at].text for one in timed or series[:1]).strip() for at in range(count)]
    is_period = np.array([not (names_summary(label) or _PERIOD_SUMMARY.fullmatch(key(label))) for label in labels])
    is_placed = np.array([any(is_time_label(one.spots[at].text) for one in timed) for at in range(count)])

    def place(at: int) -> str:
        return table.place(*(timed or series)[0].spots[at])

    for at in np.flatnonzero(~is_period).tolist():
        table.warn(place(at), f"'{labels[at][:40]}' was skipped as a summary, not a period")
    unplaced = np.flatnonzero(is_period & ~is_placed).tolist()[:400] if timed else []
    ends = np.flatnonzero(is_period)[[-1, 0]].tolist() if is_period.any() else []
    for at in dict.fromkeys([*unplaced, *ends]):
        others = is_period & (is_placed if timed else True)
        others[at] = False
        match = summarises(values[at], values[others])
        is_unreadable = any(isinstance(one.cells[at], Unreadable) for one in timed)
        is_mistyped = bool(re.search(r"\d", labels[at]))
        may_be_a_time = at not in unplaced or is_unreadable or is_mistyped
        follows_from_others = match is not None and (match.kind == "sum" or match.evidence > 0)
        is_summary = (at in unplaced and mentions_summary(labels[at])) or (follows_from_others and not may_be_a_time)
        if is_summary:
            is_period[at] = False
            table.warn(place(at), f"skipped as the {match.kind if match else 'summary'} of the periods")
        elif match and _is_unlikely(match, int(others.sum()), bool(timed)):
            table.warn(place(at), f"read as a period, but it equals the {match.kind} of the others")
    return np.flatnonzero(is_period).tolist()
