"""Finding a scenario, reading its TOML and laying `--set` over it."""

import copy
import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from netdispatch.io import bundled
from netdispatch.io.files import MOST_SCENARIO_BYTES, Reading, read_text
from netdispatch.io.network_formats import FORMATS_READ, naming_the_format
from netdispatch.io.networks import PANDAPOWER, names_a_network
from netdispatch.model.errors import InputError, bad_input, suggest

_WINDOWS_PATH = re.compile(r"""(\b(?:file|source|b|b0|b00)\s*=\s*)"([^"\n']*\\[^"\n']*)\"""")


@dataclass(frozen=True)
class Found:
    """A scenario's settings before validation."""

    name: str
    file: str  # for messages
    folder: Path  # paths are relative to it
    content: dict[str, Any]


def _parse(text: str, path: Path) -> dict[str, Any]:
    # "data\units.csv" is not valid TOML, and "data\table.csv" would hold a tab. Both mean a path.
    text = _WINDOWS_PATH.sub(lambda m: m[0] if re.search(r"\\u[\da-fA-F]{4}", m[2]) else f"{m[1]}'{m[2]}'", text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"\(at (.*)\)", str(error))
        mend = 'Write each line as key = value, with text in straight "quotes" and a point in numbers.'
        problem = f"this is not valid TOML ({str(error).split(' (at ')[0]})"
        raise bad_input(path, place[1] if place else "", problem, mend) from error


def _read(path: Path, reading: Reading) -> dict[str, Any]:
    suffix = path.suffix.lower()
    if suffix in (".csv", ".xlsx"):
        mend = f"Run `netdispatch new FOLDER` and name this table in its scenario.toml. {FORMATS_READ}"
        raise bad_input(path, "", "a table alone is not a scenario", mend)
    try:
        return _parse(read_text(path, MOST_SCENARIO_BYTES, reading), path)
    except InputError as error:
        if suffix == ".toml" or not os.path.isfile(path):
            raise
        # Nothing says that it was meant as TOML; it may be a network in a format that we do not know.
        (fault,) = error.faults
        raise InputError(replace(fault, mend=f"{fault.mend} A scenario is a TOML file. {FORMATS_READ}")) from error


def find_scenario(source: str, reading: Reading) -> Found:
    path, name = Path(source), Path(source).stem
    if source in bundled.scenarios():
        path, name = bundled.scenarios()[source].path, source
    elif names_a_network(source):
        return Found(name.removeprefix(PANDAPOWER), source, Path(), {"network": {"source": source}})
    elif os.path.isdir(path):
        path = path / "scenario.toml"
    elif not path.suffix and not os.path.exists(path):
        problem = "there is no such file or bundled scenario"
        raise bad_input(source, "", problem, suggest(source, bundled.scenarios()) + " `netdispatch list` shows them.")
    with naming_the_format(path):
        content = _read(path, reading)
    if path.name == "scenario.toml" and source not in bundled.scenarios():
        name = path.resolve().parent.name or name
    return Found(name, str(path), path.parent, content)


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is that, else plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_value(key)} = {toml_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=str)


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise bad_input("--set", setting, "this is not table.key=value", "Write it like --set demand.mw=2520.")
        overrides[key.strip()] = parse_value(value)
    return overrides


def overridden(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    content = copy.deepcopy(dict(content))
    method = content.get("method")
    if isinstance(method, dict) and overrides.get("method.name", method.get("name")) != method.get("name"):
        content["method"] = {key: value for key, value in method.items() if key == "seed"}
    if overrides.keys() & {"demand.mw", "demand.file"}:
        content.pop("demand", None)
    for key, value in overrides.items():
        *tables, name = key.split(".")
        section = content
        for table in tables:
            section = section.setdefault(table, {})
            if not isinstance(section, dict):
                raise bad_input("--set", key, f"'{table}' is not a table", "Write it like --set demand.mw=2520.")
        section[name] = value
    return content
