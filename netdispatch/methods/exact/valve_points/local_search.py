"""The search for a good basin of a non-convex problem. IPOPT then finds the bottom of each, under every limit.

On a network the exchanges see a surrogate for it: Kron's formula with the true incremental losses, and for each AC
solve one cut a period, which charges for moving against the congestion that its prices showed.
"""

import heapq
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.smooth.solver import SmoothSolver, Solution, nearest_segments
from netdispatch.model.budget import Budget
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import Grid
from netdispatch.problem.curves import has_zones

FIRST_KICKS = 150
MOST_KICKS = 2500
KICKS_AN_OUTPUT = 15
PATIENCE = 3  # rounds without a gain before the search gives up
IDLE_FULL_ROUNDS = 2  # where the search alone finds the dispatch, its idle rounds must add up to so many of the longest
GRACE_SECONDS = 0.5  # for the last polish, which also gives the prices
JUMPS_AN_OUTPUT = 8
MOST_IDLE_JUMPS = 60
MOST_CUTS = 6
MOST_ZONE_NODES = 200


class LocalSearch:
    def __init__(self, solver: SmoothSolver, start: Solution, best: Incumbent, rng: np.random.Generator) -> None:
        from netdispatch.methods.exact.valve_points.exchange import landscape  # it loads numba

        self._statement = solver.statement
        self._core = solver.core
        self._solver = solver
        self._best = best
        self._rng = rng
        self._relaxed = self._from = start
        self._land = landscape(solver.statement)
        self._rounds = 0
        self._most_kicks = min(MOST_KICKS, KICKS_AN_OUTPUT * len(self._land.rough) * solver.core.periods)
        self._idle_rounds = 0
        self._idle_kicks = 0
        self._is_finished = False
        self._from_objective = np.inf
        self._curve_prices = start.curve_prices
        self._settling_seconds = 0.0
        if solver.core.grid and start.solved:
            self._learn_network(solver.core.grid, start)
            if best.objective == np.inf:  # have something feasible early, should the time be short
                began = best.budget.elapsed
                best.offer(solver.solve(best.budget, nearest_segments(solver.model, start.dispatch.p_mw)).dispatch)
                self._settling_seconds = 2 * (best.budget.elapsed - began)

    def _learn_network(self, grid: Grid, solution: Solution) -> None:
        from netdispatch.network import kron
        from netdispatch.network.load_flow import equations

        ac = self._solver.model.ac
        x = solution.point.x
        dispatch = solution.dispatch
        assert ac is not None and dispatch.q_mvar is not None
        b = []
        b0 = []
        cuts = []
        settings = dispatch.others.get(CONTROLS, [None] * len(dispatch.p_mw))
        voltages = ac.node_voltage_pu(x)
        for t, (voltage, p_mw, q_mvar, price) in enumerate(
            zip(voltages, dispatch.p_mw, dispatch.q_mvar, solution.node_price)
        ):
            ybus = equations.admittance_matrix(grid, settings[t])
            matrix, vector, incremental = kron.with_true_slopes(grid, ybus, voltage, p_mw, q_mvar)
            b.append(matrix)
            b0.append(vector)
            congestion = (
                price[grid.slack_nodes[grid.island[grid.generators.node]]] * (1 - incremental)
                - price[grid.generators.node]
            )
            cuts.append(1.5 * np.append(congestion, -congestion @ p_mw))
        kept = np.concatenate([self._land.cuts, np.array(cuts)[:, None]], axis=1)[:, -MOST_CUTS:]
        self._land = self._land._replace(b=np.array(b), b0=np.array(b0), cuts=np.ascontiguousarray(kept))

    def consider(self, solution: Solution) -> None:
        """Go on from this local optimum if it is the best so far."""
        if solution.solved and solution.objective < self._from_objective:
            self._from = solution
            self._from_objective = solution.objective

    def _settle(self, p_mw: np.ndarray, near: Solution) -> bool:
        best = self._best
        before = self._best.objective
        began = self._best.budget.elapsed
        polished = self._solver.polish(
            best.budget if best.budget.left > GRACE_SECONDS else Budget(GRACE_SECONDS),
            p_mw,
            near if self._core.grid or near.dispatch.others else None,
        )
        if not polished.solved:
            if not self._core.grid:
                best.offer(replace(near.dispatch, p_mw=p_mw))
            return False
        self.consider(polished)
        self._curve_prices = (self._curve_prices + polished.curve_prices) / 2
        if self._core.grid:
            self._learn_network(self._core.grid, polished)
        if polished.objective < before + 1e-8 * abs(before):
            best.offer(polished.dispatch, polished)
        self._settling_seconds = best.budget.elapsed - began
        return best.objective < before - 1e-6 * abs(best.objective)

    def improve(self, interlude: Callable[[], None] | None = None, until: Callable[[], bool] | None = None) -> bool:
        """One round: anneal, polish and verify. Whether it found a better dispatch."""
        from netdispatch.methods.exact.valve_points.exchange import Exchange, with_curve_prices

        core = self._core
        best = self._best
        if best.budget.left <= self._settling_seconds and best.objective < np.inf and self._rounds:
            return False
        land = with_curve_prices(self._land, self._statement, self._curve_prices)
        afresh = self._rounds % 3 == 2 and not core.grid  # now and then, start over to reach other basins
        exchange = Exchange(self._statement, land, (self._relaxed if afresh else self._from).dispatch, self._rng)
        # Leave some of the time for the polish, without which the round is worth little.
        annealing = best.budget.part(0.95 * best.budget.left - 1.5 * self._settling_seconds)
        for _ in exchange.anneal(min(FIRST_KICKS * 2**self._rounds, self._most_kicks)):
            if interlude:
                interlude()
            if annealing.spent or (until and until()):
                break
        self._rounds += 1
        best.evaluations += exchange.kicks
        has_gained = self._settle(exchange.best, self._from)
        self._idle_rounds = 0 if has_gained else self._idle_rounds + 1
        self._idle_kicks = 0 if has_gained else self._idle_kicks + exchange.kicks
        return has_gained

    @property
    def has_stalled(self) -> bool:
        return self._idle_rounds >= PATIENCE and self._idle_kicks >= IDLE_FULL_ROUNDS * self._most_kicks

    def finish(self, gap: float) -> None:
        """Search until that has stalled, or the gap is proved, and no more after that."""
        best = self._best
        while not self.has_stalled and best.gap > gap and best.budget.left > self._settling_seconds:
            self.improve()
        self._is_finished = True

    def _branch_on_zones(self) -> None:
        """Best-first branching on the zones that the smooth optimum falls in, under the full model."""
        solver = self._solver
        best = self._best
        units = self._core.units
        order = count()
        queue = [(0.0, next(order), solver.model.output_range_mw(), self._relaxed)]
        for _ in range(MOST_ZONE_NODES // self._core.periods):
            if not queue or best.budget.spent:
                return
            _, _, box_mw, solution = heapq.heappop(queue)
            p_mw = solution.dispatch.p_mw
            inside = [
                (min(p - low, high - p), t, unit, low, high)
                for (t, unit), p in np.ndenumerate(p_mw)
                for low, high in units.zones[unit]
                if low + 1e-6 < p < high - 1e-6
            ]
            if solution.objective >= best.objective - 1e-7 * abs(solution.objective):
                continue
            if not inside:
                self._settle(p_mw, solution)
                continue
            _, t, unit, low, high = max(inside)
            for side, edge in ((1, low), (0, high)):
                narrower = box_mw.copy()
                narrower[side, t, unit] = edge
                if narrower[0, t, unit] <= narrower[1, t, unit]:
                    child = solver.solve(best.budget, narrower, solution)
                    if child.solved:
                        heapq.heappush(queue, (child.objective, next(order), narrower, child))

    def _jump(self) -> None:
        """Put an output somewhere else and let IPOPT move the levels to suit, which no exchange does."""
        core = self._core
        rough = self._land.rough
        idle = 0
        patience = min(JUMPS_AN_OUTPUT * len(rough) * core.periods, MOST_IDLE_JUMPS)
        (low_mw, high_mw) = core.ramp_limited_mw
        while idle < patience and self._best.budget.left > self._settling_seconds:
            p_mw = self._from.dispatch.p_mw.copy()
            for _ in range(self._rng.integers(1, 3)):
                cell = self._rng.integers(core.periods), self._rng.choice(rough)
                corners_mw = self._statement.corners_mw[cell[1]]  # each interval between two is as likely as another
                drawn_mw = np.interp(self._rng.uniform(0, len(corners_mw) - 1), np.arange(len(corners_mw)), corners_mw)
                p_mw[cell] = np.clip(drawn_mw, low_mw[cell], high_mw[cell])
            idle = 0 if self._settle(p_mw, self._from) else idle + 1

    def exhaust(self) -> None:
        """Search until the time is spent or nothing more is gained."""
        if self._is_finished:
            return
        curves = self._statement.objective.curves
        if has_zones(self._core.units).any() and (self._best.objective == np.inf or not curves.has_ripple.any()):
            self._branch_on_zones()
        idle = 0
        while idle < PATIENCE and not self._best.budget.spent:
            idle = 0 if self.improve() else idle + 1
        if self._core.grid and self._statement.levels:
            self._jump()


def begin_from(
    relaxed: Solution, solver: SmoothSolver, best: Incumbent, rng: np.random.Generator
) -> LocalSearch | None:
    """Offer the smooth optimum, which is the answer unless a cost is not convex or an output lies in a zone.

    Otherwise this returns the search that goes on from it, after its first round.
    """
    nonconvex = solver.statement.objective.curves.nonconvex.any() or not all(
        pieces.convex for pieces in solver.model.pieces
    )
    exact = relaxed.solved and not nonconvex
    verdict = best.offer(relaxed.dispatch, relaxed if exact else None, solver_gave_up=not relaxed.solved)
    if (exact and verdict.feasible) or not (nonconvex or has_zones(solver.core.units).any()):
        return None
    search = LocalSearch(solver, relaxed, best, rng)
    if relaxed.solved:
        best.tell("searching valve points and zones")
        search.improve()
    return search
