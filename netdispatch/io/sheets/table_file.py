"""Opening a table's file, whether it is text or a workbook."""

from pathlib import Path

from netdispatch.io import files
from netdispatch.io.files import Reading
from netdispatch.io.sheets.cells import Sheet
from netdispatch.io.sheets.text_table import sheet_from_text
from netdispatch.io.sheets.workbook import sheets_from_workbook
from netdispatch.model.errors import bad_input, suggest


def read_sheets(path: Path, sheet: str | None, reading: Reading) -> list[Sheet]:
    return sheets_from_bytes(files.read_bytes(path, files.MOST_TABLE_BYTES, reading), path, sheet, reading)


def sheets_from_bytes(data: bytes, path: Path, sheet: str | None, reading: Reading) -> list[Sheet]:
    """The file's tables: the one of a CSV file, the named worksheet, or every worksheet that holds something."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise bad_input(path, "", "this is an old .xls or an encrypted workbook", "Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheets = sheets_from_workbook(data, path)
    else:
        sheets = [sheet_from_text(files.decode(data, path, reading), path)]
    if sheet is not None:
        names = [found.name for found in sheets if found.name]
        if not (sheets := [found for found in sheets if found.name.casefold() == sheet.casefold()]):
            raise bad_input(path, "", f"there is no sheet '{sheet}'", suggest(sheet, names))
    if not (sheets := [found for found in sheets if found.rows]):
        raise bad_input(path, "", "the table is empty", "Fill it in, or name another file.")
    return sheets
