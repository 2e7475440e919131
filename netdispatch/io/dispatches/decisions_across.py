"""A dispatch with a column for each decision."""

from collections.abc import Sequence
from dataclasses import replace

from netdispatch.io.dispatches.figure_labels import figure_meanings, is_derived, is_duration
from netdispatch.io.dispatches.labels import Decision
from netdispatch.io.dispatches.reader import DispatchReader
from netdispatch.io.dispatches.symbols import TAP, symbol_of
from netdispatch.io.layout.series import (
    Series,
    Spot,
    columns_of,
    join_blocks,
    with_names_as_data,
    with_unheaded_labels,
)
from netdispatch.io.layout.value_lines import MethodRows, Rows, without_columns
from netdispatch.io.sheets.cells import Row, key, looks_numeric


def _read_figure_rows(reader: DispatchReader, rows: Sequence[Row]) -> None:
    """`Total cost, 801.09`, or `Total` with a sum under each figure's column."""
    table = reader.table
    unread = []
    for row in rows:
        if figure_meanings(row.opening) == ("generation",):
            headings = [(at, cell) for at, cell in enumerate(table.header.cells) if not reader.labels.decision(cell)]
            is_read = sum(reader.figures.add(heading, Spot(row, at)) for at, heading in headings) > 0
            is_read = is_read or (key(row.opening) not in ("total", "sum") and reader.figures.add_line(row))
        else:
            is_read = reader.figures.add_line(row)
        unread += [] if is_read else [row]
    if unread:
        reader.skip(table.rows_place(unread), [row.opening for row in unread])


def _is_a_tap(heading: str) -> bool:
    """`T(6,9)` is no time."""
    symbol = symbol_of(heading)
    return symbol is not None and symbol.family == TAP


def _is_a_running_time(series: Series) -> bool:
    """`Time (s)`, or `Time` over a single number to the right of the outputs."""
    heading = series.heading
    is_lone_number = len(series.spots) == 1 and looks_numeric(series.cells[0])
    return is_duration(heading.cell) or (key(heading.cell) == "time" and is_lone_number and heading.column > 1)


def read_across(reader: DispatchReader, rows: Rows, method: MethodRows) -> None:
    table = reader.table
    labels = reader.labels
    if rows.aside:
        reader.skip(table.rows_place(rows.aside), [row.opening for row in rows.aside])
    table.header = without_columns(table.header, rows.name_columns)
    figure_rows = [row for row in method.rows if is_derived(row.opening)]
    table.rows = [row for row in method.rows if row.cells and not is_derived(row.opening)]
    series = columns_of(table, table.rows)
    series = with_names_as_data(series, lambda heading: bool(labels.decision(heading) or _is_a_tap(heading)))
    series = [replace(one, time_part="") if one.time_part and _is_a_running_time(one) else one for one in series]
    series = join_blocks(table, with_unheaded_labels(table, series), keep=labels.all_names)
    known = reader.identify(series, bare_numbers=False)
    reader.read_measures(known)
    reader.read(series, known)
    _read_figure_rows(reader, figure_rows)


def read_as_we_write_it(reader: DispatchReader, decisions: Sequence[Decision]) -> None:
    """A column of periods, and then one for each of the decisions."""
    table = reader.table
    periods, *columns = columns_of(table, [row for row in table.rows if not is_derived(row.opening)])
    columns = [replace(one, time_part="") for one in columns]
    reader.read([periods, *columns], dict(zip(decisions, columns)))
    _read_figure_rows(reader, [row for row in table.rows if is_derived(row.opening)])
