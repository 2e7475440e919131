"""Whether a printed network makes sense, whichever kind of file it came from."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

from netdispatch.io.files import Reading
from netdispatch.io.printed_networks.bus_types import USUAL_CODINGS
from netdispatch.io.printed_networks.printed_network import (
    ISOLATED,
    LOAD,
    SLACK,
    PrintedNetwork,
    holds_voltage,
    listed,
    number_of,
)
from netdispatch.io.records.declaration import Record
from netdispatch.io.tables.bus_labels import BusLabels
from netdispatch.model.errors import Fault, raise_faults

PLAUSIBLE_PU = (0.5, 2.0)  # of a voltage or a tap; outside, it is in kV, in percent or in steps
MOST_VOLTAGE_DROP_PU = 1.0  # by the linear estimate. A load flow has no solution past about half of this
ODD_IMPEDANCE_PU = 10.0
ODD_TIMES_THE_MEDIAN = 30.0
_TO_PER_UNIT = "Ohms become per unit when they are divided by kV²/base_mva, and percent when divided by 100."


def _is_plausible(value_pu: float) -> bool:
    return PLAUSIBLE_PU[0] <= value_pu <= PLAUSIBLE_PU[1]


def _crossed(record: Record, lower: str, upper: str) -> Iterator[Fault]:
    low = record.values.get(lower, -np.inf)
    high = record.values.get(upper, np.inf)
    if low > high:
        yield record.fault(lower, f"{lower} {low:g} is above {upper} {high:g}", "Swap them, or correct the wrong one.")


def _bus_faults(bus: Record) -> Iterator[Fault]:
    values = bus.values
    if values["bus"] < 0 or not values["bus"].is_integer():
        yield bus.fault("bus", f"{values['bus']:g} is not a bus number", "Write a whole number, from 0 up.")
    if values.get("base_kv", 0) < 0:
        yield bus.fault("base_kv", "the nominal voltage is negative", "Give it in kV, or leave it empty.")
    voltages = ["vm_min_pu", "vm_max_pu", "vm_pu"] if holds_voltage(bus) else ["vm_min_pu", "vm_max_pu"]
    for column in voltages:
        if values.get(column) and not _is_plausible(values[column]):
            yield bus.fault(column, f"{values[column]:g} is no voltage in per unit", "Give one such as 1.05.")
    yield from _crossed(bus, "vm_min_pu", "vm_max_pu")
    yield from _crossed(bus, "q_min_mvar", "q_max_mvar")


def _numbering_faults(buses: list[Record]) -> Iterator[Fault]:
    first_with: dict[float, Record] = {}
    for bus in buses:
        first = first_with.setdefault(bus.values["bus"], bus)
        if first is not bus:
            mend = "Give each bus one row. Several units on a bus have a row each in the unit table."
            yield bus.fault("bus", f"bus {number_of(bus)} is listed twice, first in {first.place}", mend)


def _slack_faults(buses: list[Record]) -> Iterator[Fault]:
    slacks = [bus for bus in buses if bus.values["type"] == SLACK]
    if not slacks:
        mend = f"Make one bus the slack. Slack, generator and load are written in words, or as {USUAL_CODINGS}."
        yield Fault(buses[0].file, "bus types", "no bus is the slack", mend)
    elif len(slacks) > 1:
        problem = f"more than one bus is the slack: {listed(slacks)}"
        yield slacks[1].fault("type", problem, "Keep one, and make the others generator buses.")


def _line_faults(line: Record, labels: BusLabels, numbers: set[float]) -> Iterator[Fault]:
    values = line.values
    for end in ("from", "to"):
        if values[end] not in numbers:
            mend = f"Add it there, or correct the number. {labels.mend(values[end])}"
            yield line.fault(end, f"bus {values[end]:.15g} is not in the bus table", mend)
    if values["from"] == values["to"]:
        mend = "Correct one of them. A shunt belongs in the bus table."
        yield line.fault("to", f"both ends are bus {values['to']:.15g}", mend)
    if not values.get("r_pu") and not values["x_pu"]:
        yield line.fault("x_pu", "the line has no impedance", "Give it a small reactance, such as 0.0001.")
    if values.get("tap") and not _is_plausible(values["tap"]):
        mend = "Give the off-nominal ratio in per unit, such as 0.978, and 1 or 0 for a line."
        yield line.fault("tap", f"{values['tap']:g} is not a tap ratio", mend)
    for column in ("rating_mva", "rating_b_mva", "rating_c_mva"):
        if values.get(column, 0) < 0:
            yield line.fault(column, "the rating is negative", "Give it in MVA, or 0 for no limit.")
    yield from _crossed(line, "angle_min_degree", "angle_max_degree")


def _impedance_pu(line: Record) -> float:
    return float(np.hypot(line.values.get("r_pu", 0.0), line.values["x_pu"]))


def _admittance_sizes(buses: list[Record], lines: list[Record]) -> sparse.csr_array:
    """Between each pair of these buses: the sum of 1/|z| over the lines in service that join them."""
    position = {bus.values["bus"]: at for at, bus in enumerate(buses)}
    joining = [line for line in lines if line.values["from"] in position and line.values["to"] in position]
    joining = [line for line in joining if line.values.get("in_service", True)]
    ends = tuple(np.array([position[line.values[end]] for line in joining], dtype=np.int32) for end in ("from", "to"))
    one_way = sparse.csr_array(([1 / _impedance_pu(line) for line in joining], ends), shape=(len(buses), len(buses)))
    return one_way + one_way.T


def _unreached_faults(buses: list[Record], admittances: sparse.csr_array) -> Iterator[Fault]:
    island = connected_components(admittances, directed=False)[1]
    slack = [bus.values["type"] for bus in buses].index(SLACK)
    unreached = [bus for bus, own in zip(buses, island) if own != island[slack]]
    mend = "Add the missing line, correct a line's buses, or remove the bus."
    if unreached and (island == island[slack]).sum() == 1:
        yield buses[slack].fault("bus", f"no line reaches bus {number_of(buses[slack])}, which is the slack", mend)
    elif unreached:
        problem = f"no line leads from the slack, bus {number_of(buses[slack])}, to bus {listed(unreached)}"
        yield unreached[0].fault("bus", problem, mend)


def _net_load_mva(bus: Record) -> float:
    values = bus.values
    active_mw = values.get("load_mw", 0) - values.get("gen_mw", 0)
    supplied_mvar = values.get("gen_mvar", 0) + values.get("injected_mvar", 0) + values.get("shunt_mvar", 0)
    return float(np.hypot(max(active_mw, 0), max(values.get("load_mvar", 0) - supplied_mvar, 0)))


def _scale_faults(printed: PrintedNetwork, buses: list[Record], admittances: sparse.csr_array) -> Iterator[Fault]:
    """An impedance alone does not show its unit, since a feeder's may be many per unit. With the loads, it does.

    The voltage drops are estimated generously: every generator bus is an infinite source.
    """
    loads = np.flatnonzero([bus.values["type"] == LOAD for bus in buses])
    if not len(loads):
        return
    load_pu = np.array([_net_load_mva(buses[at]) for at in loads]) / printed.base_mva
    drop_pu = spsolve(sparse.csc_array(laplacian(admittances))[loads][:, loads], load_pu)
    if drop_pu.max() > MOST_VOLTAGE_DROP_PU:
        worst = buses[loads[drop_pu.argmax()]].values["bus"]
        at_worst = [line for line in printed.lines if worst in (line.values["from"], line.values["to"])]
        problem = (
            f"the impedances are too large to be per unit on {printed.base_mva:g} MVA, and may be in ohms: "
            f"the loads would lower the voltage at bus {worst:.0f} by about {drop_pu.max():.3g} pu"
        )
        mend = f"{_TO_PER_UNIT} If they are per unit, check the base, and that the loads are in MW and not kW."
        yield max(at_worst, key=_impedance_pu).fault("x_pu", problem, mend)


def _odd_impedances(printed: PrintedNetwork) -> Iterator[str]:
    sizes_pu = np.array([_impedance_pu(line) for line in printed.lines])
    most_pu = max(ODD_IMPEDANCE_PU, ODD_TIMES_THE_MEDIAN * float(np.median(sizes_pu)))
    if odd := [line for line, size_pu in zip(printed.lines, sizes_pu) if size_pu > most_pu]:
        others = f", and so are {len(odd) - 1} more" if len(odd) > 1 else ""
        size = f"{_impedance_pu(odd[0]):.3g} pu"
        yield printed.on_lines(
            f"the impedance in {odd[0].place}, {size}, is far above the rest{others}. Is it in ohms?"
        )


def check_printed(printed: PrintedNetwork, reading: Reading) -> PrintedNetwork:
    numbers = {bus.values["bus"] for bus in printed.buses}
    labels = BusLabels(numbers)
    faults = [fault for bus in printed.buses for fault in _bus_faults(bus)]
    faults += [*_numbering_faults(printed.buses), *_slack_faults(printed.buses)]
    faults += [fault for line in printed.lines for fault in _line_faults(line, labels, numbers)]
    raise_faults(faults)
    live = [bus for bus in printed.buses if bus.values["type"] != ISOLATED]
    admittances = _admittance_sizes(live, printed.lines)
    raise_faults(_unreached_faults(live, admittances))
    raise_faults(_scale_faults(printed, live, admittances))
    reading.warnings += _odd_impedances(printed)
    return printed
