"""Every declared limit, as values between bounds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW
from netdispatch.model.verdict import Violation
from netdispatch.verify.stated import output_limits_mw

BINDING_MW = 1e-3

Values = np.ndarray | float


@dataclass(frozen=True)
class Limit:
    """`values` is (periods, elements); the bounds and the tolerance broadcast to it."""

    kind: str
    elements: Sequence[str]
    values: np.ndarray
    low: Values
    high: Values
    tolerance: Values
    hourly: bool = True
    can_bind: bool = True  # whether it is worth listing when it is just met
    nearness: float | None = None  # what "just met" is measured by, if not by the tolerance

    def _findings(self, where: np.ndarray, kept: bool) -> list[Violation]:
        at_upper = ~(np.abs(self.values - self.low) < np.abs(self.values - self.high))
        at_upper = np.where(np.greater(self.low, self.high), self.values > self.high + self.tolerance, at_upper)
        nearer, found = np.where(at_upper, self.high, self.low), []
        for t, at in np.argwhere(where).tolist():
            value, limit = (float(x) if np.isfinite(x) else None for x in (self.values[t, at], nearer[t, at]))
            period = t + 1 if self.hourly else None
            found.append(
                Violation(self.kind, self.elements[at], period, value, limit, _side=int(at_upper[t, at]), _is_kept=kept)
            )
        return found

    def kept(self, share_of_tolerance: float = 1.0) -> np.ndarray:
        margin = share_of_tolerance * self.tolerance
        # Asked this way round, NaN never passes.
        return (self.values >= self.low - margin) & (self.values <= self.high + margin)

    def broken(self, periods: np.ndarray) -> list[Violation]:
        return self._findings(~self.kept() & periods[: len(self.values), None], kept=False)

    def binding(self, tolerances: float) -> list[Violation]:
        """Where a value is within this many tolerances of a bound."""
        distance = np.minimum(np.abs(self.values - self.low), np.abs(self.values - self.high))
        near = distance <= tolerances * (self.tolerance if self.nearness is None else self.nearness)
        return self._findings(self.kept() & near & np.less(self.low, self.high) & self.can_bind, kept=True)


def _zone_limit(scenario: Scenario, p_mw: np.ndarray, on: np.ndarray, tolerance_mw: float) -> Limit:
    """Each output against the zone edges round the allowed segment that is nearest to it."""
    units = scenario.units
    low, high = np.full(p_mw.shape, -np.inf), np.full(p_mw.shape, np.inf)
    for unit, zones in enumerate(units.zones):
        if zones:
            starts, ends = np.array(units.segments[unit]).T
            nearest = np.maximum(starts - p_mw[:, [unit]], p_mw[:, [unit]] - ends).argmin(axis=1)
            edges = np.ravel(zones)
            low[:, unit] = np.where(np.isin(starts, edges[1::2]), starts, -np.inf)[nearest]
            high[:, unit] = np.where(np.isin(ends, edges[::2]), ends, np.inf)[nearest]
    low[~on], high[~on] = -np.inf, np.inf
    return Limit(
        "zone", units.names, np.clip(np.nan_to_num(p_mw), units.p_min_mw, units.p_max_mw), low, high, tolerance_mw
    )


def _ramp_limit(
    scenario: Scenario, before: tuple[np.ndarray, ...], after: tuple[np.ndarray, ...], tolerance_mw: float
) -> Limit:
    """Each side is the outputs, the states and the least outputs, to which a unit may always start or stop."""
    (from_mw, was_on, least_before_mw), (to_mw, is_on, least_after_mw) = before, after
    fall_mw, rise_mw = scenario.hours * scenario.units.ramp_down_mw, scenario.hours * scenario.units.ramp_up_mw
    fall_mw = np.where(was_on & ~is_on, np.maximum(fall_mw, least_before_mw), fall_mw)
    rise_mw = np.where(is_on & ~was_on, np.maximum(rise_mw, least_after_mw), rise_mw)
    applies = np.isfinite(from_mw) & (was_on | is_on)
    low, high = np.where(applies, -fall_mw, -np.inf), np.where(applies, rise_mw, np.inf)
    return Limit("ramp", scenario.units.names, np.nan_to_num(to_mw - from_mw), low, high, tolerance_mw)


def _ramp_limits(scenario: Scenario, p_mw: np.ndarray, on: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
    units, least_mw = scenario.units, scenario.allowed_range_mw[0]
    was_off = (units.initial_h < 0) | ((units.p_initial_mw == 0) & (units.p_min_mw > 0))
    was_off &= scenario.commitment is not None
    initial = np.where(was_off, 0.0, units.p_initial_mw), ~was_off, scenario.least_initial_mw
    now = p_mw, on, least_mw
    yield _ramp_limit(
        scenario, tuple(np.vstack([one, rows[:-1]]) for one, rows in zip(initial, now)), now, tolerance_mw
    )
    if scenario.wraps:
        yield _ramp_limit(scenario, tuple(rows[-1:] for rows in now), tuple(rows[:1] for rows in now), tolerance_mw)


def unit_limits(scenario: Scenario, p_mw: np.ndarray, on: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
    units, hours = scenario.units, scenario.hours
    least_mw, most_mw = np.where(on, output_limits_mw(scenario), 0.0)
    yield Limit("p_limit", units.names, p_mw, least_mw, most_mw, tolerance_mw)
    yield _zone_limit(scenario, p_mw, on, tolerance_mw)
    yield from _ramp_limits(scenario, p_mw, on, tolerance_mw)
    if scenario.reserve_mw or scenario.reserve_percent:
        reserve_mw = units.reserve_mw(p_mw, most_mw, hours)[:, scenario.generates].sum(axis=1, keepdims=True)
        yield Limit("reserve", ["system"], reserve_mw, scenario.required_reserve_mw[:, None], np.inf, tolerance_mw)
    energy_mwh, tolerance_mwh = hours * np.nansum(p_mw, axis=0, keepdims=True), tolerance_mw * hours * scenario.periods
    yield Limit("energy", units.names, energy_mwh, -np.inf, units.energy_max_mwh, tolerance_mwh, hourly=False)
    if scenario.emission_cap is not None:
        # The cap is held as closely, in proportion, as the balance is.
        tolerance = abs(scenario.emission_cap) * tolerance_mw / max(scenario.demand_mw.mean(), 1.0)
        total = hours * np.where(on, units.emission(p_mw), 0.0).sum(keepdims=True)
        yield Limit("emission_cap", ["system"], total, -np.inf, scenario.emission_cap, tolerance, hourly=False)


def supply_limits(scenario: Scenario, others: Mapping[str, np.ndarray], tolerance_mw: float) -> Iterator[Limit]:
    """Of the stores and of shedding. A store has one net power, so it cannot charge and discharge at once."""
    if stores := scenario.stores:
        storage_mw = others[STORAGE_MW]
        yield Limit("storage_power", stores.names, storage_mw, -stores.charge_mw, stores.discharge_mw, tolerance_mw)
        if scenario.grid:
            yield Limit(
                "q_limit", stores.names, others[STORAGE_MVAR], stores.q_min_mvar, stores.q_max_mvar, tolerance_mw
            )
        least_mwh = np.tile(stores.min_mwh, (scenario.periods, 1))
        least_mwh[-1] = np.maximum(stores.min_mwh, stores.final_mwh)
        elapsed_hours = scenario.hours * np.arange(1, scenario.periods + 1)[:, None]
        tolerance_mwh = tolerance_mw * elapsed_hours / stores.discharge_efficiency
        stored_mwh = stores.stored_mwh(storage_mw, scenario.hours)
        yield Limit(
            "stored_energy",
            stores.names,
            stored_mwh,
            least_mwh,
            stores.energy_mwh,
            tolerance_mwh,
            nearness=tolerance_mw,
        )
    if SHED_MW in others:
        most_mw = 0.0 if scenario.shedding_cost is None else scenario.sheddable_mva.real
        yield Limit("shedding", scenario.sheddable_names, others[SHED_MW], 0.0, most_mw, tolerance_mw, can_bind=False)
