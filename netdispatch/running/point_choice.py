"""The operating point at which `losses` derives the formula: a dispatch that is given, or one found for the demand."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdispatch.model.budget import Budget
from netdispatch.model.commitment import NO_SLACK
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import bad_input
from netdispatch.model.missing_limits import lifted
from netdispatch.model.network import LOWER, UPPER, AssumedLimit, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.network.load_flow.operating_point import OperatingPoint
from netdispatch.problem.rule_list import state
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import other_injections
from netdispatch.running.judging import loads_under
from netdispatch.verify.on_network import PeriodFlows
from netdispatch.verify.verifier import completed

LISTED = "the network's own outputs"
SCALED = "the network's own outputs, scaled with the load"
CENTRAL = "the dispatch that is furthest inside all limits"
PROPORTIONAL = "outputs in proportion to the units' greatest"
CENTRAL_OF_UNITS = "a dispatch that keeps the units' output limits, but not the network's limits"
GIVEN = "the dispatch given"


class ChosenPoint(NamedTuple):
    point: OperatingPoint
    description: str
    limits_mw: np.ndarray  # (2, units): the ranges over which the outputs can move from it


def _stated_limits_mw(scenario: Scenario, t: int) -> np.ndarray:
    return np.where(scenario.units.unlimited, [[-np.inf], [np.inf]], scenario.limits_mw[:, t])


def _by_units_island(grid: Grid, by_node: np.ndarray) -> np.ndarray:
    """For each unit, the sum over its island."""
    return np.bincount(grid.island, by_node)[grid.island[grid.generators.node]]


def _load_factors(scenario: Scenario, grid: Grid, t: int) -> np.ndarray:
    """For each unit: what its island draws in this period, over what it draws in the network as it is listed."""
    drawn_mw = _by_units_island(grid, scenario.draw_mva[t].real)
    listed_mw = _by_units_island(grid, (grid.load_mva + grid.fixed_draw_mva).real)
    scales = scenario.generates & (listed_mw > 0) & (drawn_mw >= 0)
    return np.divide(drawn_mw, listed_mw, out=np.ones(len(drawn_mw)), where=scales)


def _proportional_mw(scenario: Scenario, grid: Grid, t: int) -> np.ndarray:
    drawn_mw = _by_units_island(grid, scenario.draw_mva[t].real)
    greatest_mw = np.clip(scenario.limits_mw[UPPER, t], 0.0, np.abs(drawn_mw)) * scenario.generates
    capacity_mw = _by_units_island(grid, np.bincount(grid.generators.node, greatest_mw, grid.nodes))
    return greatest_mw * np.divide(drawn_mw, capacity_mw, out=np.zeros(len(drawn_mw)), where=capacity_mw > 0)


def _without_network_limits(scenario: Scenario, grid: Grid) -> Scenario:
    counts = {"voltage": len(grid.buses.node), "q_limit": len(scenario.units), "loading": len(grid.circuits.names)}
    limits = [
        AssumedLimit(kind, side, np.arange(count), "") for kind, count in counts.items() for side in (LOWER, UPPER)
    ]
    return lifted(scenario, limits)


def _with_units_alone(statement: Statement) -> None:
    for injection in other_injections(statement):
        statement.program.rebound(injection.decision.variables, 0.0, 0.0)
    for level in statement.levels:
        statement.program.drop(np.append(level.rows, level.final_rows))


def _proposals(scenario: Scenario, grid: Grid, t: int, budget: Budget) -> Iterator[tuple[str, Dispatch | None]]:
    """In the order in which they are tried."""
    factors = _load_factors(scenario, grid, t)
    yield LISTED if np.allclose(factors, 1.0) else SCALED, Dispatch(factors * grid.generators.p_mw[None])

    from netdispatch.forms.central_point import central_point

    budget.tell("finding a dispatch that has a load flow")
    alone = replace(scenario.part(t, t + 1), commitment=None)
    yield CENTRAL, central_point(state(alone).amended(_with_units_alone), budget)
    yield PROPORTIONAL, Dispatch(_proportional_mw(scenario, grid, t)[None])
    yield (
        CENTRAL_OF_UNITS,
        central_point(state(_without_network_limits(alone, grid)).amended(_with_units_alone), budget),
    )


def point_at_demand(scenario: Scenario, grid: Grid, t: int, budget: Budget) -> ChosenPoint:
    """Solved as a plain `runpp` does, with every voltage set-point held. The units alone supply the load."""
    limits_mw = _stated_limits_mw(scenario, t)
    limits_mw[LOWER, scenario.switchable] = 0.0
    loads = scenario.loads.take([t])
    for description, dispatch in _proposals(scenario, grid, t, budget):
        if dispatch and (point := OperatingPoint.solve(grid, dispatch, loads, enforce_q_lims=False)):
            return ChosenPoint(point, description, limits_mw)
    problem = f"no dispatch was found that has a load flow at {scenario.demand_mw[t]:,.6g} MW"
    mend = "Lower the demand, or check the network's impedances and loads."
    raise bad_input(scenario.source or scenario.name, "demand", problem, mend)


def point_at_dispatch(scenario: Scenario, grid: Grid, t: int, dispatch: Dispatch, file: str) -> ChosenPoint:
    """Solved as the verifier does, with the reactive limits kept. A unit that is off stays off."""
    dispatch = completed(scenario, dispatch, own_tolerance_mw(scenario))
    flows = PeriodFlows(scenario, grid, dispatch)
    slacks = flows.slacks[t]
    point = None
    if NO_SLACK not in slacks:
        p_mw = dispatch.p_mw[[t]] * flows.on[t]
        p_mw[:, slacks] = 0.0
        voltage_pu = None if dispatch.bus_voltage_pu is None else dispatch.bus_voltage_pu[[t]]
        controls = {CONTROLS: flows.settings[[t]]} if grid.controls else {}
        of_period = Dispatch(p_mw, flows.vm_set_pu[[t]], flows.q_set_mvar[[t]], voltage_pu, controls)
        loads = loads_under(scenario)(dispatch).take([t])
        point = OperatingPoint.solve(grid.with_running(flows.on[t], slacks), of_period, loads, enforce_q_lims=True)
    if point is None:
        mend = "Give a dispatch that has one, such as the result of `solve`, or leave the dispatch out."
        raise bad_input(file, scenario.period_name(t).lower(), "the dispatch has no load flow", mend)
    return ChosenPoint(point, GIVEN, np.where(flows.on[t], _stated_limits_mw(scenario, t), 0.0))
