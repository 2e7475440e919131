"""The first smooth optimum of a study, which settles the outages that are given up."""

from dataclasses import replace

from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.smooth.solver import SmoothSolver, Solution
from netdispatch.model.budget import Budget
from netdispatch.model.security import NOTHING, Outage

PREVENTIVE_SERVES = (
    "The search with corrective actions gave up an outage that the preventive optimum secures, so this dispatch "
    "started from that. A cheaper one may exist."
)


def _solve(solver: SmoothSolver, budget: Budget) -> tuple[Solution, set[Outage]]:
    assert solver.securing is not None
    solver.securing.may_give_up = True
    solution = solver.solve(budget)
    return solution, set(solver.securing.given_up)


def solve_securing_what_can_be(solver: SmoothSolver, best: Incumbent) -> Solution:
    """The smooth optimum. From here on, the search does not count the outages that it could not secure.

    The rounds are a local search. So before a branch is given up under corrective security, the preventive optimum is
    tried, which needs no action.
    """
    if solver.securing is None:
        return solver.solve(best.budget)
    solution, given_up = _solve(solver, best.budget)
    best.given_up = {outage.name for outage in given_up}
    security = solver.core.security
    assert security is not None
    branches = tuple(outage for outage in security.outages if outage in given_up and outage.circuit != NOTHING)
    if not (security.is_corrective and branches):
        return solution

    def preventively(outages: tuple[Outage, ...]) -> tuple[Solution, set[Outage]]:
        core = replace(solver.core, security=replace(security, outages=outages, redispatch_minutes=0.0))
        return _solve(SmoothSolver(solver.statement.with_core(core)), best.budget)

    if best.budget.spent or len(preventively(branches)[1]) == len(branches):  # not even by themselves
        return solution
    preventive, _ = preventively(security.outages)
    if preventive.solved and len(insecure := best.insecure_outages_of(preventive.dispatch)) < len(given_up):
        best.given_up = insecure
        best.remarks.append(PREVENTIVE_SERVES)
        return preventive
    return solution
