"""`auto`: the best dispatch that can be found in the time, and a proved bound."""

import numpy as np

from netdispatch.methods.exact.bounds.at_multipliers import bound_at_multipliers
from netdispatch.methods.exact.bounds.default_proof import (
    prove_by_the_cone,
    prove_by_the_cone_and_tighten,
    tighten_by_default,
)
from netdispatch.methods.exact.bounds.lower_bound import (
    merit_order_bound,
    tangent_bound,
)
from netdispatch.methods.exact.bounds.on_network import close_gap_on_network
from netdispatch.methods.exact.bounds.without_network import close_gap_without_network
from netdispatch.methods.exact.commitment.without_network import commit_without_network
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.security.giving_up import solve_securing_what_can_be
from netdispatch.methods.exact.smooth.prices import marginal_prices
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.methods.exact.valve_points.local_search import begin_from
from netdispatch.model.missing_limits import at_surrogate_limits
from netdispatch.model.options import DEFAULT_GAP, Gap
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import widened

MOST_OUTPUTS_RELAXED = 12_000  # past this, building the MILP would take the whole time


def _with_every_unit_on(
    statement: Statement, best: Incumbent, rng: np.random.Generator, gap: float, bound: bool
) -> None:
    core = statement.core
    budget = best.budget
    solver = SmoothSolver(statement, neighbour=best.neighbour)
    best.tell("securing the outages round by round" if core.security else "solving the smooth problem with IPOPT")
    relaxed = solve_securing_what_can_be(solver, best)
    if at_surrogate_limits(core.units, relaxed.dispatch.p_mw) and (wide := widened(statement)):
        solver = SmoothSolver(wide)
        relaxed = solve_securing_what_can_be(solver, best)
    search = begin_from(relaxed, solver, best, rng)
    if bound:
        best.prove(tangent_bound(statement, best.p_mw))
    if bound and best.gap > gap:
        best.prove(bound_at_multipliers(statement, best.optimum))
    if bound and best.gap > gap:
        best.prove(merit_order_bound(statement))
    wants_relaxation = best.gap > gap and (bound or best.objective == np.inf)
    if grid := core.grid:
        from netdispatch.methods.exact.smooth.restarts import other_optima

        if bound and best.gap > gap and not budget.spent:
            if search is None:
                prove_by_the_cone_and_tighten(statement, best, gap)
            else:  # the search needs the time more
                prove_by_the_cone(statement, best)
        for cheaper in other_optima(solver, grid, relaxed, best, gap, rng):
            relaxed = cheaper
            search = begin_from(cheaper, solver, best, rng)
    elif wants_relaxation and np.prod(core.shape) <= MOST_OUTPUTS_RELAXED and not budget.spent:
        close_gap_without_network(statement, solver, search, best, gap)
    if search and relaxed.solved and best.gap > gap:
        best.tell("searching valve points and zones")
        search.exhaust()
        if bound:
            tighten_by_default(statement, best, gap)


def auto(
    statement: Statement, best: Incumbent, rng: np.random.Generator, *, gap: Gap = DEFAULT_GAP, bound: bool = True
) -> None:
    """Stops once the relative `gap` is proved. With `bound` false, no time is spent on proof."""
    core = statement.core
    if core.is_free_to_commit and core.grid:
        from netdispatch.methods.exact.commitment.with_network import commit_on_network

        commit_on_network(statement, core.grid, best, rng, gap, bound)
    elif core.is_free_to_commit:
        commit_without_network(statement, best, rng, gap, bound)
    else:
        _with_every_unit_on(statement, best, rng, gap, bound)
    if bound:
        close_gap_on_network(statement, best, gap)
    best.takes_any_dispatch = True
    best.confirm()
    if best.optimum and best.verdict:
        best.prices = marginal_prices(best.optimum, best.verdict.binding)
