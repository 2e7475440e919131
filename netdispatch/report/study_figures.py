"""A study's figures as SVG, for their files and for the page."""

import io
import warnings
from dataclasses import replace

from matplotlib.backends.backend_svg import FigureCanvasSVG

from netdispatch.report.diagram_data import diagram_data
from netdispatch.report.svg_drawing import Drawing
from netdispatch.results.dispatch_result import Result
from netdispatch.results.figures.drawing import ReportFigure, styled
from netdispatch.results.figures.margins import has_one_panel
from netdispatch.results.figures.one_line_diagram import DiagramFigure
from netdispatch.results.front import Front, best_compromise_of
from netdispatch.results.record import Record, drawn


def as_drawing(name: str, figure: ReportFigure) -> Drawing:
    """The figure is drawn once, where `savefig` would draw it twice."""
    if has_one_panel(figure):
        figure.set_layout_engine("none")
        figure.fits_own_margins = True
    svg = io.StringIO()
    with styled(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs missing from the measuring font; the browser has its own
        FigureCanvasSVG(figure).print_svg(svg, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Drawing(name, str(figure.get_label()), svg.getvalue(), figure.wide)


def drawing_of(record: Record, name: str) -> Drawing:
    figure = drawn(record, name)
    drawing = as_drawing(name, figure)  # this lays the figure out, which fixes where its buses are
    dispatch = best_compromise_of(record) if isinstance(record, Front) else record
    if isinstance(figure, DiagramFigure) and isinstance(dispatch, Result):
        title = "Best compromise. One-line diagram" if isinstance(record, Front) else "One-line diagram"
        return replace(drawing, diagram=diagram_data(dispatch, figure, title))
    return drawing


def figures(record: Record) -> list[Drawing]:
    with styled():  # once for all
        return [drawing_of(record, name) for name in record.figure_names]
