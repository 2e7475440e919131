"""Rows of a unit table that share a name, or a bus and a machine identifier, are one unit's fuels."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from netdispatch.io.sheets.cells import key, looks_numeric
from netdispatch.io.sheets.table import Table
from netdispatch.io.units.machines import machine_name
from netdispatch.io.units.row import UnitRow
from netdispatch.model.columns import unqualified
from netdispatch.model.units import COLUMNS, Interval

_RANGE = ("p_min_mw", "p_max_mw")
_OF_CURVES = {column.name for column in COLUMNS if column.name.startswith(("cost_", "valve_", "emis_"))}


def _belongs_to_a_fuel(column: str) -> bool:
    return column in ("fuel", *_RANGE) or unqualified(column) in _OF_CURVES


def _range_mw(row: UnitRow) -> Interval:
    return row.values.get("p_min_mw", np.nan), row.values.get("p_max_mw", np.nan)


def _unit_wide_values(table: Table, rows: Sequence[UnitRow]) -> tuple[dict[str, Any], dict[str, str]]:
    """The values that describe the whole unit, and their places. Each is given once, or alike in every row."""
    values = dict[str, Any]()
    places = dict(rows[0].places)
    for row in rows:
        for column, value in row.values.items():
            if _belongs_to_a_fuel(column) or (isinstance(value, float) and np.isnan(value)):
                continue
            if column not in values:
                values[column], places[column] = value, row.places[column]
            elif not np.array_equal(value, values[column]):
                problem = f"{row.values['name']} has another {column} in {places[column]}"
                mend = "It belongs to the whole unit: give it once, or the same for each fuel."
                table.faults.append(row.fault(column, problem, mend))
    return values, places


def _gaps_mw(table: Table, rows: Sequence[UnitRow]) -> list[Interval]:
    """The outputs between the fuels' ranges, which are in order. Ranges that overlap are refused."""
    gaps = []
    for lower, upper in pairwise(rows):
        (low, end) = _range_mw(lower)
        (start, high) = _range_mw(upper)
        name = upper.values["name"]
        if start < end or (low, end) == (start, high):
            problem = f"two fuels of {name} overlap: {start:g} to {high:g} MW, and {low:g} to {end:g} in {lower.place}"
            table.faults.append(upper.fault("p_min_mw", problem, "Let each range start where the one below it ends."))
        elif start > end:
            gaps.append((end, start))
            table.note(upper.place, f"{name} has no fuel from {end:g} to {start:g} MW, so that is a prohibited zone")
    return gaps


def _joined(table: Table, rows: Sequence[UnitRow]) -> UnitRow:
    for row in rows:
        if "fuel" not in row.values:
            problem = f"the name '{row.values['name']}' is on several rows, but this one names no fuel"
            table.faults.append(row.fault("fuel", problem, "Name its fuel, or give each unit its own name."))
        for column in [column for column in _RANGE if column not in row.values]:
            problem = f"this fuel of {row.values['name']} has no {column}"
            table.faults.append(row.fault(column, problem, "Give each fuel its own range."))
    values, places = _unit_wide_values(table, rows)
    rows = sorted(rows, key=_range_mw)
    values |= {"p_min_mw": _range_mw(rows[0])[0], "p_max_mw": _range_mw(rows[-1])[1]}
    if gaps := _gaps_mw(table, rows):
        values["zones"] = [*values.get("zones", ()), *gaps]
    fuels = []
    for row in rows:
        own = {column: value for column, value in row.values.items() if _belongs_to_a_fuel(column)}
        fuels.append(UnitRow({"name": values["name"], **own}, row.file, row.place, row.places))
    return UnitRow(values, rows[0].file, rows[0].place, places, tuple(fuels))


def _joined_machine(table: Table, rows: Sequence[UnitRow]) -> UnitRow:
    """The rows have no name. They get one for the messages, and the unit keeps that of the network."""
    shared = {"name": machine_name(rows[0]), "machine_id": rows[0].values["machine_id"]}
    named = [replace(row, values=row.values | shared, places=row.places | {"name": row.place}) for row in rows]
    unit = _joined(table, named)
    del unit.values["name"], unit.places["name"]
    return unit


def _one_unit(table: Table, rows: Sequence[UnitRow]) -> UnitRow:
    if len(rows) == 1:
        return rows[0]
    return _joined(table, rows) if "name" in rows[0].values else _joined_machine(table, rows)


def _warn_of_names_alike(table: Table, rows: Sequence[UnitRow]) -> None:
    """`Dual` and `dual`, with ranges that do not overlap, are probably one unit whose name was typed in two ways."""
    last: dict[str, UnitRow] = {}
    for row in [row for row in rows if "name" in row.values]:
        name = row.values["name"]
        other = last.get(key(name), row)
        last[key(name)] = row
        (low, high) = _range_mw(row)
        (other_low, other_high) = _range_mw(other)
        if other.values["name"] != name and (low >= other_high or high <= other_low):
            text = f"'{name}' and '{other.values['name']}' were read as two units; spell them alike if they are one"
            table.warn(row.places["name"], text)


def with_fuels_joined(table: Table, rows: Sequence[UnitRow]) -> list[UnitRow]:
    """One row a unit, in the order in which the units first appear."""
    with_fuel = [row for row in rows if "fuel" in row.values]
    if not with_fuel:
        return list(rows)
    _warn_of_names_alike(table, with_fuel)
    has_names = any("name" in row.values for row in rows)
    by_name: dict[object, list[UnitRow]] = defaultdict(list)
    for at, row in enumerate(rows):
        machine = machine_name(row)
        by_name[row.values.get("name", ("machine", machine) if machine else at)].append(row)
        if has_names and "name" not in row.values and not machine:
            mend = "In a table with fuels, write the unit's name on each of its rows."
            table.faults.append(row.fault("name", "the row names no unit", mend))
    if len(by_name) == len(rows):
        may_be_data = all(looks_numeric(row.values["fuel"]) for row in with_fuel)
        say = table.warn if may_be_data else table.note
        say(with_fuel[0].places["fuel"], "no two rows share a name, so each is a unit and the fuels are not used")
    return [_one_unit(table, group) for group in by_name.values()]
