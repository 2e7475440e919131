"""The limits that a net states for the time after an outage, as the search works to them.

The verifier reads the same columns for itself, in `verify/limits_after_outages.py`.
"""

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.model.security import LOADING_COLUMNS, RATING_COLUMNS, VOLTAGE_COLUMNS, EndRating, OutageLimits
from netdispatch.network.from_pandapower.declared_limits import end_ratings_mva
from netdispatch.network.from_pandapower.net_tables import BUS_COLUMNS, by_table, numbers
from netdispatch.network.from_pandapower.refusals import SWITCHED_TABLES


def of_circuits(grid: Grid, column: str) -> np.ndarray:
    """A column of the branch tables, in the order of the grid's circuits. It is NaN where it is empty or absent."""
    values = np.full(len(grid.circuits.names), np.nan)
    for table, at, index in by_table(grid.circuits.elements):
        rows = grid.net[table]
        values[at] = numbers(rows, column)[rows.index.get_indexer(index)]
    return values


def is_a_percentage(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values) & (values > 0)


def matpower_rating_mva(grid: Grid, rating: str) -> np.ndarray:
    """Infinite for MATPOWER's 0. NaN for a circuit that is not, or no longer, rated as in a MATPOWER case."""
    stated_mva = of_circuits(grid, RATING_COLUMNS[rating])
    rating_mva = np.where(stated_mva == 0, np.inf, stated_mva)
    return np.where(np.isnan(of_circuits(grid, RATING_COLUMNS["A"])), np.nan, rating_mva)


def _limit_percent(grid: Grid) -> np.ndarray:
    stated = np.array([of_circuits(grid, column) for column in LOADING_COLUMNS])
    return np.fmin.reduce(np.where(is_a_percentage(stated), stated, np.nan))


def _ratings_at_switches(grid: Grid) -> list[EndRating]:
    """A rated switch at a branch's end, and that end's own rating: either may be the tighter after an outage."""
    net = grid.net
    circuits = grid.circuits
    branches = grid.branches
    found = []
    for switch, (kind, index) in enumerate(circuits.elements):
        if kind != "switch" or net.switch.at[index, "et"] == "b":
            continue
        table = SWITCHED_TABLES[net.switch.at[index, "et"]]
        element = int(net.switch.at[index, "element"])
        bus = net.switch.at[index, "bus"]
        circuit = circuits.elements.index((table, element))
        is_at_bus = np.isin(branches.ends, grid.buses.node[grid.buses.index == bus])
        terminal = [net[table].at[element, column] for column in BUS_COLUMNS[table]].index(bus)
        own_mva = end_ratings_mva(net, table)[net[table].index.get_loc(element), terminal]
        for branch, end in np.argwhere(is_at_bus & (branches.circuit == circuit)[:, None]).tolist():
            if circuits.by_current[circuit]:
                found.append(EndRating(branch, end, circuit, float(own_mva)))
            found.append(EndRating(branch, end, switch, float(circuits.rating_mva[switch])))
    return found


def read_outage_limits(grid: Grid, rating: str) -> OutageLimits:
    buses = grid.net.bus.loc[grid.buses.index]
    return OutageLimits(
        rating_mva=np.full(len(grid.circuits.names), np.nan) if rating == "A" else matpower_rating_mva(grid, rating),
        limit_percent=_limit_percent(grid),
        vm_limits_pu=np.array([numbers(buses, column) for column in VOLTAGE_COLUMNS]),
        at_switches=tuple(_ratings_at_switches(grid)),
    )
