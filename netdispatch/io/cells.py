"""A CSV file or a worksheet as rows of cells, however it was saved."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from netdispatch.io import files
from netdispatch.io.files import Reading
from netdispatch.model.errors import InputError, bad_input, suggest

Cell = str | float  # text, or a worksheet's own number
UNSAVED_FORMULA = "a formula with no saved value"
_NUMERIC = re.compile(r"[-+]?[\d.,' ]{0,40}\d[.,]?([eE][-+]?\d{1,4})?")
_MINUS = str.maketrans({"−": "-", "–": "-", "—": "-", "‑": "-", "’": "'", "\u200b": None, "\ufeff": None})


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    file: str
    name: str  # of the worksheet; empty for CSV
    rows: list[Row]  # those that hold something
    delimiter: str


def plain(text: str) -> str:
    """Text with typographic minus signs, spaces and digits made ordinary."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFKC", text).translate(_MINUS).strip()


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMERIC.fullmatch(plain(cell)))


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _delimiter(text: str) -> str:
    """The separator under which the most cells are numbers."""
    lines = [line for line in text[:200_000].split("\n") if line.strip()][:60]
    if lines and re.fullmatch(r"[^,\d]+", lines[0]) and all(re.fullmatch(r"[\d.,]+", x.strip()) for x in lines[1:]):
        counts = {line.count(",") for line in lines[1:]}
        if counts <= {0, 1} and re.search("demand|load|mw", lines[0], re.IGNORECASE):
            return "\t"  # one named column, in which a comma can only be part of a number

    def score(delimiter: str) -> tuple[int, int]:
        rows = [cells for _, cells in _split("\n".join(lines), delimiter)]
        numbers = sum(looks_numeric(cell) and cell[-1] != "," for cells in rows for cell in cells)
        return numbers - (delimiter == " "), sum(len(cells) > 1 for cells in rows) * (delimiter in "\t;")

    return max(",\t;| ", key=score)


def _keep(rows: Iterable[tuple[int, Iterable[Any]]], path: Path) -> list[Row]:
    kept, total = [], 0
    for number, raw in rows:
        cells: list[Cell] = [cell.strip() if isinstance(cell, str) else cell for cell in raw]
        total += len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append(Row(number, cells))
        if len(kept) > files.MOST_ROWS or total > files.MOST_CELLS:
            problem = f"the table is over the limit of {files.MOST_ROWS:,} rows or {files.MOST_CELLS:,} cells"
            raise bad_input(path, f"row {number}", problem, "Keep only the study's table in the file.")
    return kept


def _read_csv(text: str, path: Path) -> Sheet:
    try:
        if stated := re.match(r'"?sep=(.)"?[ \t]*\n', text):
            delimiter, text = stated[1], "\n" + text[stated.end() :]
        else:
            delimiter = _delimiter(text)
        return Sheet(str(path), "", _keep(_split(text, delimiter), path), delimiter)
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise bad_input(path, "", f"this is not a CSV table ({error})", "Look for an unclosed quote.") from error


def _cell(value: Any, written: Any) -> Cell:
    if value is None:
        return "" if written is None else UNSAVED_FORMULA
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def _read_workbook(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * files.MOST_TABLE_BYTES:
            problem = f"the workbook unpacks to over the limit of {4 * files.MOST_TABLE_BYTES / 1e6:.0f} MB"
            raise bad_input(path, "", problem, "Save the table alone.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=v) for v in (True, False)]
            sheets = []
            for values, written in zip(*(book.worksheets for book in books)):
                values.reset_dimensions()
                written.reset_dimensions()
                pairs = islice(zip(values.iter_rows(values_only=True), written.iter_rows(values_only=True)), 2**20)
                rows = _keep(((number, map(_cell, *pair)) for number, pair in enumerate(pairs, 1)), path)
                if values.sheet_state == "visible":
                    sheets.append(Sheet(f"{path} (sheet '{values.title}')", values.title, rows, ""))
            return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl, each in its own way
        raise bad_input(path, "", f"the workbook is damaged ({error})", "Save it again as .xlsx or CSV.") from error


def read_sheets(path: Path, sheet: str | None, reading: Reading) -> list[Sheet]:
    """The file's tables: the one of a CSV file, the named worksheet, or every worksheet that holds something."""
    data = files.read_bytes(path, files.MOST_TABLE_BYTES, reading)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise bad_input(path, "", "this is an old .xls or an encrypted workbook", "Save it as .xlsx or CSV.")
    is_workbook = data.startswith(b"PK\x03\x04")
    sheets = _read_workbook(data, path) if is_workbook else [_read_csv(files.decode(data, path, reading), path)]
    if sheet is not None:
        names = [found.name for found in sheets if found.name]
        if not (sheets := [found for found in sheets if found.name.casefold() == sheet.casefold()]):
            raise bad_input(path, "", f"there is no sheet '{sheet}'", suggest(sheet, names))
    if not (sheets := [found for found in sheets if found.rows]):
        raise bad_input(path, "", "the table is empty", "Fill it in, or name another file.")
    return sheets
