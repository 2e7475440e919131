"""Closing the gap that the semidefinite relaxation leaves, by bound tightening and spatial branching.

The search tries to show that no dispatch costs less than a *cap*, which lies the wanted gap under the best one. All
that it proves takes that cap for granted, so its bound is never above the cap.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from netdispatch.methods.exact.bounds.default_proof import SHARE_OF_TIME_LEFT, tighten_within
from netdispatch.methods.exact.bounds.lower_bound import with_tightest_outages
from netdispatch.methods.exact.bounds.semidefinite import SECONDS_A_NODE, expected_seconds
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import widened

if TYPE_CHECKING:
    from netdispatch.forms.semidefinite import SemidefiniteForm

THREADS = 2
SHARE_OF_GAP_AIMED_AT = 0.999  # so that rounding cannot leave the gap a hair too wide
MOST_NEIGHBOURS = 8
MOST_TIME_FOR_STARS = 1.6  # as a multiple of the time with the least of them
# If no gap is asked, a small network with taps gets a few rounds, since a tap's wide range is what loosens its bound.
UNASKED_GAP = 5e-3
UNASKED_ROUNDS = 3
UNASKED_SECONDS_A_SOLVE = 0.5


def _seconds_a_solve(form: "SemidefiniteForm") -> float:
    return form.model.core.periods * sum(map(expected_seconds, form.cliques))


def _relaxation(statement: Statement, best: Incumbent, seconds: float) -> "SemidefiniteForm | None":
    """With as many stars as cost little. None if one solve is expected to take longer than this."""
    from netdispatch.forms.cone import ConeModel
    from netdispatch.forms.semidefinite import FEW_NEIGHBOURS, SemidefiniteForm

    core = statement.core
    if core.grid is None or SECONDS_A_NODE * core.grid.nodes * core.periods > seconds:
        return None
    if (wide := widened(with_tightest_outages(statement, best.verdict, best.given_up))) is None:
        return None
    model = ConeModel(wide, best.p_mw)
    form = SemidefiniteForm(model, FEW_NEIGHBOURS)
    if not model.is_bounded or _seconds_a_solve(form) > seconds:
        return None
    most_seconds = min(MOST_TIME_FOR_STARS * _seconds_a_solve(form), seconds)
    for neighbours in range(FEW_NEIGHBOURS + 1, MOST_NEIGHBOURS + 1):
        if _seconds_a_solve(larger := SemidefiniteForm(model, neighbours)) > most_seconds:
            break
        form = larger
    form.add_to_model()
    return form


def close_gap_on_network(statement: Statement, best: Incumbent, gap: float) -> None:
    """If the gap was asked for, it goes on until that is proved, the time ends, or the network is not what is loose."""
    core = statement.core
    budget = best.budget
    if core.grid is None or not gap < best.gap < np.inf or budget.spent:
        return
    has_taps = len(core.grid.control_arrays.branches) > 0
    is_whole_dispatch = core.share_of_whole == 1 and not core.is_free_to_commit
    if not (best.is_gap_asked or (has_taps and is_whole_dispatch and best.gap > UNASKED_GAP)):
        return
    form = _relaxation(statement, best, budget.left if best.is_gap_asked else UNASKED_SECONDS_A_SOLVE)
    if form is None and best.is_gap_asked:
        tighten_within(statement, best, SHARE_OF_TIME_LEFT * budget.left)
    if form is None or not (ports := form.ports()):
        return

    from netdispatch.methods.exact.bounds.branching import Tree
    from netdispatch.methods.exact.bounds.narrowing import Narrowing

    cap = best.objective - SHARE_OF_GAP_AIMED_AT * gap * abs(best.objective)
    enough = gap if best.is_gap_asked else UNASKED_GAP
    best.tell("bounding by the semidefinite relaxation")
    with ThreadPoolExecutor(THREADS) as pool:
        own_budget = budget.part()
        try:
            tree = Tree(Narrowing(form.model, ports, cap, own_budget, pool.map))
            best.prove(tree.bound)
            for at in count(1) if best.is_gap_asked else range(1, UNASKED_ROUNDS + 1):
                if best.gap <= enough or not -np.inf < tree.bound < cap or budget.spent:
                    break
                best.tell(f"tightening bounds and branching, round {at}")
                if not tree.grow(may_split=best.is_gap_asked):
                    break
                best.prove(tree.bound)
        finally:
            own_budget.cancel()  # or a second Ctrl-C would wait for the threads
