"""The worksheets of an XLSX file as rows of cells."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from netdispatch.io.files import MOST_TABLE_BYTES
from netdispatch.io.sheets.cells import Cell, Percentage, Sheet, Unreadable, clock_text, filled_rows
from netdispatch.io.sheets.number_formats import Section, section_for, shown_otherwise
from netdispatch.io.sheets.worksheet_xml import WorksheetDetails, awaits_calculation, worksheet_details
from netdispatch.model.errors import InputError, bad_input

MOST_UNPACKED_BYTES = 4 * MOST_TABLE_BYTES
MOST_SHEET_ROWS = 2**20
_SECONDS_A_DAY = 86_400
_FIRST_DATE, _LAST_DATE = 367, 2_900_000  # in days from the epoch; a smaller count is a length of time
# The built-in formats of East Asian and Thai editions of Excel, which openpyxl takes for General.
_LOCAL_FORMATS = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "yyyy-mm-dd") | {67: "0%", 68: "0%"}
_NEVER_CALCULATED = Unreadable.because(
    "the cell is a formula that was never calculated",
    "Open the workbook, recalculate it and save it, or write the values in place of the formulas.",
)


def _time(days: float, section: Section, epoch: datetime) -> Cell:
    """A date or a time as text. It is rounded to the second, as Excel shows it, since sums of times drift."""
    elapsed = timedelta(seconds=round(days * _SECONDS_A_DAY)) if abs(days) < _LAST_DATE else None
    if elapsed is None or elapsed.days < 0:
        return Unreadable.because(f"{days:g} is formatted as a time, but is none", "Correct the cell or its format.")
    if elapsed.days < _FIRST_DATE:
        return clock_text(timedelta(seconds=elapsed.seconds) if section.is_time_of_day else elapsed)
    return _stamp(epoch + elapsed)


def _stamp(moment: datetime) -> str:
    return moment.date().isoformat() if moment.time() == time() else str(moment)


def _number(number: float, code: str, epoch: datetime) -> Cell:
    """What a number means under the number format `code`."""
    section = section_for(number, code)
    if section.is_time:
        return _time(number, section, epoch)
    if section.has_digits and "%" in section.words and number != 0:
        return Percentage.of(number * 100**section.percent_signs)
    if how := shown_otherwise(number, code):
        problem = f"the cell holds {number:.15g}, but its format {code[:40]} shows it {how}"
        return Unreadable.because(problem, "Give the cell the format General, and check its number.")
    return number


def _cell(saved: Any, place: tuple[int, int], details: WorksheetDetails, book: Any, is_calculated: bool) -> Cell:
    stored = details.formatted_numbers.get(place)
    value = saved.value if stored is None else float(stored)
    if value is None:
        is_empty_text = saved.data_type in ("str", "s")
        return _NEVER_CALCULATED if not is_empty_text and details.has_formula(*place) else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == 0 and not is_calculated and details.has_formula(*place):  # XlsxWriter stores 0 for every formula
            return _NEVER_CALCULATED
        return _number(float(value), _LOCAL_FORMATS.get(saved.style_array.numFmtId) or saved.number_format, book.epoch)
    if isinstance(value, timedelta):
        return clock_text(value)
    return _stamp(value) if isinstance(value, datetime) else str(value)


def _sheet(worksheet: Any, is_calculated: bool, path: Path) -> Sheet:
    worksheet.reset_dimensions()
    with worksheet._get_source() as source:
        details = worksheet_details(source)

    def cells(number: int, row: Any) -> list[Cell]:
        return [
            _cell(saved, (number, column), details, worksheet.parent, is_calculated)
            for column, saved in enumerate(row, 1)
        ]

    numbered = enumerate(islice(worksheet.iter_rows(), MOST_SHEET_ROWS), 1)
    rows = filled_rows(((number, cells(number, row)) for number, row in numbered), path)
    shown = [row for row in rows if row.number not in details.hidden_rows]
    filled_columns = {at for row in shown for at, cell in enumerate(row.cells) if cell != ""}
    return Sheet(
        file=f"{path} (sheet '{worksheet.title}')",
        name=worksheet.title,
        rows=shown,
        delimiter="",
        hidden_rows=tuple(row.number for row in rows if row.number in details.hidden_rows),
        hidden_columns=tuple(at for at in sorted(filled_columns) if any(at in span for span in details.hidden_columns)),
    )


def sheets_from_workbook(data: bytes, path: Path) -> list[Sheet]:
    """The visible worksheets."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            problem = f"the workbook unpacks to over the limit of {MOST_UNPACKED_BYTES / 1e6:.0f} MB"
            raise bad_input(path, "", problem, "Save the table alone.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            is_calculated = not awaits_calculation(archive)
            return [_sheet(sheet, is_calculated, path) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl, each in its own way
        raise bad_input(path, "", f"the workbook is damaged ({error})", "Save it again as .xlsx or CSV.") from error
