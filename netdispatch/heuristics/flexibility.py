"""The repair's part for stores and shed load. Like the rest of it, it never looks at cost.

A store's powers are first cut back to what its energy allows. If the units then cannot balance a period, the stores
take up what they can, and load is shed only for what is still lacking.
"""

from collections.abc import Callable

import numpy as np

from netdispatch.formulation.forms.ranking import RankingModel
from netdispatch.kernels.jit import compiled
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import SHED_MW, STORAGE_MW
from netdispatch.model.supplies import shed_nodes, store_nodes

# From candidates and (candidates, periods, islands) of need: repair the outputs, and say what is left of the mismatch.
Balance = Callable[[np.ndarray, np.ndarray], np.ndarray]
SHARE_THAT_SHEDS = 0.2  # of the first candidates


@compiled
def _keep_energy(
    power_mw: np.ndarray,
    least_mwh: np.ndarray,
    most_mwh: np.ndarray,
    initial_mwh: np.ndarray,
    mwh_per_mw: np.ndarray,
    limits_mw: np.ndarray,
) -> np.ndarray:
    """Cut (candidates, periods, stores) powers back in place. Returns the energy by which each still falls short."""
    short_mwh = np.zeros(len(power_mw))
    for row in range(len(power_mw)):
        for store in range(len(initial_mwh)):
            stored, charged, drawn = initial_mwh[store], mwh_per_mw[0, store], mwh_per_mw[1, store]
            for t in range(len(least_mwh)):
                given = power_mw[row, t, store]
                after = min(
                    max(stored - given * (drawn if given > 0 else charged), least_mwh[t, store]), most_mwh[store]
                )
                given = max((stored - after) / (drawn if after < stored else charged), -limits_mw[store])
                power_mw[row, t, store] = given
                stored -= given * (drawn if given > 0 else charged)
            short_mwh[row] += max(least_mwh[-1, store] - stored - 1e-9, 0.0)
    return short_mwh


class Flexibility:
    """`lacking` gives (candidates, periods, islands): what the units' outputs leave of a need."""

    def __init__(self, scenario: Scenario, model: RankingModel, balance: Balance, lacking: Balance) -> None:
        self._scenario, self._balance, self._lacking = scenario, balance, lacking
        grid, bounds = scenario.grid, model.program.variable_bounds()
        self._columns, self._bounds, self._on_island = {}, {}, {}
        for name, node in ((STORAGE_MW, store_nodes(scenario)), (SHED_MW, shed_nodes(scenario))):
            if name in model.decisions:
                variables = model.decisions[name].variables
                self._columns[name], self._bounds[name] = (
                    model.columns_of(name).reshape(variables.shape),
                    bounds[:, variables],
                )
                islands = np.eye(len(grid.slack_nodes))[grid.island[node]] if grid else np.ones((variables.shape[1], 1))
                self._on_island[name] = islands
        if stores := scenario.stores:
            self._mwh_per_mw = scenario.hours * np.array([stores.charge_efficiency, 1 / stores.discharge_efficiency])
            # From less than this, charging all the way would no longer reach the final energy.
            periods_left = np.arange(scenario.periods)[::-1, None]
            self._least_mwh = np.maximum(
                stores.min_mwh, stores.final_mwh - periods_left * stores.charge_mw * self._mwh_per_mw[0]
            )

    def thin_out(self, x: np.ndarray, rng: np.random.Generator) -> None:
        """Let most of these random candidates shed nothing, and the others little."""
        if SHED_MW in self._columns:
            share = rng.random(len(x)) ** 2 * (rng.random(len(x)) < SHARE_THAT_SHEDS)
            x[:, self._columns[SHED_MW]] *= share[:, None, None]

    def supplied_mw(self, x: np.ndarray) -> np.ndarray:
        """(candidates, periods, islands)"""
        return np.sum([x[:, columns] @ self._on_island[name] for name, columns in self._columns.items()], axis=0)

    def worth_of_energy_left(self, x: np.ndarray) -> np.ndarray | None:
        """For each candidate, if later periods have put a price on it."""
        stores = self._scenario.stores
        if not stores or stores.closing_price is None or stores.useful_mwh is None:
            return None
        power_mw = x[:, self._columns[STORAGE_MW]]
        left_mwh = stores.initial_mwh - (power_mw * np.where(power_mw < 0, *self._mwh_per_mw)).sum(axis=1)
        return np.minimum(left_mwh, stores.useful_mwh) @ stores.closing_price

    def _within_energy(self, x: np.ndarray) -> np.ndarray:
        if not (stores := self._scenario.stores):
            return np.zeros(len(x))
        power_mw = np.ascontiguousarray(x[:, self._columns[STORAGE_MW]])
        short_mwh = _keep_energy(
            power_mw, self._least_mwh, stores.energy_mwh, stores.initial_mwh, self._mwh_per_mw, stores.charge_mw
        )
        x[:, self._columns[STORAGE_MW]] = power_mw
        return short_mwh

    def _take_up(self, name: str, x: np.ndarray, lack_mw: np.ndarray) -> None:
        """Share each island's lack, or surplus, among these sources in proportion to their room."""
        values, on_island, (low, high) = x[:, self._columns[name]], self._on_island[name], self._bounds[name]
        wanted_mw = lack_mw @ on_island.T
        room_mw = np.where(wanted_mw > 0, high - values, values - low)
        share = room_mw / np.maximum(room_mw @ on_island @ on_island.T, 1e-12)
        x[:, self._columns[name]] = np.clip(values + wanted_mw * share, low, high)

    def repair(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        short_mwh = self._within_energy(x)
        mismatch_mw = self._balance(x, need_mw - self.supplied_mw(x))
        for name in self._columns:
            if len(rows := np.flatnonzero(mismatch_mw)):
                part, needed_mw = x[rows], np.broadcast_to(need_mw, (len(x), *need_mw.shape[1:]))[rows]
                self._take_up(name, part, self._lacking(part, needed_mw - self.supplied_mw(part)))
                self._within_energy(part)
                mismatch_mw[rows] = self._balance(part, needed_mw - self.supplied_mw(part))
                x[rows] = part
        return mismatch_mw + short_mwh
