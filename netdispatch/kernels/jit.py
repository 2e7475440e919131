"""How the hot loops are compiled."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from netdispatch.model.budget import stop_the_clock_for

Function = TypeVar("Function", bound=Callable[..., Any])


def _stale_with_its_callees(dispatcher: Any) -> None:
    """Numba keeps machine code until the function's own file changes, whatever it calls in other files."""
    index, stamps = dispatcher._cache._cache_file, set[Any]()
    for value in dispatcher.py_func.__globals__.values():
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            stamps |= getattr(value, "source_stamps", set())
    dispatcher.source_stamps = index._source_stamp = stamps | {index._source_stamp}


def compiled(function: Function, **more: Any) -> Function:
    """Compile on first use, without the GIL, and keep the machine code wherever a folder can be written."""
    settings = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, **more}
    try:
        dispatcher: Any = numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**settings)(function))
    _stale_with_its_callees(dispatcher)
    save = dispatcher._cache.save_overload

    def save_if_there_is_room(*arguments: Any) -> None:
        with suppress(OSError):  # on a full disk, the next run compiles again
            save(*arguments)

    dispatcher._cache.save_overload = save_if_there_is_room
    return cast(Function, dispatcher)


def without_counting(function: Function) -> Function:
    """For a function that makes no array: it then does not count references to each array that it is passed."""
    return compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """For a small function of an inner loop that makes no array: merged into its callers, with no reference counts."""
    return compiled(function, forceinline=True, _nrt=False)


class _Watcher(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self._announced, self._starts = announce, False, list[float]()

    def on_start(self, started: Any) -> None:
        self._starts.append(time.perf_counter())
        if not self._announced and started.data["dispatcher"].py_func.__module__.startswith("netdispatch"):
            self._announced = True
            self._announce()

    def on_end(self, ended: Any) -> None:
        began = self._starts.pop() if self._starts else time.perf_counter()
        if not self._starts:  # compiling one function compiles those that it calls
            stop_the_clock_for(time.perf_counter() - began)


@contextmanager
def watching_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if one of our loops has to be compiled, and keep that time off the budgets."""
    with event.install_listener("numba:compile", _Watcher(announce)):
        yield
