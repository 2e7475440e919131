"""What each level that one window leaves, such as stored energy, is worth to the next."""

import numpy as np

from netdispatch.components.contract.model import models
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Prices
from netdispatch.problem.estimates import day_from
from netdispatch.problem.merit_prices import dearest_price

MOST_TIMES_THE_DEAREST = 3.0


def level_prices(scenario: Scenario, period: int, prices: Prices | None, kept: int) -> dict[str, np.ndarray]:
    """Before this period, which follows a window's `kept`. Any price gives a valid bound; the true one the tightest."""
    found = {name: own for model in models() for name, own in model.expected_level_prices(scenario, period).items()}
    if prices is None or not prices.levels:
        return found
    most = MOST_TIMES_THE_DEAREST * dearest_price(day_from(scenario, period))
    for name, by_period in prices.levels.items():  # at a degenerate optimum a multiplier can be of any size
        found[name] = np.where(np.abs(by_period[kept - 1]) <= most, by_period[kept - 1], found.get(name, 0.0))
    return found
