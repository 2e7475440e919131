"""Outputs that are printed in per unit."""

from collections.abc import Sequence

import numpy as np

from netdispatch.io.layout import scales
from netdispatch.io.layout.headings import Heading
from netdispatch.io.layout.series import Series
from netdispatch.io.sheets.cells import Cell, Row, key, text_of
from netdispatch.io.sheets.table import Table, line_of
from netdispatch.model.scenario import Scenario

USUAL_BASE_MVA = 100.0
# Outputs are taken as per unit only if they then come to this share of the demand.
LEAST_SHARE = 0.5
LEAST_SHARE_WITHOUT_SLACK = 0.05
MOST_SHARE = 1.5


def measure_of(table: Table, heading: Row, column: int) -> str | None:
    """The unit of measure in a heading, or in the row of measures under it."""
    below = text_of(table.measures.at(column)).strip("()[]") if heading is table.header else ""
    return Heading.of(f"{text_of(heading.at(column))} ({below})" if below else heading.at(column)).measure


def is_only_per_unit(text: Cell) -> bool:
    """Whether this announces per unit, and no other scale besides."""
    heading = Heading.of(text)
    rest = heading.without("per unit")
    return heading.measure == "per unit" and not heading.exponent and not scales.scale_in_header(rest)


def titles_in_per_unit(table: Table) -> list[Row]:
    def announces_it(row: Row) -> bool:
        measure = scales.measure_in_title(line_of(row)) or ""
        return key(measure) in ("pu", "perunit") and not scales.factor_in_title(line_of(row)) and not row.has_numbers

    return list(filter(announces_it, (*table.titles, *table.notes)))


def own_base_mva(scenario: Scenario) -> float:
    """A pandapower net's is 1 MVA unless it says otherwise, and no paper means that."""
    return scenario.grid.base_mva if scenario.grid and scenario.grid.base_mva != 1 else USUAL_BASE_MVA


def fit_the_demand_in_per_unit(table: Table, outputs: Sequence[Series], scenario: Scenario) -> bool:
    values = [table.peek_all(one.cells[: scenario.periods]) for one in outputs]
    demand_mw = float(scenario.demand_mw.sum())
    if not values or demand_mw <= 0:
        return False
    share = own_base_mva(scenario) * float(np.nansum(values)) / demand_mw
    has_all = np.isfinite(values).sum() >= scenario.periods * len(scenario.units)
    return (LEAST_SHARE if has_all or not scenario.grid else LEAST_SHARE_WITHOUT_SLACK) <= share <= MOST_SHARE
