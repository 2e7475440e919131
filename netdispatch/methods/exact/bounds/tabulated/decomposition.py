"""Each bin's cost is split between its period and its unit's day, which then choose their bins apart.

A period keeps its balance and ignores the ramps. A unit's day keeps its ramps and ignores the balance. However the
costs are split, the cheapest choices add up to a lower bound. The split is improved one output at a time, so that both
sides see the same cost in each of its bins. With true minima that soon jams, so smoothed ones are used until the bound
is read.
"""

import numpy as np

from netdispatch.methods.exact.bounds.tabulated.bins import Bins, Tables
from netdispatch.methods.exact.bounds.tabulated.soft_minimum import IMPOSSIBLE, by_span, by_sum
from netdispatch.model.budget import Budget

ROUNDING = 1e-9  # taken off the bound, as a share of its parts
FAR_TOO_DEAR = 1e4  # times the temperature: all bins that cost this much more than the best are priced alike


def _from_zero(costs: np.ndarray) -> np.ndarray:
    return costs - costs.min()


class Decomposition:
    """A unit's day pays each bin's price, and the period pays the rest of its cost. Sweeps use single precision."""

    def __init__(self, bins: Bins, coarser: "Decomposition | None" = None) -> None:
        self.bins = bins
        self._costs = [[_from_zero(costs).astype(np.float32) for costs in of_period] for of_period in bins.costs]
        self._prices: Tables = [[np.zeros_like(costs) for costs in of_period] for of_period in self._costs]
        if coarser:
            for t, unit in np.ndindex(bins.periods, bins.units):
                middles_mw = coarser.bins.middles_mw(t, unit)
                self._prices[t][unit][:] = np.interp(bins.middles_mw(t, unit), middles_mw, coarser._prices[t][unit])

    def _later_costs(self, unit: int, temperature: float) -> list[np.ndarray]:
        """For each period and bin: the least that the rest of this unit's day then costs."""
        bins = self.bins
        later = [np.zeros_like(self._prices[-1][unit])]
        for t in reversed(range(bins.periods - 1)):
            costs = _from_zero(later[-1] + self._prices[t + 1][unit])
            later.append(by_span(costs, bins.spans_back[t][unit], bins.counts[t, unit], temperature))
        return later[::-1]

    def _with_unit(self, t: int, unit: int, so_far: np.ndarray, costs: np.ndarray, temperature: float) -> np.ndarray:
        """From the least cost of each sum of the earlier units' bins, the same with this unit's."""
        before, after = self.bins.sums[t][unit : unit + 2]
        return by_sum(so_far, costs, range(after.start - before.start, after.stop - before.start), temperature)

    def _costs_to_finish(self, t: int, costs: list[np.ndarray], temperature: float) -> list[np.ndarray]:
        """For each unit, by the sum of its bin and those before: the least that the period's other units then cost."""
        sums = self.bins.sums[t]
        to_finish = [self.bins.costs_of_sums[t].astype(np.float32)]
        for unit in range(self.bins.units - 1, 0, -1):
            shift = len(costs[unit]) - 1 - sums[unit + 1].start
            wanted = range(sums[unit].start + shift, sums[unit].stop + shift)
            to_finish.append(_from_zero(by_sum(to_finish[-1], costs[unit][::-1].copy(), wanted, temperature)))
        return to_finish[::-1]

    def _even_out(self, t: int, in_days: list[np.ndarray], temperature: float) -> None:
        """`in_days` is what each unit's other periods cost, by its bin in this one."""
        sums = self.bins.sums[t]
        prices = self._prices[t]
        costs = self._costs[t]
        to_finish = self._costs_to_finish(t, [cost - price for cost, price in zip(costs, prices)], temperature)
        most = FAR_TOO_DEAR * temperature
        so_far = np.zeros(1, dtype=np.float32)
        for unit, in_day in enumerate(in_days):
            shift = sums[unit].stop - 1 - sums[unit + 1].start
            of_others = by_sum(to_finish[unit], so_far[::-1].copy(), range(shift, shift + len(in_day)), temperature)
            in_period = _from_zero(costs[unit] + of_others)
            prices[unit][:] = (np.minimum(in_period, most) - np.minimum(_from_zero(in_day), most)) / 2
            if unit + 1 < len(in_days):
                so_far = _from_zero(self._with_unit(t, unit, so_far, costs[unit] - prices[unit], temperature))

    def sweep(self, temperature: float, budget: Budget) -> None:
        """Improve the price of every bin once."""
        if budget.spent:
            return
        bins = self.bins
        later = [self._later_costs(unit, temperature) for unit in range(bins.units)]
        earlier = [np.zeros_like(prices) for prices in self._prices[0]]
        for t in range(bins.periods):
            if budget.spent:
                return
            self._even_out(t, [before + after[t] for before, after in zip(earlier, later)], temperature)
            for unit, spans in enumerate(bins.spans_onward[t]) if t + 1 < bins.periods else ():
                costs = _from_zero(earlier[unit] + self._prices[t][unit])
                earlier[unit] = by_span(costs, spans, bins.counts[t + 1, unit], temperature)

    def _least_of_period(self, t: int) -> float:
        so_far = np.zeros(1)
        for unit, (costs, prices) in enumerate(zip(self.bins.costs[t], self._prices[t])):
            so_far = self._with_unit(t, unit, so_far, costs - prices, 0.0)
        return float((so_far + self.bins.costs_of_sums[t]).min())

    def _least_of_day(self, unit: int) -> float:
        so_far = self._prices[0][unit].astype(float)
        for spans, prices in zip(self.bins.spans_onward, self._prices[1:]):
            so_far = by_span(so_far, spans[unit], len(prices[unit]), 0.0) + prices[unit]
        return float(so_far.min())

    def bound(self, budget: Budget) -> float:
        """With true minima, in double precision. It holds whatever the prices are."""
        bins = self.bins
        parts = [bins.constant]
        for least_of, count in ((self._least_of_period, bins.periods), (self._least_of_day, bins.units)):
            for at in range(count):
                if budget.spent:
                    return -np.inf
                parts.append(least_of(at))
        size = np.abs(parts).sum()
        return float(sum(parts) - ROUNDING * size) if size < IMPOSSIBLE / 2 else -np.inf
