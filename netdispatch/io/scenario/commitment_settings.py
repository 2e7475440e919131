"""Which of a scenario's units may be off, and whether their data on switching makes sense."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.scenario.varying_units import require_output_where_never_off
from netdispatch.io.tables.series_table import Profiles
from netdispatch.io.units.row import UnitRow
from netdispatch.model.commitment import Commitment, switchable_units
from netdispatch.model.errors import Fault, abridge, raise_faults
from netdispatch.model.network import Grid
from netdispatch.model.units import ROUNDING_H, Units

_STARTS_AND_TIMES = ("startup_cost", "min_up_h", "min_down_h")
_SWITCHING_COLUMNS = (*_STARTS_AND_TIMES, "initial_h", "must_run")


def _states(row: UnitRow, column: str) -> bool:
    return bool(np.any(row.values.get(column, 0)))


def _why_never_off(units: Units, grid: Grid | None, unit: int) -> str:
    """For a unit that is not switchable. It completes "because it ..."."""
    if units.must_run[unit]:
        return "has must_run"
    if grid and unit in grid.links.terminals:
        return "is a DC line's terminal"
    if units.unlimited[:, unit].any():
        return "lacks an output limit"
    return "can draw power" if units.p_min_mw[unit] < 0 else "can stand at 0 MW for nothing"


def _initial_state_faults(row: UnitRow, never_off_because: str | None) -> Iterator[Fault]:
    values = row.values
    name = row.values["name"]
    initial_h = values.get("initial_h", np.nan)
    initial_mw = values.get("p_initial_mw", np.nan)
    if initial_h < 0 and abs(initial_mw) > 0:
        problem = f"{name} is off before the first period by initial_h {initial_h:g}, yet gives {initial_mw:g} MW"
        yield row.fault("initial_h", problem, "Make initial_h positive, or p_initial_mw 0 or empty.")
    if initial_h > 0 and initial_mw == 0 and values["p_min_mw"] > 0:
        problem = f"{name} is on before the first period by initial_h {initial_h:g}, yet gives 0 MW, under its p_min_mw"
        yield row.fault("initial_h", problem, "Make initial_h negative, or correct or empty p_initial_mw.")
    if never_off_because and initial_h < 0 and (owed_h := values.get("min_down_h", 0) + initial_h) > ROUNDING_H:
        problem = (
            f"{name} is never off, because it {never_off_because}, "
            f"but initial_h and min_down_h keep it off for another {owed_h:g} h"
        )
        yield row.fault("initial_h", problem, "Correct one of these, or leave initial_h empty.")


def read_commitment(
    rows: Sequence[UnitRow],
    units: Units,
    grid: Grid | None,
    tables: Mapping[str, Profiles],
    cannot_idle: Sequence[int],
    reading: Reading,
) -> Commitment:
    """`rows` are as they were read, and `units` have taken in the series in `tables`."""
    # A series that lowers a least output to 0 in some periods does not let the unit idle for nothing in the others.
    stated_min_mw = np.where(units.p_min_mw == 0, np.maximum(units.valve_origin_mw, 0.0), units.p_min_mw)
    switchable = switchable_units(replace(units, p_min_mw=stated_min_mw), grid, cannot_idle)
    never_off = {unit: _why_never_off(units, grid, unit) for unit in np.flatnonzero(~switchable).tolist()}
    raise_faults(fault for unit, row in enumerate(rows) for fault in _initial_state_faults(row, never_off.get(unit)))
    require_output_where_never_off(rows, tables, never_off)
    unexpected: dict[str, list[str]] = {}
    for unit, reason in never_off.items():
        if not units.must_run[unit] and any(_states(rows[unit], column) for column in _STARTS_AND_TIMES):
            unexpected.setdefault(reason, []).append(units.names[unit])
    for reason, names in unexpected.items():
        reading.warnings.append(
            f"{abridge(names)}: the unit has a cost of starting or a least time, but is never off, because it {reason}."
        )
    return Commitment(switchable)


def warn_of_unused_columns(rows: Sequence[UnitRow], reading: Reading) -> None:
    """For a scenario in which every unit is always on."""
    if filled := [column for column in _SWITCHING_COLUMNS if any(_states(row, column) for row in rows)]:
        reading.warnings.append(
            f"Every unit is always on, so the unit table's {', '.join(filled)} "
            f"{'has' if len(filled) == 1 else 'have'} no effect. Set units.commit to true to let units be off."
        )
