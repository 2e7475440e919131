"""Timing a run without what only a process's first run pays for: imports, and compiling or loading machine code."""

import builtins
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from netdispatch.kernels.jit import around_the_compiler, compiled
from netdispatch.running.result_fields.library_versions import versions


class Stopwatch:
    """Only the thread that made it can pause it. Pauses may nest."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self._pauses = 0
        self._counted_seconds = 0.0
        self._running_since = time.perf_counter()

    def pause(self) -> None:
        if threading.get_ident() == self._thread:
            self._counted_seconds = self.seconds
            self._pauses += 1

    def resume(self) -> None:
        if threading.get_ident() == self._thread and self._pauses:
            self._pauses -= 1
            self._running_since = time.perf_counter()

    @property
    def seconds(self) -> float:
        if self._pauses:
            return self._counted_seconds
        return self._counted_seconds + time.perf_counter() - self._running_since


@contextmanager
def _paused_by_imports(watch: Stopwatch) -> Iterator[None]:
    """Python tells nobody when an import ends, so the function behind the `import` statement is wrapped."""
    plain_import = builtins.__import__

    def paused_import(*arguments: Any, **keywords: Any) -> Any:
        watch.pause()
        try:
            return plain_import(*arguments, **keywords)
        finally:
            watch.resume()

    builtins.__import__ = paused_import
    try:
        yield
    finally:
        if builtins.__import__ is paused_import:  # else another thread has wrapped it since, and still needs it
            builtins.__import__ = plain_import


@compiled
def _start_numba() -> None:
    """At the first call of any compiled function, numba looks through the installed packages for extensions."""


@contextmanager
def timing_a_run() -> Iterator[Stopwatch]:
    _start_numba()
    versions()  # a process reads them once, for its first result
    watch = Stopwatch()
    with _paused_by_imports(watch), around_the_compiler(watch.pause, watch.resume):
        yield watch
