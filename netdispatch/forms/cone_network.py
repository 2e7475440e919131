"""A network in the cone form: each node's squared voltage w, and the product W of each two neighbours' voltages."""

from typing import Any, NamedTuple

import numpy as np

from netdispatch.forms.model import Model
from netdispatch.forms.zip_loads import RelaxedZipLoads
from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.problem.records import PER_UNIT_AS_MW, NetworkQuantity, NodeBalance
from netdispatch.solvers.conic import ConeProgram


class _BranchEnds(NamedTuple):
    """Of one end of each branch."""

    variables: np.ndarray  # (periods, branches, 3): its own w, and both parts of W
    power: np.ndarray  # complex, by those three
    squared_current: np.ndarray  # by those three: with `far_w` added, it is the squared current over `size`
    size: np.ndarray
    far_w: np.ndarray


class _Turns(NamedTuple):
    """The ideal transformers that stand for the controls of branches."""

    branch: np.ndarray
    nodes: np.ndarray  # (turns, 2): the outer and the inner
    sizes: np.ndarray  # (2, turns): the least and the greatest ratio of the inner voltage to the outer
    shift_rad: np.ndarray  # (2, turns): the same for the angle by which it lags


class ConeNetwork:
    """A controlled branch ends at an inner node of its own, behind an ideal transformer."""

    def __init__(
        self, model: Model, program: ConeProgram, balance: NodeBalance, vm_limits_pu: tuple[np.ndarray, np.ndarray]
    ) -> None:
        grid = balance.grid
        self.program = program
        self._branches = grid.branches
        self.balance = balance
        self._controls = grid.control_arrays
        self._periods = len(balance.p_rows)
        vm_min_pu, self.vm_max_pu = vm_limits_pu
        self.w = program.variable(vm_min_pu**2, self.vm_max_pu**2, shape=(self._periods, 1))
        program.add(balance.p_rows, self.w, -grid.shunt_pu.real)
        program.add(balance.q_rows, self.w, grid.shunt_pu.imag)
        self._zip_loads = None
        if grid.zip_loads:
            self._zip_loads = RelaxedZipLoads(model, program, balance, self.w, np.array(vm_limits_pu))
        self._add_switched_shunts()
        self._add_inner_nodes()
        self._add_products()
        self._add_turns()
        for end in (0, 1):
            self._add_branch_ends(end)
        self._add_angle_limits()
        self.held_pairs = self._add_held_angles(grid, vm_min_pu)

    def _multiple_of_w(self, node: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Variables for these nodes' w times anything from the first row of factors to the second."""
        program = self.program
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
        self.program.add(self.balance.q_rows[:, node], added_q)
        self.program.add(self.balance.p_rows[:, node], added_q, -y_pu.real / y_pu.imag)

    def _add_inner_nodes(self) -> None:
        """Only the difference of a branch's two turns matters to it, so all the shift is put at its first end."""
        controls = self._controls
        is_turned = (controls.turn_sizes != 1).any(axis=0)
        is_turned[:, 0] |= controls.added_shift_rad.any(axis=0)
        slot, end = np.nonzero(is_turned)
        branch = controls.branches[slot]
        outer = self._branches.ends[branch, end]
        inner = len(self.vm_max_pu) + np.arange(len(outer))
        sizes = controls.turn_sizes[:, slot, end]
        shift_rad = controls.added_shift_rad[:, slot] * (end == 0)
        self.turns = _Turns(branch, np.column_stack([outer, inner]), sizes, shift_rad)
        self.ends = self._branches.ends.copy()
        self.ends[branch, end] = inner
        self._least_turns = np.ones(self.ends.shape)
        self._least_turns[branch, end] = sizes[LOWER]
        inner_w = self._multiple_of_w(outer, sizes**2)
        self.program.rebound(inner_w, *self.program.variable_bounds()[:, self.w[:, outer]] * sizes[:, None] ** 2)
        self.w = np.hstack([self.w, inner_w])
        self.vm_max_pu = np.append(self.vm_max_pu, self.vm_max_pu[outer] * sizes[UPPER])

    def _add_turns(self) -> None:
        """Across an ideal transformer W is w·t at the angle of the shift, and the inner w is w·t².

        The size t lies over the chord of √(t²). Without these rows, every loop through the transformer would be open.
        """
        program = self.program
        for (outer, inner), (least, most), shift_rad in zip(
            self.turns.nodes.tolist(), self.turns.sizes.T, self.turns.shift_rad.T
        ):
            parts = np.column_stack(self.product(outer, inner))
            if (half_rad := np.ptp(shift_rad) / 2) >= np.pi / 2:
                continue
            for side, angle in zip((1, -1), shift_rad if half_rad else shift_rad[:1]):
                wedge = program.row(0.0, np.inf if half_rad else 0.0, shape=(self._periods, 1))
                program.add(wedge, parts, [-side * np.sin(angle), side * np.cos(angle)])
            along = program.row(0.0, np.inf, shape=(self._periods, 1))
            program.add(along, parts, (least + most) * np.array([np.cos(shift_rad.mean()), np.sin(shift_rad.mean())]))
            program.add(along, self.w[:, [outer, inner]], -np.cos(half_rad) * np.array([least * most, 1.0]))

    def _add_products(self) -> None:
        """W for each branch, from its lower-numbered node to the other. Parallel branches share it."""
        program = self.program
        ends = self.ends
        pairs, pair = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
        most = self.vm_max_pu[pairs].prod(axis=1)
        real, imag = (program.variable(-most, most, shape=(self._periods, 1)) for _ in range(2))
        admittance_pu = np.bincount(pair.ravel(), np.abs(self._branches.y_pu[:, 0, 1]), len(pairs))
        self._add_product_cones(self.w[:, pairs], real, imag, admittance_pu)
        self.products = {(a, b): own for (a, b), *own in zip(pairs.tolist(), real.T, imag.T)}
        self._real = real[:, pair.ravel()]
        self._imag = imag[:, pair.ravel()]
        self._forward = np.where(ends[:, 0] < ends[:, 1], 1, -1)

    def _add_product_cones(self, w: np.ndarray, real: np.ndarray, imag: np.ndarray, admittance_pu: np.ndarray) -> None:
        """|W|² ≤ w·w', as k·(m − Re W) times (m + Re W)/k ≥ ((w − w')/2)² + (Im W)², where m is the mean of w and w'.

        Any k gives the same set. Across a short line m − Re W is tiny, and with k = 1 the solver stalls far from the
        optimum. k is near the root of the admittance, and a power of two so that no coefficient is rounded.
        """
        program = self.program
        k = 2.0 ** np.round(np.log2(np.clip(admittance_pu, 1.0, 1e12)) / 2)
        half_sum = (k + 1 / k) / 2
        half_difference = (k - 1 / k) / 2
        cone = program.cone(np.zeros((*real.shape, 4)))
        program.add(cone[..., :1], w, half_sum[:, None] / 2)
        program.add(cone[..., 0], real, -half_difference)
        program.add(cone[..., 1:2], w, [0.5, -0.5])
        program.add(cone[..., 2:3], w, -half_difference[:, None] / 2)
        program.add(cone[..., 2], real, half_sum)
        program.add(cone[..., 3], imag)

    def product(self, a: int, b: int) -> list[np.ndarray]:
        """The real and the imaginary part of W from node a to the higher node b. They are made if no branch has."""
        if (a, b) not in self.products:
            most = self.vm_max_pu[a] * self.vm_max_pu[b]
            self.products[a, b] = [*self.program.variable(-most, most, shape=(2, self._periods))]
        return self.products[a, b]

    def _add_held_angles(self, grid: Grid, vm_min_pu: np.ndarray) -> np.ndarray:
        """Between two held angles, W has a known direction. Returns those pairs of nodes, each with a slack."""
        angle_rad = grid.angle_limits_rad[0]
        held = grid.generators.node[grid.generators.holding_angles]
        pairs = np.sort(np.column_stack([held, grid.slack_nodes[grid.island[held]]]), axis=1)
        for a, b in pairs.tolist():
            parts = np.column_stack(self.product(a, b))
            cos = np.cos(angle_rad[a] - angle_rad[b])
            sin = np.sin(angle_rad[a] - angle_rad[b])
            across = self.program.row(0.0, 0.0, shape=(self._periods, 1))
            self.program.add(across, parts, [-sin, cos])
            along = self.program.row(vm_min_pu[a] * vm_min_pu[b], np.inf, shape=(self._periods, 1))
            self.program.add(along, parts, [cos, sin])
        return pairs

    def _at_ends(self, end: int) -> _BranchEnds:
        branches = self._branches
        own = branches.y_pu[:, end, end]
        far = branches.y_pu[:, end, 1 - end]
        sign = self._forward if end == 0 else -self._forward
        variables = np.stack([self.w[:, self.ends[:, end]], self._real, self._imag], axis=-1)
        power: Any = np.column_stack([own.conj(), far.conj(), 1j * sign * far.conj()])  # into the end, by those three
        size = np.where(far == 0, 1.0, np.abs(far) ** 2)
        cross = own * far.conj()
        squared_current = np.column_stack([np.abs(own) ** 2, 2 * cross.real, -2 * sign * cross.imag]) / size[:, None]
        return _BranchEnds(variables, power, squared_current, size, self.w[:, self.ends[:, 1 - end]])

    def _add_branch_ends(self, end: int) -> None:
        program = self.program
        branches = self._branches
        node = self._branches.ends[:, end]
        variables, power, squared_current, size, far_w = self._at_ends(end)
        program.add(self.balance.p_rows[:, node, None], variables, -power.real)
        program.add(self.balance.q_rows[:, node, None], variables, -power.imag)

        current_limit = branches.current_limit_pu[:, end]
        power_limit = np.minimum(current_limit * self.vm_max_pu[node], branches.power_limit_pu[:, end])
        rated = np.isfinite(power_limit)
        cone = program.cone(np.tile(np.outer(power_limit[rated], [1, 0, 0]), (self._periods, 1, 1)))
        program.add(cone[..., 1:2], variables[:, rated], power.real[rated])
        program.add(cone[..., 2:3], variables[:, rated], power.imag[rated])

        rows = program.row(-np.inf, (current_limit / self._least_turns[:, end]) ** 2 / size, shape=(self._periods, 1))
        program.add(rows[..., None], variables, squared_current)
        program.add(rows, far_w)
        self._limit_current_by_power(end)

    def _limit_current_by_power(self, end: int) -> None:
        """The squared current is |S|²/w, and 1/w lies under its chord. So a rated branch cannot burn power unseen."""
        program = self.program
        variables, _, squared_current, size, far_w = self._at_ends(end)
        low, high = program.variable_bounds()[:, variables[..., 0]]
        limit_pu = self._branches.power_limit_pu[:, end]
        is_rated = np.isfinite(limit_pu) & (low > 0) & (self._branches.y_pu[:, end, 1 - end] != 0)
        slope = np.divide(limit_pu**2 / size, low * high, out=np.zeros(low.shape), where=is_rated)
        rows = program.row(-np.inf, np.where(is_rated, slope * (low + high), np.inf))
        program.add(rows[..., None], variables, squared_current)
        program.add(rows, far_w)
        program.add(rows, variables[..., 0], slope)

    def _tie_voltage(self, nodes: np.ndarray, variables: np.ndarray, pu_per_value: float) -> None:
        """V² ≤ w, and w lies under the chord of V²."""
        program = self.program
        low, high = pu_per_value * program.variable_bounds()[:, variables]
        program.over_square(self.w[:, nodes], variables[..., None], pu_per_value)
        rows = program.row(-np.inf, -low * high)
        program.add(rows, self.w[:, nodes])
        program.add(rows, variables, -(low + high) * pu_per_value)

    def tie(self, quantity: NetworkQuantity, base_mw: float, is_kept: np.ndarray) -> None:
        """A flow is exact. A current or an apparent power is only kept from being too small."""
        program = self.program
        if quantity.kind == "voltage":
            self._tie_voltage(quantity.at, quantity.variables, base_mw / PER_UNIT_AS_MW)
        if quantity.kind in ("voltage", "drop") or quantity.is_tied or not is_kept.all():
            return
        if self._zip_loads and quantity.kind == "load_change":
            self._zip_loads.tie(quantity.variables)
            return
        for column, (branch, end) in enumerate(quantity.at.tolist()):
            at_ends = self._at_ends(end)
            own = quantity.variables[:, column]
            variables = at_ends.variables[:, branch]
            if quantity.kind == "flow":
                rows = program.row(0.0, 0.0, shape=own.shape)
                program.add(rows, own, -1.0)
                program.add(rows[:, None], variables, at_ends.power[branch].real)
                continue
            square_per_value = quantity.rating_pu[column] ** 2 * base_mw / PER_UNIT_AS_MW
            if quantity.kind == "power":
                program.over_square(own, variables, at_ends.power[branch], square_per_value)
                continue
            rows = program.row(-np.inf, 0.0, shape=own.shape)
            program.add(rows, own, -square_per_value / (self._least_turns[branch, end] ** 2 * at_ends.size[branch]))
            program.add(rows[:, None], variables, at_ends.squared_current[branch])
            program.add(rows, at_ends.far_w[:, branch], float(self._branches.y_pu[branch, end, 1 - end] != 0))

    def _add_angle_limits(self) -> None:
        """A range of at most half a turn is a convex wedge for W."""
        controls = self._controls
        angle_rad = self._branches.angle_rad.copy()
        angle_rad[controls.branches] -= controls.added_shift_rad[::-1].T
        narrow = np.flatnonzero(np.ptp(np.clip(angle_rad, -9, 9), axis=1) <= np.pi)
        for side, angle in zip((1, -1), angle_rad[narrow].T):
            rows = self.program.row(0.0, np.inf, shape=(self._periods, len(narrow)))
            self.program.add(rows, self._imag[:, narrow], side * self._forward[narrow] * np.cos(angle))
            self.program.add(rows, self._real[:, narrow], -side * np.sin(angle))
