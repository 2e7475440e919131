"""Least losses and least voltage deviation, in place of least cost."""

from dataclasses import replace

import numpy as np

from netdispatch.formulation.base import Model, Rule, never
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import Units


def _at_linear_cost(units: Units, constant: float, slope: float | np.ndarray) -> Units:
    """Their emission stays. A unit with several fuels keeps them only for that."""
    count, no_ripple = len(units), np.zeros(len(units))
    slopes = np.broadcast_to(slope, count)
    fuels = tuple(
        _at_linear_cost(own, constant, slopes[at]) if own and units.has_emission else None
        for at, own in enumerate(units.fuels)
    )
    cost = np.column_stack([np.full(count, constant), slopes, np.zeros(count)]) * [[own is None] for own in fuels]
    return replace(units, cost=cost, cost_points=(None,) * count, valve_e=no_ripple, valve_f=no_ripple, fuels=fuels)


def as_costs(scenario: Scenario) -> Scenario:
    """The scenario with fuel costs that add up to its objective, which is how every method takes it.

    The losses are the outputs less the demand, so each MW costs 1, except at the terminals of DC lines.
    Under voltage deviation, output is free. Under either, starts are free.
    """
    if scenario.minimize == "cost":
        return scenario
    count = len(scenario.units)
    constant, slope = (-scenario.net_demand_mw.mean() / count, 1.0) if scenario.minimize == "losses" else (0.0, 0.0)
    units = _at_linear_cost(scenario.units, 0.0 if scenario.commitment else constant, slope * scenario.generates)
    units = replace(units, startup_steps=(np.zeros((1, 2)),) * count)
    return replace(scenario, units=units, w=1.0, series=replace(scenario.series, cost_c1=None))


def without_costs(scenario: Scenario) -> Scenario:
    """With nothing to minimise."""
    stores = scenario.stores and replace(scenario.stores, opening_price=None, closing_price=None)
    return replace(as_costs(replace(scenario, minimize="voltage_deviation")), minimize="cost", stores=stores)


def constant_per_mw(scenario: Scenario) -> float:
    """How those costs' constant changes with the demand, which a price has to include."""
    return -1.0 if scenario.minimize == "losses" else 0.0


def add_voltage_deviation(model: Model) -> None:
    assert model.scenario.grid is not None
    model.add_voltage_deviation(model.scenario.grid.load_bus_nodes, model.cost_scale)


VOLTAGE_DEVIATION = Rule(
    "voltage deviation",
    lambda scenario: scenario.minimize == "voltage_deviation",
    add_voltage_deviation,
    couples_periods=never,
)
