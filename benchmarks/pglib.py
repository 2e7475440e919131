"""`netdispatch solve CASE.m` on PGLib-OPF's cases of up to 1,354 buses, against the published objectives and gaps."""

import numpy as np
from pypower.api import ext2int, makeYbus

import netdispatch as nd
from benchmarks.common import medians, pglib_cases, pglib_names, pypower_case, table
from netdispatch.network.load_flow.equations import admittance_matrix


def _row(name: str) -> list[str]:
    path, _, published, published_gap = pglib_cases()[name]
    scenario = nd.load_scenario(path)
    result, case = nd.solve(scenario), ext2int(pypower_case(path))
    grid = scenario.grid
    ours = admittance_matrix(grid)[grid.buses.node][:, grid.buses.node] * grid.base_mva / case["baseMVA"]
    apart = np.abs(ours - makeYbus(case["baseMVA"], case["bus"], case["branch"])[0]).max()
    figures = [f"{result.objective / published - 1:+.4%}", f"{result.gap:.3%}", f"{published_gap:.2f}%"]
    seconds, unbounded_seconds = medians(lambda: nd.solve(scenario), lambda: nd.solve(scenario, bound=False), repeats=3)
    times = [f"{seconds:.2f}", f"{seconds / unbounded_seconds:.1f}"]
    return [name, result.status, f"{result.objective:,.2f}", *figures, *times, f"{apart:.0e}"]


def main() -> None:
    header = ("Case", "Status", "Objective", "Off published", "Gap", "Published cone gap", "Seconds")
    header += ("Times one without a bound", "Ybus error")
    table("PGLib-OPF", header, map(_row, pglib_names(most_buses=1354)))
