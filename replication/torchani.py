import numpy as np

import netdispatch as nd
from netdispatch.results.figures.drawing import styled
from netdispatch.results.figures.front_figures import front_figure
from netdispatch.results.front import Front
from netdispatch.running.front_measures import hypervolume
from replication.page import Page, beside

METHODS = ("nsga2", "nsga", "auto")
# NSGA-II's extremes in the paper's Table II, and its compromise in Table III.
LEAST_COST_MW = [165.657, 135, 73, 60, 221.551, 120.835, 130, 120, 20, 10]
LEAST_EMISSION_MW = [165.465, 136.471, 85.943, 87.8645, 135.325, 126.733, 91.4739, 91.9147, 79.6906, 55]
COMPROMISE = (2526555.72, 302900.87)


def _shares(fronts: list[Front]) -> list[str]:
    """Each front's hypervolume as a share of the last one's, up to one reference point just beyond them all."""
    points = [np.array([(point.fuel_cost, point.emission) for point in front.front]) for front in fronts]
    reference = np.max([each.max(axis=0) + 0.1 * np.ptp(each, axis=0) for each in points], axis=0)
    return [f"{hypervolume(each, reference) / hypervolume(points[-1], reference):.0%}" for each in points]


def write(page: Page) -> None:
    page.say(
        "# Torchani et al.: NSGA-II against NSGA",
        'A. Torchani, A. Boudjemline, H. Gasmi, Y. Bouazzi and T. Guesmi, "Dynamic Economic/Environmental Dispatch '
        'Problem Considering Prohibited Operating Zones". 10 units. Both algorithms run as in the paper, with 200 '
        "members for 200 generations, on seed 1. `auto` has 11 points and they have up to 50.",
        "## One hour at 1,036 MW",
    )
    fronts = [nd.pareto("deed10-static", method) for method in METHODS]
    cheap, clean = (nd.check("deed10-static", [p_mw]) for p_mw in (LEAST_COST_MW, LEAST_EMISSION_MW))
    page.table(
        ["", "Printed NSGA-II", "Recomputed", "Printed NSGA", "Our NSGA-II", "Our NSGA", "`auto`, proved"],
        [
            ["Least cost", 61775.44, cheap.fuel_cost, 61802.6, *(front.front[0].fuel_cost for front in fronts)],
            ["Least emission", 3785.47, clean.emission, 3785.51, *(front.front[-1].emission for front in fronts)],
            ["Hypervolume", "", "", "", *_shares(fronts)],
        ],
    )
    with styled():
        page.draw(front_figure(fronts, [(61775.4, 4781.79), (63914.4, 3785.47), (62974.5, 3880.30)]))

    page.say("## 24 hours", "Each of our columns is the cheapest point with less emission than the printed compromise.")
    fronts, theirs = (
        [nd.pareto("deed10", method) for method in METHODS],
        nd.check("deed10", beside("deed10", "published-nsga2.csv")),
    )
    rivals = [next((point for point in front.front if point.emission < COMPROMISE[1]), None) for front in fronts]
    page.table(
        ["", "Printed compromise", "Recomputed", "Our NSGA-II", "Our NSGA", "`auto`"],
        [
            ["Cost", COMPROMISE[0], theirs.fuel_cost, *(point.fuel_cost if point else "none" for point in rivals)],
            ["Emission", COMPROMISE[1], theirs.emission, *(point.emission if point else "none" for point in rivals)],
            ["Hypervolume", "", "", *_shares(fronts)],
        ],
    )
    with styled():
        page.draw(front_figure(fronts, [COMPROMISE]))
    page.facts(
        "Discrepancies",
        "The printed compromise breaks: "
        + "; ".join(f"{found} (hour {found.period})" for found in theirs.violations)
        + ".",
        "The paper keeps G1 at or above 165 MW. Its zone is 150 to 165 MW and its minimum is 150, so 150 MW is "
        "allowed here, and most of our gain in the one-hour case comes from that.",
        "Equation 2 has a factor of 10⁻² that the standard emission data do not need.",
    )
    page.facts(
        "Not reproduced", "The crossover, the mutation and NSGA's sharing radius, none of which the paper gives."
    )
