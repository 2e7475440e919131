"""The outages, and the limits that are broken after them, as people read them."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from netdispatch.model.verdict import Violation
from netdispatch.report.layout import Layout, ShownTable, fixed
from netdispatch.results.dispatch_result import Result
from netdispatch.results.outage_table import outage_rows

RANKING = Layout(left_columns=3, above_figures=True, most_page_rows=12, most_terminal_rows=5)
BROKEN_AFTER = replace(RANKING, wraps=True)
MEANINGS = {
    "proved": "Proved: no dispatch can secure it.",
    "not found": "Not found: the search found no dispatch that secures it, though one may exist.",
}


def _status(row: dict[str, Any]) -> str:
    if not row["counted"]:
        return "splits the network, not counted"
    return f"{row['status']} ({row['unsecurable']})" if row["unsecurable"] else row["status"]


def _voltage(vm_pu: float | None, bus: int | None) -> str:
    return "–" if vm_pu is None else f"{vm_pu:.4f} at bus {bus}"


def _ranking(result: Result) -> ShownTable:
    rows = outage_rows(result)
    columns = {
        "Outage": [row["name"] for row in rows],
        "Status": [_status(row) for row in rows],
        "Most loaded": [row["loading_element"] or "–" for row in rows],
        "Loading %": fixed([row["loading_percent"] for row in rows], 1),
        "Limit %": fixed([row["max_loading_percent"] for row in rows], 1),
        "Lowest pu": [_voltage(row["vm_min_pu"], row["vm_min_bus"]) for row in rows],
        "Highest pu": [_voltage(row["vm_max_pu"], row["vm_max_bus"]) for row in rows],
    }
    if len(result.p_mw) > 1:
        columns[f"Worst {result.horizon.word}"] = [str(row["period"] or "–") for row in rows]
    used = {row["unsecurable"] for row in rows}
    note = " ".join(meaning for word, meaning in MEANINGS.items() if word in used)
    return ShownTable("Outages, the worst first", list(columns), list(zip(*columns.values())), RANKING, note)


def _broken_after(result: Result) -> ShownTable:
    """One row an outage, however many limits it breaks."""
    worst_first: dict[str, list[Violation]] = defaultdict(list)
    for found in sorted(result.violations, key=lambda found: -found.severity):
        if found.outage is not None:
            worst_first[found.outage].append(found)
    rows = []
    for outage, (worst, *others) in worst_first.items():
        when = f"In {result.horizon.name(worst.period - 1)}, " if worst.period and len(result.p_mw) > 1 else ""
        rows.append((outage, when + worst.finding, f"{len(others):,}"))
    return ShownTable(
        "Broken after an outage", ("Outage", "The worst that is broken", "Other limits broken"), rows, BROKEN_AFTER
    )


def shown_outages(result: Result) -> list[ShownTable]:
    return [_ranking(result), _broken_after(result)] if result.outages else []
