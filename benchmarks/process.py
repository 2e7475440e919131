"""Whole processes, as a user starts them."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import netdispatch as nd
from benchmarks.common import medians, table, timed
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc


def _rows(folder: Path) -> Iterator[list[str]]:
    def run(*words: str) -> str:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        command = [str(Path(sys.executable).with_name("netdispatch")), *words]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True).stderr

    first, said = timed(lambda: run("solve", "ieee62-eped"))
    if (
        "compiling" not in said
        or json.loads((folder / "reports/ieee62-eped/result.json").read_text())["method"] != "hsabc"
    ):
        raise SystemExit("the first run did not say that it was compiling")
    scenario = nd.load_scenario("ieee62-eped")
    works = {
        "`solve ieee62-eped`, report included": lambda: run("solve", "ieee62-eped"),
        "its search alone": lambda: hsabc(nd.Problem(scenario), np.random.default_rng(1), space_area=0.45),
        "`--help`": lambda: run("--help"),
        "`list`": lambda: run("list"),
    }
    yield ["the very first `solve ieee62-eped`, compiling", f"{first:.2f}"]
    for name, seconds in zip(works, medians(*works.values())):
        yield [name, f"{seconds:.2f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table("Whole processes", ("Work", "Seconds"), _rows(Path(folder)))
