"""Bounds on ever finer bins. Halving their width about halves what they give away, and takes four times as long."""

from collections.abc import Callable

import numpy as np

from netdispatch.methods.exact.bounds.tabulated.bins import Bins
from netdispatch.methods.exact.bounds.tabulated.decomposition import Decomposition
from netdispatch.methods.exact.bounds.tabulated.separable import Separable
from netdispatch.model.budget import Budget
from netdispatch.problem.statement import Statement

BINS = 400 * 2 ** np.arange(8)  # in a period, over all its units' ranges
MOST_BINS_BY_DEFAULT = 6_400
LEAST_BINS_A_UNIT = 20
TEMPERATURES = np.geomspace(0.2, 0.07, 10)  # one for each sweep, as shares of what the ripple can change within a bin
NEGLIGIBLE_GAIN = 1e-5  # of the bound
HOPE = 1.5  # times the last gain: what finer bins may still bring


def tabulated_bounds(
    statement: Statement,
    prices: np.ndarray,
    near_mw: np.ndarray,
    known_bound: float,
    is_thorough: bool,
    budget: Budget,
    prove: Callable[[float], None],
) -> None:
    """Prove ever better bounds, given the rows' prices and good outputs, so long as they may beat the known one."""
    core = statement.core
    if core.commitment or core.units.unlimited.any():
        return
    relaxed = Separable(statement, prices, near_mw)
    span_mw = np.ptp(relaxed.range_mw, axis=0).sum(axis=1).max()
    if not (relaxed.can_be_tabulated and span_mw > 0 and relaxed.ripple_slope > 0):
        return
    is_wanted = (LEAST_BINS_A_UNIT * len(core.units) <= BINS) & (is_thorough | (BINS <= MOST_BINS_BY_DEFAULT))
    tables = None
    last_bound = -np.inf
    for width_mw in span_mw / BINS[is_wanted]:
        if budget.spent:
            return
        tables = Decomposition(Bins(relaxed, width_mw), tables)
        for temperature in (TEMPERATURES * relaxed.ripple_slope * width_mw).tolist():
            tables.sweep(temperature, budget)
        bound = tables.bound(budget)
        if bound == -np.inf:
            return
        prove(bound)
        gain = bound - last_bound
        if gain < NEGLIGIBLE_GAIN * abs(bound) or bound + HOPE * gain < known_bound:
            return
        last_bound = bound
