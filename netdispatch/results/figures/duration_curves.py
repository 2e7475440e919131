"""Duration curves, for a horizon that is too long to read period by period."""

from typing import Any

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord, price_note
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.figures.network_figures import declared
from netdispatch.results.figures.period_figures import drawn_supplies, largest_groups_mw
from netdispatch.results.objective_terms import terms_of

POINTS_SPREAD, POINTS_AT_EACH_END = 200, 25  # the rare extremes are what a duration curve is read for
MOST_BRANCHES = 5


def _duration_axes(result: DispatchRecord, y_label: str) -> Any:
    axes = d.new_axes("Hours at or above", y_label)
    d.whole_ticks(axes)
    axes.set_xlim(-0.01 * result.horizon.hours, result.horizon.hours)
    return axes


def _draw_curve(axes: Any, result: DispatchRecord, values: np.ndarray, name: str, colour: str, line: str = "-") -> None:
    falling = np.sort(values[np.isfinite(values)])[::-1]
    if not len(falling):
        return
    ranks = np.arange(len(falling))
    spread = np.linspace(0, ranks[-1], POINTS_SPREAD).astype(int)
    drawn = np.unique(np.concatenate([ranks[:POINTS_AT_EACH_END], spread, ranks[-POINTS_AT_EACH_END:]]))
    axes.plot((drawn + 1) * result.period_hours, falling[drawn], line, color=colour, linewidth=1.3, label=name)


def duration(result: DispatchRecord) -> ReportFigure:
    axes = _duration_axes(result, "Power (MW)")
    _draw_curve(axes, result, result.demand_mw, "Demand", d.INK)
    for (name, p_mw), colour in zip(largest_groups_mw(result).items(), d.PALETTE):
        _draw_curve(axes, result, p_mw, d.label(name, 9), colour)
    for supply in drawn_supplies(result):
        colour, line = (supply.hatched["edgecolor"], "--") if supply.hatched else (supply.colour, "-")
        _draw_curve(axes, result, supply.total_mw, supply.title, colour, line)
    return d.finish(axes, "Duration curves of the demand and the outputs. Each is sorted on its own.")


def price_duration(result: DispatchRecord) -> ReportFigure:
    assert result.marginal_price is not None
    axes = _duration_axes(result, f"Marginal price ({terms_of(result.inputs).price_unit})")
    _draw_curve(axes, result, result.marginal_price, "System", d.BLUE)
    if result.bus_price is not None:
        _draw_curve(axes, result, np.fmax.reduce(result.bus_price, axis=1), "Dearest bus", d.RED, "--")
        _draw_curve(axes, result, np.fmin.reduce(result.bus_price, axis=1), "Cheapest bus", d.GREEN, "--")
    return d.finish(axes, f"The duration curve of the marginal price. {price_note(result)}".strip())


def loading_duration(result: DispatchRecord) -> ReportFigure:
    assert result.branches is not None and result.loading_percent is not None
    share_of_limit = np.nan_to_num(result.loading_percent / declared(result, "max_loading_percent"))
    # Many branches touch their limit at some time. The mean tells those apart.
    strain = share_of_limit.max(axis=0).round(2) + 0.01 * share_of_limit.mean(axis=0)
    axes = _duration_axes(result, "Loading (% of rating)")
    for branch, colour in zip(np.argsort(-strain)[:MOST_BRANCHES], d.PALETTE):
        _draw_curve(axes, result, result.loading_percent[:, branch], d.label(result.branches[branch], 18), colour)
    axes.set_ylim(bottom=0)
    return d.finish(axes, "Duration curves of the most loaded branches.")
