"""One MATPOWER case by another tool: `python -m benchmarks.other_opf TOOL FILE` prints its cost, or null, and seconds.

VeraGrid has an environment of its own, so each tool is imported only where it is used.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

Solve = Callable[[], float | None]


def _pypower(path: Path) -> Solve:
    from benchmarks.common import pypower_case
    from benchmarks.opf import pypower_opf

    case = pypower_case(path)
    return lambda: pypower_opf(case)


def _runopp(path: Path) -> Solve:
    from benchmarks.opf import converted, runopp

    net = converted(path)
    return lambda: runopp(net)


def _veragrid(path: Path) -> Solve:
    import VeraGridEngine as vg

    grid = vg.open_file(str(path))
    options = vg.OptimalPowerFlowOptions(solver=vg.SolverType.NONLINEAR_OPF, ips_tolerance=1e-6)

    def solve() -> float | None:
        result = vg.nonlinear_opf(grid, options)
        running = [(unit, p_pu * grid.Sbase) for unit, p_pu in zip(grid.generators, result.Pg) if unit.active]
        cost = sum(unit.Cost0 + unit.Cost * p_mw + unit.Cost2 * p_mw**2 for unit, p_mw in running)
        return float(cost) if result.converged else None

    return solve


if __name__ == "__main__":
    tool, file = sys.argv[1:]
    solve = {"PYPOWER": _pypower, "runopp": _runopp, "VeraGrid": _veragrid}[tool](Path(file))
    start = time.perf_counter()
    print(json.dumps([solve(), time.perf_counter() - start]))
