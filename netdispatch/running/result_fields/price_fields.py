"""The parts of a result's prices, and what its binding limits are worth."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from netdispatch.model.commitment import running_slacks
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import CONGESTION_CAUSES, Prices, Verdict, Violation
from netdispatch.results.load_flow_values import MOST_PERIODS_WITH_FLOWS
from netdispatch.results.record import jsonable
from netdispatch.results.tabulation import spread

MOST_UNITS_MOVED_IN_A_LONG_HORIZON = 4


def most_units_moved(periods: int) -> int | None:
    """How many of a limit's moves a result lists. None for all that are known."""
    return MOST_UNITS_MOVED_IN_A_LONG_HORIZON if periods > MOST_PERIODS_WITH_FLOWS else None


def _priced(
    scenario: Scenario, found: Violation, price: float | None, moves_mw: Mapping[str, float] | None
) -> Violation:
    if price is None or found.limit is None:
        return found
    hours = scenario.hours * (scenario.periods if found.period is None else 1)
    if moves_mw:
        moves_mw = dict(islice(moves_mw.items(), most_units_moved(scenario.periods)))
    return replace(found, price=price, worth_per_h=price * abs(found.limit) / hours, moves_mw=moves_mw)


def priced_limits(scenario: Scenario, binding: list[Violation], prices: Prices | None) -> list[Violation]:
    if prices is None or prices.limits is None or prices.moves_mw is None:
        return binding
    return [_priced(scenario, *of_limit) for of_limit in zip(binding, jsonable(prices.limits), prices.moves_mw)]


def price_part_fields(scenario: Scenario, verdict: Verdict, prices: Prices | None) -> dict[str, Any]:
    if prices is None or prices.parts is None or np.isnan(prices.parts).all():
        return {}
    grid = scenario.grid
    at_places = prices.parts[..., grid.buses.node] if grid else prices.parts
    is_priced = np.isfinite(at_places).all(axis=1, keepdims=True)
    energy, losses, *by_cause = np.where(is_priced, at_places + 0.0, np.nan).swapaxes(0, 1)
    parts = {"energy": energy, "losses": losses, "congestion": np.sum(by_cause, axis=0)}
    parts |= dict(zip(CONGESTION_CAUSES, by_cause))
    fields: dict[str, Any] = {"mean_price_parts": {name: spread(part).mean for name, part in parts.items()}}
    if scenario.periods <= MOST_PERIODS_WITH_FLOWS:
        fields["price_parts"] = parts
    if grid:
        slacks = grid.generators.slacks if verdict.on is None else running_slacks(scenario.units, grid, verdict.on)
        fields["reference_buses"] = list(dict.fromkeys(grid.generators.bus_number[slacks.ravel()].tolist()))
    return fields
