"""Whether the fields of a result that was read from a file have the types and the sizes that they are declared with."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from netdispatch.model.verdict import KINDS, Violation
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.record import Record

# A field's meaning begins with its axes, as in "`[period][unit]`: the outputs."
_AXES = re.compile(r"`((?:\[[a-z ]+\])+)`")
# The entries of `limits` that have one value for each of these.
LIMITS_OF = {
    "units": ("p_min_mw", "p_max_mw", "zones_mw", "q_min_mvar", "q_max_mvar", "unit_bus", "min_up_h", "min_down_h"),
    "buses": ("vm_min_pu", "vm_max_pu"),
    "branches": ("rating_mva", "max_loading_percent"),
}


class Fault(NamedTuple):
    place: str
    problem: str


@cache
def _declared_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {item.name: hints[item.name] for item in fields(kind) if not item.name.startswith("_")}


def _has_type(value: Any, declared: Any) -> bool:
    origin = get_origin(declared) or declared
    arguments = get_args(declared)
    if declared is Any:
        return True
    if origin is UnionType:
        return any(_has_type(value, one) for one in arguments)
    if origin is float:
        return isinstance(value, int | float | NoneType)  # NaN is written as null
    if not isinstance(value, origin):
        return False
    if isinstance(value, list):
        return all(_has_type(item, arguments[0]) for item in value)
    if isinstance(value, Mapping):
        return all(_has_type(item, arguments[1]) for item in value.values())
    if is_dataclass(value) and not isinstance(value, Record):
        return all(_has_type(getattr(value, name), own) for name, own in _declared_types(declared).items())
    return True


def _wrong_sizes(record: Record) -> Iterator[Fault]:
    """An axis is as long as the list of its names, such as `units`, or else as in the first field that has it."""
    sizes = dict[str, int]()
    for item in fields(record):
        value = getattr(record, item.name)
        if value is None or not (found := _AXES.match(item.metadata.get("meaning", ""))):
            continue
        axes = found[1][1:-1].split("][")
        shape = value.shape if isinstance(value, np.ndarray) else (len(value),)
        for axis, size in zip(axes, shape):
            listed_in = axis.replace(" ", "_") + ("es" if axis.endswith(("s", "ch")) else "s")
            sizes.setdefault(axis, len(getattr(record, listed_in) or []) if hasattr(record, listed_in) else size)
        if len(shape) != len(axes) or any(size != sizes[axis] for axis, size in zip(axes, shape)):
            wanted = " and ".join(f"{axis} ({sizes[axis]:,})" if axis in sizes else axis for axis in axes)
            yield Fault(item.name, f"it should have a value for each {wanted}")


def _are_times(texts: list[str]) -> bool:
    try:
        return not any(datetime.fromisoformat(text).tzinfo for text in texts)
    except ValueError:
        return False


def _of_a_dispatch(result: DispatchRecord) -> Iterator[Fault]:
    periods = len(result.p_mw)
    if not result.period_minutes or result.period_minutes < 0:
        yield Fault("period_minutes", "it should be a positive number")
    if result.times and not _are_times(result.times):
        yield Fault("times", "each should be written like 2020-07-06 13:15")
    for name in ("violations", "binding"):
        findings: list[Violation] = getattr(result, name)
        is_outside = any(found.period is not None and not 1 <= found.period <= periods for found in findings)
        if is_outside or any(found.kind not in KINDS for found in findings):
            yield Fault(name, "it names a kind of limit or a period that there is not")
    priced = (len(result.buses or result.units),)
    shapes = {"price_parts": (periods, *priced), "mean_price_parts": priced, "power_balance": (periods,)}
    for name, shape in shapes.items():
        if any(values.shape != shape for values in (getattr(result, name) or {}).values()):
            yield Fault(name, f"each of its entries should have {' × '.join(map(str, shape))} values")
    for elements, keys in LIMITS_OF.items():
        count = len(getattr(result, elements) or [])
        for key in keys:
            values = result.limits.get(key)
            if count and values is not None and not (isinstance(values, list) and len(values) == count):
                yield Fault(f"limits.{key}", f"it should have a value for each of the {count:,} {elements}")


def first_fault(record: Record) -> Fault | None:
    """Of its own fields, and not of the results within it."""
    kind: type = type(record)
    for name, declared in _declared_types(kind).items():
        value = getattr(record, name)
        if not _has_type(value, declared):
            return Fault(name, "it is missing or null" if value is None else "it holds a value of the wrong type")
    if misfit := record._misfit():
        return Fault(misfit, "it does not fit the other fields")
    fault = next(_wrong_sizes(record), None)
    return fault or (next(_of_a_dispatch(record), None) if isinstance(record, DispatchRecord) else None)
