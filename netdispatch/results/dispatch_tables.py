"""The tables of one verified dispatch."""

from collections.abc import Sequence

import numpy as np

from netdispatch.io.tables.dispatch_labels import CONTROL
from netdispatch.model.commitment import ON
from netdispatch.model.printed import BUS_VM_PU
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW
from netdispatch.model.verdict import Violation
from netdispatch.results.commitment_tables import (
    period_commitment_columns,
    start_columns,
    state_columns,
    unit_commitment_columns,
)
from netdispatch.results.dispatch_result import Result, rating_meanings
from netdispatch.results.findings_json import side_of
from netdispatch.results.limit_savings import CONTROL_UNITS, BindingLimit, binding_limits, limit_unit
from netdispatch.results.load_flow_tables import (
    balance_columns,
    bus_flow_columns,
    end_bus_columns,
    flow_columns,
    other_branch_columns,
)
from netdispatch.results.outage_table import outage_columns, outage_limit_columns
from netdispatch.results.printed_findings import CLAIM_COLUMNS, DEPARTURE_COLUMNS
from netdispatch.results.storage_tables import storage_columns, store_columns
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


def _period_column(result: Result) -> Column:
    return Column("period", int, range(1, len(result.p_mw) + 1))


def _storage_decisions(result: Result) -> list[Column]:
    if not result.stores or result.storage_mw is None or result.storage_mvar is None:
        return []
    columns = [Column(f"{STORAGE_MW}:{name}", float, p_mw) for name, p_mw in zip(result.stores, result.storage_mw.T)]
    for store, q_mvar in zip(result.limits["stores"], result.storage_mvar.T):
        has_reactive_range = store["q_min_mvar"] != 0 or store["q_max_mvar"] != 0
        if result.buses and (has_reactive_range or q_mvar.any()):
            columns.append(Column(f"{STORAGE_MVAR}:{store['name']}", float, q_mvar))
    return columns


def _shedding_decisions(result: Result) -> list[Column]:
    if result.buses is None or result.bus_shed_mw is None:
        return optional_column(SHED_MW, float, result.shed_mw)
    by_bus = zip(result.buses, result.bus_shed_mw.T)
    return [Column(f"{SHED_MW}:{bus}", float, shed_mw) for bus, shed_mw in by_bus if shed_mw.any()]


def _floating_voltages(result: Result) -> list[Column]:
    """The voltage reached at each bus whose set-point is not held, so that the file tells the whole state."""
    if result.buses is None or result.vm_pu is None or result.vm_set_pu is None:
        return []
    position = {number: at for at, number in enumerate(result.buses)}
    unit_buses = result.limits["unit_bus"]
    reached_pu = result.vm_pu[:, [position[number] for number in unit_buses]]
    floating = np.flatnonzero((np.abs(reached_pu - result.vm_set_pu) > FLOATING_PU).any(axis=0))
    by_bus = {unit_buses[unit]: reached_pu[:, unit] for unit in floating}
    return [Column(f"{BUS_VM_PU}:{number}", float, vm_pu) for number, vm_pu in by_bus.items()]


def _dispatch(result: Result) -> list[Column]:
    """What `check` reads: the outputs, then any set-points, controls, storage, shedding and states."""
    columns = [_period_column(result)]
    columns += [Column(name, float, p_mw) for name, p_mw in zip(result.units, result.p_mw.T)]
    if result.vm_set_pu is not None and result.q_mvar is not None:
        for name, vm_set_pu, q_mvar, on in zip(result.units, result.vm_set_pu.T, result.q_mvar.T, running(result).T):
            if not np.isnan(vm_set_pu).all():
                columns.append(Column(f"vm_pu:{name}", float, vm_set_pu))
            elif on.any():
                columns.append(Column(f"q_mvar:{name}", float, q_mvar))
    if result.controls and result.control_values is not None:
        for name, values in zip(result.controls, result.control_values.T):
            columns.append(Column(f"{CONTROL}:{name}", float, values))
    columns += [*_storage_decisions(result), *_shedding_decisions(result), *state_columns(result, f"{ON}:")]
    return [*columns, *_floating_voltages(result)]


def _commitment(result: Result) -> list[Column]:
    return [_period_column(result), *state_columns(result)]


def _units(result: Result) -> list[Column]:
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


def _of_all_stores(by_store: np.ndarray | None) -> np.ndarray | None:
    return None if by_store is None else by_store.sum(axis=1)


def _periods(result: Result) -> list[Column]:
    return [
        _period_column(result),
        Column("demand_mw", float, result.demand_mw),
        Column("generation_mw", float, result.p_mw.sum(axis=1)),
        Column("loss_mw", float, result.loss_mw),
        *optional_column("kron_loss_mw", float, result.kron_loss_mw),
        *optional_column("marginal_price", float, result.marginal_price),
        *optional_column("storage_mw", float, _of_all_stores(result.storage_mw)),
        *optional_column("stored_mwh", float, _of_all_stores(result.stored_mwh)),
        *optional_column("shed_mw", float, result.shed_mw),
        *optional_column("curtailed_mw", float, result.curtailed_mw),
        *optional_column("time", str, result.times),
        *period_commitment_columns(result),
    ]


def _buses(result: Result) -> list[Column]:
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


def _branches(result: Result) -> list[Column]:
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


def _controls(result: Result) -> list[Column]:
    declared = result.limits["controls"]
    return [
        Column("control", str, result.controls or []),
        Column("kind", str, [control["kind"] for control in declared]),
        Column("unit", str, [CONTROL_UNITS[control["kind"]] for control in declared]),
        *columns_by_key(declared, {"min": float, "max": float, "step": float}),
        *column_a_period("value", result.control_values),
    ]


def _findings(findings: Sequence[Violation]) -> list[Column]:
    types = {"kind": str, "element": str, "period": int, "value": float, "limit": float, "amount": float}
    units = [limit_unit(found.kind, found.element) for found in findings]
    return [*columns_by_attribute(findings, types), Column("unit", str, units)]


def _sides(findings: Sequence[Violation]) -> Column:
    return Column("side", str, [side_of(found) for found in findings])


def _outage_column(result: Result, limits: Sequence[Violation | BindingLimit]) -> list[Column]:
    return [] if result.outages is None else columns_by_attribute(limits, {"outage": str})


def _broken(result: Result) -> list[Column]:
    return [*_findings(result.violations), _sides(result.violations), *_outage_column(result, result.violations)]


def _binding(result: Result) -> list[Column]:
    """One row for each limit and period. With prices, the most costly limit's rows come first."""
    findings = result.binding
    if any(found.price is not None for found in findings):
        findings = [found for limit in binding_limits(findings) for found in limit.findings]
    prices = columns_by_attribute(findings, {"price": float})
    return [*_findings(findings), *prices, _sides(findings), *_outage_column(result, findings)]


def _savings(result: Result) -> list[Column]:
    """One row for each binding limit, over all its periods."""
    place = {"kind": str, "element": str, "limit": float, "unit": str, "periods": int}
    worth = {"step": float, "saving": float, "fully_priced": bool, "side": str}
    limits = binding_limits(result.binding)
    return [*columns_by_attribute(limits, place | worth), *_outage_column(result, limits)]


def _claims(result: Result) -> list[Column]:
    return columns_by_key(result.claims, CLAIM_COLUMNS)


def _departures(result: Result) -> list[Column]:
    return columns_by_key(result.departures, DEPARTURE_COLUMNS)


DISPATCH_TABLES: tuple[TableKind[Result], ...] = (
    TableKind("dispatch", "dispatch", _dispatch, labels=1),
    TableKind("units", "unit_results", _units, labels=1),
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
    TableKind("controls", "control_results", _controls, labels=1, needs="controls"),
    TableKind("stores", "store_results", store_columns, labels=1, needs="stores"),
    TableKind("storage", "storage_results", storage_columns, labels=2, needs="stores"),
    TableKind("outages", "outages", outage_columns, labels=1, needs="security"),
    TableKind("violations", "violations", _broken),
    TableKind("binding", "binding", _binding),
    TableKind("savings", "limit_savings", _savings),
    TableKind("claims", "claims", _claims, needs="printed_dispatch", written_if_empty=False),
    TableKind("departures", "departures", _departures, needs="printed_dispatch", written_if_empty=False),
)
