"""How a field of a result is declared, and read back from its JSON."""

import copy
from collections.abc import Callable
from dataclasses import field
from typing import Any

import numpy as np


def doc(meaning: str, default: Any = None, read: Callable[[Any], Any] | None = None) -> Any:
    """A field of the JSON, with its line in the reference page and how to read it back."""
    return field(default_factory=lambda: copy.copy(default), metadata={"meaning": meaning, "read": read})


def floats(value: Any) -> np.ndarray:
    return np.array(value, dtype=float)


def floats_by_name(value: Any) -> dict[str, np.ndarray]:
    return {name: floats(rows) for name, rows in value.items()}


def flags(value: Any) -> np.ndarray:
    numbers = floats(value)
    if not np.isin(numbers, (0, 1)).all():
        raise ValueError("a value is neither true nor false")
    return numbers.astype(bool)
