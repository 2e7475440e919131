"""Every declared limit, as values between bounds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import NetworkState, Violation

TOLERANCE_PU = 1e-5
TOLERANCE_DEGREE = 1e-3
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

    def _findings(self, where: np.ndarray) -> list[Violation]:
        nearer = np.where(np.abs(self.values - self.low) < np.abs(self.values - self.high), self.low, self.high)
        found = []
        for period, at in np.argwhere(where).tolist():
            value, limit = (float(x) if np.isfinite(x) else None for x in (self.values[period, at], nearer[period, at]))
            found.append(Violation(self.kind, self.elements[at], period + 1 if self.hourly else None, value, limit))
        return found

    @property
    def _kept(self) -> np.ndarray:
        # Asked this way round, NaN never passes.
        return (self.values >= self.low - self.tolerance) & (self.values <= self.high + self.tolerance)

    def broken(self, periods: np.ndarray) -> list[Violation]:
        return self._findings(~self._kept & periods[: len(self.values), None])

    def binding(self, nearness: float) -> list[Violation]:
        distance = np.minimum(np.abs(self.values - self.low), np.abs(self.values - self.high))
        return self._findings(self._kept & (distance <= nearness * self.tolerance) & np.less(self.low, self.high))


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
    yield Limit("p_limit", units.names, p_mw, units.p_min_mw, units.p_max_mw, tolerance_mw)
    yield _zone_limit(scenario, p_mw, tolerance_mw)
    before = np.vstack([units.p_initial_mw, p_mw[:-1]])
    steps = [(p_mw - before, np.isfinite(before))]
    if scenario.wraps:
        steps.append((p_mw[:1] - p_mw[-1:], np.isfinite(p_mw[-1:])))
    for step_mw, known in steps:
        low, high = np.where(known, -units.ramp_down_mw, -np.inf), np.where(known, units.ramp_up_mw, np.inf)
        yield Limit("ramp", units.names, np.nan_to_num(step_mw), low, high, tolerance_mw)
    if scenario.reserve_mw:
        reserve_mw = units.reserve_mw(p_mw).sum(axis=1, keepdims=True)
        yield Limit("reserve", ["system"], reserve_mw, scenario.reserve_mw, np.inf, tolerance_mw)
    if scenario.emission_cap is not None:
        # The cap is held as closely, in proportion, as the balance is.
        tolerance = abs(scenario.emission_cap) * tolerance_mw / max(scenario.demand_mw.mean(), 1.0)
        total = units.emission(p_mw).sum(keepdims=True)
        yield Limit("emission_cap", ["system"], total, -np.inf, scenario.emission_cap, tolerance, hourly=False)


def network_limits(grid: Grid, names: Sequence[str], state: NetworkState, tolerance_mva: float) -> Iterator[Limit]:
    machines, buses, circuits = grid.machines, grid.buses, grid.circuits
    yield Limit("q_limit", names, state.q_mvar, machines.q_min_mvar, machines.q_max_mvar, tolerance_mva)
    bus_names = [f"bus {number}" for number in buses.number]
    yield Limit("voltage", bus_names, state.vm_pu, buses.vm_min_pu, buses.vm_max_pu, TOLERANCE_PU)
    tolerance_percent = 100 * tolerance_mva / np.maximum(circuits.rating_mva, 10.0)
    yield Limit("loading", circuits.names, state.loading_percent, -np.inf, circuits.limit_percent, tolerance_percent)
    low, high = circuits.angle_min_degree, circuits.angle_max_degree
    yield Limit("angle", circuits.names, state.angle_degree, low, high, TOLERANCE_DEGREE)
