"""A point well inside the network's limits, for a search whose random candidates are seldom inside them."""

from collections.abc import Callable

import numpy as np

from netdispatch.forms.smooth import SmoothModel
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import UPPER
from netdispatch.problem.curves import Curves
from netdispatch.problem.statement import Statement
from netdispatch.solvers.ipopt import Point

SPARE_SHARE = 0.25  # of the least that is needed of a last resort: it gives the limits that call for it some room
NEGLIGIBLE_MW = 1e-4

Solve = Callable[[np.ndarray, np.ndarray], Point]  # from a start, under bounds


def _without_terms(statement: Statement) -> None:
    """Nor the limits on totals that IPOPT cannot follow smoothly."""
    is_smooth = {name: isinstance(total, Curves) and total.is_smooth for name, total in statement.totals.items()}
    rough = [one for one in statement.rows_of_totals if not all(is_smooth[name] for name in one.weights)]
    statement.program.drop(np.array([one.row for one in rough], dtype=int))
    statement.rows_of_totals = [one for one in statement.rows_of_totals if one not in rough]
    statement.terms = []


def _from_flat_start(model: SmoothModel, bounds: np.ndarray, solve: Solve) -> Point:
    """Fixed set-points are held if they can be."""
    ac = model.ac
    assert ac is not None
    regulators = ac.grid.regulators
    start = np.zeros(model.program.variables)
    start[model.p] = np.mean(model.core.ramp_limited_mw, axis=0) / model.base_mw
    ac.flat_start(start)
    fixed = ac.vm[:, regulators.node[~regulators.adjustable]]
    holding = bounds.copy()
    holding[:, fixed] = np.clip(regulators.vm_pu[~regulators.adjustable], *bounds[:, fixed])
    point = solve(start, holding)
    return solve(start, bounds) if fixed.size and not point.solved else point


def _centre(model: SmoothModel, last_resorts: np.ndarray, most: np.ndarray | float, budget: Budget) -> Point:
    bounds = model.program.variable_bounds()
    bounds[UPPER, last_resorts] = np.minimum(bounds[UPPER, last_resorts], most)
    return _from_flat_start(model, bounds, lambda start, own: model.program.centre(start, own, budget))


def _with_least_of(last_resorts: np.ndarray, statement: Statement, budget: Budget) -> Point:
    model = SmoothModel(statement)
    costs = np.zeros(statement.program.variables)
    costs[last_resorts] = statement.core.hours
    model.add_linear_costs(costs)
    program = model.program

    def solve(start: np.ndarray, bounds: np.ndarray) -> Point:
        return program.solve(start, bounds, program.row_bounds(), False, budget)

    return _from_flat_start(model, program.variable_bounds(), solve)


def central_point(statement: Statement, budget: Budget) -> Dispatch | None:
    """The dispatch that is about as far from every limit as one can be. It uses a last resort only if it must.

    Zones, steps, outages and limits on valve-point curves are left to the repair.
    """
    statement = statement.amended(_without_terms)
    model = SmoothModel(statement)
    resorts = [one.variables.ravel() for one in statement.other_decisions if one.is_last_resort]
    last_resorts = np.concatenate([np.zeros(0, dtype=int), *resorts])
    if (point := _centre(model, last_resorts, 0.0, budget)).solved:
        return model.dispatch(point.x)
    if not resorts or not (least := _with_least_of(last_resorts, statement, budget)).solved:
        return None
    needed = least.x[last_resorts] * (least.x[last_resorts] * model.base_mw > NEGLIGIBLE_MW)
    point = _centre(model, last_resorts, (1 + SPARE_SHARE) * needed, budget)
    return model.dispatch(point.x if point.solved else least.x)
