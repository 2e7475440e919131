"""Candidates after outages: a population times a list, in one call of the batch load flow.

Most outages are harmless to all candidates near the best, so only those that come near a limit there are run for
everyone. A candidate that would become the best is run through them all.
"""

from collections.abc import Callable

import numpy as np

from netdispatch.methods.heuristics.population import Population
from netdispatch.model.controls import CONTROLS
from netdispatch.model.core import Core
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.security import INTACT
from netdispatch.model.tolerance import SEARCH_SHARE
from netdispatch.network.load_flow.limits import DIVERGED_MW
from netdispatch.network.outages.changes import as_arrays, wholly_out
from netdispatch.network.outages.flow import take_rows
from netdispatch.network.outages.screening import OutageScreen
from netdispatch.problem.outage_screen import outage_screen
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import net_loads

INTACT_FIRST_MW = 1e7  # a candidate that breaks an intact limit ranks after all that break only others
NODES_AT_A_TIME = 2_000_000
NEAR_PERCENT = 4.0
NEAR_PU = 0.004
NEAR_DEGREE = 1.0
NEAR_SHARE_OF_LOAD = 0.002


def nearness_mw(screen: OutageScreen, core: Core) -> np.ndarray:
    """For each of the screen's limits, the distance within which it counts as near."""
    near = {"loading": NEAR_PERCENT, "voltage": NEAR_PU, "angle": NEAR_DEGREE}
    in_mw = NEAR_SHARE_OF_LOAD * core.demand_mw.max()
    return screen.mw_per_unit * [near.get(limit.kind, in_mw) for limit in screen.limits]


class OutageCheck:
    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        core = statement.core
        assert core.security is not None
        self._core = core
        self.screen = outage_screen(statement)
        self.outages = core.security.counted
        self._at = as_arrays(self.outages)
        self.watched = np.ones(len(self.outages), dtype=bool)
        self._limits_mw = np.where(core.units.unlimited[:, None], [[[-np.inf]], [[np.inf]]], core.limits_mw)
        self._near_mw = nearness_mw(self.screen, core)

    def _of_pairs(self, dispatch: Dispatch, rows: np.ndarray, at: np.ndarray) -> np.ndarray:
        grid, flows = self.screen.running(dispatch, 0)
        own = take_rows(dispatch, rows)
        limits_mw = self._limits_mw[:, rows % self._core.periods]
        state = flows.solve(own, net_loads(self._statement, dispatch).take(rows), at, limits_mw[UPPER], fall_back=False)
        settings = own.others.get(CONTROLS)
        generators = grid.generators
        excess_mw = self.screen.network_limits.total_excess_mw(state.node_voltage_pu, settings, wholly_out(grid, at[0]))
        is_there = np.arange(len(generators.node)) != at[1][:, None]
        for past in (
            np.maximum(limits_mw[LOWER] - state.p_mw, state.p_mw - limits_mw[UPPER]),
            np.maximum(generators.q_min_mvar - state.q_mvar, state.q_mvar - generators.q_max_mvar),
        ):
            excess_mw += np.where(is_there & (past > SEARCH_SHARE * self.screen.tolerance_mw), past, 0.0).sum(axis=1)
        return np.where(state.converged, excess_mw, DIVERGED_MW / 100)

    def excess_mw(self, dispatch: Dispatch, chosen: np.ndarray) -> np.ndarray:
        """(candidates, chosen outages). The dispatch holds the candidates' periods, one under another."""
        at = self._at[:, chosen]
        count = len(dispatch.p_mw)
        periods = self._core.periods
        excess_mw = np.zeros((at.shape[1], count))
        size = max(NODES_AT_A_TIME // (self.screen.grid.nodes * count), 1)
        for first in range(0, at.shape[1], size):
            some = at[:, first : first + size]
            found = self._of_pairs(dispatch, np.tile(np.arange(count), some.shape[1]), np.repeat(some, count, axis=1))
            excess_mw[first : first + size] = found.reshape(-1, count)
        return excess_mw.reshape(at.shape[1], count // periods, periods).sum(axis=2).T

    def rank(
        self,
        scored: Callable[[], Population],
        broken_mw: np.ndarray,
        to_beat: float,
        dispatch_of: Callable[[np.ndarray], Dispatch],
    ) -> Population:
        """Add the excess after outages to `broken_mw`, by which `scored` goes. `to_beat` is the best fitness."""
        population = scored()
        x = population.x
        rows = np.flatnonzero(population.violation == 0)
        broken_mw[population.violation > 0] += INTACT_FIRST_MW
        if len(rows):
            broken_mw[rows] += self.excess_mw(dispatch_of(x[rows]), self.watched).sum(axis=1)
        population = scored()
        unwatched = ~self.watched
        while unwatched.any() and len(rows):
            row = rows[population.fitness[rows].argmin()]
            if population.fitness[row] >= to_beat:
                break
            excess_mw = self.excess_mw(dispatch_of(x[[row]]), unwatched)[0]
            rows = rows[rows != row]
            broken_mw[row] += excess_mw.sum()
            self.watched[unwatched] |= excess_mw > 0
            population = scored()
            to_beat = min(to_beat, population.fitness[row])
        return population

    def watch_those_near(self, best: Dispatch) -> None:
        """A voltage that a unit holds at its limit is near it after every outage, so that does not count."""
        assert best.bus_voltage_pu is not None
        self.watched = np.zeros(len(self.outages), dtype=bool)
        for t in range(self._core.periods):
            intact = self.screen.cases(best, t, [INTACT])
            near = [np.zeros(0, dtype=bool)]
            for cases in self.screen.each(best, t, self.outages):
                has_moved = cases.excess_mw > intact.excess_mw + self._near_mw / 10
                is_near = ((cases.excess_mw > -self._near_mw) & has_moved) | (
                    cases.excess_mw > self.screen.tolerance_mw
                )
                near.append(is_near.any(axis=1) | ~cases.converged)
            self.watched |= np.concatenate(near)
