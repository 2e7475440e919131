"""What openpyxl does not pass on when it streams a workbook's saved values, taken from the file's XML."""

import zipfile
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

Place = tuple[int, int]  # a cell's row and column, both counted from 1
_TRUE = ("1", "true")
_FALSE = ("0", "false")


@dataclass
class WorksheetDetails:
    hidden_rows: set[int] = field(default_factory=set)  # by their numbers
    hidden_columns: list[range] = field(default_factory=list)  # by their positions
    formulas: set[Place] = field(default_factory=set)
    array_formulas: list[tuple[range, range]] = field(default_factory=list)  # the rows and columns that each fills
    formatted_numbers: dict[Place, str] = field(default_factory=dict)  # as stored; openpyxl turns some into dates

    def has_formula(self, row: int, column: int) -> bool:
        if (row, column) in self.formulas:
            return True
        return any(row in rows and column in columns for rows, columns in self.array_formulas)


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _read_row(row: ElementTree.Element, number: int, details: WorksheetDetails) -> None:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    column = 0
    for cell in row:
        column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
        for part in cell:
            if _tag(part) == "v" and part.text and cell.get("t", "n") == "n" and cell.get("s", "0") != "0":
                details.formatted_numbers[number, column] = part.text
            elif _tag(part) == "f":
                details.formulas.add((number, column))
                if part.get("t") in ("array", "dataTable") and ":" in part.get("ref", ""):
                    left, top, right, bottom = range_boundaries(part.attrib["ref"])
                    details.array_formulas.append((range(top, bottom + 1), range(left, right + 1)))


def worksheet_details(source: IO[bytes]) -> WorksheetDetails:
    details = WorksheetDetails()
    number = 0
    for _, element in ElementTree.iterparse(source):
        tag = _tag(element)
        if tag == "col" and element.get("hidden") in _TRUE:
            details.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
        elif tag == "row":
            number = int(float(element.get("r", number + 1)))
            if element.get("hidden") in _TRUE:
                details.hidden_rows.add(number)
            _read_row(element, number, details)
            element.clear()
    return details


def awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook says that its formulas were not calculated when it was saved.

    openpyxl cannot tell: it takes a missing `fullCalcOnLoad` for a true one.
    """
    for name in archive.namelist():
        if name.lower().endswith("workbook.xml"):
            for settings in ElementTree.fromstring(archive.read(name)).iterfind("{*}calcPr"):
                is_left_to_the_user = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in _FALSE
                is_unfinished = settings.get("calcCompleted") in _FALSE
                return settings.get("fullCalcOnLoad") in _TRUE or is_left_to_the_user or is_unfinished
    return False
