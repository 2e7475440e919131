"""The text of a MATPOWER case file, cut into statements and rows that know their lines."""

import re
from collections.abc import Iterator

from netdispatch.model.errors import bad_input

STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_NOISE = re.compile(rf"{STRING}|[%#][^\n]*|\.\.\.[^\n]*\n")
_OUTSIDE = re.compile(rf"{STRING}|[\[\]{{}}();,\n]")
_INSIDE = re.compile(rf"{STRING}|[\[\]{{}}()]")
_CONTINUED = "\x0b"  # stands for a line break that a continuation has joined, so that lines can still be counted


def _lines_in(text: str) -> int:
    return text.count("\n") + text.count(_CONTINUED)


def without_comments(text: str) -> str:
    lines = text.split("\n")
    depth = 0
    for at, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[at] = ""
    return _NOISE.sub(lambda m: m[0] if m[0][0] in "'\"" else _CONTINUED * (m[0][0] == "."), "\n".join(lines) + "\n")


def statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    start = 0
    at = 0
    depth = 0
    line = 1
    while mark := (_INSIDE if depth > 0 else _OUTSIDE).search(text, at):
        at = mark.end()
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement
            line = line + _lines_in(text[start:at])
            start = at
    if text[start:].strip():
        raise bad_input(file, f"line {line}", "a bracket opened here is never closed", "The file may be cut short.")


def matrix_rows(body: str, line: int) -> Iterator[tuple[int, str]]:
    """The rows between a matrix's brackets, the first of which is on this line."""
    for text in body.split("\n"):
        for row in text.split(";"):
            if row.replace(",", " ").strip():
                yield line, row
        line += 1 + text.count(_CONTINUED)
