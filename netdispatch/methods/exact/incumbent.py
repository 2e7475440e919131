"""The best verified dispatch so far, and the best bound."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.verdict import Prices, Verdict
from netdispatch.solvers.program import Neighbour

if TYPE_CHECKING:
    from netdispatch.methods.exact.smooth.solver import Solution


class Judge(Protocol):
    """The verifier, which the study supplies. Unless its verdict is to be `final`, outages are only screened."""

    final_check_seconds: float  # roughly

    def __call__(self, dispatch: Dispatch, final: bool = True) -> Verdict: ...


class Incumbent:
    def __init__(
        self, judge: Judge, budget: Budget, is_gap_asked: bool = False, neighbour: Neighbour | None = None
    ) -> None:
        self._judge = judge
        self.budget = budget
        self.final_check_seconds = judge.final_check_seconds
        self.is_gap_asked = is_gap_asked  # by the user. If so, the proof may take all of the time
        self.neighbour = neighbour  # where the search may start: the optimum of a study that differs only in numbers
        self.verdict: Verdict | None = None
        self.prices: Prices | None = None
        self.optimum: Solution | None = None  # the solver's, if the best dispatch is a local optimum of the true cost
        self.solver_gave_up = False  # at the best dispatch
        self.takes_any_dispatch = False  # whether the elastic solve's may be shown in place of the method's own
        self.remarks: list[str] = []  # for the result's warnings
        self.given_up: set[str] = set()  # outages that the search no longer counts
        self._unconfirmed: Dispatch | None = None
        self.bound = -np.inf
        self.evaluations = 0
        self.stage = "starting"
        self.history: list[tuple[float, float, float]] = []  # seconds, objective and bound

    @property
    def objective(self) -> float:
        return self.verdict.objective if self.verdict and self.verdict.feasible else np.inf

    @property
    def p_mw(self) -> np.ndarray | None:
        """The best feasible outputs."""
        return self.verdict.p_mw if self.verdict and self.verdict.feasible else None

    @property
    def others(self) -> Mapping[str, np.ndarray]:
        """The best dispatch's other decisions."""
        return self.verdict.dispatch.others if self.verdict else {}

    @property
    def gap(self) -> float:
        if self.bound == np.inf:
            return 0.0
        return (self.objective - self.bound) / max(abs(self.objective), 1e-9) if self.objective < np.inf else np.inf

    def offer(self, dispatch: Dispatch, optimum: "Solution | None" = None, solver_gave_up: bool = False) -> Verdict:
        """Have a dispatch verified, and keep it if it is the best. An optimum wins a tie, since it has prices."""
        verdict = self._judge(dispatch, final=False)
        if self.given_up:
            verdict = replace(
                verdict, violations=[one for one in verdict.violations if one.outage not in self.given_up]
            )
        self.evaluations += 1
        tied = verdict.feasible and abs(verdict.objective - self.objective) <= 1e-8 * abs(verdict.objective)
        if tied and (optimum is None) != (self.optimum is None):
            wins = optimum is not None
        else:
            wins = self.verdict is None or verdict.rank < self.verdict.rank
        if wins:
            self._unconfirmed = dispatch if verdict.outages else None
            self.verdict = verdict
            self.optimum = optimum if verdict.feasible else None
            self.solver_gave_up = solver_gave_up
            self._note()
        return verdict

    def insecure_outages_of(self, dispatch: Dispatch) -> set[str]:
        return self._judge(dispatch, final=False).insecure_outages

    def confirm(self) -> None:
        """Give the verifier the last word on the outages, those given up included."""
        if self._unconfirmed is not None:
            self.budget.tell("verifying the outages")
            self.verdict = self._judge(self._unconfirmed)
            self._unconfirmed = None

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
