"""Everything in a RAW file's records that is wrong, by line."""

from collections.abc import Iterator
from itertools import islice

from netdispatch.io.matpower.case_checks import ISOLATED, MOST_FAULTS_OF_A_KIND
from netdispatch.io.psse.layouts import BLOCKS
from netdispatch.io.psse.records import RawFile, Record
from netdispatch.model.errors import Fault, raise_faults

BRANCHES = ("line", "system switching device", "transformer")
_AT_BUSES = ("load", "fixed shunt", "machine", *BRANCHES, "switched shunt")
_CODES = {
    "bus": {"IDE": range(1, 5)},
    "load": {"STAT": range(2), "DGENM": range(2)},
    "fixed shunt": {"STAT": range(2)},
    "machine": {"STAT": range(2), "WMOD": range(5)},
    "line": {"STAT": range(2)},
    "system switching device": {"STAT": range(3)},
    "transformer": {"STAT": range(5), "CW": range(1, 4), "CZ": range(1, 4), "CM": range(1, 3)},
    "winding": {"COD": range(-5, 6)},
    "switched shunt": {"STAT": range(2), "MODSW": range(7), **{f"N{block}": range(1000) for block in BLOCKS}},
}
_NOT_NEGATIVE = ("BASKV", "NOMV", "RATE1", "RATE2", "RATE3")


def _bus_faults(raw: RawFile) -> Iterator[Fault]:
    if not raw.records["bus"]:
        yield Fault(raw.file, "", "it has no bus data", "They follow the first line and exactly two lines of title.")
    first_lines: dict[float, int] = {}
    for bus in raw.records["bus"]:
        if bus["I"] < 1 or not bus["I"].is_integer():
            yield raw.fault(bus, f"{bus['I']:g} is not a bus number", "Give a whole number above 0.")
        if (first := first_lines.setdefault(bus["I"], bus.line)) != bus.line:
            yield raw.fault(bus, f"the bus number is also on line {first}", "Give each bus its own number.")


def _mend_for_unknown_bus(raw: RawFile, number: float) -> str:
    for title in raw.titles:
        if title.fields[:1] == [f"{abs(number):.15g}"]:
            return f"Line {title.number} begins with it, but is read as a title. Give the file two lines of title."
    return "Correct the bus number."


def _connection_faults(raw: RawFile) -> Iterator[Fault]:
    known = {bus["I"] for bus in raw.records["bus"]}
    for record in (record for section in _AT_BUSES for record in raw.records[section]):
        ends = ["I", "J"] if record.kind in BRANCHES else ["I"]
        for end in [*ends, "K"] if record["K"] else ends:
            if abs(record[end]) not in known:
                mend = _mend_for_unknown_bus(raw, record[end])
                yield raw.fault(record, f"bus {record[end]:.15g} is not in the bus data", mend)
        if len(set(record.buses)) < len(record.buses):
            yield raw.fault(record, "two of its ends are the same bus", "Correct the bus number.")


def _value_faults(raw: RawFile) -> Iterator[Fault]:
    for record in (record for section in ("bus", *_AT_BUSES) for record in raw.records[section]):
        for part in (record, *record.parts):
            for name, codes in _CODES.get(part.kind, {}).items():
                if part[name] % 1 or int(part[name]) not in codes:
                    mend = f"Give {codes[0]} to {codes[-1]}, and look for a missing or extra field before it."
                    yield raw.fault(record, f"{name} is {part[name]:g}", mend)
            for name in _NOT_NEGATIVE:
                if part[name] < 0:
                    yield raw.fault(record, f"{name} is negative", "Correct it.")
        if record.kind in ("line", "transformer") and not _states_reactance(record):
            yield raw.fault(record, "its reactance is missing", "Complete the record.")
        if record.kind == "transformer" and not record["K"] and record["STAT"] > 1:
            yield raw.fault(record, f"STAT is {record['STAT']:g}, but there are two windings", "Give 0 or 1.")
        if any(winding.numbers.get("WINDV", 1.0) <= 0 for winding in record.windings):
            yield raw.fault(record, "a winding's WINDV is not positive", "Give its ratio or its voltage, as CW says.")


def _states_reactance(branch: Record) -> bool:
    if branch.kind == "line":
        return "X" in branch.numbers
    needed = {"X1-2", "X2-3", "X3-1"} if branch["K"] else {"X1-2"}
    return needed <= branch.parts[0].numbers.keys()


def _machine_faults(raw: RawFile) -> Iterator[Fault]:
    first_lines: dict[tuple[float, str], int] = {}
    for machine in raw.records["machine"]:
        if (first := first_lines.setdefault((machine["I"], machine.id.upper()), machine.line)) != machine.line:
            yield raw.fault(machine, f"the same bus and ID are on line {first}", "Give each machine its own ID.")
    running = in_service(raw, "machine")
    for machine in running:
        if machine["VS"] <= 0:
            yield raw.fault(machine, "its voltage set-point VS is not positive", "Give it in per unit.")
        if machine["WMOD"] in (2, 3) and not 0 < abs(machine["WPF"]) <= 1:
            yield raw.fault(machine, f"its power factor WPF is {machine['WPF']:g}", "Give one within ±1, but not 0.")
    if not running:
        yield Fault(raw.file, "", "no machine is in service", "Switch one on, at a bus that is not isolated.")


def in_service(raw: RawFile, section: str) -> list[Record]:
    """Those that are switched on and have a bus that is not isolated."""
    isolated = {bus["I"] for bus in raw.records["bus"] if bus["IDE"] == ISOLATED}
    return [record for record in raw.records[section] if record["STAT"] and not isolated.issuperset(record.buses)]


def check_records(raw: RawFile) -> None:
    """One kind of fault at a time, since those of a later kind would often be echoes."""
    for faults in (_bus_faults, _connection_faults, _value_faults, _machine_faults):
        raise_faults(islice(faults(raw), MOST_FAULTS_OF_A_KIND))
