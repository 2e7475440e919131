"""The margins of a figure with one panel: those of matplotlib's constrained layout, in a fraction of its time.

That layout measures every artist twice, and each axis measures its ticks again whenever it places its label.
"""

from typing import Any

import numpy as np
from matplotlib.transforms import Bbox, blended_transform_factory

PAD_POINTS = 3.0
MOST_PASSES = 3


def has_one_panel(figure: Any) -> bool:
    """With nothing round it but its ticks, its two labels and the figure's legend."""
    if len(figure.axes) != 1 or figure.texts:
        return False
    (axes,) = figure.axes
    has_title = any(axes.get_title(side) for side in ("left", "center", "right"))
    has_label_below = axes.xaxis.get_label_position() == "bottom"
    return axes.axison and has_label_below and not (has_title or axes.child_axes or axes.get_legend())


def _ticks(axes: Any) -> list[list[float]]:
    return [np.asarray(axis.get_majorticklocs()).tolist() for axis in (axes.xaxis, axes.yaxis)]


def _room_within_labels(figure: Any, renderer: Any) -> Bbox:
    """Put the axes' labels at the figure's edges. What they and the legend leave is returned, in pixels."""
    (axes,) = figure.axes
    pad = renderer.points_to_pixels(PAD_POINTS)
    left, bottom, right, top = figure.bbox.padded(-pad).extents
    top -= sum(legend.get_window_extent(renderer).height + 2 * pad for legend in figure.legends)

    bottom += axes.xaxis.label.get_window_extent(renderer).height
    along_the_panel = blended_transform_factory(axes.transAxes, figure.transFigure)
    axes.xaxis.set_label_coords(0.5, bottom / figure.bbox.height, along_the_panel)
    if axes.get_xlabel():
        bottom += renderer.points_to_pixels(axes.xaxis.labelpad)

    left += axes.yaxis.label.get_window_extent(renderer).width
    up_the_panel = blended_transform_factory(figure.transFigure, axes.transAxes)
    axes.yaxis.set_label_coords(left / figure.bbox.width, 0.5, up_the_panel)
    if axes.get_ylabel():
        left += renderer.points_to_pixels(axes.yaxis.labelpad)
    return Bbox.from_extents(left, bottom, right, top)


def _panel_with_its_texts(axes: Any, renderer: Any) -> Bbox:
    """Lines and bars are clipped to the panel, so only ticks and texts can stand out from it."""
    extents = [axes.bbox, *(text.get_tightbbox(renderer) for text in axes.texts if text.get_in_layout())]
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_visible(False)
        extents.append(axis.get_tightbbox(renderer))
        axis.label.set_visible(True)
    return Bbox.union([extent for extent in extents if extent is not None and extent.width > 0])


def fit_margins(figure: Any, renderer: Any) -> None:
    """Give the panel all the room that its labels, and a legend above it, leave."""
    (axes,) = figure.axes
    room = _room_within_labels(figure, renderer)
    for _ in range(MOST_PASSES):
        ticks = _ticks(axes)
        overhang = _panel_with_its_texts(axes, renderer).extents - axes.bbox.extents
        panel = Bbox.from_extents(*(room.extents - overhang))
        if panel.width <= 0 or panel.height <= 0:
            return
        axes.set_position(panel.transformed(figure.transFigure.inverted()))
        if _ticks(axes) == ticks:  # a panel of another size may get other ticks, with wider labels
            return
