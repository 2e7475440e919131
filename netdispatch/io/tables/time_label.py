"""What one time label says: a clock time, a range or a number, perhaps with a day and a zone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from netdispatch.io.files import MOST_PERIODS
from netdispatch.io.sheets.cells import BRACKETS, plain
from netdispatch.io.tables.days import is_day

HOUR = 60
DAY = 24 * HOUR

CLOCK = re.compile(
    r"(?<![\d:])(?:(?P<hour>\d{1,4})(?::|h(?=\d\d\b)|\.(?=\d\d ?[ap]m))(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?P<whole>\d{1,2})(?= ?[ap]m\b))(?: ?(?P<half>[ap])m\b)?(?![\d:])"
)
_RANGE_WITHOUT_COLONS = re.compile(r"^([01]?\d|2[0-4])\.?([0134][05]) ?- ?([01]?\d|2[0-4])\.?([0134][05]|59)$")
_UTC_OFFSET = re.compile(r" ?(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?$")
_ZONE = re.compile(r"(?<![a-z])(?:(?P<summer>a?[ecmp]dt|[cew]est|bst)|a?[ecmp][sp]t|[cew]et|ist|utc|gmt|z)\b")
_FILLER = r"(?:hours?|hrs?|h[eb]?|ending|beginning|time|th?|period|p|interval|step|slot|no|mw|st|nd|rd|[\s#=_.'])*+"
_NUMBERS = re.compile(
    rf"(?:(?P<day>.+?)[ ,t]+)??{_FILLER}(?P<first>-?\d{{1,12}}(?:[.,]\d+)?)"
    rf"(?:{_FILLER}-{_FILLER}(?P<last>\d{{1,12}}(?:[.,]\d+)?))?{_FILLER}"
)


class Label(NamedTuple):
    """The text that places one row or column in time."""

    time: str
    day: str = ""  # where the day has cells of its own

    def __str__(self) -> str:
        return f"{self.day} {self.time}".strip()[:60]


@dataclass(frozen=True)
class Time:
    day: str
    start: float  # minutes after midnight; a plain number counts as that many hours
    end: float | None = None
    on_clock: bool = True
    utc_offset: float = 0.0
    has_am_or_pm: bool = False
    states_offset: bool = False  # a zone's name tells only whether it is summer time


def _clock_minutes(found: re.Match[str]) -> float | None:
    hour, second = int(found["hour"] or found["whole"]), float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    minutes = hour * HOUR + int(found["minute"] or 0) + second / 60
    return round(minutes) if second <= 1 or second >= 59 else minutes  # a series filled down in Excel drifts


@lru_cache(maxsize=MOST_PERIODS)
def tidy(text: str) -> str:
    text = plain(text[:200]).lower().lstrip("'")
    outside = BRACKETS.sub("", text)
    text = outside if re.search(r"\d", outside) else re.sub(r"[()\[\]]", " ", text)  # `1 (MW)`, but `MW (08:00)`
    text = re.sub(r"(?<![a-z])([ap])\. ?m\.?", r"\1m", " ".join(text.split()))
    text = re.sub(r"(?:12(?::00)? ?)?\bnoon\b", "12 pm", re.sub(r"(?:12(?::00)? ?)?\bmidnight\b", "12 am", text))
    text = re.sub(r"^(\d{8})t(\d\d)(\d\d)(?:00)?", r"\1 \2:\3", text)  # ISO 8601's compact form
    text = re.sub(r"\bto\b|\.\.|~", "-", text)
    return _RANGE_WITHOUT_COLONS.sub(r"\1:\2-\3:\4", text)


def _parse_clocks(text: str, day: str, dash_is_offset: bool) -> Time | None:
    utc_offset, states_offset = 0.0, False
    if zone := _ZONE.search(text):
        utc_offset, states_offset = HOUR if zone["summer"] else 0, zone[0] in ("utc", "gmt", "z")
    offset = _UTC_OFFSET.search(text)
    if offset and CLOCK.search(text[: offset.start()]) and (offset["sign"] == "+" or dash_is_offset or zone):
        size = int(offset["hours"]) * HOUR + int(offset["minutes"] or 0)
        text, utc_offset = text[: offset.start()], size if offset["sign"] == "+" else -size
        states_offset = True
    text = _ZONE.sub("", text)
    clocks = list(CLOCK.finditer(text))
    minutes = [found for found in map(_clock_minutes, clocks) if found is not None]
    if len(minutes) != len(clocks) or len(clocks) not in (1, 2):
        return None
    before, after = text[: clocks[0].start()], text[clocks[-1].end() :]
    if len(clocks) == 1 and (bare := re.fullmatch(r"(\d{1,2}) ?- ?", before)) and clocks[0]["half"]:  # 8-9 am
        length = (minutes[0] - int(bare[1]) * HOUR) % (12 * HOUR)
        before, minutes = "", [(minutes[0] - length) % DAY, minutes[0]]
    if re.match(r" ?- ?\d{1,2}$", after):
        return None
    rest = re.sub(r"(?<=\d)t\b|\b(?:at|hours?|hrs?|h|he|ending|beginning|mw)\b", " ", f"{before} {after}")
    end = minutes[1] if len(minutes) == 2 else None
    day = " ".join(rest.split()).strip(" ,-_") or day
    has_am_or_pm = any(found["half"] for found in clocks)
    return Time(day, minutes[0], end, utc_offset=utc_offset, has_am_or_pm=has_am_or_pm, states_offset=states_offset)


@lru_cache(maxsize=2 * MOST_PERIODS)  # a study's tables have the same labels, and each is asked about several times
def parse_label(label: Label, dash_is_offset: bool) -> Time | None:
    text, day = tidy(label.time), re.sub(r"[ t]0?0:00(:00)?$", "", tidy(label.day))
    if CLOCK.search(text):
        return _parse_clocks(text, day, dash_is_offset)
    numbers = _NUMBERS.fullmatch(text)
    if (numbers is None or numbers["day"]) and is_day(text):
        return Time(text, 0)
    if numbers is None or (numbers["day"] and not is_day(numbers["day"])):
        return None
    start = float(numbers["first"].replace(",", ".")) * HOUR
    end = float(numbers["last"].replace(",", ".")) * HOUR if numbers["last"] else None
    return Time(numbers["day"] or day, start, end, on_clock=False)


def is_time_label(text: str) -> bool:
    return parse_label(Label(text), False) is not None


def has_clock_time(text: str) -> bool:
    """Whether the text gives a time of day other than the midnight that spreadsheets add to a date."""
    return any(_clock_minutes(found) for found in CLOCK.finditer(tidy(text)))


def dashes_are_offsets(labels: Sequence[Label]) -> bool:
    """Whether `08:00-05:00` after a date ends in an offset from UTC. The end of a range moves on; an offset stays."""
    tails = [re.search(r"\d[ t]\d\d?:\d\d(:[\d.]+)? ?(-\d\d(?::?\d\d)?)$", tidy(label.time)) for label in labels]
    found = [tail for tail in tails if tail]
    if not found:
        return False
    is_iso = all(tail[1] or "t" in tail[0] for tail in found)
    distinct = len({tail[2] for tail in found})
    return distinct <= 2 and (is_iso or distinct < len(found))
