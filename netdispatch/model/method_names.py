"""The built-in methods by name. Kept apart from their code so that `list` imports none of it."""

EXACT = {
    "auto": "the best dispatch with a proved bound; chooses IPOPT, HiGHS and local search by the problem",
    "lambda": "lambda iteration with penalty factors, for convex problems",
}
HEURISTICS = {
    "hsabc": "harvest season artificial bee colony (Afandi)",
    "abc": "artificial bee colony",
    "eiep": "embedded immune-evolutionary programming (Razali et al.)",
    "ep": "evolutionary programming (Razali et al.)",
    "ais": "artificial immune system (Razali et al.)",
    "csa": "clonal selection algorithm (Rout et al.)",
    "de": "differential evolution (Mahani et al.)",
    "ga": "real-coded genetic algorithm (Mahani et al.)",
    "pso": "particle swarm optimisation",
    "sa": "simulated annealing",
    "lshade": "L-SHADE, adaptive differential evolution (Tanabe and Fukunaga)",
    "cmaes": "CMA-ES with restarts (Hansen)",
}
FRONT_HEURISTICS = {
    "nsga2": "NSGA-II, for `pareto` (Torchani et al.)",
    "nsga": "NSGA with fitness sharing, its baseline, for `pareto`",
}
