"""The unit table."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from netdispatch.io.files import MOST_UNITS, Reading
from netdispatch.io.sheets.cells import Cell, Row, Sheet, Unreadable, key, looks_numeric, plain, text_of
from netdispatch.io.sheets.summaries import names_summary
from netdispatch.io.sheets.table import Table, find_header, is_remark
from netdispatch.io.tables.curve_points import read_points
from netdispatch.io.tables.switching_cells import read_flag, read_startup_cost
from netdispatch.io.tables.unit_fuels import with_fuels_joined
from netdispatch.io.tables.unit_row import UnitRow
from netdispatch.io.tables.unit_totals import without_totals
from netdispatch.model.errors import Fault, bad_input, suggest
from netdispatch.model.units import COLUMNS, Column


def other_headers(column: Column) -> list[str]:
    """What else may head a column: its name without the unit of measure, as in `Pmin (MW)`, and its aliases."""
    bare = re.sub(r"_(mw|mwh|mvar|h)$", "", column.name)
    is_ambiguous = column.name == "initial_h"  # `Initial` may also head the initial output
    return column.aliases.split() if bare == column.name or is_ambiguous else [key(bare), *column.aliases.split()]


IGNORE = "ignore"
_NAMES = [column.name for column in COLUMNS]
_KNOWN = {header: column.name for column in COLUMNS for header in [key(column.name), *other_headers(column)]}
_OPTIONAL_LIMITS = {column.name for column in COLUMNS if column.default == np.inf}
_LETTERS = re.compile(r"([a-fαβγ]|alpha|beta|gamma)i?")
_NOTHING = {"", "-", "--", "none", "n/a", "na"}
_WORDS, _POINTS = ("name", "type", "fuel"), ("cost_points", "emis_points")
_LISTS = ("zones", *_POINTS)
_FILLED_TOGETHER = (("cost_c0", "cost_c1", "cost_c2"), ("emis_c0", "emis_c1", "emis_c2"))
# Headers of other programs and of textbooks whose data must be restated, and how.
_TO_RESTATE = {
    r"(hot|warm|cold)start.*|[hc]sc": "Give the starts in one column startup_cost, as hours off:cost: 1:4500 14:9000.",
    r"(up|down)timebefore|time(up|down)t0": "Give initial_h: the hours on before the first period, negative for off.",
    r"initial": "Name it initial_h if it holds hours, or p_initial_mw if it holds an output.",
    r"committable": "Give must_run, which is true for a unit that is not committable.",
    r"(shutdown|stop)costs?": "A stop costs nothing here; add its cost to startup_cost.",
}


def _meaning(header: Cell, mapping: Mapping[str, str]) -> str | None:
    name = key(header)
    return mapping.get(name) or _KNOWN.get(name) or ("zones" if re.fullmatch(r"(zone|poz)\d", name) else None)


def column_meant(header: Cell) -> str | None:
    return _meaning(header, {})


def _mapping(columns: Mapping[str, str], scenario: str) -> dict[str, str]:
    """Header keys to column names. The scenario may write either one first."""
    mapping = {}
    for left, right in columns.items():
        if right in _NAMES or right == IGNORE:
            mapping[key(left)] = right
        elif left in _NAMES:
            mapping[key(right)] = left
        else:
            mend = suggest(right, [*_NAMES, IGNORE])
            raise bad_input(scenario, f"units.columns.{left}", f"'{right}' is not a unit column", mend)
    return mapping


def _mend_of_unknown(header_key: str) -> str:
    restated = (mend for pattern, mend in _TO_RESTATE.items() if re.fullmatch(pattern, header_key))
    return next(restated, "") or suggest(header_key, _NAMES)


def _read_header(table: Table, mapping: Mapping[str, str]) -> dict[int, str]:
    header, meanings = table.header, dict[int, str]()
    keys = [key(cell) for cell in header.cells]
    if {"e", "f"} <= set(keys) and "d" not in keys:  # only beside a `d` can `e` be the frequency
        mapping = {"e": "valve_e", "f": "valve_f", **mapping}
    letters = []
    for at, cell in enumerate(header.cells):
        meaning = _meaning(cell, mapping)
        if meaning is None and _LETTERS.fullmatch(keys[at]):
            letters.append(text_of(cell))
        elif meaning is None and is_remark(cell):
            table.pass_over(table.place(header, at), "the heading of remarks")
        elif meaning is None and cell != "":
            mend = _mend_of_unknown(keys[at]) + f' Or map it under [units.columns]; "{IGNORE}" leaves it out.'
            table.fault(header, at, f"the column '{text_of(cell)[:40]}' is unknown", mend)
        elif meaning in meanings.values() and meaning != "zones":
            table.fault(header, at, f"a second column means {meaning}", "Remove or rename one of them.")
        elif meaning and meaning.endswith("_h") and re.search(r"(?i)[(\[]mw[)\]]", text_of(cell)):
            mend = "Name it p_initial_mw if it is the output before the first period, or correct the heading."
            table.fault(header, at, f"'{text_of(cell)[:40]}' is in MW, but {meaning} is in hours", mend)
        elif meaning and meaning != IGNORE:
            meanings[at] = meaning
            if meaning in _WORDS:
                table.require_plain_scale(header, at)
            elif meaning != "bus":
                table.require_known_measure(header, at)
    if letters:
        problem = f"the columns {', '.join(letters)} are ambiguous: papers write both a + b·P + c·P² and a·P² + b·P + c"
        mend = (
            "Rename them cost_c0 (constant), cost_c1 and cost_c2 (square), or map them in the scenario, "
            'for example under [units]: columns = { a = "cost_c2", b = "cost_c1", c = "cost_c0" }.'
        )
        table.fault(header, None, problem, mend)
    return meanings


def _zones(table: Table, row: Row, column: int, text: str) -> list[tuple[float, float]]:
    """`210-240 350-380`, `210 – 240; 350 – 380` or `[210 240], [350 380]`."""
    pairs: list[list[str]] = []
    text = re.sub(r"(?i)mw", "", re.sub(r"(?i)\bto\b|\.\.|~", "-", plain(text)[:5000]))
    if re.search(r"[\[(]", text):
        bodies = [part.strip() for body in re.findall(r"[\[(]([^\[\]()]*)[\])]", text) for part in body.split(";")]
        rest = re.sub(r"[\[(][^\[\]()]*[\])]", "", text).strip("[]")
        for body in bodies:
            ends = re.split(r",?\s+-\s+|,?\s+|(?<=\d)-", body)
            pairs.append(ends if len(ends) > 1 else body.split(","))
        if len(pairs) == 2 and all(len(ends) == 1 for ends in pairs):  # [210; 240]
            pairs = [pairs[0] + pairs[1]]
    else:
        number = r"-?\d+(?:\.\d+|,\d+(?![\d.]|\s*-\s*\d+(?:$|[\s;])))?"
        zone = re.compile(rf"(-?\d+(?:[.,]\d+)?)\s*-\s*({number})")
        pairs, rest = [list(pair) for pair in zone.findall(text)], zone.sub("", text)
    zones = [[table.parse(end) for end in ends] for ends in pairs]
    found = [(z[0], z[1]) for z in zones if len(z) == 2 and isinstance(z[0], float) and isinstance(z[1], float)]
    if len(found) < len(zones) or not found or re.sub(r"[\s,;&|/]|and", "", rest):
        table.fault(row, column, f"'{text[:60]}' is not a list of zones", "Write them like 210-240 350-380.")
    elif any(low >= high for low, high in found):
        table.fault(row, column, f"a zone in '{text[:60]}' does not end above its start", "Write the lower edge first.")
    return found


def _is_given(cell: Cell, column: str) -> bool:
    text = plain(text_of(cell)).lower()
    is_no_limit = column in _OPTIONAL_LIMITS and text in ("inf", "∞")
    return text not in _NOTHING and not is_no_limit


def _read_row(table: Table, row: Row, meanings: Mapping[int, str]) -> UnitRow:
    values: dict[str, Any] = {}
    given = {column for at, column in meanings.items() if _is_given(row.at(at), column)}
    needed = given.union(*(group for group in _FILLED_TOGETHER if given & set(group))) - {*_WORDS, *_LISTS}
    for at, column in meanings.items():
        text = text_of(row.at(at))
        if column in (*_WORDS, *_LISTS, "must_run") and not table.require_readable(row, at):
            continue
        if (column == "name" and text) or (column in _WORDS and column in given):
            values[column] = text
        elif column == "startup_cost" and column in given and not isinstance(row.at(at), Unreadable):
            values[column] = 0.0 if text == "[]" else read_startup_cost(table, row, at)
        elif column == "must_run" and column in given:
            values[column] = read_flag(table, row, at)
        elif column in _POINTS and column in given and text != "[]":
            values[column] = read_points(table, row, at)
        elif column == "zones" and plain(text).lower() not in _NOTHING | {"[]", "0"}:
            values[column] = values.get(column, []) + _zones(table, row, at, text)
        elif column in needed:
            values[column] = table.number(row, at)
    places = {column: table.place(row, at) for at, column in meanings.items()}
    return UnitRow(values, table.sheet.file, table.place(row), places)


def _read_first_column(table: Table, meanings: dict[int, str]) -> list[int]:
    """A first column without a header holds the names, or numbers the rows. Returns it if it is one of these."""
    first = table.first_column
    cells = [row.at(first) for row in table.rows if row.at(first) != "" and not names_summary(row.opening)]
    if table.header.at(first) != "":
        return []
    if all(map(looks_numeric, cells)):
        numbers = [table.peek(cell) for cell in cells]
        if all(after == before + 1 for before, after in pairwise(numbers)) and set(numbers[:1]) <= {0, 1}:
            table.pass_over(f"column {first + 1}", "row numbers")
        else:
            table.warn(f"column {first + 1}", "these numbers have no header and were not read")
        return [first]
    if "name" in meanings.values():
        return []
    meanings[first] = "name"
    return [first]


def _join_spilt_list(table: Table, row: Row) -> Row:
    """Zones, points or steps typed in the last column with commas and no quotes spill into more cells."""
    last = len(table.header.cells) - 1
    if len(row.cells) <= last + 1:
        return row
    return Row(row.number, [*row.cells[:last], ", ".join(map(text_of, row.cells[last:]))])


def _warn_of_short_curves(table: Table, unit: UnitRow) -> None:
    for column in _POINTS:
        if (points := unit.values.get(column)) is not None:
            first_mw, last_mw = points[[0, -1], 0]
            if unit.values.get("p_min_mw", first_mw) < first_mw or unit.values.get("p_max_mw", last_mw) > last_mw:
                text = f"the points cover only {first_mw:g} to {last_mw:g} MW, so the end pieces run on to the limits"
                table.warn(unit.places[column], text)


def units_from_sheets(
    sheets: Sequence[Sheet], columns: Mapping[str, str], scenario: str, reading: Reading
) -> tuple[list[UnitRow], list[Fault]]:
    """One row a unit, and the faults in their cells. A cell with a fault reads as NaN."""
    mapping = _mapping(columns, scenario)

    def recognised(found: Sheet, at: int) -> int:
        return len({_meaning(cell, mapping) for cell in found.rows[at].cells[:200]} - {None})

    mend = "Its header should name columns such as name, p_min_mw, p_max_mw, cost_c0, cost_c1 and cost_c2."
    table = Table(*find_header(sheets, "units", recognised, mend), reading)
    file, rows = table.sheet.file, table.rows
    if not rows:
        table.fault(table.header, None, "no unit follows the header", "Add one row a unit.")
        table.finish()
    if len(rows) > MOST_UNITS:
        raise bad_input(file, "", f"{len(rows):,} units are over the limit of {MOST_UNITS:,}", "Split the study.")
    opens_with_numbers = _meaning(table.header.cells[0], mapping) not in (*_WORDS, *_LISTS, IGNORE)
    if opens_with_numbers and not is_remark(table.header.cells[0]):
        table.name_the_first_column()
    table.account_for_the_rest()
    meanings = _read_header(table, mapping)
    unheaded = _read_first_column(table, meanings)
    last = len(table.header.cells) - 1
    if meanings.get(last) in _LISTS:
        rows = [_join_spilt_list(table, row) for row in rows]
    elif meanings.get(last) == "startup_cost":
        rows = [_join_spilt_list(table, row) if ":" in text_of(row.at(last)) else row for row in rows]
    if len(rows) > 1 and all(len(row.cells) == len(table.header.cells) + 1 for row in rows):
        problem = "every row has one more cell than the header, so the first or the last column has no header"
        table.fault(table.header, None, problem, "Name that column; a first one that identifies the units is `name`.")
        table.finish()
    header_in_doubt = bool(table.faults)
    rows = without_totals(table, rows, meanings)
    if not rows:
        table.fault(table.header, None, "no unit follows the header", "Add one row a unit.")
    table.require_headers(rows, but=unheaded)
    units = [_read_row(table, row, meanings) for row in rows]
    if header_in_doubt or not units:  # the values that then seem to be missing would only be echoes of it
        table.finish()
    for row, unit in zip(rows, units):
        if (bus := unit.values.get("bus", 0)) != np.floor(bus) and not np.isnan(bus):
            table.faults.append(unit.fault("bus", f"{bus:g} is not a bus number", "Write a whole number."))
        if row.opening.startswith("*"):
            table.warn(table.place(row), f"'{row.opening[:40]}' was read as a unit; start the row with # to skip it")
        _warn_of_short_curves(table, unit)
    return with_fuels_joined(table, units), table.faults
