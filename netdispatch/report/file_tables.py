"""Each study's tables in full, for the CSV files and the workbook."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.io.sheets.table_writers import Table
from netdispatch.model.verdict import Violation
from netdispatch.results.dispatch_result import Result
from netdispatch.results.record import Record
from netdispatch.results.stored import Comparison, Front, Losses


def from_columns(name: str, columns: Mapping[str, Any]) -> Table:
    kept = {
        title: values.tolist() if isinstance(values, np.ndarray) else values
        for title, values in columns.items()
        if values is not None
    }
    return Table(name, list(kept), list(zip(*kept.values())))


def _from_rows(name: str, rows: Sequence[Mapping[str, Any]]) -> Table:
    return Table(name, list(rows[0]), [list(row.values()) for row in rows])


def _hourly(title: str, values: np.ndarray | None) -> dict[str, Any]:
    """One column a period."""
    if values is None:
        return {}
    return {title if len(values) == 1 else f"{title} {t}": row for t, row in enumerate(values, 1)}


def _findings(name: str, findings: Sequence[Violation]) -> Table:
    rows = [(f.kind, f.element, f.period, f.value, f.limit, f.amount, f.unit) for f in findings]
    return Table(name, ("kind", "element", "period", "value", "limit", "amount", "unit"), rows)


def _dispatch(result: Result) -> Table:
    """What `check` reads: the outputs, then any set-points."""
    header, columns = ["period", *result.units], [result.p_mw]
    if result.vm_set_pu is not None and result.q_mvar is not None:
        holds = ~np.isnan(result.vm_set_pu[0])
        header += [f"{'vm_pu' if held else 'q_mvar'}:{name}" for name, held in zip(result.units, holds)]
        columns.append(np.where(holds, result.vm_set_pu, result.q_mvar))
    return Table("dispatch", header, [[t, *row] for t, row in enumerate(np.hstack(columns).tolist(), 1)])


def _result_tables(result: Result) -> list[Table]:
    limits, periods = result.limits, range(1, len(result.p_mw) + 1)
    units = {"unit": result.units, "bus": limits.get("unit_bus"), "energy_mwh": result.p_mw.sum(axis=0)}
    units |= {"fuel_cost": result.unit_fuel_cost, "emission": result.unit_emission}
    units |= {key: limits.get(key) for key in ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar")}
    hours = {"period": periods, "demand_mw": result.demand_mw, "generation_mw": result.p_mw.sum(axis=1)}
    hours |= {"loss_mw": result.loss_mw, "kron_loss_mw": result.kron_loss_mw, "marginal_price": result.marginal_price}
    tables = [_dispatch(result), from_columns("unit_results", units | _hourly("q_mvar", result.q_mvar))]
    tables.append(from_columns("period_results", hours))
    if result.buses is not None:
        buses = {"bus": result.buses, "vm_min_pu": limits["vm_min_pu"], "vm_max_pu": limits["vm_max_pu"]}
        buses |= (
            _hourly("vm_pu", result.vm_pu) | _hourly("va_degree", result.va_degree) | _hourly("price", result.bus_price)
        )
        branches = {"branch": result.branches, "rating_mva": limits["rating_mva"]}
        branches["limits"] = [
            "current" if by_current else "MVA at both ends" for by_current in limits["rated_by_current"]
        ]
        branches |= {"max_loading_percent": limits["max_loading_percent"]} | _hourly(
            "loading_percent", result.loading_percent
        )
        tables += [from_columns("bus_results", buses), from_columns("branch_results", branches)]
    return [*tables, _findings("violations", result.violations), _findings("binding", result.binding)]


def file_tables(record: Record) -> list[Table]:
    if isinstance(record, Result):
        return _result_tables(record)
    if isinstance(record, Front):
        points = [
            {
                "point": at,
                "fuel_cost": p.fuel_cost,
                "emission": p.emission,
                "gap": p.gap,
                "compromise": at == record.compromise,
            }
            for at, p in enumerate(record.front)
        ]
        outputs = [[at, t, *row] for at, p in enumerate(record.front) for t, row in enumerate(p.p_mw.tolist(), 1)]
        every = Table("front_dispatches", ["point", "period", *record.front[0].units], outputs)
        return [_from_rows("front", points), every, *_result_tables(record.front[record.compromise])]
    if isinstance(record, Comparison):
        keys = ("method", "seed", "status", "objective", "fuel_cost", "emission", "gap", "evaluations", "seconds")
        runs = [{key: getattr(run, key) for key in keys} for run in record.runs]
        named = {"summary": record.summary, "runs": runs, "pairwise": record.pairwise, "failures": record.failures}
        return [_from_rows(name, rows) for name, rows in named.items() if rows]
    assert isinstance(record, Losses)
    matrices = {"kron_b": (record.units, record.b.tolist()), "kron_b0": (record.units, [record.b0.tolist()])}
    tables = [Table(name, *content) for name, content in matrices.items()]
    return [*tables, Table("kron_b00", ["b00_mw"], [[record.b00]]), _from_rows("kron_errors", record.errors)]
