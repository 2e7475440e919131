"""The values that a sweep gives each key: lists, and ranges written as `first:last:step`."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from netdispatch.io.scenario.settings import parse_value
from netdispatch.model.errors import InputError, bad_input, worded

MOST_POINTS = 10_000
_NUMBER = r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*"
_RANGE = re.compile(f"{_NUMBER}(?::{_NUMBER})+")
_ITEM = re.compile(r"""(?:"[^"]*"|'[^']*'|[\[{]|[\]}]|,|[^,"'\[\]{}]+|["'])""")


def bad_sweep(key: str, problem: str, mend: str) -> InputError:
    return bad_input(worded(python="over", command="--over"), key, problem, mend)


def _range(key: str, text: str) -> list[Any]:
    """Both ends are included. The steps are decimal, so 0:1:0.1 has 0.3 and not 0.30000000000000004."""
    mend = "Write first:last:step, such as 0:1:0.25."
    try:
        first, last, step = numbers = [Decimal(part) for part in text.split(":")]
    except (ValueError, InvalidOperation):
        raise bad_sweep(key, f"'{text}' is not a range", mend) from None
    if not all(np.isfinite(float(number)) for number in numbers) or float(step) == 0 or (last - first) * step < 0:
        raise bad_sweep(key, f"steps of {step} do not lead from {first} to {last}", mend)
    steps = (last - first) / step
    if steps >= MOST_POINTS:
        raise bad_sweep(key, f"the range has over {MOST_POINTS:,} values", "Take wider steps.")
    if steps != int(steps):
        problem = f"steps of {step} from {first} do not end at {last}"
        raise bad_sweep(key, problem, f"End at {first + int(steps) * step}, or list the values with commas.")
    values = (first + at * step for at in range(int(steps) + 1))
    return [int(value) if value == int(value) else float(value) for value in values]


def _items(text: str) -> list[str]:
    """Split at the commas that are in no brackets and no quotes."""
    items = [""]
    depth = 0
    for piece in _ITEM.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items]


def _from_text(key: str, text: str) -> list[Any]:
    values = []
    for item in _items(text):
        if not item:
            raise bad_sweep(key, f"'{text}' has an empty value", "Write values like 0.9,1,1.1 or 0:1:0.25.")
        if _RANGE.fullmatch(item):
            values += _range(key, item)
        else:
            values.append(None if item == "null" else parse_value(item))
    return values


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def swept_values(over: object) -> dict[str, list[Any]]:
    if not isinstance(over, Mapping) or not over or not all(isinstance(key, str) for key in over):
        example = worded(python='{"objective.w": [0, 0.5, 1]}', command="--over objective.w=0:1:0.25")
        raise bad_sweep("", "no key is given with its values", f"Write it like {example}.")
    swept = {}
    points = 1
    for key, given in over.items():
        if isinstance(given, str):
            swept[key] = _from_text(key, given)
        elif isinstance(given, Iterable) and not isinstance(given, Mapping | set | frozenset) and np.iterable(given):
            swept[key] = [_plain(value) for value, _ in zip(given, range(MOST_POINTS + 1))]
        else:
            raise bad_sweep(key, "this is not a list of values", 'Give a list, or a range such as "0:1:0.25".')
        if not swept[key]:
            raise bad_sweep(key, "it has no values", "Give at least one.")
        points *= len(swept[key])
    if points > MOST_POINTS:
        raise bad_sweep("", f"the grid has over {MOST_POINTS:,} points", "Give fewer values.")
    return swept


def parse_over(flags: Iterable[str]) -> dict[str, str]:
    """The command's `--over` flags."""
    over = {}
    for flag in flags:
        key, equals, values = (part.strip() for part in flag.partition("="))
        if not (equals and key):
            raise bad_sweep(flag, "this is not table.key=values", "Write it like --over objective.w=0:1:0.25.")
        if key in over:
            raise bad_sweep(key, "it is swept twice", "Give all its values in one flag, with commas between them.")
        over[key] = values
    return over
