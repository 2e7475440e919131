"""One run of one method on one scenario, as a whole."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netdispatch.methods.exact.bounds.lower_bound import capacity_conflicts, quick_bound, with_tightest_outages
from netdispatch.methods.exact.bounds.on_network import close_gap_on_network
from netdispatch.methods.exact.bounds.semidefinite import tightened_if_quick
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.heuristics.search_times import CycleEnd
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Prices, Verdict
from netdispatch.problem.rule_list import state
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import is_rough
from netdispatch.results.dispatch_result import Result
from netdispatch.running import withdrawal
from netdispatch.running.clock import how_it_ended
from netdispatch.running.diagnosis.conflicts import diagnose
from netdispatch.running.diagnosis.insecure_outages import explain_outages, prove_unsecurable
from netdispatch.running.foreseen_limits import ignores_foresight
from netdispatch.running.judging import Judge
from netdispatch.running.method_choice import Method
from netdispatch.running.result_fields.assemble import assemble, set_bound
from netdispatch.running.result_fields.outage_fields import mark_proved
from netdispatch.running.time_shares import search_budget
from netdispatch.solvers.program import Neighbour

MOST_STATES_STATED = 100_000  # far past the size at which a commitment gets a bound
ELASTIC_POINT = (
    "The optimiser found no feasible dispatch. The one shown comes from the elastic solve, which seeks to break the "
    "limits least and does not look at cost."
)
FEASIBLE_ELASTIC_POINT = (
    "The optimiser did not converge. The dispatch shown comes from the elastic solve, which keeps the limits but does "
    "not look at cost, so a cheaper one may exist."
)
GAVE_UP = "IPOPT stopped before it reached an optimum. Its last point is feasible, but may be far from one."


@dataclass(frozen=True, eq=False)
class Run:
    verdict: Verdict
    evaluations: int
    stopped_by: str
    warnings: list[str]
    bound: float = -np.inf
    prices: Prices | None = None
    diagnosis: list[str] = field(default_factory=list)
    convergence: dict[str, list[Any]] = field(default_factory=dict)
    unsecurable: dict[str, int] = field(default_factory=dict)  # outages, each with a period in which that is proved
    cycle_ends: dict[str, list[Any]] | None = None
    load_flows: int = 0  # of a heuristic's search
    cycles: int | None = None
    optimum: Neighbour | None = None  # of `auto`, for a run on a neighbouring study to start from


def _columns(names: tuple[str, ...], rows: list[Any]) -> dict[str, list[Any]]:
    return {name: [row[at] if math.isfinite(row[at]) else None for row in rows] for at, name in enumerate(names)}


def _bound(statement: Statement, p_mw: np.ndarray | None, objective: float | None, budget: Budget) -> float:
    """A quick bound, in time of its own, since the search may have used all of the study's."""
    budget.tell("proving a bound")
    bound = quick_bound(statement, budget.afterwards(), p_mw)
    known_cost = np.inf if objective is None else objective
    near_mw = p_mw if p_mw is not None and np.isfinite(p_mw).all() else None
    return tightened_if_quick(statement, budget.afterwards(), near_mw, known_cost, bound)


def _bound_at(statement: Statement, verdict: Verdict, budget: Budget) -> float:
    objective = verdict.objective if verdict.feasible else None
    return _bound(with_tightest_outages(statement, verdict), verdict.p_mw, objective, budget)


def _is_too_long_to_state(scenario: Scenario) -> bool:
    return scenario.is_free_to_commit and math.prod(scenario.shape) > MOST_STATES_STATED


def bound_near(scenario: Scenario, p_mw: np.ndarray | None, objective: float | None, budget: Budget) -> float:
    return -np.inf if _is_too_long_to_state(scenario) else _bound(state(scenario), p_mw, objective, budget)


def bound_for(scenario: Scenario, verdict: Verdict, budget: Budget) -> float:
    return -np.inf if _is_too_long_to_state(scenario) else _bound_at(state(scenario), verdict, budget)


def _run_exactly(
    scenario: Scenario, statement: Statement, method: Method, seed: int, budget: Budget, neighbour: Neighbour | None
) -> Run:
    judge = Judge(scenario, statement=statement, budget=budget)
    best = Incumbent(judge, budget, is_gap_asked="gap" in method.given, neighbour=neighbour)
    diagnosis = list[str]()
    proved = dict[str, int]()
    if capacity_conflicts(statement):
        best.prove(np.inf)
    else:
        method.function(statement, best, np.random.default_rng(seed), **method.options)
    stopped_by, warnings = how_it_ended(budget)
    warnings += best.remarks
    verdict = best.verdict
    if verdict and verdict.insecure_outages and verdict.keeps_intact_limits:
        proved = prove_unsecurable(scenario, verdict, budget)
        diagnosis = explain_outages(scenario, verdict, proved, searched_exactly=True)
        best.prove(np.inf if proved else -np.inf)
    elif verdict is None or not verdict.feasible:
        least_violating, diagnosis = diagnose(scenario, verdict, best.bound == np.inf, budget)
        # The elastic dispatch is the one that the diagnosis describes, but another method's result stays its own.
        explains = best.bound == np.inf and not any(found.kind == "zone" for found in least_violating.violations)
        may_replace = best.takes_any_dispatch and least_violating is not verdict
        if verdict is None or (may_replace and (explains or least_violating.rank < verdict.rank)):
            verdict = least_violating
            warnings.append(FEASIBLE_ELASTIC_POINT if verdict.feasible else ELASTIC_POINT)
            if verdict.feasible and best.is_gap_asked and method.options["bound"]:
                best.offer(verdict.dispatch)
                close_gap_on_network(statement, best, method.options["gap"])
    elif best.solver_gave_up:
        warnings.append(GAVE_UP)
    convergence = _columns(("seconds", "objective", "lower_bound"), best.history)
    diagnosis = [] if verdict.feasible else diagnosis
    return Run(
        verdict,
        best.evaluations,
        stopped_by,
        warnings,
        best.bound,
        best.prices,
        diagnosis,
        convergence,
        unsecurable=proved,
        optimum=best.optimum.point.as_neighbour if best.optimum and not is_rough(statement) else None,
    )


def run_search(scenario: Scenario, method: Method, seed: int, budget: Budget) -> Run:
    """A heuristic's verified dispatch, as yet without a bound."""
    from netdispatch.running.search import local_search, run_heuristic  # these load numba
    from netdispatch.running.stopwatch import timing_a_run

    with timing_a_run() as watch:
        problem = run_heuristic(scenario, method, seed, budget, clock=lambda: watch.seconds)
        cycle_ends = _columns(CycleEnd._fields, problem.times.cycle_ends())
    assert problem.best is not None
    stopped_by, warnings = how_it_ended(budget)
    warnings += problem.warnings
    if problem.evaluations == method.options["evaluations"]:
        stopped_by = "evaluations"
    dispatch = problem.dispatch(problem.best.x[0])
    kicks = method.options["local_search"]
    if kicks:
        dispatch = local_search(problem, kicks, seed, budget)
    budget.tell("verifying")
    convergence = _columns(("evaluations", "cycle", "objective"), problem.history)
    convergence["seconds"] = problem.times.improvement_seconds
    return Run(
        Judge(scenario, statement=problem._statement, budget=budget)(dispatch),
        problem.evaluations,
        stopped_by,
        warnings,
        convergence=convergence,
        cycle_ends=cycle_ends,
        load_flows=problem.load_flows,
        cycles=problem.cycle,
    )


def _unless_refuted(scenario: Scenario, run: Run, verdict: Verdict) -> Run:
    """Each run's bound is checked by itself. In the sum over the parts of a horizon, a false one could hide."""
    if not (verdict.feasible and withdrawal.contradicts(scenario, verdict.objective, run.bound)):
        return run
    if ignores_foresight(scenario, verdict):
        return run
    warning = withdrawal.withdraw(verdict.objective, run.bound, verdict.leans_on_tolerance)
    convergence = dict(run.convergence)
    if "lower_bound" in convergence:
        convergence["lower_bound"] = [None] * len(convergence["lower_bound"])
    return replace(run, bound=-np.inf, warnings=[*run.warnings, warning], convergence=convergence)


def run_method(
    scenario: Scenario, method: Method, seed: int, budget: Budget, neighbour: Neighbour | None = None
) -> Run:
    """By any method, with a bound, and with a diagnosis if nothing feasible is found.

    `auto` starts from the `neighbour`, which is another run's `optimum`, if that fits and leads to an optimum.
    """
    statement = state(scenario)
    budget = search_budget(scenario, method, budget)
    if method.is_exact or capacity_conflicts(statement):
        run = _run_exactly(scenario, statement, method, seed, budget, neighbour)
        return _unless_refuted(scenario, run, run.verdict)
    run = run_search(scenario, method, seed, budget)
    run = replace(run, bound=_bound_at(statement, run.verdict, budget))
    if run.verdict.feasible:
        return _unless_refuted(scenario, run, run.verdict)
    if run.verdict.keeps_intact_limits:
        proved = prove_unsecurable(scenario, run.verdict, budget)
        diagnosis = explain_outages(scenario, run.verdict, proved, searched_exactly=False)
        return replace(run, diagnosis=diagnosis, bound=np.inf if proved else run.bound, unsecurable=proved)
    least_violating, diagnosis = diagnose(scenario, run.verdict, run.bound == np.inf, budget)
    return _unless_refuted(scenario, replace(run, diagnosis=diagnosis), least_violating)


def as_result(scenario: Scenario, run: Run, method: Method, seed: int) -> Result:
    result = assemble(
        scenario,
        "solve",
        run.verdict,
        run.prices,
        method=f"{method.name}+local_search" if method.options.get("local_search") else method.name,
        options=dict(method.options),
        seed=seed,
        evaluations=run.evaluations,
        load_flows=run.load_flows or None,
        cycles=run.cycles,
        stopped_by=run.stopped_by,
        convergence=run.convergence,
        cycle_ends=run.cycle_ends,
        diagnosis=run.diagnosis,
    )
    result.warnings += run.warnings
    mark_proved(result.outages, run.unsecurable)
    set_bound(result, scenario, run.bound)
    return result
