"""The periods of a DataFrame that a net carries, from the time stamps of its rows."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from netdispatch.io.time.periods import duration
from netdispatch.io.time.table_times import TimeAxis, written
from netdispatch.io.time.zones import known_rules
from netdispatch.model.errors import bad_input

SIMBENCH_FORMAT = "%d.%m.%Y %H:%M"
LEAST_UNIX_MS = 365 * 24 * 3600 * 1000  # JSON holds a time as milliseconds since 1970. pandas too draws the line here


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


def starts_of(labels: Any, file: str) -> list[datetime] | None:
    """The time of each label. None if they only count."""
    labels = pd.Index(list(labels))
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if pd.api.types.is_numeric_dtype(labels):
        if not (labels >= LEAST_UNIX_MS).all():
            return None
        labels = pd.to_datetime(labels, unit="ms")
    return _from_text(labels.astype(str).fillna(""), file)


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
        mend = "List the periods in order of time, with none missing or repeated."
        raise bad_input(file, f"row {at + 2}", problem, mend)
    return minutes


def axis_of_rows(file: str, rows: int, starts: list[datetime] | None) -> TimeAxis:
    """Rows that are not evenly spaced in time are refused, unless the clocks change between them."""
    places = [f"row {number}" for number in range(1, rows + 1)]
    if starts is None:
        return TimeAxis(file, places)
    return TimeAxis(file, places, _spacing_minutes(starts, file), [starts])
