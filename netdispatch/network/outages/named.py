"""Outages by the names that users give them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import bad_input, suggest
from netdispatch.model.network import UPPER, Grid, Loads
from netdispatch.model.security import Outage
from netdispatch.model.units import Units
from netdispatch.network.from_pandapower import net_tables
from netdispatch.network.load_flow.batch import BatchNewton, FlowState
from netdispatch.network.outages.changes import as_arrays, branch_outages
from netdispatch.network.outages.flow import OutageFlow, take_rows


def unit_outages(grid: Grid, names: Sequence[str]) -> list[Outage]:
    """A DC line's terminal is no unit that could be lost alone."""
    return [Outage(name, unit=unit) for unit, name in enumerate(names) if unit not in grid.links.terminals]


def by_name(outages: Iterable[Outage]) -> dict[str, Outage]:
    return {name: outage for outage in outages for name in (outage.short_name, outage.name)}


class NamedOutages:
    """The `outage` argument of the batch load flow."""

    def __init__(self, flow: BatchNewton, grid: Grid, units: Units | None) -> None:
        elements = list(grid.generators.elements)
        names = units.names if units else net_tables.unit_names(grid.net, elements)
        own_mw = np.nan_to_num(net_tables.unit_limit(grid.net, elements, "max_p_mw"), nan=np.inf, posinf=np.inf)
        self._most_mw = np.where(units.unlimited[UPPER], np.inf, units.p_max_mw) if units else own_mw
        self._flows = OutageFlow(flow, grid, self._most_mw)
        self.of_branches = branch_outages(grid)
        known = by_name([*unit_outages(grid, names), *self.of_branches])
        self._position: dict[Any, int] = {name: at for at, name in enumerate([*known, None])}
        self._table = np.vstack([as_arrays([*known.values(), None]), [*(one.splits for one in known.values()), False]])

    def find(self, given: str | Sequence[str | None], candidates: int) -> np.ndarray:
        """(3, outages): each one's circuit, its unit, and whether it splits the network."""
        names = [given] * candidates if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        if not names or candidates not in (1, len(names)):
            mend = f"Give one name, or a list of {candidates}."
            raise bad_input("BatchLoadFlow.solve", "outage", f"it has {len(names)} name(s)", mend)
        try:
            return self._table.take(np.fromiter(map(self._position.__getitem__, names), np.intp, len(names)), axis=1)
        except (KeyError, TypeError):
            name = next(name for name in names if name not in list(self._position))
            problem = f"'{name}' is not a branch or a unit in service"
            mend = suggest(str(name), [*self._position][:-1])
            raise bad_input("BatchLoadFlow.solve", "outage", problem, mend) from None

    def solve(
        self, dispatch: Dispatch, loads: Loads, outages: np.ndarray, enforce_q_lims: bool | None, fall_back: bool
    ) -> FlowState:
        splits = outages[2] != 0
        p_mw = dispatch.p_mw.copy()
        loads = replace(loads, pattern=np.zeros(len(p_mw), dtype=np.int64), scale=np.where(splits, np.nan, loads.scale))
        if len(of_units := np.flatnonzero(outages[1] >= 0)):  # the slack's headroom depends on its output
            own = take_rows(dispatch, of_units)
            own_loads = loads.take(of_units)
            p_mw[of_units] = self._flows.flow.solve_dispatch(own, own_loads, enforce_q_lims=enforce_q_lims).p_mw
        p_mw[splits] = np.nan
        options = {"enforce_q_lims": enforce_q_lims, "fall_back": fall_back}
        return self._flows.solve(replace(dispatch, p_mw=p_mw), loads, outages[:2], self._most_mw[None], 1.0, **options)
