"""A printed network as a pandapower net. It goes by way of a MATPOWER case, so that there is one model of a branch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandapower as pp

from netdispatch.io.files import Reading
from netdispatch.io.matpower import case_checks as m
from netdispatch.io.matpower.case import Case, Matrix
from netdispatch.io.matpower.conversion import ASSUMED_KV, net_from_usable_case
from netdispatch.io.printed_networks.bus_generators import Generator, generators_of
from netdispatch.io.printed_networks.printed_network import GENERATOR, ISOLATED, LOAD, SLACK, PrintedNetwork, listed
from netdispatch.io.records.declaration import Record
from netdispatch.model.errors import abridge

_MATPOWER_TYPES = {SLACK: m.REF, GENERATOR: m.PV, LOAD: m.PQ, ISOLATED: m.ISOLATED}


def _matrix(rows: Sequence[Mapping[int, float]]) -> Matrix:
    """From each row's values by MATPOWER's column. The other columns are 0."""
    return Matrix.of([[row.get(column, 0.0) for column in range(max(row) + 1)] for row in rows])


def _voltage_limits_pu(bus: Record) -> list[float]:
    """NaN where none is stated. A table that has none writes 0."""
    return [bus.values.get(column) or np.nan for column in ("vm_min_pu", "vm_max_pu")]


def _bus_row(bus: Record) -> dict[int, float]:
    values = bus.values
    vm_min_pu, vm_max_pu = _voltage_limits_pu(bus)
    return {
        m.BUS_I: values["bus"],
        m.BUS_TYPE: _MATPOWER_TYPES[values["type"]],
        m.PD: values.get("load_mw", 0.0),
        m.QD: values.get("load_mvar", 0.0),
        m.GS: values.get("shunt_mw", 0.0),
        m.BS: values.get("shunt_mvar", 0.0),
        m.VA: values.get("va_degree", 0.0),
        m.BASE_KV: values.get("base_kv") or ASSUMED_KV,
        m.VMAX: vm_max_pu,
        m.VMIN: vm_min_pu,
    }


def _charging_pu(line: Record) -> float:
    return line.values.get("b_pu", 2 * line.values.get("half_b_pu", 0.0))


def _tap_of_a_line(printed: PrintedNetwork) -> float:
    """MATPOWER writes 0 for a line, and 1 for a transformer at its nominal ratio. Textbooks write 1 for a line."""
    return 1.0 if all(line.values.get("tap") for line in printed.lines) else 0.0


def _branch_row(line: Record, tap_of_a_line: float) -> dict[int, float]:
    values = line.values
    tap = values.get("tap", 0.0)
    return {
        m.F_BUS: values["from"],
        m.T_BUS: values["to"],
        m.BR_R: values.get("r_pu", 0.0),
        m.BR_X: values["x_pu"],
        m.BR_B: _charging_pu(line),
        m.RATE_A: values.get("rating_mva", 0.0),
        m.RATE_B: values.get("rating_b_mva", 0.0),
        m.RATE_C: values.get("rating_c_mva", 0.0),
        m.TAP: 0.0 if tap == tap_of_a_line else tap,
        m.SHIFT: values.get("shift_degree", 0.0),
        m.BR_STATUS: float(values.get("in_service", True)),
        m.ANGMIN: values.get("angle_min_degree", -360.0),
        m.ANGMAX: values.get("angle_max_degree", 360.0),
    }


def _generator_row(generator: Generator) -> dict[int, float]:
    p_min_mw, p_max_mw = generator.p_limits_mw
    q_min_mvar, q_max_mvar = generator.q_limits_mvar
    return {
        m.GEN_BUS: generator.bus.values["bus"],
        m.PG: generator.p_mw,
        m.QG: generator.q_mvar,
        m.QMAX: q_max_mvar,
        m.QMIN: q_min_mvar,
        m.VG: generator.bus.values.get("vm_pu") or 1.0,
        m.GEN_STATUS: 1.0,
        m.PMAX: p_max_mw,
        m.PMIN: p_min_mw,
    }


def _cost_row(generator: Generator) -> dict[int, float]:
    """Units that share a bus's cost curve have that curve together, at equal outputs."""
    c0, c1, c2 = generator.bus.values["cost"]
    share = generator.share
    return {m.MODEL: m.POLYNOMIAL, m.NCOST: 3, m.COST: c2 / share, m.COST + 1: c1, m.COST + 2: c0 * share}


def _case(printed: PrintedNetwork, generators: Sequence[Generator]) -> Case:
    tap_of_a_line = _tap_of_a_line(printed)
    matrices = {
        "bus": _matrix([_bus_row(bus) for bus in printed.buses]),
        "gen": _matrix([_generator_row(generator) for generator in generators]),
        "branch": _matrix([_branch_row(line, tap_of_a_line) for line in printed.lines]),
    }
    if all("cost" in generator.bus.values for generator in generators):
        matrices["gencost"] = _matrix([_cost_row(generator) for generator in generators])
    return Case(printed.name, printed.base_mva, matrices, [generator.name for generator in generators])


def _add_injections(net: Any, printed: PrintedNetwork, generators: Sequence[Generator], reading: Reading) -> None:
    """As static generators and not as negative loads, so that they stay as they are when the demand is scaled."""
    with_generator = {generator.bus.values["bus"] for generator in generators}
    generating = []
    injecting = []
    for index, bus in zip(net.bus.index, printed.buses):
        p_mw = bus.values.get("gen_mw", 0.0)
        q_mvar = bus.values.get("gen_mvar", 0.0)
        if (p_mw or q_mvar) and bus.values["type"] == LOAD and bus.values["bus"] not in with_generator:
            pp.create_sgen(net, index, p_mw, q_mvar, name="listed generation", controllable=False)
            generating.append(bus)
        if injected_mvar := bus.values.get("injected_mvar"):
            pp.create_sgen(net, index, 0.0, injected_mvar, name="injection", controllable=False)
            injecting.append(bus)
    if generating:
        note = f"the generation at load bus {listed(generating)} has no unit, so it is constant and costs nothing."
        reading.assumptions.append(printed.on_buses(note))
    if injecting:
        note = (
            f"the Mvar injected at bus {listed(injecting)} are constant, and not a shunt that varies with the voltage."
        )
        reading.assumptions.append(printed.on_buses(note))


def _bus_readings(printed: PrintedNetwork) -> list[str]:
    notes = []
    if shunts := listed(bus for bus in printed.buses if bus.values.get("shunt_mvar")):
        notes.append(f"the shunt at bus {shunts} gives its Mvar at 1 pu, and varies with the square of the voltage.")
    if unstated := listed(bus for bus in printed.buses if not bus.values.get("base_kv")):
        where = f"bus {unstated}" if any(bus.values.get("base_kv") for bus in printed.buses) else "every bus"
        notes.append(f"{ASSUMED_KV:g} kV is assumed at {where}; per-unit results do not depend on it.")
    if isolated := listed(bus for bus in printed.buses if bus.values["type"] == ISOLATED):
        notes.append(f"bus {isolated} is isolated, so it is out of service with its load and its lines.")
    return [printed.on_buses(note) for note in notes]


def _line_readings(printed: PrintedNetwork) -> list[str]:
    notes = [f"impedances are per unit on {printed.base_mva:g} MVA, and a branch is named by its row."]
    tap_of_a_line = _tap_of_a_line(printed)
    if tapped := [row for row, line in enumerate(printed.lines, 1) if line.values.get("tap", 0) != tap_of_a_line]:
        notes.append(
            f"branch {abridge(tapped, 12)} is a transformer, with its tap at the first bus. "
            f"A tap of {tap_of_a_line:g} is read as a line."
        )
    pairs = Counter(tuple(sorted((line.values["from"], line.values["to"]))) for line in printed.lines)
    if parallel := abridge(f"{first:.0f}-{second:.0f}" for (first, second), count in pairs.items() if count > 1):
        notes.append(f"several rows join the buses {parallel}, and are read as parallel circuits.")
    return [printed.on_lines(note) for note in notes]


def net_from_printed(printed: PrintedNetwork, units: Sequence[Record], reading: Reading) -> Any:
    """With a generator for each of the units, which the unit table is then laid over as on any network."""
    generators = generators_of(printed, units, reading)
    net = net_from_usable_case(_case(printed, generators), printed.name)
    # pandapower would fill in a limit of its own where none is stated.
    net.bus[["min_vm_pu", "max_vm_pu"]] = [_voltage_limits_pu(bus) for bus in printed.buses]
    _add_injections(net, printed, generators, reading)
    reading.assumptions += [*_bus_readings(printed), *_line_readings(printed)]
    return net
