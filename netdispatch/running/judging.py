"""The verifier as the studies call it: where there are outages, the batch load flow first finds the worst."""

from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.verdict import Verdict
from netdispatch.verify.verifier import verify

# pandapower confirms this many cases of an outage in a period, and fewer in proportion on a network over this size.
MOST_CASES, NODES_THAT_DOUBLE_THE_TIME = 600, 1000
SHARE_FOR_A_LATER_PART = 0.1  # of a horizon that is solved in many


def cases_to_confirm(scenario: Scenario) -> int:
    assert scenario.grid is not None
    share = SHARE_FOR_A_LATER_PART if scenario.first_period else 1.0
    return max(round(share * MOST_CASES / (1 + scenario.grid.nodes / NODES_THAT_DOUBLE_THE_TIME)), 10)


class Judge:
    def __init__(self, scenario: Scenario, tolerance_mw: float | None = None) -> None:
        self._scenario, self._tolerance_mw, self._screen = scenario, tolerance_mw, None
        if scenario.security:
            from netdispatch.grid.screening import OutageScreen

            self._screen = OutageScreen(scenario).screening

    def __call__(self, dispatch: Dispatch, final: bool = True) -> Verdict:
        """Unless it is `final`, the outages are only screened. Such a verdict only guides a search."""
        most = cases_to_confirm(self._scenario) if final and self._screen else 0
        return verify(self._scenario, dispatch, self._tolerance_mw, self._screen, most)
