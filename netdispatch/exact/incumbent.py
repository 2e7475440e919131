"""The best verified dispatch so far, and the best bound."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Dispatch
from netdispatch.model.verdict import Verdict

Judge = Callable[[Dispatch], Verdict]  # the verifier, which the study supplies


@dataclass(frozen=True, eq=False)
class Prices:
    system: np.ndarray  # for each period: the objective's rise for one more MW of demand
    node: np.ndarray | None = None  # (periods, nodes)
    emission: float = 0.0  # its fall for one more unit of the cap
    complete: bool = True  # false if some are NaN for lack of time
    point: Any = None  # the solver's, if they are its multipliers


class Incumbent:
    def __init__(self, judge: Judge, budget: Budget) -> None:
        self._judge, self.budget = judge, budget
        self.verdict: Verdict | None = None
        self.prices: Prices | None = None
        self.optimised = True
        self.bound, self.evaluations, self.stage = -np.inf, 0, "starting"
        self.history: list[tuple[float, float, float]] = []  # seconds, objective and bound

    @property
    def objective(self) -> float:
        return self.verdict.objective if self.verdict and self.verdict.feasible else np.inf

    @property
    def p_mw(self) -> np.ndarray | None:
        """The best feasible outputs."""
        return self.verdict.p_mw if self.verdict and self.verdict.feasible else None

    @property
    def gap(self) -> float:
        if self.bound == np.inf:
            return 0.0
        return (self.objective - self.bound) / max(abs(self.objective), 1e-9) if self.objective < np.inf else np.inf

    def offer(self, dispatch: Dispatch, prices: Prices | None = None, optimised: bool = True) -> Verdict:
        """Have a dispatch verified, and keep it if it is the best. One with prices wins a tie.

        `optimised` is false for the point at which a solver gave up.
        """
        verdict, best = self._judge(dispatch), self.verdict
        self.evaluations += 1
        tied = verdict.feasible and abs(verdict.objective - self.objective) <= 1e-8 * abs(verdict.objective)
        if best is None or (bool(prices) if tied and bool(prices) != bool(self.prices) else verdict.rank < best.rank):
            self.verdict, self.prices = verdict, prices if verdict.feasible else None
            self.optimised = optimised
            self._note()
        return verdict

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._note()

    def _note(self) -> None:
        self.history.append((self.budget.elapsed, self.objective, self.bound))
        self.tell(self.stage)

    def tell(self, stage: str) -> None:
        self.stage = stage
        self.budget.tell(stage, *(value if np.isfinite(value) else None for value in (self.objective, self.bound)))
