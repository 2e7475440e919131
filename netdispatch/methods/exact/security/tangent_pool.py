"""The tangents that stand for the outages at present: which to add after a screening, and which to drop."""

import copy
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from netdispatch.forms.smooth import SmoothModel
from netdispatch.methods.exact.security.tangents import IntactPeriod, Tangent
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.security import INTACT, Outage
from netdispatch.network.outages.screening import Cases, OutageScreen
from netdispatch.problem.records import Limit
from netdispatch.solvers.program import NO_ROW, OBJECTIVE

OUTAGES_A_LIMIT, LIMITS_AN_OUTAGE, MOST_NEW_A_PERIOD = 3, 6, 150  # in one round, the worst first
ACTIVE_IN_TOLERANCES, NEAR_IN_TOLERANCES = 3, 1000  # how close to its limit a tangent stands
JUST_MET_IN_TOLERANCES = 30  # after an action, which aims a little inside each limit
ROOM_TO_ACT_IN_TOLERANCES = 15  # an action that gets so far inside could do more
MOST_IDLE_ROUNDS = 4
MARGIN_SHARE, MOST_MARGIN_IN_TOLERANCES = 0.4, 100  # of the verifier's tolerance
LEAST_EASED_SHARE = 0.1
DEPTHS = (0.98, 0.95, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2)  # where an outage has no load flow, a share of it stands in


class WithTangents(NamedTuple):
    model: SmoothModel
    rows: np.ndarray  # for each tangent
    excess: np.ndarray  # for each tangent, the variable by which its row may be exceeded
    start: np.ndarray  # of the variables that were added


def _add_moves(model: SmoothModel, t: int, outage: Outage, may_move: np.ndarray) -> np.ndarray:
    """The variables of one action, in pu. Each unit keeps to its ramp and its limits."""
    core = model.core
    assert core.security is not None
    limits_mw = core.limits_mw[:, t]
    range_mw = limits_mw[UPPER] - limits_mw[LOWER]
    ramps_mw = np.clip(core.security.ramps_mw(core.units), -range_mw, range_mw)
    moves = model.program.variable(*ramps_mw[:, may_move] / model.base_mw)
    has_room = ramps_mw[LOWER, may_move] < ramps_mw[UPPER, may_move]
    rows = model.program.row(*limits_mw[:, may_move][:, has_room] / model.base_mw)
    model.program.add(rows, [model.p[t, may_move][has_room], moves[has_room]])
    names = list(compress(core.units.names, may_move))
    at = np.where(np.arange(core.periods)[:, None] == t, moves, NO_ROW)
    model.limits.append(Limit("ramp", names, at, on_variables=True, outage=outage.name, per_unit=1 / model.base_mw))
    return moves


class TangentPool:
    def __init__(self, screen: OutageScreen) -> None:
        self.screen = screen
        self.tangents = list[Tangent]()
        self.overstated_mw = dict[Tangent, float]()  # by those that the latest screening found too strict
        self.margins_mw = dict[tuple, float]()  # further ones, for limits that keep being broken by a little
        self._in_supplies = False
        self._begin_to_act = set[tuple[int, Outage]]()  # in the latest screening, these had tangents without an action
        self._beyond_actions = set[tuple]()  # the keys of limits for which an action has done all that it can

    def change_form(self) -> None:
        """Write every tangent, and those to come, in the supplies instead of the voltages, or back again."""
        self.tangents = [tangent.in_other_form() for tangent in self.tangents]
        self._in_supplies = not self._in_supplies

    def margin_mw(self, tangent: Tangent) -> float:
        """How far inside its limit a row aims."""
        return MARGIN_SHARE * self.screen.tolerance_mw + self.margins_mw.get(tangent.key, 0.0)

    def widen_margins(self, x: np.ndarray) -> None:
        for tangent in self.tangents:
            if 0 < (excess_mw := tangent.at(x)) < MOST_MARGIN_IN_TOLERANCES * self.screen.tolerance_mw:
                self.margins_mw[tangent.key] = max(self.margins_mw.get(tangent.key, 0.0), 2 * excess_mw)

    def forget(self, outages: Collection[Outage]) -> None:
        self.tangents = [tangent for tangent in self.tangents if tangent.outage not in outages]

    def _keep_under_the_other_rule(self, tangent: Tangent, cases: Cases, row: int) -> None:
        """An outage is secure with an action or with none, so it is never held to the tangents of both."""
        needs_no_tangent = cases.worst_mw[row] <= 0.1 * self.screen.tolerance_mw and not cases.acts(row)
        tangent.is_active = False
        tangent.idle_rounds = tangent.idle_rounds + 1 if needs_no_tangent else MOST_IDLE_ROUNDS
        if cases.acts(row):  # the action may allow much more
            self.overstated_mw[tangent] = NEAR_IN_TOLERANCES * self.screen.tolerance_mw
            self._begin_to_act.add((cases.period, tangent.outage))

    def _with_what_holds_actions_back(self, cases: Cases, chosen: dict[int, list[int]]) -> None:
        """Or the rows would promise actions that the slack cannot balance, or that break a limit which is just met."""
        screen = self.screen
        for row, outage in enumerate(cases.outages):
            begins_to_act = (cases.period, outage) in self._begin_to_act
            if (chosen.get(row) or begins_to_act) and cases.acts(row) and cases.converged[row]:
                columns = chosen.setdefault(row, [])
                excess_mw = cases.excess_mw[row]
                nearest = np.argsort(-excess_mw)[: 2 * LIMITS_AN_OUTAGE]
                is_wanted = np.zeros(len(excess_mw), dtype=bool)
                for of_limit, of_ramp in screen.slack_output_columns:
                    tighter = of_limit if excess_mw[of_limit] > excess_mw[of_ramp] else of_ramp
                    is_wanted[tighter] = np.isfinite(excess_mw[tighter])
                least_mw = -np.inf if begins_to_act else -JUST_MET_IN_TOLERANCES * screen.tolerance_mw
                is_wanted[nearest] |= excess_mw[nearest] > least_mw
                columns += [column for column in np.flatnonzero(is_wanted).tolist() if column not in columns]

    def _still_useful(self, cases: Cases, x: np.ndarray) -> None:
        """A tangent that stands above the truth here would cut off secure dispatches, so it is lowered."""
        row_of = {outage: row for row, outage in enumerate(cases.outages)}
        tolerance_mw = self.screen.tolerance_mw
        for tangent in self.tangents:
            if tangent.period == cases.period and (row := row_of.get(tangent.outage)) is not None:
                if cases.moves_mw is not None and cases.converged[row]:
                    if (tangent.action is not None) != cases.acts(row):
                        self._keep_under_the_other_rule(tangent, cases, row)
                        continue
                    tangent.move_to(cases.moves_mw[row])
                is_near = tangent.at(x) > -NEAR_IN_TOLERANCES * tolerance_mw
                tangent.idle_rounds = 0 if is_near else tangent.idle_rounds + 1
                tangent.is_active = tangent.at(x) + self.margin_mw(tangent) > -ACTIVE_IN_TOLERANCES * tolerance_mw
                overstated_mw = tangent.at(x) - cases.excess_mw[row, tangent.column]
                if cases.converged[row] and overstated_mw > 0.1 * tolerance_mw:
                    self.overstated_mw[tangent] = overstated_mw
                    tangent.constant -= 2 * overstated_mw

    def _chosen(self, cases: Cases) -> dict[int, list[int]]:
        """For some rows, the columns that get a tangent: those whose last one is in play, and the worst of the rest."""
        screen = self.screen
        chosen = defaultdict[int, list[int]](list)
        row_of = {outage: row for row, outage in enumerate(cases.outages) if cases.converged[row]}
        for old in self.tangents:
            row = row_of.get(old.outage, -1) if old.period == cases.period and old.is_active else -1
            if row >= 0 and old.column not in chosen[row] and np.isfinite(cases.excess_mw[row, old.column]):
                chosen[row].append(old.column)
        rows, columns = np.nonzero(cases.excess_mw > 0.1 * screen.tolerance_mw)
        worst_first = np.argsort(-cases.excess_mw[rows, columns], kind="stable")
        by_limit = Counter[tuple]()
        by_row = Counter[int]()
        seen = set[tuple]()
        for row, column in zip(rows[worst_first].tolist(), columns[worst_first].tolist()):
            kind, at, side = screen.limits[column]
            limit = kind, at // 2 if kind == "loading" else at, side  # both ends of a branch are one
            has_room = by_limit[limit] < OUTAGES_A_LIMIT and by_row[row] < LIMITS_AN_OUTAGE
            if has_room and len(seen) < MOST_NEW_A_PERIOD and (row, limit) not in seen:
                chosen[row] += [] if column in chosen[row] else [column]
                by_limit[limit], by_row[row] = by_limit[limit] + 1, by_row[row] + 1
                seen.add((row, limit))
        if cases.moves_mw is not None:
            self._with_what_holds_actions_back(cases, chosen)
        return chosen

    def _count_on_no_further_action(self, tangent: Tangent, cases: Cases, row: int) -> None:
        """A voltage has its best action between the ramps' ends, where the slopes by the moves lead nowhere."""
        is_broken = cases.excess_mw[row, tangent.column] > 0.1 * self.screen.tolerance_mw
        if row in cases.curved and is_broken and not self.screen.is_of_slack_output[tangent.column]:
            self._beyond_actions.add(tangent.key)
        elif cases.excess_mw[row, tangent.column] < -ROOM_TO_ACT_IN_TOLERANCES * self.screen.tolerance_mw:
            self._beyond_actions.discard(tangent.key)
        if tangent.action and tangent.key in self._beyond_actions:
            tangent.action.slopes[:] = 0.0

    def _add(self, intact: IntactPeriod, cases: Cases) -> None:
        for row, columns in self._chosen(cases).items():
            with suppress(RuntimeError):  # at the very nose of the curve the Jacobian is singular
                for tangent in intact.tangents(cases, row, columns):
                    self._count_on_no_further_action(tangent, cases, row)
                    self.tangents.append(tangent.in_other_form() if self._in_supplies else tangent)

    def _add_for_diverged(self, intact: IntactPeriod, outages: Sequence[Outage]) -> None:
        """If even the deepest share that converges breaks no limit, the one that it strains most is asked to ease."""
        before_mw = self.screen.cases(intact.dispatch, intact.t, [INTACT]).excess_mw[0] if outages else 0.0
        for depth in DEPTHS:
            if outages:
                cases = self.screen.cases(intact.dispatch, intact.t, outages, depth)
                for row in np.flatnonzero(cases.worst_mw <= self.screen.tolerance_mw):
                    with np.errstate(invalid="ignore"):
                        strain_mw = np.nan_to_num(cases.excess_mw[row] - before_mw, posinf=0.0, neginf=0.0)
                    cases.excess_mw[row, strain_mw.argmax()] = (LEAST_EASED_SHARE + 1 - depth) * strain_mw.max()
                self._add(intact, cases)
                outages = [outage for outage, solved in zip(outages, cases.converged) if not solved]

    def update(self, model: SmoothModel, x: np.ndarray, outages: Sequence[Outage]) -> np.ndarray:
        """Screen a solution, and take tangents there. Returns each outage's excess in each period."""
        dispatch = model.dispatch(x)
        regulators = self.screen.grid.regulators
        assert dispatch.vm_pu is not None
        fixed = ~regulators.adjustable[regulators.group]
        dispatch.vm_pu[:, regulators.units[fixed]] = regulators.vm_pu[regulators.group[fixed]]
        excess_mw, self.overstated_mw, old = [], {}, len(self.tangents)
        self._begin_to_act.clear()
        linear_terms = model.program.matrix()
        for t in range(model.core.periods):
            intact = IntactPeriod(model, linear_terms, self.screen, x, dispatch, t)
            found = [np.zeros(0)]
            for cases in self.screen.each(dispatch, t, outages):
                self._still_useful(cases, x)
                self._add(intact, cases)
                self._add_for_diverged(intact, [one for one, ok in zip(cases.outages, cases.converged) if not ok])
                found.append(cases.worst_mw)
            excess_mw.append(np.concatenate(found))
        self._drop_the_outdated(old, x)
        return np.array(excess_mw)

    def _drop_the_outdated(self, old: int, x: np.ndarray) -> None:
        """Also those that a new one all but repeats, which would leave IPOPT with dependent rows."""
        fresh = {one.key: one.at(x) for one in self.tangents[old:]}

        def is_repeated(one: Tangent) -> bool:
            if one.action and self.screen.is_of_slack_output[one.column]:  # these are taken anew in every round
                return one.key in fresh
            return fresh.get(one.key, np.inf) - one.at(x) < 0.1 * self.screen.tolerance_mw

        self.tangents[:old] = [
            one
            for one in self.tangents[:old]
            if np.isfinite(one.constant) and one.idle_rounds < MOST_IDLE_ROUNDS and not is_repeated(one)
        ]

    def added_to(self, base: SmoothModel, prices: Mapping[Outage, float]) -> WithTangents:
        """A copy of the model with these rows, which an outage may exceed at its price for each MW."""
        model = copy.copy(base)
        excess = dict[tuple[int, Outage], int]()
        model.program = base.program.copy()
        model.limits = [*base.limits]
        moves = dict[tuple[int, Outage], np.ndarray]()
        start = dict[int, float]()
        rows = []
        program = model.program
        per_mw = 1 / base.base_mw
        for tangent in self.tangents:
            if (case := (tangent.period, tangent.outage)) not in excess:
                excess[case] = int(program.variable(0.0, np.inf))
                program.add(OBJECTIVE, excess[case], prices[tangent.outage] * model.cost_scale * model.base_mw)
            kind, _, side = self.screen.limits[tangent.column]
            bound = (-self.margin_mw(tangent) - tangent.constant) * per_mw
            if action := tangent.action:
                bound += action.slopes @ action.moves_mw * per_mw
            sign = 1 if side == UPPER else -1
            rows.append(int(program.row(-np.inf, bound) if side == UPPER else program.row(-bound, np.inf)))
            program.add(rows[-1], tangent.variables, sign * per_mw * tangent.slopes)
            program.add(rows[-1], excess[case], -sign)
            if action:
                if case not in moves:
                    moves[case] = _add_moves(model, tangent.period, tangent.outage, action.may_move)
                    start.update(zip(moves[case].tolist(), action.moves_mw[action.may_move] * per_mw))
                program.add(rows[-1], moves[case], sign * action.slopes[action.may_move])
            at = np.where(np.arange(base.core.periods)[:, None] == tangent.period, rows[-1], NO_ROW)
            per_unit = self.screen.mw_per_unit[tangent.column] * per_mw
            sides = np.arange(2)[:, None, None] == side
            model.limits.append(
                Limit(kind, [tangent.element], at, sides=sides, outage=tangent.outage.name, per_unit=per_unit)
            )
        variables = [excess[tangent.period, tangent.outage] for tangent in self.tangents]
        added = np.array([start.get(at, 0.0) for at in range(base.program.variables, program.variables)])
        return WithTangents(model, np.array(rows, dtype=int), np.array(variables, dtype=int), added)
