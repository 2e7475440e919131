"""Running a heuristic, ours or the user's, on a Problem."""

import contextlib
import random
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from netdispatch.methods.heuristics.libraries import library_optimiser
from netdispatch.methods.heuristics.library_names import library_name, library_of
from netdispatch.methods.heuristics.population import Population
from netdispatch.methods.heuristics.problem import Problem, Stop
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import InputError, bad_input
from netdispatch.model.scenario import Scenario
from netdispatch.problem.rule_list import state
from netdispatch.running.first_compilation import compile_on_two_cores
from netdispatch.running.method_choice import Method

LOCAL_SEARCH_KICKS = 100  # what `local_search = true` means
RETURNED_IN_VAIN = (
    "What the optimiser returned had no effect: the answer is the best point that it evaluated, after the repair."
)


@contextlib.contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """Other people's code may draw from numpy's or Python's global generator in place of the one that it is given."""
    numpy_state = np.random.get_state()
    python_state = random.getstate()
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


def _call(method: Method, problem: Problem, rng: np.random.Generator) -> Any:
    function = method.function
    options = method.own_options
    if library_of(function):
        return library_optimiser(function)(problem, rng, **options)
    if isinstance(method.function, type):
        return function(**options).run(problem, rng)
    return getattr(function, "run", function)(problem, rng, **options)


def _is_the_best(returned: object, problem: Problem) -> bool:
    """Whether what an optimiser returned is as good as its answer. A vector is evaluated, if evaluations are left."""
    if isinstance(returned, np.ndarray) and returned.shape == (problem.dimension,):
        with contextlib.suppress(Stop):
            returned = problem.evaluate(returned)
    if problem.best is None:
        return False
    if isinstance(returned, Population):  # a second repair may change the last digits
        return bool(np.isclose(returned.fitness, problem.best.fitness[0], rtol=1e-9, atol=0).any())
    try:
        return np.array_equal(np.asarray(returned, dtype=float).ravel(), problem.best.x[0])
    except (TypeError, ValueError):
        return False


def run_heuristic(
    scenario: Scenario, method: Method, seed: int, budget: Budget, clock: Callable[[], float] | None = None
) -> Problem:
    """Given a number of evaluations and no number of cycles, the search goes on until they are spent."""
    if scenario.grid:
        compile_on_two_cores(scenario.grid)
    problem = Problem(
        scenario, method.options["evaluations"], budget=budget, open_ended="cycles" not in method.given, clock=clock
    )
    seeding = contextlib.nullcontext() if method.is_built_in else _global_generators_seeded(seed)
    try:
        with contextlib.suppress(Stop), seeding:
            returned = _call(method, problem, np.random.default_rng(seed))
            if returned is not None and not _is_the_best(returned, problem):
                problem.warnings.append(RETURNED_IN_VAIN)
    except Exception as error:
        if method.is_built_in or isinstance(error, InputError):
            raise
        if library_name(method.name):
            problem_text = f"the optimiser failed ({type(error).__name__}: {error})"
            raise bad_input(method.name, "", problem_text, "See that library's manual for its options.") from error
        own = [
            frame for frame in traceback.extract_tb(error.__traceback__)[2:] if "site-packages" not in frame.filename
        ]
        place = f"{own[0].filename} line {own[0].lineno}" if own else ""
        raise bad_input(
            method.name, place, f"the optimiser failed ({type(error).__name__}: {error})", "Mend it there."
        ) from error
    if problem.best is None:
        raise bad_input(method.name, "", "the optimiser evaluated nothing", "Have it call problem.evaluate(x).")
    return problem


def local_search(problem: Problem, kicks: int, seed: int, budget: Budget) -> Dispatch:
    """The named option `local_search`: two-unit exchanges from the heuristic's best, then the repair once more."""
    from netdispatch.methods.exact.valve_points.exchange import Exchange, landscape

    assert problem.best is not None
    scenario = problem.scenario
    x = problem.best.x[0].copy()
    statement = state(scenario)
    exchange = Exchange(statement, landscape(statement), problem.dispatch(x), np.random.default_rng(seed))
    for _ in exchange.anneal(LOCAL_SEARCH_KICKS if kicks is True else kicks):
        if budget.spent:
            break
    x[: exchange.best.size] = exchange.best.ravel()
    return problem.dispatch(Problem(scenario).evaluate([problem.best.x[0], x]).fittest(1).x[0])
