"""One run of one method: its dispatch, verified and made into a result."""

from functools import partial
from typing import Any

import numpy as np

from netdispatch.exact.bounds import capacity_conflicts, quick_bound
from netdispatch.exact.incumbent import Incumbent
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Verdict
from netdispatch.results.dispatch_result import Result
from netdispatch.running.assemble import assemble, set_bound
from netdispatch.running.clock import how_it_ended
from netdispatch.running.diagnosis import diagnose
from netdispatch.running.method_choice import Method
from netdispatch.running.search import local_search, run_heuristic
from netdispatch.verify.verifier import verify

EXACT_SECONDS = 60.0
ELASTIC_POINT = (
    "The optimiser found no feasible dispatch. The one shown comes from the elastic solve, which seeks to break the "
    "limits least and does not look at cost."
)


def _columns(names: tuple[str, ...], rows: list[Any]) -> dict[str, list[Any]]:
    return {name: [row[at] if np.isfinite(row[at]) else None for row in rows] for at, name in enumerate(names)}


def bound_near(scenario: Scenario, p_mw: np.ndarray | None, budget: Budget) -> float:
    """A quick bound, in time of its own, since the search may have used all of the study's."""
    budget.tell("proving a bound")
    return quick_bound(scenario, budget.afterwards(), p_mw)


def solve_exactly(scenario: Scenario, method: Method, seed: int, budget: Budget) -> Result:
    best, diagnosis = Incumbent(partial(verify, scenario), budget), list[str]()
    if capacity_conflicts(scenario):
        best.prove(np.inf)
    else:
        method.function(scenario, best, np.random.default_rng(seed), **method.options)
    stopped_by, warnings = how_it_ended(budget)
    warnings += best.remarks
    verdict = best.verdict
    if verdict is None or not verdict.feasible:
        stretched, diagnosis = diagnose(scenario, verdict, best.bound == np.inf, budget)
        # The elastic dispatch is the one that the diagnosis describes, but another method's result stays its own.
        explains = best.bound == np.inf and not any(found.kind == "zone" for found in stretched.violations)
        if verdict is None or (best.takes_any_dispatch and (explains or stretched.rank < verdict.rank)):
            verdict = stretched
            warnings.append(ELASTIC_POINT)
    elif best.solver_gave_up:
        warnings.append(
            "IPOPT stopped before it reached an optimum. Its last point is feasible, but may be far from one."
        )
    result = assemble(
        scenario,
        "solve",
        verdict,
        best.prices,
        evaluations=best.evaluations,
        stopped_by=stopped_by,
        convergence=_columns(("seconds", "objective", "lower_bound"), best.history),
        diagnosis=[] if verdict.feasible else diagnosis,
    )
    result.warnings += warnings
    set_bound(result, scenario, best.bound)
    return _signed(result, method, seed)


def solve_by_heuristic(scenario: Scenario, method: Method, seed: int, budget: Budget) -> tuple[Result, Verdict]:
    """A heuristic's verified result, as yet without a bound."""
    problem = run_heuristic(scenario, method, seed, budget)
    assert problem.best is not None
    stopped_by, warnings = how_it_ended(budget)
    dispatch, kicks = problem.dispatch(problem.best.x[0]), method.options["local_search"]
    if kicks:
        dispatch = local_search(problem, kicks, seed, budget)
    budget.tell("verifying")
    verdict = verify(scenario, dispatch)
    result = assemble(
        scenario,
        "solve",
        verdict,
        evaluations=problem.evaluations,
        stopped_by="evaluations" if problem.evaluations == method.options["evaluations"] else stopped_by,
        convergence=_columns(("evaluations", "cycle", "objective"), problem.history),
    )
    result.warnings += warnings
    _signed(result, method, seed)
    if kicks:
        result.method += "+local_search"
    return result, verdict


def _signed(result: Result, method: Method, seed: int) -> Result:
    result.method, result.options, result.seed = method.name, dict(method.options), seed
    return result
