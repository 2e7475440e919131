"""A day of SimBench's grids from the net alone, held against `runpp` at SimBench's own absolute values."""

import copy
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp
import simbench

import netdispatch as nd
from benchmarks.common import table, timed

GRIDS = ("1-MV-rural--0-sw", "1-MV-rural--1-sw", "1-MV-rural--2-sw", "1-LV-rural1--1-sw", "1-HV-urban--1-sw")
DAY = {"start": "2016-06-21", "periods": 96}
FIRST_LABEL = "21.06.2016 00:00"


def _differences(net: Any, result: nd.Result) -> tuple[float, float]:
    """The greatest in voltage, and in the slack's MW. The sgens give SimBench's values, less what was curtailed."""
    absolute = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    first = net.profiles["load"]["time"].tolist().index(FIRST_LABEL)
    net = copy.deepcopy(net)
    dispatch = result.dispatch
    worst_pu = 0.0
    worst_mw = 0.0
    for at in range(DAY["periods"]):
        for (element, column), values in absolute.items():
            if len(net[element]):
                net[element][column] = values.loc[first + at]
        if result.curtailed_mw[at] > 1e-4:
            net.sgen["p_mw"] = np.minimum(net.sgen["p_mw"], dispatch[net.sgen["name"]].iloc[at].to_numpy())
        pp.runpp(net, numba=False)
        worst_pu = max(worst_pu, np.abs(net.res_bus["vm_pu"].loc[result.buses] - result.vm_pu[at]).max())
        worst_mw = max(worst_mw, abs(net.res_ext_grid["p_mw"].iloc[0] - result.p_mw[at, 0]))
    return worst_pu, worst_mw


def _rows(code: str) -> Iterator[tuple[str, ...]]:
    net = simbench.get_simbench_net(code)
    studies = {
        "least cost": {"units": {"bus": net.ext_grid["bus"].tolist(), "cost_c1": [50] * len(net.ext_grid)}},
        "least losses": {"objective": {"minimize": "losses"}},
    }
    for name, keys in studies.items():
        began = time.process_time()
        seconds, result = timed(lambda keys=keys: nd.solve({"network": net, "time": DAY, **keys}, jobs=1))
        cpu_seconds = time.process_time() - began
        worst_pu, worst_mw = _differences(net, result)
        gap = "" if result.gap is None else f"{result.gap:.0e}"
        figures = f"{seconds:.1f}", f"{cpu_seconds:.1f}", gap, f"{worst_pu:.0e}", f"{worst_mw:.0e}"
        yield code, name, result.status, *figures


def main() -> None:
    header = ("Grid", "Study", "Status", "Seconds", "CPU seconds", "Gap", "From runpp, pu", "At the slack, MW")
    table("A SimBench day of 96 quarter-hours, in one process", header, (row for code in GRIDS for row in _rows(code)))
