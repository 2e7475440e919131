"""Voltage set-points that are not decisions.

Such a unit holds its set-point until it reaches a reactive limit, and then its voltage gives way. That is a choice
between three smooth problems for each unit and period. A *pattern* makes all those choices: (periods, regulated nodes).
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from netdispatch.forms.ac_network import AcNetwork
from netdispatch.forms.smooth import SmoothModel
from netdispatch.model.budget import Budget
from netdispatch.model.commitment import running_slacks
from netdispatch.model.core import Core
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Grid, Regulators
from netdispatch.network.load_flow.batch import BatchNewton
from netdispatch.problem.supplies import net_loads
from netdispatch.solvers.ipopt import Point

HOLDING = 0
AT_UPPER_LIMIT = 1
AT_LOWER_LIMIT = -1
UNDECIDED = 2
MOST_ROUNDS = 12
FEW_CHOICES = 4  # up to this many, branching is cheap enough to do even when a pattern has been found
MOST_BRANCHES = 60
AT_LIMIT_PU = 1e-6
AT_SET_POINT_PU = 1e-7


def _by_period(core: Core, grid: Grid) -> Regulators:
    """With the reactive ranges of the units that run, and the slacks, as (periods, regulated nodes)."""
    regulators = grid.regulators
    generators = grid.generators
    on = core.running
    q_min, q_max = (
        np.array([np.bincount(regulators.group, row[regulators.units]) for row in np.where(on, limit_mvar, 0.0)])
        for limit_mvar in (generators.q_min_mvar, generators.q_max_mvar)
    )
    slack_nodes = generators.node[running_slacks(core.units, grid, on)]
    is_slack = (regulators.node == slack_nodes[..., None]).any(axis=1)
    is_firm = np.array([np.bincount(regulators.group, row[regulators.units]) > 0 for row in on & generators.is_firm])
    return replace(regulators, q_min_mvar=q_min, q_max_mvar=q_max, is_slack=is_slack, is_firm=is_firm)


class FixedSetPoints:
    def __init__(self, model: SmoothModel, ac: AcNetwork) -> None:
        self._model = model
        self._ac = ac
        grid = ac.grid
        self._regulators = regulators = _by_period(model.core, grid)
        self._vm = ac.vm[:, regulators.node]
        self._q = ac.balance.regulated_q
        low_pu, high_pu = model.program.variable_bounds()[:, self._vm]
        gives_way = ~regulators.is_slack & ~regulators.is_firm
        # With no reactive range, a unit never holds its voltage, so there is nothing to choose.
        self._fixed = ~regulators.adjustable & ((regulators.q_min_mvar < regulators.q_max_mvar) | ~gives_way)
        self._possible = {
            HOLDING: (low_pu - 1e-6 <= regulators.vm_pu) & (regulators.vm_pu <= high_pu + 1e-6),
            AT_UPPER_LIMIT: gives_way & np.isfinite(regulators.q_max_mvar) & (low_pu <= regulators.vm_pu),
            AT_LOWER_LIMIT: gives_way & np.isfinite(regulators.q_min_mvar) & (regulators.vm_pu <= high_pu),
        }

    @cached_property
    def _flows(self) -> list[tuple[np.ndarray, BatchNewton]]:
        """For each set of running units: its periods, and its load flow."""
        core = self._model.core
        grid = self._ac.grid
        sets, which = np.unique(core.running, axis=0, return_inverse=True)
        grids = [grid.with_running(on, slacks) for on, slacks in zip(sets, running_slacks(core.units, grid, sets))]
        return [(which.ravel() == at, BatchNewton(own, enforce_q_lims=True)) for at, own in enumerate(grids)]

    def _allowed(self, pattern: np.ndarray) -> np.ndarray:
        """The pattern, with each choice that the limits rule out replaced by one that they allow."""
        usable = np.any([(pattern == choice) & possible for choice, possible in self._possible.items()], axis=0)
        other = np.select(list(self._possible.values()), list(self._possible), HOLDING)
        return np.where(self._fixed, np.where(usable, pattern, other), UNDECIDED)

    def _bounds_at(self, pattern: np.ndarray, free_bounds: np.ndarray) -> np.ndarray:
        bounds = free_bounds.copy()
        (low_pu, high_pu) = bounds[:, self._vm]
        (q_min, q_max) = bounds[:, self._q]
        set_point_pu = np.clip(self._regulators.vm_pu, low_pu, high_pu)
        bounds[0, self._vm] = np.where(np.isin(pattern, (HOLDING, AT_LOWER_LIMIT)), set_point_pu, low_pu)
        bounds[1, self._vm] = np.where(np.isin(pattern, (HOLDING, AT_UPPER_LIMIT)), set_point_pu, high_pu)
        bounds[0, self._q] = np.where(pattern == AT_UPPER_LIMIT, q_max, q_min)
        bounds[1, self._q] = np.where(pattern == AT_LOWER_LIMIT, q_min, q_max)
        return bounds

    def _solve(self, pattern: np.ndarray, free: Point, start: np.ndarray, budget: Budget) -> Point:
        return self._model.program.solve(start, self._bounds_at(pattern, free.bounds), free.row_bounds, False, budget)

    def _across_corners(self, pattern: np.ndarray, point: Point) -> np.ndarray:
        """The pattern to try next: a node that has come to the corner between two states takes the other."""
        regulators = self._regulators
        q_mvar = point.x[self._q] * self._ac.grid.base_mva
        near_mvar = AT_LIMIT_PU * self._ac.grid.base_mva
        at_limit = np.select(
            [q_mvar > regulators.q_max_mvar - near_mvar, q_mvar < regulators.q_min_mvar + near_mvar],
            [AT_UPPER_LIMIT, AT_LOWER_LIMIT],
            HOLDING,
        )
        at_set_point = np.abs(point.x[self._vm] - regulators.vm_pu) <= AT_SET_POINT_PU
        return self._allowed(np.where(pattern == HOLDING, at_limit, np.where(at_set_point, HOLDING, pattern)))

    def _pattern_of(self, vm_pu: np.ndarray) -> np.ndarray:
        sunk_pu = np.nan_to_num(self._regulators.vm_pu - vm_pu)
        sides = [sunk_pu > AT_SET_POINT_PU, sunk_pu < -AT_SET_POINT_PU]
        return self._allowed(np.select(sides, [AT_UPPER_LIMIT, AT_LOWER_LIMIT], HOLDING))

    def _by_load_flow(self, x: np.ndarray) -> np.ndarray:
        regulators = self._regulators
        dispatch = self._model.dispatch(x)
        vm_pu = np.empty(self._vm.shape)
        assert dispatch.vm_pu is not None and dispatch.q_mvar is not None
        set_pu = dispatch.vm_pu
        loads = net_loads(self._model.statement, dispatch)
        set_pu[:, regulators.units] = np.where(regulators.adjustable, x[self._vm], regulators.vm_pu)[
            :, regulators.group
        ]
        for t, flow in self._flows:
            others = {name: values[t] for name, values in dispatch.others.items()}
            own = Dispatch(dispatch.p_mw[t], set_pu[t], dispatch.q_mvar[t], others=others)
            vm_pu[t] = flow.solve_dispatch(own, loads.take(t)).node_vm_pu[:, regulators.node]
        return self._pattern_of(vm_pu)

    def _descend(self, pattern: np.ndarray, free: Point, tried: set[bytes], budget: Budget) -> Iterator[Point]:
        """Solve at a pattern, and go on across its corners for as long as that gains."""
        point = free
        best_objective = np.inf
        for _ in range(MOST_ROUNDS):
            if pattern.tobytes() in tried or (tried and budget.spent):
                return
            tried.add(pattern.tobytes())
            point = self._solve(pattern, free, point.x, budget)
            yield point
            if point.solved and point.objective < best_objective - 1e-9 * abs(point.objective):
                pattern = self._across_corners(pattern, point)
                best_objective = point.objective
            elif best_objective < np.inf:
                return
            else:
                by_flow = self._by_load_flow(point.x)
                pattern = self._across_corners(pattern, point) if by_flow.tobytes() in tried else by_flow

    def _branch(self, free: Point, best_objective: float, budget: Budget) -> Iterator[Point]:
        """Best-first branching on the node that is furthest from any of its three states."""
        order = count()
        queue = [(free.objective, next(order), np.full(self._q.shape, UNDECIDED), free)]
        for _ in range(MOST_BRANCHES // len(self._possible)):
            if not queue or budget.spent:
                return
            objective, _, pattern, point = heapq.heappop(queue)
            if objective >= best_objective - 1e-7 * abs(objective):
                return
            distance_pu = np.abs(point.x[self._vm] - self._regulators.vm_pu)
            at = np.unravel_index(
                np.where(self._fixed & (pattern == UNDECIDED), distance_pu, -1).argmax(), pattern.shape
            )
            for choice in [choice for choice, possible in self._possible.items() if possible[at]]:
                narrower = pattern.copy()
                narrower[at] = choice
                child = self._solve(narrower, free, point.x, budget)
                if child.solved and (narrower[self._fixed] == UNDECIDED).any():
                    heapq.heappush(queue, (child.objective, next(order), narrower, child))
                elif child.solved:
                    best_objective = min(best_objective, child.objective)
                    yield child

    def bounds_if_all_hold(self, bounds: np.ndarray) -> np.ndarray | None:
        """The bounds with each fixed set-point in them. None unless each can only be held, as at a slack."""
        may_give_way = self._possible[AT_UPPER_LIMIT] | self._possible[AT_LOWER_LIMIT]
        if may_give_way[self._fixed].any() or not self._possible[HOLDING][self._fixed].all():
            return None
        return self._bounds_at(np.where(self._fixed, HOLDING, UNDECIDED), bounds) if self._fixed.any() else None

    def hold(self, free: Point, budget: Budget, near: Point | None) -> Point:
        """From the optimum with every voltage free, the best found that keeps the set-points.

        Given a solution `near` it, the search starts from that one's pattern and stops at the first that solves.
        """
        if not self._fixed.any():
            return free
        patterns = [self._by_load_flow(free.x), self._allowed(np.full(self._q.shape, HOLDING))]
        if near is not None:
            patterns.insert(0, self._pattern_of(near.x[self._vm]))
        points = list[Point]()
        tried = set[bytes]()

        def best_objective() -> float:
            return min((point.objective for point in points if point.solved), default=np.inf)

        for pattern in patterns:
            points += self._descend(pattern, free, tried, budget)
            as_good_as_free = best_objective() <= free.objective + 1e-7 * abs(free.objective)
            if as_good_as_free or (near is not None and best_objective() < np.inf):
                break
        few = self._q[self._fixed].size <= FEW_CHOICES and near is None
        if free.solved and (few or best_objective() == np.inf):
            points += self._branch(free, best_objective(), budget)
        best = min(points, key=lambda point: point.objective if point.solved else np.inf)
        can_be_kept = np.any(list(self._possible.values()), axis=0)[self._fixed].all()
        return best if can_be_kept else replace(best, solved=False)
