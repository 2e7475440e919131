"""The loss coefficients B, B0 and B00: a block of numbers, with or without a title and labels."""

import re
from collections.abc import Sequence

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.layout import scales
from netdispatch.io.layout.series import Spot
from netdispatch.io.layout.summaries import names_summary
from netdispatch.io.sheets.cells import Cell, Row, Sheet, key, looks_numeric, text_of
from netdispatch.io.sheets.table import Table, is_comment, is_remark
from netdispatch.io.units.labels import UnitLabels
from netdispatch.model.errors import abridge, bad_input


def _positions(labels: Sequence[Cell]) -> list[int] | None:
    """The positions that labels such as `1, 2, 3` or `B2, B1` give, if they count from 0 or from 1."""
    found = [re.fullmatch(r"\D*(\d{1,6})(?:[.,]0)?\D*", text_of(label)) for label in labels]
    numbers = [int(number[1]) for number in found if number]
    for first in (1, 0):
        if sorted(numbers) == list(range(first, first + len(labels))):
            return [number - first for number in numbers]
    return None


def _are_numbered_labels(cells: Sequence[Cell], units: UnitLabels) -> bool:
    """Whether numbers count the rows or name the units, and so are not coefficients."""
    whole = all(re.fullmatch(r"\d+([.,]0)?", text_of(cell)) for cell in cells)
    named = {units.find(cell, bare_numbers=True) for cell in cells}
    return whole and (_positions(cells) is not None or named == set(range(len(units.names))))


def _is_title(row: Row) -> bool:
    return not row.has_numbers or bool(re.match(r"(?i)table\b", row.opening))


def _split_off_header(table: Table, count: int, units: UnitLabels) -> Row | None:
    """Move the titles out of the table's rows, and take out the row that may label the columns."""
    while table.rows and _is_title(table.rows[0]):
        table.titles.append(table.rows.pop(0))
    if len(table.rows) > 1:
        top = table.rows[0]
        below = table.rows[1]
        first = table.first_column
        has_blank_corner = top.at(first) == "" and below.at(first) != "" and len(top.cells) == len(below.cells)
        labels_whole_rows = len(table.rows) == count + 1 or (len(table.rows) == 2 and len(below.cells) >= count)
        if has_blank_corner and not table.titles and len(table.rows) in (2, count + 1):
            return table.rows.pop(0)
        is_a_units_row = units.find(top.opening) is not None and len(top.cells) > count
        counts_the_columns = len(top.cells) >= count and _are_numbered_labels(top.cells[-count:], units)
        if labels_whole_rows and counts_the_columns and not is_a_units_row:
            return table.rows.pop(0)
    above = [row for row in (*table.titles, *table.notes) if table.rows and row.number < table.rows[0].number]
    naming_units = [row for row in above if sum(units.find(cell) is not None for cell in row.cells) > 1]
    wide_enough = [row for row in table.titles[-1:] if len(row.cells) >= max(count, 2)]
    candidates = [row for row in naming_units or wide_enough if not row.has_numbers]
    if not candidates:
        return None
    header = max(candidates, key=lambda row: row.number)
    table.titles = [row for row in table.titles if row is not header]
    table.notes = [row for row in table.notes if row is not header]
    return header


def _drop_margins(table: Table, header: Row | None, units: UnitLabels) -> Row | None:
    """Skip the rows and the last columns that are labelled as totals or remarks. Returns what is left of the header."""

    def is_margin(label: str) -> bool:
        return (names_summary(label) or is_remark(label)) and units.exactly(label) is None

    for row in [row for row in table.rows if is_margin(row.opening)]:
        table.warn(table.place(row), f"'{row.opening[:40]}' was skipped, since it is not a unit")
        table.rows.remove(row)
    while header and len(header.cells) > 1 and is_margin(label := text_of(header.cells[-1])):
        last = len(header.cells) - 1
        if any(len(row.cells) > last + 1 for row in table.rows):  # the header does not line up with the rows
            break
        table.warn(table.place(header, last), f"'{label[:40]}' was skipped, since it is not a unit")
        table.rows = [Row(row.number, row.cells[:last]) for row in table.rows if any(c != "" for c in row.cells[:last])]
        header = Row(header.number, header.cells[:last])
    return header


def _first_number_column(rows: Sequence[Row], count: int, header: Row | None, units: UnitLabels) -> int:
    """How many columns at the left are labels or empty."""
    first = 0
    while all(len(row.cells) > first + 1 for row in rows):
        cells = [row.cells[first] for row in rows]
        rest = len(rows[0].cells) - first - 1
        is_numbered = len(rows) == count and rest in (1, count) and _are_numbered_labels(cells, units)
        is_under_corner = header is not None and len(header.cells) == first + 1 + count and rest == count
        if any(map(looks_numeric, cells)) and not is_numbered and not is_under_corner:
            break
        first += 1
    return first


def _unit_order(table: Table, spots: Sequence[Spot], units: UnitLabels) -> list[int] | None:
    """Where each unit stands among the labels; None if they do not say."""
    labels = [spot.cell for spot in spots]
    place = table.place(*spots[0])
    in_turn = list(range(len(labels)))
    listed = abridge(map(text_of, labels))
    found = [units.find(label, bare_numbers=True) for label in labels]
    are_bare = all(map(looks_numeric, labels))
    if set(found) == set(in_turn):
        if found != in_turn and any(units.exactly(text_of(label)) is None for label in labels):
            names = abridge(units.names[unit] for unit in found if unit is not None)
            table.warn(place, f"the labels {listed} were taken to be the units {names}")
        return [found.index(unit) for unit in in_turn]
    positions = _positions(labels)
    misplaced = any(unit not in (None, position) for unit, position in zip(found, positions or in_turn))
    if misplaced and not (are_bare and positions):
        mend = f"Label the coefficients with the units' names ({abridge(units.names)}), each once."
        for spot, unit in zip(spots, found):
            if unit is None or found.count(unit) > 1:
                problem = "is not a unit of the scenario" if unit is None else "labels more than one"
                table.fault(*spot, f"'{spot.text[:40]}' {problem}", mend)
        return None
    if positions is None:
        table.warn(place, f"the labels {listed} are not the units' names, so they do not give the order")
        return None
    if not are_bare or positions != in_turn:
        table.warn(place, f"the labels {listed} are not the units' names, so they count the rows of the unit table")
    return [positions.index(unit) for unit in in_turn]


def _check_scale(table: Table, spots: Sequence[Spot], units: UnitLabels) -> None:
    for spot in spots:
        if not looks_numeric(spot.cell) and units.exactly(spot.text) is None:
            announced = scales.scale_in_header(spot.text)
            if announced and scales.is_relative(announced):
                table.warn(table.place(*spot), f"'{spot.text[:40]}' is per unit, which needs losses.base_mva")
            else:
                table.require_plain_scale(*spot)


def _numbers(table: Table, first: int, shape: tuple[int, int]) -> np.ndarray:
    """The block of numbers, which is a square, a row or a column."""
    rows = table.rows
    count = shape[1]
    mend = f"It needs {shape[0]} row(s) of {count} number(s), in the order of the units."
    if shape[0] > 1:
        mend += " A diagonal B may be one row or one column."
    if len(rows) not in (1, count):
        table.faults += bad_input(table.sheet.file, "", f"it has {len(rows)} row(s) of numbers", mend).faults
        table.finish()
    is_column = len(rows) == count and (shape[0] == 1 or all(len(row.cells) == first + 1 for row in rows))
    values = np.zeros((len(rows), 1 if is_column else count))
    for at, row in enumerate(rows):
        if len(row.cells) - first != values.shape[1]:
            table.fault(row, None, f"it has {len(row.cells) - first} number(s)", mend)
        else:
            values[at] = [table.number(row, column) for column in range(first, len(row.cells))]
    table.finish()
    return values


def _column_labels(table: Table, header: Row, first: int, width: int, units: UnitLabels) -> list[Spot]:
    """The header's cells over the numbers. A header may leave out the corner; none if it is only a caption."""
    spots = [Spot(header, at) for at, cell in enumerate(header.cells) if key(cell) or cell in units.names]
    has_corner = len(spots) > width and (first > 0 or is_comment(header))
    corner, labels = (spots[:-width], spots[-width:]) if has_corner else ([], spots)
    if len(labels) == width and not (is_comment(header) and any(units.find(s.cell) is not None for s in corner)):
        return labels
    if any(units.find(spot.cell) is not None for spot in spots):
        table.fault(header, None, f"it has {len(spots)} label(s) for {width} columns", "Label every column, or none.")
    table.pass_over(table.place(header), "a title")
    return []


def coefficients_from_sheet(sheet: Sheet, shape: tuple[int, int], names: Sequence[str], reading: Reading) -> np.ndarray:
    """Coefficients of the given shape, in the order of `names`. A square's diagonal may be given alone."""
    units = UnitLabels(names)
    count = shape[1]
    table = Table(sheet, None, reading, names)
    header = _drop_margins(table, _split_off_header(table, count, units), units)
    table.account_for_the_rest(warns_of=scales.is_relative)
    first = _first_number_column(table.rows, count, header, units) if table.rows else 0
    headings = [Spot(header, at) for at in range(len(header.cells))] if header else []
    _check_scale(table, headings + [Spot(row, at) for row in table.rows for at in range(first)], units)
    values = _numbers(table, first, shape)
    if count == 1:
        return values

    row_order = column_order = None
    label_columns = [[Spot(row, at) for row in table.rows] for at in range(first)]
    label_columns = [spots for spots in label_columns if any(spot.text for spot in spots)]
    if label_columns and len(values) == count:
        best = max(label_columns, key=lambda spots: sum(units.find(spot.cell) is not None for spot in spots))
        row_order = _unit_order(table, best, units)
    if header and values.shape[1] == count and (labels := _column_labels(table, header, first, count, units)):
        column_order = _unit_order(table, labels, units)
    table.finish()
    order = row_order or column_order or list(range(count))
    if values.shape == (count, count):
        return values[order][:, column_order or order]
    vector = values.ravel()[order]
    if shape[0] == 1:
        return vector[np.newaxis]
    table.warn(table.place(table.rows[0]), f"the {count} numbers were taken as the diagonal of B, with 0 elsewhere")
    return np.diag(vector)
