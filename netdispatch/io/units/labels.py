"""Finding the unit that a label in a dispatch or in B stands for."""

import re
from collections import Counter
from collections.abc import Sequence

from netdispatch.io.sheets.cells import Cell, key, looks_numeric, plain, text_of


def _unique(keys: list[str]) -> dict[str, int]:
    count = Counter(keys)
    return {name: unit for unit, name in enumerate(keys) if name and count[name] == 1}


def _number(name: str) -> str:
    found = re.fullmatch(r"(?:p|g|pg|u|gen|unit|generator)?0*(\d+)(?:mw)?", name)
    return found[1] if found else ""


class UnitLabels:
    """`G1`, `g1 (MW)`, `P1` and `Unit 1` all find the unit named G1."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: unit for unit, name in enumerate(names)}
        self._loose = _unique([key(name) for name in names])
        self._numbered = _unique([_number(key(name)) for name in names])

    def exactly(self, text: str) -> int | None:
        return self._exact.get(text, self._exact.get(text.removeprefix("'")))

    def numbered(self, number: int) -> int | None:
        """The unit whose name is this number after a word for a unit, as G5 and `Unit 5` are."""
        return self._numbered.get(str(number))

    def find(self, label: Cell, bare_numbers: bool = False) -> int | None:
        """The unit's position. A bare `1` finds G1 only if `bare_numbers`, since it could be a value."""
        text = text_of(label)
        unit = self.exactly(text)
        if unit is None and looks_numeric(label):  # a program may have written the name 7 as 7.0
            unit = self._exact.get(re.sub(r"(?<=\d)\.0+$", "", plain(text)))
        if unit is None and (not looks_numeric(label) or (bare_numbers and re.fullmatch(r"\d+", text))):
            unit = self._loose.get(key(text), self._numbered.get(_number(key(text))))
        return unit
