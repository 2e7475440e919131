"""Minimise Σ w·fuel(P) + (1 − w)·h·emission(P)."""

from netdispatch.formulation.base import Model, Rule
from netdispatch.formulation.curves import Curves
from netdispatch.solvers.program import OBJECTIVE


def add_costs(model: Model) -> None:
    model.add_curves(OBJECTIVE, Curves.objective(model.scenario), model.cost_scale)


COSTS = Rule("costs", lambda scenario: True, add_costs)
