"""A population on the network: balance by a loss estimate, solve by load flow, and measure what is broken."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdispatch.forms.ranking import Ranking
from netdispatch.methods.heuristics.challenge import Challenge
from netdispatch.methods.heuristics.on_network.kron_screen import KronScreen
from netdispatch.methods.heuristics.on_network.limit_repair import Columns, LimitRepair
from netdispatch.methods.heuristics.on_network.loss_estimate import LossEstimate
from netdispatch.methods.heuristics.on_network.outage_check import OutageCheck
from netdispatch.methods.heuristics.on_network.projection import (
    SCREENED_SHARE_BREAKING,
    WANTED_SHARE_BREAKING,
    Feedback,
)
from netdispatch.methods.heuristics.on_network.quantity_repair import QuantityRepair, measure
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.repair.balancing import Balancing
from netdispatch.methods.heuristics.scoring import SPARED
from netdispatch.model.budget import Budget
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.tolerance import SEARCH_SHARE, own_tolerance_mw
from netdispatch.network.load_flow.batch import BatchNewton, FlowState
from netdispatch.network.load_flow.equations import node_voltages
from netdispatch.network.load_flow.limits import DIVERGED_MW, MW_PER_PU, TOLERANCE_PU, NetworkLimits
from netdispatch.network.outages.flow import take_rows
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import net_loads

SEARCHED_VM_PU = (0.5, 1.5)  # set-points are drawn from this range even where the limits are wider
FIRST_TAP_SPREAD = 0.3  # the share of their range, round the network's own setting, in which taps and shifts start
FEW_STEPS = 6  # with no more than these, they start anywhere
MOST_BALANCE_ROUNDS = 5
CORRECTIONS = 2
STRAGGLERS_SHARE = 0.025  # of the challengers: fewer get no second correction, whose round is as dear as for many
MOST_QUANTITY_ROUNDS = 9
SLACK_MARGIN_SHARE = 1.0  # of the loss estimate's mean error: the slack is kept so far inside its limits
MOST_RETRIES = 100  # with the slow pivoting solver, while no candidate has converged and there is time
MOVED_SHARE = 0.02  # of the demand: how far the best candidate moves before the need for power is taken again
SCREENED_MOVED_SHARE = 0.2  # behind Kron's screen the need is each source's, so only the load flow's start follows
NODES_AT_A_TIME = 2_000_000
MOST_FORMULA_VALUES = 10_000_000  # of its coefficients over all periods, or of the currents that they are derived from


class Settled(NamedTuple):
    """What the load flows found of each candidate."""

    broken_mw: np.ndarray
    deviation_pu: np.ndarray  # of the voltages, if that is the objective
    measured: np.ndarray  # the statement's network quantities


class NetworkCheck:
    """A candidate is its outputs and other decisions, then each period's adjustable voltages and Mvar."""

    def __init__(
        self,
        statement: Statement,
        balancing: Balancing,
        ranking: Ranking,
        score: Callable[..., Population],
    ) -> None:
        core = statement.core
        grid = statement.networks[0].grid
        self._statement = statement
        self._core = core
        self._grid = grid
        self._balancing = balancing
        self._score = score
        self._deviation = ranking.deviation
        self._tolerance_mw = SEARCH_SHARE * own_tolerance_mw(core)
        self._flow = BatchNewton(grid, enforce_q_lims=True)
        generators = grid.generators
        regulators = grid.regulators
        (periods, count) = core.shape
        self._outputs = slice(periods * count)
        self._set_points = slice(len(ranking.decided), None)
        self._vm_node = regulators.node[regulators.adjustable]
        self._vm_unit = regulators.first[regulators.adjustable]
        self._q_unit = np.flatnonzero(
            ~generators.regulates & generators.adjustable & (generators.q_min_mvar < generators.q_max_mvar)
        )
        self._vm_limits = np.array(grid.vm_limits_pu)
        q_limits = np.array([generators.q_min_mvar, generators.q_max_mvar])[:, self._q_unit]
        ample_mvar = np.abs(core.draw_mva).sum(axis=1).max() + 1
        nearest_zero = np.clip(0.0, *q_limits)
        q_range = np.where(np.isinf(q_limits), nearest_zero + np.sign(q_limits) * ample_mvar, q_limits)
        self._vm_range = np.array([np.clip(limit, *self._vm_limits[:, self._vm_node]) for limit in SEARCHED_VM_PU])
        self.bounds = np.tile(np.hstack([self._vm_range, q_range]), periods)

        self._other_columns = {one.name: ranking.columns_of(one.name) for one in statement.other_decisions}
        self._network_limits = NetworkLimits(grid)
        self._firm = np.flatnonzero(regulators.is_firm & ~regulators.is_slack)
        self._slack_q_limits_mvar = (
            regulators.q_min_mvar[regulators.is_slack],
            regulators.q_max_mvar[regulators.is_slack],
        )
        self.outages = OutageCheck(statement) if core.security else None
        self.limit_repair: LimitRepair | None = None
        self._slack_columns = np.add.outer(count * np.arange(periods), generators.slacks)
        self._typical = int(np.argsort(core.demand_mw)[periods // 2])
        self._slack_margin_mw = np.zeros(self._slack_columns.shape)
        self._followed_mw = np.full(core.shape, np.inf)
        self._retries = 0
        self._budget = Budget()
        self.load_flows = 0
        self.screen = self._kron_screen(ranking)
        self._measured = ranking.measured
        self._quantity_repair = None
        if ranking.measured and (rows := ranking.projected()):
            columns = self.columns.by_period
            self._quantity_repair = QuantityRepair(
                statement, ranking, rows, columns, self.bounds, self._measure, self._tolerance_mw
            )

    def _measure(self, x: np.ndarray) -> np.ndarray:
        dispatch = self._as_they_are(x)
        self.load_flows += len(dispatch.p_mw)
        state = self._flow.solve_dispatch(
            dispatch, net_loads(self._statement, dispatch), enforce_q_lims=False, fall_back=False
        )
        return measure(self._statement, dispatch, state)

    def _kron_screen(self, ranking: Ranking) -> KronScreen | None:
        """None also where the losses do not tell a candidate's objective, or the formula would be too large."""
        columns = self.columns.by_period
        if self._balancing.loss_model != "kron" or ranking.objective_needs_load_flows:
            return None
        if columns.shape[1] * max(columns.size, len(self._grid.branches.ends)) > MOST_FORMULA_VALUES:
            return None
        bounds = np.hstack([ranking.bounds, self.bounds])
        estimate = LossEstimate(self._grid, columns, bounds, self._probe)
        slack_columns = slice(self._grid.generators.slack, self._outputs.stop, len(self._core.units))
        return KronScreen(estimate, self._balancing, slack_columns, self._on_steps, self._score)

    def allow_retries(self, budget: Budget) -> None:
        self._retries = MOST_RETRIES
        self._budget = budget

    def _pivoting_helps(self, x: np.ndarray) -> bool:
        """Whether the slow solver finds a load flow for one of these candidates."""
        for candidate in x:
            if self._retries <= 0 or self._budget.spent:
                break
            self._retries -= self._core.periods
            if self._solve(self.dispatch(candidate[None]), fall_back=True).converged.any():
                return True
        return False

    def level(self, x: np.ndarray, rng: np.random.Generator) -> None:
        """Give each candidate one voltage level. Unrelated set-points would drive reactive power round the network."""
        set_points = x[:, self._set_points].reshape(len(x), self._core.periods, -1)
        low, high = self._vm_range
        set_points[:, :, : len(low)] = low + rng.random((len(x), 1, 1)) * (high - low)
        x[:, self._set_points] = set_points.reshape(len(x), -1)
        if controls := self._grid.control_arrays:  # so would unrelated taps and shifts
            own = np.clip(controls.own, *controls.limits)
            drawn = x[:, self._other_columns[CONTROLS]].reshape(-1, len(controls))
            steps = np.ptp(controls.limits, axis=0) / np.where(controls.step > 0, controls.step, np.nan)
            spread = np.where(steps <= FEW_STEPS, 1.0, FIRST_TAP_SPREAD)
            near_own = np.where(controls.kind == "shunt", drawn, own + spread * (drawn - own))
            x[:, self._other_columns[CONTROLS]] = near_own.reshape(len(x), -1)

    def _on_steps(self, x: np.ndarray) -> np.ndarray:
        """The candidates with each control on its nearest step. It is a copy only if there are controls."""
        if CONTROLS not in self._other_columns:
            return x
        controls = self._grid.control_arrays
        columns = self._other_columns[CONTROLS]
        stepped = x.copy()
        stepped[:, columns] = controls.on_steps(x[:, columns].reshape(-1, len(controls))).reshape(len(x), len(columns))
        return stepped

    def _as_they_are(self, x: np.ndarray) -> Dispatch:
        generators = self._grid.generators
        regulators = self._grid.regulators
        rows = len(x) * self._core.periods
        voltages = len(self._vm_unit)
        set_points = x[:, self._set_points].reshape(rows, voltages + len(self._q_unit))
        vm_pu = generators.vm_pu[None].repeat(rows, axis=0)
        vm_pu[:, self._vm_unit] = set_points[:, :voltages]
        if len(regulators.units) > len(regulators.node):  # units on one node share a set-point
            vm_pu[:, regulators.units] = vm_pu[:, regulators.first[regulators.group]]
        q_mvar = generators.q_mvar[None].repeat(rows, axis=0)
        q_mvar[:, self._q_unit] = set_points[:, voltages:]
        others = {name: x[:, columns].reshape(rows, -1) for name, columns in self._other_columns.items()}
        return Dispatch(x[:, self._outputs].reshape(rows, -1), vm_pu, q_mvar, others=others)

    def dispatch(self, x: np.ndarray) -> Dispatch:
        """The candidates' periods, one under another."""
        return self._as_they_are(self._on_steps(x))

    def candidate(self, dispatch: Dispatch) -> np.ndarray:
        """The other way round. A decision that the dispatch lacks is 0."""
        assert dispatch.vm_pu is not None and dispatch.q_mvar is not None
        columns = self.columns
        x = np.zeros(self._set_points.start + self.bounds.shape[1])
        x[columns.p_mw], x[columns.vm_pu] = dispatch.p_mw, dispatch.vm_pu[:, self._vm_unit]
        x[columns.q_mvar] = dispatch.q_mvar[:, self._q_unit]
        for name, values in dispatch.others.items():
            x[columns.others[name]] = values
        return x

    @property
    def columns(self) -> Columns:
        periods = self._core.periods
        set_points = self._set_points.start + np.arange(self.bounds.shape[1]).reshape(periods, -1)
        vm_pu, q_mvar = np.split(set_points, [len(self._vm_unit)], axis=1)
        others = {name: at.reshape(periods, -1) for name, at in self._other_columns.items()}
        return Columns(
            np.arange(self._outputs.stop).reshape(periods, -1), vm_pu, q_mvar, others, self._vm_node, self._q_unit
        )

    def flows(self, x: np.ndarray) -> tuple[Dispatch, FlowState]:
        """The candidates' dispatch with its buses' voltages, and its load flows."""
        dispatch = self.dispatch(x)
        state = self._solve(dispatch)
        return replace(dispatch, p_mw=state.p_mw, bus_voltage_pu=state.node_voltage_pu[:, self._grid.buses.node]), state

    def start_from(self, dispatch: Dispatch) -> None:
        """Have the load flows start at the voltages of this dispatch's typical period."""
        assert dispatch.bus_voltage_pu is not None
        self._flow.start_from(node_voltages(self._grid, dispatch.bus_voltage_pu[self._typical]))

    def _solve(self, dispatch: Dispatch, fall_back: bool = False) -> FlowState:
        self.load_flows += len(dispatch.p_mw)
        loads = net_loads(self._statement, dispatch)
        releasing = self.limit_repair is None  # that repair has already aimed the set-points at the reactive limits
        return self._flow.solve_dispatch(dispatch, loads, fall_back=fall_back, searching=True, releasing=releasing)

    def _probe(self, x: np.ndarray) -> Iterator[tuple[Dispatch, FlowState]]:
        periods = self._core.periods
        dispatch = self._as_they_are(x)
        loads = net_loads(self._statement, dispatch)
        for t in range(periods):
            rows = np.arange(t, len(dispatch.p_mw), periods)
            of_period = take_rows(dispatch, rows)
            self.load_flows += len(rows)
            yield (
                of_period,
                self._flow.solve_dispatch(of_period, loads.take(rows), enforce_q_lims=False, fall_back=False),
            )

    def _excess(self, dispatch: Dispatch, state: FlowState) -> np.ndarray:
        regulators = self._grid.regulators
        excess = self._network_limits.total_excess_mw(state.node_voltage_pu, dispatch.others.get(CONTROLS))
        if len(firm := self._firm):
            given_way_pu = np.abs(state.node_vm_pu[:, regulators.node[firm]] - regulators.vm_pu[firm])
            excess += MW_PER_PU * np.where(given_way_pu > TOLERANCE_PU, given_way_pu, 0.0).sum(axis=1)
        q_mvar = state.regulated_mvar[:, regulators.is_slack]
        least_mvar, most_mvar = self._slack_q_limits_mvar
        past_mvar = np.maximum(least_mvar - q_mvar, q_mvar - most_mvar)
        excess += np.where(past_mvar > self._tolerance_mw, past_mvar, 0.0).sum(axis=1)
        return np.where(state.converged, excess, DIVERGED_MW)

    def settle(self, x: np.ndarray, challenge: Challenge | None = None) -> Settled:
        """Repair the candidates in place, writing back what the load flow makes of them.

        Given a challenge, which needs a prepared `screen`, a candidate that cannot win gets no load flow, and is marked
        SPARED.
        """
        size = max(1, NODES_AT_A_TIME // (self._grid.nodes * self._core.periods))
        if len(x) <= size:
            return self._settle(x, challenge)
        parts = [slice(first, first + size) for first in range(0, len(x), size)]
        return Settled(
            *map(np.concatenate, zip(*(self._settle(x[part], challenge and challenge.of(part)) for part in parts)))
        )

    def _first_repair(self, x: np.ndarray) -> np.ndarray:
        """In place, up to the balance that comes before each load flow. Returns each candidate's need for power."""
        need_mw = np.repeat(self._balancing.need_mw[None], len(x), axis=0)
        if not self.limit_repair:
            return need_mw
        self._balancing.repair(x, need_mw)
        self.limit_repair.draw_in(x)
        self.limit_repair.step_inside(x)
        return self._balancing.need_met_mw(x)

    def _screened_repair(
        self, x: np.ndarray, challenge: Challenge, screen: KronScreen
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same, starting from each source's own loss. It also returns the rows of those that could win."""
        need_mw = self._balancing.need_met_mw(challenge.x)
        self._balancing.repair(x, need_mw)
        if not self.limit_repair:
            priced = screen.price(x, need_mw, challenge, generously=True)
            screen.add_loss(x, need_mw, priced.added_mw)
            return need_mw, priced.contenders(challenge)
        self.limit_repair.draw_in(x)
        rows = np.flatnonzero(screen.price(x, need_mw, challenge, generously=True).could_win)
        if not len(rows):
            return need_mw, rows
        hopeful = x[rows]
        self.limit_repair.step_inside(hopeful)
        its_need_mw = self._balancing.need_met_mw(hopeful)
        challenge = challenge.of(rows)
        priced = screen.price(hopeful, its_need_mw, challenge, generously=False)
        screen.add_loss(hopeful, its_need_mw, priced.added_mw)
        x[rows] = hopeful
        need_mw[rows] = its_need_mw
        return need_mw, rows[priced.contenders(challenge)]

    def _settle(self, x: np.ndarray, challenge: Challenge | None) -> Settled:
        periods = self._core.periods
        slacks = self._slack_columns
        found = Settled(np.full(len(x), SPARED), np.zeros(len(x)), np.zeros((len(x), self._measured)))
        rounds = MOST_QUANTITY_ROUNDS if self._quantity_repair else MOST_BALANCE_ROUNDS
        if self.limit_repair:
            self._balancing.keep_inside(self._grid.generators.slacks, self._slack_margin_mw)
        if challenge and self.screen:
            need_mw, rows = self._screened_repair(x, challenge, self.screen)
        else:
            need_mw = self._first_repair(x)
            rows = np.arange(len(x))
        for done in range(rounds):
            if not len(rows):
                break
            part = x[rows]
            unbalanced = self._balancing.repair(part, need_mw[rows]) > 0
            dispatch = self.dispatch(part)
            state = self._solve(dispatch)
            if not state.converged.any() and not np.isfinite(self._followed_mw).any() and self._pivoting_helps(part):
                state = self._solve(dispatch, fall_back=True)
            solved = state.converged.reshape(-1, periods)
            error_mw = np.where(solved[..., None], state.slacks_mw.reshape(-1, *slacks.shape) - part[:, slacks], 0.0)
            part[:, slacks] += error_mw
            if not done and self.limit_repair:
                self._slack_margin_mw = SLACK_MARGIN_SHARE * np.abs(error_mw).mean(axis=0)
            # A voltage that floated at a reactive limit becomes the set-point, so its offspring start from the truth.
            set_points = part[:, self._set_points].reshape(len(part) * periods, self.bounds.shape[1] // periods)
            floated = state.node_vm_pu[:, self._vm_node]
            np.copyto(set_points[:, : len(self._vm_node)], floated, where=state.converged[:, None])
            part[:, self._set_points] = set_points.reshape(len(part), -1)
            x[rows], found.broken_mw[rows] = part, self._excess(dispatch, state).reshape(-1, periods).sum(axis=1)
            if self._deviation:
                deviation_pu = np.abs(state.node_vm_pu[:, self._deviation.nodes] - 1)
                found.deviation_pu[rows] = np.nansum(deviation_pu.reshape(len(part), -1), axis=1)
            if self._measured:
                found.measured[rows] = measure(self._statement, dispatch, state)
            # Where the estimate's error pushed the slack past a limit, balance again with the loss just found.
            is_solved = solved.all(axis=1)
            again = (
                (self._score(part, np.zeros(len(part)), found.deviation_pu[rows], found.measured[rows]).violation > 0)
                & ~unbalanced
                & is_solved
            )
            need_mw[rows] += error_mw
            again &= np.abs(error_mw).max(axis=(1, 2)) > self._tolerance_mw / 2
            if self.limit_repair and done < CORRECTIONS:
                broken = np.flatnonzero((found.broken_mw[rows] > 0) & is_solved)
                if challenge and done and len(broken) < STRAGGLERS_SHARE * len(x):
                    broken = broken[:0]
                wanted_share = SCREENED_SHARE_BREAKING if challenge else WANTED_SHARE_BREAKING
                feedback = None if done else Feedback(len(x), wanted_share)
                again[broken] |= self.limit_repair.correct(part, dispatch, state, broken, feedback)
                if len(broken):
                    x[rows], need_mw[rows[broken]] = part, self._balancing.need_met_mw(part[broken])
            if self._quantity_repair and done < rounds - 1:
                moved = self._quantity_repair.correct(part, found.measured[rows])
                if len(moved):
                    again[moved] = True
                    x[rows] = part
                    need_mw[rows[moved]] = self._balancing.need_met_mw(part[moved])
            rows = rows[again]
        return found

    def follow(self, best: np.ndarray) -> None:
        """Take the need for power and the load flow's start again, if the best candidate has left them behind."""
        core = self._core
        p_mw = best[self._outputs].reshape(core.shape)
        share = SCREENED_MOVED_SHARE if self.screen and self.screen.is_ready else MOVED_SHARE
        moved = np.abs(p_mw - self._followed_mw).sum(axis=1) > share * core.demand_mw
        if not moved.any():
            return
        dispatch = self.dispatch(best[None])
        state = self._solve(dispatch, fall_back=self._retries > 0)
        flexibility = self._balancing.flexibility
        supplied = flexibility.supplied_mw(best[None])[0] if flexibility else np.zeros(core.periods)
        for t in np.flatnonzero(moved & state.converged):
            self._followed_mw[t] = p_mw[t]
            if self._balancing.loss_model in ("kron", "ac"):
                self._balancing.need_mw[t] = state.p_mw[t] @ self._balancing.unit_on_island + supplied[t]
        if state.converged[self._typical]:
            self._flow.start_from(state.node_voltage_pu[self._typical])
