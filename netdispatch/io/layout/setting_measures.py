"""The units of measure in which a heading may give a tap, a phase shift or a shunt."""

import re

from netdispatch.io.sheets.cells import BRACKETS, plain, text_of
from netdispatch.io.sheets.table import Row, Table

MEASURES = {"tap": "per unit", "shift": "degrees", "position": "steps", "shunt": "Mvar"}
_MEASURE_WORDS = {
    "tap": r"\bp\.? ?u\b\.?|per[- ]?unit",
    "shift": r"\bdeg(?:rees?)?\b|°",
    "position": r"\bsteps\b",
    "shunt": r"\bmvar\b",
}


def require_own_measure(table: Table, heading: Row, column: int, kinds: set[str]) -> None:
    """A heading may name the units of measure of these kinds of control, and no other."""
    measures = [(heading, " ".join(BRACKETS.findall(plain(text_of(heading.at(column))))))]
    if heading is table.header:
        measures.append((table.measures, text_of(table.measures.at(column))))
    for row, text in measures:
        named = {kind for kind, words in _MEASURE_WORDS.items() if re.search(words, text, re.IGNORECASE)}
        rest = re.sub("|".join([*_MEASURE_WORDS.values(), r"\b(?:or|and)\b|[-()\[\]/,;\s]"]), "", text.lower())
        if rest or (named and kinds - named):
            expected = ", ".join(f"a {kind} in {measure}" for kind, measure in MEASURES.items() if kind in kinds)
            problem = f"'{text[:40]}' is not the unit of measure of every control here"
            table.fault(row, column, problem, f"Give {expected or 'plain numbers'}, and remove these words.")
