"""The batch load flow beside lightsim2grid's time series and a loop of `runpp`, all to 1e-8 pu."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.network import init_from_pandapower
from lightsim2grid.timeSerie import TimeSeriesCPP

import netdispatch as nd
from benchmarks.common import medians, table

LOOPED = 40
RUNS = 5


def solved_net(name: str) -> Any:
    net = nd.read_network(f"pandapower:{name}")
    net.trafo[["i0_percent", "pfe_kw"]] = 0.0  # lightsim2grid models the magnetising branch differently
    pp.runpp(net, lightsim2grid=False)
    return net


def varied(flow: nd.BatchLoadFlow, count: int) -> np.ndarray:
    return flow.p_mw * np.random.default_rng(1).uniform(0.9, 1.1, (count, len(flow.p_mw)))


def with_range(ratios: np.ndarray) -> str:
    return f"{np.median(ratios):,.2f} ({ratios.min():,.2f} to {ratios.max():,.2f})"


def _rows(name: str, count: int) -> Iterator[list[str]]:
    net = solved_net(name)
    one, two = nd.BatchLoadFlow(net, threads=1), nd.BatchLoadFlow(net, threads=2)
    p_mw, grid = varied(one, count), init_from_pandapower(net)
    series = TimeSeriesCPP(grid)
    series.change_algorithm(AlgorithmType.NR_KLU)
    start = np.ones(grid.total_bus(), dtype=complex)
    start[: len(net.bus)] = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    steady = [np.tile(column, (count, 1)) for column in (net.sgen.p_mw, net.load.p_mw, net.load.q_mvar)]
    outputs = np.roll(p_mw, -1, axis=1)  # it wants the slack last

    def peer() -> np.ndarray:
        series.compute_Vs(outputs, *steady, start, 20, 1e-8 * net.sn_mva)
        return np.abs(series.get_voltages()[:, : len(net.bus)])

    def loop() -> None:
        for row in p_mw[:LOOPED]:
            net.gen["p_mw"] = row[1:]
            pp.runpp(net, init="results", lightsim2grid=False)

    if not (apart := np.abs(peer() - one.solve(p_mw).vm_pu).max()) < 1e-7:
        raise SystemExit(f"{name}: the voltages differ from lightsim2grid's by {apart} pu")
    works = (lambda: one.solve(p_mw).vm_pu, lambda: two.solve(p_mw).vm_pu, peer)
    ours, both, theirs = np.array([medians(*works, repeats=3) for _ in range(RUNS)]).T
    lines = [("one core", ours, "lightsim2grid", theirs), ("two cores", both, "our one core", ours)]
    if len(net.bus) < 200:
        lines.append(("one core", ours, "`runpp` loop", medians(loop)[0] * count / LOOPED))
    for work, own, rival, other in lines:
        own_us, other_us = (f"{np.median(seconds) / count * 1e6:,.1f}" for seconds in (own, other))
        yield [f"{len(net.bus):,}", work, own_us, rival, other_us, with_range(other / own)]


def main() -> None:
    rows = (row for name, count in (("case118", 2_048), ("case1354pegase", 256)) for row in _rows(name, count))
    table("Batch load flow", ("Buses", "Ours on", "µs each", "Peer", "µs each", "Ratio, and its range"), rows)
