"""Candidates after outages: a population times a list, in one call of the batch load flow.

Most outages are harmless to all candidates near the best, so only those that come near a limit there are run for
everyone. A candidate that would become the best is run through them all.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from netdispatch.methods.heuristics.on_network.kept_actions import KeptActions
from netdispatch.methods.heuristics.population import Population
from netdispatch.model.controls import CONTROLS
from netdispatch.model.core import Core
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.security import INTACT
from netdispatch.model.tolerance import SEARCH_SHARE
from netdispatch.network.load_flow.limits import DIVERGED_MW
from netdispatch.network.outages.changes import as_arrays, moved_outputs_mw, wholly_out
from netdispatch.network.outages.flow import take_rows
from netdispatch.network.outages.moves import fitted_mw, move_limits_mw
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
        self._actions = KeptActions(statement) if core.security.is_corrective else None
        self.screen = self._actions or outage_screen(statement)
        self.outages = core.security.counted
        self._at = as_arrays(self.outages)
        self.watched = np.ones(len(self.outages), dtype=bool)
        self._limits_mw = np.where(core.units.unlimited[:, None], [[[-np.inf]], [[np.inf]]], core.limits_mw)
        self._near_mw = nearness_mw(self.screen, core)

    def _of_pairs(self, dispatch: Dispatch, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """For each pair of a row of the dispatch and an outage. Where the kept action fails, none may be better."""
        if self._actions is None:
            return self._after(dispatch, rows, columns, None)
        kept_mw = self._actions.moves_mw[rows % self._core.periods, columns]
        excess_mw = self._after(dispatch, rows, columns, kept_mw)
        if len(again := np.flatnonzero((excess_mw > 0) & kept_mw.any(axis=1))):
            unaided_mw = self._after(dispatch, rows[again], columns[again], np.zeros_like(kept_mw[again]))
            excess_mw[again] = np.minimum(excess_mw[again], unaided_mw)
        return excess_mw

    def _after(
        self, dispatch: Dispatch, rows: np.ndarray, columns: np.ndarray, wanted_mw: np.ndarray | None
    ) -> np.ndarray:
        """With these moves, as far as each candidate allows them, or with None under the preventive rule."""
        at = self._at[:, columns]
        grid, flows = self.screen.running(dispatch, 0)
        own = take_rows(dispatch, rows)
        limits_mw = self._limits_mw[:, rows % self._core.periods]
        loads = net_loads(self._statement, dispatch).take(rows)
        if wanted_mw is not None:
            room_mw = move_limits_mw(self._core, own.p_mw, limits_mw, at[1])
            moves_mw = fitted_mw(self._core, wanted_mw, room_mw)
            limits_mw = np.where(moves_mw.any(axis=1, keepdims=True), own.p_mw + room_mw, limits_mw)
            own = replace(own, p_mw=moved_outputs_mw(own.p_mw, moves_mw, at[1]))
        state = flows.solve(own, loads, at, limits_mw[UPPER] if wanted_mw is None else None, fall_back=False)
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
        columns = np.arange(len(self.outages))[chosen]
        count = len(dispatch.p_mw)
        periods = self._core.periods
        excess_mw = np.zeros((len(columns), count))
        size = max(NODES_AT_A_TIME // (self.screen.grid.nodes * count), 1)
        for first in range(0, len(columns), size):
            some = columns[first : first + size]
            found = self._of_pairs(dispatch, np.tile(np.arange(count), len(some)), np.repeat(some, count))
            excess_mw[first : first + size] = found.reshape(-1, count)
        return excess_mw.reshape(len(columns), count // periods, periods).sum(axis=2).T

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

    def _are_near(self, best: Dispatch, t: int) -> np.ndarray:
        """A voltage that a unit holds at its limit is near it after every outage, so that does not count."""
        intact = self.screen.cases(best, t, [INTACT])
        near = [np.zeros(0, dtype=bool)]
        for cases in self.screen.each(best, t, self.outages):
            has_moved = cases.excess_mw > intact.excess_mw + self._near_mw / 10
            is_near = ((cases.excess_mw > -self._near_mw) & has_moved) | (cases.excess_mw > self.screen.tolerance_mw)
            near.append(is_near.any(axis=1) | ~cases.converged)
        return np.concatenate(near)

    def watch_those_near(self, best: Dispatch) -> None:
        """Under corrective security, those that are near a limit without an action each get one."""
        assert best.bus_voltage_pu is not None
        self.watched = np.zeros(len(self.outages), dtype=bool)
        for t in range(self._core.periods):
            if self._actions:
                self._actions.moves_mw[t] = 0.0
            are_near = self._are_near(best, t)
            self.watched |= are_near
            if self._actions:
                self._actions.renew(best, t, list(compress(self.outages, are_near)), self._near_mw)
