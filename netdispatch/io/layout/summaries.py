"""Telling a total or an average from data, by its label and by its arithmetic."""

import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from netdispatch.io.sheets.cells import BRACKETS, plain

_SUMMARY_WORDS = re.compile(
    r"(grand|sub|system)?totals?(mw)?|sums?|σ|∑|averages?|avg|mean|median|overall"
    r"|summe|(ins)?gesamt|mittelwert|durchschnitt|somme|moyenne|suma|soma|promedio|total[et]|totaal"
    r"|razem|toplam|итого|всего|合计|合計|总计|總計|합계"
)
_SUMMARY_IF_ALONE = re.compile(r"min|max|minimum|maximum|std|stdev|count|all units")
_COLLECTIVE_WORDS = re.compile(r"system|fleet|portfolio|all|altogether|installed|capacity|generation")
_QUALIFIERS = re.compile(
    r"grand|sub|system|fleet|portfolio|all|altogether|of|the|for|per|units?|generators?|plants?|installed|capacity|weighted|daily|day"
    r"|hourly|energy|load|demand|generation|output|power|values?|mwh?"
)


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W_]+|∑", BRACKETS.sub("", plain(label[:200])).casefold() or label[:200].casefold())


def mentions_summary(label: str) -> bool:
    """True of `North total`, and also of a plant called `Total Leuna`."""
    return any(map(_SUMMARY_WORDS.fullmatch, _words(label)))


def is_collective(label: str) -> bool:
    """Whether a label, such as `System`, `All units` or a dash, stands for all the units and for none in particular."""
    words = _words(label)
    if not words:
        return not plain(label).strip("-=_.* ")
    return all(map(_QUALIFIERS.fullmatch, words)) and any(map(_COLLECTIVE_WORDS.fullmatch, words))


def names_summary(label: str) -> bool:
    """Whether a label can be nothing but a summary's, as `System total` and `Average` are."""
    words = _words(label)
    if _SUMMARY_IF_ALONE.fullmatch(" ".join(words)):
        return True
    return mentions_summary(label) and all(_SUMMARY_WORDS.fullmatch(w) or _QUALIFIERS.fullmatch(w) for w in words)


def rounds_to(exact: float, printed: float) -> bool:
    """Whether `printed` is `exact` to the digits that it shows, and to 10% at worst."""
    last_digit = 10.0 ** min(int(Decimal(f"{printed:.12g}").as_tuple().exponent), 0)
    return abs(exact - printed) <= min(0.5 * last_digit, 0.1 * abs(printed)) + 1e-9 * abs(printed)


class Match(NamedTuple):
    """How a row follows from some others."""

    kind: str  # "sum" or "mean"
    evidence: int  # the columns that agree although the other rows differ in them, which chance seldom gives


def summarises(row: np.ndarray, others: np.ndarray) -> Match | None:
    """Whether each number in `row` is the sum or the mean of its column in `others`. NaN is an empty cell."""
    if len(others) == 0 or np.isnan(row).all():
        return None
    kind = "mean"
    evidence = 0
    for printed, column in zip(row.tolist(), others.T):
        if np.isnan(printed):
            continue
        given = column[~np.isnan(column)]
        is_mean = len(given) > 0 and rounds_to(float(given.mean()), printed)
        if not is_mean and not rounds_to(float(given.sum()), printed):
            return None
        if not is_mean:
            kind = "sum"
        if len(given) > 1 and given.min() < given.max():
            evidence += 1
    return Match(kind, evidence)
