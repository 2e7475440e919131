"""How time and memory grow with the buses, the units, the hours and the candidates."""

import resource
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import netdispatch as nd
from benchmarks.common import medians, spend, table
from benchmarks.horizons import daily_shares, with_ramps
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


def _coupled_periods() -> Iterator[list[str]]:
    """By `auto`, with bounds and prices. The shorter horizons are solved whole unless they have a window."""
    smooth = pd.read_csv(bundled.scenarios()["ded10"].path.with_name("units.csv")).drop(columns=["valve_e", "valve_f"])
    day_mw = nd.load_scenario("ded10").demand_mw
    week_mw = np.tile(day_mw + day_mw.mean(), 7) / 2
    store = {"name": "S", "energy_mwh": 400, "charge_mw": 100, "discharge_mw": 100, "initial_mwh": 200}
    store |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    limited = {"units.file": smooth.assign(energy_max_mwh=1e9), "time.window": 4, "time.keep": 2}
    on_network = with_ramps(nd.load_scenario("ieee62-eped"))
    studies = {
        "10 units with ramps": ("ded10", {"units.file": smooth}, week_mw),
        "and a store": ("ded10", {"units.file": smooth, "storage.file": pd.DataFrame([store])}, week_mw),
        "and energy limits, in windows of 4 hours": ("ded10", limited, week_mw),
        "`ieee62-eped` with ramps": (on_network, {}, daily_shares(168) * on_network.demand_mw[0]),
    }
    for name, (scenario, changes, demand_mw) in studies.items():
        drift = 1 + 0.02 * np.sin(np.arange(1680) / 50)  # so that no week repeats another
        ten_weeks_mw = np.tile(demand_mw, 10) * drift
        pair = [nd.load_scenario(scenario, changes | {"demand.mw": ten_weeks_mw[:hours]}) for hours in (168, 1680)]
        usual, tenfold = medians(*(partial(nd.solve, one, "auto") for one in pair), repeats=1)
        yield [name, f"{usual:.2f}", f"{tenfold:.2f}", f"{tenfold / usual:.1f}"]


def main() -> None:
    table("Load flow by buses, one core", ("Buses", "µs a candidate", "ns a bus"), _buses())
    with tempfile.TemporaryDirectory() as folder:
        header = ("Work", "Usual, s", "Ten times, s", "Ratio", "Peak MB so far")
        table("Ten times the usual size", header, _ten_times(Path(folder)))
    table("Coupled hours", ("Study", "168 hours, s", "1,680 hours, s", "Ratio"), _coupled_periods())
