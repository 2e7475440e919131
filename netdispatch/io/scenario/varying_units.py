"""Units whose limits or prices follow a series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.scenario.units_and_network import System
from netdispatch.io.tables.series_table import Profiles
from netdispatch.io.units.checks import lacks_cost, unit_faults
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import Fault, abridge, raise_faults
from netdispatch.model.network import LOWER, UPPER

LIMITS = {LOWER: "p_min_mw", UPPER: "p_max_mw"}
LEAST_SIZE_FOR_SHARES_MW = 5  # a unit this large whose series never passes 1 was probably given as shares of its size


def by_unit(table: Profiles, units: int) -> np.ndarray:
    """(periods, units), with NaN for those that the table leaves out."""
    values = np.full((len(table.values), units), np.nan)
    values[:, table.positions] = table.values
    return values


def _column(tables: Mapping[str, Profiles], name: str, unit: int) -> np.ndarray | None:
    table = tables.get(name)
    return table.values[:, table.positions.index(unit)] if table and unit in table.positions else None


def _varying(tables: Mapping[str, Profiles]) -> list[int]:
    return sorted({unit for column in LIMITS.values() if column in tables for unit in tables[column].positions})


def _limit_faults(
    row: UnitRow, unit: int, tables: Mapping[str, Profiles], may_be_off: bool, how_to_be_off: str
) -> Iterator[Fault]:
    """The first period, for each reason, in which a series leaves the unit no output that it can give."""
    name = row.values["name"]
    given = {column: _column(tables, column, unit) for column in LIMITS.values()}
    varying = [column for column, values in given.items() if values is not None]
    axis = tables[varying[-1]].axis
    low, high = (np.full(len(axis), row.values[column]) if mw is None else mw for column, mw in given.items())

    def fault(periods: np.ndarray, reason: str, mend: str) -> Iterator[Fault]:
        if len(found := np.flatnonzero(periods)):
            at = found[0]
            more = f", as in {len(found) - 1:,} more period(s)" if len(found) > 1 else ""
            problem = f"{name} has p_min_mw {low[at]:g} and p_max_mw {high[at]:g}{more}: {reason}"
            yield Fault(axis.file, axis.places[at], problem, mend)

    mend = "Correct one of the two series."
    if varying == ["p_max_mw"]:
        mend = "Lower its p_min_mw in the unit table, or give that a series too under series.p_min_mw."
    elif varying == ["p_min_mw"]:
        mend = "Raise its p_max_mw in the unit table, or give that a series too under series.p_max_mw."
    means_off = (low > high) & (high >= 0) & ("p_max_mw" in varying)
    if means_off.any() and not may_be_off:
        mend += f" {how_to_be_off}"
    yield from fault((low > high) & ~(means_off & may_be_off), "the least output is above the greatest", mend)
    for start, end in row.values.get("zones", ()):
        reason = f"all of that lies in its zone {start:g}-{end:g}"
        yield from fault((start < low) & (low <= high) & (high < end), reason, "Leave it some output.")
    if row.fuels:
        least = row.values["p_min_mw"]
        most = row.values["p_max_mw"]
        reason = f"its fuels cover only {least:g} to {most:g} MW"
        yield from fault((low < least) | (high > most), reason, "Keep the series within that, or extend a fuel.")


def _price_faults(rows: Sequence[UnitRow], prices: Profiles) -> Iterator[Fault]:
    for row in [rows[unit] for unit in prices.positions if rows[unit].fuels]:
        problem = f"{row.values['name']} has several fuels, so one series cannot be its cost_c1"
        yield Fault(prices.axis.file, f"column {row.values['name']}", problem, "Remove it, or give the unit one fuel.")


def require_output_where_never_off(
    rows: Sequence[UnitRow], tables: Mapping[str, Profiles], never_off: Mapping[int, str]
) -> None:
    """`never_off` holds the reason for each such unit, by its position."""
    raise_faults(
        fault
        for unit in _varying(tables)
        if unit in never_off
        for fault in _limit_faults(rows[unit], unit, tables, False, f"It cannot be off, because it {never_off[unit]}.")
    )


def with_series_taken_in(system: System, tables: Mapping[str, Profiles], commit: bool, reading: Reading) -> System:
    """The system with each unit's own limits widened to take in its series. A series replaces a missing limit.

    With `commit`, a series of p_max_mw may pass under the least output, which keeps the unit off.
    """
    rows = list(system.rows)
    missing = dict(system.missing_limits)
    varying = _varying(tables)
    how_to_be_off = "If the unit is off then, set units.commit to true."
    faults = [fault for unit in varying for fault in _limit_faults(rows[unit], unit, tables, commit, how_to_be_off)]
    raise_faults([*faults, *(_price_faults(rows, tables["cost_c1"]) if "cost_c1" in tables else ())])
    from_profiles = system.followed.roles if system.followed else ()
    beyond = []
    as_shares = []
    free = []
    for unit in varying:
        stated = rows[unit].values
        values = stated | {"valve_origin_mw": stated["p_min_mw"] if np.isfinite(stated["p_min_mw"]) else 0.0}
        for side, column in LIMITS.items():
            if (series_mw := _column(tables, column, unit)) is None:
                continue
            is_stated = missing.pop((unit, side), None) is None and np.isfinite(stated[column])
            known_mw = np.append(series_mw, stated[column]) if is_stated else series_mw
            values[column] = float(known_mw.max() if side == UPPER else known_mw.min())
            is_doubtful = is_stated and side == UPPER and unit not in from_profiles
            if is_doubtful and values[column] > stated[column]:
                beyond.append(stated["name"])
            if is_doubtful and 0 < series_mw.max() <= 1 and stated[column] >= LEAST_SIZE_FOR_SHARES_MW:
                as_shares.append(stated["name"])
        values["p_max_mw"] = max(values["p_max_mw"], values["p_min_mw"])  # for one that is off in every period
        rows[unit] = replace(rows[unit], values=values)
        if lacks_cost(rows[unit]):  # its own limits fixed its output, so it needed none
            values["cost_c0"] = 0.0
            free.append(stated["name"])
    raise_faults(unit_faults([rows[unit] for unit in varying]))
    if beyond:
        reading.warnings.append(f"{abridge(beyond)}: series.p_max_mw passes the unit's own p_max_mw, and applies.")
    if as_shares:
        reading.warnings.append(f"{abridge(as_shares)}: series.p_max_mw never passes 1. It is read as MW, not shares.")
    if free:
        reading.assumptions.append(f"No cost is given for {abridge(free)}: none is assumed.")
    return system._replace(rows=rows, missing_limits=missing)
