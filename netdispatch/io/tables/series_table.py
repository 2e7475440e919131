"""A table of `[series]`: one row a period, and a column for each unit or bus that varies. Or the other way round."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.layout import scales
from netdispatch.io.layout.series import (
    Series,
    columns_of,
    join_blocks,
    rows_of,
    time_part,
    with_names_as_data,
    with_unheaded_labels,
    without_summaries,
)
from netdispatch.io.layout.summaries import names_summary, summarises
from netdispatch.io.sheets.cells import Cell, Row, Sheet, key, looks_numeric, text_of
from netdispatch.io.sheets.table import Table, find_header, is_comment, is_measures
from netdispatch.io.tables.bus_labels import BusLabels
from netdispatch.io.time.label import is_time_label
from netdispatch.io.time.table_times import TimeAxis, energy_place, read_time_axis
from netdispatch.io.units.labels import UnitLabels
from netdispatch.model.errors import bad_input, suggest

_HEADS_SUBJECTS = {"unit", "units", "gen", "generator", "name", "bus", "node"}


@dataclass(frozen=True)
class Subjects:
    """What the columns may stand for."""

    noun: str  # for messages
    find: Callable[[Cell], int | None] | None = None  # a label's position; without it, any label will do
    mend: Callable[[str], str] = lambda label: ""
    names: Collection[str] = ()  # these are data, whatever they look like

    @classmethod
    def named(cls, noun: str, names: Sequence[str]) -> "Subjects":
        labels = UnitLabels(names)
        return cls(noun, labels.find, lambda label: suggest(label, names), names)

    @classmethod
    def buses(cls, numbers: Sequence[int]) -> "Subjects":
        labels = BusLabels(numbers)
        return cls("bus in service", labels.find, labels.mend)

    def knows(self, label: Cell) -> bool:
        return self.find is not None and self.find(label) is not None


@dataclass(frozen=True, eq=False)
class Profiles:
    """The numbers of a table over time."""

    axis: TimeAxis
    values: np.ndarray  # (periods, columns)
    positions: list[int]  # of each column's unit or bus
    headings: Sequence[str] = ()

    def part(self, periods: slice) -> "Profiles":
        return replace(self, axis=self.axis.part(periods), values=self.values[periods])


def _the_sheet(sheets: Sequence[Sheet], name: str) -> Sheet:
    """The only one, or the one that has the name of the series."""
    named = [sheet for sheet in sheets if key(sheet.name) == key(name)] or sheets
    if len(named) > 1:
        mend = f'Name one under [series], as in sheets = {{ {name} = "{sheets[0].name}" }}, or rename it {name}.'
        raise bad_input(sheets[0].file, "", f"the workbook has several sheets, and none is named {name}", mend)
    return named[0]


def _is_word(cell: Cell) -> bool:
    return cell != "" and not looks_numeric(cell) and not is_time_label(text_of(cell))


def _first_row_across(sheet: Sheet, subjects: Subjects) -> int | None:
    """Where the first unit's or bus's row is, if the periods run across the page."""
    for at, row in enumerate(sheet.rows[:50]):
        label, *rest = [cell for cell in row.cells if cell != ""]
        if not rest or is_comment(row):
            continue
        below = sheet.rows[at + 1 : at + 2]
        holds_only_names = all(text_of(cell) in subjects.names for cell in (label, *rest))
        if holds_only_names and below and not subjects.knows(below[0].opening):  # a header such as `Wind, 7`
            return None
        if key(label) in _HEADS_SUBJECTS and all(is_time_label(text_of(cell)) for cell in rest[:2]):
            return at + 1 if at + 1 < len(sheet.rows) else None
        if _is_word(label) and subjects.knows(label) and all(map(looks_numeric, rest)):
            return at
    return None


def _across(sheet: Sheet, first_at: int, subjects: Subjects, reading: Reading) -> tuple[Table, list[Series]]:
    headers = [at for at, row in enumerate(sheet.rows[:first_at]) if _labels_periods(row)]
    table = Table(sheet, headers[-1] if headers else None, reading, subjects.names)
    first = table.first_column
    width = max((len(row.cells) for row in (table.header, *table.rows)), default=0)
    rows = [replace(one, time_part="") for one in rows_of(table.rows, first, range(first + 1, width))]
    labels = rows_of([table.header], first, range(first + 1, width)) if headers else []
    return table, [*(replace(one, time_part=one.time_part or "hour") for one in labels), *rows]


def _labels_periods(row: Row) -> bool:
    has_corner = row.cells[0] == "" or time_part(row.opening) or key(row.opening) in _HEADS_SUBJECTS
    return bool(has_corner) and any(is_time_label(text_of(cell)) for cell in row.cells[1:4])


def _down(sheet: Sheet, subjects: Subjects, mend: str, reading: Reading) -> tuple[Table, list[Series]]:
    def recognised(sheet: Sheet, at: int) -> int:
        row = sheet.rows[at]
        below = sheet.rows[at + 1 : at + 2]
        words = [cell for cell in row.cells[:200] if _is_word(cell) or text_of(cell) in subjects.names]
        has_times = len(row.cells) > 1 and any(map(time_part, row.cells[:6]))
        if is_measures(row) and not has_times and not any(map(subjects.knows, words)):
            return 0
        has_corner = at == 0 and row.cells[0] == ""
        tops_numbers = bool(words or has_corner) and any(one.has_numbers or is_measures(one) for one in below)
        is_named = any(subjects.knows(cell) for cell in (row.cells[:200] if has_times or has_corner else words))
        return 4 * has_times + 2 * is_named + tops_numbers

    table = Table(*find_header([sheet], "series", recognised, mend), reading)
    if not table.rows:
        raise bad_input(sheet.file, table.place(table.header), "no period follows the header", "Add one row a period.")
    if not time_part(table.header.opening):
        table.name_the_first_column()
    series = with_names_as_data(columns_of(table, table.rows), lambda heading: heading in subjects.names)
    return table, with_unheaded_labels(table, series)


def _identified(table: Table, series: Sequence[Series], subjects: Subjects) -> dict[int, Series]:
    """Each series by the position of its unit or bus. Any other is skipped as a total, or refused."""
    data = [one for one in series if not one.time_part]
    found = dict[int, Series]()
    for at, one in enumerate(data):
        label = one.heading.text
        position = subjects.find(one.heading.cell) if subjects.find else at
        if names_summary(label) and not subjects.knows(label) and len(data) > 1:
            table.warn(table.place(*one.heading), f"'{label[:40]}' was skipped as a summary")
        elif position is None:
            table.fault(*one.heading, f"'{label[:40]}' is not a {subjects.noun} of the scenario", subjects.mend(label))
        elif position in found:
            problem = f"'{label[:40]}' is the same {subjects.noun} as '{found[position].heading.text[:40]}'"
            table.fault(*one.heading, problem, "Remove one of them.")
        else:
            found[position] = one
            if label in subjects.names:  # a name such as `Wind (2 GW)` announces nothing
                table.require_plain_scale(*one.heading, lambda heading: None)
            elif subjects.find:
                table.require_plain_scale(*one.heading, scales.scale_in_brackets)
            else:
                table.require_plain_scale(*one.heading)
    return found


def _warn_of_a_total(table: Table, series: Sequence[Series], values: np.ndarray) -> None:
    """Where any columns are summed, one that is already their sum would count twice."""
    largest = int(np.abs(values).sum(axis=0).argmax())
    match = summarises(values[:200, largest], np.delete(values[:200], largest, axis=1).T)
    if match and match.kind == "sum":
        text = "added to the other columns, although it equals their sum; head it Total to have it skipped"
        table.warn(table.place(*series[largest].heading), text)


def profiles_from_sheets(
    sheets: Sequence[Sheet], name: str, subjects: Subjects, period_minutes: float | None, reading: Reading
) -> Profiles:
    """The table of the series `name`, such as `p_max_mw`."""
    sheet = _the_sheet(sheets, name)
    mend = f"Head one column time or period, and add one for each {subjects.noun} that varies."
    first_across = _first_row_across(sheet, subjects)
    if first_across is None:
        table, series = _down(sheet, subjects, mend, reading)
    else:
        table, series = _across(sheet, first_across, subjects, reading)
    table.account_for_the_rest()
    series = join_blocks(table, series, keep=subjects.names)
    found = _identified(table, series, subjects)
    table.finish()
    measured = list(found.values())
    periods = without_summaries(table, series, measured) if measured and measured[0].spots else []
    if not periods:
        raise bad_input(sheet.file, "", f"the table gives no {name}", mend)
    labels = [one.at(periods) for one in series if one.time_part or one is measured[0]]
    order, axis = read_time_axis(table, labels, period_minutes)
    values = np.column_stack([one.numbers(table, periods) for one in measured])[order]
    table.finish()
    if subjects.find is None:
        _warn_of_a_total(table, measured, values)
    if name.endswith("_mw"):
        powers = [one for one in measured if one.heading.text not in subjects.names]
        axis = replace(axis, energy_place=energy_place(table, powers))
    return Profiles(axis, values, list(found), [one.heading.text for one in measured])
