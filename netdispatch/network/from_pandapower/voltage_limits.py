"""Voltage limits that no network can work within. The pair 0 and 0 is a way to state none, and the rest are refused."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdispatch.model.errors import Fault, abridge
from netdispatch.model.network import UPPER, WIDEST_VM_PU
from netdispatch.model.security import VOLTAGE_COLUMNS
from netdispatch.network.from_pandapower.net_tables import bus_numbers, numbers
from netdispatch.network.from_pandapower.refusals import idle

LEAST_UPPER_LIMIT_PU = 0.5  # any voltage under this has collapsed
_LIMITS = (
    ("bus", ("min_vm_pu", "max_vm_pu"), "voltage limit"),
    ("gen", ("min_vm_pu", "max_vm_pu"), "voltage limit"),
    ("bus", VOLTAGE_COLUMNS, "emergency voltage limit"),
)


def _place(net: Any, table: str, rows: np.ndarray) -> str:
    index = net[table].index[rows]
    return f"{table} {abridge(bus_numbers(net, index) if table == 'bus' else index, 20)}"


def drop_zero_voltage_limits(net: Any) -> list[str]:
    """Returns what the result should say of it."""
    notes = []
    for table, columns, noun in _LIMITS:
        low_pu, high_pu = (numbers(net[table], column) for column in columns)
        if (are_zero := (low_pu == 0) & (high_pu == 0) & ~idle(net, table)).any():
            for column in columns:
                net[table][column] = np.where(are_zero, np.nan, numbers(net[table], column))
            notes.append(f"{_place(net, table, are_zero)}: both {noun}s are 0, so they count as not stated.")
    return notes


def voltage_limit_faults(net: Any, file: str) -> Iterator[Fault]:
    for table, columns, noun in _LIMITS:
        low_pu, high_pu = (numbers(net[table], column) for column in columns)
        impossible = {
            f"the upper {noun} is under {LEAST_UPPER_LIMIT_PU:g} pu": high_pu < LEAST_UPPER_LIMIT_PU,
            f"the lower {noun} is {WIDEST_VM_PU[UPPER]:g} pu or more": low_pu >= WIDEST_VM_PU[UPPER],
        }
        for problem, rows in impossible.items():
            if rows.any() and (rows := rows & ~idle(net, table)).any():
                mend = "Give the limits in per unit of the bus's nominal voltage, such as 0.95 and 1.05."
                yield Fault(file, _place(net, table, rows), problem, mend)
