"""A network from a script for the programs of H. Saadat's Power System Analysis: `busdata`, `linedata` and the rest."""

from pathlib import Path

from netdispatch.io.files import LARGEST_NUMBER, Reading
from netdispatch.io.matpower.case_text import without_comments
from netdispatch.io.printed_networks.bus_types import SAADAT
from netdispatch.io.printed_networks.printed_checks import check_printed
from netdispatch.io.printed_networks.printed_network import (
    USUAL_BASE_MVA,
    PrintedNetwork,
    holds_voltage,
    listed,
    number_of,
)
from netdispatch.io.printed_networks.script_code import UNIT_DATA, Script
from netdispatch.io.records.declaration import Record
from netdispatch.model.errors import abridge, bad_input, raise_faults

_LAYOUTS = {
    "busdata": "bus, type, vm_pu, va_degree, load_mw, load_mvar, gen_mw, gen_mvar, q_min_mvar, q_max_mvar, "
    "injected_mvar",
    "linedata": "from, to, r_pu, x_pu, half_b_pu, tap",
    "cost": "cost_c0, cost_c1, cost_c2",
    "mwlimits": "p_min_mw, p_max_mw",
}
_OTHER_LAYOUT = (
    "For another layout, put the rows under a header in a table: network.buses, network.lines or units.file."
)


def _records(script: Script, name: str) -> list[Record]:
    matrix = script.matrices.get(name)
    columns = _LAYOUTS[name].split(", ")
    if matrix is None or not len(matrix.lines):
        raise bad_input(script.file, "", f"it lacks {name}", "Write both busdata and linedata in this one file.")
    records = []
    faults = []
    for row, (line, length, values) in enumerate(zip(matrix.lines, matrix.lengths, matrix.values), 1):
        place = f"line {line}, {name} row {row}"
        places = {column: f"{place}, column {at}" for at, column in enumerate(columns, 1)}
        record = Record(dict(zip(columns, values.tolist())), script.file, place, places)
        records.append(record)
        if length != len(columns):
            problem = f"the row has {length} numbers, where Saadat's layout has {len(columns)}: {_LAYOUTS[name]}"
            faults.append(record.fault("", problem, f"Look for a missing or split number. {_OTHER_LAYOUT}"))
            break
        unusable = [column for column, value in record.values.items() if not abs(value) <= LARGEST_NUMBER]
        faults += [record.fault(column, "the value is not finite", "Correct it.") for column in unusable]
    raise_faults(faults)
    return records


def _buses(script: Script) -> list[Record]:
    buses = _records(script, "busdata")
    for bus in buses:
        code = bus.values["type"]
        if code not in SAADAT:
            mend = f"Write {SAADAT}. {_OTHER_LAYOUT}"
            raise_faults([bus.fault("type", f"{code:g} is not one of Saadat's bus codes", mend)])
        bus.values["type"] = SAADAT.types[code]
    return buses


def _base_mva(script: Script, reading: Reading) -> float:
    stated = [script.variables[name] for name in ("basemva", "baseMVA") if name in script.variables]
    if not stated:
        reading.warnings.append(f"{Path(script.file).name} has no basemva, so {USUAL_BASE_MVA:g} MVA is assumed.")
        return USUAL_BASE_MVA
    base = stated[0]
    if isinstance(base, str) or base.size != 1 or not 0 < base.item() <= LARGEST_NUMBER:
        raise bad_input(script.file, "basemva", "it is not one positive number", "Write it like basemva = 100.")
    return float(base.item())


def _add_unit_data(script: Script, buses: list[Record], reading: Reading) -> None:
    """The book's programs take the rows for the slack and generator buses in the order of their numbers."""
    generators = sorted(filter(holds_voltage, buses), key=number_of)
    for name in [name for name in UNIT_DATA if name in script.matrices]:
        rows = _records(script, name)
        if len(rows) != len(generators):
            problem = f"{name} has {len(rows)} rows for the {len(generators)} generator buses {listed(generators)}"
            raise_faults([rows[0].fault("", problem, "Give one row for each, the slack included.")])
        for bus, row in zip(generators, rows):
            bus.values.update({"cost": tuple(row.values.values())} if name == "cost" else row.values)
        reading.assumptions.append(
            f"{Path(script.file).name}: the rows of {name} are read as {_LAYOUTS[name]} "
            f"of the generators at bus {listed(generators)}."
        )


def _keep_charging_clear_of_taps(printed: PrintedNetwork, reading: Reading) -> None:
    """MATPOWER's branch has its charging behind the tap, and the book's has it at the bus. A shunt makes that up."""
    by_number = {bus.values["bus"]: bus for bus in printed.buses}
    rows = []
    for row, line in enumerate(printed.lines, 1):
        tap = line.values["tap"] or 1.0
        if lacking_mvar := line.values["half_b_pu"] * (1 - 1 / tap**2) * printed.base_mva:
            values = by_number[line.values["from"]].values
            values["shunt_mvar"] = values.get("shunt_mvar", 0.0) + lacking_mvar
            rows.append(row)
    if rows:
        note = (
            f"the book does not apply a tap to the charging, so a small shunt at the first bus of branch "
            f"{abridge(rows, 12)} makes up the difference."
        )
        reading.assumptions.append(printed.on_lines(note))


def _warn_of_the_rest(script: Script, reading: Reading) -> None:
    name = Path(script.file).name
    computed = [variable for variable in UNIT_DATA if variable in script.variables and not script.is_data(variable)]
    if unread := abridge(dict.fromkeys([*computed, *script.other_matrices]), 12):
        reading.warnings.append(f"{name}: {unread} is not read.")
    if lines := abridge(script.changed_between_runs):
        reading.warnings.append(f"{name}: line {lines} changes the data after a load flow. Their last state is read.")


def parse_script(text: str, file: str, reading: Reading) -> PrintedNetwork:
    script = Script(file)
    script.read(without_comments(text))
    raise_faults(script.faults)
    buses = _buses(script)
    lines = _records(script, "linedata")
    printed = check_printed(PrintedNetwork(Path(file).stem, _base_mva(script, reading), buses, lines), reading)
    note = f"read in Saadat's layout, with {SAADAT}, and half of the charging susceptance B in linedata. It is not run."
    reading.assumptions.append(printed.on_buses(note))
    _add_unit_data(script, buses, reading)
    _keep_charging_clear_of_taps(printed, reading)
    _warn_of_the_rest(script, reading)
    return printed
