"""Which of a DataFrame's labels are data. That depends on what the table holds."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from netdispatch.io.dispatches.symbols import OUTPUT, symbol_of
from netdispatch.io.layout import scales
from netdispatch.io.layout.series import time_part
from netdispatch.io.sheets.cells import Cell, Sheet, text_of
from netdispatch.io.sheets.frames import (
    as_frame,
    counts_from_zero,
    heading_of,
    sheet_from_frame,
    with_upper_headings_spread,
)
from netdispatch.io.units.labels import UnitLabels
from netdispatch.io.units.table import column_meant
from netdispatch.model.errors import bad_input

Leading = list[tuple[Cell, Iterable[Any]]]  # the columns that the index becomes, each a heading and its values


def _headings(frame: pd.DataFrame) -> list[Cell]:
    return [heading_of(label) for label in frame.columns]


def _levels(frame: pd.DataFrame) -> list[pd.Index]:
    """The levels of the index, without those that are also a column."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    return [level for level in levels if level.name is None or heading_of(level.name) not in _headings(frame)]


def _is_numbers(labels: pd.Index) -> bool:
    return pd.api.types.is_numeric_dtype(labels.dtype)


def _is_times(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)


def sheet_of_records(given: object, name: str) -> Sheet:
    """A table with one row a unit. A named index is a column, and one of text holds the names if nothing else does."""
    frame = with_upper_headings_spread(as_frame(given, name))
    header = [] if counts_from_zero(frame.columns) else _headings(frame)
    leading: Leading = [(heading_of(level.name), level) for level in _levels(frame) if level.name is not None]
    texts = [level for level in _levels(frame) if level.name is None and not _is_numbers(level)]
    if texts and "p_max_mw" in [column_meant(heading_of(label)) for label in texts[-1]]:
        raise bad_input(name, "index", "it holds the names of columns", "Give one row a unit; `.T` turns a DataFrame.")
    if texts and "name" not in map(column_meant, [*header, *(heading for heading, _ in leading)]):
        leading.insert(0, ("name", texts[-1]))
    return sheet_from_frame(frame, name, header, leading)


def _time_heading(level: pd.Index) -> Cell:
    heading = heading_of(level.name)
    if time_part(heading) or (heading != "" and not _is_times(level)):
        return heading
    return "period" if _is_numbers(level) else "time"


def sheet_of_periods(given: object, name: str, values_heading: str) -> Sheet:
    """A table with one row a period. The index labels the periods, unless it only counts rows beside their times.

    A Series, or a flat list, is headed `values_heading` if there is one.
    """
    frame = as_frame(given, name)
    header = _headings(frame)
    is_one_series = len(header) == 1 and (isinstance(given, pd.Series) or counts_from_zero(frame.columns))
    if is_one_series and values_heading:
        own = text_of(header[0])  # a Series may have any name, but one such as `load_kw` must not pass unseen
        header = [f"{values_heading} ({own})" if scales.scale_in_header(own) else values_heading]
    elif counts_from_zero(frame.columns) and not isinstance(given, pd.DataFrame | Mapping):  # these are no bus numbers
        is_named = isinstance(given, pd.Series) and given.name is not None
        header = header if is_named else [f"unnamed column {at + 1}" for at in range(len(header))]
    levels = _levels(frame)
    if any(map(time_part, header)):
        levels = [level for level in levels if level.name is not None or not _is_numbers(level)]
    return sheet_from_frame(frame, name, header, [(_time_heading(level), level) for level in levels])


def sheet_of_matrix(given: object, name: str) -> Sheet:
    """A square or a vector of numbers, whose labels, where it has any, give the order of the units."""
    frame = as_frame(given, name)
    if isinstance(given, pd.Series) and not counts_from_zero(given.index):
        frame = frame.T.set_axis(["values"])
    rows_labelled = not counts_from_zero(frame.index)
    columns_labelled = not counts_from_zero(frame.columns)
    if min(frame.shape) > 1 and _is_numbers(frame.index) and _is_numbers(frame.columns):
        # Once one axis is reordered, the 0, 1, 2 of the other says that it was not.
        rows_labelled = columns_labelled = rows_labelled or columns_labelled
    leading: Leading = [("", map(heading_of, frame.index))] if rows_labelled else []
    return sheet_from_frame(frame, name, _headings(frame) if columns_labelled else [], leading)


def sheet_of_methods(given: object, name: str) -> Sheet:
    """A table of several methods' results. Its index is a column unless it only counts the rows."""
    frame = as_frame(given, name)
    levels = [level for level in _levels(frame) if level.name is not None or not counts_from_zero(level)]
    leading: Leading = [(_time_heading(one) if _is_times(one) else heading_of(one.name), one) for one in levels]
    return sheet_from_frame(frame, name, _headings(frame), leading)


def sheet_of_dispatch(given: object, name: str, units: UnitLabels) -> Sheet | None:
    """A dispatch with the units across or down. None if it has no labels, so that its order must be the units'."""

    def names_a_unit(label: Cell) -> bool:
        symbol = symbol_of(label)
        return units.find(label) is not None or (symbol is not None and symbol.family == OUTPUT)

    def names_units(labels: pd.Index) -> bool:
        if _is_numbers(labels):  # they may only count, so they must be exactly the names
            return {text_of(heading_of(label)) for label in labels} == set(units.names)
        return any(names_a_unit(heading_of(label)) for label in labels)

    frame = as_frame(given, name)
    if isinstance(given, pd.Series):
        frame = frame.T.reset_index(drop=True)
    header = _headings(frame)
    levels = _levels(frame)
    has_text_headings = any(isinstance(heading, str) for heading in header)
    if not names_units(frame.columns):
        if isinstance(given, pd.Series) or not (has_text_headings or any(map(names_units, levels))):
            return None
        labels = [level for level in levels if level.name is not None or not _is_numbers(level) or names_units(level)]
        return sheet_from_frame(frame, name, header, [(heading_of(level.name) or "unit", level) for level in labels])
    times = [level for level in levels if _is_times(level) or time_part(heading_of(level.name))]
    leading: Leading = [(_time_heading(level), level) for level in times]
    has_periods = header[0] == "period" and set(units.names) <= set(header[1:])  # as in our own dispatch.csv
    has_times = any(time_part(heading) and units.find(heading) is None for heading in header)
    if not (leading or has_periods or has_times):
        leading = [("period", range(1, len(frame) + 1))]
    return sheet_from_frame(frame, name, header, leading)
