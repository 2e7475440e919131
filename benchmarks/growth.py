"""How time and memory grow with the buses, the units, the hours and the candidates."""

import resource
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import netdispatch as nd
from benchmarks.common import medians, spend, table
from benchmarks.load_flow import solved_net, varied
from netdispatch.io import bundled
from netdispatch.methods.heuristics.algorithms.de import de
from netdispatch.methods.heuristics.algorithms.hsabc import hsabc


def _buses() -> Iterator[list[str]]:
    for name, count in (("case118", 8000), ("case1354pegase", 800), ("case2869pegase", 400), ("case9241pegase", 120)):
        net = solved_net(name)
        flow = nd.BatchLoadFlow(net, threads=1)
        each = medians(partial(flow.solve, varied(flow, count)))[0] / count
        yield [f"{len(net.bus):,}", f"{each * 1e6:,.1f}", f"{each * 1e9 / len(net.bus):.0f}"]


def _ten_times(folder: Path) -> Iterator[list[str]]:
    units = pd.read_csv(bundled.scenarios()["ed140"].path.with_name("units.csv")).drop(columns="name")
    pd.concat([units] * 10).to_csv(folder / "units.csv", index=False)
    small, day = nd.load_scenario("ed140"), nd.load_scenario("ded10")
    large = nd.load_scenario("ed140", {"units.file": folder / "units.csv", "demand.mw": 10 * small.demand_mw})
    days = nd.load_scenario("ded10", {"demand.mw": day.demand_mw.tolist() * 10})
    flow = nd.BatchLoadFlow(solved_net("case118"), threads=1)
    works = {"load flow, 10,000 and 100,000 candidates": [partial(flow.solve, varied(flow, n)) for n in (10**4, 10**5)]}
    for method in (hsabc, de):
        for name, pair in {"140 and 1,400 units": (small, large), "24 and 240 hours": (day, days)}.items():
            works[f"`{method.__name__}`, {name}"] = [partial(spend, one, method) for one in pair]
    for name, pair in works.items():
        usual, tenfold = medians(*pair, repeats=3)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        yield [name, f"{usual:.2f}", f"{tenfold:.2f}", f"{tenfold / usual:.1f}", f"{peak_mb:,.0f}"]


def main() -> None:
    table("Load flow by buses, one core", ("Buses", "µs a candidate", "ns a bus"), _buses())
    with tempfile.TemporaryDirectory() as folder:
        header = ("Work", "Usual, s", "Ten times, s", "Ratio", "Peak MB so far")
        table("Ten times the usual size", header, _ten_times(Path(folder)))
