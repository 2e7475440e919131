"""The chart of which units are on in each period."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.figures.period_axis import steps_of, time_axes
from netdispatch.results.outage_terms import while_intact
from netdispatch.results.unit_groups import has_types, unit_groups

MOST_UNITS_ALL_SHOWN = 24
MOST_NAMED_ROWS = 80
MOST_MARKED_STARTS = 1500
ROW_INCHES = 0.22
LEAST_ROW_INCHES = 0.125
MARGIN_INCHES = 1.0
USUAL_ROWS_INCHES = 5.0
SWITCHING_KINDS = ("must_run", "min_up", "min_down")
ON = d.SKY
OFF = "#F2F4F6"


class Row(NamedTuple):
    label: str
    group: str
    unit: int  # of a shared row, the first


def _rows(result: DispatchRecord) -> list[Row]:
    """Of many units, those that never switch share two rows in each group."""
    assert result.on is not None and result.start_costs is not None
    count = len(result.units)
    offenders = [found.element for found in while_intact(result.violations) if found.kind in SWITCHING_KINDS]
    stands_alone = np.isfinite(result.start_costs).any(axis=0) | (result.on != result.on[0]).any(axis=0)
    stands_alone |= np.isin(result.units, offenders) | (count <= MOST_UNITS_ALL_SHOWN)
    periods_on = result.on.sum(axis=0)
    rows = []

    def shared(units: list[int], group: str, state: str) -> list[Row]:
        if len(units) > 1:
            return [Row(f"{len(units)} never {state}", group, units[0])]
        return [Row(d.label(result.units[unit], 18), group, unit) for unit in units]

    for group, units in (unit_groups(result) if has_types(result) else {"": list(range(count))}).items():
        alone = [unit for unit in units if stands_alone[unit]]
        steady = [unit for unit in units if not stands_alone[unit]]
        if count > MOST_UNITS_ALL_SHOWN:
            alone.sort(key=lambda unit: -periods_on[unit])
        rows += shared([unit for unit in steady if periods_on[unit]], group, "off")
        rows += [Row(d.label(result.units[unit], 18), group, unit) for unit in alone]
        rows += shared([unit for unit in steady if not periods_on[unit]], group, "on")
    return rows


def _name_groups(axes: Any, rows: list[Row], row_inches: float) -> None:
    """On the right, with a line between them. One too thin for its name gets none."""
    firsts = np.array([at for at, row in enumerate(rows) if at == 0 or row.group != rows[at - 1].group])
    sizes = np.diff(firsts, append=len(rows))
    axes.hlines(firsts[1:] - 0.5, *axes.get_xlim(), color=d.INK, linewidth=0.6)
    named = sizes * row_inches >= LEAST_ROW_INCHES
    right = axes.secondary_yaxis("right")
    right.set_yticks((firsts + (sizes - 1) / 2)[named], [d.label(rows[at].group, 18) for at in firsts[named]])
    right.tick_params(length=0, labelsize=8.5)
    right.spines["right"].set_visible(False)


def _mark_starts(axes: Any, started: np.ndarray, size_pt: float) -> None:
    """`started` is [row][period]."""
    rows, periods = np.nonzero(started)
    if len(rows):
        axes.plot(periods + 0.5, rows, ">", color=d.INK, markersize=size_pt, label="Start", clip_on=False)


def _mark_broken(axes: Any, result: DispatchRecord, rows: list[Row]) -> None:
    row_of = {result.units[row.unit]: at for at, row in enumerate(rows)}
    places = [
        (found.period, row_of[found.element])
        for found in while_intact(result.violations)
        if found.kind in SWITCHING_KINDS
    ]
    if places:
        axes.plot(*zip(*places), "X", color=d.RED, markersize=8, label="Breaks a limit")


def commitment(result: DispatchRecord) -> ReportFigure:
    assert result.on is not None and result.start_costs is not None
    rows = _rows(result)
    horizon = result.horizon
    steps = steps_of(result.horizon)
    units = [row.unit for row in rows]
    is_named = len(rows) <= MOST_NAMED_ROWS
    row_inches = float(np.clip(USUAL_ROWS_INCHES / len(rows), LEAST_ROW_INCHES, ROW_INCHES))
    row_inches *= min(MOST_NAMED_ROWS / len(rows), 1.0)
    axes = time_axes(horizon, "", (d.WHOLE_PAGE[0], MARGIN_INCHES + row_inches * len(rows)))

    share_on = np.array([steps.mean(result.on[:, unit].astype(float)) for unit in units])
    step_periods = steps.bounds[1]  # the last step may be shorter, and is cut off by the axis
    axes.imshow(
        share_on,
        LinearSegmentedColormap.from_list("on", [OFF, ON]),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="none",
        extent=(0.5, step_periods * share_on.shape[1] + 0.5, len(rows) - 0.5, -0.5),
    )
    axes.set(xlim=(0.5, horizon.periods + 0.5), ylim=(len(rows) - 0.5, -0.5), yticks=[])
    for name, colour in (("On", ON), ("Off", OFF)):  # for the legend
        axes.fill_between([], [], facecolor=colour, edgecolor=d.GREY, linewidth=0.4, label=name)
    if is_named:
        axes.hlines(np.arange(1, len(rows)) - 0.5, *axes.get_xlim(), color="white", linewidth=1)
        axes.set_yticks(range(len(rows)), [row.label for row in rows], fontsize=min(9.0, 56 * row_inches))
        axes.tick_params(axis="y", length=0, pad=6)
    if has_types(result):
        _name_groups(axes, rows, row_inches)

    caption = f"Which units are on in each {horizon.word}{', by type' if has_types(result) else ''}."
    if len(rows) < len(result.units):
        caption += " Units that never switch share a row."
    started = np.isfinite(result.start_costs[:, units].T)
    if steps.name:
        caption += f" The shade is the share of each {steps.name} for which a unit is on."
    elif started.sum() <= MOST_MARKED_STARTS:
        _mark_starts(axes, started, min(3.0 if horizon.is_long else 5.0, 40 * row_inches))
    _mark_broken(axes, result, rows)
    return d.finish(axes, caption, wide=True)
