"""A table as rows of cells, wherever it came from."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

from netdispatch.io.files import MOST_CELLS, MOST_ROWS
from netdispatch.model.errors import abridge, bad_input

Cell = str | float  # text, or a worksheet's own number
BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NUMERIC = re.compile(r"[-+]?[\d.,' ]{0,40}\d[.,]?([eE][-+]?\d{1,4})?")
_LIKE_A_FORMULA = re.compile(r"'*\s*[=+\-@]")
_MINUS = str.maketrans({"−": "-", "–": "-", "—": "-", "‑": "-", "’": "'", "\u200b": None, "\ufeff": None})


class Unreadable(str):
    """A worksheet's cell whose value cannot be trusted, as the words that say why.

    It holds a number's place in the layout, and is a fault only if it is read.
    """

    mend: str

    @classmethod
    def because(cls, problem: str, mend: str) -> "Unreadable":
        cell = cls(problem)
        cell.mend = mend
        return cell


class Percentage(Unreadable):
    """A number that is shown with a percent sign, which only a share may have."""

    share: float

    @classmethod
    def of(cls, percent: float) -> "Percentage":
        cell = cls(f"'{percent:g}%' is not a number")
        cell.mend = "Give the cell the format General, and check its number."
        cell.share = percent / 100
        return cell


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def opening(self) -> str:
        """The text of the first cell that holds something."""
        return next((text_of(cell) for cell in self.cells if cell != ""), "")

    @property
    def has_numbers(self) -> bool:
        return any(map(looks_numeric, self.cells))


@dataclass(frozen=True)
class Sheet:
    file: str
    name: str  # of the worksheet; empty for CSV
    rows: list[Row]  # those that are shown and hold something
    delimiter: str
    hidden_rows: tuple[int, ...] = ()  # the numbers of those that hold something; they are not in `rows`
    hidden_columns: tuple[int, ...] = ()  # the positions of those that hold something; they are in `rows`
    row_labels: tuple[str, ...] = ()  # a DataFrame's own, by row number; its header is row 0
    column_labels: tuple[str, ...] = ()
    typed_widths: Mapping[int, int] = field(default_factory=dict)  # of text, by row number: its cells, empty or not

    def rows_place(self, *numbers: int) -> str:
        """How a message names these rows: by their numbers in a file, and by their labels in a DataFrame."""
        if not self.row_labels:
            return f"row {numbers[0]}" if len(numbers) == 1 else f"rows {abridge(numbers)}"
        if numbers == (0,):
            return "header"
        labels = [self.row_labels[number] if number else "of the header" for number in numbers]
        return f"row {labels[0]}" if len(labels) == 1 else f"rows {abridge(labels)}"


def plain(text: str) -> str:
    """Text with typographic minus signs, spaces and digits made ordinary."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFKC", text).translate(_MINUS).strip()


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def exact_text(cell: Cell) -> str:
    """Text that reads back as the very same number."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def guarded(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe, which `unguarded` takes off."""
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _LIKE_A_FORMULA.match(text) else text


def clock_text(elapsed: timedelta) -> str:
    minutes, seconds = divmod(round(elapsed.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, float | Unreadable) or bool(_NUMERIC.fullmatch(plain(cell)))


def key(header: Cell) -> str:
    """A header without its letter case, spaces, punctuation and bracketed unit."""
    return re.sub(r"[\W_]+", "", BRACKETS.sub("", plain(text_of(header))[:200]).casefold())


def filled_rows(numbered_rows: Iterable[tuple[int, Iterable[Any]]], file: object) -> list[Row]:
    """The rows that hold something, trimmed, within the limits on size."""
    kept = []
    total = 0
    for number, raw in numbered_rows:
        cells: list[Cell] = [cell.strip() if type(cell) is str else cell for cell in raw]
        total += len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append(Row(number, cells))
        if len(kept) > MOST_ROWS or total > MOST_CELLS:
            problem = f"the table is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells"
            raise bad_input(file, f"row {number}", problem, "Keep only the study's table in the file.")
    return kept
