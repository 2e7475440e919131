"""What voltage-dependent loads draw beyond their nominal power, from a net's own tables.

pandapower is right about them only at a bus without a generator. Elsewhere it reports the generator's output as if
the load were constant, and it would scale the output of one that is held at a reactive limit. So there the shares
are put aside, and the change is drawn as constant power.
"""

from typing import Any

import numpy as np
import pandapower as pp

from netdispatch.network.from_pandapower.load_shares import bus_percents, fused_groups, hold_at_constant_power
from netdispatch.network.from_pandapower.net_tables import numbers, running

_SIGNS = {"load": 1.0, "storage": 1.0, "sgen": -1.0, "ward": 1.0, "motor": 1.0}


def _stated_mva(table: str, rows: Any) -> np.ndarray:
    if table == "ward":
        return numbers(rows, "ps_mw") + 1j * numbers(rows, "qs_mvar")
    if table == "motor":
        p_mw = numbers(rows, "pn_mech_mw") * numbers(rows, "loading_percent") / numbers(rows, "efficiency_percent")
        return p_mw * numbers(rows, "scaling") * (1 + 1j * np.tan(np.arccos(numbers(rows, "cos_phi"))))
    return (numbers(rows, "p_mw") + 1j * numbers(rows, "q_mvar")) * numbers(rows, "scaling")


def nominal_mva(net: Any, table: str, but: Any = ()) -> np.ndarray:
    """For each row of `net.bus`: what this table's other rows draw at 1 pu."""
    total_mva = np.zeros(len(net.bus), dtype=complex)
    if len(rows := running(net, table)):
        stated_mva = _SIGNS[table] * _stated_mva(table, rows) * ~rows.index.isin(but)
        np.add.at(total_mva, net.bus.index.get_indexer(rows["bus"]), stated_mva)
    return total_mva


def _changed_mva(stated_mva: np.ndarray, percents: np.ndarray, vm_pu: np.ndarray) -> np.ndarray:
    current_p, current_q, impedance_p, impedance_q = percents.T / 100
    change_mw = stated_mva.real * (current_p * (vm_pu - 1) + impedance_p * (vm_pu**2 - 1))
    change_mvar = stated_mva.imag * (current_q * (vm_pu - 1) + impedance_q * (vm_pu**2 - 1))
    return np.nan_to_num(change_mw + 1j * change_mvar)


def _is_at_a_generator(net: Any) -> np.ndarray:
    group = fused_groups(net)
    buses = np.concatenate([running(net, table)["bus"] for table in ("gen", "ext_grid")])
    return np.isin(group, group[net.bus.index.get_indexer(buses)])


def settle_loads_at_generators(net: Any, bus_index: np.ndarray, vm_pu: np.ndarray) -> None:
    """So that all of pandapower's tables are right at these voltages, with or without `enforce_q_lims`."""
    at = net.bus.index.get_indexer(bus_index)
    percents = bus_percents(net)[at]
    if (is_held := _is_at_a_generator(net)[at] & percents.any(axis=1)).any():
        stated_mva = np.sum([nominal_mva(net, table) for table in _SIGNS], axis=0)
        change_mva = _changed_mva(stated_mva[at], percents, vm_pu)
        hold_at_constant_power(net, bus_index[is_held], change_mva[is_held])


class LoadChanges:
    """On the verifier's copy of a net, where a ward draws the change at each bus of a regulated node.

    Arrays are by the energised buses.
    """

    def __init__(self, net: Any, bus_index: np.ndarray, is_regulated: np.ndarray) -> None:
        self._net = net
        self._at = net.bus.index.get_indexer(bus_index)
        self._percents = bus_percents(net)[self._at]
        self._is_held = is_regulated & self._percents.any(axis=1)
        held = bus_index[self._is_held]
        hold_at_constant_power(net, held, np.zeros(len(held)))
        self._wards = [pp.create_ward(net, bus, 0.0, 0.0, 0.0, 0.0) for bus in held]
        self._nominal_mva = self._of_loads_mva = self._drawn_mva = np.zeros(len(bus_index), dtype=complex)

    def read_nominal(self, surrogates: Any) -> None:
        """Once the net has its loads and outputs. The `surrogates` are sgens that stand for generators."""
        ours = {"ward": self._wards, "sgen": surrogates}
        by_table = {table: nominal_mva(self._net, table, ours.get(table, ()))[self._at] for table in _SIGNS}
        self._nominal_mva = np.sum(list(by_table.values()), axis=0)
        self._of_loads_mva = by_table["load"]

    def change_mva(self, vm_pu: np.ndarray) -> np.ndarray:
        return _changed_mva(self._nominal_mva, self._percents, vm_pu)

    def draw_for(self, vm_pu: np.ndarray) -> None:
        """Have the wards draw the change at these voltages."""
        self._drawn_mva = self.change_mva(vm_pu)
        if self._wards:
            drawn_mva = self._drawn_mva[self._is_held]
            self._net.ward.loc[self._wards, ["ps_mw", "qs_mvar"]] = np.column_stack([drawn_mva.real, drawn_mva.imag])

    def error_mva(self, vm_pu: np.ndarray) -> float:
        """How far the wards are from that, all together."""
        return float(np.abs(self.change_mva(vm_pu) - self._drawn_mva)[self._is_held].sum())

    def unreported_mva(self, vm_pu: np.ndarray) -> np.ndarray:
        """The change that no result table shows: that of all but the loads, which pandapower scales with them."""
        return _changed_mva(self._nominal_mva - self._of_loads_mva, self._percents, vm_pu) * ~self._is_held
