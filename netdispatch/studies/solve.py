"""`solve`: one dispatch by one method, verified, with its distance from the optimum."""

import numpy as np

from netdispatch.exact.bounds import capacity_conflicts
from netdispatch.io.scenario.loading import ScenarioLike, load_scenario
from netdispatch.model.budget import Listener
from netdispatch.model.method_names import EXACT, HEURISTICS
from netdispatch.model.options import Whole, require
from netdispatch.results.dispatch_result import Result
from netdispatch.running.assemble import add_kron_losses, assemble, command, set_bound
from netdispatch.running.clock import running
from netdispatch.running.diagnosis import diagnose
from netdispatch.running.method_choice import MethodLike, choose_method
from netdispatch.running.one_run import EXACT_SECONDS, bound_near, solve_by_heuristic, solve_exactly


def solve(
    scenario: ScenarioLike,
    method: MethodLike | None = None,
    seed: int | None = None,
    *,
    time_limit: float | None = None,
    progress: Listener | None = None,
    **options: object,
) -> Result:
    """Find a dispatch, verify it, and bound its distance from the optimum.

    Args:
        scenario: Anything that `load_scenario` takes.
        method: A built-in name, `"module:name"` or an optimiser of your own. Default: the scenario's, else `"auto"`.
        seed: The seed of the random generator. Default: the scenario's.
        time_limit: In seconds. Default: 60 for an exact method, and none for a heuristic.
        progress: Called with the `stage`, the best `objective` and the `lower_bound` as the run goes.
        **options: The method's own options, such as `cycles=50`.

    Returns:
        The verified result. Finding nothing feasible is no error: see `status` and `diagnosis`.

    Raises:
        InputError: The scenario, the method or an option cannot be used.

    Example:
        >>> nd.solve("ed6", "hsabc", seed=1, cycles=50).status
        'feasible'
    """
    scenario = load_scenario(scenario)
    chosen = choose_method(scenario, method, options, [*EXACT, *HEURISTICS])
    seed = require(scenario.seed if seed is None else seed, Whole, "seed")
    with running(EXACT_SECONDS if time_limit is None and chosen.is_exact else time_limit, progress) as budget:
        if chosen.is_exact or capacity_conflicts(scenario):
            result = solve_exactly(scenario, chosen, seed, budget)
        else:
            result, verdict = solve_by_heuristic(scenario, chosen, seed, budget)
            set_bound(result, scenario, bound_near(scenario, result.p_mw, budget))
            if not result.feasible:
                stretched, result.diagnosis = diagnose(scenario, verdict, result.status == "infeasible", budget)
                if stretched.feasible and result.status == "infeasible":  # the verifier outranks a proof
                    refuted = assemble(scenario, "solve", stretched)
                    set_bound(refuted, scenario, np.inf)
                    result.status = "violated"
                    result.warnings.append(refuted.warnings[-1])
        add_kron_losses(result, scenario)
        result.seconds = budget.elapsed
    result.command = command(
        scenario, "solve", {"method": chosen.name, "seed": seed, "time-limit": time_limit}, options
    )
    return result
