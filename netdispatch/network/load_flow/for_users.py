"""The batch load flow as users call it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import bad_input
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.network.from_pandapower.calling import pandapowerNet
from netdispatch.network.from_pandapower.extract import as_grid
from netdispatch.network.load_flow.batch import BatchNewton, FlowState
from netdispatch.network.outages.named import NamedOutages


class BatchLoadFlow(BatchNewton):
    """Newton-Raphson for many dispatches of one pandapower net, on pandapower's own admittances.

    `p_mw`, `vm_pu` and `q_mvar` are the units' own values in the net, and `slack` is the slack's column.
    With `enforce_q_lims`, a unit that reaches a reactive limit stays there and its voltage floats, for as
    long as it would need more to hold its set-point.

    Given a scenario, the units are in its order, and `controls` holds the network's own settings of its controls.
    """

    def __init__(
        self, net: pandapowerNet | Scenario | Grid, *, enforce_q_lims: bool = False, threads: int | None = None
    ) -> None:
        grid = as_grid(net.grid if isinstance(net, Scenario) else net)
        super().__init__(grid, enforce_q_lims=enforce_q_lims, threads=threads)
        self._units = net.units if isinstance(net, Scenario) else None

    def _rows(self, name: str, values: ArrayLike, candidates: int | None = None) -> np.ndarray:
        rows = np.atleast_2d(np.asarray(values, dtype=float))
        columns, each = (len(self.controls), "control") if name == "controls" else (len(self.p_mw), "unit")
        if rows.shape[1:] != (columns,) or (candidates is not None and len(rows) not in (1, candidates)):
            mend = f"Give one row a candidate and {columns} columns, one a {each}."
            raise bad_input("BatchLoadFlow.solve", name, f"its shape is {np.shape(values)}", mend)
        return rows

    def solve(
        self,
        p_mw: ArrayLike,
        vm_pu: ArrayLike | None = None,
        *,
        q_mvar: ArrayLike | None = None,
        load_scale: ArrayLike = 1.0,
        controls: ArrayLike | None = None,
        outage: str | Sequence[str | None] | None = None,
        enforce_q_lims: bool | None = None,
        fall_back: bool = True,
    ) -> FlowState:
        """Solve (candidates, units) outputs; the slack's column is ignored.

        `vm_pu` gives the set-points of units that hold a voltage (the first on a bus counts), `q_mvar` the
        outputs of those that do not, `load_scale` a factor on all loads, and `controls` the scenario's taps,
        shifts and shunts: each for all candidates or for every one.
        `outage` names a branch, such as "line 7", or a unit that is out: for all candidates, or in a list for each,
        with None for none. A single row of outputs serves a whole list. The other units share a lost one's output in
        proportion to their headroom. An outage that splits the network does not converge.
        With `fall_back`, a candidate that fails is tried again from a cold start with a pivoting solver.
        """
        p = self._rows("p_mw", p_mw)
        outages = None if outage is None else self._named_outages.find(outage, len(p))
        if outages is not None and len(p) == 1:
            p = np.repeat(p, outages.shape[1], axis=0)
        vm, q = (
            None if given is None else self._rows(name, given, len(p))
            for name, given in (("vm_pu", vm_pu), ("q_mvar", q_mvar))
        )
        scale = np.array(load_scale, dtype=float).ravel()
        if len(scale) not in (1, len(p)):
            raise bad_input("BatchLoadFlow.solve", "load_scale", f"it has {len(scale)} values", f"Give 1 or {len(p)}.")
        loads = self._own_loads_times(scale)
        others = {} if controls is None else {CONTROLS: self._rows("controls", controls, len(p))}
        dispatch = Dispatch(p, vm, q, others=others)
        if outages is not None:
            return self._named_outages.solve(dispatch, loads, outages, enforce_q_lims, fall_back)
        return self.solve_dispatch(dispatch, loads, enforce_q_lims=enforce_q_lims, fall_back=fall_back)

    @cached_property
    def _named_outages(self) -> NamedOutages:
        return NamedOutages(self, self._grid, self._units)

    @property
    def branch_outages(self) -> list[str]:
        """The names of the branches whose outage leaves the network in one piece."""
        return [outage.name for outage in self._named_outages.of_branches if not outage.splits]
