"""A dispatch to check, or a table of several methods' dispatches: with the decisions across or down."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from netdispatch.io.dispatches.by_machine import is_by_machine, read_by_machine
from netdispatch.io.dispatches.decisions_across import read_across, read_as_we_write_it
from netdispatch.io.dispatches.decisions_down import read_down
from netdispatch.io.dispatches.figure_labels import is_derived
from netdispatch.io.dispatches.labels import DispatchLabels
from netdispatch.io.dispatches.reader import DispatchReader
from netdispatch.io.files import Reading
from netdispatch.io.layout.dispatch_layout import DispatchLayout, find_layout
from netdispatch.io.layout.series import time_part
from netdispatch.io.layout.value_lines import MethodRows, columns_down, rows_across
from netdispatch.io.sheets.cells import Sheet, key, text_of
from netdispatch.io.sheets.table import Table
from netdispatch.io.sheets.table_file import read_sheets
from netdispatch.io.time.label import is_time_label
from netdispatch.model.errors import InputError, abridge, bad_input, worded
from netdispatch.model.printed import PrintedDispatch
from netdispatch.model.scenario import Scenario

MOST_METHODS = 1000


@dataclass(frozen=True)
class PrintedMethod:
    """One method's column or rows. Each is read on its own, so that a fault in one hides no other."""

    name: str  # empty if the table gives none
    place: str
    read: Callable[[Reading], PrintedDispatch]


def _methods(layout: DispatchLayout, scenario: Scenario, labels: DispatchLabels) -> list[PrintedMethod]:
    table = layout.table(labels, Reading())
    label_column = layout.label_column

    def read(fill: Callable[[DispatchReader], None], reading: Reading) -> PrintedDispatch:
        reader = DispatchReader(layout.table(labels, reading), scenario, labels)
        fill(reader)
        return reader.dispatch()

    if label_column is not None:
        columns = columns_down(table, label_column, scenario)
        fill_down = partial(read_down, label_column=label_column, columns=columns)
        if scenario.periods > 1 or not columns.of_methods:
            return [PrintedMethod("", "the table", partial(read, fill_down))]
        return [
            PrintedMethod(
                text_of(table.header.at(at)), f"column {at + 1}", partial(read, partial(fill_down, method_column=at))
            )
            for at in columns.of_methods
        ]
    rows = rows_across(table, labels, scenario.periods)
    unnamed = [row for row in rows.methods[0].rows if not is_derived(row.opening)] if rows.methods else []
    if scenario.periods == 1 and not rows.name_columns and len(unnamed) > 1:
        rows.methods = [MethodRows("", [row]) for row in unnamed]
    return [
        PrintedMethod(
            one.name,
            table.rows_place(one.rows[:1] or [table.header]),
            partial(read, partial(read_across, rows=rows, method=one)),
        )
        for one in rows.methods or [MethodRows("", [])]
    ]


def _counts_periods(layout: DispatchLayout, methods: Sequence[PrintedMethod]) -> bool:
    """Whether these are rather the periods of one dispatch, which has more of them than the scenario."""
    if layout.label_column is None:
        return not any(one.name for one in methods) and any(map(time_part, layout.sheet.rows[layout.start].cells))
    return all(is_time_label(one.name) for one in methods)


def _points_to_audit(layout: DispatchLayout, methods: Sequence[PrintedMethod]) -> InputError:
    names = abridge(one.name[:40] or one.place for one in methods)
    problem = f"the table has {len(methods)} dispatches ({names}), or more periods than the scenario"
    audit = worded(python="nd.audit(scenario, table)", command="netdispatch audit SCENARIO TABLE")
    mend = f"For a verdict on each, use {audit}. Or keep only the one to check."
    return bad_input(layout.sheet.file, layout.sheet.rows_place(layout.sheet.rows[layout.start].number), problem, mend)


def dispatch_from_sheets(sheets: Sequence[Sheet], scenario: Scenario, reading: Reading) -> PrintedDispatch:
    labels = DispatchLabels(scenario)
    named = [sheet for sheet in sheets if key(sheet.name) == "dispatch"] or sheets
    if len(named) == 1 and (decisions := labels.in_our_layout(named[0].rows[0].cells)):
        reader = DispatchReader(Table(named[0], 0, reading), scenario, labels)
        read_as_we_write_it(reader, decisions)
        return reader.dispatch()
    if is_by_machine(named, scenario):
        return read_by_machine(named, scenario, reading)
    layout = find_layout(sheets, labels, scenario.periods)
    reader = DispatchReader(layout.table(labels, reading), scenario, labels)
    try:
        if layout.label_column is not None:
            read_down(reader, layout.label_column, columns_down(reader.table, layout.label_column, scenario))
        else:
            rows = rows_across(reader.table, labels, scenario.periods)
            read_across(reader, rows, MethodRows("", [row for one in rows.methods for row in one.rows]))
        return reader.dispatch()
    except InputError:
        methods = _methods(layout, scenario, labels)
        if len(methods) > 1 and not _counts_periods(layout, methods):
            raise _points_to_audit(layout, methods) from None
        raise


def read_dispatch_table(path: Path, scenario: Scenario, reading: Reading) -> PrintedDispatch:
    return dispatch_from_sheets(read_sheets(path, None, reading), scenario, reading)


def methods_in_sheets(sheets: Sequence[Sheet], scenario: Scenario, reading: Reading) -> list[PrintedMethod]:
    """Every method of every worksheet that holds a table of results, each under a name of its own."""
    labels = DispatchLabels(scenario)
    named = [sheet for sheet in sheets if key(sheet.name) == "dispatch"] or sheets
    if is_by_machine(named, scenario):
        return [PrintedMethod("the table", "the table", partial(read_by_machine, named, scenario))]
    layouts = []
    errors = {}
    for sheet in named:
        try:
            layouts.append(find_layout([sheet], labels, scenario.periods))
        except InputError as error:
            errors[sheet.name] = error
    if not layouts:
        raise next(iter(errors.values()))
    if errors:
        reading.warnings.append(f"No table of results was found in the worksheet {abridge(errors)}.")
    methods = []
    for layout in layouts:
        found = _methods(layout, scenario, labels)
        for one in found:
            sheet_name = layout.sheet.name if len(layouts) > 1 else ""
            own_name = one.name or ("" if sheet_name and len(found) == 1 else one.place)
            methods.append(replace(one, name=": ".join(filter(None, (sheet_name, own_name)))))
    if len(methods) > MOST_METHODS:
        problem = f"the table has {len(methods):,} dispatches, over the limit of {MOST_METHODS:,}"
        raise bad_input(sheets[0].file, "", problem, "If they are periods, give the scenario as many. Else split it.")
    count = Counter(one.name for one in methods)
    return [one if count[one.name] == 1 else replace(one, name=f"{one.name} ({one.place})") for one in methods]
