"""The limits that bind or are broken in either of two results."""

from collections import defaultdict
from collections.abc import Sequence

from netdispatch.components.contract.spec import specs
from netdispatch.model.verdict import KINDS, Violation
from netdispatch.results.diff.common_time import Side
from netdispatch.results.diff.record import SIDES, Row
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.findings_json import side_of
from netdispatch.results.limit_savings import BindingLimit, limit_unit

Key = tuple[str, str, str | None, str | None]  # kind, element, side and outage
LIMIT_FIGURES = {"limit": float, "periods": int, "saving": float, "worth_per_h": float}


def _by_limit(side: Side, findings: Sequence[Violation], by_side: bool) -> dict[Key, BindingLimit]:
    grouped = defaultdict[Key, list[Violation]](list)
    for found in findings:
        if found.period is None or found.period in side.period_numbers:
            grouped[found.kind, found.element, side_of(found) if by_side else None, found.outage].append(found)
    return {key: BindingLimit(key[0], key[1], own) for key, own in grouped.items()}


def _named_in(result: DispatchRecord) -> set[str]:
    """Its units, branches, buses and the components' elements, as a limit names them."""
    buses = (f"bus {bus}" for bus in result.buses or [])
    others = (name for spec in specs() for name in getattr(result, spec.names_field, None) or [])
    return {*result.units, *(result.branches or []), *buses, *others}


def matched_limits(sides: tuple[Side, Side]) -> list[Row]:
    """Those whose state changed come first. A result that does not say a limit's side is matched without sides."""
    results = [side.result for side in sides]
    by_side = all(side_of(found) for result in results for found in (*result.binding, *result.violations))
    binding = [_by_limit(side, side.result.binding, by_side) for side in sides]
    broken = [_by_limit(side, side.result.violations, by_side) for side in sides]
    named = [_named_in(result) for result in results]
    outages = [{None, *(entry["name"] for entry in result.outages or [])} for result in results]
    rows = []
    for key in dict.fromkeys(key for limits in (*binding, *broken) for key in limits):
        kind, element, side, outage = key
        row: Row = {"kind": kind, "element": element, "side": side, "outage": outage, "unit": limit_unit(kind, element)}
        for at, name in enumerate(SIDES):
            is_absent = (element in named[1 - at] and element not in named[at]) or outage not in outages[at]
            limit = broken[at].get(key) or binding[at].get(key)
            states = {"broken": key in broken[at], "binding": key in binding[at], "absent": is_absent, "free": True}
            row[f"state_{name}"] = next(state for state, holds in states.items() if holds)
            row |= {f"{figure}_{name}": limit and getattr(limit, figure) for figure in LIMIT_FIGURES}
        rows.append(row)
    kinds = list(KINDS)

    def rank(row: Row) -> tuple[bool, float, int]:
        saving_change = (row["saving_after"] or 0.0) - (row["saving_before"] or 0.0)
        return row["state_before"] == row["state_after"], -abs(saving_change), kinds.index(row["kind"])

    return sorted(rows, key=rank)
