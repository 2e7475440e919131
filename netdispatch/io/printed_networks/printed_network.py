"""What a pair of tables, a textbook's script and a file in the Common Data Format all come to."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from netdispatch.io.records.declaration import Record
from netdispatch.model.errors import abridge

SLACK = "slack"
GENERATOR = "generator"
LOAD = "load"
ISOLATED = "isolated"
USUAL_BASE_MVA = 100.0


@dataclass(frozen=True, eq=False)
class PrintedNetwork:
    """The records' values have the names of the two tables' columns. A bus's `type` is one of the four words above.

    A bus from a script may also have its generator's `p_min_mw`, `p_max_mw` and `cost`, which is (c0, c1, c2).
    """

    name: str
    base_mva: float
    buses: list[Record]
    lines: list[Record]

    def on_buses(self, text: str) -> str:
        """A statement on how the buses were read, for the result."""
        return f"{Path(self.buses[0].file).name}: {text}"

    def on_lines(self, text: str) -> str:
        return f"{Path(self.lines[0].file).name}: {text}"


def number_of(bus: Record) -> int:
    return int(bus.values["bus"])


def listed(buses: Iterable[Record]) -> str:
    return abridge(map(number_of, buses), 12)


def holds_voltage(bus: Record) -> bool:
    return bus.values["type"] in (SLACK, GENERATOR)


def shows_generation(bus: Record) -> bool:
    """Whether an output or a reactive limit other than 0 is printed for it."""
    return any(bus.values.get(column) for column in ("gen_mw", "gen_mvar", "q_min_mvar", "q_max_mvar"))
