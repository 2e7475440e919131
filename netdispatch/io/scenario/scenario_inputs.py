"""What a scenario is built from: its settings and the data that they name, each read once."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from netdispatch.io.files import Reading, locate
from netdispatch.io.scenario.overrides import overridden
from netdispatch.io.scenario.python_values import described
from netdispatch.io.scenario.schema import DATA_KEYS, validate
from netdispatch.io.scenario.settings import Found
from netdispatch.io.scenario.sources import InMemory, NamedNetwork, Source, TableFile, TableSource
from netdispatch.model.errors import InputError, bad_input

_Outcome = TypeVar("_Outcome")


class _Step(NamedTuple):
    """A piece of reading that is done: all that it depended on, what it gave, and what it had to say."""

    inputs: tuple[Any, ...]
    outcome: Any
    reading: Reading


@dataclass(frozen=True)
class Kept:
    """What a variation can use again."""

    sources: dict[str, Source] = field(default_factory=dict)  # by the key that names each
    steps: dict[str, _Step] = field(default_factory=dict)


class Inputs:
    """The inputs of one scenario, with what it can use of an `earlier` one."""

    def __init__(self, found: Found, overrides: Mapping[str, Any], earlier: Kept) -> None:
        self.found = found
        self.earlier = earlier
        self.kept = Kept()
        self.content = overridden(found.content, overrides)
        self.settings = validate(described(self.content), found.file, overrides)
        self.reading = Reading()
        self.reading.add(found.reading)
        self.reading.assumptions += self.settings.notes

    @property
    def file(self) -> str:
        return self.found.file

    def refuse(self, key: str, problem: str, mend: str) -> InputError:
        return bad_input(self.found.file, key, problem, mend)

    def _open(self, key: str) -> Source | None:
        given = DATA_KEYS[key].value_in(self.content)
        folder = self.found.folder
        if isinstance(given, InMemory):
            return given
        if not isinstance(given, str):
            return None
        if key in self.earlier.sources:
            return self.earlier.sources[key]
        if DATA_KEYS[key].layout == "network":
            return NamedNetwork.open(given, folder)
        if not os.path.exists(path := locate(folder, given)):
            base = "scenario file" if self.found.reading.paths else "working directory"
            raise self.refuse(key, f"there is no file {path}", f"Correct the path; it is relative to the {base}.")
        return TableFile.open(path)

    def source(self, key: str) -> Source | None:
        """The data that a key names or holds; None if it is absent or gives plain numbers."""
        if key not in self.kept.sources and (source := self._open(key)):
            self.kept.sources[key] = source
        return self.kept.sources.get(key)

    def table(self, key: str) -> TableSource | None:
        source = self.source(key)
        assert isinstance(source, TableSource | None)
        return source

    def step(self, name: str, inputs: tuple[Any, ...], read: Callable[[Reading], _Outcome]) -> _Outcome:
        """The outcome of `read`, which may depend on nothing but `inputs`. It is the earlier one if they are."""
        step = self.earlier.steps.get(name)
        if step is None or step.inputs != inputs:
            reading = Reading()
            step = _Step(inputs, read(reading), reading)
        self.kept.steps[name] = step
        self.reading.add(step.reading)
        return step.outcome
