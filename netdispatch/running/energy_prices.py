"""What the energy that one window leaves in store is worth to the next."""

import numpy as np

from netdispatch.formulation.rule_list import state
from netdispatch.formulation.statement import Statement
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import STORED_ENERGY
from netdispatch.model.verdict import Prices

STEPS = 8  # of each unit's range
HOURS_LOOKED_AT = 24
MOST_TIMES_THE_DEAREST = 3.0


def _merit_order(day: Statement) -> tuple[np.ndarray, np.ndarray]:
    """(periods, steps): the price of a MWh from each step of each unit, rising, and the output once it is taken."""
    core, objective = day.core, day.objective
    low_mw, high_mw = core.limits_mw
    p_mw = np.linspace(low_mw, high_mw, STEPS + 1, axis=2)
    costs = np.stack([objective.curves.value(unit, p_mw[:, unit]) for unit in range(len(core.units))], axis=1)
    width_mw = np.diff(p_mw)
    prices = (np.diff(costs) / np.maximum(width_mw, 1e-9) + objective.rest[day.outputs][..., None]) / core.hours
    prices, width_mw = prices.reshape(core.periods, -1), width_mw.reshape(core.periods, -1)
    order = np.argsort(prices)
    output_mw = low_mw.sum(axis=1, keepdims=True) + np.take_along_axis(width_mw, order, axis=1).cumsum(axis=1)
    return np.take_along_axis(prices, order, axis=1), output_mw


def _day_from(scenario: Scenario, period: int) -> Statement:
    """Or the horizon's last day."""
    count = max(round(HOURS_LOOKED_AT / scenario.hours), 1)
    start = max(min(period, scenario.periods - count), 0)
    return state(scenario.part(start, start + count))


def expected_price(scenario: Scenario, period: int) -> np.ndarray:
    """For each store: the mean marginal price of the coming day, by the merit order alone."""
    assert scenario.stores is not None
    day = _day_from(scenario, period)
    prices, output_mw = _merit_order(day)
    marginal = np.minimum((output_mw < day.core.net_demand_mw[:, None]).sum(axis=1), prices.shape[1] - 1)
    return np.full(len(scenario.stores), prices[np.arange(day.core.periods), marginal].mean())


def price_of_stored_energy(scenario: Scenario, period: int, prices: Prices | None, kept: int) -> np.ndarray:
    """Before this period, which follows a window's `kept`. Any price gives a valid bound; the true one the tightest."""
    expected = expected_price(scenario, period)
    if prices is None or STORED_ENERGY not in prices.levels:
        return expected
    # At a degenerate optimum a multiplier can be of any size.
    dearest = max(np.abs(_merit_order(_day_from(scenario, period))[0]).max(), scenario.shedding_cost or 0.0)
    found = prices.levels[STORED_ENERGY][kept - 1]
    return np.where(np.abs(found) <= MOST_TIMES_THE_DEAREST * dearest, found, expected)
