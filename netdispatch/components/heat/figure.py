"""The figure of each unit's points in its region."""

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure

MOST_POINTS = 400


def _outline(result: DispatchRecord, at: int, unit: int) -> np.ndarray:
    """Its region, or else the box of its limits."""
    limits = result.limits
    if limits["regions"][at] is not None:
        return np.array(limits["regions"][at], dtype=float)
    p_mw = [limits[end][unit] for end in ("p_min_mw", "p_min_mw", "p_max_mw", "p_max_mw")]
    heat_mw = [limits[end][at] for end in ("heat_min_mw", "heat_max_mw", "heat_max_mw", "heat_min_mw")]
    return np.array([p_mw, heat_mw], dtype=float).T


def regions(result: DispatchRecord) -> ReportFigure:
    """The units that have a region or, if none has, all that give heat."""
    names = result.heat_units or []
    drawn = [at for at, corners in enumerate(result.limits["regions"]) if corners is not None] or range(len(names))
    periods = slice(None, None, -(-len(result.p_mw) // MOST_POINTS))
    axes = d.new_axes("Heat (MW)", "Power (MW)")
    for at, colour in zip(drawn, d.PALETTE):
        unit = result.units.index(names[at])
        p_mw, heat_mw = _outline(result, at, unit).T
        axes.fill(heat_mw, p_mw, color=colour, alpha=0.12, linewidth=0)
        axes.fill(heat_mw, p_mw, edgecolor=colour, fill=False, linewidth=1)
        points = result.heat_mw[periods, unit], result.p_mw[periods, unit]
        axes.plot(*points, "o", color=colour, markeredgecolor=d.INK, markersize=6, label=d.label(names[at]))
    whose = names[drawn[0]] if len(drawn) == 1 else "each unit"
    caption = f"Where {whose} stands within its operating region."
    if len(drawn) > len(d.PALETTE):
        caption += f" Shown are the first {len(d.PALETTE)} of {len(drawn)} units."
    return d.finish(axes, caption)
