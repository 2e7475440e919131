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
    }
    lines = []
    for name, scenario in studies.items():
        best, runs = nd.solve(scenario, "auto"), [nd.solve(scenario, "hsabc", seed) for seed in range(1, SEEDS + 1)]
        above = statistics.median(run.objective for run in runs) / best.objective - 1
        figures = (f"{best.objective:.4f}", f"{best.lower_bound:.4f}", f"{best.seconds:.1f}", f"{above:+.3%}")
        lines.append((name, *figures, sum(run.feasible for run in runs)))
    table("ieee30-controls", ("Study", "`auto`", "Bound", "Seconds", "HSABC's median", f"Feasible of {SEEDS}"), lines)
    without = nd.load_scenario(free, {"controls.file": None})
    with_controls, plain = medians(*(partial(spend, scenario, hsabc) for scenario in (free, without)))
    print(f"\nWith the controls, HSABC runs at {plain / with_controls:.2f} times its speed without them.")
