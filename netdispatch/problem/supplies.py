"""What a statement's injections give to a network, beside the units."""

from dataclasses import replace

import numpy as np

from netdispatch.model.dispatch import P_MW, Dispatch
from netdispatch.model.network import LOWER, UPPER, Loads
from netdispatch.problem.records import Injection
from netdispatch.problem.statement import Statement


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


def most_draw_mva(statement: Statement) -> np.ndarray:
    """(1, nodes): a size that what each node takes, or gives, beside its units cannot pass."""
    most_mva = np.abs(statement.core.draw_mva).max(axis=0)
    for decision, node, mva in other_injections(statement):
        size = np.abs(statement.implied_bounds()[:, decision.variables]).max(axis=0)
        np.add.at(most_mva, node, (size * np.abs(mva)).max(axis=0))
    return most_mva[None]


def widened(statement: Statement) -> Statement | None:
    """With limits that no dispatch can pass in place of the units' surrogate limits.

    None if there are no such limits: a unit that can give without end shares a bus with one that can take it.
    """
    units = statement.core.units
    grid = statement.core.grid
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
