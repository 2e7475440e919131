"""Screening under corrective security: each outage that needs an action gets one.

The actions follow from the intact dispatch alone. So a method need not hand them on, and `check` finds the same ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.model.core import Core
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import LOWER, UPPER, Loads
from netdispatch.model.security import INTACT, Outage
from netdispatch.model.tolerance import SEARCH_SHARE
from netdispatch.network.outages.action import ActionSearch
from netdispatch.network.outages.changes import as_arrays
from netdispatch.network.outages.moves import fitted_mw, move_limits_mw
from netdispatch.network.outages.screening import Cases, OutageScreen

ACTION_MARK_MW = 1e-9  # as a slack's move, it makes a row an action even if no other unit moves
MOST_STEPS = 20
STEPS_TO_RELIEVE = 3
MARGIN_IN_TOLERANCES = 20  # so a limit is just met after an action only if no action could do better
GROWING_SHARES = (0.2, 0.5, 0.8, 0.95, 1.0)  # of an outage that has no load flow


class CorrectiveScreen(OutageScreen):
    def move_limits_mw(self, dispatch: Dispatch, t: int, outages: Sequence[Outage], share: float = 1.0) -> np.ndarray:
        """Where only a share of a unit is lost, only that is to be made up."""
        p_mw = np.tile(dispatch.p_mw[t], (len(outages), 1))
        lost = as_arrays(outages)[1]
        limits_mw = move_limits_mw(self.core, p_mw, self.output_limits_mw(dispatch, t), lost)
        return limits_mw * np.where(np.arange(p_mw.shape[1]) == lost[:, None], share, 1.0)

    def unaided(
        self, dispatch: Dispatch, t: int, outages: Sequence[Outage], share: float = 1.0, retry: bool = False
    ) -> Cases:
        """With no action after a branch's outage, and after a unit's only that of making up its output."""
        limits_mw = self.move_limits_mw(dispatch, t, outages, share)
        moves_mw = fitted_mw(self.core, np.zeros(limits_mw.shape[1:]), limits_mw)
        return self.cases_after(dispatch, t, outages, moves_mw, share, retry)

    def _can_act(self, dispatch: Dispatch, cases: Cases, limits_mw: np.ndarray) -> np.ndarray:
        """An action keeps the slack to its ramp too, so the ramps together must cover the change in losses."""
        assert cases.moves_mw is not None
        more_lost_mw = (cases.p_mw - dispatch.p_mw[cases.period]).sum(axis=1)
        covers = (limits_mw[LOWER].sum(axis=1) <= more_lost_mw) & (more_lost_mw <= limits_mw[UPPER].sum(axis=1))
        return cases.converged & (covers | cases.moves_mw.any(axis=1))

    def with_actions(
        self, dispatch: Dispatch, cases: Cases, wanted: np.ndarray, margin_mw: np.ndarray, most_steps: int
    ) -> Cases:
        """These cases, with a better action where one is `wanted`. It aims at a margin inside each limit."""
        t = cases.period
        limits_mw = self.move_limits_mw(dispatch, t, cases.outages, cases.outage_share)
        rows = np.flatnonzero(wanted & self._can_act(dispatch, cases, limits_mw)).tolist()
        margins_mw = np.broadcast_to(margin_mw, cases.excess_mw.shape)
        searches = {row: ActionSearch(self, dispatch, limits_mw[:, row], margins_mw[row]) for row in rows}

        def stepped(steps_mw: dict[int, np.ndarray]) -> Cases:
            assert cases.moves_mw is not None
            at = list(steps_mw)
            moves_mw = cases.moves_mw[at] + np.array(list(steps_mw.values()))
            np.put_along_axis(moves_mw, cases.slacks[at], ACTION_MARK_MW, axis=1)
            return self.cases_after(dispatch, t, [cases.outages[row] for row in at], moves_mw, cases.outage_share)

        if rows:  # as actions, so that the slack's ramp counts
            acting = stepped({row: np.zeros(limits_mw.shape[2]) for row in rows})
            cases = cases.with_rows(np.array(rows)[acting.converged], acting, np.flatnonzero(acting.converged))
        for _ in range(most_steps):
            steps_mw = {row: step for row in rows if (step := searches[row].step_mw(cases, row)) is not None}
            if not (rows := list(steps_mw)):
                break
            trial = stepped(steps_mw)
            after_mw = [excess_mw if solved else None for excess_mw, solved in zip(trial.excess_mw, trial.converged)]
            is_better = np.array(
                [searches[row].accepts(steps_mw[row], cases.excess_mw[row], own) for row, own in zip(rows, after_mw)]
            )
            cases = cases.with_rows(np.array(rows)[is_better], trial, np.flatnonzero(is_better))
        curved = {row for row, search in searches.items() if search.is_held_by_radius}
        return replace(cases, curved=frozenset(curved))

    def with_load_flows(self, dispatch: Dispatch, cases: Cases) -> Cases:
        """Where there is no load flow, let the outage come on by shares.

        At each share the action is extended to bring the limits back toward where they stood in the intact network.
        """
        rows = np.flatnonzero(~cases.converged)
        if not len(rows):
            return cases
        t = cases.period
        outages = [cases.outages[row] for row in rows.tolist()]
        before_mw = self.cases_after(dispatch, t, [INTACT], None).excess_mw[0]
        margin_mw = np.where(np.isfinite(before_mw) & ~self.is_of_slack_output, np.maximum(-before_mw, 0.0), 0.0)
        moves_mw = np.zeros((len(rows), len(self.core.units)))
        for share in GROWING_SHARES:
            moves_mw = fitted_mw(self.core, moves_mw, self.move_limits_mw(dispatch, t, outages, share))
            partly = self.cases_after(dispatch, t, outages, moves_mw, share)
            if share < 1:
                partly = self.with_actions(dispatch, partly, partly.converged, margin_mw, STEPS_TO_RELIEVE)
            assert partly.moves_mw is not None
            moves_mw = partly.moves_mw
        return cases.with_rows(rows[partly.converged], partly, np.flatnonzero(partly.converged))

    def cases(
        self, dispatch: Dispatch, t: int, outages: Sequence[Outage], outage_share: float = 1.0, retry: bool = False
    ) -> Cases:
        """A share of an outage stands in where no action has a load flow, so it gets none."""
        if list(outages) == [INTACT] or outage_share < 1:
            return self.unaided(dispatch, t, outages, outage_share)
        cases = self.with_load_flows(dispatch, self.unaided(dispatch, t, outages, retry=retry))
        margin_mw = np.full(len(self.limits), MARGIN_IN_TOLERANCES * self.tolerance_mw)
        return self.with_actions(
            dispatch, cases, cases.worst_mw > SEARCH_SHARE * self.tolerance_mw, margin_mw, MOST_STEPS
        )


def screen_for(core: Core, loads_of: Callable[[Dispatch], Loads], intact: bool = False) -> OutageScreen:
    """The screen that goes by the study's rule."""
    is_corrective = core.security is not None and core.security.is_corrective
    return (CorrectiveScreen if is_corrective and not intact else OutageScreen)(core, loads_of, intact)
