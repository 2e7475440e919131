"""One column's heading, taken apart: its words, its unit of measure and its power of ten."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from netdispatch.io.sheets.cells import BRACKETS, Cell, key, plain, text_of

LEVEL_SEPARATOR = ":"  # between the upper and the lower heading
GREATEST_EXPONENT = 12
MEASURES = {
    "MW": r"mw|megawatts?",
    "Mvar": r"mvar|megavars?",
    "MVA": r"mva",
    "kV": r"kv",
    "per unit": r"(?:p\.? ?u\.?|per[- ]?unit)(?: (?:mw|mvar|mva|v))?",
    "degrees": r"deg(?:rees?|\.)?|°",
    "hours": r"h|hrs?|hours?",
    "ohms": r"ohms?|ω",
    "siemens": r"[mμ]?s|siemens|mhos?",
    "radians": r"rad(?:ians?)?",
    "amperes": r"k?a|amps?|amperes?",
}
_IN_NAMES = {"per unit": "pu", "degrees": "degree", "hours": "h"}  # where a column's name spells it otherwise
_ONLY_IN_BRACKETS = ("hours", "siemens", "amperes")  # a lone letter elsewhere is a symbol
# Words that an upper heading adds to make a phrase, as in `Cost coefficients` and `Real power limits`.
_FILLERS = re.compile(r"\b(?:coeff\w*|limits?|power|output|rates?|data|operating|generat\w+|range|capacity|of)\b")
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TIMES = r"(?:×|\\times|\*|(?<![a-wyz])x)"
_POWER = (
    r"10\s*(?:\^|\*\*)\s*(?:\((?P<round>[-+]?\d+)\)|\{(?P<curly>[-+]?\d+)\}|(?P<raised>[-+]?\d+))"
    r"|10(?P<flat>-\d+)"  # a superscript that was copied as plain text
    r"|(?:1(?:\.0)?)?e(?P<scientific>[-+]?\d+)"
)
_POWER_AFTER_TIMES = re.compile(rf"{_TIMES}\s*(?:{_POWER}|1(?P<zeros>0+)|0?\.(?P<decimals>0*1))(?![\d.,])")
_POWER_OPENING_BRACKETS = re.compile(rf"(?<=[(\[])\s*(?:{_POWER})(?![\d.,])")


@dataclass(frozen=True)
class Heading:
    written: str
    text: str  # in lower case, and without the power of ten
    exponent: int  # of that power; 0 if there is none

    @classmethod
    def of(cls, cell: Cell) -> "Heading":
        written = text_of(cell)[:200]
        text = plain(_RAISED.sub(r"^\g<0>", written)).lower()
        found = _POWER_AFTER_TIMES.search(text) or _POWER_OPENING_BRACKETS.search(text)
        exponent = _exponent(found) if found else 0
        if not found or not 0 < abs(exponent) <= GREATEST_EXPONENT:
            return cls(written, text, 0)
        return cls(written, f"{text[: found.start()]} {text[found.end() :]}", exponent)

    @property
    def levels(self) -> list[str]:
        return self.text.split(LEVEL_SEPARATOR)

    @property
    def measure(self) -> str | None:
        """The last that it names, since a lower heading is the more exact."""
        found = [(match.start(), measure) for measure in MEASURES for match in _mentions(measure, self.text)]
        return max(found)[1] if found else None

    def without(self, measure: str) -> str:
        """Its text without this unit of measure."""
        text = self.text
        for match in reversed(list(_mentions(measure, text))):
            text = f"{text[: match.start()]} {text[match.end() :]}"
        return text

    def possible_keys(self) -> Iterator[str]:
        """The headers that it may stand for, the most exact first."""
        measure = self.measure
        for words in self._wordings():
            if measure and key(words):
                yield key(words) + _IN_NAMES.get(measure, measure.lower())
            yield key(words)

    def _wordings(self) -> Iterator[str]:
        yield self.text
        if len(self.levels) == 2:
            upper, lower = self.levels
            for group in (upper, _FILLERS.sub("", upper)):
                yield f"{group} {lower}"
                yield f"{lower} {group}"

    def lower_level(self) -> "Heading | None":
        return Heading.of(self.levels[1]) if len(self.levels) == 2 else None


def _exponent(found: re.Match[str]) -> int:
    digits = found[found.lastgroup or 0]
    if found.lastgroup == "zeros":
        return len(digits)
    return -len(digits) if found.lastgroup == "decimals" else int(digits)


def _mentions(measure: str, text: str) -> Iterator[re.Match[str]]:
    """Where the text names a unit of measure: alone in brackets, or as the last word of a level."""
    words = MEASURES[measure]
    pattern = rf"(?<=[(\[])\s*(?:in )?(?:{words})\s*(?=[)\]])"
    if measure not in _ONLY_IN_BRACKETS:
        pattern += rf"|(?<=[\s_,:])(?:in )?(?:{words})\s*(?=$|:)"
    return re.finditer(pattern, text)


def is_bracketed(text: str) -> bool:
    return bool(BRACKETS.fullmatch(text))
