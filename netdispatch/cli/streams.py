"""Standard output and error that cannot stop a study by being closed or full."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from netdispatch.cli.exit_status import NOT_WRITTEN


class _Forgiving:
    """A stream that notes its first failure and discards what follows."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = io.StringIO() if stream is None else stream  # None: it was closed before we started
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot show is no reason to fail

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._noting_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting_failure():
            self._stream.flush()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # Python flushes once more as it exits, and would complain then.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


def output_failure() -> OSError | None:
    """Why standard output lost something. A reader that has left, as `head` does, has all that it wanted."""
    sys.stdout.flush()
    failure = getattr(sys.stdout, "failure", None)
    return None if failure is None or failure.errno == errno.EPIPE else failure


@contextmanager
def guarded() -> Iterator[None]:
    earlier = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = _Forgiving(sys.stdout), _Forgiving(sys.stderr)
    try:
        yield
    except SystemExit:  # every command ends so
        if failure := output_failure():
            print(f"Error: standard output cannot be written ({failure.strerror}). Send it elsewhere.", file=sys.stderr)
            sys.exit(NOT_WRITTEN)
        raise
    finally:
        sys.stderr.flush()
        sys.stdout, sys.stderr = earlier
