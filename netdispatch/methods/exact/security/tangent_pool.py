"""The tangents that stand for the outages at present: which to add after a screening, and which to drop."""

import copy
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import numpy as np

from netdispatch.forms.smooth import SmoothModel
from netdispatch.methods.exact.security.tangents import IntactPeriod, Tangent
from netdispatch.model.network import UPPER
from netdispatch.model.security import INTACT, Outage
from netdispatch.network.outages.screening import Cases, OutageScreen
from netdispatch.problem.records import Limit
from netdispatch.solvers.program import NO_ROW, OBJECTIVE

OUTAGES_A_LIMIT, LIMITS_AN_OUTAGE, MOST_NEW_A_PERIOD = 3, 6, 150  # in one round, the worst first
ACTIVE_IN_TOLERANCES, NEAR_IN_TOLERANCES = 3, 1000  # how close to its limit a tangent stands
MOST_IDLE_ROUNDS = 4
MARGIN_SHARE, MOST_MARGIN_IN_TOLERANCES = 0.4, 100  # of the verifier's tolerance
LEAST_EASED_SHARE = 0.1
DEPTHS = (0.98, 0.95, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2)  # where an outage has no load flow, a share of it stands in


class TangentPool:
    def __init__(self, screen: OutageScreen) -> None:
        self.screen = screen
        self.tangents = list[Tangent]()
        self.overstated_mw = dict[Tangent, float]()  # by those that the latest screening found too strict
        self.margins_mw = dict[tuple, float]()  # further ones, for limits that keep being broken by a little
        self._in_supplies = False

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

    def _still_useful(self, cases: Cases, x: np.ndarray) -> None:
        """A tangent that stands above the truth here would cut off secure dispatches, so it is lowered."""
        row_of = {outage: row for row, outage in enumerate(cases.outages)}
        tolerance_mw = self.screen.tolerance_mw
        for tangent in self.tangents:
            if tangent.period == cases.period and (row := row_of.get(tangent.outage)) is not None:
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
        return chosen

    def _add(self, intact: IntactPeriod, cases: Cases) -> None:
        for row, columns in self._chosen(cases).items():
            with suppress(RuntimeError):  # at the very nose of the curve the Jacobian is singular
                for tangent in intact.tangents(cases, row, columns):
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
            return fresh.get(one.key, np.inf) - one.at(x) < 0.1 * self.screen.tolerance_mw

        self.tangents[:old] = [
            one
            for one in self.tangents[:old]
            if np.isfinite(one.constant) and one.idle_rounds < MOST_IDLE_ROUNDS and not is_repeated(one)
        ]

    def added_to(self, base: SmoothModel, prices: Mapping[Outage, float]) -> tuple[SmoothModel, np.ndarray, np.ndarray]:
        """A copy of the model with these rows, which an outage may exceed at its price for each MW.

        Also, for each tangent: its row, and the variable for that excess.
        """
        model = copy.copy(base)
        excess = dict[tuple[int, Outage], int]()
        model.program = base.program.copy()
        model.limits = [*base.limits]
        rows = []
        program = model.program
        per_mw = 1 / base.base_mw
        for tangent in self.tangents:
            if (case := (tangent.period, tangent.outage)) not in excess:
                excess[case] = int(program.variable(0.0, np.inf))
                program.add(OBJECTIVE, excess[case], prices[tangent.outage] * model.cost_scale * model.base_mw)
            kind, _, side = self.screen.limits[tangent.column]
            bound = (-self.margin_mw(tangent) - tangent.constant) * per_mw
            sign = 1 if side == UPPER else -1
            rows.append(int(program.row(-np.inf, bound) if side == UPPER else program.row(-bound, np.inf)))
            program.add(rows[-1], tangent.variables, sign * per_mw * tangent.slopes)
            program.add(rows[-1], excess[case], -sign)
            at = np.where(np.arange(base.core.periods)[:, None] == tangent.period, rows[-1], NO_ROW)
            per_unit = self.screen.mw_per_unit[tangent.column] * per_mw
            sides = np.arange(2)[:, None, None] == side
            model.limits.append(
                Limit(kind, [tangent.element], at, sides=sides, outage=tangent.outage.name, per_unit=per_unit)
            )
        variables = [excess[tangent.period, tangent.outage] for tangent in self.tangents]
        return model, np.array(rows, dtype=int), np.array(variables, dtype=int)
