"""`pareto`: the trade-off between fuel cost and emission."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from netdispatch.horizon.plan import is_short
from netdispatch.horizon.solving import Spread, solve_horizon
from netdispatch.io.scenario.loading import ScenarioLike, load_scenario
from netdispatch.methods.heuristics.library_names import library_name
from netdispatch.model.budget import Budget, Listener
from netdispatch.model.errors import InputError, bad_input, worded
from netdispatch.model.method_names import FRONT_HEURISTICS
from netdispatch.model.options import Whole, require
from netdispatch.model.scenario import Scenario
from netdispatch.problem.estimates import worst_cost, worst_emission
from netdispatch.problem.rule_list import state_in_pieces
from netdispatch.results.dispatch_result import Result
from netdispatch.results.front import Front
from netdispatch.running.clock import how_it_ended, running
from netdispatch.running.diagnosis.conflicts import diagnose
from netdispatch.running.diagnosis.insecure_outages import explain_outages
from netdispatch.running.front_measures import best_compromise, hypervolume, non_dominated, thinned
from netdispatch.running.judging import Judge
from netdispatch.running.method_choice import Method, MethodLike, choose_method
from netdispatch.running.one_run import bound_for
from netdispatch.running.result_fields.assemble import assemble, command, has_costs, provenance, set_bound
from netdispatch.running.search import RETURNED_IN_VAIN, run_heuristic
from netdispatch.running.time_shares import search_budget, search_seconds
from netdispatch.studies.idle_settings import Call, idle_settings
from netdispatch.studies.run_sizes import refuse_oversized_search

EXACT_POINTS = 11
HEURISTIC_POINTS = 50
LARGEST_REFERENCE = 1e100  # so that the area is a finite number


def _points(results: list[Result]) -> np.ndarray:
    return np.array([(result.cost, result.emission) for result in results], dtype=float)


def _for_least_emission(scenario: Scenario) -> Scenario:
    """A last resort keeps its price. Emission is priced well below it, or the cleanest dispatch would be a blackout."""
    statement = next(state_in_pieces(scenario))
    last_resorts = [one.variables for one in statement.other_decisions if one.is_last_resort and one.variables.size]
    price = 1.0
    if last_resorts:
        least_price = min(statement.objective.rest[variables].min() for variables in last_resorts) / scenario.hours
        units = scenario.units
        p_mw = np.linspace(units.p_min_mw, units.p_max_mw, 21)
        step_mw = np.diff(p_mw, axis=0)
        steepest = np.max(np.diff(units.emission(p_mw), axis=0) / np.where(step_mw > 0, step_mw, np.inf))
        if steepest > 0:
            price = min(price, float(0.1 * least_price / steepest))
    return replace(scenario, w=0.0, h=price)


def _trace(
    scenario: Scenario, method: Method, seed: int, points: int, budget: Budget, has_time_limit: bool
) -> tuple[list[Result], int]:
    """Both extremes, then the least cost under evenly spaced emission caps, sharing the time equally."""
    results: list[Result] = []
    # A deadline would leave a long horizon unfinished, and so give no point at all.
    spread = Spread(has_deadline=has_time_limit and is_short(scenario))

    def add(problem: Scenario) -> Result:
        part = budget.part(budget.left / (points - len(results)), f"point {len(results) + 1} of {points}")
        results.append(solve_horizon(problem, method, seed, part, spread))
        results[-1].seconds = part.elapsed
        return results[-1]

    if add(scenario).feasible and not budget.cancelled and add(_for_least_emission(scenario)).feasible:
        most, least = _points(results)[:, 1]
        for cap in np.linspace(most, least, points)[1:-1] if most - least > 1e-7 * abs(most) else ():
            if not budget.spent:
                add(replace(scenario, emission_cap=float(cap)))
    return results, sum(result.evaluations for result in results)


def _evolve(scenario: Scenario, method: Method, seed: int, points: int, budget: Budget) -> tuple[list[Result], int]:
    if method.options["local_search"]:
        raise bad_input("", "method.local_search", "it does not apply to a front", "Use the method auto for that.")
    refuse_oversized_search(scenario, method, scenario.periods)
    problem = run_heuristic(scenario, method, seed, budget)
    assert problem.best is not None
    population = problem.best if problem.front is None else problem.front
    population = population[population.violation == 0] if not population.violation.all() else problem.best
    scores = np.column_stack([population.fuel_cost, population.emission])
    rows = np.array(non_dominated(scores))
    budget.tell("verifying the front")
    judge = Judge(scenario, budget=budget)
    verdicts = [judge(problem.dispatch(x)) for x in population.x[rows[thinned(scores[rows], points)]]]
    run: dict[str, Any] = {
        "method": method.name,
        "options": method.options,
        "seed": seed,
        "evaluations": problem.evaluations,
        "load_flows": problem.load_flows or None,
    }
    results = [assemble(scenario, "solve", verdict, **run) for verdict in verdicts]
    bound = bound_for(scenario, verdicts[0], budget)
    for result in results:
        set_bound(result, scenario, bound)
        result.warnings += problem.warnings
    if not any(result.feasible for result in results):
        if verdicts[0].keeps_intact_limits:
            results[0].diagnosis = explain_outages(scenario, verdicts[0], {}, searched_exactly=False)
        else:
            results[0].diagnosis = diagnose(scenario, verdicts[0], bound == np.inf, budget)[1]
    return results, problem.evaluations


def _for_least_cost(scenario: Scenario) -> Scenario:
    """A front trades cost against emission, whatever the scenario minimizes."""
    if scenario.minimize == "cost":
        return scenario
    if not has_costs(scenario):
        raise bad_input(scenario.source, "units", "a front needs costs", "Add cost_c0, cost_c1 and cost_c2.")
    try:
        origin = scenario.origin
    except InputError:  # it was changed after loading, so it cannot be read again
        return replace(scenario, minimize="cost")
    try:
        return origin.vary({"objective.minimize": "cost"}, priced=True)
    except InputError as error:
        mend = "A front needs it, whatever objective.minimize says. Give cost_c0, cost_c1 and cost_c2; 0 is allowed."
        raise InputError(*(replace(fault, mend=mend) for fault in error.faults)) from None


def _reference_point(scenario: Scenario, given: Sequence[float] | None) -> np.ndarray:
    if given is None:
        return np.array([worst_cost(scenario), worst_emission(scenario)])
    try:
        point = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        point = np.array([])
    if point.shape != (2,) or not (np.abs(point) <= LARGEST_REFERENCE).all():
        place = worded(python="reference_point", command="--reference-point")
        example = worded(python="(700, 0.25)", command="700,0.25")
        raise bad_input("", place, "this is not two finite numbers", f"Give a cost and an emission, as in {example}.")
    return point


def pareto(
    scenario: ScenarioLike,
    method: MethodLike | None = None,
    seed: int | None = None,
    *,
    points: int | None = None,
    reference_point: Sequence[float] | None = None,
    time_limit: float | None = None,
    progress: Listener | None = None,
    **options: object,
) -> Front:
    """Trace the front of fuel cost against emission. The scenario's w, h and `minimize` play no part.

    The cost is all that is paid, as in `Result.cost`.

    Args:
        scenario: Anything that `load_scenario` takes. Its units need emission data.
        method: `"auto"`, `"nsga2"`, `"nsga"`, `"pymoo:NAME"` or an optimiser of your own. Default: the
            scenario's, unless that is a built-in method for one dispatch; then `"auto"`.
        seed: The seed of the random generator. Default: the scenario's.
        points: The most points on the front. Default: 11 for `auto`, else 50.
        reference_point: The cost and the emission up to which the hypervolume is measured. Default: the scenario's
            worst case, with every unit at its dearest, and at its dirtiest, output in every period.
        time_limit: In seconds, for the whole front. Default: for `auto` as in `solve`, else none.
            A point whose horizon is too long to solve whole is finished even past the limit.
        progress: Called with the `stage`, the best `objective` and the `lower_bound` as the run goes.
        **options: The method's own options.

    Returns:
        The verified results in `front`, from the cheapest to the cleanest, and the index of the best `compromise`.

    Raises:
        InputError: The scenario or an argument cannot be used.

    Example:
        >>> front = nd.pareto("ieee30-eed", points=3).front
        >>> front[0].fuel_cost < front[-1].fuel_cost
        True
    """
    scenario = load_scenario(scenario)
    allowed = ["auto", *FRONT_HEURISTICS]
    if not scenario.units.has_emission:
        raise bad_input(scenario.source, "units", "a front needs emission data", "Add emis_c0, emis_c1 and emis_c2.")
    as_given = scenario
    scenario = _for_least_cost(scenario)
    reference = _reference_point(scenario, reference_point)
    serves = scenario.method in allowed or ":" in scenario.method or library_name(scenario.method)
    chosen = choose_method(scenario, method or (scenario.method if serves else "auto"), options, allowed)
    seed = require(scenario.seed if seed is None else seed, Whole, "seed")
    count = require(points, Annotated[int, Field(ge=2, le=10_000)], "points") or (
        EXACT_POINTS if chosen.is_exact else HEURISTIC_POINTS
    )
    with running(time_limit, progress, search_seconds=search_seconds(scenario, chosen)) as budget:
        by_cost = replace(scenario, w=1.0)
        if chosen.is_exact:
            results, evaluations = _trace(by_cost, chosen, seed, count, budget, has_time_limit=time_limit is not None)
        else:
            budget = search_budget(by_cost, chosen, budget, dispatches=count)
            results, evaluations = _evolve(by_cost, chosen, seed, count, budget)
    feasible = [result for result in results if result.feasible]
    front = [feasible[row] for row in non_dominated(_points(feasible))] if feasible else results[:1]
    scores = np.nan_to_num(_points(front))
    flags = {"method": chosen.name, "seed": seed, "points": points, "time-limit": time_limit}
    if reference_point is not None:
        flags["reference-point"] = ",".join(map(repr, reference.tolist()))
    found = Front(
        **provenance(scenario, "pareto"),
        seconds=budget.elapsed,
        command=command(scenario, "pareto", flags, options),
        status=front[0].status,
        front=front,
        compromise=best_compromise(scores),
        least_emission=len(front) - 1,
        hypervolume=hypervolume(scores, reference) if feasible else 0.0,
        reference_point=reference.tolist(),
        method=chosen.name,
        seed=seed,
        evaluations=evaluations,
    )
    found.warnings += how_it_ended(budget)[1] + idle_settings(Call("pareto", as_given, [chosen], {"method": method}))
    if RETURNED_IN_VAIN in results[0].warnings:
        found.warnings.append("What the optimiser returned had no effect: the front is taken from problem.front.")
    if feasible and (beyond := int((scores > reference).any(axis=1).sum())):
        found.warnings.append(f"{beyond} point(s) lie beyond the reference point, and add nothing to the hypervolume.")
    if feasible and len(feasible) < len(results):
        found.warnings.append(f"{len(results) - len(feasible)} point(s) did not pass the verifier and were left out.")
    return found
