"""Which columns, or which rows, of a table hold a dispatch's values, and which method's each is."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from netdispatch.io.dispatches.figure_labels import (
    figure_meanings,
    is_blank,
    is_derived,
    is_limit_or_start,
    is_no_decision,
    names_a_best,
)
from netdispatch.io.dispatches.labels import DispatchLabels
from netdispatch.io.dispatches.symbols import symbol_of
from netdispatch.io.layout.series import time_part
from netdispatch.io.layout.summaries import names_summary
from netdispatch.io.layout.tidying import with_cell
from netdispatch.io.sheets.cells import Row, key, looks_numeric, text_of
from netdispatch.io.sheets.table import Table, is_remark
from netdispatch.io.time.label import is_time_label
from netdispatch.io.units.table import column_meant
from netdispatch.model.commitment import ON
from netdispatch.model.scenario import Scenario

MW_HEADERS = {"pmw", "p", "pg", "mw", "output", "outputmw", "power", "powermw", "dispatch", "dispatchmw", "generation"}
_UNIT_DATA = {"bus", "p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"}  # often printed beside the outputs
_SET_POINT_HEADERS = {"vmpu": "vm_pu", "qmvar": "q_mvar", ON: ON}
_NETWORK_HEADERS = {
    **dict.fromkeys(("v", "vg", "vm", "vpu", "vgpu", "vset", "voltage", "setpoint"), "vm_pu"),
    **dict.fromkeys(("q", "qg", "qgmvar", "mvar"), "q_mvar"),
}
_METHOD_HEADING = re.compile(
    r"(?:optimi[sz]ation|solution)?(?:method|algorithm|technique|optimi[sz]er|approach|solver)s?(?:name|used)?"
    r"|case|run|trial|solution"
)
_SERIAL_HEADING = re.compile(r"(?:s|sl|sr|serial)?no|refs?|references?|source|authors?")


@dataclass
class Columns:
    """Of a table whose decisions run down, by their positions."""

    values: list[int] = field(default_factory=list)
    named_for_a_goal: list[int] = field(default_factory=list)  # such as `Minimum cost`: these hold values too
    set_points: dict[int, str] = field(default_factory=dict)  # beside each unit's output, with their quantities
    unit_figures: list[int] = field(default_factory=list)  # each unit's cost or emission
    totals: list[int] = field(default_factory=list)  # over the periods
    filled: list[int] = field(default_factory=list)

    @property
    def of_methods(self) -> list[int]:
        return sorted([*self.values, *self.named_for_a_goal])


def _has_a_figure_in_every_column(table: Table, label_column: int, columns: list[int]) -> bool:
    """If so, even a column that is headed `Cost` holds a whole result, and not the units' costs."""
    rows = [row for row in table.rows if figure_meanings(row.at(label_column)) not in ((), ("generation",))]
    return any(all(looks_numeric(row.at(at)) for at in columns) for row in rows)


def columns_down(table: Table, label_column: int, scenario: Scenario) -> Columns:
    header = table.header
    columns = Columns()
    width = len(header.cells) or max(len(row.cells) for row in table.rows)
    columns.filled = [at for at in range(width) if header.at(at) != "" or any(row.at(at) != "" for row in table.rows)]
    set_point_headers = _SET_POINT_HEADERS | (_NETWORK_HEADERS if scenario.grid else {})
    starts = list[int]()
    derived = list[int]()
    for at in [at for at in columns.filled if at > label_column]:
        heading = header.at(at)
        name = key(header.at(at))
        if name in set_point_headers:
            columns.set_points[at] = set_point_headers[name]
        elif column_meant(name) in _UNIT_DATA or is_remark(name):
            continue
        elif is_limit_or_start(heading):
            starts += [at] if re.match("initial|base|original", name) else []
        elif names_summary(text_of(heading)):
            columns.totals += [at] if figure_meanings(heading) == ("generation",) else []
        else:
            (derived if is_derived(heading) else columns.values).append(at)
    are_results = _has_a_figure_in_every_column(table, label_column, [*columns.values, *derived])
    if starts and not columns.values and len(derived) == 1:  # `Base, Cost` is one dispatch and its units' costs
        are_results = False
    for at in derived:
        if figure_meanings(header.at(at)) and not are_results and not names_a_best(header.at(at)):
            columns.unit_figures.append(at)
        elif scenario.periods == 1:
            columns.named_for_a_goal.append(at)
    named = [at for at in columns.values if key(header.at(at)) in MW_HEADERS]
    if len(named) == 1 == scenario.periods:
        columns.values = named
        columns.named_for_a_goal = []
    if len(columns.of_methods) < scenario.periods:  # then `Base` is no starting point, but the values themselves
        columns.values = sorted([*columns.values, *starts])
    return columns


class MethodRows(NamedTuple):
    name: str
    rows: list[Row]  # with the cells that name the method emptied


@dataclass
class Rows:
    """Of a table whose decisions run across."""

    name_columns: list[int]
    methods: list[MethodRows]
    aside: list[Row]  # limits, a starting point and the like


def _name_columns(table: Table, labels: DispatchLabels, periods: int) -> list[int]:
    """Those that say whose a row is, the one with the methods' names first."""
    header = table.header
    first = table.first_column
    free = [at for at, cell in enumerate(header.cells) if not labels.decision(cell) and not symbol_of(cell)]
    columns = [at for at in free if _METHOD_HEADING.fullmatch(key(header.at(at)))]
    if first in free and first not in columns and not time_part(header.at(first)):
        texts = [
            text_of(row.at(first)) for row in table.rows if not is_derived(row.opening) or names_a_best(row.opening)
        ]
        are_names = any(texts) and not any(looks_numeric(text) or is_time_label(text) for text in texts)
        has_times = any(map(time_part, header.cells))
        if are_names and (periods == 1 or has_times) and not figure_meanings(header.at(first)):
            columns.append(first)
    columns.sort(key=lambda at: all(looks_numeric(row.at(at)) for row in table.rows))
    return columns + [at for at in free if _SERIAL_HEADING.fullmatch(key(header.at(at))) and at not in columns]


def without_columns(row: Row, columns: list[int]) -> Row:
    for at in columns:
        row = with_cell(row, at, "")
    return row


def rows_across(table: Table, labels: DispatchLabels, periods: int) -> Rows:
    """In one period each row is a method's. Over several, a method's name holds until the next one is given."""
    columns = _name_columns(table, labels, periods)
    aside = [row for row in table.rows if is_limit_or_start(row.opening)]
    if len(aside) == len(table.rows):
        aside = []
    rows = [row for row in table.rows if row not in aside]
    if not columns:
        return Rows([], [MethodRows("", rows)], aside)
    by_key = dict[str | int, MethodRows]()
    figures = []
    name = ""
    for row in rows:
        label = text_of(row.at(columns[0]))
        is_one_figure = is_no_decision(row.opening) and sum(map(looks_numeric, row.cells)) <= 1
        is_a_subheading = periods == 1 and all(map(is_blank, row.cells[table.first_column + 1 :]))
        if periods == 1 and (names_summary(label) or is_one_figure or is_a_subheading):
            figures.append(row)
        elif periods == 1:
            by_key[row.number] = MethodRows(label, [without_columns(row, columns)])
        elif is_one_figure or names_summary(label):
            by_key.setdefault(name, MethodRows(name, [])).rows.append(row)
        else:
            name = label or name
            by_key.setdefault(name, MethodRows(name, [])).rows.append(without_columns(row, columns))
    methods = list(by_key.values())
    if len(methods) == 1:
        methods[0].rows.extend(row for row in figures if is_derived(row.opening))
        figures = [row for row in figures if not is_derived(row.opening)]
    return Rows(columns, methods, aside + figures)
