"""The repair of a network's limits: a step along their slopes, as they are at the best candidate. It knows no cost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdispatch.grid.batch import FlowState
from netdispatch.grid.limit_slopes import LimitSlopes, Slopes
from netdispatch.grid.screening import OutageLimit, OutageScreen
from netdispatch.heuristics.outage_check import OutageCheck, nearness_mw
from netdispatch.heuristics.projection import LinearLimits, project
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import UPPER, Grid
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.security import INTACT, Outage, Security
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW
from netdispatch.model.supplies import shed_mva_per_mw, shed_nodes, store_nodes

MOST_LIMITS, OUTAGES_A_LIMIT = 120, 3  # in a period, the nearest first
SET_POINT_MOBILITY = 0.1  # against an output's 1: flows follow the voltages less linearly
REMEMBERED_TIMES = 3  # a limit that a candidate broke is kept for this many times that the slopes are taken


class Columns(NamedTuple):
    """(periods, decisions): where each stands in a candidate."""

    p_mw: np.ndarray
    vm_pu: np.ndarray
    q_mvar: np.ndarray
    others: dict[str, np.ndarray]
    vm_node: np.ndarray  # of each set-point
    q_unit: np.ndarray


Key = tuple[Outage, int]  # and a column of its screen


class LimitRepair:
    def __init__(
        self, scenario: Scenario, grid: Grid, columns: Columns, bounds: np.ndarray, outages: OutageCheck | None
    ) -> None:
        self._scenario, self._grid, self._columns, self._bounds, self._outages = (
            scenario,
            grid,
            columns,
            bounds,
            outages,
        )
        self._intact = OutageScreen(replace(scenario, security=Security(())))
        self._near_mw = nearness_mw(self._intact, scenario)
        self._of_slack = np.array([limit.kind == "p_limit" for limit in self._intact.limits])
        self._broken: list[dict[Key, int]] = [{} for _ in range(scenario.periods)]
        self._keys: dict[int, list[Key]] = {}
        self._limits: dict[int, LinearLimits] = {}

    def _screen(self, outage: Outage) -> OutageScreen:
        return self._intact if outage is INTACT or self._outages is None else self._outages.screen

    def _excess_mw(self, dispatch: Dispatch, t: int, outages: Sequence[Outage]) -> tuple[np.ndarray, list]:
        """Of the intact network and then these outages, with the screen's cases and row for each."""
        found = [self._intact.cases(dispatch, t, [INTACT])]
        if outages and self._outages:
            found += self._outages.screen.each(dispatch, t, outages)
        excess_mw = np.vstack([cases.excess_mw for cases in found])
        excess_mw[0, self._of_slack] = -np.inf  # that is a variable's own bound
        return excess_mw, [(cases, row) for cases in found for row in range(len(cases.outages))]

    def _watched(self) -> list[Outage]:
        return (
            [one for one, watched in zip(self._outages.outages, self._outages.watched) if watched]
            if self._outages
            else []
        )

    def note_broken(self, dispatch: Dispatch) -> None:
        """Remember the limits that this candidate breaks."""
        outages = self._watched()
        for t, broken in enumerate(self._broken):
            for row, column in np.argwhere(self._excess_mw(dispatch, t, outages)[0] > 0).tolist():
                broken[[INTACT, *outages][row], column] = REMEMBERED_TIMES

    def _nearest(self, t: int, outages: list[Outage], excess_mw: np.ndarray) -> list[tuple[int, int]]:
        distance, row_of = -excess_mw / self._near_mw, {outage: row for row, outage in enumerate([INTACT, *outages])}
        wanted = distance < 1
        for outage, column in self._broken[t]:
            if outage in row_of:
                wanted[row_of[outage], column] = np.isfinite(distance[row_of[outage], column])
        self._broken[t] = {key: times - 1 for key, times in self._broken[t].items() if times > 1}
        wanted[1:] &= np.argsort(np.argsort(distance[1:], axis=0), axis=0) < OUTAGES_A_LIMIT
        return sorted(((row, column) for row, column in np.argwhere(wanted).tolist()), key=distance.__getitem__)

    def _by_column(self, t: int, slopes: Slopes) -> np.ndarray:
        scenario, grid, columns = self._scenario, self._grid, self._columns
        by_mw, by_mvar = np.split(slopes.by_injection / grid.base_mva, 2)
        parts = [by_mw[grid.machines.node] + slopes.by_output, slopes.by_set_point[columns.vm_node]]
        parts.append(by_mvar[grid.machines.node[columns.q_unit]])
        for name in columns.others:
            if name == CONTROLS:
                parts.append(slopes.by_control)
            elif name == SHED_MW:
                parts.append(((by_mw - 1j * by_mvar)[shed_nodes(scenario)] * shed_mva_per_mw(scenario)[t]).real)
            else:
                parts.append({STORAGE_MW: by_mw, STORAGE_MVAR: by_mvar}[name][store_nodes(scenario)])
        return np.concatenate(parts)

    def _linear_limits(self, t: int, x: np.ndarray, dispatch: Dispatch) -> None:
        grid, columns, outages = self._grid, self._columns, self._watched()
        excess_mw, cases = self._excess_mw(dispatch, t, outages)
        if not cases[0][0].converged[0]:
            return
        by_case, rows, keys = {0: LimitSlopes(self._intact, dispatch, *cases[0])}, [], []
        mobility = np.concatenate([1.0 * self._scenario.generates, np.full(len(columns.vm_node), SET_POINT_MOBILITY)])
        mobility = np.append(mobility, np.full(len(columns.q_unit), SET_POINT_MOBILITY))
        for row, column in self._nearest(t, outages, excess_mw):
            outage = [INTACT, *outages][row]
            if row not in by_case:
                by_case[row] = LimitSlopes(self._screen(outage), dispatch, *cases[row])
            slopes = self._by_column(t, by_case[row].of(column))
            if np.count_nonzero(np.abs(slopes) > 1e-9) > 1:  # or it is a set-point's own bound
                rows.append(slopes)
                keys.append((outage, column))
            if len(rows) == MOST_LIMITS:
                break
        order = np.argsort([outage is not INTACT for outage, _ in keys], kind="stable").tolist()  # the intact first
        rows, keys = [rows[at] for at in order], [keys[at] for at in order]
        slacks = [self._intact.limits.index(OutageLimit("p_limit", at, UPPER)) for at in range(len(grid.slack_nodes))]
        balances = np.array([self._by_column(t, by_case[0].of(column)) for column in slacks])
        balances[np.arange(len(slacks)), grid.machines.slacks] = -1.0
        at = np.concatenate([own[t] for own in (columns.p_mw, columns.vm_pu, columns.q_mvar, *columns.others.values())])
        slopes = np.ascontiguousarray(np.reshape(rows, (-1, len(at))).T)
        mobility, (low, high) = np.append(mobility, np.zeros(len(at) - len(mobility))), self._bounds[:, at].copy()
        self._keys[t] = keys
        self._limits[t] = LinearLimits(at, x[at], np.zeros(len(rows)), slopes, balances, mobility, low, high)

    def take_slopes(self, x: np.ndarray, dispatch: Dispatch) -> None:
        for t in range(self._scenario.periods):
            with suppress(RuntimeError):  # the Jacobian is singular, so the earlier slopes stay
                self._linear_limits(t, x, dispatch)
        self.move_base(x, dispatch)

    def move_base(self, x: np.ndarray, dispatch: Dispatch) -> None:
        """Keep the slopes, but make the rows exact at this candidate."""
        for t, limits in self._limits.items():
            outages = list(dict.fromkeys(outage for outage, _ in self._keys[t] if outage is not INTACT))
            found, row_of = (
                self._excess_mw(dispatch, t, outages)[0],
                {one: row for row, one in enumerate([INTACT, *outages])},
            )
            limits.excess_mw[:] = [found[row_of[outage], column] for outage, column in self._keys[t]]
            limits.base[:] = x[limits.columns]

    def repair(self, x: np.ndarray) -> None:
        for limits in self._limits.values():
            project(limits, x, np.zeros((len(x), 0)), np.zeros((len(x), 0), dtype=bool))

    def correct(self, x: np.ndarray, dispatch: Dispatch, state: FlowState, rows: np.ndarray) -> np.ndarray:
        """A second step for these candidates, from what their load flows found. Returns whether each has moved."""
        periods, held, before = self._scenario.periods, self._grid.regulators, x[rows]
        moved = before.copy()
        for t, limits in self._limits.items():
            at, columns = rows * periods + t, [column for outage, column in self._keys[t] if outage is INTACT]
            settings = dispatch.others[CONTROLS][at] if self._grid.controls else None
            q_mvar = state.held_mvar[at]
            known_mw = self._intact.intact_excess_mw(
                np.array(columns, dtype=int), state.node_voltage_pu[at], q_mvar, settings
            )
            at_limit = (np.minimum(q_mvar - held.q_min_mvar, held.q_max_mvar - q_mvar) < 1e-4) & ~held.is_slack
            stuck = np.hstack(
                [np.zeros((len(rows), self._scenario.shape[1]), dtype=bool), at_limit[:, held.adjustable]]
            )
            project(limits, moved, known_mw, stuck)
        x[rows] = moved
        return (moved != before).any(axis=1)
