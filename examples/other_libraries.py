"""scipy's and pymoo's optimisers driving netdispatch's Problem. Needs `pip install pymoo`."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution

import netdispatch as nd


def with_scipy(problem, rng):
    bounds = np.column_stack([problem.lower, problem.upper])
    differential_evolution(problem, bounds, seed=rng, tol=1e-6, polish=False)


def with_pymoo(problem, rng):
    class Wrapped(Problem):
        def _evaluate(self, x, out):
            out["F"] = problem(x)

    wrapped = Wrapped(n_var=problem.dimension, xl=problem.lower, xu=problem.upper)
    minimize(wrapped, DE(), ("n_gen", 1000), seed=int(rng.integers(2**31)))


if __name__ == "__main__":
    for optimiser in (with_scipy, with_pymoo):
        result = nd.solve("ed6", method=optimiser, evaluations=5000)
        print(result.status, round(result.objective, 2))
