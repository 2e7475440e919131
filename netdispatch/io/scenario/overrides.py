"""Overrides: keys written as `table.key`, laid over a scenario's settings."""

from collections.abc import Iterable, Mapping
from typing import Any

from netdispatch.io.scenario.schema import DATA_KEYS, overrides_name, sheet_key
from netdispatch.io.scenario.settings import copied, parse_value
from netdispatch.io.scenario.sources import TableInMemory
from netdispatch.model.errors import bad_input, worded


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """The command's `--set` flags. TOML has no word for an absent value, so `null` serves."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise bad_input("--set", setting, "this is not table.key=value", "Write it like --set demand.mw=2520.")
        overrides[key.strip()] = None if value.strip() == "null" else parse_value(value)
    return overrides


def is_set_by(key: str, overrides: Iterable[str]) -> bool:
    """Whether one of the overrides sets this key, or the table that holds it."""
    return any(key == other or key.startswith(f"{other}.") for other in overrides)


def _displaced(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> list[str]:
    """The keys that lose their meaning under these overrides, such as the options of another method."""
    keys = []
    method = content.get("method")
    if isinstance(method, dict) and overrides.get("method.name", method.get("name")) != method.get("name"):
        keys += [f"method.{name}" for name in method if name != "seed"]
    if overrides.keys() & {"demand.mw", "demand.file"}:
        keys += ["demand.mw", "demand.file", "demand.sheet"]
    if overrides.get("network.source") is not None:
        keys += ["network.buses", "network.lines", "network.base_mva", "network.sheets"]
    if overrides.get("network.buses") is not None or overrides.get("network.lines") is not None:
        keys.append("network.source")
    for key, declared in DATA_KEYS.items():
        if isinstance(overrides.get(key), TableInMemory):
            keys.append(sheet_key(declared))
    return keys


def _remove(settings: dict[str, Any], key: str) -> None:
    settings.pop(key, None)
    for table, inner in settings.items():
        if isinstance(inner, dict) and key.startswith(f"{table}."):
            _remove(inner, key.removeprefix(f"{table}."))


def _without(settings: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """A copy without these keys, whether they stand in their tables or are written as `table.key`."""
    settings = copied(dict(settings))
    for key in keys:
        _remove(settings, key)
    return settings


def overridden(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    content = _without(content, _displaced(content, overrides))
    for key, value in overrides.items():
        *tables, name = key.split(".")
        section = content
        for table in tables:
            if section.get(table) is None:
                section[table] = {}
            section = section[table]
            if not isinstance(section, dict):
                example = worded(python='{"demand.mw": 2520}', command="--set demand.mw=2520")
                raise bad_input(overrides_name(), key, f"'{table}' is not a table", f"Write it like {example}.")
        section[name] = copied(value)
    return content


def combined(content: Mapping[str, Any], earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """One set of overrides for the content, in which the later ones take precedence."""
    standing = _without(earlier, _displaced(overridden(content, earlier), later))
    return {key: value for key, value in standing.items() if not is_set_by(key, later)} | dict(later)
