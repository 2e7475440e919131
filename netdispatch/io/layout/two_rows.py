"""Finding a header, which may take two rows: `Real (MW)` above `Min` and `Max`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from netdispatch.io.files import Reading
from netdispatch.io.layout.headings import LEVEL_SEPARATOR, is_bracketed
from netdispatch.io.records.header_meanings import Vocabulary
from netdispatch.io.sheets.cells import Cell, Row, Sheet, text_of
from netdispatch.io.sheets.table import Table, find_header, is_measures

_NO_HEADING = re.compile(r"(Unnamed: \d+)?")  # pandas gives an empty heading this name


def joined_headings(upper: Row, lower: Row) -> list[Cell]:
    """An upper heading runs on over the empty cells to its right, as far as they have a lower one."""
    cells: list[Cell] = []
    group = ""
    for at in range(max(len(upper.cells), len(lower.cells))):
        above = text_of(upper.at(at))
        below = text_of(lower.at(at))
        if group and re.fullmatch(rf"{re.escape(group)}\.\d+", above):  # pandas numbers a heading that is repeated
            above = group
        if not _NO_HEADING.fullmatch(above) or not below:
            group = "" if _NO_HEADING.fullmatch(above) else above
        if not group or not below:
            cells.append(group or below)
        elif is_measures(Row(0, [below])) and not below.lower().startswith("min"):  # here a minimum, not minutes
            cells.append(f"{group} {below}" if is_bracketed(below) else f"{group} ({below})")
        else:
            cells.append(f"{group}{LEVEL_SEPARATOR} {below}")
        if not below:
            group = ""
    return cells


def _header_of_two_rows(sheet: Sheet, at: int, vocabulary: Vocabulary) -> list[Cell] | None:
    """This row and the next as one header, if that makes more sense of the columns than either row does alone."""
    if at + 1 >= len(sheet.rows):
        return None
    upper, lower = sheet.rows[at : at + 2]
    may_be_out_of_line = sheet.delimiter == " " and len(upper.cells) != len(lower.cells)
    if upper.has_numbers or lower.has_numbers or may_be_out_of_line:
        return None

    def understood(cells: list[Cell]) -> int:
        return vocabulary.count_columns(cells) + vocabulary.count_questions(cells)

    joined = joined_headings(upper, lower)
    return joined if understood(joined) > max(understood(upper.cells), understood(lower.cells)) else None


def open_table(sheets: Sequence[Sheet], vocabulary: Vocabulary, reading: Reading) -> Table:
    def recognised(sheet: Sheet, at: int) -> int:
        return vocabulary.count_columns(_header_of_two_rows(sheet, at, vocabulary) or sheet.rows[at].cells)

    declared = vocabulary.declared
    sheet, at = find_header(sheets, declared.name, recognised, declared.header_mend)
    joined = _header_of_two_rows(sheet, at, vocabulary)
    if joined is None:
        return Table(sheet, at, reading)
    upper, lower = sheet.rows[at : at + 2]
    body = [row for row in sheet.rows[at + 2 :] if row.cells not in (upper.cells, lower.cells)]  # repeated on each page
    table = Table(replace(sheet, rows=[*sheet.rows[:at], Row(upper.number, joined), *body]), at, reading)
    headings = [text_of(cell) for position, cell in enumerate(joined) if lower.at(position) != ""]
    table.note(table.rows_place([upper, lower]), f"read as one header, with the columns {'; '.join(headings[:40])}")
    return table
