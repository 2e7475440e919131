"""Rough prices of energy, from a statement's merit order alone."""

import numpy as np

from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import other_injections

STEPS = 8  # of each unit's range


def _merit_order(day: Statement) -> tuple[np.ndarray, np.ndarray]:
    """(periods, steps): the price of a MWh from each step of each unit, rising, and the output once it is taken."""
    core = day.core
    objective = day.objective
    low_mw, high_mw = core.limits_mw
    p_mw = np.linspace(low_mw, high_mw, STEPS + 1, axis=2)
    costs = np.stack([objective.curves.value(unit, p_mw[:, unit]) for unit in range(len(core.units))], axis=1)
    width_mw = np.diff(p_mw)
    prices = (np.diff(costs) / np.maximum(width_mw, 1e-9) + objective.rest[day.outputs][..., None]) / core.hours
    prices = prices.reshape(core.periods, -1)
    width_mw = width_mw.reshape(core.periods, -1)
    order = np.argsort(prices)
    output_mw = low_mw.sum(axis=1, keepdims=True) + np.take_along_axis(width_mw, order, axis=1).cumsum(axis=1)
    return np.take_along_axis(prices, order, axis=1), output_mw


def mean_marginal_price(day: Statement) -> float:
    prices, output_mw = _merit_order(day)
    marginal = np.minimum((output_mw < day.core.net_demand_mw[:, None]).sum(axis=1), prices.shape[1] - 1)
    return float(prices[np.arange(day.core.periods), marginal].mean())


def dearest_price(day: Statement) -> float:
    """Of a MWh from a unit, or from anything else that supplies power."""
    of_others = [np.abs(day.objective.rest[one.decision.variables]).max(initial=0.0) for one in other_injections(day)]
    return float(max(np.abs(_merit_order(day)[0]).max(), max(of_others, default=0.0) / day.core.hours))
