"""A statement on a network as a second-order-cone program, whose optimum is a lower bound.

The variables are each node's squared voltage w, and the product W of each pair of neighbours' voltages.
Flows are linear in them, and |W|² = w·w' is relaxed to ≤. Each curve is replaced by its convex hull.

The semidefinite relaxation adds that the matrix of w and W is positive semidefinite on cliques of nodes. That ties
together the angles round each loop, which the cones leave free.
"""

from itertools import combinations
from typing import Any

import numpy as np

from netdispatch.forms.knots import first_knots, reachable_segments
from netdispatch.forms.model import Model
from netdispatch.model.budget import Budget
from netdispatch.model.network import Grid
from netdispatch.problem.curves import has_zones
from netdispatch.problem.records import NodeBalance, VoltageDeviation
from netdispatch.problem.statement import Statement
from netdispatch.solvers.cliques import chordal_cliques
from netdispatch.solvers.conic import ConeProgram
from netdispatch.solvers.envelopes import add_envelope, with_knots
from netdispatch.solvers.program import OBJECTIVE

NEAR_SHARES = np.array([0, -1e-3, 1e-3, -1e-2, 1e-2])  # of a unit's range: where more knots go, round a given output


def _voltage_limits(grid: Grid, switchable: np.ndarray, intact: bool) -> tuple[np.ndarray, np.ndarray]:
    """A fixed set-point binds only on a side where no reactive limit can make it give way, and if no unit stops."""
    (low, high) = (limit.copy() for limit in grid.vm_limits_pu)
    regulators = grid.regulators
    always_held = ~regulators.adjustable & ~np.isin(regulators.node, grid.generators.node[switchable])
    for limit, q_mvar, tighter in ((low, regulators.q_max_mvar, np.maximum), (high, regulators.q_min_mvar, np.minimum)):
        firm = always_held & (np.isinf(q_mvar) | regulators.is_slack | (regulators.is_firm & intact))
        limit[regulators.node[firm]] = tighter(limit[regulators.node[firm]], regulators.vm_pu[firm])
    return low, high


class ConeModel(Model):
    """The curves' hulls are tightest near the outputs `near_mw`."""

    program: ConeProgram

    def __init__(self, statement: Statement, near_mw: np.ndarray | None) -> None:
        super().__init__(statement, ConeProgram(), statement.networks[0].grid.base_mva)
        self.add_objective()
        self.networks = [
            ConeNetwork(self.program, balance, _voltage_limits(balance.grid, self.core.switchable, intact=at == 0))
            for at, balance in enumerate(statement.networks)
        ]
        for term in self.total_terms:
            if isinstance(term.total, VoltageDeviation) and term.weight > 0:
                self._add_voltage_deviation(term.row, term.total.nodes, term.weight)
            else:
                self.relax(term)
        self._add_hulls(np.flatnonzero(~self._add_quadratics()), near_mw)

    def lower_bound(self, budget: Budget, known_cost: float) -> float:
        """Infinite if no dispatch exists. The proof needs every variable to be bounded."""
        if not np.isfinite(self.program.variable_bounds()).all():
            return -np.inf
        return self.proved(self.program.dual_bound(budget, known_cost * self.cost_scale))

    def _add_quadratics(self) -> np.ndarray:
        """A convex quadratic in the objective is its own hull. Returns which units were dealt with so."""
        if [term.row for term in self.curve_terms] != [OBJECTIVE]:
            return np.zeros(len(self.core.units), dtype=bool)
        _, curves, scale = self.curve_terms[0]
        plain = curves.is_convex_quadratic & ~has_zones(self.core.units) & ~self.core.switchable
        c0, c1, c2 = scale * curves.powers[plain, :3].T
        self.program.constant += self.core.periods * float(c0.sum())
        self.program.add(OBJECTIVE, self.p[:, plain], c1 * self.base_mw)
        self.program.add_curvature(self.p[:, plain], 2 * c2 * self.base_mw**2)
        return plain

    def _add_hulls(self, curved: np.ndarray, near_mw: np.ndarray | None) -> None:
        program = self.program
        units = self.core.units
        (low, high) = self.core.ramp_limited_mw
        rippled = np.any([term.curves.has_ripple for term in self.curve_terms], axis=0)
        straight = np.all([term.curves.is_straight for term in self.curve_terms], axis=0) & bool(self.states)
        for t in range(self.core.periods):
            for unit in curved:
                segments = reachable_segments(units, unit, low[t, unit], high[t, unit])
                knots = first_knots(self.statement, unit, segments, 1 if straight[unit] else 2 if rippled[unit] else 16)
                if near_mw is not None and not straight[unit]:
                    knots = with_knots(knots, near_mw[t, unit] + np.ptp(knots) * NEAR_SHARES)
                tie = program.row(0.0, 0.0)
                program.add(tie, self.p[t, unit], self.base_mw)
                envelope = add_envelope(program, tie, knots, segments, self.count_of(t, unit), straight[unit])
                for row, curves, scale in self.curve_terms:
                    program.add(row, envelope.weights, scale * curves.under_envelope(unit, knots, envelope))

    def _add_voltage_deviation(self, row: int, nodes: np.ndarray, scale: float) -> None:
        """The root √w lies under its tangent at 1, and from 1 upward over its chord."""
        w = self.networks[0].w[:, nodes]
        vm_max_pu = self.networks[0].vm_max_pu[nodes]
        deviation = self.program.variable(0.0, 1.0, shape=w.shape)
        self.program.add(row, deviation, scale)
        for slope in (-0.5, 1 / (1 + vm_max_pu)):
            rows = self.program.row(-slope, np.inf, shape=w.shape)
            self.program.add(rows, deviation)
            self.program.add(rows, w, -slope)


class ConeNetwork:
    """A controlled branch ends at inner nodes of its own, behind ideal transformers whose angle is free."""

    def __init__(self, program: ConeProgram, balance: NodeBalance, vm_limits_pu: tuple[np.ndarray, np.ndarray]) -> None:
        grid = balance.grid
        self._program = program
        self._branches = grid.branches
        self._balance = balance
        self._controls = grid.control_arrays
        self._periods = len(balance.p_rows)
        vm_min_pu, self.vm_max_pu = vm_limits_pu
        self.w = program.variable(vm_min_pu**2, self.vm_max_pu**2, shape=(self._periods, 1))
        program.add(balance.p_rows, self.w, -grid.shunt_pu.real)
        program.add(balance.q_rows, self.w, grid.shunt_pu.imag)
        self._add_switched_shunts()
        self._add_inner_nodes()
        self._add_products()
        for end in (0, 1):
            self._add_branch_ends(end)
        self._add_angle_limits()
        self._held_pairs = self._add_held_angles(grid, vm_min_pu)

    def _multiple_of_w(self, node: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Variables for these nodes' w times anything from the first row of factors to the second."""
        program = self._program
        extremes = factors * self.vm_max_pu[node] ** 2
        product = program.variable(np.minimum(extremes[0], 0), np.maximum(extremes[1], 0), shape=(self._periods, 1))
        exact = factors[0] == factors[1]
        over = program.row(0.0, np.where(exact, 0.0, np.inf), shape=product.shape)
        under = program.row(-np.inf, np.where(exact, np.inf, 0.0), shape=product.shape)
        for rows, factor in zip((over, under), factors):
            program.add(rows, product)
            program.add(rows, self.w[:, node], -factor)
        return product

    def _add_switched_shunts(self) -> None:
        controls = self._controls
        at = self._controls.shunts
        node = controls.node[at]
        y_pu = controls.y_pu_per_mvar[at]
        added_q = self._multiple_of_w(node, controls.added_shunt_pu(controls.limits).imag)
        self._program.add(self._balance.q_rows[:, node], added_q)
        self._program.add(self._balance.p_rows[:, node], added_q, -y_pu.real / y_pu.imag)

    def _add_inner_nodes(self) -> None:
        controls = self._controls
        self._ends = self._branches.ends.copy()
        turns = np.sort(np.abs(controls.turns(controls.limits)), axis=0).reshape(2, -1)
        outer = self._ends[controls.branches].ravel()
        self._least_turns = np.ones(self._ends.shape)
        self._least_turns[controls.branches] = turns[0].reshape(-1, 2)
        self._ends[controls.branches] = len(self.vm_max_pu) + np.arange(len(outer)).reshape(-1, 2)
        self.w = np.hstack([self.w, self._multiple_of_w(outer, turns**2)])
        self.vm_max_pu = np.append(self.vm_max_pu, self.vm_max_pu[outer] * turns[1])

    def _add_products(self) -> None:
        """W for each branch, from its lower-numbered node to the other. Parallel branches share it."""
        program = self._program
        ends = self._ends
        pairs, pair = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
        most = self.vm_max_pu[pairs].prod(axis=1)
        real, imag = (program.variable(-most, most, shape=(self._periods, 1)) for _ in range(2))
        cone = program.cone(np.zeros((self._periods, len(pairs), 4)))
        program.add(cone[..., :1], self.w[:, pairs], 0.5)
        program.add(cone[..., 1:2], self.w[:, pairs], [0.5, -0.5])
        program.add(cone[..., 2:], np.stack([real, imag], axis=-1))
        self._products = {(a, b): own for (a, b), *own in zip(pairs.tolist(), real.T, imag.T)}
        self._real = real[:, pair.ravel()]
        self._imag = imag[:, pair.ravel()]
        self._forward = np.where(ends[:, 0] < ends[:, 1], 1, -1)

    def _product(self, a: int, b: int) -> list[np.ndarray]:
        """The real and the imaginary part of W from node a to the higher node b. They are made if no branch has."""
        if (a, b) not in self._products:
            most = self.vm_max_pu[a] * self.vm_max_pu[b]
            self._products[a, b] = [*self._program.variable(-most, most, shape=(2, self._periods))]
        return self._products[a, b]

    def _add_held_angles(self, grid: Grid, vm_min_pu: np.ndarray) -> np.ndarray:
        """Between two held angles, W has a known direction. Returns those pairs of nodes, each with a slack."""
        angle_rad = grid.angle_limits_rad[0]
        held = grid.generators.node[grid.generators.holding_angles]
        pairs = np.sort(np.column_stack([held, grid.slack_nodes[grid.island[held]]]), axis=1)
        for a, b in pairs.tolist():
            parts = np.column_stack(self._product(a, b))
            cos = np.cos(angle_rad[a] - angle_rad[b])
            sin = np.sin(angle_rad[a] - angle_rad[b])
            across = self._program.row(0.0, 0.0, shape=(self._periods, 1))
            self._program.add(across, parts, [-sin, cos])
            along = self._program.row(vm_min_pu[a] * vm_min_pu[b], np.inf, shape=(self._periods, 1))
            self._program.add(along, parts, [cos, sin])
        return pairs

    def cliques(self) -> list[list[int]]:
        """Those of three nodes or more. For two, the cone says the same."""
        connected = np.vstack([self._ends[self._branches.y_pu[:, 0, 1] != 0], self._held_pairs])
        return [clique for clique in chordal_cliques(self.w.shape[1], connected) if len(clique) > 2]

    def add_clique(self, clique: list[int]) -> None:
        """A Hermitian matrix R + jI is positive semidefinite if and only if [R −I; I R] is."""
        size = len(clique)
        real, imag = np.zeros((2, self._periods, size, size), dtype=int)
        real[:, range(size), range(size)] = self.w[:, clique]
        for (i, a), (j, b) in combinations(enumerate(clique), 2):
            real[:, i, j], imag[:, i, j] = real[:, j, i], imag[:, j, i] = self._product(a, b)
        ones = np.ones((size, size))
        sign = np.sign(np.subtract.outer(range(size), range(size)))
        self._program.add_semidefinite(np.block([[real, imag], [imag, real]]), np.block([[ones, sign], [-sign, ones]]))

    def _add_branch_ends(self, end: int) -> None:
        program = self._program
        branches = self._branches
        node = self._branches.ends[:, end]
        own = branches.y_pu[:, end, end]
        far = branches.y_pu[:, end, 1 - end]
        sign = self._forward if end == 0 else -self._forward
        variables = np.stack([self.w[:, self._ends[:, end]], self._real, self._imag], axis=-1)
        power: Any = np.column_stack([own.conj(), far.conj(), 1j * sign * far.conj()])  # into the end, by those three
        program.add(self._balance.p_rows[:, node, None], variables, -power.real)
        program.add(self._balance.q_rows[:, node, None], variables, -power.imag)

        current_limit = branches.current_limit_pu[:, end]
        power_limit = np.minimum(current_limit * self.vm_max_pu[node], branches.power_limit_pu[:, end])
        rated = np.isfinite(power_limit)
        cone = program.cone(np.tile(np.outer(power_limit[rated], [1, 0, 0]), (self._periods, 1, 1)))
        program.add(cone[..., 1:2], variables[:, rated], power.real[rated])
        program.add(cone[..., 2:3], variables[:, rated], power.imag[rated])

        size = np.where(far == 0, 1.0, np.abs(far) ** 2)
        cross = own * far.conj()
        squared_current = np.column_stack([np.abs(own) ** 2, 2 * cross.real, -2 * sign * cross.imag]) / size[:, None]
        rows = program.row(-np.inf, (current_limit / self._least_turns[:, end]) ** 2 / size, shape=(self._periods, 1))
        program.add(rows[..., None], variables, squared_current)
        program.add(rows, self.w[:, self._ends[:, 1 - end]])

    def _add_angle_limits(self) -> None:
        """A range of at most half a turn is a convex wedge for W."""
        controls = self._controls
        shifts = self._controls.shifts
        angle_rad = self._branches.angle_rad.copy()
        angle_rad[controls.branch[shifts]] -= np.radians(controls.limits - controls.own)[::-1, shifts].T
        narrow = np.flatnonzero(np.ptp(np.clip(angle_rad, -9, 9), axis=1) <= np.pi)
        for side, angle in zip((1, -1), angle_rad[narrow].T):
            rows = self._program.row(0.0, np.inf, shape=(self._periods, len(narrow)))
            self._program.add(rows, self._imag[:, narrow], side * self._forward[narrow] * np.cos(angle))
            self._program.add(rows, self._real[:, narrow], -side * np.sin(angle))
