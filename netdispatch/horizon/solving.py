"""Solving a horizon of any length: whole, in independent parts over the cores, or through a rolling window."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from netdispatch.horizon.independent_part import solve_independent_part
from netdispatch.horizon.parts import Part, join
from netdispatch.horizon.plan import Plan, is_short, plan_horizon
from netdispatch.horizon.rolling import Roller
from netdispatch.model.budget import Budget
from netdispatch.model.errors import InputError, abridge, bad_input, worded
from netdispatch.model.scenario import Scenario
from netdispatch.results.dispatch_result import Result
from netdispatch.running import workers
from netdispatch.running.clock import one_blas_thread
from netdispatch.running.fingerprint import fingerprint, method_fingerprint
from netdispatch.running.method_choice import Method
from netdispatch.running.one_run import as_result, run_method
from netdispatch.running.time_shares import exact_seconds
from netdispatch.solvers.program import Neighbour

LEAST_SECONDS_A_PART = 2.0
LEAST_SECONDS_A_SHORT_PART = 0.05
USUAL_SECONDS_A_PART = 10.0  # without a network and without a time limit


@dataclass(frozen=True)
class Spread:
    """Where the parts are solved and kept. Without `has_deadline`, the budget only guides each part's time."""

    jobs: int | None = None
    scheduler: str | None = None
    keep_in: str | os.PathLike[str] | None = None
    has_deadline: bool = True
    resume: bool = False  # parts that are kept are reused even if the method is the user's own


@dataclass(frozen=True)
class _Job:
    method: Method
    seed: int
    seconds: float
    deadline: float  # by the wall clock, which the workers share
    is_plain: bool


class _Task(NamedTuple):
    part: Scenario
    neighbour: Neighbour | None  # its leader's optimum
    is_leader: bool
    grid: workers.Parcel | None = None  # the part's, on the way to a worker


def _solve_part(job: _Job, task: _Task, within: Budget | None = None) -> Part | InputError | None:
    """None if the time was spent before it began."""
    if (left := job.deadline - time.time()) <= 0:
        return None
    seconds = min(job.seconds, max(left, LEAST_SECONDS_A_PART))
    budget = Budget(seconds, parent=within, covers_the_run=job.deadline < math.inf)
    part = replace(task.part, grid=task.grid.opened()) if task.grid else task.part
    try:
        with one_blas_thread():
            run = solve_independent_part(part, job.method.loaded(), job.seed, budget, task.neighbour, job.is_plain)
            return Part.of_run(part, run if task.is_leader else replace(run, optimum=None), part.periods, seconds)
    except InputError as error:  # such as a method's refusal, which must reach the user as it is
        return error


class _Horizon:
    def __init__(
        self, scenario: Scenario, plan: Plan, method: Method, seed: int, budget: Budget, spread: Spread
    ) -> None:
        self._scenario = scenario
        self._method = method
        self._seed = seed
        self._budget = budget
        self._spread = spread
        self._spans = plan.spans(scenario.periods)
        self._plan = plan
        self._rolling = plan.rolling
        self.parts = dict[int, Part]()  # each under the last of its spans. It has several if a window went back
        self._name = (
            fingerprint([scenario, method_fingerprint(method), seed, plan]).hex()[:16] if spread.keep_in else ""
        )
        self._deadline = time.time() + (budget.left if spread.has_deadline and not is_short(scenario) else math.inf)
        self._began = time.perf_counter()
        self._periods_solved = 0
        self._paced_from = self._began, 0  # when the first part ended, and its periods
        self._periods_done = 0  # with those that were kept from an earlier run
        self.warnings = list[str]()
        if spread.keep_in and method.is_users_own and not spread.resume:
            self._discard_kept_parts()
        elif spread.keep_in:
            self._resume()
        self.periods_reused = self._periods_done

    def _path(self, at: int) -> Path | None:
        return Path(self._spread.keep_in, f"{self._name}-{at + 1}.npz") if self._spread.keep_in else None

    def _latest_before(self, start: int) -> int | None:
        """Of rolled parts, which are held in their order."""
        return next((at for at in reversed(self.parts) if self._spans[at].kept_stop <= start), None)

    def _take(self, at: int, part: Part) -> None:
        if self._rolling:
            staying = self._latest_before(part.facts["start"])
            while next(reversed(self.parts), None) != staying:
                self._periods_done -= self.parts.popitem()[1].periods
        self.parts[at] = part
        self._periods_done += part.periods

    def _follows_on(self, part: Part) -> bool:
        """Whether a rolled part started from the parts that are now held, and not from those of another run."""
        before = self._latest_before(part.facts["start"])
        return part.facts["follows"] == ("" if before is None else self.parts[before].identity)

    def _discard_kept_parts(self) -> None:
        """The user's code may have changed, and a later resume must not mix the parts of two versions of it."""
        for at in range(len(self._spans)):
            with suppress(OSError):
                (self._path(at) or Path()).unlink()

    def _resume(self) -> None:
        for at in range(len(self._spans)):
            if (part := Part.load(self._path(at) or Path())) is None:
                continue
            was_hurried = part.facts["stopped_by"] == "time" and 2 * part.facts["seconds_allowed"] < self._seconds(1)
            if not was_hurried and (not self._rolling or self._follows_on(part)):
                self._take(at, part)
        if self.parts:
            self._budget.tell(f"resuming with {self._periods_done:,} of {self._scenario.periods:,} periods solved")

    @property
    def _next_window(self) -> int:
        return next(reversed(self.parts), -1) + 1

    @property
    def _waiting(self) -> list[int]:
        first = self._next_window if self._rolling else 0
        return [at for at in range(first, len(self._spans)) if at not in self.parts]

    @property
    def _ready(self) -> list[int]:
        """The waiting parts whose leaders are solved."""
        leaders = {at: self._plan.leader_of(at) for at in self._waiting}
        return [at for at, leader in leaders.items() if leader is None or leader in self.parts]

    @property
    def _parts_left(self) -> int:
        return len(self._spans) - (self._next_window if self._rolling else len(self.parts))

    @property
    def _seconds_left(self) -> float:
        """To solve the rest, at the pace so far. The first part also loads and builds, so it counts only if alone."""
        began, periods_before = self._paced_from if self._paced_from[1] < self._periods_solved else (self._began, 0)
        pace = (time.perf_counter() - began) / max(self._periods_solved - periods_before, 1)
        return pace * (self._scenario.periods - self._periods_done)

    def _seconds(self, workers_used: int) -> float:
        """For each of the parts that are left."""
        share = self._budget.left * workers_used / max(self._parts_left, workers_used)
        if self._spread.has_deadline:
            return max(share, LEAST_SECONDS_A_SHORT_PART if is_short(self._scenario) else LEAST_SECONDS_A_PART)
        is_plain = not (self._scenario.grid or self._scenario.commitment)
        return max(share, USUAL_SECONDS_A_PART if is_plain else exact_seconds(self._scenario))

    def _finish(self, at: int, part: Part | InputError | None) -> None:
        if isinstance(part, InputError):
            raise part
        if part is None:
            return
        self._take(at, part)
        self._periods_solved += self._spans[at].kept_stop - self._spans[at].start
        if not self._paced_from[1]:
            self._paced_from = time.perf_counter(), self._periods_solved
        if (path := self._path(at)) and part.facts["stopped_by"] != "interrupt":
            try:
                part.save(path)
            except InputError as error:
                self.warnings = [f"The finished parts could not be kept: {error}"]
        left = timedelta(seconds=round(self._seconds_left))
        self._budget.tell(f"{self._periods_done:,} of {self._scenario.periods:,} periods solved, about {left} left")

    @property
    def _must_stop(self) -> bool:
        return self._budget.cancelled or time.time() >= self._deadline

    def _roll(self) -> None:
        roller = Roller(self._scenario, self._method, self._seed)
        until_the_deadline = Budget(self._deadline - time.time(), parent=self._budget.only_its_interrupt())
        for at in self._waiting:
            if self._must_stop:
                return
            before = list(self.parts.values())
            self._finish(at, roller.next_part(self._spans[at], before, self._seconds(1), until_the_deadline))

    def _task(self, at: int) -> _Task:
        """Its start depends on its place alone, so the result does not depend on how the parts are spread."""
        leader = self._plan.leader_of(at)
        neighbour = None if leader is None else self.parts[leader].optimum
        return _Task(self._scenario.part(*self._spans[at][:2]), neighbour, self._plan.is_leader(at))

    @property
    def _workers_pay(self) -> bool:
        """Plain parts are judged from the second on, which is the first to start from another's optimum."""
        periods_to_judge_by = self._periods_solved - (self._paced_from[1] if self._plan.has_leaders else 0)
        seconds = min(self._seconds_left, self._deadline - time.time())
        return periods_to_judge_by > 0 and seconds > workers.WORTH_WORKERS_SECONDS and self._parts_left > 1

    def _here_while_it_is_quick(self) -> None:
        spread = self._spread
        for at in self._waiting:
            wants_workers = spread.scheduler or (spread.jobs or 0) > 1 or (spread.jobs is None and self._workers_pay)
            if self._must_stop or wants_workers:
                return
            job = _Job(self._method, self._seed, self._seconds(1), self._deadline, self._plan.has_leaders)
            self._finish(at, _solve_part(job, self._task(at), self._budget.only_its_interrupt()))

    def _outcomes(self, waiting: list[int]) -> Iterator[tuple[int, Part | InputError | None, str | None]]:
        from joblib import cpu_count

        spread = self._spread
        tasks = [self._task(at) for at in waiting]
        if self._scenario.grid:
            grid = workers.Parcel(self._scenario.grid)
            tasks = [task._replace(part=replace(task.part, grid=None), grid=grid) for task in tasks]
        seconds = self._seconds(spread.jobs or cpu_count())
        job = _Job(self._method.portable(), self._seed, seconds, self._deadline, self._plan.has_leaders)
        if spread.scheduler:
            return workers.on_cluster(_solve_part, job, tasks, spread.scheduler)
        return workers.on_cores(_solve_part, job, tasks, spread.jobs, fresh=self._method.is_users_own)

    def _on_workers(self, waiting: list[int]) -> None:
        for position, part, error in self._outcomes(waiting):
            if error:
                problem = (
                    f"the part from {self._scenario.period_name(self._spans[waiting[position]].start).lower()} failed"
                )
                mend = worded(python="Try again with jobs=1.", command="Try again with --jobs 1.")
                raise bad_input(self._scenario.name, "", f"{problem} ({error})", mend)
            self._finish(waiting[position], part)
            if part is None:  # the time has run out, by the worker's clock
                self._deadline = time.time()
            if self._budget.cancelled or part is None:
                return

    def solve(self) -> list[Part]:
        if self._rolling:
            self._roll()
        else:
            self._here_while_it_is_quick()
            while not self._must_stop and (ready := self._ready):
                self._on_workers(ready)
        if self._waiting and self._budget.cancelled:
            raise KeyboardInterrupt
        if self._waiting:
            problem = f"the time ran out with {self._periods_done:,} of {self._scenario.periods:,} periods solved"
            needed = timedelta(seconds=round(self._seconds_left))
            mend = f"The rest needs about {needed}. Raise the limit, or leave it out."
            asking = worded(python=" with resume=True", command=" with --resume") if self._method.is_users_own else ""
            kept = f" The finished periods are kept, and the same command{asking} resumes."
            kept = kept if self._spread.keep_in else ""
            raise bad_input(self._scenario.name, "time limit", problem, mend + kept)
        return [self.parts[at] for at in sorted(self.parts)]


def _for_each_part(method: Method, parts: int) -> Method:
    """A number of evaluations is for the whole study, so that methods are compared on equal terms."""
    if not (evaluations := method.options.get("evaluations")):
        return method
    return replace(method, options={**method.options, "evaluations": max(evaluations // parts, 1)})


def _periods_of(part: Part) -> str:
    return f"{part.facts['start'] + 1} to {part.facts['start'] + part.periods}"


def solve_horizon(scenario: Scenario, method: Method, seed: int, budget: Budget, spread: Spread) -> Result:
    if (plan := plan_horizon(scenario, method, budget.left if spread.has_deadline else math.inf)) is None:
        return as_result(scenario, run_method(scenario, method, seed, budget), method, seed)
    horizon = _Horizon(scenario, plan, _for_each_part(method, len(plan.spans(scenario.periods))), seed, budget, spread)
    parts = horizon.solve()
    budget.tell("checking the whole horizon")
    result = as_result(scenario, join(scenario, parts, method.is_exact), method, seed)
    result.warnings += horizon.warnings
    if plan.rolling:
        result.window = plan.window
        result.keep = plan.keep
        chosen = "" if scenario.window else ", since the whole is too large to solve at once"
        result.assumptions.append(f"It was solved {plan.window} period(s) at a time, keeping {plan.keep}{chosen}.")
    if again := [_periods_of(part) for part in parts if part.facts.get("went_back")]:
        result.assumptions.append(f"A window met a dead end, so periods {abridge(again)} were solved again together.")
    if horizon.periods_reused:
        reused = f"{horizon.periods_reused:,} of {scenario.periods:,} periods"
        result.assumptions.append(f"The kept parts of an earlier run were reused for {reused}.")
    return result
