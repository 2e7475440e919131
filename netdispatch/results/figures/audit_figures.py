"""The figure of an audit: each method's printed cost beside its true one."""

from typing import Any

import numpy as np

from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure


def costs(summary: list[dict[str, Any]], money: str) -> ReportFigure:
    rows = [row for row in summary if row["true_cost"] is not None][: d.MOST_BARS]
    true, printed = (np.array([row[name] for row in rows], dtype=float) for name in ("true_cost", "printed_cost"))
    is_feasible = np.array([row["verdict"] == "feasible" for row in rows])
    places = np.arange(len(rows))
    axes = d.new_axes("", f"Cost ({money})", d.WHOLE_PAGE)
    axes.vlines(places, true, np.where(np.isnan(printed), true, printed), color=d.GREY, linewidth=1)
    if np.isfinite(printed).any():
        axes.plot(places, printed, "o", color=d.INK, fillstyle="none", markersize=10, label="Printed")
    if is_feasible.any():
        axes.plot(places[is_feasible], true[is_feasible], "o", color=d.BLUE, label="True, feasible")
    if not is_feasible.all():
        axes.plot(places[~is_feasible], true[~is_feasible], "X", color=d.RED, label="True, breaks a limit")
    d.name_ticks(axes, [row["method"] for row in rows], most=20)
    return d.finish(axes, "Each method's cost as it is printed, and as its dispatch gives it.", wide=True)
