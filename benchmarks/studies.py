"""`auto` at its defaults on every bundled study: cost, bound, gap and time."""

import resource
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netdispatch as nd
from benchmarks.common import table
from netdispatch.results.record import percent

CATALOGUE = Path(__file__).resolve().parent.parent / "scenarios" / "catalogue.toml"


def _row(name: str, reference: dict[str, Any]) -> list[str]:
    overrides = reference.get("overrides", {})
    result = nd.solve(nd.load_scenario(name, overrides), "auto")
    return [
        ", ".join([name, *(f"{key} = {value}" for key, value in overrides.items())]),
        result.status,
        f"{reference['objective']:,}" if reference else "",
        f"{result.objective:,.3f}",
        f"{result.lower_bound:,.3f}",
        percent(result.gap),
        f"{result.seconds:.1f}",
    ]


def _rows() -> Iterator[list[str]]:
    nd.solve("ed3-valve")  # compile first
    for name, entry in tomllib.loads(CATALOGUE.read_text(encoding="utf-8")).items():
        for reference in entry.get("references", [{}]):
            yield _row(name, reference)


def main() -> None:
    table("The bundled studies", ("Study", "Status", "Reference", "Objective", "Bound", "Gap", "Seconds"), _rows())
    print(f"\nThe peak memory over all of them is {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:,.0f} MB.")
