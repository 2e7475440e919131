"""The generators of a printed network. Its bus table says where they may be, and the unit table how many there are."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.printed_networks.printed_network import (
    GENERATOR,
    LOAD,
    SLACK,
    PrintedNetwork,
    holds_voltage,
    listed,
    number_of,
    shows_generation,
)
from netdispatch.io.records.declaration import Record
from netdispatch.model.errors import Fault, InputError, raise_faults

LOAD_OF_CAPACITY_IF_PER_UNIT = 0.02  # a load under this share of the units' capacity was probably printed in per unit


class Generator(NamedTuple):
    name: str
    bus: Record
    share: float = 1.0  # of what is printed for its bus
    keeps_its_output: bool = False

    @property
    def p_mw(self) -> float:
        return self.share * self.bus.values.get("gen_mw", 0.0)

    @property
    def q_mvar(self) -> float:
        return self.share * self.bus.values.get("gen_mvar", 0.0)

    @property
    def p_limits_mw(self) -> list[float]:
        """NaN where nothing is stated."""
        if self.keeps_its_output:
            return [self.p_mw, self.p_mw]
        return [self.share * self.bus.values.get(column, np.nan) for column in ("p_min_mw", "p_max_mw")]

    @property
    def q_limits_mvar(self) -> list[float]:
        if _has_zero_limits(self.bus):
            return [-np.inf, np.inf] if holds_voltage(self.bus) else [self.q_mvar, self.q_mvar]
        return [self.share * self.bus.values.get(column, np.nan) for column in ("q_min_mvar", "q_max_mvar")]


def _has_zero_limits(bus: Record) -> bool:
    return bus.values.get("q_min_mvar") == 0 and bus.values.get("q_max_mvar") == 0


def _takes_units(bus: Record) -> bool:
    return holds_voltage(bus) or (bus.values["type"] == LOAD and shows_generation(bus))


def _placing_faults(printed: PrintedNetwork, units: Sequence[Record]) -> Iterator[Fault]:
    """A unit's bus that is missing or unknown is named as for any network."""
    plain_loads = {bus.values["bus"] for bus in printed.buses if bus.values["type"] == LOAD and not _takes_units(bus)}
    for unit in units:
        if unit.values.get("bus") in plain_loads:
            problem = f"{unit.values.get('name', 'the unit')} is on bus {number_of(unit)}, which is a load bus"
            mend = (
                f"Generator buses are {listed(filter(holds_voltage, printed.buses))}. Correct the number or the bus's "
                "type, or name the unit in network.new_units if it holds no voltage."
            )
            yield unit.fault("bus", problem, mend)


def require_costs(printed: PrintedNetwork, units: Sequence[Record]) -> None:
    """For a study of cost. Any other generator without a unit keeps its output, which the slack cannot."""
    slack = next(bus for bus in printed.buses if bus.values["type"] == SLACK)
    at_buses = [unit.values.get("bus", np.nan) for unit in units]
    known = {bus.values["bus"] for bus in printed.buses if _takes_units(bus)}
    if "cost" in slack.values or slack.values["bus"] in at_buses or not known.issuperset(at_buses):
        return  # a unit that is misplaced may be the slack's, and has a fault of its own
    problem = f"bus {number_of(slack)} is the slack, but no unit with a cost is on it"
    mend = "Give it a row in the unit table, or make another bus the slack."
    if not units:
        problem = "the generators have no costs"
        mend = (
            f"Add [units] with a table that has a row for each unit, on the buses "
            f'{listed(filter(holds_voltage, printed.buses))}. With objective.minimize = "losses", none is needed.'
        )
    raise InputError(slack.fault("type", problem, mend))


def _state_reactive_limits(printed: PrintedNetwork, units: Sequence[Record], reading: Reading) -> None:
    if unlimited := listed(bus for bus in printed.buses if holds_voltage(bus) and _has_zero_limits(bus)):
        note = f"the reactive limits of 0 and 0 at bus {unlimited} are read as no limits."
        reading.assumptions.append(printed.on_buses(note))
    restated = {unit.values.get("bus") for unit in units if unit.values.keys() & {"q_min_mvar", "q_max_mvar"}}
    limited = [bus for bus in printed.buses if bus.values.keys() & {"q_min_mvar", "q_max_mvar"}]
    if replaced := listed(bus for bus in limited if bus.values["bus"] in restated):
        reading.assumptions.append(
            printed.on_buses(f"at bus {replaced}, the unit table's reactive limits hold instead.")
        )


def _state_generators(printed: PrintedNetwork, generators: Sequence[Generator], reading: Reading) -> None:
    def buses_of(chosen: Iterator[Generator]) -> str:
        return listed({number_of(one.bus): one.bus for one in chosen}.values())

    if shared := buses_of(one for one in generators if one.share < 1):
        note = f"the units on bus {shared} share its listed output and its limits equally."
        reading.assumptions.append(printed.on_buses(note))
    if on_loads := buses_of(one for one in generators if not holds_voltage(one.bus)):
        reading.warnings.append(printed.on_buses(f"bus {on_loads} is a load bus, so its unit holds no voltage."))
    if condensers := buses_of(one for one in generators if one.keeps_its_output and not one.p_mw):
        note = f"generator bus {condensers} has no unit, so it holds its voltage with no output, as a condenser does."
        reading.warnings.append(printed.on_buses(note))
    if fixed := buses_of(one for one in generators if one.keeps_its_output and one.p_mw):
        note = f"generator bus {fixed} has no unit, so it holds its voltage and keeps its listed output, at no cost."
        reading.warnings.append(printed.on_buses(note))
    if unset := buses_of(one for one in generators if holds_voltage(one.bus) and not one.bus.values.get("vm_pu")):
        reading.assumptions.append(printed.on_buses(f"bus {unset} has no voltage set-point, so it starts at 1 pu."))


def _warn_of_small_loads(printed: PrintedNetwork, units: Sequence[Record], reading: Reading) -> None:
    load_mw = sum(bus.values.get("load_mw", 0.0) for bus in printed.buses)
    capacity_mw = sum(unit.values.get("p_max_mw", 0.0) for unit in units)
    if 0 < load_mw < LOAD_OF_CAPACITY_IF_PER_UNIT * capacity_mw:
        note = (
            f"the loads add up to {load_mw:g} MW, against {capacity_mw:g} MW of units. "
            "If they are in per unit, say so in their headers, as in `Pd (p.u.)`."
        )
        reading.warnings.append(printed.on_buses(note))


def generators_of(printed: PrintedNetwork, units: Sequence[Record], reading: Reading) -> list[Generator]:
    """One for each of the units, in their order; then one for each other bus that holds a voltage."""
    raise_faults(_placing_faults(printed, units))
    hosts = {bus.values["bus"]: bus for bus in printed.buses if _takes_units(bus)}
    placed = [unit.values["bus"] for unit in units if unit.values.get("bus") in hosts]
    count = Counter(placed)
    generators = [Generator(f"G{row}", hosts[number], 1 / count[number]) for row, number in enumerate(placed, 1)]
    for bus in filter(holds_voltage, printed.buses):
        if not units:
            generators.append(Generator(f"G{len(generators) + 1}", bus))
        elif bus.values["bus"] not in count:
            is_fixed = bus.values["type"] == GENERATOR and "cost" not in bus.values
            generators.append(Generator(f"generator at bus {number_of(bus)}", bus, keeps_its_output=is_fixed))
    _state_reactive_limits(printed, units, reading)
    _state_generators(printed, generators, reading)
    _warn_of_small_loads(printed, units, reading)
    return generators
