"""The repair's part for what supplies power beside the units. It never looks at cost.

A decision that draws on a level is first cut back to what that level allows. If the units then cannot balance a period,
each of the other supplies takes up what it can, and a last resort only what is still lacking.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.forms.ranking import Ranking
from netdispatch.kernels.jit import compiled
from netdispatch.methods.heuristics.repair.outputs import Balance
from netdispatch.model.decay import decay
from netdispatch.model.network import LOWER, UPPER
from netdispatch.problem.records import Drawing, Level
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import other_injections

SHARE_WITH_A_LAST_RESORT = 0.2  # of the first candidates


class _Corridor(NamedTuple):
    """What a level has to stay within for its final value to be reached, and how it moves."""

    # (periods, labels): each is at a period's end, and rises by `per_first` times the level's first value.
    least: np.ndarray
    most: np.ndarray
    per_first: np.ndarray  # 0 unless it has to end as it began
    low: np.ndarray  # for each label, as are the rest
    high: np.ndarray
    retain: np.ndarray
    filling_rate: np.ndarray
    drawing_rate: np.ndarray
    most_refill: np.ndarray  # how far the decision can go below zero,
    most_drawn: np.ndarray  # and above it


def _corridor(level: Level, drawing: Drawing, bounds: np.ndarray) -> _Corridor:
    """`bounds` are the (2, periods, labels) of the decision that draws on it."""
    most_refill = -bounds[LOWER].max(axis=0)
    most_drawn = bounds[UPPER].min(axis=0)
    filling_rate, drawing_rate = drawing.rates
    periods_left = np.arange(bounds.shape[1])[::-1, None]
    share_left, periods_counted = decay(level.retain, periods_left)
    is_closed = np.isnan(level.least_final)
    least_final = np.where(is_closed, 0.0, level.least_final)
    most_final = np.where(is_closed, 0.0, level.most_final)
    return _Corridor(
        least=(least_final - periods_counted * most_refill * filling_rate) / share_left,
        most=(most_final + periods_counted * most_drawn * drawing_rate) / share_left,
        per_first=is_closed / share_left,
        low=level.low,
        high=level.high,
        retain=level.retain,
        filling_rate=filling_rate,
        drawing_rate=drawing_rate,
        most_refill=most_refill,
        most_drawn=most_drawn,
    )


@compiled
def _keep_in_range(drawn: np.ndarray, first: np.ndarray, corridor: _Corridor) -> np.ndarray:
    """Cut (candidates, periods, labels) of what is drawn back in place. Returns how far each still misses its end.

    The levels' `first` values are for each candidate, or for all.
    """
    missed = np.zeros(len(drawn))
    for row in range(len(drawn)):
        for label in range(drawn.shape[2]):
            start = level = first[min(row, len(first) - 1), label]
            filling_rate = corridor.filling_rate[label]
            drawing_rate = corridor.drawing_rate[label]
            retain = corridor.retain[label]
            most_refill = corridor.most_refill[label]
            low = least = corridor.low[label]
            high = most = corridor.high[label]
            for t in range(drawn.shape[1]):
                rise = corridor.per_first[t, label] * start
                least = max(low, corridor.least[t, label] + rise)
                most = min(high, corridor.most[t, label] + rise)
                level *= retain
                given = drawn[row, t, label]
                after = level - given * (drawing_rate if given > 0 else filling_rate)
                after = min(max(after, least), most)
                given = max((level - after) / (drawing_rate if after < level else filling_rate), -most_refill)
                if most < high:
                    given = min(given, corridor.most_drawn[label])
                drawn[row, t, label] = given
                level -= given * (drawing_rate if given > 0 else filling_rate)
            missed[row] += max(least - level - 1e-9, level - most - 1e-9, 0.0)
    return missed


class _Supply(NamedTuple):
    columns: np.ndarray  # (periods, labels): where it stands in a candidate
    mw_per_unit: np.ndarray
    range_mw: np.ndarray  # (2, periods, labels)
    on_island: np.ndarray  # (labels, islands)


class _DrawnLevel(NamedTuple):
    level: Level
    drawing: Drawing
    columns: np.ndarray  # of the decision that draws on it
    chosen_columns: np.ndarray  # of its first values, where those are decisions
    corridor: _Corridor

    def first(self, x: np.ndarray) -> np.ndarray:
        """(candidates, labels), or one row for all."""
        if not len(self.chosen_columns):
            return self.level.initial[None]
        first = np.tile(self.level.initial, (len(x), 1))
        first[:, self.level.is_chosen] = x[:, self.chosen_columns]
        return first


class Flexibility:
    """`lacking` gives (candidates, periods, islands): what the units' outputs leave of a need."""

    def __init__(self, statement: Statement, ranking: Ranking, balance: Balance, lacking: Balance) -> None:
        self._balance = balance
        self._lacking = lacking
        grid = statement.core.grid
        periods = statement.core.periods
        columns = {one.name: ranking.columns_of(one.name).reshape(periods, -1) for one in statement.other_decisions}
        self._last_resorts = [columns[one.name] for one in statement.other_decisions if one.is_last_resort]
        self._supplies = []
        for decision, node, mva in sorted(other_injections(statement), key=lambda one: one.decision.is_last_resort):
            if mva.real.any():
                own = columns[decision.name]
                on_island = np.eye(len(grid.slack_nodes))[grid.island[node]] if grid else np.ones((len(node), 1))
                self._supplies.append(_Supply(own, mva.real, np.sort(ranking.bounds[:, own] * mva.real, 0), on_island))
        self._levels = []
        for level in statement.levels:
            if drawing := level.drawing:
                own = columns[drawing.decision]
                chosen = np.searchsorted(ranking.decided, level.chosen)
                corridor = _corridor(level, drawing, ranking.bounds[:, own])
                self._levels.append(_DrawnLevel(level, drawing, own, chosen, corridor))

    def thin_out(self, x: np.ndarray, rng: np.random.Generator) -> None:
        """Let most of these random candidates use no last resort, and the others little."""
        for columns in self._last_resorts:
            share = rng.random(len(x)) ** 2 * (rng.random(len(x)) < SHARE_WITH_A_LAST_RESORT)
            x[:, columns] *= share[:, None, None]

    def supplied_mw(self, x: np.ndarray) -> np.ndarray:
        """(candidates, periods, islands)"""
        of_each = ((x[:, one.columns] * one.mw_per_unit) @ one.on_island for one in self._supplies)
        return sum(of_each, np.zeros((len(x), 1, 1)))

    def worth_of_levels_left(self, x: np.ndarray) -> np.ndarray | None:
        """For each candidate of a single period, if later ones have put a price on it."""
        worths = []
        for level, drawing, columns, *_ in self._levels:
            if drawing.worth is not None and drawing.useful is not None:
                drawn = x[:, columns]
                left = level.retain * level.initial - (drawn * np.where(drawn < 0, *drawing.rates)).sum(axis=1)
                worths.append(np.minimum(left, drawing.useful) @ drawing.worth)
        return np.sum(worths, axis=0) if worths else None

    def _within_levels(self, x: np.ndarray) -> np.ndarray:
        short = np.zeros(len(x))
        for one in self._levels:
            drawn = np.ascontiguousarray(x[:, one.columns])
            short += _keep_in_range(drawn, one.first(x), one.corridor)
            x[:, one.columns] = drawn
        return short

    def _take_up(self, supply: _Supply, x: np.ndarray, lack_mw: np.ndarray) -> None:
        """Share each island's lack, or surplus, among these sources in proportion to their room."""
        values = x[:, supply.columns]
        on_island = supply.on_island
        (low_mw, high_mw) = supply.range_mw
        given_mw = values * supply.mw_per_unit
        wanted_mw = lack_mw @ on_island.T
        room_mw = np.where(wanted_mw > 0, high_mw - given_mw, given_mw - low_mw)
        share = room_mw / np.maximum(room_mw @ on_island @ on_island.T, 1e-12)
        given_mw = np.clip(given_mw + wanted_mw * share, low_mw, high_mw)
        x[:, supply.columns] = np.divide(given_mw, supply.mw_per_unit, out=values, where=supply.mw_per_unit != 0)

    def repair_by(self, balance: Balance, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        """By these units alone."""
        short = self._within_levels(x)
        return balance(x, need_mw - self.supplied_mw(x)) + short

    def repair(self, x: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
        short = self._within_levels(x)
        mismatch_mw = self._balance(x, need_mw - self.supplied_mw(x))
        for supply in self._supplies:
            if len(rows := np.flatnonzero(mismatch_mw)):
                part = x[rows]
                needed_mw = np.broadcast_to(need_mw, (len(x), *need_mw.shape[1:]))[rows]
                self._take_up(supply, part, self._lacking(part, needed_mw - self.supplied_mw(part)))
                self._within_levels(part)
                mismatch_mw[rows] = self._balance(part, needed_mw - self.supplied_mw(part))
                x[rows] = part
        return mismatch_mw + short
