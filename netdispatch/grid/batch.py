"""The AC load flow of a whole population in one compiled call."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdispatch.grid import equations
from netdispatch.grid.elimination import analyse
from netdispatch.grid.equations import TOLERANCE_PU
from netdispatch.grid.extract import as_grid
from netdispatch.grid.newton_kernel import Layout, Work, factors_at_start, new_work, solve_blocks
from netdispatch.kernels.lanes import WIDTH
from netdispatch.model.errors import bad_input
from netdispatch.model.network import Grid

NODES_FOR_A_THREAD = 20_000  # candidates × nodes that repay starting one


def usable_cores() -> int:
    """The cores that this process may use. Workers of `compare` set OMP_NUM_THREADS to their share."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")]
    return max(1, min([cores, *(int(limit) for limit in limits if limit.isdigit())]))


@dataclass(frozen=True, eq=False)
class FlowState:
    """One row a candidate. The rows of a candidate that did not converge are NaN."""

    converged: np.ndarray
    node_voltage_pu: np.ndarray
    node_vm_pu: np.ndarray
    slack_mw: np.ndarray
    held_mvar: np.ndarray  # for each of the grid's regulated nodes
    _grid: Grid
    _given: tuple[np.ndarray, np.ndarray, np.ndarray]

    def _by_bus(self, by_node: np.ndarray) -> np.ndarray:
        buses, table = self._grid.buses, self._grid.net.bus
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
        p_mw = self._given[0].copy()
        p_mw[:, self._grid.machines.slack] = self.slack_mw
        return p_mw

    @cached_property
    def q_mvar(self) -> np.ndarray:
        q_mvar = np.broadcast_to(self._given[1], self._given[0].shape).copy()
        q_mvar[:, self._grid.regulators.units] = self._grid.share_reactive(self.held_mvar)
        return q_mvar

    @cached_property
    def loss_mw(self) -> np.ndarray:
        return self.p_mw.sum(axis=1) - self._given[2] * self._grid.load_mw - self._grid.fixed_draw_mva.real.sum()


class BatchLoadFlow:
    """Newton-Raphson for many dispatches of one pandapower net, on pandapower's own admittances.

    `p_mw`, `vm_pu` and `q_mvar` are the units' own values in the net, and `slack` is the slack's column.
    With `enforce_q_lims`, a unit that reaches a reactive limit stays there and its voltage floats, for as
    long as it would need more to hold its set-point.
    """

    def __init__(self, net: Any, *, enforce_q_lims: bool = False, threads: int | None = None) -> None:
        self._grid = grid = as_grid(net)
        machines, held = grid.machines, grid.regulators
        self.enforce_q_lims, self.threads, self.slack = enforce_q_lims, threads, machines.slack
        self.p_mw, self.vm_pu, self.q_mvar = machines.p_mw.copy(), machines.vm_pu.copy(), machines.q_mvar.copy()
        self._ybus = equations.admittance_matrix(grid)
        position, self._pattern = analyse(self._ybus)
        self._order = np.argsort(position)
        position = position.astype(np.uint32)
        self._layout = Layout(
            slack=int(position[grid.slack_node]),
            slack_unit=machines.slack,
            unit_node=position[machines.node],
            held_node=position[held.node],
            q_min=held.q_min_mvar / grid.base_mva,
            q_max=held.q_max_mvar / grid.base_mva,
            load=self._pairs(grid.load_mva / grid.base_mva),
            fixed_draw=self._pairs(grid.fixed_draw_mva / grid.base_mva),
            start=np.zeros(0),
            position=position,
        )
        self._spare: list[Work] = []
        injection_pu = equations.injections_pu(grid, machines.p_mw, machines.q_mvar, 1.0)
        self.start_from(held.vm_pu.mean() * np.exp(1j * equations.starting_angles(grid, injection_pu.real)))
        own = self.solve(self.p_mw, enforce_q_lims=False)
        if own.converged[0]:
            self.p_mw[self.slack] = own.slack_mw[0]
            self.start_from(own.node_voltage_pu[0])

    def _pairs(self, by_node: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(by_node[self._order], dtype=complex).view(float)

    def _take_work(self) -> Work:
        try:
            return self._spare.pop()
        except IndexError:
            return new_work(self._pattern, self._layout)

    def start_from(self, node_voltage_pu: np.ndarray) -> None:
        """Start later candidates from this solved state. The nearer it is, the fewer steps they take."""
        self._layout = self._layout._replace(start=self._pairs(node_voltage_pu))
        work = self._take_work()
        factors_at_start(self._pattern, self._layout, work)
        self._shared = work.factors[:, 0].copy()
        self._spare.append(work)

    def _rows(self, name: str, values: ArrayLike, candidates: int | None = None) -> np.ndarray:
        rows = np.atleast_2d(np.asarray(values, dtype=float))
        if rows.shape[1:] != self.p_mw.shape or (candidates is not None and len(rows) not in (1, candidates)):
            mend = f"Give one row a candidate and {len(self.p_mw)} columns, one a unit."
            raise bad_input("BatchLoadFlow.solve", name, f"its shape is {np.shape(values)}", mend)
        return rows

    def solve(
        self,
        p_mw: ArrayLike,
        vm_pu: ArrayLike | None = None,
        *,
        q_mvar: ArrayLike | None = None,
        load_scale: ArrayLike = 1.0,
        enforce_q_lims: bool | None = None,
        fall_back: bool = True,
    ) -> FlowState:
        """Solve (candidates, units) outputs; the slack's column is ignored.

        `vm_pu` gives the set-points of units that hold a voltage (the first on a bus counts), `q_mvar` the
        outputs of those that do not, and `load_scale` a factor on all loads: each for all candidates or for
        every one. With `fall_back`, a candidate that fails is tried again from a cold start with a pivoting solver.
        """
        grid, machines = self._grid, self._grid.machines
        p = self._rows("p_mw", p_mw)
        count = len(p)
        q = np.where(machines.regulates, 0.0, self._rows("q_mvar", self.q_mvar if q_mvar is None else q_mvar, count))
        vm = self._rows("vm_pu", self.vm_pu if vm_pu is None else vm_pu, count).take(grid.regulators.first, axis=1)
        scale = np.array(load_scale, dtype=float).ravel()
        if len(scale) not in (1, count):
            raise bad_input("BatchLoadFlow.solve", "load_scale", f"it has {len(scale)} values", f"Give 1 or {count}.")
        q_limits = bool(self.enforce_q_lims if enforce_q_lims is None else enforce_q_lims)
        inputs = (p, np.ascontiguousarray(q), vm, scale)
        converged, voltages = np.empty(count, dtype=bool), np.empty((count, grid.nodes), dtype=complex)
        outputs = (converged, voltages, np.empty(voltages.shape), np.empty(count), np.empty((count, vm.shape[1])))
        kept_mw = self._run(inputs, outputs, q_limits)
        for row in np.flatnonzero(~converged).tolist():
            for output in outputs[1:]:
                output[row] = np.nan
            if fall_back:
                self._retry([given[row % len(given)] for given in inputs], outputs, row, q_limits)
        return FlowState(*outputs, grid, (kept_mw, q, scale))

    def _run(self, inputs: tuple[np.ndarray, ...], outputs: tuple[np.ndarray, ...], q_limits: bool) -> np.ndarray:
        """Fill the outputs. Returns a copy of the units' outputs, which the threads make as they go."""
        count, per_mw, kept_mw = len(inputs[0]), 1 / self._grid.base_mva, np.empty(inputs[0].shape)

        def run(rows: slice) -> None:
            work = self._take_work()
            kept_mw[rows] = inputs[0][rows]
            given: Any = (kept_mw[rows], *(array if len(array) == 1 else array[rows] for array in inputs[1:]))
            found: Any = tuple(array[rows] for array in outputs)
            solve_blocks(self._pattern, self._layout, self._shared, work, given, found, per_mw, q_limits, TOLERANCE_PU)
            self._spare.append(work)

        worthwhile = min(count * self._grid.nodes // NODES_FOR_A_THREAD, count // WIDTH)
        threads = min(self.threads or usable_cores(), worthwhile) if worthwhile > 1 else 1
        if threads == 1:
            run(slice(None))
            return kept_mw
        size = WIDTH * -(-count // (WIDTH * min(worthwhile, 8 * threads)))
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, [slice(first, first + size) for first in range(0, count, size)]))
        return kept_mw

    def _retry(self, given: list[Any], outputs: tuple[np.ndarray, ...], row: int, q_limits: bool) -> None:
        p_mw, q_mvar, vm_pu, scale = given
        solved = equations.load_flow(self._grid, self._ybus, p_mw, q_mvar, vm_pu, scale, q_limits)
        if solved is not None:
            voltage, slack_mw, held_mvar = solved
            for output, value in zip(outputs, (True, voltage, np.abs(voltage), slack_mw, held_mvar)):
                output[row] = value
