"""The figure of a front of cost against emission."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord, cost_title, objective_unit
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.objective_terms import emission_label


class DrawnFront(Protocol):
    method: str
    compromise: int

    @property
    def front(self) -> Sequence[DispatchRecord]: ...


def front_figure(fronts: Sequence[DrawnFront], printed: Sequence[tuple[float, float]] = ()) -> ReportFigure:
    """One front with its compromise, or several to compare, with any published points."""
    first = fronts[0].front[0]
    emission_unit = emission_label(first.inputs) + (" per hour" if first.horizon.is_one_hour else "")
    axes = d.new_axes(
        f"{cost_title(fronts[0].front)} ({objective_unit(first)})", f"Emission ({emission_unit})", (6.4, 3.8)
    )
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
        axes, f"The front of {cost_title(fronts[0].front).lower()} and emission. Every point is verified.", wide=True
    )
