"""`auto` beside pandapower's `runopp` and PYPOWER, from a loaded network to a dispatch."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandapower as pp
from pandapower.converter.pypower import from_ppc
from pypower.api import opf, ppoption

import netdispatch as nd
from benchmarks.common import medians, pglib_cases, pypower_case, table


def converted(path: Path) -> Any:
    """The case through pandapower's own converter, with the slack's voltage free as the benchmark defines it."""
    net = from_ppc(pypower_case(path))
    net.ext_grid["controllable"] = True
    return net


def runopp(net: Any) -> float | None:
    with suppress(Exception):  # it fails in many ways, and each means no answer
        pp.runopp(net, calculate_voltage_angles=True)
        return float(net.res_cost)
    return None


def pypower_opf(case: dict[str, Any]) -> float | None:
    result = opf(copy.deepcopy(case), ppoption(VERBOSE=0, OUT_ALL=0))
    return float(result["f"]) if result["success"] else None


def _row(name: str) -> list[str]:
    path, _, published, _ = pglib_cases()[name]
    net, theirs, case, found = nd.read_network(path), converted(path), pypower_case(path), {}

    def pypower() -> None:
        found["PYPOWER"] = pypower_opf(case)

    works = [lambda: found.update(ours=nd.solve(net, bound=False)), lambda: nd.solve(net), pypower]
    ours, bounded, *others = medians(*works, lambda: found.update(runopp=runopp(theirs)), repeats=3)
    if not found["ours"].feasible or abs(found["ours"].objective / published - 1) > 1e-4:
        raise SystemExit(f"{name}: our dispatch is not the published optimum")
    cells = []
    for peer, seconds in zip(("PYPOWER", "runopp"), others):
        error = "no answer" if found[peer] is None else f"{found[peer] / published - 1:+.2%}"
        cells.append(f"{seconds:.2f} ({error})")
    ratio = min(others) / ours
    return [name, f"{ours:.2f}", f"{bounded - ours:.2f}", *cells, f"{ratio:.1f}"]


def _rows() -> Iterator[list[str]]:
    return (_row(name) for name in ("118_ieee", "588_sdet", "793_goc"))


def main() -> None:
    header = ("Case", "Ours, s", "Bound, s", "PYPOWER, s (cost error)", "`runopp`, s (cost error)", "Ratio")
    table("AC optimum: loaded network to verified dispatch", header, _rows())
