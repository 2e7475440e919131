"""What a pandapower net's public tables declare: its buses, its units and their names."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from netdispatch.model.network import Element

UNIT_TABLES = ("ext_grid", "gen", "sgen")
BUS_COLUMNS = {
    **dict.fromkeys((*UNIT_TABLES, "load", "shunt", "ward", "xward", "motor", "storage", "switch"), ("bus",)),
    **dict.fromkeys(("line", "impedance", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
FIXED_OUTPUTS = (("gen", "p_mw"), ("sgen", "p_mw"), ("sgen", "q_mvar"))  # of a generator that is not controllable
UNLIMITED = 1e9  # from this size up, a limit on power is pandapower's way of writing "none"
FOLLOWS_PROFILE = "follows_profile"  # marks an sgen that is a unit only for that reason
_PLAIN = (np.dtype(float), np.dtype(bool))


class NotANumberError(ValueError):
    """A cell of a net's table holds something else."""

    def __init__(self, place: str, cell: Any) -> None:
        super().__init__(place, cell)
        self.place = place
        self.problem = f"{str(cell)[:40]!r} is not a number"


def _as_floats(series: Any) -> np.ndarray:
    try:
        return series.to_numpy(dtype=float, **({} if series.dtype in _PLAIN else {"na_value": np.nan}))
    except (TypeError, ValueError):
        for index, cell in series.dropna().items():
            try:
                float(cell)
            except (TypeError, ValueError):
                raise NotANumberError(f"column {series.name}, index {index}", cell) from None
        raise


def numbers(table: Any, column: str, default: Any = np.nan) -> np.ndarray:
    """A column as floats, with a default where it is empty or absent."""
    values = np.full(len(table), np.nan)
    if len(values) and column in table:
        values = _as_floats(table[column])
    return np.where(np.isnan(values), default, values)


def rows_of(table: Any, index: np.ndarray) -> np.ndarray:
    """The positions of rows that the table has. As a rule it counts its rows up, and they need no looking up."""
    own = table.index.to_numpy()
    if len(own) and len(index):
        counted = np.minimum(np.abs(np.asarray(index, dtype=np.int64) - int(own[0])), len(own) - 1)
        if np.array_equal(own[counted], index):
            return counted
    return table.index.get_indexer(index)


def flags(table: Any, column: str, default: bool = False) -> np.ndarray:
    return numbers(table, column, float(default)) != 0


def keeps_its_output(net: Any, table: str) -> np.ndarray:
    """The rows of `gen` or `sgen` whose p_mw is no decision. As in pandapower, an unmarked gen is controllable."""
    rows = net[table]
    return ~flags(rows, "controllable", table == "gen") & ~flags(rows, "slack")


def lacks_changer_type(transformers: Any) -> np.ndarray:
    """The rows whose tap pandapower's load flow passes over. A net of pandapower 2 has no such column."""
    if "tap_changer_type" not in transformers:
        return np.zeros(len(transformers), dtype=bool)
    return np.array([not (isinstance(kind, str) and kind) for kind in transformers["tap_changer_type"]], dtype=bool)


def outside_limits(table: Any, column: str, value: np.ndarray) -> np.ndarray:
    """The rows whose value passes their `min_` or `max_` of this column."""
    return (value < numbers(table, f"min_{column}")) | (value > numbers(table, f"max_{column}"))


def running(net: Any, table: str) -> Any:
    """The rows of a one-bus table that are in service on a bus in service."""
    rows = net[table]
    if not len(rows):
        return rows
    live = flags(rows, "in_service") & np.isin(rows["bus"], net.bus.index[flags(net.bus, "in_service")])
    return rows if live.all() else rows[live]


def bus_numbers(net: Any, index: Any) -> np.ndarray:
    """The numbers by which the network's file knows these buses."""
    known = numbers(net.bus, "bus_number", net.bus.index.to_numpy())
    return known[net.bus.index.get_indexer(index)].astype(np.int64)


def unit_elements(net: Any) -> list[Element]:
    """External grids, generators and controllable static generators; in their file's order if that was kept."""
    found = []
    for table in UNIT_TABLES:
        rows = running(net, table)
        rows = rows[flags(rows, "controllable")] if table == "sgen" else rows
        found += [(order, (table, int(index))) for order, index in zip(numbers(rows, "file_order", np.inf), rows.index)]
    return [element for _, element in sorted(found, key=lambda pair: pair[0])]


def unit_column(net: Any, elements: list[Element], column: str, default: Any = np.nan) -> np.ndarray:
    values = {table: dict(zip(net[table].index, numbers(net[table], column))) for table in UNIT_TABLES}
    found = np.array([values[table][index] for table, index in elements])
    return np.where(np.isnan(found), default, found)


def unit_limit(net: Any, elements: list[Element], column: str) -> np.ndarray:
    """A limit on power: infinite where the net says that there is none, and NaN where it says nothing."""
    values = unit_column(net, elements, column)
    return np.where(np.abs(values) >= UNLIMITED, np.copysign(np.inf, values), values)


def circuit_names(net: Any, table: str, index: Any) -> list[str]:
    rows = net[table].loc[index]
    if table == "switch":
        return [f"switch {at} (at bus {bus})" for at, bus in zip(index, bus_numbers(net, rows["bus"]))]
    ends = np.column_stack([bus_numbers(net, rows[column]) for column in BUS_COLUMNS[table]])
    return [f"{table} {at} ({'-'.join(map(str, buses))})" for at, buses in zip(index, ends.tolist())]


def by_table(elements: Sequence[Element]) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """For each table among the elements: its name, their positions in the sequence and their indices in it."""
    tables = np.array([table for table, _ in elements])
    indices = np.array([index for _, index in elements])
    groups = [(str(table), np.flatnonzero(tables == table)) for table in np.unique(tables)]
    return [(table, at, indices[at]) for table, at in groups]


def unit_names(net: Any, elements: list[Element]) -> list[str]:
    """Each unit's own name where that tells it apart, else its table and index."""
    given = [net[table]["name"].get(index) for table, index in elements]
    given = [name.strip() if isinstance(name, str) else "" for name in given]
    plain = [f"{table} {index}" for table, index in elements]
    count = Counter(given) + Counter(plain)
    return [name if name and count[name] == 1 else fallback for name, fallback in zip(given, plain)]


def machine_ids(net: Any, elements: Sequence[Element]) -> list[str]:
    """Each unit's identifier in a PSS/E file. It is empty for one that comes from elsewhere."""
    given = [net[table].get("machine_id", {}).get(index) for table, index in elements]
    return [identifier if isinstance(identifier, str) else "" for identifier in given]


def branch_shunts(net: Any) -> dict[int, tuple[Element, int]]:
    """The shunts that are part of a line or a transformer, by their row's position: each one's branch and end."""
    branch = numbers(net.shunt, "charging_of")
    found = {}
    for row in np.flatnonzero(np.isfinite(branch)).tolist():
        end = net.shunt["charging_end"].iat[row]
        table = "line" if end in ("from", "to") else "trafo"
        found[row] = (table, int(branch[row])), int(end in ("to", "lv"))
    return found


def controllable_storage(net: Any) -> Any:
    rows = running(net, "storage")
    return rows[flags(rows, "controllable")]
