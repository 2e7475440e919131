"""The demand profile."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.layout.series import (
    Series,
    columns_of,
    join_blocks,
    rows_of,
    time_part,
    with_unheaded_labels,
    without_summaries,
)
from netdispatch.io.layout.summaries import names_summary
from netdispatch.io.sheets.cells import Cell, Row, Sheet, key, looks_numeric, text_of
from netdispatch.io.sheets.table import Table, find_header, is_comment, is_remark
from netdispatch.io.time.label import is_time_label
from netdispatch.io.time.table_times import TimeAxis, energy_place, read_time_axis
from netdispatch.model.errors import bad_input

_DEMAND_HEADER = re.compile(r"((total|system)?(load|demand)|(load|power)demand|pd)(mw)?|mw")
_MEND = "Head its columns period and demand_mw."


def _is_demand(heading: Cell) -> bool:
    return bool(_DEMAND_HEADER.fullmatch(key(heading)))


def _recognised(sheet: Sheet, at: int) -> int:
    cells = sheet.rows[at].cells[:200]
    return 2 * any(map(_is_demand, cells)) + any(map(time_part, cells))


def _runs_across(row: Row) -> bool:
    """Whether a row is a heading followed by its numbers."""
    heading, *values = [cell for cell in row.cells if cell != ""]
    return _is_demand(heading) and sum(map(looks_numeric, values)) > len(values) / 2


def _is_time_row(row: Row) -> bool:
    if time_part(row.opening) or is_comment(row):
        return not is_comment(row) and len(row.cells) > 1
    labels = [text_of(cell) for cell in row.cells if cell != ""]
    return row.cells[0] == "" and len(labels) > 1 and sum(map(is_time_label, labels)) > len(labels) / 2


def _across(sheet: Sheet, demand_at: int, reading: Reading) -> tuple[Table, list[Series]]:
    """Each row as a series, from the first row that is part of the table."""
    start = demand_at
    for at in reversed(range(demand_at)):
        if _is_time_row(sheet.rows[at]) or (sheet.rows[at].has_numbers and len(sheet.rows[at].cells) > 2):
            start = at
    table = Table(sheet, None, reading)
    table.titles = [row for row in sheet.rows[:start] if row not in table.notes]
    table.rows = [row for row in table.rows if row not in table.titles]
    if not table.rows:
        raise bad_input(sheet.file, table.place(sheet.rows[demand_at]), "the demand is commented out", _MEND)
    first = table.first_column
    width = max(len(row.cells) for row in table.rows)
    columns = [at for at in range(first + 1, width) if any(row.at(at) != "" for row in table.rows)]
    return table, rows_of(table.rows, first, columns)


def _down(sheet: Sheet, header_at: int, reading: Reading) -> tuple[Table, list[Series]]:
    table = Table(sheet, header_at, reading)
    if not time_part(table.header.opening):
        table.name_the_first_column()
    return table, columns_of(table, table.rows)


def _demand_series(table: Table, series: Sequence[Series]) -> Series:
    """The one series of demand. Any other that is not a time label is refused."""
    demands = [one for one in series if _is_demand(one.heading.cell)]
    for one in series:
        if one.time_part or (demands and one is demands[0]):
            continue
        if one.heading.row is table.header:
            table.fault(*one.heading, f"the column '{one.heading.text[:40]}' is unknown or repeated", _MEND)
        elif names_summary(one.heading.text) and sum(text != "" for text in one.texts) == 1:
            table.warn(table.place(one.heading.row), f"'{one.heading.text}' was skipped as a summary")
        else:
            problem = f"the row '{one.heading.text[:40]}' is unknown or repeated"
            mend = "Keep one row of hours and one of demand, or repeat both for each block of hours."
            table.fault(one.heading.row, None, problem if one.heading.text else "the row has no heading", mend)
    if not demands or not demands[0].spots:
        table.fault(table.header if table.header.cells else table.rows[0], None, "there is no demand here", _MEND)
    table.finish()
    table.require_known_measure(*demands[0].heading)
    return demands[0]


def demand_from_sheets(
    sheets: Sequence[Sheet], reading: Reading, period_minutes: float | None = None
) -> tuple[np.ndarray, TimeAxis]:
    """The demand in MW for each period, and when those are."""
    sheet, at = find_header(sheets, "demand", _recognised, _MEND)
    is_across = _runs_across(sheet.rows[at]) and not is_remark(sheet.rows[at].opening)
    table, series = _across(sheet, at, reading) if is_across else _down(sheet, at, reading)
    table.account_for_the_rest()
    series = join_blocks(table, with_unheaded_labels(table, series))
    demand = _demand_series(table, series)
    periods = without_summaries(table, series, [demand])
    if not periods:
        raise bad_input(sheet.file, table.place(demand.heading.row), "there is no demand here", _MEND)
    spots = demand.at(periods).spots
    demand_mw = np.array([table.number(*spot) for spot in spots])
    for negative in np.flatnonzero(demand_mw < 0).tolist():
        table.fault(*spots[negative], "the demand is negative", "Give the load as a positive number.")
    labels = [one.at(periods) for one in series if one.time_part or one is demand]
    order, axis = read_time_axis(table, labels, period_minutes)
    table.finish()
    return demand_mw[order], replace(axis, energy_place=energy_place(table, [demand]))
