"""Whole processes, as a user starts them.

NETDISPATCH_BESIDE may name other checkouts, separated as in PATH. They then take turns with this one.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import netdispatch as nd
from benchmarks.common import medians, table, timed
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc

COMMANDS = {
    "`solve ieee62-eped`, report included": "solve ieee62-eped",
    "`solve ed3`, report included": "solve ed3",
    "`--help`": "--help",
    "`list`": "list",
}


@dataclass(frozen=True)
class Checkout:
    code: Path
    folder: Path  # for its reports and its compiled code

    def run(self, command: str) -> str:
        """What the command wrote to standard error."""
        self.folder.mkdir(exist_ok=True)
        environment = os.environ | {"PYTHONPATH": str(self.code), "NUMBA_CACHE_DIR": str(self.folder / "cache")}
        words = [sys.executable, "-m", "netdispatch", *command.split()]
        done = subprocess.run(words, cwd=self.folder, env=environment, capture_output=True, text=True, check=True)
        return done.stderr

    def first_run_seconds(self) -> float:
        seconds, said = timed(partial(self.run, "solve ieee62-eped"))
        if "compiling" not in said:
            raise SystemExit(f"the first run of {self.code} did not say that it was compiling")
        if json.loads((self.folder / "reports/ieee62-eped/result.json").read_bytes())["method"] != "hsabc":
            raise SystemExit(f"{self.code} did not solve ieee62-eped by HSABC")
        return seconds


def _other_checkouts() -> list[Path]:
    paths = [Path(name).resolve() for name in os.environ.get("NETDISPATCH_BESIDE", "").split(os.pathsep) if name]
    for path in paths:
        if not (path / "netdispatch/__init__.py").is_file():
            raise SystemExit(f"NETDISPATCH_BESIDE: {path} is not a checkout of netdispatch")
    return paths


def _row(work: str, seconds: Sequence[float]) -> list[str]:
    ours, *others = seconds
    return [work, f"{ours:.2f}", *(f"{other:.2f} (ours is {ours / other:.2f} of it)" for other in others)]


def _rows(checkouts: Sequence[Checkout]) -> Iterator[list[str]]:
    yield _row("the very first `solve ieee62-eped`, compiling", [one.first_run_seconds() for one in checkouts])
    for work, command in COMMANDS.items():
        yield _row(work, medians(*(partial(one.run, command) for one in checkouts)))
    scenario = nd.load_scenario("ieee62-eped")
    search = medians(lambda: hsabc(nd.Problem(scenario), np.random.default_rng(1), space_area=0.45))
    yield _row("the search of `ieee62-eped` alone", search) + [""] * (len(checkouts) - 1)


def main() -> None:
    others = _other_checkouts()
    with tempfile.TemporaryDirectory() as folder:
        codes = [Path(nd.__file__).parents[1], *others]
        checkouts = [Checkout(code, Path(folder, str(at))) for at, code in enumerate(codes)]
        table("Whole processes", ("Work", "Seconds", *(code.name for code in others)), _rows(checkouts))
