"""The limits after an outage, read from the user's own tables and settings.

The search has its own reading, in `network/outages/limits.py` and `Security.eased`. Nothing here is taken from it.
"""

from dataclasses import replace

import numpy as np

from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.security import Security
from netdispatch.network.from_pandapower.net_tables import by_table, numbers
from netdispatch.verify import stated
from netdispatch.verify.stated import StatedCircuits

ROUNDING = 1e-9


def _column(grid: Grid, circuits: StatedCircuits, column: str) -> np.ndarray:
    values = np.full(len(circuits.elements), np.nan)
    for table, at, index in by_table(circuits.elements):
        values[at] = numbers(grid.net[table].loc[index], column)
    return values


def circuit_limits(grid: Grid, security: Security) -> StatedCircuits:
    normal = stated.circuit_limits(grid)
    rating_mva = normal.rating_mva
    if security.rating != "A":
        chosen_mva = _column(grid, normal, f"max_mva_{security.rating.lower()}")
        is_matpower = ~np.isnan(_column(grid, normal, "max_mva"))
        rating_mva = np.where(is_matpower & (chosen_mva > 0), chosen_mva, rating_mva)
        rating_mva = np.where(is_matpower & (chosen_mva == 0), np.inf, rating_mva)
    if security.loading_percent is not None:
        limit_percent = np.full(len(rating_mva), security.loading_percent)
    else:
        own_percent = np.full(len(rating_mva), np.inf)
        for column in ("max_loading_percent_nminus1", "max_loading_nminus1_percent"):
            percent = _column(grid, normal, column)
            own_percent = np.where(percent > 0, np.minimum(own_percent, percent), own_percent)
        limit_percent = np.where(np.isfinite(own_percent), own_percent, normal.limit_percent)
    return replace(normal, rating_mva=rating_mva, limit_percent=limit_percent)


def voltage_limits_pu(scenario: Scenario, grid: Grid, security: Security) -> np.ndarray:
    """(2, buses)."""
    normal_pu = stated.voltage_limits_pu(scenario, grid)
    if security.voltage_margin_pu > 0:
        return normal_pu + np.outer([-1, 1], security.voltage_margin_pu)
    buses = grid.net.bus.loc[grid.buses.index]
    low_pu = numbers(buses, "min_vm_nminus1_pu", normal_pu[LOWER])
    high_pu = numbers(buses, "max_vm_nminus1_pu", normal_pu[UPPER])
    return np.array([low_pu, high_pu])


def is_looser(screened: Grid, circuits: StatedCircuits, vm_limits_pu: np.ndarray) -> bool:
    """Whether a screening allowed any circuit or bus more than these limits do."""
    searched = slice(len(screened.circuits.names))
    rating_mva = circuits.rating_mva[searched]
    higher_rating = circuits.by_mva[searched] & (screened.circuits.rating_mva > rating_mva + ROUNDING)
    higher_percent = screened.circuits.limit_percent > circuits.limit_percent[searched] + ROUNDING
    lower_voltage = screened.buses.vm_min_pu < vm_limits_pu[LOWER] - ROUNDING
    higher_voltage = screened.buses.vm_max_pu > vm_limits_pu[UPPER] + ROUNDING
    looser_circuit = higher_rating | (higher_percent & np.isfinite(rating_mva))
    return bool(looser_circuit.any() or lower_voltage.any() or higher_voltage.any())
