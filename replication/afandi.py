import netdispatch as nd
from replication.page import SEEDS, Page, beside, best_and_median

PRINTED_CYCLES = {0.45: 25, 0.5: 32, 0.75: 43, 1.0: 48}
EVALUATIONS = 50 + 100 * 100 * 3  # colony 100, 100 cycles, 3 food sources


def write(page: Page) -> None:
    published = beside("ieee62-eped", "published-hsabc.csv")
    theirs, on_network = nd.check("ieee62-paper-total", published), nd.check("ieee62-eped", published)
    ours, optimum = (nd.solve("ieee62-paper-total", method) for method in ("hsabc", "auto"))
    page.say(
        "# Afandi: HSABC with space areas",
        'A. N. Afandi, "Optimal Solution of the EPED Problem Considering Space Areas of HSABC on the Power System '
        'Operation". 19 units on 62 buses, w = 0.5.',
        "## At the paper's total generation of 3,049.83 MW, without a network",
    )
    printed = {"objective": 27005.93, "fuel_cost": 16809.62, "emission": 14474.45}
    page.table(
        ["", "Printed", "Recomputed from its Table III", "Our HSABC", "Proved optimum"],
        [
            [key.replace("_", " "), value, *(getattr(r, key) for r in (theirs, ours, optimum))]
            for key, value in printed.items()
        ],
    )
    methods = [f"hsabc[space_area={area}]" for area in PRINTED_CYCLES]
    comparison, best = nd.compare("ieee62-eped", methods, SEEDS, EVALUATIONS), nd.solve("ieee62-eped", "auto")
    page.say(
        "## The four space areas, on the reconstructed network",
        f"{SEEDS} seeds at the paper's budget of {EVALUATIONS:,} evaluations. The AC optimum is {best.objective:,.2f}, "
        f"and no dispatch is under {best.lower_bound:,.2f}. Our cycle is the median one at which a run comes within "
        "0.01% of its own final value.",
    )
    page.table(
        ["Space area", "Printed objective", "Printed cycle", "Our best / median", "Our cycle"],
        [
            [
                f"{area:.0%}",
                printed["objective"],
                str(cycle),
                best_and_median(comparison)[method],
                f"{row['cycles_to_converge']:.0f}",
            ]
            for (area, cycle), method, row in zip(PRINTED_CYCLES.items(), methods, comparison.summary)
        ],
    )
    page.say(f"Friedman's test over the four areas gives p = {comparison.friedman['p_value']:.2g}.")
    page.figure(comparison, "bands")
    max_max = nd.load_scenario("ieee62-eped", {"objective.h": "max-max"}).h
    page.facts(
        "Discrepancies",
        f"The printed objective is {printed['objective'] / optimum.objective - 1:.0%} above the optimum at the "
        "same generation.",
        f"The paper's totals imply h = 2.5702, which is used here. The max-max rule gives {max_max:.4f} at this load.",
        "G12's emission curve is negative over part of its range, and so is its max-max ratio.",
    )
    page.facts(
        "Not reproduced",
        "The network. Ours is a reconstruction: on it the paper's dispatch loses "
        f"{on_network.loss_mw[0]:.1f} MW against the printed 137.83, so it is not the paper's.",
        "The space area, which the paper never defines. Ours is a box that follows the best source, so the cycles "
        "above do not compare directly.",
    )
