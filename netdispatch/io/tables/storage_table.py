"""The storage table, and whether stores make sense, whichever file they came from."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from netdispatch.io.files import MOST_UNITS, Reading
from netdispatch.io.sheets.cells import Row, Sheet, key, looks_numeric, plain, text_of
from netdispatch.io.sheets.summaries import names_summary
from netdispatch.io.sheets.table import Table, find_header, is_remark
from netdispatch.io.tables.unit_checks import column_faults
from netdispatch.io.tables.unit_row import UnitRow
from netdispatch.io.tables.unit_table import other_headers
from netdispatch.model.errors import Fault, bad_input, suggest
from netdispatch.model.storage import Stores
from netdispatch.model.units import Column


def _size(name: str, meaning: str, aliases: str) -> Column:
    return Column(name, meaning, aliases, required=True, not_negative=True)


STORAGE_COLUMNS = (
    Column("name", "The store's name, which no unit may have. Omitted: S1, S2, …", "store storage battery unit id"),
    Column("bus", "With a network: the number that its file uses.", "busno busnumber busid node"),
    _size("charge_mw", "The most that it takes from the grid.", "maxcharge maxchargemw chargepower"),
    _size("discharge_mw", "The most that it gives to the grid.", "maxdischarge maxdischargemw dischargepower"),
    _size("energy_mwh", "The most energy that it holds.", "capacitymwh maxemwh maxmwh emax"),
    Column("initial_mwh", "The energy before the first period.", "initialenergy", required=True, at_most="energy_mwh"),
    Column("charge_efficiency", "The share of what it takes that is stored, such as 0.95.", "etacharge", required=True),
    Column("discharge_efficiency", "The share of what is drawn that reaches the grid.", "etadischarge", required=True),
    Column(
        "min_mwh", "The least energy. Empty is 0.", "minemwh minenergy emin", not_negative=True, at_most="energy_mwh"
    ),
    Column("final_mwh", "The least energy at the end. Empty is `initial_mwh`.", "finalenergy", at_most="energy_mwh"),
    Column("q_min_mvar", "With a network: the least reactive output. Empty is 0.", at_most="q_max_mvar"),
    Column("q_max_mvar", "With a network: the greatest reactive output. Empty is 0."),
)
EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")
_NAMES = [column.name for column in STORAGE_COLUMNS]
_KNOWN = {header: column.name for column in STORAGE_COLUMNS for header in [key(column.name), *other_headers(column)]}
_NOTHING = {"", "-", "--", "none", "n/a", "na"}


def _recognised(sheet: Sheet, at: int) -> int:
    return len({_KNOWN.get(key(cell)) for cell in sheet.rows[at].cells[:200]} - {None})


def _read_header(table: Table) -> dict[str, int]:
    """The position of each column."""
    header, columns = table.header, dict[str, int]()
    for at, cell in enumerate(header.cells):
        column = _KNOWN.get(key(cell))
        if column in columns:
            table.fault(header, at, f"a second column means {column}", "Remove or rename one of them.")
        elif column:
            columns[column] = at
            if column not in ("name", "bus"):
                table.require_known_measure(header, at)
        elif is_remark(cell) or key(cell) == "type":
            table.pass_over(table.place(header, at), "the heading of remarks")
        elif cell != "":
            mend = suggest(text_of(cell).lower(), _NAMES) + " A column headed `note` is not read."
            table.fault(header, at, f"the column '{text_of(cell)[:40]}' is unknown", mend)
    return columns


def _read_first_column(table: Table, rows: Sequence[Row], columns: dict[str, int]) -> list[int]:
    """A first column without a header holds the names, or numbers the rows. Returns it if it is one of these."""
    first = table.first_column
    if table.header.at(first) != "":
        return []
    if all(looks_numeric(row.at(first)) for row in rows):
        table.pass_over(f"column {first + 1}", "row numbers")
        return [first]
    return [first] if columns.setdefault("name", first) == first else []


def _read_row(table: Table, row: Row, columns: dict[str, int], default_name: str) -> UnitRow:
    values: dict[str, Any] = {"name": text_of(row.at(columns["name"])) if "name" in columns else default_name}
    if not values["name"]:
        table.fault(row, columns["name"], "the store has no name", "Name it, or remove the row if it is a total.")
    for column, at in columns.items():
        if column == "name":
            table.require_readable(row, at)
        elif plain(text_of(row.at(at))).lower() not in _NOTHING:
            values[column] = table.share(row, at) if column in EFFICIENCIES else table.number(row, at)
    places = {column: table.place(row, at) for column, at in columns.items()}
    return UnitRow(values, table.sheet.file, table.place(row), places)


def store_rows_from_sheets(sheets: Sequence[Sheet], reading: Reading) -> list[UnitRow]:
    mend = "Its header should name columns such as name, charge_mw, discharge_mw and energy_mwh."
    table = Table(*find_header(sheets, "storage", _recognised, mend), reading)
    rows = [row for row in table.rows if not names_summary(row.opening)]
    for row in [row for row in table.rows if names_summary(row.opening)]:
        table.warn(table.place(row), f"'{row.opening}' was skipped as a summary, not a store")
    if not rows:
        raise bad_input(
            table.sheet.file, table.place(table.header), "no store follows the header", "Add one row a store."
        )
    if len(rows) > MOST_UNITS:
        raise bad_input(table.sheet.file, "", f"there are over {MOST_UNITS:,} stores", "Split the study.")
    if _KNOWN.get(key(table.header.cells[0]), "name") != "name":
        table.name_the_first_column()
    table.account_for_the_rest()
    columns = _read_header(table)
    table.finish()
    table.require_headers(rows, but=_read_first_column(table, rows, columns))
    stores = [_read_row(table, row, columns, f"S{number}") for number, row in enumerate(rows, 1)]
    table.finish()
    return stores


def with_defaults(row: UnitRow) -> UnitRow:
    defaults = {"min_mwh": 0.0, "q_min_mvar": 0.0, "q_max_mvar": 0.0}
    if "initial_mwh" in row.values:
        defaults["final_mwh"] = row.values["initial_mwh"]
    return UnitRow(defaults | row.values, row.file, row.place, row.places)


def _row_faults(row: UnitRow) -> Iterator[Fault]:
    values, name = row.values, row.values["name"]
    # A final energy that is the initial one would only repeat that one's faults.
    echoes = {"final_mwh"} if values.get("final_mwh") == values.get("initial_mwh") else set()
    for column in STORAGE_COLUMNS:
        if column.name not in echoes:
            yield from column_faults(row, column)
    for efficiency in EFFICIENCIES:
        if not 0 < values.get(efficiency, 1) <= 1:
            problem = f"{name} has {efficiency} {values[efficiency]:g}"
            yield row.fault(efficiency, problem, "Give a share above 0 and up to 1, such as 0.95 for 95%.")
    for energy in ("initial_mwh", "final_mwh"):
        if energy not in echoes and values.get(energy, np.inf) < values["min_mwh"]:
            problem = f"{name} has {energy} {values[energy]:g} under min_mwh {values['min_mwh']:g}"
            yield row.fault(energy, problem, "Correct the wrong one.")


def store_faults(rows: Sequence[UnitRow], unit_names: Collection[str]) -> Iterator[Fault]:
    """Of rows that have their defaults."""
    seen = set()
    for row in rows:
        if (name := row.values["name"]) in seen or name in unit_names:
            problem = f"the name '{name}' is " + ("used twice" if name in seen else "also a unit's")
            yield row.fault("name", problem, "Give each store a name of its own.")
        seen.add(name)
        yield from _row_faults(row)


def stores_from_rows(rows: Sequence[UnitRow]) -> Stores | None:
    if not rows:
        return None
    columns = [name for name in _NAMES if name not in ("name", "bus")]
    arrays = {column: np.array([row.values[column] for row in rows], dtype=float) for column in columns}
    return Stores(names=tuple(row.values["name"] for row in rows), **arrays)
