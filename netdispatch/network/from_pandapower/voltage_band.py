"""A study's own voltage limits, written into the net so that the search and the verifier both read them there."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.errors import abridge
from netdispatch.network.from_pandapower.net_tables import BUS_COLUMNS, bus_numbers, flags, numbers, running

_COLUMNS = ("min_vm_pu", "max_vm_pu")


class VoltageBand(NamedTuple):
    """Each is a lower and an upper limit in per unit, or None to keep the network's."""

    every_bus: Sequence[float] | None = None
    load_buses: Sequence[float] | None = None


def _is_regulated(net: Any) -> np.ndarray:
    """For each bus, whether a unit holds its voltage: on the bus itself, or across closed switches of no impedance."""
    import networkx as nx

    regulated = {*running(net, "ext_grid")["bus"], *running(net, "gen")["bus"]}
    for end in BUS_COLUMNS["dcline"]:
        regulated.update(net.dcline[end][flags(net.dcline, "in_service")])
    switch = net.switch
    has_impedance = (numbers(switch, "z_ohm") > 0) | (numbers(switch, "in_ka") > 0)  # a rated one is given some
    is_ideal = (switch["et"] == "b").to_numpy() & flags(switch, "closed") & ~has_impedance
    joined = nx.Graph(list(zip(switch["bus"][is_ideal], switch["element"][is_ideal])))
    joined.remove_nodes_from(net.bus.index[~flags(net.bus, "in_service")])
    for fused in nx.connected_components(joined):
        if fused & regulated:
            regulated |= fused
    return net.bus.index.isin(regulated)


def _set_limits(net: Any, chosen: np.ndarray, limits_pu: Sequence[float]) -> None:
    chosen = chosen & ~flags(net.bus, "is_star_point")  # which is inside a transformer
    for column, limit_pu in zip(_COLUMNS, limits_pu):
        net.bus[column] = np.where(chosen, limit_pu, numbers(net.bus, column))
    net.bus["vm_limits_stated"] = chosen | flags(net.bus, "vm_limits_stated")


def set_voltage_band(net: Any, band: VoltageBand) -> list[str]:
    """Returns what the result should say of it."""
    notes = []
    if band.every_bus:
        _set_limits(net, np.ones(len(net.bus), dtype=bool), band.every_bus)
        net.gen = net.gen.drop(columns=list(_COLUMNS), errors="ignore")  # they would tighten those of their buses
        low, high = band.every_bus
        notes.append(f"network.vm_limits_pu replaces the network's voltage limits with {low:g} to {high:g} pu.")
    if band.load_buses:
        is_regulated = _is_regulated(net)
        _set_limits(net, ~is_regulated, band.load_buses)
        low, high = band.load_buses
        notes.append(
            f"network.load_vm_limits_pu sets {low:g} to {high:g} pu wherever no unit holds the voltage, "
            f"which is at every bus but {abridge(bus_numbers(net, net.bus.index[is_regulated]), 20)}."
        )
    return notes
