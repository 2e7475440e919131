"""Which buses are joined, and where they are, for the one-line diagram."""

import json

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.network.from_pandapower.net_tables import BUS_COLUMNS, bus_numbers, by_table, flags


def connections(grid: Grid) -> list[tuple[int, int, int | None]]:
    """Two bus numbers and the circuit between them, which is None for a closed switch without a rating."""
    net = grid.net
    found = list[tuple[int, int, int | None]]()
    for table, at, index in by_table(grid.circuits.elements):
        first, *others = (bus_numbers(net, net[table][column].loc[index]).tolist() for column in BUS_COLUMNS[table])
        found += [link for other in others for link in zip(first, other, at.tolist())]
    switches = net.switch[(net.switch["et"] == "b") & flags(net.switch, "closed")]
    circuit = {element: at for at, element in enumerate(grid.circuits.elements)}
    ends = (bus_numbers(net, switches[column]).tolist() for column in ("bus", "element"))
    found += [(a, b, circuit.get(("switch", index))) for a, b, index in zip(*ends, switches.index)]
    return found


def bus_coordinates(grid: Grid) -> np.ndarray | None:
    """(buses, 2), if the net places every bus."""
    try:
        places = [json.loads(text)["coordinates"][:2] for text in grid.net.bus["geo"].loc[grid.buses.index]]
        xy = np.array(places, dtype=float).reshape(len(places), 2)
    except (KeyError, TypeError, ValueError):
        return None
    return xy if np.isfinite(xy).all() and np.ptp(xy, axis=0).any() else None
