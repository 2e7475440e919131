"""How many decimals a set of figures needs, so that those which differ also read differently."""

import math
from collections.abc import Callable, Iterable

import numpy as np

MOST_DIGITS = 9  # figures that agree to so many are a tie: the rest is rounding
USUAL_DIGITS = 6
LEAST_DECIMALS = 2


def decimals_to_tell_apart(values: Iterable[float | None]) -> int:
    """Enough to show the least difference between any two, within nine significant digits of the largest."""
    known = np.array([value for value in values if value is not None and math.isfinite(value)])
    if not known.any():
        return LEAST_DECIMALS
    whole_digits = math.floor(math.log10(np.abs(known).max())) + 1
    usual = LEAST_DECIMALS if whole_digits > 2 else USUAL_DIGITS - whole_digits
    most = max(MOST_DIGITS - whole_digits, usual)
    steps = np.diff(np.unique(np.round(known * 10.0**most)))  # in units of the last digit that may be shown
    if not len(steps):
        return usual
    return max(most - math.floor(math.log10(steps.min())), usual)


def telling_apart(values: Iterable[float | None]) -> Callable[[float | None], str]:
    """A function that writes any of these figures, each with the same number of decimals."""
    decimals = decimals_to_tell_apart(values)

    def text(value: float | None) -> str:
        if value is None or not math.isfinite(value):
            return "–"
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"

    return text
