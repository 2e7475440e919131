"""`netdispatch solve CASE.m` on PGLib-OPF, against the published objectives, with pandapower's `runopp` beside it."""

from pathlib import Path

import numpy as np
from pypower.api import ext2int, makeYbus

import netdispatch as nd
from benchmarks.common import pglib_cases, pypower_case, table
from benchmarks.opf import converted, runopp
from netdispatch.grid.equations import admittance_matrix

MOST_BUSES_FOR_RUNOPP = 800


def _runopp_off(path: Path, published: float) -> str:
    objective = runopp(converted(path))
    return "no answer" if objective is None else f"{objective / published - 1:+.3%}"


def _row(name: str) -> list[str]:
    path, buses, published, published_gap = pglib_cases()[name]
    scenario = nd.load_scenario(path)
    result, case = nd.solve(scenario), ext2int(pypower_case(path))
    grid = scenario.grid
    ours = admittance_matrix(grid)[grid.buses.node][:, grid.buses.node] * grid.base_mva / case["baseMVA"]
    apart = np.abs(ours - makeYbus(case["baseMVA"], case["bus"], case["branch"])[0]).max()
    rival = _runopp_off(path, published) if buses <= MOST_BUSES_FOR_RUNOPP else "not run"
    figures = [f"{result.objective / published - 1:+.4%}", f"{result.gap:.2%}", f"{published_gap:.2f}%"]
    return [name, result.status, f"{result.objective:,.2f}", *figures, f"{result.seconds:.1f}", f"{apart:.0e}", rival]


def main() -> None:
    names = [name for name, case in pglib_cases().items() if case[1] <= 800] + ["1354_pegase", "2869_pegase"]
    header = (
        "Case",
        "Status",
        "Objective",
        "Off published",
        "Gap",
        "Published gap",
        "Seconds",
        "Ybus error",
        "`runopp` off",
    )
    table("PGLib-OPF", header, map(_row, names))
