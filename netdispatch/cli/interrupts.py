"""What Ctrl-C does in the command. During a search, `Budget.catching_interrupt` takes over.

Python's KeyboardInterrupt is not enough: a library that is being imported may swallow it, print it, or turn it
into another error. So the process just ends, except where there is something to tidy up or to show.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from netdispatch.cli.exit_status import INTERRUPTED

_STANDARD_ERROR = 2
_CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"  # the progress line hides it


@contextmanager
def _handled_by(handler: Callable[..., None]) -> Iterator[None]:
    earlier = signal.getsignal(signal.SIGINT)
    if earlier in (signal.SIG_IGN, None) or threading.current_thread() is not threading.main_thread():
        yield  # whoever started us has their own plans for Ctrl-C
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


def _end_now(*_: object) -> None:
    with suppress(OSError):
        if os.isatty(_STANDARD_ERROR):
            os.write(_STANDARD_ERROR, _CLEAR_LINE_AND_SHOW_CURSOR)
        os.write(_STANDARD_ERROR, b"Interrupted.\n")
    os._exit(INTERRUPTED)


def _report_unless_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    if not issubclass(unraisable.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)


@contextmanager
def ending_at_once() -> Iterator[None]:
    if sys.unraisablehook is sys.__unraisablehook__:
        sys.unraisablehook = _report_unless_interrupt  # it stays, for a Ctrl-C while Python shuts down
    with _handled_by(_end_now):
        yield


@contextmanager
def unwinding() -> Iterator[None]:
    """Make Ctrl-C come out of this block as a KeyboardInterrupt, whatever a library turns it into."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    try:
        with _handled_by(interrupt):
            yield
    except Exception as error:
        if interrupted:
            raise KeyboardInterrupt from error
        raise
