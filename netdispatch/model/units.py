"""Generating units: their limits and their fuel and emission curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Interval = tuple[float, float]
ROUNDING_MW = 5e-7  # outputs this close are the same output: 100.1 + 50.3 is 150.4, whatever floats make of it


def allowed_segments(p_min_mw: float, p_max_mw: float, zones: Sequence[Interval]) -> list[Interval]:
    """The closed intervals left when the open zones are taken out. A segment may be a single point."""
    segments, start = [], p_min_mw
    for low, high in sorted(zones):
        if high <= start or low >= p_max_mw:
            continue
        if low >= start:
            segments.append((start, low))
        start = high
    if start <= p_max_mw:
        segments.append((start, p_max_mw))
    return segments


def piece_slopes(points: np.ndarray) -> np.ndarray:
    return np.diff(points[:, 1]) / np.diff(points[:, 0])


def piecewise(points: np.ndarray, p_mw: np.ndarray) -> np.ndarray:
    """A piecewise-linear curve through (MW, cost) points, whose end pieces run on."""
    x, y = points.T
    k = np.clip(np.searchsorted(x, p_mw) - 1, 0, len(x) - 2)
    return y[k] + piece_slopes(points)[k] * (p_mw - x[k])


def polynomial(coefficients: np.ndarray, p_mw: np.ndarray) -> np.ndarray:
    """Each unit's polynomial (a row of ascending powers) at outputs whose last axis is the units."""
    value = np.zeros(np.shape(p_mw))
    for column in coefficients.T[::-1]:
        value = value * p_mw + column
    return value


@dataclass(frozen=True, eq=False)
class Units:
    """One entry a unit. A missing ramp limit is infinite, and a missing initial output is NaN."""

    names: tuple[str, ...]
    p_min_mw: np.ndarray
    p_max_mw: np.ndarray
    cost: np.ndarray  # (units, powers), ascending
    cost_points: tuple[np.ndarray | None, ...]  # a piecewise-linear cost, added to the polynomial
    valve_e: np.ndarray
    valve_f: np.ndarray
    emis: np.ndarray  # (units, 3), ascending
    emis_eta: np.ndarray
    emis_lambda: np.ndarray
    has_emission: bool
    ramp_up_mw: np.ndarray
    ramp_down_mw: np.ndarray
    p_initial_mw: np.ndarray
    zones: tuple[tuple[Interval, ...], ...]
    unlimited: np.ndarray  # (2, units): there is no lower, or no upper limit, and a stand-in takes its place

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "Units":
        """From rows keyed by the unit table's column names, plus `cost_points` and higher `cost_c<k>`."""

        def column(key: str, default: float = 0.0) -> np.ndarray:
            return np.array([row.get(key, default) for row in rows], dtype=float)

        degree = max([2, *(int(key[6:]) for row in rows for key in row if key.startswith("cost_c"))])
        rippled = (column("valve_e") != 0) & (column("valve_f") != 0)
        return cls(
            names=tuple(row["name"] for row in rows),
            p_min_mw=column("p_min_mw"),
            p_max_mw=column("p_max_mw"),
            cost=np.column_stack([column(f"cost_c{k}") for k in range(degree + 1)]),
            cost_points=tuple(row.get("cost_points") for row in rows),
            valve_e=np.abs(column("valve_e")) * rippled,
            valve_f=np.abs(column("valve_f")) * rippled,
            emis=np.column_stack([column(f"emis_c{k}") for k in range(3)]),
            emis_eta=column("emis_eta"),
            emis_lambda=column("emis_lambda") * (column("emis_eta") != 0),
            has_emission=any(key.startswith("emis_") for row in rows for key in row),
            ramp_up_mw=column("ramp_up_mw", np.inf),
            ramp_down_mw=column("ramp_down_mw", np.inf),
            p_initial_mw=column("p_initial_mw", np.nan),
            zones=tuple(tuple(row.get("zones", ())) for row in rows),
            unlimited=np.isinf([column("p_min_mw"), column("p_max_mw")]),
        )

    def __len__(self) -> int:
        return len(self.names)

    def fuel_cost(self, p_mw: np.ndarray) -> np.ndarray:
        cost = polynomial(self.cost, p_mw) + np.abs(self.valve_e * np.sin(self.valve_f * (self.p_min_mw - p_mw)))
        for unit, points in enumerate(self.cost_points):
            if points is not None:
                cost[..., unit] += piecewise(points, p_mw[..., unit])
        return cost

    def emission(self, p_mw: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return polynomial(self.emis, p_mw) + self.emis_eta * np.exp(self.emis_lambda * p_mw)

    def reserve_mw(self, p_mw: np.ndarray, p_max_mw: np.ndarray | None = None) -> np.ndarray:
        """Spinning reserve: the headroom that each unit can reach within one period."""
        return np.clip((self.p_max_mw if p_max_mw is None else p_max_mw) - p_mw, 0.0, self.ramp_up_mw)

    @cached_property
    def segments(self) -> list[list[Interval]]:
        return [allowed_segments(*unit) for unit in zip(self.p_min_mw.tolist(), self.p_max_mw.tolist(), self.zones)]

    def onto_edges(self, p_mw: np.ndarray) -> np.ndarray:
        """These outputs, each moved onto a limit or a zone's edge if it misses that only by rounding."""
        for rank in range(2 * max(map(len, self.segments))):
            edge_mw = np.array([segments[min(rank // 2, len(segments) - 1)][rank % 2] for segments in self.segments])
            p_mw = np.where(np.abs(p_mw - edge_mw) <= ROUNDING_MW, edge_mw, p_mw)
        return p_mw

    @cached_property
    def corners_mw(self) -> list[np.ndarray]:
        """For each unit, the allowed outputs where its cost or range breaks: limits, zone edges, valve points."""
        found = []
        for unit, segments in enumerate(self.segments):
            kinks = [np.ravel(segments)]
            if self.valve_e[unit]:
                kinks.append(np.arange(self.p_min_mw[unit], self.p_max_mw[unit], np.pi / self.valve_f[unit]))
            if (points := self.cost_points[unit]) is not None:
                kinks.append(points[:, 0])
            p_mw = np.unique(np.concatenate(kinks))
            found.append(p_mw[np.any([(low <= p_mw) & (p_mw <= high) for low, high in segments], axis=0)])
        return found
