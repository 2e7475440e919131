"""What one time label says: a clock time, a range or a number, perhaps with a day and a zone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from netdispatch.io.files import MOST_PERIODS
from netdispatch.io.sheets.cells import BRACKETS, plain
from netdispatch.io.time.days import is_day
from netdispatch.io.time.zones import ABBREVIATION, is_summer_time

HOUR = 60
DAY = 24 * HOUR

CLOCK = re.compile(
    r"(?<![\d:])(?:(?P<hour>\d{1,4})(?::|h(?=\d\d\b)|\.(?=\d\d ?[ap]m))(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?P<whole>\d{1,2})(?= ?[ap]m\b))(?: ?(?P<half>[ap])m\b)?(?![\d:])"
)
_RANGE_WITHOUT_COLONS = re.compile(r"^([01]?\d|2[0-4])\.?([0134][05]) ?- ?([01]?\d|2[0-4])\.?([0134][05]|59)$")
_OFFSET = r"(?:[01]?\d)(?::?[0-5]\d)?"
_UTC_OFFSET = re.compile(r"(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?(?![\d:])")
_ZONE = re.compile(rf"(?<![a-z])(?:{ABBREVIATION}|z)\b")
_ZONE_IN_BRACKETS = re.compile(rf"[(\[]((?:{ABBREVIATION})(?:[-+]{_OFFSET})?)[)\]]")
_ZONE_AT_THE_END = re.compile(rf" ?(?:{ABBREVIATION})$")
_SECOND_STAMP = re.compile(rf"(?: ?(?:{ABBREVIATION}))?(?: - | ?/ ?|[ -](?=\d{{4}}-\d\d-))")
_CLOCK_AND_DASH = re.compile(
    r"\d(?P<joint>[ t])(?P<hour>\d\d?):(?P<minute>\d\d)(?P<seconds>:[\d.]+)? ?(?P<dashed>-\d\d(?::?\d\d)?)"
    rf"(?P<zone> ?(?:{ABBREVIATION}))?$"
)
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
    utc_offset: float = 0.0  # of the start, in minutes; from standard time unless `states_offset`
    end_offset: float = 0.0
    has_am_or_pm: bool = False
    states_offset: bool = False  # a zone's name tells only whether it is summer time
    start_names_zone: bool = False
    end_names_zone: bool = False
    has_drifted: bool = False  # 23:59:59.999 is the next day's 00:00, and not the 24:00 that ends this day


class _ZoneMark(NamedTuple):
    """A zone's name or an offset from UTC in a label."""

    span: tuple[int, int]
    minutes: float
    is_offset: bool
    tells_the_season: bool = True  # a prevailing time, such as EPT, does not


def _clock_minutes(found: re.Match[str]) -> float | None:
    hour = int(found["hour"] or found["whole"])
    second = float((found["second"] or "0").replace(",", "."))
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
    if outside != text and CLOCK.search(outside):
        outside = BRACKETS.sub("", _ZONE_IN_BRACKETS.sub(r" \1 ", text))
    text = outside if re.search(r"\d", outside) else re.sub(r"[()\[\]]", " ", text)  # `1 (MW)`, but `MW (08:00)`
    text = re.sub(r"(?<![a-z])([ap])\. ?m\.?", r"\1m", " ".join(text.split()))
    text = re.sub(r"(?:12(?::00)? ?)?\bnoon\b", "12 pm", re.sub(r"(?:12(?::00)? ?)?\bmidnight\b", "12 am", text))
    text = re.sub(r"^(\d{8})t(\d\d)(\d\d)(?:00)?", r"\1 \2:\3", text)  # ISO 8601's compact form
    text = re.sub(r"\bto\b|\.\.|~", "-", text)
    return _RANGE_WITHOUT_COLONS.sub(r"\1:\2-\3:\4", text)


def _offset_marks(text: str, dash_is_offset: bool) -> list[_ZoneMark]:
    """A dash may also join the ends of a range, so it opens an offset only at the end of a stamp."""
    marks = list[_ZoneMark]()
    first_clock = CLOCK.search(text)
    for found in _UTC_OFFSET.finditer(text, first_clock.end() if first_clock else len(text)):
        before = text[: found.start()].rstrip()
        after = text[found.end() :]
        follows_a_zone = before[-1].isalpha() and bool(_ZONE_AT_THE_END.search(before))
        if found["sign"] == "+":
            is_offset = True
        elif not after or _ZONE_AT_THE_END.fullmatch(after):
            is_offset = dash_is_offset or bool(marks) or (follows_a_zone and not after)
        else:
            ends_a_clock = any(clock.end() == len(before) for clock in CLOCK.finditer(before))
            is_offset = (ends_a_clock or follows_a_zone) and bool(_SECOND_STAMP.match(after) and CLOCK.search(after))
        if is_offset:
            size = int(found["hours"]) * HOUR + int(found["minutes"] or 0)
            marks.append(_ZoneMark(found.span(), size if found["sign"] == "+" else -size, is_offset=True))
    return marks


def _zone_marks(text: str, dash_is_offset: bool) -> list[_ZoneMark]:
    """The offsets come first, since they say more than a name beside them."""
    names = [
        _ZoneMark(
            found.span(),
            minutes=HOUR * is_summer_time(found[0]),
            is_offset=found[0] in ("utc", "gmt", "z"),
            tells_the_season=not found[0].endswith("pt"),
        )
        for found in _ZONE.finditer(text)
    ]
    return _offset_marks(text, dash_is_offset) + names


def _with_zones(time: Time, marks: Sequence[_ZoneMark], end_at: int) -> Time:
    """Each end of a range may have a zone of its own. One that has none takes the other's."""
    marks = [mark for mark in marks if mark.tells_the_season]
    if not marks:
        return time
    of_start = [mark for mark in marks if mark.span[0] < end_at]
    of_end = [mark for mark in marks if mark.span[0] >= end_at]
    start = (of_start or of_end)[0]
    end = (of_end or of_start)[0]
    return replace(
        time,
        utc_offset=start.minutes,
        end_offset=end.minutes,
        states_offset=start.is_offset,
        start_names_zone=bool(of_start),
        end_names_zone=bool(of_end),
    )


def _parse_clocks(text: str, day: str, dash_is_offset: bool) -> Time | None:
    marks = _zone_marks(text, dash_is_offset)
    for first, last in (mark.span for mark in marks):
        text = text[:first] + " " * (last - first) + text[last:]
    clocks = list(CLOCK.finditer(text))
    minutes = [found for found in map(_clock_minutes, clocks) if found is not None]
    if len(minutes) != len(clocks) or len(clocks) not in (1, 2):
        return None
    before = text[: clocks[0].start()]
    after = text[clocks[-1].end() :].rstrip()
    if len(clocks) == 1 and (bare := re.fullmatch(r"(\d{1,2}) ?- ?", before)) and clocks[0]["half"]:  # 8-9 am
        length = (minutes[0] - int(bare[1]) * HOUR) % (12 * HOUR)
        before = ""
        minutes = [(minutes[0] - length) % DAY, minutes[0]]
    if re.match(r" ?- ?\d{1,2}$", after):
        return None
    rest = re.sub(r"(?<=\d)t\b|\b(?:at|hours?|hrs?|h|he|ending|beginning|mw)\b", " ", f"{before} {after}")
    end = minutes[1] if len(minutes) == 2 else None
    day = " ".join(rest.split()).strip(" ,-_") or day
    has_am_or_pm = any(found["half"] for found in clocks)
    has_drifted = minutes[0] == DAY and bool(re.fullmatch(r"59[.,]0*[1-9]\d*", clocks[0]["second"] or ""))
    time = Time(day, minutes[0], end, has_am_or_pm=has_am_or_pm, has_drifted=has_drifted)
    return _with_zones(time, marks, end_at=len(text) if end is None else clocks[-1].start())


@lru_cache(maxsize=2 * MOST_PERIODS)  # a study's tables have the same labels, and each is asked about several times
def parse_label(label: Label, dash_is_offset: bool) -> Time | None:
    text = tidy(label.time)
    day = re.sub(r"[ t]0?0:00(:00)?$", "", tidy(label.day))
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
    tails = [_CLOCK_AND_DASH.search(tidy(label.time)) for label in labels]
    found = [tail for tail in tails if tail]
    if not found:
        return False
    is_iso = all(tail["seconds"] or tail["joint"] == "t" for tail in found)
    distinct = len({tail["dashed"] for tail in found})
    each_lasts_an_hour = all(tail["dashed"] == f"-{int(tail['hour']) + 1:02}:{tail['minute']}" for tail in found)
    if each_lasts_an_hour and (distinct > 1 or found[0]["zone"]):
        return False
    return distinct <= 2 and (is_iso or distinct < len(found))
