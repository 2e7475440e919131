"""The figure of the error of Kron's formula."""

from typing import Any

from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure


def kron_errors(errors: list[dict[str, Any]]) -> ReportFigure:
    x_label = "Size of the move (% of each unit's range, or of the load)"
    axes = d.new_axes(x_label, "Error of the formula (MW)", (6.4, 3.4))
    moves = dict.fromkeys(row["move"] for row in errors)
    for move, colour, marker in zip(moves, d.PALETTE, "os"):
        error_mw = {0: 0.0}  # by the move's size: the formula is exact where it was derived
        for row in errors:
            if row["move"] == move and row["converged"]:
                error_mw[row["percent"]] = row["max_error_mw"]
        sizes = sorted(error_mw)
        name = move.split(",")[0].removesuffix(" by").capitalize()  # without the words that lead up to a size
        axes.plot(sizes, [error_mw[size] for size in sizes], marker=marker, color=colour, label=name)
    return d.finish(axes, "The worst error of Kron's formula against the AC load flow.", wide=True)
