"""How good the heuristics' answers are."""

from collections.abc import Iterator

import numpy as np

import netdispatch as nd
from benchmarks import rivals
from benchmarks.common import table
from netdispatch.model.method_names import HEURISTICS
from netdispatch.results.comparison import Comparison

STUDIES = ("ieee62-eped", "ieee62-congested", "ieee62-paper-total")


def _main_job() -> Iterator[list[str]]:
    at_the_papers_cycles = nd.load_scenario("ieee62-congested", {"method.cycles": 100})
    for scenario in (*map(nd.load_scenario, STUDIES), at_the_papers_cycles):
        optimum, runs = nd.solve(scenario, "auto").objective, [nd.solve(scenario, seed=seed) for seed in range(1, 21)]
        above = np.percentile([100 * (run.objective / optimum - 1) for run in runs], [0, 50, 100])
        feasible = f"{sum(run.feasible for run in runs)} of 20"
        yield [scenario.name, f"{runs[0].evaluations:,}", feasible, *(f"{x:.3f}" for x in above)]


def _summary(title: str, comparison: Comparison) -> None:
    rows = (
        [
            row["method"].replace("benchmarks.rivals:", ""),
            f"{row['feasible_share']:.0%}",
            *(f"{row[key]:,.2f}" for key in ("best", "median", "worst")),
        ]
        for row in sorted(comparison.summary, key=lambda row: row["median"])
    )
    table(title, ("Method", "Feasible", "Best", "Median", "Worst"), rows)


def main() -> None:
    header = ("Study", "Evaluations", "Feasible", "Best, %", "Median, %", "Worst, %")
    table("HSABC above the optimum, 20 seeds", header, _main_job())
    others = [rivals.mealpy_abc, rivals.mealpy_de, rivals.pymoo_de, rivals.pymoo_ga, rivals.scipy_de]
    _summary("ed40 at 50,000 evaluations, 10 seeds", nd.compare("ed40", [*HEURISTICS, *others], 10, 50_000))
    methods = "csa,de,de[crossover=0.1],csa[local_search=true],de[local_search=true]"
    _summary("ded5 at 500,000 evaluations, 10 seeds", nd.compare("ded5", methods, 10, 500_000))
