"""The cores that this process may use, and how a second Python is started to work on another."""

import os
import sys


def allowed_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def python_calling(module: str, function: str) -> list[str]:
    """A command line. That Python finds its modules where this one does: in the working folder only if this does."""
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import {function}; {function}()"
    return [sys.executable, "-P", "-c", program, *map(str, sys.path)]
