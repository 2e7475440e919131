"""What the load flow adds to the tables of buses and branches, and its own two tables."""

from collections.abc import Sequence

import numpy as np

from netdispatch.components.contract.tables import reliefs_of
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.load_flow_values import flows_by_period
from netdispatch.results.period_terms import MOST_PERIODS_AS_ROWS
from netdispatch.results.tabulation import Column, Spread, column_a_period, optional_column


def flow_columns(result: DispatchRecord, table: str) -> list[Column]:
    """A result that was stored without flows has none."""
    if result.flow_summary is not None:
        return [
            Column(f"{name} {statistic}", float, np.array(kept[statistic], dtype=float))
            for name, kept in result.flow_summary["tables"].get(table, {}).items()
            for statistic in Spread._fields
        ]
    by_name = flows_by_period(result).get(table, {})
    return [column for name, rows in by_name.items() for column in column_a_period(name, rows, MOST_PERIODS_AS_ROWS)]


def bus_flow_columns(result: DispatchRecord) -> list[Column]:
    """Without flows, the loads that the result has, and how far they are lowered."""
    return flow_columns(result, "buses") or [
        *column_a_period("load_mw", result.load_mw),
        *column_a_period("load_mvar", result.load_mvar),
        *(column for one in reliefs_of(result) for column in column_a_period(f"{one.name}_mw", one.mva.real)),
    ]


def end_bus_columns(end_buses: Sequence[Sequence[int]] | None) -> list[Column]:
    if end_buses is None:
        return []
    titles = ["from_bus", "to_bus"]
    if any(len(buses) == 3 for buses in end_buses):
        titles.append("third_bus")
    return [
        Column(title, int, [buses[end] if end < len(buses) else None for buses in end_buses])
        for end, title in enumerate(titles)
    ]


def other_branch_columns(result: DispatchRecord) -> list[Column]:
    others = result.other_branches or []
    return [
        Column("branch", str, [branch["name"] for branch in others]),
        Column("state", str, [branch["state"] for branch in others]),
        *end_bus_columns([branch["buses"] for branch in others]),
        *flow_columns(result, "other_branches"),
    ]


def balance_columns(result: DispatchRecord) -> list[Column]:
    """One row a period."""
    if result.power_balance is None:
        return [Column("period", int, [])]
    return [
        Column("period", int, range(1, len(result.p_mw) + 1)),
        *(Column(name, float, totals) for name, totals in result.power_balance.items()),
        *optional_column("time", str, result.times),
    ]
