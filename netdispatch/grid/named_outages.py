"""Outages by the names that users give them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from netdispatch.grid import net_tables
from netdispatch.grid.outages import as_arrays, branch_outages
from netdispatch.model.errors import bad_input, suggest
from netdispatch.model.network import UPPER, Grid, Loads
from netdispatch.model.scenario import Dispatch
from netdispatch.model.security import Outage
from netdispatch.model.units import Units

if TYPE_CHECKING:
    from netdispatch.grid.batch import BatchLoadFlow, FlowState


def unit_outages(grid: Grid, names: Sequence[str]) -> list[Outage]:
    """A DC line's terminal is no unit that could be lost alone."""
    return [Outage(name, unit=unit) for unit, name in enumerate(names) if unit not in grid.links.terminals]


def by_name(outages: Iterable[Outage]) -> dict[str, Outage]:
    return {name: outage for outage in outages for name in (outage.short_name, outage.name)}


class NamedOutages:
    """The `outage` argument of the batch load flow."""

    def __init__(self, flow: "BatchLoadFlow", grid: Grid, units: Units | None) -> None:
        from netdispatch.grid.outage_flow import OutageFlow

        elements = list(grid.machines.elements)
        names = units.names if units else net_tables.unit_names(grid.net, elements)
        own_mw = np.nan_to_num(net_tables.unit_limit(grid.net, elements, "max_p_mw"), nan=np.inf, posinf=np.inf)
        self._most_mw = np.where(units.unlimited[UPPER], np.inf, units.p_max_mw) if units else own_mw
        self._flows, self.of_branches = OutageFlow(flow, grid, self._most_mw), branch_outages(grid)
        self._known = by_name([*unit_outages(grid, names), *self.of_branches])

    def find(self, given: str | Sequence[str | None], candidates: int) -> list[Outage | None]:
        names = [given] * candidates if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        if not names or candidates not in (1, len(names)):
            mend = f"Give one name, or a list of {candidates}."
            raise bad_input("BatchLoadFlow.solve", "outage", f"it has {len(names)} names", mend)
        for name in names:
            if name is not None and (not isinstance(name, str) or name not in self._known):
                problem = f"{name!r} is not the name of a branch or a unit in service"
                raise bad_input("BatchLoadFlow.solve", "outage", problem, suggest(str(name), self._known))
        return [None if name is None else self._known[name] for name in names]

    def solve(
        self,
        dispatch: Dispatch,
        loads: Loads,
        outages: list[Outage | None],
        enforce_q_lims: bool | None,
        fall_back: bool,
    ) -> "FlowState":
        count, flow, at = len(outages), self._flows.flow, as_arrays(outages)
        loads = replace(
            loads, pattern=np.zeros(count, dtype=np.int64), scale=np.broadcast_to(loads.scale, count).copy()
        )
        if len(of_units := np.flatnonzero(at[1] >= 0)):  # the slack's headroom depends on its output
            from netdispatch.grid.outage_flow import take_rows

            dispatch = replace(dispatch, p_mw=dispatch.p_mw.copy())
            own, own_loads = take_rows(dispatch, of_units), loads.take(of_units)
            dispatch.p_mw[of_units] = flow.solve_dispatch(own, own_loads, enforce_q_lims=enforce_q_lims).p_mw
        if any(splits := [outage is not None and outage.splits for outage in outages]):
            dispatch = replace(dispatch, p_mw=np.where(np.array(splits)[:, None], np.nan, dispatch.p_mw))
            loads.scale[splits] = np.nan
        return self._flows.solve(
            dispatch, loads, at, self._most_mw[None], enforce_q_lims=enforce_q_lims, fall_back=fall_back
        )
