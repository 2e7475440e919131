"""The cost and the emission that no dispatch of a scenario goes beyond. They follow from its data alone."""

import math
from collections.abc import Callable

import numpy as np

from netdispatch.model.scenario import Scenario

SAMPLES = 1001  # over each unit's range


def _at_worst_outputs(scenario: Scenario, curve: Callable[[np.ndarray], np.ndarray]) -> float:
    """The curve's total with every unit at its worst output in every period, or off if that is worse."""
    units = scenario.units
    worst = curve(np.linspace(units.p_min_mw, units.p_max_mw, SAMPLES)).max(axis=0)
    worst = np.where(scenario.switchable, np.maximum(worst, 0.0), worst)
    return scenario.periods * scenario.hours * float(worst.sum())


def worst_emission(scenario: Scenario) -> float:
    return _at_worst_outputs(scenario, scenario.units.emission)


def worst_cost(scenario: Scenario) -> float:
    """Of fuel, of a start in every other period, and of shedding the whole load."""
    units = scenario.units
    cost = _at_worst_outputs(scenario, units.fuel_cost)
    if (change := scenario.price_change) is not None:
        rise = np.maximum(change * units.p_min_mw, change * units.p_max_mw)
        cost += scenario.hours * float(np.maximum(rise, 0.0).sum())
    if scenario.commitment:
        dearest_starts = sum(float(steps[:, 1].max()) for steps in units.startup_steps)
        cost += math.ceil(scenario.periods / 2) * dearest_starts
    if scenario.shedding_cost is not None:
        cost += scenario.shedding_cost * scenario.hours * float(scenario.sheddable_mva.real.sum())
    return cost
