"""What to tell a user who asked for a gap."""

from collections.abc import Iterator

import numpy as np

from netdispatch.results.dispatch_result import Result
from netdispatch.running.method_choice import Method

GAP_ROUNDING = 1e-8
LIKELY_A_PERCENTAGE = 0.1  # a plain number from here on


def _percent(share: float) -> str:
    return np.format_float_positional(100 * share, precision=3, fractional=False, trim="-") + "%"


def _why_it_ended(result: Result) -> str:
    if result.window is not None:
        return ". Rolling windows loosen both the dispatch and the bound, so try a wider time.window"
    return ", and the method has no tighter proof for this study" if result.stopped_by == "method" else ""


def gap_warnings(result: Result, method: Method) -> Iterator[str]:
    if not (method.is_exact and "gap" in method.given and result.feasible):
        return
    asked = method.options["gap"]
    if asked >= LIKELY_A_PERCENTAGE and "%" not in str(method.given["gap"]):
        yield f"A gap of {asked:g} is {_percent(asked)}. If you meant {asked:g}%, write the percent sign."
    was_asked = f"A gap of {_percent(asked)} was asked for"
    if result.gap is not None and result.gap <= asked + GAP_ROUNDING:
        return
    if not method.options["bound"]:
        yield f"{was_asked}, but method.bound is false, so no time was spent on proof."
    else:
        proved = "no bound was found" if result.gap is None else f"{_percent(result.gap)} is proved"
        yield f"{was_asked}, but {proved}{_why_it_ended(result)}."
