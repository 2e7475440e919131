"""The AC load flow of a whole population in one compiled call."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from netdispatch.kernels.lanes import WIDTH, empty_lanes
from netdispatch.kernels.threads import share_out, usable_cores
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Grid, Loads
from netdispatch.network.load_flow import equations
from netdispatch.network.load_flow.elimination import analyse
from netdispatch.network.load_flow.equations import TOLERANCE_PU, AdmittanceChange
from netdispatch.network.load_flow.newton_kernel import (
    Found,
    Given,
    Layout,
    Work,
    factors_at_start,
    new_work,
    solve_blocks,
)

NODES_FOR_A_THREAD = 20_000  # candidates × nodes that repay starting one
SEARCH_TOLERANCE_PU = 1e-7
_NO_CHANGE = np.zeros((1, 0), dtype=np.int64), np.zeros((1, 0), dtype=complex)


@dataclass(frozen=True, eq=False)
class FlowState:
    """One row a candidate. The rows of a candidate that did not converge are NaN."""

    converged: np.ndarray
    node_voltage_pu: np.ndarray
    node_vm_pu: np.ndarray
    slacks_mw: np.ndarray  # for each island
    regulated_mvar: np.ndarray  # for each of the grid's regulated nodes
    _grid: Grid
    _given: Given
    _loads: Loads

    @classmethod
    def unsolved(cls, grid: Grid, dispatch: Dispatch, loads: Loads) -> "FlowState":
        """To be filled with the results of load flows in which other units run."""
        count = len(dispatch.p_mw)
        widths = (grid.nodes, len(grid.slack_nodes), len(grid.regulators.node))
        vm_pu, slacks_mw, regulated_mvar = (np.full((count, width), np.nan) for width in widths)
        given = Given(*[dispatch.p_mw] * len(Given._fields))
        state = cls(np.zeros(count, dtype=bool), vm_pu + 0j, vm_pu, slacks_mw, regulated_mvar, grid, given, loads)
        vars(state).update(p_mw=np.full(dispatch.p_mw.shape, np.nan), q_mvar=np.full(dispatch.p_mw.shape, np.nan))
        return state

    def fill(self, rows: np.ndarray, part: "FlowState") -> None:
        for name in ("converged", "node_voltage_pu", "node_vm_pu", "slacks_mw", "p_mw", "q_mvar"):
            getattr(self, name)[rows] = getattr(part, name)
        still_held = np.isin(self._grid.regulators.node, part._grid.regulators.node)
        self.regulated_mvar[rows] = 0.0
        self.regulated_mvar[np.ix_(rows, still_held)] = part.regulated_mvar

    @property
    def slack_mw(self) -> np.ndarray:
        """The slack's output; with several islands, that of all their slacks."""
        return self.slacks_mw.sum(axis=1)

    def _by_bus(self, by_node: np.ndarray) -> np.ndarray:
        buses = self._grid.buses
        table = self._grid.net.bus
        if np.array_equal(buses.node, np.arange(len(table))) and self._grid.nodes == len(table):
            return by_node
        values = np.full((len(by_node), len(table)), np.nan)
        values[:, table.index.get_indexer(buses.index)] = by_node[:, buses.node]
        return values

    @cached_property
    def vm_pu(self) -> np.ndarray:
        """(candidates, buses) in `net.bus` order; NaN for a bus that is not energised."""
        return self._by_bus(self.node_vm_pu)

    @cached_property
    def va_degree(self) -> np.ndarray:
        return self._by_bus(np.angle(self.node_voltage_pu, deg=True))

    @cached_property
    def p_mw(self) -> np.ndarray:
        """(candidates, units), with the slack's output as solved."""
        p_mw = self._given.p_mw.copy()
        p_mw[:, self._grid.generators.slacks] = self.slacks_mw
        return p_mw

    @cached_property
    def q_mvar(self) -> np.ndarray:
        q_mvar = np.broadcast_to(self._given.q_mvar, self._given.p_mw.shape).copy()
        q_mvar[:, self._grid.regulators.units] = self._grid.share_reactive(self.regulated_mvar)
        return q_mvar

    @cached_property
    def nominal_draw_mva(self) -> np.ndarray:
        """(candidates, the ZIP loads' nodes)"""
        loads = self._loads
        rows = np.arange(len(self.converged))
        each = replace(loads, pattern=loads.pattern[rows % len(loads.pattern)])
        return self._grid.nominal_draw_mva(each.mva, self.p_mw + 1j * self.q_mvar)

    @cached_property
    def load_change_mw(self) -> np.ndarray:
        """What voltage-dependent loads draw beyond their power at 1 pu."""
        if not self._grid.zip_loads:
            return np.zeros(len(self.converged))
        return self._grid.load_change_mva(self.nominal_draw_mva, self.node_vm_pu).real.sum(axis=1)

    @cached_property
    def loss_mw(self) -> np.ndarray:
        load_mw = self._loads.scale * self._loads.patterns_mva.real.sum(axis=1)[self._loads.pattern]
        load_mw = load_mw - self._loads.relief_mva.real.sum(axis=1) + self.load_change_mw
        return self.p_mw.sum(axis=1) - load_mw - self._grid.fixed_draw_mva.real.sum()


class BatchNewton:
    """Newton-Raphson for many dispatches of one grid. `BatchLoadFlow` adds the interface for users."""

    def __init__(self, grid: Grid, *, enforce_q_lims: bool = False, threads: int | None = None) -> None:
        self._grid = grid
        generators = grid.generators
        regulators = grid.regulators
        self.enforce_q_lims = enforce_q_lims
        self.threads = threads
        self.slack = generators.slack
        self.p_mw = generators.p_mw.copy()
        self.vm_pu = generators.vm_pu.copy()
        self.q_mvar = generators.q_mvar.copy()
        self.controls = grid.control_arrays.own.copy()
        self._ybus = equations.admittance_matrix(grid)
        position, self._pattern = analyse(self._ybus)
        self._order = np.argsort(position)
        self._own_zip_draw_pu = grid.nominal_draw_mva(grid.load_mva, self.p_mw + 1j * self.q_mvar) / grid.base_mva
        self._layout = self._lay_out(position.astype(np.uint32), np.zeros(0))
        self._spare: list[Work] = []
        self._own_loads = self._last_loads = grid.load_mva[None]
        self._ordered_loads = self._pairs(self._own_loads / grid.base_mva)
        injection_pu = equations.injections_pu(grid, generators.p_mw, generators.q_mvar, grid.load_mva)
        self.start_from(regulators.vm_pu.mean() * np.exp(1j * equations.starting_angles(grid, injection_pu.real)))
        own = self.solve_dispatch(Dispatch(self.p_mw[None]), self._own_loads_times(np.ones(1)), enforce_q_lims=False)
        if own.converged[0]:
            self.p_mw[generators.slacks] = own.slacks_mw[0]
            self.start_from(own.node_voltage_pu[0])

    def _own_loads_times(self, scale: np.ndarray) -> Loads:
        return Loads(self._own_loads, np.zeros(1, dtype=np.int64), scale)

    def _lay_out(self, position: np.ndarray, start: np.ndarray) -> Layout:
        grid = self._grid
        generators = self._grid.generators
        regulators = self._grid.regulators
        zip_loads = grid.zip_loads
        return Layout(
            has_p=1.0 * ~np.isin(self._order, grid.slack_nodes),
            slack_node=position[grid.slack_nodes],
            is_slack=generators.is_slack,
            unit_node=position[generators.node],
            pv_node=position[regulators.node],
            q_min=regulators.q_min_mvar / grid.base_mva,
            q_max=regulators.q_max_mvar / grid.base_mva,
            adjustable=regulators.adjustable,
            fixed_draw=self._pairs(grid.fixed_draw_mva / grid.base_mva),
            start=start,
            position=position,
            zip_node=position[zip_loads.node],
            zip_shares=np.column_stack([zip_loads.current_share, zip_loads.impedance_share]).ravel().view(float),
            zip_start_draw=self._own_zip_draw_pu.view(float),
            is_static=generators.is_static,
        )

    def with_generators_of(self, grid: Grid) -> "BatchNewton":
        """The same network and start, with other units running. It is quick to make."""
        if grid is self._grid:
            return self
        flow = copy.copy(self)
        flow._grid = grid
        flow._spare = []
        flow._start_at(flow._lay_out(self._layout.position, self._layout.start))
        return flow

    def _pairs(self, by_node: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(by_node[..., self._order], dtype=complex).view(float)

    def _take_work(self) -> Work:
        try:
            return self._spare.pop()
        except IndexError:
            return new_work(self._pattern, self._layout)

    def start_from(self, node_voltage_pu: np.ndarray) -> None:
        """Start later candidates from this solved state. The nearer it is, the fewer steps they take."""
        self._start_at(self._layout._replace(start=self._pairs(node_voltage_pu)))

    def _start_at(self, layout: Layout) -> None:
        self._layout = layout
        work = self._take_work()
        factors_at_start(self._pattern, self._layout, work)
        self._shared = work.factors[:, 0].copy()
        self._spare.append(work)

    def solve_dispatch(
        self,
        dispatch: Dispatch,
        loads: Loads,
        change: AdmittanceChange | None = None,
        *,
        enforce_q_lims: bool | None = None,
        fall_back: bool = True,
        searching: bool = False,
        releasing: bool = True,
    ) -> FlowState:
        """With any loads and admittances, and no checks of its arguments.

        `searching` is faster and a little less exact. Without `releasing` it is faster still: an adjustable regulator
        that reaches a reactive limit stays there, so the answer is a load flow only once its voltage is its set-point.
        """
        grid = self._grid
        count = len(dispatch.p_mw)
        q_mvar = np.where(
            grid.generators.regulates, 0.0, self.q_mvar[None] if dispatch.q_mvar is None else dispatch.q_mvar
        )
        if len(loads_at := grid.generators.at_power_factor):
            q_mvar = np.broadcast_to(q_mvar, dispatch.p_mw.shape).copy()
            q_mvar[:, loads_at] = dispatch.p_mw[:, loads_at] * grid.generators.q_per_p[loads_at]
        if change is None and CONTROLS in dispatch.others:
            change = equations.change_by_controls(grid, dispatch.others[CONTROLS])
        vm_pu = (self.vm_pu[None] if dispatch.vm_pu is None else dispatch.vm_pu).take(grid.regulators.first, axis=1)
        given = Given(
            dispatch.p_mw,
            np.ascontiguousarray(q_mvar),
            vm_pu,
            loads.scale,
            loads.pattern,
            loads.relief_node[None],
            np.ascontiguousarray(loads.relief_mva),
            *self._entries(change),
        )
        found = Found(
            converged=np.empty(count, dtype=bool),
            voltage_pu=np.empty((count, grid.nodes), dtype=complex),
            vm_pu=np.empty((count, grid.nodes)),
            slack_mw=np.empty((count, len(grid.generators.slacks))),
            pv_mvar=np.empty((count, vm_pu.shape[1])),
        )
        if loads.patterns_mva is not self._last_loads:
            self._last_loads, self._ordered_loads = loads.patterns_mva, self._pairs(loads.patterns_mva / grid.base_mva)
        q_limits = bool(self.enforce_q_lims if enforce_q_lims is None else enforce_q_lims)
        given = given._replace(p_mw=self._run(given, found, q_limits, searching, releasing))
        for row in np.flatnonzero(~found.converged).tolist():
            for output in found[1:]:
                output[row] = np.nan
            if fall_back:
                self._retry(Given(*(rows[row % len(rows)] for rows in given)), loads, found, row, q_limits)
        return FlowState(*found, grid, given, loads)

    @cached_property
    def _entry_nodes(self) -> np.ndarray:
        """(2, entries): the row and the column of each of the pattern's admittances."""
        rows = np.repeat(np.arange(self._grid.nodes), np.diff(self._pattern.y_start))
        return self._order[np.array([rows, self._pattern.y_column])]

    @cached_property
    def _entry_keys(self) -> np.ndarray:
        """A number for each of those entries, which rises with their order."""
        row, column = self._layout.position.astype(np.int64)[self._entry_nodes]
        return row * self._grid.nodes + column

    def _entries(self, change: AdmittanceChange | None) -> tuple[np.ndarray, np.ndarray]:
        if change is None:
            return _NO_CHANGE
        position = self._layout.position.astype(np.int64)
        nodes = self._grid.nodes
        entry = np.searchsorted(self._entry_keys, position[change.row_node] * nodes + position[change.column_node])
        return np.ascontiguousarray(entry), np.ascontiguousarray(change.y_pu, dtype=complex)

    def _run(self, given: Given, found: Found, q_limits: bool, searching: bool, releasing: bool) -> np.ndarray:
        """Fill `found`. Returns a copy of the units' outputs, which the threads make as they go."""
        count = len(given.p_mw)
        per_mw = 1 / self._grid.base_mva
        kept_mw = np.empty(given.p_mw.shape)
        pattern = self._pattern
        loads = self._ordered_loads

        def run(rows: slice) -> None:
            work = self._take_work()
            y = empty_lanes(len(pattern.y)) if given.y_entry.size else pattern.y
            kept_mw[rows] = given.p_mw[rows]
            asked = Given(kept_mw[rows], *(array if len(array) == 1 else array[rows] for array in given[1:]))
            answers = Found(*(array[rows] for array in found))
            solve_blocks(
                pattern,
                y,
                self._layout,
                self._shared,
                work,
                loads,
                asked,
                answers,
                per_mw,
                q_limits,
                searching,
                releasing,
                SEARCH_TOLERANCE_PU if searching else TOLERANCE_PU,
            )
            self._spare.append(work)

        worthwhile = min(count * self._grid.nodes // NODES_FOR_A_THREAD, count // WIDTH)
        threads = min(self.threads or usable_cores(), worthwhile) if worthwhile > 1 else 1
        if threads == 1:
            run(slice(None))
            return kept_mw
        size = WIDTH * math.ceil(count / (WIDTH * min(worthwhile, 8 * threads)))
        share_out(run, (slice(first, first + size) for first in range(0, count, size)), threads)
        return kept_mw

    def _retry(self, one: Given, loads: Loads, found: Found, row: int, q_limits: bool) -> None:
        ybus = self._ybus
        load_mva = one.load_scale * loads.patterns_mva[one.load_pattern]
        np.subtract.at(load_mva, one.relief_node, one.relief_mva)
        if one.y_entry.size:
            ybus = ybus + sparse.csr_matrix((one.y_change, tuple(self._entry_nodes[:, one.y_entry])), ybus.shape)
        solved = equations.load_flow(self._grid, ybus, one.p_mw, one.q_mvar, one.vm_pu, load_mva, q_limits)
        if solved is not None:
            voltage, slack_mw, pv_mvar = solved
            for output, value in zip(found, (True, voltage, np.abs(voltage), slack_mw, pv_mvar)):
                output[row] = value
