"""Solve, screen every outage, add tangents for those that matter, and solve again.

An outage may exceed its rows at a high price, so there is always a solution. One that still does when the rounds have
settled cannot be secured along with the rest. It is given up, and later given one more chance.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netdispatch.exact.security.tangent_pool import TangentPool
from netdispatch.formulation.forms.smooth import SmoothModel
from netdispatch.grid.screening import OutageScreen
from netdispatch.model.budget import Budget
from netdispatch.model.security import Outage
from netdispatch.solvers.ipopt import Point

Attempt = Callable[[SmoothModel, np.ndarray, np.ndarray, np.ndarray, Point | None], Point]

MOST_ROUNDS, ROUNDS_TO_POLISH = 35, 12
SECURE_SHARE = 0.2  # of the verifier's tolerance
ROUNDS_BEFORE_A_WIDER_MARGIN = 5
WORTH_A_ROUND = 1e-5  # of the objective
GIVEN_UP_SHARE = 0.2  # those outages are given up together whose excess is this share of the greatest
PRICE_OF_A_SECOND_CHANCE = 0.3  # as a share of the others', so that it does not push them out


@dataclass(frozen=True, eq=False)
class Round:
    model: SmoothModel
    point: Point
    excess_mw: dict[Outage, float]  # of the insecure outages, in their worst periods
    unavoidable_mw: dict[Outage, float]  # what the rows themselves could not take away
    by_period_mw: np.ndarray
    slack_gain: float  # what the objective might gain from rows that have proved too strict

    @property
    def is_secure(self) -> bool:
        return self.point.solved and not self.excess_mw


class Securing:
    def __init__(self, model: SmoothModel, price: float) -> None:
        assert model.ac is not None and model.scenario.security is not None
        self._base, self._ac, self._outages = model, model.ac, model.scenario.security.counted
        self._pool, self._prices = TangentPool(OutageScreen(model.scenario)), dict.fromkeys(self._outages, price)
        self._tolerance_mw = self._pool.screen.tolerance_mw
        self.given_up: dict[Outage, float] = {}  # with the excess at the time
        self.may_give_up = False
        self.last: Round | None = None

    def _round(self, before: Point | None, reach_pu: float) -> Round:
        base, pool, (start, bounds, row_bounds) = self._base, self._pool, self._problem
        tangents, (model, rows, excess) = [*pool.tangents], pool.added_to(base, self._prices)
        bounds = np.hstack([bounds, model.program.variable_bounds()[:, len(start) :]])
        row_bounds = np.hstack([row_bounds, model.program.row_bounds()[:, base.program.rows :]])
        x = np.append(start if before is None else before.x[: len(start)], np.zeros(bounds.shape[1] - len(start)))
        margin_mw = np.array([pool.margin_mw(tangent) for tangent in tangents])
        np.maximum.at(x, excess, ([tangent.at(x) for tangent in tangents] + margin_mw) / base.base_mw)
        regulators = self._ac.grid.regulators
        held = self._ac.vm[:, regulators.node[regulators.adjustable]]
        bounds[:, held] = np.clip([x[held] - reach_pu, x[held] + reach_pu], *bounds[:, held])
        point = self._attempt(model, x, bounds, row_bounds, before)
        if not point.solved:
            return Round(model, point, {}, {}, np.zeros(base.scenario.periods), 0.0)
        unavoidable_mw = dict[Outage, float]()
        for tangent, value_mw in zip(tangents, point.x[excess] * base.base_mw - margin_mw):
            if value_mw > max(unavoidable_mw.get(tangent.outage, 0.0), SECURE_SHARE * self._tolerance_mw):
                unavoidable_mw[tangent.outage] = value_mw
        outages = [outage for outage in self._outages if outage not in self.given_up]
        excess_mw = pool.update(model, point.x, outages)
        excess_mw[excess_mw <= SECURE_SHARE * self._tolerance_mw] = 0.0
        insecure = {outage: worst for outage, worst in zip(outages, excess_mw.max(axis=0, initial=0.0)) if worst}
        too_strict_mw = [pool.overstated_mw.get(one, 0.0) + pool.margins_mw.get(one.key, 0.0) for one in tangents]
        gain = np.abs(point.row_duals[rows]) @ too_strict_mw
        held_back = np.abs(point.variable_duals[held])[np.isclose(np.abs(point.x[held] - x[held]), reach_pu, atol=1e-7)]
        gain = gain / base.base_mw + (held_back.sum() * reach_pu if len(held_back) else 0.0)
        if not insecure:  # for its prices, it is a solution with no excess
            point.bounds[1, excess] = 0.0
        return Round(model, point, insecure, unavoidable_mw, excess_mw.max(axis=1, initial=0.0), gain)

    def _has_settled(self, found: Round) -> bool:
        """Whether the excess that the rows expect for the worst outage is about what the load flows find."""
        expected_mw = max(found.unavoidable_mw.values(), default=0.0)
        return expected_mw > 0 and expected_mw > 0.5 * max(mw for mw in (0.0, *found.excess_mw.values()) if mw < np.inf)

    def _give_up(self, outages: dict[Outage, float]) -> None:
        self.given_up |= outages
        self._pool.forget(outages)

    def _rounds(self, before: Point | None, budget: Budget, on_trial: Outage | None = None) -> Round:
        """Until all is secure and nothing more is to be gained, or the rounds have settled short of that."""
        best, last, reach_pu, self._pool.margins_mw = None, None, np.inf, {}
        held, done, settled = self._ac.vm[:, self._ac.grid.regulators.node], 0, 0
        while done < MOST_ROUNDS and not (budget.spent and last):
            found, done = self._round(before, reach_pu), done + 1
            if not found.point.solved:
                if last is None or reach_pu < 1e-3:
                    return best or last or found
                reach_pu = min(reach_pu / 4, 0.005)
                continue
            if found.is_secure:
                best = found if best is None or found.point.objective < best.point.objective else best
                if found.slack_gain < WORTH_A_ROUND * abs(found.point.objective) or done >= ROUNDS_TO_POLISH:
                    return best
                self._pool.margins_mw = {key: mw / 4 for key, mw in self._pool.margins_mw.items()}
            settled = settled + 1 if self._has_settled(found) else 0
            if settled >= (1 if on_trial else 2):
                if on_trial or not self.may_give_up:
                    return best or found
                worst_mw = max(found.unavoidable_mw.values())
                self._give_up({one: mw for one, mw in found.unavoidable_mw.items() if mw >= GIVEN_UP_SHARE * worst_mw})
                done, settled, reach_pu, last, before = 0, 1, np.inf, found, found.point
                continue
            worst_mw = max(found.excess_mw.values(), default=0.0)
            is_slow = last is not None and np.inf > worst_mw > 0.5 * max(last.excess_mw.values(), default=np.inf)
            if is_slow and before and done > 2:
                reach_pu = max(np.abs(found.point.x[held] - before.x[held]).max() / 2, 1e-5)
            if done >= ROUNDS_BEFORE_A_WIDER_MARGIN * (1 if is_slow else 2):
                self._pool.widen_margins(found.point.x)
            last, before = found, found.point
        assert last is not None
        return best or last

    def _second_chances(self, kept: Round, budget: Budget) -> Round:
        """One at a time, the nearest to secure first."""
        for outage in sorted(self.given_up, key=self.given_up.__getitem__):
            if budget.spent:
                break
            excess_mw, tangents, price = (
                self.given_up.pop(outage),
                [*map(copy.copy, self._pool.tangents)],
                self._prices[outage],
            )
            if self._pool.update(kept.model, kept.point.x, [outage]).max() <= SECURE_SHARE * self._tolerance_mw:
                continue
            self._prices[outage] = PRICE_OF_A_SECOND_CHANCE * price
            found = self._rounds(kept.point, budget, on_trial=outage)
            self._prices[outage] = price
            if found.is_secure:
                kept = found
            else:
                self.given_up[outage], self._pool.tangents = excess_mw, tangents
        return kept

    def solve(
        self, attempt: Attempt, start: np.ndarray, bounds: np.ndarray, row_bounds: np.ndarray, budget: Budget
    ) -> tuple[SmoothModel, Point]:
        """Only the first solution may give outages up. The later ones, such as a search's, keep to its choice."""
        self._attempt, self._problem = attempt, (start, bounds, row_bounds)
        found = self._rounds(None, budget)
        while self.may_give_up and found.excess_mw and not budget.spent:  # the rounds did not settle
            worst_mw = max(found.excess_mw.values())
            self._give_up({outage: mw for outage, mw in found.excess_mw.items() if mw >= GIVEN_UP_SHARE * worst_mw})
            found = self._rounds(found.point, budget)
        if self.may_give_up and found.point.solved:
            found, self.may_give_up = self._second_chances(found, budget), False
        self.last = found
        return found.model, found.point
