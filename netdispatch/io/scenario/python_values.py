"""Settings given in Python, made into what a scenario file would hold. Tables and nets are copied as they come."""

import os
from collections.abc import Mapping
from datetime import date
from numbers import Real
from typing import Any

import numpy as np

from netdispatch.io.layout.scales import scale_in_header
from netdispatch.io.networks import is_pypower_case
from netdispatch.io.scenario.keys import DataKey
from netdispatch.io.scenario.schema import DATA_KEYS, SECTIONS
from netdispatch.io.scenario.sources import InMemory, NetInMemory, TableInMemory
from netdispatch.model.errors import bad_input
from netdispatch.model.loss_formula import LossFormula
from netdispatch.network.from_pandapower.calling import is_net


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date | np.datetime64):
        return str(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _is_from_pandas(value: object) -> bool:
    return hasattr(value, "iloc")


def _data(value: Any, declared: DataKey) -> Any:
    """The value of a key that may name a file."""
    if value is None or isinstance(value, str | os.PathLike):
        return _plain(value)
    if declared.layout == "network":
        return NetInMemory.of(value, declared)
    if is_net(value):
        raise bad_input("", declared.key, "a pandapower net is not a table", "Give it as `network`.")
    has_labels = _is_from_pandas(value) or isinstance(value, Mapping)
    if declared.layout == "matrix" and not has_labels:  # a scenario file may hold such numbers too
        return _plain(value)
    return TableInMemory.of(value, declared)


def _holds_keys(table: str, value: object) -> bool:
    """Whether this is a table of the scenario, as opposed to data such as a net or a dict of columns."""
    if not isinstance(value, Mapping) or is_net(value) or (table == "network" and is_pypower_case(value)):
        return False
    has_columns = any(hasattr(item, "__len__") and not isinstance(item, str) for item in value.values())
    return table == "network" or not has_columns or bool(value.keys() & SECTIONS[table].model_fields.keys())


def _full_key(key: str, value: Any) -> str:
    """The key that is meant, where a short form was used: `units` with a DataFrame is `units.file`."""
    if key == "demand" and isinstance(value, Real):
        return "demand.mw"
    if key == "demand.mw" and _is_from_pandas(value):
        has_times = value.index.inferred_type in ("datetime64", "period", "timedelta64")
        needs_checking = has_times or value.ndim > 1 or scale_in_header(str(value.name))
        return "demand.file" if needs_checking else key  # the reader of tables checks times and scales
    for declared in DATA_KEYS.values():
        if declared.stands_for_table and key == declared.table and value is not None and not _holds_keys(key, value):
            return declared.key
    return key


def _loss_keys(formula: Any) -> dict[str, Any]:
    """From the result of `losses`, whose tables name the units, or from that of `kron_coefficients`."""
    if isinstance(formula, LossFormula):
        return {"model": "given", "b": formula.b, "b0": formula.b0, "b00": formula.b00}
    return {"model": "given", "b": formula.tables["kron_b"], "b0": formula.tables["kron_b0"], "b00": formula.b00}


def _setting(key: str, value: Any) -> tuple[str, Any]:
    if key == "losses" and (isinstance(value, LossFormula) or getattr(value, "study", None) == "losses"):
        value = _loss_keys(value)
    key = _full_key(key, value)
    if key in DATA_KEYS:
        return key, _data(value, DATA_KEYS[key])
    if key in SECTIONS and isinstance(value, Mapping):
        inner = _settings({f"{key}.{name}": item for name, item in value.items()})
        return key, {name.removeprefix(f"{key}."): item for name, item in inner.items()}
    if key == "units.columns" and isinstance(value, Mapping):  # a DataFrame's headers need not be text
        return key, {str(header): _plain(meaning) for header, meaning in value.items()}
    return key, _plain(value)


def _settings(given: Mapping[str, Any]) -> dict[str, Any]:
    settings = {}
    for written, item in given.items():
        key, value = _setting(str(written), item)
        if key in settings:
            raise bad_input("", key, f"it is given twice, once as {written}", "Keep one of them.")
        settings[key] = value
    return settings


def overrides_from(given: Mapping[str, Any] | None) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        problem = f"a value of type {type(given).__name__} is not a mapping"
        raise bad_input("overrides", "", problem, 'Write them like {"objective.w": 0.2}.')
    return _settings(given or {})


def content_from(given: Mapping[str, Any]) -> dict[str, Any]:
    """The content of a scenario file, from a mapping of its tables."""
    content = {}
    for table, item in given.items():
        if "." in str(table):
            outer, inner = str(table).split(".", 1)
            mend = f'Write it like {{"{outer}": {{"{inner}": ...}}}}, or pass it among the overrides.'
            raise bad_input("the scenario", table, "a scenario's keys stand inside their tables", mend)
        key, value = _setting(str(table), item)
        content[str(table)] = value if key == str(table) else {key.removeprefix(f"{table}."): value}
    return content


def holds_data(value: Any) -> bool:
    """Whether settings hold a table or a net in memory, which no command line can name."""
    return any(map(holds_data, value.values())) if isinstance(value, dict) else isinstance(value, InMemory)


def described(value: Any) -> Any:
    """A copy of settings, with each table or net in memory replaced by its name in messages."""
    if isinstance(value, dict):
        return {key: described(item) for key, item in value.items()}
    if isinstance(value, list):
        return [described(item) for item in value]
    return value.label if isinstance(value, InMemory) else value
