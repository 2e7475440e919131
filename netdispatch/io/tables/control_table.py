"""The control table: one row for each ratio, phase shift or shunt that is a decision."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from netdispatch.io.files import Reading
from netdispatch.io.sheets.cells import BRACKETS, Cell, Row, Sheet, key, looks_numeric, plain, text_of
from netdispatch.io.sheets.table import Table, find_header, is_remark
from netdispatch.model.errors import Fault, suggest

ControlKind = Literal["tap", "shift", "shunt"]
MOST_STEPS = 1_000_000
USUAL_RATIOS, GREATEST_RATIO = (0.5, 1.5), 3
# Each column, and what else may head it.
HEADERS = {
    "kind": ("type", "control"),
    "at": ("element", "location", "where"),
    "min": ("minimum", "low", "lower"),
    "max": ("maximum", "high", "upper"),
    "step": ("stepsize", "increment"),
}
_COLUMN_OF = {header: column for column, others in HEADERS.items() for header in (column, *others)}
_KINDS: dict[str, ControlKind] = {
    **dict.fromkeys(("tap", "taps", "ratio", "tapratio"), "tap"),
    **dict.fromkeys(("shift", "phaseshift", "phaseshifter"), "shift"),
    **dict.fromkeys(("shunt", "shunts", "switchedshunt"), "shunt"),
}
_MEASURES = {"tap": "per unit", "shift": "degrees", "shunt": "Mvar"}
_MEASURE_WORDS = {"tap": r"\bp\.? ?u\b\.?|per[- ]?unit", "shift": r"\bdeg(?:rees?)?\b|°", "shunt": r"\bmvar\b"}
_CONTINUOUS = {"", "-", "--", "none", "n/a", "na", "continuous"}
_HEADER_MEND = "Head its columns kind, at, min, max and step."


@dataclass(frozen=True)
class ControlRow:
    """One row's values, and where each came from."""

    kind: ControlKind
    at: str
    low: float
    high: float  # a whole number of steps above `low`
    step: float
    file: str
    place: str
    places: dict[str, str]

    def fault(self, column: str, problem: str, mend: str) -> Fault:
        return Fault(self.file, self.places[column], problem, mend)


def _recognised(sheet: Sheet, at: int) -> int:
    return len({_COLUMN_OF.get(key(cell)) for cell in sheet.rows[at].cells[:200]} - {None})


def _read_header(table: Table) -> dict[str, int]:
    """The position of each column."""
    header, columns = table.header, dict[str, int]()
    for at, cell in enumerate(header.cells):
        column = _COLUMN_OF.get(key(cell))
        if column in columns:
            table.fault(header, at, f"a second column means {column}", "Remove or rename one of them.")
        elif column:
            columns[column] = at
        elif is_remark(cell) or key(cell) == "name":
            table.pass_over(table.place(header, at), "the heading of remarks")
        elif cell != "":
            mend = suggest(key(cell), HEADERS) + " A column headed `note` is not read."
            table.fault(header, at, f"the column '{text_of(cell)[:40]}' is unknown", mend)
    if not table.faults and (missing := [column for column in HEADERS if column not in (*columns, "step")]):
        table.fault(header, None, f"there is no column {', '.join(missing)}", _HEADER_MEND)
    return columns


def _row_number_column(table: Table) -> list[int]:
    """The first column, if it has no header and only counts the rows."""
    first = table.first_column
    if table.header.at(first) != "" or not all(looks_numeric(row.at(first)) for row in table.rows):
        return []
    table.pass_over(f"column {first + 1}", "row numbers")
    return [first]


def require_own_measure(table: Table, heading: Row, column: int, kinds: set[str]) -> None:
    """A heading may name the units of measure of these kinds of control, and no other."""
    measures = [(heading, " ".join(BRACKETS.findall(plain(text_of(heading.at(column))))))]
    if heading is table.header:
        measures.append((table.measures, text_of(table.measures.at(column))))
    for row, text in measures:
        named = {kind for kind, words in _MEASURE_WORDS.items() if re.search(words, text, re.IGNORECASE)}
        rest = re.sub("|".join([*_MEASURE_WORDS.values(), r"\b(?:or|and)\b|[-()\[\]/,;\s]"]), "", text.lower())
        if rest or (named and kinds - named):
            expected = ", ".join(f"a {kind} in {measure}" for kind, measure in _MEASURES.items() if kind in kinds)
            problem = f"'{text[:40]}' is not the unit of measure of every control here"
            table.fault(row, column, problem, f"Give {expected or 'plain numbers'}, and remove these words.")


def _kind(cell: Cell) -> ControlKind | None:
    return _KINDS.get(key(cell))


def _step(table: Table, row: Row, columns: Mapping[str, int]) -> float:
    if "step" not in columns or plain(text_of(row.at(columns["step"]))).lower() in _CONTINUOUS:
        return 0.0
    step = table.number(row, columns["step"])
    if step < 0:
        table.fault(row, columns["step"], f"the step {step:g} is negative", "Give its size, or leave it empty.")
    return step


def _check_ratios(table: Table, row: Row, columns: Mapping[str, int], low: float, high: float) -> None:
    for column, ratio in (("min", low), ("max", high)):
        mend = "Give a ratio such as 0.9 or 1.1, not a tap position or a percentage."
        if ratio > GREATEST_RATIO:
            table.fault(row, columns[column], f"the ratio {ratio:g} is over {GREATEST_RATIO}", mend)
        elif ratio <= 0:
            table.fault(row, columns[column], f"the ratio {ratio:g} is not positive", mend)
        elif ratio < USUAL_RATIOS[0] or ratio > USUAL_RATIOS[1]:
            doubt = f"a ratio of {ratio:g} is far from 1; check that it is no tap position or percentage"
            table.warn(table.place(row, columns[column]), doubt)


def _last_step(table: Table, row: Row, columns: Mapping[str, int], low: float, high: float, step: float) -> float:
    """The highest value that whole steps from `low` reach."""
    steps = (high - low) / step
    if steps > MOST_STEPS:
        problem = f"the range has over {MOST_STEPS:,} steps"
        table.fault(row, columns["step"], problem, "Leave the step empty for a continuous control.")
        return high
    if math.isclose(steps, round(steps), abs_tol=1e-9):
        return high
    last = float(f"{low + math.floor(steps) * step:.15g}")
    note = f"{low:g} to {high:g} is not a whole number of steps of {step:g}, so the range ends at {last:g}"
    table.note(table.place(row, columns["max"]), note)
    return last


def _read_row(table: Table, row: Row, columns: Mapping[str, int]) -> ControlRow | None:
    """None if the row has a fault."""
    earlier_faults = len(table.faults)
    written, at = text_of(row.at(columns["kind"])), row.at(columns["at"])
    if not (kind := _kind(written)):
        problem = f"'{written[:40]}' is not a kind of control" if written else "the cell is empty"
        table.fault(row, columns["kind"], problem, suggest(key(written), _MEASURES))
    if at == "":
        table.fault(row, columns["at"], "the cell is empty", "Give the number of the transformer or of the bus.")
    elif looks_numeric(at) and not math.isnan(table.peek(at)):
        at = table.peek(at)
    mend = "Give a ratio such as 0.9 or 1.1." if kind == "tap" else "Give this end of the control's range."
    low, high = table.number(row, columns["min"], mend), table.number(row, columns["max"], mend)
    step = _step(table, row, columns)
    if low > high:
        table.fault(row, columns["min"], f"min {low:g} is above max {high:g}", "Swap them, or correct the wrong one.")
    if kind == "tap":
        _check_ratios(table, row, columns, low, high)
    if step > 0 and low <= high:
        high = _last_step(table, row, columns, low, high, step)
    if kind is None or len(table.faults) > earlier_faults:
        return None
    places = {column: table.place(row, position) for column, position in columns.items()}
    return ControlRow(kind, plain(text_of(at)), low, high, step, table.sheet.file, table.place(row), places)


def controls_from_sheets(sheets: Sequence[Sheet], reading: Reading) -> tuple[list[ControlRow], list[Fault]]:
    """The sound rows, and the faults of the others."""
    table = Table(*find_header(sheets, "controls", _recognised, _HEADER_MEND), reading)
    if not table.rows:
        table.fault(table.header, None, "no control follows the header", "Add one row a control.")
        table.finish()
    table.account_for_the_rest(warns_of=lambda measure: bool(re.fullmatch(_MEASURE_WORDS["tap"], measure)))
    columns = _read_header(table)
    table.finish()
    table.require_headers(table.rows, but=_row_number_column(table))
    kinds: set[str] = {kind for row in table.rows if (kind := _kind(row.at(columns["kind"])))}
    for column in ("min", "max", "step"):
        if column in columns:
            require_own_measure(table, table.header, columns[column], kinds)
    rows = [_read_row(table, row, columns) for row in table.rows]
    return [row for row in rows if row], table.faults
