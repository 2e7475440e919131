"""Figures of the units, the hours and the search."""

from collections.abc import Iterator

import numpy as np

from netdispatch.report import drawing as d
from netdispatch.report.drawing import Drawing
from netdispatch.results.dispatch_result import Result


def _per(result: Result) -> str:
    return "per hour" if len(result.p_mw) == 1 else f"over {len(result.p_mw)} h"


def objective_label(result: Result) -> str:
    return f"Objective ({'$/h' if len(result.p_mw) == 1 else '$'})"


def _outputs(result: Result, t: int, when: str) -> Drawing:
    broken = np.isin(
        result.units, [found.element for found in result.violations if found.period == t + 1 and found.unit == "MW"]
    )
    at = d.worst(np.abs(result.p_mw[t]) + 1e12 * broken, 40 if len(broken) <= 40 else d.MOST_BARS)
    low, high = (np.array(result.limits[key])[at] for key in ("p_min_mw", "p_max_mw"))
    axes, x = d.new_axes("Unit", "Output (MW)"), np.arange(len(at))
    axes.bar(x, high - low, 0.7, low, color=d.PALE, label="Range")
    zones = [
        (k, max(a, low[k]), min(b, high[k])) for k, unit in enumerate(at) for a, b in result.limits["zones_mw"][unit]
    ]
    if zones := [(k, b - a, a) for k, a, b in zones if a < b]:
        where, height, bottom = zip(*zones)
        axes.bar(where, height, 0.7, bottom, color=d.ORANGE, label="Prohibited zone")
    axes.plot(x, result.p_mw[t, at], "o", color=d.BLUE, markersize=5, label="Output")
    if broken[at].any():
        axes.plot(x[broken[at]], result.p_mw[t, at][broken[at]], "X", color=d.RED, markersize=9, label="Breaks a limit")
    axes.use_sticky_edges = False
    if (
        high.max() > 5 * (top := np.nanmax(np.abs(result.p_mw[t, at]), initial=0.0)) > 0
    ):  # a limit that was only assumed
        axes.set_ylim(min(1.1 * np.nanmin(result.p_mw[t, at]), -0.05 * top), 2 * top)
    d.name_ticks(axes, [result.units[unit] for unit in at])
    some = f" The {len(at)} largest of {len(result.units)} are shown." * (len(at) < len(result.units))
    return d.finish(axes, "outputs", f"Each unit's output within its limits and zones{when}.{some}")


def _by_unit(result: Result, name: str, what: str, values: np.ndarray, colour: str) -> Drawing:
    at, axes = d.worst(values), d.new_axes("Unit", f"{what} {_per(result)}")
    axes.bar(range(len(at)), values[at], 0.7, color=colour)
    d.name_ticks(axes, [result.units[unit] for unit in at])
    some = f" The {len(at)} largest of {len(values)} are shown." * (len(at) < len(values))
    return d.finish(axes, name, f"{what.split(' (')[0]} by unit.{some}")


def _stack(result: Result) -> Drawing:
    hours, axes = np.arange(len(result.p_mw) + 1) + 0.5, d.new_axes("Hour", "Output (MW)")
    order, p_mw = np.argsort(-np.nansum(result.p_mw, axis=0)), np.nan_to_num(np.vstack([result.p_mw, result.p_mw[-1]]))
    named = order[: 8 if len(order) == 8 else 7]
    layers, labels = list(p_mw.T[named]), [d.label(result.units[unit], 9) for unit in named]
    if len(order) > len(named):
        layers, labels = [*layers, p_mw[:, order[len(named) :]].sum(axis=1)], [*labels, "Others"]
    axes.stackplot(hours, layers, labels=labels, colors=d.PALETTE, step="post", edgecolor="white", linewidth=0.3)
    axes.stairs(result.demand_mw, hours, baseline=None, color=d.INK, linewidth=1.4, label="Demand")
    d.whole_ticks(axes)
    return d.finish(axes, "stack", "The dispatch, hour by hour. What stands above the demand is lost.")


def _prices(result: Result, prices: np.ndarray) -> Drawing:
    hours, axes = np.arange(1, len(prices) + 1), d.new_axes("Hour", "Marginal price ($/MWh)")
    if result.bus_price is not None:
        axes.fill_between(
            hours, result.bus_price.min(axis=1), result.bus_price.max(axis=1), color=d.PALE, label="Range over buses"
        )
    axes.plot(hours, prices, "o-", color=d.BLUE, markersize=3, label="System")
    d.whole_ticks(axes)
    return d.finish(axes, "prices", "What one more MW of demand adds to the objective in each hour.")


def _convergence(result: Result) -> Drawing:
    trace = {key: np.array(values, dtype=float) for key, values in result.convergence.items()}
    by_time = "seconds" in trace
    axes = d.new_axes("Time (s)" if by_time else "Evaluations", objective_label(result))
    x = np.append(trace["seconds" if by_time else "evaluations"], result.seconds if by_time else result.evaluations)
    objective = np.append(trace["objective"], trace["objective"][-1])
    axes.step(x, objective, where="post", color=d.BLUE, label="Best so far")
    if result.lower_bound is not None:
        bound = np.append(trace["lower_bound"], result.lower_bound) if by_time else np.full(len(x), result.lower_bound)
        axes.step(x, bound, "--", where="post", color=d.RED, label="Proved bound")
    if not by_time:
        d.whole_ticks(axes)
    return d.finish(axes, "convergence", "Convergence toward the bound.")


def dispatch_figures(result: Result, t: int, when: str) -> Iterator[Drawing]:
    yield _outputs(result, t, when)
    if len(result.p_mw) > 1:
        yield _stack(result)
        if result.marginal_price is not None:
            yield _prices(result, result.marginal_price)
    yield _by_unit(result, "fuel", "Fuel cost ($)", result.unit_fuel_cost, d.BLUE)
    if result.unit_emission is not None:
        yield _by_unit(result, "emission", "Emission (data's unit)", result.unit_emission, d.GREEN)
    if any(value is not None for value in result.convergence.get("objective", [])):
        yield _convergence(result)
