"""How a result's outages are ranked, counted and told apart from the intact network."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from netdispatch.model.verdict import Violation

Entry = dict[str, Any]  # one of a result's `outages`
STATUSES_WORST_FIRST = ("diverged", "violated", "secure", "splits")
INSECURE = ("diverged", "violated")


def while_intact(findings: Iterable[Violation]) -> list[Violation]:
    return [found for found in findings if found.outage is None]


def ranked(outages: Sequence[Entry] | None) -> list[Entry]:
    """By status, and then by the worst loading."""

    def rank(entry: Entry) -> tuple[int, float]:
        return STATUSES_WORST_FIRST.index(entry["status"]), -(entry["loading_percent"] or 0.0)

    return sorted(outages or [], key=rank)


def counted(outages: Sequence[Entry] | None) -> list[Entry]:
    return [entry for entry in outages or [] if entry["status"] != "splits"]


def insecure(outages: Sequence[Entry] | None) -> list[Entry]:
    return [entry for entry in outages or [] if entry["status"] in INSECURE]


def tally_text(outages: Sequence[Entry]) -> str:
    """Such as "80 secure, 3 insecure, 6 split the network (not counted)"."""
    count = Counter(entry["status"] for entry in outages)
    text = f"{count['secure']:,} secure, {len(insecure(outages)):,} insecure"
    if splits := count["splits"]:
        text += f", {splits:,} {'splits' if splits == 1 else 'split'} the network (not counted)"
    return text


def checked_text(cases: dict[str, int]) -> str:
    return f"{cases['pandapower']:,} by pandapower, {cases['batch']:,} by the batch load flow alone"


def loading_limit_percent(security: dict[str, Any], normal_percent: float) -> float:
    """A branch's limit after an outage. `security` is that of a result's `inputs`."""
    return normal_percent if security["loading_percent"] is None else security["loading_percent"]


def voltage_limits_pu(security: dict[str, Any], low_pu: float, high_pu: float) -> tuple[float, float]:
    """The limits after an outage, from the normal ones."""
    margin_pu = security["voltage_margin_pu"]
    return max(low_pu - margin_pu, 0.0), high_pu + margin_pu
