"""What a kind of table declares to the reader, and the record that it gets back for each row."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from netdispatch.io.files import MOST_UNITS
from netdispatch.io.sheets.cells import Row, key
from netdispatch.io.sheets.table import Table
from netdispatch.model.columns import Column
from netdispatch.model.errors import Fault

CellReader = Callable[[Table, Row, int], Any]
RowFilter = Callable[[Table, Sequence[Row], Mapping[int, str]], list[Row]]


def other_headers(column: Column) -> list[str]:
    """What else may head a column: its name without the unit of measure, as in `Pmin (MW)`, and its aliases."""
    bare = re.sub(r"_(mw|mwh|mvar|mva|h|pu|kv|degree)$", "", column.name)
    is_ambiguous = column.name == "initial_h"  # `Initial` may also head the initial output
    return column.aliases.split() if bare == column.name or is_ambiguous else [key(bare), *column.aliases.split()]


class Question(NamedTuple):
    """Headers that are familiar but cannot be read as they stand. All that match are named in one fault."""

    pattern: str  # of a header without its case and punctuation
    problem: str  # in which {} stands for those headers
    mend: str


@dataclass(frozen=True)
class RecordTable:
    """A kind of table."""

    name: str  # `units`, which is also what its worksheet may be called
    noun: str  # `unit`: what a row is
    columns: tuple[Column, ...]
    header_mend: str  # for a table without a header
    unknown_mend: str = "A column headed `note` is not read."
    needed: tuple[str, ...] = ()  # the columns that it must have
    remarks: tuple[str, ...] = ()  # the headers of columns that are not data, beside those of notes
    questions: tuple[Question, ...] = ()
    numbered_columns: Mapping[str, str] = field(default_factory=dict)  # patterns of lists that take several columns
    cell_readers: Mapping[str, CellReader] = field(default_factory=dict)  # by column, for cells of a form of their own
    implied_headers: Callable[[Collection[str]], Mapping[str, str]] | None = None  # those that others give a meaning
    column_by_wording: Callable[[str], str | None] | None = None  # from a whole heading, where lists would not do
    without_summaries: RowFilter | None = None  # by default, a row's label decides
    most_rows: int = MOST_UNITS
    needs_aligned_rows: bool = False  # most of its cells may be empty, so a shifted row would pass unseen

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def _by_header(self) -> dict[str, Column]:
        """Where two columns differ only in their unit of measure, the header without one is the first's."""
        columns = reversed(self.columns)
        return {header: column for column in columns for header in [key(column.name), *other_headers(column)]}

    def named(self, name: str) -> Column | None:
        """By its very name, which may be qualified."""
        own, _, qualifier = name.partition(":")
        column = self.by_name.get(own)
        if column and qualifier.strip():
            return column.qualified(qualifier.strip()) if column.may_be_qualified else None
        return column

    def other_headers_of(self, column: Column) -> list[str]:
        return [header for header in other_headers(column) if self._by_header[header] is column]

    def column_headed(self, header_key: str) -> Column | None:
        for pattern, name in self.numbered_columns.items():
            if re.fullmatch(pattern, header_key):
                return self.by_name[name]
        return self._by_header.get(header_key)


@dataclass(frozen=True)
class Record:
    """One row's values by column name, and where each came from. An empty cell has no value, and a faulty one NaN."""

    values: dict[str, Any]
    file: str
    place: str
    places: dict[str, str]

    def fault(self, column: str, problem: str, mend: str) -> Fault:
        return Fault(self.file, self.places.get(column, self.place), problem, mend)
