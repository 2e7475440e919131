"""The separable relaxation with each output known only by its bin, so that dynamic programming solves its parts.

A unit's bin k holds the outputs that deliver k widths more than its least output does, to the nearest width.
A bin costs what its cheapest output does, and bins may go together if any outputs in them could. So the bins of every
feasible dispatch are allowed, and cost no more than it does.
"""

from itertools import pairwise

import numpy as np

from netdispatch.methods.exact.bounds.tabulated.separable import Separable
from netdispatch.methods.exact.bounds.tabulated.soft_minimum import IMPOSSIBLE
from netdispatch.model.network import LOWER, UPPER

LEEWAY_MW = 1e-5  # on each ramp and balance, for rounding in the arithmetic

Tables = list[list[np.ndarray]]  # by period and unit


def _spans(edges_mw: np.ndarray, next_edges_mw: np.ndarray, rise_mw: np.ndarray) -> np.ndarray:
    """(2, bins): for each bin, the first next bin that a rise within these limits reaches, and one past the last."""
    first = np.searchsorted(next_edges_mw[1:], edges_mw[:-1] + rise_mw[LOWER] - LEEWAY_MW)
    stop = np.searchsorted(next_edges_mw[:-1], edges_mw[1:] + rise_mw[UPPER] + LEEWAY_MW, side="right")
    return np.array([first, stop])


class Bins:
    def __init__(self, relaxed: Separable, width_mw: float) -> None:
        self.constant = relaxed.constant
        least_mw, most_mw = relaxed.delivered_mw(relaxed.range_mw)
        self.counts = np.floor((most_mw - least_mw) / width_mw + 0.5).astype(int) + 1
        (self.periods, self.units) = self.counts.shape
        self.edges_mw: Tables = [[] for _ in range(self.periods)]
        self.costs: Tables = [[] for _ in range(self.periods)]
        for (t, unit), count in np.ndenumerate(self.counts):
            low_mw, high_mw = relaxed.range_mw[:, t, unit]
            inner_mw = relaxed.output_mw(t, unit, least_mw[t, unit] + width_mw * (np.arange(1, count) - 0.5))
            edges_mw = np.concatenate([[low_mw], np.clip(inner_mw, low_mw, high_mw), [high_mw]])
            self.edges_mw[t].append(edges_mw)
            self.costs[t].append(np.minimum(relaxed.least_costs(t, unit, edges_mw), IMPOSSIBLE))

        self.spans_onward: Tables = []  # from each period but the last to the next
        self.spans_back: Tables = []  # from that next one
        for t, (earlier, later) in enumerate(pairwise(self.edges_mw)):
            rise_mw = relaxed.rise_mw[:, t + 1].T
            self.spans_onward.append([*map(_spans, earlier, later, rise_mw)])
            self.spans_back.append([*map(_spans, later, earlier, -rise_mw[:, ::-1])])

        self.sums: list[list[range]] = []  # for each period: what its first 0, 1, 2 … units' bins may add up to
        self.costs_of_sums: list[np.ndarray] = []  # of all units: the price of the least remainder that each leaves
        for t in range(self.periods):
            rounding_mw = np.minimum(most_mw[t] - least_mw[t], width_mw / 2).sum() + LEEWAY_MW
            lowest_mw, highest_mw = relaxed.need_mw[:, t] - least_mw[t].sum() + [-rounding_mw, rounding_mw]
            reached = np.append(0, np.cumsum(self.counts[t] - 1))
            lowest = int(np.ceil(np.clip(lowest_mw / width_mw, 0, reached[-1])))
            highest = int(np.clip((highest_mw + relaxed.most_remainder_mw[t]) / width_mw, lowest, reached[-1]))
            sums = [range(max(lowest - (reached[-1] - most), 0), min(most, highest) + 1) for most in reached]
            self.sums.append(sums)
            remainder_mw = np.maximum(width_mw * np.array(sums[-1]) - highest_mw, 0.0)
            self.costs_of_sums.append(relaxed.remainder_price[t] * remainder_mw)

    def middles_mw(self, t: int, unit: int) -> np.ndarray:
        edges_mw = self.edges_mw[t][unit]
        return (edges_mw[:-1] + edges_mw[1:]) / 2
