"""The reservoir table, and whether its rows make sense."""

from collections.abc import Collection, Iterator, Sequence

from netdispatch.components.contract.elements import name_faults
from netdispatch.io.records.declaration import RecordTable
from netdispatch.io.units.checks import column_faults
from netdispatch.io.units.row import UnitRow
from netdispatch.model.columns import Column
from netdispatch.model.errors import Fault, suggest

LARGEST_VOLUME = 1e6
LONGEST_DELAY_H = 24 * 31
COLUMNS = (
    Column("name", "The name of the unit that it feeds.", "reservoir plant unit", holds="name"),
    Column("volume_min", "The least volume.", "vmin minvolume", required=True, not_negative=True, at_most="volume_max"),
    Column("volume_max", "The greatest volume.", "vmax maxvolume", required=True),
    Column("volume_initial", "The volume before the first period.", "vini vinit vinitial initialvolume", required=True),
    Column(
        "volume_final",
        "The volume at the end, which is met exactly. Empty is free.",
        "vend vfinal finalvolume",
        default=float("nan"),
    ),
    Column(
        "discharge_min",
        "The least flow through the turbines, in volume an hour.",
        "qmin mindischarge",
        required=True,
        not_negative=True,
        at_most="discharge_max",
    ),
    Column("discharge_max", "The greatest.", "qmax maxdischarge", required=True),
    Column("spill_max", "The greatest flow past the turbines. Empty is 0.", "maxspill", not_negative=True),
    Column("downstream", "The reservoir that both flows reach. Empty is none.", "flowsto", holds="word"),
    Column(
        "delay_h", "The hours that they take to reach it.", "traveltime timedelay", measure="hours", not_negative=True
    ),
    Column("power_vv", "The output's factor of V², where V is the volume at the period's end."),
    Column("power_qq", "Its factor of Q², where Q is the discharge."),
    Column("power_vq", "Its factor of V·Q."),
    Column("power_v", "Its factor of V."),
    Column("power_q", "Its factor of Q."),
    Column("power_c", "Its constant, in MW."),
)
RESERVOIR_TABLE = RecordTable(
    name="reservoirs",
    noun="reservoir",
    columns=COLUMNS,
    header_mend="Its header should name columns such as name, volume_min, volume_max, discharge_max and power_q.",
    needed=("name",),
)


def _own_faults(row: UnitRow, unit_names: Collection[str]) -> Iterator[Fault]:
    values = row.values
    name = values["name"]
    for column in COLUMNS:
        yield from column_faults(row, column)
    if name not in unit_names:
        yield row.fault("name", f"there is no unit '{name}' for this reservoir to feed", suggest(name, unit_names))
    low = values.get("volume_min", 0.0)
    high = values.get("volume_max", LARGEST_VOLUME)
    for column_name in ("volume_initial", "volume_final"):
        if low <= high and not low <= values.get(column_name, low) <= high:
            problem = f"{name} has {column_name} {values[column_name]:g}, outside its range of {low:g} to {high:g}"
            yield row.fault(column_name, problem, "Correct the one or the other.")
    if high > LARGEST_VOLUME:
        mend = "Give all volumes and flows in a larger unit, such as millions of m³, and scale the factors to suit."
        yield row.fault("volume_max", f"{name} has a volume over the limit of {LARGEST_VOLUME:g}", mend)
    if not any(values.get(column.name) for column in COLUMNS if column.name.startswith("power_")):
        yield row.fault(
            "power_q", f"the output of {name} would always be 0", "Give power_q, the MW for a unit of flow."
        )
    if values.get("delay_h", 0) > LONGEST_DELAY_H:
        yield row.fault("delay_h", f"{name} has a delay of over {LONGEST_DELAY_H} h", "Give it in hours.")
    if values.get("delay_h") and "downstream" not in values:
        yield row.fault("downstream", f"{name} has a delay, but flows nowhere", "Name the reservoir that it reaches.")


def _route_faults(rows: Sequence[UnitRow]) -> Iterator[Fault]:
    below = {row.values["name"]: row.values.get("downstream") for row in rows}
    for row in rows:
        path = [row.values["name"]]
        if (lower := below[path[0]]) is not None and lower not in below:
            yield row.fault("downstream", f"'{lower}' is not a reservoir", suggest(lower, below))
        while lower in below and lower not in path:
            path.append(lower)
            lower = below[lower]
        if lower == path[0] == min(path):
            problem = f"the cascade has a loop: {' to '.join([*path, lower])}"
            yield row.fault("downstream", problem, "Leave downstream empty for the last reservoir of the river.")


def reservoir_faults(rows: Sequence[UnitRow], unit_names: Collection[str]) -> Iterator[Fault]:
    yield from name_faults(rows, "reservoir", ())
    for row in rows:
        yield from _own_faults(row, unit_names)
    yield from _route_faults(rows)
