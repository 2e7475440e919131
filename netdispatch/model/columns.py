"""How a column of an input table is declared. The reader, the checks and the manual follow from it."""

from dataclasses import dataclass, replace
from typing import Any, Literal

Holds = Literal[
    "number",
    "share",  # a number that a worksheet may show as a percentage
    "bus",  # a whole number
    "name",  # any text, even a dash
    "word",  # text, where a dash means none
    "list",
    "number or list",
]
Measure = Literal["MW", "Mvar", "MVA", "kV", "per unit", "degrees", "hours", "by row"]


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str  # for the manual
    aliases: str = ""  # other headers that can only mean it, without case or punctuation, separated by spaces
    holds: Holds = "number"
    measure: Measure | None = None  # a header that names another is refused. `by row` leaves that to the table
    brackets: str = ""  # a pattern that any brackets in its header must hold, where no measure says enough
    default: float = 0.0  # what an empty cell stands for; infinite for a limit that need not be given
    also_empty: str = ""  # words that say the same as an empty cell, separated by spaces
    group: str = ""  # a row fills all of a group's columns that the table has, or none
    required: bool = False
    not_negative: bool = False
    needs: str = ""  # a column that must be filled wherever this one is not 0
    at_most: str = ""  # a column that this one may not exceed
    may_be_qualified: bool = False  # a table may have several, each with a name after a colon, as in `emis_c1:SO2`

    def qualified(self, qualifier: str) -> "Column":
        named: dict[str, Any] = {
            part: f"{name}:{qualifier}" for part in ("name", "group", "needs") if (name := getattr(self, part))
        }
        return replace(self, **named)


def unqualified(name: str) -> str:
    return name.partition(":")[0]
