"""Where the power goes in a solved net: into each end of each branch, and into and out of each bus.

Powers are complex, as MW + j·Mvar. Each is read from its own element's result, and none is found as a remainder, so
that their balance is a true check.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdispatch.model.network import Element, Grid
from netdispatch.network.from_pandapower.equivalents import originals
from netdispatch.network.from_pandapower.net_tables import BUS_COLUMNS, branch_shunts, by_table, flags, numbers, rows_of
from netdispatch.verify.circuit_flows import SWITCHED, TERMINALS

_ENDS = TERMINALS | {"switch": ("from", "to")}


class Flows(NamedTuple):
    """Of one load flow."""

    branch_mva: np.ndarray  # (branches, ends): into the grid's circuits, and then into its `other_live_branches`
    generation_mva: np.ndarray  # for each bus, as are the rest
    served_mva: np.ndarray
    shunt_draw_mva: np.ndarray


def other_live_branches(grid: Grid) -> list[Element]:
    """What carries power between buses but is no circuit: DC lines, and unrated switches that have an impedance."""
    net = grid.net
    dc_lines = [("dcline", one.at) for one in originals(net).values() if one.role == "sending"]
    switches = net.switch[(numbers(net.switch, "z_ohm") > 0) & flags(net.switch, "closed")]
    if not len(switches):
        return dc_lines
    is_energised = switches["bus"].isin(grid.buses.index) & switches["element"].isin(grid.buses.index)
    joining = [("switch", index) for index in switches.index[(switches["et"] == "b") & is_energised].tolist()]
    circuits = set(grid.circuits.elements)
    return dc_lines + [switch for switch in joining if switch not in circuits]


def _result_mva(net: Any, table: str, end: str = "") -> np.ndarray:
    """For each row of the table. It is 0 where pandapower gives no number, as at a bus that is not energised."""
    results = net[f"res_{table}"]
    suffix = f"_{end}" if end else ""
    return numbers(results, f"p{suffix}_mw", 0.0) + 1j * numbers(results, f"q{suffix}_mvar", 0.0)


class _SeriesSwitch(NamedTuple):
    """A rated switch at the end of a line or a transformer. It passes on what that end takes, and loses nothing."""

    position: int
    branch: int
    end: int


class FlowReader:
    """It knows which element of the grid's net counts as what, and reads any solved copy of that net."""

    def __init__(self, grid: Grid) -> None:
        net = grid.net
        self._grid = grid
        self._buses = pd.Index(grid.buses.index)
        self._bus_position = self._buses.get_indexer(net.bus.index)  # −1 for a bus that is not energised
        self._elements = [*grid.circuits.elements, *other_live_branches(grid)]
        self._position = {element: at for at, element in enumerate(self._elements)}
        self._by_table = by_table(self._elements)
        self.shape = len(self._elements), 3 if any(table == "trafo3w" for table, _ in self._elements) else 2
        self._series_switches = self._find_series_switches(net)
        self._charging = self._find_charging(net)
        self._ward_lines = [index for (_, index) in originals(net, ("line",))]
        units = [index for table, index in grid.generators.elements if table == "sgen"]
        self._fixed_sgens = net.sgen.index.difference(units)
        self._sort_units(net)

    def _find_series_switches(self, net: Any) -> list[_SeriesSwitch]:
        found = []
        for at, (table, index) in enumerate(self._elements):
            if table == "switch" and (switch := net.switch.loc[index])["et"] != "b":
                switched = SWITCHED[switch["et"]]
                buses = [net[switched].at[switch["element"], column] for column in BUS_COLUMNS[switched]]
                found.append(_SeriesSwitch(at, self._position[switched, switch["element"]], buses.index(switch["bus"])))
        return found

    def _find_charging(self, net: Any) -> dict[int, tuple[int, int]]:
        """For each shunt that is part of a branch, such as a MATPOWER transformer's charging: its branch and end."""
        own = branch_shunts(net).items()
        return {row: (self._position[branch], end) for row, (branch, end) in own if branch in self._position}

    def _sort_units(self, net: Any) -> None:
        """A unit is generation, unless it stands for a dispatchable load or for the end of a DC line."""
        generators = self._grid.generators
        standing = originals(net)
        bus_position = dict(zip(self._grid.buses.number.tolist(), range(len(self._buses))))
        self._unit_bus = self._buses[[bus_position[number] for number in generators.bus_number.tolist()]].to_numpy()
        self._is_load = np.isfinite(generators.q_per_p)
        self._dc_ends: dict[int, tuple[int, int]] = {}
        for unit, element in enumerate(generators.elements):
            original = standing.get(element)
            if original and original.table == "load":
                self._is_load[unit] = True
            elif original and original.table == "dcline":
                is_far_end = self._unit_bus[unit] != net.dcline.at[original.at, "from_bus"]
                self._dc_ends[unit] = self._position["dcline", original.at], int(is_far_end)
        self._generates = ~self._is_load
        self._generates[list(self._dc_ends)] = False

    def _at_buses(self, bus_index: Any, mva: np.ndarray) -> np.ndarray:
        """The sum at each energised bus."""
        total_mva = np.zeros(len(self._buses), dtype=complex)
        at = self._bus_position[rows_of(self._grid.net.bus, bus_index)]
        np.add.at(total_mva, at[at >= 0], mva[at >= 0])
        return total_mva

    def _of_table(self, net: Any, table: str, rows: Any = slice(None)) -> np.ndarray:
        """The sum at each bus of what these rows give or draw, by pandapower's own sign."""
        if not len(net[table]):
            return np.zeros(len(self._buses), dtype=complex)
        return self._at_buses(net[table]["bus"].to_numpy()[rows], _result_mva(net, table)[rows])

    def _branches(self, net: Any, unit_mva: np.ndarray) -> np.ndarray:
        branch_mva = np.zeros(self.shape, dtype=complex)
        for table, at, index in self._by_table:
            rows = rows_of(net[table], index)
            for side, end in enumerate(_ENDS.get(table, ())):
                branch_mva[at, side] = _result_mva(net, table, end)[rows]
        for unit, place in self._dc_ends.items():
            branch_mva[place] -= unit_mva[unit]
        if self._charging:
            shunt_mva = _result_mva(net, "shunt")
            for row, place in self._charging.items():
                branch_mva[place] += shunt_mva[row]
        for switch in self._series_switches:
            passed_mva = branch_mva[switch.branch, switch.end]
            branch_mva[switch.position, :2] = passed_mva, -passed_mva
        return branch_mva

    def _wards(self, net: Any) -> tuple[np.ndarray, np.ndarray]:
        """At each bus, the wards' constant power, and what their impedances draw."""
        wards = net.ward
        if not (len(wards) or self._ward_lines):
            return np.zeros(len(self._buses)), np.zeros(len(self._buses))
        stated_mva = flags(wards, "in_service") * (numbers(wards, "ps_mw", 0.0) + 1j * numbers(wards, "qs_mvar", 0.0))
        constant_mva = self._at_buses(wards["bus"].to_numpy(), stated_mva)
        impedance_mva = self._of_table(net, "ward") - constant_mva
        if self._ward_lines:  # each leads to an extended ward's source, which is a unit at the ward's bus
            rows = net.line.index.get_indexer(self._ward_lines)
            lost_mva = _result_mva(net, "line", "from") + _result_mva(net, "line", "to")
            impedance_mva += self._at_buses(net.line["from_bus"].to_numpy()[rows], lost_mva[rows])
        return constant_mva, impedance_mva

    def read(self, net: Any, unit_mva: np.ndarray) -> Flows:
        """`unit_mva` is what each unit gives. The net cannot say: a unit at a reactive limit has a surrogate."""
        generation_mva = self._at_buses(self._unit_bus[self._generates], unit_mva[self._generates])
        generation_mva += self._of_table(net, "sgen", rows_of(net.sgen, self._fixed_sgens))
        generation_mva -= self._of_table(net, "storage")

        ward_load_mva, ward_impedance_mva = self._wards(net)
        served_mva = self._of_table(net, "load") + self._of_table(net, "motor") + ward_load_mva
        served_mva -= self._at_buses(self._unit_bus[self._is_load], unit_mva[self._is_load])

        true_shunts = np.delete(np.arange(len(net.shunt)), list(self._charging))
        shunt_draw_mva = self._of_table(net, "shunt", true_shunts) + ward_impedance_mva
        return Flows(self._branches(net, unit_mva), generation_mva, served_mva, shunt_draw_mva)
