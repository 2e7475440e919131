"""The days in time labels. 01/02/2024 has two readings, so every reading that fits all the labels is offered."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)(?:s|nes|rs?|ur)?(?:day)?\b")
_MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|t?ember|ober)?")
_DAY_NUMBER = re.compile(r"(?:day|d) ?(\d{1,4})")
_SERIAL = re.compile(r"[3-6][0-9]{4}")  # a spreadsheet's count of days, from 1982 on
_SERIAL_ZERO = datetime(1899, 12, 30).toordinal()
_CERTAIN_FORMATS = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y")
_FORMATS_BY_ORDER = {
    "day first": ("%d %m %Y", "%d %m %y"),
    "month first": ("%m %d %Y", "%m %d %y"),
    "year first": ("%y %m %d",),
}
_COMMON_AND_LEAP_YEAR = (2023, 2024)  # tried in turn for dates that give none
_YEARS = range(1900, 2200)


class Days(NamedTuple):
    numbers: list[int | None]  # consecutive days have consecutive numbers; None where a label gives no day
    are_dates: bool  # whether the numbers are ordinals of the calendar


def _fields(text: str) -> list[str]:
    """A date's day, month and year as written, without separators and the day of the week."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    text = re.sub(r"^\s*(\d{4})(\d\d)(\d\d)\s*$", r"\1 \2 \3", text)
    return [month[1] if (month := _MONTH.fullmatch(word)) else word for word in re.findall(r"\d+|[^\W\d]+", text)]


@lru_cache(maxsize=4096)
def _ordinal(text: str, order: str, missing_year: int) -> int | None:
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + int(text)
    fields = _fields(text)
    if len(fields) == 2:
        fields.append(str(missing_year))
    for form in (*_CERTAIN_FORMATS, *_FORMATS_BY_ORDER[order]):
        try:
            date = datetime.strptime(" ".join(fields), form)
        except ValueError:
            continue
        if date.year in _YEARS:
            return date.toordinal()
    return None


def date_of_serial(text: str) -> str | None:
    """The ISO date of a spreadsheet's count of days."""
    return datetime.fromordinal(_SERIAL_ZERO + int(text)).date().isoformat() if _SERIAL.fullmatch(text) else None


def is_day(text: str) -> bool:
    """Whether lower-case text is a date, a day of the week or `day 3`."""
    if _WEEKDAY.fullmatch(text) or _DAY_NUMBER.fullmatch(text):
        return True
    return any(_ordinal(text, order, _COMMON_AND_LEAP_YEAR[1]) for order in _FORMATS_BY_ORDER)


def _weekday_numbers(texts: Sequence[str]) -> list[int | None]:
    numbers = list[int | None]()
    day = 0
    for text in texts:
        if text:
            day += (_WEEKDAYS.index(text[:3]) - day) % 7
        numbers.append(day if text else None)
    return numbers


def readings_of_days(texts: Sequence[str]) -> list[Days]:
    """Each distinct way to read all the texts, which are in lower case and may be empty."""
    given = set(texts) - {""}
    if all(_WEEKDAY.fullmatch(text) for text in given):
        return [Days(_weekday_numbers(texts), are_dates=False)]
    if all(_DAY_NUMBER.fullmatch(text) or (text.isdecimal() and len(text) < 5) for text in given):
        return [Days([int(text.lstrip("day ")) if text else None for text in texts], are_dates=False)]
    have_years = all(len(_fields(text)) != 2 for text in given)
    readings = []
    for order in _FORMATS_BY_ORDER:
        for year in _COMMON_AND_LEAP_YEAR:
            ordinals = {text: _ordinal(text, order, year) for text in given}
            days = Days([ordinals.get(text) for text in texts], have_years)
            if all(ordinals.values()) and days not in readings:
                readings.append(days)
    return readings
