"""Figures of the units and of the search."""

from typing import Any

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord, objective_unit
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.figures.shown_period import shown_period, when
from netdispatch.results.objective_terms import emission_label, money_label, terms_of
from netdispatch.results.outage_terms import while_intact
from netdispatch.results.unit_groups import output_limits_mw, running

MOST_UNITS_ALL_SHOWN = 40


def objective_label(result: DispatchRecord) -> str:
    return f"{terms_of(result.inputs).name.capitalize()} ({objective_unit(result)})"


def _largest_shown(shown: int, units: int) -> str:
    return f" The {shown} largest of {units} are shown." if shown < units else ""


def _draw_zones(axes: Any, zones_mw: list[Any], low_mw: np.ndarray, high_mw: np.ndarray) -> None:
    """The part of each zone that lies within its unit's range."""
    bars = []
    for x, zones in enumerate(zones_mw):
        for start, end in zones:
            bottom = max(start, low_mw[x])
            top = min(end, high_mw[x])
            if bottom < top:
                bars.append((x, top - bottom, bottom))
    if bars:
        places, heights, bottoms = zip(*bars)
        axes.bar(places, heights, 0.7, bottoms, color=d.ORANGE, label="Prohibited zone")


def outputs(result: DispatchRecord) -> ReportFigure:
    t = shown_period(result)
    count = len(result.units)
    offenders = [
        found.element for found in while_intact(result.violations) if found.period == t + 1 and found.unit == "MW"
    ]
    broken = np.isin(result.units, offenders)
    importance = np.abs(result.p_mw[t]) + np.where(broken, 1e12, 0.0)  # a unit that breaks a limit is always shown
    shown = d.worst(importance, count if count <= MOST_UNITS_ALL_SHOWN else d.MOST_BARS)
    p_mw = result.p_mw[t, shown]
    on = running(result)[t, shown]
    low_mw, high_mw = (np.where(on, limit_mw[shown], 0.0) for limit_mw in output_limits_mw(result, t))

    axes = d.new_axes("Unit", "Output (MW)")
    x = np.arange(len(shown))
    axes.bar(x, high_mw - low_mw, 0.7, low_mw, color=d.PALE, label="Range")
    _draw_zones(axes, [result.limits["zones_mw"][unit] for unit in shown], low_mw, high_mw)
    axes.plot(x[on], p_mw[on], "o", color=d.BLUE, markersize=5, label="Output")
    if not on.all():
        axes.plot(x[~on], p_mw[~on], "o", color=d.GREY, fillstyle="none", markersize=5, label="Off")
    d.mark_broken(axes, p_mw, broken[shown])
    axes.use_sticky_edges = False
    largest_mw = np.nanmax(np.abs(p_mw), initial=0.0)
    if largest_mw > 0 and high_mw.max() > 5 * largest_mw:  # a limit that was only assumed would flatten the rest
        axes.set_ylim(min(1.1 * np.nanmin(p_mw), -0.05 * largest_mw), 2 * largest_mw)
    d.name_ticks(axes, [result.units[unit] for unit in shown])
    caption = f"Each unit's output within its limits and zones{when(result)}."
    return d.finish(axes, caption + _largest_shown(len(shown), count))


def _by_unit(result: DispatchRecord, quantity: str, unit: str, values: np.ndarray, colour: str) -> ReportFigure:
    span = "per hour" if result.horizon.is_one_hour else f"over {result.horizon.hours:,g} h"
    shown = d.worst(values)
    axes = d.new_axes("Unit", f"{quantity} ({unit}) {span}")
    axes.bar(range(len(shown)), values[shown], 0.7, color=colour)
    d.name_ticks(axes, [result.units[at] for at in shown])
    return d.finish(axes, f"{quantity} by unit.{_largest_shown(len(shown), len(values))}")


def fuel(result: DispatchRecord) -> ReportFigure:
    assert result.unit_fuel_cost is not None
    return _by_unit(result, "Fuel cost", money_label(result.inputs), result.unit_fuel_cost, d.BLUE)


def emission(result: DispatchRecord) -> ReportFigure:
    assert result.unit_emission is not None
    return _by_unit(result, "Emission", emission_label(result.inputs), result.unit_emission, d.GREEN)


def convergence(result: DispatchRecord) -> ReportFigure:
    """Each line runs on from the last improvement to the end of the run."""
    trace = {key: np.array(values, dtype=float) for key, values in result.convergence.items()}
    final_bound = np.nan if result.lower_bound is None else result.lower_bound
    if "lower_bound" in trace:  # an exact method, whose bound rises as it goes
        axes = d.new_axes("Time (s)", objective_label(result))
        x = np.append(trace["seconds"], result.seconds)
        bound = np.append(trace["lower_bound"], final_bound)
    else:
        axes = d.new_axes("Evaluations", objective_label(result))
        x = np.append(trace["evaluations"], result.evaluations)
        bound = np.full(len(x), final_bound)
        d.whole_ticks(axes)
    objective = np.append(trace["objective"], trace["objective"][-1])
    axes.step(x, objective, where="post", color=d.BLUE, label="Best so far")
    if result.lower_bound is not None:
        axes.step(x, bound, "--", where="post", color=d.RED, label="Proved bound")
    return d.finish(axes, "Convergence toward the bound.")
