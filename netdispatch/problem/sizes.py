"""How large a statement's terms can become."""

import numpy as np

from netdispatch.model.network import UPPER
from netdispatch.problem.curves import Curves
from netdispatch.problem.nonlinear import LARGEST_MW
from netdispatch.problem.records import Term
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import other_injections

PRICE_IN_SLOPES = 200  # a prohibitive price, against a typical marginal cost
FEW_SAMPLES, MANY_SAMPLES = 33, 1001  # over each unit's range


def _finite_bounds(statement: Statement) -> np.ndarray:
    return np.clip(statement.implied_bounds(), -LARGEST_MW, LARGEST_MW)


def _sampled(curves: Curves, samples: int) -> np.ndarray:
    return curves.values(np.linspace(curves.units.p_min_mw, curves.units.p_max_mw, samples))


def prohibitive_price(statement: Statement) -> float:
    """For a MW in one period: far more than any way of supplying it costs."""
    objective = statement.objective
    units = statement.core.units
    dearest = np.abs(objective.curves.smooth(np.where(units.unlimited[UPPER], 0.0, units.p_max_mw), 1)).max()
    dearest += np.abs(objective.rest[statement.outputs]).max()
    for injection in other_injections(statement):
        dearest = np.abs(objective.rest[injection.decision.variables]).max(initial=dearest)
    return max(PRICE_IN_SLOPES * objective.curves.typical_slope, 10 * float(dearest))


def above_every_objective(statement: Statement) -> float:
    objective = statement.objective
    core = statement.core
    of_curves = np.zeros((FEW_SAMPLES, len(core.units)))
    of_ripples = 0.0
    of_the_rest = abs(objective.constant)
    for name, weight in objective.weights.items():
        if isinstance(total := statement.totals[name], Curves):
            of_curves += np.abs(weight * _sampled(total, FEW_SAMPLES))
            of_ripples += max(abs(weight), core.hours) * total.ripple  # the samples may miss their crests
        else:
            of_the_rest += abs(weight) * max(abs(total.least), abs(total.most))
    priced = np.flatnonzero(objective.linear)
    of_the_rest += np.abs(objective.linear[priced] * _finite_bounds(statement)[:, priced]).max(axis=0).sum()
    return 2 * core.periods * float((of_curves.max(axis=0) + of_ripples).sum()) + 2 * of_the_rest + 1


def worst_value(statement: Statement, term: Term) -> float:
    """With every unit at its worst output in every period, or off if that is worse, and all else at its dearest."""
    core = statement.core
    value = term.value
    worst = float(value.constant)
    for name, weight in value.totals.items():
        if isinstance(total := statement.totals[name], Curves):
            by_unit = (weight * _sampled(total, MANY_SAMPLES)).max(axis=0)
            worst += core.periods * float(np.where(core.switchable, np.maximum(by_unit, 0.0), by_unit).sum())
        else:
            worst += max(weight * total.least, weight * total.most)
    if term.at_most is not None:
        return worst + term.at_most
    return worst + float(
        (value.coefficients * _finite_bounds(statement)[:, value.variables]).max(axis=0, initial=0.0).sum()
    )
