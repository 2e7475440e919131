"""Minimise Σ w·fuel(P) + (1 − w)·h·emission(P), for the length of each period."""

from netdispatch.formulation.base import Model, Rule, never
from netdispatch.formulation.curves import Curves
from netdispatch.solvers.program import OBJECTIVE


def add_costs(model: Model) -> None:
    model.add_curves(OBJECTIVE, Curves.objective(model.scenario), model.cost_scale)


def add_prices(model: Model) -> None:
    scenario = model.scenario
    assert scenario.price_change is not None
    model.add_price(model.p, scenario.hours * scenario.w * scenario.price_change)


PRICES = Rule(
    "series of prices", lambda scenario: scenario.series.cost_c1 is not None, add_prices, couples_periods=never
)
COSTS = Rule("costs", lambda scenario: True, add_costs, couples_periods=never)
