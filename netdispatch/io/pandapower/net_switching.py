"""What a network says about switching its generators, for a study with commitment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import abridge
from netdispatch.model.network import Element
from netdispatch.network.from_pandapower import net_tables


def _out_of_service(net: Any) -> list[str]:
    found = []
    for name in ("ext_grid", "gen", "sgen"):
        table = net[name]
        is_out = ~net_tables.flags(table, "in_service")
        if name == "sgen":
            is_out &= net_tables.flags(table, "controllable")
        for index, own_name in table["name"][is_out].items():
            found.append(own_name if isinstance(own_name, str) and own_name else f"{name} {index}")
    return found


def add_startup_costs(net: Any, rows: Mapping[Element, UnitRow], reading: Reading) -> None:
    """Give each unit the network's cost of a start, unless the unit table gave it one."""
    startup, shutdown = (net_tables.unit_column(net, list(rows), name) for name in ("startup_cost", "shutdown_cost"))
    taken = []
    for row, cost in zip(rows.values(), np.nan_to_num(startup).tolist()):
        if cost and "startup_cost" not in row.values:
            row.values["startup_cost"] = cost
            taken.append(row.values["name"])
    if taken:
        reading.assumptions.append(f"The cost of a start is the network's own for {abridge(taken)}.")
    if stopping := [row.values["name"] for row, cost in zip(rows.values(), np.nan_to_num(shutdown)) if cost]:
        reading.warnings.append(
            f"{abridge(stopping)}: the network's shut-down cost is not counted, since a stop costs nothing here. "
            "To allow for it, add it to startup_cost in a unit table."
        )
    if left_out := _out_of_service(net):
        reading.assumptions.append(f"Out of service in the network, so never started: {abridge(left_out)}.")
