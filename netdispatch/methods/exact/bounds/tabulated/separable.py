"""A relaxation in which only each period's balance and each unit's ramps tie the outputs together.

Every other row is replaced by its price, which a dispatch that keeps the row never pays. The loss is split into a
part for each unit and a small remainder that is never negative.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.units import ROUNDING_MW
from netdispatch.problem.curves import Curves
from netdispatch.problem.loss_range import loss_range_mw
from netdispatch.problem.objective import least_of
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import holds_totals, is_balance, need_of_outputs_mw, row_mask
from netdispatch.solvers.envelopes import with_midpoints
from netdispatch.solvers.program import least_products


class _Ramps(NamedTuple):
    rows: np.ndarray
    rise_mw: np.ndarray  # (2, periods, units): the least and the greatest, from the period before


def _ramps(statement: Statement) -> _Ramps:
    """The rows that limit only the difference of one unit's outputs in two periods that follow each other."""
    matrix = statement.matrix
    (periods, count) = statement.core.shape
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & ~holds_totals(statement) & ~is_balance(statement))
    pairs = matrix[rows].sorted_indices()
    earlier, later = pairs.indices.reshape(-1, 2).T
    of_earlier, of_later = pairs.data.reshape(-1, 2).T
    is_ramp = (later < periods * count) & (later - earlier == count) & (of_later == -of_earlier) & (of_later != 0)
    limits_mw = np.sort(statement.program.row_bounds()[:, rows[is_ramp]] / of_later[is_ramp], axis=0)
    rise_mw = np.outer([-np.inf, np.inf], np.ones(periods * count))
    np.maximum.at(rise_mw[LOWER], later[is_ramp], limits_mw[LOWER])
    np.minimum.at(rise_mw[UPPER], later[is_ramp], limits_mw[UPPER])
    return _Ramps(rows[is_ramp], rise_mw.reshape(2, periods, count))


def _usable(statement: Statement, prices: np.ndarray, ramp_rows: np.ndarray) -> np.ndarray:
    """The prices, with 0 for the ramps, which are kept, and for the rows that can only be dropped."""
    is_unpriced = row_mask(statement, ramp_rows, *(one.rows for one in statement.all_curve_rows))
    for row, weights in statement.rows_of_totals:
        is_unpriced[row] = prices[row] < 0 or not all(isinstance(statement.totals[name], Curves) for name in weights)
    bounds = statement.program.row_bounds()
    has_limit = np.isfinite(np.where(prices > 0, bounds[UPPER], bounds[LOWER]))
    return np.where(has_limit & ~is_unpriced, prices, 0.0)


def _ripple_slopes(curves: Curves) -> np.ndarray:
    return np.concatenate([np.abs(own.ripple * own.units.valve_f) for own in (curves, *curves.fuels) if own])


class Separable:
    """The objective is at least `constant` + the outputs' own costs + `remainder_price` × each period's remainder.

    A unit delivers `share` × P − `bend` × P² of its output P. What they all deliver in a period, less its remainder,
    lies within `need_mw`. The remainder lies from 0 to `most_remainder_mw`.
    """

    def __init__(self, statement: Statement, prices: np.ndarray, near_mw: np.ndarray) -> None:
        """Any `prices` of the rows will do: positive against the upper limit. The loss is exact at `near_mw`."""
        core = statement.core
        self._statement = statement
        self.range_mw = np.array(core.ramp_limited_mw)
        ramp_rows, self.rise_mw = _ramps(statement)
        self.ripple_slope = float(_ripple_slopes(statement.objective.curves).max())
        prices = _usable(statement, prices, ramp_rows)
        self._price_rows(prices)
        self.need_mw = need_of_outputs_mw(statement)
        self.share = np.ones(core.shape)
        self.bend = 0.0
        self.most_remainder_mw = np.zeros(core.periods)
        self.remainder_price = np.zeros(core.periods)
        self._square_costs = np.zeros(core.periods)
        if core.loss:
            self._split_loss(-prices[statement.balance_rows[:, 0]], near_mw)

    def _price_rows(self, prices: np.ndarray) -> None:
        statement = self._statement
        objective = statement.objective
        priced = np.flatnonzero(prices)
        limits = np.where(prices > 0, *statement.program.row_bounds()[::-1])
        costs = objective.rest + prices @ statement.matrix
        others = np.setdiff1d(np.flatnonzero(costs), statement.outputs)
        self._linear_costs = costs[statement.outputs]
        self._curves = [(objective.curves, 1.0)]
        self._curves += [(curves, prices[row]) for row, curves in statement.row_curves.items() if prices[row]]
        self.constant = objective.constant - prices[priced] @ limits[priced]
        self.constant += least_products(costs[others], statement.implied_bounds()[:, others]).sum()
        self.constant += sum(least_of(total, weight) for total, weight in objective.other_totals)

    def _split_loss(self, power_price: np.ndarray, near_mw: np.ndarray) -> None:
        """With Δ = P − near, the remainder is Δ·R·Δ, where R is B less its least eigenvalue.

        It is at most spread·ΣΔ² + common·(ΣΔ)². That limit has a price too, which is high enough that nothing is gained
        by wasting power to reach a valve point.
        """
        core = self._statement.core
        assert core.loss is not None
        b, b0, b00 = core.loss
        self.bend = float(np.linalg.eigvalsh(b)[0])
        rest = b - self.bend * np.identity(len(b))
        slopes = b0 + 2 * near_mw @ rest
        fixed_mw = b00 - np.sum(near_mw @ rest * near_mw, axis=1)
        common = max(rest.mean(), 0.0)
        spread = max(np.linalg.eigvalsh(rest - common)[-1], 0.0)
        total_mw = np.clip(self.need_mw + loss_range_mw(core), *self.range_mw.sum(axis=2))
        common_mw = common * np.square(total_mw - near_mw.sum(axis=1)).max(axis=0)
        waste_price = np.maximum(self.ripple_slope - power_price, 0.0)

        self.share = 1 - slopes
        self.need_mw = self.need_mw + fixed_mw
        self.most_remainder_mw = spread * np.square(self.range_mw - near_mw).max(axis=0).sum(axis=1) + common_mw
        self.remainder_price = power_price + waste_price
        self._square_costs = power_price * self.bend - waste_price * spread
        self._linear_costs += power_price[:, None] * slopes + 2 * spread * waste_price[:, None] * near_mw
        self.constant += power_price @ fixed_mw - waste_price @ (spread * np.square(near_mw).sum(axis=1) + common_mw)

    @property
    def can_be_tabulated(self) -> bool:
        """Each unit has to deliver more as its output rises."""
        return bool(np.isfinite(self.constant) and (self.share - 2 * self.bend * self.range_mw > 0).all())

    def delivered_mw(self, p_mw: np.ndarray) -> np.ndarray:
        """For outputs whose last axes are the periods and the units."""
        return self.share * p_mw - self.bend * p_mw**2

    def output_mw(self, t: int, unit: int, delivered_mw: np.ndarray) -> np.ndarray:
        share = self.share[t, unit]
        return 2 * delivered_mw / (share + np.sqrt(np.maximum(share**2 - 4 * self.bend * delivered_mw, 0.0)))

    def least_costs(self, t: int, unit: int, edges_mw: np.ndarray) -> np.ndarray:
        """Between each two of these outputs: a cost that no allowed output beats, or infinity if none is allowed."""
        corners_mw = self._statement.corners_mw[unit]
        knots = np.union1d(edges_mw, corners_mw[(edges_mw[0] < corners_mw) & (corners_mw < edges_mw[-1])])
        p_mw = with_midpoints(knots)
        square = self._square_costs[t]
        costs = sum(weight * curves.under(unit, knots) for curves, weight in self._curves)
        costs += (self._linear_costs[t, unit] + square * p_mw) * p_mw
        costs -= max(square, 0.0) * np.diff(p_mw).max(initial=0.0) ** 2 / 4  # how far it can sag between two of them
        segments = self._statement.core.units.segments[unit]
        is_allowed = np.any([(low - ROUNDING_MW <= p_mw) & (p_mw <= high + ROUNDING_MW) for low, high in segments], 0)
        costs = np.where(is_allowed, costs, np.inf)
        at = np.searchsorted(p_mw, edges_mw)
        return np.minimum(np.minimum.reduceat(costs, at[:-1]), costs[at[1:]])
