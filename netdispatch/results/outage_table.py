"""The table that ranks the outages, and the columns that count them in other tables."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from netdispatch.results.dispatch_result import Result
from netdispatch.results.outage_terms import INSECURE, Entry, insecure, loading_limit_percent, ranked, while_intact
from netdispatch.results.tabulation import Column, columns_by_key

TYPES = {
    "status": str,
    "counted": bool,
    "unsecurable": str,
    "period": int,
    "loading_percent": float,
    "max_loading_percent": float,
    "loading_element": str,
    "vm_min_pu": float,
    "vm_min_bus": int,
    "vm_max_pu": float,
    "vm_max_bus": int,
    "violations": int,
}


def _unsecurable(result: Result, entry: Entry) -> str | None:
    """`check` searches for nothing, so it cannot say "not found"."""
    if entry["proved"]:
        return "proved"
    return "not found" if entry["status"] in INSECURE and result.study != "check" else None


def outage_rows(result: Result) -> list[dict[str, Any]]:
    """The worst first, each with its `name` and the keys of `TYPES`."""
    normal_percent = dict(zip(result.branches or [], result.limits["max_loading_percent"]))
    broken = Counter(found.outage for found in result.violations)
    rows = []
    for entry in ranked(result.outages):
        branch = entry["loading_element"]
        limit_percent = loading_limit_percent(result.inputs["security"], normal_percent[branch]) if branch else None
        added = {
            "counted": entry["status"] != "splits",
            "unsecurable": _unsecurable(result, entry),
            "max_loading_percent": limit_percent,
            "violations": broken[entry["name"]],
        }
        rows.append(entry | added)
    return rows


def outage_columns(result: Result) -> list[Column]:
    rows = outage_rows(result)
    return [Column("outage", str, [row["name"] for row in rows]), *columns_by_key(rows, TYPES)]


def security_columns(results: Sequence[Result]) -> list[Column]:
    """For a table with one row a result."""
    if all(result.outages is None for result in results):
        return []
    return [
        Column("intact_violations", int, [len(while_intact(result.violations)) for result in results]),
        Column("insecure_outages", int, [len(insecure(result.outages)) for result in results]),
    ]
