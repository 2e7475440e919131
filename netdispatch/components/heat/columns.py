"""The unit table's columns for heat."""

from collections.abc import Iterator

import numpy as np

from netdispatch.components.heat.regions import area, crossing_edges
from netdispatch.io.sheets.cells import Row
from netdispatch.io.sheets.table import Table
from netdispatch.io.units.checks import column_faults
from netdispatch.io.units.curve_points import read_pairs
from netdispatch.io.units.row import UnitRow
from netdispatch.model.columns import Column
from netdispatch.model.errors import Fault

MOST_CORNERS = 40
_MEND = "List its corners as MW:heat, in their order round it, like 98.8:0 81:104.8 215:180 247:0."
_FAULTY = np.full((1, 2), np.nan)  # like a faulty number, it draws no further complaint
_COSTS = ("cost_h1", "cost_h2", "cost_ph")
HEAT_COLUMNS = (
    Column("heat_min_mw", "With [heat](heat.md): the least heat. Empty is 0.", "hmin minheat", not_negative=True),
    Column(
        "heat_max_mw",
        "The greatest heat. A unit with neither this nor a region gives none.",
        "hmax maxheat",
        not_negative=True,
    ),
    Column("cost_h1", "The fuel cost's factor of the heat H."),
    Column("cost_h2", "The fuel cost's factor of H²."),
    Column("cost_ph", "The fuel cost's factor of P·H."),
    Column(
        "region",
        "The corners of the operating region as MW:heat, in order. It stands for any limit that is left empty.",
        "operatingregion feasibleregion feasibleoperatingregion",
        holds="list",
        also_empty="[]",
    ),
)


def _edge_text(edge: np.ndarray) -> str:
    return " to ".join(f"{p_mw:g}:{heat_mw:g}" for p_mw, heat_mw in edge)


def _shape_problem(corners: np.ndarray) -> str:
    if not 2 <= len(corners) <= MOST_CORNERS:
        return f"a region needs 2 to {MOST_CORNERS} different corners"
    if (corners < 0).any():
        return "a corner of the region is negative"
    if crossing := crossing_edges(corners):
        return f"the region crosses itself: the edge {_edge_text(crossing[0])} meets {_edge_text(crossing[1])}"
    if len(corners) > 2 and abs(area(corners)) <= 1e-9 * np.ptp(corners, axis=0).max() ** 2:
        return "the region has no area; for a line, give only its two ends"
    return ""


def read_region(table: Table, row: Row, column: int) -> np.ndarray:
    """A corner that repeats the one before it, or the first, is left out."""
    if (corners := read_pairs(table, row, column, "corners", _MEND)) is None:
        return _FAULTY
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    if problem := _shape_problem(corners):
        table.fault(row, column, problem, _MEND)
        return _FAULTY
    return corners


def gives_heat(row: UnitRow) -> bool:
    return "region" in row.values or row.values.get("heat_max_mw", 0) > 0


def _take_limits_from(corners: np.ndarray, row: UnitRow) -> Iterator[Fault]:
    values = row.values
    for quantity, of_corners in zip(("p", "heat"), corners.T):
        low_column = f"{quantity}_min_mw"
        high_column = f"{quantity}_max_mw"
        for column, end in ((low_column, of_corners.min()), (high_column, of_corners.max())):
            values.setdefault(column, float(end))
            row.places.setdefault(column, row.places["region"])
        if values[low_column] > of_corners.max() or values[high_column] < of_corners.min():
            problem = f"{low_column} and {high_column} leave nothing of the region"
            yield row.fault("region", problem, "Leave them empty, or correct the region.")


def complete(row: UnitRow) -> Iterator[Fault]:
    values = row.values
    named = UnitRow({"name": "the unit"} | values, row.file, row.place, row.places)
    name = named.values["name"]
    for column in HEAT_COLUMNS:
        yield from column_faults(named, column)
    if "region" in values:
        yield from _take_limits_from(values["region"], row)
    if values.get("heat_min_mw", 0) > values.get("heat_max_mw", np.inf):
        yield row.fault("heat_min_mw", f"{name} has heat_min_mw above heat_max_mw", "Swap them, or correct one.")
    if "heat_max_mw" not in values and any(values.get(column) for column in ("heat_min_mw", *_COSTS)):
        yield row.fault("heat_max_mw", f"{name} has data on heat, but no limit", "Give it heat_max_mw or a region.")
    if gives_heat(row) and not (row.has_curve("cost_") or row.places.keys().isdisjoint(_COSTS)):
        yield row.fault("cost_h1", f"{name} has no cost", "Give it cost_h1; 0 is allowed.")
