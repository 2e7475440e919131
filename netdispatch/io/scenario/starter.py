"""`new`: a folder with a scenario to edit."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from netdispatch.io import bundled, files
from netdispatch.io.networks import PANDAPOWER
from netdispatch.io.output import write_atomically
from netdispatch.io.scenario.schema import SECTIONS, validate
from netdispatch.io.scenario.settings import find_scenario, toml_value
from netdispatch.model.errors import InputError, abridge, bad_input

_PATH_KEYS = (
    ("units", "file"),
    ("network", "source"),
    ("demand", "file"),
    *(("losses", key) for key in ("b", "b0", "b00")),
)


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


def new_scenario(folder: Path, source: str) -> Path:
    """Copy a scenario and the files that it names into a folder. Returns the new scenario file."""
    found = find_scenario(source, files.Reading())
    validate(found.content, found.file, ())
    copies: dict[str, bytes] = {}
    for table, key in _PATH_KEYS:
        written = found.content.get(table, {}).get(key)
        if isinstance(written, str) and not written.startswith(PANDAPOWER):
            is_bundled = table == "network" and written in bundled.networks()
            path = bundled.networks()[written].path if is_bundled else files.locate(found.folder, written)
            data = files.read_bytes(path, files.MOST_NETWORK_BYTES)
            name = path.name if copies.get(path.name, data) == data else f"{key}-{table}-{path.name}"
            copies[name], found.content[table][key] = data, name
    copies["scenario.toml"] = _as_toml(found.content).encode()
    if taken := [name for name in copies if os.path.lexists(folder / name)]:
        raise bad_input(folder, "", f"it already holds {abridge(taken)}", "Name a new or empty folder.")
    try:
        for name, data in copies.items():
            write_atomically(folder / name, data)
    except InputError:  # half a copy would stand in the way of the next attempt
        for name in copies:
            with suppress(OSError):
                (folder / name).unlink()
        raise
    return folder / "scenario.toml"
