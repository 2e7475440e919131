"""Spotting a scale or a unit of measure other than ours, in a header or in a title.

Such a table is refused rather than converted. Only the reader of records takes a power of ten, before it asks here.
"""

import re

from netdispatch.io.sheets.cells import BRACKETS, plain

_CURRENCY = r"(?:[$€£¥₹]|usd|eur|gbp|inr|rs)"
_LARGE = r"(?:hundred|thousand|million|billion|lakh|crore)"
_AS_A_UNIT = r"(?:(?<=[(\[/])|(?<=\bin ))"
_NOT_AFTER_A_COUNT = r"(?<!\b\d)(?<!\b\d )(?<!\b\d\d)(?<!\b\d\d )"  # `2 x 100 MW` and `10x10` are no factors
_POWER_OF_TEN = (
    r"10\s*(?:\^|\*\*)\s*[({]?\s*[-+]?[1-9]\d*"  # 10^-3
    r"|(?<![\w.])10?(?:\.0*)?e[-+]?0*[1-9]\d*"  # 1e-3
    rf"|(?:{_NOT_AFTER_A_COUNT}(?:(?<![a-z])x|[×*÷])|\b(?:times|by|factor|scale)\b[ :=]*(?:of)?)"
    r"\s*(?:10-\d|10+(?![\d.])|1[, ]000|0?[.,]0*1\b)"
    r"|(?<![\w.])/\s*100+\b|'000|\b000s\b|\b10+'?s of\b"
)
_MULTIPLE = (
    rf"(?<![a-z])(?:[km]|mn|mio\.?|tsd\.?)\s?{_CURRENCY}(?![a-z])|\bt(?:€|eur)"
    rf"|{_CURRENCY}\s?(?:k|m|mn|bn|000)(?![a-z\d])|¢"
    rf"|\b{_LARGE}(?:th)?s\b|{_AS_A_UNIT}(?:{_LARGE}\b|100+ ?(?:{_CURRENCY}|mw))"
    rf"|\b{_LARGE} (?:{_CURRENCY}|mw|dollars|euros)"
    r"|\b(?:(?<!per )cents?|paise|pence)\b"
)
_POWER = rf"(?<![a-z])(?:[kgt](?:wh?|var)|kva|(?:kilo|giga)[- ]?watts?|watts|{_AS_A_UNIT}watt)(?![a-z])"
_RELATIVE = (
    r"(?<![a-z])(?:p\.? ?u|per[- ]?unit|per ?cent(?:age)?|mva[- ]base|base (?:of )?\d+ ?mva)(?![a-z])|(?<=.)[%‰]"
)
# These mean a scale only inside brackets: elsewhere `min` is a minimum, and `E-3` may be an appendix.
_BRACKETED = (
    r"(?<![a-z])(?:wh?|var|hp|ct|mills?|milli|micro|kilo|deg(?:rees?)?|min(?:ute)?s?)(?![a-z])|°"
    r"|(?<![a-z])e ?[-+]?0*[1-9]|(?<![\d.])(?:10(?:0*|-\d)|0?[.,]0*1)(?![\d.])|(?<=\()[km](?=\))"
    r"|(?:/|per )\s*(?:s|sec|second|d|day|week|month|y|yr|year|a)(?![a-z])|(?:/|per )\s*(?!1 ?h)[\d.]+ ?h"
)
_IN_HEADER = re.compile(f"{_POWER_OF_TEN}|{_MULTIPLE}|{_POWER}|{_RELATIVE}|(?:/|per[ _])min")
_IN_BRACKETS = re.compile(f"{_IN_HEADER.pattern}|{_BRACKETED}")
_FACTOR_IN_TITLE = re.compile(
    rf"{_POWER_OF_TEN}|{_MULTIPLE}"
    r"|(?:^|[(\[]|\b(?:in|scaled?|times|by|factor|are|c\d|b0*):? )\s*(?:e[-+]?0*[1-9]\d?|10-\d)\s*(?:$|[)\]/])|/min\b"
    r"|(?<==)[^=]+[*/]\s*$|(?<=^% )\.?[*/].+"  # before or after a MATLAB matrix
)
_MEASURE_IN_TITLE = re.compile(rf"{_POWER}|{_RELATIVE}|(?:(?<=[(\[/])|(?<=\bin )|^)w(?=$|[)\],;]|\.$| and)")
_SHORT_PERIODS = re.compile(r"(?:half|quarter)[- ]?hour\w*|\b(?!60)\d{1,2}[- ]?min(?:ute)?s?\b")
_KNOWN_MEASURE = re.compile(
    rf"{_CURRENCY}|mw|mvar|m?mbtu|btu|gj|rad|kg|tons?|tonnes?|lbs?|hours?|hrs?|dollars?|euros?|yuan|cny|rmb|aud|cad|chf"
    r"|per|co2|nox|so2|[ht]|\^?[12]|[\W_]"
)
_ENERGY = re.compile(r"(?<![a-z])mw[ ·-]?h(?![a-z]| ?/ ?h)")
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def _normal(text: str) -> str:
    return plain(_RAISED.sub(r"^\g<0>", text[:500])).lower()


def scale_in_brackets(text: str) -> str | None:
    """The words in brackets that announce another scale, if any do."""
    for brackets in BRACKETS.findall(_normal(text)):
        if _IN_BRACKETS.search(brackets):
            return brackets
    return None


def scale_in_header(text: str) -> str | None:
    """The words of a header that announce another scale, if any do."""
    found = _IN_HEADER.search(_normal(text))
    return found[0] if found else scale_in_brackets(text)


def unknown_measure(text: str) -> str | None:
    """The brackets of a header that hold anything but the usual units of power, time, money and mass."""
    return next((brackets for brackets in BRACKETS.findall(_normal(text)) if _KNOWN_MEASURE.sub("", brackets)), None)


def factor_in_title(text: str) -> str | None:
    """A power of ten or a multiple, such as `x10^-3`, `k$` or `thousands`."""
    found = _FACTOR_IN_TITLE.search(_normal(text).lstrip("*#% ") if text[:1] in "*#" else _normal(text))
    return found[0].strip("()[] ") if found else None


def measure_in_title(text: str) -> str | None:
    """A unit such as kW or per unit. One that follows a number, as in `a 2 GW system`, announces nothing."""
    text = _normal(text).lstrip("%#* ")
    for found in _MEASURE_IN_TITLE.finditer(text):
        before = text[: found.start()]
        is_quantity = re.search(r"\d[ -]?$", before) and not re.search(r"\b(19|20)\d\d $", before)
        is_wording = found[0] == "per unit" and not re.search(
            r"(\b(in|are|values|all) |[(\[]|^)$", before
        )  # `one row per unit`
        if "base" in found[0] or not (is_quantity or is_wording):
            return found[0]
    return None


def announces_energy(text: str) -> bool:
    return bool(_ENERGY.search(_normal(text)))


def is_relative(measure: str) -> bool:
    """Whether a unit of measure is per unit or per cent."""
    return bool(re.search(_RELATIVE, f" {measure}"))


def short_periods_in_title(text: str) -> str | None:
    found = _SHORT_PERIODS.search(_normal(text))
    return found[0] if found else None
