"""A point well inside the network's limits, for a search whose random candidates are seldom inside them."""

from dataclasses import replace

import numpy as np

from netdispatch.formulation.forms.smooth import SmoothModel
from netdispatch.formulation.rules.other_objectives import without_costs
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Dispatch, Scenario


def central_point(scenario: Scenario, budget: Budget) -> Dispatch | None:
    """The dispatch that is about as far from every limit as one can be.

    The costs and prices are taken out first. Zones, steps and outages are left to the repair.
    """
    model = SmoothModel(replace(without_costs(scenario), shedding_cost=None, security=None, emission_cap=None))
    ac, bounds = model.ac, model.program.variable_bounds()
    assert ac is not None
    held, start = ac.grid.regulators, np.zeros(model.program.variables)
    start[model.p] = np.mean(scenario.reach_mw, axis=0) / model.base_mw
    ac.flat_start(start)
    fixed, holding = ac.vm[:, held.node[~held.adjustable]], bounds.copy()
    holding[:, fixed] = np.clip(held.vm_pu[~held.adjustable], *bounds[:, fixed])
    for own in (holding, bounds) if fixed.size else (bounds,):
        if (point := model.program.centre(start, own, budget)).solved:
            return model.dispatch(point.x)
    return None
