"""The bound on a network when no gap is asked for: as tight as twice the answer's own time allows."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from netdispatch.methods.exact.bounds.lower_bound import cone_bound, with_tightest_outages
from netdispatch.methods.exact.bounds.semidefinite import WORTH_IT, leaves_gap, semidefinite_bound
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.problem.statement import Statement

TIMES_THE_ANSWER = 1.9  # to solve the relaxation. Building it takes the rest of twice
SHARE_OF_TIME_LEFT = 0.4
MOST_SECONDS_FOR_ALL_PARTS = 60.0  # of a horizon that is solved in parts

# Roughly what one smooth optimum takes, with its verification.
SECONDS_A_STUDY = 0.14
SECONDS_A_NODE = 0.001


def _seconds_allowed(statement: Statement, best: Incumbent, took_rounds: bool) -> float:
    """One smooth optimum is timed by its size, so that the same study always gets the same bound."""
    core = statement.core
    assert core.grid is not None
    answer_seconds = SECONDS_A_STUDY + SECONDS_A_NODE * core.grid.nodes * core.periods
    if took_rounds:
        answer_seconds = max(answer_seconds, best.budget.elapsed + best.final_check_seconds)
    seconds = SHARE_OF_TIME_LEFT * best.budget.left
    if best.p_mw is not None:  # else it may prove that there is no answer, which is worth more time
        seconds = min(seconds, TIMES_THE_ANSWER * answer_seconds)
    if core.share_of_whole < 1:
        seconds = min(seconds, core.share_of_whole * MOST_SECONDS_FOR_ALL_PARTS)
    return seconds


def tighten_within(statement: Statement, best: Incumbent, seconds: float) -> None:
    """By the whole semidefinite relaxation if it is expected to take no longer, and else by its congested loops."""
    budget = best.budget
    tightest = with_tightest_outages(statement, best.verdict, best.given_up)
    if best.p_mw is None or best.optimum is None:  # there are no prices to choose the loops by
        best.prove(semidefinite_bound(tightest, budget, best.p_mw, best.objective, seconds))
        return
    bound = semidefinite_bound(tightest, budget, best.p_mw, best.objective, seconds, least_share_of_cliques=1.0)
    if bound == -np.inf:
        from netdispatch.methods.exact.bounds.congested_loops import loop_bound

        bound = loop_bound(tightest, budget, best.p_mw, best.optimum.node_price, best.objective, seconds)
    best.prove(bound)


def tighten_by_default(statement: Statement, best: Incumbent, gap: float, took_rounds: bool = True) -> None:
    if statement.core.grid and best.gap > gap and leaves_gap(best.objective, best.bound, WORTH_IT):
        tighten_within(statement, best, _seconds_allowed(statement, best, took_rounds))


def prove_by_the_cone(statement: Statement, best: Incumbent) -> None:
    best.tell("bounding by the cone relaxation")
    is_one_part_of_many = statement.core.first_period > 0  # where time counts for more than the last digit
    tightest = with_tightest_outages(statement, best.verdict, best.given_up)
    best.prove(cone_bound(tightest, best.budget, best.p_mw, best.objective if is_one_part_of_many else -np.inf))


def prove_by_the_cone_and_tighten(statement: Statement, best: Incumbent, gap: float) -> None:
    """For a whole study with an answer, the two are solved side by side."""
    core = statement.core
    took_rounds = core.security is not None
    if core.share_of_whole < 1 or best.p_mw is None:
        prove_by_the_cone(statement, best)
        tighten_by_default(statement, best, gap, took_rounds)
        return
    best.tell("bounding by the cone relaxation")
    tightest = with_tightest_outages(statement, best.verdict, best.given_up)
    own_budget = best.budget.part()
    with ThreadPoolExecutor(1) as pool:
        try:
            by_the_cone = pool.submit(cone_bound, tightest, own_budget, best.p_mw)
            tighten_by_default(statement, best, gap, took_rounds)
            best.prove(by_the_cone.result())
        finally:
            own_budget.cancel()  # or a second Ctrl-C would wait for the thread
