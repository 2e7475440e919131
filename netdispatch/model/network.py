"""A network as plain arrays.

A *bus* is a row of the user's network. A *node* is a row of the admittance matrix: closed switches fuse
buses into one node, and three-winding transformers and open line ends add nodes that are no bus.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from netdispatch.model.controls import Control, ControlArrays
from netdispatch.model.zip_loads import ZipLoads, by_parts

Element = tuple[str, int]  # a pandapower table and an index in it
LOWER, UPPER = 0, 1  # the two sides of a limit, along an array's first axis
WIDEST_VM_PU = (0.0, 2.0)  # what "no voltage limit" means, here as in pandapower


@dataclass(frozen=True, eq=False)
class AssumedLimit:
    """A limit that the input does not state, so that we chose it."""

    kind: str  # `voltage`, `loading`, `q_limit` or `p_limit`
    side: int
    positions: np.ndarray  # among the buses, the circuits or the units
    note: str


@dataclass(frozen=True, eq=False)
class Buses:
    """The energised buses, in the network's order, with their declared limits."""

    index: np.ndarray
    number: np.ndarray
    node: np.ndarray
    vm_min_pu: np.ndarray
    vm_max_pu: np.ndarray
    load_mva: np.ndarray  # the network's own, which scales with the demand


@dataclass(frozen=True, eq=False)
class Circuits:
    """The lines, transformers, impedances and rated switches in service, with their declared limits."""

    elements: tuple[Element, ...]
    names: tuple[str, ...]
    rating_mva: np.ndarray  # infinite where unrated
    limit_percent: np.ndarray
    by_current: np.ndarray  # pandapower limits the current; MATPOWER limits the MVA at both ends
    angle_min_degree: np.ndarray
    angle_max_degree: np.ndarray
    parallel: np.ndarray  # how many like circuits it stands for, of which an outage takes one


@dataclass(frozen=True, eq=False)
class Branches:
    """Two-ports between nodes, in per unit. A three-winding transformer is three of them."""

    ends: np.ndarray  # (branches, 2) nodes
    y_pu: np.ndarray  # (branches, 2, 2): the currents into the two ends are y_pu @ their voltages
    shift_rad: np.ndarray
    current_limit_pu: np.ndarray  # (branches, 2): at each end; infinite where there is none
    power_limit_pu: np.ndarray  # the same for the apparent power
    current_limited_by: np.ndarray  # (branches, 2): the position in Circuits of the branch or of its switch, or -1
    angle_rad: np.ndarray  # (branches, 2): the least and the greatest angle across it
    circuit: np.ndarray  # the position in Circuits, or -1


@dataclass(frozen=True, eq=False)
class Generators:
    """The generators: how each unit meets the network, in the order of the scenario's units."""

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
    q_per_p: np.ndarray  # of a dispatchable load with a fixed power factor, else NaN
    slacks: np.ndarray  # one unit for each island, whose output is what the load flow leaves
    is_firm: np.ndarray  # an ext_grid with a fixed voltage, which may not give way at a reactive limit while intact
    held_angle_rad: np.ndarray  # of an ext_grid that holds its angle beside its island's slack, else NaN

    @property
    def slack(self) -> int:
        """The first island's."""
        return int(self.slacks[0])

    @cached_property
    def at_power_factor(self) -> np.ndarray:
        """The units whose reactive output follows their active one."""
        return np.flatnonzero(np.isfinite(self.q_per_p))

    @cached_property
    def holding_angles(self) -> np.ndarray:
        """The units that hold an angle without being their island's slack. The angles decide their outputs."""
        return np.flatnonzero(np.isfinite(self.held_angle_rad))

    @cached_property
    def is_static(self) -> np.ndarray:
        """For each unit: whether it is an sgen, whose output follows the voltage with its node's ZIP loads."""
        return np.array([table == "sgen" for table, _ in self.elements], dtype=bool)

    @cached_property
    def is_slack(self) -> np.ndarray:
        return np.isin(np.arange(len(self.node)), self.slacks)


@dataclass(frozen=True, eq=False)
class Links:
    """DC lines. Each terminal is a unit, and the sending one's output is negative."""

    names: tuple[str, ...]
    sending: np.ndarray
    receiving: np.ndarray
    kept_share: np.ndarray  # of what is sent
    loss_mw: np.ndarray  # besides that

    @property
    def terminals(self) -> np.ndarray:
        return np.concatenate([self.sending, self.receiving])


@dataclass(frozen=True, eq=False)
class Loads:
    """Loads for each period, or each candidate: a factor on one of a few patterns."""

    patterns_mva: np.ndarray  # (patterns, nodes)
    pattern: np.ndarray
    scale: np.ndarray
    relief_node: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    relief_mva: np.ndarray = field(default_factory=lambda: np.zeros((1, 0), dtype=complex))  # by the components

    @property
    def mva(self) -> np.ndarray:
        total = self.scale[:, None] * self.patterns_mva[self.pattern]
        np.subtract.at(total.T, self.relief_node, self.relief_mva.T)
        return total

    def take(self, rows: Any) -> "Loads":
        relief_mva = self.relief_mva[rows] if len(self.relief_mva) > 1 else self.relief_mva
        return Loads(self.patterns_mva, self.pattern[rows], self.scale[rows], self.relief_node, relief_mva)


@dataclass(frozen=True, eq=False)
class Grid:
    net: Any  # our own copy of the pandapower net, which only the verifier reads
    base_mva: float
    buses: Buses
    circuits: Circuits
    branches: Branches
    generators: Generators
    shunt_pu: np.ndarray  # for each node, as are the rest
    load_mva: np.ndarray  # scales with the demand
    other_load_mva: np.ndarray  # wards, motors and storage
    fixed_generation_mva: np.ndarray
    island: np.ndarray  # the position of its slack among the slacks
    slack_angle_rad: np.ndarray  # for each slack
    assumptions: tuple[str, ...]
    assumed_limits: tuple[AssumedLimit, ...]
    max_loading_percent: float | None  # the study's own limit, if it sets one
    controls: tuple[Control, ...]
    control_arrays: ControlArrays
    links: Links
    zip_loads: ZipLoads

    @property
    def machines(self) -> Generators:
        """The name under which the generators were released."""
        return self.generators

    @property
    def nodes(self) -> int:
        return len(self.shunt_pu)

    @property
    def slack_nodes(self) -> np.ndarray:
        return self.generators.node[self.generators.slacks]

    @property
    def slack_node(self) -> int:
        """The first island's."""
        return int(self.slack_nodes[0])

    @property
    def angle_limits_rad(self) -> np.ndarray:
        """(2, nodes): the least and the greatest angle, which are equal where one is held."""
        limits = np.outer([-np.inf, np.inf], np.ones(self.nodes))
        limits[:, self.slack_nodes] = self.slack_angle_rad
        holding = self.generators.holding_angles
        limits[:, self.generators.node[holding]] = self.generators.held_angle_rad[holding]
        return limits

    @property
    def load_mw(self) -> float:
        return float(self.load_mva.real.sum())

    @property
    def fixed_draw_mva(self) -> np.ndarray:
        return self.other_load_mva - self.fixed_generation_mva

    def load_scale(self, demand_mw: np.ndarray) -> np.ndarray:
        return demand_mw / self.load_mw if self.load_mw else np.ones_like(demand_mw)

    def scaled_loads(self, demand_mw: np.ndarray) -> Loads:
        return Loads(self.load_mva[None], np.zeros(len(demand_mw), dtype=np.int64), self.load_scale(demand_mw))

    def draw_mva(self, demand_mw: np.ndarray) -> np.ndarray:
        """(periods, nodes): what everything but the units takes, with the network's own loads scaled to a demand."""
        return self.scaled_loads(demand_mw).mva + self.fixed_draw_mva

    def nominal_draw_mva(self, load_mva: np.ndarray, unit_mva: np.ndarray) -> np.ndarray:
        """Of the ZIP loads' nodes, from each node's load and each unit's output. Each is along the last axis."""
        generators = self.generators
        node = self.zip_loads.node
        units = np.flatnonzero(generators.is_static & np.isin(generators.node, node))
        is_at_node = generators.node[units, None] == node
        return load_mva[..., node] + self.fixed_draw_mva[node] - unit_mva[..., units] @ is_at_node

    def load_change_mva(self, nominal_mva: np.ndarray, node_vm_pu: np.ndarray) -> np.ndarray:
        """What those nodes draw beyond that, at these voltages of all nodes."""
        return by_parts(nominal_mva, self.zip_loads.rise(node_vm_pu[..., self.zip_loads.node]))

    def output_factors(self, node_vm_pu: np.ndarray) -> np.ndarray:
        """For each unit: the MW that it injects for a MW of output, and as the imaginary part the same for Mvar."""
        rise = np.zeros(self.nodes, dtype=complex)
        rise[self.zip_loads.node] = self.zip_loads.rise(node_vm_pu[self.zip_loads.node])
        return 1 + 1j + rise[self.generators.node] * self.generators.is_static

    def loads_by_bus(self, load_mva: np.ndarray) -> Loads:
        by_node = np.zeros((len(load_mva), self.nodes), dtype=complex)
        np.add.at(by_node.T, self.buses.node, load_mva.T)
        return Loads(by_node, np.arange(len(load_mva)), np.ones(len(load_mva)))

    @cached_property
    def vm_limits_pu(self) -> tuple[np.ndarray, np.ndarray]:
        """For each node, its buses' tightest limits. A node that is no bus gets the physical range 0 to 2 pu."""
        low, high = (np.full(self.nodes, limit) for limit in WIDEST_VM_PU)
        np.maximum.at(low, self.buses.node, self.buses.vm_min_pu)
        np.minimum.at(high, self.buses.node, self.buses.vm_max_pu)
        return low, high

    @cached_property
    def most_end_vm_pu(self) -> np.ndarray:
        """(branches, 2): the greatest voltage that each end's admittances can see, at any tap."""
        controls = self.control_arrays
        most_pu = self.vm_limits_pu[UPPER][self.branches.ends]
        most_pu[controls.branches] *= controls.turn_sizes[UPPER]
        return most_pu

    @cached_property
    def load_bus_nodes(self) -> np.ndarray:
        """The node of each bus at which no unit holds the voltage."""
        return self.buses.node[~np.isin(self.buses.node, self.regulators.node)]

    def most_injection_mva(self, draw_mva: np.ndarray) -> np.ndarray:
        """For each node, a size that its units' total output cannot pass: all that its loads and branches can take."""
        branches = self.branches
        controls = self.control_arrays
        vm_max_pu = self.vm_limits_pu[UPPER]
        most_pu = self.most_end_vm_pu * np.einsum("kij,kj->ki", np.abs(branches.y_pu), self.most_end_vm_pu)
        rated_pu = np.minimum(vm_max_pu[branches.ends] * branches.current_limit_pu, branches.power_limit_pu)
        shunt_pu = np.abs(self.shunt_pu)
        np.add.at(
            shunt_pu, controls.node[controls.shunts], np.abs(controls.added_shunt_pu(controls.limits)).max(axis=0)
        )
        taken_pu = shunt_pu * vm_max_pu**2
        np.add.at(taken_pu, branches.ends, np.minimum(most_pu, rated_pu))
        return taken_pu * self.base_mva + np.abs(draw_mva).max(axis=0)

    def finite_q_limits_mvar(self, draw_mva: np.ndarray) -> np.ndarray:
        """(2, units): reactive limits that are finite, yet leave each node every total that it could have."""
        generators = self.generators
        stated = np.array([generators.q_min_mvar, generators.q_max_mvar])
        size_mvar = np.where(np.isfinite(stated), np.abs(stated), 0.0).max(axis=0)
        size_mvar = np.where(generators.adjustable, size_mvar, np.maximum(size_mvar, np.abs(generators.q_mvar)))
        most_mvar = self.most_injection_mva(draw_mva) + np.bincount(generators.node, size_mvar, self.nodes)
        return np.clip(stated, -most_mvar[generators.node], most_mvar[generators.node])

    @cached_property
    def regulators(self) -> "Regulators":
        generators = self.generators
        units = np.flatnonzero(generators.regulates)
        node, first, group = np.unique(generators.node[units], return_index=True, return_inverse=True)
        return Regulators(
            node=node,
            units=units,
            group=group,
            vm_pu=generators.vm_pu[units[first]],
            q_min_mvar=np.bincount(group, generators.q_min_mvar[units]),
            q_max_mvar=np.bincount(group, generators.q_max_mvar[units]),
            adjustable=np.bincount(group, ~generators.adjustable[units]) == 0,
            is_slack=np.isin(node, self.slack_nodes),
            is_firm=np.bincount(group, generators.is_firm[units]) > 0,
            first=units[first],
        )

    def with_running(self, on: np.ndarray, slacks: np.ndarray) -> "Grid":
        """With these slacks, and the units that are off holding no voltage and giving no reactive power."""
        if on.all():
            return self
        generators = self.generators
        q_mvar, least, most = np.where(on, [generators.q_mvar, generators.q_min_mvar, generators.q_max_mvar], 0.0)
        generators = replace(generators, q_mvar=q_mvar, q_min_mvar=least, q_max_mvar=most)
        return replace(self, generators=replace(generators, regulates=generators.regulates & on, slacks=slacks))

    def share_reactive(self, total_mvar: np.ndarray) -> np.ndarray:
        """Split each regulated node's reactive output (last axis) among `regulators.units`.

        Each unit starts from the output nearest zero that it allows, and takes a share of the rest in
        proportion to its room, so all keep their limits whenever the total keeps the sum of them.
        """
        regulators = self.regulators
        group = self.regulators.group
        low, high = (
            np.clip(q[regulators.units], -1e9, 1e9) for q in (self.generators.q_min_mvar, self.generators.q_max_mvar)
        )
        start = np.clip(0.0, low, high)
        rest = (total_mvar - np.bincount(group, start))[..., group]
        up = high - start + 1e-12
        down = start - low + 1e-12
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
    is_slack: np.ndarray  # such a node never gives way at a reactive limit
    is_firm: np.ndarray  # in the intact network, it breaks a limit if it does
    first: np.ndarray  # each node's first unit
    units: np.ndarray  # every regulating unit
    group: np.ndarray  # for each of `units`, its position among these nodes
