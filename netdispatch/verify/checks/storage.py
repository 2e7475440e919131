"""The stores' powers and energies. A store has one net power, so it cannot charge and discharge at once."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netdispatch.components.storage.stores import (
    CYCLIC_ENERGY,
    INITIAL_MWH,
    STORAGE_COST,
    STORAGE_MVAR,
    STORAGE_MW,
    STORED_ENERGY,
    Stores,
    set_stores,
)
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import TermValue
from netdispatch.verify.check import Check, Checked, Supplied
from netdispatch.verify.limits import Limit

HALVINGS = 40


class _Energies(NamedTuple):
    first_mwh: np.ndarray  # for each store
    stored_mwh: np.ndarray  # (periods, stores), at each period's end
    tolerance_mwh: np.ndarray  # the same: what a miss in each power so far could add up to


def _accumulated(added: np.ndarray, retain: np.ndarray) -> np.ndarray:
    """(periods, stores): what is left at each period's end of all that has been added."""
    if (retain == 1).all():
        return np.cumsum(added, axis=0)
    left = added.copy()
    for t in range(1, len(left)):
        left[t] += retain * left[t - 1]
    return left


def _first_that_serves(stores: Stores, at: int, share: np.ndarray, gain: np.ndarray, tolerance: np.ndarray) -> float:
    """For one store, whose energy at each period's end is `share` times its first, plus `gain`.

    It is the lowest of those that need the least of the tolerance. If none closes the cycle, it is the nearest that
    keeps the energy in range.
    """
    low_mwh = stores.min_mwh[at]
    high_mwh = stores.energy_mwh[at]
    share = np.maximum(share, 1e-100)
    lost_share = 1 - share[-1]

    def within_range(margin: np.ndarray | float) -> tuple[float, float]:
        least_mwh = ((low_mwh - margin - gain) / share).max()
        most_mwh = ((high_mwh + margin - gain) / share).min()
        return max(least_mwh, low_mwh), min(most_mwh, high_mwh)

    def serving(part: float) -> tuple[float, float]:
        least_mwh, most_mwh = within_range(part * tolerance)
        if lost_share == 0:  # whether it closes does not depend on where it starts
            return least_mwh, most_mwh
        margin = part * tolerance[-1]
        return max(least_mwh, (gain[-1] - margin) / lost_share), min(most_mwh, (gain[-1] + margin) / lost_share)

    if np.less_equal(*serving(0.0)):
        return serving(0.0)[0]
    if not np.less_equal(*serving(1.0)):
        closing_mwh = gain[-1] / lost_share if lost_share else low_mwh
        return float(np.clip(np.clip(closing_mwh, *within_range(0.0)), low_mwh, high_mwh))
    too_little, enough = 0.0, 1.0
    for _ in range(HALVINGS):
        middle = (too_little + enough) / 2
        too_little, enough = (too_little, middle) if np.less_equal(*serving(middle)) else (middle, enough)
    return serving(enough)[0]


def _energies(checked: Checked) -> _Energies:
    stores: Stores = checked.scenario.data("stores")
    hours = checked.scenario.hours
    storage_mw = checked.dispatch.others[STORAGE_MW]
    retain = (1 - stores.loss_per_h) ** hours
    charged_mwh = hours * np.maximum(-storage_mw, 0.0) * stores.charge_efficiency
    drawn_mwh = hours * np.maximum(storage_mw, 0.0) / stores.discharge_efficiency
    gain_mwh = _accumulated(charged_mwh - drawn_mwh, retain)
    share_of_first = retain ** np.arange(1, len(storage_mw) + 1)[:, None]
    elapsed_hours = hours * _accumulated(np.ones(storage_mw.shape), retain)
    tolerance_mwh = checked.tolerance_mw * elapsed_hours / stores.discharge_efficiency
    first_mwh = stores.initial_mwh.copy()
    if stores.cyclic.any():
        first_mwh[stores.cyclic] = checked.dispatch.others[INITIAL_MWH][0]
    for at in np.flatnonzero(np.isnan(first_mwh)).tolist():
        first_mwh[at] = _first_that_serves(stores, at, share_of_first[:, at], gain_mwh[:, at], tolerance_mwh[:, at])
    return _Energies(first_mwh, share_of_first * first_mwh + gain_mwh, tolerance_mwh)


class StorageCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        if not (stores := scenario.stores):
            return {}
        of_cyclic = {INITIAL_MWH: stores.cyclic_names} if stores.cyclic.any() else {}
        return dict.fromkeys((STORAGE_MW, STORAGE_MVAR), stores.names) | of_cyclic

    def completed(self, scenario: Scenario, name: str, values: np.ndarray) -> np.ndarray:
        """A first energy that neither the dispatch nor an earlier window gives stays NaN: the powers decide it."""
        if name != INITIAL_MWH:
            return np.nan_to_num(values)
        stores = scenario.data("stores")
        fixed_mwh = stores.initial_mwh[stores.cyclic]
        return np.tile(np.where(np.isnan(fixed_mwh), values[0], fixed_mwh), (len(values), 1))

    def supplied(self, scenario: Scenario, dispatch: Dispatch) -> Iterator[Supplied]:
        if scenario.stores:
            yield Supplied(dispatch.others[STORAGE_MW], is_generation=True)

    def put_on_net(self, scenario: Scenario, dispatch: Dispatch, period: int, net: Any) -> None:
        if scenario.stores:
            given_mva = dispatch.others[STORAGE_MW][period] + 1j * dispatch.others[STORAGE_MVAR][period]
            set_stores(net, scenario.stores.net_index, given_mva)

    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        tolerance_mw = checked.tolerance_mw
        if not (stores := scenario.stores):
            return
        storage_mw = checked.dispatch.others[STORAGE_MW]
        yield Limit("storage_power", stores.names, storage_mw, -stores.charge_mw, stores.discharge_mw, tolerance_mw)
        if scenario.grid:
            storage_mvar = checked.dispatch.others[STORAGE_MVAR]
            yield Limit("q_limit", stores.names, storage_mvar, stores.q_min_mvar, stores.q_max_mvar, tolerance_mw)
        first_mwh, stored_mwh, tolerance_mwh = _energies(checked)
        least_mwh = np.tile(stores.min_mwh, (scenario.periods, 1))
        least_mwh[-1] = np.fmax(stores.min_mwh, stores.final_mwh)
        most_mwh = np.tile(stores.energy_mwh, (scenario.periods, 1))
        if stores.most_final_mwh is not None:
            most_mwh[-1] = np.minimum(stores.energy_mwh, stores.most_final_mwh)
        yield Limit(STORED_ENERGY, stores.names, stored_mwh, least_mwh, most_mwh, tolerance_mwh, nearness=tolerance_mw)
        if stores.cyclic.any():
            has_to_close = np.zeros(stored_mwh.shape, dtype=bool)
            has_to_close[-1] = np.isnan(stores.final_mwh)
            gain_mwh = np.where(has_to_close, stored_mwh - first_mwh, 0.0)
            yield Limit(CYCLIC_ENERGY, stores.names, gain_mwh, 0.0, 0.0, tolerance_mwh)

    def costs(self, checked: Checked) -> Iterator[TermValue]:
        scenario = checked.scenario
        if scenario.stores and scenario.stores.cost_per_mwh.any():
            discharged_mwh = scenario.hours * np.maximum(checked.dispatch.others[STORAGE_MW], 0.0)
            yield TermValue.of_periods(STORAGE_COST, discharged_mwh @ scenario.stores.cost_per_mwh, scenario.w)

    def derived(self, checked: Checked) -> Mapping[str, Any]:
        if not checked.scenario.stores:
            return {}
        first_mwh, stored_mwh, _ = _energies(checked)
        return {INITIAL_MWH: first_mwh, "stored_mwh": stored_mwh}


CHECK = StorageCheck()
