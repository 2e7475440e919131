"""How the excess over a limit changes with the decisions, by one solve with the load flow's transposed Jacobian."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import UPPER, Grid
from netdispatch.model.security import NOTHING
from netdispatch.network.load_flow.equations import admittance_matrix, jacobian, load_slopes_pu
from netdispatch.network.outages.changes import headroom_mw, shares_of, without_circuit
from netdispatch.network.outages.screening import Cases, OutageScreen

HOLDS_PU = 1e-7  # a voltage this near its set-point is being held
NUDGE = 1e-6  # of a control, for its slopes


class Slopes(NamedTuple):
    """Of an excess in MW or its like."""

    by_injection: np.ndarray  # for each pu that a node is made to inject: of P at each node, and then of Q
    by_set_point: np.ndarray  # for each node
    by_output: np.ndarray  # for each unit's MW, beside what it injects: as it shares a lost output, or is the slack
    by_control: np.ndarray


def injections_by_controls(grid: Grid, voltage: np.ndarray, settings: np.ndarray) -> np.ndarray:
    """(controls, 2 × nodes): the slopes of P and Q, with the voltages held."""
    each = [settings, *(settings + NUDGE * np.eye(len(settings)))]
    currents = np.array([admittance_matrix(grid, values) @ voltage for values in each])
    change = voltage * np.conj(currents[1:] - currents[0]) / NUDGE
    return np.hstack([change.real, change.imag])


class LimitSlopes:
    """At one of the screen's cases. Vectors over the state hold each node's angle, and then its relative magnitude."""

    def __init__(self, screen: OutageScreen, dispatch: Dispatch, cases: Cases, row: int) -> None:
        assert dispatch.vm_pu is not None
        self._screen = screen
        self._dispatch = dispatch
        self._cases = cases
        self._outage = cases.outages[row]
        (grid, flows) = screen.running(dispatch, cases.period)
        t = cases.period
        if self._outage.circuit != NOTHING:
            grid = without_circuit(grid, self._outage.circuit, cases.outage_share)
        elif self._outage.unit != NOTHING:
            grid = flows.grid_without(self._outage.unit, cases.outage_share) or grid
        self.grid = grid
        self.voltage = cases.voltage_pu[row]
        regulators = grid.regulators
        self._settings = dispatch.others[CONTROLS][t] if CONTROLS in dispatch.others else None
        off_set_point_pu = np.abs(np.abs(self.voltage[regulators.node]) - dispatch.vm_pu[t, regulators.first])
        holds = regulators.is_slack | ((off_set_point_pu < HOLDS_PU) & (regulators.q_min_mvar < regulators.q_max_mvar))
        self._follows_set_point = np.isin(np.arange(grid.nodes), regulators.node[holds & regulators.adjustable])
        self._unknown = np.delete(
            np.arange(2 * grid.nodes), np.append(grid.slack_nodes, grid.nodes + regulators.node[holds])
        )
        whole = jacobian(admittance_matrix(grid, self._settings), self.voltage, self._load_slopes_pu(row))
        self._transposed = whole.T.tocsr()
        self._factors = splu(whole[self._unknown][:, self._unknown].tocsc()) if len(self._unknown) else None

    def _load_slopes_pu(self, row: int) -> np.ndarray | float:
        if not self.grid.zip_loads:
            return 0.0
        dispatch = self._dispatch
        t = self._cases.period
        q_mvar = self.grid.generators.q_mvar if dispatch.q_mvar is None else dispatch.q_mvar[t]
        kept_share = 1 - self._cases.outage_share * (np.arange(len(q_mvar)) == self._outage.unit)
        load_mva = self._screen.loads_of(dispatch).take([t]).mva[0]
        nominal_mva = self.grid.nominal_draw_mva(load_mva, self._cases.p_mw[row] + 1j * q_mvar * kept_share)
        return load_slopes_pu(self.grid, nominal_mva, self.voltage)

    def _flow_pu(self, branch: int, end: int, settings: np.ndarray | None) -> tuple[float, np.ndarray]:
        """The rated current or power at this end, and its slopes by the two ends' angles and relative magnitudes."""
        branches = self._screen.grid.branches
        controls = self.grid.control_arrays
        turns = np.ones(2, dtype=complex)
        if settings is not None and branch in controls.branches:
            turns = controls.turns(settings[None])[0, np.searchsorted(controls.branches, branch)]
        voltage = self.voltage[branches.ends[branch]]
        parts = turns[end].conj() * branches.y_pu[branch, end] * turns * voltage
        size = max(abs(parts.sum()), 1e-12)
        along = parts * parts.sum().conj() / size
        slopes = np.array([-along.imag, along.real])
        if branches.current_limit_pu[branch, end] < branches.power_limit_pu[branch, end]:
            return size, slopes
        slopes[1, end] += size
        return size * abs(voltage[end]), slopes * abs(voltage[end])

    def _of_limit(self, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The limited value's own slopes, in its unit: by the state, by the injections and by the controls."""
        grid = self.grid
        (kind, at, _) = self._screen.limits[column]
        (by_state, by_injection) = np.zeros((2, 2, grid.nodes))
        by_control = np.zeros(len(grid.controls))
        if kind == "loading":
            branch, end = divmod(at, 2)
            size, slopes = self._flow_pu(branch, end, self._settings)
            percent_per_pu = grid.base_mva / self._screen.mw_per_unit[column]
            np.add.at(by_state.T, grid.branches.ends[branch], percent_per_pu * slopes.T)
            if self._settings is not None and branch in grid.control_arrays.branches:
                nudged = self._settings + NUDGE * np.eye(len(by_control))
                sizes = np.array([self._flow_pu(branch, end, settings)[0] for settings in nudged])
                by_control = percent_per_pu * (sizes - size) / NUDGE
        elif kind == "angle":
            np.add.at(by_state[0], grid.branches.ends[at], np.degrees([1.0, -1.0]))
        elif kind == "voltage":
            by_state[1, grid.buses.node[at]] = abs(self.voltage[grid.buses.node[at]])
        elif kind in ("p_limit", "q_limit", "ramp"):
            by_injection[int(kind == "q_limit"), grid.slack_nodes[at]] = grid.base_mva
        return by_state.ravel(), by_injection.ravel(), by_control

    def _by_output(self, column: int, worth: np.ndarray) -> np.ndarray:
        """Given the `worth` of a MW that the outage moves to each unit."""
        lost = self._outage.unit
        depth = self._cases.outage_share
        t = self._cases.period
        (kind, at, _) = self._screen.limits[column]
        slopes = np.zeros(len(worth))
        if kind == "p_limit":
            slopes[self.grid.generators.slacks[at]] = 1.0
        if lost == NOTHING:
            return slopes
        if self._cases.moves_mw is not None:  # the other units' moves are given, and not shared out
            slopes[lost] -= depth * worth[lost]
            return slopes
        p_mw = self._dispatch.p_mw[t]
        most_mw = self._screen.output_limits_mw(self._dispatch, t)[UPPER]
        headroom = headroom_mw(self.grid, lost, p_mw, most_mw)
        helps = headroom_mw(self.grid, lost, p_mw, most_mw + 1) > 0
        if kind == "reserve":  # the headroom less what is lost
            return -1.0 * helps - depth * (np.arange(len(worth)) == lost)
        worth = worth + slopes
        mean = worth @ shares_of(headroom)
        slopes[lost] += depth * (mean - worth[lost])
        if headroom.any():
            slopes -= helps * depth * p_mw[lost] * (worth - mean) / max(headroom.sum(), abs(p_mw[lost]))
        return slopes

    @cached_property
    def _injections_by_controls(self) -> np.ndarray:
        if self._settings is None:
            return np.zeros((len(self.grid.controls), 2 * self.grid.nodes))
        return injections_by_controls(self.grid, self.voltage, self._settings)

    def _through_the_flow(self, by_state: np.ndarray, of_injection: np.ndarray, by_control: np.ndarray) -> Slopes:
        """From the values' own slopes, with one row for each."""
        grid = self.grid
        multipliers = np.zeros(by_state.shape)
        by_state = by_state + (self._transposed @ of_injection.T).T
        if self._factors is not None and len(by_state):
            multipliers[:, self._unknown] = self._factors.solve(by_state[:, self._unknown].T, trans="T").T
        by_injection = multipliers - of_injection
        by_magnitude = (by_state - (self._transposed @ multipliers.T).T)[:, grid.nodes :]
        return Slopes(
            by_injection,
            by_magnitude / np.abs(self.voltage) * self._follows_set_point,
            np.zeros((len(by_state), len(grid.generators.node))),
            by_control - by_injection @ self._injections_by_controls.T,
        )

    def of_each(self, columns: Sequence[int]) -> Slopes:
        """With one row for each of these limits."""
        grid = self.grid
        screen = self._screen
        slopes = self._through_the_flow(*map(np.array, zip(*map(self._of_limit, columns))))
        pu_per_mw = grid.output_factors(np.abs(self.voltage)).real / grid.base_mva
        for row, column in enumerate(columns):
            slopes.by_output[row] = self._by_output(column, slopes.by_injection[row, grid.generators.node] * pu_per_mw)
        scale = [screen.mw_per_unit[column] * (1 if screen.limits[column].side == UPPER else -1) for column in columns]
        return Slopes(*(np.array(scale)[:, None] * values for values in slopes))

    def of(self, column: int) -> Slopes:
        return Slopes(*(values[0] for values in self.of_each([column])))

    def by_move(self, slopes: Slopes) -> np.ndarray:
        """For each MW that a unit is moved after the outage, along the last axis."""
        generators = self.grid.generators
        by_mw, by_mvar = np.split(slopes.by_injection / self.grid.base_mva, 2, axis=-1)
        factors = self.grid.output_factors(np.abs(self.voltage))
        mvar_per_mw = factors.imag * np.nan_to_num(generators.q_per_p)
        return by_mw[..., generators.node] * factors.real + by_mvar[..., generators.node] * mvar_per_mw

    def of_mvar_at(self, nodes: np.ndarray) -> Slopes:
        """With one row for the reactive output at each of these nodes, which hold their voltages."""
        grid = self.grid
        of_injection = np.zeros((len(nodes), 2 * self.grid.nodes))
        of_injection[np.arange(len(nodes)), grid.nodes + nodes] = grid.base_mva
        by_control = np.zeros((len(nodes), len(grid.controls)))
        return self._through_the_flow(np.zeros(of_injection.shape), of_injection, by_control)
