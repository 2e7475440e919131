"""How a key of the scenario file is declared, and what a component's reader may ask of a scenario's inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Protocol

from pydantic import Field

from netdispatch.io.files import LARGEST_NUMBER, Reading
from netdispatch.model.errors import InputError

Key = tuple[Any, Any]  # its type, and pydantic's `Field` with its default and its line in the manual
Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER)]


@dataclass(frozen=True)
class DataKey:
    """A key that may name a file. In Python it also takes the data itself, and the scenario keeps and saves either."""

    key: str
    layout: Literal["records", "periods", "matrix", "network"]  # `records` have one row a unit or other element
    label: str  # names the data in messages when it has no file
    file_name: str  # under which it is then saved
    stands_for_table: bool = False  # `"units": data` is short for `"units": {"file": data}`
    values_heading: str = ""  # of `periods` that are given as one Series or list

    @property
    def table(self) -> str:
        return self.key.split(".")[0]

    @property
    def name(self) -> str:
        return self.key.split(".")[1]

    def value_in(self, content: Mapping[str, Any]) -> Any:
        return (content.get(self.table) or {}).get(self.name)


class ScenarioInputs(Protocol):
    settings: Any  # each table of the scenario file, with its keys as attributes
    reading: Reading  # for assumptions and warnings

    @property
    def file(self) -> str: ...

    def table(self, key: str) -> Any:
        """The table that a key names, whose `sheets(sheet, reading)` are its cells; None if the key is not given."""

    def refuse(self, key: str, problem: str, mend: str) -> InputError: ...
