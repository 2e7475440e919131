"""The periods of a DataFrame that a net carries, from the time stamps of its rows."""

import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from netdispatch.io.time.label import DAY
from netdispatch.io.time.periods import duration
from netdispatch.io.time.table_times import TimeAxis, written
from netdispatch.io.time.zones import known_rules
from netdispatch.model.errors import bad_input

SIMBENCH_FORMAT = "%d.%m.%Y %H:%M"
LEAST_UNIX_MS = 365 * 24 * 3600 * 1000  # JSON holds a time as milliseconds since 1970. pandas too draws the line here
MINUTE_MS = 60_000  # JSON holds a duration as milliseconds too
_CLOCK = re.compile(r"\d{1,2}:[0-5]\d(:[0-5]\d)?")
_DURATION = re.compile(r"\d{1,4} days?( \d\d:\d\d:\d\d)?|P\d{1,4}DT\d{1,2}H\d{1,2}M\d{1,2}S")  # as pandas writes one
_LIST_IN_ORDER = "List the periods in order of time, with none missing or repeated."

Starts = list[datetime] | list[timedelta]  # times without a date count from the first midnight


def _from_text(texts: pd.Index, file: str) -> list[datetime]:
    simbench = pd.to_datetime(texts, format=SIMBENCH_FORMAT, errors="coerce")
    if not simbench.hasnans:
        return list(simbench.to_pydatetime())
    starts = []
    for row, (text, stamp) in enumerate(zip(texts, simbench), 1):
        try:
            starts.append(datetime.fromisoformat(text) if pd.isna(stamp) else stamp.to_pydatetime())
        except ValueError:
            mend = "Write it like 2016-03-05 08:00 or 05.03.2016 08:00, or number the rows and set time.period_minutes."
            raise bad_input(file, f"row {row}", f"'{text[:40]}' is not a date and time", mend) from None
    return starts


def _without_dates(texts: pd.Index) -> list[timedelta] | None:
    """If all are durations, or all are times of day. The latter may pass midnight."""
    if all(map(_DURATION.fullmatch, texts)):
        return list(pd.to_timedelta(texts).to_pytimedelta())
    if not all(map(_CLOCK.fullmatch, texts)):
        return None
    times = [timedelta(**dict(zip(("hours", "minutes", "seconds"), map(int, text.split(":"))))) for text in texts]
    return [time + timedelta(days=time < times[0]) for time in times]


def starts_of(labels: Any, file: str) -> Starts | None:
    """The time of each label. None if they only count."""
    labels = pd.Index(list(labels))
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if pd.api.types.is_numeric_dtype(labels):
        if (labels >= LEAST_UNIX_MS).all():
            labels = pd.to_datetime(labels, unit="ms")
        elif labels.max() > 0 and (labels % MINUTE_MS == 0).all():
            labels = pd.to_timedelta(labels, unit="ms")
        else:
            return None
    texts = labels.astype(str).fillna("")
    return _without_dates(texts) or _from_text(texts, file)


def _clocks_change(before: datetime, after: datetime, minutes: float) -> bool:
    """Whether these times are `minutes` apart in a well-known zone. An hour that comes twice is first the earlier."""
    return any(
        after.replace(tzinfo=rules, fold=1).timestamp() - before.replace(tzinfo=rules).timestamp() == 60 * minutes
        for rules in known_rules()
    )


def _spacing_minutes(starts: list[datetime], file: str) -> float | None:
    if len(starts) < 2:
        return None
    has_offsets = all(start.tzinfo for start in starts)
    times = pd.to_datetime(starts, utc=True)
    steps = np.asarray((times[1:] - times[:-1]).total_seconds()) / 60
    minutes = float(pd.Series(steps).mode()[0])
    for at in np.flatnonzero((steps != minutes) | (steps <= 0)):
        if minutes > 0 and not has_offsets and _clocks_change(starts[at], starts[at + 1], minutes):
            continue
        usual = f", and the periods last {duration(minutes)}" if minutes > 0 else ""
        problem = f"{written(starts[at + 1])} follows {written(starts[at])}{usual}"
        raise bad_input(file, f"row {at + 2}", problem, _LIST_IN_ORDER)
    return minutes


def _axis_without_dates(file: str, places: list[str], starts: list[timedelta]) -> TimeAxis:
    minutes = np.array([start.total_seconds() for start in starts]) / 60
    steps = np.diff(minutes)
    if len(uneven := np.flatnonzero(~np.isclose(steps, steps[:1]) | (steps <= 0))):
        at = uneven[0]
        problem = f"{starts[at + 1]} follows {starts[at]}, so the periods are not evenly spaced"
        raise bad_input(file, places[at + 1], problem, _LIST_IN_ORDER)
    return TimeAxis(file, places, float(steps[0]) if len(steps) else None, first_minute=float(minutes[0] % DAY))


def axis_of_rows(file: str, rows: int, starts: Starts | None) -> TimeAxis:
    """Rows that are not evenly spaced in time are refused, unless the clocks change between them."""
    places = [f"row {number}" for number in range(1, rows + 1)]
    if starts is None:
        return TimeAxis(file, places)
    if undated := [start for start in starts if isinstance(start, timedelta)]:
        return _axis_without_dates(file, places, undated)
    dated = [start for start in starts if isinstance(start, datetime)]
    return TimeAxis(file, places, _spacing_minutes(dated, file), [dated])
