"""Values that are not linear in the decisions. Each becomes a variable, which the forms tie to what it follows.

A value's *sense* says which way helps: LOWER_IS_BETTER for a cost or under a cap, HIGHER_IS_BETTER over a floor, and
EITHER_WAY if that is not known. It lets a form leave out the side that cannot matter, so a convex use stays convex.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from netdispatch.model.network import LOWER, UPPER
from netdispatch.problem.curves import Curves
from netdispatch.problem.expression import Expression
from netdispatch.problem.functions import SQUARE, Abs, Applied, Function
from netdispatch.problem.quantities import split
from netdispatch.problem.records import CurveRows, Derivation
from netdispatch.problem.statement import Statement

LOWER_IS_BETTER = 1
EITHER_WAY = 0
HIGHER_IS_BETTER = -1
AMPLE_MW = 1e5  # on the side that cannot matter, a relaxation cuts a value off so far from its best
LARGEST_MW = 1e8  # a relaxation leaves out a variable that can pass this
TYPICAL_RANGE_MW = 100.0  # stands for one that is not finite
SHARES_OF_A_RANGE = np.linspace(0.1, 0.9, 5)
STEEPEST = 1e30  # a slope past this, or under its inverse, is not typical
NUDGE_MW = 1e-6
BISECTIONS = 60
NEGLIGIBLE_SHARE = 1e-13  # of a matrix's greatest eigenvalue: any less is rounding


def _periods_of(statement: Statement, shape: tuple[int, ...]) -> np.ndarray:
    """A value over the horizon has one row, which counts as the first period's."""
    return np.broadcast_to(np.arange(shape[0])[:, None], shape)


def _variables(
    statement: Statement, shape: tuple[int, ...], low: np.ndarray | float, high: np.ndarray | float
) -> Expression:
    made = statement.auxiliary(low, high, periods=_periods_of(statement, shape))
    statement.open_variables.append(made.index.ravel())
    return made


def unknown(statement: Statement) -> Expression:
    """(1, 1): any value at all, such as one from outside the periods that are stated."""
    return _variables(statement, (1, 1), -np.inf, np.inf)


def _like(value: Expression, made: Expression) -> Expression:
    return replace(made.where(value.has_value), needs_whole_horizon=value.needs_whole_horizon)


def derived(
    statement: Statement, value: Expression, low: np.ndarray | float = -np.inf, high: np.ndarray | float = np.inf
) -> Expression:
    """Plain variables that equal a value, which must be about as large as a power. They are 0 where it has none."""
    value = value.or_else(0.0)
    least, most = statement.range_of(value)
    made = _variables(statement, value.shape, low, high)
    statement.imply(made, np.minimum(least, high), np.maximum(most, low))
    statement.require(made - value, 0.0, 0.0)
    statement.derivations.append(Derivation(made.index, value))
    return made


def _finite_range(ends: np.ndarray, width: float) -> np.ndarray:
    low = np.where(np.isfinite(ends[LOWER]), ends[LOWER], np.minimum(ends[UPPER], 0.0) - width)
    return np.array([low, np.where(np.isfinite(ends[UPPER]), ends[UPPER], np.maximum(low, 0.0) + width)])


def _typical_slope(function: Function, ends: np.ndarray, width: float) -> float:
    low, high = _finite_range(ends, width)
    with np.errstate(all="ignore"):
        slopes = np.abs(function.slope(low + np.multiply.outer(SHARES_OF_A_RANGE, high - low)))
    slopes = slopes[(slopes > 1 / STEEPEST) & (slopes < STEEPEST)]
    return float(np.median(slopes)) if len(slopes) else 1.0


def _extremes(function: Function, ends: np.ndarray) -> np.ndarray:
    """(2, *shape), a hair wider than computed."""
    ranges, which = np.unique(ends.reshape(2, -1), axis=1, return_inverse=True)
    found = np.array([function.extremes(low, high) for low, high in ranges.T.tolist()]).T
    return (found * (1 + 1e-14 * np.sign(found) * [[-1], [1]]))[:, which.ravel()].reshape(ends.shape)


def _cut_off(ends_mw: np.ndarray, sense: int) -> np.ndarray:
    least, most = ends_mw
    if sense == LOWER_IS_BETTER:
        most = np.minimum(most, np.maximum(least, 0.0) + AMPLE_MW)
    if sense == HIGHER_IS_BETTER:
        least = np.maximum(least, np.minimum(most, 0.0) - AMPLE_MW)
    return np.array([least, most])


def _of_last_axis(applied: Applied, arguments: np.ndarray) -> np.ndarray:
    argument = arguments[..., 0]
    if applied.function.has_pole:
        argument = np.where(np.abs(argument) < applied.function.clearance_mw / 2, np.nan, argument)
    return applied.value(argument)


def apply(statement: Statement, function: Function, value: Expression, sense: int = EITHER_WAY) -> Expression:
    """The function of each entry of a value. From here on, the value must lie where the function has one."""
    given = value.or_else(1.0)
    argument_unit = float(statement.per_mw(given).max())
    ends = np.maximum(statement.range_of(given), function.least_argument)
    result_unit = argument_unit * _typical_slope(function, ends, TYPICAL_RANGE_MW * argument_unit)
    stated_low, stated_high = statement.range_of(given, statement.program.variable_bounds())
    is_fixed = stated_low == stated_high
    fixed_value = np.nan_to_num(function.value(np.where(is_fixed, stated_low, 1.0)), posinf=0.0, neginf=0.0)
    if is_fixed.all():
        return _like(value, Expression.of_numbers(fixed_value))

    low = np.where(function.has_pole & (ends[LOWER] >= 0), 0.0, function.least_argument)
    high = np.where(function.has_pole & (ends[UPPER] <= 0) & (ends[LOWER] < 0), 0.0, np.inf)
    varying = given.where(~is_fixed).or_else(argument_unit) / argument_unit
    argument = derived(statement, varying, np.where(is_fixed, -np.inf, low), np.where(is_fixed, np.inf, high))
    result = _variables(statement, value.shape, -np.inf, np.inf)
    statement.imply(
        result, *_cut_off(_extremes(function, np.where(is_fixed, argument_unit, ends)) / result_unit, sense)
    )
    applied = Applied(function, argument.index, result.index, argument_unit, result_unit, sense)
    statement.functions.append(applied)
    statement.derivations.append(
        Derivation(result.index, argument.as_single_arguments(), partial(_of_last_axis, applied), applied.slope)
    )
    return _like(value, result * (result_unit * ~is_fixed) + fixed_value * is_fixed)


def _size(arguments: np.ndarray) -> np.ndarray:
    return np.abs(arguments[..., 0])


def magnitude(statement: Statement, value: Expression, sense: int = EITHER_WAY) -> Expression:
    """|value|, in a form that IPOPT can follow."""
    unit = float(statement.per_mw(value).max())
    given = value.or_else(0.0) / unit
    low, high = statement.range_of(given)
    if sense == LOWER_IS_BETTER:
        size = _variables(statement, value.shape, -np.inf, np.inf)
        statement.imply(size, np.maximum(np.maximum(low, -high), 0.0), np.maximum(high, -low))
        statement.require(size - given, low=0.0)
        statement.require(size + given, low=0.0)
        statement.derivations.append(Derivation(size.index, given.as_single_arguments(), _size, np.sign))
        return _like(value, unit * size)
    if not (np.abs([low, high]) < AMPLE_MW).all():
        return apply(statement, Abs(), value, sense)
    # Looser than the range, so that the bounds from which that follows keep their prices.
    above, below = split(statement, given, 1.001 * np.maximum(high, 0.0) + 1, 1.001 * np.maximum(-low, 0.0) + 1)
    return _like(value, unit * (above + below))


def greater(statement: Statement, first: Expression, second: Expression, sense: int = EITHER_WAY) -> Expression:
    """max(first, second)"""
    unit = float(statement.per_mw(first - second).max())
    ends = np.maximum(statement.range_of(first.or_else(0.0)), statement.range_of(second.or_else(0.0)))
    mean = (first + second) / 2
    found = derived(statement, (mean + magnitude(statement, first - second, sense) / 2) / unit)
    statement.imply(found, *np.where(mean.has_value, ends / unit, 0.0))
    return _like(mean, unit * found)


def _centred(statement: Statement, value: Expression) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The middle of its range, half its width, and where that range is a true one."""
    ends = statement.range_of(value.or_else(0.0))
    per_mw = statement.per_mw(value)
    is_known = (np.abs(ends) < AMPLE_MW * per_mw).all(axis=0)
    low, high = np.where(is_known, ends, np.multiply.outer([-1, 1], TYPICAL_RANGE_MW * per_mw))
    return (low + high) / 2, np.maximum((high - low) / 2, 1e-3 * per_mw), is_known


def product(statement: Statement, first: Expression, second: Expression, sense: int = EITHER_WAY) -> Expression:
    """With both scaled to run from −1 to 1, a·b = ((a + b)² − (a − b)²) / 4. McCormick's four rows are implied."""
    first_middle, first_radius, first_is_known = _centred(statement, first)
    second_middle, second_radius, second_is_known = _centred(statement, second)
    a = (first - first_middle) / first_radius
    b = (second - second_middle) / second_radius
    a_b = (apply(statement, SQUARE, a + b, sense) - apply(statement, SQUARE, a - b, -sense)) / 4
    for sign in (1.0, -1.0):
        for beyond in (a_b - sign * (a + b) + 1, sign * (a - b) + 1 - a_b):
            statement.implied_floors.append(TYPICAL_RANGE_MW * beyond.where(first_is_known & second_is_known))
    whole = (
        first_middle * second
        + second_middle * first
        - first_middle * second_middle
        + first_radius * second_radius * a_b
    )
    unit = float(statement.per_mw(whole).max())
    found = derived(statement, whole / unit)
    with np.errstate(invalid="ignore"):
        ends = [statement.range_of(one.or_else(0.0)) for one in (first, second)]
        corners = (
            np.nan_to_num(np.array([x * y for x in ends[0] for y in ends[1]]), posinf=np.inf, neginf=-np.inf) / unit
        )
    statement.imply(found, corners.min(axis=0), corners.max(axis=0))
    return _like(whole, unit * found)


def greatest(statement: Statement, values: Expression, sense: int = EITHER_WAY) -> Expression:
    """(periods, 1): of each period's entries."""
    count = values.shape[1]
    if count == 1:
        return values
    if sense != LOWER_IS_BETTER:
        half = (count + 1) // 2
        return greatest(statement, greater(statement, values[:, :half], values[:, -half:], sense), sense)
    unit = float(statement.per_mw(values).max())
    given = values / unit
    found = _variables(statement, (values.shape[0], 1), -np.inf, np.inf)
    statement.imply(found, *statement.range_of(given).max(axis=2, keepdims=True))
    statement.require(found - given, low=0.0)
    statement.derivations.append(Derivation(found.index, given, partial(np.max, axis=-1), _is_greatest))
    return unit * found


def _is_greatest(arguments: np.ndarray) -> np.ndarray:
    return 1.0 * (np.arange(arguments.shape[-1]) == arguments.argmax(axis=-1)[..., None])


def quadratic(
    statement: Statement, first: Expression, second: Expression, matrices: np.ndarray, sense: int = EITHER_WAY
) -> Expression:
    """x·M·x of x = (first, second), with a symmetric (elements, 2, 2) matrix for each of their columns.

    It is stated as squares along the matrix's axes, so a convex or a concave one is known to be so.
    """
    radius = np.array(
        [np.maximum(np.ptp(statement.range_of(one), axis=0).max(axis=0), 1.0) for one in (first, second)]
    ).T
    radius /= radius.min(axis=1, keepdims=True)
    weights, axes = np.linalg.eigh(matrices * radius[:, :, None] * radius[:, None, :])
    is_used = np.abs(weights) > NEGLIGIBLE_SHARE * np.abs(weights).max(axis=1, keepdims=True)
    total = Expression.of_numbers(np.zeros(first.shape))
    for axis in (0, 1):
        of_first, of_second = (axes[:, :, axis] / radius).T
        size = np.maximum(np.abs(of_first), np.abs(of_second))
        along = (first * of_first + second * of_second) / size
        for sign in (1, -1):
            if len(at := np.flatnonzero(is_used[:, axis] & (sign * weights[:, axis] > 0))):
                squares = apply(statement, SQUARE, along[:, at], sign * sense)
                total += (squares * (weights[:, axis] * size**2)[at]).placed(at, len(matrices))
    return total


def _least_sum(statement: Statement, curves: Curves) -> np.ndarray:
    """(periods, 1): of the curves of the units that run."""
    core = statement.core
    least = np.zeros(len(core.units))
    for unit, corners_mw in enumerate(core.units.corners_mw):
        knots_mw = np.union1d(corners_mw, np.linspace(corners_mw[0], corners_mw[-1], 17))
        least[unit] = curves.under(unit, knots_mw).min()
    if statement.states:
        return np.full((core.periods, 1), np.where(core.switchable, np.minimum(least, 0.0), least).sum())
    return (core.running * least).sum(axis=1, keepdims=True)


def _sum_of_curves(curves: Curves, running: np.ndarray, p_mw: np.ndarray) -> np.ndarray:
    return (curves.values(p_mw) * running).sum(axis=-1)


def _slopes_of_curves(curves: Curves, running: np.ndarray, p_mw: np.ndarray) -> np.ndarray:
    return (curves.values(p_mw + NUDGE_MW) - curves.values(p_mw - NUDGE_MW)) * running / (2 * NUDGE_MW)


def sum_of_curves(statement: Statement, curves: Curves, sense: int = EITHER_WAY) -> Expression:
    """(periods, 1): over the units that run, for an hour."""
    unit = curves.typical_slope
    scaled = curves * (1 / unit)
    found = _variables(statement, (statement.core.periods, 1), -np.inf, np.inf)
    statement.imply(found, _least_sum(statement, scaled), -_least_sum(statement, scaled * -1.0))
    sides = [
        CurveRows(statement.require(-sign * found, high=0.0)[:, 0], scaled * sign)
        for sign in (LOWER_IS_BETTER, HIGHER_IS_BETTER)
        if sense in (sign, EITHER_WAY)
    ]
    statement.curve_rows.append(sides)
    of_outputs = scaled, statement.core.running
    statement.derivations.append(
        Derivation(
            found.index, statement.p, partial(_sum_of_curves, *of_outputs), partial(_slopes_of_curves, *of_outputs)
        )
    )
    return unit * found


def _arguments_within(applied: Applied, ends: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where the function is monotonic between finite ends: those ends, moved inward past unwanted results."""
    pairs = ends.reshape(2, -1).T.tolist()
    is_plain = [np.isfinite(pair).all() and np.array_equal(np.asarray(applied.breaks(*pair)), []) for pair in pairs]
    narrowed = ends.copy()
    for side in (LOWER, UPPER):
        outer = np.where(np.isfinite(ends[side]), ends[side], 0.0)
        inner = np.where(np.isfinite(ends[1 - side]), ends[1 - side], 0.0)
        is_too_low = applied.value(outer) < wanted[LOWER]
        is_too_high = applied.value(outer) > wanted[UPPER]
        for _ in range(BISECTIONS):
            middle = (outer + inner) / 2
            values = applied.value(middle)
            is_unwanted = (is_too_low & (values < wanted[LOWER])) | (is_too_high & (values > wanted[UPPER]))
            outer = np.where(is_unwanted, middle, outer)
            inner = np.where(is_unwanted, inner, middle)
        narrowed[side] = np.where(np.reshape(is_plain, outer.shape), outer, ends[side])
    return narrowed


def narrow(statement: Statement, value: Expression, low: np.ndarray, high: np.ndarray) -> bool:
    """If a limited value is a multiple of one variable, imply its bounds, and those of a function's argument.

    A heuristic then searches only within them, and an envelope is exact at the limit. Returns whether it could.
    """
    if value.variables.shape[-1] != 1 or value.totals or not (value.has_value.all() and value.coefficients.all()):
        return False
    variables = value.variables[..., 0]
    wanted = np.sort([(end - value.constant) / value.coefficients[..., 0] for end in (low, high)], axis=0)
    bounds = statement.implied_bounds()
    if (
        np.maximum(bounds[LOWER, variables], wanted[LOWER]) > np.minimum(bounds[UPPER, variables], wanted[UPPER])
    ).any():
        return False
    statement.imply(Expression.of_variables(variables), *wanted)
    for applied in statement.functions:
        if np.array_equal(applied.result, variables):
            statement.imply(
                Expression.of_variables(applied.argument),
                *_arguments_within(applied, bounds[:, applied.argument], wanted),
            )
    return True
