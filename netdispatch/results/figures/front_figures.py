"""The figure of a front of cost against emission."""

from collections.abc import Sequence

import numpy as np

from netdispatch.results.dispatch_result import objective_unit
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.front import Front, cost_title


def front_figure(fronts: Sequence[Front], printed: Sequence[tuple[float, float]] = ()) -> ReportFigure:
    """One front with its compromise, or several to compare, with any published points."""
    first = fronts[0].front[0]
    emission_unit = "data's unit per hour" if first.horizon.is_one_hour else "data's unit"
    axes = d.new_axes(f"{cost_title(fronts[0])} ({objective_unit(first)})", f"Emission ({emission_unit})", (6.4, 3.8))
    for front, colour, marker in zip(fronts, d.PALETTE, "os^v"):
        points = np.array([(point.cost, point.emission) for point in front.front], dtype=float)
        axes.plot(*points.T, marker, color=colour, markersize=4, linestyle=":", label=d.label(front.method))
        if len(fronts) == 1:
            axes.plot(*points[front.compromise], "*", color=d.RED, markersize=15, label="Best compromise")
    if printed:
        axes.plot(*zip(*printed), "X", color=d.INK, markersize=8, label="Printed")
    axes.xaxis.set_major_formatter(d.with_commas)
    axes.locator_params(axis="x", nbins=5)
    return d.finish(
        axes, f"The front of {cost_title(fronts[0]).lower()} and emission. Every point is verified.", wide=True
    )
