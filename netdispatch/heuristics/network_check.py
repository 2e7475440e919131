"""A population on the network: balance by a loss estimate, solve by load flow, and measure what is broken."""

from collections.abc import Callable

import numpy as np

from netdispatch.grid import kron
from netdispatch.grid.batch import BatchLoadFlow, FlowState
from netdispatch.grid.equations import admittance_matrix
from netdispatch.heuristics.population import Population
from netdispatch.heuristics.repair import UnitData, repair
from netdispatch.kernels.jit import compiled
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.tolerance import SEARCH_SHARE, own_tolerance_mw

# A tenth of the verifier's tolerances, so that what passes here passes there.
TOLERANCE_PU = 1e-6
TOLERANCE_RAD = 1e-6
SEARCHED_VM_PU = (0.5, 1.5)  # set-points are drawn from this range even where the limits are wider
MW_PER_PU = 1000.0
DIVERGED_MW = 1e6
MOST_BALANCE_ROUNDS = 5
MOST_RETRIES = 100  # with the slow pivoting solver, while no candidate has converged
MOVED_SHARE = 0.02  # of the demand: how far the best candidate moves before the losses are derived again
NODES_AT_A_TIME = 2_000_000


@compiled
def _excess_mw(
    voltage: np.ndarray,
    vm_limits: np.ndarray,
    ends: np.ndarray,
    y_pu: np.ndarray,
    current_limit_pu: np.ndarray,
    power_limit_pu: np.ndarray,
    angle_rad: np.ndarray,
    base_mva: float,
) -> np.ndarray:
    """For each row of node voltages, by how much the voltage, loading and angle limits are broken."""
    total = np.zeros(len(voltage))
    square = np.empty(voltage.shape[1])
    for row in range(len(voltage)):
        v = voltage[row]
        for node in range(len(v)):
            square[node] = v[node].real ** 2 + v[node].imag ** 2
            vm = np.sqrt(square[node])
            excess = max(vm_limits[0, node] - vm, vm - vm_limits[1, node])
            if excess > TOLERANCE_PU:
                total[row] += MW_PER_PU * excess
        for k in range(len(ends)):
            near, far = v[ends[k, 0]], v[ends[k, 1]]
            for end in range(2):
                current = y_pu[k, end, 0] * near + y_pu[k, end, 1] * far
                squared = current.real**2 + current.imag**2
                if squared > current_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(squared) - current_limit_pu[k, end]) * base_mva
                squared *= square[ends[k, end]]
                if squared > power_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(squared) - power_limit_pu[k, end]) * base_mva
            if angle_rad[k, 0] > -np.inf or angle_rad[k, 1] < np.inf:
                angle = np.angle(near * np.conj(far))
                excess = max(angle_rad[k, 0] - angle, angle - angle_rad[k, 1])
                if excess > TOLERANCE_RAD:
                    total[row] += MW_PER_PU * excess
    return total


class NetworkCheck:
    """A candidate is its outputs and other decisions, then each period's adjustable voltages and Mvar."""

    def __init__(
        self,
        scenario: Scenario,
        grid: Grid,
        data: UnitData,
        first_set_point: int,
        score: Callable[[np.ndarray, np.ndarray], Population],
    ) -> None:
        self._scenario, self._grid, self._data, self._score = scenario, grid, data, score
        self._tolerance_mw = SEARCH_SHARE * own_tolerance_mw(scenario)
        self._flow, self._ybus = BatchLoadFlow(grid, enforce_q_lims=True), admittance_matrix(grid)
        machines, held, (periods, count) = grid.machines, grid.regulators, scenario.shape
        self._outputs, self._set_points = slice(periods * count), slice(first_set_point, None)
        self._vm_node, self._vm_unit = held.node[held.adjustable], held.first[held.adjustable]
        self._q_unit = np.flatnonzero(
            ~machines.regulates & machines.adjustable & (machines.q_min_mvar < machines.q_max_mvar)
        )
        self._vm_limits = np.array(grid.vm_limits_pu)
        q_limits = np.array([machines.q_min_mvar, machines.q_max_mvar])[:, self._q_unit]
        ample_mvar = np.abs(scenario.draw_mva).sum(axis=1).max() + 1
        nearest_zero = np.clip(0.0, *q_limits)
        q_range = np.where(np.isinf(q_limits), nearest_zero + np.sign(q_limits) * ample_mvar, q_limits)
        self._vm_range = np.array([np.clip(limit, *self._vm_limits[:, self._vm_node]) for limit in SEARCHED_VM_PU])
        self.bounds = np.tile(np.hstack([self._vm_range, q_range]), periods)

        given = scenario.loss
        size = count if given or scenario.loss_model == "kron" else 0
        formulas = periods if scenario.loss_model == "kron" else 1
        self._b, self._b0 = np.zeros((formulas, size, size)), np.zeros((formulas, size))
        self._need_mw = scenario.net_demand_mw.copy()
        if given:
            self._b[0], self._b0[0], self._need_mw = given.b, given.b0, self._need_mw + given.b00
        self._followed_mw, self._retries = np.full(scenario.shape, np.inf), MOST_RETRIES

    def level(self, x: np.ndarray, rng: np.random.Generator) -> None:
        """Give each candidate one voltage level. Unrelated set-points would drive reactive power round the network."""
        set_points = x[:, self._set_points].reshape(len(x), self._scenario.periods, -1)
        low, high = self._vm_range
        set_points[:, :, : len(low)] = low + rng.random((len(x), 1, 1)) * (high - low)
        x[:, self._set_points] = set_points.reshape(len(x), -1)

    def dispatch(self, x: np.ndarray) -> Dispatch:
        """The candidates' periods, one under another."""
        machines, held, rows = self._grid.machines, self._grid.regulators, len(x) * self._scenario.periods
        set_points = x[:, self._set_points].reshape(rows, len(self._vm_unit) + len(self._q_unit))
        vm_pu, q_mvar = np.tile(machines.vm_pu, (rows, 1)), np.tile(machines.q_mvar, (rows, 1))
        vm_pu[:, self._vm_unit], q_mvar[:, self._q_unit] = np.split(set_points, [len(self._vm_unit)], axis=1)
        vm_pu[:, held.units] = vm_pu[:, held.first[held.group]]
        return Dispatch(x[:, self._outputs].reshape(rows, -1), vm_pu, q_mvar)

    def _solve(self, x: np.ndarray, fall_back: bool = False) -> FlowState:
        loads = self._scenario.loads.take(np.arange(len(x) * self._scenario.periods) % self._scenario.periods)
        return self._flow.solve_dispatch(self.dispatch(x), loads, fall_back=fall_back, switch_early=True)

    def _excess(self, state: FlowState) -> np.ndarray:
        grid, branches, group = self._grid, self._grid.branches, self._grid.regulators.is_slack
        limits = (branches.ends, branches.y_pu, branches.current_limit_pu, branches.power_limit_pu, branches.angle_rad)
        excess = _excess_mw(state.node_voltage_pu, self._vm_limits, *limits, grid.base_mva)
        q_mvar = state.held_mvar[:, group]
        past = np.maximum(grid.regulators.q_min_mvar[group] - q_mvar, q_mvar - grid.regulators.q_max_mvar[group])
        return np.where(
            state.converged, excess + np.where(past > self._tolerance_mw, past, 0.0).sum(axis=1), DIVERGED_MW
        )

    def settle(self, x: np.ndarray) -> np.ndarray:
        """Repair the candidates in place, writing back what the load flow makes of them. Returns what is broken."""
        size = max(1, NODES_AT_A_TIME // (self._grid.nodes * self._scenario.periods))
        return np.concatenate([self._settle(x[first : first + size]) for first in range(0, len(x), size)])

    def _settle(self, x: np.ndarray) -> np.ndarray:
        periods, count = self._scenario.shape
        slack = slice(self._grid.machines.slack, periods * count, count)
        need_mw, rows, broken = np.tile(self._need_mw, (len(x), 1)), np.arange(len(x)), np.zeros(len(x))
        for _ in range(MOST_BALANCE_ROUNDS):
            part = x[rows]
            unbalanced = repair(self._data, part, self._b, self._b0, need_mw[rows]) > 0
            state = self._solve(part)
            if not state.converged.any() and not np.isfinite(self._followed_mw).any() and self._retries > 0:
                self._retries -= len(state.converged)
                state = self._solve(part, fall_back=True)
            solved = state.converged.reshape(-1, periods)
            error_mw = np.where(solved, state.slack_mw.reshape(-1, periods) - part[:, slack], 0.0)
            part[:, slack] += error_mw
            # A voltage that floated at a reactive limit becomes the set-point, so its offspring start from the truth.
            set_points = part[:, self._set_points].reshape(len(part) * periods, self.bounds.shape[1] // periods)
            floated = state.node_vm_pu[:, self._vm_node]
            np.copyto(set_points[:, : len(self._vm_node)], floated, where=state.converged[:, None])
            part[:, self._set_points] = set_points.reshape(len(part), -1)
            x[rows], broken[rows] = part, self._excess(state).reshape(-1, periods).sum(axis=1)
            # Where the estimate's error pushed the slack past a limit, balance again with the loss just found.
            again = (self._score(part, np.zeros(len(part))).violation > 0) & ~unbalanced & solved.all(axis=1)
            need_mw[rows] += error_mw
            if not len(rows := rows[again & (np.abs(error_mw).max(axis=1) > self._tolerance_mw / 2)]):
                break
        return broken

    def follow(self, best: np.ndarray) -> None:
        """Derive the loss estimate and the load flow's start again, if the best candidate has left them behind."""
        scenario = self._scenario
        p_mw = best[self._outputs].reshape(scenario.shape)
        moved = np.abs(p_mw - self._followed_mw).sum(axis=1) > MOVED_SHARE * scenario.demand_mw
        if not moved.any():
            return
        state = self._solve(best[None], fall_back=self._retries > 0)
        for t in np.flatnonzero(moved & state.converged):
            self._followed_mw[t] = p_mw[t]
            if scenario.loss_model == "kron":
                formula = kron.derive(self._grid, self._ybus, state.node_voltage_pu[t], state.p_mw[t], state.q_mvar[t])
                self._b[t], self._b0[t] = formula.b, formula.b0
                self._need_mw[t] = scenario.net_demand_mw[t] + formula.b00
            elif scenario.loss_model == "ac":
                self._need_mw[t] = state.p_mw[t].sum()
        typical = int(np.argsort(scenario.demand_mw)[scenario.periods // 2])
        if state.converged[typical]:
            self._flow.start_from(state.node_voltage_pu[typical])
