"""A dispatch to check: a table with the units across or down, or one of our own results."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from netdispatch.io.cells import Cell, Row, Sheet, looks_numeric, plain, text_of
from netdispatch.io.files import Reading
from netdispatch.io.table import PERIOD_HEADERS, Table, find_header, is_remark, key
from netdispatch.model.errors import abridge, suggest
from netdispatch.model.scenario import Dispatch, Scenario

QUANTITIES = ("p_mw", "vm_pu", "q_mvar")
_SUMMARY = re.compile(
    r"(grand|power|fuel|generation|transmission)?(total|sum|σ|loss|cost|demand|load|emission).*|p[ld]"
)
_MW_HEADERS = {"pmw", "p", "pg", "mw", "output", "outputmw", "power", "powermw", "dispatch", "dispatchmw", "generation"}


class _Names:
    """Finds the unit, and the quantity, that a label such as `g1 (MW)`, `P1` or `vm_pu:G1` stands for."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: unit for unit, name in enumerate(names)}
        self._loose = self._unique([key(name) for name in names])
        self._numbered = self._unique([self._number(key(name)) for name in names])

    @staticmethod
    def _unique(keys: list[str]) -> dict[str, int]:
        count = Counter(keys)
        return {name: unit for unit, name in enumerate(keys) if name and count[name] == 1}

    @staticmethod
    def _number(name: str) -> str:
        found = re.fullmatch(r"(?:p|g|pg|u|gen|unit|generator)?(\d+)(?:mw)?", name)
        return found[1] if found else ""

    def find(self, label: Cell, bare_numbers: bool = False) -> tuple[str, int] | None:
        text, quantity = text_of(label), "p_mw"
        if text not in self._exact and (prefixed := re.fullmatch(r"(?is)(vm_pu|q_mvar)\s*:\s*(.*)", text)):
            quantity, text = prefixed[1].lower(), prefixed[2]
        unit = self._exact.get(text, self._exact.get(text.removeprefix("'")))
        if unit is None and (bare_numbers or not looks_numeric(label)):
            unit = self._loose.get(key(text), self._numbered.get(self._number(key(text))))
        return None if unit is None else (quantity, unit)


class _Reader:
    def __init__(self, table: Table, scenario: Scenario, names: _Names) -> None:
        self.table, self.scenario, self.names = table, scenario, names
        self.values = {quantity: np.full(scenario.shape, np.nan) for quantity in QUANTITIES}
        self.seen: set[tuple[str, int]] = set()

    def identify(self, row: Row, column: int, bare_numbers: bool = False) -> tuple[str, int] | None:
        label = row.at(column)
        found = self.names.find(label, bare_numbers)
        if found in self.seen:
            self.table.fault(row, column, f"'{text_of(label)}' is given twice", "Remove one of them.")
        elif found:
            self.seen.add(found)
        elif not (_SUMMARY.fullmatch(key(label)) or is_remark(label)):
            mend = suggest(text_of(label), self.scenario.units.names)
            self.table.fault(row, column, f"'{text_of(label)[:40]}' is not a unit of the scenario", mend)
        return found

    def periods_match(self, count: int) -> bool:
        if count != self.scenario.periods:
            problem = f"the dispatch has {count} period(s) and the scenario has {self.scenario.periods}"
            self.table.fault(self.table.header, None, problem, "Give one output for each unit in each period.")
        return count == self.scenario.periods

    def store(self, found: tuple[str, int], period: int, row: Row, column: int) -> None:
        if row.at(column) != "" or not self.is_optional(found):
            self.values[found[0]][period, found[1]] = self.table.number(row, column)

    def is_optional(self, found: tuple[str, int]) -> bool:
        grid = self.scenario.grid
        return found[0] != "p_mw" or (grid is not None and found[1] == grid.machines.slack)

    def across(self) -> None:
        table, header = self.table, self.table.header
        labels = [text_of(cell) for cell in header.cells]
        named = [at for at, label in enumerate(labels) if key(label) in PERIOD_HEADERS]
        period = next((at for at in named if not self.names.find(labels[at]) or labels.count(labels[at]) > 1), None)
        columns = {at: self.identify(header, at) for at, label in enumerate(labels) if label and at != period}
        rows = [row for row in table.rows if not _SUMMARY.fullmatch(key(row.cells[0]))]
        table.require_headers(rows)
        rows = table.in_period_order(rows, period)
        if self.periods_match(len(rows)):
            for at, found in columns.items():
                if found:
                    if found[0] == "p_mw" and labels[at].removeprefix("'") not in self.scenario.units.names:
                        table.require_plain_scale(at)
                    for number, row in enumerate(rows):
                        self.store(found, number, row, at)

    def down(self, label_column: int) -> None:
        table, header = self.table, self.table.header
        width = len(header.cells) or max(len(row.cells) for row in table.rows)
        keys = {at: key(header.at(at)) for at in range(label_column + 1, width)}
        keys = {
            at: name for at, name in keys.items() if not (name == "bus" or is_remark(name) or _SUMMARY.fullmatch(name))
        }
        set_points = {at: q for at, name in keys.items() for q in QUANTITIES[1:] if name == key(q)}
        outputs = [at for at in keys if at not in set_points]
        if len(named := [at for at in outputs if keys[at] in _MW_HEADERS]) == 1 == self.scenario.periods:
            outputs = named
        if not self.periods_match(len(outputs)):
            table.finish()
        numbers = [re.sub(r"\D", "", plain(text_of(header.at(at))))[:9] for at in outputs]
        if all(numbers):
            outputs = [at for _, at in sorted(zip(map(int, numbers), outputs))]
        if header.cells:
            table.require_headers([Row(row.number, ["", *row.cells[1:]]) for row in table.rows])
            for at in outputs:
                table.require_plain_scale(at)
        for row in table.rows:
            if found := self.identify(row, label_column, bare_numbers=True):
                for period, at in enumerate(outputs):
                    self.store(found, period, row, at)
                    for column, quantity in set_points.items():
                        self.store((quantity, found[1]), period, row, column)

    def dispatch(self) -> Dispatch:
        wanted = [("p_mw", unit) for unit in range(len(self.scenario.units))]
        missing = [self.scenario.units.names[f[1]] for f in wanted if f not in self.seen and not self.is_optional(f)]
        if missing:
            self.table.fault(self.table.header, None, f"there is no output for {abridge(missing)}", "Add it.")
        self.table.finish()
        return Dispatch(*(self.values[quantity] for quantity in QUANTITIES))


def _label_column(sheet: Sheet, at: int, names: _Names) -> int | None:
    """Where a unit's name stands in this row, if the row is one unit's outputs."""
    row, above = sheet.rows[at], sheet.rows[max(at - 1, 0)]
    for column in range(min(3, len(row.cells) - 1)):
        label, numbered = row.cells[column], key(above.at(column)) in {"unit", "units", "gen", "generator", "name"}
        if (
            (numbered or not looks_numeric(label))
            and names.find(label, numbered)
            and any(map(looks_numeric, row.cells[column + 1 :]))
        ):
            return column
    return None


def read_dispatch_table(path: Path, scenario: Scenario, reading: Reading) -> Dispatch:
    names = _Names(scenario.units.names)

    def recognised(sheet: Sheet, at: int) -> int:
        """How surely the table starts here, with a header of units or with the first unit's row."""
        if _label_column(sheet, at, names) is not None:
            return 1
        cells = sheet.rows[at].cells
        found = len({names.find(cell) for cell in cells} - {None})
        is_header = found == len(cells) or not all(map(looks_numeric, cells))
        return found + any(key(cell) in PERIOD_HEADERS for cell in cells[:3]) if found and is_header else 0

    mend = f"Name the units ({abridge(scenario.units.names, 3)}) across the top or down the first column."
    sheet, at = find_header(path, None, reading, "dispatch", recognised, mend)
    column = _label_column(sheet, at, names)
    if column is None:
        reader = _Reader(Table(sheet, at, reading), scenario, names)
        reader.across()
    else:
        headed = at > 0 and len(sheet.rows[at - 1].cells) > column + 1
        rest = replace(sheet, rows=sheet.rows[at - headed :])
        reader = _Reader(Table(rest, 0 if headed else None, reading), scenario, names)
        reader.down(column)
    return reader.dispatch()
