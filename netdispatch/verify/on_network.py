"""A dispatch on the network: a load flow for each period, and the network's limits on what it finds."""

from collections.abc import Iterator

import numpy as np

from netdispatch.grid.equivalents import originals
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.model.verdict import NetworkState
from netdispatch.verify import stated
from netdispatch.verify.circuit_flows import loading_and_angle
from netdispatch.verify.limits import Limit
from netdispatch.verify.pandapower_flow import PandapowerFlow, SetPoints, set_bus_loads, set_controls, set_stores

TOLERANCE_PU = 1e-5
TOLERANCE_DEGREE = 1e-3
MOST_OVERLOAD_SHARE = 1e-4  # the tolerance on a small rating


def _or_own(given: np.ndarray | None, own: np.ndarray, adjustable: np.ndarray, periods: int) -> np.ndarray:
    own = np.tile(own, (periods, 1))
    return own if given is None else np.where(np.isnan(given) | ~adjustable, own, given)


def _can_be_set(grid: Grid, settings: np.ndarray) -> bool:
    return all(np.isfinite(value) and (value > 0 or one.kind != "tap") for one, value in zip(grid.controls, settings))


def _control_limits(grid: Grid, settings: np.ndarray, tolerance_mva: float) -> Iterator[Limit]:
    names = [control.name for control in grid.controls]
    low, high, step = (np.array([getattr(one, key) for one in grid.controls]) for key in ("low", "high", "step"))
    tolerances = {"tap": TOLERANCE_PU, "shift": TOLERANCE_DEGREE, "shunt": tolerance_mva}
    tolerance = np.array([tolerances[control.kind] for control in grid.controls])
    yield Limit("control", names, settings, low, high, tolerance)
    inside = np.clip(settings, low, high)
    nearest = np.where(step > 0, low + step * np.round((inside - low) / np.where(step > 0, step, 1.0)), inside)
    yield Limit("control_step", names, inside, nearest, nearest, tolerance)


def _dc_line_balance(grid: Grid, p_mw: np.ndarray, tolerance_mw: float) -> Limit:
    lines, surplus_mw = grid.net.dcline, dict[int, np.ndarray]()
    for element, terminal in originals(grid.net).items():
        if terminal.table == "dcline":
            share_lost, lost_mw = lines.at[terminal.at, "loss_percent"] / 100, lines.at[terminal.at, "loss_mw"]
            given_mw = p_mw[:, grid.machines.elements.index(element)]
            part_mw = given_mw * (1 - share_lost) + lost_mw if terminal.role == "sending" else given_mw
            surplus_mw[terminal.at] = surplus_mw.get(terminal.at, 0.0) + part_mw
    values = np.array(list(surplus_mw.values())).reshape(-1, len(p_mw)).T
    return Limit("dc_link", [f"dcline {index}" for index in surplus_mw], values, 0.0, 0.0, tolerance_mw)


def _served_mva(scenario: Scenario, dispatch: Dispatch) -> np.ndarray | None:
    """(periods, buses), unless the network's own loads only have to be scaled."""
    if scenario.series.load_mva is None and SHED_MW not in dispatch.others:
        return None
    load_mva, at = scenario.bus_load_mva.copy(), scenario.sheddable_buses
    if SHED_MW in dispatch.others:
        whole_mw = load_mva.real[:, at]
        load_mva[:, at] *= 1 - np.divide(
            dispatch.others[SHED_MW], whole_mw, out=np.zeros_like(whole_mw), where=whole_mw > 0
        )
    return load_mva


def run_load_flows(scenario: Scenario, grid: Grid, dispatch: Dispatch) -> tuple[np.ndarray, NetworkState]:
    """The outputs with the slacks' as solved, and the state, which is NaN in a period that does not converge."""
    machines, held, periods = grid.machines, grid.regulators, scenario.periods
    vm_set = _or_own(dispatch.vm_pu, machines.vm_pu, machines.adjustable, periods)
    vm_set[:, held.units] = np.where(held.adjustable, vm_set[:, held.first], held.vm_pu)[:, held.group]
    q_set = _or_own(dispatch.q_mvar, machines.q_mvar, machines.adjustable, periods)
    loads_at = machines.at_power_factor
    q_set[:, loads_at] = dispatch.p_mw[:, loads_at] * machines.q_per_p[loads_at]
    settings = _or_own(dispatch.others.get(CONTROLS), grid.control_arrays.own, np.array(True), periods)
    q_limits_mvar, circuits = stated.reactive_limits_mvar(scenario, grid), stated.circuit_limits(grid)

    p_mw, q_mvar = np.array(dispatch.p_mw, dtype=float), np.full(scenario.shape, np.nan)
    voltage_pu = np.full((periods, len(grid.buses.index)), np.nan, dtype=complex)
    loading_percent, angle_degree = np.full((2, periods, len(circuits.names)), np.nan)
    flow, served_mva = PandapowerFlow(grid, q_limits_mvar, own_tolerance_mw(scenario)), _served_mva(scenario, dispatch)
    for t, load_scale in enumerate(grid.load_scale(scenario.demand_mw)):
        if served_mva is None:
            flow.net.load["scaling"] = grid.net.load["scaling"] * load_scale
        else:
            set_bus_loads(flow.net, grid.buses.index, served_mva[t])
        if scenario.stores and scenario.stores.net_index is not None:
            given_mva = dispatch.others[STORAGE_MW][t] + 1j * dispatch.others[STORAGE_MVAR][t]
            set_stores(flow.net, scenario.stores.net_index, given_mva)
        given = SetPoints(np.where(machines.is_slack, 0.0, p_mw[t]), vm_set[t], q_set[t])
        proposed_pu = None if dispatch.bus_voltage_pu is None else dispatch.bus_voltage_pu[t]
        if not (np.isfinite(given.p_mw).all() and _can_be_set(grid, settings[t])):
            continue
        set_controls(flow.net, [control.knob for control in grid.controls], settings[t])
        if flow.run(given, proposed_pu):
            p_mw[t, machines.slacks] = flow.unit_results("p_mw")[machines.slacks]
            q_mvar[t] = q_set[t]
            q_mvar[t, held.units] = grid.share_reactive(flow.pooled_mvar())
            voltage_pu[t] = flow.voltage_pu()
            loading_percent[t], angle_degree[t] = loading_and_angle(flow.net, circuits)

    searched = len(grid.circuits.names)
    return p_mw, NetworkState(
        q_mvar=q_mvar,
        vm_set_pu=np.where(machines.regulates, vm_set, np.nan),
        vm_pu=np.abs(voltage_pu),
        va_degree=np.angle(voltage_pu, deg=True),
        loading_percent=loading_percent[:, :searched],
        angle_degree=angle_degree[:, :searched],
        control_values=settings,
        unsearched_loading_percent=np.nan_to_num(loading_percent[:, searched:]),  # as a rule they are cut off
    )


def network_limits(
    scenario: Scenario, grid: Grid, p_mw: np.ndarray, state: NetworkState, tolerance_mva: float
) -> Iterator[Limit]:
    q_min_mvar, q_max_mvar = stated.reactive_limits_mvar(scenario, grid)
    yield Limit("q_limit", scenario.units.names, state.q_mvar, q_min_mvar, q_max_mvar, tolerance_mva)
    vm_min_pu, vm_max_pu = stated.voltage_limits_pu(scenario, grid)
    yield Limit("voltage", [f"bus {n}" for n in grid.buses.number], state.vm_pu, vm_min_pu, vm_max_pu, TOLERANCE_PU)
    circuits, least_rating_mva = stated.circuit_limits(grid), own_tolerance_mw(scenario) / MOST_OVERLOAD_SHARE
    loading_percent = np.hstack([state.loading_percent, state.unsearched_loading_percent])
    tolerance_percent = 100 * tolerance_mva / np.maximum(circuits.rating_mva, least_rating_mva)
    yield Limit("loading", circuits.names, loading_percent, -np.inf, circuits.limit_percent, tolerance_percent)
    least, most = circuits.angle_degree[:, : len(grid.circuits.names)]
    yield Limit("angle", circuits.names, state.angle_degree, least, most, TOLERANCE_DEGREE)
    yield from _control_limits(grid, state.control_values, tolerance_mva)
    yield _dc_line_balance(grid, p_mw, tolerance_mva)
