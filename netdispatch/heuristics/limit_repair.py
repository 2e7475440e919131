"""The repair of a network's limits: a step along their slopes, as they are at the best candidate. It knows no cost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from netdispatch.grid.batch import FlowState
from netdispatch.grid.limit_slopes import LimitSlopes, Slopes
from netdispatch.grid.screening import OutageLimit, OutageScreen
from netdispatch.heuristics.outage_check import OutageCheck, nearness_mw
from netdispatch.heuristics.projection import FIRST_MARGIN_SHARE, LinearLimits, Projection
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import UPPER, Grid
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.security import INTACT, Outage, Security
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW
from netdispatch.model.supplies import shed_mva_per_mw, shed_nodes, store_nodes

MOST_LIMITS, OUTAGES_A_LIMIT = 400, 3  # in a period, the nearest first
SET_POINT_MOBILITY = (0.1, 30.0)  # against an output's 1: flows follow the voltages less linearly
# How far a candidate's set-points may lie from the base's, as a root mean square. It shrinks while more than a share of
# the candidates stay broken, since it is far set-points that the slopes predict worst.
FIRST_REACH_PU, LEAST_REACH_PU, MOST_REACH_PU = 0.01, 0.001, 0.1
WANTED_BROKEN_SHARE, CANDIDATES_TO_ADAPT = 0.1, 300
REMEMBERED_TIMES = 10  # a limit that a candidate broke is kept for this many times that the slopes are taken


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
        self._projections: dict[int, Projection] = {}
        held = grid.regulators
        has_limit = np.isfinite(held.q_min_mvar) | np.isfinite(held.q_max_mvar)
        self._limited = np.flatnonzero(
            held.adjustable & ~held.is_slack & has_limit & (held.q_min_mvar < held.q_max_mvar)
        )
        self._at = np.hstack([columns.p_mw, columns.vm_pu, columns.q_mvar, *columns.others.values()])
        self._reach_pu = FIRST_REACH_PU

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

    def note_broken(self, dispatch: Dispatch, state: FlowState) -> None:
        """Remember the limits of the intact network that these candidates break."""
        limits, rows = self._intact.limits, np.flatnonzero(state.converged)
        columns = np.flatnonzero([limit.kind not in ("p_limit", "reserve") for limit in limits])
        settings = dispatch.others[CONTROLS][rows] if self._grid.controls else None
        excess_mw = self._intact.intact_excess_mw(columns, state.node_voltage_pu[rows], state.held_mvar[rows], settings)
        for row, at in np.argwhere(excess_mw > self._intact.tolerance_mw / 10).tolist():
            self._broken[rows[row] % self._scenario.periods][INTACT, int(columns[at])] = REMEMBERED_TIMES

    def note_broken_after_outages(self, dispatch: Dispatch) -> None:
        outages = self._watched()
        for t, broken in enumerate(self._broken):
            for row, column in np.argwhere(self._excess_mw(dispatch, t, outages)[0][1:] > 0).tolist():
                broken[outages[row], column] = REMEMBERED_TIMES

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
        by_mw, by_mvar = np.split(slopes.by_injection / grid.base_mva, 2, axis=1)
        parts = [by_mw[:, grid.machines.node] + slopes.by_output, slopes.by_set_point[:, columns.vm_node]]
        parts.append(by_mvar[:, grid.machines.node[columns.q_unit]])
        for name in columns.others:
            if name == CONTROLS:
                parts.append(slopes.by_control)
            elif name == SHED_MW:
                parts.append(((by_mw - 1j * by_mvar)[:, shed_nodes(scenario)] * shed_mva_per_mw(scenario)[t]).real)
            else:
                parts.append({STORAGE_MW: by_mw, STORAGE_MVAR: by_mvar}[name][:, store_nodes(scenario)])
        return np.hstack(parts)

    def _mobilities(self) -> np.ndarray:
        mobilities, outputs = np.zeros((2, self._at.shape[1])), self._scenario.shape[1]
        mobilities[:, :outputs] = self._scenario.generates
        set_points = slice(outputs, outputs + len(self._columns.vm_node) + len(self._columns.q_unit))
        mobilities[:, set_points] = np.array(SET_POINT_MOBILITY)[:, None]
        return mobilities

    def _linear_limits(self, t: int, x: np.ndarray, dispatch: Dispatch) -> None:
        """The rows are the regulators' reactive outputs, then the intact network's limits, then those after outages."""
        grid, held, outages = self._grid, self._grid.regulators, self._watched()
        excess_mw, cases = self._excess_mw(dispatch, t, outages)
        if not cases[0][0].converged[0]:
            return
        intact, keys = LimitSlopes(self._intact, dispatch, *cases[0]), list[Key]()
        rows = [self._by_column(t, intact.of_mvar_at(held.node[self._limited]))]
        for row, pairs in groupby(sorted(self._nearest(t, outages, excess_mw)[:MOST_LIMITS]), key=itemgetter(0)):
            outage, columns = [INTACT, *outages][row], [column for _, column in pairs]
            of_case = LimitSlopes(self._screen(outage), dispatch, *cases[row]) if row else intact
            rows.append(self._by_column(t, of_case.of_each(columns)))
            keys += [(outage, column) for column in columns]
        slacks = [self._intact.limits.index(OutageLimit("p_limit", at, UPPER)) for at in range(len(grid.slack_nodes))]
        balances = self._by_column(t, intact.of_each(slacks))
        balances[np.arange(len(slacks)), grid.machines.slacks] = -1.0
        least = np.append(np.maximum(held.q_min_mvar[self._limited], -1e9), np.full(len(keys), -np.inf))
        most = np.append(held.q_max_mvar[self._limited], np.zeros(len(keys)))
        is_reactive = [True] * len(self._limited) + [
            self._intact.limits[at].kind in ("voltage", "q_limit") for _, at in keys
        ]
        is_set_point = np.arange(self._at.shape[1]) >= self._scenario.shape[1]
        bounds = self._bounds[:, self._at[t]]
        limits = LinearLimits(
            np.vstack(rows),
            least,
            most,
            balances,
            bounds,
            self._mobilities(),
            np.array(is_reactive, dtype=int),
            1 * is_set_point,
        )
        projection, first = Projection(limits, x[self._at[t]]), len(self._limited)
        learnt = dict(zip(self._keys[t], self._projections[t].margin_shares[first:])) if t in self._keys else {}
        projection.margin_shares[first:] = [learnt.get(key, FIRST_MARGIN_SHARE) for key in keys]
        self._keys[t], self._projections[t] = keys, projection

    def take_slopes(self, x: np.ndarray, dispatch: Dispatch, state: FlowState) -> None:
        for t in range(self._scenario.periods):
            with suppress(RuntimeError):  # the Jacobian is singular, so the earlier slopes stay
                self._linear_limits(t, x, dispatch)
        self.move_base(x, dispatch, state)

    def _intact_values(self, t: int, dispatch: Dispatch, state: FlowState, rows: np.ndarray) -> np.ndarray:
        columns = np.array([column for outage, column in self._keys[t] if outage is INTACT], dtype=int)
        settings, q_mvar = dispatch.others[CONTROLS][rows] if self._grid.controls else None, state.held_mvar[rows]
        excess_mw = self._intact.intact_excess_mw(columns, state.node_voltage_pu[rows], q_mvar, settings)
        return np.hstack([q_mvar[:, self._limited], excess_mw])

    def move_base(self, x: np.ndarray, dispatch: Dispatch, state: FlowState) -> None:
        """Keep the slopes, but make the rows exact at this candidate."""
        for t, projection in self._projections.items():
            values = self._intact_values(t, dispatch, state, np.array([t]))[0]
            if after := [(outage, column) for outage, column in self._keys[t] if outage is not INTACT]:
                outages = list(dict.fromkeys(outage for outage, _ in after))
                by_outage = dict(zip(outages, self._excess_mw(dispatch, t, outages)[0][1:]))
                values = np.append(values, [by_outage[outage][column] for outage, column in after])
            projection.base, projection.values = x[self._at[t]], np.maximum(values, -1e9)

    def repair(self, x: np.ndarray) -> None:
        set_points = self._scenario.shape[1] + np.arange(len(self._columns.vm_node))
        for t, projection in self._projections.items():
            z = x[:, self._at[t]]
            if len(set_points):
                apart_pu = z[:, set_points] - projection.base[set_points]
                distance_pu = np.sqrt(np.mean(apart_pu**2, axis=1, keepdims=True))
                z[:, set_points] -= apart_pu * (1 - self._reach_pu / np.maximum(distance_pu, self._reach_pu))
            x[:, self._at[t]] = projection.first_step(z)

    def adapt(self, is_broken: np.ndarray) -> None:
        change = np.sum(WANTED_BROKEN_SHARE - is_broken) / max(CANDIDATES_TO_ADAPT, len(is_broken))
        self._reach_pu = float(np.clip(self._reach_pu * np.exp(change), LEAST_REACH_PU, MOST_REACH_PU))

    def correct(
        self, x: np.ndarray, dispatch: Dispatch, state: FlowState, rows: np.ndarray, is_first: bool
    ) -> np.ndarray:
        """A second step for these candidates, from what their load flows found. Returns whether each has moved."""
        moved = x[rows]
        for t, projection in self._projections.items():
            known = self._intact_values(t, dispatch, state, rows * self._scenario.periods + t)
            if is_first:
                projection.adapt_margins(known, len(x))
            moved[:, self._at[t]] = projection.further_step(moved[:, self._at[t]], known)
        has_moved, x[rows] = (moved != x[rows]).any(axis=1), moved
        return has_moved
