"""Transformer ratios, phase shifts and switched shunts that are decisions."""

from dataclasses import dataclass
from typing import Literal

CONTROLS = "controls"  # their values' name in `Dispatch.others`: (periods, controls)


@dataclass(frozen=True)
class Knob:
    """The cell of a pandapower net that sets a control. The control's value is offset + slope × that cell."""

    table: str  # `trafo`, `trafo3w` or `shunt`
    index: int
    column: str  # `tap_pos`, `shift_degree` or `step`
    offset: float
    slope: float


@dataclass(frozen=True)
class Control:
    """A `tap` is the tapped winding's per-unit voltage over the other's, as MATPOWER's ratio is.

    A `shift` is the transformer's whole phase shift in degrees, and a `shunt` the Mvar that it injects at 1 pu.
    """

    name: str
    kind: Literal["tap", "shift", "shunt"]
    low: float
    high: float  # a whole number of steps above `low`
    step: float  # 0 if it is continuous
    knob: Knob
