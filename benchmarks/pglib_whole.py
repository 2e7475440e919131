"""Every typical PGLib-OPF case of up to 13,659 buses, without the bound, and three other tools on the smaller ones.

VERAGRID_PYTHON names a Python that has VeraGridEngine. Each run of another tool is a process of its own, so that it can
be stopped at the time limit. Reading the file is not timed.
"""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import netdispatch as nd
from benchmarks.common import pglib_cases, pglib_names, table

SECONDS, SECONDS_TO_START = 120, 30
SIZES = ((1, 800), (801, 2_000), (2_001, 5_000), (5_001, 13_659))  # in buses
MOST_BUSES_FOR_OTHERS = 2_000
NEAR = 1e-4


class Answer(NamedTuple):
    objective: float | None
    seconds: float


def ours(path: Path) -> Answer:
    result = nd.solve(nd.load_scenario(path), bound=False, time_limit=SECONDS)
    return Answer(result.objective if result.feasible else None, result.seconds)


def theirs(python: str, tool: str, path: Path) -> Answer:
    command, root = [python, "-m", "benchmarks.other_opf", tool, str(path)], Path(__file__).parent.parent
    try:
        done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=SECONDS + SECONDS_TO_START)
    except subprocess.TimeoutExpired:
        return Answer(None, SECONDS)
    done.check_returncode()
    return Answer(*json.loads(done.stdout.splitlines()[-1]))


def _row(tool: str, solve: Callable[[Path], Answer], least_buses: int, most_buses: int) -> tuple:
    names, errors, seconds = (
        [name for name in pglib_names(most_buses) if name not in pglib_names(least_buses - 1)],
        [],
        [],
    )
    for name in names:
        path, _, published, _ = pglib_cases()[name]
        answer = solve(path)
        print(tool, name, *answer, file=sys.stderr)
        if answer.objective is not None:
            errors.append(abs(answer.objective / published - 1))
            seconds.append(answer.seconds)
    near = sum(error <= NEAR for error in errors)
    figures = (
        (f"{max(errors):.4%}", f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}") if errors else ("",) * 3
    )
    return f"{least_buses:,} to {most_buses:,}", len(names), tool, len(errors), near, *figures


def _rows() -> Iterator[tuple]:
    others = {"PYPOWER": sys.executable, "runopp": sys.executable, "VeraGrid": os.environ.get("VERAGRID_PYTHON")}
    for size in SIZES:
        yield _row("netdispatch", ours, *size)
        for tool, python in others.items():
            if python and size[1] <= MOST_BUSES_FOR_OTHERS:
                yield _row(tool, partial(theirs, python, tool), *size)


def main() -> None:
    header = ("Buses", "Cases", "Tool", "Answered", "Within 0.01%", "Furthest off", "Median, s", "Slowest, s")
    table("The whole of PGLib-OPF", header, _rows())
