"""The semidefinite relaxation, for when the cone leaves a gap and there is time."""

import numpy as np

from netdispatch.model.budget import Budget
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import widened

# The gap that is worth it: for `auto`, and for the others, which allow it only so many seconds.
WORTH_IT = 5e-4
WORTH_IT_IF_QUICK = 3e-3
QUICK_SECONDS = 4.0
LEAST_SECONDS_ALLOWED = 10.0  # so that a busy machine gives the same bound
LEAST_SHARE_OF_CLIQUES = 0.9  # leaving out the largest still gives a bound, but not a useful one if they are many
SECONDS_A_NODE = 0.002  # it seldom takes less, whatever the cliques


def expected_seconds(clique: list[int]) -> float:
    """Roughly, on one core. It goes by the entries of the matrix, so that the choice does not depend on the clock."""
    entries = len(clique) * (2 * len(clique) + 1)
    return 5e-6 * entries**2 + 5e-9 * entries**3


def semidefinite_bound(
    statement: Statement,
    budget: Budget,
    near_mw: np.ndarray | None,
    known_cost: float,
    seconds: float,
    least_share_of_cliques: float = LEAST_SHARE_OF_CLIQUES,
) -> float:
    from netdispatch.forms.cone import ConeModel
    from netdispatch.forms.semidefinite import FEW_NEIGHBOURS, SemidefiniteForm

    core = statement.core
    if core.grid is None or SECONDS_A_NODE * core.grid.nodes * core.periods > seconds or budget.spent:
        return -np.inf
    if (wide := widened(statement)) is None:
        return -np.inf
    form = SemidefiniteForm(ConeModel(wide, near_mw), FEW_NEIGHBOURS)
    fitting = np.count_nonzero(core.periods * np.cumsum([expected_seconds(one) for one in form.cliques]) <= seconds)
    if not form.cliques or fitting < least_share_of_cliques * len(form.cliques):
        return -np.inf
    budget.tell("bounding by the semidefinite relaxation")
    form.add_to_model(int(fitting))
    return form.model.lower_bound(budget.part(max(2.5 * seconds, LEAST_SECONDS_ALLOWED)), known_cost)


def leaves_gap(known_cost: float, bound: float, share: float) -> bool:
    return bound < np.inf and not known_cost - bound <= share * abs(known_cost) < np.inf


def tightened_if_quick(
    statement: Statement, budget: Budget, near_mw: np.ndarray | None, known_cost: float, bound: float
) -> float:
    """The better of a bound and this relaxation's. `known_cost` is infinite if nothing feasible has been found."""
    if not leaves_gap(known_cost, bound, WORTH_IT_IF_QUICK):
        return bound
    seconds = statement.core.share_of_whole * QUICK_SECONDS
    return max(bound, semidefinite_bound(statement, budget, near_mw, known_cost, seconds))
