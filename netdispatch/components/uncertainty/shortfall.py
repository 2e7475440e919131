"""The expected shortfall E[(s − w)⁺], where the schedule s and the available output w are shares of the rating.

Its slope is the chance that w ≤ s, which rises with s, so it is convex.
"""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from netdispatch.components.uncertainty.spec import Uncertain
from netdispatch.problem.functions import Function

TINY = 1e-12
_NUMPY = SimpleNamespace(exp=np.exp, log=np.log, sqrt=np.sqrt, fmin=np.fmin, fmax=np.fmax, erf=special.erf)
# Gauss and Legendre's rule on (0, 1), crowded towards 0, where a wind speed's distribution may start upright.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_NODES = list(zip((((_POINTS + 1) / 2) ** 2).tolist(), (_WEIGHTS * (_POINTS + 1) / 2).tolist()))


@dataclass(frozen=True)
class Shortfall(Function):
    of: Uncertain

    @property
    def mean(self) -> float:
        """E[w]"""
        raise NotImplementedError


class OfWind(Shortfall):
    """w rises in a straight line from 0 at `cut_in` to 1 at `rated`, and is 0 past `cut_out`."""

    def _speed(self, library: Any, share: Any) -> Any:
        return library.fmax(self.of.cut_in + share * (self.of.rated - self.of.cut_in), TINY)

    def _chance_above(self, library: Any, speed: Any) -> Any:
        return library.exp(-((speed / self.of.scale) ** self.of.shape))

    @property
    def _chance_of_a_storm(self) -> float:
        return float(self._chance_above(np, np.float64(self.of.cut_out)))

    def formula(self, library: Any, x: Any) -> Any:
        """The slope's integral by quadrature, since CasADi has no incomplete gamma function."""
        above = sum(weight * self._chance_above(library, self._speed(library, at * x)) for at, weight in _NODES)
        return x * (1 + self._chance_of_a_storm - above)

    def value(self, x: np.ndarray) -> np.ndarray:
        of = self.of
        order = 1 / of.shape
        start, end = (
            special.gammainc(order, (speed / of.scale) ** of.shape) for speed in (of.cut_in, self._speed(np, x))
        )
        above = of.scale * math.gamma(1 + order) * (end - start) / (of.rated - of.cut_in)
        return x * (1 + self._chance_of_a_storm) - above

    def slope(self, x: np.ndarray) -> np.ndarray:
        return 1 + self._chance_of_a_storm - self._chance_above(np, self._speed(np, x))

    @property
    def mean(self) -> float:
        return 1 - float(self.value(np.ones(())))


class OfSun(Shortfall):
    """w = G / `rated`, times G / `cut_in` under `cut_in`, for a lognormal irradiance G."""

    def _irradiance(self, library: Any, share: Any) -> Any:
        """At which this much is available."""
        straight = library.fmax(share, TINY) * self.of.rated
        return library.fmax(straight, library.sqrt(straight * self.of.cut_in)) if self.of.cut_in else straight

    def _moment_under(self, library: Any, order: int, irradiance: Any) -> Any:
        """The expectation of G to this power, counted only where G is under this irradiance."""
        sigma = self.of.shape
        standard = library.log(irradiance / self.of.scale) / sigma - order * sigma
        whole = self.of.scale**order * math.exp((order * sigma) ** 2 / 2)
        return whole * (1 + library.erf(standard / math.sqrt(2))) / 2

    def _mean_under(self, library: Any, irradiance: Any) -> Any:
        """Likewise of w."""
        cut_in = self.of.cut_in
        if not cut_in:
            return self._moment_under(library, 1, irradiance) / self.of.rated
        of_square = self._moment_under(library, 2, library.fmin(irradiance, cut_in)) / cut_in
        of_line = self._moment_under(library, 1, library.fmax(irradiance, cut_in)) - self._moment_under(
            _NUMPY, 1, cut_in
        )
        return (of_square + of_line) / self.of.rated

    def formula(self, library: Any, x: Any) -> Any:
        library = _NUMPY if library is np else library
        irradiance = self._irradiance(library, x)
        return x * self._moment_under(library, 0, irradiance) - self._mean_under(library, irradiance)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self._moment_under(_NUMPY, 0, self._irradiance(_NUMPY, x))

    @property
    def mean(self) -> float:
        return float(self._mean_under(_NUMPY, np.inf))


def shortfall_of(unit: Uncertain) -> Shortfall:
    return OfWind(unit) if unit.model == "weibull" else OfSun(unit)
