"""A lower bound on a network: the second-order-cone relaxation of the AC equations.

The variables are each node's squared voltage w, and the product W of each pair of neighbours' voltages.
Flows are linear in them, and |W|² = w·w' is relaxed to ≤. The bound is not the solver's objective: it is worked
out from the solver's multipliers by weak duality, so it holds even if the solver stopped early.
"""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from netdispatch.formulation.curves import Curves, has_zones
from netdispatch.formulation.rules.node_balance import add_node_balance
from netdispatch.model.budget import Budget
from netdispatch.model.missing_limits import widened
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.solvers import envelopes as env
from netdispatch.solvers.program import OBJECTIVE, Program, add_ramps, add_reserve

_SETTINGS: dict[str, Any] = {"verbose": False, "max_threads": 1, "direct_solve_method": "qdldl"}
# Clarabel often stalls on these problems, on some with its scaling and on others without. Each try gives a valid
# bound, and the next is made while that lies further than NEAR_ENOUGH under the solver's own objective.
_ATTEMPTS: tuple[dict[str, Any], ...] = ({}, {"equilibrate_enable": False}, {"max_step_fraction": 0.9})
NEAR_ENOUGH = 5e-4


class _ConeProgram(Program):
    """Minimises the objective row + ½·curvature·x² + constant, with some rows in cones."""

    def __init__(self) -> None:
        super().__init__()
        self.cones: list[np.ndarray] = []
        self.curved, self.curvature, self.constant = np.zeros(0, dtype=int), np.zeros(0), 0.0

    def cone(self, offsets: np.ndarray) -> np.ndarray:
        """Rows whose terms plus offsets, along the last axis, have a first entry of at least the others' length."""
        rows = self.row(offsets, offsets)
        self.cones.append(rows.reshape(-1, rows.shape[-1]))
        return rows

    def dual_bound(self, budget: Budget) -> float:
        matrix, (low, high), box = self.matrix(), self.row_bounds(), self.variable_bounds()
        conic = np.concatenate([rows.ravel() for rows in self.cones])
        plain = ~np.isin(np.arange(self.rows), conic)
        equal, under, over = (
            np.flatnonzero(plain & kind)
            for kind in (low == high, (low < high) & (high < np.inf), (low < high) & (low > -np.inf))
        )
        a = sparse.vstack([matrix[equal], matrix[under], -matrix[over], -matrix[conic]], format="csr")
        b = np.concatenate([high[equal], high[under], -low[over], low[conic]])
        cost, curvature = matrix[OBJECTIVE].toarray()[0], np.zeros(self.variables)
        curvature[self.curved] = self.curvature
        eye, fixed = sparse.identity(self.variables, format="csr"), box[0] == box[1]
        kinds = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(under) + len(over))]
        kinds += [clarabel.SecondOrderConeT(rows.shape[1]) for rows in self.cones for _ in rows]
        kinds += [clarabel.ZeroConeT(int(fixed.sum())), clarabel.NonnegativeConeT(2 * int((~fixed).sum()))]
        everything = sparse.vstack([a, eye[fixed], eye[~fixed], -eye[~fixed]], format="csc")
        limits, best = np.concatenate([b, box[0, fixed], box[1, ~fixed], -box[0, ~fixed]]), -np.inf
        for attempt in _ATTEMPTS:
            settings = clarabel.DefaultSettings()
            for name, value in (_SETTINGS | attempt).items():
                setattr(settings, name, value)
            solver = clarabel.DefaultSolver(
                sparse.diags(curvature, format="csc"), cost, everything, limits, kinds, settings
            )
            solver.set_termination_callback(lambda _: budget.spent)
            solution = solver.solve()
            z = np.nan_to_num(np.array(solution.z)[: len(b)])
            at = len(b) - len(conic)  # move the multipliers into the dual cone, should rounding have left them outside
            z[len(equal) : at] = np.maximum(z[len(equal) : at], 0.0)
            for rows in self.cones:
                part, at = z[at : at + rows.size].reshape(rows.shape), at + rows.size
                part[:, 0] = np.maximum(part[:, 0], np.linalg.norm(part[:, 1:], axis=1))
            best = max(best, _weak_duality(a, b, z, box, cost, curvature))
            near = solution.obj_val - best < NEAR_ENOUGH * abs(solution.obj_val + self.constant)
            if (near and solution.r_prim < 1e-4) or best == np.inf or budget.spent:
                break
        return best + self.constant


def _weak_duality(
    a: Any, b: np.ndarray, z: np.ndarray, box: np.ndarray, cost: np.ndarray, curvature: np.ndarray
) -> float:
    """What multipliers `z` in the dual cone prove about the objective: a lower bound, or infinity."""

    def least(slope: np.ndarray, bend: np.ndarray) -> float:
        """The Lagrangian's minimum over the variables' box, less a margin for rounding."""
        x = np.clip(np.divide(-slope, bend, out=np.where(slope > 0, *box), where=bend > 0), *box)
        return float(slope @ x + bend @ x**2 / 2 - b @ z - 1e-13 * np.abs(z) @ (abs(a) @ np.abs(x) + np.abs(b)))

    if least(a.T @ z, np.zeros(len(cost))) > 1e-7 * np.abs(z).max(initial=0.0):  # no point of the box keeps the rows
        return np.inf
    return least(cost + a.T @ z, curvature)


def _add_costs(
    program: _ConeProgram, scenario: Scenario, p: np.ndarray, base_mw: float, near_mw: np.ndarray | None
) -> float:
    """Convex quadratics as they are, and the convex hull of any other curve. Returns the objective's scale."""
    curves, units, (low, high) = Curves.objective(scenario), scenario.units, scenario.reach_mw
    scale = 1 / (curves.typical_slope * base_mw)
    costs = [(np.array(OBJECTIVE), curves, scale)]
    plain = ~(
        curves.nonconvex | has_zones(units) | curves.powers[:, 3:].any(axis=1) | (curves.eta != 0) | (curves.ripple > 0)
    )
    plain &= [points is None for points in curves.points] & (curves.powers[:, 2] >= 0)
    if scenario.emission_cap is not None:
        emission = Curves(units, 0.0, 1.0)
        per_emission = 1 / (emission.typical_slope * base_mw)
        costs.append((program.row(-np.inf, scenario.emission_cap * per_emission), emission, per_emission))
        plain[:] = False
    c0, c1, c2 = scale * curves.powers[plain, :3].T
    program.add(OBJECTIVE, p[:, plain], c1 * base_mw)
    program.curved, program.curvature = p[:, plain].ravel(), np.tile(2 * c2 * base_mw**2, scenario.periods)
    program.constant = scenario.periods * float(c0.sum())
    for t, unit in np.argwhere(np.tile(~plain, (scenario.periods, 1))):
        segments = env.reachable_segments(units, unit, low[t, unit], high[t, unit])
        knots = env.first_knots(units, unit, segments, 2 if curves.ripple[unit] else 16)
        if near_mw is not None:
            knots = env.with_knots(knots, near_mw[t, unit] + np.ptp(knots) * np.array([0, -1e-3, 1e-3, -1e-2, 1e-2]))
        tie = program.row(0.0, 0.0)
        program.add(tie, p[t, unit], base_mw)
        env.add_costs(program, env.add_envelope(program, tie, knots, segments), unit, knots, costs)
    return scale


def _voltage_limits(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """A fixed set-point binds only on a side where no reactive limit can make it give way."""
    (low, high), held = (limit.copy() for limit in grid.vm_limits_pu), grid.regulators
    for limit, q_mvar, tighter in ((low, held.q_max_mvar, np.maximum), (high, held.q_min_mvar, np.minimum)):
        firm = ~held.adjustable & (np.isinf(q_mvar) | (held.node == grid.slack_node))
        limit[held.node[firm]] = tighter(limit[held.node[firm]], held.vm_pu[firm])
    return low, high


def _add_network(program: _ConeProgram, scenario: Scenario, grid: Grid, p: np.ndarray) -> None:
    branches, periods, (low, high) = grid.branches, scenario.periods, _voltage_limits(grid)
    balance = add_node_balance(program, scenario, grid, p, grid.finite_q_limits_mvar(scenario.demand_mw))
    w = program.variable(low**2, high**2, shape=(periods, 1))
    program.add(balance.p_rows, w, -grid.shunt_pu.real)
    program.add(balance.q_rows, w, grid.shunt_pu.imag)

    pairs, pair = np.unique(np.sort(branches.ends, axis=1), axis=0, return_inverse=True)  # parallel branches share W
    pair, most = pair.ravel(), high[pairs].prod(axis=1)
    real, imag = program.variable(-most, most, shape=(periods, 1)), program.variable(-most, most, shape=(periods, 1))
    cone = program.cone(np.zeros((periods, len(pairs), 4)))
    program.add(cone[..., :1], w[:, pairs], 0.5)
    program.add(cone[..., 1:2], w[:, pairs], [0.5, -0.5])
    program.add(cone[..., 2:], np.stack([real, imag], axis=-1))
    real, imag, forward = real[:, pair], imag[:, pair], np.where(branches.ends[:, 0] < branches.ends[:, 1], 1, -1)

    for end, node in enumerate(branches.ends.T):
        own, far, sign = branches.y_pu[:, end, end], branches.y_pu[:, end, 1 - end], forward * (1 - 2 * end)
        limit, terms = branches.current_limit_pu[:, end], np.stack([w[:, node], real, imag], axis=-1)
        power: Any = np.column_stack([own.conj(), far.conj(), 1j * sign * far.conj()])
        program.add(balance.p_rows[:, node, None], terms, -power.real)
        program.add(balance.q_rows[:, node, None], terms, -power.imag)
        reach = np.minimum(limit * high[node], branches.power_limit_pu[:, end])
        rated = np.isfinite(reach)
        cone = program.cone(np.tile(np.outer(reach[rated], [1, 0, 0]), (periods, 1, 1)))
        program.add(cone[..., 1:2], terms[:, rated], power.real[rated])
        program.add(cone[..., 2:3], terms[:, rated], power.imag[rated])
        size, cross = np.abs(far) ** 2, own * far.conj()
        current = program.row(-np.inf, limit**2 / size, shape=(periods, 1))
        program.add(
            current[..., None],
            terms,
            np.column_stack([np.abs(own) ** 2, 2 * cross.real, -2 * sign * cross.imag]) / size[:, None],
        )
        program.add(current, w[:, branches.ends[:, 1 - end]])

    narrow = np.flatnonzero(np.ptp(np.clip(branches.angle_rad, -9, 9), axis=1) <= np.pi)
    for side, angle in zip((1, -1), branches.angle_rad[narrow].T):
        rows = program.row(0.0, np.inf, shape=(periods, len(narrow)))
        program.add(rows, imag[:, narrow], side * forward[narrow] * np.cos(angle))
        program.add(rows, real[:, narrow], -side * np.sin(angle))


def cone_bound(scenario: Scenario, grid: Grid, budget: Budget, near_mw: np.ndarray | None) -> float:
    """A proved lower bound, infinite if no dispatch exists. Cost curves are tightest near `near_mw`."""
    if (wide := widened(scenario)) is None:
        return -np.inf
    program, scenario = _ConeProgram(), wide
    p = program.variable(*(np.array(scenario.reach_mw) / grid.base_mva))
    add_ramps(program, scenario, p, grid.base_mva)
    add_reserve(program, scenario, p, grid.base_mva)
    scale = _add_costs(program, scenario, p, grid.base_mva, near_mw)
    _add_network(program, scenario, grid, p)
    low, high = program.variable_bounds()
    return np.inf if (low > high + 1e-4).any() else program.dual_bound(budget) / scale
