"""The load flow of record: pandapower's `runpp` on a copy, read back from its result tables."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netdispatch.grid.extract import quietly, runpp_options
from netdispatch.model.network import Element, Grid

# A branch table's two ends, as its columns name them.
ENDS = {"line": ("from", "to"), "trafo": ("hv", "lv")}


@dataclass(frozen=True, eq=False)
class Flow:
    p_mw: np.ndarray  # for each unit
    q_mvar: np.ndarray
    vm_pu: np.ndarray  # for each energised bus
    va_degree: np.ndarray
    loading_percent: np.ndarray  # for each circuit
    angle_degree: np.ndarray


def by_table(elements: Sequence[Element]) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """For each table among the elements: its name, their positions in the sequence and their indices in it."""
    tables, indices = np.array([table for table, _ in elements]), np.array([index for _, index in elements])
    groups = [(str(table), np.flatnonzero(tables == table)) for table in np.unique(tables)]
    return [(table, at, indices[at]) for table, at in groups]


def set_outputs(net: Any, elements: Sequence[Element], p_mw: np.ndarray, vm_pu: np.ndarray, q_mvar: np.ndarray) -> None:
    for table, at, index in by_table(elements):
        values = {"q_mvar": q_mvar[at]} if table == "sgen" else {"vm_pu": vm_pu[at]}
        if table != "ext_grid":
            values |= {"p_mw": p_mw[at], "scaling": np.ones(len(at))}
        for column, value in values.items():
            net[table][column] = net[table][column].astype(float)
            net[table].loc[index, column] = value


def run_load_flow(net: Any) -> bool:
    """Run from a DC start, then from a flat one, then by way of the solution without reactive limits."""
    import pandapower as pp

    for attempt in ([("auto", True)], [("flat", True)], [("auto", False), ("results", True)]):
        try:
            with quietly():
                for init, enforce in attempt:
                    pp.runpp(net, init=init, enforce_q_lims=enforce, **runpp_options(net))
        except (pp.LoadflowNotConverged, FloatingPointError):
            continue
        return True
    return False


class Runner:
    """Runs one period after another on a single copy of the grid's net."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._net = grid, copy.deepcopy(grid.net)

    def run(self, p_mw: np.ndarray, vm_pu: np.ndarray, q_mvar: np.ndarray, load_scale: float) -> Flow | None:
        grid, net = self._grid, self._net
        net.load["scaling"] = grid.net.load["scaling"] * load_scale
        set_outputs(net, grid.machines.elements, p_mw, vm_pu, q_mvar)
        if not run_load_flow(net):
            return None
        p_mw, q_mvar = p_mw.copy(), q_mvar.copy()
        for table, at, index in by_table(grid.machines.elements):
            if table != "sgen":
                p_mw[at], q_mvar[at] = (net[f"res_{table}"][column].loc[index] for column in ("p_mw", "q_mvar"))
        # pandapower gives an ext_grid no share of its bus's reactive output, so share it out by the declared limits.
        held = grid.regulators
        q_mvar[held.units] = grid.share_reactive(np.bincount(held.group, q_mvar[held.units]))
        vm_pu, va_degree = (net.res_bus[column].loc[grid.buses.index].to_numpy() for column in ("vm_pu", "va_degree"))
        loading_percent, angle_degree = self._circuits()
        return Flow(p_mw, q_mvar, vm_pu, va_degree, loading_percent, angle_degree)

    def _circuits(self) -> tuple[np.ndarray, np.ndarray]:
        circuits = self._grid.circuits
        loading, angle = np.zeros((2, len(circuits.names)))
        for table, at, index in by_table(circuits.elements):
            results = self._net[f"res_{table}"].loc[index]
            loading[at] = results["loading_percent"]
            if table in ENDS:
                first, second = (results[f"va_{end}_degree"].to_numpy() for end in ENDS[table])
                angle[at] = (first - second + 180) % 360 - 180
                mva = np.maximum(*(self._mva(table, results, end) for end in ENDS[table]))
                loading[at] = np.where(circuits.by_current[at], loading[at], 100 * mva / circuits.rating_mva[at])
        return np.where(np.isfinite(circuits.rating_mva), loading, 0.0), angle

    def _mva(self, table: str, results: Any, end: str) -> np.ndarray:
        net, q_mvar = self._net, results[f"q_{end}_mvar"]
        if table == "trafo" and "charging_of" in net.shunt:  # a MATPOWER transformer's charging is part of its flow
            own = net.shunt["charging_end"] == end
            charging = net.res_shunt["q_mvar"][own].groupby(net.shunt["charging_of"][own]).sum()
            q_mvar = q_mvar + charging.reindex(results.index, fill_value=0.0)
        return np.hypot(results[f"p_{end}_mw"], q_mvar).to_numpy()
