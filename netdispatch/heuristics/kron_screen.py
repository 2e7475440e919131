"""Kron's formula in the inner loop: it tells which candidates cannot win, so that they are spared their load flow."""

from collections.abc import Callable

import numpy as np

from netdispatch.heuristics.balancing import Balancing
from netdispatch.heuristics.loss_estimate import LossEstimate
from netdispatch.heuristics.population import Challenge, Population

# The formula is derived again when the evaluations have grown by this share, and by so many for each probe.
GROWTH, EVALUATIONS_A_PROBE = 1.0, 10


class KronScreen:
    def __init__(
        self,
        estimate: LossEstimate,
        balancing: Balancing,
        slack_columns: np.ndarray,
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

    def prepare(self, best: Population, evaluations: int) -> bool:
        """Bring the formula up to date. Returns whether there is one; until a candidate is feasible, any might win."""
        if evaluations >= self._next_derivation and best.violation[0] == 0:
            self._estimate.derive(self._on_steps(best.x)[0])
            interval = max(GROWTH * evaluations, EVALUATIONS_A_PROBE * self._estimate.probes)
            self._next_derivation = evaluations + int(interval)
        return self._estimate.is_derived

    def least_fitness(self, priced: Population) -> np.ndarray:
        """What these candidates' fitness would be if they broke nothing."""
        flexibility = self._balancing.flexibility
        worth = flexibility.worth_of_energy_left(priced.x) if flexibility else None
        return priced.objective if worth is None else priced.objective - worth

    def could_win(self, x: np.ndarray, need_mw: np.ndarray, challenge: Challenge) -> np.ndarray:
        """Balance the candidates with the formula's loss, in place with their needs, and say which deserve a load flow.

        A unit that reaches a reactive limit keeps the loss under the formula's. So a candidate is also priced with the
        loss on the formula's tangent at its source, which lies below, and is spared only if it loses both ways.
        """
        slack, count = self._slack_columns, len(x)
        tangent_mw, curvature_mw = self._estimate.slack_change_mw(self._on_steps(x), self._on_steps(challenge.x))
        least_added_mw = challenge.x[:, slack] + tangent_mw - x[:, slack]
        added_mw = np.concatenate([least_added_mw + curvature_mw, least_added_mw])
        both = np.concatenate([x, x])
        both[:, slack] += added_mw
        both_need_mw = np.concatenate([need_mw, need_mw]) + added_mw[..., None]
        self._balancing.repair(both, both_need_mw)
        x[:], need_mw[:] = both[:count], both_need_mw[:count]
        fitness = self.least_fitness(self._score(both, np.zeros(len(both))))
        return ~(np.minimum(fitness[:count], fitness[count:]) > challenge.fitness)
