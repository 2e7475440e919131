import netdispatch as nd
from replication.page import SEEDS, Page, beside, best_and_median

EVALUATIONS = 10_000


def write(page: Page) -> None:
    page.say(
        "# Mahani et al.: differential evolution",
        'B. J. Mahani, E. R. Salari, B. J. Mahani and F. Keynia, "Solution of Economic Dispatch Problem using '
        'Differential Evolution Algorithm". 3 and 6 units with losses.',
        f"Our runs are the best / median of {SEEDS} seeds at {EVALUATIONS:,} evaluations.",
    )
    printed = {"ed3": (3619.8, [[207.637, 87.2833, 15]]), "ed6": (15192, beside("ed6", "published-de.csv"))}
    rows = []
    for name, (cost, dispatch) in printed.items():
        theirs, comparison = nd.check(name, dispatch), nd.compare(name, "de,ga", SEEDS, EVALUATIONS)
        rows.append(
            [f"`{name}`", cost, theirs.objective, *best_and_median(comparison).values(), nd.solve(name).objective]
        )
    page.table(["System", "Printed", "Recomputed", "Our DE", "Our GA", "Proved optimum"], rows)
    page.say("The printed 6-unit dispatch:")
    page.figure(theirs, "outputs")
    page.facts(
        "Discrepancies",
        "The 3-unit result is optimal.",
        f"The 6-unit dispatch costs {theirs.objective:,.2f}, not 15,192. The printed cost is under the proved optimum.",
        f"That dispatch loses {theirs.loss_mw[0]:.2f} MW, not the printed 0.0124, and it breaks these limits of the "
        f"standard system: {'; '.join(map(str, theirs.violations))}.",
        "Its Table 3 swaps the columns A and C.",
    )
    page.facts(
        "Not reproduced",
        "The B matrices, which the paper omits. The 3-unit one was recalled, and gives the printed dispatch, loss and "
        "cost. The 6-unit one, with the zones and ramps, is Gaing's.",
        "Its GA, for which it gives no operators and no result.",
    )
