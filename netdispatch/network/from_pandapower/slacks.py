"""Several slacks on one island. A load flow holds the angle of each; a dispatch does so only if it is asked to."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdispatch.model.errors import Fault, abridge
from netdispatch.model.network import Element
from netdispatch.network.from_pandapower.net_tables import flags, numbers, unit_column, unit_elements


def slacks_by_island(net: Any, elements: list[Element] | None = None) -> list[list[Element]]:
    """The slacks of each island that has several, in the order of `elements` or else in the net's."""
    elements = elements or unit_elements(net)
    is_slack = unit_column(net, elements, "slack", [table == "ext_grid" for table, _ in elements]) != 0
    slacks = [element for element, counts in zip(elements, is_slack) if counts]
    if len(slacks) < 2:
        return []
    from pandapower.topology import connected_components, create_nxgraph

    islands = connected_components(create_nxgraph(net, include_dclines=False, multi=False))
    found = [[(table, index) for table, index in slacks if net[table].at[index, "bus"] in buses] for buses in islands]
    return [on_island for on_island in found if len(on_island) > 1]


def _first_on_its_node(net: Any, ext_grids: list[int]) -> dict[int, int]:
    """For each of these ext_grids, the first of them on its bus, or on a bus that ideal switches join to it."""
    import networkx as nx

    switch = net.switch
    is_ideal = (switch["et"] == "b").to_numpy() & flags(switch, "closed") & ~(numbers(switch, "z_ohm") > 0)
    joined = nx.Graph(list(zip(switch["bus"][is_ideal], switch["element"][is_ideal])))
    bus = net.ext_grid["bus"]
    joined.add_nodes_from(bus)
    joined.remove_nodes_from(net.bus.index[~flags(net.bus, "in_service")])
    return {
        index: next(other for other in ext_grids if nx.has_path(joined, bus[other], bus[index])) for index in ext_grids
    }


def _ext_grids(slacks: list[Element]) -> list[int]:
    return [index for table, index in slacks if table == "ext_grid"]


def spare_slacks(net: Any, hold_angles: bool) -> Iterator[Element]:
    """The slacks that become units without an angle. With `hold_angles`, one ext_grid on each node keeps its own."""
    for slacks in slacks_by_island(net):
        holding = set(_first_on_its_node(net, _ext_grids(slacks)).values()) if hold_angles else set()
        yield from [(table, index) for table, index in slacks[1:] if table != "ext_grid" or index not in holding]


def angle_faults(net: Any, file: str) -> Iterator[Fault]:
    """One node cannot be held at two angles."""
    for slacks in slacks_by_island(net):
        for index, first in _first_on_its_node(net, _ext_grids(slacks)).items():
            if not np.isclose(net.ext_grid.at[index, "va_degree"], net.ext_grid.at[first, "va_degree"]):
                problem = f"it shares a bus with ext_grid {first}, but has another va_degree"
                yield Fault(file, f"ext_grid {index}", problem, "Give them the same angle.")


def free_angle_warnings(net: Any) -> Iterator[str]:
    """For each island on which a load flow would hold the angles of several ext_grids."""
    for slacks in slacks_by_island(net):
        ext_grids = _ext_grids(slacks)
        if len(set(_first_on_its_node(net, ext_grids).values())) > 1:
            names = abridge((f"ext_grid {index}" for index in ext_grids), 20)
            yield (
                f"{names} share an island and are dispatched as free units, so power may pass from one to another. "
                "A load flow holds each one's va_degree and finds other flows. To hold those angles, set "
                'network.ext_grid_angles = "fixed".'
            )
