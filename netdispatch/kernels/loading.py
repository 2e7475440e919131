"""Waiting for numba without importing it, since a study that runs no compiled loop should not pay for that."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_waiting: list[Callable[[], None]] = []
_is_loaded = False


def numba_has_loaded() -> None:
    global _is_loaded
    _is_loaded = True
    for call in list(_waiting):
        call()


@contextmanager
def once_numba_loads(call: Callable[[], None]) -> Iterator[None]:
    """Call this now if `jit` has been imported, or else when that happens within the block."""
    if _is_loaded:
        call()
    _waiting.append(call)
    try:
        yield
    finally:
        _waiting.remove(call)
