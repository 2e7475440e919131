"""The periods of a study: the part of its tables that `[time]` chooses, on which all of them must agree."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

from netdispatch.io.files import MOST_PERIODS
from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.io.time.label import HOUR
from netdispatch.io.time.label_column import readings_of_stamp
from netdispatch.io.time.periods import duration
from netdispatch.io.time.table_times import TimeAxis, is_same_time, written
from netdispatch.io.time.zones import zone_text
from netdispatch.model.errors import bad_input
from netdispatch.model.notes import Note

_ISO_DATES = "Write the dates like 2024-03-05"


class Horizon(NamedTuple):
    periods: int
    minutes: float
    times: tuple[str, ...] | None
    parts: dict[str, slice]  # of each table, by the key that names it
    utc_offset_minutes: float | None


def _period_minutes(inputs: Inputs, axes: Mapping[str, TimeAxis]) -> float:
    """A stated length was held against each table when it was read."""
    spaced = [(axis.file, axis.minutes) for axis in axes.values() if axis.minutes]
    for file, minutes in spaced[1:]:
        if minutes != spaced[0][1]:
            problem = f"its periods last {duration(minutes)}, and those of {spaced[0][0]} {duration(spaced[0][1])}"
            raise bad_input(file, "", problem, "Give all the tables the same periods.")
    if stated := inputs.settings.time.period_minutes:
        return float(stated)
    file, minutes = spaced[0] if spaced else ("", HOUR)
    if minutes != HOUR:
        inputs.reading.assumptions.append(
            f"A period lasts {duration(minutes)}, as the labels of {Path(file).name} say."
        )
    return float(minutes)


def _position_of(inputs: Inputs, start: datetime, file: str, starts: list[datetime]) -> int:
    found = [at for at, time in enumerate(starts) if is_same_time(time, start)]
    if not found:
        problem = f"no period of {file} starts at {written(start)}"
        raise inputs.refuse(
            "time.start", problem, f"Its periods start from {written(starts[0])} to {written(starts[-1])}."
        )
    if len(found) > 1:
        problem = f"{written(start)} comes twice in {file}, since the clocks go back"
        numbers = " or ".join(str(at + 1) for at in found)
        or_offset = ", or add its offset from UTC" if starts[found[0]].tzinfo else ""
        raise inputs.refuse("time.start", problem, f"Give the period's number, {numbers}{or_offset}.")
    return found[0]


def _skipped_before_time(inputs: Inputs, text: str, axes: Mapping[str, TimeAxis]) -> dict[str, int]:
    """How many periods of each table come before a time. A table without dates must match one that has them."""
    readings = readings_of_stamp(text)
    if len(readings) != 1:
        reason = f"may be {' or '.join(map(written, readings))}" if readings else "is not a date with its year"
        mend = 'Write it like "2024-03-05" or "2024-03-05 08:00", or give a period\'s number without quotes.'
        raise inputs.refuse("time.start", f"'{text[:40]}' {reason}", mend)
    dated = {
        key: _position_of(inputs, readings[0], axis.file, axis.starts) for key, axis in axes.items() if axis.starts
    }
    skipped = dict(dated)
    for key, axis in axes.items():
        if key in dated:
            continue
        alike = {dated[other] for other in dated if len(axes[other]) == len(axis) and axes[other].begins_with(axis)}
        if len(alike) != 1:
            reason = f"may begin at {axis.beginning}" if axis.readings else "has no dates"
            mend = f"{_ISO_DATES} there, or give time.start as a period's number."
            raise inputs.refuse("time.start", f"it is a date, but {axis.file} {reason}", mend)
        skipped[key] = alike.pop()
    return skipped


def _parts(inputs: Inputs, axes: Mapping[str, TimeAxis]) -> dict[str, slice]:
    start = inputs.settings.time.start
    count = inputs.settings.time.periods
    if start is not None and not axes:
        raise inputs.refuse("time.start", "there is no table over time to start in", "Add one, or remove this key.")
    if isinstance(start, str):
        skipped = _skipped_before_time(inputs, start, axes)
    else:
        _require_one_zone([axis.part(slice(0, 1)) for axis in axes.values()])
        _require_one_beginning(list(axes.values()))
        skipped = dict.fromkeys(axes, (start or 1) - 1)
    parts = {}
    for key, axis in axes.items():
        left = len(axis) - skipped[key]
        if left < 1:
            raise inputs.refuse("time.start", f"{axis.file} has only {len(axis):,} period(s)", "Start earlier.")
        if count and left < count:
            problem = f"{axis.file} has only {left:,} period(s) from the start, not {count:,}"
            raise inputs.refuse("time.periods", problem, "Ask for fewer, or extend the table.")
        parts[key] = slice(skipped[key], skipped[key] + (count or left))
    return parts


def _require_one_zone(axes: list[TimeAxis]) -> None:
    """Tables are paired by the clock unless both state offsets, so the zones that they name must be the same."""
    for other, axis in combinations(axes, 2):
        if axis.has_offsets and other.has_offsets:
            continue
        for place, ours, theirs in zip(axis.places, axis.zones, other.zones):
            if ours and theirs and not ours & theirs:
                problem = f"its times are in {zone_text(ours)}, and those of {other.file} in {zone_text(theirs)}"
                mend = "Convert the tables to one zone, or give every time its offset, as in 2024-03-05 08:00+01:00."
                raise bad_input(axis.file, place, problem, mend)


def _require_power(axes: Mapping[str, TimeAxis], minutes: float) -> None:
    for axis in axes.values():
        if axis.energy_place and minutes != HOUR:
            problem = (
                f"the numbers are headed MWh, which equal MW only over an hour; a period lasts {duration(minutes)}"
            )
            change = f"Multiply them by {HOUR / minutes:g}" if minutes < HOUR else f"Divide them by {minutes / HOUR:g}"
            raise bad_input(axis.file, axis.energy_place, problem, f"{change} for the mean power, and head them MW.")


def _require_one_beginning(axes: list[TimeAxis]) -> None:
    for at, axis in enumerate(axes):
        for other in axes[:at]:
            if not axis.begins_with(other):
                problem = f"it begins at {axis.beginning}, and {other.file} at {other.beginning}"
                mend = "Give all the tables the same periods, or choose a time that they share as time.start."
                raise bad_input(axis.file, axis.places[0], problem, mend)


def _warn_of_clocks_apart(inputs: Inputs, axes: list[TimeAxis]) -> None:
    """Pairing row by row is right if one table keeps standard time all year, but not if it has a made-up hour."""
    dated = [(axis, axis.starts) for axis in axes if axis.starts]
    for (axis, ours), (other, theirs) in combinations(dated, 2):
        apart = [at for at, pair in enumerate(zip(ours, theirs)) if not is_same_time(*pair)]
        # A table whose labels are the periods' ends may differ in the one period in which the clocks change.
        lasting = [at for at, following in pairwise(apart) if following == at + 1]
        if lasting:
            inputs.reading.warnings.append(
                f"The clocks change in only one of {Path(axis.file).name} and {Path(other.file).name}. "
                f"Their rows are paired in order, so {written(ours[lasting[0]])} in the first "
                f"goes with {written(theirs[lasting[0]])}."
            )
            return


def _times(inputs: Inputs, axes: list[TimeAxis], minutes: float) -> tuple[str, ...] | None:
    """The periods' starts, on the clock of the first."""
    starts = next((axis.starts for axis in axes if axis.starts), None)
    if starts is None:
        if doubtful := next((axis for axis in axes if axis.readings), None):
            inputs.reading.warnings.append(
                f"{doubtful.file} may begin at {doubtful.beginning}, so the periods have no dates. {_ISO_DATES}."
            )
        return None
    on_the_clock = [start.replace(tzinfo=None) for start in starts]
    times = [on_the_clock[0] + timedelta(minutes=at * minutes) for at in range(len(starts))]
    changed = [
        label for label, time in zip(starts, times) if abs(label.replace(tzinfo=None) - time).total_seconds() > 1
    ]
    if changed:
        note = f"The clocks change at {written(changed[0])}. All times are given on the clock of the first period."
        inputs.reading.assumptions.append(note)
    return tuple(map(written, times))


def _utc_offset_minutes(axes: list[TimeAxis]) -> float | None:
    """Of the first period's clock, if a table states it."""
    offsets = (axis.starts[0].utcoffset() for axis in axes if axis.starts)
    return next((offset / timedelta(minutes=1) for offset in offsets if offset is not None), None)


def choose_periods(inputs: Inputs, axes: Mapping[str, TimeAxis]) -> Horizon:
    """From the time axis of each table, by the key that names the table."""
    minutes = _period_minutes(inputs, axes)
    parts = _parts(inputs, axes)
    chosen = [axis.part(parts[key]) for key, axis in axes.items()]
    _require_one_zone(chosen)
    _require_power(axes, minutes)
    periods = len(chosen[0]) if chosen else inputs.settings.time.periods or 1
    for whole, axis in zip(axes.values(), chosen):
        if len(axis) != periods:
            problem = f"it gives {len(axis):,} period(s), and {chosen[0].file} gives {periods:,}"
            mend = "Give all the tables the same periods, or choose those that they share by time.periods."
            raise bad_input(axis.file, "", problem, mend)
        if len(axis) < len(whole):
            name = Path(axis.file).name
            chosen_part = f"[time] chooses {periods:,} of the {len(whole):,} periods of"
            since = f"from {axis.places[0]} on."
            note = Note(f"{chosen_part} {name}, {since}", name, "tables", f": {chosen_part} each, {since}")
            inputs.reading.assumptions.append(note)
    _warn_of_clocks_apart(inputs, chosen)
    if periods > MOST_PERIODS:
        problem = f"{periods:,} periods are over the limit of {MOST_PERIODS:,}"
        raise bad_input(chosen[0].file, "", problem, "Choose a part by time.start and time.periods.")
    return Horizon(periods, minutes, _times(inputs, chosen, minutes), parts, _utc_offset_minutes(chosen))
