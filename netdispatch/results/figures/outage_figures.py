"""The worst loading after each outage, against the limit that then holds."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.outage_table import outage_rows

MOST_NAMED_OUTAGES = 15
MEANINGS = {d.BLUE: "Secure", d.RED: "Overloads a branch", d.ORANGE: "Insecure otherwise"}
LOADING_LABEL = "Worst loading (% of rating)"

Row = dict[str, Any]


def _colours(result: DispatchRecord, rows: list[Row]) -> list[str]:
    overloading = {found.outage for found in result.violations if found.kind == "loading"}
    return [d.BLUE if row["status"] == "secure" else d.RED if row["name"] in overloading else d.ORANGE for row in rows]


def _draw_named(axes: Any, rows: list[Row], colours: list[str]) -> None:
    y = np.arange(len(rows))
    axes.barh(y, [row["loading_percent"] for row in rows], 0.7, color=colours)
    limit_percent = [row["max_loading_percent"] for row in rows]
    axes.plot(limit_percent, y, "|", color=d.INK, markersize=13, markeredgewidth=1.5)
    axes.set_yticks(y, [d.label(row["name"], 26) for row in rows], fontsize=8.5)
    axes.set(xlabel=LOADING_LABEL, ylabel="Outage", ylim=(len(rows) - 0.4, -0.6))


def _draw_all(axes: Any, rows: list[Row], colours: list[str]) -> None:
    """One filled step for each outage. Bars would be too many, and thinner than a pixel."""
    edges = np.arange(len(rows) + 1) + 0.5
    loading_percent = np.array([row["loading_percent"] for row in rows])
    for colour in MEANINGS:
        axes.stairs(np.where(np.array(colours) == colour, loading_percent, 0.0), edges, fill=True, color=colour)
    axes.stairs([row["max_loading_percent"] for row in rows], edges, baseline=None, color=d.INK, linewidth=1.5)
    axes.set(xlabel=f"All {len(rows):,} outages, by worst loading", ylabel=LOADING_LABEL)
    axes.margins(x=0.01)
    d.whole_ticks(axes)


def _caption(result: DispatchRecord, rows: list[Row], left_out: list[Row]) -> str:
    over = ", over all periods" if len(result.p_mw) > 1 else ""
    caption = f"The highest loading of any branch after each outage{over}, against the limit that then holds."
    if len(rows) > MOST_NAMED_OUTAGES:
        caption += f" The {MOST_NAMED_OUTAGES} highest are named."
    reasons = {"diverged": "without a load flow", "splits": "that would split the network"}
    counts = {reason: sum(row["status"] == status for row in left_out) for status, reason in reasons.items()}
    if parts := [f"{count:,} {reason}" for reason, count in counts.items() if count]:
        caption += f" Not shown: {' and '.join(parts)}."
    return caption


def outages(result: DispatchRecord) -> ReportFigure:
    every = outage_rows(result)
    rows = [row for row in every if row["loading_percent"] is not None]
    rows.sort(key=lambda row: -row["loading_percent"])
    colours = _colours(result, rows)
    many = len(rows) > MOST_NAMED_OUTAGES

    figure = ReportFigure(figsize=d.WHOLE_PAGE if many else d.HALF_PAGE, layout="constrained")
    panels = figure.subplots(1, 2 if many else 1, squeeze=False)[0]
    _draw_named(panels[0], rows[:MOST_NAMED_OUTAGES], colours[:MOST_NAMED_OUTAGES])
    if many:
        _draw_all(panels[1], rows, colours)
    keys = [Patch(color=colour, label=meaning) for colour, meaning in MEANINGS.items() if colour in colours]
    limit = Line2D([], [], color=d.INK, label="Limit")
    figure.legend(handles=[*keys, limit], loc="outside upper center", ncols=4, columnspacing=1.0, handlelength=1.2)
    left_out = [row for row in every if row["loading_percent"] is None]
    return d.finish(panels[0], _caption(result, rows, left_out), wide=many)
