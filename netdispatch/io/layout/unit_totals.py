"""Finding the rows of a unit table that are totals or averages and not units.

A real unit can equal a sum or a mean by chance, so arithmetic alone never removes a row. It only confirms what the
row's label suggests. A row with an ordinary name is kept, with a warning if it looks like a summary.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from netdispatch.io.layout.summaries import Match, is_collective, mentions_summary, names_summary, summarises
from netdispatch.io.sheets.cells import Row, key, looks_numeric, text_of
from netdispatch.io.sheets.table import Table

STRONG_EVIDENCE = 3  # columns
_LEAST_EVIDENCE_OF_A_MEAN = 2
_MOST_SUSPECTS = 200
_NEVER_SUMMED = ("name", "type", "fuel", "bus", "zones", "cost_points", "emis_points")


def _pattern(name: str) -> str:
    """What the names of a series share: G1 and G12 have one pattern, and so have Unit A and Unit B."""
    return re.sub(r"\d+|\b[A-Z]\b", "#", name)


class _Rows:
    def __init__(self, table: Table, rows: Sequence[Row], meanings: Mapping[int, str]) -> None:
        columns = [at for at, meaning in meanings.items() if meaning not in _NEVER_SUMMED]
        self.values = np.array([[table.peek(row.at(at)) for at in columns] for row in rows]).reshape(len(rows), -1)
        sizes = [at for at, meaning in meanings.items() if meaning == "p_max_mw"]
        self.p_max_mw = np.array([table.peek(row.at(sizes[0])) if sizes else np.nan for row in rows])
        self.labels = [self._label(row, meanings) for row in rows]
        self.is_unit = np.array([not names_summary(label) for label in self.labels])
        self.patterns = Counter(map(_pattern, self.labels))
        fuel_column = [at for at, meaning in meanings.items() if meaning == "fuel"]
        with_fuel = [
            label if any(row.at(at) != "" for at in fuel_column) else "" for label, row in zip(self.labels, rows)
        ]
        fuels = Counter(with_fuel)
        self.is_one_of_several_fuels = np.array([label != "" and fuels[label] > 1 for label in with_fuel])
        self.most_are_labelled = 2 * self.labels.count("") <= len(self.labels)
        for at in np.flatnonzero(~self.is_unit).tolist():
            if key(self.labels[at]) == "max":  # also a name
                self.is_unit[at] = bool((self.values[at] < self.values[self.is_unit]).any())
            elif key(self.labels[at]) == "soma":  # a power station, and a sum in Portuguese
                self.is_unit[at] = True

    @staticmethod
    def _label(row: Row, meanings: Mapping[int, str]) -> str:
        """A summary's label in whichever column it stands; else the unit's name; else its bus."""
        if names_summary(row.opening) and not looks_numeric(row.opening):
            return row.opening
        by_meaning = {meaning: text_of(row.at(at)) for at, meaning in meanings.items()}
        return by_meaning.get("name") or by_meaning.get("bus") or ""

    def is_marked(self, at: int) -> bool:
        """Whether the row's label, or its lack of one, already sets it apart."""
        label = self.labels[at]
        return mentions_summary(label) or (is_collective(label) if label else self.most_are_labelled)

    def is_one_of_a_series(self, at: int) -> bool:
        return bool(self.labels[at]) and self.patterns[_pattern(self.labels[at])] > 1

    def suspects(self) -> list[int]:
        """The rows worth the arithmetic: all in a small table, and in a large one those marked or at either end."""
        units = np.flatnonzero(self.is_unit & ~self.is_one_of_several_fuels).tolist()
        if len(units) <= _MOST_SUSPECTS:
            return units
        largest = units[int(np.nansum(np.abs(self.values[units]), axis=1).argmax())]
        marked = [at for at in units if self.is_marked(at)][:_MOST_SUSPECTS]
        return sorted({*units[:3], *marked, largest, *units[-3:]})

    def match(self, at: int) -> Match | None:
        """How the row follows from the other units, or from those above or below it."""
        position = np.arange(len(self.labels))
        others = self.is_unit & (position != at)
        last_summary = max(np.flatnonzero(~self.is_unit[:at]), default=-1)
        above = others & (position < at)
        below = others & (position > at)
        groups = [others, above, above & (position > last_summary), below]
        if self.is_marked(at):
            groups.append(others & np.array([not self.is_marked(other) for other in position.tolist()]))
        fewest = 1 if self.is_marked(at) else 2  # a subtotal may cover a single unit
        row = self.values[at]
        if self.is_marked(at) and self.labels[at]:  # such a row may have zeros where a sum would mean nothing
            row = np.where(row == 0, np.nan, row)
        for group in groups:
            if group.sum() >= fewest and (found := summarises(row, self.values[group])):
                return found
        return None

    def is_summary(self, at: int, match: Match) -> bool:
        if not self.is_marked(at):
            return False
        if match.kind == "mean":
            may_be_chance = match.evidence < _LEAST_EVIDENCE_OF_A_MEAN
        else:
            has_a_twin = (self.p_max_mw[self.is_unit] == self.p_max_mw[at]).sum() > 1
            may_be_chance = match.evidence == 0 and has_a_twin and self.labels[at] != ""
        if not may_be_chance:
            return True
        has_subtotals = sum(map(mentions_summary, self.labels)) > 1  # one of them may cover a single unit
        return has_subtotals and mentions_summary(self.labels[at]) and not self.is_one_of_a_series(at)

    def is_doubtful(self, at: int, match: Match) -> bool:
        if self.is_marked(at):
            return True
        if self.is_one_of_a_series(at):
            return match.kind == "sum" and match.evidence >= STRONG_EVIDENCE
        if match.kind == "sum":
            return True
        if self.units_to_an_end(at) == 1:  # as an average is that stands beside a total
            return match.evidence >= STRONG_EVIDENCE and self.is_unit.sum() > 3
        return match.evidence > 0 and self.units_to_an_end(at) == 0

    def units_to_an_end(self, at: int) -> int:
        """How many rows stand between this one and the nearer end of the table."""
        return int(min(self.is_unit[:at].sum(), self.is_unit[at + 1 :].sum()))


def without_totals(table: Table, rows: Sequence[Row], meanings: Mapping[int, str]) -> list[Row]:
    """The rows that are units. Each row that is left out, or that perhaps should be, is warned about."""
    if len(rows) < 2:
        return list(rows)
    found = _Rows(table, rows, meanings)
    for at in np.flatnonzero(~found.is_unit).tolist():
        table.warn(table.place(rows[at]), f"'{found.labels[at]}' was skipped as a summary, not a unit")
    # Twice, because an average can be recognised only once the total beside it is out of the way.
    for is_last_pass in (False, True):
        for at in found.suspects():
            place = table.place(rows[at])
            matched = found.match(at)
            if matched and found.is_summary(at, matched):
                found.is_unit[at] = False
                text = f"skipped as the {matched.kind} of other rows; if it is a unit, name it like the others"
                table.warn(place, text)
            elif is_last_pass and matched and found.is_doubtful(at, matched):
                text = f"read as a unit, but it equals the {matched.kind} of other rows; if it is none, label it Total"
                table.warn(place, text)
            elif is_last_pass and mentions_summary(found.labels[at]):
                table.warn(place, f"'{found.labels[at][:40]}' was read as a unit; remove it if it is a summary")
    return [row for row, is_unit in zip(rows, found.is_unit) if is_unit]
