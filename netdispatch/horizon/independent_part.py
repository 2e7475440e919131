"""Solving one part of a horizon whose periods do not depend on each other."""

from itertools import pairwise

import numpy as np

from netdispatch.horizon.parts import Part, join
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.running.method_choice import Method
from netdispatch.running.one_run import Run, run_method
from netdispatch.solvers.program import Neighbour

SECONDS_FOR_A_SECOND_TRY = 10.0


def _stretches(part: Scenario, run: Run) -> list[tuple[int, int]]:
    """The starts and stops of the runs of periods that break a limit, and of those between them."""
    is_broken = np.isin(np.arange(1, part.periods + 1), [found.period or 0 for found in run.verdict.violations])
    changes = np.flatnonzero(is_broken[1:] != is_broken[:-1]) + 1
    return list(pairwise([0, *changes.tolist(), part.periods]))


def _stretch_by_stretch(part: Scenario, run: Run, method: Method, seed: int, budget: Budget) -> Run:
    """So that one infeasible period does not leave the others with the elastic solve's dispatch, and no prices."""
    if len(stretches := _stretches(part, run)) == 1:
        return run
    solved = []
    for start, stop in stretches:
        stretch = part.part(start, stop)
        own_run = run_method(stretch, method, seed, budget.part())
        if budget.spent:
            return run
        solved.append(Part.of_run(stretch, own_run, stretch.periods, budget.left))
    return join(part, solved, method.is_exact)


def solve_independent_part(
    part: Scenario, method: Method, seed: int, budget: Budget, neighbour: Neighbour | None, is_plain: bool
) -> Run:
    """A plain part takes one smooth solve, so it is worth nothing until that has ended."""
    run = run_method(part, method, seed, budget, neighbour)
    has_no_schedule = part.commitment and not run.verdict.keeps_intact_limits  # a schedule takes rounds
    has_no_optimum = is_plain and run.optimum is None and run.bound < np.inf
    if run.stopped_by == "time" and (has_no_schedule or has_no_optimum):
        budget = Budget(SECONDS_FOR_A_SECOND_TRY, parent=budget.only_its_interrupt())
        run = run_method(part, method, seed, budget, neighbour)
    if method.is_exact and not (run.verdict.feasible or part.security or budget.spent):
        return _stretch_by_stretch(part, run, method, seed, budget)
    return run
