"""The figure of the pollutants."""

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure


def pollutants(result: DispatchRecord) -> ReportFigure:
    """As shares, since one pollutant may be a thousand times another."""
    by_pollutant = list((result.unit_emission_by_pollutant or {}).items())[: len(d.PALETTE)]
    amounts = np.array([own for _, own in by_pollutant])
    totals = np.abs(amounts).sum(axis=1, keepdims=True)
    percent = 100 * amounts / np.where(totals > 0, totals, 1.0)
    shown = d.worst(percent.max(axis=0))
    width = 0.8 / len(percent)
    axes = d.new_axes("Unit", "Share of the pollutant (%)")
    for at, ((name, _), colour) in enumerate(zip(by_pollutant, d.PALETTE)):
        places = np.arange(len(shown)) - 0.4 + (at + 0.5) * width
        axes.bar(places, percent[at, shown], width, color=colour, label=d.label(name))
    d.name_ticks(axes, [result.units[unit] for unit in shown])
    return d.finish(axes, f"Each unit's share of {', '.join(name for name, _ in by_pollutant)}.")
