"""Reading a component's table that has one row for each of its elements."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from netdispatch.io.files import Reading
from netdispatch.io.records.declaration import RecordTable
from netdispatch.io.records.record_reader import read_records
from netdispatch.io.scenario.keys import Key, ScenarioInputs
from netdispatch.io.units.checks import column_faults
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import Fault, raise_faults
from netdispatch.model.network import Grid


class Elements(NamedTuple):
    names: tuple[str, ...]
    columns: dict[str, np.ndarray]  # each column of numbers, with its default for an empty cell
    bus: np.ndarray | None  # on a network: the position among the grid's buses


def table_keys(description: str) -> dict[str, Key]:
    """`file` and `sheet`, for a table of the scenario file that names a table of data."""
    return {
        "file": (str | None, Field(None, description=description)),
        "sheet": (str | None, Field(None, description="The worksheet, if the workbook has several.")),
    }


def read_rows(inputs: ScenarioInputs, section: str, declared: RecordTable, reading: Reading) -> list[UnitRow]:
    """Of the table that `section.file` names, if any. Without a column of names they are numbered, as S1 and S2."""
    if not (source := inputs.table(f"{section}.file")):
        return []
    sheets = source.sheets(getattr(inputs.settings, section).sheet, reading)
    table, records, positions = read_records(sheets, declared, reading)
    for number, record in enumerate(records, 1):
        if "name" not in positions:
            record.values["name"] = f"{declared.noun[0].upper()}{number}"
        elif "name" not in record.values:
            mend = "Name it, or remove the row if it is a total."
            table.faults.append(record.fault("name", f"the {declared.noun} has no name", mend))
    table.finish()
    return [UnitRow.of(record) for record in records]


def name_faults(rows: Sequence[UnitRow], noun: str, unit_names: Collection[str]) -> Iterator[Fault]:
    seen = set()
    for row in rows:
        if (name := row.values["name"]) in seen or name in unit_names:
            problem = f"the name '{name}' is " + ("used twice" if name in seen else "also a unit's")
            yield row.fault("name", problem, f"Give each {noun} a name of its own.")
        seen.add(name)


def bus_positions(grid: Grid, net_buses: Sequence[int]) -> np.ndarray:
    position = {index: at for at, index in enumerate(grid.buses.index.tolist())}
    return np.array([position[bus] for bus in net_buses])


def read_elements(
    inputs: ScenarioInputs, section: str, declared: RecordTable, unit_names: Sequence[str], grid: Grid | None
) -> Elements | None:
    """The rows as arrays, checked against their declared columns. On a network each needs a `bus`, if that is one."""
    if not (rows := read_rows(inputs, section, declared, inputs.reading)):
        return None
    faults = [*name_faults(rows, declared.noun, unit_names)]
    faults += [fault for row in rows for column in declared.columns for fault in column_faults(row, column)]
    bus = None
    if grid and any(column.holds == "bus" for column in declared.columns):
        from netdispatch.io.pandapower.net_buses import find_bus

        net_buses = [find_bus(grid.net, row, faults) for row in rows]
        raise_faults(faults)
        bus = bus_positions(grid, net_buses)
    raise_faults(faults)
    columns = {
        column.name: np.array([row.values.get(column.name, column.default) for row in rows], dtype=float)
        for column in declared.columns
        if column.holds in ("number", "share")
    }
    return Elements(tuple(row.values["name"] for row in rows), columns, bus)
