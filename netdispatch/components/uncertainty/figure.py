"""The figure of what is scheduled, and what is expected to come of it."""

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure


def expectations(result: DispatchRecord) -> ReportFigure:
    scheduled_mw = result.p_mw[:, [result.units.index(name) for name in result.uncertain_units]].mean(axis=0)
    shown = d.worst(scheduled_mw)
    scheduled_mw = scheduled_mw[shown]
    shortfall_mw = result.expected_shortfall_mw.mean(axis=0)[shown]
    surplus_mw = result.expected_surplus_mw.mean(axis=0)[shown]
    places = np.arange(len(shown))
    axes = d.new_axes("Unit", "Expected power (MW)")
    axes.bar(places, scheduled_mw - shortfall_mw, 0.6, color=d.BLUE, label="Delivered")
    axes.bar(places, shortfall_mw, 0.6, bottom=scheduled_mw - shortfall_mw, color=d.ORANGE, label="Shortfall")
    axes.bar(places, surplus_mw, 0.6, bottom=scheduled_mw, color=d.PALE, label="Surplus")
    axes.hlines(scheduled_mw, places - 0.38, places + 0.38, color=d.INK, label="Scheduled")
    d.name_ticks(axes, [result.uncertain_units[at] for at in shown])
    over = " Shown are the means over the horizon." if len(result.p_mw) > 1 else ""
    return d.finish(axes, f"Each uncertain unit's schedule, with its expected shortfall and surplus.{over}")
