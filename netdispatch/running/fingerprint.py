"""Telling whether work that was kept on disk is still the work that is asked for."""

import hashlib
import inspect
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from netdispatch import __version__
from netdispatch.running.method_choice import Method


def fingerprint(value: Any) -> bytes:
    """Of plain data. The pandapower net is left out, since the grid's arrays hold all that it means."""
    if isinstance(value, np.ndarray):
        return hashlib.sha256(repr(value.shape).encode() + value.tobytes()).digest()
    if is_dataclass(value):
        value = [getattr(value, item.name) for item in fields(value) if item.name not in ("net", "paths")]
    if isinstance(value, list | tuple):
        return hashlib.sha256(b"".join(map(fingerprint, value))).digest()
    return repr(value).encode()


def method_fingerprint(method: Method) -> bytes:
    code = ""
    with suppress(OSError, TypeError):  # an optimiser that has been edited must run again
        function = method.function
        code = inspect.getsource(inspect.getmodule(function) or function if method.location else function)
    return fingerprint([__version__, method.name, sorted(method.options.items()), code])
