"""A study's whole problem, and a dispatch proposed for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from netdispatch.model.losses import LossFormula
from netdispatch.model.network import AssumedLimit, Grid
from netdispatch.model.units import Units


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Arrays of (periods, units). Set-points left out, or NaN, are the network's own."""

    p_mw: np.ndarray
    vm_pu: np.ndarray | None = None
    q_mvar: np.ndarray | None = None
    bus_voltage_pu: np.ndarray | None = None  # (periods, buses), complex: where the verifier's load flow may start


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """What to dispatch, against what demand, under which limits. Make one with `load_scenario`."""

    name: str
    units: Units
    demand_mw: np.ndarray
    title: str = ""
    grid: Grid | None = None
    loss_model: str = "none"
    loss: LossFormula | None = None  # given coefficients; on a network they only guide a heuristic
    w: float = 1.0
    h: float = 1.0
    cyclic_ramps: bool = False
    reserve_mw: float = 0.0
    emission_cap: float | None = None
    method: str = "auto"
    seed: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""  # how the command line names it; empty for one made in memory
    overrides: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)  # each file read, and its SHA-256
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()  # where the files were read, so that no report replaces one
    assumed_limits: tuple[AssumedLimit, ...] = ()

    def __repr__(self) -> str:
        network = f"{len(self.grid.buses.index)} buses" if self.grid else "no network"
        return f"<Scenario {self.name}: {len(self.units)} units, {self.periods} period(s), {network}>"

    @property
    def periods(self) -> int:
        return len(self.demand_mw)

    @property
    def shape(self) -> tuple[int, int]:
        return self.periods, len(self.units)

    @property
    def emission_weight(self) -> float:
        return (1 - self.w) * self.h

    @property
    def wraps(self) -> bool:
        return self.cyclic_ramps and self.periods > 1

    @property
    def net_demand_mw(self) -> np.ndarray:
        """What the units must supply before losses."""
        return self.demand_mw + (self.grid.fixed_draw_mva.real.sum() if self.grid else 0.0)

    @cached_property
    def reach_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest output of each unit in each period, given its limits and initial output.

        Where the initial output cannot ramp into the unit's range at all, this is the nearest limit.
        """
        units, steps = self.units, np.arange(1, self.periods + 1)[:, None]
        least = np.array([segments[0][0] for segments in units.segments])
        most = np.array([segments[-1][1] for segments in units.segments])
        low = np.fmax(least, units.onto_edges(units.p_initial_mw - steps * units.ramp_down_mw))
        high = np.fmin(most, units.onto_edges(units.p_initial_mw + steps * units.ramp_up_mw))
        return np.minimum(low, most), np.maximum(high, least)


def max_max_factor(units: Units, demand_mw: float) -> tuple[float | None, list[str]]:
    """The price penalty factor h by the max-max rule, and the units left out because their ratio is not positive.

    Units are taken in rising order of fuel cost over emission at full output until they cover the demand.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = units.fuel_cost(units.p_max_mw) / units.emission(units.p_max_mw)
    usable = np.isfinite(ratio) & (ratio > 0)
    left_out = [name for name, kept in zip(units.names, usable) if not kept]
    if not usable.any():
        return None, left_out
    order = np.flatnonzero(usable)[np.argsort(ratio[usable], kind="stable")]
    last = min(int(np.searchsorted(np.cumsum(units.p_max_mw[order]), demand_mw)), len(order) - 1)
    return float(ratio[order[last]]), left_out
