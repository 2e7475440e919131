"""What each store starts a rolling window with, and what it has to leave for the later ones."""

from dataclasses import replace
from functools import partial

import numpy as np

from netdispatch.components.contract.kept import Kept
from netdispatch.components.contract.model import Window
from netdispatch.components.storage.reachable import most_first_mwh, range_to_reach_mwh
from netdispatch.components.storage.stores import INITIAL_MWH, STORAGE_MW, Stores
from netdispatch.model.scenario import Scenario
from netdispatch.problem.estimates import day_from
from netdispatch.problem.merit_prices import mean_marginal_price


def expected_price(scenario: Scenario, period: int) -> np.ndarray:
    """Of a stored MWh: the mean marginal price of the coming day, less half the cost of using it."""
    return mean_marginal_price(day_from(scenario, period)) - scenario.w * scenario.data("stores").cost_per_mwh / 2


def _energy_after(stores: Stores, hours: float, before_mwh: np.ndarray, kept: Kept) -> np.ndarray:
    return replace(stores, initial_mwh=before_mwh).stored_mwh(kept.dispatch.others[STORAGE_MW], hours)


def _with_its_ends(scenario: Scenario, window: Window) -> Stores:
    """The energy at the window's start and at the horizon's end. A cyclic store's stay NaN until they are chosen."""
    stores: Stores = scenario.data("stores")
    initial_mwh = stores.initial_mwh
    first_mwh = initial_mwh.copy()
    if window.kept:
        if stores.cyclic.any():
            first_mwh[stores.cyclic] = window.kept.first.others[INITIAL_MWH][0]
        left_mwh = window.kept.carried(STORAGE_MW, first_mwh, partial(_energy_after, stores, scenario.hours))
        initial_mwh = np.clip(left_mwh, stores.min_mwh, stores.energy_mwh)
    elif window.is_shortsighted:  # a single period gives no ground for the choice
        middle_mwh = (stores.min_mwh + most_first_mwh(stores, scenario.hours)) / 2
        initial_mwh = first_mwh = np.where(stores.cyclic, middle_mwh, initial_mwh)
    final_mwh = np.where(stores.cyclic, np.clip(first_mwh, stores.min_mwh, stores.energy_mwh), stores.final_mwh)
    return replace(stores, initial_mwh=initial_mwh, final_mwh=final_mwh)


def stores_for(scenario: Scenario, window: Window) -> list[Stores]:
    """First to end as the horizon must, and then anywhere from which the later periods could get there.

    So a cyclic store's first window is at first a cycle of its own.
    """
    stores = _with_its_ends(scenario, window)
    periods_left = scenario.periods - window.stop
    least_mwh, most_mwh = range_to_reach_mwh(stores, scenario.hours, periods_left, stores.final_mwh)
    least_mwh = np.minimum(np.fmax(least_mwh, stores.min_mwh), stores.energy_mwh)
    if stores.cyclic.any():
        stores = replace(stores, most_final_mwh=np.where(stores.cyclic & ~np.isnan(most_mwh), most_mwh, np.inf))
    free = replace(stores, final_mwh=least_mwh)
    if window.is_shortsighted:  # it would otherwise have no reason to charge
        return [replace(free, closing_price=expected_price(scenario, window.stop), useful_mwh=most_mwh)] * 2
    return [replace(stores, final_mwh=np.maximum(stores.final_mwh, least_mwh)), free]
