"""Opening users' files: the limits on size, and text in whatever encoding it was saved."""

import codecs
import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

from netdispatch.model.errors import bad_input, suggest

MOST_SCENARIO_BYTES = 10_000_000
MOST_TABLE_BYTES = 50_000_000
MOST_NETWORK_BYTES = 200_000_000
MOST_ROWS = 100_000
MOST_CELLS = 5_000_000
MOST_UNITS = 20_000
MOST_PERIODS = 35_136  # a leap year of quarter-hours
LARGEST_NUMBER = 1e12

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass
class Reading:
    """What a reader has to say besides its data."""

    files: dict[str, str] = field(default_factory=dict)  # name and SHA-256
    paths: list[Path] = field(default_factory=list)  # where those files are, so that no report replaces one
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    contents: dict[str, bytes] = field(default_factory=dict)  # of those files, by name

    def add(self, other: "Reading") -> None:
        self.files |= other.files
        self.contents |= other.contents
        self.paths += other.paths
        self.assumptions += other.assumptions
        self.warnings += other.warnings


def locate(folder: Path, written: str) -> Path:
    """A path as a scenario file writes it, perhaps on Windows, where letter case does not matter."""
    path = folder / os.path.expanduser(written.strip().replace("\\", "/"))
    if not os.path.exists(path) and os.path.isdir(path.parent):
        alike = [name for name in os.listdir(path.parent) if name.casefold() == path.name.casefold()]
        if len(alike) == 1:
            return path.parent / alike[0]
    return path


def read_bytes(path: Path, most: int, reading: Reading | None = None) -> bytes:
    if not os.path.isfile(path):
        if os.path.exists(path):
            raise bad_input(path, "", "this is not a file", "Name the file itself.")
        near = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        mend = suggest(path.name, [name for name in near if name.endswith(path.suffix)])
        raise bad_input(path, "", "there is no such file", mend if mend.startswith("Did") else "Check the path.")
    try:
        if (size := path.stat().st_size) > most:
            problem = f"the file has {size / 1e6:,.0f} MB, over the limit of {most / 1e6:,.0f} MB"
            raise bad_input(path, "", problem, "Check that it is the right file, or split the study.")
        data = path.read_bytes()
    except OSError as error:
        raise bad_input(path, "", f"the file cannot be read ({error.strerror})", "Check its permissions.") from error
    if reading is not None:
        reading.files[path.name] = hashlib.sha256(data).hexdigest()
        reading.contents[path.name] = data
        reading.paths.append(path.absolute())
    return data


def decode(data: bytes, path: Path, reading: Reading | None = None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and (head := data[:400]).count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else data.decode("cp1252", errors="replace")
        if reading is not None and any(char > "\x7f" and char.isalpha() for char in text):
            reading.warnings.append(f"{path.name} is not UTF-8 and was read as Windows-1252; check accented names.")
    if "\0" in text:
        raise bad_input(path, "", "this is not a text file, or it is damaged", "Save it again as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path, most: int, reading: Reading | None = None) -> str:
    return decode(read_bytes(path, most, reading), path, reading)
