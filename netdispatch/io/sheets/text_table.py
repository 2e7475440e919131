"""Text as rows of cells: CSV with any separator, columns lined up by spaces, or a matrix pasted from MATLAB."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

from netdispatch.io.sheets.cells import Row, Sheet, filled_rows, looks_numeric, unguarded
from netdispatch.model.errors import InputError, bad_input

_COMMENT = re.compile(r"(?:^|(?<=[;\[\]])|(?<=[\d.]\s))\s*[%#].*")
_OPENING = re.compile(r"(?P<name>[\w. ]{1,60}=[^\[\]]{0,60})?\[[\[\s]*(?=[-+.\d]|$)")
_CLOSING = re.compile(r"\]'?\s{0,9}(?P<factor>\.?[*/][^;]{1,60})?;?$")
_DECIMAL = re.compile(r"[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?")
_PLAIN_CELL = re.compile(r"(-?\d+(\.\d+)?(e[-+]?\d+)?|true|false)?", re.IGNORECASE)
_ONE_CELL = re.compile(r"([-+]?\d{1,15}([ .]\d{3})*([.,]\d+)?([eE][-+]?\d+)?|[^,\t\d]+);")


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    if "'" in text:
        return ((reader.line_num, [unguarded(cell) for cell in cells]) for cells in reader)
    return ((reader.line_num, cells) for cells in reader)


def _is_plain_csv(text: str) -> bool:
    """Whether commas divide the text into a header and rows of as many numbers, whatever the headings hold."""
    if not re.match(r"\w+,", text):
        return False
    header, *rows = [cells for _, cells in islice(_split(text, ","), 20) if cells]
    is_full = all(len(cells) == len(header) for cells in rows)
    return bool(rows) and is_full and all(_PLAIN_CELL.fullmatch(cell) for cells in rows for cell in cells)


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
        return numbers, sum(len(cells) > 1 for cells in rows) if delimiter in "\t;" else 0

    best = max(",\t;|", key=score)
    return " " if score(" ")[0] > score(best)[0] + 1 and not _spaces_are_inside_cells(lines, best) else best


def _only_tabs_fit_the_header(lines: list[str]) -> bool:
    """Whether a header has as many tabs as the rows of numbers, and none has as many words."""
    tabbed = [line for line in lines if "\t" in line]
    rows = [line for line in tabbed if any(map(looks_numeric, line.split("\t")))]
    headers = [line for line in tabbed if line not in rows]
    tab_counts = {line.count("\t") for line in rows}
    word_counts = {len(line.split()) for line in rows}
    fits_by_tabs = any({header.count("\t")} == tab_counts for header in headers)
    fits_by_words = any(len(header.split()) in word_counts for header in lines if header not in rows)
    return fits_by_tabs and not fits_by_words


def _spaces_are_inside_cells(lines: list[str], delimiter: str) -> bool:
    """Whether the numbers between spaces are only parts of cells, as in `5 Mar 2024 08:00,200`."""
    numbered = [line for line in lines if any(map(looks_numeric, line.split()))]
    if delimiter == "\t":
        cells = [cell.split() for line in numbered for cell in line.split("\t")]
        mixes_tabs_and_spaces = any(len(words) > 1 and all(map(_DECIMAL.fullmatch, words)) for words in cells)
        if mixes_tabs_and_spaces:
            return _only_tabs_fit_the_header(lines)
        return any("\t" in line for line in numbered)
    counts = {line.count(delimiter) for line in numbered}
    header_counts = {line.count(delimiter) for line in lines if line not in numbered}
    if len(counts) == 1 and counts <= header_counts - {0}:
        return True  # the header has as many of this delimiter as every row
    cut = [
        line for line in numbered if any(delimiter in word and not _DECIMAL.fullmatch(word) for word in line.split())
    ]
    return len(cut) > len(numbered) / 2 and header_counts != {0}


def _is_matlab(lines: list[str]) -> bool:
    """Whether the numbers stand in square brackets, or semicolons end the rows and do not separate the cells."""
    code = [text for line in lines if (text := _COMMENT.sub("", line).strip())]
    if any(_OPENING.match(line) for line in code) and any(_CLOSING.search(line) for line in code):
        return not any(re.search(r"\]\s*[,;\t]\s*\w", line) for line in code)  # these are zones in a CSV file
    if any(";" in line.rstrip(";") for line in code) or all(_ONE_CELL.fullmatch(line) for line in lines if line):
        return False
    rows = [line for line in code if re.search(r"\d[\s;]*$", line)]
    return 2 * sum(line.endswith(";") for line in rows) >= len(rows) > 0


def _matlab_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Each row of the matrix with the number of its line. What stands round the matrix becomes comments."""
    continued = ""
    for number, line in enumerate([*lines, ""], 1):
        code = _COMMENT.sub("", line).strip()
        comments = [found.strip() for found in _COMMENT.findall(line)]
        if opening := _OPENING.match(code):
            code = code[opening.end() :]
            if opening["name"]:
                yield number, f"% {opening['name'].rstrip('= ')}"
        if closing := _CLOSING.search(code):
            code = code[: closing.start()]
            if closing["factor"]:
                comments.append(f"% {closing['factor']}")
        if code.endswith("..."):
            continued += code.removesuffix("...") + " "
        elif code or continued:
            for row in re.split(r";|(?<=\d)\s?\],?", continued + code):
                yield number, row.strip().lstrip("[").strip()
            continued = ""
        for comment in comments:
            yield number, comment


def _read_matlab(lines: list[str], path: Path) -> Sheet:
    numbered = list(_matlab_lines(lines))
    delimiter = _delimiter("\n".join(line for _, line in numbered if not _COMMENT.match(line)))

    def cells(line: str) -> list[str]:
        own = delimiter
        if delimiter not in line and (_COMMENT.match(line) or delimiter == "\t"):  # as a header often is
            own = " "
        return [cell for _, found in _split(line, own) for cell in found]

    return Sheet(str(path), "", filled_rows(((number, cells(line)) for number, line in numbered), path), delimiter)


def _with_blank_corner(rows: list[Row], lines: list[str]) -> list[Row]:
    """Rows lined up by spaces, with an empty cell put back where a header leaves room over the first column."""
    for at, (header, below) in enumerate(pairwise(rows[:50])):
        header_line = lines[header.number - 1]
        line_below = lines[below.number - 1]
        indent = len(header_line) - len(header_line.lstrip())
        first_cell_ends = len(line_below) - len(line_below.lstrip()) + len(below.opening)
        if below.has_numbers and len(header.cells) == len(below.cells) - 1 and indent >= first_cell_ends:
            return [*rows[:at], Row(header.number, ["", *header.cells]), *rows[at + 1 :]]
    return rows


def _separated_sheet(text: str, delimiter: str, path: Path) -> Sheet:
    widths: dict[int, int] = {}

    def measured_rows() -> Iterator[tuple[int, list[str]]]:
        for number, cells in _split(text, delimiter):
            if cells:
                widths[number] = len(cells)
                yield number, cells

    return Sheet(str(path), "", filled_rows(measured_rows(), path), delimiter, typed_widths=widths)


def sheet_from_text(text: str, path: Path) -> Sheet:
    try:
        if stated := re.match(r'"?sep=(.)"?[ \t]*\n', text):
            return _separated_sheet("\n" + text[stated.end() :], stated[1], path)
        if _is_plain_csv(text):
            return _separated_sheet(text, ",", path)
        lines = text.split("\n")
        if _is_matlab(lines):
            return _read_matlab(lines, path)
        delimiter = _delimiter(text)
        if delimiter != " ":
            return _separated_sheet(text, delimiter, path)
        rows = filled_rows(_split(text, delimiter), path)
        return Sheet(str(path), "", _with_blank_corner(rows, lines), delimiter)
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise bad_input(path, "", f"this is not a CSV table ({error})", "Look for an unclosed quote.") from error
