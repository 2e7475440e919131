"""Taps and shunts as decisions on `ieee30-controls`, and what they cost a heuristic in speed."""

import statistics
from functools import partial

import netdispatch as nd
from benchmarks.common import medians, spend, table
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc

SEEDS = 20
STEPS = {"tap": 0.0125, "shunt": 1.0}


def main() -> None:
    free = nd.load_scenario("ieee30-controls")
    rows = [
        {"kind": one.kind, "at": one.name.split()[-1], "min": one.low, "max": one.high, "step": STEPS[one.kind]}
        for one in free.grid.controls
    ]
    studies = {
        "Least cost": free,
        "Least cost, in steps": nd.load_scenario(free, {"controls.file": rows}),
        "Least losses, MW": nd.load_scenario(free, {"objective.minimize": "losses"}),
        "Least voltage deviation, pu": nd.load_scenario(free, {"objective.minimize": "voltage_deviation"}),
        "Least L-index": nd.load_scenario(free, {"objective.minimize": "l_index"}),
    }
    lines = []
    for name, scenario in studies.items():
        best, runs = nd.solve(scenario, "auto"), [nd.solve(scenario, "hsabc", seed) for seed in range(1, SEEDS + 1)]
        above = [run.objective / best.objective - 1 for run in runs]
        exact = (f"{best.objective:.4f}", f"{best.lower_bound:.4f}", f"{best.seconds:.1f}")
        bees = (f"{statistics.median(above):+.3%}", f"{max(above):+.3%}", f"{max(run.seconds for run in runs):.1f}")
        lines.append((name, *exact, *bees, sum(run.feasible for run in runs)))
    of_bees = ("HSABC's median", "Its worst", "Its most seconds", f"Feasible of {SEEDS}")
    table("ieee30-controls", ("Study", "`auto`", "Bound", "Seconds", *of_bees), lines)
    without = nd.load_scenario(free, {"controls.file": None})
    with_controls, plain = medians(*(partial(spend, scenario, hsabc) for scenario in (free, without)))
    print(f"\nWith the controls, HSABC runs at {plain / with_controls:.2f} times its speed without them.")
