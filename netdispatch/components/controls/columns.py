"""The control table: one row for each ratio, phase shift or shunt that is a decision."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from netdispatch.io.files import Reading
from netdispatch.io.layout.setting_measures import MEASURES, require_own_measure
from netdispatch.io.records.declaration import Record, RecordTable
from netdispatch.io.records.record_reader import read_records
from netdispatch.io.sheets.cells import Row, Sheet, key, looks_numeric, plain, text_of
from netdispatch.io.sheets.table import Table
from netdispatch.model.columns import Column
from netdispatch.model.controls import ControlKind
from netdispatch.model.errors import Fault, suggest

MOST_STEPS = 1_000_000
USUAL_RATIOS = (0.5, 1.5)
GREATEST_RATIO = 3
_KINDS: dict[str, ControlKind] = {
    **dict.fromkeys(("tap", "taps", "ratio", "tapratio"), "tap"),
    **dict.fromkeys(("shift", "phaseshift", "phaseshifter"), "shift"),
    **dict.fromkeys(("position", "tapposition", "tappos"), "position"),
    **dict.fromkeys(("shunt", "shunts", "switchedshunt"), "shunt"),
}


def _read_element(table: Table, row: Row, column: int) -> str:
    """A name, or a number without its decimals."""
    cell = row.at(column)
    is_number = looks_numeric(cell) and not math.isnan(table.peek(cell))
    return plain(text_of(table.peek(cell) if is_number else cell))


CONTROL_TABLE = RecordTable(
    name="controls",
    noun="control",
    columns=(
        Column("kind", "tap, shift, position or shunt.", "type control", holds="name"),
        Column("at", "The transformer, or the shunt's bus.", "element location where", holds="name"),
        Column("min", "The least value.", "minimum low lower", measure="by row"),
        Column("max", "The greatest value.", "maximum high upper", measure="by row"),
        Column("step", "Empty is continuous.", "stepsize increment", measure="by row", also_empty="continuous"),
    ),
    header_mend="Head its columns kind, at, min, max and step.",
    needed=("kind", "at", "min", "max"),
    remarks=("name",),
    cell_readers={"at": _read_element},
)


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


def _check_ratios(table: Table, record: Record) -> None:
    mend = "Give a ratio such as 0.9 or 1.1, not a tap position or a percentage."
    for column in ("min", "max"):
        ratio = record.values.get(column, math.nan)
        if ratio > GREATEST_RATIO:
            table.faults.append(record.fault(column, f"the ratio {ratio:g} is over {GREATEST_RATIO}", mend))
        elif ratio <= 0:
            table.faults.append(record.fault(column, f"the ratio {ratio:g} is not positive", mend))
        elif ratio < USUAL_RATIOS[0] or ratio > USUAL_RATIOS[1]:
            doubt = f"a ratio of {ratio:g} is far from 1; check that it is no tap position or percentage"
            table.warn(record.places[column], doubt)


def _last_step(table: Table, record: Record, low: float, high: float, step: float) -> float:
    """The highest value that whole steps from `low` reach."""
    steps = (high - low) / step
    if steps > MOST_STEPS:
        problem = f"the range has over {MOST_STEPS:,} steps"
        table.faults.append(record.fault("step", problem, "Leave the step empty for a continuous control."))
        return high
    if math.isclose(steps, round(steps), abs_tol=1e-9):
        return high
    last = float(f"{low + math.floor(steps) * step:.15g}")
    note = f"{low:g} to {high:g} is not a whole number of steps of {step:g}, so the range ends at {last:g}"
    table.note(record.places["max"], note)
    return last


def _kind(record: Record) -> ControlKind | None:
    return _KINDS.get(key(record.values.get("kind", "")))


def _cell_faults(record: Record) -> Iterator[Fault]:
    values = record.values
    if not _kind(record):
        written = values.get("kind", "")
        problem = f"'{written[:40]}' is not a kind of control" if written else "the cell is empty"
        yield record.fault("kind", problem, suggest(key(written), MEASURES))
    if "at" not in values:
        yield record.fault("at", "the cell is empty", "Give the number of the transformer or of the bus.")
    for end in ("min", "max"):
        if end not in values:
            is_tap = _kind(record) == "tap"
            mend = "Give a ratio such as 0.9 or 1.1." if is_tap else "Give this end of the control's range."
            yield record.fault(end, "the cell is empty", mend)
    if values.get("step", 0) < 0:
        yield record.fault("step", f"the step {values['step']:g} is negative", "Give its size, or leave it empty.")
    if values.get("min", math.nan) > values.get("max", math.nan):
        problem = f"min {values['min']:g} is above max {values['max']:g}"
        yield record.fault("min", problem, "Swap them, or correct the wrong one.")


def _control(table: Table, record: Record) -> ControlRow | None:
    """None if the row has a fault."""
    earlier_faults = len(table.faults)
    table.faults += _cell_faults(record)
    kind = _kind(record)
    low = record.values.get("min", math.nan)
    high = record.values.get("max", math.nan)
    step = record.values.get("step", 0.0)
    if kind == "tap":
        _check_ratios(table, record)
    if step > 0 and low <= high:
        high = _last_step(table, record, low, high, step)
    if kind is None or len(table.faults) > earlier_faults or math.isnan(low + high + step):
        return None
    return ControlRow(kind, record.values["at"], low, high, step, record.file, record.place, record.places)


def controls_from_sheets(sheets: Sequence[Sheet], reading: Reading) -> tuple[list[ControlRow], list[Fault]]:
    """The sound rows, and the faults of the others."""
    table, records, positions = read_records(sheets, CONTROL_TABLE, reading)
    kinds: set[str] = {kind for record in records if (kind := _kind(record))}
    for column in ("min", "max", "step"):
        if column in positions:
            require_own_measure(table, table.header, positions[column], kinds)
    controls = [_control(table, record) for record in records]
    return [control for control in controls if control], table.faults
