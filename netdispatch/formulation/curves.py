"""A weighted sum of fuel cost and emission, split into the parts that exact methods treat differently."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial as poly

from netdispatch.model.scenario import Scenario
from netdispatch.model.units import ROUNDING_MW, Units, piece_slopes, piecewise, polynomial
from netdispatch.solvers.envelopes import Envelope, with_midpoints

PRICE_IN_SLOPES = 200  # a prohibitive price, against a typical marginal cost


def _weighted_sum(curves: Sequence[np.ndarray | None], weights: Sequence[float]) -> np.ndarray | None:
    """Of piecewise-linear curves, as points."""
    parts = [(points, weight) for points, weight in zip(curves, weights) if points is not None and weight]
    if not parts:
        return None
    p_mw = np.unique(np.concatenate([points[:, 0] for points, _ in parts]))
    return np.column_stack([p_mw, sum(weight * piecewise(points, p_mw) for points, weight in parts)])


class Curves:
    """smooth (polynomial and exponential) + ripple + piecewise-linear, for each unit, or for each of a unit's fuels."""

    def __init__(self, units: Units, fuel_weight: float, emission_weight: float) -> None:
        self.units, self.fuel_weight, self.emission_weight = units, fuel_weight, emission_weight
        self.powers = fuel_weight * units.cost
        self.powers[:, :3] += emission_weight * units.emis
        self.eta = emission_weight * units.emis_eta
        self.rate = units.emis_lambda * (self.eta != 0)
        self.ripple = fuel_weight * units.valve_e
        weights = (fuel_weight, emission_weight)
        self.points = [_weighted_sum(both, weights) for both in zip(units.cost_points, units.emis_points)]
        self.fuels = [None if fuels is None else Curves(fuels, *weights) for fuels in units.fuels]

    @classmethod
    def objective(cls, scenario: Scenario) -> "Curves":
        return cls(scenario.units, scenario.hours * scenario.w, scenario.hours * scenario.emission_weight)

    def smooth(self, p_mw: np.ndarray, order: int = 0, unit: int | slice = slice(None)) -> np.ndarray:
        """The smooth part or a derivative of it: of one unit, or of all along the last axis."""
        powers = self.powers[unit]
        for _ in range(order):
            powers = powers[..., 1:] * np.arange(1, powers.shape[-1])
        return polynomial(powers, p_mw) + self.eta[unit] * self.rate[unit] ** order * np.exp(self.rate[unit] * p_mw)

    @cached_property
    def concavity(self) -> np.ndarray:
        """The least m for each unit such that smooth + m/2·P² is certain to be convex within its limits."""
        ends = np.array([self.units.p_min_mw, self.units.p_max_mw])
        bend = poly.polyder(self.powers, 2, axis=1)
        least = polynomial(bend, ends).min(axis=0)
        for unit in np.flatnonzero(bend[:, 2:].any(axis=1)):
            turning = np.clip(poly.polyroots(poly.polyder(np.trim_zeros(bend[unit], "b"))).real, *ends[:, unit])
            least[unit] = poly.polyval(turning, bend[unit]).min(initial=least[unit])
        return np.maximum(-least - (self.eta * self.rate**2 * np.exp(self.rate * ends)).min(axis=0), 0.0)

    @cached_property
    def kinked_down(self) -> np.ndarray:
        """Whether a unit's piecewise-linear cost is not convex."""
        slopes = [np.zeros(1) if p is None else piece_slopes(p) for p in self.points]
        return np.array([(np.diff(s) < -1e-9 * np.abs(s).max()).any() for s in slopes])

    @cached_property
    def nonconvex(self) -> np.ndarray:
        movable = self.units.p_min_mw < self.units.p_max_mw
        return movable & ((self.ripple > 0) | (self.concavity > 0) | self.kinked_down | self.has_fuels)

    @cached_property
    def has_fuels(self) -> np.ndarray:
        return np.array([fuels is not None for fuels in self.fuels])

    @cached_property
    def has_ripple(self) -> np.ndarray:
        return (self.ripple > 0) | [fuels is not None and fuels.ripple.any() for fuels in self.fuels]

    @cached_property
    def is_straight(self) -> np.ndarray:
        """Between each two of a unit's corners."""
        return ~(self.powers[:, 2:].any(axis=1) | (self.eta != 0) | (self.ripple > 0) | self.has_fuels)

    @property
    def is_convex_quadratic(self) -> np.ndarray:
        has_more = self.powers[:, 3:].any(axis=1) | (self.eta != 0) | (self.ripple > 0) | self.has_fuels
        return ~has_more & np.array([points is None for points in self.points]) & (self.powers[:, 2] >= 0)

    @cached_property
    def typical_slope(self) -> float:
        """The size of a marginal cost, for scaling."""
        units = self.units
        ends_mw = np.array([units.p_min_mw, units.p_max_mw])
        slopes = np.abs(self.smooth(np.where(units.unlimited, np.clip(0.0, *ends_mw), ends_mw), 1)).mean(axis=0)
        slopes += self.ripple * units.valve_f / 2
        slopes += [0.0 if p is None else np.ptp(p[:, 1]) / np.ptp(p[:, 0]) for p in self.points]
        slopes += [0.0 if fuels is None else fuels.typical_slope for fuels in self.fuels]
        return float(np.median(slopes[slopes > 0])) if slopes.any() else 1.0

    def value(self, unit: int, p_mw: np.ndarray) -> np.ndarray:
        units = self.units
        if (fuels := self.fuels[unit]) is not None:
            by_fuel = np.array([fuels.value(fuel, p_mw) for fuel in range(len(fuels.units))])
            return np.take_along_axis(by_fuel, fuels.units.fuel_at(p_mw)[None], axis=0)[0]
        total = self.smooth(p_mw, 0, unit)
        total += self.ripple[unit] * np.abs(np.sin(units.valve_f[unit] * (p_mw - units.valve_origin_mw[unit])))
        return total if (points := self.points[unit]) is None else total + piecewise(points, p_mw)

    def under(self, unit: int, knots: np.ndarray) -> np.ndarray:
        """Values at the knots and the midpoints between them, whose polyline lies under the unit's curve.

        The knots must include the unit's corners. Between two of them the curve is a convex part, which lies over
        its tangents at both knots, plus a concave rest, which lies over its chord.
        """
        if (fuels := self.fuels[unit]) is not None:  # on the edge between two fuels, the lower counts
            by_fuel, vertices = self._under_each_fuel(fuels, knots), with_midpoints(knots)
            sides = [fuels.units.fuel_at(vertices + shift) for shift in (-2 * ROUNDING_MW, 2 * ROUNDING_MW)]
            return np.take_along_axis(by_fuel, np.array(sides), axis=0).min(axis=0)
        values = np.empty(2 * len(knots) - 1)
        values[::2] = self.value(unit, knots)
        bend, width = self.concavity[unit], np.diff(knots)
        slope = self.smooth(knots, 1, unit) + bend * knots
        rise = np.diff(self.smooth(knots, 0, unit) + bend / 2 * knots**2)
        sag = np.maximum(rise - slope[:-1] * width, slope[1:] * width - rise) / 2
        values[1::2] = (values[:-2:2] + values[2::2]) / 2 - np.maximum(sag, 0.0)
        return values

    @staticmethod
    def _under_each_fuel(fuels: "Curves", knots: np.ndarray) -> np.ndarray:
        return np.array([fuels.under(fuel, knots) for fuel in range(len(fuels.units))])

    def under_envelope(self, unit: int, knots: np.ndarray, envelope: Envelope) -> np.ndarray:
        """Those values for each of an envelope's weights. Each of its pieces must lie within one fuel's range."""
        if (fuels := self.fuels[unit]) is None:
            return self.under(unit, knots)[envelope.vertex]
        return self._under_each_fuel(fuels, knots)[fuels.units.fuel_at(envelope.piece_middle), envelope.vertex]


def has_zones(units: Units) -> np.ndarray:
    return np.array([len(segments) > 1 for segments in units.segments])


def prohibitive_price(scenario: Scenario) -> float:
    """For a MW in one period: far more than any way of supplying it costs."""
    units, curves = scenario.units, Curves.objective(scenario)
    dearest = np.abs(curves.smooth(np.where(units.unlimited[1], 0.0, units.p_max_mw), 1)).max()
    if scenario.price_change is not None:
        dearest += scenario.hours * np.abs(scenario.price_change).max()
    of_shedding = scenario.hours * (scenario.shedding_cost or 0.0)
    return max(PRICE_IN_SLOPES * curves.typical_slope, 10 * float(dearest), 10 * of_shedding)
