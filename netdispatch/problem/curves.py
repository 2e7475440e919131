"""One curve of the output for each unit, such as its fuel cost, split into the parts that methods treat differently."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.polynomial import polynomial as poly

from netdispatch.model.units import ROUNDING_MW, Units, piece_slopes, piecewise, polynomial
from netdispatch.solvers.envelopes import Envelope, with_midpoints


def _sum_of_points(first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray | None:
    if first is None or second is None:
        return second if first is None else first
    p_mw = np.union1d(first[:, 0], second[:, 0])
    return np.column_stack([p_mw, piecewise(first, p_mw) + piecewise(second, p_mw)])


@dataclass(frozen=True, eq=False)
class Curves:
    """smooth (polynomial and exponential) + ripple + piecewise-linear, for each unit, or for each of a unit's fuels."""

    units: Units  # which give the ranges, the valve points and the edges between fuels
    powers: np.ndarray  # (units, powers), ascending
    eta: np.ndarray  # (exponentials, units): each is eta·exp(rate·P)
    rate: np.ndarray
    ripple: np.ndarray  # the factor of |sin|
    points: tuple[np.ndarray | None, ...]
    fuels: tuple["Curves | None", ...]  # a unit that has these has no curve of its own

    @classmethod
    def zero(cls, units: Units) -> "Curves":
        count = len(units)
        no_exponentials = np.zeros((0, count))
        nothing = (None,) * count
        return cls(units, np.zeros((count, 3)), no_exponentials, no_exponentials, np.zeros(count), nothing, nothing)

    @classmethod
    def of_fuel(cls, units: Units) -> "Curves":
        fuels = tuple(None if own is None else cls.of_fuel(own) for own in units.fuels)
        return replace(cls.zero(units), powers=units.cost, ripple=units.valve_e, points=units.cost_points, fuels=fuels)

    @classmethod
    def of_emission(cls, units: Units, pollutant: str | None = None) -> "Curves":
        """Of one pollutant, or of all."""
        parts = []
        for powers, eta, rate, points in units.emission_curves(pollutant):
            own = replace(cls.zero(units), powers=powers, points=points)
            parts.append(replace(own, eta=eta[None], rate=rate[None] * (eta != 0)) if eta.any() else own)
        fuels = tuple(None if own is None else cls.of_emission(own, pollutant) for own in units.fuels)
        return replace(reduce(add, parts), fuels=fuels)

    def __mul__(self, weight: float) -> "Curves":
        kept = slice(None if weight else 0)
        points = tuple(None if own is None or not weight else own * [1.0, weight] for own in self.points)
        fuels = tuple(None if own is None else own * weight for own in self.fuels)
        eta = weight * self.eta[kept]
        return Curves(self.units, weight * self.powers, eta, self.rate[kept], weight * self.ripple, points, fuels)

    def __add__(self, other: "Curves") -> "Curves":
        if self.ripple.any() and other.ripple.any() and self.units is not other.units:
            raise ValueError("ripples can only be added if they have the same valve points")
        if (self.has_fuels != other.has_fuels).any():
            return self._split_like(other) + other._split_like(self)
        powers = np.zeros((len(self.units), max(self.powers.shape[1], other.powers.shape[1])))
        for part in (self.powers, other.powers):
            powers[:, : part.shape[1]] += part
        return Curves(
            units=other.units if other.ripple.any() else self.units,
            powers=powers,
            eta=np.vstack([self.eta, other.eta]),
            rate=np.vstack([self.rate, other.rate]),
            ripple=self.ripple + other.ripple,
            points=tuple(map(_sum_of_points, self.points, other.points)),
            fuels=tuple(own and theirs and own + theirs for own, theirs in zip(self.fuels, other.fuels)),
        )

    def _split_like(self, other: "Curves") -> "Curves":
        """Where only the other has several fuels, this one's curve is repeated for each of them."""
        is_split = other.has_fuels & ~self.has_fuels
        fuels = list(self.fuels)
        for unit, theirs in enumerate(other.fuels):
            if theirs is not None and is_split[unit]:
                each = np.full(len(theirs.units), unit)
                own = self.powers[each], self.eta[:, each], self.rate[:, each], self.ripple[each]
                fuels[unit] = Curves(theirs.units, *own, (self.points[unit],) * len(each), (None,) * len(each))
        points = tuple(None if moved else own for moved, own in zip(is_split, self.points))
        powers = self.powers * ~is_split[:, None]
        eta = self.eta * ~is_split
        ripple = self.ripple * ~is_split
        return Curves(self.units, powers, eta, self.rate, ripple, points, tuple(fuels))

    def times_each(self, factors: np.ndarray) -> "Curves":
        """With each unit's curve times its factor, or its flag."""
        points = tuple(own * [1.0, by] if own is not None and by else None for by, own in zip(factors, self.points))
        fuels = tuple(own * float(by) if own and by else None for by, own in zip(factors, self.fuels))
        powers = self.powers * factors[:, None]
        rate = self.rate * (factors != 0)
        return Curves(self.units, powers, self.eta * factors, rate, self.ripple * factors, points, fuels)

    def with_slopes(self, slopes: np.ndarray) -> "Curves":
        """With a further cost for each MW of each unit."""
        powers = self.powers.copy()
        powers[:, 1] += np.where(self.has_fuels, 0.0, slopes)
        fuels = tuple(
            None if own is None else own.with_slopes(np.full(len(own.units), slope))
            for own, slope in zip(self.fuels, slopes)
        )
        return replace(self, powers=powers, fuels=fuels)

    def smooth(self, p_mw: np.ndarray, order: int = 0, unit: int | slice = slice(None)) -> np.ndarray:
        """The smooth part or a derivative of it: of one unit, or of all along the last axis."""
        powers = self.powers[unit]
        for _ in range(order):
            powers = powers[..., 1:] * np.arange(1, powers.shape[-1])
        value = polynomial(powers, p_mw)
        for eta, rate in zip(self.eta[:, unit], self.rate[:, unit]):
            value = value + eta * rate**order * np.exp(rate * p_mw)
        return value

    @cached_property
    def concavity(self) -> np.ndarray:
        """The least m for each unit such that smooth + m/2·P² is certain to be convex within its limits."""
        ends = np.array([self.units.p_min_mw, self.units.p_max_mw])
        bend = poly.polyder(self.powers, 2, axis=1)
        least = polynomial(bend, ends).min(axis=0)
        for unit in np.flatnonzero(bend[:, 2:].any(axis=1)):
            turning = np.clip(poly.polyroots(poly.polyder(np.trim_zeros(bend[unit], "b"))).real, *ends[:, unit])
            least[unit] = poly.polyval(turning, bend[unit]).min(initial=least[unit])
        for eta, rate in zip(self.eta, self.rate):
            least += (eta * rate**2 * np.exp(rate * ends)).min(axis=0)
        return np.maximum(-least, 0.0)

    @cached_property
    def kinked_down(self) -> np.ndarray:
        """Whether a unit's piecewise-linear cost is not convex."""
        slopes = [np.zeros(1) if p is None else piece_slopes(p) for p in self.points]
        return np.array([(np.diff(s) < -1e-9 * np.abs(s).max()).any() for s in slopes])

    @cached_property
    def nonconvex(self) -> np.ndarray:
        movable = self.units.p_min_mw < self.units.p_max_mw
        return movable & ((self.ripple != 0) | (self.concavity > 0) | self.kinked_down | self.has_fuels)

    @cached_property
    def has_fuels(self) -> np.ndarray:
        return np.array([fuels is not None for fuels in self.fuels])

    @cached_property
    def has_ripple(self) -> np.ndarray:
        return (self.ripple != 0) | [fuels is not None and fuels.ripple.any() for fuels in self.fuels]

    @cached_property
    def is_straight(self) -> np.ndarray:
        """Between each two of a unit's corners."""
        return ~(self.powers[:, 2:].any(axis=1) | self.eta.any(axis=0) | self.has_ripple | self.has_fuels)

    @property
    def is_smooth(self) -> bool:
        return not (self.has_ripple.any() or self.has_fuels.any() or any(own is not None for own in self.points))

    @property
    def is_convex_quadratic(self) -> np.ndarray:
        has_more = self.powers[:, 3:].any(axis=1) | self.eta.any(axis=0) | self.has_ripple | self.has_fuels
        return ~has_more & np.array([points is None for points in self.points]) & (self.powers[:, 2] >= 0)

    @cached_property
    def typical_slope(self) -> float:
        """The size of a marginal cost, for scaling."""
        units = self.units
        ends_mw = np.array([units.p_min_mw, units.p_max_mw])
        slopes = np.abs(self.smooth(np.where(units.unlimited, np.clip(0.0, *ends_mw), ends_mw), 1)).mean(axis=0)
        slopes += np.abs(self.ripple) * units.valve_f / 2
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

    def values(self, p_mw: np.ndarray) -> np.ndarray:
        """At outputs whose last axis is the units."""
        sines = np.sin(self.units.valve_f * (p_mw - self.units.valve_origin_mw))
        values = self.smooth(p_mw) + self.ripple * np.abs(sines)
        for unit, (points, fuels) in enumerate(zip(self.points, self.fuels)):
            if points is not None or fuels is not None:
                values[..., unit] = self.value(unit, p_mw[..., unit])
        return values

    def likeness(self, unit: int, with_constant: bool) -> Hashable:
        """Equal for units whose curves are the same."""
        if self.fuels[unit] is not None:
            return unit
        valves = [self.ripple[unit], self.units.valve_f[unit], self.units.valve_origin_mw[unit]]
        numbers: list[Any] = [self.powers[unit, 0 if with_constant else 1 :], self.eta[:, unit], self.rate[:, unit]]
        numbers += [
            valves if self.ripple[unit] else [],
            [] if (points := self.points[unit]) is None else points.ravel(),
        ]
        return tuple(tuple(part) for part in numbers)

    def under(self, unit: int, knots: np.ndarray) -> np.ndarray:
        """Values at the knots and the midpoints between them, whose polyline lies under the unit's curve.

        The knots must include the unit's corners. Between two of them the curve is a convex part, which lies over
        its tangents at both knots, plus a concave rest, which lies over its chord. A negative ripple is convex there,
        and bends no more than at its crest.
        """
        if (fuels := self.fuels[unit]) is not None:  # on the edge between two fuels, the lower counts
            by_fuel = self._under_each_fuel(fuels, knots)
            vertices = with_midpoints(knots)
            sides = [fuels.units.fuel_at(vertices + shift) for shift in (-2 * ROUNDING_MW, 2 * ROUNDING_MW)]
            return np.take_along_axis(by_fuel, np.array(sides), axis=0).min(axis=0)
        values = np.empty(2 * len(knots) - 1)
        values[::2] = self.value(unit, knots)
        bend = self.concavity[unit]
        width = np.diff(knots)
        slope = self.smooth(knots, 1, unit) + bend * knots
        rise = np.diff(self.smooth(knots, 0, unit) + bend / 2 * knots**2)
        sag = np.maximum(rise - slope[:-1] * width, slope[1:] * width - rise) / 2
        ripple_sag = max(-self.ripple[unit], 0.0) * (self.units.valve_f[unit] * width) ** 2 / 4
        values[1::2] = (values[:-2:2] + values[2::2]) / 2 - np.maximum(sag, 0.0) - ripple_sag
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
