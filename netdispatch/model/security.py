"""The outages that a dispatch has to survive, and what load flows found after them."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.network import WIDEST_VM_PU, Branches, Buses, Circuits, Grid
from netdispatch.model.units import Units

NOTHING = -1
# Where a net states its limits after an outage. pandapower's contingency module reads both spellings of the loading.
LOADING_COLUMNS = ("max_loading_percent_nminus1", "max_loading_nminus1_percent")
VOLTAGE_COLUMNS = ("min_vm_nminus1_pu", "max_vm_nminus1_pu")
RATING_COLUMNS = {"A": "max_mva", "B": "max_mva_b", "C": "max_mva_c"}  # a MATPOWER case's


@dataclass(frozen=True)
class Outage:
    name: str  # the branch's or the unit's
    circuit: int = NOTHING  # its position among the grid's circuits,
    unit: int = NOTHING  # or among the units
    splits: bool = False  # it cuts some bus off, so it is listed and not counted

    @property
    def short_name(self) -> str:
        """As a scenario names it: a branch without its buses."""
        return self.name if self.circuit == NOTHING else self.name.partition(" (")[0]


INTACT = Outage("")


def unchecked_text(splitting: int, outages: int) -> str:
    """What a verdict says of the outages that split the network."""
    if outages == 1:
        return "The only outage splits the network and was not checked"
    finding = "splits the network and was" if splitting == 1 else "split the network and were"
    return f"{splitting:,} of the {outages:,} outages {finding} not checked"


class EndRating(NamedTuple):
    """A circuit's rating of the current at one end of a branch, as MVA at the nominal voltage."""

    branch: int
    end: int
    circuit: int
    rating_mva: float


@dataclass(frozen=True, eq=False)
class OutageLimits:
    """What the network itself states for the time after an outage. NaN: the normal value holds."""

    rating_mva: np.ndarray  # for each circuit: the chosen one of MATPOWER's ratings
    limit_percent: np.ndarray  # for each circuit
    vm_limits_pu: np.ndarray  # (2, buses)
    at_switches: tuple[EndRating, ...]  # every rating of those branch ends that have a rated switch


def _own_or(normal: np.ndarray, own: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(own), normal, own)


def _branches_limited_by(circuits: Circuits, grid: Grid, own: OutageLimits) -> Branches:
    """The grid's branches, with the limits of these circuits in place of the normal ones."""
    branches = grid.branches
    factor = np.append(circuits.limit_percent / grid.circuits.limit_percent, 1.0)
    current_limit_pu = branches.current_limit_pu * factor[branches.current_limited_by]
    pu_per_mva = circuits.limit_percent / 100 / grid.base_mva
    chosen_rating_pu = np.append(own.rating_mva * pu_per_mva, np.nan)[branches.circuit, None]
    power_limit_pu = _own_or(branches.power_limit_pu * factor[branches.circuit, None], chosen_rating_pu)
    limited_by = branches.current_limited_by.copy()
    for branch, end, circuit, rating_mva in own.at_switches:
        limit_pu = rating_mva * pu_per_mva[circuit]
        if limit_pu < current_limit_pu[branch, end]:
            current_limit_pu[branch, end] = limit_pu
            limited_by[branch, end] = circuit
    return replace(
        branches, current_limit_pu=current_limit_pu, power_limit_pu=power_limit_pu, current_limited_by=limited_by
    )


@dataclass(frozen=True, eq=False)
class Security:
    outages: tuple[Outage, ...]
    loading_percent: float | None = None  # None: each circuit's own limit after an outage, else its normal one
    voltage_margin_pu: float = 0.0  # round the normal limits. 0: each bus's own after an outage, else the normal ones
    excepted: tuple[Outage, ...] = ()  # left out at the user's wish
    stated: tuple[Outage, ...] = ()  # those for which a relaxation gets a further copy of the network
    rating: str = "A"
    own_limits: OutageLimits | None = None  # None: nothing changes after an outage
    redispatch_minutes: float = 0.0  # for which the units may ramp after an outage. 0: security is preventive

    @property
    def is_corrective(self) -> bool:
        return self.redispatch_minutes > 0

    def ramps_mw(self, units: Units) -> np.ndarray:
        """(2, units): the least and the greatest move in that time."""
        return self.redispatch_minutes / 60 * np.array([-units.ramp_down_mw, units.ramp_up_mw])

    @property
    def counted(self) -> list[Outage]:
        return [outage for outage in self.outages if not outage.splits]

    @property
    def column_of(self) -> dict[Outage, int]:
        """Where each counted outage stands in arrays such as `OutageFigures`."""
        return {outage: column for column, outage in enumerate(self.counted)}

    def _buses_after(self, buses: Buses, own: OutageLimits) -> Buses:
        limits_pu = np.array([buses.vm_min_pu - self.voltage_margin_pu, buses.vm_max_pu + self.voltage_margin_pu])
        if self.voltage_margin_pu == 0:
            limits_pu = _own_or(limits_pu, np.clip(own.vm_limits_pu, *WIDEST_VM_PU))
        vm_min_pu, vm_max_pu = np.maximum(limits_pu, 0.0)
        return replace(buses, vm_min_pu=vm_min_pu, vm_max_pu=vm_max_pu)

    def _circuits_after(self, circuits: Circuits, own: OutageLimits) -> Circuits:
        limit_percent = _own_or(circuits.limit_percent, own.limit_percent)
        if self.loading_percent is not None:
            limit_percent = np.full(len(circuits.names), self.loading_percent)
        return replace(circuits, rating_mva=_own_or(circuits.rating_mva, own.rating_mva), limit_percent=limit_percent)

    def eased(self, grid: Grid) -> Grid:
        """With the limits that the search keeps after an outage. They may also be tighter than the normal ones."""
        if (own := self.own_limits) is None:
            return grid
        buses = self._buses_after(grid.buses, own)
        circuits = self._circuits_after(grid.circuits, own)
        return replace(grid, buses=buses, circuits=circuits, branches=_branches_limited_by(circuits, grid, own))


@dataclass(frozen=True, eq=False)
class OutageFigures:
    """Arrays by (periods, counted outages). The figures are NaN where the load flow does not converge."""

    loading_percent: np.ndarray  # the highest of any rated circuit,
    circuit: np.ndarray  # and its position
    vm_min_pu: np.ndarray
    vm_min_bus: np.ndarray  # a position among the buses
    vm_max_pu: np.ndarray
    vm_max_bus: np.ndarray
    by_pandapower: np.ndarray  # false: by the batch load flow alone
    redispatch_mw: np.ndarray  # with a last axis for the units, which is empty unless security is corrective

    @classmethod
    def unknown(cls, periods: int, security: Security, units: int) -> "OutageFigures":
        shape = periods, len(security.counted)
        kinds: dict[str, Any] = {
            "circuit": NOTHING,
            "vm_min_bus": NOTHING,
            "vm_max_bus": NOTHING,
            "by_pandapower": False,
        }
        arrays = {item.name: np.full(shape, kinds.get(item.name, np.nan)) for item in fields(cls)}
        arrays["redispatch_mw"] = np.zeros((*shape, units if security.is_corrective else 0))
        return cls(**arrays)

    def note(self, at: Any, loading_percent: np.ndarray, vm_pu: np.ndarray) -> None:
        """Keep the extremes along the last axis of these loadings and bus voltages."""
        if loading_percent.shape[-1]:
            self.loading_percent[at], self.circuit[at] = loading_percent.max(axis=-1), loading_percent.argmax(axis=-1)
        self.vm_min_pu[at], self.vm_min_bus[at] = vm_pu.min(axis=-1), vm_pu.argmin(axis=-1)
        self.vm_max_pu[at], self.vm_max_bus[at] = vm_pu.max(axis=-1), vm_pu.argmax(axis=-1)
