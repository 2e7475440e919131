"""A formula once it is read: plain data, from which the statement and the check each work on their own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

FORMULAS = "formulas"  # the name of the scenario's data
OWN = "own"  # the kind of limit
UNKNOWN = np.nan  # stands for a value from outside the periods of a part


@dataclass(frozen=True, eq=False)
class Node:
    arguments: tuple["Node", ...]

    def with_arguments(self, change: Callable[["Node"], "Node"]) -> "Node":
        return replace(self, arguments=tuple(map(change, self.arguments)))

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.arguments:
            yield from argument.walk()


@dataclass(frozen=True, eq=False)
class Constant(Node):
    values: np.ndarray  # one number, or one for each period with NaN where the formula has not yet begun


@dataclass(frozen=True, eq=False)
class Quantity(Node):
    """Of the core, and summed over the units, buses or circuits at these positions."""

    word: str
    at: tuple[int, ...] = ()
    pollutant: str | None = field(default=None, kw_only=True)  # of an emission. None is their sum


@dataclass(frozen=True, eq=False)
class OfBranch(Quantity):
    """With where the statement finds it among the network's two-ports."""

    ends: tuple[tuple[int, int], ...] = ()
    rating_pu: tuple[float, ...] = ()
    by_current: bool = True


@dataclass(frozen=True, eq=False)
class Offered(Node):
    """Of another component, and summed over its elements at these positions."""

    in_statement: str
    in_verdict: str
    at: tuple[int, ...]
    per_mw: float


@dataclass(frozen=True, eq=False)
class Sum(Node):
    pass


@dataclass(frozen=True, eq=False)
class Product(Node):
    """Of two. If one is a constant, it is the first."""


@dataclass(frozen=True, eq=False)
class Power(Node):
    exponent: float


@dataclass(frozen=True, eq=False)
class Call(Node):
    function: str  # abs, exp, log, sin, cos, min or max


@dataclass(frozen=True, eq=False)
class Total(Node):
    """factor × Σ hours × argument + elsewhere. Only a part of the horizon has another factor, or anything elsewhere."""

    text: str  # of the argument
    factor: float = 1.0
    elsewhere: float = 0.0


@dataclass(frozen=True, eq=False)
class Previous(Node):
    text: str
    before: float | None = None  # the argument in the period before the first, if the formula had begun by then


def constant(values: Any) -> Constant:
    return Constant((), np.asarray(values, dtype=float))


def varies_by_period(node: Node) -> bool:
    if isinstance(node, Constant):
        return node.values.ndim > 0
    if isinstance(node, Total):
        return False
    return not node.arguments or isinstance(node, Previous) or any(map(varies_by_period, node.arguments))


def sense_of_arguments(node: Node, sense: int) -> int:
    """`sense` is 1 if only a lower value of the node can help, −1 if only a higher one, and 0 if that is not known."""
    if isinstance(node, Product) and isinstance(factor := node.arguments[0], Constant):
        return sense * (int(not (factor.values < 0).any()) - int(not (factor.values > 0).any()))
    rises_with_them = isinstance(node, Call) and node.function in ("exp", "min", "max")
    return sense if rises_with_them or isinstance(node, Sum | Total | Previous) else 0


@dataclass(frozen=True, eq=False)
class Formula:
    """A limit, low ≤ value ≤ high, or a cost. A chain of comparisons may be two limits of one name."""

    name: str
    text: str
    value: Node
    is_cost: bool
    low: np.ndarray  # as a constant's values
    high: np.ndarray
    share: float = 1.0  # of a cost over the horizon: what these periods bear of it

    @property
    def is_over_horizon(self) -> bool:
        has_total = any(isinstance(node, Total) for node in self.value.walk())
        return has_total and not (varies_by_period(self.value) or self.low.ndim or self.high.ndim)

    @property
    def sense(self) -> int:
        return 1 if self.is_cost else int(np.isinf(self.low).all()) - int(np.isinf(self.high).all())


def _cut(values: np.ndarray, periods: slice) -> np.ndarray:
    return values[periods] if values.ndim else values


def _in_part(node: Node, periods: slice) -> Node:
    node = node.with_arguments(lambda argument: _in_part(argument, periods))
    if isinstance(node, Constant):
        return constant(_cut(node.values, periods))
    if isinstance(node, Total):
        return replace(node, elsewhere=UNKNOWN)
    if isinstance(node, Previous) and periods.start:
        return replace(node, before=UNKNOWN)
    return node


@dataclass(frozen=True, eq=False)
class Formulas:
    each: tuple[Formula, ...]
    periods: int
    parameters: Mapping[str, Any]  # as they were given
    unused_parameters: tuple[str, ...]

    def part(self, periods: slice) -> "Formulas":
        """Whatever they take from other periods may then be anything, so a bound on the part holds for the whole."""
        count = len(range(self.periods)[periods])
        if count == self.periods:
            return self
        each = [
            replace(
                one,
                value=_in_part(one.value, periods),
                low=_cut(one.low, periods),
                high=_cut(one.high, periods),
                share=one.share * count / self.periods,
            )
            for one in self.each
        ]
        return replace(self, each=tuple(each), periods=count)
