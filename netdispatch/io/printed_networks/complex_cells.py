"""Cells that are printed as complex numbers: an impedance `0.02 + j0.06`, a charging `j0.03`, a voltage `1.06∠0°`."""

import cmath
import math
import re

from netdispatch.io.sheets.cells import Row, plain, text_of
from netdispatch.io.sheets.table import Table

_UNSIGNED = r"[\d.,]+(?:e[-+]?\d+)?"
_RECTANGULAR = re.compile(
    rf"(?:(?P<real>[-+]?{_UNSIGNED})(?=[-+]))?(?P<sign>[-+]?)(?:[ji](?P<after>{_UNSIGNED})|(?P<before>{_UNSIGNED})[ji])"
)
_POLAR = re.compile(rf"(?P<size>{_UNSIGNED})∠(?P<degrees>[-+]?{_UNSIGNED})°?")


def _complex_of(table: Table, row: Row, at: int) -> complex | None:
    """None unless the cell is written with a j or with an angle."""
    text = plain(text_of(row.at(at)))[:80].lower().replace(" ", "").strip("()")
    if found := _RECTANGULAR.fullmatch(text):
        real = table.peek(found["real"] or "0")
        imaginary = table.peek(found["sign"] + (found["after"] or found["before"]))
        value = complex(real, imaginary)
    elif found := _POLAR.fullmatch(text):
        value = cmath.rect(table.peek(found["size"]), math.radians(table.peek(found["degrees"])))
    else:
        return None
    return None if cmath.isnan(value) else value


def read_impedance(table: Table, row: Row, at: int) -> complex:
    value = _complex_of(table, row, at)
    if value is None:
        mend = "Write it like 0.02+j0.06, or give the resistance and the reactance a column each: r_pu and x_pu."
        table.fault(row, at, f"'{text_of(row.at(at))[:40]}' is not a complex impedance", mend)
        return complex(math.nan, math.nan)
    return value


def read_imaginary(table: Table, row: Row, at: int) -> float:
    """A reactance or a susceptance, with or without its j."""
    value = _complex_of(table, row, at)
    if value is None:
        return table.number(row, at)
    if value.real:
        mend = "Give only the part after the j. A resistance belongs under r_pu, and a conductance in the bus table."
        table.fault(row, at, f"'{text_of(row.at(at))[:40]}' has a real part", mend)
    return value.imag


def read_voltage(table: Table, row: Row, at: int) -> complex | float:
    value = _complex_of(table, row, at)
    return table.number(row, at) if value is None else value
