"""The figure of the L-index."""

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.figures.period_axis import steps_of, time_axes


def through_time(result: DispatchRecord) -> ReportFigure:
    steps = steps_of(result.horizon)
    axes = time_axes(result.horizon, "L-index")
    axes.stairs(steps.highest(result.l_index), steps.edges, baseline=None, color=d.BLUE)
    axes.set_ylim(bottom=0)
    of_steps = f" Shown is the highest of each {steps.name}." if steps.name else ""
    return d.finish(axes, f"The L-index, which is 0 with no load and nears 1 at voltage collapse.{of_steps}")
