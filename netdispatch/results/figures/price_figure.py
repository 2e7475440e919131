"""The figure of why some buses are dearer than others."""

from typing import Any

import numpy as np

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.objective_terms import terms_of
from netdispatch.results.price_table import mean_prices, over_which_periods, priced_places, reference_note

MOST_PLACES = 64
POINTS_A_CHARACTER = 4.5
HALF_A_BAR = 0.4


def _draw_bars(axes: Any, bottom: np.ndarray, height: np.ndarray, colour: str, name: str) -> None:
    """As one outline, which is drawn many times as fast as a rectangle for each."""
    edges = (np.arange(len(height))[:, None] + [-HALF_A_BAR, HALF_A_BAR]).ravel()
    tops = np.column_stack([bottom + height, bottom]).ravel()[:-1]
    axes.stairs(tops, edges, baseline=bottom.repeat(2)[:-1], fill=True, linewidth=0, color=colour, label=name)


def _name_bars(axes: Any, names: list[str]) -> None:
    """Many names are plain texts, since ticks would take most of the figure's time."""
    if len(names) <= d.MOST_BARS:
        d.name_ticks(axes, names)
        return
    labels = [d.label(name) for name in names]
    axes.set(xticks=[], xlim=(-1, len(names)))
    axes.xaxis.labelpad = 8 + POINTS_A_CHARACTER * max(map(len, labels))
    style = {"transform": axes.get_xaxis_transform(), "rotation": 90, "ha": "center", "va": "top", "fontsize": 7}
    for at, text in enumerate(labels):
        axes.text(at, -0.015, text, in_layout=False, **style)


def price_parts(result: DispatchRecord) -> ReportFigure:
    place, names = priced_places(result)
    means = mean_prices(result)
    priced = np.flatnonzero(np.isfinite(means["price"]))
    shown = priced[np.argsort(means["price"][priced], kind="stable")]
    if len(shown) > MOST_PLACES:
        shown = shown[np.linspace(0, len(shown) - 1, MOST_PLACES).round().astype(int)]
    energy = means["energy"][shown]
    losses = means["losses"][shown]
    congestion = means["congestion"][shown]

    x_label = f"{place.capitalize()}, from the cheapest"
    axes = d.new_axes(x_label, f"Price ({terms_of(result.inputs).price_unit})", d.WHOLE_PAGE)
    axes.use_sticky_edges = False
    axes.stairs(energy, np.arange(len(shown) + 1) - 0.5, baseline=None, color=d.GREY, label="Energy")
    _draw_bars(axes, energy, losses, d.SKY, "Losses")
    if place == "bus":
        _draw_bars(axes, energy + np.where(losses * congestion > 0, losses, 0.0), congestion, d.ORANGE, "Congestion")
    axes.plot(means["price"][shown], "o", color=d.INK, markersize=3, label="Price")
    _name_bars(axes, [names[at] for at in shown])
    caption = f"The parts of the price at each {place}{over_which_periods(result)}. {reference_note(result)}"
    if len(shown) < len(priced):
        caption += f" Of {len(priced):,}, these {len(shown)} are spread evenly from the cheapest to the dearest."
    return d.finish(axes, caption, wide=True)
