"""Whether the powers of a bus table are in the unit of measure that is read, and true to their total."""

import math
from collections.abc import Mapping, Sequence

from netdispatch.io.layout.headings import Heading
from netdispatch.io.layout.summaries import names_summary, rounds_to
from netdispatch.io.records.declaration import Record
from netdispatch.io.records.header_meanings import whole_heading
from netdispatch.io.sheets.cells import text_of
from netdispatch.io.sheets.table import Table

SMALL_SHUNT_MVAR = 1.0  # shunts that are all under this may be in per unit,
LOAD_OF_A_FEEDER_MW = 20.0  # unless the whole load is under this


def _stated_measure(table: Table, at: int) -> str | None:
    return Heading.of(whole_heading(table, at)).measure


def _largest(buses: Sequence[Record], column: str) -> float:
    return max(abs(bus.values.get(column, 0.0)) for bus in buses)


def _total(buses: Sequence[Record], column: str) -> float:
    return sum(bus.values.get(column, 0.0) for bus in buses)


def require_measures(table: Table, buses: Sequence[Record], positions: Mapping[str, int]) -> None:
    """Beside a load or a generation in per unit, a power whose header names no unit could be in either."""
    powers = {column: at for column, at in positions.items() if column.endswith(("_mw", "_mvar"))}
    main_powers = [at for column, at in powers.items() if column.startswith(("load", "gen"))]
    if not any(_stated_measure(table, at) == "per unit" for at in main_powers):
        return
    for column, at in powers.items():
        if _stated_measure(table, at) is None and _largest(buses, column) > 0:
            measure = "MW" if column.endswith("_mw") else "Mvar"
            problem = f"other powers of this table are in per unit, so this one may be in per unit or in {measure}"
            table.fault(table.header, at, problem, f"Add (p.u.) or ({measure}) to its header.")


def warn_of_small_shunts(table: Table, buses: Sequence[Record], positions: Mapping[str, int]) -> None:
    """Papers often print a shunt's susceptance in per unit beside loads in MW, and do not say so."""
    at = positions.get("shunt_mvar")
    if at is None or _stated_measure(table, at) or _total(buses, "load_mw") < LOAD_OF_A_FEEDER_MW:
        return
    largest_mvar = _largest(buses, "shunt_mvar")
    if 0 < largest_mvar < SMALL_SHUNT_MVAR:
        doubt = f"read as Mvar, so the largest shunt is only {largest_mvar:g} Mvar"
        table.warn(table.place(table.header, at), f"{doubt}; if they are in per unit, add (p.u.) to the header")


def warn_of_other_totals(table: Table, positions: Mapping[str, int]) -> None:
    """A printed total that the rows do not add up to shows a slip in typing them."""
    totals = [row for row in table.rows if names_summary(row.opening)]
    if len(totals) != 1 or "total" not in totals[0].opening.lower():
        return
    total = totals[0]
    above = table.rows[: table.rows.index(total)]
    for at in (positions[column] for column in ("load_mw", "load_mvar", "gen_mw") if column in positions):
        numbers = [table.peek(row.at(at)) for row in above]
        added = sum(number for number in numbers if not math.isnan(number))
        printed = table.peek(total.at(at))
        if above and not math.isnan(printed) and not rounds_to(added, printed):
            doubt = f"the total is {text_of(total.at(at))}, but the rows above add up to {added:.10g}"
            table.warn(table.place(total, at), f"{doubt}; look for a mistyped or missing row")
