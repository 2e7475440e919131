"""Solve, screen every outage, add tangents for those that matter, and solve again.

An outage may exceed its rows at a high price, so there is always a solution. One that still does when the rounds have
settled cannot be secured along with the rest. It is given up, and later given one more chance.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from netdispatch.forms.smooth import SmoothModel
from netdispatch.methods.exact.security.tangent_pool import NEAR_IN_TOLERANCES, TangentPool
from netdispatch.model.budget import Budget
from netdispatch.model.security import Outage
from netdispatch.network.outages.screening import NOTHING
from netdispatch.problem.outage_screen import outage_screen
from netdispatch.solvers.ipopt import Point

# From a start, under bounds on variables and rows, after a point if there is one, and whether that is near the answer.
Attempt = Callable[[SmoothModel, np.ndarray, np.ndarray, np.ndarray, Point | None, bool], Point]

MOST_ROUNDS = 35
ROUNDS_TO_POLISH = 12
ROUNDS_BEFORE_A_WIDER_MARGIN = 5
SECURE_SHARE = 0.2  # of the verifier's tolerance
WORTH_A_ROUND = 1e-5  # of the objective
GIVEN_UP_SHARE = 0.2  # those outages are given up together whose excess is this share of the greatest
SHARE_FOR_SECOND_CHANCES = 0.7  # of the time that is left
PRICE_OF_A_SECOND_CHANCE = 0.3  # as a share of the others', so that it does not push them out
LOWER_OUTPUTS = (0.0, 0.4)  # shares of the way from a unit's least output to its present one
RADIUS_AFTER_A_FAILURE_PU = 0.02
LEAST_RADIUS_PU = 1e-5


@dataclass(frozen=True, eq=False)
class Round:
    model: SmoothModel
    point: Point
    by_period_mw: np.ndarray  # the greatest excess that the load flows found
    excess_mw: dict[Outage, float] = field(default_factory=dict)  # of the insecure outages, in their worst periods
    unavoidable_mw: dict[Outage, float] = field(default_factory=dict)  # what the rows themselves could not take away
    gain_from_rows: float = 0.0  # what the objective might gain, since rows have proved too strict,
    gain_from_radius: float = 0.0  # or if the set-points could move as far again

    @property
    def is_secure(self) -> bool:
        return self.point.solved and not self.excess_mw

    @property
    def worst_mw(self) -> float:
        return max(self.excess_mw.values(), default=0.0)

    @property
    def is_polished(self) -> bool:
        return self.gain_from_rows + self.gain_from_radius < WORTH_A_ROUND * abs(self.point.objective)

    @property
    def has_settled(self) -> bool:
        """Whether the rows expect an excess, and it is about the worst that the load flows find."""
        found_mw = max((mw for mw in self.excess_mw.values() if mw < np.inf), default=0.0)
        return max(self.unavoidable_mw.values(), default=0.0) > found_mw / 2


def _the_worst(excess_mw: dict[Outage, float]) -> dict[Outage, float]:
    return {outage: mw for outage, mw in excess_mw.items() if mw >= GIVEN_UP_SHARE * max(excess_mw.values())}


class Securing:
    """The set-points move at most a trust radius in a round. It shrinks when the tangents predict badly."""

    def __init__(self, model: SmoothModel, price: float) -> None:
        assert model.ac is not None and model.core.security is not None
        self._base = model
        self._outages = model.core.security.counted
        regulators = model.ac.grid.regulators
        self._set_points = model.ac.vm[:, regulators.node[regulators.adjustable]]
        self._pool = TangentPool(outage_screen(model.statement))
        self._prices = dict.fromkeys(self._outages, price)
        self._tolerance_mw = self._pool.screen.tolerance_mw
        self.given_up: dict[Outage, float] = {}  # with the excess at the time
        self.may_give_up = False
        self._has_freed_voltages = False  # later solutions start from the tangents that this leaves
        self.last: Round | None = None
        self._attempt: Attempt
        self._problem: tuple[np.ndarray, np.ndarray, np.ndarray]  # the start, and the bounds on variables and rows

    @property
    def _outages_kept(self) -> list[Outage]:
        return [outage for outage in self._outages if outage not in self.given_up]

    def _round(self, before: Point | None, trust_radius_pu: float) -> Round:
        base = self._base
        pool = self._pool
        set_points = self._set_points
        (start, bounds, row_bounds) = self._problem
        tangents = [*pool.tangents]
        (model, rows, excess, added_start) = pool.added_to(base, self._prices)
        bounds = np.hstack([bounds, model.program.variable_bounds()[:, len(start) :]])
        row_bounds = np.hstack([row_bounds, model.program.row_bounds()[:, base.program.rows :]])
        x = np.append(start if before is None else before.x[: len(start)], added_start)
        margin_mw = np.array([pool.margin_mw(tangent) for tangent in tangents])
        np.maximum.at(x, excess, ([tangent.at(x) for tangent in tangents] + margin_mw) / base.base_mw)
        bounds[:, set_points] = np.clip(
            [x[set_points] - trust_radius_pu, x[set_points] + trust_radius_pu], *bounds[:, set_points]
        )
        is_near = x[excess].max(initial=0.0) * base.base_mw < NEAR_IN_TOLERANCES * self._tolerance_mw
        point = self._attempt(model, x, bounds, row_bounds, before, is_near)
        if not point.solved:
            return Round(model, point, np.zeros(base.core.periods))

        unavoidable_mw = dict[Outage, float]()
        least_mw = SECURE_SHARE * self._tolerance_mw
        for tangent, value_mw in zip(tangents, point.x[excess] * base.base_mw - margin_mw):
            if value_mw > max(unavoidable_mw.get(tangent.outage, 0.0), least_mw):
                unavoidable_mw[tangent.outage] = value_mw
        outages = self._outages_kept
        excess_mw = pool.update(model, point.x, outages)
        excess_mw[excess_mw <= least_mw] = 0.0
        insecure = {outage: worst for outage, worst in zip(outages, excess_mw.max(axis=0, initial=0.0)) if worst}
        too_strict_mw = [pool.overstated_mw.get(one, 0.0) + pool.margins_mw.get(one.key, 0.0) for one in tangents]
        moved_pu = np.abs(point.x[set_points] - x[set_points])
        gains = (
            np.abs(point.row_duals[rows]) @ too_strict_mw / base.base_mw,
            (np.abs(point.variable_duals[set_points]) * moved_pu)[moved_pu > trust_radius_pu - 1e-7].sum(),
        )
        if not insecure:  # for its prices, it is a solution with no excess
            point.bounds[1, excess] = 0.0
        return Round(model, point, excess_mw.max(axis=1, initial=0.0), insecure, unavoidable_mw, *gains)

    def _is_held_back(self, found: Round) -> bool:
        """Whether the radius, and not the network, may be why the rows cannot be met."""
        penalty = sum(self._prices[outage] * mw for outage, mw in found.unavoidable_mw.items()) * self._base.cost_scale
        return 0 < penalty < 5 * found.gain_from_radius

    def _rounds(self, before: Point | None, budget: Budget, on_trial: bool = False, to_beat: float = np.inf) -> Round:
        """Until all is secure and nothing more is to be gained, or the rounds have settled short of that.

        They also end once the rows allow no objective under `to_beat`.
        """
        best: Round | None = None
        last: Round | None = None
        trust_radius_pu = np.inf
        self._pool.margins_mw = {}
        for done in range(1, MOST_ROUNDS // (2 if on_trial else 1)):
            began_s = budget.elapsed
            found = self._round(before, trust_radius_pu)
            if budget.left_of_the_run < 2 * (budget.elapsed - began_s):  # for another round, and the last screening
                budget.end()
            if not found.point.solved:
                if before is None or budget.spent or trust_radius_pu < RADIUS_AFTER_A_FAILURE_PU / 4:
                    break
                trust_radius_pu = min(trust_radius_pu / 4, RADIUS_AFTER_A_FAILURE_PU)
                continue
            if found.point.objective >= to_beat:
                return best or found
            is_slow = last is not None and np.inf > found.worst_mw > last.worst_mw / 2 > 0
            if found.is_secure:
                best = found if best is None or found.point.objective < best.point.objective else best
                if on_trial or found.is_polished or done >= ROUNDS_TO_POLISH:
                    break
                self._pool.margins_mw = {key: mw / 4 for key, mw in self._pool.margins_mw.items()}
            elif self._is_held_back(found):
                trust_radius_pu *= 2
            elif found.has_settled and (on_trial or (last is not None and last.has_settled)):
                last = found
                break
            else:
                if is_slow and before and done > 2:
                    moved_pu = np.abs(found.point.x[self._set_points] - before.x[self._set_points]).max(initial=0.0)
                    trust_radius_pu = max(moved_pu / 2, LEAST_RADIUS_PU)
                if done >= ROUNDS_BEFORE_A_WIDER_MARGIN * (1 if is_slow else 2):
                    self._pool.widen_margins(found.point.x)
            last = found
            before = found.point
            if budget.spent:
                break
        return best or last or found

    def _from_least_output(self, unit: int, before: Point, budget: Budget) -> Round:
        """Sharing by headroom is not convex, so the loss of a unit may be secure only with that unit far lower."""
        problem = self._problem
        outputs = self._base.p[:, unit]
        start = problem[0]
        bounds = problem[1].copy()
        row_bounds = problem[2]
        least, most = bounds[:, outputs]
        found = None
        for share in LOWER_OUTPUTS:
            bounds[1, outputs] = np.minimum(least + share * (before.x[outputs] - least), most)
            self._problem = start, bounds, row_bounds
            if (found := self._rounds(before, budget, on_trial=True)).is_secure:
                break
        self._problem = problem
        assert found is not None
        return found

    def _second_chances(self, kept: Round, budget: Budget) -> Round:
        """One at a time, the nearest to secure first."""
        first = kept
        pool = self._pool
        for outage in sorted(self.given_up, key=self.given_up.__getitem__):
            if budget.spent:
                break
            excess_mw = self.given_up.pop(outage)
            tangents = [*map(copy.copy, pool.tangents)]
            price = self._prices[outage]
            if pool.update(kept.model, kept.point.x, [outage]).max() <= SECURE_SHARE * self._tolerance_mw:
                continue
            self._prices[outage] = PRICE_OF_A_SECOND_CHANCE * price
            found = self._rounds(kept.point, budget, on_trial=True)
            if not found.is_secure and outage.unit != NOTHING and not budget.spent:
                pool.tangents = [*map(copy.copy, tangents)]
                found = self._from_least_output(outage.unit, kept.point, budget)
            self._prices[outage] = price
            if found.is_secure:
                kept = found
            else:
                self.given_up[outage] = excess_mw
                pool.tangents = tangents
        if kept is first:
            return kept
        polished = self._rounds(kept.point, budget.afterwards())
        return polished if polished.is_secure and polished.point.objective < kept.point.objective else kept

    def _with_voltages_freed(self, kept: Round, budget: Budget) -> Round:
        """Go on with the tangents in the supplies. If that pays, settle there in the voltages, which give prices."""
        pool = self._pool
        if budget.spent or not self._set_points.size or not pool.tangents:
            return kept
        to_beat = kept.point.objective - WORTH_A_ROUND * abs(kept.point.objective)
        tangents = [*map(copy.copy, pool.tangents)]
        pool.change_form()
        freed = self._rounds(kept.point, budget, on_trial=True, to_beat=to_beat)
        pool.change_form()
        if freed.point.solved and freed.point.objective < to_beat and not budget.spent:
            pool.update(freed.model, freed.point.x, self._outages_kept)
            settled = self._rounds(freed.point, budget, on_trial=True)
            if settled.is_secure and settled.point.objective < kept.point.objective:
                return settled
        pool.tangents = tangents
        return kept

    def solve(
        self, attempt: Attempt, start: np.ndarray, bounds: np.ndarray, row_bounds: np.ndarray, budget: Budget
    ) -> tuple[SmoothModel, Point]:
        """Only the first solution may give outages up. The later ones, such as a search's, keep to its choice."""
        self._attempt = attempt
        self._problem = (start, bounds, row_bounds)
        found = self._rounds(None, budget)
        while self.may_give_up and found.excess_mw and not budget.spent:
            worst = _the_worst(found.unavoidable_mw if found.has_settled else found.excess_mw)
            self.given_up |= worst
            self._pool.forget(worst)
            if (fewer := self._rounds(found.point, budget)).point.solved:
                found = fewer
            else:
                break
        if self.may_give_up and found.is_secure:
            found = self._second_chances(found, budget.part(SHARE_FOR_SECOND_CHANCES * budget.left))
        if found.is_secure and not self._has_freed_voltages:
            found = self._with_voltages_freed(found, budget)
            self._has_freed_voltages = True
        self.may_give_up = self.may_give_up and not found.point.solved
        self.last = found
        return found.model, found.point
