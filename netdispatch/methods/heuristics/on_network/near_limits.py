"""Which of a network's limits the repair looks after: those nearly reached, and those that were lately broken."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from netdispatch.methods.heuristics.on_network.outage_check import OutageCheck, nearness_mw
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.security import INTACT, Outage
from netdispatch.network.load_flow.batch import FlowState
from netdispatch.network.outages.screening import OutageScreen
from netdispatch.problem.outage_screen import outage_screen
from netdispatch.problem.statement import Statement

MOST_LIMITS, OUTAGES_A_LIMIT = 400, 3  # in a period, the nearest first
REMEMBERED_TIMES = 10  # a limit that a candidate broke is kept for this many times that the slopes are taken

Key = tuple[Outage, int]  # and a column of its screen


class NearLimits:
    def __init__(self, statement: Statement, outages: OutageCheck | None) -> None:
        self.intact = outage_screen(statement, intact=True)
        self._outages = outages
        self._near_mw = nearness_mw(self.intact, statement.core)
        self._of_slack = self.intact.is_of_kind("p_limit")
        self._of_ramp = self.intact.is_of_kind("ramp")
        self._broken: list[dict[Key, int]] = [{} for _ in range(statement.core.periods)]

    def screen(self, outage: Outage) -> OutageScreen:
        return self.intact if outage is INTACT or self._outages is None else self._outages.screen

    def excess_mw(self, dispatch: Dispatch, t: int, outages: Sequence[Outage]) -> tuple[np.ndarray, list]:
        """Of the intact network and then these outages, with the screen's cases and row for each."""
        found = [self.intact.cases(dispatch, t, [INTACT])]
        if outages and self._outages:
            found += self._outages.screen.each(dispatch, t, outages)
        excess_mw = np.vstack([cases.excess_mw for cases in found])
        excess_mw[0, self._of_slack] = -np.inf  # that is a variable's own bound
        excess_mw[:, self._of_ramp] = -np.inf  # it is for the next action to mend that
        return excess_mw, [(cases, row) for cases in found for row in range(len(cases.outages))]

    @property
    def outages(self) -> list[Outage]:
        return list(compress(self._outages.outages, self._outages.watched)) if self._outages else []

    def note_broken(self, dispatch: Dispatch, state: FlowState) -> None:
        """Remember the limits of the intact network that these candidates break."""
        rows = np.flatnonzero(state.converged)
        columns = np.flatnonzero(~self.intact.is_of_kind("p_limit", "ramp", "reserve"))
        settings = dispatch.others[CONTROLS][rows] if CONTROLS in dispatch.others else None
        excess_mw = self.intact.intact_excess(columns)(
            state.node_voltage_pu[rows], state.regulated_mvar[rows], settings
        )
        for row, at in np.argwhere(excess_mw > self.intact.tolerance_mw / 10).tolist():
            self._broken[rows[row] % len(self._broken)][INTACT, int(columns[at])] = REMEMBERED_TIMES

    def note_broken_after_outages(self, dispatch: Dispatch) -> None:
        outages = self.outages
        for t, broken in enumerate(self._broken):
            for row, column in np.argwhere(self.excess_mw(dispatch, t, outages)[0][1:] > 0).tolist():
                broken[outages[row], column] = REMEMBERED_TIMES

    def nearest(self, t: int, outages: list[Outage], excess_mw: np.ndarray) -> list[tuple[int, int]]:
        """The rows and columns of `excess_mw` that are worth making linear, in order."""
        distance = -excess_mw / self._near_mw
        row_of = {outage: row for row, outage in enumerate([INTACT, *outages])}
        wanted = distance < 1
        for outage, column in self._broken[t]:
            if outage in row_of:
                wanted[row_of[outage], column] = np.isfinite(distance[row_of[outage], column])
        self._broken[t] = {key: times - 1 for key, times in self._broken[t].items() if times > 1}
        wanted[1:] &= np.argsort(np.argsort(distance[1:], axis=0), axis=0) < OUTAGES_A_LIMIT
        pairs = [(row, column) for row, column in np.argwhere(wanted).tolist()]
        return sorted(sorted(pairs, key=distance.__getitem__)[:MOST_LIMITS])
