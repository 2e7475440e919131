"""The IEEE Common Data Format, whose fixed columns `powerio` reads."""

import io
import re
from pathlib import Path
from typing import Any

import powerio

from netdispatch.io.files import Reading
from netdispatch.io.printed_networks.printed_checks import check_printed
from netdispatch.io.printed_networks.printed_network import GENERATOR, ISOLATED, LOAD, SLACK, PrintedNetwork
from netdispatch.io.records.declaration import Record
from netdispatch.model.errors import Fault, InputError, abridge, bad_input, raise_faults

_TYPES = {"REF": SLACK, "PV": GENERATOR, "PQ": LOAD, "ISOLATED": ISOLATED}
_LIBRARY_VM_PU = (0.9, 1.1)  # what powerio gives a bus that states no limits
_MEND = "Correct it. The format has fixed columns, so keep the spaces, and end each section with -999."
# By section: the fields that the usual description of the format makes one column wider than powerio does.
_WIDER_FIELDS = {"BUS DATA": [(50, 59)], "BRANCH DATA": [(30, 40), (41, 50)]}
_LINE_COLUMNS = {
    "from": "from_id",
    "to": "to_id",
    "r_pu": "r",
    "x_pu": "x",
    "b_pu": "b",
    "tap": "tap",
    "shift_degree": "shift",
    "rating_mva": "rate_a",
    "rating_b_mva": "rate_b",
    "rating_c_mva": "rate_c",
}


def _fault(file: str, message: str) -> Fault:
    located = re.search(r"(?s)(line \d+): (.*)", message)
    place, problem = located.groups() if located else ("", message.rpartition("read error: ")[2])
    return Fault(file, place, problem[:300], _MEND)


def _realigned(text: str, file: str) -> str:
    """Move a number left by one where it ends in a column that powerio would silently leave out."""
    lines = text.split("\n")
    fields: list[tuple[int, int]] = []
    for at, line in enumerate(lines):
        if line.lstrip().startswith("-9"):
            fields = []
        for first, last in fields:
            field = line[first - 1 : last]
            if len(field.rstrip()) == last - first + 1:
                if not field.startswith(" "):
                    problem = f"`{field}` fills all of the columns {first}-{last}"
                    raise bad_input(file, f"line {at + 1}", problem, f"Leave column {last} empty.")
                line = lines[at] = f"{line[: first - 1]}{field[1:]} {line[last:]}"
        for section, wider in _WIDER_FIELDS.items():
            if line.lstrip().upper().startswith(section):
                fields = wider
    return "\n".join(lines)


def _parsed(text: str, file: str, reading: Reading) -> Any:
    """powerio reads on past a file that is cut short or a code that is unknown, and only reports it."""
    try:
        module = powerio.parse(io.StringIO(_realigned(text, file)), format="ieee-cdf", name="network.cdf")
    except powerio.PowerIOError as error:
        raise InputError(_fault(file, str(error))) from error
    faults = []
    for finding in module.diagnostics:
        if finding.code.endswith(("RETAINED_SOURCE_ONLY", "VALUE_DEFAULTED")):  # labels, and limits that we do not take
            continue
        if "title card date" in finding.message:  # authors write it in their own way, and it is not used
            continue
        if "header declares" in finding.message:  # the published files miscount their own records
            reading.warnings.append(f"{Path(file).name}, {finding.message}.")
        else:
            faults.append(_fault(file, finding.message))
    raise_faults(faults)
    return module.value


def _buses(network: Any, file: str, reading: Reading) -> list[Record]:
    by_number = {}
    for bus in network.buses:
        values = {"bus": float(bus["id"]), "type": _TYPES[bus["kind"]], "base_kv": bus["base_kv"]}
        values |= {"vm_pu": bus["vm"], "va_degree": bus["va"]}
        if (bus["vmin"], bus["vmax"]) != _LIBRARY_VM_PU:
            values |= {"vm_min_pu": bus["vmin"], "vm_max_pu": bus["vmax"]}
        by_number[bus["id"]] = values
    for load in network.loads:
        by_number[load["bus"]] |= {"load_mw": load["p"], "load_mvar": load["q"]}
    for shunt in network.shunts:
        by_number[shunt["bus"]] |= {"shunt_mw": shunt["g"], "shunt_mvar": shunt["b"]}
    remote = []
    for generator in network.generators:
        values = by_number[generator["bus"]]
        values |= {"gen_mw": generator["pg"], "gen_mvar": generator["qg"]}
        values |= {"q_min_mvar": generator["qmin"], "q_max_mvar": generator["qmax"]}
        if generator["regulated_bus"] in (None, generator["bus"]):
            values["vm_pu"] = generator["vg"]
        else:
            remote.append(generator["bus"])
    if remote:
        reading.warnings.append(
            f"{Path(file).name}: the generator at bus {abridge(remote)} regulates another bus, which is not modelled. "
            "It holds its own bus instead, starting from the file's final voltage."
        )
    return [Record(values, file, f"bus {number}", {}) for number, values in by_number.items()]


def _lines(network: Any, file: str, reading: Reading) -> list[Record]:
    lines = []
    regulating = []
    for row, branch in enumerate(network.branches, 1):
        values = {ours: float(branch[theirs]) for ours, theirs in _LINE_COLUMNS.items()}
        lines.append(Record(values, file, f"branch {row} ({branch['from_id']}-{branch['to_id']})", {}))
        if branch["control"] and branch["control"]["enabled"]:
            regulating.append(row)
    if regulating:
        reading.assumptions.append(
            f"{Path(file).name}: branch {abridge(regulating, 12)} is a regulating transformer, and keeps its final "
            "ratio and angle unless [controls] makes them decisions."
        )
    return lines


def parse_common_format(text: str, file: str, reading: Reading) -> PrintedNetwork:
    network = _parsed(text, file, reading)
    buses = _buses(network, file, reading)
    lines = _lines(network, file, reading)
    if not buses or not lines:
        raise bad_input(file, "", f"it has no {'branch' if buses else 'bus'} data", "The file may be cut short.")
    reading.assumptions.append(
        f"{Path(file).name}: read as the IEEE Common Data Format, whose B is a line's whole charging susceptance. "
        "Its names, areas, loss zones and interchange schedules are not used."
    )
    return check_printed(PrintedNetwork(Path(file).stem, network.base_mva, buses, lines), reading)
