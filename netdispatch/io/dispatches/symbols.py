"""The symbols by which papers label decisions, such as PG5, V_G1, T(6,9) and QC10. Their numbers are left open."""

import re
from typing import NamedTuple

from netdispatch.io.sheets.cells import BRACKETS, Cell, plain, text_of

OUTPUT = "output"
SET_POINT = "set-point"
VOLTAGE = "voltage"  # a unit's set-point, or the voltage of any bus
LOAD_VOLTAGE = "load voltage"
UNIT_MVAR = "reactive output"
MVAR = "reactive power"  # a unit's or a shunt's
TAP = "tap"
SHUNT = "shunt"

_UNIT = r"(?:g|gen|generator|unit|u)"
_LETTERS = {
    OUTPUT: re.compile(rf"p?{_UNIT}|p|(?:power|output){_UNIT}?"),
    SET_POINT: re.compile(rf"[uv](?:g|gen|set|sp)|voltage{_UNIT}"),
    VOLTAGE: re.compile(r"v|vm|vb|vbus|voltage(?:at)?(?:bus)?"),
    LOAD_VOLTAGE: re.compile(r"vl|vload"),
    UNIT_MVAR: re.compile(r"qg|qgen"),
    MVAR: re.compile(r"q"),
    TAP: re.compile(r"t|tap|tr|ts|tp|tc|tk|trafo|transformer|tapratio|ratio"),
    SHUNT: re.compile(r"q(?:c|s|sh|shunt|cap|comp|svc|var)|b(?:c|sh)|c|cap|capacitor|shunt|svc|sc"),
}
_TYPESETTING = re.compile(r"\\(?:mathrm|mathit|text|rm)|</?sub>|[$\\{}|*†]")
_NUMBER = r"(?P<number>\d{1,9})"
_BUS_PAIR = r"(?P<from_bus>\d{1,9})\s*(?:[-,;_ /→]|to)\s*(?P<to_bus>\d{1,9})"
_OPENING = r"(?P<letters>[a-z][a-z_ .,-]{0,20}?)[\s_.,#-]*"
_FORMS = [
    re.compile(_OPENING + numbers + r"(?P<rest>(?:[\s_,/]|(?=[(\[]|mw|mvar|pu)).*)?")
    for numbers in (
        rf"{_NUMBER}\s*[(\[]\s*{_BUS_PAIR}\s*[)\]]",  # T11 (6-9)
        rf"[(\[]\s*{_BUS_PAIR}\s*[)\]]",  # T(6,9)
        _BUS_PAIR,  # T6-9
        rf"[(\[]\s*{_NUMBER}\s*[)\]]",  # PG(5)
        _NUMBER,  # PG5
    )
]
_ONLY_A_MEASURE = re.compile(r"[\s_,/]*(?:in )?(?:mw|mvar|p\.? ?u\.?|per[- ]?unit)?\s*")


class Symbol(NamedTuple):
    family: str
    number: int | None
    buses: tuple[int, int] | None = None  # of a transformer


def symbol_of(label: Cell) -> Symbol | None:
    text = _TYPESETTING.sub("", plain(text_of(label)[:200]).lower()).strip()
    for form in _FORMS:
        found = form.fullmatch(text)
        if not found or not _ONLY_A_MEASURE.fullmatch(BRACKETS.sub("", found["rest"] or "")):
            continue
        letters = re.sub(r"[^a-z]", "", found["letters"])
        family = next((name for name, pattern in _LETTERS.items() if pattern.fullmatch(letters)), None)
        parts = found.groupdict()
        buses = (int(parts["from_bus"]), int(parts["to_bus"])) if "from_bus" in parts else None
        if family is not None and (buses is None or family == TAP):
            return Symbol(family, int(parts["number"]) if "number" in parts else None, buses)
    return None
