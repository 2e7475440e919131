"""`auto` at its defaults on every bundled study: cost, bound, gap and time."""

import resource
from collections.abc import Iterator

import netdispatch as nd
from benchmarks.common import table
from netdispatch.io import bundled
from netdispatch.results.record import percent

# The optimum or best known of each; docs/benchmarks.md says which are proved.
REFERENCES = {
    **{"ed3": 3619.756, "ed6": 15449.90, "ed15": 32704.45, "ed3-valve": 8234.07, "ed13": 17963.83, "ed40": 121412.54},
    **{"ed13 at 2,520 MW": 24169.92, "ed140": 1658002.73, "ieee30-eed": 605.998, "deed10-static": 60796.57},
    **{"ded5": 42984.48, "ded10": 1016200.07, "deed10": 2463700, "saadat26-zones": 15440.23},
    **{"ieee62-eped": 14621.47, "ieee62-congested": 15486.11, "ieee62-paper-total": 15530.07},
}


def _rows() -> Iterator[list[str]]:
    nd.solve("ed3-valve")  # compile first
    for name in [*bundled.scenarios(), "ed13 at 2,520 MW"]:
        scenario = nd.load_scenario("ed13", {"demand.mw": 2520}) if " " in name else nd.load_scenario(name)
        result, reference = nd.solve(scenario, "auto"), REFERENCES.get(name)
        figures = [f"{value:,.3f}" for value in (result.objective, result.lower_bound)]
        yield [
            name,
            result.status,
            f"{reference:,}" if reference else "",
            *figures,
            percent(result.gap),
            f"{result.seconds:.1f}",
        ]


def main() -> None:
    table("The bundled studies", ("Study", "Status", "Reference", "Objective", "Bound", "Gap", "Seconds"), _rows())
    print(f"\nThe peak memory over all of them is {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:,.0f} MB.")
