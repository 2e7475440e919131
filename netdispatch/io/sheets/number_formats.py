"""What a worksheet's number format makes of a number: a time, a percentage, or something other than it holds.

A format (ECMA-376 part 1, 18.8.31) has up to four sections: for positive numbers, negative ones, zero and text.
Conditions such as `[>=1000]` may choose among them instead. Rounding for display is no change of meaning.
"""

import operator
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from netdispatch.io.layout import scales
from netdispatch.io.sheets.cells import plain

_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"?|\\(?P<escaped>.)|(?P<padding>[_*].)'
    r"|\[(?P<condition>(?:[<>]=?|<>|=) *[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *\]|\[(?P<elapsed>h+|m+|s+)\]"
    r"|\[\$(?P<currency>[^\]-]*)[^\]]*\]|\[(?P<colour>[^\]]*)\]"
    r"|(?P<digits>general|[0#?@]+(?:e[-+][0#]+)?(?:/[1-9]\d*)?)|(?P<seconds>s+[.,]0+)|(?P<time>am/pm|a/p|[ymdhs]+)"
    r"|(?P<percent>%)|(?P<comma>,)|(?P<point>\.)|(?P<end>;)|(?P<character>.)",
    re.IGNORECASE | re.DOTALL,
)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_NOT_SHOWN = ("padding", "condition", "colour")
_OF_THE_NUMBER = ("digits", "comma", "point")
# The words that make up for one or two divisions by a thousand: 4500 shown as `4.5k` is still 4500.
_MAKES_UP_FOR = {1: re.compile(r"[$€£¥₹ ]*(k|gwh?)[$€£¥₹ ]*"), 2: re.compile(r"[$€£¥₹ ]*mn?[$€£¥₹ ]*")}


class _Token(NamedTuple):
    kind: str  # the name of a group of _TOKEN
    text: str


@dataclass(frozen=True)
class Section:
    """The part of a format that shows one range of numbers."""

    condition: str = ""  # such as `>=1000`
    is_time: bool = False
    is_time_of_day: bool = False  # it shows no days, and its hours start again at midnight
    percent_signs: int = 0  # each multiplies the number by 100, unless it is quoted
    words: str = ""  # all that it shows beside the number
    has_colour: bool = False
    has_digits: bool = True
    has_minus: bool = False  # before the number
    doubt: str = ""  # why it shows another number than the cell holds

    def admits(self, number: float) -> bool:
        limit = self.condition.lstrip("<>=")
        return _COMPARISONS[self.condition.removesuffix(limit)](number, float(limit))


def _words(tokens: list[_Token]) -> str:
    return plain("".join(token.text for token in tokens if token.kind not in _OF_THE_NUMBER))


def _thousands(tokens: list[_Token]) -> int:
    """How often the number is divided by 1000: once for each comma that follows digits and precedes none."""
    shape = "".join({"digits": "0", "comma": ",", "point": "."}.get(token.kind, " ") for token in tokens)
    return sum(map(len, re.findall(r"(?<=[0.]),+(?![0,])", shape)))


def _doubt(shown: list[_Token], digits_at: list[int]) -> str:
    before = _words(shown[: digits_at[0]])
    between = _words(shown[digits_at[0] : digits_at[-1]])
    after = _words(shown[digits_at[-1] :])
    words = plain("".join(token.text for token in shown if token.kind not in ("digits", "comma")))
    if thousands := _thousands(shown):
        making_up = _MAKES_UP_FOR.get(thousands)
        if making_up and making_up.fullmatch(f"{before}{after}".lower().strip("-()")):
            return ""
        return f"divided by {1000**thousands:,}"
    if re.search(r"[\d.]", between) or re.match(r"[.,]?\d", after) or re.search(r"\d[.,]?$", before):
        return "with other digits"
    for text in (words, before.strip("-() "), after.strip("() ")):
        if scales.scale_in_brackets("({})".format(re.sub(r"[()\[\]]", " ", text))):
            return f"as '{text.strip('.')}', which is another scale"
    return ""


def _section(tokens: list[_Token]) -> Section:
    kinds = [token.kind for token in tokens]
    condition = next((token.text for token in tokens if token.kind == "condition"), "")
    shown = [token for token in tokens if token.kind not in _NOT_SHOWN]
    digits_at = [at for at, token in enumerate(shown) if token.kind == "digits"]
    has_number = any(shown[at].text != "@" for at in digits_at)
    if "elapsed" in kinds or ({"time", "seconds"} & set(kinds) and not has_number):
        letters = {token.text[0].lower() for token in tokens if token.kind in ("time", "seconds")}
        is_time_of_day = "h" in letters and not letters & {"y", "d"} and "elapsed" not in kinds
        return Section(condition, is_time=True, is_time_of_day=is_time_of_day)
    return Section(
        condition,
        percent_signs=kinds.count("percent"),
        words=_words(shown),
        has_colour="colour" in kinds,
        has_digits=bool(digits_at),
        has_minus=bool(digits_at) and "-" in _words(shown[: digits_at[0]]),
        doubt=_doubt(shown, digits_at) if digits_at else "",
    )


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[Section, ...]:
    """Those for numbers."""
    parts: list[list[_Token]] = [[]]
    for found in _TOKEN.finditer(code or "General"):
        kind = found.lastgroup or "character"
        if kind == "end":
            parts.append([])
        else:
            parts[-1].append(_Token(kind, found[kind]))
    last_is_for_text = len(parts) > 1 and _Token("digits", "@") in parts[-1]
    return tuple(map(_section, (parts[:-1] if last_is_for_text else parts)[:3]))


def section_for(number: float, code: str) -> Section:
    sections = _sections(code)
    if not any(section.condition for section in sections):
        position = 1 if number < 0 else 2 if number == 0 else 0
        return sections[position if position < len(sections) else 0]
    for position, section in enumerate(sections):
        if section.condition:
            is_chosen = section.admits(number)
        elif position == len(sections) - 1:
            is_chosen = True
        else:
            is_chosen = number > 0 if position == 0 else number < 0
        if is_chosen:
            return section
    return Section()


def shown_otherwise(number: float, code: str) -> str:
    """How a format shows something other than the number, such as `divided by 1,000`; empty if it does not."""
    section = section_for(number, code)
    if number == 0:  # in any scale, and also as a dash or a blank
        return ""
    if not section.has_digits:
        is_a_flag = number == 1 and section.words.isalpha()  # such as `yes`
        return "" if is_a_flag else f"as '{section.words}'"
    if number > 0 and section.has_minus:
        return "as negative"
    for_positive = section_for(-number, code)
    has_own_section = (
        number < 0 and section is not for_positive and not section.condition and not for_positive.condition
    )
    if has_own_section and section.words == for_positive.words and not section.has_colour and not section.has_minus:
        return "without its sign"
    return section.doubt
