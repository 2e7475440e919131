"""Commitment without a network. The program is then a relaxation, which is refined until the gap is closed."""

from functools import partial

import numpy as np

from netdispatch.methods.exact.bounds.proving import beside_the_search
from netdispatch.methods.exact.commitment.chooser import Choice, Chooser
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.methods.exact.valve_points.local_search import LocalSearch
from netdispatch.model.budget import Budget
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import is_rough

LINEAR_ROUNDS = 2
FIRST_GAP = 1e-3
SHARE_FOR_HULLS = 0.3  # of the time, for a first choice on the curves' convex hulls
SHARE_FOR_HIGHS = 0.95  # the rest is for the dispatch at its choice
GRACE_SECONDS = 2.0


def _dispatch(
    statement: Statement, choice: Choice, best: Incumbent, rng: np.random.Generator, gap: float
) -> LocalSearch | None:
    """At this commitment. Returns the search that can go on from there, if some cost or range is not convex."""
    solver = SmoothSolver(statement.at_commitment(choice.on))
    budget = best.budget
    if budget.left < GRACE_SECONDS:
        budget = Budget(GRACE_SECONDS)
    rough = is_rough(statement)
    best.offer(choice.dispatch)
    polished = solver.polish(
        budget,
        choice.dispatch.p_mw,
        unused=choice.unused if rough or statement.open_variables else None,
        others=choice.dispatch.others,
    )
    best.offer(polished.dispatch, polished if polished.solved else None)
    if not (rough and polished.solved and best.gap > gap):
        return None
    search = LocalSearch(solver, polished, best, rng)
    search.consider(polished)
    search.improve()
    return search


def commit_without_network(
    statement: Statement, best: Incumbent, rng: np.random.Generator, gap: float, bound: bool
) -> None:
    """With `bound` false, it ends at the first feasible schedule."""
    budget = best.budget
    chooser = Chooser(statement)

    def tolerance() -> float:
        return gap / 4 * abs(best.bound) if np.isfinite(best.bound) else 0.0

    best.tell("bounding by the linear relaxation")
    for _ in range(LINEAR_ROUNDS):
        best.prove(chooser.relaxed(chooser.model(), tolerance(), budget).bound)
    kept: Choice | None = None
    search: LocalSearch | None = None
    loosest = FIRST_GAP
    is_first = True
    while best.gap > gap and not budget.spent and (bound or best.objective == np.inf):
        best.tell("committing units with HiGHS")
        model = chooser.model()
        asked = max(min(best.gap / 10, loosest), gap / 4)
        before = best.objective
        on_hulls = is_first and chooser.has_many_pieces(model)
        is_first = False
        integers = chooser.without_pieces(model) if on_hulls else None
        work = partial(chooser.choose, model, tolerance(), asked, integers=integers, start=kept)
        share = SHARE_FOR_HULLS if on_hulls else SHARE_FOR_HIGHS
        beside = search if chooser.has_many_pieces(model) else None
        outcome, choice = beside_the_search(work, best, beside, share * budget.left if kept or on_hulls else None)
        best.prove(outcome.bound)
        if choice is not None:  # even if the gap is closed: a cheaper schedule is never dropped
            found = _dispatch(statement, choice, best, rng, gap)
            if best.p_mw is not None and best.objective < before:
                kept = choice
                search = found
                chooser.refine_at(best.p_mw)
        if not outcome.refined and not on_hulls:
            if asked <= gap / 4:
                break
            loosest = asked / 10
    if search and best.gap > gap:
        best.tell("searching valve points and zones")
        search.exhaust()
