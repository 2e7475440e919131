"""What a statement's injections give to a network, beside the units."""

from dataclasses import replace

import numpy as np

from netdispatch.model.core import Core
from netdispatch.model.dispatch import P_MW, Dispatch
from netdispatch.model.network import LOWER, UPPER, Grid, Loads
from netdispatch.problem.records import Injection
from netdispatch.problem.statement import Statement

LEAST_DRAW_FACTOR = 0.01


def other_injections(statement: Statement) -> list[Injection]:
    return [injection for injection in statement.injections if injection.decision.name != P_MW]


def net_loads(statement: Statement, dispatch: Dispatch) -> Loads:
    """The loads less those supplies. The dispatch may hold several candidates' periods, one under another."""
    period = np.arange(len(dispatch.p_mw)) % statement.core.periods
    loads = statement.core.loads.take(period)
    given = [injection for injection in other_injections(statement) if injection.decision.name in dispatch.others]
    if not given:
        return loads
    relief_mva = [dispatch.others[injection.decision.name] * injection.mva[period] for injection in given]
    nodes = np.concatenate([injection.node for injection in given])
    return replace(loads, relief_node=nodes, relief_mva=np.hstack(relief_mva))


def _draw_factors(core: Core, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """For each node: the least and the greatest multiple of its nominal draw, intact or after an outage, and of 1."""
    least = np.ones(grid.nodes)
    most = np.ones(grid.nodes)
    node = grid.zip_loads.node
    for one in (grid, core.security.eased(grid) if core.security else grid):
        factors = 1 + grid.zip_loads.rise_range(*(limit[node] for limit in one.vm_limits_pu))
        least[node] = np.minimum(least[node], factors.min(axis=(0, 1)))
        most[node] = np.maximum(most[node], np.abs(factors).max(axis=(0, 1)))
    return least, most


def _allowing_for_voltage(core: Core, nominal_mva: np.ndarray) -> np.ndarray:
    """ZIP loads may draw more. And a static unit among them may have to give more than its node takes in."""
    grid = core.grid
    if grid is None or not grid.zip_loads:
        return nominal_mva
    generators = grid.generators
    least, most = _draw_factors(core, grid)
    limits = np.array([core.units.p_min_mw, core.units.p_max_mw, generators.q_min_mvar, generators.q_max_mvar])
    size_mva = np.where(np.isfinite(limits), np.abs(limits), 0.0).sum(axis=0) + np.abs(generators.q_mvar)
    of_units_mva = np.bincount(generators.node, size_mva, grid.nodes)
    taken_mva = grid.most_injection_mva(np.zeros((1, grid.nodes)))
    given_mva = (taken_mva + most * (nominal_mva + of_units_mva)) / np.maximum(least, LEAST_DRAW_FACTOR)
    has_static_unit = np.isin(
        np.arange(grid.nodes), np.intersect1d(grid.zip_loads.node, generators.node[generators.is_static])
    )
    return np.where(has_static_unit, given_mva - taken_mva, most * nominal_mva)


def _could_vanish(core: Core, grid: Grid) -> bool:
    """Whether a static unit without a limit is at a node whose voltage may scale its output down to next to nothing."""
    if not grid.zip_loads:
        return False
    generators = grid.generators
    is_unlimited = (
        core.units.unlimited.any(axis=0)
        | np.isinf(generators.q_max_mvar - generators.q_min_mvar) & generators.adjustable
    )
    least, _ = _draw_factors(core, grid)
    return bool((least[generators.node[is_unlimited & generators.is_static]] < LEAST_DRAW_FACTOR).any())


def most_draw_mva(statement: Statement) -> np.ndarray:
    """(1, nodes): a size that what each node takes, or gives, beside its units cannot pass."""
    most_mva = np.abs(statement.core.draw_mva).max(axis=0)
    for decision, node, mva in other_injections(statement):
        size = np.abs(statement.implied_bounds()[:, decision.variables]).max(axis=0)
        np.add.at(most_mva, node, (size * np.abs(mva)).max(axis=0))
    return _allowing_for_voltage(statement.core, most_mva)[None]


def widened(statement: Statement) -> Statement | None:
    """With limits that no dispatch can pass in place of the units' surrogate limits.

    None if there are no such limits: a unit that can give without end shares a bus with one that can take it.
    """
    units = statement.core.units
    grid = statement.core.grid
    if grid is not None and _could_vanish(statement.core, grid):
        return None
    if grid is None or not units.unlimited.any():
        return statement
    node = grid.generators.node
    low = units.p_min_mw.copy()
    high = units.p_max_mw.copy()
    carried_mw = grid.most_injection_mva(most_draw_mva(statement))[node]
    least_mw = np.where(units.unlimited[LOWER], -np.inf, low)
    most_mw = np.where(units.unlimited[UPPER], np.inf, high)
    for unit in np.flatnonzero(units.unlimited.any(axis=0)):
        beside = (node == node[unit]) & (np.arange(len(node)) != unit)
        if units.unlimited[LOWER, unit]:
            low[unit] = min(low[unit], -carried_mw[unit] - most_mw[beside].sum())
        if units.unlimited[UPPER, unit]:
            high[unit] = max(high[unit], carried_mw[unit] - least_mw[beside].sum())
    if not np.isfinite([low, high]).all():
        return None
    return statement.with_core(replace(statement.core, units=replace(units, p_min_mw=low, p_max_mw=high)))
