"""The tables of two results side by side."""

import json
from collections.abc import Iterable
from functools import partial
from typing import Any

from netdispatch.results.diff.elements import BRANCHES, BUSES, PERIOD_QUANTITIES, UNITS, Elements
from netdispatch.results.diff.limits import LIMIT_FIGURES
from netdispatch.results.diff.record import SIDES, DiffRecord
from netdispatch.results.tabulation import Column, TableKind, columns_by_key


def input_text(value: Any) -> str | None:
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _compared(quantities: Iterable[str]) -> dict[str, type]:
    return {f"{quantity}_{which}": float for quantity in quantities for which in (*SIDES, "change")}


def _totals(diff: DiffRecord) -> list[Column]:
    figures = dict.fromkeys((*SIDES, "change", "change_percent"), float)
    return columns_by_key(diff.totals, {"quantity": str, "unit": str, **figures})


def _elements(field: str, elements: Elements, diff: DiffRecord) -> list[Column]:
    first, *others = elements.quantities
    types = {elements.key: elements.holds, "only_in": str, **_compared([first]), f"{first}_largest_change": float}
    return columns_by_key(getattr(diff, field), types | _compared(others))


def _periods(diff: DiffRecord) -> list[Column]:
    types = {"period_before": int, "period_after": int, "hours": float}
    return columns_by_key(diff.periods, types | _compared(PERIOD_QUANTITIES))


def _binding(diff: DiffRecord) -> list[Column]:
    words = ("kind", "element", "side", "outage", "unit", "state_before", "state_after")
    types: dict[str, type] = dict.fromkeys(words, str)
    types |= {f"{figure}_{side}": holds for figure, holds in LIMIT_FIGURES.items() for side in SIDES}
    return columns_by_key(diff.binding, types)


def _inputs(diff: DiffRecord) -> list[Column]:
    rows = diff.changed_inputs
    return [Column(key, str, [input_text(row[key]) for row in rows]) for key in ("input", *SIDES)]


DIFF_TABLES: tuple[TableKind[DiffRecord], ...] = (
    TableKind("totals", "total_changes", _totals, labels=1),
    TableKind("units", "unit_changes", partial(_elements, "units", UNITS), labels=1),
    TableKind("branches", "branch_changes", partial(_elements, "branches", BRANCHES), labels=1, needs="network"),
    TableKind("buses", "bus_changes", partial(_elements, "buses", BUSES), labels=1, needs="network"),
    TableKind("periods", "period_changes", _periods),
    TableKind("binding", "binding_changes", _binding),
    TableKind("inputs", "input_changes", _inputs, labels=1),
)
