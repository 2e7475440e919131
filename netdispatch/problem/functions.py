"""Functions of one value. Each says enough of itself for IPOPT, for the heuristics and for a proved envelope."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

MOST_BREAKS = 80
CLEAR_OF_A_POLE_MW = 0.02  # the verifier refuses a divisor that is within its tolerance of 0
CLEAR_OF_ZERO_MW = 1e-4


@dataclass(frozen=True)
class Function:
    @property
    def least_argument(self) -> float:
        """Below this it has no value."""
        return -np.inf

    @property
    def has_pole(self) -> bool:
        """At 0."""
        return False

    @property
    def clearance_mw(self) -> float:
        """How far from 0 a search keeps the argument."""
        if self.has_pole:
            return CLEAR_OF_A_POLE_MW
        return CLEAR_OF_ZERO_MW if np.isinf(self.value(np.zeros(()))) else 0.0

    def formula(self, library: Any, x: Any) -> Any:
        """In the words that numpy and CasADi share."""
        raise NotImplementedError

    def slope(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def breaks(self, low: float, high: float) -> np.ndarray | None:
        """Points inside a range, between which it is monotonic and either convex or concave. None if too many."""
        return np.zeros(0)

    def value(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.formula(np, x)

    def extremes(self, low: float, high: float) -> tuple[float, float]:
        inside = self.breaks(low, high)
        assert inside is not None
        from_below = [-0.0] if low < 0 <= high else []  # a pole may have another sign on that side
        values = self.value(np.array([low + 0.0, high if high or not low else -0.0, *inside, *from_below]))
        return float(values.min()), float(values.max())


def _zero_if_inside(low: float, high: float) -> np.ndarray:
    return np.zeros(int(low < 0 < high))


class Exp(Function):
    def formula(self, library: Any, x: Any) -> Any:
        return library.exp(x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self.value(x)


class Log(Function):
    @property
    def least_argument(self) -> float:
        return 0.0

    def formula(self, library: Any, x: Any) -> Any:
        return library.log(x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return 1 / x


class Abs(Function):
    def formula(self, library: Any, x: Any) -> Any:
        return library.fabs(x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return np.sign(x)

    def breaks(self, low: float, high: float) -> np.ndarray:
        return _zero_if_inside(low, high)


class Sine(Function):
    def formula(self, library: Any, x: Any) -> Any:
        return library.sin(x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return np.cos(x)

    def breaks(self, low: float, high: float) -> np.ndarray | None:
        quarter = math.pi / 2
        if not high - low < MOST_BREAKS * quarter:
            return None
        return quarter * np.arange(math.floor(low / quarter) + 1, math.ceil(high / quarter))

    def extremes(self, low: float, high: float) -> tuple[float, float]:
        return (-1.0, 1.0) if self.breaks(low, high) is None else super().extremes(low, high)


@dataclass(frozen=True)
class Power(Function):
    exponent: float

    @property
    def least_argument(self) -> float:
        return -np.inf if float(self.exponent).is_integer() else 0.0

    @property
    def has_pole(self) -> bool:
        return self.exponent < 0

    def formula(self, library: Any, x: Any) -> Any:
        return x**self.exponent

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self.exponent * x ** (self.exponent - 1)

    def breaks(self, low: float, high: float) -> np.ndarray:
        return _zero_if_inside(low, high)


SQUARE = Power(2.0)
ROOT = Power(0.5)


@dataclass(frozen=True, eq=False)
class Applied:
    """result × result_unit = function(argument × argument_unit), for each of these variables.

    The units make both about as large as the powers that they follow.
    """

    function: Function
    argument: np.ndarray
    result: np.ndarray
    argument_unit: float
    result_unit: float
    sense: int

    def value(self, argument: np.ndarray) -> np.ndarray:
        """Where it has none, it is that of the nearest argument that has."""
        inside = np.maximum(argument * self.argument_unit, self.function.least_argument)
        return self.function.value(inside) / self.result_unit

    def slope(self, argument: np.ndarray) -> np.ndarray:
        inside = np.maximum(argument * self.argument_unit, self.function.least_argument)
        with np.errstate(all="ignore"):
            return self.function.slope(inside) * self.argument_unit / self.result_unit

    def breaks(self, low: float, high: float) -> np.ndarray | None:
        inside = self.function.breaks(low * self.argument_unit, high * self.argument_unit)
        return None if inside is None else inside / self.argument_unit
