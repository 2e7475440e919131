"""The `netdispatch` command. Nothing is imported until Ctrl-C can be met, and nothing heavy until a study needs it."""

import sys

from netdispatch.cli.exit_status import BAD_INPUT, INTERRUPTED, NOT_WRITTEN


def _run() -> None:
    from netdispatch.cli.commands import app
    from netdispatch.model.errors import InputError

    try:
        app(prog_name="netdispatch")
    except InputError as error:
        from netdispatch.io.sheets.table_writers import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:  # from a library's own files, such as a cache on a full disk
        print(f"Error: the system refused a step of the run ({error}). Mend that and run it again.", file=sys.stderr)
        sys.exit(NOT_WRITTEN)


def main() -> None:
    try:
        from netdispatch.cli import interrupts

        with interrupts.ending_at_once():
            from netdispatch.cli import streams

            with streams.guarded():
                _run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
