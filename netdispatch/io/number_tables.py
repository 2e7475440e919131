"""The demand profile and the loss coefficients."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from netdispatch.io.cells import Cell, Row, Sheet, looks_numeric, read_sheets, text_of
from netdispatch.io.files import MOST_PERIODS, Reading
from netdispatch.io.table import PERIOD_HEADERS, Table, find_header, is_remark, is_total, key
from netdispatch.model.errors import bad_input

_DEMAND_HEADERS = {"demandmw", "demand", "load", "loadmw", "mw", "pd", "pdmw", "totaldemand", "totalload", "loaddemand"}


def _transposed(table: Table) -> Table:
    """A profile laid out with the hours across the page."""
    rows = [row for row in table.sheet.rows if key(row.cells[0]) in PERIOD_HEADERS | _DEMAND_HEADERS]
    columns = range(max(len(row.cells) for row in rows))
    turned = [Row(rows[-1].number, [row.at(at) for row in rows]) for at in columns]
    return Table(Sheet(table.sheet.file, "", turned, table.sheet.delimiter), 0, table.reading)


def read_demand(path: Path, sheet: str | None, reading: Reading) -> np.ndarray:
    def recognised(found: Sheet, at: int) -> int:
        keys = {key(cell) for cell in found.rows[at].cells[:200]}
        return 2 * bool(keys & _DEMAND_HEADERS) + bool(keys & PERIOD_HEADERS)

    mend = "Head its columns period and demand_mw."
    table = Table(*find_header(path, sheet, reading, "demand", recognised, mend), reading)
    if len(table.header.cells) > 1 and all(map(looks_numeric, table.header.cells[1:])):
        table = _transposed(table)
    keys = [key(cell) for cell in table.header.cells]
    periods = [at for at, name in enumerate(keys) if name in PERIOD_HEADERS]
    demands = [at for at, name in enumerate(keys) if name in _DEMAND_HEADERS]
    for at, cell in enumerate(table.header.cells):
        if cell != "" and not is_remark(cell) and at not in periods[:1] + demands[:1]:
            table.fault(table.header, at, f"the column '{text_of(cell)[:40]}' is unknown or repeated", mend)
    rows = [row for row in table.rows if not is_total(row.cells[0])]
    if not demands or not rows:
        table.fault(table.header, None, "there is no demand under this header", mend)
        table.finish()
    if len(rows) > MOST_PERIODS:
        raise bad_input(path, "", f"{len(rows):,} periods are over the limit of {MOST_PERIODS:,}", "Split the study.")
    table.require_plain_scale(demands[0])
    table.require_headers(rows)
    rows = table.in_period_order(rows, periods[0] if periods else None)
    demand_mw = np.array([table.number(row, demands[0]) for row in rows])
    for at in np.flatnonzero(demand_mw < 0).tolist():
        table.fault(rows[at], demands[0], "the demand is negative", "Give the load as a positive number.")
    table.finish()
    return demand_mw


def _counts(table: Table, cells: list[Cell]) -> bool:
    numbers = [cell if isinstance(cell, float) else table.parse(cell) for cell in cells]
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))


def _unit_order(labels: Sequence[Cell], names: Sequence[str]) -> list[int]:
    """Where each unit stands among labels that name them all; in their own order if they do not."""
    keys, wanted = [key(label) for label in labels], [key(name) for name in names]
    named = sorted(keys) == sorted(set(wanted)) and len(keys) == len(names)
    return [keys.index(name) for name in wanted] if named else list(range(len(labels)))


def read_matrix(path: Path, shape: tuple[int, int], names: Sequence[str], reading: Reading) -> np.ndarray:
    """A block of numbers, with or without a title and labels. A single row may also be written as a column."""
    sheets = read_sheets(path, None, reading)
    if len(sheets) > 1:
        raise bad_input(path, "", "the workbook has several sheets", "Save the coefficients in a file of their own.")
    table = Table(sheets[0], None, reading)
    rows, above = table.rows, list[Cell]()
    while rows and not any(map(looks_numeric, rows[0].cells)):
        above = rows[0].cells
        if any("10" in text_of(cell) and len(rows[0].cells) == 1 for cell in rows[0].cells):
            table.warn(rows[0], "a factor in the title is not applied; the numbers are taken as they stand")
        rows = rows[1:]
    if shape[0] == 1 and len(rows) >= shape[1] > 1 and not _counts(table, rows[0].cells[-shape[1] :]):
        shape = (shape[1], 1)
    if len(rows) == shape[0] + 1 and _counts(table, rows[0].cells[-shape[1] :]):
        rows = rows[1:]
    first = 0
    while rows and all(len(row.cells) > first + shape[1] for row in rows):
        labels = [row.cells[first] for row in rows]
        if any(map(looks_numeric, labels)) and not (len(rows) > 1 and _counts(table, labels)):
            break
        first += 1
    mend = f"It needs {shape[0]} row(s) of {shape[1]} number(s), in the order of the units."
    if len(rows) != shape[0]:
        raise bad_input(table.sheet.file, "", f"it has {len(rows)} row(s) of numbers", mend)
    values = np.zeros(shape)
    for at, row in enumerate(rows):
        if len(row.cells) - first != shape[1]:
            table.fault(row, None, f"it has {len(row.cells) - first} number(s)", mend)
        else:
            values[at] = [table.number(row, column) for column in range(first, len(row.cells))]
    table.finish()
    columns = _unit_order(([""] * shape[1] + above)[-shape[1] :], names)
    if first:
        return values[_unit_order([row.cells[first - 1] for row in rows], names)][:, columns]
    return values[columns][:, columns] if shape[0] == shape[1] else values[:, columns]
