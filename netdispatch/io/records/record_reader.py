"""A table's rows as records, by the columns that it declares."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from netdispatch.io.files import Reading
from netdispatch.io.layout.headings import MEASURES
from netdispatch.io.layout.summaries import names_summary
from netdispatch.io.layout.two_rows import open_table
from netdispatch.io.records.declaration import Record, RecordTable
from netdispatch.io.records.header_meanings import Meaning, Vocabulary, read_header
from netdispatch.io.sheets.cells import Cell, Row, Sheet, Unreadable, looks_numeric, plain, text_of
from netdispatch.io.sheets.table import Table, is_remark, line_of
from netdispatch.model.columns import Column, unqualified
from netdispatch.model.errors import bad_input

NOTHING = frozenset({"", "-", "--", "---", "...", "none", "nil", "n/a", "na"})
_TEXT = ("name", "word", "list")
_NAMED_BUS = re.compile(r"bus[ _-]?(\d{1,15})", re.IGNORECASE)
_MVA = r"(\d+(?:\.\d+)?)"
_STATED_BASE = re.compile(rf"{_MVA}[- ]*mva[- ]*base|base(?: power)?\W+(?:of |is )?{_MVA} ?mva|base ?mva\W+{_MVA}")


class Records(NamedTuple):
    """The faults in the cells are still in `table.faults`, so that the caller can add its own before `finish`."""

    table: Table
    records: list[Record]
    positions: dict[str, int]  # of the columns that the table has


def _is_given(cell: Cell, column: Column) -> bool:
    text = plain(text_of(cell)).lower()
    if column.holds == "name":
        return cell != ""
    is_no_limit = math.isinf(column.default) and text in (("inf", "∞") if column.default > 0 else ("-inf", "-∞"))
    return text not in NOTHING and text not in column.also_empty.split() and not is_no_limit


def _scaled(value: Any, meaning: Meaning) -> Any:
    if meaning == Meaning(meaning.column):
        return value
    if isinstance(value, complex):
        return complex(_scaled(value.real, meaning), _scaled(value.imag, meaning))
    return float(Decimal(repr(value)).scaleb(meaning.exponent) * Decimal(repr(meaning.base_mva)))


def _value(table: Table, row: Row, at: int, meaning: Meaning, declared: RecordTable) -> Any:
    """None for text that cannot be read, and NaN for a number."""
    column = meaning.column
    if column.holds in _TEXT and not table.require_readable(row, at):
        return None
    read_cell = declared.cell_readers.get(unqualified(column.name))
    if read_cell and not isinstance(row.at(at), Unreadable):
        return _scaled(read_cell(table, row, at), meaning)
    if column.holds in _TEXT:
        return text_of(row.at(at))
    if column.holds == "bus" and (named := _NAMED_BUS.fullmatch(text_of(row.at(at)))):
        return float(named[1])
    number = table.share(row, at) if column.holds == "share" else table.number(row, at)
    if column.holds == "bus" and not (math.isnan(number) or number.is_integer()):
        table.fault(row, at, f"{number:g} is not a bus number", "Write a whole number.")
    return _scaled(number, meaning)


def _record(table: Table, row: Row, meanings: Mapping[int, Meaning], declared: RecordTable) -> Record:
    given = {at for at, meaning in meanings.items() if _is_given(row.at(at), meaning.column)}
    groups = {meanings[at].column.group for at in given} - {""}
    values: dict[str, Any] = {}
    for at, meaning in meanings.items():
        name = meaning.column.name
        if at in given or meaning.column.group in groups:
            value = _value(table, row, at, meaning, declared)
            if value is not None:
                values[name] = values[name] + value if name in values else value  # a list may take several columns
    places = {meaning.column.name: table.place(row, at) for at, meaning in meanings.items()}
    return Record(values, table.sheet.file, table.place(row), places)


def _read_first_column(table: Table, meanings: dict[int, Meaning], declared: RecordTable) -> list[int]:
    """A first column without a header holds the names, or numbers the rows. Returns it if it is one of these."""
    first = table.first_column
    if table.header.at(first) != "":
        return []
    cells = [row.at(first) for row in table.rows if row.at(first) != "" and not names_summary(row.opening)]
    if all(map(looks_numeric, cells)):
        numbers = [table.peek(cell) for cell in cells]
        if all(after == before + 1 for before, after in pairwise(numbers)) and set(numbers[:1]) <= {0, 1}:
            table.pass_over(f"column {first + 1}", "row numbers")
        else:
            table.warn(f"column {first + 1}", "these numbers have no header and were not read")
        return [first]
    names = declared.by_name.get("name")
    if names is None or Meaning(names) in meanings.values():
        return []
    meanings[first] = Meaning(names)
    return [first]


def _with_spilt_list_joined(table: Table, row: Row, meanings: Mapping[int, Meaning]) -> Row:
    """A list that is typed in the last column with commas and no quotes spills into more cells."""
    last = len(table.header.cells) - 1
    holds = meanings[last].column.holds if last in meanings else ""
    is_list = holds == "list" or (holds == "number or list" and ":" in text_of(row.at(last)))
    if not is_list or len(row.cells) <= last + 1:
        return row
    return Row(row.number, [*row.cells[:last], ", ".join(map(text_of, row.cells[last:]))])


def _without_labelled_summaries(table: Table, rows: Sequence[Row], noun: str) -> list[Row]:
    for row in rows:
        if names_summary(row.opening):
            table.warn(table.place(row), f"'{row.opening}' was skipped as a summary, not a {noun}")
    return [row for row in rows if not names_summary(row.opening)]


def _require_rows(table: Table, rows: Sequence[Row], declared: RecordTable) -> None:
    if not rows:
        table.fault(table.header, None, f"no {declared.noun} follows the header", f"Add one row a {declared.noun}.")
        table.finish()
    if len(rows) > declared.most_rows:
        problem = f"{len(rows):,} rows are over the limit of {declared.most_rows:,}"
        raise bad_input(table.sheet.file, "", problem, "Split the study.")


def _require_a_header_for_each_cell(table: Table, rows: Sequence[Row], noun: str) -> None:
    if len(rows) > 1 and all(len(row.cells) == len(table.header.cells) + 1 for row in rows):
        problem = "every row has one more cell than the header, so the first or the last column has no header"
        table.fault(
            table.header, None, problem, f"Name that column; a first one that identifies each {noun} is `name`."
        )
        table.finish()


def _require_aligned_rows(table: Table, rows: Sequence[Row]) -> None:
    """Where spaces separate the cells, an empty one leaves no trace."""
    for row in rows:
        if table.sheet.delimiter == " " and len(row.cells) < len(table.header.cells):
            problem = f"the row has {len(row.cells)} cells under {len(table.header.cells)} headings"
            table.fault(row, None, problem, "Write 0 or a dash in each empty cell, or separate the cells by commas.")


def _warn_of_short_rows(table: Table, rows: Sequence[Row]) -> None:
    """Some typists leave off every row's last empty cells. Where most rows are whole, a short one may have lost any."""
    width = len(table.header.cells)
    short = [row for row in rows if table.sheet.typed_widths.get(row.number, width) < width]
    if short and 2 * len(short) < len(rows):
        doubt = f"fewer cells than the {width} of the other rows, so the last are taken as empty"
        table.warn(table.rows_place(short), f"{doubt}; if another was left out, the numbers after it are misplaced")


def _account_for_titles(table: Table, declared: RecordTable, base_mva: float | None) -> None:
    """A title may speak of per unit where a column is in it, and of the base if that is the study's."""
    may_be_per_unit = any(column.measure in ("per unit", "by row") for column in declared.columns)

    def is_harmless(measure: str) -> bool:
        is_per_unit = bool(re.fullmatch(MEASURES["per unit"], measure))
        return (may_be_per_unit and is_per_unit) or (base_mva is not None and "base" in measure)

    table.account_for_the_rest(is_harmless)
    numbers_above = [row for row in table.titles if row.has_numbers]
    if table.faults and len(numbers_above) > 1:  # its header was taken for a title, which explains the faults
        problem = f"another table seems to stand above the {declared.noun} table"
        mend = "Give each table a worksheet or a file of its own."
        raise bad_input(table.sheet.file, table.rows_place(numbers_above), problem, mend)
    for row in (*table.titles, *table.notes) if base_mva else ():
        found = _STATED_BASE.search(plain(line_of(row))[:500].lower())
        if found and (stated_mva := float(found[found.lastindex or 0])) != base_mva:
            problem = f"this gives a base of {stated_mva:g} MVA, but network.base_mva is {base_mva:g}"
            table.fault(row, None, problem, f"Write base_mva = {stated_mva:g} under [network], or correct these words.")


def read_records(
    sheets: Sequence[Sheet],
    declared: RecordTable,
    reading: Reading,
    mapping: Mapping[str, str] | None = None,
    base_mva: float | None = None,
) -> Records:
    """`mapping` gives the user's own headers, without case or punctuation, a column's name or `ignore`.

    With `base_mva`, a power whose header says per unit is converted.
    """
    vocabulary = Vocabulary(declared, mapping or {}, base_mva)
    table = open_table(sheets, vocabulary, reading)
    _require_rows(table, table.rows, declared)
    opening = vocabulary.column(table.header.cells[0])
    if not (opening and opening.holds in _TEXT) and not is_remark(table.header.cells[0]):
        table.name_the_first_column()
    _account_for_titles(table, declared, base_mva)
    meanings = read_header(table, vocabulary)
    unheaded = _read_first_column(table, meanings, declared)
    rows = [_with_spilt_list_joined(table, row, meanings) for row in table.rows]
    _require_a_header_for_each_cell(table, rows, declared.noun)
    is_header_in_doubt = bool(table.faults)
    names = {at: meaning.column.name for at, meaning in meanings.items()}
    if declared.without_summaries:
        rows = declared.without_summaries(table, rows, names)
    else:
        rows = _without_labelled_summaries(table, rows, declared.noun)
    _require_rows(table, rows, declared)
    table.require_headers(rows, but=unheaded)
    if declared.needs_aligned_rows:
        _require_aligned_rows(table, rows)
        _warn_of_short_rows(table, rows)
    records = [_record(table, row, meanings, declared) for row in rows]
    if is_header_in_doubt:  # the values that then seem to be missing would only be echoes of it
        table.finish()
    for row in rows:
        if row.opening.startswith("*"):
            doubt = f"'{row.opening[:40]}' was read as a {declared.noun}; start the row with # to skip it"
            table.warn(table.place(row), doubt)
    return Records(table, records, {name: at for at, name in names.items()})
