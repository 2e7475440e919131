"""The tables of one verified dispatch."""

from collections.abc import Sequence

import numpy as np

from netdispatch.components.contract.tables import all_tables
from netdispatch.model.commitment import ON
from netdispatch.model.printed import BUS_VM_PU
from netdispatch.model.verdict import Violation
from netdispatch.results.commitment_tables import (
    period_commitment_columns,
    start_columns,
    state_columns,
    unit_commitment_columns,
)
from netdispatch.results.dispatch_record import DispatchRecord, rating_meanings
from netdispatch.results.findings_json import side_of
from netdispatch.results.limit_savings import BindingLimit, binding_limits, limit_unit
from netdispatch.results.load_flow_tables import (
    balance_columns,
    bus_flow_columns,
    end_bus_columns,
    flow_columns,
    other_branch_columns,
)
from netdispatch.results.machine_table import machine_columns
from netdispatch.results.outage_table import outage_columns, outage_limit_columns, redispatch_columns
from netdispatch.results.price_table import price_part_columns
from netdispatch.results.printed_findings import CLAIM_COLUMNS, DEPARTURE_COLUMNS
from netdispatch.results.tabulation import (
    Column,
    TableKind,
    column_a_period,
    columns_by_attribute,
    columns_by_key,
    optional_column,
)
from netdispatch.results.unit_costs import unit_costs
from netdispatch.results.unit_groups import running, unit_curtailed_mwh

FLOATING_PU = 1e-5  # a voltage further than this from its set-point is not held


def _period_column(result: DispatchRecord) -> Column:
    return Column("period", int, range(1, len(result.p_mw) + 1))


def _floating_voltages(result: DispatchRecord) -> list[Column]:
    """The voltage reached at each bus whose set-point is not held, so that the file tells the whole state."""
    if result.buses is None or result.vm_pu is None or result.vm_set_pu is None:
        return []
    position = {number: at for at, number in enumerate(result.buses)}
    unit_buses = result.limits["unit_bus"]
    reached_pu = result.vm_pu[:, [position[number] for number in unit_buses]]
    floating = np.flatnonzero((np.abs(reached_pu - result.vm_set_pu) > FLOATING_PU).any(axis=0))
    by_bus = {unit_buses[unit]: reached_pu[:, unit] for unit in floating}
    return [Column(f"{BUS_VM_PU}:{number}", float, vm_pu) for number, vm_pu in by_bus.items()]


def _dispatch(result: DispatchRecord) -> list[Column]:
    """What `check` reads: the outputs, then any set-points, the components' decisions and the states."""
    columns = [_period_column(result)]
    columns += [Column(name, float, p_mw) for name, p_mw in zip(result.units, result.p_mw.T)]
    if result.vm_set_pu is not None and result.q_mvar is not None:
        for name, vm_set_pu, q_mvar, on in zip(result.units, result.vm_set_pu.T, result.q_mvar.T, running(result).T):
            if not np.isnan(vm_set_pu).all():
                columns.append(Column(f"vm_pu:{name}", float, vm_set_pu))
            elif on.any():
                columns.append(Column(f"q_mvar:{name}", float, q_mvar))
    columns += [column for tables in all_tables() for column in tables.dispatch_columns(result)]
    columns += state_columns(result, f"{ON}:")
    return [*columns, *_floating_voltages(result)]


def _commitment(result: DispatchRecord) -> list[Column]:
    return [_period_column(result), *state_columns(result)]


def _units(result: DispatchRecord) -> list[Column]:
    limits = result.limits
    return [
        Column("unit", str, result.units),
        *optional_column("bus", int, limits.get("unit_bus")),
        Column("energy_mwh", float, result.period_hours * result.p_mw.sum(axis=0)),
        *optional_column("fuel_cost", float, result.unit_fuel_cost),
        *optional_column("emission", float, result.unit_emission),
        Column("p_min_mw", float, limits["p_min_mw"]),
        Column("p_max_mw", float, limits["p_max_mw"]),
        *optional_column("q_min_mvar", float, limits.get("q_min_mvar")),
        *optional_column("q_max_mvar", float, limits.get("q_max_mvar")),
        *column_a_period("q_mvar", result.q_mvar),
        *optional_column("type", str, limits.get("unit_type")),
        *optional_column("curtailed_mwh", float, unit_curtailed_mwh(result)),
        *unit_commitment_columns(result),
        *(Column(name, float, costs) for name, costs in unit_costs(result).items()),
    ]


def _periods(result: DispatchRecord) -> list[Column]:
    return [
        _period_column(result),
        Column("demand_mw", float, result.demand_mw),
        *optional_column("load_change_mw", float, result.load_change_mw),
        Column("generation_mw", float, result.p_mw.sum(axis=1)),
        Column("loss_mw", float, result.loss_mw),
        *optional_column("kron_loss_mw", float, result.kron_loss_mw),
        *optional_column("marginal_price", float, result.marginal_price),
        *(column for tables in all_tables() for column in tables.period_columns(result)),
        *optional_column("curtailed_mw", float, result.curtailed_mw),
        *optional_column("time", str, result.times),
        *period_commitment_columns(result),
    ]


def _buses(result: DispatchRecord) -> list[Column]:
    return [
        Column("bus", int, result.buses or []),
        Column("vm_min_pu", float, result.limits["vm_min_pu"]),
        Column("vm_max_pu", float, result.limits["vm_max_pu"]),
        *column_a_period("vm_pu", result.vm_pu),
        *column_a_period("va_degree", result.va_degree),
        *column_a_period("price", result.bus_price),
        *bus_flow_columns(result),
        *outage_limit_columns(result, "vm_min_pu", "vm_max_pu"),
    ]


def _branches(result: DispatchRecord) -> list[Column]:
    return [
        Column("branch", str, result.branches or []),
        Column("rating_mva", float, result.limits["rating_mva"]),
        Column("limits", str, rating_meanings(result)),
        Column("max_loading_percent", float, result.limits["max_loading_percent"]),
        *column_a_period("loading_percent", result.loading_percent),
        *outage_limit_columns(result, "rating_mva", "max_loading_percent"),
        *end_bus_columns(result.branch_buses),
        *flow_columns(result, "branches"),
    ]


def _findings(findings: Sequence[Violation]) -> list[Column]:
    types = {"kind": str, "element": str, "period": int, "value": float, "limit": float, "amount": float}
    units = [limit_unit(found.kind, found.element) for found in findings]
    return [*columns_by_attribute(findings, types), Column("unit", str, units)]


def _sides(findings: Sequence[Violation]) -> Column:
    return Column("side", str, [side_of(found) for found in findings])


def _outage_column(result: DispatchRecord, limits: Sequence[Violation | BindingLimit]) -> list[Column]:
    return [] if result.outages is None else columns_by_attribute(limits, {"outage": str})


def _broken(result: DispatchRecord) -> list[Column]:
    return [*_findings(result.violations), _sides(result.violations), *_outage_column(result, result.violations)]


def _binding(result: DispatchRecord) -> list[Column]:
    """One row for each limit and period. With prices, the most costly limit's rows come first."""
    findings = result.binding
    if any(found.price is not None for found in findings):
        findings = [found for limit in binding_limits(findings) for found in limit.findings]
    prices = columns_by_attribute(findings, {"price": float})
    worth = columns_by_attribute(findings, {"worth_per_h": float})
    return [*_findings(findings), *prices, _sides(findings), *worth, *_outage_column(result, findings)]


def _savings(result: DispatchRecord) -> list[Column]:
    """One row for each binding limit, over all its periods."""
    place = {"kind": str, "element": str, "limit": float, "unit": str, "periods": int}
    worth = {"step": float, "saving": float, "fully_priced": bool, "side": str, "worth_per_h": float}
    limits = binding_limits(result.binding)
    return [*columns_by_attribute(limits, place | worth), *_outage_column(result, limits)]


def _moves(result: DispatchRecord) -> list[Column]:
    """One row for each binding limit and each unit that it moves."""
    rows = [(limit, *move) for limit in binding_limits(result.binding) for move in (limit.moves_mw or {}).items()]
    limits = [limit for limit, _, _ in rows]
    return [
        *columns_by_attribute(limits, {"kind": str, "element": str, "side": str, "limit": float, "step": float}),
        Column("unit", str, [unit for _, unit, _ in rows]),
        Column("move_mw", float, [mw for _, _, mw in rows]),
        *_outage_column(result, limits),
    ]


def _claims(result: DispatchRecord) -> list[Column]:
    return columns_by_key(result.claims, CLAIM_COLUMNS)


def _departures(result: DispatchRecord) -> list[Column]:
    return columns_by_key(result.departures, DEPARTURE_COLUMNS)


DISPATCH_TABLES: tuple[TableKind[DispatchRecord], ...] = (
    TableKind("dispatch", "dispatch", _dispatch, labels=1),
    TableKind("units", "unit_results", _units, labels=1),
    TableKind("machines", "machine_dispatch", machine_columns, labels=2, needs="machine_ids"),
    TableKind("periods", "period_results", _periods, labels=1),
    TableKind("commitment", "commitment", _commitment, labels=1, needs="commit"),
    TableKind("starts", "starts", start_columns, needs="commit"),
    TableKind("buses", "bus_results", _buses, labels=1, needs="network"),
    TableKind("branches", "branch_results", _branches, labels=1, needs="network"),
    TableKind(
        "other_branches",
        "other_branch_results",
        other_branch_columns,
        labels=1,
        needs="network",
        written_if_empty=False,
    ),
    TableKind("balance", "power_balance", balance_columns, labels=1, needs="network", written_if_empty=False),
    *(kind for tables in all_tables() for kind in tables.tables),
    TableKind("outages", "outages", outage_columns, labels=1, needs="security"),
    TableKind("redispatch", "redispatch", redispatch_columns, labels=3, needs="security", written_if_empty=False),
    TableKind("violations", "violations", _broken),
    TableKind("binding", "binding", _binding),
    TableKind("savings", "limit_savings", _savings),
    TableKind("moves", "limit_moves", _moves, written_if_empty=False),
    TableKind("price_parts", "price_parts", price_part_columns, labels=1, written_if_empty=False),
    TableKind("claims", "claims", _claims, needs="printed_dispatch", written_if_empty=False),
    TableKind("departures", "departures", _departures, needs="printed_dispatch", written_if_empty=False),
)
