"""A RAW file's machines, as the rows of a MATPOWER case's generators."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from netdispatch.io.files import Reading
from netdispatch.io.matpower import case_checks as m
from netdispatch.io.psse.checks import in_service
from netdispatch.io.psse.layouts import UNSTATED_LIMIT
from netdispatch.io.psse.records import RawFile, Record
from netdispatch.model.errors import abridge

# The codes WMOD with which QT and QB do not count.
_WITHIN_POWER_FACTOR = 2
_AT_POWER_FACTOR = 3
_INFEED = 4


def _reactive_limits_mvar(machine: Record) -> tuple[float, float]:
    if machine["WMOD"] == _INFEED:
        return machine["QG"], machine["QG"]
    if machine["WMOD"] not in (_WITHIN_POWER_FACTOR, _AT_POWER_FACTOR) or not 0 < abs(machine["WPF"]) <= 1:
        return machine["QB"], machine["QT"]
    q_mvar = machine["PG"] * math.tan(math.acos(machine["WPF"]))
    return (q_mvar, q_mvar) if machine["WMOD"] == _AT_POWER_FACTOR else (-abs(q_mvar), abs(q_mvar))


def _regulates_remotely(machine: Record, bus: Record) -> bool:
    """A swing bus holds its own voltage, whatever IREG says."""
    return machine["IREG"] not in (0, machine["I"]) and bus["IDE"] == m.PV


def _set_point_pu(machine: Record, bus: Record) -> float:
    return bus["VM"] if _regulates_remotely(machine, bus) else machine["VS"]


def _differing_set_points(running: list[Record], buses: dict[float, Record]) -> Iterator[str]:
    by_bus = defaultdict(list)
    for machine in running:
        if (bus := buses[machine["I"]])["IDE"] != m.PQ:
            by_bus[bus.name].append(_set_point_pu(machine, bus))
    return (f"{bus} ({each_pu[-1]:g} pu)" for bus, each_pu in by_bus.items() if len(set(each_pu)) > 1)


def _explain(raw: RawFile, buses: dict[float, Record], reading: Reading) -> None:
    running = in_service(raw, "machine")
    if remote := abridge(one.name for one in running if _regulates_remotely(one, buses[one["I"]])):
        reading.warnings.append(
            f"Machine {remote} regulates a remote bus (IREG), which is not modelled. It holds its own bus instead, "
            "starting from that bus's voltage in the file."
        )
    if differing := abridge(_differing_set_points(running, buses)):
        reading.warnings.append(
            f"The machines of bus {differing} differ in their voltage set-points VS. All take that of the last one, "
            'which holds if network.voltage_control is "fixed".'
        )
    if on_load_buses := abridge(one.name for one in running if buses[one["I"]]["IDE"] == m.PQ):
        reading.warnings.append(
            f"Machine {on_load_buses} is in service on a bus of type 1. It is dispatched, and holds no voltage."
        )
    if renewable := abridge(one.name for one in running if one["WMOD"] >= _WITHIN_POWER_FACTOR):
        reading.assumptions.append(
            f"The reactive limits of machine {renewable} are those that its WMOD gives at the file's output, and do "
            "not follow the dispatch."
        )
    if unstated := abridge(one.name for one in running if one["PB"] <= -UNSTATED_LIMIT):
        reading.assumptions.append(
            f"Machine {unstated} has PSS/E's default PB of -9999. Unless the unit table says otherwise, its least "
            "output is 0, or the file's output if that is negative."
        )


def generator_rows(raw: RawFile, network: Any, reading: Reading) -> list[dict[int, float]]:
    """Each machine's values by MATPOWER's column."""
    buses = {bus["I"]: bus for bus in raw.records["bus"]}
    _explain(raw, buses, reading)
    rows = []
    for machine, generator in zip(raw.records["machine"], network.generators, strict=True):
        bus = buses[machine["I"]]
        q_min_mvar, q_max_mvar = _reactive_limits_mvar(machine)
        has_least_output = generator["pmin"] > -UNSTATED_LIMIT
        rows.append(
            {
                m.GEN_BUS: generator["bus"],
                m.PG: generator["pg"],
                m.QG: generator["qg"],
                m.QMIN: q_min_mvar,
                m.QMAX: q_max_mvar,
                m.VG: _set_point_pu(machine, bus),
                m.GEN_STATUS: generator["in_service"],
                m.PMIN: generator["pmin"] if has_least_output else min(generator["pg"], 0.0),
                m.PMAX: generator["pmax"],
            }
        )
    return rows
