"""Telling whether work that was kept on disk is still the work that is asked for."""

import hashlib
import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from netdispatch.running.method_choice import Method
from netdispatch.running.result_fields.library_versions import versions


def fingerprint(value: Any) -> bytes:
    """Of plain data. The pandapower net is left out, since the grid's arrays hold all that it means."""
    if is_dataclass(value):
        value = [getattr(value, item.name) for item in fields(value) if item.name not in ("net", "paths")]
    if isinstance(value, Mapping):
        value = sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, np.ndarray):
        content = repr((value.shape, value.dtype)).encode() + value.tobytes()
    elif isinstance(value, list | tuple):
        content = b"".join(map(fingerprint, value))
    else:
        content = repr(value).encode()
    return hashlib.sha256(content).digest()


@cache
def _own_source() -> bytes:
    """Two checkouts of netdispatch may differ and yet have one version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def _users_source(method: Method) -> str:
    """The part of it that can be seen. What it imports, and the values that it closes over, cannot."""
    code = method.function.func if isinstance(method.function, partial) else method.function
    if method.location:
        code = inspect.getmodule(code) or code
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):
        return ""


def method_fingerprint(method: Method) -> bytes:
    """Of a method, its options and the software that runs it."""
    users_source = _users_source(method) if method.is_users_own else ""
    return fingerprint([versions(), _own_source(), method.name, method.options, "cycles" in method.given, users_source])
