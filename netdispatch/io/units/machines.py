"""Matching rows to the machines of a PSS/E network, by bus and identifier."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from netdispatch.io.files import Reading
from netdispatch.io.records.header_meanings import IGNORE
from netdispatch.io.units.checks import LEAST_LOSSES_MEND, lacks_cost
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import Fault, abridge
from netdispatch.model.network import Element

# What these headers mean beside a PSS/E network. Elsewhere, `id` heads the units' names.
PSSE_HEADERS = {
    **dict.fromkeys(("id", "unitid"), "machine_id"),
    **dict.fromkeys(("i", "ibus"), "bus"),
    "pb": "p_min_mw",
    "pt": "p_max_mw",
    "qb": "q_min_mvar",
    "qt": "q_max_mvar",
    "busname": IGNORE,
}


class Machine(NamedTuple):
    element: Element
    id: str  # empty for a generator that was added to the net later
    is_running: bool


def has_machines(net: Any) -> bool:
    return isinstance(net, dict) and any("machine_id" in net.get(table, ()) for table in ("ext_grid", "gen", "sgen"))


def _bare(identifier: str) -> str:
    return identifier.strip().strip("'\"‘’").strip().upper()


def _as_number(identifier: str) -> str:
    """What is left of `01` in a spreadsheet, which may also write it as `1.0`."""
    digits = re.fullmatch(r"0*(\d+)([.,]0*)?", _bare(identifier))
    return digits[1] if digits else _bare(identifier)


def machine_name(row: UnitRow) -> str | None:
    """Of the machine that the row gives by bus and identifier, if it does."""
    if "bus" not in row.values or "machine_id" not in row.values:
        return None
    return f"bus {row.values['bus']:.0f} id {_bare(row.values['machine_id'])}"


def find_identifier(given: str, known: Sequence[str]) -> int | None:
    """Its position among those of one bus. Quotes, blanks and case do not count, nor zeros that tell none apart."""
    for spelt in (_bare, _as_number):
        found = [at for at, identifier in enumerate(known) if identifier and spelt(identifier) == spelt(given)]
        if len(found) == 1:
            return found[0]
    return None


def machines_by_bus(net: Any) -> dict[float, list[Machine]]:
    """Those in service come first, in the order of the file."""
    from netdispatch.network.from_pandapower import net_tables

    running = net_tables.unit_elements(net)
    in_service = set(running)
    every = [(table, int(index)) for table in net_tables.UNIT_TABLES for index in net[table].index]
    elements = running + [element for element in every if element not in in_service]
    buses = net_tables.bus_numbers(net, net_tables.unit_column(net, elements, "bus").astype(int))
    by_bus = defaultdict(list)
    for element, bus, identifier in zip(elements, buses.tolist(), net_tables.machine_ids(net, elements)):
        by_bus[bus].append(Machine(element, identifier, element in in_service))
    return by_bus


def _no_such_machine(row: UnitRow, by_bus: dict[float, list[Machine]]) -> Fault:
    bus = row.values["bus"]
    problem = f"bus {bus:.0f} has no machine with the id '{_bare(row.values['machine_id'])[:40]}'"
    if identifiers := abridge((f"'{machine.id}'" for machine in by_bus.get(bus, ())), 20):
        mend = f"Its machines are {identifiers}. If this column holds your own names, head it `name`."
        return row.fault("machine_id", problem, mend)
    mend = f"Machines are at bus {abridge(sorted(by_bus), 30)}. To add one, name the unit in network.new_units."
    return row.fault("bus", problem, mend)


def match_machines(
    net: Any, rows: Sequence[UnitRow], new_units: Collection[str], faults: list[Fault], reading: Reading
) -> list[UnitRow]:
    """The rows, each with the `element` that it stands for. Those of machines out of service are left out."""
    if not has_machines(net):
        if ignored := [row for row in rows if "machine_id" in row.values]:
            reading.warnings.append(
                f"{ignored[0].file}: only a PSS/E network has machine identifiers, so that column is not used. The "
                "rows of a bus go to its generators in order."
            )
        return list(rows)
    by_bus = machines_by_bus(net)
    placed = {
        at: row
        for at, row in enumerate(rows)
        if row.values.get("name") not in new_units and row.values.get("bus", -1) >= 0
    }
    matched: dict[int, Machine | None] = {}  # by the row's position
    claimed: dict[Machine, UnitRow] = {}
    for at, row in placed.items():
        if "machine_id" not in row.values:
            continue
        machines = by_bus.get(row.values["bus"], [])
        found = find_identifier(row.values["machine_id"], [machine.id for machine in machines])
        matched[at] = None
        if found is None:
            faults.append(_no_such_machine(row, by_bus))
        elif (first := claimed.setdefault(machines[found], row)) is not row:
            faults.append(
                row.fault(
                    "machine_id",
                    f"this machine is also in {first.place}",
                    "Give it one row, or name each row's fuel in a column `fuel`.",
                )
            )
        else:
            matched[at] = machines[found]
    by_order = []
    for at, row in placed.items():
        machines = by_bus.get(row.values["bus"], [])
        if at not in matched and (free := [machine for machine in machines if machine not in claimed]):
            matched[at] = free[0]
            claimed[free[0]] = row
            by_order += [f"{row.values['bus']:.0f}"] if len(machines) > 1 else []
    if by_order:
        reading.warnings.append(
            f"Bus {abridge(dict.fromkeys(by_order))} has several machines, and rows of the unit table without an id. "
            "They go to the machines in service in the file's order. To be sure, add a column `id`."
        )
    if idle := [f"{row.values['bus']:.0f} '{one.id}'" for one, row in claimed.items() if not one.is_running]:
        reading.assumptions.append(f"Machine {abridge(idle, 20)} is out of service, so its row is not used.")
    return list(_with_elements(rows, matched))


def _with_elements(rows: Sequence[UnitRow], matched: dict[int, Machine | None]) -> Iterator[UnitRow]:
    for at, row in enumerate(rows):
        if at not in matched:
            yield row
        elif (machine := matched[at]) and machine.is_running:
            yield replace(row, element=machine.element)


def machines_without_costs(net: Any, file: str, rows: Iterable[UnitRow]) -> Iterator[Fault]:
    """One fault for all the machines that have no row in the unit table, and so no cost."""
    if has_machines(net) and (names := [row.values["name"] for row in rows if lacks_cost(row) and not row.places]):
        problem = f"a PSS/E file holds no costs, and no unit table gives one for {abridge(names, 12)}"
        mend = (
            "Under units.file, give a table with the columns bus, id, cost_c0, cost_c1 and cost_c2, and a row for each "
            f"machine in service. {LEAST_LOSSES_MEND}"
        )
        yield Fault(file, "", problem, mend)
