"""The figure of the stored energy."""

import numpy as np

from netdispatch.components.storage.stores import STORAGE_COLOUR, first_energies_mwh
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.figures.period_axis import steps_of, time_axes


def stored(result: DispatchRecord) -> ReportFigure:
    """One line a store or, if there are more stores than colours, one for them all."""
    assert result.stores is not None and result.stored_mwh is not None
    names = result.stores
    declared = result.limits["stores"]
    steps = steps_of(result.horizon)
    levels_mwh = np.vstack([first_energies_mwh(result), result.stored_mwh])
    capacity_mwh = np.array([store["energy_mwh"] for store in declared], dtype=float)
    if len(names) > len(d.PALETTE):
        names = [f"All {len(names)} stores"]
        levels_mwh = levels_mwh.sum(axis=1, keepdims=True)
        capacity_mwh = capacity_mwh.sum(keepdims=True)

    axes = time_axes(result.horizon, "Stored energy (MWh)")
    for name, level_mwh, full_mwh, colour in zip(names, levels_mwh.T, capacity_mwh, (STORAGE_COLOUR, *d.PALETTE[1:])):
        if steps.name:
            lowest_mwh = steps.lowest(level_mwh[1:])
            highest_mwh = steps.highest(level_mwh[1:])
            axes.fill_between(steps.middles, lowest_mwh, highest_mwh, color=colour, alpha=0.2, linewidth=0)
            axes.plot(steps.middles, steps.mean(level_mwh[1:]), color=colour, linewidth=1, label=d.label(name))
        else:
            axes.plot(steps.edges, level_mwh, color=colour, label=d.label(name))
        axes.axhline(full_mwh, color=colour, linestyle=":", linewidth=1)
    axes.set_ylim(bottom=min(0.0, np.nanmin(levels_mwh)))
    where = names[0] if len(result.stores) == 1 else "the stores"
    caption = f"The energy held in {where}. A dotted line is a capacity."
    if steps.name:
        caption += f" Shown are the mean and the range of each {steps.name}."
    return d.finish(axes, caption)
