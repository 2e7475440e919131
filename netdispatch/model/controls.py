"""Transformer ratios, phase shifts and switched shunts that are decisions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

CONTROLS = "controls"  # their values' name in `Dispatch.others`: (periods, controls)
ControlKind = Literal["tap", "shift", "position", "shunt"]


@dataclass(frozen=True)
class NetParameter:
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
    A `position` is that of a tap changer which moves ratio and angle together.
    """

    name: str
    kind: ControlKind
    low: float
    high: float  # a whole number of steps above `low`
    step: float  # 0 if it is continuous
    net_parameter: NetParameter


@dataclass(frozen=True, eq=False)
class ControlArrays:
    """The controls as a load flow sees them, one entry a control. Values are (rows, controls).

    All but a shunt are ideal transformers at one end of a branch, on top of the setting that the branch already has.
    At a `position`, the tapped winding has the complex ratio 1 + (position − neutral) × `ratio_per_step`.
    """

    kind: np.ndarray
    limits: np.ndarray  # (2, controls)
    step: np.ndarray
    own: np.ndarray  # the network's own setting
    branch: np.ndarray  # -1 for a shunt
    end: np.ndarray
    node: np.ndarray  # of a shunt, else -1
    y_pu_per_mvar: np.ndarray  # of a shunt, which may have losses
    neutral: np.ndarray  # of a position, as is the next
    ratio_per_step: np.ndarray

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def taps(self) -> np.ndarray:
        return np.flatnonzero(self.kind == "tap")

    @cached_property
    def shifts(self) -> np.ndarray:
        return np.flatnonzero(self.kind == "shift")

    @cached_property
    def positions(self) -> np.ndarray:
        return np.flatnonzero(self.kind == "position")

    @cached_property
    def shunts(self) -> np.ndarray:
        return np.flatnonzero(self.kind == "shunt")

    @cached_property
    def branches(self) -> np.ndarray:
        """Those with a control."""
        return np.unique(self.branch[self.branch >= 0])

    @cached_property
    def slot(self) -> np.ndarray:
        """Each control's place among those branches."""
        return np.searchsorted(self.branches, self.branch)

    def on_steps(self, values: np.ndarray) -> np.ndarray:
        stepped = self.step > 0
        low = self.limits[0]
        steps = np.rint((values - low) / np.where(stepped, self.step, 1.0))
        return np.where(stepped, np.clip(low + steps * self.step, *self.limits), values)

    def turns(self, values: np.ndarray) -> np.ndarray:
        """(rows, `branches`, 2): the complex factor on each end's voltage."""
        taps = self.taps
        shifts = self.shifts
        turns = np.ones((len(values), len(self.branches), 2), dtype=complex)
        turns[:, self.slot[taps], self.end[taps]] = self.own[taps] / values[:, taps]
        if len(shifts):
            turns[:, self.slot[shifts], 0] *= np.exp(1j * np.radians(self.own[shifts] - values[:, shifts]))
        if len(at := self.positions):
            turns[:, self.slot[at], self.end[at]] *= self._complex_ratios(self.own) / self._complex_ratios(values)
        return turns

    def _complex_ratios(self, values: np.ndarray) -> np.ndarray:
        return (1 + (values - self.neutral) * self.ratio_per_step)[..., self.positions]

    @cached_property
    def turn_sizes(self) -> np.ndarray:
        """(2, `branches`, 2): the least and the greatest size of those factors. A complex ratio may be least midway."""
        at = self.positions
        midway = self.limits[0].copy()
        midway[at] = np.clip(self.neutral[at] - (1 / self.ratio_per_step[at]).real, *self.limits[:, at])
        sizes = np.abs(self.turns(np.vstack([self.limits, midway])))
        return np.array([sizes.min(axis=0), sizes.max(axis=0)])

    @cached_property
    def added_shift_rad(self) -> np.ndarray:
        """(2, `branches`): the least and the most that the controls add to the phase shift."""
        added_rad = np.zeros((2, len(self.branches)))
        added_rad[:, self.slot[self.shifts]] = np.radians(self.limits - self.own)[:, self.shifts]
        at = self.positions
        angles_rad = np.angle(self._complex_ratios(self.limits) / self._complex_ratios(self.own))
        added_rad[:, self.slot[at]] += np.sort(np.where(self.end[at] == 0, angles_rad, -angles_rad), axis=0)
        return added_rad

    def added_shunt_pu(self, values: np.ndarray) -> np.ndarray:
        """(rows, `shunts`)"""
        return (values - self.own)[:, self.shunts] * self.y_pu_per_mvar[self.shunts]
