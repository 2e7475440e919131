"""mealpy's and pymoo's optimisers by name, such as `mealpy:OriginalGWO` or `pymoo:DE`, on our Problem."""

import contextlib
import inspect
import io
import pkgutil
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from netdispatch.heuristics.population import Population
from netdispatch.heuristics.problem import Problem
from netdispatch.model.errors import bad_input, suggest
from netdispatch.model.options import Count

_NAME = re.compile(r"(mealpy|pymoo)[.:]([\w.:]+)")
CYCLES, MEALPY_POPULATION, MEALPY_USUAL_EPOCHS, MEALPY_MOST_EPOCHS = 200, 50, 10_000, 100_000
COST_OF_BREAKING = 1e9  # for the few that know no constraints
_INSTALL = {"mealpy": "--no-deps mealpy, since it pins an old numpy", "pymoo": "pymoo"}
_OURS_TO_SET = {"self", "epoch", "seed", "termination", "verbose", "save_history", "ref_dirs"}


def library_name(method: object) -> str | None:
    """The method's name in the form `mealpy:NAME` or `pymoo:NAME`, if it is one of theirs."""
    text = f"{method.__module__}:{method.__name__}" if inspect.isclass(method) else method
    found = _NAME.fullmatch(text) if isinstance(text, str) else None
    return f"{found[1]}:{re.split('[.:]', found[2])[-1]}" if found else None


@cache
def _classes(library: str) -> dict[str, type]:
    """A module that needs a further library is passed over."""
    base = import_module(f"{library}.{'optimizer' if library == 'mealpy' else 'core.algorithm'}")
    base, root = getattr(base, "Optimizer" if library == "mealpy" else "Algorithm"), import_module(library)
    homes, found = r"mealpy\.\w+_based\.\w+|pymoo\.algorithms\.(soo\.nonconvex|moo)\.\w+", dict[str, type]()
    root = import_module("pymoo.algorithms") if library == "pymoo" else root
    for module in pkgutil.walk_packages(root.__path__, f"{root.__name__}.", onerror=lambda _: None):
        with contextlib.suppress(Exception, SystemExit), contextlib.redirect_stdout(io.StringIO()):
            if re.fullmatch(homes, module.name):
                members = inspect.getmembers(import_module(module.name), inspect.isclass)
                found |= {name: one for name, one in members if issubclass(one, base) and one.__module__ == module.name}
    return found


def _find(name: str) -> type:
    library, own = name.split(":")
    try:
        classes = _classes(library)
    except ImportError as error:
        raise bad_input("", "method", f"'{name}' needs {library}", f"Run pip install {_INSTALL[library]}.") from error
    by_plain_name = {key.casefold(): one for key, one in classes.items()}
    for key in (own, f"Original{own}", f"Base{own}"):
        if found := classes.get(key) or by_plain_name.get(key.casefold()):
            return found
    raise bad_input("", "method", f"{library} has no optimiser '{own}'", suggest(own, sorted(classes)))


class _FreeVariables:
    """The libraries divide by each variable's range, so those with none are kept from them."""

    def __init__(self, problem: Problem) -> None:
        self._problem, has_range = problem, problem.lower < problem.upper
        self.at = has_range if has_range.any() else ~has_range
        self.lower, self.upper = problem.lower[self.at], (problem.upper + ~has_range)[self.at]

    def evaluate(self, x: np.ndarray) -> Population:
        points = np.tile(self._problem.lower, (len(np.atleast_2d(x)), 1))
        points[:, self.at] = x
        return self._problem.evaluate(points)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


@contextlib.contextmanager
def _global_generator_seeded(rng: np.random.Generator) -> Iterator[None]:
    """Some of their optimisers draw from numpy's global generator, whatever seed they are given."""
    before = np.random.get_state()
    np.random.seed(_seed(rng))
    try:
        yield
    finally:
        np.random.set_state(before)


def _by_mealpy(kind: type, problem: Problem, rng: np.random.Generator, cycles: int, **options: Any) -> None:
    """Many of its optimisers follow a schedule over their epochs, so those are fitted to the evaluations."""
    from mealpy import FloatVar

    free, size = _FreeVariables(problem), options["pop_size"]
    bounds = FloatVar(lb=free.lower, ub=free.upper)
    task = {"bounds": bounds, "minmax": "min", "obj_func": lambda x: float(free.evaluate(x).fitness[0]), "log_to": None}
    for _ in problem.cycles(1):
        epochs = int(np.clip(problem.evaluations_left // size, 2, MEALPY_MOST_EPOCHS)) if problem.open_ended else cycles
        try:
            model = kind(epoch=epochs, **options)
        except ValueError:  # some tie the range of an option to the epochs
            model = kind(epoch=max(epochs, MEALPY_USUAL_EPOCHS), **options)
        with _global_generator_seeded(rng):
            model.solve(task, starting_solutions=problem.sample(rng, model.pop_size)[:, free.at], seed=_seed(rng))


def _by_pymoo(
    kind: type, for_front: bool, problem: Problem, rng: np.random.Generator, cycles: int, **options: Any
) -> None:
    """Its genetic algorithms search on from the repaired points. The others keep state that this would upset."""
    from pymoo.algorithms.base.genetic import GeneticAlgorithm
    from pymoo.core.problem import Problem as Theirs

    free, objectives = _FreeVariables(problem), 2 if for_front else 1

    class Ours(Theirs):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            found = free.evaluate(x)
            penalty = 0.0 if has_limits else COST_OF_BREAKING * found.violation[:, None]
            out["F"] = np.column_stack([found.fuel_cost, found.emission]) + penalty if for_front else found.fitness
            out |= {"point": found.x, "scores": found.scores} | ({"G": found.violation} if has_limits else {})
            if issubclass(kind, GeneticAlgorithm):
                out["X"] = found.x[:, free.at]

    if "ref_dirs" in inspect.signature(kind).parameters:
        shares = np.linspace(0, 1, options.get("pop_size") or 100)
        options["ref_dirs"] = np.column_stack([shares, 1 - shares])
    # Stochastic ranking needs a constraint to rank by. The others that seek one dispatch go by its fitness.
    has_limits = not re.search("MOEAD|DNSGA", kind.__name__) if for_front else "RES" in kind.__name__
    options = {name: np.array(value) if isinstance(value, list) else value for name, value in options.items()}
    task, algorithm = Ours(len(free.lower), objectives, int(has_limits), xl=free.lower, xu=free.upper), None
    ending = ("n_eval", problem.evaluations_left) if problem.open_ended else ("n_gen", cycles)
    for _ in problem.cycles(cycles):
        if algorithm is None or not algorithm.has_next():
            algorithm = kind(**options).setup(task, termination=ending, seed=_seed(rng))
        with _global_generator_seeded(rng):
            algorithm.next()
        if for_front:
            problem.front = Population(*algorithm.pop.get("point", "scores"))


def library_optimiser(name: str, for_front: bool) -> Callable[..., None]:
    """A function of the problem and a generator. Its options are `cycles` and the class's plain arguments."""
    kind, keyword = _find(name), inspect.Parameter.KEYWORD_ONLY
    if (".moo." in kind.__module__) != for_front:
        purpose = "finds one dispatch, not a front" if for_front else "traces a front"
        raise bad_input("", "method", f"'{name}' {purpose}", f"Use it with {'solve' if for_front else 'pareto'}.")
    defaults = {
        one.name: one.default
        for one in inspect.signature(kind).parameters.values()
        if one.name not in _OURS_TO_SET
        and one.kind is one.POSITIONAL_OR_KEYWORD
        and (one.default is one.empty or isinstance(one.default, int | float | str | None))
    }
    run: Any = partial(_by_pymoo, kind, for_front)
    if name.startswith("mealpy"):
        run, defaults = partial(_by_mealpy, kind), defaults | {"pop_size": MEALPY_POPULATION}
    parameters = [inspect.Parameter(own, inspect.Parameter.POSITIONAL_OR_KEYWORD) for own in ("problem", "rng")]
    parameters.append(inspect.Parameter("cycles", keyword, default=CYCLES, annotation=Count))
    run.__signature__ = inspect.Signature(
        parameters + [inspect.Parameter(own, keyword, default=value) for own, value in defaults.items()]
    )
    return run
