"""Kron's formula in the inner loop: it tells which candidates cannot win, so that they are spared their load flow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netdispatch.methods.heuristics.challenge import Challenge
from netdispatch.methods.heuristics.on_network.loss_estimate import LossEstimate
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.repair.balancing import Balancing

# The formula is derived again when the evaluations have grown by this share, and by so many for each probe.
GROWTH = 1.0
EVALUATIONS_A_PROBE = 10
PROBED_LOSS_MW = 0.01
TIED_SHARE = 1e-12  # of its fitness: a candidate that gains no more than this has only repeated its source


class Priced(NamedTuple):
    could_win: np.ndarray
    added_mw: np.ndarray  # (candidates, periods): the formula's loss, less that for which each is balanced
    least_fitness: np.ndarray
    expected_fitness: np.ndarray

    def contenders(self, challenge: Challenge) -> np.ndarray:
        """The rows of those that could beat their source, and also every rival for its place."""
        best_expected = np.full(challenge.place.max() + 1, np.inf)
        np.minimum.at(best_expected, challenge.place, self.expected_fitness)
        return np.flatnonzero(self.could_win & (self.least_fitness <= best_expected[challenge.place]))


class KronScreen:
    def __init__(
        self,
        estimate: LossEstimate,
        balancing: Balancing,
        slack_columns: slice,
        on_steps: Callable[[np.ndarray], np.ndarray],
        score: Callable[[np.ndarray, np.ndarray], Population],
    ) -> None:
        """`slack_columns` has the slack's place in a candidate for each period."""
        self._estimate = estimate
        self._balancing = balancing
        self._slack_columns = slack_columns
        self._on_steps = on_steps
        self._score = score
        self._next_derivation = estimate.probes

    @property
    def is_ready(self) -> bool:
        return self._estimate.is_derived

    def prepare(self, best: Population, evaluations: int) -> None:
        """Bring the formula up to date. Until some candidate is feasible, any might win, so none is needed."""
        if evaluations >= self._next_derivation and best.violation[0] == 0:
            self._estimate.derive(self._on_steps(best.x)[0])
            self._loss_price = self._price_of_loss(best.x)
            interval = max(GROWTH * evaluations, EVALUATIONS_A_PROBE * self._estimate.probes)
            self._next_derivation = evaluations + int(interval)

    def _least_fitness(self, x: np.ndarray) -> np.ndarray:
        """What these candidates' fitness would be if they broke nothing."""
        objective = self._score(x, np.zeros(len(x))).objective
        flexibility = self._balancing.flexibility
        worth = flexibility.worth_of_levels_left(x) if flexibility else None
        return objective if worth is None else objective - worth

    def _price_of_loss(self, best: np.ndarray) -> np.ndarray:
        """For each period: what a further MW of loss would add to this candidate's fitness. It is 0 if losses pay."""
        need_mw = self._balancing.need_met_mw(best)
        periods = need_mw.shape[1]
        x = best.repeat(periods + 1, axis=0)
        need_mw = need_mw.repeat(periods + 1, axis=0)
        self.add_loss(x, need_mw, PROBED_LOSS_MW * np.eye(periods + 1, periods))
        self._balancing.repair(x, need_mw)
        fitness = self._least_fitness(x)
        return np.maximum(fitness[:-1] - fitness[-1], 0.0) / PROBED_LOSS_MW

    def add_loss(self, x: np.ndarray, need_mw: np.ndarray, added_mw: np.ndarray) -> None:
        """In place. The slack takes it, even past its limits, which the next repair mends."""
        x[:, self._slack_columns] += added_mw
        need_mw[..., 0] += added_mw

    def price(self, x: np.ndarray, need_mw: np.ndarray, challenge: Challenge, *, generously: bool) -> Priced:
        """For candidates that meet these needs.

        A voltage that floats at a reactive limit stops short of its set-point, and the loss then stays under the
        formula's. So does the loss of a candidate that the repair has yet to draw back. To allow for both, it can be
        priced `generously`: with the loss on the formula's tangent at its source, which lies below the formula.
        Where losses pay, that would be no favour, so it is not done.
        """
        slack = self._slack_columns
        change_mw, above_tangent_mw = self._estimate.slack_change_mw(self._on_steps(x), self._on_steps(challenge.x))
        added_mw = challenge.x[:, slack] + change_mw - x[:, slack]
        trial = x.copy()
        its_need_mw = need_mw.copy()
        forgiven_mw = above_tangent_mw * ((self._loss_price > 0) & generously)
        self.add_loss(trial, its_need_mw, added_mw - forgiven_mw)
        self._balancing.repair(trial, its_need_mw)
        fitness = self._least_fitness(trial)
        loses = fitness + TIED_SHARE * np.abs(fitness) >= challenge.fitness
        return Priced(~loses, added_mw, fitness, fitness + np.abs(forgiven_mw) @ self._loss_price)
