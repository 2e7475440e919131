"""`compare`: methods, or settings of one method, on the same seeds and the same number of evaluations."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.horizon.plan import plan_horizon
from netdispatch.horizon.solving import Spread, solve_horizon
from netdispatch.io.scenario.loading import ScenarioLike, load_scenario
from netdispatch.io.scenario.settings import parse_value
from netdispatch.kernels.jit import watching_compilation
from netdispatch.model.budget import Budget, Listener
from netdispatch.model.errors import InputError, bad_input, worded
from netdispatch.model.method_names import EXACT, HEURISTICS
from netdispatch.model.options import Whole, require
from netdispatch.model.scenario import Scenario
from netdispatch.results.stored import Comparison
from netdispatch.running import statistics
from netdispatch.running.clock import one_blas_thread
from netdispatch.running.many_runs import Job, ManyRuns
from netdispatch.running.method_choice import Method, MethodLike, choose_method
from netdispatch.running.one_run import as_result, bound_near, run_search
from netdispatch.running.result_fields.assemble import command, provenance, set_bound
from netdispatch.running.search import RETURNED_IN_VAIN
from netdispatch.running.stopwatch import timing_a_run
from netdispatch.running.time_shares import exact_seconds
from netdispatch.studies.idle_settings import Call, idle_settings
from netdispatch.studies.run_sizes import (
    EvaluationsOfARun,
    Jobs,
    Runs,
    refuse_oversized_comparison,
    refuse_oversized_search,
)

RUNS = 30
EVALUATIONS = 30_000


def _bad_methods(place: str, problem: str, mend: str) -> InputError:
    return bad_input(worded(python="methods", command="--methods"), place, problem, mend)


def _entries(scenario: Scenario, methods: str | Sequence[MethodLike], evaluations: int) -> dict[str, Method]:
    """Each entry is a method, or `name[option=value,...]`."""
    entries = {}
    for entry in re.split(r",(?![^\[]*\])", methods) if isinstance(methods, str) else methods:
        method = entry
        options = {}
        if isinstance(entry, str):
            written = re.fullmatch(r"\s*([^\[\]]+?)\s*(?:\[((?:\s*\w+\s*=[^,;=]+[,;]?)*)\])?\s*", entry)
            if not written:
                mend = "Write entries like hsabc,de or hsabc[space_area=0.5,flowers=2]."
                raise _bad_methods("", f"'{entry}' is not a method", mend)
            method = written[1]
            options = {name: parse_value(value) for name, value in re.findall(r"(\w+)\s*=([^,;]+)", written[2] or "")}
        if fixed := options.keys() & {"cycles", "evaluations"}:
            mend = worded(python="Use the argument `evaluations`.", command="Use --evaluations.")
            raise _bad_methods(str(entry), f"{fixed.pop()} would make the budgets unequal", mend)
        budget = {} if isinstance(method, str) and method in EXACT else {"evaluations": evaluations}
        chosen = choose_method(scenario, method, options | budget, [*EXACT, *HEURISTICS])
        refuse_oversized_search(scenario, chosen)
        label = entry.strip() if isinstance(entry, str) else chosen.name
        if label in entries:
            raise _bad_methods("", f"'{label}' is listed twice", "List it once.")
        entries[label] = replace(
            chosen, given={name: value for name, value in chosen.given.items() if name != "cycles"}
        )
    if not entries:
        raise _bad_methods("", "no method is given", "Write them like hsabc,de,pso.")
    return entries


def _run(scenario: Scenario, job: Job) -> dict[str, Any]:
    method = job.method.loaded()
    with one_blas_thread(), watching_compilation(lambda: None), timing_a_run() as watch:
        budget = Budget(exact_seconds(scenario) if method.is_exact else None)
        if method.is_exact or plan_horizon(scenario, method):
            result = solve_horizon(scenario, method, job.seed, budget, Spread(jobs=1, has_deadline=False))
        else:  # one bound will serve all the runs
            result = as_result(scenario, run_search(scenario, method, job.seed, budget), method, job.seed)
        result.seconds = watch.seconds
    result.method = job.label
    return result.to_dict()


def _failures(work: ManyRuns) -> list[dict[str, Any]]:
    return [
        {"method": work.planned[at].label, "seed": work.planned[at].seed, "error": error}
        for at, error in sorted(work.errors.items())
    ]


def compare(
    scenario: ScenarioLike,
    methods: str | Sequence[MethodLike],
    runs: int = RUNS,
    evaluations: int = EVALUATIONS,
    *,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    keep_in: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Listener | None = None,
) -> Comparison:
    """Run several methods on the same seeds and the same number of evaluations, and test how they differ.

    Args:
        scenario: Anything that `load_scenario` takes.
        methods: Names or optimisers of your own, as a list or as text such as `"de,hsabc[space_area=0.5]"`.
        runs: How many seeds each method gets, at most 10,000.
        evaluations: How many candidates a heuristic may evaluate in each run.
        seed: The first seed; the others count up from it. Default: the scenario's.
        jobs: How many processes share the runs. Default: one a core. A heuristic's results do not depend on it.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        keep_in: A folder for each finished run. A later call with the same folder reuses the runs of built-in
            methods and of mealpy's and pymoo's, if the data, the options and the software are the same.
        resume: Reuse the kept runs of your own optimisers too. Ask for it only if you have changed nothing that they
            use. Without it, those runs are deleted and made again.
        progress: Called with the `stage` as the runs finish.

    Returns:
        Every run in `runs`, each method's statistics in `summary`, and the tests in `friedman` and `pairwise`.
        A run that fails is listed in `failures`, and the rest go on. `reused_runs` counts those taken from `keep_in`.

    Raises:
        InputError: The scenario or an argument cannot be used, or every run failed.

    Example:
        >>> comparison = nd.compare("ed3", ["de", "pso"], runs=3, evaluations=500, jobs=1)
        >>> len(comparison.runs)
        6
    """
    scenario = load_scenario(scenario)
    budget = Budget(None, progress)
    runs = require(RUNS if runs is None else runs, Runs, "runs")
    evaluations = require(EVALUATIONS if evaluations is None else evaluations, EvaluationsOfARun, "evaluations")
    arguments = {"seed": seed, "jobs": jobs, "scheduler": scheduler, "keep_in": keep_in, "resume": resume}
    arguments["evaluations"] = None if evaluations == EVALUATIONS else evaluations
    seed = require(scenario.seed if seed is None else seed, Whole, "seed")
    jobs = require(None if jobs == -1 else jobs, Jobs, "jobs")
    resume = require(resume, bool, "resume")
    entries = _entries(scenario, methods, evaluations)
    refuse_oversized_comparison(scenario, runs * len(entries))
    seeds = range(seed, seed + runs)

    planned = [Job(label, method, seed) for label, method in entries.items() for seed in seeds]
    shared = replace(scenario)  # a copy leaves behind what it was loaded from, which no worker needs
    work = ManyRuns(_run, shared, planned, budget, "run")
    if keep_in:
        work.keep_in(keep_in, resume)
    reused_runs = len(work.done)
    work.finish(jobs, scheduler)
    if not work.done:
        raise _bad_methods("", f"every run failed, the first with {work.errors[0]}", "Mend that first.")

    results = [work.done[at] for at in sorted(work.done)]
    feasible = [result for result in results if result.feasible]
    with one_blas_thread():
        best = min(feasible, key=lambda result: result.objective or 0.0, default=None)
        bound = bound_near(scenario, best.p_mw if best else None, best.objective if best else None, budget)
    bound = max([bound, *(result.lower_bound for result in results if result.lower_bound is not None)])
    for result in results:
        set_bound(result, scenario, bound)
    lower_bound = float(bound) if np.isfinite(bound) else None
    table = statistics.objective_table(list(entries), seeds, results)
    flags = {"methods": ",".join(entries), "runs": runs, "evaluations": evaluations, "seed": seed}
    comparison = Comparison(
        **provenance(scenario, "compare"),
        seconds=budget.elapsed,
        command=command(scenario, "compare", flags, {}),
        status="feasible" if feasible else results[0].status,
        runs=results,
        summary=[
            statistics.summarise(label, runs, [r for r in results if r.method == label], lower_bound, rank)
            for label, rank in zip(entries, statistics.mean_ranks(table))
        ],
        friedman=statistics.friedman(table),
        pairwise=statistics.pairwise(list(entries), table),
        failures=_failures(work),
        lower_bound=lower_bound,
        evaluations=evaluations,
        reused_runs=reused_runs,
    )
    comparison.warnings += idle_settings(Call("compare", scenario, list(entries.values()), arguments))
    in_vain = dict.fromkeys(run.method for run in results if RETURNED_IN_VAIN in run.warnings)
    comparison.warnings += [f"{label}: {RETURNED_IN_VAIN}" for label in in_vain] + work.warnings("comparison")
    return comparison
