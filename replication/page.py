"""A Markdown page with tables and figures."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from netdispatch.io import bundled
from netdispatch.io.output import write_atomically
from netdispatch.report.study_figures import as_drawing
from netdispatch.results.comparison import Comparison
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.record import Record, drawn, number

SEEDS = 10


def beside(scenario: str, file: str) -> Path:
    return bundled.scenarios()[scenario].path.with_name(file)


def best_and_median(comparison: Comparison) -> dict[str, str]:
    """For each method, "best / median", and how many runs were feasible if not all."""
    texts = {}
    for row in comparison.summary:
        text = f"{number(row['best'])} / {number(row['median'])}"
        if row["feasible_share"] < 1:
            text += f" ({row['feasible_share']:.0%} feasible)"
        texts[row["method"]] = text
    return texts


class Page:
    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name
        self._blocks: list[str] = []
        self._figures: dict[str, str] = {}

    def say(self, *paragraphs: str) -> None:
        self._blocks += paragraphs

    def facts(self, title: str, *facts: str) -> None:
        self.say(f"## {title}", "\n".join(f"- {fact}" for fact in facts))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        lines = [
            header,
            ["---"] * len(header),
            *([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows),
        ]
        self.say("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def draw(self, figure: ReportFigure) -> None:
        drawing = as_drawing(self._name, figure)
        path = f"figures/{self._name}-{len(self._figures) + 1}.svg"
        self._figures[path] = drawing.svg
        self.say(f"![{drawing.caption}]({path})", f"*{drawing.caption}*")

    def figure(self, record: Record, name: str) -> None:
        self.draw(drawn(record, name))

    def save(self) -> None:
        self.say(
            f"Written by `python -m replication {self._name}`. Each of our figures is that of a verified dispatch."
        )
        for path, text in (self._figures | {f"{self._name}.md": "\n\n".join(self._blocks) + "\n"}).items():
            write_atomically(self._folder / path, text.encode())
