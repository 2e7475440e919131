"""The cells that describe switching a unit: a yes or a no, and the cost of a start."""

import re

import numpy as np

from netdispatch.io.sheets.cells import Row, plain, text_of
from netdispatch.io.sheets.table import Table
from netdispatch.io.units.curve_points import read_pairs

_FLAGS = {**dict.fromkeys(("true", "yes", "y", "on"), 1.0), **dict.fromkeys(("false", "no", "n", "off"), 0.0)}
_STEPS_MEND = "Write a number, or each step as hours off:cost, like 1:4500 14:9000."
_AS_TEXT = "Format the column as text and type it again, or give a single step as a plain number."
_CLOCK_TIME = re.compile(r"(\d{4}-\d\d-\d\d )?\d+:\d\d(:\d\d(\.\d+)?( ?[ap]m)?| ?[ap]m)", re.IGNORECASE)
_LONE_PAIR = re.compile(r"[\[(][^\[\]():;]*[\])]")
_MINUTES_A_DAY = 24 * 60


def read_flag(table: Table, row: Row, column: int) -> float:
    """1 or 0. NaN, and a fault, if the cell says neither."""
    text = plain(text_of(row.at(column))).lstrip("'")
    value = _FLAGS.get(text.lower(), table.peek(row.at(column)))
    if value in (0, 1):
        return value
    table.fault(row, column, f"'{text[:40]}' is neither true nor false", "Write true or false, or 1 or 0.")
    return np.nan


def _is_minutes_in_days(number: float) -> bool:
    """Excel takes a typed 1:4500 for an hour and 4,500 minutes, and keeps that as 3.166666667 days."""
    minutes = number * _MINUTES_A_DAY
    return 0 < number < 10 and abs(minutes - round(minutes)) < 1e-4 and abs(number - round(number, 3)) > 1e-9


def read_startup_cost(table: Table, row: Row, column: int) -> float | np.ndarray:
    """A number, or rows of (hours off, cost). NaN, and a fault, if the cell holds neither."""
    text = plain(text_of(row.at(column))).lstrip("'")
    if text == "[]":
        return 0.0
    if not re.search(r"[:\[(]", text):
        cost = table.number(row, column)
        if _is_minutes_in_days(cost):
            doubt = f"{cost:g} is taken as the cost, but may be what a spreadsheet made of a step such as 1:4500"
            table.warn(table.place(row, column), f"{doubt}; if so, format the column as text")
        return cost
    if _CLOCK_TIME.fullmatch(text):
        table.fault(row, column, f"'{text}' is a time, which is what a spreadsheet makes of 1:30", _AS_TEXT)
    elif _LONE_PAIR.fullmatch(text):
        table.fault(row, column, f"'{text[:60]}' may be one step, or costs without their hours", _STEPS_MEND)
    elif (steps := read_pairs(table, row, column, "steps", _STEPS_MEND)) is not None:
        if steps[0, 0] >= 0 and (np.diff(steps[:, 0]) > 0).all():
            return steps
        problem = f"the hours in '{text[:60]}' must be 0 or more, and rise from each step to the next"
        table.fault(row, column, problem, _STEPS_MEND)
    return np.nan
