"""Assumptions and warnings that are said of one thing after another, and are shown as one line with a count."""

from collections.abc import Iterable
from typing import Any, Self

from netdispatch.model.errors import abridge

LEAST_GATHERED = 3  # two sentences, each with its own figures, read better than one without


class Note(str):
    """A sentence about one `subject`, which also knows what to say of several.

    Those with the same `plural` and `of_several` become `3 units (A, B, C) have no cost.` Here `plural` is `units`,
    and `of_several` is all that follows the bracket.
    """

    subject: str
    plural: str
    of_several: str

    def __new__(cls, text: str, subject: str, plural: str, of_several: str) -> Self:
        note = super().__new__(cls, text)
        note.subject = subject
        note.plural = plural
        note.of_several = of_several
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, tuple(as_data(self))


def about(subject: str, plural: str, text: str) -> Note:
    """`subject: text`, where the text suits one subject and several alike."""
    return Note(f"{subject}: {text}", subject, plural, f": {text}")


def as_data(note: str) -> list[str]:
    """For JSON, which would keep only the text."""
    return [str(note), note.subject, note.plural, note.of_several] if isinstance(note, Note) else [note]


def from_data(data: list[str]) -> str:
    return Note(*data) if len(data) > 1 else data[0]


def gathered(notes: Iterable[str]) -> list[str]:
    """Each statement once, in the place where it was first made."""
    groups: dict[object, dict[str, str]] = {}
    for note in notes:
        if isinstance(note, Note):
            groups.setdefault((note.plural, note.of_several), {})[note.subject] = note
        else:
            groups[note] = {"": note}
    lines = []
    for by_subject in groups.values():
        first = next(iter(by_subject.values()))
        if isinstance(first, Note) and len(by_subject) >= LEAST_GATHERED:
            lines.append(f"{len(by_subject):,} {first.plural} ({abridge(by_subject)}){first.of_several}")
        else:
            lines += map(str, by_subject.values())
    return lines
