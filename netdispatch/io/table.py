"""What all table readers share: finding the header, reading numbers, and collecting every fault."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from netdispatch.io.cells import UNSAVED_FORMULA, Cell, Row, Sheet, looks_numeric, plain, read_sheets, text_of
from netdispatch.io.files import LARGEST_NUMBER, Reading
from netdispatch.model.errors import Fault, bad_input, raise_faults

PERIOD_HEADERS = {"period", "hour", "hours", "hr", "h", "t", "time", "interval"}
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_OTHER_SCALE = re.compile(r"(?<![a-z])([kg](w|var)h?|p\.? ?u|10|1e|min|percent)(?![a-z])|%")
_MEASURE = re.compile(r"[(\[]?(mw|mvar|pu|p\.u\.|h|hr|-|rad|kg|t|ton|lb|[$€£]|[1a-z$€£]{1,4}/[a-z/^\d]{1,8})[)\]]?")
_POINT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)(e[-+]?\d+)?")
_COMMA = re.compile(r"[-+]?(\d+,?\d*|,\d+|[1-9]\d{0,2}(\.\d{3})+(,\d*)?)(e[-+]?\d+)?")


def key(header: Cell) -> str:
    """A header without its letter case, spaces, punctuation and bracketed unit."""
    return re.sub(r"[\W_]+", "", _BRACKETS.sub("", plain(text_of(header))[:200]).casefold())


def is_remark(header: Cell) -> bool:
    return key(header) in {"remark", "remarks", "note", "notes", "comment", "comments", "description"}


def is_total(label: Cell) -> bool:
    return key(label) in {"total", "totals", "sum", "σ", "grandtotal", "totalmw"}


def _digits(text: str) -> str:
    return re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", plain(text).lower().lstrip("'"))


class Table:
    """A sheet that is being read. Faults gather until `finish`, so that all are reported at once."""

    def __init__(self, sheet: Sheet, header_at: int | None, reading: Reading) -> None:
        self.sheet, self.reading, self.faults = sheet, reading, list[Fault]()
        self.header = Row(0, []) if header_at is None else sheet.rows[header_at]
        self.rows = sheet.rows if header_at is None else sheet.rows[header_at + 1 :]
        # A second header row may give the units of measure, and notes may follow the table.
        if header_at is not None and self.rows and self._is_measures(self.rows[0]):
            joined: list[Cell] = [f"{text_of(c)} ({self.rows[0].at(at)})" for at, c in enumerate(self.header.cells)]
            self._measures, self.rows = joined, self.rows[1:]
        else:
            self._measures = self.header.cells
        self.rows = [row for row in self.rows if not self._is_note(row) and row.cells != self.header.cells]
        self._marks = self._decimal_marks()
        for row in sheet.rows[: header_at or 0]:
            if sum(map(looks_numeric, row.cells)) >= max(2, len(self.header.cells) - 1) and looks_numeric(row.cells[0]):
                self.warn(row, "these numbers stand above the header and were not read")

    @staticmethod
    def _is_measures(row: Row) -> bool:
        texts = [plain(text_of(cell)).lower() for cell in row.cells if cell != ""]
        return all(
            _MEASURE.fullmatch(text) or (_OTHER_SCALE.search(text) and not looks_numeric(text)) for text in texts
        )

    @staticmethod
    def _is_note(row: Row) -> bool:
        opens_as_one = re.match(r"[#*]|(notes?|sources?)\b", text_of(row.cells[0]), re.IGNORECASE)
        return bool(opens_as_one) and sum(map(looks_numeric, row.cells)) == 0

    def _decimal_marks(self) -> str:
        """The decimal marks that the file's numbers can only be using."""
        marks = set()
        for row in self.rows:
            for cell in row.cells:
                if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks)) and len(cell) < 60:
                    point, comma = (bool(form.fullmatch(_digits(cell))) for form in (_POINT, _COMMA))
                    if point != comma:
                        marks.add("." if point else ",")
        return "".join(sorted(marks))

    def place(self, row: Row, column: int | None = None) -> str:
        if column is None:
            return f"row {row.number}"
        name = text_of(self.header.at(column))[:40]
        return f"row {row.number}, column {column + 1}" + (f" ({name})" if name else "")

    def fault(self, row: Row, column: int | None, problem: str, mend: str) -> None:
        self.faults.append(Fault(self.sheet.file, self.place(row, column), problem, mend))

    def warn(self, row: Row, text: str) -> None:
        self.reading.warnings.append(f"{Path(self.sheet.file).name}, row {row.number}: {text}.")

    def finish(self) -> None:
        raise_faults(self.faults)

    def parse(self, text: str) -> float | str:
        """A number, or why the text is none."""
        digits = _digits(text) if len(text) < 60 else ""
        readings = {}
        if _POINT.fullmatch(digits):
            readings["."] = float(digits.replace(",", ""))
        if _COMMA.fullmatch(digits):
            readings[","] = float(digits.replace(".", "").replace(",", "."))
        if not readings:
            return f"'{text[:40]}' is not a number"
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks) == 1:
            return readings[self._marks]
        if not self._marks and "." in digits and self.sheet.delimiter != ";":
            return readings["."]
        if not self._marks and "," in digits and self.sheet.delimiter == ";":
            return readings[","]
        return f"'{text}' is ambiguous: it may be {readings['.']:g} or {readings[',']:g}"

    def number(self, row: Row, column: int) -> float:
        """The cell's number; NaN, and a fault, if it has none."""
        cell = row.at(column)
        value = cell if isinstance(cell, float) else self.parse(cell)
        if cell == "":
            self.fault(row, column, "the cell is empty", "Give it a number; write 0 for none.")
        elif cell == UNSAVED_FORMULA:
            self.fault(row, column, f"the cell is {cell}", "Open the workbook and save it, or paste the values.")
        elif isinstance(value, str):
            self.fault(row, column, value, "Write a plain number such as 1250.5, with no thousands separator or unit.")
        elif not abs(value) <= LARGEST_NUMBER:
            self.fault(row, column, f"{value:g} is over the limit of {LARGEST_NUMBER:g}", "Check its unit.")
        else:
            return value
        return np.nan

    def require_plain_scale(self, column: int) -> None:
        """Refuse a header that announces kW, per unit or a power of ten, since the numbers are taken as they stand."""
        header = text_of(self._measures[column])[:200]
        if _OTHER_SCALE.search(plain(" ".join(_BRACKETS.findall(header))).lower()):
            mend = "Convert the column to MW, Mvar and hours with no factor, and correct its header."
            self.fault(self.header, column, f"'{header}' announces another scale", mend)

    def require_headers(self, rows: Iterable[Row]) -> None:
        for row in rows:
            for column, cell in enumerate(row.cells):
                if cell != "" and self.header.at(column) == "" and not (column == 0 and looks_numeric(cell)):
                    mend = "Name the column, or put quotes round a cell that holds the separator."
                    self.fault(row, column, f"'{text_of(cell)[:40]}' stands under no header", mend)

    def in_period_order(self, rows: list[Row], column: int | None) -> list[Row]:
        """Rows sorted by their period numbers, which must run without a gap. Clock times keep the file's order."""
        if column is None or all(re.search(r"\d:\d|\d-\d", text_of(row.at(column))) for row in rows):
            return rows
        numbers = [self.number(row, column) for row in rows]
        if np.isnan(numbers).any():
            return rows
        order = np.argsort(numbers, kind="stable")
        for before, after in pairwise(order):
            if numbers[after] != numbers[before] + 1:
                problem = f"period {numbers[after]:g} comes after period {numbers[before]:g}"
                self.fault(rows[after], column, problem, "Number the periods 1, 2, 3, … with none missing or repeated.")
        return [rows[at] for at in order]


def find_header(
    path: Path, sheet: str | None, reading: Reading, kind: str, recognised: Callable[[Sheet, int], int], mend: str
) -> tuple[Sheet, int]:
    """The sheet, and the row near its top, with the most `recognised` cells."""
    sheets = read_sheets(path, sheet, reading)
    found = []
    for one in [one for one in sheets if key(one.name) == kind] or sheets:
        scores = [recognised(one, at) for at in range(min(len(one.rows), 50))]
        if max(scores):
            found.append((max(scores), one, scores.index(max(scores))))
    if not found:
        raise bad_input(
            sheets[0].file, f"row {sheets[0].rows[0].number}", f"no header of a {kind} table was found", mend
        )
    best = [one for one in found if one[0] == max(score for score, _, _ in found)]
    if len(best) > 1:
        problem = f"the sheets '{best[0][1].name}' and '{best[1][1].name}' both look like the {kind} table"
        raise bad_input(path, "", problem, f"Rename the one to use '{kind}'.")
    return best[0][1:]
