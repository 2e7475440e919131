"""The outages that a dispatch has to survive, and what load flows found after them."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from netdispatch.model.network import Grid

if TYPE_CHECKING:
    from netdispatch.model.verdict import Violation

NOTHING = -1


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


@dataclass(frozen=True, eq=False)
class Security:
    outages: tuple[Outage, ...]
    loading_percent: float | None = None  # None: each circuit's normal limit
    voltage_margin_pu: float = 0.0
    excepted: tuple[Outage, ...] = ()  # left out at the user's wish
    stated: tuple[Outage, ...] = ()  # those for which a relaxation gets a further copy of the network

    @property
    def counted(self) -> list[Outage]:
        return [outage for outage in self.outages if not outage.splits]

    def eased(self, grid: Grid) -> Grid:
        """With the limits that hold after an outage."""
        buses, branches, circuits, margin_pu = grid.buses, grid.branches, grid.circuits, self.voltage_margin_pu
        buses = replace(
            buses, vm_min_pu=np.maximum(buses.vm_min_pu - margin_pu, 0), vm_max_pu=buses.vm_max_pu + margin_pu
        )
        if self.loading_percent is None:
            return replace(grid, buses=buses)
        factor = np.append(self.loading_percent / circuits.limit_percent, 1.0)
        branches = replace(
            branches,
            current_limit_pu=branches.current_limit_pu * factor[branches.current_limited_by],
            power_limit_pu=branches.power_limit_pu * factor[branches.circuit, None],
        )
        circuits = replace(circuits, limit_percent=np.full(len(circuits.names), self.loading_percent))
        return replace(grid, buses=buses, branches=branches, circuits=circuits)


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

    @classmethod
    def unknown(cls, shape: tuple[int, int]) -> "OutageFigures":
        kinds: dict[str, Any] = {
            "circuit": NOTHING,
            "vm_min_bus": NOTHING,
            "vm_max_bus": NOTHING,
            "by_pandapower": False,
        }
        return cls(**{item.name: np.full(shape, kinds.get(item.name, np.nan)) for item in fields(cls)})

    def note(self, at: Any, loading_percent: np.ndarray, vm_pu: np.ndarray) -> None:
        """Keep the extremes along the last axis of these loadings and bus voltages."""
        if loading_percent.shape[-1]:
            self.loading_percent[at], self.circuit[at] = loading_percent.max(axis=-1), loading_percent.argmax(axis=-1)
        self.vm_min_pu[at], self.vm_min_bus[at] = vm_pu.min(axis=-1), vm_pu.argmin(axis=-1)
        self.vm_max_pu[at], self.vm_max_bus[at] = vm_pu.max(axis=-1), vm_pu.argmax(axis=-1)


@dataclass(frozen=True, eq=False)
class Screening:
    """What the batch load flow found, for the verifier to confirm."""

    figures: OutageFigures
    excess_mw: np.ndarray  # (periods, counted outages): over the tightest limit; infinite if it does not converge
    violations: "list[Violation]"
    binding: "list[Violation]"
    bus_voltage_pu: Callable[[int, list[Outage]], np.ndarray]  # in a period, after each of these; NaN if it diverges
