"""Finding the bus that a label stands for."""

import re
from collections.abc import Iterable

from netdispatch.io.sheets.cells import BRACKETS, Cell, plain, text_of

_BUS = re.compile(r"(?:(?:load|bus|node|no|at|b)[\s_:#.-]*)*(\d{1,12})(?:[.,]0+)?(?:[\s_]*(?:mw|mvar))?")


def bus_number(label: Cell) -> int | None:
    """The number in `101`, `Bus 101` or `bus_101 (MW)`."""
    found = _BUS.fullmatch(BRACKETS.sub("", plain(text_of(label))[:200]).strip().lstrip("'").lower())
    return int(found[1]) if found else None


class BusLabels:
    def __init__(self, numbers: Iterable[int]) -> None:
        self._position = {int(number): at for at, number in enumerate(numbers)}

    def __len__(self) -> int:
        return len(self._position)

    def find(self, label: Cell) -> int | None:
        """The bus's position."""
        number = bus_number(label)
        return None if number is None else self._position.get(number)

    def mend(self, label: Cell) -> str:
        """For a label that finds none."""
        if not self._position:
            return "Remove it."
        if (number := bus_number(label)) is None:
            return f"Name a bus by its number in the network's file, such as {next(iter(self._position))}."
        return f"Did you mean bus {min(self._position, key=lambda known: abs(known - number))}?"
