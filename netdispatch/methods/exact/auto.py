"""`auto`: the best dispatch that can be found in the time, and a proved bound."""

from functools import partial
from queue import SimpleQueue

import numpy as np

from netdispatch.methods.exact.bounds.blocks import block_bounds, blocks_can_be_tight
from netdispatch.methods.exact.bounds.coupling_prices import CouplingPrices, multipliers
from netdispatch.methods.exact.bounds.lower_bound import (
    cone_bound,
    merit_order_bound,
    tangent_bound,
    with_tightest_outages,
)
from netdispatch.methods.exact.bounds.proving import beside_the_search
from netdispatch.methods.exact.bounds.relaxation import Relaxation
from netdispatch.methods.exact.bounds.semidefinite import tightened
from netdispatch.methods.exact.commitment.without_network import commit_without_network
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.security.giving_up import solve_securing_what_can_be
from netdispatch.methods.exact.smooth.prices import marginal_prices
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.methods.exact.valve_points.local_search import LocalSearch, begin_from
from netdispatch.model.missing_limits import at_surrogate_limits
from netdispatch.model.options import Share
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import widened

# Up to this many outputs the steps run one after another, so that a seed always gives the same dispatch.
# A larger problem will not close its gap, and the local search goes on while HiGHS works on the bound.
MOST_OUTPUTS_IN_TURN = 60
MOST_OUTPUTS_RELAXED = 12_000  # past this, building the MILP would take the whole time


def _without_network(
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
    if (
        beside
        and best.p_mw is not None
        and best.gap > gap
        and statement.objective.curves.has_ripple.any()
        and blocks_can_be_tight(statement)
    ):
        best.tell("searching, and bounding blocks of hours with HiGHS")
        prices = CouplingPrices(statement, multipliers(statement, relaxation.mesh, budget.part(budget.left / 10)))
        proofs = SimpleQueue[float]()
        work = partial(block_bounds, statement, best.p_mw, prices, best.gap, prove=proofs.put)
        beside_the_search(work, best, beside, proofs=proofs)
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


def _tighten(statement: Statement, best: Incumbent, gap: float) -> None:
    if statement.core.grid and best.gap > gap:
        tightest = with_tightest_outages(statement, best.verdict, best.given_up)
        best.prove(tightened(tightest, best.budget, best.p_mw, best.objective, best.bound))


def _with_every_unit_on(
    statement: Statement, best: Incumbent, rng: np.random.Generator, gap: float, bound: bool
) -> None:
    core = statement.core
    budget = best.budget
    solver = SmoothSolver(statement)
    best.tell("securing the outages round by round" if core.security else "solving the smooth problem with IPOPT")
    relaxed = solve_securing_what_can_be(solver, best)
    if at_surrogate_limits(core.units, relaxed.dispatch.p_mw) and (wide := widened(statement)):
        solver = SmoothSolver(wide)
        relaxed = solve_securing_what_can_be(solver, best)
    search = begin_from(relaxed, solver, best, rng)
    if bound:
        best.prove(tangent_bound(statement, best.p_mw))
    if bound and best.gap > gap:
        best.prove(merit_order_bound(statement))
    wants_relaxation = best.gap > gap and (bound or best.objective == np.inf)
    if grid := core.grid:
        from netdispatch.methods.exact.smooth.restarts import other_optima

        if bound and not budget.spent:
            best.tell("bounding by the cone relaxation")
            is_one_part_of_many = core.first_period > 0  # where time counts for more than the last digit
            tightest = with_tightest_outages(statement, best.verdict, best.given_up)
            best.prove(cone_bound(tightest, budget, best.p_mw, best.objective if is_one_part_of_many else -np.inf))
            if search is None:  # the search needs the time more
                _tighten(statement, best, gap)
        for cheaper in other_optima(solver, grid, relaxed, best, gap, rng):
            relaxed = cheaper
            search = begin_from(cheaper, solver, best, rng)
    elif wants_relaxation and np.prod(core.shape) <= MOST_OUTPUTS_RELAXED and not budget.spent:
        _without_network(statement, solver, search, best, gap)
    if search and relaxed.solved and best.gap > gap:
        best.tell("searching valve points and zones")
        search.exhaust()
        if bound:
            _tighten(statement, best, gap)


def auto(
    statement: Statement, best: Incumbent, rng: np.random.Generator, *, gap: Share = 1e-6, bound: bool = True
) -> None:
    """Stops once the relative `gap` is proved. With `bound` false, no time is spent on proof."""
    core = statement.core
    if core.is_free_to_commit and core.grid:
        from netdispatch.methods.exact.commitment.with_network import commit_on_network

        commit_on_network(statement, core.grid, best, rng, gap, bound)
        if bound:
            _tighten(statement, best, gap)
    elif core.is_free_to_commit:
        commit_without_network(statement, best, rng, gap, bound)
    else:
        _with_every_unit_on(statement, best, rng, gap, bound)
    best.takes_any_dispatch = True
    best.confirm()
    if best.optimum and best.verdict:
        best.prices = marginal_prices(best.optimum, best.verdict.binding)
