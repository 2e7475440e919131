"""Other libraries' optimisers on our Problem, so that all have the same repair. Each runs until it is stopped."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

import netdispatch as nd

ENDLESS = 100_000


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def _mealpy(model: Any, problem: nd.Problem, rng: np.random.Generator) -> None:
    from mealpy import FloatVar

    bounds = FloatVar(lb=problem.lower, ub=problem.upper)
    model.solve({"bounds": bounds, "minmax": "min", "obj_func": problem, "log_to": None}, seed=_seed(rng))


def mealpy_abc(problem: nd.Problem, rng: np.random.Generator) -> None:
    from mealpy import ABC

    _mealpy(ABC.OriginalABC(epoch=ENDLESS, pop_size=50), problem, rng)


def mealpy_de(problem: nd.Problem, rng: np.random.Generator, population: int = 100) -> None:
    from mealpy import DE

    _mealpy(DE.OriginalDE(epoch=ENDLESS, pop_size=population), problem, rng)


class Repaired(PymooProblem):
    """Our Problem for pymoo, which keeps the repaired points. Each is evaluated once, by the repair."""

    def __init__(self, problem: nd.Problem, objectives: int) -> None:
        super().__init__(
            n_var=problem.dimension, n_obj=objectives, n_ieq_constr=objectives - 1, xl=problem.lower, xu=problem.upper
        )
        self.ours, self.scores = problem, dict[bytes, np.ndarray]()

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores, self.scores = np.array([self.scores[row.tobytes()] for row in x]), {}
        out |= {"F": scores[:, :1]} if self.n_obj == 1 else {"F": scores[:, 2:4], "G": scores[:, 4:]}


class OurRepair(Repair):
    def _do(self, problem: Any, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        population = problem.ours.evaluate(x)
        problem.scores |= {row.tobytes(): scores for row, scores in zip(population.x, population.scores)}
        return population.x


def _pymoo(algorithm: Any, problem: nd.Problem, rng: np.random.Generator) -> None:
    minimize(Repaired(problem, 1), algorithm, ("n_gen", ENDLESS), seed=_seed(rng), copy_algorithm=False)


def pymoo_de(problem: nd.Problem, rng: np.random.Generator, population: int = 100) -> None:
    from pymoo.algorithms.soo.nonconvex.de import DE

    _pymoo(DE(population, repair=OurRepair()), problem, rng)


def pymoo_ga(problem: nd.Problem, rng: np.random.Generator) -> None:
    from pymoo.algorithms.soo.nonconvex.ga import GA

    _pymoo(GA(100, repair=OurRepair()), problem, rng)


def scipy_de(problem: nd.Problem, rng: np.random.Generator) -> None:
    from scipy.optimize import differential_evolution

    settings = {"popsize": 3, "maxiter": ENDLESS, "tol": 0, "polish": False, "updating": "deferred", "vectorized": True}
    differential_evolution(
        lambda x: problem(x.T), np.column_stack([problem.lower, problem.upper]), seed=rng, **settings
    )
