"""Figures that run through the periods: the stacked dispatch, the stored energy and the prices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdispatch.results.dispatch_result import Result, price_note
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.figures.period_axis import Steps, steps_of, time_axes
from netdispatch.results.objective_terms import terms_of
from netdispatch.results.unit_groups import group_outputs_mw, has_types

STORAGE_COLOUR = "#4B3F8F"
STORAGE = {"facecolor": STORAGE_COLOUR, "edgecolor": "white"}
SHED = {"facecolor": "#F8D5CC", "edgecolor": "#B2182B", "hatch": "xxxx"}
CURTAILED = {"facecolor": "white", "edgecolor": "#55626B", "hatch": "////"}
LEAST_DRAWN_MW = 1e-3  # a solver's rounding gets no entry in the legend


def largest_groups_mw(result: Result) -> dict[str, np.ndarray]:
    """The outputs by type or unit, from the largest. If there are more than colours, the smallest are summed."""
    by_size = sorted(group_outputs_mw(result).items(), key=lambda group: -np.nansum(np.abs(group[1])))
    if len(by_size) <= len(d.PALETTE):
        return dict(by_size)
    named, others = by_size[: len(d.PALETTE) - 1], by_size[len(d.PALETTE) - 1 :]
    return {**dict(named), f"{len(others)} others": np.sum([p_mw for _, p_mw in others], axis=0)}


def shed_and_curtailed(result: Result) -> Iterator[tuple[str, np.ndarray, dict[str, str]]]:
    """The name, the MW and the style of each, if there is any."""
    for name, p_mw, style in (("Shed", result.shed_mw, SHED), ("Curtailed", result.curtailed_mw, CURTAILED)):
        if p_mw is not None and (p_mw > LEAST_DRAWN_MW).any():
            yield name, p_mw, style


class _Stack:
    """What a layer gives is piled above zero, and what it takes below."""

    def __init__(self, axes: Any, steps: Steps) -> None:
        self._axes, self._steps = axes, steps
        self._top_mw, self._bottom_mw = np.zeros((2, len(steps.edges)))

    def _in_steps(self, p_mw: np.ndarray) -> np.ndarray:
        means_mw = np.nan_to_num(self._steps.mean(p_mw))
        return np.append(means_mw, means_mw[-1])  # the last step needs its right edge

    def add(self, name: str, p_mw: np.ndarray, style: dict[str, str]) -> None:
        by_element = p_mw.reshape(len(p_mw), -1)
        given_mw = self._in_steps(np.maximum(by_element, 0.0).sum(axis=1))
        taken_mw = self._in_steps(np.minimum(by_element, 0.0).sum(axis=1))
        shape = {"step": "post", "linewidth": 0.0 if self._steps.name else 0.3, **style}
        self._axes.fill_between(self._steps.edges, self._top_mw, self._top_mw + given_mw, label=d.label(name), **shape)
        if taken_mw.any():
            self._axes.fill_between(self._steps.edges, self._bottom_mw + taken_mw, self._bottom_mw, **shape)
        self._top_mw, self._bottom_mw = self._top_mw + given_mw, self._bottom_mw + taken_mw


def stack(result: Result) -> ReportFigure:
    horizon, steps = result.horizon, steps_of(result.horizon)
    wide = horizon.is_long or has_types(result) or result.stores is not None
    axes = time_axes(horizon, "Output (MW)", d.WHOLE_PAGE if wide else d.HALF_PAGE)
    layers = _Stack(axes, steps)
    for (name, p_mw), colour in zip(largest_groups_mw(result).items(), d.PALETTE):
        layers.add(name, p_mw, {"facecolor": colour, "edgecolor": "white"})
    caption = f"The dispatch by {'type' if has_types(result) else 'unit'}."
    if result.storage_mw is not None:
        layers.add("Storage", result.storage_mw, STORAGE)
        caption += " Charging is drawn below zero. Output above the demand goes into storage or is lost."
    else:
        caption += " Output above the demand is lost."
    for name, p_mw, style in shed_and_curtailed(result):
        layers.add(name, p_mw, style)
    width = 0.8 if horizon.is_long else 1.4
    axes.stairs(steps.mean(result.demand_mw), steps.edges, baseline=None, color=d.INK, linewidth=width, label="Demand")
    return d.finish(axes, caption + steps.remark, wide)


def stored(result: Result) -> ReportFigure:
    """One line a store or, if there are more stores than colours, one for them all."""
    assert result.stores is not None and result.stored_mwh is not None
    names, declared, steps = result.stores, result.limits["stores"], steps_of(result.horizon)
    levels_mwh = np.vstack([[store["initial_mwh"] for store in declared], result.stored_mwh])
    capacity_mwh = np.array([store["energy_mwh"] for store in declared], dtype=float)
    if len(names) > len(d.PALETTE):
        names = [f"All {len(names)} stores"]
        levels_mwh, capacity_mwh = levels_mwh.sum(axis=1, keepdims=True), capacity_mwh.sum(keepdims=True)

    axes = time_axes(result.horizon, "Stored energy (MWh)")
    for name, level_mwh, full_mwh, colour in zip(names, levels_mwh.T, capacity_mwh, (STORAGE_COLOUR, *d.PALETTE[1:])):
        if steps.name:
            lowest_mwh, highest_mwh = steps.lowest(level_mwh[1:]), steps.highest(level_mwh[1:])
            axes.fill_between(steps.middles, lowest_mwh, highest_mwh, color=colour, alpha=0.2, linewidth=0)
            axes.plot(steps.middles, steps.mean(level_mwh[1:]), color=colour, linewidth=1, label=d.label(name))
        else:
            axes.plot(steps.edges, level_mwh, color=colour, label=d.label(name))
        axes.axhline(full_mwh, color=colour, linestyle=":", linewidth=1)
    axes.set_ylim(bottom=min(0.0, np.nanmin(levels_mwh)))
    where = names[0] if len(result.stores) == 1 else "the stores"
    caption = f"The energy held in {where}. A dotted line is a capacity."
    if steps.name:
        caption += f" Shown are the mean and the range of each {steps.name}."
    return d.finish(axes, caption)


def prices(result: Result) -> ReportFigure:
    assert result.marginal_price is not None
    horizon, steps, terms = result.horizon, steps_of(result.horizon), terms_of(result.inputs)
    axes = time_axes(horizon, f"Marginal price ({terms.price_unit})")
    if result.bus_price is not None:
        lowest, highest = steps.mean(result.bus_price.min(axis=1)), steps.mean(result.bus_price.max(axis=1))
        axes.fill_between(steps.middles, lowest, highest, color=d.PALE, label="Range over buses")
    line = "-" if horizon.is_long else "o-"
    axes.plot(steps.middles, steps.mean(result.marginal_price), line, color=d.BLUE, markersize=3, label="System")
    caption = f"What one more MWh of demand adds to the {terms.name} in each {horizon.word}.{steps.remark}"
    return d.finish(axes, f"{caption} {price_note(result)}".strip())
