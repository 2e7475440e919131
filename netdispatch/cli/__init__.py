"""The `netdispatch` command. Nothing heavy is imported until a study needs it."""

import io
import sys

from netdispatch.model.errors import InputError

BAD_INPUT, NOT_FEASIBLE, INTERRUPTED = 2, 3, 130


def main() -> None:
    from netdispatch.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot show is no reason to fail
    try:
        app(prog_name="netdispatch")
    except InputError as error:
        from netdispatch.io.table_writers import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)
