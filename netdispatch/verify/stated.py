"""The network's limits, read from the user's own tables.

The search reads them too, in `network/`. The two readings are written apart, so that a limit which one of them loses
is caught by the other. Only where the tables say nothing does the verifier take over the assumption that was made.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netdispatch.model.network import LOWER, UPPER, Element, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.network.from_pandapower.net_tables import (
    BUS_COLUMNS,
    UNLIMITED,
    by_table,
    circuit_names,
    flags,
    numbers,
)
from netdispatch.verify import unit_columns

NO_LIMIT = np.array([[-np.inf], [np.inf]])


@dataclass(frozen=True, eq=False)
class StatedCircuits:
    """The search's circuits in their order, then any other rated element in service."""

    elements: list[Element]
    names: list[str]
    rating_mva: np.ndarray  # infinite where there is none
    by_mva: np.ndarray  # MATPOWER's rating and an impedance's limit the MVA at both ends; all others limit the current
    limit_percent: np.ndarray
    angle_degree: np.ndarray  # (2, circuits)


def _assumed(scenario: Scenario, kind: str, values: np.ndarray) -> np.ndarray:
    """Of these (2, elements) limits, those that the result lists as assumed. The rest are no limit."""
    listed = np.zeros(values.shape, dtype=bool)
    for limit in scenario.assumed_limits:
        if limit.kind == kind:
            listed[limit.side, limit.positions] = True
    return np.where(listed, values, NO_LIMIT)


def _tighter(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two (2, elements) limits, in which NaN is none."""
    return np.array([np.fmax(first[LOWER], second[LOWER]), np.fmin(first[UPPER], second[UPPER])])


def _of_units(grid: Grid, *columns: str) -> np.ndarray:
    values = np.full((len(columns), len(grid.generators.elements)), np.nan)
    for table, at, index in by_table(grid.generators.elements):
        rows = grid.net[table]
        values[:, at] = [numbers(rows, column)[rows.index.get_indexer(index)] for column in columns]
    return np.where(np.abs(values) >= UNLIMITED, np.nan, values)


def output_limits_mw(scenario: Scenario) -> np.ndarray:
    """(2, periods, units): the unit table's limits, and on a network also those of the generators' own rows."""
    units = scenario.units
    limits = np.where(units.unlimited[:, None], NO_LIMIT[:, None], unit_columns.limits_mw(scenario))
    if scenario.grid is None:
        return limits
    least, most, controllable, slack = _of_units(scenario.grid, "min_p_mw", "max_p_mw", "controllable", "slack")
    keeps_its_output = (controllable == 0) & (slack == 0)  # pandapower ignores the range of such a generator
    own = np.where(keeps_its_output, np.nan, [least, most])
    for side, series in ((LOWER, scenario.series.p_min_mw), (UPPER, scenario.series.p_max_mw)):
        if series is not None:  # it takes the row's place
            own[side, ~np.isnan(series).all(axis=0)] = np.nan
    return _tighter(limits, own)


def reactive_limits_mvar(scenario: Scenario, grid: Grid) -> np.ndarray:
    assumed = _assumed(scenario, "q_limit", np.array([grid.generators.q_min_mvar, grid.generators.q_max_mvar]))
    return _tighter(assumed, _of_units(grid, "min_q_mvar", "max_q_mvar"))


def voltage_limits_pu(scenario: Scenario, grid: Grid) -> np.ndarray:
    net = grid.net
    columns = ("min_vm_pu", "max_vm_pu")
    stated = np.array([numbers(net.bus, column) for column in columns])
    running = flags(net.gen, "in_service")
    at = net.bus.index.get_indexer(net.gen["bus"])[running]
    for side, tighter in ((LOWER, np.fmax), (UPPER, np.fmin)):
        tighter.at(stated[side], at, numbers(net.gen, columns[side])[running])
    assumed = _assumed(scenario, "voltage", np.array([grid.buses.vm_min_pu, grid.buses.vm_max_pu]))
    return _tighter(assumed, stated[:, net.bus.index.get_indexer(grid.buses.index)])


def _rating_mva(net: Any, table: str) -> np.ndarray:
    """At the first terminal's nominal voltage. It scales the tolerance; the loading itself is pandapower's."""
    rows = net[table]
    if table in ("line", "switch"):
        bus_kv = numbers(net.bus, "vn_kv")[net.bus.index.get_indexer(rows[BUS_COLUMNS[table][0]])]
        rating = np.sqrt(3) * bus_kv * numbers(rows, "max_i_ka" if table == "line" else "in_ka")
    else:
        rating = numbers(rows, "sn_hv_mva" if table == "trafo3w" else "sn_mva")
    rating = numbers(rows, "max_mva", rating * numbers(rows, "df", 1.0) * numbers(rows, "parallel", 1.0))
    return np.where(rating > 0, rating, np.inf)


def circuit_limits(grid: Grid) -> StatedCircuits:
    net = grid.net
    elements = list(grid.circuits.elements)
    names = list(grid.circuits.names)
    tables = [table for table in ("line", "trafo", "trafo3w", "impedance", "switch") if len(net[table])]
    ratings = {table: _rating_mva(net, table) for table in tables}
    known = set(elements)
    for table, rating_mva in ratings.items():
        rated = flags(net[table], "closed" if table == "switch" else "in_service") & np.isfinite(rating_mva)
        if others := [index for index in net[table].index[rated].tolist() if (table, index) not in known]:
            elements += [(table, index) for index in others]
            names += circuit_names(net, table, others)
    columns = ("max_mva", "max_loading_percent", "min_angle_degree", "max_angle_degree")
    values = np.zeros((len(columns) + 1, len(elements)))
    for table, at, index in by_table(elements):
        stated = np.array([ratings[table], *(numbers(net[table], column) for column in columns)])
        values[:, at] = stated[:, net[table].index.get_indexer(index)]
    rating_mva, max_mva, own_percent, *angles = values
    percent = np.where(own_percent > 0, own_percent, 100.0)
    if grid.max_loading_percent is not None:
        percent = np.where(percent < 100, np.minimum(percent, grid.max_loading_percent), grid.max_loading_percent)
    angle_degree = np.where(np.isnan(angles), NO_LIMIT, angles)
    by_mva = ~np.isnan(max_mva) | np.array([table == "impedance" for table, _ in elements], dtype=bool)
    return StatedCircuits(elements, names, rating_mva, by_mva, percent, angle_degree)
