"""Each study's tables as people read them, on the page and in the terminal."""

from typing import Any

import numpy as np

from netdispatch.io.sheets.table_writers import Table
from netdispatch.model.errors import abridge
from netdispatch.model.verdict import Violation
from netdispatch.report.file_tables import from_columns
from netdispatch.results.dispatch_result import Result
from netdispatch.results.record import Record, number, percent
from netdispatch.results.stored import Comparison, Front, Losses

MOST_BINDING, MOST_UNIT_ROWS = 12, 50
_BINDING_TITLES = {
    "loading": "Loading",
    "angle": "Angle",
    "voltage": "Voltage",
    "q_limit": "Reactive",
    "emission_cap": "Emission cap",
}
_BINDING_TITLES |= {"reserve": "Reserve", "ramp": "Ramp", "zone": "Zone edge", "p_limit": "Output"}


def _mw(values: Any, decimals: int = 3) -> list[str]:
    rounded = np.round(np.array(values, dtype=float), decimals)
    return [f"{value + 0.0:,.{decimals}f}" if np.isfinite(value) else "–" for value in rounded]


def _amounts(values: np.ndarray) -> list[str]:
    """A column of money or emission, with as many decimals as its largest entry needs."""
    return _mw(values, 2 if np.abs(np.nan_to_num(values)).max() >= 100 else 5)


def shown_dispatch(result: Result, most_units: int) -> Table:
    """One period: a row a unit. Several: a row a period, with the first units across."""
    limits = result.limits
    if len(result.p_mw) > 1:
        columns = {
            "Hour": [str(t + 1) for t in range(len(result.p_mw))],
            "Demand": [f"{d:,.1f}" for d in result.demand_mw],
        }
        outputs, after = [_mw(row[:most_units], 1) for row in result.p_mw], {"Loss": _mw(result.loss_mw, 2)}
        after |= {} if result.marginal_price is None else {"Price": _mw(result.marginal_price)}
        rows = [[*a, *b, *c] for a, b, c in zip(zip(*columns.values()), outputs, zip(*after.values()))]
        more = f", the first {most_units} of {len(result.units)} units" * (len(result.units) > most_units)
        return Table(f"Dispatch in MW{more}", [*columns, *result.units[:most_units], *after], rows)
    shown: dict[str, Any] = {"Unit": result.units, "Output MW": _mw(result.p_mw[0])}
    shown["Range MW"] = [f"{low:g} to {high:g}" for low, high in zip(limits["p_min_mw"], limits["p_max_mw"])]
    if result.q_mvar is not None and result.vm_set_pu is not None:
        shown |= {
            "Bus": map(str, limits["unit_bus"]),
            "Mvar": _mw(result.q_mvar[0]),
            "Set pu": _mw(result.vm_set_pu[0]),
        }
    shown["Fuel cost"] = _amounts(result.unit_fuel_cost)
    shown["Emission"] = None if result.unit_emission is None else _amounts(result.unit_emission)
    table, largest = from_columns("Dispatch", shown), np.sort(np.argsort(-np.abs(result.p_mw[0]))[:MOST_UNIT_ROWS])
    some = f", the {len(largest)} largest of {len(result.units)} units" * (len(largest) < len(result.units))
    return Table(table.name + some, table.header, [table.rows[unit] for unit in largest])


def shown_violations(result: Result) -> Table:
    worst_first = sorted(result.violations, key=lambda found: -found.severity)
    rows = [(str(found.period or "all"), found.kind, str(found)) for found in worst_first]
    return Table("Broken limits", ("Hour", "Kind", "What is broken"), rows)


def shown_binding(result: Result) -> Table:
    """One row a kind of limit, the network's first."""
    rows = []
    for kind, title in _BINDING_TITLES.items():
        groups: dict[tuple[str, float | None], list[Violation]] = {}
        for found in result.binding:
            if found.kind == kind:
                groups.setdefault((found.element, found.limit), []).append(found)
        texts = []
        for (element, limit), same in groups.items():
            hours = len({found.period for found in same})
            when = f" (hour {same[0].period})" if hours == 1 else f" ({hours} hours)"
            texts.append(
                f"{element} at {limit:g} {same[0].unit}".strip()
                + when * (len(result.p_mw) > 1 and bool(same[0].period))
            )
        if texts:
            rows.append((title, abridge(texts, MOST_BINDING)))
    return Table("Binding limits", ("Limit", "Where"), rows)


def shown_front(front: Front) -> Table:
    marks = {
        front.least_cost: "least cost",
        front.least_emission: "least emission",
        front.compromise: "best compromise",
    }
    rows = [
        (str(at), number(p.fuel_cost), number(p.emission), percent(p.gap), marks.get(at, ""))
        for at, p in enumerate(front.front)
    ]
    return Table("The front", ("Point", "Fuel cost", "Emission", "Gap", ""), rows)


def shown_summary(comparison: Comparison) -> Table:
    rows = [
        (
            row["method"],
            *(number(row[key]) for key in ("best", "mean", "median", "worst")),
            "–" if row["std"] is None else f"{row['std']:.4g}",
            f"{row['feasible_share']:.0%}",
            percent(row["gap"]),
            "–" if row["cycles_to_converge"] is None else f"{row['cycles_to_converge']:,.0f}",
            "–" if row["seconds"] is None else f"{row['seconds']:.2f}",
            f"{row['mean_rank']:.2f}",
        )
        for row in comparison.summary
    ]
    header = ("Method", "Best", "Mean", "Median", "Worst", "Deviation", "Feasible", "Gap", "Cycles", "Seconds", "Rank")
    return Table("Summary", header, rows)


def shown_pairwise(comparison: Comparison) -> Table:
    rows = [
        (t["first"], t["second"], f"{t['p_value']:.3g}", f"{t['p_holm']:.3g}", t["better"] or "neither")
        for t in comparison.pairwise
    ]
    return Table("Pairwise Wilcoxon tests", ("First", "Second", "p", "p (Holm)", "Better at 5%"), rows)


def shown_tables(record: Record, most_units: int) -> list[Table]:
    """The tables for the terminal and the page, in order. Empty ones are left out."""
    if isinstance(record, Result):
        tables = [shown_violations(record), shown_binding(record), shown_dispatch(record, most_units)]
    elif isinstance(record, Front):
        tables = [shown_front(record), shown_violations(record.front[record.compromise])]
    elif isinstance(record, Comparison):
        failures = [(found["method"], str(found["seed"]), found["error"]) for found in record.failures]
        tables = [
            Table("Failed runs", ("Method", "Seed", "Error"), failures),
            shown_summary(record),
            shown_pairwise(record),
        ]
    else:
        assert isinstance(record, Losses)
        base, names = record.base_mva, record.units[:most_units]
        rows = [
            [name, *(f"{v:.5f}" for v in row[:most_units])]
            for name, row in zip([*names, "B0"], [*record.b[:most_units] * base, record.b0])
        ]
        rows.append(["B00", f"{record.b00 / base:.8f}", *[""] * (len(names) - 1)])
        more = f", the first {most_units} of {len(record.units)} units" * (len(record.units) > most_units)
        errors = [
            (
                f"{row['move']} {row['percent']}%",
                *_mw([row[key] for key in ("ac_loss_mw", "mean_error_mw", "max_error_mw")]),
            )
            for row in record.errors
        ]
        tables = [
            Table(f"Coefficients, per unit on {base:g} MVA{more}", ["B", *names], rows),
            Table(
                "The formula's error away from that point",
                ("Move", "AC loss MW", "Mean error MW", "Worst error MW"),
                errors,
            ),
        ]
    return [table for table in tables if table.rows]
