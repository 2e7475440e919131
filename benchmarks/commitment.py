"""Commitment: copies of uc10, and RTS-GMLC on its AC network beside PyPSA.

RTS_GMLC names the folder with that system's `scenario.toml`, and PYPSA_PYTHON a Python that has PyPSA and highspy.
"""

import json
import os
import resource
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import netdispatch as nd
from benchmarks.common import table

PROVED = {1: 563_937.69, 2: 1_123_297.43, 4: 2_242_575.50, 10: 5_597_770.34}  # by the number of copies
DAYS = ("01-27", "02-15", "03-15", "04-15", "05-15", "06-15", "07-06", "08-15", "09-15", "10-15", "11-15", "12-15")
SECONDS_A_DAY = 300
SECONDS_A_WEEK = 630
ASKED_GAP = 0.02


def copies_of_uc10() -> Iterator[tuple]:
    scenario, units = (
        nd.load_scenario("uc10"),
        pd.read_csv(Path(__file__).parent.parent / "scenarios/uc10/units.csv", comment="#"),
    )
    for copies, optimum in PROVED.items():
        fleet = pd.concat([units.assign(name=units["name"] + f"-{copy}") for copy in range(copies)], ignore_index=True)
        result = nd.solve(nd.load_scenario(scenario, {"units.file": fleet, "demand.mw": copies * scenario.demand_mw}))
        yield len(fleet), f"{result.objective:,.2f}", f"{optimum:,.2f}", f"{result.gap:.5%}", f"{result.seconds:.0f}"


def _row(name: str, result: nd.Result) -> tuple:
    figures = f"{result.objective:,.0f}", f"{result.gap:.2%}", f"{result.curtailed_mw.sum():,.0f}"
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return name, result.status, *figures, f"{result.seconds:.0f}", f"{peak_mb:,.0f}"


def days(folder: str) -> Iterator[tuple]:
    for day in DAYS:
        scenario = nd.load_scenario(folder, {"time.start": f"2020-{day}"})
        asked = nd.solve(scenario, gap=ASKED_GAP, time_limit=SECONDS_A_DAY)
        yield *_row(day, nd.solve(scenario, time_limit=SECONDS_A_DAY)), f"{asked.gap:.2%}", f"{asked.seconds:.0f}"


def week(folder: str) -> Iterator[tuple]:
    scenario = nd.load_scenario(folder, {"time.periods": 168})
    yield *_row("07-06 to 07-12", nd.solve(scenario, time_limit=SECONDS_A_WEEK)), "", ""


def _for_pypsa(scenario: nd.Scenario) -> dict:
    """Its first state is on, with no time owed, so that it too is free and costs no start."""
    units, grid, stores = scenario.units, scenario.grid, scenario.stores
    rows = []
    for at in np.flatnonzero(units.p_max_mw > 0):
        size_mw, committable = units.p_max_mw[at], bool(scenario.switchable[at])
        row = {
            "name": units.names[at],
            "bus": str(grid.generators.node[at]),
            "p_nom": size_mw,
            "committable": committable,
        }
        row |= {"p_min_pu": units.p_min_mw[at] / size_mw, "start_up_cost": units.startup_steps[at][-1, 1]}
        row |= {"min_up_time": int(np.ceil(units.min_up_h[at])), "min_down_time": int(np.ceil(units.min_down_h[at]))}
        ramp = min(max(units.ramp_up_mw[at], units.p_min_mw[at]) / size_mw, 1.0)
        row |= {"ramp_limit_start_up": ramp, "ramp_limit_shut_down": ramp, "up_time_before": 99}
        rows.append(row | {"points": units.cost_points[at].tolist() if committable else None})
    ends, rating_mva = grid.branches.ends.astype(str), grid.circuits.rating_mva[grid.branches.circuit]
    reactance = (-1 / grid.branches.y_pu[:, 0, 1]).imag / grid.base_mva
    store = {"name": stores.names[0], "bus": str(grid.buses.node[stores.bus[0]]), "p_nom": stores.discharge_mw[0]}
    store |= {"max_hours": stores.energy_mwh[0] / stores.discharge_mw[0], "cyclic_state_of_charge": True}
    return {
        "units": rows,
        "branches": {"bus0": [*ends[:, 0]], "bus1": [*ends[:, 1]], "x": [*reactance], "s_nom": [*rating_mva]},
        "stores": [store | {"efficiency_store": stores.charge_efficiency[0]}],
        "load_mw": scenario.draw_mva.real.tolist(),
        "p_max_mw": scenario.limits_mw[1][:, units.p_max_mw > 0].tolist(),
        "reserve_mw": scenario.required_reserve_mw.tolist(),
    }


def hours_that_can_pass(scenario: nd.Scenario, on: np.ndarray) -> int:
    """Each hour alone, with any dispatch of its running units: no ramps, no reserve, and the store free to empty."""
    lenient = replace(scenario, reserve_percent=0.0, stores=replace(scenario.stores, final_mwh=scenario.stores.min_mwh))
    hours = (lenient.part(t, t + 1).at_commitment(on[[t]]) for t in range(scenario.periods))
    return sum(nd.solve(hour, bound=False).feasible for hour in hours)


def beside_pypsa(folder: str, python: str) -> Iterator[tuple]:
    scenario = nd.load_scenario(folder)
    ours = nd.solve(scenario)
    yield "netdispatch", f"{ours.objective:,.0f}", f"{ours.seconds:.0f}", hours_that_can_pass(scenario, ours.on)
    with tempfile.TemporaryDirectory() as scratch:
        answer, script = Path(scratch, "answer.json"), Path(__file__).with_name("pypsa_day.py")
        day = json.dumps(_for_pypsa(scenario))
        subprocess.run([python, script, answer], input=day, text=True, check=True, stdout=subprocess.DEVNULL)
        theirs = json.loads(answer.read_text(encoding="utf-8"))
    on = np.array([theirs["on"].get(name, [True] * scenario.periods) for name in scenario.units.names]).T
    passing = hours_that_can_pass(scenario, on | ~scenario.switchable)
    yield f"PyPSA {theirs['version']}, DC", f"{theirs['cost']:,.0f}", f"{theirs['seconds']:.0f}", passing


def main() -> None:
    table("Copies of uc10", ("Units", "Objective", "Reference", "Gap", "Seconds"), copies_of_uc10())
    if folder := os.environ.get("RTS_GMLC"):
        header = ("2020", "Status", "Objective", "Gap", "Curtailed MWh", "Seconds", "Peak MB so far")
        header += (f"Gap if {ASKED_GAP:.0%} is asked for", "Seconds")
        table("RTS-GMLC", header, (row for rows in (days(folder), week(folder)) for row in rows))
        if python := os.environ.get("PYPSA_PYTHON"):
            table("6 July", ("Tool", "Cost", "Seconds", "Hours of 24 that can pass"), beside_pypsa(folder, python))
