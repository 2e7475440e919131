import netdispatch as nd
from replication.page import SEEDS, Page, beside, best_and_median

# EIEP's outputs and cost in the paper's Tables 3 to 5.
PRINTED = [
    ([100.00, 59.84, 132.67, 136.40, 78.16, 87.44], 7479.90),
    ([157.56, 174.52, 80.01, 83.66, 51.18, 50.05], 7602.60),
    ([147.97, 112.09, 140.75, 149.51, 183.22, 50.22], 9733.80),
]
LOADS_MW, EVALUATIONS = (700, 1050, 1400), 10_000


def write(page: Page) -> None:
    page.say(
        "# Razali et al.: EIEP with prohibited zones",
        'N. S. Razali, M. H. Mansor, I. Musirin, M. M. Othman and M. Akoury, "Embedded Immune-Evolutionary Programming '
        'for Economic Dispatch of Generators with Prohibited Operating Zones". 6 units on 26 buses.',
        "## At EIEP's own total generation, without losses",
    )
    rows = []
    for condition, (p_mw, cost) in enumerate(PRINTED, 1):
        settings = {"units.file": beside("saadat26-zones", "units.csv"), "demand.mw": sum(p_mw)}
        scenario = nd.load_scenario("ed13", settings)  # any scenario without losses serves as the frame
        theirs = nd.check(scenario, [p_mw])
        broken = "; ".join(map(str, theirs.violations)) or "nothing"
        found = [nd.solve(scenario, method).objective for method in ("eiep", "auto")]
        rows.append([str(condition), sum(p_mw), cost, theirs.objective, *found, broken])
    page.table(
        ["Condition", "MW", "Printed", "Recomputed", "Our EIEP", "Proved optimum", "The printed dispatch breaks"], rows
    )

    page.say("## Three loads on the 26-bus network", f"Best / median of {SEEDS} seeds at {EVALUATIONS:,} evaluations.")
    rows = []
    for load_mw in LOADS_MW:
        scenario = nd.load_scenario("saadat26-zones", {"demand.mw": load_mw})
        comparison, best = nd.compare(scenario, "eiep,ep,ais", SEEDS, EVALUATIONS), nd.solve(scenario)
        verdict = best.objective if best.feasible else f"{best.status}: {best.diagnosis[0]}"
        rows.append([f"{load_mw:,}", *best_and_median(comparison).values(), verdict, best.lower_bound])
        if load_mw == LOADS_MW[1]:
            middle = comparison
    page.table(["Load, MW", "EIEP", "EP", "AIS", "AC optimum", "Proved bound"], rows)
    page.say(f"At {LOADS_MW[1]:,} MW:")
    page.figure(middle, "bands")
    page.facts(
        "Discrepancies",
        "EIEP's printed costs for conditions 1 and 2 are each other's.",
        "The paper's three methods generate different totals in the same condition, so their costs do not compare.",
        "Some printed outputs are under p_min or inside a zone.",
        "Its Tables 1 and 2 give different costs. Table 2 is the one that its results follow.",
    )
    page.facts(
        "Not reproduced",
        "The demand, which the paper does not give. 700, 1,050 and 1,400 MW stand for its +0, +50 and +100%.",
        "Its EP and AIS, whose steps it does not give. Ours are EIEP without cloning, and without the parents.",
    )
