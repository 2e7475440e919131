"""The units, branches, buses and periods of two results, matched by name."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netdispatch.components.contract.tables import all_tables
from netdispatch.results.diff.common_time import Side
from netdispatch.results.diff.record import Row
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.load_flow_values import flows_by_period
from netdispatch.results.price_table import MAIN_PARTS
from netdispatch.results.record import jsonable

# What a side has of each quantity: a value for each element, or for each step and element.
Values = Mapping[str, np.ndarray | None]


class Elements(NamedTuple):
    key: str
    holds: type
    names: Callable[[Side], Sequence[Hashable]]
    values: Callable[[Side], Values]
    quantities: tuple[str, ...]  # the first also gets its largest change
    zero_if_absent: tuple[str, ...] = ()  # an element that one side lacks has none of these there


def _beside_the_units(result: DispatchRecord) -> dict[str, np.ndarray]:
    """The power of each further element that gives some, under a name such as "B1 (storage)"."""
    return {
        f"{name} ({supply.title.lower()})": p_mw
        for tables in all_tables()
        for supply in tables.supplies(result)
        if supply.p_mw.ndim == 2
        for name, p_mw in zip(getattr(result, tables.spec.names_field, None) or [], supply.p_mw.T)
    }


def _unit_names(side: Side) -> list[str]:
    return [*side.result.units, *_beside_the_units(side.result)]


def _of_units(side: Side) -> Values:
    result = side.result
    others_mw = _beside_the_units(result).values()
    p_mw = np.column_stack([result.p_mw, *others_mw])

    def with_others(of_units: np.ndarray | None, value: float) -> np.ndarray | None:
        return None if of_units is None else np.append(of_units, np.full(len(others_mw), value))

    return {
        "p_mw": side.by_step(p_mw),
        "energy_mwh": side.over_time(p_mw),
        "fuel_cost": with_others(result.unit_fuel_cost, 0.0) if side.is_whole else None,
        "emission": with_others(result.unit_emission, 0.0) if side.is_whole else None,
        "hours_on": with_others(side.over_time(np.ones(result.p_mw.shape) if result.on is None else result.on), np.nan),
    }


def _of_branches(side: Side) -> Values:
    result = side.result
    flows = flows_by_period(result).get("branches", {})
    values = {name: side.by_step(flows.get(name)) for name in ("p_from_mw", "loss_mw")}
    if result.flow_summary and side.is_whole:
        values = {name: np.array(result.flow_summary["tables"]["branches"][name]["mean"], float) for name in values}
    return values | {"loading_percent": side.by_step(result.loading_percent)}


def _of_buses(side: Side) -> Values:
    result = side.result
    if result.buses is None:
        return {}
    values = {"price": side.by_step(result.bus_price), "vm_pu": side.by_step(result.vm_pu)}
    if result.price_parts:
        values |= {name: side.by_step(result.price_parts[name]) for name in MAIN_PARTS}
    elif result.mean_price_parts and side.is_whole:
        values |= {name: result.mean_price_parts[name] for name in MAIN_PARTS}
    return values


_UNIT_AMOUNTS = ("p_mw", "energy_mwh", "fuel_cost", "emission", "hours_on")
_FLOWS = ("p_from_mw", "loss_mw")
UNITS = Elements("unit", str, _unit_names, _of_units, _UNIT_AMOUNTS, _UNIT_AMOUNTS)
BRANCHES = Elements(
    "branch", str, lambda side: side.result.branches or [], _of_branches, (*_FLOWS, "loading_percent"), _FLOWS
)
BUSES = Elements("bus", int, lambda side: side.result.buses or [], _of_buses, ("price", *MAIN_PARTS, "vm_pu"))
PERIOD_QUANTITIES = ("demand_mw", "loss_mw", "marginal_price")


def _in_order(values: np.ndarray | None, positions: np.ndarray) -> np.ndarray:
    """With NaN for an element at position −1, and for all if there are no values."""
    if values is None:
        return np.full(len(positions), np.nan)
    return np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)[..., positions]


def _mean(values: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Over the steps that have a value."""
    if values.ndim == 1:
        return values
    known_hours = hours @ np.isfinite(values)
    return hours @ np.nan_to_num(values) / np.where(known_hours > 0, known_hours, np.nan)


def _rows(columns: Mapping[str, Any]) -> list[Row]:
    return [dict(zip(columns, cells)) for cells in zip(*map(jsonable, columns.values()))]


def matched(elements: Elements, sides: tuple[Side, Side], unlike: Collection[str]) -> list[Row]:
    """A row for each element of either side. The quantities in `unlike` are in two units, and so have no change."""
    own_names = [elements.names(side) for side in sides]
    names = list(dict.fromkeys([*own_names[0], *own_names[1]]))
    places = [{name: at for at, name in enumerate(own)} for own in own_names]
    positions = [np.array([place.get(name, -1) for name in names], dtype=int) for place in places]
    only_in = ["before" if name not in places[1] else "after" if name not in places[0] else None for name in names]
    columns: dict[str, Any] = {elements.key: names, "only_in": only_in}
    values = [elements.values(side) for side in sides]
    hours = sides[0].hours
    for quantity in elements.quantities:
        pair = [_in_order(own.get(quantity), at) for own, at in zip(values, positions)]
        columns[f"{quantity}_before"] = _mean(pair[0], hours)
        columns[f"{quantity}_after"] = _mean(pair[1], hours)
        both_have_it = all(own.get(quantity) is not None for own in values)
        if quantity in elements.zero_if_absent and both_have_it:
            pair = [np.where(at < 0, 0.0, own) for own, at in zip(pair, positions)]
        if quantity in unlike:
            pair[1] = pair[1] * np.nan
        columns[f"{quantity}_change"] = _mean(pair[1], hours) - _mean(pair[0], hours)
        if quantity == elements.quantities[0]:
            columns[f"{quantity}_largest_change"] = _largest_change(*pair)
    return _rows(columns)


def _largest_change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """With its sign. It is known only where both have a value for each step."""
    if before.ndim == 1 or after.ndim == 1:
        return np.full(before.shape[-1], np.nan)
    changes = after - before
    return changes[np.nan_to_num(np.abs(changes), nan=-1.0).argmax(axis=0), np.arange(changes.shape[1])]


def matched_periods(sides: tuple[Side, Side], unlike: Collection[str]) -> list[Row]:
    """A row for each step of the common time."""
    first, second = sides
    columns: dict[str, Any] = {"period_before": first.period + 1, "period_after": second.period + 1}
    columns["hours"] = first.hours
    every_step = np.arange(len(first.hours))
    for quantity in PERIOD_QUANTITIES:
        before, after = (_in_order(side.by_step(getattr(side.result, quantity)), every_step) for side in sides)
        columns[f"{quantity}_before"] = before
        columns[f"{quantity}_after"] = after
        columns[f"{quantity}_change"] = np.where(quantity in unlike, np.nan, after - before)
    return _rows(columns)
