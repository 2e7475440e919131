"""The AC network's constraints in polar voltages, for every period."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from netdispatch.formulation.rules.node_balance import add_node_balance
from netdispatch.grid.equations import starting_angles
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.solvers.ipopt import NonlinearProgram


def _end_powers(x: list[Any], admittances: list[Any]) -> Iterator[tuple[Any, Any, Any]]:
    """For each end of a branch: its voltage, and the active and reactive power into it."""
    for end, (vm, far, angle) in enumerate([(x[0], x[1], x[2] - x[3]), (x[1], x[0], x[3] - x[2])]):
        g_own, b_own, g_far, b_far = admittances[4 * end : 4 * end + 4]
        p = g_own * vm**2 + vm * far * (g_far * ca.cos(angle) + b_far * ca.sin(angle))
        q = -b_own * vm**2 + vm * far * (g_far * ca.sin(angle) - b_far * ca.cos(angle))
        yield vm, p, q


def _branch(by_current: list[bool], x: list[Any], data: list[Any]) -> list[Any]:
    """The power into each end of a branch, and about how far each end is over each of its limits."""
    terms, limits = [], iter(data[8:])
    for vm, p, q in _end_powers(x, data):
        terms += [-p, -q]
        for current, limit in zip(by_current, limits):
            terms.append(((p**2 + q**2) / limit - limit * (vm**2 if current else 1)) / 2)
    return terms


class AcModel:
    """With `soft`, the voltage limits of nodes are rows, which an elastic solve can stretch."""

    def __init__(self, program: NonlinearProgram, scenario: Scenario, grid: Grid, p: np.ndarray, soft: bool) -> None:
        self.grid, self.scenario = grid, scenario
        branches, shape = grid.branches, (scenario.periods, grid.nodes)
        low, high = grid.vm_limits_pu
        self.vm = program.variable(*((0.3, 2.0) if soft else (np.clip(0.1, low, high), high)), shape=shape)
        self.voltage_rows = program.row(*((low, high) if soft else (-np.inf, np.inf)), shape=shape)
        program.add(self.voltage_rows, self.vm)
        swing = np.where(np.arange(grid.nodes) == grid.slack_node, 0.0, np.inf)
        self.va = program.variable(grid.slack_angle_rad - swing, grid.slack_angle_rad + swing, shape=shape)
        q_limits = np.array([grid.machines.q_min_mvar, grid.machines.q_max_mvar])
        self.balance = balance = add_node_balance(program, scenario, grid, p, q_limits)

        at = np.flatnonzero(grid.shunt_pu)
        program.add_formula(
            lambda x, y: [-y[0] * x[0] ** 2, y[1] * x[0] ** 2],
            [balance.p_rows[:, at], balance.q_rows[:, at]],
            [self.vm[:, at]],
            [grid.shunt_pu[at].real, grid.shunt_pu[at].imag],
        )
        limits = np.array([branches.current_limit_pu, branches.power_limit_pu])
        rated = np.isfinite(limits)
        self.loading_rows = program.row(-np.inf, np.where(rated, 0.0, np.inf), shape=(scenario.periods, 1, 1, 1))
        kinds = np.flatnonzero(rated.any(axis=(1, 2)))
        rows, admittances, end_limits = [], [], []
        for end, node in enumerate(branches.ends.T):
            own, far = branches.y_pu[:, end, end], branches.y_pu[:, end, 1 - end]
            rows += [
                balance.p_rows[:, node],
                balance.q_rows[:, node],
                *(self.loading_rows[:, k, :, end] for k in kinds),
            ]
            admittances += [own.real, own.imag, far.real, far.imag]
            end_limits += list(np.where(rated, limits, 1.0)[kinds, :, end])
        voltages = [of[:, node] for of in (self.vm, self.va) for node in branches.ends.T]
        program.add_formula(partial(_branch, (kinds == 0).tolist()), rows, voltages, [*admittances, *end_limits])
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

    def bus_voltage_pu(self, x: np.ndarray) -> np.ndarray:
        return (x[self.vm] * np.exp(1j * x[self.va]))[:, self.grid.buses.node]
