"""The bound on a network when no gap is asked for: as tight as twice the answer's own time allows."""

import numpy as np

from netdispatch.methods.exact.bounds.lower_bound import with_tightest_outages
from netdispatch.methods.exact.bounds.semidefinite import WORTH_IT, leaves_gap, semidefinite_bound
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.problem.statement import Statement

TIMES_THE_ANSWER = 1.7  # the cone, which comes first, takes the rest of twice
SHARE_OF_TIME_LEFT = 0.4
MOST_SECONDS_FOR_ALL_PARTS = 60.0  # of a horizon that is solved in parts

# Roughly what one smooth optimum takes, with its verification.
SECONDS_A_STUDY = 0.11
SECONDS_A_PERIOD = 0.03
SECONDS_A_NODE = 0.001


def _answer_seconds(statement: Statement, best: Incumbent, took_rounds: bool) -> float:
    """One smooth optimum is timed by its size, so that the same study always gets the same bound."""
    core = statement.core
    assert core.grid is not None
    by_size = SECONDS_A_STUDY + core.periods * (SECONDS_A_PERIOD + SECONDS_A_NODE * core.grid.nodes)
    return max(by_size, best.budget.elapsed + best.final_check_seconds) if took_rounds else by_size


def tighten_by_default(statement: Statement, best: Incumbent, took_rounds: bool) -> None:
    """By the whole semidefinite relaxation if it fits the time, and else by its congested loops."""
    if not leaves_gap(best.objective, best.bound, WORTH_IT):
        return
    budget = best.budget
    seconds = SHARE_OF_TIME_LEFT * budget.left
    if best.p_mw is not None:  # else it may prove that there is no answer, which is worth more time
        seconds = min(seconds, TIMES_THE_ANSWER * _answer_seconds(statement, best, took_rounds))
    if (share := statement.core.share_of_whole) < 1:
        seconds = min(seconds, share * MOST_SECONDS_FOR_ALL_PARTS)
    tightest = with_tightest_outages(statement, best.verdict, best.given_up)
    bound = semidefinite_bound(tightest, budget, best.p_mw, best.objective, seconds)
    if bound == -np.inf and best.p_mw is not None and best.optimum is not None:
        from netdispatch.methods.exact.bounds.congested_loops import loop_bound

        bound = loop_bound(tightest, budget, best.p_mw, best.optimum.node_price, best.objective, seconds)
    best.prove(bound)
