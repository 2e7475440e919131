"""A statement's network quantities at the candidates' load flows, and a step back inside the limits that hold them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from netdispatch.forms.ranking import LinearRows, Ranking
from netdispatch.methods.heuristics.repair.projection import Movable
from netdispatch.methods.heuristics.repair.row_steps import RowSteps, excess_of, movable_decisions, rises_to_keep
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Grid
from netdispatch.network.load_flow.batch import FlowState
from netdispatch.network.load_flow.equations import branch_power_pu, no_load_voltages
from netdispatch.problem.records import PER_UNIT_AS_MW, NetworkQuantity
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import summed_balances

PROBED_SHARE = 2e-3  # of a decision's range
OVERSHOOT = 0.05  # of what an inequality is broken by, since the slopes are those of another candidate
CORRECTIONS_BETWEEN_SLOPES = 2000


def _measure(grid: Grid, quantity: NetworkQuantity, dispatch: Dispatch, state: FlowState) -> np.ndarray:
    if quantity.kind == "voltage":
        return PER_UNIT_AS_MW * state.node_vm_pu[:, quantity.at]
    if quantity.kind == "reactive":
        return state.q_mvar[:, quantity.at].sum(axis=1, keepdims=True)
    if quantity.kind == "loss":
        return (state.loss_mw - state.p_mw[:, grid.links.terminals].sum(axis=1))[:, None]
    if quantity.kind == "load_change":
        return state.load_change_mw[:, None]
    if quantity.kind == "drop":
        no_load_pu = no_load_voltages(grid, state.node_voltage_pu, dispatch.others.get(CONTROLS))
        with np.errstate(invalid="ignore", divide="ignore"):
            return PER_UNIT_AS_MW * np.abs(1 - no_load_pu / state.node_voltage_pu)[:, quantity.at] ** 2
    branch, end = quantity.at.T
    at_both_ends = branch_power_pu(grid, state.node_voltage_pu, dispatch.others.get(CONTROLS), branch)
    power_pu = at_both_ends[:, np.arange(len(end)), end]
    if quantity.kind == "flow":
        return grid.base_mva * power_pu.real
    per_voltage = state.node_vm_pu[:, grid.branches.ends[branch, end]] if quantity.kind == "current" else 1.0
    return PER_UNIT_AS_MW * (np.abs(power_pu) / per_voltage / quantity.rating_pu) ** 2


def measure(statement: Statement, dispatch: Dispatch, state: FlowState) -> np.ndarray:
    """(candidates, values), from the load flows of their periods, one under another."""
    grid = statement.networks[0].grid
    count = len(dispatch.p_mw) // statement.core.periods
    return np.hstack([_measure(grid, one, dispatch, state).reshape(count, -1) for one in statement.network_quantities])


class QuantityRepair:
    """`columns` are a candidate's, by period. `probe` measures candidates as they stand."""

    def __init__(
        self,
        statement: Statement,
        ranking: Ranking,
        rows: LinearRows,
        columns: np.ndarray,
        set_point_bounds: np.ndarray,
        probe: Callable[[np.ndarray], np.ndarray],
        tolerance_mw: float,
    ) -> None:
        self._ranking = ranking
        self._rows = rows
        self._columns = columns
        self._probe = probe
        self._tolerance_mw = tolerance_mw
        self._corrections = CORRECTIONS_BETWEEN_SLOPES
        self._period = statement.variable_period[
            ranking.derived.variables[len(ranking.decided) : ranking.derived.given]
        ]
        own = movable_decisions(statement, ranking)
        low, high = set_point_bounds
        corners = np.full((len(low), own.corners.shape[1]), np.inf)
        corners[:, :2] = set_point_bounds.T
        readiness = np.minimum((high - low) / PER_UNIT_AS_MW, 1.0)
        self._movable = Movable(*(np.concatenate(pair) for pair in zip(own, (low, high, corners, readiness))))
        balances = summed_balances(statement, by_island=True)[0][:, ranking.decided]
        balances.resize(balances.shape[0], len(self._movable.low))
        self._balances = balances.shape[0]
        every_slope = self._by_candidate(np.ones((len(self._period), columns.shape[1])))
        self._steps = RowSteps(ranking, rows, self._movable, every_slope, balances)

    def _by_candidate(self, slopes: np.ndarray) -> sparse.csr_matrix:
        """From those of each measured value by its own period's columns."""
        size = len(self._movable.low)
        entries = np.arange(len(slopes)).repeat(slopes.shape[1]), self._columns[self._period].ravel()
        of_measured = sparse.csr_matrix((slopes.ravel(), entries), (len(slopes), size))
        return sparse.vstack([sparse.eye(len(self._ranking.decided), size), of_measured], format="csr")

    def _take_slopes(self, x: np.ndarray) -> None:
        """By one load flow for each of a period's columns."""
        count = self._columns.shape[1]
        nudge = PROBED_SHARE * np.maximum(self._movable.high - self._movable.low, 1e-3)[self._columns]
        probes = np.tile(x, (count + 1, 1))
        probes[np.arange(count), self._columns] += nudge
        measured = self._probe(probes)
        if np.isfinite(measured).all():
            self._steps.follow(self._by_candidate((measured[:-1] - measured[-1]).T / nudge[self._period]))
            self._corrections = 0

    def correct(self, x: np.ndarray, measured: np.ndarray) -> np.ndarray:
        """Move the candidates that break a row, in place. Returns their positions."""
        values = self._ranking.values(x, measured)
        rises = rises_to_keep(self._rows, values)
        is_inequality = self._rows.low < self._rows.high
        is_broken = (excess_of(rises) > self._tolerance_mw * np.where(is_inequality, 1e-3, 0.5)).any(axis=1)
        broken = np.flatnonzero(is_broken & np.isfinite(measured).all(axis=1))
        if len(broken) and self._corrections >= CORRECTIONS_BETWEEN_SLOPES:
            self._take_slopes(x[broken[0]])
        if not len(broken) or self._corrections >= CORRECTIONS_BETWEEN_SLOPES:
            return broken[:0]
        self._corrections += len(broken)
        least, most = rises[:, broken]
        margin = OVERSHOOT * excess_of(rises)[broken] + self._tolerance_mw
        margin = np.minimum(margin, (self._rows.high - self._rows.low) / 2)
        moved = x[broken]
        self._steps.step(
            moved, values[broken], np.array([least + margin, most - margin]), np.zeros((len(broken), self._balances))
        )
        x[broken] = moved
        return broken
