"""Each study's tables as people read them, on the page and in the terminal."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.model.loss_formula import OUTPUT_MOVE
from netdispatch.report.headline import fails_only_after_outages
from netdispatch.report.limit_tables import shown_binding, shown_violations
from netdispatch.report.shown_commitment import shown_commitment
from netdispatch.report.shown_diff import shown_diff
from netdispatch.report.shown_dispatch import shown_dispatch
from netdispatch.report.shown_load_flow import shown_load_flow
from netdispatch.report.shown_outages import shown_outages
from netdispatch.report.shown_prices import shown_prices
from netdispatch.report.shown_printed import shown_audit, shown_printed
from netdispatch.report.shown_ranking import shown_ranks
from netdispatch.report.shown_search import shown_search
from netdispatch.report.shown_sweep import shown_sweep
from netdispatch.results.audit_result import Audit
from netdispatch.results.comparison import Comparison, objective_writer
from netdispatch.results.diff.result import Diff
from netdispatch.results.dispatch_record import cost_title, objective_unit
from netdispatch.results.dispatch_result import Result
from netdispatch.results.front import Front, best_compromise_of
from netdispatch.results.layout import Layout, ShownTable, fixed, with_unit_count
from netdispatch.results.loss_result import Losses
from netdispatch.results.objective_terms import terms_of
from netdispatch.results.record import Record, percent
from netdispatch.results.sweep_result import Sweep
from netdispatch.results.systems_comparison import SystemsComparison
from netdispatch.results.told_apart import telling_apart


def _or_dash(value: float | None, pattern: str) -> str:
    return "–" if value is None else format(value, pattern)


def _of_the_dispatch(result: Result, most_units: int) -> list[ShownTable]:
    return [
        *shown_binding(result),
        *shown_commitment(result),
        *shown_dispatch(result, most_units),
        *shown_prices(result),
        *shown_load_flow(result),
    ]


def _front(front: Front) -> ShownTable:
    marks = {
        front.least_cost: "least cost",
        front.least_emission: "least emission",
        front.compromise: "best compromise",
    }
    cost = telling_apart(point.cost for point in front.front)
    emission = telling_apart(point.emission for point in front.front)
    rows = [
        (str(at), cost(point.cost), emission(point.emission), percent(point.gap), marks.get(at, ""))
        for at, point in enumerate(front.front)
    ]
    return ShownTable("The front", ("Point", cost_title(front.front), "Emission", "Gap", ""), rows)


def _of_the_compromise(title: str) -> str:
    return f"Best compromise: {title[0].lower()}{title[1:]}"


def compromise_tables(front: Front, most_units: int) -> list[ShownTable]:
    """What the page adds about the best compromise, under the front's own table."""
    best = best_compromise_of(front)
    tables = []
    for table in _of_the_dispatch(best, most_units):
        if table.rows:
            title = _of_the_compromise(table.name)
            tables.append(replace(table, name=title, layout=replace(table.layout, above_figures=False)))
    return tables


def _summary_row(row: Mapping[str, Any], objective: Callable[[float | None], str]) -> dict[str, str]:
    return {
        "Method": row["method"],
        "Best": objective(row["best"]),
        "Mean": objective(row["mean"]),
        "Median": objective(row["median"]),
        "Worst": objective(row["worst"]),
        "Deviation": _or_dash(row["std"], ".4g"),
        "Feasible": f"{row['feasible_share']:.0%}",
        "Gap": percent(row["gap"]),
        "Cycles": _or_dash(row["cycles_to_converge"], ",.0f"),
        "Seconds": _or_dash(row["seconds"], ".3f"),
        "Rank": f"{row['mean_rank']:.2f}",
    }


def shown_summary(comparison: Comparison) -> ShownTable:
    rows = [_summary_row(row, objective_writer(comparison)) for row in comparison.summary]
    if "security" in comparison.inputs:
        for row in rows:
            runs = [run for run in comparison.runs if run.method == row["Method"]]
            row["Only insecure"] = f"{sum(map(fails_only_after_outages, runs))} run(s)"
    terms = terms_of(comparison.inputs)
    title = "Summary" if terms.is_money else f"Summary of the {terms.name}, in {objective_unit(comparison.runs[0])}"
    return ShownTable(title, list(rows[0]), [list(row.values()) for row in rows], Layout(above_figures=True))


def shown_pairwise(comparison: Comparison) -> ShownTable:
    rows = [
        (test["first"], test["second"], f"{test['p_value']:.3g}", f"{test['p_holm']:.3g}", test["better"] or "neither")
        for test in comparison.pairwise
    ]
    header = ("First", "Second", "p", "p (Holm)", "Better at 5%")
    return ShownTable("Pairwise Wilcoxon tests", header, rows, Layout(left_columns=2))


def _failures(comparison: Comparison) -> ShownTable:
    rows = [(failure["method"], str(failure["seed"]), failure["error"]) for failure in comparison.failures]
    layout = Layout(wraps=True, above_figures=True, most_terminal_rows=25)
    return ShownTable("Failed runs", ("Method", "Seed", "Error"), rows, layout)


def _of_a_system(system: Comparison) -> list[ShownTable]:
    pairwise = shown_pairwise(system)
    tables = [
        _failures(system),
        shown_summary(system),
        replace(pairwise, layout=Layout(left_columns=2, in_terminal=False)),
    ]
    return [
        replace(table, name=f"{system.name}: {table.name}", layout=replace(table.layout, above_figures=False))
        for table in tables
    ]


def _coefficients(losses: Losses, most_units: int) -> ShownTable:
    names = losses.units[:most_units]

    def row(title: str, values_pu: np.ndarray) -> list[str]:
        return [title, *(f"{value:.5f}" for value in values_pu[:most_units])]

    rows = [row(name, b * losses.base_mva) for name, b in zip(names, losses.b)]
    rows.append(row("B0", losses.b0))
    rows.append(["B00", f"{losses.b00 / losses.base_mva:.8f}", *("" for _ in names[1:])])
    title = with_unit_count(f"Coefficients, per unit on {losses.base_mva:g} MVA", most_units, losses.units)
    return ShownTable(title, ["B", *names], rows)


def _loss_errors(losses: Losses) -> ShownTable:
    rows = []
    for row in losses.errors:
        is_of_range = row["move"] == OUTPUT_MOVE and losses.period is not None  # the first release moved by outputs
        move = f"{row['move']} {row['percent']}%" + (" of its range" if is_of_range else "")
        figures = fixed([row["ac_loss_mw"], row["mean_error_mw"], row["max_error_mw"]])
        rows.append((move, f"{row['converged']:,}", *figures))
    header = ("Move", "Load flows", "AC loss MW", "Mean error MW", "Worst error MW")
    return ShownTable("The formula's error away from that point", header, rows)


def shown_tables(record: Record, most_units: int) -> list[ShownTable]:
    """The tables for the terminal and the page, in order. Empty ones are left out."""
    if isinstance(record, Result):
        tables = [
            shown_violations(record),
            *shown_printed(record),
            *shown_outages(record),
            *_of_the_dispatch(record, most_units),
            *shown_search([record]),
        ]
    elif isinstance(record, Front):
        best = best_compromise_of(record)
        outages = [replace(table, name=_of_the_compromise(table.name)) for table in shown_outages(best)]
        tables = [_front(record), shown_violations(best), *outages]
    elif isinstance(record, Diff):
        tables = shown_diff(record)
    elif isinstance(record, SystemsComparison):
        tables = [shown_ranks(record), *(table for system in record.systems for table in _of_a_system(system))]
    elif isinstance(record, Sweep):
        tables = shown_sweep(record)
    elif isinstance(record, Audit):
        tables = shown_audit(record)
    elif isinstance(record, Comparison):
        tables = [_failures(record), shown_summary(record), shown_pairwise(record), *shown_search(record.runs)]
    else:
        assert isinstance(record, Losses)
        tables = [_coefficients(record, most_units), _loss_errors(record)]
    return [table for table in tables if table.rows]
