"""A piecewise-linear curve that is written in one cell."""

import re

import numpy as np

from netdispatch.io.files import LARGEST_NUMBER
from netdispatch.io.sheets.cells import Row, plain, text_of
from netdispatch.io.sheets.table import Table

MOST_POINTS = 1000
_MEND = "Write each point as MW:value, like 8:1085.8 12:1477.2."


def _pairs(text: str) -> list[list[str]]:
    """The texts of each point in `8:1085.8 12:1477.2`, `[8 1085.8] [12 1477.2]` or `[(8, 1085.8), (12, 1477.2)]`."""
    if ":" not in text:
        bodies = [body.strip() for body in re.split(r"[\[\]();]", text) if body.strip(" ,")]
        return [re.split(r",?\s+" if " " in body else ",", body) for body in bodies]
    text = re.sub(r"\s*:\s*", ":", re.sub(r"[\[\](){};|]", " ", text))
    points = [point.strip(",") for point in text.split() if point.strip(",")]
    if len(points) == 1 and points[0].count(",") == points[0].count(":") - 1:  # commas alone separate them
        points = points[0].split(",")
    return [point.split(":") for point in points]


def read_pairs(table: Table, row: Row, column: int, noun: str, mend: str) -> np.ndarray | None:
    """(pairs, 2). None, and a fault that calls the pairs `noun`, if the cell holds no list of them."""
    text = plain(text_of(row.at(column))).lstrip("'")
    pairs = _pairs(text)
    if len(pairs) > MOST_POINTS:
        table.fault(row, column, f"the curve has over {MOST_POINTS:,} {noun}", "Give it fewer.")
        return None
    numbers = [[table.parse(part) for part in pair] for pair in pairs]
    reasons = [number for pair in numbers for number in pair if isinstance(number, str)]
    if reasons or not pairs or any(len(pair) != 2 for pair in pairs):
        reason = f" ({reasons[0]})" if reasons else ""
        table.fault(row, column, f"'{text[:60]}' is not a list of {noun}{reason}", mend)
        return None
    found = np.array(numbers, dtype=float)
    if np.abs(found).max() > LARGEST_NUMBER:
        table.fault(row, column, f"a number is over the limit of {LARGEST_NUMBER:g}", "Check its unit.")
        return None
    return found


def read_points(table: Table, row: Row, column: int) -> np.ndarray | None:
    """(points, 2): MW and value. None, and a fault, if the cell holds no such curve."""
    if (points := read_pairs(table, row, column, "points", _MEND)) is None:
        return None
    if len(points) < 2:
        table.fault(row, column, "a curve needs two points or more", _MEND)
    elif (np.diff(points[:, 0]) <= 0).any():
        text = plain(text_of(row.at(column))).lstrip("'")
        problem = f"the outputs in '{text[:60]}' do not rise from each point to the next"
        table.fault(row, column, problem, "List the points from the least output up, each as MW:value.")
    else:
        return points
    return None
