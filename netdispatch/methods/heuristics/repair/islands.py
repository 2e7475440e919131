"""The repair on a network with several islands or with DC lines: each island is balanced by its own generators."""

import numpy as np

from netdispatch.methods.heuristics.repair.outputs import UnitData, repair
from netdispatch.model.network import Grid

_NO_B = np.zeros((0, 0))
_NO_B0 = np.zeros(0)


def _of_units(data: UnitData, units: np.ndarray) -> UnitData:
    by_column = (np.ascontiguousarray(values[:, units]) for values in (data.low, data.high, data.unit))
    low, high, unit = by_column
    return UnitData(low, high, unit, data.zones[units], data.wraps)


class IslandRepair:
    def __init__(self, grid: Grid, data: UnitData) -> None:
        self._links = grid.links
        self._shape = data.low.shape
        self._island = grid.island[grid.generators.node]
        self._is_terminal = np.isin(np.arange(len(self._island)), grid.links.terminals)
        self._units = [np.flatnonzero((self._island == at) & ~self._is_terminal) for at in range(len(grid.slack_nodes))]
        self._data = [_of_units(data, units) for units in self._units]

    def repair(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        """As `repair`, with `need_mw` as (candidates, periods, islands). What a DC line is sent is left as it is."""
        links = self._links
        outputs = int(np.prod(self._shape))
        mismatch_mw = np.zeros(len(x))
        p_mw = x[:, :outputs].reshape(len(x), *self._shape).copy()
        p_mw[..., links.receiving] = -links.kept_share * p_mw[..., links.sending] - links.loss_mw
        for island, (units, data) in enumerate(zip(self._units, self._data)):
            by_lines_mw = p_mw[..., (self._island == island) & self._is_terminal].sum(axis=2)
            own_mw = np.ascontiguousarray(p_mw[..., units].reshape(len(x), -1))
            mismatch_mw += repair(data, own_mw, _NO_B, _NO_B0, np.ascontiguousarray(need_mw[..., island] - by_lines_mw))
            p_mw[..., units] = own_mw.reshape(len(x), -1, len(units))
        x[:, :outputs] = p_mw.reshape(len(x), -1)
        return mismatch_mw
