"""What a printed page does to a table to save room, undone."""

from collections.abc import Callable
from dataclasses import replace

from netdispatch.io.dispatches.figure_labels import is_blank
from netdispatch.io.dispatches.symbols import symbol_of
from netdispatch.io.layout.two_rows import joined_headings
from netdispatch.io.sheets.cells import Cell, Row, Sheet, key, looks_numeric, text_of
from netdispatch.io.sheets.table import is_comment


def with_cell(row: Row, column: int, cell: Cell) -> Row:
    cells = [cell if at == column else row.at(at) for at in range(max(len(row.cells), column + 1))]
    while cells and cells[-1] == "":
        cells.pop()
    return Row(row.number, cells)


def _unheaded_columns(sheet: Sheet, header_at: int) -> list[int]:
    """Those that the rows under the header fill."""
    header = sheet.rows[header_at]
    body = sheet.rows[header_at + 1 : header_at + 4]
    width = max((len(row.cells) for row in body), default=0)
    return [at for at in range(width) if header.at(at) == "" and any(row.at(at) != "" for row in body)]


def with_headings_from_above(sheet: Sheet, header_at: int) -> Sheet | None:
    """For decisions across: `Method` and `Cost` may stand a row above the units, beside a heading that spans those."""
    if header_at == 0:
        return None
    upper = sheet.rows[header_at - 1]
    header = sheet.rows[header_at]
    columns = [at for at in _unheaded_columns(sheet, header_at) if upper.at(at) != ""]
    first_headed = next(at for at, cell in enumerate(header.cells) if cell != "")
    is_a_title = sum(cell != "" for cell in upper.cells) == 1
    if not any(at > first_headed for at in columns) or is_a_title or upper.has_numbers or is_comment(upper):
        return None
    for at in columns:
        upper, header = with_cell(upper, at, ""), with_cell(header, at, upper.at(at))
    spanning = [upper] if upper.cells else [sheet.rows[header_at - 1]]
    return replace(sheet, rows=[*sheet.rows[: header_at - 1], *spanning, header, *sheet.rows[header_at + 1 :]])


def with_one_header_row(sheet: Sheet, header_at: int, label_column: int) -> Sheet | None:
    """For decisions down: two rows as one, where the lower alone leaves a column unnamed or names two alike."""
    if header_at == 0:
        return None
    upper = sheet.rows[header_at - 1]
    lower = sheet.rows[header_at]
    names = [cell for cell in lower.cells[label_column + 1 :] if cell != ""]
    is_unclear = len(set(names)) < len(names) or any(at > label_column for at in _unheaded_columns(sheet, header_at))
    if not is_unclear or len(upper.cells) <= label_column + 1 or is_comment(upper) or sheet.delimiter == " ":
        return None
    upper_values = Row(upper.number, ["" if at <= label_column else cell for at, cell in enumerate(upper.cells)])
    header = Row(upper.number, joined_headings(upper_values, lower))
    header = with_cell(header, label_column, lower.at(label_column) or upper.at(label_column))
    return replace(sheet, rows=[*sheet.rows[: header_at - 1], header, *sheet.rows[header_at + 1 :]])


def with_blocks_stacked(
    sheet: Sheet, header: Row | None, first_at: int, is_label: Callable[[Cell], bool]
) -> Sheet | None:
    """`Unit, MW, Unit, MW` as `Unit, MW`, with the second block under the first."""
    first = sheet.rows[first_at]
    margin = next(at for at, cell in enumerate(first.cells) if cell != "")
    if header is None:
        starts = [at for at, cell in enumerate(first.cells) if not looks_numeric(cell) and is_label(cell)]
    else:
        starts = [at for at, cell in enumerate(header.cells) if cell != "" and key(cell) == key(header.at(margin))]
    if len(starts) < 2 or starts[0] != margin or (width := starts[1] - margin) < 2:
        return None
    if header and len({tuple(key(header.at(start + at)) for at in range(width)) for start in starts}) > 1:
        return None

    def block(row: Row, start: int) -> Row:
        stop = None if start == starts[-1] else start + width
        return with_cell(Row(row.number, [*[""] * margin, *row.cells[start:stop]]), margin, row.at(start))

    above = [block(row, margin) if row is header else row for row in sheet.rows[:first_at]]
    body = [block(row, start) for start in starts for row in sheet.rows[first_at:]]
    return replace(sheet, rows=[*above, *(row for row in body if row.cells)])


def with_measures_in_labels(sheet: Sheet, start: int, first_at: int, label_column: int) -> Sheet:
    """`PG1, MW, 176.1` as `PG1 (MW), , 176.1`."""
    column = label_column + 1
    body = sheet.rows[first_at:]
    symbolic = [row for row in body if symbol_of(row.at(label_column))]
    measures = {key(text_of(row.at(column)).strip("()[]")) for row in symbolic if not is_blank(row.at(column))}
    if not measures or not measures <= {"mw", "mvar", "pu", "kw", "kv", "deg"}:
        return sheet

    def folded(row: Row) -> Row:
        measure = row.at(column)
        if looks_numeric(measure) or row.at(label_column) == "":
            return row
        label = text_of(row.at(label_column)) + ("" if is_blank(measure) else f" ({text_of(measure).strip('()[]')})")
        return with_cell(with_cell(row, column, ""), label_column, label)

    headers = [with_cell(row, column, "") if len(row.cells) > column + 1 else row for row in sheet.rows[start:first_at]]
    return replace(sheet, rows=[*sheet.rows[:start], *headers, *map(folded, body)])
