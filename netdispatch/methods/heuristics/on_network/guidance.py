"""When a search on a network gets help to stay inside its limits: a central start, and the repair along slopes."""

from collections.abc import Callable

import numpy as np

from netdispatch.methods.heuristics.on_network.limit_repair import LimitRepair
from netdispatch.methods.heuristics.on_network.near_limits import NearLimits
from netdispatch.methods.heuristics.on_network.network_check import NetworkCheck
from netdispatch.methods.heuristics.population import Population
from netdispatch.model.budget import Budget
from netdispatch.problem.statement import Statement

PROBES, LEAST_FEASIBLE_PROBES = 32, 3  # random candidates that tell whether a start is needed
STARTERS = 100  # the first so many candidates are drawn toward the central point
PULLS = (1.0, 0.6, 0.3, 0.1, 0.03, 0.005, 0.0005, 0.0)  # what is left of a starter's distance from it, tried in turn
MOST_BROKEN_SHARE = 0.85  # of the candidates; past this the repair along slopes begins
# The slopes are taken again when the evaluations have grown by a share, within these numbers of them.
GROWTH = 0.25
LEAST_INTERVAL = 400
MOST_INTERVAL = 6000
# They serve for longer while few candidates stay broken.
EASY_GROWTH = 1.0
EASY_BROKEN_SHARE = 0.08
EVALUATIONS_BETWEEN_BASES = 100
BROKEN_LOOKED_AT = 32
SCREENED_FOR_OUTAGES = 6


class Guidance:
    def __init__(
        self,
        statement: Statement,
        network: NetworkCheck,
        bounds: np.ndarray,
        keeps_limits: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        """`keeps_limits` repairs candidates in place, and says which then keep every limit of the intact network."""
        self._statement = statement
        self._network = network
        self._bounds = bounds
        self._keeps_limits = keeps_limits
        self._centre: np.ndarray | None = None
        self._based_on: Population | None = None
        self._next_slopes = 3 * LEAST_INTERVAL
        self._next_base = 0
        self._broken = 0
        self._seen = 0
        self._examples = np.zeros((0, bounds.shape[1]))

    def _begin_repair(self) -> LimitRepair:
        network = self._network
        if network.limit_repair is None:
            near = NearLimits(self._statement, network.outages)
            network.limit_repair = LimitRepair(self._statement, network.columns, self._bounds, near)
        return network.limit_repair

    def find_start(self, probes: np.ndarray, budget: Budget) -> None:
        if self._keeps_limits(probes.copy()).sum() >= LEAST_FEASIBLE_PROBES:
            return
        from netdispatch.forms.central_point import central_point

        if (dispatch := central_point(self._statement, budget)) is None:
            return
        self._centre = np.clip(self._network.candidate(dispatch), *self._bounds)
        self._network.start_from(dispatch)
        self._network.follow(self._centre)
        if not self._keeps_limits(self._centre[None].copy()).all():  # or every starter would be drawn right onto it
            self._keeps_limits = lambda x: self._network.settle(x).broken_mw == 0
        self._examples = self._pulled(probes[:BROKEN_LOOKED_AT], PULLS[1])
        self._keeps_limits(self._examples)
        self._take_slopes(self._centre)
        self._next_slopes = LEAST_INTERVAL

    def _pulled(self, x: np.ndarray, share: float) -> np.ndarray:
        """Set-points are drawn in faster than outputs, since they break more."""
        shares = np.where(np.arange(x.shape[1]) < self._statement.outputs.size, share, share**2 / 4)
        return self._centre + shares * (x - self._centre)

    def start(self, x: np.ndarray, evaluations: int) -> None:
        """Draw the starters among these candidates toward the centre, in place, until each keeps the limits."""
        rows = np.arange(min(len(x), STARTERS - evaluations) if self._centre is not None else 0)
        first = x[rows]
        for share in PULLS:
            if len(rows):
                x[rows] = self._pulled(first[rows], share)
                rows = rows[~self._keeps_limits(x[rows])]

    def _take_slopes(self, best: np.ndarray) -> None:
        network = self._network
        repair = self._begin_repair()
        dispatch, state = network.flows(best[None])
        if not state.converged.all():
            return
        if len(self._examples):
            repair.near.note_broken(*network.flows(self._examples))
        if network.outages:
            network.outages.watch_those_near(dispatch)
            for x in self._examples[:SCREENED_FOR_OUTAGES]:
                example, its_state = network.flows(x[None])
                if its_state.converged.all():
                    repair.near.note_broken_after_outages(example)
        repair.take_slopes(best, dispatch, state)

    def follow(self, population: Population, best: Population, evaluations: int) -> None:
        is_broken = population.violation > 0
        repair = self._network.limit_repair
        had_load_flow = np.isfinite(population.fitness)
        self._broken += is_broken.sum()
        self._seen += had_load_flow.sum()
        if repair and had_load_flow.any():
            repair.adapt_trust_radius(is_broken[had_load_flow], len(population))
        if evaluations + max(len(population), 50) >= self._next_slopes:
            self._examples = np.vstack([population.x[is_broken], self._examples])[:BROKEN_LOOKED_AT]
        if evaluations >= self._next_slopes:
            if repair or self._network.outages or self._broken > MOST_BROKEN_SHARE * self._seen:
                self._take_slopes(best.x[0])
            growth = EASY_GROWTH if repair and self._broken <= EASY_BROKEN_SHARE * self._seen else GROWTH
            self._next_slopes = evaluations + int(np.clip(growth * evaluations, LEAST_INTERVAL, MOST_INTERVAL))
            self._broken = 0
            self._seen = 0
            self._based_on = best
        elif repair and best is not self._based_on and evaluations >= self._next_base:
            self._next_base = evaluations + EVALUATIONS_BETWEEN_BASES
            self._based_on = best
            dispatch, state = self._network.flows(best.x)
            if state.converged.all():
                repair.move_base(best.x[0], dispatch, state)
