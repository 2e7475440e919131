"""What the rounding of a printed dispatch can do to its load flow.

Each decision in turn is moved up and down by its rounding, and the load flow is solved again. The greater of the two
changes counts, and these add up over the decisions. That is the worst case to first order, and it sees a unit reach or
leave a reactive limit, which a derivative would not.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import UPPER, Grid
from netdispatch.model.rounding import Rounding, Spread
from netdispatch.model.scenario import Scenario
from netdispatch.model.security import INTACT, Outage
from netdispatch.model.verdict import Verdict
from netdispatch.running.judging import screen_of
from netdispatch.verify.verifier import as_verified

if TYPE_CHECKING:
    from netdispatch.network.load_flow.batch import FlowState
    from netdispatch.network.outages.screening import OutageScreen

NEGLIGIBLE = 1e-8  # in any unit: what is left of a number that was never rounded
VALUES_AT_A_TIME = 500_000

Quantities = dict[str, np.ndarray]  # by the fields of a Spread, one row a load flow


def _of_circuits(grid: Grid, voltage_pu: np.ndarray, settings: np.ndarray | None) -> Quantities:
    """Each is (load flows, circuits)."""
    from netdispatch.network.load_flow.equations import branch_power_pu

    branches = grid.branches
    count = len(grid.circuits.names)
    power_pu = branch_power_pu(grid, voltage_pu, settings)
    size_pu = np.abs(power_pu)
    current_pu = size_pu / np.abs(voltage_pu)[:, branches.ends]
    share = np.zeros((count + 1, len(voltage_pu)))  # the last row takes what is no circuit
    np.fmax.at(share, branches.circuit, (size_pu / branches.power_limit_pu).max(axis=2).T)
    for end in (0, 1):
        np.fmax.at(share, branches.current_limited_by[:, end], (current_pu / branches.current_limit_pu)[:, :, end].T)
    near, far = branches.ends.T
    angle_degree = np.zeros((len(voltage_pu), count + 1))
    angle_degree[:, branches.circuit] = np.angle(voltage_pu[:, near] * voltage_pu[:, far].conj(), deg=True)
    flow_mw = np.zeros_like(angle_degree)
    flow_mw[:, branches.circuit[::-1]] = grid.base_mva * power_pu[:, ::-1, 0].real  # of a circuit's first two-port
    return {
        "loading_percent": share[:count].T * grid.circuits.limit_percent,
        "angle_degree": angle_degree[:, :count],
        "flow_mw": flow_mw[:, :count],
    }


class RoundingSpreads:
    """The Spread of a period, intact or after an outage. Each is worked out when it is first asked for."""

    def __init__(self, scenario: Scenario, verdict: Verdict, rounding: Rounding) -> None:
        assert scenario.grid is not None
        self._scenario = scenario
        self._grid = scenario.grid
        self._dispatch = as_verified(scenario, verdict)
        self._rounding = rounding
        self._known: dict[tuple[int, str | None], Spread] = {}

    @cached_property
    def _intact_screen(self) -> "OutageScreen":

        return screen_of(self._scenario, intact=True)

    @cached_property
    def _grid_after_outages(self) -> Grid:
        return self._scenario.security.eased(self._grid) if self._scenario.security else self._grid

    def _nudged(self, t: int) -> Iterator[Dispatch]:
        """Batches whose first row is the dispatch itself. Then each decision has a row up and a row down."""
        dispatch = self._dispatch
        rounding = self._rounding
        generators = self._grid.generators
        assert dispatch.vm_pu is not None and dispatch.q_mvar is not None
        sizes = np.hstack([rounding.p_mw[t], rounding.vm_pu[t], rounding.q_mvar[t], rounding.controls[t]])
        moved = np.flatnonzero(sizes > NEGLIGIBLE)
        at_a_time = max(VALUES_AT_A_TIME // (len(sizes) + self._grid.nodes), 1)
        for first in range(0, len(moved), at_a_time):
            chosen = moved[first : first + at_a_time]
            steps = np.zeros((1 + 2 * len(chosen), len(sizes)))
            steps[np.arange(1, len(steps), 2), chosen] = sizes[chosen]
            steps[np.arange(2, len(steps), 2), chosen] = -sizes[chosen]
            p_mw, vm_pu, q_mvar, controls = np.split(steps, len(generators.node) * np.arange(1, 4), axis=1)
            others = {name: np.repeat(rows[t : t + 1], len(steps), axis=0) for name, rows in dispatch.others.items()}
            if CONTROLS in others:
                others[CONTROLS] += controls
            yield Dispatch(
                dispatch.p_mw[t] + p_mw, dispatch.vm_pu[t] + vm_pu, dispatch.q_mvar[t] + q_mvar, None, others
            )

    def _by_batch(self, t: int, nudged: Dispatch, outage: Outage) -> Quantities:
        from netdispatch.network.load_flow.equations import node_voltages
        from netdispatch.network.outages.changes import as_arrays

        assert self._dispatch.bus_voltage_pu is not None
        screen = self._intact_screen
        count = len(nudged.p_mw)
        grid, flows = screen.running(self._dispatch, t)
        flows.flow.start_from(node_voltages(grid, self._dispatch.bus_voltage_pu[t]))
        loads = screen.loads_of(self._dispatch).take(np.full(count, t))
        most_mw = screen.output_limits_mw(self._dispatch, t)[None, UPPER]

        def solved(dispatch: Dispatch, lost: Outage) -> "FlowState":
            return flows.solve(dispatch, loads, as_arrays([lost] * count), most_mw, fall_back=True)

        state = solved(nudged, INTACT)
        if outage is not INTACT:
            state = solved(replace(nudged, p_mw=state.p_mw), outage)
        limited = self._grid if outage is INTACT else self._grid_after_outages
        return {
            "p_mw": state.p_mw,
            "q_mvar": state.q_mvar,
            "vm_pu": state.node_vm_pu[:, grid.buses.node],
            **_of_circuits(limited, state.node_voltage_pu, nudged.others.get(CONTROLS)),
        }

    def _by_pandapower(self, t: int, nudged: Dispatch) -> Quantities:
        """Where several external grids hold their angles, which the batch load flow cannot do."""
        from netdispatch.network.outages.flow import take_rows
        from netdispatch.verify.on_network import run_load_flows

        period = self._scenario.part(t, t + 1)
        flows = [
            run_load_flows(period, self._grid, take_rows(nudged, np.array([row]))) for row in range(len(nudged.p_mw))
        ]
        of_states = ("q_mvar", "vm_pu", "loading_percent", "angle_degree")
        found = {name: np.vstack([getattr(state, name) for _, state in flows]) for name in of_states}
        found["flow_mw"] = np.vstack([state.branch_mva[:, :, 0].real for _, state in flows])
        return found | {"p_mw": np.vstack([p_mw for p_mw, _ in flows])}

    def _spread(self, t: int, outage: Outage) -> Spread:
        grid = self._grid
        units = len(grid.generators.node)
        circuits = len(grid.circuits.names)
        widths = (units, units, len(grid.buses.node), circuits, circuits, circuits, 1)
        totals = {item.name: np.zeros(width) for item, width in zip(fields(Spread), widths)}
        assert self._dispatch.bus_voltage_pu is not None
        has_a_load_flow = np.isfinite(self._dispatch.bus_voltage_pu[t]).all()
        for nudged in self._nudged(t) if has_a_load_flow else ():
            holds_angles = len(grid.generators.holding_angles) > 0
            found = self._by_pandapower(t, nudged) if holds_angles else self._by_batch(t, nudged, outage)
            found["loss_mw"] = found["p_mw"].sum(axis=1, keepdims=True)
            for name, values in found.items():
                change = np.nan_to_num(np.abs(values[1:] - values[0]))  # one that does not converge excuses nothing
                totals[name] += np.maximum(change[0::2], change[1::2]).sum(axis=0)
        return Spread(loss_mw=float(totals.pop("loss_mw")[0]), **totals)

    def __call__(self, t: int, outage: str | None = None) -> Spread:
        if (t, outage) not in self._known:
            outages = self._scenario.security.outages if self._scenario.security else ()
            lost = next((one for one in outages if one.name == outage), INTACT)
            self._known[t, outage] = self._spread(t, lost)
        return self._known[t, outage]
