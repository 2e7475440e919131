"""The AC network's constraints in polar voltages, for every period."""

from typing import Any

import casadi as ca
import numpy as np

from netdispatch.exact.nlp import NonlinearProgram
from netdispatch.exact.node_balance import add_node_balance
from netdispatch.grid.equations import starting_angles
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario


def _branch(x: list[Any], data: list[Any]) -> list[Any]:
    """The power into each end of a branch, and about how far each end is over its limit."""
    terms, by_current = [], data[10]
    for end, (vm, far, angle) in enumerate([(x[0], x[1], x[2] - x[3]), (x[1], x[0], x[3] - x[2])]):
        g_own, b_own, g_far, b_far, limit = data[5 * end : 5 * end + 5]
        p = g_own * vm**2 + vm * far * (g_far * ca.cos(angle) + b_far * ca.sin(angle))
        q = -b_own * vm**2 + vm * far * (g_far * ca.sin(angle) - b_far * ca.cos(angle))
        terms += [-p, -q, ((p**2 + q**2) / limit - limit * (by_current * vm**2 + 1 - by_current)) / 2]
    return terms


class AcModel:
    """With `soft`, the voltage limits of nodes are rows, which an elastic solve can stretch."""

    def __init__(self, program: NonlinearProgram, scenario: Scenario, grid: Grid, p: np.ndarray, soft: bool) -> None:
        self.grid, self.scenario = grid, scenario
        branches, held, shape = grid.branches, grid.regulators, (scenario.periods, grid.nodes)
        low, high = grid.vm_limits_pu
        self.vm = program.variable(*((0.3, 2.0) if soft else (np.maximum(low, 0.1), high)), shape=shape)
        self.voltage_rows = program.row(*((low, high) if soft else (-np.inf, np.inf)), shape=shape)
        program.add(self.voltage_rows, self.vm)
        swing = np.where(np.arange(grid.nodes) == grid.slack_node, 0.0, np.inf)
        self.va = program.variable(grid.slack_angle_rad - swing, grid.slack_angle_rad + swing, shape=shape)
        q_limits = np.array([held.q_min_mvar, held.q_max_mvar]) / grid.base_mva
        self.balance = balance = add_node_balance(program, scenario, grid, p, q_limits)

        at = np.flatnonzero(grid.shunt_pu)
        program.add_formula(
            lambda x, y: [-y[0] * x[0] ** 2, y[1] * x[0] ** 2],
            [balance.p_rows[:, at], balance.q_rows[:, at]],
            [self.vm[:, at]],
            [grid.shunt_pu[at].real, grid.shunt_pu[at].imag],
        )
        rated = np.isfinite(branches.limit_pu)
        self.loading_rows = program.row(-np.inf, np.where(rated, 0.0, np.inf), shape=(scenario.periods, 1, 1))
        rows, data = [], []
        for end, node in enumerate(branches.ends.T):
            own, far = branches.y_pu[:, end, end], branches.y_pu[:, end, 1 - end]
            rows += [balance.p_rows[:, node], balance.q_rows[:, node], self.loading_rows[..., end]]
            data += [own.real, own.imag, far.real, far.imag, np.where(rated, branches.limit_pu, 1.0)[:, end]]
        voltages = [of[:, node] for of in (self.vm, self.va) for node in branches.ends.T]
        program.add_formula(_branch, rows, voltages, [*data, branches.by_current])
        self.angle_rows = program.row(*branches.angle_rad.T, shape=(scenario.periods, 1))
        program.add(self.angle_rows[..., None], self.va[:, branches.ends], [1.0, -1.0])

    def flat_start(self, x: np.ndarray) -> None:
        x[self.vm], x[self.va] = 1.0, starting_angles(self.grid, np.zeros(self.grid.nodes))

    def set_points(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each unit's voltage and reactive output."""
        grid = self.grid
        vm_pu = x[self.vm[:, grid.machines.node]]
        q_mvar = np.empty_like(vm_pu)
        q_mvar[:, grid.regulators.units] = grid.share_reactive(x[self.balance.held_q] * grid.base_mva)
        q_mvar[:, ~grid.machines.regulates] = x[self.balance.free_q] * grid.base_mva
        return vm_pu, q_mvar

    def hold(self, bounds: np.ndarray, limited: np.ndarray) -> None:
        """Keep fixed set-points as a load flow does. `limited` is (periods, regulated nodes).

        Where it is 0 the voltage is at its set-point. Where it is 1 the reactive output is at its upper limit and
        the voltage has sunk below the set-point, and where it is −1 the other way round.
        """
        fixed = ~self.grid.regulators.adjustable
        vm, q, limited = self.vm[:, self.grid.regulators.node[fixed]], self.balance.held_q[:, fixed], limited[:, fixed]
        set_point = np.clip(self.grid.regulators.vm_pu[fixed], *bounds[:, vm])
        bounds[:, vm] = np.where([limited > 0, limited < 0], bounds[:, vm], set_point)
        bounds[:, q] = np.where([limited > 0, limited < 0], bounds[::-1, q], bounds[:, q])

    def limited_at(self, x: np.ndarray, limited: np.ndarray) -> np.ndarray:
        """The pattern to try next: a node that has come to the corner between its two states takes the other."""
        held = self.grid.regulators
        q_mvar, vm_pu = x[self.balance.held_q] * self.grid.base_mva, x[self.vm[:, held.node]]
        at_limit = (q_mvar > held.q_max_mvar - 1e-4).astype(int) - (q_mvar < held.q_min_mvar + 1e-4)
        changed = np.where(limited == 0, at_limit, limited * (np.abs(vm_pu - held.vm_pu) > 1e-7))
        return changed * (held.node != self.grid.slack_node) * ~held.adjustable
