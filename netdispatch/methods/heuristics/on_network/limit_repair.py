"""The repair of a network's limits: a step along their slopes, as they are at the best candidate. It knows no cost."""

import math
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from netdispatch.methods.heuristics.on_network.near_limits import Key, NearLimits
from netdispatch.methods.heuristics.on_network.projection import (
    FIRST_MARGIN_SHARE,
    Feedback,
    Projection,
    Rows,
    Variables,
)
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import UPPER
from netdispatch.model.security import INTACT
from netdispatch.network.load_flow.batch import FlowState
from netdispatch.network.load_flow.limit_slopes import LimitSlopes, Slopes
from netdispatch.network.outages.screening import IntactExcess, OutageLimit
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import other_injections

FAR_INSIDE_MW = -1e9  # stands for a limit that does not apply
# How far a candidate's set-points may lie from the base's, as a root mean square. It shrinks while more than a share of
# the candidates stay broken, since it is far set-points that the slopes predict worst.
FIRST_RADIUS_PU = 0.01
LEAST_RADIUS_PU = 0.001
MOST_RADIUS_PU = 0.1
WANTED_BROKEN_SHARE = 0.1
CANDIDATES_TO_ADAPT = 300


class Columns(NamedTuple):
    """(periods, decisions): where each stands in a candidate."""

    p_mw: np.ndarray
    vm_pu: np.ndarray
    q_mvar: np.ndarray
    others: dict[str, np.ndarray]
    vm_node: np.ndarray  # of each set-point
    q_unit: np.ndarray

    @property
    def by_period(self) -> np.ndarray:
        return np.hstack([self.p_mw, self.vm_pu, self.q_mvar, *self.others.values()])


class LimitRepair:
    def __init__(self, statement: Statement, columns: Columns, bounds: np.ndarray, near: NearLimits) -> None:
        self._core = statement.core
        self._grid = grid = statement.networks[0].grid
        self._injections = other_injections(statement)
        self._columns = columns
        self._bounds = bounds
        self.near = near
        self._keys: dict[int, list[Key]] = {}
        self._intact_excess: dict[int, IntactExcess] = {}
        self._projections: dict[int, Projection] = {}
        regulators = grid.regulators
        range_mvar = regulators.q_max_mvar - regulators.q_min_mvar
        has_limit = np.isfinite(regulators.q_min_mvar) | np.isfinite(regulators.q_max_mvar)
        self._limited = np.flatnonzero(regulators.adjustable & ~regulators.is_slack & has_limit & (range_mvar > 0))
        self._at = columns.by_period
        self._trust_radius_pu = FIRST_RADIUS_PU

    def _by_column(self, t: int, slopes: Slopes) -> np.ndarray:
        grid = self._grid
        columns = self._columns
        by_mw, by_mvar = np.split(slopes.by_injection / grid.base_mva, 2, axis=1)
        parts = [by_mw[:, grid.generators.node] + slopes.by_output, slopes.by_set_point[:, columns.vm_node]]
        parts.append(by_mvar[:, grid.generators.node[columns.q_unit]])
        by_decision = {name: np.zeros((len(by_mw), at.shape[1])) for name, at in columns.others.items()}
        for decision, node, mva in self._injections:
            by_decision[decision.name] += ((by_mw - 1j * by_mvar)[:, node] * mva[t]).real
        if CONTROLS in by_decision:
            by_decision[CONTROLS] = slopes.by_control
        return np.hstack([*parts, *by_decision.values()])

    def _variables(self, t: int) -> Variables:
        """Only the outputs and the set-points move."""
        outputs = self._core.shape[1]
        set_points = slice(outputs, outputs + len(self._columns.vm_node) + len(self._columns.q_unit))
        can_move = np.zeros(self._at.shape[1], dtype=bool)
        can_move[:outputs] = self._core.generates
        can_move[set_points] = True
        return Variables(self._bounds[:, self._at[t]], can_move)

    def _balances(self, t: int, intact: LimitSlopes) -> np.ndarray:
        """What each slack would have to give, less what the candidate says that it gives."""
        slacks = self._grid.generators.slacks
        limits = self.near.intact.limits
        columns = [limits.index(OutageLimit("p_limit", island, UPPER)) for island in range(len(slacks))]
        balances = self._by_column(t, intact.of_each(columns))
        balances[np.arange(len(slacks)), slacks] = -1.0
        return balances

    def _rows(self, slopes: np.ndarray, keys: list[Key]) -> Rows:
        regulators = self._grid.regulators
        return Rows(
            slopes,
            least=np.append(regulators.q_min_mvar[self._limited], np.full(len(keys), -np.inf)),
            most=np.append(regulators.q_max_mvar[self._limited], np.zeros(len(keys))),
            is_strict=np.arange(len(slopes)) >= len(self._limited),  # at a reactive limit, the voltage only floats
        )

    def _make_linear(self, t: int, x: np.ndarray, dispatch: Dispatch) -> None:
        """The rows are the regulators' reactive outputs, then the intact network's limits, then those after outages."""
        near = self.near
        outages = self.near.outages
        excess_mw, cases = near.excess_mw(dispatch, t, outages)
        if not cases[0][0].converged[0]:
            return
        intact = LimitSlopes(near.intact, dispatch, *cases[0])
        keys = list[Key]()
        slopes = [self._by_column(t, intact.of_mvar_at(self._grid.regulators.node[self._limited]))]
        for row, pairs in groupby(near.nearest(t, outages, excess_mw), key=itemgetter(0)):
            outage = [INTACT, *outages][row]
            columns = [column for _, column in pairs]
            of_case = LimitSlopes(near.screen(outage), dispatch, *cases[row]) if row else intact
            slopes.append(self._by_column(t, of_case.of_each(columns)))
            keys += [(outage, column) for column in columns]
        rows = self._rows(np.vstack(slopes), keys)
        first = len(self._limited)
        projection = Projection(rows, self._balances(t, intact), self._variables(t), x[self._at[t]])
        learnt = dict(zip(self._keys[t], self._projections[t].margin_shares[first:])) if t in self._keys else {}
        projection.margin_shares[first:] = [learnt.get(key, FIRST_MARGIN_SHARE) for key in keys]
        self._keys[t] = keys
        self._projections[t] = projection
        intact_columns = np.array([column for outage, column in keys if outage is INTACT], dtype=int)
        self._intact_excess[t] = near.intact.intact_excess(intact_columns)

    def take_slopes(self, x: np.ndarray, dispatch: Dispatch, state: FlowState) -> None:
        for t in range(self._core.periods):
            with suppress(RuntimeError, np.linalg.LinAlgError):  # the Jacobian is singular, so the earlier slopes stay
                self._make_linear(t, x, dispatch)
        self.move_base(x, dispatch, state)

    def _intact_values(self, t: int, dispatch: Dispatch, state: FlowState, rows: np.ndarray) -> np.ndarray:
        settings = dispatch.others[CONTROLS][rows] if self._grid.controls else None
        q_mvar = state.regulated_mvar[rows]
        excess_mw = self._intact_excess[t](state.node_voltage_pu[rows], q_mvar, settings)
        return np.hstack([q_mvar[:, self._limited], excess_mw])

    def move_base(self, x: np.ndarray, dispatch: Dispatch, state: FlowState) -> None:
        """Keep the slopes, but make the rows exact at this candidate."""
        for t, projection in self._projections.items():
            values = self._intact_values(t, dispatch, state, np.array([t]))[0]
            if after := [(outage, column) for outage, column in self._keys[t] if outage is not INTACT]:
                outages = list(dict.fromkeys(outage for outage, _ in after))
                by_outage = dict(zip(outages, self.near.excess_mw(dispatch, t, outages)[0][1:]))
                values = np.append(values, [by_outage[outage][column] for outage, column in after])
            projection.move_base(x[self._at[t]], np.maximum(values, FAR_INSIDE_MW))

    def draw_in(self, x: np.ndarray) -> None:
        """Bring the candidates' set-points within reach of the base's, in place."""
        outputs = self._core.shape[1]
        voltages = len(self._columns.vm_node)
        if not voltages:
            return
        for t, projection in self._projections.items():
            vm_pu = x[:, self._columns.vm_pu[t]]
            apart_pu = vm_pu - projection.base[outputs : outputs + voltages]
            distance_pu = np.sqrt(np.einsum("ij,ij->i", apart_pu, apart_pu) / voltages)[:, None]
            if distance_pu.max() > self._trust_radius_pu:
                excess_share = 1 - self._trust_radius_pu / np.maximum(distance_pu, self._trust_radius_pu)
                x[:, self._columns.vm_pu[t]] = vm_pu - apart_pu * excess_share

    def step_inside(self, x: np.ndarray) -> None:
        """Push the candidates back over the limits that they break, in place."""
        for t, projection in self._projections.items():
            x[:, self._at[t]] = projection.first_step(x[:, self._at[t]])

    def adapt_trust_radius(self, is_broken: np.ndarray, candidates: int) -> None:
        """`is_broken` is of those that had a load flow, which stand for all the candidates."""
        weight = candidates / len(is_broken)
        change = weight * np.sum(WANTED_BROKEN_SHARE - is_broken) / max(CANDIDATES_TO_ADAPT, candidates)
        self._trust_radius_pu = min(max(self._trust_radius_pu * math.exp(change), LEAST_RADIUS_PU), MOST_RADIUS_PU)

    def correct(
        self, x: np.ndarray, dispatch: Dispatch, state: FlowState, rows: np.ndarray, feedback: Feedback | None
    ) -> np.ndarray:
        """A second step for these candidates, from what their load flows found. Returns whether each has moved."""
        if not len(rows) and not feedback:
            return np.zeros(0, dtype=bool)
        moved = x[rows]
        for t, projection in self._projections.items():
            known = self._intact_values(t, dispatch, state, rows * self._core.periods + t)
            if feedback:
                projection.adapt_margins(known, feedback)
            moved[:, self._at[t]] = projection.further_step(moved[:, self._at[t]], known)
        has_moved = (moved != x[rows]).any(axis=1)
        x[rows] = moved
        return has_moved
