"""How a search went: its improvements, its cycles and its statistics, for one run and for each method of several."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.tabulation import Column, TableKind

CONVERGED_SHARE = 1e-4  # a run has converged once it is this close to its own final objective
_IMPROVEMENT_TYPES = {"cycle": int, "evaluations": int, "seconds": float, "objective": float, "lower_bound": float}
_CYCLE_TYPES = {"cycle": int, "evaluations": int, "seconds": float, "objective": float}
_OF_THE_OBJECTIVE = ("first", "final", "range", "mean", "median", "mode", "std")
_OF_THE_EFFORT = ("cycles_to_converge", "evaluations_to_converge", "seconds_to_converge", "cycles", "seconds")


def converged_at(run: DispatchRecord, key: str) -> float:
    """The `cycle`, the `evaluations` or the `seconds` at which it converged; NaN if it does not record them."""
    objectives = np.array(run.convergence.get("objective", []), dtype=float)
    if key not in run.convergence or not len(objectives):
        return np.nan
    return run.convergence[key][int(np.argmax(objectives <= objectives[-1] + CONVERGED_SHARE * abs(objectives[-1])))]


def _over_the_cycles(run: DispatchRecord) -> dict[str, float]:
    """Statistics of the best objective at the end of each cycle, from cycle 1 or the first with a feasible one."""
    if not run.cycle_ends or not run.convergence["objective"]:
        return dict.fromkeys(_OF_THE_OBJECTIVE, np.nan)
    last_cycle = run.cycle_ends["cycle"][-1]
    found_in = np.clip(run.convergence["cycle"], min(1, last_cycle), None)
    cycles_held = np.diff(found_in, append=last_cycle + 1)
    best = np.array(run.convergence["objective"], dtype=float)[cycles_held > 0]
    cycles_held = cycles_held[cycles_held > 0]
    cycles = cycles_held.sum()
    mean = np.average(best, weights=cycles_held)
    middle = np.searchsorted(np.cumsum(cycles_held), [(cycles - 1) // 2, cycles // 2], side="right")
    return {
        "first": best[0],
        "final": best[-1],
        "range": best[0] - best[-1],
        "mean": mean,
        "median": best[middle].mean(),
        "mode": best[cycles_held == cycles_held.max()][-1],
        "std": np.sqrt(cycles_held @ (best - mean) ** 2 / (cycles - 1)) if cycles > 1 else np.nan,
    }


def _statistics(run: DispatchRecord) -> dict[str, float]:
    return _over_the_cycles(run) | {
        "cycles_to_converge": converged_at(run, "cycle"),
        "evaluations_to_converge": converged_at(run, "evaluations"),
        "seconds_to_converge": converged_at(run, "seconds"),
        "cycles": run.cycle_ends["cycle"][-1] if run.cycle_ends else np.nan,
        "seconds": run.cycle_ends["seconds"][-1] if run.cycle_ends else np.nan,
    }


def _searches_by_method(runs: Sequence[DispatchRecord]) -> dict[str, list[DispatchRecord]]:
    """The feasible runs of the heuristics that searched the whole horizon at once."""
    by_method: dict[str, list[DispatchRecord]] = {}
    for run in runs:
        if run.feasible and run.cycle_ends:
            by_method.setdefault(run.method, []).append(run)
    return by_method


def search_statistics(runs: Sequence[DispatchRecord]) -> dict[str, dict[str, float]]:
    """For each method, the median of each statistic over its runs."""
    found = {}
    for method, searches in _searches_by_method(runs).items():
        each = [_statistics(run) for run in searches]
        found[method] = {name: float(np.median([of_run[name] for of_run in each])) for name in each[0]}
    return found


def _median_of_cycles(searches: Sequence[DispatchRecord]) -> dict[str, np.ndarray]:
    """Over the cycles that every run records. A run with nothing feasible yet counts as the worst."""
    ends = [run.cycle_ends for run in searches if run.cycle_ends]
    shared = sorted(set.intersection(*(set(of_run["cycle"]) for of_run in ends)))
    rows = [{cycle: row for row, cycle in enumerate(of_run["cycle"])} for of_run in ends]
    medians = {"cycle": np.array(shared, dtype=int)}
    for name in ("evaluations", "seconds", "objective"):
        values = [[of_run[name][row[cycle]] for cycle in shared] for of_run, row in zip(ends, rows)]
        median = np.median(np.nan_to_num(np.array(values, dtype=float), nan=np.inf), axis=0)
        medians[name] = np.where(np.isfinite(median), median, np.nan)
    return medians


def median_cycles(runs: Sequence[DispatchRecord]) -> dict[str, dict[str, np.ndarray]]:
    """For each method: its cycles, and the median evaluations, seconds and best objective at the end of each."""
    return {method: _median_of_cycles(searches) for method, searches in _searches_by_method(runs).items()}


def _stacked(records: Sequence[Mapping[str, Any]], types: Mapping[str, type]) -> list[Column]:
    """Each record has lists of one length. A list that only some records have is empty in the rows of the others."""
    columns = []
    for name, holds in types.items():
        if name == "objective" or any(name in record for record in records):
            lists = [record.get(name, [None] * len(record.get("objective", []))) for record in records]
            columns.append(Column(name, holds, [value for values in lists for value in values]))
    return columns


def search_columns(runs: Sequence[DispatchRecord]) -> list[Column]:
    statistics = search_statistics(runs)
    names = (*_OF_THE_OBJECTIVE, *_OF_THE_EFFORT)
    return [
        Column("method", str, list(statistics)),
        *(Column(name, float, [of_method[name] for of_method in statistics.values()]) for name in names),
    ]


def improvement_columns(runs: Sequence[DispatchRecord]) -> list[Column]:
    """One row for each run and improvement."""
    of_rows = [run for run in runs for _ in run.convergence.get("objective", [])]
    return [
        Column("method", str, [run.method for run in of_rows]),
        Column("seed", int, [run.seed for run in of_rows]),
        *_stacked([run.convergence for run in runs], _IMPROVEMENT_TYPES),
    ]


def median_cycle_columns(runs: Sequence[DispatchRecord]) -> list[Column]:
    """One row for each method and cycle."""
    medians = median_cycles(runs)
    lists = [{name: values.tolist() for name, values in of_method.items()} for of_method in medians.values()]
    return [
        Column("method", str, [method for method, of_method in medians.items() for _ in of_method["cycle"]]),
        *_stacked(lists, _CYCLE_TYPES | {"evaluations": float}),
    ]


def search_table_kinds(
    statistics: Callable[[Any], list[Column]],
    improvements: Callable[[Any], list[Column]],
    cycles: Callable[[Any], list[Column]],
) -> tuple[TableKind[Any], ...]:
    return (
        TableKind("search", "search_summary", statistics, labels=1, written_if_empty=False),
        TableKind("convergence", "convergence", improvements, written_if_empty=False),
        TableKind("cycles", "cycle_results", cycles, written_if_empty=False),
    )


SEARCH_TABLES: tuple[TableKind[DispatchRecord], ...] = search_table_kinds(
    statistics=lambda run: search_columns([run]),
    improvements=lambda run: _stacked([run.convergence], _IMPROVEMENT_TYPES),
    cycles=lambda run: _stacked([run.cycle_ends or {}], _CYCLE_TYPES),
)
