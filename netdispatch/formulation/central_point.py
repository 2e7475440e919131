"""A point well inside the network's limits, for a search whose random candidates are seldom inside them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netdispatch.formulation.forms.smooth import SmoothModel
from netdispatch.formulation.rules.other_objectives import without_costs
from netdispatch.model.budget import Budget
from netdispatch.model.network import UPPER
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.storage import SHED_MW
from netdispatch.solvers.ipopt import Point

SPARE_SHEDDING = 0.25  # as a share of the least: it gives the limits that call for shedding some room
NEGLIGIBLE_SHED_MW = 1e-4


def _search(
    scenario: Scenario, solve: Callable[[SmoothModel, np.ndarray, np.ndarray], Point]
) -> tuple[SmoothModel, Point]:
    """From a flat start. Fixed set-points are held if they can be."""
    model = SmoothModel(scenario)
    ac, bounds = model.ac, model.program.variable_bounds()
    assert ac is not None
    held, start = ac.grid.regulators, np.zeros(model.program.variables)
    start[model.p] = np.mean(scenario.reach_mw, axis=0) / model.base_mw
    ac.flat_start(start)
    fixed, holding = ac.vm[:, held.node[~held.adjustable]], bounds.copy()
    holding[:, fixed] = np.clip(held.vm_pu[~held.adjustable], *bounds[:, fixed])
    point = solve(model, start, holding)
    return model, solve(model, start, bounds) if fixed.size and not point.solved else point


def _with_shedding(costless: Scenario, budget: Budget) -> Dispatch | None:
    """Each load may be shed by a little more than it is where the fewest MW are shed."""

    def fewest_mw(model: SmoothModel, start: np.ndarray, bounds: np.ndarray) -> Point:
        return model.program.solve(start, bounds, model.program.row_bounds(), False, budget)

    def centre(model: SmoothModel, start: np.ndarray, bounds: np.ndarray) -> Point:
        shed, bounds = model.decisions[SHED_MW].variables, bounds.copy()
        is_shed = least.x[shed] * model.base_mw > NEGLIGIBLE_SHED_MW
        bounds[UPPER, shed] = np.minimum(bounds[UPPER, shed], (1 + SPARE_SHEDDING) * least.x[shed] * is_shed)
        return model.program.centre(start, bounds, budget)

    model, least = _search(replace(costless, shedding_cost=1.0), fewest_mw)
    if not least.solved:
        return None
    central = _search(replace(costless, shedding_cost=0.0), centre)[1]
    return model.dispatch(central.x if central.solved else least.x)


def central_point(scenario: Scenario, budget: Budget) -> Dispatch | None:
    """The dispatch that is about as far from every limit as one can be. It sheds load only if it must.

    The costs and prices are taken out first. Zones, steps and outages are left to the repair.
    """
    costless = replace(without_costs(scenario), shedding_cost=None, security=None, emission_cap=None)
    model, point = _search(costless, lambda model, start, bounds: model.program.centre(start, bounds, budget))
    if point.solved:
        return model.dispatch(point.x)
    return None if scenario.shedding_cost is None else _with_shedding(costless, budget)
