"""The table that ranks the outages, and the columns that count them in other tables."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.outage_terms import INSECURE, Entry, insecure, limits_after_outages, ranked, while_intact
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
    "rating_mva": float,
    "load_cut_off_mw": float,
}


def _unsecurable(result: DispatchRecord, entry: Entry) -> str | None:
    """`check` searches for nothing, so it cannot say "not found"."""
    if entry["proved"]:
        return "proved"
    return "not found" if entry["status"] in INSECURE and result.study != "check" else None


def outage_rows(result: DispatchRecord) -> list[dict[str, Any]]:
    """The worst first, each with its `name` and the keys of `TYPES`."""
    limits = limits_after_outages(result.limits, result.inputs["security"])
    limit_percent = dict(zip(result.branches or [], limits["max_loading_percent"]))
    rating_mva = dict(zip(result.branches or [], limits["rating_mva"]))
    broken = Counter(found.outage for found in result.violations)
    rows = []
    for entry in ranked(result.outages):
        branch = entry["loading_element"]
        added = {
            "counted": entry["status"] != "splits",
            "unsecurable": _unsecurable(result, entry),
            "max_loading_percent": limit_percent.get(branch),
            "rating_mva": rating_mva.get(branch),
            "load_cut_off_mw": entry.get("load_cut_off_mw"),
            "violations": broken[entry["name"]],
        }
        rows.append(entry | added)
    return rows


def outage_columns(result: DispatchRecord) -> list[Column]:
    rows = outage_rows(result)
    return [Column("outage", str, [row["name"] for row in rows]), *columns_by_key(rows, TYPES)]


def outage_limit_columns(result: DispatchRecord, *names: str) -> list[Column]:
    """For the table of buses or of branches: these limits as they hold after an outage, if any is studied."""
    if result.outages is None:
        return []
    limits = limits_after_outages(result.limits, result.inputs["security"])
    return [Column(f"outage_{name}", float, limits[name]) for name in names]


def security_columns(results: Sequence[DispatchRecord]) -> list[Column]:
    """For a table with one row a result."""
    if all(result.outages is None for result in results):
        return []
    return [
        Column("intact_violations", int, [len(while_intact(result.violations)) for result in results]),
        Column("insecure_outages", int, [len(insecure(result.outages)) for result in results]),
    ]
