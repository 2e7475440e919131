"""A network as plain arrays.

A *bus* is a row of the user's network. A *node* is a row of the admittance matrix: closed switches fuse
buses into one node, and three-winding transformers and open line ends add nodes that are no bus.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Element = tuple[str, int]  # a pandapower table and an index in it


@dataclass(frozen=True, eq=False)
class Buses:
    """The energised buses, in the network's order, with their declared limits."""

    index: np.ndarray
    number: np.ndarray
    node: np.ndarray
    vm_min_pu: np.ndarray
    vm_max_pu: np.ndarray


@dataclass(frozen=True, eq=False)
class Circuits:
    """The lines and transformers in service, as the user knows them, with their declared limits."""

    elements: tuple[Element, ...]
    names: tuple[str, ...]
    rating_mva: np.ndarray  # infinite where unrated
    limit_percent: np.ndarray
    by_current: np.ndarray  # pandapower limits the current; MATPOWER limits the MVA at both ends
    angle_min_degree: np.ndarray
    angle_max_degree: np.ndarray


@dataclass(frozen=True, eq=False)
class Branches:
    """Two-ports between nodes, in per unit. A three-winding transformer is three of them."""

    ends: np.ndarray  # (branches, 2) nodes
    y_pu: np.ndarray  # (branches, 2, 2): the currents into the two ends are y_pu @ their voltages
    shift_rad: np.ndarray
    limit_pu: np.ndarray  # (branches, 2): on the current or on the apparent power, at each end
    by_current: np.ndarray
    angle_rad: np.ndarray  # (branches, 2): the least and the greatest angle across it
    circuit: np.ndarray  # the position in Circuits, or -1


@dataclass(frozen=True, eq=False)
class Machines:
    """How each unit meets the network, in the order of the scenario's units."""

    elements: tuple[Element, ...]
    bus_number: np.ndarray
    node: np.ndarray
    regulates: np.ndarray  # holds a voltage; the others hold a reactive output
    adjustable: np.ndarray  # its set-point is a decision
    p_mw: np.ndarray
    vm_pu: np.ndarray
    q_mvar: np.ndarray
    q_min_mvar: np.ndarray
    q_max_mvar: np.ndarray
    slack: int


@dataclass(frozen=True, eq=False)
class Grid:
    net: Any  # our own copy of the pandapower net, which only the load flow of record reads
    base_mva: float
    buses: Buses
    circuits: Circuits
    branches: Branches
    machines: Machines
    shunt_pu: np.ndarray  # for each node, as are the rest
    load_mva: np.ndarray  # scales with the demand
    other_load_mva: np.ndarray  # wards, motors and storage
    fixed_generation_mva: np.ndarray
    slack_angle_rad: float
    assumptions: tuple[str, ...]

    @property
    def nodes(self) -> int:
        return len(self.shunt_pu)

    @property
    def slack_node(self) -> int:
        return int(self.machines.node[self.machines.slack])

    @property
    def load_mw(self) -> float:
        return float(self.load_mva.real.sum())

    @property
    def fixed_draw_mva(self) -> np.ndarray:
        return self.other_load_mva - self.fixed_generation_mva

    def load_scale(self, demand_mw: np.ndarray) -> np.ndarray:
        return demand_mw / self.load_mw if self.load_mw else np.ones_like(demand_mw)

    def draw_mva(self, demand_mw: np.ndarray) -> np.ndarray:
        """(periods, nodes): the power that everything but the units takes from each node."""
        return np.outer(self.load_scale(demand_mw), self.load_mva) + self.fixed_draw_mva

    @cached_property
    def vm_limits_pu(self) -> tuple[np.ndarray, np.ndarray]:
        """For each node, its buses' tightest limits. A node that is no bus gets the physical range 0 to 2 pu."""
        low, high = np.zeros(self.nodes), np.full(self.nodes, 2.0)
        np.maximum.at(low, self.buses.node, self.buses.vm_min_pu)
        np.minimum.at(high, self.buses.node, self.buses.vm_max_pu)
        return low, high

    @cached_property
    def regulators(self) -> "Regulators":
        machines = self.machines
        units = np.flatnonzero(machines.regulates)
        node, first, group = np.unique(machines.node[units], return_index=True, return_inverse=True)
        return Regulators(
            node=node,
            units=units,
            group=group,
            vm_pu=machines.vm_pu[units[first]],
            q_min_mvar=np.bincount(group, machines.q_min_mvar[units]),
            q_max_mvar=np.bincount(group, machines.q_max_mvar[units]),
            adjustable=np.bincount(group, ~machines.adjustable[units]) == 0,
            first=units[first],
        )

    def share_reactive(self, total_mvar: np.ndarray) -> np.ndarray:
        """Split each regulated node's reactive output (last axis) among `regulators.units`.

        Each unit starts from the output nearest zero that it allows, and takes a share of the rest in
        proportion to its room, so all keep their limits whenever the total keeps the sum of them.
        """
        held, group = self.regulators, self.regulators.group
        low, high = (np.clip(q[held.units], -1e9, 1e9) for q in (self.machines.q_min_mvar, self.machines.q_max_mvar))
        start = np.clip(0.0, low, high)
        rest = (total_mvar - np.bincount(group, start))[..., group]
        up, down = high - start + 1e-12, start - low + 1e-12
        share = np.where(rest > 0, up / np.bincount(group, up)[group], down / np.bincount(group, down)[group])
        return start + rest * share


@dataclass(frozen=True, eq=False)
class Regulators:
    """The nodes whose voltage is held. Units on one node share a set-point and pool their reactive ranges."""

    node: np.ndarray
    vm_pu: np.ndarray
    q_min_mvar: np.ndarray
    q_max_mvar: np.ndarray
    adjustable: np.ndarray
    first: np.ndarray  # each node's first unit
    units: np.ndarray  # every regulating unit
    group: np.ndarray  # for each of `units`, its position among these nodes
