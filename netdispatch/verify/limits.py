"""A limit as values between bounds, and the units' own limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Violation
from netdispatch.verify import unit_columns
from netdispatch.verify.stated import output_limits_mw

BINDING_MW = 1e-3
TOLERANCE_PU = 1e-5
TOLERANCE_DEGREE = 1e-3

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
    lists_equalities: bool = False  # an equality is always just met, so as a rule it is not listed
    nearness: float | None = None  # what "just met" is measured by, if not by the tolerance

    def _findings(self, where: np.ndarray, kept: bool) -> list[Violation]:
        if not where.any():
            return []
        at_upper = ~(np.abs(self.values - self.low) < np.abs(self.values - self.high))
        at_upper = np.where(np.greater(self.low, self.high), self.values > self.high + self.tolerance, at_upper)
        nearer = np.where(at_upper, self.high, self.low)
        is_equality = np.broadcast_to(np.equal(self.low, self.high), where.shape)
        periods, elements = np.nonzero(where)
        columns = (own[periods, elements].tolist() for own in (self.values, nearer, at_upper, is_equality))
        return [
            Violation(
                self.kind,
                self.elements[at],
                t + 1 if self.hourly else None,
                float(value) if math.isfinite(value) else None,
                float(limit) if math.isfinite(limit) else None,
                _side=int(is_upper),
                _is_kept=kept,
                _is_equality=is_equal,
            )
            for t, at, value, limit, is_upper, is_equal in zip(periods.tolist(), elements.tolist(), *columns)
        ]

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
        return self._findings(
            self.kept() & near & (np.less(self.low, self.high) | self.lists_equalities) & self.can_bind, kept=True
        )


def _zone_limit(scenario: Scenario, p_mw: np.ndarray, on: np.ndarray, tolerance_mw: float) -> Limit:
    """Each output against the zone edges on either side of the nearest output that is allowed."""
    units = scenario.units
    in_range_mw = np.clip(np.nan_to_num(p_mw), units.p_min_mw, units.p_max_mw)
    low = np.full(p_mw.shape, -np.inf)
    high = np.full(p_mw.shape, np.inf)
    for unit, zones in enumerate(units.zones):
        if zones:
            starts_mw, ends_mw = unit_columns.zone_edges_mw(units, unit)
            allowed_mw = unit_columns.nearest_outside_zones_mw(units, unit, in_range_mw[:, unit])[:, None]
            low[:, unit] = np.where(ends_mw <= allowed_mw, ends_mw, -np.inf).max(axis=1, initial=-np.inf)
            high[:, unit] = np.where(starts_mw >= allowed_mw, starts_mw, np.inf).min(axis=1, initial=np.inf)
    low[~on], high[~on] = -np.inf, np.inf
    return Limit("zone", units.names, in_range_mw, low, high, tolerance_mw)


def _ramp_limit(
    scenario: Scenario, before: tuple[np.ndarray, ...], after: tuple[np.ndarray, ...], tolerance_mw: float
) -> Limit:
    """Each side is the outputs, the states and the least outputs, to which a unit may always start or stop."""
    (from_mw, was_on, least_before_mw) = before
    (to_mw, is_on, least_after_mw) = after
    fall_mw = scenario.hours * scenario.units.ramp_down_mw
    rise_mw = scenario.hours * scenario.units.ramp_up_mw
    fall_mw = np.where(was_on & ~is_on, np.maximum(fall_mw, least_before_mw), fall_mw)
    rise_mw = np.where(is_on & ~was_on, np.maximum(rise_mw, least_after_mw), rise_mw)
    applies = np.isfinite(from_mw) & (was_on | is_on)
    low = np.where(applies, -fall_mw, -np.inf)
    high = np.where(applies, rise_mw, np.inf)
    return Limit("ramp", scenario.units.names, np.nan_to_num(to_mw - from_mw), low, high, tolerance_mw)


def _ramp_limits(scenario: Scenario, p_mw: np.ndarray, on: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
    units = scenario.units
    commitment = scenario.commitment
    least_mw = unit_columns.least_running_mw(scenario)
    was_off = (unit_columns.hours_before_horizon(units) < 0) & (commitment is not None)
    least_before_mw = least_mw[0]
    if commitment and commitment.least_before_mw is not None:  # of a rolling window
        least_before_mw = commitment.least_before_mw
    initial = np.where(was_off, 0.0, units.p_initial_mw), ~was_off, least_before_mw
    now = p_mw, on, least_mw
    yield _ramp_limit(
        scenario, tuple(np.vstack([one, rows[:-1]]) for one, rows in zip(initial, now)), now, tolerance_mw
    )
    if scenario.cyclic_ramps and scenario.periods > 1:
        yield _ramp_limit(scenario, tuple(rows[-1:] for rows in now), tuple(rows[:1] for rows in now), tolerance_mw)


def unit_limits(scenario: Scenario, dispatch: Dispatch, on: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
    units = scenario.units
    p_mw = dispatch.p_mw
    least_mw, most_mw = np.where(on, output_limits_mw(scenario), 0.0)
    yield Limit("p_limit", units.names, p_mw, least_mw, most_mw, tolerance_mw)
    yield _zone_limit(scenario, p_mw, on, tolerance_mw)
    yield from _ramp_limits(scenario, p_mw, on, tolerance_mw)
