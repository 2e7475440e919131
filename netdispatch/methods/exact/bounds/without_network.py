"""Closing the gap of a study without a network, by proofs beside the local search."""

from functools import partial

import numpy as np

from netdispatch.methods.exact.bounds.blocks import block_bounds, blocks_can_be_tight
from netdispatch.methods.exact.bounds.coupling_prices import CouplingPrices, multipliers
from netdispatch.methods.exact.bounds.proving import beside_the_search, prove_beside_the_search
from netdispatch.methods.exact.bounds.relaxation import Relaxation
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.methods.exact.valve_points.local_search import LocalSearch
from netdispatch.problem.statement import Statement

# Up to this many outputs the steps run one after another, so that a seed always gives the same dispatch.
# A larger problem will not close its gap, and the local search goes on while HiGHS works on the bound.
MOST_OUTPUTS_IN_TURN = 60
LEFT_BY_GOOD_TABLES = 0.5  # of the linear relaxation's gap. HiGHS seldom closes more of it in a minute


def _bound_in_parts(
    statement: Statement, relaxation: Relaxation, search: LocalSearch, best: Incumbent, gap: float
) -> bool:
    """By tables of prices, and then by blocks of hours. Whether the tables left too little for HiGHS to be worth it."""
    from netdispatch.methods.exact.bounds.tabulated.refining import tabulated_bounds  # it loads numba

    if best.p_mw is None:
        return False
    budget = best.budget
    prices = multipliers(statement, relaxation.mesh, budget.part(budget.left / 10))
    linear_bound = best.bound

    best.tell("searching, and bounding by tables of prices")
    work = partial(tabulated_bounds, statement, prices, best.p_mw, linear_bound, best.is_gap_asked)
    prove_beside_the_search(work, best, search, gap, may_stall=True)
    if not best.is_gap_asked and best.objective - best.bound < LEFT_BY_GOOD_TABLES * (best.objective - linear_bound):
        return True

    if best.gap > gap and not budget.spent and blocks_can_be_tight(statement):
        best.tell("searching, and bounding blocks of hours with HiGHS")
        work = partial(block_bounds, statement, best.p_mw, CouplingPrices(statement, prices), best.gap)
        prove_beside_the_search(work, best, search, gap)
    return False


def close_gap_without_network(
    statement: Statement, solver: SmoothSolver, search: LocalSearch | None, best: Incumbent, gap: float
) -> None:
    budget = best.budget
    relaxation = Relaxation(statement)
    (periods, count) = statement.core.shape
    if best.p_mw is not None:
        relaxation.refine_at(best.p_mw, best.others)
    beside = search if periods > 1 and periods * count > MOST_OUTPUTS_IN_TURN else None

    def tolerance() -> float:
        return gap / 4 * abs(best.bound if np.isfinite(best.bound) else np.nan_to_num(best.objective, posinf=0.0))

    best.tell("bounding by the linear relaxation")
    for _ in range(4):
        if best.gap <= gap or budget.spent:
            return
        outcome = relaxation.solve(tolerance(), None, budget)
        best.prove(outcome.bound)
        if not outcome.refined:
            break
    if beside and best.gap > gap and statement.objective.curves.has_ripple.any():
        is_enough = _bound_in_parts(statement, relaxation, beside, best, gap)
        if is_enough:
            best.tell("searching valve points and zones")
            beside.finish(gap)
            return
    loosest = 1e-3
    while best.gap > gap and not budget.spent:
        best.tell("closing the gap with HiGHS")
        asked = max(min(best.gap / 10, loosest), gap / 4)
        outcome = beside_the_search(partial(relaxation.solve, tolerance(), asked), best, beside)
        best.prove(outcome.bound)
        if outcome.dispatch is not None:  # even if the gap is closed: a cheaper dispatch is never dropped
            before = best.objective
            best.offer(outcome.dispatch)
            polished = solver.polish(
                budget, outcome.dispatch.p_mw, unused=outcome.unused, others=outcome.dispatch.others
            )
            if best.offer(polished.dispatch, polished if polished.solved else None).feasible and search:
                search.consider(polished)
            if best.p_mw is not None and best.objective < before:
                relaxation.refine_at(best.p_mw, best.others)
        if not outcome.refined:
            if asked <= gap / 4:
                break
            loosest = asked / 10
