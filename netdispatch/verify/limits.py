"""Every declared limit, as values between bounds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from netdispatch.model.scenario import Scenario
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

    def _findings(self, where: np.ndarray, kept: bool) -> list[Violation]:
        at_upper = ~(np.abs(self.values - self.low) < np.abs(self.values - self.high))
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

    def binding(self, nearness: float) -> list[Violation]:
        distance = np.minimum(np.abs(self.values - self.low), np.abs(self.values - self.high))
        return self._findings(
            self.kept() & (distance <= nearness * self.tolerance) & np.less(self.low, self.high), kept=True
        )


def _zone_limit(scenario: Scenario, p_mw: np.ndarray, tolerance_mw: float) -> Limit:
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
    return Limit(
        "zone", units.names, np.clip(np.nan_to_num(p_mw), units.p_min_mw, units.p_max_mw), low, high, tolerance_mw
    )


def unit_limits(scenario: Scenario, p_mw: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
    units = scenario.units
    least_mw, most_mw = output_limits_mw(scenario)
    yield Limit("p_limit", units.names, p_mw, least_mw, most_mw, tolerance_mw)
    yield _zone_limit(scenario, p_mw, tolerance_mw)
    before = np.vstack([units.p_initial_mw, p_mw[:-1]])
    steps = [(p_mw - before, np.isfinite(before))]
    if scenario.wraps:
        steps.append((p_mw[:1] - p_mw[-1:], np.isfinite(p_mw[-1:])))
    for step_mw, known in steps:
        low, high = np.where(known, -units.ramp_down_mw, -np.inf), np.where(known, units.ramp_up_mw, np.inf)
        yield Limit("ramp", units.names, np.nan_to_num(step_mw), low, high, tolerance_mw)
    if scenario.reserve_mw:
        reserve_mw = units.reserve_mw(p_mw, most_mw)[:, scenario.gives_reserve].sum(axis=1, keepdims=True)
        yield Limit("reserve", ["system"], reserve_mw, scenario.reserve_mw, np.inf, tolerance_mw)
    energy_mwh, tolerance_mwh = np.nansum(p_mw, axis=0, keepdims=True), tolerance_mw * scenario.periods
    yield Limit("energy", units.names, energy_mwh, -np.inf, units.energy_max_mwh, tolerance_mwh, hourly=False)
    if scenario.emission_cap is not None:
        # The cap is held as closely, in proportion, as the balance is.
        tolerance = abs(scenario.emission_cap) * tolerance_mw / max(scenario.demand_mw.mean(), 1.0)
        total = units.emission(p_mw).sum(keepdims=True)
        yield Limit("emission_cap", ["system"], total, -np.inf, scenario.emission_cap, tolerance, hourly=False)
