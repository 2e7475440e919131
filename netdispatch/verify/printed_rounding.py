"""The rounding that a check allows a printed dispatch, the controls put back on their steps, and what it excuses."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netdispatch.model.controls import CONTROLS
from netdispatch.model.printed import PrintedDispatch
from netdispatch.model.rounding import Rounding
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Verdict, Violation

HAIR = 1 + 1e-9  # a value that was rounded from exactly half a digit away must still count
USUAL_STEP_PU = 0.02  # of a tap changer


def _control_rounding(scenario: Scenario, printed: PrintedDispatch, most_pu: float, most_mw: float) -> np.ndarray:
    controls = scenario.grid.controls if scenario.grid else ()
    most = {"tap": most_pu, "shift": np.degrees(most_pu), "position": most_pu / USUAL_STEP_PU, "shunt": most_mw}
    rounding = printed.rounding_of(CONTROLS, (scenario.periods, len(controls)))
    return np.minimum(rounding, [most[control.kind] for control in controls])


def on_steps(scenario: Scenario, printed: PrintedDispatch, most_pu: float, most_mw: float) -> PrintedDispatch:
    """A tap of 0.9813 with steps of 0.00625 is the step 0.98125, rounded."""
    if scenario.grid is None or CONTROLS not in printed.others:
        return printed
    values = printed.others[CONTROLS]
    nearest = scenario.grid.control_arrays.on_steps(values)
    is_rounded = np.abs(nearest - values) <= HAIR * _control_rounding(scenario, printed, most_pu, most_mw)
    return replace(printed, others={**printed.others, CONTROLS: np.where(is_rounded, nearest, values)})


def allowed_rounding(
    scenario: Scenario, printed: PrintedDispatch, verdict: Verdict, most_pu: float, most_mw: float
) -> Rounding:
    on = scenario.running if verdict.on is None else verdict.on
    p_mw = on * np.minimum(printed.rounding_of("p_mw", scenario.shape), most_mw)
    vm_pu = on * np.minimum(printed.rounding_of("vm_pu", scenario.shape), most_pu)
    q_mvar = on * np.minimum(printed.rounding_of("q_mvar", scenario.shape), most_mw)
    controls = _control_rounding(scenario, printed, most_pu, most_mw)
    if grid := scenario.grid:
        vm_pu *= grid.generators.adjustable & grid.generators.regulates
        q_mvar *= grid.generators.adjustable & ~grid.generators.regulates
        controls *= grid.control_arrays.step == 0
    return Rounding(p_mw, vm_pu, q_mvar, controls, most_pu)


def within_rounding(
    verdict: Verdict, tolerance_of: Callable[[Violation], float]
) -> tuple[Verdict, list[tuple[Violation, float]]]:
    """The verdict with the limits that are passed by no more than their tolerance as binding, and those with it."""
    broken = []
    tolerated = []
    for found in verdict.violations:
        tolerance = float(tolerance_of(found)) if np.isfinite(found.amount) else 0.0
        if found.amount <= HAIR * tolerance:
            tolerated.append((found, tolerance))
        else:
            broken.append(found)
    if not tolerated:
        return verdict, []
    kept = [replace(found, _is_kept=True) for found, _ in tolerated if found.kind not in ("balance", "dc_link")]
    return replace(verdict, violations=broken, binding=verdict.binding + kept, leans_on_tolerance=True), tolerated
