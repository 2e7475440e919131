"""Commitment on a network: a schedule comes first, then the bound, and then better schedules."""

from dataclasses import replace

import numpy as np

from netdispatch.methods.exact.bounds.default_proof import SHARE_OF_TIME_LEFT, tighten_by_default
from netdispatch.methods.exact.bounds.lower_bound import cone_bound
from netdispatch.methods.exact.bounds.semidefinite import semidefinite_bound
from netdispatch.methods.exact.commitment.chooser import Choice
from netdispatch.methods.exact.commitment.network_search import NetworkSearch
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.security.giving_up import solve_securing_what_can_be
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.model.commitment import could_be_slack
from netdispatch.model.core import Core
from netdispatch.model.network import Grid
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import is_rough

SHARE_BEFORE_GIVING_UP = 0.4  # of the time: for a schedule that is secure against every outage


def _without(statement: Statement, given_up: set[str]) -> Statement:
    if not ((security := statement.core.security) and given_up):
        return statement
    left = tuple(outage for outage in security.outages if outage.name not in given_up)
    return statement.with_core(replace(statement.core, security=replace(security, outages=left)))


def _only_slacks(core: Core, grid: Grid) -> set[str]:
    """The outages of a unit that alone can hold its island's voltage. No commitment secures those."""
    able = np.flatnonzero(could_be_slack(grid))
    islands = grid.island[grid.generators.node[able]]
    alone = able[np.bincount(islands)[islands] == 1]
    return {outage.name for outage in core.security.counted if outage.unit in alone} if core.security else set()


def _secure_what_can_be(statement: Statement, choices: list[Choice], best: Incumbent) -> Choice | None:
    """Of these commitments, the first that gives up the fewest outages. From here on those are not counted."""
    earlier = best.given_up
    found = []
    for choice in {choice.on.tobytes(): choice for choice in choices}.values():
        if best.budget.spent:
            break
        best.tell("securing the outages that can be secured")
        solver = SmoothSolver(statement.at_commitment(choice.on))
        solution = solve_securing_what_can_be(solver, best)
        if solution.solved and solver.securing and solver.securing.last:
            insecure = best.given_up | {outage.name for outage in solver.securing.last.excess_mw}
            found.append((insecure, solution, choice))
            if not insecure:
                break
    if not found:
        best.given_up = earlier
        return None
    insecure, solution, choice = min(found, key=lambda one: len(one[0]))
    best.given_up = earlier | insecure
    best.offer(solution.dispatch, None if is_rough(statement) else solution)
    return choice


def _until_a_schedule(statement: Statement, grid: Grid, best: Incumbent, rng: np.random.Generator) -> NetworkSearch:
    """Before an outage is given up, it is tried with every unit on that can be, in the periods that failed."""
    counted = _without(statement, best.given_up)
    given_up_before = best.given_up
    search = NetworkSearch(counted, grid, best, rng)
    seconds_kept = (1 - SHARE_BEFORE_GIVING_UP) * best.budget.left

    def is_time_to_give_up() -> bool:
        return bool(statement.core.security and search.nearest) and best.budget.left < seconds_kept

    search.run(0.0, until=lambda: best.objective < np.inf or is_time_to_give_up())
    if best.objective < np.inf or best.budget.spent or not (statement.core.security and search.nearest):
        return search
    fullest = NetworkSearch(counted, grid, best, rng).fullest(search.nearest)
    choice = _secure_what_can_be(counted, [one for one in (fullest, search.nearest.choice) if one], best)
    if choice is None or best.budget.spent:
        return search
    if best.given_up != given_up_before:
        search = NetworkSearch(_without(statement, best.given_up), grid, best, rng)
    if is_rough(statement):
        search.try_on_network(choice)
    return search


def _prove_with_the_first_schedule(statement: Statement, best: Incumbent) -> bool:
    """So that the search can stop at the gap. Whether the semidefinite relaxation was solved, or only the cone."""
    budget = best.budget
    search_needs_the_time = statement.core.security or statement.core.share_of_whole < 1 or best.p_mw is None
    if not search_needs_the_time:
        bound = semidefinite_bound(statement, budget, best.p_mw, best.objective, SHARE_OF_TIME_LEFT * budget.left)
        if bound > -np.inf and not budget.spent:
            best.prove(bound)
            return True
    best.tell("bounding by the cone relaxation")
    best.prove(cone_bound(statement, budget.afterwards(), None))
    return False


def commit_on_network(
    statement: Statement, grid: Grid, best: Incumbent, rng: np.random.Generator, gap: float, bound: bool
) -> None:
    best.given_up = _only_slacks(statement.core, grid)
    search = _until_a_schedule(statement, grid, best, rng)
    wants_bound = bound and not best.budget.cancelled
    is_tightened = wants_bound and _prove_with_the_first_schedule(statement, best)
    search.run(gap)
    search.go_on_by_exclusion()
    search.run(gap)
    search.finish(gap)
    if wants_bound and not is_tightened:
        tighten_by_default(statement, best, gap)
