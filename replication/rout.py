import netdispatch as nd
from replication.page import SEEDS, Page, beside, best_and_median

EVALUATIONS = 500_000
PRINTED = {"csa": 43446.22, "de": 43213, "sa": 47356, "pso": 50124}
VARIANTS = ("de[crossover=0.1]", "csa[local_search=true]", "de[local_search=true]")


def write(page: Page) -> None:
    theirs, best = nd.check("ded5", beside("ded5", "published-csa.csv")), nd.solve("ded5")
    comparison = nd.compare("ded5", [*PRINTED, *VARIANTS], SEEDS, EVALUATIONS)
    page.say(
        "# Rout et al.: clonal selection over 24 hours",
        'U. K. Rout, R. K. Swain, A. K. Barisal and R. C. Prusty, "Clonal Selection Algorithm for Dynamic Economic '
        'Dispatch with Nonsmooth Cost Functions". 5 units with valve points, ramps and losses (`ded5`).',
        f"Our runs are {SEEDS} seeds of {EVALUATIONS:,} evaluations. `local_search=true` adds 100 kicks of the "
        "two-unit exchange after them. `auto` finds the best known cost, and proves that none is under "
        f"{best.lower_bound:,.0f}.",
    )
    page.table(
        ["Method", "Printed", "Recomputed from its Table 1", "Our best / median", "Best known"],
        [
            [f"`{method}`", PRINTED.get(method), theirs.objective if method == "csa" else None, ours, best.objective]
            for method, ours in best_and_median(comparison).items()
        ],
    )
    page.figure(comparison, "boxes")
    page.figure(best, "stack")
    short = [found.amount for found in theirs.violations if found.kind == "balance"]
    page.facts(
        "Discrepancies",
        f"Under the standard B matrix the printed schedule is short in {len(short)} of 24 hours, "
        f"by {min(short):.2f} to {max(short):.2f} MW.",
        "Equation 7 would make about 3,800 clones a generation; the text says 720.",
    )
    page.facts(
        "Not reproduced",
        "The paper's own B matrix and number of generations, which it does not print.",
        "The settings behind the DE, SA and PSO figures, which it quotes from other papers. Our `de` has the settings "
        "of Mahani et al., whose crossover rate of 0.99 suits 120 variables badly.",
    )
