"""A candidate's objective, and by how much it breaks the rules' rows."""

import numpy as np

from netdispatch.formulation.forms.ranking import Rows
from netdispatch.heuristics.population import EMISSION, FITNESS, FUEL_COST, OBJECTIVE, SCORES, VIOLATION
from netdispatch.heuristics.repair import UnitData
from netdispatch.kernels.jit import compiled
from netdispatch.kernels.packed_curves import emission, fuel_cost, zone_depth

MW_FOR_A_CEILING = 1000.0  # breaking this much adds the ceiling to the fitness once more
SPARED = np.inf  # stands for what is broken, of a candidate that cannot win and so is not scored


@compiled
def _by_rows(rows: Rows, x: np.ndarray, tolerance_mw: float, scores: np.ndarray) -> None:
    """Add the linear terms of the objective, and what is broken of the other rows."""
    start, variable, coefficient, fuel_weight, emission_weight, low, high, decided, derived, most, top, source = rows
    values = np.empty(len(decided) + len(derived))
    for candidate in range(len(x)):
        fuel, emitted, broken = scores[candidate, FUEL_COST], scores[candidate, EMISSION], 0.0
        for k in range(len(decided)):
            values[decided[k]] = x[candidate, k]
        for k in range(len(derived)):
            values[derived[k]] = min(most[k], top[k] - values[source[k]])
        for k in range(start[0], start[1]):
            scores[candidate, OBJECTIVE] += coefficient[k] * values[variable[k]]
        for row in range(1, len(low)):
            value = of_curves = fuel_weight[row] * fuel + emission_weight[row] * emitted
            for k in range(start[row], start[row + 1]):
                value += coefficient[k] * values[variable[k]]
            excess = max(low[row] - value, value - high[row])
            if excess > (0.0 if of_curves else tolerance_mw):  # a curve's row is only roughly in MW
                broken += excess
        scores[candidate, VIOLATION] += broken


@compiled
def score(
    data: UnitData,
    rows: Rows | None,
    x: np.ndarray,
    unbalanced_mw: np.ndarray,
    scales: tuple[float, ...],
    with_emission: bool,
) -> np.ndarray:
    """A population's scores. `unbalanced_mw` is what the repair and the load flow found broken in each candidate.

    The ceiling is above every objective, so that a candidate which breaks anything ranks after all that do not.
    """
    fuel_weight, emission_weight, tolerance_mw, ceiling = scales
    low, high, zones, curves = data.low, data.high, data.zones, data.curves
    (periods, count), scores = low.shape, np.empty((len(x), SCORES))
    for candidate in range(len(x)):
        fuel, emitted, broken = 0.0, 0.0, unbalanced_mw[candidate]
        if broken == SPARED:
            scores[candidate] = np.nan
            continue
        for t in range(periods):
            for unit in range(count):
                p_mw = x[candidate, t * count + unit]
                fuel += fuel_cost(curves, unit, p_mw)
                if with_emission:
                    emitted += emission(curves, unit, p_mw)
                excess = max(low[t, unit] - p_mw, p_mw - high[t, unit], zone_depth(zones, unit, p_mw))
                if excess > tolerance_mw:
                    broken += excess
        scores[candidate, FUEL_COST], scores[candidate, EMISSION], scores[candidate, VIOLATION] = fuel, emitted, broken
        scores[candidate, OBJECTIVE] = fuel_weight * fuel + emission_weight * emitted
    if rows is not None:
        _by_rows(rows, x, tolerance_mw, scores)
    for candidate in range(len(x)):
        broken = scores[candidate, VIOLATION]
        if unbalanced_mw[candidate] == SPARED:
            scores[candidate, FITNESS] = np.inf
        elif broken > 0:
            scores[candidate, FITNESS] = ceiling * (1 + broken / MW_FOR_A_CEILING)
        else:
            scores[candidate, FITNESS] = scores[candidate, OBJECTIVE]
    return scores
