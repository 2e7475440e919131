"""A RAW file cut into records, each with its line number and its fields by name.

powerio tells the sections apart by their comments, though the format goes by their order. It also gives no line
numbers, and leaves out identifiers and whole sections. So the records are found here, and `library.py` hands them on.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from netdispatch.io.files import LARGEST_NUMBER
from netdispatch.io.psse.layouts import (
    DECIMAL_FIELDS,
    DEFAULTS,
    REQUIRED_FIELDS,
    SECTIONS,
    SHORT_RECORDS,
    TEXT_FIELDS,
    UNUSED,
    VERSIONS,
    field_names,
    sections_of,
)
from netdispatch.model.errors import Fault, InputError, bad_input

# A quote closes only where a field can end, so that a name may hold an apostrophe.
_TOKEN = re.compile(r"""'.{0,200}?'(?=[\s,/]|$)|".{0,200}?"(?=[\s,/]|$)|[^\s,/]+|,|/""")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_COMMENT_MARKS = ("@", "/", "#", "!", "%")
_TITLE_LINES = 2
_CORRECTION_POINTS_A_LINE = 6  # from version 34
_GNE_VALUES_A_LINE = 10
_MEND_THE_ENDS = "Each section ends with one line 0, even if it is empty. Look above for one that is missing or extra."
_SAVE_AGAIN = "Save the case from PSS/E as a RAW file of version 32 to 35."


class Line(NamedTuple):
    number: int
    fields: list[str]
    comment: str


@dataclass
class Record:
    kind: str
    line: int
    numbers: dict[str, float] = field(default_factory=dict)  # those that are given
    texts: dict[str, str] = field(default_factory=dict)
    parts: list["Record"] = field(default_factory=list)  # of a transformer: its impedances, then its windings
    series: list[float] = field(default_factory=list)  # of a correction table: the numbers after its own
    after_whole_numbers: list[str] = field(default_factory=list)  # fields of digits alone, as the 15 of `0,15`

    def __getitem__(self, name: str) -> float:
        return self.numbers.get(name, DEFAULTS.get(name, 0.0))

    @property
    def id(self) -> str:
        """A machine's or a load's ID, or a branch's CKT."""
        return self.texts.get("ID") or self.texts.get("CKT") or "1"

    @property
    def buses(self) -> list[int]:
        """A minus sign only marks the metered end."""
        return [abs(int(self[name])) for name in ("I", "J", "K") if self[name]]

    @property
    def windings(self) -> list["Record"]:
        return self.parts[1:]

    @property
    def name(self) -> str:
        """As a planner would call it, such as `101-102 '1'`."""
        buses = "-".join(map(str, self.buses))
        if self.kind == "bus" or self.kind == "area":
            return buses
        if "NAME" in self.texts and self.kind not in ("line", "transformer", "system switching device"):
            return f"'{self.texts['NAME']}'"
        return f"{buses} '{self.id}'"


@dataclass
class RawFile:
    file: str
    case: Record
    records: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))  # by section
    overlong_lines: list[int] = field(default_factory=list)  # with more fields than the version has
    missing_sections: list[str] = field(default_factory=list)  # of a file that ends early and without a Q
    titles: list[Line] = field(default_factory=list)
    misplaced_ends: list[int] = field(default_factory=list)  # lines that say they end another section than the open one
    lines_after_quit: list[int] = field(default_factory=list)  # that hold data

    @property
    def version(self) -> int:
        return int(self.case["REV"])

    def fault(self, record: Record, problem: str, mend: str) -> Fault:
        return Fault(self.file, f"line {record.line}, {record.kind} {record.name}", problem, mend)


def _split(number: int, text: str) -> Line:
    """Commas or blanks separate the fields, two commas leave one empty, and a slash begins a comment."""
    fields = list[str]()
    awaits_a_field = True
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word == "/":
            return Line(number, fields, text[token.end() :])
        if word != ",":
            is_quoted = len(word) > 1 and word[0] == word[-1] and word[0] in "'\""
            fields.append(word[1:-1].strip() if is_quoted else word)
        elif awaits_a_field:
            fields.append("")
        awaits_a_field = word == ","
    return Line(number, fields, "")


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.lines = enumerate(text.split("\n"), 1)
        self.version = VERSIONS[0]
        self.overlong_lines = list[int]()

    def next_line(self, may_be_blank: bool = False) -> Line | None:
        """The next that holds data."""
        for number, text in self.lines:
            if (may_be_blank or text.strip()) and not text.lstrip().startswith(_COMMENT_MARKS):
                return _split(number, text if text.strip() else ",")
        return None

    def titles(self) -> list[Line]:
        """They may be empty, and may look like data."""
        lines = (_split(number, text) for number, text in self.lines if not text.startswith("@!"))
        return list(islice(lines, _TITLE_LINES))

    def continuation(self, record: Record, may_be_blank: bool = False) -> Line:
        line = self.next_line(may_be_blank)
        if line is None or _is_quit(line) or (line.fields == ["0"] and "END OF" in line.comment.upper()):
            problem = f"the record of this {record.kind} lacks some of its lines"
            raise bad_input(self.file, f"line {record.line}", problem, "Complete it. The file may be cut short.")
        return line

    def number(self, line: Line, kind: str, name: str, text: str) -> float:
        value = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan
        if not abs(value) <= LARGEST_NUMBER:
            problem = f"{name} of this {kind} record is '{text[:40]}', which is not a number that can be used"
            mend = f"Correct it. The record is read in the layout of version {self.version}, with buses by number."
            raise bad_input(self.file, f"line {line.number}", problem, mend)
        return value

    def named(self, line: Line, kind: str) -> Record:
        record = Record(kind, line.number)
        names = field_names(kind, 35 if kind == "winding" and _has_early_node(line, self.version) else self.version)
        for name, text in zip(names, line.fields):
            if name in TEXT_FIELDS:
                record.texts[name] = text
            elif name not in (UNUSED, "...") and (text or name in REQUIRED_FIELDS):
                record.numbers[name] = self.number(line, kind, name, text)
        if names[-1] != "..." and any(line.fields[len(names) :]):
            self.overlong_lines.append(line.number)
        self._look_for_decimal_commas(record, names, line)
        return record

    def _look_for_decimal_commas(self, record: Record, names: list[str], line: Line) -> None:
        for name, next_name, whole, digits in zip(names, names[1:], line.fields, line.fields[1:]):
            if name in DECIMAL_FIELDS and digits.isdecimal() and whole.lstrip("+-").isdecimal():
                if next_name in TEXT_FIELDS:
                    continue
                if digits.startswith("0") and digits.strip("0"):
                    problem = f"{name} of this {record.kind} record seems to have a decimal comma: {whole},{digits}"
                    mend = "Write decimals with a point, since a comma begins the next field."
                    raise bad_input(self.file, f"line {line.number}", problem, mend)
                record.after_whole_numbers.append(next_name)

    def _refuse_stray_record(self, line: Line, section: str) -> None:
        """A name without quotes may add one number."""
        if section in SHORT_RECORDS and len(list(filter(_NUMBER.fullmatch, line.fields))) > SHORT_RECORDS[section] + 1:
            problem = f"this record stands in the {section} data, but has too many fields to belong there"
            raise bad_input(self.file, f"line {line.number}", problem, _MEND_THE_ENDS)

    def _read_transformer(self, record: Record) -> None:
        windings = 3 if record["K"] else 2
        record.parts = [self.named(self.continuation(record), "impedances")]
        record.parts += [self.named(self.continuation(record, may_be_blank=True), "winding") for _ in range(windings)]

    def _read_correction_table(self, record: Record, line: Line) -> None:
        """From version 34 it runs on over full lines, until a point of zeros."""
        while True:
            record.series += [self.number(line, record.kind, "a value", text or "0") for text in line.fields]
            is_full = len(line.fields) >= 3 * _CORRECTION_POINTS_A_LINE
            if self.version < 34 or not is_full or not any(record.series[-3:]):
                break
            line = self.continuation(record)
        record.numbers["I"] = record.series.pop(0)

    def _read_gne_device(self, record: Record, line: Line) -> None:
        """Its first line ends with the counts of three kinds of value, and its second begins with its status."""
        record.texts["NAME"] = line.fields[0]
        counts = [self.number(line, record.kind, "a count of values", text) for text in line.fields[-3:]]
        second = self.continuation(record)
        record.numbers["STAT"] = self.number(second, record.kind, "STATUS", second.fields[0] or "1")
        self._skip(record, sum(math.ceil(count / _GNE_VALUES_A_LINE) for count in counts))

    def _skip(self, record: Record, lines: float) -> None:
        for _ in range(int(lines)):
            self.continuation(record)

    def record(self, line: Line, section: str) -> Record:
        """With any further lines that belong to it."""
        self._refuse_stray_record(line, section)
        record = self.named(line, section)
        if section == "transformer":
            self._read_transformer(record)
        elif section == "impedance correction table":
            self._read_correction_table(record, line)
        elif section == "GNE device":
            self._read_gne_device(record, line)
        elif section in ("two-terminal DC line", "VSC DC line"):
            self._skip(record, 2)
        elif section == "multi-terminal DC line":
            self._skip(record, record["NCONV"] + record["NDCBS"] + record["NDCLN"])
        return record


def _has_early_node(winding: Line, version: int) -> bool:
    """Some writers of version 34 lay a winding out as in 35. A node 0 then stands for RMA, and a band for NTP."""
    given = dict(zip(field_names("winding", version), winding.fields))
    return version == 34 and given.get("RMA") == "0" and bool(re.search(r"\.\d*[1-9]", given.get("NTP", "")))


def _is_quit(line: Line) -> bool:
    return line.fields[0].upper() == "Q" and not any(line.fields[1:])


def _ends_a_section(line: Line) -> bool:
    """Some writers leave out the slash before the words that follow the 0."""
    return line.fields[0] == "0" and not any(map(_NUMBER.fullmatch, line.fields[1:]))


def _read_case(reader: _Reader) -> Record:
    line = reader.next_line()
    if line is None or not all(_NUMBER.fullmatch(text) for text in line.fields[:3] if text):
        problem = "it does not begin as a PSS/E RAW file does, with a line such as `0, 100.0, 33`"
        raise bad_input(reader.file, f"line {line.number}" if line else "", problem, _SAVE_AGAIN)
    case = reader.named(line, "case")
    place = f"line {line.number}"
    if "REV" not in case.numbers:
        mend = f"If it is of version 32 to 35, write that as the line's third number. Otherwise: {_SAVE_AGAIN}"
        raise bad_input(reader.file, place, "the file does not state its version", mend)
    if case["REV"] not in VERSIONS:
        raise bad_input(reader.file, place, f"PSS/E RAW version {case['REV']:g} is not read", _SAVE_AGAIN)
    if case["IC"] != 0:
        problem = f"IC is {case['IC']:g}, so the file holds changes to another case"
        raise bad_input(reader.file, place, problem, "Save the whole case, with an IC of 0.")
    if case["SBASE"] <= 0:
        raise bad_input(reader.file, place, "SBASE is not positive", "Give the base power in MVA, such as 100.")
    return case


def _section_named(line: Line, verb: str) -> str | None:
    """The section that the words of a line 0 name after this verb."""
    words = " ".join([*line.fields[1:], line.comment]).upper()
    named = (section for section, (_, name) in SECTIONS.items() if re.search(rf"({verb})\s+({name})\s+DATA", words))
    return next(named, None)


def _sections_after(raw: RawFile, line: Line, sections: list[str]) -> list[str]:
    """Some writers leave sections out, and their comments then say which one ends or begins."""
    ended = _section_named(line, "END OF")
    to_come = sections[1:]
    if ended and sections and ended != sections[0]:
        if records := raw.records[sections[0]]:
            problem = f"it says that the {ended} data end, but those from line {records[0].line} are {sections[0]} data"
            raise bad_input(raw.file, f"line {line.number}", f"{problem} by the order of the sections", _MEND_THE_ENDS)
        raw.misplaced_ends.append(line.number)
        later = list(SECTIONS)[list(SECTIONS).index(ended) + 1 :]
        to_come = [section for section in sections_of(raw.version) if section in later]
    begun = _section_named(line, "BEGIN|START OF")
    return to_come[to_come.index(begun) :] if begun in to_come else to_come


def _cut_short(raw: RawFile, section: str) -> InputError:
    problem = f"the file ends within its {section} data"
    return bad_input(
        raw.file, "", problem, "It may be cut short. Each section ends with a line 0, and the file with Q."
    )


def read_records(text: str, file: str) -> RawFile:
    reader = _Reader(text, file)
    raw = RawFile(file, _read_case(reader), overlong_lines=reader.overlong_lines)
    reader.version = raw.version
    raw.titles = reader.titles()
    sections = sections_of(raw.version)  # the present one, and those to come
    while line := reader.next_line():
        if _is_quit(line):
            rest = iter(reader.next_line, None)
            raw.lines_after_quit = [one.number for one in rest if not _is_quit(one) and not _ends_a_section(one)]
            return raw
        if _ends_a_section(line):
            sections = _sections_after(raw, line, sections)
            continue
        if not sections:
            problem = f"there are data after the last section of version {raw.version}"
            raise bad_input(file, f"line {line.number}", problem, "Look for a line 0 too many, or end the data with Q.")
        if sections[0] == "system-wide" and _NUMBER.fullmatch(line.fields[0]):  # its records begin with a word
            sections = sections[1:]
        raw.records[sections[0]].append(reader.record(line, sections[0]))
        if sections[0] == "substation":  # the last section, whose parts end with lines 0 of their own
            return raw
    if sections and (raw.records[sections[0]] or "transformer" in sections):
        raise _cut_short(raw, sections[0])
    raw.missing_sections = sections if "switched shunt" in sections else []
    return raw
