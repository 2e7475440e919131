"""A study's figures as SVG, for their files and for the page."""

import io
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

from netdispatch.report.diagram_data import diagram_data
from netdispatch.results.dispatch_result import Result
from netdispatch.results.figures.drawing import ReportFigure, styled
from netdispatch.results.figures.one_line_diagram import DiagramFigure
from netdispatch.results.front import Front, best_compromise_of
from netdispatch.results.record import Record, drawn


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    svg: str
    wide: bool
    diagram: dict[str, Any] | None = None  # of the one-line diagram: what the page's script needs

    @property
    def inline(self) -> str:
        """For a page that holds several: no XML preamble, and ids of its own."""
        svg = self.svg[self.svg.index("<svg") :]
        svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)

        def with_own_ids(tag: re.Match[str]) -> str:
            return re.sub(r'( id="|url\(#|href="#)', rf"\1{self.name}-", tag[0])

        return re.sub(r"<[^<>]+>", with_own_ids, svg)


def as_drawing(name: str, figure: ReportFigure) -> Drawing:
    svg = io.StringIO()
    with styled(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs missing from the measuring font; the browser has its own
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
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
