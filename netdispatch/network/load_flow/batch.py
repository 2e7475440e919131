"""The AC load flow of a whole population in one compiled call."""

import copy
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from netdispatch.kernels.lanes import WIDTH
from netdispatch.kernels.recycling import Recycler
from netdispatch.kernels.threads import run_together, usable_cores
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Grid, Loads
from netdispatch.network.load_flow import equations
from netdispatch.network.load_flow.elimination import analyse, factor_precision
from netdispatch.network.load_flow.equations import TOLERANCE_PU, AdmittanceChange
from netdispatch.network.load_flow.newton_arrays import Found, Given, Layout, Work, new_work
from netdispatch.network.load_flow.newton_kernel import factorise_at_start, solve_blocks

NODES_FOR_A_THREAD = 20_000  # candidates × nodes that repay waking one
SEARCH_TOLERANCE_PU = 1e-7
_NO_CHANGE = np.zeros((1, 0), dtype=np.int64), np.zeros((1, 0), dtype=np.int64), np.zeros((1, 0))


def _as_floats(values: np.ndarray) -> np.ndarray:
    """Each complex number as two floats along the last axis."""
    return np.ascontiguousarray(values, dtype=complex).view(float)


def _as_tables(change: AdmittanceChange) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    row_node = np.ascontiguousarray(change.row_node, dtype=np.int64)
    column_node = np.ascontiguousarray(change.column_node, dtype=np.int64)
    return row_node, column_node, _as_floats(change.y_pu)


@dataclass(frozen=True, eq=False)
class FlowState:
    """One row a candidate. The rows of a candidate that did not converge are NaN."""

    converged: np.ndarray
    node_voltage_pu: np.ndarray
    node_vm_pu: np.ndarray
    slacks_mw: np.ndarray  # for each island
    regulated_mvar: np.ndarray  # for each of the grid's regulated nodes
    _grid: Grid
    _given_mw: np.ndarray
    _given_mvar: np.ndarray  # for each candidate or for all
    _loads: Loads

    @classmethod
    def unsolved(cls, grid: Grid, dispatch: Dispatch, loads: Loads) -> "FlowState":
        """To be filled with the results of load flows in which other units run."""
        count = len(dispatch.p_mw)
        widths = (grid.nodes, len(grid.slack_nodes), len(grid.regulators.node))
        vm_pu, slacks_mw, regulated_mvar = (np.full((count, width), np.nan) for width in widths)
        p_mw, q_mvar = np.full((2, *dispatch.p_mw.shape), np.nan)
        converged = np.zeros(count, dtype=bool)
        state = cls(converged, vm_pu + 0j, vm_pu, slacks_mw, regulated_mvar, grid, p_mw, q_mvar, loads)
        vars(state).update(p_mw=p_mw, q_mvar=q_mvar)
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
        p_mw = self._given_mw.copy()
        p_mw[:, self._grid.generators.slacks] = self.slacks_mw
        return p_mw

    @cached_property
    def q_mvar(self) -> np.ndarray:
        q_mvar = np.broadcast_to(self._given_mvar, self._given_mw.shape).copy()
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
        position, self._pattern = analyse(self._ybus, factor_precision(self._ybus, grid.slack_nodes))
        self._order = np.argsort(position)
        self._own_zip_draw_pu = grid.nominal_draw_mva(grid.load_mva, self.p_mw + 1j * self.q_mvar) / grid.base_mva
        self._position = position.astype(np.uint32)
        self._layout = self._lay_out()
        self._recyclers = [Recycler() for _ in range(4)]
        self._spare: list[Work] = []
        self._own_loads = self._last_loads = grid.load_mva[None]
        self._ordered_loads = self._in_order(self._own_loads / grid.base_mva)
        injection_pu = equations.injections_pu(grid, generators.p_mw, generators.q_mvar, grid.load_mva)
        self.start_from(regulators.vm_pu.mean() * np.exp(1j * equations.starting_angles(grid, injection_pu.real)))
        own = self.solve_dispatch(Dispatch(self.p_mw[None]), self._own_loads_times(np.ones(1)), enforce_q_lims=False)
        if own.converged[0]:
            self.p_mw[generators.slacks] = own.slacks_mw[0]
            self.start_from(own.node_voltage_pu[0])

    def _own_loads_times(self, scale: np.ndarray) -> Loads:
        return Loads(self._own_loads, np.zeros(1, dtype=np.int64), scale)

    def _lay_out(self) -> Layout:
        """Without a start."""
        position = self._position
        precision = self._pattern.rounded_y.dtype
        grid = self._grid
        generators = self._grid.generators
        regulators = self._grid.regulators
        zip_loads = grid.zip_loads
        regulator = np.full(grid.nodes, len(regulators.node), dtype=np.uint32)
        regulator[position[regulators.node]] = np.arange(len(regulators.node))
        return Layout(
            regulator=regulator,
            has_p=(~np.isin(self._order, grid.slack_nodes)).astype(precision),
            slack_node=position[grid.slack_nodes],
            is_slack=generators.is_slack,
            unit_node=position[generators.node],
            pv_node=position[regulators.node],
            q_min=regulators.q_min_mvar / grid.base_mva,
            q_max=regulators.q_max_mvar / grid.base_mva,
            adjustable=regulators.adjustable,
            fixed_draw=self._in_order(grid.fixed_draw_mva / grid.base_mva).reshape(-1, 2),
            start=np.zeros((0, 2)),
            start_power=np.zeros((0, 2)),
            start_vm=np.zeros(0),
            shared_factors=np.zeros((0, 4), dtype=precision),
            position=position,
            zip_node=position[zip_loads.node],
            zip_shares=_as_floats(np.column_stack([zip_loads.current_share, zip_loads.impedance_share])),
            zip_start_draw=_as_floats(self._own_zip_draw_pu).reshape(-1, 2),
            is_static=generators.is_static,
        )

    def with_generators_of(self, grid: Grid) -> "BatchNewton":
        """The same network and start, with other units running. It is quick to make."""
        if grid is self._grid:
            return self
        flow = copy.copy(self)
        flow._grid = grid
        flow._spare = []
        flow._layout = flow._lay_out()
        flow.start_from(self._start_pu)
        return flow

    def _in_order(self, by_node: np.ndarray) -> np.ndarray:
        return _as_floats(by_node[..., self._order])

    def _take_work(self, changed_entries: int = 0) -> Work:
        with suppress(IndexError):
            work = self._spare.pop()
            if len(work.changed_entry) >= WIDTH * changed_entries:
                return work
        return new_work(self._pattern, self._layout, changed_entries)

    def start_from(self, node_voltage_pu: np.ndarray) -> None:
        """Start later candidates from this solved state. The nearer it is, the fewer steps they take."""
        self._start_pu = voltage = np.array(node_voltage_pu, dtype=complex)
        layout = self._layout._replace(
            start=self._in_order(voltage).reshape(-1, 2),
            start_power=self._in_order(voltage * (self._ybus @ voltage).conj()).reshape(-1, 2),
            start_vm=np.abs(voltage[self._grid.regulators.node]),
        )
        work = self._take_work()
        factorise_at_start(self._pattern, layout, work)
        self._layout = layout._replace(shared_factors=work.factors[..., 0].copy())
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
        if loads.patterns_mva is not self._last_loads:
            self._ordered_loads = self._in_order(loads.patterns_mva / grid.base_mva)
            self._last_loads = loads.patterns_mva
        given = Given(
            np.ascontiguousarray(dispatch.p_mw, dtype=float),
            np.ascontiguousarray(q_mvar),
            np.ascontiguousarray(vm_pu, dtype=float),
            np.ascontiguousarray(loads.scale, dtype=float),
            np.ascontiguousarray(loads.pattern, dtype=np.int64),
            self._ordered_loads,
            np.ascontiguousarray(loads.relief_node, dtype=np.int64),
            _as_floats(loads.relief_mva),
            *(_NO_CHANGE if change is None else _as_tables(change)),
        )
        q_limits = bool(self.enforce_q_lims if enforce_q_lims is None else enforce_q_lims)
        found = self._run(given, q_limits, bool(searching), bool(releasing))
        answers = found.converged, found.voltage_pu.view(complex), found.vm_pu, found.slack_mw, found.pv_mvar
        if np.count_nonzero(found.converged) < count:
            for row in np.flatnonzero(~found.converged).tolist():
                for output in answers[1:]:
                    output[row] = np.nan
                if fall_back:
                    self._retry(given, loads, answers, row, q_limits)
        return FlowState(*answers, grid, found.given_mw, q_mvar, loads)

    def _run(self, given: Given, q_limits: bool, searching: bool, releasing: bool) -> Found:
        count, units = given.p_mw.shape
        nodes = self._grid.nodes
        for_voltages, for_magnitudes, for_mvar, for_mw = self._recyclers
        found = Found(
            converged=np.empty(count, dtype=bool),
            voltage_pu=for_voltages.empty(count, 2 * nodes),
            vm_pu=for_magnitudes.empty(count, nodes),
            slack_mw=np.empty((count, len(self._layout.slack_node))),
            pv_mvar=for_mvar.empty(count, len(self._layout.pv_node)),
            given_mw=for_mw.empty(count, units),
            blocks_taken=np.zeros(1, dtype=np.int64),
        )
        per_mw = 1 / self._grid.base_mva
        tolerance_pu = SEARCH_TOLERANCE_PU if searching else TOLERANCE_PU

        def run() -> None:
            work = self._take_work(given.y_row_node.shape[1])
            solve_blocks(
                self._pattern, self._layout, work, given, found, per_mw, q_limits, searching, releasing, tolerance_pu
            )
            self._spare.append(work)

        worthwhile = min(count * nodes // NODES_FOR_A_THREAD, count // WIDTH)
        threads = min(self.threads or usable_cores(), worthwhile) if worthwhile > 1 else 1
        if threads == 1:
            run()
        else:
            run_together(run, threads)
        return found

    def _retry(self, given: Given, loads: Loads, answers: tuple[np.ndarray, ...], row: int, q_limits: bool) -> None:
        def own(table: np.ndarray) -> np.ndarray:
            return table[row % len(table)]

        ybus = self._ybus
        load_mva = own(loads.scale) * loads.patterns_mva[own(loads.pattern)]
        np.subtract.at(load_mva, loads.relief_node, own(loads.relief_mva))
        if given.y_change.size:
            nodes = own(given.y_row_node), own(given.y_column_node)
            ybus = ybus + sparse.csr_matrix((own(given.y_change).view(complex), nodes), ybus.shape)
        solved = equations.load_flow(
            self._grid, ybus, own(given.p_mw), own(given.q_mvar), own(given.vm_pu), load_mva, q_limits
        )
        if solved is not None:
            voltage, slack_mw, pv_mvar = solved
            for output, value in zip(answers, (True, voltage, np.abs(voltage), slack_mw, pv_mvar)):
                output[row] = value
