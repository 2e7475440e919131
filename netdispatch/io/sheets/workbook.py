"""The worksheets of an XLSX file as rows of cells."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from netdispatch.io.files import MOST_TABLE_BYTES
from netdispatch.io.sheets.cells import UNSAVED_FORMULA, Cell, Sheet, clock_text, filled_rows
from netdispatch.model.errors import InputError, bad_input

MOST_UNPACKED_BYTES = 4 * MOST_TABLE_BYTES
_MOST_SHEET_ROWS = 2**20
_EXCEL_DAY_ZERO = datetime(1899, 12, 31)


def _cell(saved: Any, written: Any) -> Cell:
    """One cell, from its saved value and from what was typed into it."""
    value = saved.value
    if value is None:
        result_is_empty_text = saved.data_type in ("str", "s")
        return "" if written is None or result_is_empty_text else UNSAVED_FORMULA
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown_as_percent = saved.number_format.endswith("0%")
        return f"{100 * value:g}%" if shown_as_percent else float(value)
    if isinstance(value, datetime) and value.year <= 1900:  # how Excel keeps a time of 24:00 or later
        return clock_text(value - _EXCEL_DAY_ZERO)
    if isinstance(value, timedelta):
        return clock_text(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)


def _hidden(worksheet: Any) -> tuple[set[int], list[range]]:
    """The numbers of the hidden rows and the positions of the hidden columns.

    openpyxl drops both when it streams a worksheet, so they are taken from the worksheet's XML.
    """
    rows, columns, number = set(), [], 0
    with worksheet._get_source() as source:
        for _, element in ElementTree.iterparse(source):
            tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
            if tag == "col" and is_hidden:
                columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
            elif tag == "row":
                number = int(float(element.get("r", number + 1)))
                if is_hidden:
                    rows.add(number)
                element.clear()
    return rows, columns


def _sheet(saved: Any, written: Any, path: Path) -> Sheet:
    saved.reset_dimensions()
    written.reset_dimensions()
    pairs = islice(zip(saved.iter_rows(), written.iter_rows(values_only=True)), _MOST_SHEET_ROWS)
    rows = filled_rows(((number, map(_cell, *pair)) for number, pair in enumerate(pairs, 1)), path)
    hidden_rows, hidden_spans = _hidden(saved)
    shown = [row for row in rows if row.number not in hidden_rows]
    filled_columns = {at for row in shown for at, cell in enumerate(row.cells) if cell != ""}
    return Sheet(
        file=f"{path} (sheet '{saved.title}')",
        name=saved.title,
        rows=shown,
        delimiter="",
        hidden_rows=tuple(row.number for row in rows if row.number in hidden_rows),
        hidden_columns=tuple(at for at in sorted(filled_columns) if any(at in span for span in hidden_spans)),
    )


def sheets_from_workbook(data: bytes, path: Path) -> list[Sheet]:
    """The visible worksheets."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_UNPACKED_BYTES:
            problem = f"the workbook unpacks to over the limit of {MOST_UNPACKED_BYTES / 1e6:.0f} MB"
            raise bad_input(path, "", problem, "Save the table alone.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=False)
            pairs = zip(values.worksheets, formulas.worksheets)
            return [_sheet(saved, written, path) for saved, written in pairs if saved.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl, each in its own way
        raise bad_input(path, "", f"the workbook is damaged ({error})", "Save it again as .xlsx or CSV.") from error
