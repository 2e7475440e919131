"""Dates and times that are written as one run of digits, which only a whole column tells apart from counts."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from netdispatch.io.time.days import date_of_serial

_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_STAMP = re.compile(r"((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)[ _-]?([0-2]\d)(\d\d)?(\d\d)?")
_UNIX = re.compile(r"(1\d{9})(?:000){0,3}")  # from 2001 to 2033, in seconds or in their thousandths and finer
_UNIX_ZERO = datetime(1970, 1, 1, tzinfo=UTC)


def _whole(text: str) -> str:
    return re.sub(r"\.0+$", "", text)


def _matches(pattern: re.Pattern[str], texts: Sequence[str]) -> list[re.Match[str]]:
    """One for each text; none unless all of them match."""
    found = [match for text in texts if (match := pattern.fullmatch(_whole(text)))]
    return found if len(found) == len(texts) else []


def are_unix_times(texts: Sequence[str]) -> bool:
    return bool(_matches(_UNIX, texts)) and not _matches(_STAMP, texts)


def spelled_out(texts: Sequence[str], are_days: bool) -> list[str]:
    """Compact dates, compact stamps and Unix times in ISO form, and a spreadsheet's serials too if `are_days`."""
    if dates := _matches(_DATE, texts):
        return ["-".join(date.groups()) for date in dates]
    if stamps := _matches(_STAMP, texts):
        return ["{}-{}-{} {}:{}:{}".format(*stamp.groups("00")) for stamp in stamps]
    if times := _matches(_UNIX, texts):
        return [(_UNIX_ZERO + timedelta(seconds=int(time[1]))).isoformat() for time in times]
    serials = [date for text in texts if are_days and (date := date_of_serial(_whole(text)))]
    return serials if len(serials) == len(texts) else list(texts)
