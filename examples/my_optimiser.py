"""Run it with: netdispatch solve ed6 --method examples/my_optimiser:jaya --set method.population=30"""

import netdispatch as nd


def jaya(problem, rng, population: int = 40, cycles: int = 200):
    """Each candidate moves toward the best and away from the worst."""
    members = problem.evaluate(problem.sample(rng, population))
    for _ in problem.cycles(cycles):
        best, worst = members.x[members.fitness.argmin()], members.x[members.fitness.argmax()]
        toward, away = rng.random((2, *members.x.shape))
        trials = members.x + toward * (best - members.x) - away * (worst - members.x)
        members.adopt(problem.evaluate(trials))  # repaired, checked by load flow, kept where fitter


if __name__ == "__main__":
    result = nd.solve("ed6", method=jaya, seed=1)
    print(result.status, round(result.objective, 2))
