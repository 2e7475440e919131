"""One unit, or one of a component's elements, as it was read, from a table or from a network."""

from dataclasses import dataclass
from typing import Any

from netdispatch.io.records.declaration import Record
from netdispatch.model.network import Element


@dataclass(frozen=True)
class UnitRow(Record):
    fuels: tuple["UnitRow", ...] = ()  # of a unit with several: their rows, from the lowest range up
    element: Element | None = None  # the network's generator that it stands for, if the row itself tells which

    @classmethod
    def of(cls, record: Record) -> "UnitRow":
        return cls(record.values, record.file, record.place, record.places)

    def has_curve(self, prefix: str) -> bool:
        """Whether it, or one of its fuels, has a column that starts with `cost_` or with `emis_`."""
        return any(column.startswith(prefix) for row in (self, *self.fuels) for column in row.values)

    def for_units(self) -> dict[str, Any]:
        """As `Units.from_rows` takes it."""
        if not self.fuels:
            return self.values
        return self.values | {"fuels": [row.values | {"name": row.values["fuel"]} for row in self.fuels]}
