"""Many periods, beside one. Each solve is a whole process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import netdispatch as nd
from benchmarks.common import pglib_cases, table
from netdispatch.io import bundled

HOURS_A_YEAR = 8784
RAMP_SHARE = 0.02  # of a unit's greatest output, in an hour


def daily_shares(periods: int) -> np.ndarray:
    """Of the peak demand."""
    hours = np.arange(periods)
    return 0.9 + 0.07 * np.cos(2 * np.pi * hours / 24) + 0.03 * np.cos(2 * np.pi * hours / HOURS_A_YEAR)


def with_ramps(scenario: nd.Scenario) -> nd.Scenario:
    """A bundled scenario, with ramps that bind on that curve."""
    units = pd.read_csv(bundled.scenarios()[scenario.name].path.with_name("units.csv"))
    ramp_mw = RAMP_SHARE * units["p_max_mw"]
    return nd.load_scenario(scenario, {"units.file": units.assign(ramp_up_mw=ramp_mw, ramp_down_mw=ramp_mw)})


def _solved(scenario: nd.Scenario, periods: int) -> tuple[dict, float]:
    """The result, and the peak memory in MB of the largest process."""
    share = daily_shares(periods)
    with tempfile.TemporaryDirectory() as folder:
        path = nd.load_scenario(scenario, {"demand.mw": share * scenario.demand_mw[0]}).save(folder)
        command = [sys.executable, "-m", "netdispatch", "solve", str(path), "--method", "auto", "--no-report", "--json"]
        output = Path(folder, "result.json")
        with output.open("w") as file:
            usage = os.wait4(subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL).pid, 0)[2]
        return json.loads(output.read_text()), usage.ru_maxrss / 1024


def main() -> None:
    studies = {
        "PGLib 1354_pegase": (nd.load_scenario(pglib_cases()["1354_pegase"][0]), 24),
        "ieee62-eped": (nd.load_scenario("ieee62-eped"), HOURS_A_YEAR),
        "ieee62-eped with ramps": (with_ramps(nd.load_scenario("ieee62-eped")), HOURS_A_YEAR),
    }

    def row(name: str, scenario: nd.Scenario, periods: int) -> tuple:
        (one, _), (many, peak_mb) = _solved(scenario, 1), _solved(scenario, periods)
        seconds = (f"{one['seconds']:.1f}", f"{many['seconds']:.1f}", f"{many['seconds'] / one['seconds']:.1f}")
        return name, f"{periods:,}", many["status"], f"{many['gap']:.3%}", *seconds, f"{peak_mb:,.0f}"

    header = ("Study", "Hours", "Status", "Gap", "One hour, s", "All, s", "Ratio", "Peak MB")
    table("Many hours", header, (row(name, *study) for name, study in studies.items()))
