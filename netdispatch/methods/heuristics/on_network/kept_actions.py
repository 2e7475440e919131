"""Corrective actions for a whole population. Those found for the best candidate are fitted to each of the others."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.security import INTACT, Outage
from netdispatch.network.outages.corrective import CorrectiveScreen
from netdispatch.network.outages.moves import fitted_mw
from netdispatch.network.outages.screening import Cases
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import net_loads

MOST_STEPS = 3


class KeptActions(CorrectiveScreen):
    """A screen that searches only when it is told to `renew`."""

    def __init__(self, statement: Statement) -> None:
        core = statement.core
        super().__init__(core, partial(net_loads, statement))
        assert core.security is not None
        self._column_of = core.security.column_of
        self.moves_mw = np.zeros((core.periods, len(self._column_of), len(core.units)))

    def renew(self, best: Dispatch, t: int, outages: Sequence[Outage], margin_mw: np.ndarray) -> None:
        """Each action aims at a wide margin, so that it also serves candidates that go further than the best."""
        if outages:
            cases = self.with_load_flows(best, self.unaided(best, t, outages))
            assert self.ramps_mw is not None
            slack_ramp_mw = np.abs(self.ramps_mw[:, cases.slacks]).min(axis=(0, 2))[:, None]
            margin_mw = np.where(self.is_of_slack_output, np.minimum(margin_mw, slack_ramp_mw), margin_mw)
            cases = self.with_actions(best, cases, cases.converged, margin_mw, MOST_STEPS)
            self.moves_mw[t, [self._column_of[outage] for outage in outages]] = cases.moves_mw

    def cases(
        self, dispatch: Dispatch, t: int, outages: Sequence[Outage], outage_share: float = 1.0, retry: bool = False
    ) -> Cases:
        if list(outages) == [INTACT]:
            return self.unaided(dispatch, t, outages)
        kept_mw = self.moves_mw[t, [self._column_of[outage] for outage in outages]]
        moves_mw = fitted_mw(self.core, kept_mw, self.move_limits_mw(dispatch, t, outages))
        return self.cases_after(dispatch, t, outages, moves_mw, outage_share, retry)
