"""Which area each unit and each load is in, and the ties between the areas."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netdispatch.components.contract.elements import read_rows
from netdispatch.components.contract.spec import Known
from netdispatch.io.records.declaration import RecordTable
from netdispatch.io.scenario.keys import ScenarioInputs
from netdispatch.io.units.checks import column_faults
from netdispatch.io.units.labels import UnitLabels
from netdispatch.io.units.row import UnitRow
from netdispatch.model.columns import Column
from netdispatch.model.errors import Fault, abridge, raise_faults, suggest

_ENDS = ("from", "to")
TIE_TABLE = RecordTable(
    name="ties",
    noun="tie",
    columns=(
        Column("from", "The area from which a positive flow runs.", "fromarea", holds="name", required=True),
        Column("to", "The area that it reaches.", "toarea", holds="name", required=True),
        Column(
            "limit_mw",
            "The most that it carries either way. Empty is no limit.",
            "capacity capacitymw",
            default=np.inf,
            not_negative=True,
        ),
    ),
    header_mend="Its header should be from, to, limit_mw.",
    needed=(*_ENDS, "limit_mw"),
)


@dataclass(frozen=True, eq=False)
class Areas:
    names: tuple[str, ...]
    of_unit: np.ndarray  # each unit's, by position
    load_mw: np.ndarray  # (periods, areas)
    ties: tuple[str, ...]
    ends: np.ndarray  # (ties, 2)
    limit_mw: np.ndarray

    def part(self, periods: slice) -> "Areas":
        return replace(self, load_mw=self.load_mw[periods])


def _tie_faults(row: UnitRow, areas: Sequence[str]) -> Iterator[Fault]:
    ends = [row.values.get(end) for end in _ENDS]
    named = UnitRow(row.values | {"name": "the tie"}, row.file, row.place, row.places)
    for column in TIE_TABLE.columns:
        yield from column_faults(named, column)
    for end, area in zip(_ENDS, ends):
        if area is not None and area not in areas:
            mend = f"{suggest(area, areas)} An area needs a unit, or a column in series.load_mw."
            yield row.fault(end, f"'{area[:40]}' is not an area", mend)
    if ends[0] is not None and ends[0] == ends[1]:
        yield row.fault("to", f"the tie joins {ends[0]} to itself", "Name the area at its other end.")


def _tie_names(rows: Sequence[UnitRow]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for row in rows:
        name = "-".join(row.values[end] for end in _ENDS)
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"


def _areas_of_loads(headings: Sequence[str], of_units: Sequence[str]) -> list[str]:
    """A heading may differ from an area's name as it may from a unit's, such as by its case."""
    labels = UnitLabels(of_units)
    return [heading if (at := labels.find(heading)) is None else of_units[at] for heading in headings]


def read_areas(inputs: ScenarioInputs, known: Known) -> Areas | None:
    """None if there are no ties and no load is an area's. The column `area` is then only a label."""
    ties = read_rows(inputs, "ties", TIE_TABLE, inputs.reading)
    if ties and known.grid:
        mend = "Remove [ties]. On a network, limit the flow(...) between areas under [constraints.own]."
        raise inputs.refuse("ties.file", "ties are for a study without a network", mend)
    by_unit = [row.values.get("area") for row in known.unit_rows]
    of_units = [area for area in dict.fromkeys(by_unit) if area is not None]
    loads = None if known.grid else known.series.get("load_mw")
    of_loads = _areas_of_loads(loads.headings, of_units) if loads and of_units else []
    if not ties and not set(of_loads) & set(of_units):
        if of_units and not known.grid:
            inputs.reading.assumptions.append("No load is given by area, so the areas are only labels.")
        return None
    if not of_units:
        raise inputs.refuse("ties.file", "no unit has an area", "Add the column area to the unit table.")
    if loads is None:
        mend = "In place of [demand], give series.load_mw with a column for each area."
        raise inputs.refuse("ties.file", "the load is not given by area", mend)
    raise_faults(
        row.fault("area", f"{row.values['name']} has no area", f"Put it in one of {abridge(of_units)}.")
        for row, area in zip(known.unit_rows, by_unit)
        if area is None
    )
    names = tuple(dict.fromkeys([*of_loads, *of_units]))
    raise_faults(fault for row in ties for fault in _tie_faults(row, names))
    reached = {*of_units, *(row.values[end] for row in ties for end in _ENDS)}
    raise_faults(
        Fault(loads.axis.file, f"column {area}", f"no unit and no tie is in the area '{area}'", suggest(area, of_units))
        for area in of_loads
        if area not in reached
    )
    served = {*of_loads, *(row.values[end] for row in ties for end in _ENDS)}
    raise_faults(
        row.fault(
            "area",
            f"the area '{area}' has no load and no tie, so its units can give nothing",
            suggest(str(area), sorted(served)),
        )
        for row, area in zip(known.unit_rows, by_unit)
        if area not in served
    )
    if without_load := [area for area in of_units if area not in of_loads]:
        inputs.reading.warnings.append(f"series.load_mw has no column for {abridge(without_load)}: no load is assumed.")
    return Areas(
        names=names,
        of_unit=np.array([names.index(area) for area in by_unit]),
        load_mw=loads.values @ np.equal.outer(of_loads, names),
        ties=tuple(_tie_names(ties)),
        ends=np.array([[names.index(row.values[end]) for end in _ENDS] for row in ties], dtype=int).reshape(-1, 2),
        limit_mw=np.array([row.values.get("limit_mw", np.inf) for row in ties]),
    )
