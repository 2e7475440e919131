"""A dispatch after each outage, by pandapower's load flow with that element switched out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.model.budget import Budget
from netdispatch.model.commitment import NO_SLACK, running_slacks
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import UPPER, Element, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.security import NOTHING, Outage, OutageFigures
from netdispatch.model.verdict import NetworkState, Screening, Violation
from netdispatch.network.from_pandapower.net_tables import branch_shunts, flags, numbers
from netdispatch.verify import limits_after_outages, stated, unit_columns
from netdispatch.verify.circuit_flows import loading_and_angle
from netdispatch.verify.limits import Limit
from netdispatch.verify.on_network import PeriodFlows, bus_and_branch_limits, from_new_slacks
from netdispatch.verify.pandapower_flow import PandapowerFlow, SetPoints

CASES_ALWAYS_CONFIRMED = 10  # the worst, however short the time, unless one of them settles the verdict
BATCH_GROWTH = 4

Case = tuple[int, int]  # a period, and an outage's place among those that count


def _parallel(net: Any, element: Element) -> float:
    return numbers(net[element[0]].loc[[element[1]]], "parallel", 1.0)[0]


@contextmanager
def switched_out(net: Any, element: Element | None) -> Iterator[None]:
    """The shunts that are part of a branch go with it. Of circuits in parallel, one goes."""
    if element is not None and _parallel(net, element) > 1:
        net[element[0]].loc[element[1], "parallel"] -= 1
        try:
            yield
        finally:
            net[element[0]].loc[element[1], "parallel"] += 1
        return
    rows = {} if element is None else {element[0]: [element[1]]}
    if own := [row for row, (branch, _) in branch_shunts(net).items() if branch == element]:
        rows["shunt"] = net.shunt.index[own][flags(net.shunt, "in_service")[own]]
    for table, index in rows.items():
        net[table].loc[index, "in_service"] = False
    try:
        yield
    finally:
        for table, index in rows.items():
            net[table].loc[index, "in_service"] = True


class AfterOutages:
    """`dispatch` and `state` are the verified ones of the intact network."""

    def __init__(self, scenario: Scenario, dispatch: Dispatch, state: NetworkState, tolerance_mw: float) -> None:
        assert scenario.grid is not None and scenario.security is not None
        self._scenario = scenario
        self._dispatch = dispatch
        self._state = state
        self._tolerance_mw = tolerance_mw
        self._grid: Grid = scenario.grid
        self._flows = PeriodFlows(scenario, self._grid, dispatch)
        self._circuits = limits_after_outages.circuit_limits(self._grid, scenario.security)
        self._vm_limits_pu = limits_after_outages.voltage_limits_pu(scenario, self._grid, scenario.security)
        self._p_limits_mw = stated.output_limits_mw(scenario)
        self._is_corrective = scenario.security.is_corrective
        self._q_limits_mvar = stated.reactive_limits_mvar(scenario, self._grid)

    def can_rely_on(self, screening: Screening) -> bool:
        return not limits_after_outages.is_looser(screening.grid, self._circuits, self._vm_limits_pu)

    def _outputs_without(self, t: int, lost: int, on: np.ndarray) -> np.ndarray:
        """The other units on its island share its output in proportion to their headroom."""
        p_mw = self._dispatch.p_mw[t].copy()
        island = self._grid.island[self._grid.generators.node]
        helpers = np.flatnonzero(on & ~unit_columns.is_dc_terminal(self._scenario) & (island == island[lost]))
        weights = np.maximum(self._p_limits_mw[UPPER, t, helpers] - p_mw[helpers], 0.0)
        if np.isinf(weights).any():
            weights = 1.0 * np.isinf(weights)
        if weights.any():
            p_mw[helpers] += p_mw[lost] * weights / weights.sum()
        p_mw[lost] = 0.0
        return p_mw

    def _ramp_limit(self, t: int, p_mw: np.ndarray, on: np.ndarray) -> Limit:
        """Of a corrective action, whose moves count from the intact outputs. A DC line keeps its power."""
        assert self._scenario.security is not None
        units = self._scenario.units
        hours = self._scenario.security.redispatch_minutes / 60
        stays = unit_columns.is_dc_terminal(self._scenario)
        fall_mw, rise_mw = np.where(stays, 0.0, [hours * units.ramp_down_mw, hours * units.ramp_up_mw])
        moved_mw = np.where(on, p_mw - self._dispatch.p_mw[t], 0.0)
        return Limit("ramp", units.names, moved_mw[None], -fall_mw, rise_mw, self._tolerance_mw)

    def _limits(self, t: int, flow: PandapowerFlow, outage: Outage, on: np.ndarray, given: SetPoints) -> list[Limit]:
        names = self._scenario.units.names
        slacks = flow.slacks
        tolerance_mw = self._tolerance_mw
        p_mw = given.p_mw.copy()
        q_mvar = flow.unit_mvar(given.q_mvar)
        p_mw[slacks] = flow.unit_results("p_mw")[slacks]
        loading_percent, angle_degree = np.nan_to_num(loading_and_angle(flow.net, self._circuits))
        if outage.circuit != NOTHING and _parallel(self._grid.net, self._circuits.elements[outage.circuit]) == 1:
            loading_percent[outage.circuit], angle_degree[outage.circuit] = (
                0.0,
                np.clip(0, *self._circuits.angle_degree[:, outage.circuit]),
            )
        values = np.abs(flow.voltage_pu())[None], loading_percent[None], angle_degree[None]
        least_mw, most_mw = np.where(on, self._p_limits_mw[:, t], 0.0)
        least_mvar, most_mvar = np.where(on, self._q_limits_mvar, 0.0)
        return [
            *bus_and_branch_limits(self._scenario, self._circuits, self._vm_limits_pu, values, tolerance_mw),
            Limit("p_limit", names, p_mw[None], least_mw, most_mw, tolerance_mw),
            Limit("q_limit", names, q_mvar[None], least_mvar, most_mvar, tolerance_mw),
        ]

    def check(
        self, t: int, outage: Outage, figures: OutageFigures, column: int, proposed_pu: np.ndarray | None
    ) -> list[Violation]:
        """The limits that are broken. The worst loading and voltages are noted in `figures`.

        Those come with the action that is proposed, if any. Its slack's move is replaced by the true one.
        """
        grid = self._grid
        flows = self._flows
        state = self._state
        generators = self._grid.generators
        on = flows.on[t].copy()
        p_mw = self._dispatch.p_mw[t].copy()
        q_mvar = flows.q_set_mvar[t].copy()
        if outage.unit != NOTHING:
            on[outage.unit] = False
            q_mvar[outage.unit] = 0.0
        if self._is_corrective:
            p_mw = np.where(on, p_mw + figures.redispatch_mw[t, column], 0.0)
        elif outage.unit != NOTHING:
            p_mw = self._outputs_without(t, outage.unit, on)
        has_moved = bool((p_mw != np.where(flows.on[t], self._dispatch.p_mw[t], 0.0)).any())
        if has_moved:
            q_mvar[generators.at_power_factor] = (p_mw * generators.q_per_p)[generators.at_power_factor]
        slacks = running_slacks(self._scenario.units, grid, on[None])[0]
        figures.by_pandapower[t, column] = True
        figures.loading_percent[t, column] = figures.vm_min_pu[t, column] = figures.vm_max_pu[t, column] = np.nan
        if NO_SLACK in slacks:
            return [Violation("slack", "system", t + 1, None, None, outage=outage.name)]
        p_mw[slacks] = 0.0
        flow = flows.prepared(t, on, slacks)
        given = SetPoints(p_mw, flows.vm_set_pu[t], q_mvar)
        intact_pu = from_new_slacks(grid, slacks, state.vm_pu[t] * np.exp(1j * np.radians(state.va_degree[t])))
        with switched_out(flow.net, None if outage.circuit == NOTHING else grid.circuits.elements[outage.circuit]):
            is_confirmed = proposed_pu is not None and flow.confirms(given, from_new_slacks(grid, slacks, proposed_pu))
            if not is_confirmed and not flow.run(given, intact_pu, persist=False):
                return [Violation("load_flow", "network", t + 1, None, None, outage=outage.name)]
            limits = self._limits(t, flow, outage, on, given)
        if self._is_corrective and has_moved:
            after_mw = next(limit.values[0] for limit in limits if limit.kind == "p_limit")
            figures.redispatch_mw[t, column] = after_mw - self._dispatch.p_mw[t]
            limits.append(self._ramp_limit(t, after_mw, on))
        figures.note((t, column), limits[1].values[0, : len(grid.circuits.names)], limits[0].values[0])
        broken = [found for limit in limits for found in limit.broken(np.ones(1, dtype=bool))]
        return [replace(found, period=t + 1, outage=outage.name) for found in broken]


def _worst_first(excess_mw: np.ndarray) -> np.ndarray:
    """Pairs of period and outage: each outage in its worst period, and then the rest."""
    is_its_worst = np.arange(len(excess_mw))[:, None] == excess_mw.argmax(axis=0)
    order = np.lexsort((-excess_mw.ravel(), ~is_its_worst.ravel()))
    return np.column_stack(np.unravel_index(order, excess_mw.shape))


def _in_turn(cases: list[Case]) -> Iterator[tuple[int, list[int]]]:
    """Periods with their outages, so that the worst cases come first and a period is seldom set up again."""
    start = 0
    size = CASES_ALWAYS_CONFIRMED
    while batch := cases[start : start + size]:
        for t in dict.fromkeys(t for t, _ in batch):
            yield t, [column for period, column in batch if period == t]
        start += size
        size *= BATCH_GROWTH


def _confirmed(
    after: AfterOutages,
    outages: Sequence[Outage],
    cases: list[Case],
    figures: OutageFigures,
    screening: Screening | None,
    time: Budget,
) -> dict[Case, list[Violation]]:
    """What is broken in each of the cases for which there was time."""
    broken = dict[Case, list[Violation]]()
    for t, columns in _in_turn(cases):
        proposed = screening.bus_voltage_pu(t, [outages[at] for at in columns]) if screening else [None] * len(columns)
        for column, voltage_pu in zip(columns, proposed):
            broken[t, column] = after.check(t, outages[column], figures, column, voltage_pu)
            if time.spent and (len(broken) >= CASES_ALWAYS_CONFIRMED or any(broken.values())):
                return broken
    return broken


def check_outages(
    scenario: Scenario,
    dispatch: Dispatch,
    state: NetworkState,
    tolerance_mw: float,
    screening: Screening | None,
    most: int | None,
    time: Budget | None = None,
) -> tuple[OutageFigures, list[Violation]]:
    """Given a screening, only the `most` worst of its cases are run again, as far as the `time` allows.

    Its findings stand for the others. If it went by looser limits than the user's, every case is run again.
    """
    assert scenario.security is not None
    outages = scenario.security.counted
    solved = np.isfinite(state.vm_pu).all(axis=1)
    shape = scenario.periods, len(outages)
    figures = (
        screening.figures
        if screening
        else OutageFigures.unknown(scenario.periods, scenario.security, len(scenario.units))
    )
    if screening and most == 0:
        return figures, screening.violations
    after = AfterOutages(scenario, dispatch, state, tolerance_mw)
    if screening is None or not after.can_rely_on(screening):
        most = None
        time = None
    pairs = _worst_first(screening.excess_mw if screening else np.zeros(shape))
    cases = [(t, column) for t, column in pairs[solved[pairs[:, 0]]][:most].tolist()]
    broken = _confirmed(after, outages, cases, figures, screening, time or Budget())
    done = {(t + 1, outages[column].name) for t, column in broken}
    screened = [one for one in screening.violations if (one.period, one.outage) not in done] if screening else []
    return figures, screened + [found for case in sorted(broken) for found in broken[case]]
