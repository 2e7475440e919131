"""The buses, machines, shunts and branches as powerio gives them: in per unit on the system's base.

It converts a transformer's data from any of the codes CW, CZ and CM. It is given the records in the layout of one
version and with PSS/E's defaults filled in, since it misreads a short record and has other defaults.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

import powerio

from netdispatch.io.psse.layouts import DEFAULTS, field_names
from netdispatch.io.psse.records import RawFile, Record
from netdispatch.model.errors import Fault, bad_input, raise_faults

_VERSION = 33
_SECTIONS = {
    "BUS": ["bus"],
    "FIXED SHUNT": ["fixed shunt"],
    "GENERATOR": ["machine"],
    "BRANCH": ["line", "system switching device"],  # a breaker is a line that has only a reactance
    "TRANSFORMER": ["transformer"],
}
_VOLTAGES_IN_KV = 2  # the code CW
_SWITCH_X_PU = 1e-4  # PSS/E's default


def _line_of(kind: str, numbers: dict[str, float]) -> str:
    """An empty field is left to powerio's default."""
    values = (numbers.get(name, DEFAULTS.get(name)) for name in field_names(kind, _VERSION))
    return ",".join("" if value is None else repr(value) for value in values)


def _restated(record: Record, bus_kv: dict[int, float]) -> Iterator[str]:
    numbers = record.numbers | dict(zip("IJK", map(float, record.buses)))
    if record.kind == "system switching device":
        yield _line_of("line", {"X": _SWITCH_X_PU} | numbers)
    else:
        yield _line_of(record.kind, numbers)
    if record.kind == "transformer":  # powerio would lose an empty first field
        yield _line_of("impedances", {"R1-2": 0.0} | record.parts[0].numbers)
        for bus, winding in zip(record.buses, record.windings):
            nominal = bus_kv[bus] if record["CW"] == _VOLTAGES_IN_KV else 1.0
            yield _line_of("winding", {"WINDV": nominal} | winding.numbers)


def _text(raw: RawFile) -> str:
    bus_kv = {bus.buses[0]: bus["BASKV"] for bus in raw.records["bus"]}
    lines = [f"0,{raw.case['SBASE']!r},{_VERSION}", "title", "title"]
    for heading, sections in _SECTIONS.items():
        if heading != "BUS":
            lines.append(f"0 / BEGIN {heading} DATA")
        lines += [line for section in sections for record in raw.records[section] for line in _restated(record, bus_kv)]
    return "\n".join([*lines, "0 / END OF TRANSFORMER DATA", "Q", ""])


def _fault(raw: RawFile, message: str) -> Fault:
    """powerio ends its finding with the guess that it went on with, which we do not take."""
    finding = re.sub(r"""^PSS/E | id "[^"]*"|\.0\b(?=[-\s])""", "", message.partition("; ")[0])
    return Fault(raw.file, "", finding[:300], "Correct it, or restate the transformer with CW, CZ and CM of 1.")


def converted(raw: RawFile) -> Any:
    """powerio's network. Its lists are in the order of the records, and its branches end with the transformers."""
    try:
        module = powerio.parse(io.StringIO(_text(raw)), format="psse", name="network.raw")
    except powerio.PowerIOError as error:
        raise bad_input(raw.file, "", str(error)[:300], "Correct it.") from error
    guesses = [found for found in module.diagnostics if found.code.endswith(("SUBSTITUTED", "UNSUPPORTED"))]
    raise_faults(_fault(raw, found.message) for found in guesses)
    return module.value
