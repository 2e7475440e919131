"""Where a dispatch stands in a sheet, and whether its decisions run across or down."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from netdispatch.io.dispatches.figure_labels import figure_meanings, is_blank, is_derived, is_no_decision
from netdispatch.io.dispatches.labels import DispatchLabels
from netdispatch.io.dispatches.symbols import OUTPUT, symbol_of
from netdispatch.io.files import Reading
from netdispatch.io.layout.series import time_part
from netdispatch.io.layout.tidying import (
    with_blocks_stacked,
    with_headings_from_above,
    with_measures_in_labels,
    with_one_header_row,
)
from netdispatch.io.sheets.cells import Cell, Row, Sheet, key, looks_numeric, text_of
from netdispatch.io.sheets.table import Table, find_header, is_comment, is_measures
from netdispatch.io.time.label import is_time_label
from netdispatch.model.errors import InputError, abridge

BUS_HEADERS = {"bus", "busno", "busnumber", "genbus", "generatorbus"}
_UNIT_HEADERS = {"unit", "units", "gen", "generator", "name", "unitno", "genno", "generatorno"}


@dataclass(frozen=True)
class DispatchLayout:
    sheet: Sheet
    start: int  # the position of the header or, if there is none, of the first row of data
    has_header: bool
    label_column: int | None  # None if the decisions run across
    notes: tuple[str, ...] = ()  # what was done to the sheet to get here

    def table(self, labels: DispatchLabels, reading: Reading) -> Table:
        if not self.has_header:
            table = Table(replace(self.sheet, rows=self.sheet.rows[self.start :]), None, reading, labels.all_names)
            table.titles = self.sheet.rows[: self.start]
        else:
            table = Table(self.sheet, self.start, reading, labels.all_names)
            opening = table.header.opening
            if self.label_column is None and (not time_part(opening) or labels.decision(opening)):
                table.name_the_first_column()
            if self.label_column == 0 and is_time_label(opening):
                table.name_the_first_column()
            if self.label_column is not None and symbol_of(table.measures.at(self.label_column)):
                table.rows = [table.measures, *table.rows]  # `PG1 (p.u.), -` is a slack without a value
                table.measures = Row(0, [])
        for note in self.notes:
            table.note(table.place(self.sheet.rows[self.start]), note)
        return table


def _is_an_output_symbol(cell: Cell) -> bool:
    symbol = symbol_of(cell)
    return symbol is not None and symbol.family == OUTPUT


def _is_a_label(cell: Cell, labels: DispatchLabels) -> bool:
    return not looks_numeric(cell) and bool(symbol_of(cell) or labels.decision(cell))


def _heads_every_unit(row: Row, above: Row, labels: DispatchLabels) -> bool:
    """Whether a row such as `hour, Coal, 7` is a header, and not Coal's output of 7 MW."""
    named = [labels.find(cell) for cell in row.cells if cell != ""]
    if len(labels.names) < 2 or not set(named) >= set(range(len(labels.names))):
        return False
    is_under_a_header = above is not row and key(above.opening) in _UNIT_HEADERS
    words = [cell for cell in row.cells if cell != "" and not looks_numeric(cell)]
    return (len(words) > 1 or len(named) == len(labels.names)) and not is_under_a_header


def _label_column(sheet: Sheet, at: int, labels: DispatchLabels, by_symbols: bool) -> int | None:
    """Where a decision's label stands in this row, if the row holds one decision's values."""
    row = sheet.rows[at]
    above = sheet.rows[max(at - 1, 0)]
    if is_comment(row) and row.opening not in labels.names and not re.match(r"#\s?\d+$", row.opening):
        return None
    if _heads_every_unit(row, above, labels):
        return None
    margin = row.cells.index(next(cell for cell in row.cells if cell != ""))
    below = sheet.rows[min(at + 1, len(sheet.rows) - 1)]
    for column in range(margin, min(margin + 3, len(row.cells))):
        label = row.cells[column]
        heading = key(above.at(column))
        numbered = heading in _UNIT_HEADERS
        is_label = bool((numbered or not looks_numeric(label)) and labels.decision(label, numbered))
        if by_symbols:
            is_label = _is_an_output_symbol(label) or (heading in _UNIT_HEADERS | BUS_HEADERS and looks_numeric(label))
        values = row.cells[column + 1 :]
        is_left_out = below is not row and all(map(is_blank, values)) and _is_a_label(below.at(column), labels)
        if is_label and (any(map(looks_numeric, values)) or is_left_out):  # as a slack's output may be
            return column
    return None


def _recognised(sheet: Sheet, at: int, labels: DispatchLabels, by_symbols: bool) -> int:
    """How surely the table starts here, with a header of units or with the first unit's row."""
    if _label_column(sheet, at, labels, by_symbols) is not None:
        return 1
    cells = sheet.rows[at].cells
    found = sum(map(_is_an_output_symbol, cells)) if by_symbols else len({*map(labels.decision, cells)} - {None})
    is_header = found == len(cells) or not all(map(looks_numeric, cells))
    return found + any(map(time_part, cells[:3])) if found and is_header else 0


def _is_no_header(sheet: Sheet, at: int, column: int) -> bool:
    """Whether a row holds decimals under another row of headings. If its label is unknown, that must be said."""
    row = sheet.rows[at]
    above = sheet.rows[max(at - 1, 0)]
    if time_part(row.at(column)) or key(row.at(column)) in {"", *_UNIT_HEADERS}:
        return False
    has_decimals = any(re.fullmatch(r"-?\d+[.,]\d+", text_of(cell)) for cell in row.cells[column + 1 :])
    return has_decimals and not above.has_numbers and len(above.cells) >= len(row.cells)


def _first_row_of_data(sheet: Sheet, first_unit_at: int, column: int, labels: DispatchLabels, periods: int) -> int:
    """Set-points, a slack without a value, a subheading or a cost may stand above the first unit that has an output."""
    first = first_unit_at
    for at in reversed(range(first_unit_at)):
        row = sheet.rows[at]
        label = row.at(column)
        values = row.cells[column + 1 :]
        has_values = any(map(looks_numeric, values)) or all(map(is_blank, values))
        if is_comment(row) or not has_values:
            break
        is_a_figure = figure_meanings(label) not in ((), ("demand",)) and row.has_numbers
        if _is_a_label(label, labels) or is_a_figure or (periods == 1 and _is_no_header(sheet, at, column)):
            first = at
        elif values and not is_no_decision(label):
            break
    return first


def _header_above(sheet: Sheet, first_at: int, column: int, labels: DispatchLabels) -> int | None:
    """The row above the data, or the row of times above that if it only gives measures or the demand."""
    nearest = None
    for at in reversed(range(first_at)):
        row = sheet.rows[at]
        if len(row.cells) <= column + 1:
            is_a_subheading = at > 0 and nearest is None and len(sheet.rows[at - 1].cells) > column + 1
            if is_a_subheading and not is_comment(row) and symbol_of(sheet.rows[first_at].at(column)):
                continue
            break
        if is_comment(row) and labels.decision(row.opening):
            continue
        if not is_measures(row) and not is_derived(row.at(column)):
            gives_times = sum(is_time_label(text_of(cell)) for cell in row.cells[column + 1 :]) > 1
            return at if nearest is None or gives_times else nearest
        if nearest is None:
            nearest = at
    return nearest


def _down(sheet: Sheet, first_unit_at: int, column: int, labels: DispatchLabels, periods: int) -> DispatchLayout:
    def opens_a_block(cell: Cell) -> bool:
        return _is_a_label(cell, labels) or is_no_decision(cell)

    first_at = _first_row_of_data(sheet, first_unit_at, column, labels, periods)
    header_at = _header_above(sheet, first_at, column, labels)
    start = first_at if header_at is None else header_at
    notes = []
    if periods == 1:
        if header_at is not None and (joined := with_one_header_row(sheet, header_at, column)):
            sheet = joined
            start = start - 1
            first_at = first_at - 1
            notes.append("read as one header with the row below")
        header = None if header_at is None else sheet.rows[start]
        if stacked := with_blocks_stacked(sheet, header, first_at, opens_a_block):
            sheet = stacked
            notes.append("the blocks that stand side by side were read as one, under the first block's columns")
    sheet = with_measures_in_labels(sheet, start, first_at, column)
    return DispatchLayout(sheet, start, header_at is not None, column, tuple(notes))


def _find(sheets: Sequence[Sheet], labels: DispatchLabels, periods: int, by_symbols: bool) -> DispatchLayout:
    mend = f"Name the units ({abridge(labels.names, 3)}) across the top or down the first column."
    sheet, at = find_header(sheets, "dispatch", partial(_recognised, labels=labels, by_symbols=by_symbols), mend)
    column = _label_column(sheet, at, labels, by_symbols)
    if column is not None:
        return _down(sheet, at, column, labels, periods)
    if completed := with_headings_from_above(sheet, at):
        return DispatchLayout(completed, at, True, None, ("the empty headings were taken from the row above",))
    return DispatchLayout(sheet, at, True, None)


def find_layout(sheets: Sequence[Sheet], labels: DispatchLabels, periods: int) -> DispatchLayout:
    """By the scenario's own names if any is there, since a symbol such as P1 may also head a period."""
    try:
        return _find(sheets, labels, periods, by_symbols=False)
    except InputError as by_names:
        try:
            return _find(sheets, labels, periods, by_symbols=True)
        except InputError:
            raise by_names from None
