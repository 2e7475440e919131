"""A study's figures as SVG, for their files and for the page."""

import io
import re
import warnings
from dataclasses import dataclass

from netdispatch.results.figures.drawing import ReportFigure, styled
from netdispatch.results.figures.figure_list import draw, figure_names
from netdispatch.results.record import Record


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    svg: str
    wide: bool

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


def figures(record: Record) -> list[Drawing]:
    with styled():  # once for all
        return [as_drawing(name, draw(record, name)) for name in figure_names(record)]
