"""The report's own margins, against matplotlib's constrained layout."""

import io

import numpy as np
import pytest

from netdispatch.report.study_figures import as_drawing
from netdispatch.results.figures import drawing as d


def random_figure(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 12)
    with d.styled():
        axes = d.new_axes(rng.choice(["", "Unit"]), rng.choice(["", "Output (MW)"]))
        for series in range(rng.integers(1, 8)):
            axes.plot(rng.normal(size=count) * 10.0 ** rng.integers(-3, 8), label=f"Series {series}")
        if seed % 2:
            d.name_ticks(axes, ["G" * rng.integers(1, 20) for _ in range(count)])
        return d.finish(axes, "")


def panel_points(figure):
    return figure.axes[0].get_position().extents * np.tile(figure.get_size_inches() * 72, 2)


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize("seed", range(28))
def test_the_panel_lies_where_the_constrained_layout_puts_it(seed):
    ours = random_figure(seed)
    as_drawing("ours", ours)
    theirs = random_figure(seed)
    theirs.savefig(io.StringIO(), format="svg")
    assert ours.fits_own_margins and not theirs.fits_own_margins
    assert panel_points(ours) == pytest.approx(panel_points(theirs), abs=1.5)
