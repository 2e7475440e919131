"""The bus of a unit or another element that a table adds to a network."""

from typing import Any

from netdispatch.io.tables.bus_labels import BusLabels
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import Fault
from netdispatch.network.from_pandapower.equivalents import originals
from netdispatch.network.from_pandapower.net_tables import bus_numbers, flags

NO_BUS = -1


def find_bus(net: Any, row: UnitRow, faults: list[Fault]) -> int:
    """The index in the net of the bus that a row names; NO_BUS, and a fault, if none in service has that number."""
    name = row.values["name"]
    inner = [index for _, index in originals(net, ("bus",))]
    if "bus" not in row.values:
        faults.append(row.fault("bus", f"{name} has no bus", "With a network, give it the number of its bus."))
        return NO_BUS
    live = net.bus.index[flags(net.bus, "in_service")].drop(inner)
    labels = BusLabels(bus_numbers(net, live))
    number = float(row.values["bus"])
    if (position := labels.find(number)) is None:
        problem = f"{name} is on bus {number:g}, which is not a bus in service of the network"
        faults.append(row.fault("bus", problem, labels.mend(number)))
        return NO_BUS
    return int(live[position])
