"""The verifier outranks a proof: a bound above the cost of a verified dispatch is withdrawn."""

import warnings

from netdispatch.model.errors import InternalErrorWarning
from netdispatch.model.notes import Note
from netdispatch.model.scenario import Scenario
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.problem.rule_list import state_in_pieces


def contradicts(scenario: Scenario, objective: float, bound: float, tolerance_mw: float | None = None) -> bool:
    """Whether the bound lies further above a feasible dispatch's objective than the verifier's tolerance explains."""
    if bound <= objective:
        return False
    # The verifier lets each period fall short by its tolerance, which is worth this much.
    tolerance_mw = own_tolerance_mw(scenario) if tolerance_mw is None else tolerance_mw
    typical_slope = next(state_in_pieces(scenario)).objective.curves.typical_slope
    shortfall = 3 * tolerance_mw * scenario.periods * typical_slope
    return bound - objective > 1e-5 * abs(objective) + shortfall


def withdraw(objective: float, bound: float, leans_on_tolerance: bool) -> str:
    """The warning for the result."""
    if leans_on_tolerance:
        return "The dispatch is feasible only within the tolerance, so no bound applies to it."
    claim = "a proof that nothing is feasible" if bound == float("inf") else f"a lower bound of {bound:.9g}"
    text = (
        f"Internal error: {claim} contradicts this verified dispatch, whose objective is {objective:.9g}. "
        "The bound is withdrawn and a better dispatch may exist. Please report this input."
    )
    warnings.warn(text, InternalErrorWarning, stacklevel=2)
    of_several = ": internal error. Each is withdrawn, and a better dispatch may exist. Please report this input."
    return Note(text, f"{bound:.9g} over {objective:.9g}", "bounds contradict verified dispatches", of_several)
