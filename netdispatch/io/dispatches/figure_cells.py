"""Reading the costs, emissions and losses that are printed beside a dispatch."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netdispatch.io.dispatches.digits import last_place, significant_digits
from netdispatch.io.dispatches.figure_labels import POLLUTANT, figure_meanings, is_blank
from netdispatch.io.layout import scales
from netdispatch.io.layout.headings import Heading
from netdispatch.io.layout.series import Spot
from netdispatch.io.sheets.cells import Cell, Row, Unreadable, key, looks_numeric, plain, text_of
from netdispatch.io.sheets.table import Table
from netdispatch.model.printed import PrintedFigure

_POWERS = {"loss", "generation", "demand"}
_NUMBER_AMONG_MARKS = re.compile(
    r"[$€£]?\s*([-+]?\d[\d.,' ]*(?:[eE][-+]?\d+)?)\s*(?:[*†‡]+|[a-d]|\$(?:/hr?)?|MW|\[[\d, -]+\])?"
)
_IN_ONE_CELL = re.compile(r"(?P<label>[^=:]{2,80})[=:]\s*(?P<value>\$?\s*\d[\d.,]*)\s*(?P<measure>[^\d]{0,12})")
_PLAIN_MEASURE = re.compile(r"\b(?:day|co2|so2)\b")


def _measure_of_a_power(label: str, cell: str) -> str | None:
    names_watts = re.search(r"[km]wh?\b", f"{label} {cell}".lower())
    return Heading.of(label).measure or ("other" if names_watts else None)


class FigureCells:
    """Gathers the figures. One that cannot be understood is passed over with a warning: it is no decision."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._figures: list[PrintedFigure] = []
        self._measures: list[str | None] = []  # as each one's label names it; None for a power's that names none

    def _factor(self, label: str, is_a_power: bool) -> float | None:
        """From the printed scale to ours, per unit aside. None if the label announces one that is not understood."""
        heading = Heading.of(label)
        text = _PLAIN_MEASURE.sub("h", heading.without("per unit"))
        if is_a_power and re.search(r"\bkw\b", text):
            return 10.0**heading.exponent / 1000
        return None if scales.scale_in_header(text) else 10.0**heading.exponent

    def add(self, label: Cell, spot: Spot, period: int | None = None, unit: int | None = None) -> bool:
        """Whether the cell was read."""
        text = text_of(label)
        cell = spot.cell
        meanings = figure_meanings(label)
        if not meanings or is_blank(cell) or isinstance(cell, Unreadable):
            return False
        number = _NUMBER_AMONG_MARKS.fullmatch(plain(cell)[:60]) if isinstance(cell, str) else None
        written = number[1].strip() if number else cell
        value = self._table.peek(written)
        is_a_power = meanings[0] in _POWERS
        factor = self._factor(text, is_a_power)
        if np.isnan(value) or factor is None:
            return False
        digits = significant_digits(text_of(written))
        decimals = len(re.split("[.,]", text_of(written) + ".")[1])  # of a zero, which has no significant digit
        place = float(last_place(np.array(value), digits)) if value else 10.0**-decimals
        self._figures.append(PrintedFigure(text[:200], meanings, factor * value, factor * place / 2, period, unit))
        self._measures.append(_measure_of_a_power(text, text_of(cell)) if is_a_power else "other")
        return True

    def add_periods(self, label: Cell, spots: Sequence[Spot], unit: int | None = None) -> bool:
        """One spot for each period. A lone number among several periods is the whole horizon's."""
        filled = [spot for spot in spots if not is_blank(spot.cell)]
        if len(filled) == 1 and (len(spots) == 1 or filled[0] in (spots[0], spots[-1])):
            return self.add(label, filled[0], unit=unit)
        return sum(self.add(label, spot, period, unit) for period, spot in enumerate(spots)) > 0

    def add_line(self, row: Row) -> bool:
        """A row under the table with one figure: `Total cost, 2526555.72`, or `Total cost = 2526555.72 $`."""
        numbers = [at for at, cell in enumerate(row.cells) if looks_numeric(cell)]
        if len(numbers) == 1:
            return self.add(row.opening, Spot(row, numbers[0]))
        if not numbers and (found := _IN_ONE_CELL.fullmatch(row.opening)):
            measure = f" ({found['measure'].strip()})" if found["measure"].strip() else ""
            return self.add(found["label"].strip() + measure, Spot(Row(row.number, [found["value"]]), 0))
        return False

    def figures(self, base_mva: float, outputs_are_per_unit: bool) -> list[PrintedFigure]:
        """A power whose label names no unit of measure is in that of the outputs."""
        per_unit = ("per unit", None) if outputs_are_per_unit else ("per unit",)
        figures = [
            replace(one, value=one.value * base_mva, rounding=one.rounding * base_mva) if measure in per_unit else one
            for one, measure in zip(self._figures, self._measures)
        ]
        pollutants = {one.label: found[0] for one in figures if (found := re.search(POLLUTANT, key(one.label)))}
        if len(set(pollutants.values())) < 2:
            return figures
        # The scenario has one emission, and nothing says which of these it is.
        return [replace(one, meanings=()) if one.label in pollutants else one for one in figures]
