"""Headers of bus and line tables that papers word in too many ways to list. Each is given in lower case."""

import re

_CHARGING = re.compile(r"charging|susceptance|admittance|(?<![a-z])j?[by]'?_?(?:c|ch|sh|l|ij|pq)?(?![a-z])")
_HALF = re.compile(r"half|[/⁄]\s*2(?!\d)|(?<!\d)0?[.,]5(?!\d)|(?:each|per) end")
_WHOLE = re.compile(r"total|whole|full")
_PER_UNIT = re.compile(r"\b(?:in )?(?:p\.? ?u|per[- ]?unit)\b")

_LOAD = "load|loads|demand"
_GENERATION = "generation|generator|generated|gen"
_ACTIVE = "real|active|p|mw|megawatts?"
_REACTIVE = "reactive|q|mvar|megavars?"
# For each column: the words of which its header has one from every group, and those that it may have besides.
_BUS_WORDS = {
    "vm_pu": (["voltage|volt|v"], "bus|mag|magnitude|scheduled?|specified|spec|assumed|initial|set|point|setpoint"),
    "va_degree": (["angle"], "bus|voltage|phase|initial|deg|degrees?"),
    "load_mw": ([_LOAD, _ACTIVE], "power"),
    "load_mvar": ([_LOAD, _REACTIVE], "power"),
    "gen_mw": ([_GENERATION, _ACTIVE], "power"),
    "gen_mvar": ([_GENERATION, _REACTIVE], "power"),
    "q_min_mvar": (["q?min|minimum|lower", f"{_REACTIVE}|qmin"], f"power|limits?|{_GENERATION}"),
    "q_max_mvar": (["q?max|maximum|upper", f"{_REACTIVE}|qmax"], f"power|limits?|{_GENERATION}"),
    "injected_mvar": (["injected|injection|static", _REACTIVE], "power|qc|ql"),
}
_LINE_WORDS = {
    "from": (["from|sending|start|starting"], "end|bus|node|no|number"),
    "to": (["to|receiving|ending"], "end|bus|node|no|number"),
    "r_pu": (["resistance"], "line|branch|series|r"),
    "x_pu": (["reactance"], "line|branch|series|x"),
    "tap": (["tap|ratio"], "transformer|trafo|x|mer|xmer|tr|off|nominal|turns|setting|value"),
    "rating_mva": (["rating|limits?|capacity"], "line|branch|thermal|flow|apparent|power|max|maximum|mva"),
}


def _by_words(heading: str, columns: dict[str, tuple[list[str], str]]) -> str | None:
    """In any order. One word that a column does not expect rules it out."""
    words = re.findall(r"[^\W_]+", _PER_UNIT.sub("", heading))
    for column, (groups, others) in columns.items():
        has_each = all(any(re.fullmatch(group, word) for word in words) for group in groups)
        has_no_other = all(re.fullmatch("|".join([*groups, others]), word) for word in words)
        if has_each and has_no_other:
            return column
    return None


def bus_column(heading: str) -> str | None:
    return _by_words(heading, _BUS_WORDS)


def speaks_of_half_charging(prose: str) -> bool:
    return bool(_CHARGING.search(prose) and re.search(r"half|½|b\s*/\s*2|1[/⁄]2", prose))


def line_column(heading: str) -> str | None:
    """The word that tells B from its half may stand in brackets: `Line charging (B/2)`."""
    if _CHARGING.search(heading) and _HALF.search(heading):
        return "half_b_pu"
    if _CHARGING.search(heading) and _WHOLE.search(heading):
        return "b_pu"
    return _by_words(heading, _LINE_WORDS)
