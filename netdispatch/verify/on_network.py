"""A dispatch on the network: a load flow for each period, and the network's limits on what it finds."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from netdispatch.model.commitment import NO_SLACK, ON, running_slacks
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.model.verdict import NetworkState
from netdispatch.network.from_pandapower.equivalents import originals
from netdispatch.verify import stated
from netdispatch.verify.check import all_supplied, checks
from netdispatch.verify.circuit_flows import loading_and_angle
from netdispatch.verify.limits import TOLERANCE_DEGREE, TOLERANCE_PU, Limit
from netdispatch.verify.pandapower_flow import (
    PandapowerFlow,
    SetPoints,
    set_bus_loads,
    set_controls,
    switch_units,
)
from netdispatch.verify.power_flows import FlowReader
from netdispatch.verify.stacked_flows import StackedNets, can_be_stacked

MOST_OVERLOAD_SHARE = 1e-4  # the tolerance on a small rating
MOST_BUSES_STACKED = 4_000  # for one `runpp`; more would save no time
LEAST_PERIODS_STACKED = 3


def _or_own(given: np.ndarray | None, own: np.ndarray, adjustable: np.ndarray, periods: int) -> np.ndarray:
    own = np.tile(own, (periods, 1))
    return own if given is None else np.where(np.isnan(given) | ~adjustable, own, given)


def _can_be_set(grid: Grid, settings: np.ndarray) -> bool:
    return all(np.isfinite(value) and (value > 0 or one.kind != "tap") for one, value in zip(grid.controls, settings))


def _dc_line_balance(grid: Grid, p_mw: np.ndarray, tolerance_mw: float) -> Limit:
    lines = grid.net.dcline
    surplus_mw = dict[int, np.ndarray]()
    for element, terminal in originals(grid.net).items():
        if terminal.table == "dcline":
            share_lost = lines.at[terminal.at, "loss_percent"] / 100
            lost_mw = lines.at[terminal.at, "loss_mw"]
            given_mw = p_mw[:, grid.generators.elements.index(element)]
            part_mw = given_mw * (1 - share_lost) + lost_mw if terminal.role == "sending" else given_mw
            surplus_mw[terminal.at] = surplus_mw.get(terminal.at, 0.0) + part_mw
    values = np.array(list(surplus_mw.values())).reshape(-1, len(p_mw)).T
    return Limit("dc_link", [f"dcline {index}" for index in surplus_mw], values, 0.0, 0.0, tolerance_mw)


def _ext_grid_voltages(scenario: Scenario, grid: Grid, on: np.ndarray, state: NetworkState) -> Limit:
    """A generator that stands for an ext_grid gives way at a reactive limit. One with a fixed voltage may not."""
    net = grid.net
    generators = grid.generators
    standing = {element: one.at for element, one in originals(net).items() if one.table == "ext_grid"}
    units = [unit for unit in np.flatnonzero(~generators.adjustable) if generators.elements[unit] in standing]
    ext_grids = net.ext_grid.loc[[standing[generators.elements[unit]] for unit in units]]
    vm_pu = state.vm_pu[:, [grid.buses.index.tolist().index(bus) for bus in ext_grids["bus"]]]
    set_point_pu = ext_grids["vm_pu"].to_numpy(dtype=float)
    names = [scenario.units.names[unit] for unit in units]
    running_pu = np.where(on[:, units], vm_pu, set_point_pu)
    return Limit("voltage", names, running_pu, set_point_pu, set_point_pu, TOLERANCE_PU)


def _served_mva(scenario: Scenario, dispatch: Dispatch) -> np.ndarray | None:
    """(periods, buses), unless the network's own loads only have to be scaled."""
    reliefs = [
        (supplied.bus, supplied.mva) for supplied in all_supplied(scenario, dispatch) if supplied.bus is not None
    ]
    if scenario.series.load_mva is None and not reliefs:
        return None
    load_mva = scenario.bus_load_mva.copy()
    for bus, relief_mva in reliefs:
        np.subtract.at(load_mva.T, bus, relief_mva.T)
    return load_mva


def _set_points(scenario: Scenario, grid: Grid, dispatch: Dispatch, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's voltage and reactive output. Of the running units on a bus, the first one's voltage counts."""
    generators = grid.generators
    regulators = grid.regulators
    periods = scenario.periods
    vm_set = _or_own(dispatch.vm_pu, generators.vm_pu, generators.adjustable, periods)
    pooled_pu = np.tile(regulators.vm_pu, (periods, 1))
    for unit, group in zip(regulators.units[::-1], regulators.group[::-1]):
        np.copyto(pooled_pu[:, group], vm_set[:, unit], where=on[:, unit] & regulators.adjustable[group])
    vm_set[:, regulators.units] = pooled_pu[:, regulators.group]
    q_set = _or_own(dispatch.q_mvar, generators.q_mvar, generators.adjustable, periods)
    loads_at = generators.at_power_factor
    q_set[:, loads_at] = dispatch.p_mw[:, loads_at] * generators.q_per_p[loads_at]
    return vm_set, np.where(on, q_set, 0.0)


def from_new_slacks(grid: Grid, slacks: np.ndarray, bus_voltage_pu: np.ndarray) -> np.ndarray:
    """The voltages, turned so that each unit which takes a slack's place has the angle 0."""
    at_node = np.ones(grid.nodes, dtype=complex)
    at_node[grid.buses.node] = bus_voltage_pu
    turn_rad = np.where(slacks == grid.generators.slacks, 0.0, np.angle(at_node[grid.generators.node[slacks]]))
    return bus_voltage_pu * np.exp(-1j * turn_rad[grid.island[grid.buses.node]])


class PeriodFlows:
    """The load flow of each period of a dispatch, on a net with that period's loads, units and controls."""

    def __init__(self, scenario: Scenario, grid: Grid, dispatch: Dispatch) -> None:
        self._scenario = scenario
        self._grid = grid
        self._dispatch = dispatch
        self.on = dispatch.others[ON] if scenario.commitment else scenario.running
        self.slacks = running_slacks(scenario.units, grid, self.on)
        self.vm_set_pu, self.q_set_mvar = _set_points(scenario, grid, dispatch, self.on)
        self.settings = _or_own(
            dispatch.others.get(CONTROLS), grid.control_arrays.own, np.array(True), scenario.periods
        )
        self._q_limits_mvar = stated.reactive_limits_mvar(scenario, grid)
        self._served_mva = _served_mva(scenario, dispatch)
        self._load_scale = grid.load_scale(scenario.demand_mw)
        self._prepared: tuple[int, PandapowerFlow] | None = None
        self._last: tuple[bytes, PandapowerFlow] | None = None

    def _flow(self, on: np.ndarray, slacks: np.ndarray) -> PandapowerFlow:
        key = on.tobytes() + slacks.tobytes()
        if self._last is None or self._last[0] != key:
            grid = self._grid.with_running(on, slacks)
            tolerance_mw = own_tolerance_mw(self._scenario)
            flow = PandapowerFlow(grid, np.where(on, self._q_limits_mvar, 0.0), tolerance_mw)
            switch_units(flow.net, grid.generators.elements, on, slacks)
            self._last = key, flow
        return self._last[1]

    def prepared(self, t: int, on: np.ndarray, slacks: np.ndarray) -> PandapowerFlow:
        scenario = self._scenario
        grid = self._grid
        flow = self._flow(on, slacks)
        if self._prepared == (t, flow):
            return flow
        self._prepared = t, flow
        if self._served_mva is None:
            flow.net.load["scaling"] = grid.net.load["scaling"] * self._load_scale[t]
        else:
            set_bus_loads(flow.net, grid.buses.index, self._served_mva[t])
        for check in checks():
            check.put_on_net(scenario, self._dispatch, t, flow.net)
        set_controls(flow.net, [control.net_parameter for control in grid.controls], self.settings[t])
        return flow

    def _given(self, t: int) -> SetPoints | None:
        """None if the period cannot be set up."""
        slacks = self.slacks[t]
        p_mw = self._dispatch.p_mw[t].copy()
        p_mw[slacks] = 0.0
        p_mw[self._grid.generators.holding_angles] = 0.0
        if NO_SLACK in slacks or not (np.isfinite(p_mw).all() and _can_be_set(self._grid, self.settings[t])):
            return None
        return SetPoints(p_mw, self.vm_set_pu[t], self.q_set_mvar[t])

    def _proposed_pu(self, t: int) -> np.ndarray | None:
        proposed_pu = self._dispatch.bus_voltage_pu
        return None if proposed_pu is None else from_new_slacks(self._grid, self.slacks[t], proposed_pu[t])

    def solved(self, t: int) -> PandapowerFlow | None:
        """None if it does not converge, or cannot be set up."""
        if (given := self._given(t)) is None:
            return None
        flow = self.prepared(t, self.on[t], self.slacks[t])
        return flow if flow.run(given, self._proposed_pu(t)) else None

    def _solved_together(self, periods: list[int]) -> Iterator[tuple[int, PandapowerFlow]]:
        """Those of these periods, in which the same units run, that one `runpp` from the proposed voltages settles."""
        on = self.on[periods[0]]
        slacks = self.slacks[periods[0]]
        flow = self._flow(on, slacks)
        stack = StackedNets(flow.net)
        stacked = []
        for t in periods:
            given = self._given(t)
            proposed_pu = self._proposed_pu(t)
            if given is None or proposed_pu is None:
                continue
            if start := self.prepared(t, on, slacks).plain_start(given, proposed_pu):
                stack.add(start)
                stacked.append((t, given))
        if stack.has_grown:  # a bus got its first load in a later period. Now all periods have it
            yield from self._solved_together(periods)
        elif stacked and stack.converge(flow.mismatch):
            for copy_number, (t, given) in enumerate(stacked):
                stack.put_results(copy_number)
                if flow.is_settled(given):
                    yield t, flow

    def _batches(self) -> Iterator[list[int]]:
        """Of periods in which the same units run."""
        most = max(MOST_BUSES_STACKED // len(self._grid.net.bus), 1)
        for _, batch in groupby(range(self._scenario.periods), lambda t: (t // most, self.on[t].tobytes())):
            yield list(batch)

    def each_solved(self) -> Iterator[tuple[int, PandapowerFlow]]:
        """The periods that converge, in any order, each while the flow's net holds its results."""
        may_stack = self._dispatch.bus_voltage_pu is not None and can_be_stacked(self._grid.net)
        for periods in self._batches():
            waiting = set(periods)
            if may_stack and len(periods) >= LEAST_PERIODS_STACKED and NO_SLACK not in self.slacks[periods[0]]:
                for t, flow in self._solved_together(periods):
                    waiting.remove(t)
                    yield t, flow
            for t in sorted(waiting):
                if alone := self.solved(t):
                    yield t, alone


def run_load_flows(scenario: Scenario, grid: Grid, dispatch: Dispatch) -> tuple[np.ndarray, NetworkState]:
    """The outputs with the slacks' as solved, and the state, which is NaN in a period that does not converge."""
    flows = PeriodFlows(scenario, grid, dispatch)
    circuits = stated.circuit_limits(grid)
    periods = scenario.periods
    p_mw = np.array(dispatch.p_mw, dtype=float)
    q_mvar = np.full(scenario.shape, np.nan)
    voltage_pu = np.full((periods, len(grid.buses.index)), np.nan, dtype=complex)
    loading_percent, angle_degree = np.full((2, periods, len(circuits.names)), np.nan)
    reader = FlowReader(grid)
    unknown_mva = complex(np.nan, np.nan)
    branch_mva = np.full((periods, *reader.shape), unknown_mva)
    generation_mva, served_mva, shunt_draw_mva = np.full((3, *voltage_pu.shape), unknown_mva)
    load_change_mw = np.zeros(periods)
    for t, flow in flows.each_solved():
        p_mw[t, flow.solved_units] = flow.unit_results("p_mw")[flow.solved_units]
        q_mvar[t], voltage_pu[t] = flow.unit_mvar(flows.q_set_mvar[t]), flow.voltage_pu()
        loading_percent[t], angle_degree[t] = loading_and_angle(flow.net, circuits)
        unit_mva = np.where(flows.on[t], p_mw[t] + 1j * q_mvar[t], 0.0)
        branch_mva[t], generation_mva[t], served_mva[t], shunt_draw_mva[t] = reader.read(flow.net, unit_mva)
        if changes := flow.load_changes:
            served_mva[t] += changes.unreported_mva(np.abs(voltage_pu[t]))
            load_change_mw[t] = changes.change_mva(np.abs(voltage_pu[t])).real.sum()

    searched = len(grid.circuits.names)
    return p_mw, NetworkState(
        q_mvar=q_mvar,
        vm_set_pu=np.where(grid.generators.regulates & flows.on, flows.vm_set_pu, np.nan),
        vm_pu=np.abs(voltage_pu),
        va_degree=np.angle(voltage_pu, deg=True),
        loading_percent=loading_percent[:, :searched],
        angle_degree=angle_degree[:, :searched],
        control_values=flows.settings,
        unsearched_loading_percent=np.nan_to_num(loading_percent[:, searched:]),  # as a rule they are cut off
        branch_mva=branch_mva,
        generation_mva=generation_mva,
        served_mva=served_mva,
        shunt_draw_mva=shunt_draw_mva,
        load_change_mw=load_change_mw,
    )


def bus_and_branch_limits(
    scenario: Scenario,
    circuits: stated.StatedCircuits,
    vm_limits_pu: np.ndarray,
    values: tuple[np.ndarray, np.ndarray, np.ndarray],
    tolerance_mva: float,
) -> Iterator[Limit]:
    """On these voltages, loadings and angles, in that order."""
    assert scenario.grid is not None
    (vm_pu, loading_percent, angle_degree) = values
    searched = len(scenario.grid.circuits.names)
    yield Limit(
        "voltage",
        [f"bus {n}" for n in scenario.grid.buses.number],
        vm_pu,
        vm_limits_pu[0],
        vm_limits_pu[1],
        TOLERANCE_PU,
    )
    least_rating_mva = own_tolerance_mw(scenario) / MOST_OVERLOAD_SHARE
    tolerance_percent = 100 * tolerance_mva / np.maximum(circuits.rating_mva, least_rating_mva)
    yield Limit("loading", circuits.names, loading_percent, -np.inf, circuits.limit_percent, tolerance_percent)
    least, most = circuits.angle_degree[:, :searched]
    yield Limit("angle", circuits.names, angle_degree[:, :searched], least, most, TOLERANCE_DEGREE)


def network_limits(
    scenario: Scenario, grid: Grid, p_mw: np.ndarray, on: np.ndarray, state: NetworkState, tolerance_mva: float
) -> Iterator[Limit]:
    q_min_mvar, q_max_mvar = np.where(on, stated.reactive_limits_mvar(scenario, grid)[:, None], 0.0)
    yield Limit("q_limit", scenario.units.names, state.q_mvar, q_min_mvar, q_max_mvar, tolerance_mva)
    values = state.vm_pu, np.hstack([state.loading_percent, state.unsearched_loading_percent]), state.angle_degree
    circuits = stated.circuit_limits(grid)
    vm_limits_pu = stated.voltage_limits_pu(scenario, grid)
    yield from bus_and_branch_limits(scenario, circuits, vm_limits_pu, values, tolerance_mva)
    yield _ext_grid_voltages(scenario, grid, on, state)
    yield _dc_line_balance(grid, p_mw, tolerance_mva)
