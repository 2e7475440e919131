"""How the hot loops are compiled."""

import inspect
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from netdispatch.kernels.loading import numba_has_loaded
from netdispatch.kernels.subroutines import register_subroutine
from netdispatch.model.budget import stop_the_clock_for

Function = TypeVar("Function", bound=Callable[..., Any])

NOT_KEPT = f"netdispatch cannot keep compiled code with numba {numba.__version__}, so each run compiles it again."
_SETTINGS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def _source_stamps(function: Callable[..., Any]) -> set[Any]:
    """What marks the present state of the function's file, and of each file whose compiled functions it imports."""
    stamps = set()
    with suppress(OSError):  # no file, as in a notebook or an archive
        status = os.stat(function.__code__.co_filename)
        stamps.add((status.st_mtime, status.st_size))
    for value in function.__globals__.values():
        if is_jitted(value) or inspect.isfunction(value):
            stamps |= getattr(value, "source_stamps", set())
    return stamps


def _stale_with_its_callees(dispatcher: Any) -> None:
    """Numba keeps machine code until the function's own file changes, whatever it calls in other files."""
    index = dispatcher._cache._cache_file
    dispatcher.source_stamps = {index._source_stamp} | _source_stamps(dispatcher.py_func)
    index._source_stamp = dispatcher.source_stamps


def _saved_only_if_there_is_room(dispatcher: Any) -> None:
    save = dispatcher._cache.save_overload

    def save_if_there_is_room(*arguments: Any, **keywords: Any) -> None:
        with suppress(OSError):  # on a full disk, the next run compiles again
            save(*arguments, **keywords)

    dispatcher._cache.save_overload = save_if_there_is_room


def compiled(function: Function, **more: Any) -> Function:
    """Compile on first use, without the GIL, and keep the machine code wherever a folder can be written.

    Numba has no public way to say when kept code is out of date. If its private cache is not as we know it,
    nothing is kept: that is slow, but it never runs old code.
    """
    settings = {"nogil": True, **_SETTINGS, **more}
    try:
        dispatcher: Any = numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**settings)(function))
    try:
        _stale_with_its_callees(dispatcher)
        _saved_only_if_there_is_room(dispatcher)
    except (AttributeError, TypeError):
        warnings.warn(NOT_KEPT, RuntimeWarning, stacklevel=1)
        return cast(Function, numba.njit(**settings)(function))
    return cast(Function, dispatcher)


def has_yet_to_be_kept(function: Any) -> bool:
    """Whether this compiled function has no machine code, here or in the cache, and can keep some in the cache."""
    try:
        return not function.signatures and not function._cache._cache_file._load_index()
    except (AttributeError, OSError):
        return False


@contextmanager
def as_compiling() -> Iterator[None]:
    """For time that another process spends compiling for this one: no budget and no stopwatch counts it."""
    began = time.perf_counter()
    with global_compiler_lock:
        yield
    stop_the_clock_for(time.perf_counter() - began)


def _no_reference_counts() -> dict[str, bool]:
    """The private option that turns them off, if this numba has it. The results are the same without it."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


def without_counting(function: Function) -> Function:
    """For a function that makes no array: it then does not count references to each array that it is passed."""
    return compiled(function, **_no_reference_counts())


def _for_compiled_callers(function: Function, attributes: tuple[str, ...] = (), **more: Any) -> Function:
    register_subroutine(function, {**_SETTINGS, **_no_reference_counts(), **more}, attributes)
    function.source_stamps = _source_stamps(function)  # type: ignore[attr-defined]
    return function


def inlined(function: Function) -> Function:
    """For a small function of an inner loop that makes no array: merged into its callers, with no reference counts.

    Called from Python, it runs as plain Python.
    """
    return _for_compiled_callers(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `inlined`, for a long function: it is compiled once however many call it, and its loops stay as written.

    LLVM would unroll them, which takes long and slows a loop over the few entries of a sparse row.
    """
    return _for_compiled_callers(function, ("noinline", "optsize"))


class _Watcher(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._announced = False
        self._starts = list[float]()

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


class _Relay(event.Listener):
    def __init__(self, begin: Callable[[], None], end: Callable[[], None]) -> None:
        self._begin = begin
        self._end = end

    def on_start(self, started: Any) -> None:
        self._begin()

    def on_end(self, ended: Any) -> None:
        self._end()


@contextmanager
def around_the_compiler(begin: Callable[[], None], end: Callable[[], None]) -> Iterator[None]:
    """Call these before and after numba compiles any function or loads its kept code. The calls may nest."""
    with event.install_listener("numba:compiler_lock", _Relay(begin, end)):
        yield


numba_has_loaded()
