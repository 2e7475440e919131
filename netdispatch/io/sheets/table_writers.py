"""Tables as CSV, as one workbook and as LaTeX. Users' text stays text in each."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
    "[": "{[}",
    "]": "{]}",
}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"} | {char: f"\\{char}" for char in "&%$#_{}"}
MOST_SHEET_COLUMNS = 16_384


@dataclass(frozen=True)
class Table:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def printable(text: str) -> str:
    """Without the control characters that XML cannot hold and that a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def _value(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def as_csv(table: Table) -> bytes:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe, which our reader takes off."""
    text = io.StringIO()
    for row in (table.header, *table.rows):
        cells = (f"'{c}" if isinstance(c, str) and c.lstrip()[:1] in tuple("=+-@") else _value(c) for c in row)
        csv.writer(text).writerow(cells)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace")  # Excel needs the mark


def as_workbook(tables: Sequence[Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)

    def cell(sheet: Any, value: Any, heading: bool = False) -> Any:
        if not isinstance(value, str):
            return _value(value)
        made = WriteOnlyCell(sheet, printable(value))
        made.data_type = "s"
        if heading:
            made.font = bold
        return made

    for table in tables:
        sheet = book.create_sheet(table.name)
        if len(table.header) > MOST_SHEET_COLUMNS:
            sheet.append([f"Too wide for a worksheet; see {table.name}.csv."])
            continue
        sheet.freeze_panes = "B2"
        for at, title in enumerate(table.header[:60]):
            longest = max([len(title), *(len(row[at]) for row in table.rows[:200] if isinstance(row[at], str))])
            sheet.column_dimensions[get_column_letter(at + 1)].width = min(max(longest + 2, 12), 60)
        sheet.append([cell(sheet, title, heading=True) for title in table.header])
        for row in table.rows:
            sheet.append([cell(sheet, value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def as_latex(table: Table) -> bytes:
    """A plain `tabular` of cells that are already text."""
    header, *rows = (
        " & ".join("".join(_LATEX.get(c, c) for c in cell) for cell in row) + r" \\"
        for row in (table.header, *table.rows)
    )
    lines = [
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        r"\hline",
        header,
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
    ]
    return ("\n".join(lines) + "\n").encode(errors="replace")
