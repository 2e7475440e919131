"""Kron's formula from the `result.json` that `losses` wrote."""

import json
from collections.abc import Sequence

import numpy as np

from netdispatch.model.errors import InputError, abridge, bad_input
from netdispatch.model.loss_formula import LossFormula

_MEND = "Name the result.json that `netdispatch losses` wrote. A table of coefficients goes under losses.b."


def formula_from_result(data: bytes, file: str, names: Sequence[str]) -> LossFormula:
    """In the order of `names`, which must be the result's units."""
    try:
        content = json.loads(data)
        if content["study"] != "losses":
            raise bad_input(file, "study", f"this is a result of `{content['study']}`", _MEND)
        derived_for = [str(name) for name in content["units"]]
        b = np.array(content["b"], dtype=float)
        b0 = np.array(content["b0"], dtype=float)
        b00 = float(content["b00"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise bad_input(file, "", "this is not a result of `losses`", _MEND) from error
    count = len(derived_for)
    if b.shape != (count, count) or b0.shape != (count,) or not np.isfinite([*b.ravel(), *b0, b00]).all():
        raise bad_input(file, "b, b0, b00", f"they are not the coefficients of {count} units", _MEND)
    if odd := set(names) ^ set(derived_for):
        mend = "Give the units the same names, or derive the formula from a scenario that has this unit table."
        raise bad_input(file, "units", f"its units and the scenario's differ in {abridge(sorted(odd))}", mend)
    order = [derived_for.index(name) for name in names]
    return LossFormula(b[np.ix_(order, order)], b0[order], b00)
