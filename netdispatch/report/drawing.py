"""What all figures share: the style, the colours, and SVG output."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netdispatch.io.sheets.table_writers import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE, YELLOW, GREY = PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#F0E442", "#999999"),
)
PALE, INK = "#DDE3E8", "#222222"
MOST_BARS = 30
_STYLE: Any = {
    "font.size": 9.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "netdispatch",
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "text.usetex": False,
}


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    svg: str
    wide: bool = False

    @property
    def inline(self) -> str:
        """For a page that holds several: no XML preamble, and ids of its own."""
        svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", self.svg[self.svg.index("<svg") :], count=2)
        return re.sub(r"<[^<>]+>", lambda tag: re.sub(r'( id="|url\(#|href="#)', rf"\1{self.name}-", tag[0]), svg)


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs missing from the measuring font; the browser has its own
        yield


def new_axes(x_label: str, y_label: str, size: tuple[float, float] = (5.4, 3.2)) -> Any:
    axes = Figure(figsize=size, layout="constrained").add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:,.10g}"))
    return axes


def label(text: str, most: int = 14) -> str:
    text = printable(" ".join(text.split())).lstrip("_")
    return text if len(text) <= most else text[: most - 1] + "…"


def name_ticks(axes: Any, names: Sequence[str], most: int = 14) -> None:
    labels = [label(name, most) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=90 if max(map(len, labels)) * len(labels) > 52 else 0)
    axes.set_xlim(-0.7, len(names) - 0.3)


def whole_ticks(axes: Any) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def worst(badness: np.ndarray, most: int = MOST_BARS) -> np.ndarray:
    """The positions of the worst elements, in their own order."""
    return np.sort(np.argsort(-np.nan_to_num(badness, nan=-np.inf), kind="stable")[:most])


def finish(axes: Any, name: str, caption: str, wide: bool = False) -> Drawing:
    if len(labels := axes.get_legend_handles_labels()[1]) > 1:
        axes.figure.legend(loc="outside upper center", ncols=min(len(labels), 5 if max(map(len, labels)) < 10 else 3))
    svg = io.StringIO()
    axes.figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Drawing(name, caption, svg.getvalue(), wide)
