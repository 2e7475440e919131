"""A scenario as a folder of files, for `netdispatch new` and for `Scenario.save`."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from netdispatch.io import bundled
from netdispatch.io.files import MOST_NETWORK_BYTES, locate, read_bytes
from netdispatch.io.networks import PANDAPOWER
from netdispatch.io.output import write_atomically
from netdispatch.io.scenario.schema import DATA_KEYS, SECTIONS, validate
from netdispatch.io.scenario.settings import copied, find_scenario, parse_value, toml_value
from netdispatch.io.scenario.sources import SavedFile, Source
from netdispatch.model.errors import InputError, abridge, bad_input
from netdispatch.model.scenario import Scenario

SCENARIO_FILE = "scenario.toml"
# The fields that say where a scenario came from, and the net, all of whose meaning is in the grid's arrays.
_NOT_THE_PROBLEM = {"name", "source", "overrides", "files", "paths", "assumptions", "warnings", "net"}


def _as_toml(content: dict[str, Any]) -> str:
    """The settings, with each key that is not used as a comment that explains it."""
    lines = [f"{key} = {toml_value(value)}" for key, value in content.items() if key not in SECTIONS]
    for name, section in SECTIONS.items():
        given = content.get(name, {})
        lines += ["", f"[{name}]" if name in content else f"# [{name}]"]
        lines += [
            f"{key if key.isidentifier() else json.dumps(key)} = {toml_value(value)}" for key, value in given.items()
        ]
        lines += [f"# {key}: {field.description}" for key, field in section.model_fields.items() if key not in given]
    return "\n".join(lines).lstrip() + "\n"


def _without_none(settings: Mapping[str, Any]) -> dict[str, Any]:
    """In TOML, a key without a value is left out."""
    given = {key: value for key, value in settings.items() if value is not None}
    return {key: _without_none(value) if isinstance(value, dict) else value for key, value in given.items()}


def _files(content: dict[str, Any], data_files: Mapping[str, SavedFile]) -> dict[str, bytes]:
    """The data files, each under a name of its own, and the scenario file that names them."""
    content = copied(content)
    files = dict[str, bytes]()
    for key, (name, data) in data_files.items():
        declared = DATA_KEYS[key]
        taken = {other.casefold() for other in (*files, SCENARIO_FILE)}
        if name.casefold() in taken and files.get(name) != data:
            name = f"{declared.name}-{declared.table}-{name}"
        files[name] = data
        content[declared.table][declared.name] = name
    return files | {SCENARIO_FILE: _as_toml(_without_none(content)).encode(errors="replace")}


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> Path:
    """Write all the files or none, and never over another. Returns the scenario file."""
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise bad_input(folder, "", f"it already holds {abridge(taken)}", "Name a new or empty folder.")
    try:
        for name, data in files.items():
            write_atomically(folder / name, data)
    except BaseException:  # half a copy would stand in the way of the next attempt
        for name in files:
            with suppress(OSError):
                (folder / name).unlink()
        raise
    return folder / SCENARIO_FILE


def new_scenario(folder: Path, source: str) -> Path:
    """Copy a scenario and the files that it names into a folder. Returns the new scenario file."""
    found = find_scenario(source)
    validate(found.content, found.file, ())
    data_files = {}
    for key, declared in DATA_KEYS.items():
        written = declared.value_in(found.content)
        if isinstance(written, str) and not written.startswith(PANDAPOWER):
            is_bundled = declared.layout == "network" and written in bundled.networks()
            path = bundled.networks()[written].path if is_bundled else locate(found.folder, written)
            data_files[key] = SavedFile(path.name, read_bytes(path, MOST_NETWORK_BYTES))
    return write_new_files(folder, _files(found.content, data_files))


def files_of_scenario(scenario: Scenario, content: dict[str, Any], sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The files of a loaded scenario, from its settings and the data that it kept."""
    if ":" in scenario.method:
        mend = 'Save a variation with {"method.name": "auto"}, and name your optimiser when you solve it.'
        raise bad_input(scenario.name, "method.name", "a scenario file cannot name code to run", mend)
    for name, value in scenario.options.items():
        if value is not None and parse_value(toml_value(value)) != value:
            mend = "Leave it out of the scenario, and pass it to the study."
            raise bad_input(scenario.name, f"method.{name}", f"a scenario file cannot hold {value!r}", mend)
    saved = {key: source.saved() for key, source in sources.items()}
    return _files(content, {key: file for key, file in saved.items() if file})


def unreadable(folder: Path, error: InputError, trial_folder: str) -> InputError:
    """The error for files that were written on trial and could not be read back."""
    first = error.faults[0]
    fault = replace(first, file=first.file.removeprefix(trial_folder + os.sep))
    return bad_input(folder, "", "nothing was saved, since the files could not be read back", str(fault))


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray | float) and isinstance(second, np.ndarray | float):
        return np.array_equal(first, second, equal_nan=np.asarray(first).dtype.kind in "fc")
    if is_dataclass(first):
        return type(first) is type(second) and not _differences(first, second)
    if isinstance(first, tuple | list) and isinstance(second, tuple | list):
        return len(first) == len(second) and all(map(_is_same, first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        return all(_is_same(first.get(key), second.get(key)) for key in first | second)
    return first == second


def _differences(first: Any, second: Any) -> list[str]:
    names = [item.name for item in fields(first) if item.name not in _NOT_THE_PROBLEM]
    return [name for name in names if not _is_same(getattr(first, name), getattr(second, name))]


def require_same_problem(scenario: Scenario, read_back: Scenario, folder: Path) -> None:
    if different := _differences(scenario, read_back):
        problem = f"nothing was saved, since the files would not give the same {abridge(different)}"
        mend = "Change a scenario through `load_scenario` and not in place, and give numbers as numbers, not as text."
        raise bad_input(folder, "", problem, mend)
