"""How the hot loops are compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **more: Any) -> Function:
    """Compile on first use, without the GIL, and keep the machine code wherever a folder can be written."""
    settings = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, **more}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**settings)(function))


def inlined(function: Function) -> Function:
    """For a small function of an inner loop that makes no array: merged into its callers, with no reference counts."""
    return compiled(function, forceinline=True, _nrt=False)


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, started: Any) -> None:
        if self._announce and started.data["dispatcher"].py_func.__module__.startswith("netdispatch"):
            announce, self._announce = self._announce, None
            announce()

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if one of our loops has to be compiled."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield
