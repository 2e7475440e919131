"""What the labels beside a paper's decisions mean: a cost, an emission or a loss, or nothing that can be checked."""

import re

from netdispatch.io.layout.headings import Heading
from netdispatch.io.layout.summaries import names_summary
from netdispatch.io.sheets.cells import BRACKETS, Cell, key, plain, text_of

POLLUTANT = r"(?:nox|so2|sox|co2|cox)"
_BEST = r"best|min|minimum|minimal|least|optimal|optimum"
_QUALIFIERS = rf"(?:{_BEST}|total|overall|system|daily|hourly|net|of|the)*"
_MEASURE = r"(?:in)?(?:mwh?|kw|pu|usd|rs|dollars?|t|tons?|tonnes?|kg|lbs?)?(?:per)?(?:h|hr|hour|day)?"
_GENERATING = r"(?:power)?(?:generation|generating|generator|gen|production|operating|operation|operational|running)"
# The first that matches counts. Each gives the quantities that such a label may stand for.
_FIGURES = [
    (re.compile(f"{_QUALIFIERS}(?:{words})(?:total|value)?{_MEASURE}"), meanings)
    for words, meanings in (
        (rf"(?:{_GENERATING})?(?:fuel|quadraticfuel|thermal)costs?(?:function)?|costoffuel", ("fuel_cost",)),
        (r"fuel|t?fc|fcost|ft", ("fuel_cost",)),
        (r"start(?:up|ing)?costs?", ("startup_cost",)),
        (r"(?:emissions?|emis|pollution)costs?", ("emission_cost", "weighted_emission_cost")),
        (r"(?:combined|ceed|eped|weighted|blended)(?:total)?costs?", ("weighted_cost", "blended_cost")),
        (r"objective(?:function)?|fitness(?:function)?|fobj|obj", ("objective",)),
        (r"(?:total|overall)(?:operating|operation|operational)?costs?|tc", ("cost", "weighted_cost", "blended_cost")),
        (rf"(?:{_GENERATING})?costs?(?:function)?|costof{_GENERATING}", ("fuel_cost", "cost")),
        (rf"{POLLUTANT}?(?:pollutant)?(?:emissions?|emis|pollution)(?:output|level)?{POLLUTANT}?", ("emission",)),
        (POLLUTANT, ("emission",)),
        (r"(?:real|active|power|transmission|line|network|energy|p)*loss(?:es)?(?:pl)?|pl|tl", ("loss",)),
        (r"(?:load|bus)*(?:voltage|v)(?:deviations?|dev)|t?vd", ("voltage_deviation",)),
        (r"(?:power|load)*(?:demand|load)(?:pd)?|pd|pload", ("demand",)),
        (
            r"(?:total|sum|σ|∑)(?:of)?(?:real|active|power|generation|generated|gen|outputs?|pgi?|pi?)*|pg?(?:total|tot|t|sum)",
            ("generation",),
        ),
    )
]
_SYSTEM_FIGURE = re.compile(
    r"(grand|power|fuel|generation|transmission)?(total|sum|σ|loss|cost|demand|load|emission|storedmwh|curtail).*|p[ld]"
)
_LETTER = re.compile(r"[^\W\d_]|∑")
_MONEY = re.compile(r"[$€£₹]\s*(?:/|\)|\])|\b(?:rs|usd|eur)\s*/")
_MASS = re.compile(r"\b(?:t|tons?|tonnes?|kg|lbs?)\s*(?:/|\)|\])")
_SECONDS = re.compile(r"[(\[/, ]\s*(?:in )?(?:m?s|secs?|seconds?)\.?\s*[)\]]?$")
# Words of the rows that judge a method or a state, and that no check works out.
_OTHER_FIGURE = re.compile(
    r"\b(?:cpu|runtime|elapsed|iter(?:ation)?s?|evaluations?|n?fes?|rank|std|sd|deviations?|variance|index|lmax|lindex"
    r"|(?:run|running|computation|computational|computing|execution|simulation|calculation|iteration) time"
    r"|mismatch|violations?|error|savings?|reduction|improvement|penalty|ppf|lambda|λ|vsi|vsm|qloss(?:es)?|ql"
    r"|costs?|p?loss(?:es)?|emissions?|feasible|population|trials|runs|hits|success|worst|angles?)\b"
)
_ANGLE = re.compile(r"(?:δ|θ|delta|theta|va|angle)g?\d+")
_LIMIT_OR_START = re.compile(
    r"(?:[pqv]g?)?(?:min|max|minimum|maximum|lower|upper|lb|ub)(?:limit|bound|value)?s?|limits?(?:min|max|lower|upper)?"
    r"|range|bounds|(?:initial|base|original)(?:case|value|setting|point|state|solution)?s?"
)
_DASH = re.compile(r"[-_*.…×x/]{1,3}|n[./]?[ar]\.?|not (?:reported|available|given)", re.IGNORECASE)


def figure_meanings(label: Cell) -> tuple[str, ...]:
    """The quantities that a label such as `Fuel cost ($/h)` may stand for. Empty if it is no such figure."""
    if not _LETTER.search(text_of(label)[:200]):  # as most labels of periods have none
        return ()
    heading = Heading.of(label)
    if re.search(r"%|mvar", heading.text):
        return ()
    words = key(heading.text)
    if re.fullmatch(r"[fc](?:[1ct]|tot|total)?", words) and _MONEY.search(heading.text):
        return ("fuel_cost", "cost", "weighted_cost", "blended_cost")
    if re.fullmatch(r"e[ct]?|etotal|f2", words) and _MASS.search(heading.text):
        return ("emission",)
    return next((meanings for pattern, meanings in _FIGURES if pattern.fullmatch(words)), ())


def names_a_best(label: Cell) -> bool:
    """Whether a heading such as `Minimum fuel cost` may name a solution."""
    return bool(re.match(_BEST, key(label)))


def is_duration(label: Cell) -> bool:
    """`Time (s)` is how long a method ran, and labels no period."""
    return bool(_SECONDS.search(plain(text_of(label)[:200]).lower()))


def is_derived(label: Cell) -> bool:
    """Whether a label is that of a total, a loss or a cost, which follow from the decisions."""
    return bool(_SYSTEM_FIGURE.fullmatch(key(label)) or figure_meanings(label)) or names_summary(text_of(label))


def is_no_decision(label: Cell) -> bool:
    """Also true of a run's time, a voltage deviation and the like."""
    text = plain(text_of(label)[:200]).lower()
    words = re.sub(r"[\W_]+", " ", BRACKETS.sub("", text))
    is_no_power = _MONEY.search(text) or _MASS.search(text) or is_duration(label)
    is_other = _OTHER_FIGURE.search(words) or _ANGLE.fullmatch(key(label)) or key(label) == "time"
    return is_derived(label) or bool(is_no_power or is_other)


def is_limit_or_start(label: Cell) -> bool:
    """`Min`, `Upper limit` or `Initial`, which stand beside the methods' values."""
    return bool(_LIMIT_OR_START.fullmatch(key(label)))


def is_blank(cell: Cell) -> bool:
    """An empty cell, or one with a dash or `NA` for a value that is not given."""
    return isinstance(cell, str) and (cell == "" or (len(cell) < 15 and bool(_DASH.fullmatch(plain(cell)))))
