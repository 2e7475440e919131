"""The kept periods' term of a rolling horizon's bound, from their own smooth optimum where that proves enough."""

import numpy as np

from netdispatch.methods.exact.bounds.at_multipliers import bound_at_multipliers, can_be_bounded_by_multipliers
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.model.budget import Budget
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import is_rough
from netdispatch.solvers.program import Neighbour

CLOSED_GAP = 1e-6


def exact_block_bound(block: Statement, neighbour: Neighbour | None, budget: Budget) -> tuple[float, Neighbour | None]:
    """The block's least cost and its optimum, if its multipliers prove that. Else −∞ and None."""
    if block.core.security or is_rough(block) or not can_be_bounded_by_multipliers(block):
        return -np.inf, None
    optimum = SmoothSolver(block, neighbour=neighbour).solve(budget)
    bound = bound_at_multipliers(block, optimum) if optimum.solved else -np.inf
    if optimum.objective - bound <= CLOSED_GAP * abs(optimum.objective):
        return bound, optimum.point.as_neighbour
    return -np.inf, None
