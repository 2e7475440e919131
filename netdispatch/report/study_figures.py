"""Figures of fronts, comparisons and loss errors, and the choice of figures for any result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.report import drawing as d
from netdispatch.report.dispatch_figures import dispatch_figures, objective_label
from netdispatch.report.drawing import Drawing
from netdispatch.results.dispatch_result import Result
from netdispatch.results.record import Record
from netdispatch.results.stored import Comparison, Front, Losses


def _result_figures(result: Result) -> Iterator[Drawing]:
    """Drawn for the first hour that breaks a limit, else for the peak."""
    troubled = [found.period - 1 for found in result.violations if found.period and found.kind != "load_flow"]
    t = troubled[0] if troubled else int(result.demand_mw.argmax())
    when = f" in hour {t + 1}" * (len(result.p_mw) > 1)
    network: list[Drawing] = []
    if result.buses is not None:
        from netdispatch.report.network_figures import network_figures

        network = list(network_figures(result, t, when))
    yield from [*network[:1], *dispatch_figures(result, t, when), *network[1:]]


def front_figure(fronts: Sequence[Front], printed: Sequence[tuple[float, float]] = ()) -> Drawing:
    """One front with its compromise, or several to compare, with any published points."""
    hourly = len(fronts[0].front[0].p_mw) == 1
    axes = d.new_axes(
        f"Fuel cost ({'$/h' if hourly else '$'})", f"Emission (data's unit{' per hour' * hourly})", (6.4, 3.8)
    )
    for front, colour, marker in zip(fronts, d.PALETTE, "os^v"):
        points = np.array([(point.fuel_cost, point.emission) for point in front.front], dtype=float)
        axes.plot(*points.T, marker, color=colour, markersize=4, linestyle=":", label=d.label(front.method))
        if len(fronts) == 1:
            axes.plot(*points[front.compromise], "*", color=d.RED, markersize=15, label="Best compromise")
    if printed:
        axes.plot(*zip(*printed), "X", color=d.INK, markersize=8, label="Printed")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.locator_params(axis="x", nbins=5)
    return d.finish(axes, "front", "The front of fuel cost and emission. Every point is verified.", wide=True)


def _bands(comparison: Comparison, groups: dict[str, list[Result]]) -> Drawing:
    axes = d.new_axes("Evaluations", objective_label(comparison.runs[0]))
    grid, medians = np.unique(np.linspace(1, comparison.evaluations, 200).astype(int)), []
    for at, (method, runs) in enumerate(groups.items()):
        traces = [run.convergence for run in runs if run.convergence.get("evaluations")]
        if traces:
            best = np.array(
                [np.array([np.nan, *t["objective"]])[np.searchsorted(t["evaluations"], grid, "right")] for t in traces]
            )
            low, median, high = np.percentile(best, [25, 50, 75], axis=0)
            colour = (*d.PALETTE[:6], d.INK)[at % 7]
            axes.fill_between(grid, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.plot(grid, median, color=colour, linestyle=("-", "--", "-.")[at % 3], label=d.label(method, 24))
            medians.append(median[len(grid) // 8 :])
    if comparison.lower_bound is not None:
        axes.axhline(comparison.lower_bound, color=d.GREY, linestyle=":", label="Proved bound")
    if medians and np.isfinite(medians).any():  # the first evaluations would flatten the part that tells methods apart
        top, bottom = np.nanmax(medians), comparison.lower_bound or np.nanmin(medians)
        margin = 0.06 * (top - bottom) + 1e-6 * abs(top) + 1e-12
        axes.set_ylim(bottom - margin, top + 3 * margin)
    d.whole_ticks(axes)
    return d.finish(axes, "bands", "Convergence: the median over the feasible runs, with the middle half shaded.")


def _boxes(comparison: Comparison, groups: dict[str, list[Result]]) -> Drawing:
    axes = d.new_axes(objective_label(comparison.runs[0]), "")
    style = {"patch_artist": True, "boxprops": {"facecolor": d.SKY}, "medianprops": {"color": d.INK}}
    objectives = [[run.objective for run in runs] for runs in groups.values()]
    axes.boxplot(objectives, orientation="horizontal", tick_labels=[d.label(method, 24) for method in groups], **style)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.locator_params(axis="x", nbins=4)
    return d.finish(axes, "boxes", "The final objectives of the feasible runs.")


def _loss_errors(losses: Losses) -> Drawing:
    axes = d.new_axes("Size of the move (%)", "Error of the formula (MW)", (6.4, 3.4))
    for move, colour, marker in zip(dict.fromkeys(row["move"] for row in losses.errors), d.PALETTE, "os"):
        points = sorted(
            [
                (0, 0.0),
                *((r["percent"], r["max_error_mw"]) for r in losses.errors if r["move"] == move and r["converged"]),
            ]
        )
        axes.plot(*zip(*points), marker=marker, color=colour, label=move.split(",")[0].removesuffix(" by").capitalize())
    return d.finish(axes, "kron_errors", "The worst error of Kron's formula against the AC load flow.", wide=True)


def figures(record: Record) -> list[Drawing]:
    with d.styled():
        if isinstance(record, Result):
            return list(_result_figures(record))
        if isinstance(record, Front):
            best = _result_figures(replace(record.front[record.compromise], convergence={}))
            return [front_figure([record]), *(replace(one, caption=f"Best compromise. {one.caption}") for one in best)]
        if isinstance(record, Comparison):
            groups: dict[str, list[Result]] = {}
            for run in record.runs:
                if run.feasible:
                    groups.setdefault(run.method, []).append(run)
            return [_bands(record, groups), _boxes(record, groups)] if groups else []
        assert isinstance(record, Losses)
        return [_loss_errors(record)]
