"""A dispatch to check: a table with the units across or down, or one of our own results."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.sheets import scales
from netdispatch.io.sheets.cells import Cell, Row, Sheet, key, looks_numeric, text_of
from netdispatch.io.sheets.summaries import is_collective, mentions_summary, names_summary, summarises
from netdispatch.io.sheets.table import Table, find_header, is_comment, is_measures, is_remark
from netdispatch.io.sheets.table_file import read_sheets
from netdispatch.io.tables.control_table import require_own_measure
from netdispatch.io.tables.dispatch_labels import AS_A_STORES, CONTROL, DispatchLabels
from netdispatch.io.tables.dispatch_states import with_states
from netdispatch.io.tables.dispatch_storage import StorageAndShedding
from netdispatch.io.tables.series import (
    Series,
    Spot,
    columns_of,
    join_blocks,
    rows_of,
    time_part,
    with_names_as_data,
    with_unheaded_labels,
    without_summaries,
)
from netdispatch.io.tables.switching_cells import read_flag
from netdispatch.io.tables.table_times import TimeAxis, read_time_axis
from netdispatch.io.tables.time_label import is_time_label
from netdispatch.io.tables.unit_table import column_meant
from netdispatch.model.commitment import ON
from netdispatch.model.controls import CONTROLS
from netdispatch.model.errors import Fault, abridge, suggest
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.storage import STORAGE_MW

QUANTITIES = ("p_mw", "vm_pu", "q_mvar", ON)
_SYSTEM_FIGURE = re.compile(
    r"(grand|power|fuel|generation|transmission)?(total|sum|σ|loss|cost|demand|load|emission|storedmwh|curtail).*|p[ld]"
)
_MW_HEADERS = {"pmw", "p", "pg", "mw", "output", "outputmw", "power", "powermw", "dispatch", "dispatchmw", "generation"}
_UNIT_DATA = {"bus", "p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"}  # often printed beside the outputs
_UNIT_HEADERS = {"unit", "units", "gen", "generator", "name"}


def _is_derived(label: Cell) -> bool:
    """Whether a label is that of a total, a loss or a cost, which the check works out for itself."""
    return bool(_SYSTEM_FIGURE.fullmatch(key(label))) or names_summary(text_of(label))


class _Reader:
    def __init__(self, table: Table, scenario: Scenario, labels: DispatchLabels) -> None:
        self.table, self.scenario, self.labels = table, scenario, labels
        self.values = {quantity: np.full(scenario.shape, np.nan) for quantity in QUANTITIES}
        self.values[CONTROL] = np.full((scenario.periods, len(labels.controls)), np.nan)
        self.storage_and_shedding = StorageAndShedding.empty(scenario)
        self.seen: set[tuple[str, int]] = set()

    def skip(self, place: str, labels: Sequence[str]) -> None:
        if labels:
            self.table.warn(place, f"only the units' outputs are read, so not {abridge(f'{x[:40]!r}' for x in labels)}")

    def identify(self, series: Sequence[Series], bare_numbers: bool) -> dict[tuple[str, int], Series]:
        """The series of each quantity and unit. Any other is skipped as derived, or refused."""
        table, known, unknown = self.table, dict[tuple[str, int], Series](), []
        for one in [one for one in series if not one.time_part]:
            found = self.labels.decision(one.heading.cell, bare_numbers)
            if found is None:
                unknown.append(one)
            elif found in known:
                table.fault(*one.heading, f"'{one.heading.text}' is given twice", "Remove one of them.")
            else:
                known[found] = one
                if found[0] == CONTROL:
                    assert self.scenario.grid is not None
                    require_own_measure(table, *one.heading, {self.scenario.grid.controls[found[1]].kind})
                elif found[0] != "vm_pu":
                    is_named = self.labels.is_exact(one.heading.text)
                    table.require_plain_scale(*one.heading, (lambda _: None) if is_named else scales.scale_in_brackets)
        derived = []
        for one in unknown:
            label = one.heading.text
            if problem_and_mend := self.labels.unknown(label):
                table.fault(*one.heading, *problem_and_mend)
            elif _is_derived(label) or mentions_summary(label) or self.is_total(one, known):
                derived.append(one.heading)
            else:
                problem = f"'{label[:40]}' is not a unit of the scenario" if label else "the row names no unit"
                table.fault(*one.heading, problem, suggest(label, [*self.labels.all_names, *self.labels.controls]))
        if derived:
            self.skip(table.rows_place(spot.row for spot in derived), [spot.text or "the sum" for spot in derived])
        return known

    def is_total(self, series: Series, known: dict[tuple[str, int], Series]) -> bool:
        """Whether a series with no label, or with one such as `All`, is the sum of all the outputs."""
        outputs = [one for (quantity, _), one in known.items() if quantity == "p_mw"]
        if not is_collective(series.heading.text) or len(outputs) < len(self.labels.names):
            return False
        values = np.array([[self.table.peek(spot.cell) for spot in one.spots] for one in (series, *outputs)])
        match = summarises(values[0], values[1:])
        return match is not None and match.kind == "sum"

    def read(self, series: Sequence[Series], known: dict[tuple[str, int], Series]) -> None:
        """Read the series, of which some label the periods and those `known` hold decisions."""
        table, wanted = self.table, self.scenario.periods
        order = list[int]()
        self.seen.update(known)
        if series and series[0].spots:
            outputs = [one for (quantity, _), one in known.items() if quantity == "p_mw"]
            has_spare_rows = len(series[0].spots) > wanted or any(one.time_part for one in series)
            periods = without_summaries(table, series, outputs) if has_spare_rows else range(len(series[0].spots))
            if periods:
                positions, axis = read_time_axis(
                    table, [one.at(periods) for one in series], self.scenario.period_minutes
                )
                order = [periods[at] for at in positions]
                self.require_same_start(axis)
        if len(order) != wanted:
            problem = f"the dispatch has {len(order)} period(s) and the scenario has {wanted}"
            top = table.header if table.header.cells else table.rows[0]
            mend = "Give one output for each unit in each period."
            if len(order) == wanted + 1:
                mend += " If the last is a total, remove it or label it Total."
            table.fault(top, None, problem, mend)
            return
        for found, one in known.items():
            for period, at in enumerate(order):
                self.put(found, period, one.spots[at])

    def require_same_start(self, axis: TimeAxis) -> None:
        if not self.scenario.times or not axis.readings:
            return
        start = self.scenario.times[0]
        if not axis.begins_with(TimeAxis("", [], readings=[[datetime.fromisoformat(start)]])):
            problem = f"the dispatch begins at {axis.beginning}, and the scenario at {start}"
            mend = "Give it the scenario's times, or choose its own by time.start."
            self.table.faults.append(Fault(axis.file, axis.places[0], problem, mend))

    def put(self, found: tuple[str, int], period: int, spot: Spot) -> None:
        if spot.cell == "" and self.is_optional(found):
            return
        quantity, at = found
        column = self.values[quantity][:, at] if quantity in self.values else self.storage_and_shedding.column(*found)
        column[period] = read_flag(self.table, *spot) if quantity == ON else self.table.number(*spot)

    def is_optional(self, found: tuple[str, int]) -> bool:
        grid = self.scenario.grid
        by_load_flow = () if grid is None else (*grid.machines.slacks, *grid.machines.holding_angles)
        return found[0] != "p_mw" or found[1] in by_load_flow

    def across(self) -> None:
        """A column for each unit."""
        table = self.table
        if not time_part(table.header.opening) or self.labels.decision(table.header.opening):
            table.name_the_first_column()
        series = columns_of(table, self.without_derived_rows())
        series = with_names_as_data(series, lambda heading: self.labels.decision(heading) is not None)
        series = join_blocks(table, with_unheaded_labels(table, series), keep=self.labels.all_names)
        self.read(series, self.identify(series, bare_numbers=False))

    def as_we_write_it(self, decisions: Sequence[tuple[str, int]]) -> None:
        """A column of periods, and then one for each of the decisions."""
        periods, *columns = columns_of(self.table, self.without_derived_rows())
        columns = [replace(one, time_part="") for one in columns]
        self.read([periods, *columns], dict(zip(decisions, columns)))

    def without_derived_rows(self) -> list[Row]:
        table = self.table
        derived = [row for row in table.rows if _is_derived(row.opening)]
        if derived:
            self.skip(table.rows_place(derived), [row.opening for row in derived])
        return [row for row in table.rows if not _is_derived(row.opening)]

    def down(self, label_column: int) -> None:
        """A row for each unit."""
        table, header = self.table, self.table.header
        outputs, set_points = self.columns_down(label_column)
        rows = [replace(one, time_part="") for one in rows_of(table.rows, label_column, outputs)]
        series = join_blocks(table, [*self.period_labels(label_column, outputs), *rows], keep=self.labels.all_names)
        for at in outputs if header.cells else []:
            table.require_plain_scale(header, at)
        self.read(series, self.identify(series, bare_numbers=True))
        for row in table.rows:
            found = self.labels.decision(row.at(label_column), bare_numbers=True)
            for at, quantity in set_points.items():
                if found and row.at(at) != "":
                    self.put_set_point(found, quantity, Spot(row, at))

    def put_set_point(self, of_row: tuple[str, int], quantity: str, spot: Spot) -> None:
        """One that stands beside a row's outputs, and so holds for every period."""
        kind, at = of_row
        if kind == STORAGE_MW and quantity in AS_A_STORES:
            quantity = AS_A_STORES[quantity]
        elif kind not in QUANTITIES:
            problem = "a control has no set-point" if kind == CONTROL else f"only a unit has a {quantity}"
            self.table.fault(*spot, problem, "Give its value in the column of outputs.")
            return
        for period in range(self.scenario.periods):
            self.put((quantity, at), period, spot)

    def columns_down(self, label_column: int) -> tuple[list[int], dict[int, str]]:
        """The columns of outputs, and those of set-points with their quantities."""
        table, header = self.table, self.table.header
        width = len(header.cells) or max(len(row.cells) for row in table.rows)
        filled = [at for at in range(width) if header.at(at) != "" or any(row.at(at) != "" for row in table.rows)]
        keys = {at: key(header.at(at)) for at in filled if at > label_column}
        set_points = {at: q for at, name in keys.items() for q in QUANTITIES[1:] if name == key(q)}
        outputs = [
            at
            for at, name in keys.items()
            if not (
                at in set_points or column_meant(name) in _UNIT_DATA or is_remark(name) or _is_derived(header.at(at))
            )
        ]
        if len(named := [at for at in outputs if keys[at] in _MW_HEADERS]) == 1 == self.scenario.periods:
            outputs = named
        unread = [at for at in filled if at != label_column and at not in outputs and at not in set_points]
        self.skip(table.place(header if header.cells else table.rows[0]), [_heading(header, at) for at in unread])
        if header.cells:
            table.require_headers(table.rows, but=range(width))
            table.require_plain_scale(header, label_column, scales.scale_in_brackets)
            for at, quantity in set_points.items():
                if quantity == "q_mvar":
                    table.require_plain_scale(header, at)
        return outputs, set_points

    def period_labels(self, label_column: int, outputs: list[int]) -> list[Series]:
        """The header as a series of time labels, with any row of dates above it; none if it gives no times."""
        table, header = self.table, self.table.header
        labels = rows_of([header], label_column, outputs)[0]
        numbers = [re.findall(r"\d+(?:\.\d+)?", text[:200]) for text in labels.texts]
        are_demands = [[float(number) for number in found] for found in numbers] == [
            [mw] for mw in self.scenario.demand_mw.tolist()
        ]
        if not header.cells or len(outputs) == 1 == self.scenario.periods or are_demands:
            return []
        timed = [text for text in labels.texts if is_time_label(text)]
        if len(timed) < len(outputs) and not re.search(r"\d", "".join(timed)):
            return self.labels_by_their_numbers(labels, numbers)
        above = [row for row in table.titles if time_part(row.at(label_column)) and len(row.cells) > label_column + 1]
        table.titles = [row for row in table.titles if row not in above]
        return [replace(labels, time_part=labels.time_part or "hour"), *rows_of(above, label_column, outputs)]

    def labels_by_their_numbers(self, labels: Series, numbers: list[list[str]]) -> list[Series]:
        """Headings such as `out_1, out_2` count the periods. Others leave the columns in the file's order."""
        place, listed = self.table.place(labels.heading.row), abridge(labels.texts, 3)
        if all(len(found) == 1 for found in numbers) and len({re.sub(r"\d", "", text) for text in labels.texts}) == 1:
            cells = dict(zip((spot.column for spot in labels.spots), (found[0] for found in numbers)))
            row = Row(labels.heading.row.number, [cells.get(at, "") for at in range(len(labels.heading.row.cells))])
            self.table.warn(place, f"the numbers in {listed} were taken to count the hours")
            return [Series(labels.heading, [Spot(row, spot.column) for spot in labels.spots], "period")]
        if not all(key(text) in _MW_HEADERS for text in labels.texts):
            self.table.warn(place, f"{listed} are not times, so the columns were taken as consecutive hours")
        return []

    def dispatch(self) -> Dispatch:
        self.table.account_for_the_rest(warns_of=lambda measure: self.scenario.grid is not None and "u" in measure)
        wanted = [("p_mw", unit) for unit in range(len(self.scenario.units))]
        missing = [self.labels.names[f[1]] for f in wanted if f not in self.seen and not self.is_optional(f)]
        if missing:
            top = self.table.header if self.table.header.cells else self.table.sheet.rows[0]
            self.table.fault(top, None, f"there is no output for {abridge(missing)}", "Add it.")
        self.table.finish()
        p_mw, vm_pu, q_mvar, on = (self.values[quantity] for quantity in QUANTITIES)
        others = self.storage_and_shedding.decisions(self.table.sheet.file, self.table.reading)
        if self.labels.controls:
            others[CONTROLS] = self.values[CONTROL]
        return with_states(Dispatch(p_mw, vm_pu, q_mvar, others=others), on, self.scenario, self.table.sheet.file)


def _heading(header: Row, column: int) -> str:
    return text_of(header.at(column)) or f"column {column + 1}"


def _heads_every_unit(row: Row, above: Row, labels: DispatchLabels) -> bool:
    """Whether a row such as `hour, Coal, 7` is a header, and not Coal's output of 7 MW."""
    named = [labels.find(cell) for cell in row.cells if cell != ""]
    if len(labels.names) < 2 or not set(named) >= set(range(len(labels.names))):
        return False
    is_under_a_header = above is not row and key(above.opening) in _UNIT_HEADERS
    words = [cell for cell in row.cells if cell != "" and not looks_numeric(cell)]
    return (len(words) > 1 or len(named) == len(labels.names)) and not is_under_a_header


def _label_column(sheet: Sheet, at: int, labels: DispatchLabels) -> int | None:
    """Where a unit's name stands in this row, if the row is one unit's outputs."""
    row, above = sheet.rows[at], sheet.rows[max(at - 1, 0)]
    if is_comment(row) and row.opening not in labels.names and not re.match(r"#\s?\d+$", row.opening):
        return None
    if _heads_every_unit(row, above, labels):
        return None
    margin = row.cells.index(next(cell for cell in row.cells if cell != ""))
    for column in range(margin, min(margin + 3, len(row.cells) - 1)):
        label, numbered = row.cells[column], key(above.at(column)) in _UNIT_HEADERS
        is_label = (numbered or not looks_numeric(label)) and labels.decision(label, numbered)
        if is_label and any(map(looks_numeric, row.cells[column + 1 :])):
            return column
    return None


def _header_above(sheet: Sheet, first_unit_at: int, column: int, labels: DispatchLabels) -> int | None:
    """The row above the first unit, or the row of times above that if it only gives measures or the demand."""
    nearest = None
    for at in reversed(range(first_unit_at)):
        row = sheet.rows[at]
        if len(row.cells) <= column + 1:
            break
        if is_comment(row) and labels.decision(row.opening):
            continue
        if not is_measures(row) and not _is_derived(row.at(column)):
            gives_times = sum(is_time_label(text_of(cell)) for cell in row.cells[column + 1 :]) > 1
            return at if nearest is None or gives_times else nearest
        if nearest is None:
            nearest = at
    return nearest


def _table_down(sheet: Sheet, first_unit_at: int, column: int, labels: DispatchLabels, reading: Reading) -> Table:
    header_at = _header_above(sheet, first_unit_at, column, labels)
    if header_at is not None:
        table = Table(sheet, header_at, reading, labels.all_names)
        if is_time_label(table.header.opening) and column == 0:
            table.name_the_first_column()
        return table
    table = Table(replace(sheet, rows=sheet.rows[first_unit_at:]), None, reading, labels.all_names)
    table.titles = sheet.rows[:first_unit_at]
    return table


def dispatch_from_sheets(sheets: Sequence[Sheet], scenario: Scenario, reading: Reading) -> Dispatch:
    labels = DispatchLabels(scenario)
    named = [sheet for sheet in sheets if key(sheet.name) == "dispatch"] or sheets
    if len(named) == 1 and (decisions := labels.in_our_layout(named[0].rows[0].cells)):
        reader = _Reader(Table(named[0], 0, reading), scenario, labels)
        reader.as_we_write_it(decisions)
        return reader.dispatch()

    def recognised(sheet: Sheet, at: int) -> int:
        """How surely the table starts here, with a header of units or with the first unit's row."""
        if _label_column(sheet, at, labels) is not None:
            return 1
        cells = sheet.rows[at].cells
        found = len({labels.decision(cell) for cell in cells} - {None})
        is_header = found == len(cells) or not all(map(looks_numeric, cells))
        return found + any(map(time_part, cells[:3])) if found and is_header else 0

    mend = f"Name the units ({abridge(labels.names, 3)}) across the top or down the first column."
    sheet, at = find_header(sheets, "dispatch", recognised, mend)
    column = _label_column(sheet, at, labels)
    if column is None:
        reader = _Reader(Table(sheet, at, reading), scenario, labels)
        reader.across()
    else:
        reader = _Reader(_table_down(sheet, at, column, labels, reading), scenario, labels)
        reader.down(column)
    return reader.dispatch()


def read_dispatch_table(path: Path, scenario: Scenario, reading: Reading) -> Dispatch:
    return dispatch_from_sheets(read_sheets(path, None, reading), scenario, reading)
