"""The figure of the flows between areas."""

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.tabulation import spread


def ties(result: DispatchRecord) -> ReportFigure:
    """The most loaded, if there are many."""
    limit_mw = np.array(result.limits["areas"]["limit_mw"], dtype=float)
    shown = d.worst(np.abs(result.tie_mw).max(axis=0) / (limit_mw + 1e-9))
    lowest, mean, highest = spread(result.tie_mw[:, shown])
    places = np.arange(len(shown))
    axes = d.new_axes("Tie", "Flow (MW)")
    axes.bar(places, 2 * limit_mw[shown], 0.7, bottom=-limit_mw[shown], color=d.PALE, label="Limits")
    axes.bar(places, mean, 0.4, color=d.BLUE, label="Flow")
    axes.axhline(0, color=d.INK, linewidth=0.6)
    caption = "The flow on each tie, positive from the first area to the second."
    if len(result.p_mw) > 1:
        axes.vlines(places, lowest, highest, color=d.INK, linewidth=1.2)
        caption += " A bar is the mean over the horizon, and a line the range."
    d.name_ticks(axes, [result.ties[at] for at in shown])
    return d.finish(axes, caption)
