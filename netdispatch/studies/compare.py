"""`compare`: methods, or settings of one method, on the same seeds and the same number of evaluations."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from netdispatch.io.output import write_atomically
from netdispatch.io.scenario.loading import ScenarioLike, load_scenario
from netdispatch.io.scenario.settings import parse_value
from netdispatch.model.budget import Budget, Listener
from netdispatch.model.errors import InputError, bad_input, worded
from netdispatch.model.method_names import EXACT, HEURISTICS
from netdispatch.model.options import Count, Whole, require
from netdispatch.model.scenario import Scenario
from netdispatch.results.dispatch_result import Result
from netdispatch.results.stored import Comparison, load_dispatch_result
from netdispatch.running import statistics, workers
from netdispatch.running.assemble import command, provenance, set_bound
from netdispatch.running.clock import one_blas_thread
from netdispatch.running.fingerprint import fingerprint, method_fingerprint
from netdispatch.running.horizon import Spread, solve_horizon
from netdispatch.running.horizon_plan import plan_horizon
from netdispatch.running.method_choice import Method, MethodLike, choose_method, unused_options
from netdispatch.running.one_run import as_result, bound_near, exact_seconds, run_search

RUNS, EVALUATIONS = 30, 30_000


@dataclass(frozen=True)
class _Job:
    label: str
    method: Method
    seed: int


def _bad_methods(place: str, problem: str, mend: str) -> InputError:
    return bad_input(worded(python="methods", command="--methods"), place, problem, mend)


def _entries(scenario: Scenario, methods: str | Sequence[MethodLike], evaluations: int) -> dict[str, Method]:
    """Each entry is a method, or `name[option=value,...]`."""
    entries = {}
    for entry in re.split(r",(?![^\[]*\])", methods) if isinstance(methods, str) else methods:
        method, options = entry, {}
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
        label = entry.strip() if isinstance(entry, str) else chosen.name
        if label in entries:
            raise _bad_methods("", f"'{label}' is listed twice", "List it once.")
        entries[label] = replace(
            chosen, given={name: value for name, value in chosen.given.items() if name != "cycles"}
        )
    if not entries:
        raise _bad_methods("", "no method is given", "Write them like hsabc,de,pso.")
    return entries


def _run(scenario: Scenario, job: _Job) -> dict[str, Any]:
    method = job.method.loaded()
    budget = Budget(exact_seconds(scenario) if method.is_exact else None)
    with one_blas_thread():
        if method.is_exact or plan_horizon(scenario, method):
            result = solve_horizon(scenario, method, job.seed, budget, Spread(jobs=1, has_deadline=False))
        else:  # one bound will serve all the runs
            result = as_result(scenario, run_search(scenario, method, job.seed, budget), method, job.seed)
    result.method, result.seconds = job.label, budget.elapsed
    return result.to_dict()


def _file_name(scenario_digest: bytes, job: _Job) -> str:
    digest = fingerprint([scenario_digest, job.label, method_fingerprint(job.method)]).hex()[:16]
    return f"{re.sub(r'[^A-Za-z0-9.]+', '-', job.label)[:40].strip('-.')}-seed{job.seed}-{digest}.json"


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
    progress: Listener | None = None,
) -> Comparison:
    """Run several methods on the same seeds and the same number of evaluations, and test how they differ.

    Args:
        scenario: Anything that `load_scenario` takes.
        methods: Names or optimisers of your own, as a list or as text such as `"de,hsabc[space_area=0.5]"`.
        runs: How many seeds each method gets.
        evaluations: How many candidates a heuristic may evaluate in each run.
        seed: The first seed; the others count up from it. Default: the scenario's.
        jobs: How many processes share the runs. Default: one a core. The results do not depend on it.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        keep_in: A folder for each finished run. A later call with the same folder does not repeat them.
        progress: Called with the `stage` as the runs finish.

    Returns:
        Every run in `runs`, each method's statistics in `summary`, and the tests in `friedman` and `pairwise`.
        A run that fails is listed in `failures`, and the rest go on.

    Raises:
        InputError: The scenario or an argument cannot be used, or every run failed.

    Example:
        >>> comparison = nd.compare("ed3", ["de", "pso"], runs=3, evaluations=500, jobs=1)
        >>> len(comparison.runs)
        6
    """
    scenario, budget = load_scenario(scenario), Budget(None, progress)
    runs, evaluations = require(runs, Count, "runs"), require(evaluations, Count, "evaluations")
    seed = require(scenario.seed if seed is None else seed, Whole, "seed")
    jobs = require(None if jobs == -1 else jobs, Count, "jobs")
    entries, seeds, digest = _entries(scenario, methods, evaluations), range(seed, seed + runs), fingerprint(scenario)
    planned = [_Job(label, method, each) for label, method in entries.items() for each in seeds]
    paths = [Path(keep_in, _file_name(digest, job)) if keep_in else None for job in planned]
    done: dict[int, Result] = {}
    for at, path in enumerate(paths):
        if path and os.path.isfile(path):
            with suppress(InputError):  # a damaged file is simply run again
                done[at] = load_dispatch_result(path)
    if done:
        budget.tell(f"resuming with {len(done)} of {len(planned)} runs finished")

    waiting, errors = [at for at in range(len(planned)) if at not in done], dict[int, str]()
    sent = [replace(planned[at], method=planned[at].method.portable()) for at in waiting]
    shared = replace(scenario)  # a copy leaves behind what the scenario was loaded from, which no worker needs
    if scheduler:
        outcomes = workers.on_cluster(_run, shared, sent, scheduler)
    else:
        outcomes = workers.on_cores(_run, shared, sent, jobs)
    not_kept: list[InputError] = []
    for position, content, error in outcomes if sent else ():
        at = waiting[position]
        if error is None:
            done[at] = Result.from_dict(content)
            if path := paths[at]:
                try:
                    write_atomically(path, json.dumps(content).encode())
                except InputError as failure:  # the run itself is not lost: it is in `done`
                    not_kept.append(failure)
                    budget.tell("a finished run could not be kept on disk")
        else:
            errors[at] = error
        budget.tell(f"{len(done) + len(errors)} of {len(planned)} runs finished")
    if not done:
        raise _bad_methods("", f"every run failed, the first with {errors[0]}", "Mend that first.")

    results = [done[at] for at in sorted(done)]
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
            statistics.summarise(label, runs, [r for r in results if r.method == label], lower_bound)
            | {"mean_rank": rank}
            for label, rank in zip(entries, statistics.mean_ranks(table))
        ],
        friedman=statistics.friedman(table),
        pairwise=statistics.pairwise(list(entries), table),
        failures=[
            {"method": planned[at].label, "seed": planned[at].seed, "error": errors[at]} for at in sorted(errors)
        ],
        lower_bound=lower_bound,
        evaluations=evaluations,
    )
    comparison.warnings += unused_options(scenario, entries.values())
    if not_kept:
        comparison.warnings.append(
            f"{len(not_kept)} finished run(s) count here but could not be kept for a later comparison. {not_kept[0]}"
        )
    return comparison
