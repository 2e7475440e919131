"""Rounds in which HiGHS commits units on a linear estimate of the network, and an AC dispatch corrects it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from netdispatch.forms.linear_network import LinearNetwork
from netdispatch.forms.milp import MilpModel
from netdispatch.methods.exact.bounds.proving import beside_the_search
from netdispatch.methods.exact.commitment.ac_trial import AcTrial
from netdispatch.methods.exact.commitment.chooser import Choice, Chooser
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.smooth.elastic import add_slack_variables
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.methods.exact.valve_points.local_search import LocalSearch, begin_from
from netdispatch.model.network import UPPER, Grid
from netdispatch.model.security import NOTHING
from netdispatch.problem.sizes import prohibitive_price
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import is_rough
from netdispatch.solvers.program import OBJECTIVE

MOST_LINEAR_ROUNDS = 4
SMALL_NODE_PERIODS = 400  # up to this size a round is quick, so the search is more thorough
FIRST_GAP = 5e-3
LATER_GAP = 5e-4
SMALL_GAP = 1e-6
SHARE_A_CHOICE = 0.3  # of the time that is left
WORTH_A_ROUND = 1e-4  # of the objective
WORTH_A_LOOK = 3e-3  # on a small network, other commitments are tried if estimated this close to the best
PATIENCE, PATIENCE_IF_SMALL, PATIENCE_BY_EXCLUSION = 2, 6, 12  # rounds without a gain
FREE_ROUNDS = 2  # after more than so many failures, units are only added to the commitment that failed
PRICE_RISE, MOST_PRICE_RISE = 3.0, 30.0  # of power that a node lacks, when a period fails again
FIRST_PRICE_RISE_WITH_OUTAGES = 10.0  # or power would be bought just to ease them
WORTH_ANOTHER_TRY = 0.8  # a failed round counts as a gain if it lacks less than this share of the least so far
MOST_ROUNDS = 60


class Tried(NamedTuple):
    choice: Choice
    trial: AcTrial

    def distance(self, share: float = 1.0) -> tuple[bool, float]:
        """From passing: first whether it breaks an intact limit, then this share of all that it lacks."""
        return not self.trial.keeps_intact_limits, share * self.trial.lacking_mva.sum()


class NetworkSearch:
    def __init__(self, statement: Statement, grid: Grid, best: Incumbent, rng: np.random.Generator) -> None:
        self._core = core = statement.core
        self._statement = statement
        self._grid = grid
        self._best = best
        self._rng = rng
        self._price = prohibitive_price(statement)
        self._network = LinearNetwork(core, grid, self._price)
        self.is_small = core.periods * grid.nodes <= SMALL_NODE_PERIODS
        self._chooser = Chooser(statement, self._network, counting=not (self.is_small or core.security))
        self._tried: dict[bytes, Choice] = {}
        self._by_exclusion = False
        self._may_exclude_periods = self.is_small and core.security is not None
        self._excluded: list[tuple[Choice, slice | int]] = []  # each with its periods that may not come again
        self._kept: Choice | None = None  # the best so far
        self._search: LocalSearch | None = None  # at that commitment
        self._failed: Choice | None = None  # the latest, if the network could not take it
        self.nearest: Tried | None = None  # to passing
        self._failures = np.zeros(core.periods, dtype=int)  # in a row, for each period
        self._raised = FIRST_PRICE_RISE_WITH_OUTAGES if core.security else 1.0
        self._trial_seconds = 0.0
        self.idle_rounds = 0
        self._rounds_left = MOST_ROUNDS
        self._learn_from_relaxations()

    def _learn_from_relaxations(self) -> None:
        """The linear relaxation shows cheaply where the losses and the congestion will be."""
        self._best.tell("estimating losses and congestion")
        for done in range(MOST_LINEAR_ROUNDS):
            model = self._chooser.model()
            x = self._chooser.relaxed(model, 0.0, self._best.budget).x
            if x is None or (not self._network.look_at(x[model.network_variables.p]) and done):
                return

    def _cover_lost_units(self, model: MilpModel) -> None:
        """The others' capacity covers all that the units give. Where it cannot, the AC dispatch will say so."""
        core = self._core
        program = model.program
        assert model.states is not None
        for lost in (
            [outage.unit for outage in core.security.counted if outage.unit != NOTHING] if core.security else ()
        ):
            helps = (np.arange(len(core.units)) != lost) & core.generates
            rows = program.row(0.0, np.inf, shape=(core.periods, 1))
            program.add(rows, model.states.on, core.limits_mw[UPPER] * helps)
            program.add(rows, model.p, -1.0 * core.generates)
            add_slack_variables(program, rows, self._price * model.cost_scale)

    def _model(self, at_least: Choice | None) -> MilpModel:
        model = self._chooser.model()
        assert model.states is not None
        program = model.program
        on = model.states.on
        single = model.copies == 1
        if at_least:
            program.add(program.row(at_least.counts.on, np.inf), on)
        self._cover_lost_units(model)
        for choice, periods in self._excluded:  # some single unit's state must differ
            was_on = choice.on[:, single][periods]
            states = on[:, single][periods]
            program.add(program.row(1.0 - was_on.sum(), np.inf), states, np.where(was_on, -1.0, 1.0))
        return model

    def _fix_the_undisputed(self, model: MilpModel, start: Choice | None) -> bool:
        """Fix each unit that the linear relaxation has whole, and as `start` has it. False if it has no solution."""
        assert model.states is not None
        if (x := self._chooser.relaxed(model, 0.0, self._best.budget).x) is None:
            return False
        whole = np.rint(x[model.states.on]) if start is None else start.counts.on
        agreed = (np.abs(x[model.states.on] - whole) < 1e-6).all(axis=0)
        model.program.add(model.program.row(whole[:, agreed], whole[:, agreed]), model.states.on[:, agreed])
        return True

    @property
    def _has_a_fall_back(self) -> bool:
        """A schedule, or under security a commitment at which outages could be given up."""
        return self._best.objective < np.inf or bool(self._core.security and self.nearest)

    def _ask(self, at_least: Choice | None, quickly: bool = False) -> Choice | None:
        model = self._model(at_least)
        budget = self._best.budget
        start = None if at_least else self._kept
        if quickly and not self._fix_the_undisputed(model, start):
            return None
        gap = SMALL_GAP if self.is_small else LATER_GAP if self._kept else FIRST_GAP
        integers = self._chooser.without_pieces(model) if self._chooser.has_many_pieces(model) else None
        work = partial(self._chooser.choose, model, 0.0, gap, integers=integers, start=start)
        seconds = SHARE_A_CHOICE * (budget.left - self._trial_seconds)
        while True:  # the estimate's bounds prove nothing, so they are not passed on
            outcome, choice = beside_the_search(work, self._best, None, seconds)
            if choice or outcome.bound == np.inf or seconds >= budget.left or self._has_a_fall_back:
                return choice
            seconds = budget.left

    def fullest(self, failed: Tried) -> Choice | None:
        """That commitment, with as many more units as can run in the periods that failed."""
        model = self._model(at_least=failed.choice)
        budget = self._best.budget
        assert model.states is not None
        model.program.add(OBJECTIVE, model.states.on[failed.trial.failed], -self._price * model.cost_scale)
        time = budget.part(SHARE_A_CHOICE * budget.left)
        return self._chooser.choose(model, 0.0, FIRST_GAP, time, integers=self._chooser.without_pieces(model))[1]

    def _is_promising(self, choice: Choice) -> bool:
        allowance = WORTH_A_LOOK if self.is_small else -WORTH_A_ROUND
        objective = self._best.objective
        return objective == np.inf or choice.estimate < objective + allowance * abs(objective)

    def choose(self) -> Choice | None:
        """Quickly and among few units if that will do, else among all."""
        self._best.tell(f"round {len(self._tried) + 1}: committing units with HiGHS")
        if not self.is_small:
            only_adding = self._kept or len(self._tried) > FREE_ROUNDS
            choice = self._ask(self._failed if only_adding else None, quickly=True)
            if choice and choice.on.tobytes() not in self._tried and self._is_promising(choice):
                return choice
        choice = self._ask(None)
        if choice is None and not (self._kept or self._network.soft or self._best.budget.spent):
            self._network.soft = True
            choice = self._ask(None)
        return choice

    def _settle(self, trial: AcTrial, choice: Choice) -> LocalSearch | None:
        """Have the dispatch verified. If some cost or range is not convex, that takes a search, which can go on."""
        best = self._best
        if not is_rough(self._statement):
            best.offer(trial.solution.dispatch, trial.buying_nothing())
            return None
        solver = SmoothSolver(trial.solver.statement)
        polished = solver.polish(best.budget, choice.dispatch.p_mw)
        best.offer(polished.dispatch, polished if polished.solved else None)
        return begin_from(solver.solve(best.budget), solver, best, self._rng)

    def try_on_network(self, choice: Choice) -> None:
        best = self._best
        began = self._best.budget.elapsed
        before = self._best.objective
        best.tell(f"round {len(self._tried) + 1}: dispatching on the AC network")
        self._tried[choice.on.tobytes()] = choice
        trial = AcTrial(self._statement.at_commitment(choice.on), self._grid, self._raised * self._price)
        trial.solve(best.budget, choice.dispatch.p_mw, None if self.is_small else choice.unused)
        if trial.solution.solved:
            self._network.correct(
                trial.injection_mva.real, trial.voltage_pu, trial.control_values, trial.load_change_mw
            )
            if self._may_exclude_periods:
                self._excluded += [(choice, period) for period in np.flatnonzero(trial.failed).tolist()]
            if not self._by_exclusion:
                self._network.cuts += trial.cuts(self._failures)
            if (trial.failed & (self._failures > 0)).any():  # buying may have been cheaper than a costly redispatch
                self._raised = min(PRICE_RISE * self._raised, MOST_PRICE_RISE)
            self._failures = np.where(trial.failed, self._failures + 1, 0)
            self._chooser.refine_at(trial.solution.dispatch.p_mw)
        passed = trial.solution.solved and not trial.failed.any()
        search = self._settle(trial, choice) if passed and trial.solution.objective < before else None
        tried = Tried(choice, trial)
        is_nearer = self.nearest is None or tried.distance() < self.nearest.distance(WORTH_ANOTHER_TRY)
        self.nearest = min(self.nearest or tried, tried, key=Tried.distance)
        if best.objective < before:
            self._kept = choice
            self._search = search
        self._failed = None if passed else choice
        gained = best.objective < before - WORTH_A_ROUND * abs(best.objective)
        is_idle = before < np.inf or (self.nearest.trial.keeps_intact_limits and not is_nearer)
        self.idle_rounds = 0 if gained else self.idle_rounds + is_idle
        self._trial_seconds = best.budget.elapsed - began

    def one_round(self) -> bool:
        """Whether another could be of use."""
        best = self._best
        if best.objective < np.inf and best.budget.left < 1.5 * self._trial_seconds:
            best.budget.end()
        if best.budget.spent or (choice := self.choose()) is None:
            return False
        if best.budget.spent and self.nearest:
            return False
        if not self._is_promising(choice):
            return False
        if choice.on.tobytes() not in self._tried:
            self.try_on_network(choice)
        elif self.is_small or not self._kept:
            self._excluded.append((choice, slice(None)))
        else:
            return False
        return True

    def run(self, gap: float, until: Callable[[], bool] = lambda: False) -> None:
        best = self._best
        patience = PATIENCE_IF_SMALL if self.is_small else PATIENCE
        patience = PATIENCE_BY_EXCLUSION if self._by_exclusion else patience
        while self._rounds_left and best.gap > gap and not (best.budget.spent or until()):
            goes_on = self.one_round() and self.idle_rounds < patience
            self._rounds_left = self._rounds_left - 1 if goes_on else 0

    def go_on_by_exclusion(self) -> None:
        """On a small network with outages, drop the cuts, and only rule out each period's sets of units that fail.

        After an outage it matters which units hold a voltage. Prices do not show that, so their cuts can shut out a
        good commitment.
        """
        if self._may_exclude_periods and not self._by_exclusion:
            self._by_exclusion = True
            self._network.cuts = []
            self.idle_rounds = 0
            self._rounds_left = MOST_ROUNDS

    def finish(self, gap: float) -> None:
        if self._search and self._best.gap > gap:
            self._best.tell("searching valve points and zones")
            self._search.exhaust()
        if self._best.objective == np.inf and self.nearest:
            self._best.offer(self.nearest.trial.solution.dispatch)
