"""A program that turns the .mat file on its standard input into JSON on its standard output.

scipy's reader is compiled, and a damaged file can crash it or make it ask for any amount of memory. So it runs here,
in a process of its own, which imports nothing of netdispatch.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

MOST_MEMORY_BYTES = 4_000_000_000
MOST_NUMBERS = 20_000_000  # in one matrix


def _plain(value: Any) -> Any:
    """Numbers as rows, text as a list of strings, nothing as None, and anything else as a word for what it is."""
    if 0 in value.shape:
        return None
    if hasattr(value, "nnz"):
        return "sparse"
    if value.dtype.kind == "c" and not value.imag.any():
        value = value.real
    if value.dtype.kind in "biufU" and value.size <= MOST_NUMBERS:
        return value.tolist()
    if value.dtype.kind == "O" and all(cell.dtype.kind == "U" for cell in value.flat):
        return ["".join(cell.flat) for cell in value.flat]
    return "other"


def main() -> None:
    from scipy.io import loadmat

    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # the limit is lower already, or the system has none
            resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY_BYTES, MOST_MEMORY_BYTES))
    content = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    structs = {
        name: {field: _plain(value[field].item()) for field in value.dtype.names}
        for name, value in variables.items()
        if value.dtype.names and value.size == 1
    }
    print(json.dumps({"structs": structs, "variables": {name: _plain(value) for name, value in variables.items()}}))


if __name__ == "__main__":
    main()
