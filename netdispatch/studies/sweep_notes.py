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


def derived_settings(points: Sequence[Mapping[str, Any]], results: Sequence[Result | None]) -> dict[str, list[Any]]:
    """The numbers that the results record as their settings, where they change and are no swept key's own values."""
    solved = [at for at, result in enumerate(results) if result]
    stated = [dict(_numbers_in({**one.inputs, "method": one.options})) if one else {} for one in results]
    swept = [dict(_numbers_in(points[at])) for at in solved]
    swept_columns = [[own.get(key) for own in swept] for key in {key for own in swept for key in own}]
    derived = {}
    for name in dict.fromkeys(name for own in stated for name in own):
        column = [stated[at].get(name) for at in solved]
        known = [value for value in column if value is not None]
        if any(value != known[0] for value in known) and column not in swept_columns:
            derived[name] = [own.get(name) for own in stated]
    return derived


def derived_warnings(derived: Mapping[str, list[Any]]) -> Iterator[str]:
    for name, values in derived.items():
        numbers = [value for value in values if is_number(value)]
        span = f", from {number(min(numbers))} to {number(max(numbers))}" if numbers else ""
        consequence = _WEIGHS_ALIKE if name.partition(".")[0] == "h" else ""
        yield f"{name} is worked out at each point, and changes along the sweep{span}.{consequence}"


def notes_of_points(results: Sequence[Result | None], kind: str) -> list[str]:
    """Their `warnings` or their `assumptions`, each once. One that some points lack says where it holds."""
    points_of = dict[str, list[int]]()
    for at, result in enumerate(results):
        for note in dict.fromkeys(getattr(result, kind) if result else ()):
            points_of.setdefault(note, []).append(at)
    solved = sum(result is not None for result in results)
    return [note if len(own) == solved else f"At point {abridge(own)}: {note}" for note, own in points_of.items()]
