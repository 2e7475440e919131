"""What the energy that one window leaves in store is worth to the next."""

import numpy as np

from netdispatch.formulation.curves import Curves
from netdispatch.formulation.rules.other_objectives import as_costs
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Prices

STEPS = 8  # of each unit's range
HOURS_LOOKED_AT = 24
MOST_TIMES_THE_DEAREST = 3.0


def _merit_order(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """(periods, steps): the price of a MWh from each step of each unit, rising, and the output once it is taken."""
    curves, (low_mw, high_mw) = Curves.objective(scenario), scenario.limits_mw
    p_mw = np.linspace(low_mw, high_mw, STEPS + 1, axis=2)
    costs = np.stack([curves.value(unit, p_mw[:, unit]) for unit in range(len(scenario.units))], axis=1)
    width_mw = np.diff(p_mw)
    prices = np.diff(costs) / np.maximum(width_mw, 1e-9) / scenario.hours
    if scenario.price_change is not None:
        prices += scenario.w * scenario.price_change[..., None]
    prices, width_mw = prices.reshape(scenario.periods, -1), width_mw.reshape(scenario.periods, -1)
    order = np.argsort(prices)
    output_mw = low_mw.sum(axis=1, keepdims=True) + np.take_along_axis(width_mw, order, axis=1).cumsum(axis=1)
    return np.take_along_axis(prices, order, axis=1), output_mw


def _day_from(scenario: Scenario, period: int) -> Scenario:
    """Or the horizon's last day."""
    count = max(round(HOURS_LOOKED_AT / scenario.hours), 1)
    start = max(min(period, scenario.periods - count), 0)
    return as_costs(scenario.part(start, start + count))


def expected_price(scenario: Scenario, period: int) -> np.ndarray:
    """For each store: the mean marginal price of the coming day, by the merit order alone."""
    assert scenario.stores is not None
    day = _day_from(scenario, period)
    prices, output_mw = _merit_order(day)
    marginal = np.minimum((output_mw < day.net_demand_mw[:, None]).sum(axis=1), prices.shape[1] - 1)
    return np.full(len(scenario.stores), prices[np.arange(day.periods), marginal].mean())


def price_of_stored_energy(scenario: Scenario, period: int, prices: Prices | None, kept: int) -> np.ndarray:
    """Before this period, which follows a window's `kept`. Any price gives a valid bound; the true one the tightest."""
    expected = expected_price(scenario, period)
    if prices is None or prices.stored is None:
        return expected
    # At a degenerate optimum a multiplier can be of any size.
    dearest = max(np.abs(_merit_order(_day_from(scenario, period))[0]).max(), scenario.shedding_cost or 0.0)
    found = prices.stored[kept - 1]
    return np.where(np.abs(found) <= MOST_TIMES_THE_DEAREST * dearest, found, expected)
