"""A limit after an outage, to first order in the intact network's own variables.

After an outage each node injects what it did before, and each regulator that is not at a reactive limit holds its
voltage. So the state after is a function of the state before, and one solve with the Jacobian gives its slopes.
Because the rows speak of the network's voltages and not of the loads, the nodal prices include what security costs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from netdispatch.formulation.forms.smooth import SmoothModel
from netdispatch.grid.equations import admittance_matrix, jacobian
from netdispatch.grid.outages import headroom_mw, shares_of, without_circuit
from netdispatch.grid.screening import Cases, OutageScreen
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import UPPER, Grid
from netdispatch.model.scenario import Dispatch
from netdispatch.model.security import NOTHING, Outage

HOLDS_PU = 1e-7  # a voltage this near its set-point is being held
NUDGE = 1e-6  # of a control, for its slopes
NEGLIGIBLE = 1e-5  # of a row's largest slope


@dataclass(eq=False)
class Tangent:
    """The excess over one limit after one outage, in MW or its like, is about slopes · x[variables] + constant."""

    period: int
    outage: Outage
    column: int  # among the screen's limits
    element: str
    variables: np.ndarray
    slopes: np.ndarray
    constant: float
    idle_rounds: int = 0
    is_active: bool = False  # at the latest solution

    @property
    def key(self) -> tuple[int, Outage, int]:
        return self.period, self.outage, self.column

    def at(self, x: np.ndarray) -> float:
        return float(self.slopes @ x[self.variables] + self.constant)


def _split(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag], axis=-1)


class IntactPeriod:
    """One period of a solution, from which any number of tangents are taken."""

    def __init__(self, model: SmoothModel, screen: OutageScreen, x: np.ndarray, dispatch: Dispatch, t: int) -> None:
        assert model.ac is not None
        self.model, self.ac, self.screen, self.x, self.dispatch, self.t = model, model.ac, screen, x, dispatch, t
        self.grid, self.flows = screen.running(dispatch, t)
        self.voltage = x[self.ac.vm[t]] * np.exp(1j * x[self.ac.va[t]])
        self.settings = dispatch.others[CONTROLS][t] if CONTROLS in dispatch.others else None
        self.jacobian = jacobian(admittance_matrix(self.grid, self.settings), self.voltage)

    def nudged(self) -> list[np.ndarray]:
        return [] if self.settings is None else list(self.settings + NUDGE * np.eye(len(self.settings)))

    def by_controls(self, grid: Grid, voltage: np.ndarray) -> np.ndarray:
        """(controls, 2 × nodes): the slopes of the injections at these voltages."""
        currents = [admittance_matrix(grid, settings) @ voltage for settings in (self.settings, *self.nudged())]
        return _split(voltage * np.conj(np.array(currents[1:]) - currents[0])) / NUDGE

    @cached_property
    def own_by_controls(self) -> np.ndarray:
        return self.by_controls(self.grid, self.voltage)


class AfterOutage:
    """Vectors over the state hold each node's angle, then its relative magnitude; over the injections, P and then Q."""

    def __init__(self, intact: IntactPeriod, cases: Cases, row: int) -> None:
        self._intact, self._cases, self._row, self._outage = intact, cases, row, cases.outages[row]
        self._voltage, grid = cases.voltage_pu[row], intact.grid
        if self._outage.circuit != NOTHING:
            grid = without_circuit(grid, self._outage.circuit, cases.depth)
        else:
            grid = intact.flows.grid_without(self._outage.unit, cases.depth) or grid
        self._grid, held, vm_pu = grid, grid.regulators, np.abs(self._voltage)
        set_pu = np.where(held.adjustable, np.abs(intact.voltage[held.node]), held.vm_pu)
        holds = held.is_slack | ((np.abs(vm_pu[held.node] - set_pu) < HOLDS_PU) & (held.q_min_mvar < held.q_max_mvar))
        self._follows_set_point = held.node[holds & held.adjustable]
        self._unknown = np.delete(np.arange(2 * grid.nodes), np.append(grid.slack_nodes, grid.nodes + held.node[holds]))
        self._jacobian = jacobian(admittance_matrix(grid, intact.settings), self._voltage)
        self._factors = splu(self._jacobian[self._unknown][:, self._unknown].tocsc()) if len(self._unknown) else None

    def _flow_pu(self, branch: int, end: int, settings: np.ndarray | None) -> tuple[float, np.ndarray]:
        """The rated current or power at this end, and its slopes by the two ends' angles and relative magnitudes."""
        branches, controls, turns = self._grid.branches, self._grid.control_arrays, np.ones(2, dtype=complex)
        if settings is not None and branch in controls.branches:
            turns = controls.turns(settings[None])[0, np.searchsorted(controls.branches, branch)]
        voltage = self._voltage[branches.ends[branch]]
        parts = turns[end].conj() * branches.y_pu[branch, end] * turns * voltage
        size = max(abs(parts.sum()), 1e-12)
        along = parts * parts.sum().conj() / size
        slopes = np.array([-along.imag, along.real])
        if branches.current_limit_pu[branch, end] < branches.power_limit_pu[branch, end]:
            return size, slopes
        slopes[1, end] += size
        return size * abs(voltage[end]), slopes * abs(voltage[end])

    def _of_limit(self, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The limited value's own slopes, in its unit: by the state after, by the injections and by the controls."""
        grid, intact, (kind, at, _) = self._grid, self._intact, self._intact.screen.limits[column]
        by_state, by_injection = np.zeros((2, 2, grid.nodes))
        by_controls = np.zeros(len(grid.controls))
        if kind == "loading":
            branch, end = divmod(at, 2)
            size, slopes = self._flow_pu(branch, end, intact.settings)
            percent_per_pu = grid.base_mva / intact.screen.mw_per_unit[column]
            np.add.at(by_state.T, grid.branches.ends[branch], percent_per_pu * slopes.T)
            if branch in grid.control_arrays.branches:
                nudged = [self._flow_pu(branch, end, settings)[0] for settings in intact.nudged()]
                by_controls = percent_per_pu * (np.array(nudged) - size) / NUDGE
        elif kind == "angle":
            np.add.at(by_state[0], grid.branches.ends[at], np.degrees([1.0, -1.0]))
        elif kind == "voltage":
            by_state[1, grid.buses.node[at]] = abs(self._voltage[grid.buses.node[at]])
        elif kind in ("p_limit", "q_limit"):
            by_injection[int(kind == "q_limit"), grid.slack_nodes[at]] = grid.base_mva
        return by_state.ravel(), by_injection.ravel(), by_controls

    def _by_outputs(self, column: int, worth: np.ndarray) -> np.ndarray:
        """The slopes by each unit's MW, given the `worth` of a MW that the outage moves to each unit."""
        intact, lost, depth = self._intact, self._outage.unit, self._cases.depth
        (kind, at, _), slopes = intact.screen.limits[column], np.zeros(len(worth))
        if kind == "p_limit":
            slopes[self._grid.machines.slacks[at]] = 1.0
        if lost == NOTHING:
            return slopes
        p_mw, most_mw = intact.dispatch.p_mw[intact.t], intact.screen.output_limits_mw(intact.dispatch, intact.t)[UPPER]
        headroom = headroom_mw(self._grid, lost, p_mw, most_mw)
        helps = (headroom_mw(self._grid, lost, p_mw, most_mw + 1) > 0) & (most_mw != 0)
        if kind == "reserve":  # the headroom less what is lost
            return -1.0 * helps - depth * (np.arange(len(worth)) == lost)
        worth = worth + slopes
        mean = worth @ shares_of(headroom)
        slopes[lost] += depth * (mean - worth[lost])
        if headroom.any():
            slopes -= helps * depth * p_mw[lost] * (worth - mean) / max(headroom.sum(), abs(p_mw[lost]))
        return slopes

    @cached_property
    def _by_controls(self) -> np.ndarray:
        return self._intact.own_by_controls - self._intact.by_controls(self._grid, self._voltage)

    def _slopes(self, column: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """Of the limited value: pairs of variables and the slopes by them."""
        intact, grid, nodes, t = self._intact, self._grid, self._grid.nodes, self._intact.t
        by_state, by_injection, by_controls = self._of_limit(column)
        by_state = by_state + self._jacobian.T @ by_injection
        multipliers = np.zeros(2 * nodes)
        if self._factors is not None:
            multipliers[self._unknown] = self._factors.solve(by_state[self._unknown], trans="T")
        worth = multipliers - by_injection  # of one more pu that a node is made to inject
        by_angle, by_magnitude = np.split(intact.jacobian.T @ worth, 2)
        by_vm, held = by_magnitude / np.abs(intact.voltage), self._follows_set_point
        by_vm[held] += (by_state - self._jacobian.T @ multipliers)[nodes + held] / np.abs(self._voltage[held])
        balance, all_on = intact.model.node_balance, intact.ac.grid
        by_outputs = self._by_outputs(column, worth[grid.machines.node] / grid.base_mva) * intact.model.base_mw
        is_lost = np.flatnonzero(~all_on.machines.regulates) == self._outage.unit
        free_nodes = all_on.machines.node[~all_on.machines.regulates]
        slopes = [(intact.ac.va[t], by_angle), (intact.ac.vm[t], by_vm), (intact.model.p[t], by_outputs)]
        slopes.append((balance.regulated_q[t], -worth[nodes + all_on.regulators.node]))
        slopes.append((balance.free_q[t], -worth[nodes + free_nodes] * is_lost * self._cases.depth))
        if grid.controls:
            slopes.append((intact.model.decisions[CONTROLS].variables[t], by_controls + self._by_controls @ worth))
        return slopes

    def tangent(self, column: int) -> Tangent:
        intact, screen = self._intact, self._intact.screen
        variables, slopes = (np.concatenate(parts) for parts in zip(*self._slopes(column)))
        slopes *= screen.mw_per_unit[column] * (1 if screen.limits[column].side == UPPER else -1)
        kept = np.abs(slopes) > NEGLIGIBLE * np.abs(slopes).max()
        variables, slopes = variables[kept], slopes[kept]
        constant = self._cases.excess_mw[self._row, column] - slopes @ intact.x[variables]
        element = screen.element(self._cases, self._row, column)
        return Tangent(intact.t, self._outage, column, element, variables, slopes, float(constant))
