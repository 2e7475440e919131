"""Screening every branch outage beside lightsim2grid and pandapower, and secure dispatches."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_pandapower
from pandapower.contingency import run_contingency

import netdispatch as nd
from benchmarks.common import medians, pglib_cases, table, timed
from benchmarks.load_flow import RUNS, solved_net, with_range

BY_PANDAPOWER = 40  # outages, from whose time that of all is worked out


def _screening(name: str) -> list[str]:
    net = solved_net(name)
    flow = nd.BatchLoadFlow(net, threads=1)
    names = flow.branch_outages
    elements = [(name.split()[0], int(name.split()[1])) for name in names]
    position = [net[table].index.get_loc(index) + len(net.line) * (table == "trafo") for table, index in elements]
    grid = init_from_pandapower(net)
    start = np.ones(grid.total_bus(), dtype=complex)
    start[: len(net.bus)] = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    analysis = ContingencyAnalysisCPP(grid)
    analysis.change_algorithm(AlgorithmType.NR_KLU)
    analysis.add_multiple_n1(position)

    def peer() -> np.ndarray:
        analysis.compute(start, 20, 1e-8 * net.sn_mva)
        return np.abs(analysis.get_voltages()[:, : len(net.bus)])

    def ours() -> np.ndarray:
        return flow.solve(flow.p_mw, outage=names, fall_back=False).vm_pu

    theirs, own = peer(), ours()[np.argsort(position)]
    solved = theirs.all(axis=1)
    if (solved != np.isfinite(own).all(axis=1)).any():
        raise SystemExit(f"{name}: the two do not converge after the same outages")
    own_s, peer_s = np.array([medians(ours, peer, repeats=3) for _ in range(RUNS)]).T
    some = {"line": {"index": [index for table, index in elements if table == "line"][:BY_PANDAPOWER]}}
    pandapower_s = timed(lambda: run_contingency(net, some, lightsim2grid=False))[0] * len(names) / BY_PANDAPOWER
    apart_pu = np.abs(theirs - own)[solved].max()
    times = *(f"{np.median(seconds) * 1e3:,.1f}" for seconds in (own_s, peer_s)), with_range(peer_s / own_s)
    return [f"{len(net.bus):,}", f"{len(names):,}", *times, f"{pandapower_s * 1e3:,.0f}", f"{apart_pu:.0e}"]


def dispatches() -> Iterator[list[str]]:
    secure, cases = {"security.outages": "branches"}, pglib_cases()
    eased = secure | {"security.loading_percent": 120, "security.voltage_margin_pu": 0.05}
    studies = {
        "ieee62-secure": ("ieee62-secure", {}, "auto"),
        "the same at 100%": ("ieee62-secure", {"security.loading_percent": 100}, "auto"),
        "ieee62-secure by HSABC": ("ieee62-secure", {}, "hsabc"),
        "ieee62-day, eased as ieee62-secure": ("ieee62-day", eased, "auto"),
        "PGLib 118_ieee": (cases["118_ieee"][0], secure, "auto"),
        "PGLib 500_goc": (cases["500_goc"][0], secure, "auto"),
    }
    for name, (source, overrides, method) in studies.items():
        result = nd.solve(nd.load_scenario(source, overrides), method)
        counted = [entry for entry in result.outages if entry["status"] != "splits"]
        insecure = [entry["proved"] for entry in counted if entry["status"] != "secure"]
        figures = f"{result.objective:,.2f}", f"{result.objective / result.unsecured_objective - 1:.2%}"
        yield [name, *figures, len(counted), sum(insecure), len(insecure) - sum(insecure), f"{result.seconds:.0f}"]


def _with_ramps(source: str, share_per_h: float) -> dict[str, list]:
    """A unit table for a case that has no ramps."""
    scenario = nd.load_scenario(source)
    units = scenario.units
    ramp_mw = list(share_per_h * units.p_max_mw)
    table = {"name": list(units.names), "bus": list(scenario.grid.generators.bus_number)}
    table |= {"p_min_mw": list(units.p_min_mw), "p_max_mw": list(units.p_max_mw), "cost_c1": list(units.cost[:, 1])}
    return table | {"ramp_up_mw": ramp_mw, "ramp_down_mw": ramp_mw}


def corrective() -> Iterator[list[str]]:
    day = pd.read_csv(Path(__file__).parent.parent / "scenarios/ieee62/units-day.csv")
    units = day.drop(columns=["valve_e", "valve_f", "zones"])
    case = pglib_cases()["118_ieee"][0]
    studies = [("ieee62-secure", "ieee62-secure", units, minutes) for minutes in (5, 15, 60)]
    for name, source, own, minutes in [*studies, ("PGLib 118_ieee", case, _with_ramps(case, 0.6), 15)]:
        keys = {"units.file": own, "security.outages": "branches", "security.redispatch_minutes": minutes}
        result = nd.solve(nd.load_scenario(source, keys))
        costs = [
            f"{objective:,.2f}"
            for objective in (result.unsecured_objective, result.objective, result.preventive_objective)
        ]
        acting = sum(entry["redispatch_mw"] is not None for entry in result.outages)
        insecure = sum(entry["status"] in ("violated", "diverged") for entry in result.outages)
        yield [
            name,
            minutes,
            *costs,
            acting,
            f"{insecure} and {len(result.preventive_insecure)}",
            f"{result.seconds:.0f}",
        ]


def main() -> None:
    header = ("Buses", "Outages", "Ours, ms", "lightsim2grid, ms", "Ratio", "pandapower, ms", "Voltages apart, pu")
    table("Screening on one core", header, map(_screening, ("case118", "case1354pegase")))
    header = ("Study", "Objective", "Cost of security", "Outages", "Proved insecure", "Not found secure", "Seconds")
    table("Secure dispatches", header, dispatches())
    header = ("Study", "Minutes", "Unsecured", "Corrective", "Preventive", "Actions", "Insecure under each", "Seconds")
    table("Corrective security", header, corrective())
