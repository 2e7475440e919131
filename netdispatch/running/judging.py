"""The verifier as the studies call it: it is told what was stated, and which outages are the worst."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Loads
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Screening, Verdict
from netdispatch.problem.rule_list import state_in_pieces, state_without_commitment
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import net_loads
from netdispatch.verify.coverage import Stated
from netdispatch.verify.verifier import verify

if TYPE_CHECKING:
    from netdispatch.network.outages.screening import OutageScreen

# pandapower confirms this many cases of an outage in a period, and fewer in proportion on a network over this size.
MOST_CASES = 600
NODES_THAT_DOUBLE_THE_TIME = 1000
SHARE_FOR_A_LATER_PART = 0.1  # of a horizon that is solved in many
SHARE_OF_THE_TIME_LEFT = 0.5  # under a time limit, for confirming them
LOAD_FLOW_SECONDS = 0.04  # roughly, by pandapower on a small network


def cases_to_confirm(scenario: Scenario) -> int:
    assert scenario.grid is not None
    share = SHARE_FOR_A_LATER_PART if scenario.first_period else 1.0
    return max(round(share * MOST_CASES / (1 + scenario.grid.nodes / NODES_THAT_DOUBLE_THE_TIME)), 10)


def final_check_seconds(scenario: Scenario) -> float:
    """Roughly how long pandapower takes to verify a dispatch."""
    if scenario.grid is None:
        return 0.0
    load_flows = scenario.periods
    if scenario.security:
        load_flows += min(cases_to_confirm(scenario), scenario.periods * len(scenario.security.counted))
    return load_flows * LOAD_FLOW_SECONDS * (1 + scenario.grid.nodes / NODES_THAT_DOUBLE_THE_TIME)


def loads_under(scenario: Scenario) -> Callable[[Dispatch], Loads]:
    """The loads less what a dispatch supplies beside its units."""
    return partial(net_loads, state_without_commitment(scenario))


def screen_of(scenario: Scenario, intact: bool = False) -> "OutageScreen":
    from netdispatch.network.outages.corrective import screen_for

    return screen_for(scenario, loads_under(scenario), intact)


def _screening_of(scenario: Scenario) -> Callable[[Dispatch, float], Screening]:
    from netdispatch.network.outages.findings import screen_outages

    return partial(screen_outages, screen_of(scenario))


def _names_in(statements: Iterable[Statement]) -> Stated:
    decisions = set[str]()
    limits = defaultdict[str, set[str]](set)
    terms = set[str]()
    for statement in statements:
        decisions.update(decision.name for decision in statement.other_decisions)
        terms.update(term.name for term in statement.terms if term.weight is not None)
        for limit in statement.limits:
            limits[limit.kind].update(limit.elements)
    return Stated(sorted(decisions), dict(limits), terms)


class Judge:
    def __init__(
        self,
        scenario: Scenario,
        tolerance_mw: float | None = None,
        statement: Statement | None = None,
        budget: Budget | None = None,
    ) -> None:
        """The scenario's `statement` is made if it is not given. The `budget` limits the check of outages."""
        self.final_check_seconds = final_check_seconds(scenario)
        self._budget = budget or Budget()
        self._scenario = scenario
        self._tolerance_mw = tolerance_mw
        self._stated = _names_in([statement] if statement else state_in_pieces(scenario))
        self._screen = _screening_of(scenario) if scenario.security else None
        self._last_screened: tuple[Dispatch, Screening] | None = None

    def __call__(self, dispatch: Dispatch, final: bool = True) -> Verdict:
        """Unless it is `final`, the outages are only screened. Such a verdict only guides a search."""
        if self._screen is None:
            return verify(self._scenario, dispatch, self._tolerance_mw, stated=self._stated)
        most = cases_to_confirm(self._scenario) if final else 0
        screen = partial(self._screening, dispatch, final)
        time = Budget(SHARE_OF_THE_TIME_LEFT * self._budget.left_of_the_run, parent=self._budget.only_its_interrupt())
        return verify(self._scenario, dispatch, self._tolerance_mw, screen, most, self._stated, time)

    def _screening(self, offered: Dispatch, final: bool, verified: Dispatch, tolerance_mw: float) -> Screening:
        """A search's last dispatch is as a rule its answer, whose final verdict then needs no second screening."""
        assert self._screen is not None
        if self._last_screened and self._last_screened[0] is offered:
            screening = self._last_screened[1]
        else:
            screening = self._screen(verified, tolerance_mw)
        self._last_screened = None if final else (offered, screening)  # a final verdict writes into its figures
        return screening
