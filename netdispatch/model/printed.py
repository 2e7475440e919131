"""A dispatch as someone printed it: its decisions, how finely they are written, and the figures beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from netdispatch.model.dispatch import Dispatch

BUS_VM_PU = "bus_vm_pu"  # the voltage that a bus is said to have, which is no decision


@dataclass(frozen=True)
class PrintedFigure:
    """A number that follows from the decisions, such as their cost."""

    label: str
    meanings: tuple[str, ...]  # the quantities that the label may stand for, the likeliest first
    value: float
    rounding: float  # half of its last digit
    period: int | None = None  # by its position; None for the whole horizon
    unit: int | None = None  # by its position; None for all units


@dataclass(frozen=True, eq=False)
class PrintedDispatch(Dispatch):
    """`rounding` has half of each value's last digit, under `p_mw`, `vm_pu`, `q_mvar`, `controls` and `bus_vm_pu`.

    Values that it does not cover are exact.
    """

    rounding: Mapping[str, np.ndarray] = field(default_factory=dict)
    bus_vm_pu: np.ndarray | None = None  # (periods, buses), with NaN where none is printed
    figures: Sequence[PrintedFigure] = ()
    is_a_result: bool = False  # one of ours, whose Mvar and voltages are a load flow's and not an author's word

    def rounding_of(self, quantity: str, shape: tuple[int, ...]) -> np.ndarray:
        return self.rounding.get(quantity, np.zeros(shape))


@dataclass(frozen=True)
class Claim:
    """A printed figure beside the true one. Periods count from 1, and None is the whole horizon."""

    label: str
    quantity: str
    period: int | None
    unit: str | None
    printed: float
    true: float | None = None  # None if the scenario does not say enough to work it out
    rounding: float | None = None  # the greatest difference that rounding can explain

    @property
    def difference(self) -> float | None:
        return None if self.true is None else self.printed - self.true

    @property
    def within_rounding(self) -> bool | None:
        return None if self.difference is None or self.rounding is None else abs(self.difference) <= self.rounding


@dataclass(frozen=True)
class Departure:
    """A printed value, and the other one that the checked state has in its place."""

    kind: str
    element: str
    period: int | None
    printed: float
    checked: float
    unit: str
    reason: str

    @property
    def difference(self) -> float:
        return self.printed - self.checked
