"""A table in memory as rows of cells, so that the readers of files can read it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netdispatch.io.sheets.cells import Cell, Sheet, clock_text, exact_text, filled_rows, text_of
from netdispatch.model.errors import bad_input

_NO_HEADING = re.compile(r"Unnamed: \d+_level_\d+")  # what pandas reads an empty cell of a two-row header as
_SEQUENCES = (list, tuple, range, np.ndarray, pd.Index, pd.api.extensions.ExtensionArray)


def as_frame(given: object, name: str) -> pd.DataFrame:
    """A DataFrame from a Series, an array, a list of values or of rows, or a dict of columns."""
    mend = "Give a path, a DataFrame, a dict of columns of one length, or a list of rows."
    if isinstance(given, pd.DataFrame):
        return given
    if not isinstance(given, (pd.Series, Mapping, *_SEQUENCES)):
        raise bad_input(name, "", f"a value of type {type(given).__name__} is not a table", mend)
    try:
        if not isinstance(given, Mapping):
            return pd.DataFrame(given)
        is_one_row = not any(map(pd.api.types.is_list_like, given.values()))
        return pd.DataFrame([dict(given)] if is_one_row else dict(given))
    except (TypeError, ValueError) as error:
        raise bad_input(name, "", f"this is not a table ({error})", mend) from error


def _list_text(items: Sequence[Any]) -> str:
    """Numbers as `[210 240]`, a list of pairs as `[210 240] [350 380]`, and a list of one pair as `[[210 240]]`."""
    cells = [cell_of(item) for item in items]
    text = " ".join(map(exact_text, cells))
    is_one_list = len(items) == 1 and isinstance(items[0], list | tuple) and text != ""
    return f"[{text}]" if is_one_list or any(isinstance(cell, float) for cell in cells) else text


def cell_of(value: Any) -> Cell:
    """Any value as a number or as text. A missing one is an empty cell."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, pd.Interval):
        value = (value.left, value.right)
    if isinstance(value, list | tuple | set):
        return _list_text(list(value))
    if value is np.ma.masked or pd.isna(value) is True:
        return ""
    if isinstance(value, timedelta | np.timedelta64):
        return clock_text(pd.Timedelta(value))
    if isinstance(value, datetime) and value.microsecond:  # times that were summed in a spreadsheet have drifted
        late = pd.Timestamp(value) + timedelta(seconds=0.5)
        return str(late - pd.Timedelta(microseconds=late.microsecond, nanoseconds=late.nanosecond))
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(str(value)) if isinstance(value, int) else float(value)  # an int may be too large for `float`
    return str(value)


def heading_of(label: Any) -> Cell:
    """A row's or a column's label. The levels of a MultiIndex are joined, as in `vm_pu:G1`."""
    if not isinstance(label, tuple):
        return cell_of(label)
    parts = [text_of(cell_of(part)) for part in label]
    return ":".join(part for part in parts if part and not _NO_HEADING.fullmatch(part))


def with_upper_headings_spread(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas reads a heading that spans columns into the first of them alone. Here each gets it."""
    if frame.columns.nlevels != 2:
        return frame
    labels = []
    group = ""
    for upper, lower in frame.columns:
        labels.append((group if _NO_HEADING.fullmatch(str(upper)) and heading_of((lower,)) else upper, lower))
        group = labels[-1][0] if heading_of((lower,)) else ""
    return frame.set_axis(pd.MultiIndex.from_tuples(labels), axis="columns")


def counts_from_zero(labels: pd.Index) -> bool:
    """Whether these are the labels that pandas gives where there are none."""
    return labels.nlevels == 1 and labels.equals(pd.RangeIndex(len(labels)))


def sheet_from_frame(
    frame: pd.DataFrame, name: str, header: Sequence[Cell], leading: Sequence[tuple[Cell, Iterable[Any]]] = ()
) -> Sheet:
    """The frame under a `header`, which may be empty, after the `leading` columns, each a heading and its values."""
    if frame.empty:
        raise bad_input(name, "", "the table is empty", "Fill it in.")
    top = [*(heading for heading, _ in leading), *header] if header else []
    columns = [*(values for _, values in leading), *(column for _, column in frame.items())]
    body = (map(cell_of, values) for values in zip(*columns))
    rows = filled_rows(enumerate(chain([top], body)), name)
    if not rows:
        raise bad_input(name, "", "the table is empty", "Fill it in.")
    labels = [text_of(heading_of(label))[:40] for label in frame.index]
    if not frame.index.is_unique:
        labels = [f"{label} (position {at})" for at, label in enumerate(labels)]
    column_labels = [heading or "index" for heading, _ in leading] + [heading_of(label) for label in frame.columns]
    return Sheet(
        file=name,
        name="",
        rows=rows,
        delimiter=",",
        row_labels=("", *labels),
        column_labels=tuple(text_of(label)[:40] for label in column_labels),
    )
