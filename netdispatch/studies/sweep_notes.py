"""What a sweep says of its points together: the settings that changed by themselves, and their notes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from netdispatch.model.errors import abridge
from netdispatch.results.dispatch_result import Result
from netdispatch.results.record import number
from netdispatch.results.sweep_points import is_number

_NOT_SETTINGS = ("overrides", "files")
_WEIGHS_ALIKE = " The points' objectives do not weigh emission alike. To hold it, give objective.h a number."


def _numbers_in(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping) and name not in _NOT_SETTINGS:
            yield from _numbers_in(value, f"{prefix}{name}.")
        elif is_number(value) or (isinstance(value, list) and value and all(map(is_number, value))):
            yield prefix + name, value


def _settings_of(result: Result, with_options: bool) -> dict[str, Any]:
    settings = {**result.inputs, "method": result.options if with_options else {}}
    if settings.get("w") == 1:  # emission has no weight, and no rule was applied
        settings.pop("h", None)
    return dict(_numbers_in(settings))


def derived_settings(points: Sequence[Mapping[str, Any]], results: Sequence[Result | None]) -> dict[str, list[Any]]:
    """The numbers that the results record as their settings, where they change and are no swept key's own values."""
    solved = [at for at, result in enumerate(results) if result]
    has_one_method = "method.name" not in points[0]
    stated = [_settings_of(one, has_one_method) if one else {} for one in results]
    swept = [dict(_numbers_in(points[at])) for at in solved]
    swept_columns = [[own.get(key) for own in swept] for key in {key for own in swept for key in own}]
    derived = {}
    for name in dict.fromkeys(name for own in stated for name in own):
        column = [stated[at].get(name) for at in solved]
        known = [value for value in column if value is not None]
        is_swept = any(all(value in (None, given) for value, given in zip(column, own)) for own in swept_columns)
        if any(value != known[0] for value in known) and not is_swept:
            derived[name] = [own.get(name) for own in stated]
    return derived


def derived_warnings(derived: Mapping[str, list[Any]]) -> Iterator[str]:
    for name, values in derived.items():
        numbers = [value for value in values if is_number(value)]
        span = f", from {number(min(numbers))} to {number(max(numbers))}" if numbers else ""
        consequence = _WEIGHS_ALIKE if name.partition(".")[0] == "h" else ""
        yield f"{name} is worked out at each point, and changes along the sweep{span}.{consequence}"


def notes_of_points(notes: Mapping[int, Sequence[str]]) -> list[str]:
    """Each once. One that some of these points lack says where it holds."""
    points_of = dict[str, list[int]]()
    for at in sorted(notes):
        for note in dict.fromkeys(notes[at]):
            points_of.setdefault(note, []).append(at)
    return [note if len(own) == len(notes) else f"At point {abridge(own)}: {note}" for note, own in points_of.items()]


def common_to_all(notes: Sequence[Sequence[str]]) -> list[str]:
    return [note for note in notes[0] if all(note in own for own in notes)]
