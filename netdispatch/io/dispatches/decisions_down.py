"""A dispatch with a row for each decision."""

import re
from dataclasses import replace

from netdispatch.io.dispatches import per_unit
from netdispatch.io.dispatches.decision_cells import UNIT_QUANTITIES
from netdispatch.io.dispatches.figure_labels import figure_meanings, is_blank
from netdispatch.io.dispatches.labels import CONTROL, Decision
from netdispatch.io.dispatches.reader import DispatchReader
from netdispatch.io.layout import scales
from netdispatch.io.layout.dispatch_layout import BUS_HEADERS
from netdispatch.io.layout.series import Series, Spot, join_blocks, rows_of, time_part
from netdispatch.io.layout.value_lines import MW_HEADERS, Columns
from netdispatch.io.sheets.cells import Row, key, text_of
from netdispatch.io.sheets.table import Table
from netdispatch.io.time.label import is_time_label
from netdispatch.model.errors import abridge
from netdispatch.model.scenario import Scenario

_CITATION = re.compile(r"\[[\d, -]+\]")
_POWER_SCALE = re.compile(r"(?<![a-z])(?:[kg]w|p\.? ?u)(?![a-z])|per[- ]?unit|[×x*] ?10", re.IGNORECASE)


def _labels_by_their_numbers(table: Table, labels: Series, numbers: list[list[str]]) -> list[Series]:
    """Headings such as `out_1, out_2` count the periods. Others leave the columns in the file's order."""
    place = table.place(labels.heading.row)
    listed = abridge(labels.texts, 3)
    if all(len(found) == 1 for found in numbers) and len({re.sub(r"\d", "", text) for text in labels.texts}) == 1:
        cells = dict(zip((spot.column for spot in labels.spots), (found[0] for found in numbers)))
        row = Row(labels.heading.row.number, [cells.get(at, "") for at in range(len(labels.heading.row.cells))])
        table.warn(place, f"the numbers in {listed} were taken to count the hours")
        return [Series(labels.heading, [Spot(row, spot.column) for spot in labels.spots], "period")]
    if not all(key(text) in MW_HEADERS for text in labels.texts):
        table.warn(place, f"{listed} are not times, so the columns were taken as consecutive hours")
    return []


def _period_labels(table: Table, scenario: Scenario, label_column: int, values: list[int]) -> list[Series]:
    """The header as a series of time labels, with any row of dates above it; none if it gives no times."""
    header = table.header
    labels = rows_of([header], label_column, values)[0]
    numbers = [re.findall(r"\d+(?:\.\d+)?", text[:200]) for text in labels.texts]
    are_demands = [[float(number) for number in found] for found in numbers] == [
        [mw] for mw in scenario.demand_mw.tolist()
    ]
    if not header.cells or len(values) == 1 == scenario.periods or are_demands:
        return []
    timed = [text for text in labels.texts if is_time_label(text)]
    if len(timed) < len(values) and not re.search(r"\d", "".join(timed)):
        return _labels_by_their_numbers(table, labels, numbers)
    above = [row for row in table.titles if time_part(row.at(label_column)) and len(row.cells) > label_column + 1]
    table.titles = [row for row in table.titles if row not in above]
    return [replace(labels, time_part=labels.time_part or "hour"), *rows_of(above, label_column, values)]


def _put_set_point(reader: DispatchReader, of_row: Decision, quantity: str, spot: Spot) -> None:
    """One that stands beside a row's outputs, and so holds for every period."""
    kind, at = of_row
    if of_a_component := reader.labels.beside(of_row, quantity):
        quantity = of_a_component[0]
    elif kind not in UNIT_QUANTITIES:
        problem = "a control has no set-point" if kind == CONTROL else f"only a unit has a {quantity}"
        reader.table.fault(*spot, problem, "Give its value in the column of outputs.")
        return
    for period in range(reader.scenario.periods):
        reader.cells.put((quantity, at), period, spot)


def _read_beside(reader: DispatchReader, label_column: int, columns: Columns) -> set[int]:
    """Read the set-points and the figures beside the values. Returns the columns that gave something."""
    table = reader.table
    used = set(columns.set_points)
    for row in table.rows:
        label = row.at(label_column)
        found = reader.decision(label, bare_numbers=True)
        for at, quantity in columns.set_points.items():
            if found and not is_blank(row.at(at)):
                _put_set_point(reader, found, quantity, Spot(row, at))
        for at in columns.unit_figures:
            unit = found[1] if found and found[0] == "p_mw" else None
            name = table.header.at(at) if unit is not None or figure_meanings(label) == ("generation",) else label
            if reader.figures.add(name, Spot(row, at), unit=unit):
                used.add(at)
        used.update(at for at in columns.totals if not found and reader.figures.add(label, Spot(row, at)))
    return used


def _scale_in_a_name(heading: str) -> str | None:
    """A method's name may hold a citation, a percentage or a parameter, and none of those is a scale."""
    found = _POWER_SCALE.search(heading)
    return found[0] if found else None


def _require_plain_headings(reader: DispatchReader, label_column: int, columns: Columns, values: list[int]) -> None:
    table = reader.table
    header = reader.table.header
    table.require_headers(table.rows, but=range(len(header.cells)))
    in_per_unit = [at for at in (label_column, *values) if reader.is_in_per_unit and _says_per_unit(table, at)]
    if label_column not in in_per_unit:
        table.require_plain_scale(header, label_column, scales.scale_in_brackets)
    names_a_method = len(values) < len(columns.of_methods) and reader.scenario.periods == 1
    for at in [at for at in values if at not in in_per_unit]:
        if names_a_method:
            table.require_plain_scale(header, at, _scale_in_a_name)
        else:
            table.require_plain_scale(header, at, lambda text: scales.scale_in_header(_CITATION.sub("", text)))
    for at, quantity in columns.set_points.items():
        if quantity == "q_mvar":
            table.require_plain_scale(header, at)
        elif quantity == "vm_pu" and per_unit.measure_of(table, header, at) not in (None, "per unit"):
            table.fault(header, at, f"'{text_of(header.at(at))[:40]}' announces another scale", "Give it in per unit.")


def _says_per_unit(table: Table, column: int) -> bool:
    heading = text_of(table.header.at(column))
    is_otherwise_plain = per_unit.is_only_per_unit(heading) or not scales.scale_in_header(heading)
    return per_unit.measure_of(table, table.header, column) == "per unit" and is_otherwise_plain


def read_down(reader: DispatchReader, label_column: int, columns: Columns, method_column: int | None = None) -> None:
    """Given a method's column, the other methods' are passed over without a word."""
    table = reader.table
    header = reader.table.header
    values = (columns.values or columns.of_methods) if method_column is None else [method_column]
    rows = [replace(one, time_part="") for one in rows_of(table.rows, label_column, values)]
    times = _period_labels(table, reader.scenario, label_column, values)
    series = join_blocks(table, [*times, *rows], keep=reader.labels.all_names)
    known = reader.identify(series, bare_numbers=True, only_by_bus=key(header.at(label_column)) in BUS_HEADERS)
    all_in_per_unit = bool(values) and all(_says_per_unit(table, at) for at in values)
    reader.read_measures(known, headings_say_per_unit=all_in_per_unit or _says_per_unit(table, label_column))
    if header.cells:
        _require_plain_headings(reader, label_column, columns, values)
    reader.read(series, known)
    used = {label_column, *values}
    if method_column is None or len(columns.of_methods) == 1:
        used |= _read_beside(reader, label_column, columns)
    if method_column is not None:
        used |= set(columns.of_methods)
    unread = [text_of(header.at(at)) or f"column {at + 1}" for at in columns.filled if at not in used]
    reader.skip(table.place(header if header.cells else table.rows[0]), unread)
