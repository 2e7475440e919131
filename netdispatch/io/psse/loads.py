"""A RAW file's loads, as one of pandapower's on each bus.

pandapower gives a bus the plain mean of its loads' shares of constant current and impedance, whatever their sizes.
So the loads of a bus are added up first.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandapower as pp

from netdispatch.io.files import Reading
from netdispatch.io.psse.checks import in_service
from netdispatch.io.psse.records import RawFile, Record
from netdispatch.io.psse.shunts import Shunt
from netdispatch.model.errors import abridge

POWER, CURRENT, ADMITTANCE = range(3)  # the parts of a load, by the power of the voltage with which each grows


def _parts_mva(load: Record) -> np.ndarray:
    """What each part draws at 1 pu. YQ is a susceptance, and so is negative for a load that draws Mvar."""
    distributed_mva = load["DGENM"] * complex(load["DGENP"], load["DGENQ"])
    power_mva = complex(load["PL"], load["QL"]) - distributed_mva
    return np.array([power_mva, complex(load["IP"], load["IQ"]), complex(load["YP"], -load["YQ"])])


def _are_shares(parts: np.ndarray) -> bool:
    """Whether the parts have one sign, so that each is 0 to 100 percent of the whole."""
    return bool((parts >= 0).all() or (parts <= 0).all())


def _take_out_shunt(parts: np.ndarray, may_follow_voltage: bool) -> float:
    """Take what cannot be a share out of a load's MW, or out of its Mvar, and return it."""
    if may_follow_voltage and _are_shares(parts):
        return 0.0
    power, current, admittance = parts
    parts[ADMITTANCE] = 0
    if may_follow_voltage and _are_shares(parts):
        return admittance
    parts[:] = power + current / 2, 0, 0  # near 1 pu, V is (1 + V²) / 2
    return admittance + current / 2


def _size(shunt: Shunt) -> str:
    return f"{shunt.bus} ({shunt.admittance_mva.real:g} MW, {0.0 - shunt.admittance_mva.imag:g} Mvar)"


def _percent_columns(parts_mva: np.ndarray) -> dict[str, np.ndarray]:
    """`parts_mva` is (loads, parts)."""
    columns = {}
    for letter, parts in (("p", parts_mva.real), ("q", parts_mva.imag)):
        whole = parts.sum(axis=1)
        percent = 100 * (parts / np.where(whole != 0, whole, 1.0)[:, None]) + 0.0
        columns[f"const_z_{letter}_percent"] = percent[:, ADMITTANCE]
        # pandapower refuses a sum that rounding has put above 100.
        columns[f"const_i_{letter}_percent"] = np.minimum(percent[:, CURRENT], 100 - percent[:, ADMITTANCE])
    return columns


def add_loads(net: Any, raw: RawFile, index_of: Mapping[int, int], reading: Reading) -> list[Shunt]:
    """Returns the shunts that stand for the parts which cannot be shares of a load."""
    by_bus: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(3, dtype=complex))
    for load in in_service(raw, "load"):
        by_bus[load.buses[0]] += _parts_mva(load)
    with_sgen = set(net.sgen["bus"])  # pandapower would apply the load's shares to their output too
    shunts = []
    approximated = []
    for bus, parts_mva in by_bus.items():
        current_mva = parts_mva[CURRENT]
        shunt_mw = _take_out_shunt(parts_mva.real, index_of[bus] not in with_sgen)
        shunt_mvar = _take_out_shunt(parts_mva.imag, index_of[bus] not in with_sgen)
        if parts_mva[CURRENT] != current_mva:
            approximated.append(bus)
        if shunt_mw or shunt_mvar:
            shunts.append(Shunt(bus, f"load at {bus}", complex(shunt_mw, -shunt_mvar)))
    if by_bus:
        all_parts_mva = np.array(list(by_bus.values()))
        whole_mva = all_parts_mva.sum(axis=1)
        buses = [index_of[bus] for bus in by_bus]
        pp.create_loads(net, buses, p_mw=whole_mva.real, q_mvar=whole_mva.imag, **_percent_columns(all_parts_mva))
    reason = "since the load's parts differ in sign or a machine there holds no voltage"
    if shunts:
        reading.assumptions.append(
            f"Constant-admittance load at bus {abridge(map(_size, shunts))} is a shunt, {reason}. "
            "That much does not count in the demand, nor change with it."
        )
    if approximated:
        reading.warnings.append(
            f"The constant-current load at bus {abridge(approximated)} is taken as half constant power and half "
            f"constant admittance, {reason}. At 5% from 1 pu, that part is 0.13% too large."
        )
    return shunts
