"""The whole repair: the units' outputs against a need for power, with a loss formula, islands and other supplies."""

import math
from functools import partial

import numpy as np

from netdispatch.forms.ranking import Ranking
from netdispatch.methods.heuristics.repair.flexibility import Flexibility
from netdispatch.methods.heuristics.repair.further_rows import FurtherRows, on_decisions_alone
from netdispatch.methods.heuristics.repair.islands import IslandRepair
from netdispatch.methods.heuristics.repair.outputs import Balance, UnitData, repair, sparing
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import other_injections


class Balancing:
    """`b` and `b0` hold a given loss formula, or are empty. `need_mw` is (periods, islands).

    On a network the need is an estimate, which its user brings up to date.
    """

    def __init__(self, statement: Statement, data: UnitData, ranking: Ranking) -> None:
        core = statement.core
        grid = core.grid
        count = len(core.units)
        self._limits_mw = np.array([data.low, data.high])
        data = data._replace(low=data.low.copy(), high=data.high.copy())
        self._data = data
        self._shape = core.shape
        self._islands = None
        self.loss_model = core.loss_model
        given = core.loss
        self.need_mw = core.net_demand_mw[:, None].copy()
        self.unit_on_island = np.ones((count, 1))
        if grid and (len(grid.slack_nodes) > 1 or grid.links.names):
            # One loss formula cannot serve several islands, so there the load flows' own losses are used.
            self._islands = IslandRepair(grid, data)
            self.loss_model = "ac"
            given = None
            on_island = np.eye(len(grid.slack_nodes))[grid.island]
            self.need_mw = core.draw_mva.real @ on_island
            self.unit_on_island = on_island[grid.generators.node]
        self.b = np.zeros((0, 0))
        self.b0 = np.zeros(0)
        if given:
            self.b = np.array(given.b, order="C")
            self.b0 = np.array(given.b0)
            self.need_mw += given.b00
        is_flexible = other_injections(statement) or any(level.drawing for level in statement.levels)
        self.flexibility = Flexibility(statement, ranking, self._outputs, self._lacking) if is_flexible else None
        self._grid = grid
        rows = on_decisions_alone(ranking)
        self._further_rows = FurtherRows(statement, ranking, rows, self) if rows else None

    def keep_inside(self, units: np.ndarray, margin_mw: np.ndarray) -> None:
        """Have the repair keep these units so far from their limits, or at most a tenth of their range."""
        low, high = self._limits_mw[..., units]
        margin_mw = np.minimum(margin_mw, (high - low) / 10)
        self._data.low[:, units], self._data.high[:, units] = low + margin_mw, high - margin_mw

    def _by_units(self, data: UnitData, islands: IslandRepair | None, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        if islands:
            return islands.repair(x, need_mw)
        return repair(data, x, self.b, self.b0, need_mw.reshape(len(need_mw), -1))

    def _outputs(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        return self._by_units(self._data, self._islands, x, need_mw)

    def without(self, is_spared: np.ndarray) -> Balance:
        """A balance to which neither these units nor any other supply gives way."""
        data = sparing(self._data, is_spared)
        by_units = partial(
            self._by_units, data, IslandRepair(self._grid, data) if self._grid and self._islands else None
        )
        return partial(self.flexibility.repair_by, by_units) if self.flexibility else by_units

    def balance(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        return self.flexibility.repair(x, need_mw) if self.flexibility else self._outputs(x, need_mw)

    def _outputs_mw(self, x: np.ndarray) -> np.ndarray:
        return x[:, : math.prod(self._shape)].reshape(len(x), *self._shape)

    def _lacking(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        p_mw = self._outputs_mw(x)
        lack_mw = need_mw - p_mw @ self.unit_on_island
        if self.b.size:
            lack_mw += (((p_mw[..., None, :] @ self.b)[..., 0, :] + self.b0) * p_mw).sum(axis=2, keepdims=True)
        return lack_mw

    def need_met_mw(self, x: np.ndarray) -> np.ndarray:
        """The need at which each of these candidates is in balance as it stands."""
        if not self.flexibility and not self.b.size:
            return self._outputs_mw(x) @ self.unit_on_island
        supplied_mw = self.flexibility.supplied_mw(x) if self.flexibility else 0.0
        return supplied_mw - self._lacking(x, np.zeros((1, *self.need_mw.shape)))

    def repair(self, x: np.ndarray, need_mw: np.ndarray | None = None) -> np.ndarray:
        """In place. Returns each candidate's remaining mismatch. `need_mw` may give each a need of its own."""
        need_mw = self.need_mw[None] if need_mw is None else need_mw
        return self._further_rows.repair(x, need_mw) if self._further_rows else self.balance(x, need_mw)
